//! Takes waiting jobs from the queue as seats and memory come free.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::time::timeout;

use super::lanes::Lane;
use super::memory::Grant;
use super::room::Seat;
use super::worker::Place;
use super::{Scope, Worker};
use crate::store::{self, Among, Store, Wanted};

/// Finds the jobs that another process added to a SQLite file, or took out of the queue.
const POLL_PERIOD: Duration = Duration::from_millis(500);

impl Worker {
    /// Says that a caller is waiting for these jobs.
    pub(crate) fn notice_watcher(self: &Arc<Self>, among: impl FnOnce() -> Among) {
        if self.settings.scope != Scope::Watched {
            return;
        }
        let (worker, among) = (Arc::clone(self), among());
        if matches!(&among, Among::Job(id) if self.running().contains_key(id)) {
            return;
        }
        self.tasks.spawn(async move {
            worker.requeue_abandoned().await;
            for lane in worker.lanes.iter() {
                worker.claim(lane, &among).await;
            }
        });
    }

    pub(super) async fn dispatch(self: Arc<Self>, lane: Arc<Lane>) {
        let mut queued = self.store.on_queued();
        loop {
            self.claim(&lane, &Among::All).await;
            tokio::select! {
                () = self.draining.cancelled() => return,
                _ = queued.changed() => {}
                () = lane.room_made.notified() => {}
                () = tokio::time::sleep(POLL_PERIOD) => {}
            }
        }
    }

    async fn claim(self: &Arc<Self>, lane: &Arc<Lane>, among: &Among) {
        if let Err(error) = self.deal_seats(lane, among).await {
            tracing::warn!(%error, "cannot claim jobs");
        }
    }

    async fn deal_seats(self: &Arc<Self>, lane: &Arc<Lane>, among: &Among) -> store::Result<()> {
        let mut waiting = self.store.waiting_workspaces(&self.wanted(lane, among, 1)).await?;
        lane.has_queue.store(!waiting.is_empty(), Relaxed);
        waiting.retain(|workspace| workspace.may_run);
        let names: Vec<_> = waiting.iter().map(|workspace| Arc::clone(&workspace.name)).collect();
        for (name, seats) in lane.room.deal(&names) {
            let need = waiting.iter().find(|it| it.name == name).map_or(0, |it| it.next_memory);
            let granting = timeout(POLL_PERIOD, self.memory.take(need));
            let Some(Ok(grant)) = self.draining.run_until_cancelled(granting).await else {
                // The queue may have changed meanwhile. No later job goes first.
                lane.room_made.notify_one();
                break;
            };
            self.fill_seats(lane, among, self.store.within(name), seats, grant).await?;
        }
        Ok(())
    }

    /// `first` is the memory for the workspace's next job. Further ones start if theirs is free.
    async fn fill_seats(
        self: &Arc<Self>,
        lane: &Arc<Lane>,
        among: &Among,
        store: Store,
        seats: Vec<Seat>,
        first: Grant,
    ) -> store::Result<()> {
        let _turn = self.claiming.lock().await;
        let mut first = Some(first);
        let grant = |need| {
            let at_hand = first.take().filter(|grant| self.memory.covers(grant, need));
            at_hand.or_else(|| self.memory.try_take(need))
        };
        let claimed = store.claim(&self.wanted(lane, among, seats.len() as u32), grant).await?;
        if !claimed.is_empty() {
            // Another may use the seats that are left over, or the queue may now be empty.
            lane.room_made.notify_one();
        }
        for ((lease, memory), seat) in claimed.into_iter().zip(seats) {
            self.run(lease, Arc::default(), lane, Place { seat, memory }, None);
        }
        Ok(())
    }

    fn wanted(&self, lane: &Lane, among: &Among, most: u32) -> Wanted {
        let takes_suspect = !self.running().values().any(|it| it.lease.record.is_suspect());
        Wanted { lane: lane.name, most, among: among.clone(), takes_suspect }
    }
}
