//! Takes waiting jobs from the queue as seats come free.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::attempt::Attempt;
use super::lanes::Lane;
use super::{Scope, Worker};
use crate::store::{self, Wanted};

/// Finds the jobs that another process added to a SQLite file.
const POLL_PERIOD: Duration = Duration::from_millis(500);

impl Worker {
    /// Says that a caller is waiting for this job.
    pub(crate) fn notice_watcher(self: &Arc<Self>, job_id: &str) {
        if self.settings.scope == Scope::Watched && !self.running().contains_key(job_id) {
            let (worker, id) = (Arc::clone(self), job_id.to_owned());
            self.tasks.spawn(async move {
                worker.requeue_abandoned().await;
                worker.claim(Some(id)).await;
            });
        }
    }

    pub(super) async fn dispatch(self: Arc<Self>) {
        let mut queued = self.store.on_queued();
        loop {
            self.claim(None).await;
            tokio::select! {
                () = self.draining.cancelled() => return,
                _ = queued.changed() => {}
                () = self.room_made.notified() => {}
                () = tokio::time::sleep(POLL_PERIOD) => {}
            }
        }
    }

    async fn claim(self: &Arc<Self>, only: Option<String>) {
        for lane in self.lanes.iter().take_while(|_| !self.draining.is_cancelled()) {
            if let Err(error) = self.claim_in(lane, only.as_ref()).await {
                tracing::warn!(%error, "cannot claim jobs");
                return;
            }
        }
    }

    async fn claim_in(
        self: &Arc<Self>,
        lane: &Arc<Lane>,
        only: Option<&String>,
    ) -> store::Result<()> {
        let wanted = |most| {
            let takes_suspect = !self.running().values().any(|it| it.lease.record.is_suspect());
            Wanted { lane: lane.name, most, only: only.cloned(), takes_suspect }
        };
        let waiting = self.store.waiting_workspaces(&wanted(1)).await?;
        lane.has_queue.store(!waiting.is_empty(), Relaxed);
        let may_run = waiting.into_iter().filter(|it| it.1).map(|it| it.0.into());
        for (workspace, seats) in lane.room.deal(&may_run.collect::<Vec<_>>()) {
            let leases = self.store.within(workspace).claim(&wanted(seats.len() as u32)).await?;
            if !leases.is_empty() {
                // Another may use the seats that are left over, or the queue may now be empty.
                self.room_made.notify_one();
            }
            for (lease, seat) in leases.into_iter().zip(seats) {
                self.run(Attempt::new(lease, Arc::default(), &seat), lane, seat, None);
            }
        }
        Ok(())
    }
}
