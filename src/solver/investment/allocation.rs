//! Where a budget or a backorder target crosses the frontier, and the plans found there.
//!
//! Both limit one amount, the resource, and minimise the other, the objective.

use super::frontier::{Frontier, Step};
use super::pareto::Pair;
use crate::model::Limit;
use crate::solver::pace::Pace;

/// The amount that is limited.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resource {
    Investment,
    Backorders,
}

impl Resource {
    pub fn pair(self, investment: f64, backorders: f64) -> Pair {
        match self {
            Self::Investment => Pair { resource: investment, objective: backorders },
            Self::Backorders => Pair { resource: backorders, objective: investment },
        }
    }
}

/// Where a limit on the resource crosses the frontier.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub resource: Resource,
    pub capacity: f64,
    /// The best place within the limit, and its amounts.
    pub place: usize,
    pub within: Pair,
    /// The backorders that money saves on the step that crosses. Unset: none does.
    pub slope: Option<f64>,
}

impl Crossing {
    /// Unset where no place is within the limit.
    pub fn find(frontier: &Frontier, resource: Resource, capacity: f64) -> Option<Self> {
        let pairs =
            frontier.points().map(|point| resource.pair(point.investment, point.backorders));
        let mut places = pairs.enumerate();
        let fits = |(_, pair): &(usize, Pair)| pair.resource <= capacity;
        let ((place, within), step) = match resource {
            Resource::Investment => {
                places.take_while(fits).last().map(|found| (found, Some(found.0)))?
            }
            Resource::Backorders => {
                places.find(fits).map(|found| (found, found.0.checked_sub(1)))?
            }
        };
        let slope = step.and_then(|step| frontier.steps.get(step)).map(|step| step.slope());
        Some(Self { resource, capacity, place, within, slope })
    }

    /// No plan within the limit has a lower objective.
    pub fn bound(&self, frontier: &Frontier) -> f64 {
        let room = self.capacity - self.within.resource;
        let left_off = frontier.left_off(self.slope.unwrap_or(0.0));
        match (self.resource, self.slope) {
            (Resource::Investment, slope) => {
                self.within.objective - room * slope.unwrap_or(0.0) - left_off
            }
            (Resource::Backorders, Some(slope)) => {
                self.within.objective - (room + left_off) / slope
            }
            (Resource::Backorders, None) => self.within.objective,
        }
    }
}

/// The best plan so far.
pub(super) struct Allocation {
    /// By row.
    pub stock: Vec<u32>,
    /// By tree: whether its stock may differ from the hull point's.
    pub off_hull: Vec<bool>,
    pub objective: f64,
    /// No plan within the limit has a lower objective.
    pub bound: f64,
    pub proven: bool,
}

impl Allocation {
    /// The hull point itself, which is the answer unless a step crosses the limit.
    pub fn on_hull(
        frontier: &Frontier,
        crossing: &Crossing,
        pace: &mut Pace,
    ) -> Result<Self, Limit> {
        let stock = frontier.stock(&frontier.vertices_at(crossing.place), pace)?;
        let off_hull = vec![false; frontier.curves.len()];
        Ok(Self {
            stock,
            off_hull,
            objective: crossing.within.objective,
            bound: crossing.bound(frontier),
            proven: true,
        })
    }

    /// The hull point, with the best further steps that still fit.
    pub fn filled(
        frontier: &Frontier,
        crossing: &Crossing,
        pace: &mut Pace,
    ) -> Result<Self, Limit> {
        let (mut vertices, mut sum) = (frontier.vertices_at(crossing.place), crossing.within);
        let mut off_hull = vec![false; vertices.len()];
        let mut try_step = |step: &Step, from: usize, to: usize, sign: f64| {
            if vertices[step.tree()] == from {
                let (price, gain) = frontier.change(*step);
                let moved = sum + crossing.resource.pair(sign * price, -sign * gain);
                if moved.resource <= crossing.capacity {
                    (vertices[step.tree()], off_hull[step.tree()], sum) = (to, true, moved);
                }
            }
        };
        let (before, after) = frontier.steps.split_at(crossing.place);
        match crossing.resource {
            Resource::Investment => {
                after.iter().for_each(|step| try_step(step, step.vertex() - 1, step.vertex(), 1.0));
            }
            Resource::Backorders => {
                before
                    .iter()
                    .rev()
                    .for_each(|step| try_step(step, step.vertex(), step.vertex() - 1, -1.0));
            }
        }
        let stock = frontier.stock(&vertices, pace)?;
        Ok(Self {
            stock,
            off_hull,
            objective: sum.objective,
            bound: crossing.bound(frontier),
            proven: false,
        })
    }
}
