//! Shares the server's memory among the jobs that run.
//!
//! Heavy and light jobs draw on separate pools, so that neither can starve the other. Each pool
//! serves those who wait in their order.

use std::sync::Arc;

use bytesize::ByteSize;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::model::Violations;

const BYTES_PER_PERMIT: u64 = 16 << 10;

#[derive(Clone)]
pub(crate) struct MemoryBudget {
    light: Pool,
    heavy: Pool,
}

#[derive(Clone)]
struct Pool {
    permits: u32,
    free: Arc<Semaphore>,
}

/// Memory that is set aside for one job, until this is dropped.
pub(super) struct Grant(OwnedSemaphorePermit);

impl MemoryBudget {
    pub(super) fn new(bytes: u64) -> Self {
        Self { light: Pool::new(bytes / 8), heavy: Pool::new(bytes - bytes / 8) }
    }

    pub(crate) fn total(&self) -> u64 {
        self.light.bytes() + self.heavy.bytes()
    }

    /// At least four light jobs fit at once.
    pub(super) fn is_heavy(&self, need: u64) -> bool {
        need > self.light.bytes() / 4
    }

    /// Refuses a job that would not fit even alone.
    pub(crate) fn check(&self, need: u64) -> Result<(), Violations> {
        if need <= self.heavy.bytes() {
            return Ok(());
        }
        let [need, most] = [need, self.heavy.bytes()].map(|bytes| ByteSize(bytes).display().si());
        let cause = format_args!(
            "the job needs about {need} of memory, and one job may have {most} here; split the \
             system, ask for less, or give the server more (`serve --memory`)"
        );
        Err(Violations::one("system", cause))
    }

    pub(super) fn try_take(&self, need: u64) -> Option<Grant> {
        let (free, permits) = self.share(need);
        free.try_acquire_many_owned(permits).ok().map(Grant)
    }

    pub(super) async fn take(&self, need: u64) -> Grant {
        let (free, permits) = self.share(need);
        Grant(free.acquire_many_owned(permits).await.expect("a pool is never closed"))
    }

    pub(super) fn covers(&self, grant: &Grant, need: u64) -> bool {
        grant.0.num_permits() >= self.share(need).1 as usize
    }

    /// Waits until the grant covers `need`. It holds nothing meanwhile, so two cannot deadlock.
    pub(super) async fn grow(&self, grant: &mut Grant, need: u64) {
        if !self.covers(grant, need) {
            drop(grant.0.split(grant.0.num_permits()));
            *grant = self.take(need).await;
        }
    }

    /// A job that can never fit takes the whole pool, and so gets as far as being told.
    fn share(&self, need: u64) -> (Arc<Semaphore>, u32) {
        let pool = if self.is_heavy(need) { &self.heavy } else { &self.light };
        (Arc::clone(&pool.free), need.div_ceil(BYTES_PER_PERMIT).min(pool.permits.into()) as u32)
    }
}

impl Pool {
    fn new(bytes: u64) -> Self {
        let permits = (bytes / BYTES_PER_PERMIT).min(u64::from(u32::MAX >> 3)) as u32;
        Self { permits, free: Arc::new(Semaphore::new(permits as usize)) }
    }

    fn bytes(&self) -> u64 {
        u64::from(self.permits) * BYTES_PER_PERMIT
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    const MIB: u64 = 1 << 20;

    #[tokio::test]
    async fn heavy_jobs_take_turns_in_order_while_light_ones_run() {
        let budget = MemoryBudget::new(800 * MIB);
        let first = budget.try_take(400 * MIB).unwrap();
        let mut second = Box::pin(budget.take(400 * MIB));
        assert!((&mut second).now_or_never().is_none());
        assert!(budget.try_take(100 * MIB).is_none(), "it would fit, but it would overtake");
        let light: Vec<_> = std::iter::from_fn(|| budget.try_take(25 * MIB)).collect();
        assert_eq!(light.len(), 4);
        drop(first);
        assert!(second.now_or_never().is_some());
        assert!(budget.check(700 * MIB).is_ok() && budget.check(701 * MIB).is_err());
    }

    #[tokio::test]
    async fn two_jobs_that_outgrow_their_grants_both_get_their_turn() {
        let budget = MemoryBudget::new(800 * MIB);
        let grants = [(); 2].map(|()| budget.try_take(300 * MIB).unwrap());
        let runs = grants.map(async |mut grant| {
            budget.grow(&mut grant, 600 * MIB).await;
            assert!(budget.covers(&grant, 600 * MIB) && budget.try_take(300 * MIB).is_none());
        });
        futures_util::future::join_all(runs).await;
    }
}
