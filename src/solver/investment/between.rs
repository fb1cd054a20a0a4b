//! The search between two hull points, where budgets and targets usually fall.
//!
//! Each round is a knapsack search over the plans near each tree's hull. The rounds allow ever more
//! slack, until no better plan can lie further out.

use std::cell::Cell;

use super::allocation::{Allocation, Crossing, Resource};
use super::frontier::Frontier;
use super::hull::Vertex;
use super::knapsack;
use super::nearby::{Choice, Nearby};
use super::pareto::{Pair, keep_efficient};
use crate::model::Limit;
use crate::solver::effort::Effort;
use crate::solver::pace::Pace;

/// The most trees searched together, and the most effort of listing their plans once.
const MOST_CORE_TREES: usize = 400;
const MOST_CORE_EFFORT: f64 = 2e10;
/// The most sums formed in listing the plans of all those trees.
const MOST_LISTING_SUMS: usize = 60_000_000;
const MOST_TREE_SUMS: usize = 8_000_000;
/// The slack of each round, as a share of the gap that is left.
const SLACK_SHARES: [f64; 4] = [1.0 / 64.0, 1.0 / 16.0, 1.0 / 4.0, 1.0];

/// The search around a crossing, with money worth `slope`.
pub(super) struct Search<'a> {
    frontier: &'a Frontier<'a>,
    crossing: Crossing,
    slope: f64,
    /// Each tree's vertex at the hull point.
    vertices: Vec<usize>,
    hull_bound: f64,
    /// What one unit of the objective is worth in backorders.
    worth: f64,
}

impl<'a> Search<'a> {
    pub fn new(frontier: &'a Frontier<'a>, crossing: Crossing, slope: f64) -> Self {
        let worth = if crossing.resource == Resource::Investment { 1.0 } else { slope };
        let (vertices, hull_bound) =
            (frontier.vertices_at(crossing.place), crossing.bound(frontier));
        Self { frontier, crossing, slope, vertices, hull_bound, worth }
    }

    /// Improves `best` and its bound. Fails with the limit that kept it from a proof.
    pub fn improve(&self, best: &mut Allocation, pace: &mut Pace) -> Result<(), Limit> {
        for share in SLACK_SHARES {
            let gap = best.objective - self.hull_bound;
            pace.one_step(|pace| self.round(best, share * gap, pace))?;
            best.proven = best.bound >= best.objective - self.noise();
            if best.proven {
                return Ok(());
            }
        }
        Err(Limit::SearchSize)
    }

    /// The difference in the objective that rounding could explain.
    fn noise(&self) -> f64 {
        let rounding = 1e-12 * self.crossing.within.objective;
        if self.crossing.resource == Resource::Investment {
            rounding + self.frontier.noise
        } else {
            rounding
        }
    }

    /// Searches the plans whose objective is within `reach` of the hull's bound.
    fn round(&self, best: &mut Allocation, reach: f64, pace: &mut Pace) -> Result<(), Limit> {
        let slack = reach.max(0.0) * self.worth + self.frontier.noise;
        let (core, complete) = self.core(slack);
        let choices = self.list_choices(&core, slack, pace)?;
        let to_pair = |choice: &Choice| {
            self.crossing.resource.pair(choice.pair.resource, choice.pair.objective)
        };
        let mut fixed = self.crossing.within;
        for &tree in &core {
            let vertex = self.frontier.curves[tree].vertices[self.vertices[tree]];
            fixed = fixed + self.crossing.resource.pair(-vertex.investment, -vertex.backorders);
        }
        let groups: Vec<Vec<Pair>> =
            choices.iter().map(|group| group.iter().map(to_pair).collect()).collect();
        let (room, to_beat) =
            (self.crossing.capacity - fixed.resource, best.objective - fixed.objective);
        let outcome = knapsack::solve(&groups, room, to_beat, self.noise(), pace)?;
        if let Some((options, objective)) = outcome.found {
            let chosen = core.iter().zip(&choices).zip(options);
            best.stock =
                self.stock_with(chosen.map(|((&tree, group), at)| (tree, &group[at])), best, pace)?;
            core.iter().for_each(|&tree| best.off_hull[tree] = true);
            best.objective = fixed.objective + objective;
        }
        if complete {
            let unexplored = (self.hull_bound + reach).min(fixed.objective + outcome.unexplored);
            best.bound = best.bound.max(unexplored.min(best.objective));
        }
        Ok(())
    }

