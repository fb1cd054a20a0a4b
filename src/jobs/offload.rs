//! Keeps work on many rows off the async threads.

use tokio::sync::Semaphore;

use super::Error;
use crate::model::MAX_STOCK_POINTS;

/// Handing so few to another thread would cost more than the work.
const FEW_ROWS: usize = 16;
/// Up to this many never wait behind a large system.
pub(crate) const MODEST_ROWS: usize = 5000;

/// Does work on that many rows where it holds up no other call.
pub(crate) async fn compute<T: Send + 'static>(
    rows: usize,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    // Work goes on after its caller has hung up, and retries must not pile it up.
    static ROWS_IN_WORK: Semaphore = Semaphore::const_new(MAX_STOCK_POINTS);
    if rows <= FEW_ROWS {
        return work();
    }
    let weight = rows.min(MAX_STOCK_POINTS) as u32;
    let turn = if rows > MODEST_ROWS { ROWS_IN_WORK.acquire_many(weight).await.ok() } else { None };
    let working = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    working.await.map_err(|error| match error.try_into_panic() {
        Ok(payload) => Error::from_panic(&*payload),
        Err(error) => crate::store::Error::Unavailable(error.to_string()).into(),
    })?
}

/// Drops a system, which takes a while if it is large.
pub(crate) fn free(system: crate::model::System) {
    if system.points().len() > MODEST_ROWS {
        tokio::task::spawn_blocking(move || drop(system));
    }
}
