//! Jobs queue by size, and each runs on threads of its own, so a short job never waits for a long
//! one to end.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use tokio::sync::Notify;

use super::crew::Crew;
use super::room::Room;
use super::{MemoryBudget, Task};
use crate::api::input::Method;
use crate::model::Goal;
use crate::solver;

const SMALL: &str = "small";

pub(super) struct Lane {
    /// Stored with each job, so it can never change.
    pub(super) name: &'static str,
    /// One seat for each job that may run at once.
    pub(super) room: Arc<Room>,
    /// Whether jobs may be waiting, be it for a seat or under their quota.
    pub(super) has_queue: AtomicBool,
    /// Wakes the lane's dispatcher.
    pub(super) room_made: Notify,
    pub(super) crew: Arc<Crew>,
}

pub(super) struct Lanes([Arc<Lane>; 3]);

impl Lanes {
    pub(super) fn new(threads: usize) -> Self {
        let lane = |name, jobs, threads| {
            Arc::new(Lane {
                name,
                room: Room::new(jobs),
                has_queue: AtomicBool::new(false),
                room_made: Notify::new(),
                crew: Crew::new(threads),
            })
        };
        Self([lane(SMALL, 128, 1), lane("medium", 8, threads), lane("large", 2, threads)])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Arc<Lane>> {
        self.0.iter()
    }

    /// A job that may wait long for its `need` of memory does so where it holds up no small one.
    pub(super) fn for_task(&self, task: &Task, need: u64, budget: &MemoryBudget) -> &Arc<Lane> {
        let [small, medium, large] = &self.0;
        if budget.is_heavy(need) {
            return large;
        }
        let rows = task.system.points().len();
        let (rows, solved) = match &task.question.method {
            Method::Simulate(_) => (rows, None),
            Method::Timeline(settings) => (rows * settings.moments() as usize, None),
            Method::Solve(..) if task.question.known_periods.is_some() => (rows, None),
            Method::Solve(goal @ Goal::Sweep(_, targets), options) => {
                (rows * targets.len(), Some((goal, options)))
            }
            Method::Solve(goal, options) => (rows, Some((goal, options))),
        };
        let is_quick = |(goal, options)| solver::is_quick(&task.system, goal, options);
        match rows {
            ..=1000 if solved.is_some_and(is_quick) => small,
            ..=50_000 => medium,
            _ => large,
        }
    }
}

impl Lane {
    pub(super) fn is_small(&self) -> bool {
        self.name == SMALL
    }
}