    /// The trees to search, in order, and whether they are all that could change within `slack`.
    fn core(&self, slack: f64) -> (Vec<usize>, bool) {
        let mut open: Vec<(f64, usize)> = Vec::new();
        for (tree, curve) in self.frontier.curves.iter().enumerate() {
            let distance = self.distance(tree);
            // With one price, any other plan differs by a whole unit's worth of money.
            if curve.only_price.is_none_or(|price| price * distance <= slack) {
                open.push((distance, tree));
            }
        }
        open.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut core, mut effort) = (Vec::new(), 0.0);
        for &(_, tree) in open.iter().take(MOST_CORE_TREES) {
            let more = Effort::of(self.frontier.problem, tree).search;
            if effort + more <= MOST_CORE_EFFORT {
                core.push(tree);
                effort += more;
            }
        }
        core.sort_unstable();
        let complete = core.len() == open.len();
        (core, complete)
    }

    /// How far the slopes either side of the tree's vertex are from the crossing's.
    fn distance(&self, tree: usize) -> f64 {
        let (curve, vertex) = (&self.frontier.curves[tree], self.vertices[tree]);
        let slope_after = |at: usize| Vertex::slopes(&curve.vertices[at..]).next();
        let before = vertex.checked_sub(1).and_then(slope_after).unwrap_or(f64::INFINITY);
        let after = slope_after(vertex).unwrap_or(curve.least_slope);
        (before - self.slope).min(self.slope - after).max(0.0)
    }

    /// Each core tree's efficient plans within `slack`, by rising resource.
    fn list_choices(
        &self,
        core: &[usize],
        slack: f64,
        pace: &mut Pace,
    ) -> Result<Vec<Vec<Choice>>, Limit> {
        let system = self.frontier.problem.system;
        let allowance = (MOST_LISTING_SUMS / core.len().max(1)).min(MOST_TREE_SUMS);
        let work = |tree: usize, pace: &mut Pace| {
            let mut market = self.frontier.market(tree);
            // Any flatter unit wastes more than the slack. Money left over may buy very flat ones.
            let flattest = (market.least_slope * 1e-5).max(1e-15 / market.prices.end());
            market.least_slope = (self.slope - slack / market.prices.start()).max(flattest);
            let nearby = Nearby {
                market: &market,
                slope: self.slope,
                pace,
                allowance: Cell::new(allowance),
            };
            let mut choices = nearby.choices(0, &market.tree.top(), slack)?;
            let resource = self.crossing.resource;
            keep_efficient(&mut choices, |choice| {
                resource.pair(choice.pair.resource, choice.pair.objective)
            });
            if choices.is_empty() { Err(Limit::SearchSize) } else { Ok(choices) }
        };
        let mut groups = Vec::with_capacity(core.len());
        pace.begin(
            "searching between efficient plans",
            core.iter().map(|&tree| system.tree(tree).len()).sum(),
        );
        pace.each_tree(system, core.iter().copied(), work, |_, choices| groups.push(choices))?;
        Ok(groups)
    }

    /// The hull point's stock, but for the trees that are `chosen`.
    fn stock_with<'c>(
        &self,
        chosen: impl Iterator<Item = (usize, &'c Choice)>,
        best: &Allocation,
        pace: &mut Pace,
    ) -> Result<Vec<u32>, Limit> {
        let system = self.frontier.problem.system;
        let (mut stock, mut is_stale) = (best.stock.clone(), best.off_hull.clone());
        for (tree, choice) in chosen {
            let rows = system.tree(tree);
            rows.iter().for_each(|&row| stock[row as usize] = 0);
            choice.stock.iter().for_each(|&(at, held)| stock[rows[at as usize] as usize] = held);
            is_stale[tree] = false;
        }
        let stale = (0..is_stale.len()).filter(|&tree| is_stale[tree]);
        self.frontier.place(&mut stock, stale, &self.vertices, pace)?;
        Ok(stock)
    }
}
