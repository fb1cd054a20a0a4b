//! Renews the leases of running jobs, records their progress, and passes on cancels.

use std::sync::Arc;
use std::time::Duration;

use super::Worker;
use super::solving::progress;

const PERIOD: Duration = Duration::from_millis(250);
/// Most jobs end sooner, and so never cost a renewal.
const YOUNGEST_RENEWED: Duration = Duration::from_millis(100);

pub(super) async fn beat(worker: Arc<Worker>) {
    let mut cancel_requested = worker.store.on_cancel_requested();
    loop {
        let least_age = tokio::select! {
            _ = cancel_requested.changed() => Duration::ZERO,
            () = tokio::time::sleep(PERIOD) => YOUNGEST_RENEWED,
        };
        let mut attempts: Vec<_> = worker.running().values().cloned().collect();
        attempts.retain(|attempt| attempt.started.elapsed() >= least_age);
        if attempts.is_empty() {
            continue;
        }
        let renewals: Vec<_> =
            attempts.iter().map(|it| (&*it.lease, progress(&it.control))).collect();
        match worker.store.renew(&renewals).await {
            Ok(standings) => {
                for (attempt, standing) in attempts.iter().zip(standings) {
                    match standing {
                        None => attempt.lease_lost.cancel(),
                        Some(standing) if standing.cancel_requested => attempt.control.cancel(),
                        Some(_) => {}
                    }
                }
            }
            Err(error) => tracing::warn!(%error, "cannot renew leases"),
        }
    }
}
