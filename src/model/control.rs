//! Stops and observes a running solve or simulation from another thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::Limit;

/// The handle on one run. The default sets no limit.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: AtomicBool,
    deadline: OnceLock<Instant>,
    replayed_stop: OnceLock<(u64, Limit)>,
    phase: Mutex<Option<(&'static str, u64)>>,
    done: AtomicU64,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, in a few words.
    pub phase: &'static str,
    /// Units of this phase that are done.
    pub done: u64,
    /// Units in this phase.
    pub total: u64,
}

impl Control {
    /// Stops the run, which keeps its best plan.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Stops the run once `limit` has passed from now. Only the first call counts.
    pub fn limit_time(&self, limit: Duration) {
        if let Some(deadline) = Instant::now().checked_add(limit) {
            self.deadline.get_or_init(|| deadline);
        }
    }

    /// Repeats a run that `limit` stopped after `work_steps`. Only the first call counts.
    pub fn repeat_stop(&self, work_steps: u64, limit: Limit) {
        self.replayed_stop.get_or_init(|| (work_steps, limit));
    }

    /// The latest progress, once there is any.
    pub fn progress(&self) -> Option<Progress> {
        let phase = self.phase.lock().unwrap_or_else(PoisonError::into_inner);
        phase.map(|(phase, total)| Progress {
            phase,
            done: self.done.load(Relaxed).min(total),
            total,
        })
    }

    pub(crate) fn begin(&self, phase: &'static str, total: u64) {
        let mut current = self.phase.lock().unwrap_or_else(PoisonError::into_inner);
        *current = Some((phase, total));
        self.done.store(0, Relaxed);
    }

    pub(crate) fn advance(&self, units: u64) {
        self.done.fetch_add(units, Relaxed);
    }

    pub(crate) fn repeats_a_stop(&self) -> bool {
        self.replayed_stop.get().is_some()
    }

    /// Why the run must stop, given the steps that it has finished. A step that is broken off
    /// must leave no trace, so that a repeat gives the same bits.
    pub(crate) fn stop_reason(&self, work_steps: u64) -> Option<Limit> {
        if let Some(&(_, limit)) = self.replayed_stop.get().filter(|stop| work_steps >= stop.0) {
            Some(limit)
        } else if self.cancelled.load(Relaxed) {
            Some(Limit::Cancelled)
        } else {
            self.deadline.get().filter(|&&deadline| Instant::now() >= deadline).map(|_| Limit::Time)
        }
    }
}
