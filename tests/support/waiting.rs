//! Waits with a deadline that only a hang can miss.

use std::time::Duration;

pub const PATIENCE: Duration = Duration::from_secs(180);
pub const POLL_PERIOD: Duration = Duration::from_millis(20);

pub async fn in_time<T>(what: &str, work: impl Future<Output = T>) -> T {
    let outcome = tokio::time::timeout(PATIENCE, work).await;
    outcome.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

/// Looks until it finds something.
pub async fn eventually<T>(what: &str, mut look: impl AsyncFnMut() -> Option<T>) -> T {
    let looking = async {
        loop {
            match look().await {
                Some(found) => return found,
                None => tokio::time::sleep(POLL_PERIOD).await,
            }
        }
    };
    in_time(what, looking).await
}
