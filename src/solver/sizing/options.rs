//! The channel counts worth trying at one shop.

use crate::model::MAX_CHANNELS;
use crate::solver::problem::{Mode, Problem};

/// A busier shop's queue takes years to settle, and its tail too long to search.
const MOST_UTILISATION: f64 = 0.999;
/// With fewer units waiting than this, further channels change no figure.
const NEGLIGIBLE_QUEUE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(super) struct Options {
    pub least: u32,
    /// A fair guess, by the square-root staffing rule.
    pub first: u32,
    pub most: u32,
    /// Of one channel.
    pub cost: f64,
}

impl Options {
    /// Unset where the shop's channels are fixed.
    pub fn of(problem: &Problem, index: usize) -> Option<Self> {
        let shop = &problem.system.shops()[index];
        let cost = shop.channel_cost.filter(|_| problem.mode == Mode::Cost)?;
        let allowed = shop.max_channels.unwrap_or(MAX_CHANNELS);
        let within = |channels: f64| (channels.ceil() as u32).clamp(1, allowed);
        let keeping_up = within(shop.load / MOST_UTILISATION);
        let first = within(shop.load + shop.load.sqrt()).max(keeping_up);
        // The queue is gone by ten standard deviations above the load.
        let (mut most, mut plenty) = (first, within(shop.load + 10.0 * shop.load.sqrt() + 30.0));
        while most < plenty {
            let middle = most.midpoint(plenty);
            match problem.queue(index, middle).mean_waiting() < NEGLIGIBLE_QUEUE {
                true => plenty = middle,
                false => most = middle + 1,
            }
        }
        let least = if problem.options.finite_fleet { 1 } else { keeping_up };
        Some(Self { least, first, most, cost })
    }

    pub fn count(&self) -> f64 {
        f64::from(self.most - self.least + 1)
    }

    /// Every count, the likeliest first, so that their cost rules out the others sooner.
    pub fn all(&self) -> impl Iterator<Item = u32> {
        (self.first..=self.most).chain((self.least..self.first).rev())
    }
}

/// By shop: the given channels, and a first guess where they are to be chosen. Unset where none are.
pub(in crate::solver) fn first_channels(problem: &Problem) -> Option<Vec<Option<u32>>> {
    let shops = problem.system.shops();
    let any = problem.mode == Mode::Cost && shops.iter().any(|shop| shop.channel_cost.is_some());
    let first = |index| Options::of(problem, index).map(|options| options.first);
    any.then(|| (0..shops.len()).map(|index| first(index).or(shops[index].channels)).collect())
}
