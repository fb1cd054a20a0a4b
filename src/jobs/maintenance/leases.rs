//! Returns to the queue the jobs of workers that have died or stalled.

use std::sync::Arc;
use std::time::Duration;

use crate::jobs::Worker;

const PERIOD: Duration = Duration::from_millis(500);

impl Worker {
    pub(in crate::jobs) async fn watch_leases(self: Arc<Self>) {
        super::repeat(PERIOD, || self.requeue_abandoned()).await;
    }

    pub(in crate::jobs) async fn requeue_abandoned(&self) {
        let running: Vec<_> = self.running().keys().cloned().collect();
        if let Err(error) = self.store.requeue_abandoned(&running).await {
            tracing::warn!(%error, "cannot look for abandoned jobs");
        }
    }
}
