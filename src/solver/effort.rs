//! Estimates, from means alone, how large a tree's pipelines are and how much work they make.
//!
//! Effort counts inner-loop steps, of which a core does some billions a second. The estimates
//! depend on the input alone, so every machine draws the limits in the same place.

use super::pipeline::{Demand, WAITS};
use super::problem::{Mode, Problem, has_holding_cost, share};
use crate::probability::LONG_STRETCH;

/// What building one point's pipeline costs, however short it is.
pub(super) const POINT_EFFORT: f64 = 4000.0;

/// About the levels that a search samples at a lumpy fast mover's supplier.
const SAMPLED_LEVELS: f64 = 100.0;

/// The size of one point's pipeline when no supplier holds stock.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub row: usize,
    /// The mean without the units that wait for a channel.
    steady: f64,
    /// What batches and an unsure rate add to its variance over its mean, and to the length of its tail.
    excess_ratio: f64,
    burst_tail: f64,
    /// The means of the geometric tails: the heaviest, and the others together.
    heaviest_tail: f64,
    other_tails: f64,
    tails: u32,
    /// Whether stock above it has turned its pipeline's factors into explicit terms.
    written_out: bool,
    /// The suppliers above it that may hold stock.
    stocked_above: u32,
    /// The stock levels that a search tries here.
    levels: f64,
    /// The combinations of stock above it that a search tries.
    visits: f64,
    /// The effort of working out its pipeline once.
    pub effort: f64,
}

impl Size {
    /// A little above the mean, since it takes every queue to be always full.
    pub fn mean(&self) -> f64 {
        self.steady + self.heaviest_tail + self.other_tails
    }

    /// The mean number of units that wait for a channel.
    pub fn queued(&self) -> f64 {
        self.heaviest_tail + self.other_tails
    }

    fn variance(&self) -> f64 {
        self.steady * (1.0 + self.excess_ratio)
    }

    /// About the stock at which running short has a chance of e^−`rarity`.
    fn stock_at(&self, rarity: f64) -> f64 {
        let spread = (2.0 * rarity * self.variance()).sqrt();
        self.mean() + spread + rarity * (self.heaviest_tail + self.burst_tail) + rarity / 4.0
    }

    /// A fast mover's first units, which are sure to be used, so that a search takes them in one step.
    fn long_stretch(&self) -> f64 {
        Some(self.steady - 9.0 * self.variance().sqrt())
            .filter(|&units| units > f64::from(LONG_STRETCH))
            .unwrap_or(0.0)
    }

    fn steady_terms(&self) -> f64 {
        17.0 * self.variance().sqrt() + 12.0 + 39.0 * self.burst_tail
    }

    pub fn terms(&self) -> f64 {
        self.steady_terms() + 39.0 * self.other_tails
    }

    fn thin(&self, share: f64) -> Self {
        Self {
            steady: self.steady * share,
            heaviest_tail: self.heaviest_tail * share,
            other_tails: self.other_tails * share,
            ..*self
        }
    }

    fn add_tail(&mut self, scale: f64) {
        self.other_tails += scale.min(self.heaviest_tail);
        self.heaviest_tail = scale.max(self.heaviest_tail);
        self.tails += 1;
    }
}

/// The estimates for one tree.
#[derive(Clone, Default)]
pub(super) struct Effort {
    /// In the tree's order.
    pub points: Vec<Size>,
    /// Working out one plan's figures.
    pub evaluation: f64,
    /// Working them out again below each supplier in turn, with other stock there.
    pub below_suppliers: f64,
    /// Trying every combination of the suppliers' stock.
    pub search: f64,
    /// Stock levels worth holding, over all points.
    pub units: f64,
}

impl Effort {
    /// Needs every shop to keep up.
    pub fn of(problem: &Problem, tree: usize) -> Self {
        let rows = problem.system.tree(tree);
        let mut effort = Self { points: Vec::with_capacity(rows.len()), ..Self::default() };
        effort.add(problem, rows[0] as usize, Size { visits: 1.0, levels: 1.0, ..Size::default() });
        for (at, &row) in rows.iter().enumerate() {
            for &child in problem.system.children(row as usize) {
                effort.add(problem, child as usize, effort.points[at]);
            }
        }
        effort
    }

    /// Working out one plan's figures, and what each of its buys saves.
    pub fn with_buys(&self, problem: &Problem) -> f64 {
        self.evaluation + if problem.knows_todays_stock() { self.below_suppliers } else { 0.0 }
    }

    fn add(&mut self, problem: &Problem, row: usize, supplier: Size) {
        let (point, is_leaf) = (problem.point(row), problem.system.children(row).is_empty());
        let mut size = size_at(problem, row, &supplier);
        let stretch = if problem.mode == Mode::Investment { size.long_stretch() } else { 0.0 };
        let units = size.stock_at(14.0) - stretch;
        let curved = point.holding_cost_curve.is_some() || point.shortage_cost_curve.is_some();
        let useful = match problem.mode {
            Mode::Given => 1.0,
            Mode::Cost if !has_holding_cost(point) => 1.0,
            Mode::Cost if point.holding_cost == Some(0.0) => size.stock_at(36.0),
            Mode::Cost if curved => units,
            Mode::Cost => size.stock_at(4.0) + 2.0,
            Mode::Investment if size.excess_ratio > 0.0 && units > 2048.0 => SAMPLED_LEVELS,
            Mode::Investment => units,
        };
        let allowed =
            point.max_stock.map_or(f64::MAX, |most| f64::from(most - point.min_stock + 1));
        size.levels = useful.min(allowed);

        let scan = if curved { scan_effort(&size, is_leaf) } else { 0.0 };
        let drawn = f64::from(2 * problem.options.curve_radius + 1);
        let levels_costed = if is_leaf && problem.mode == Mode::Cost { useful } else { 0.0 };
        size.effort += scan * (drawn + levels_costed);
        self.evaluation += size.effort;
        self.below_suppliers += f64::from(size.stocked_above) * size.effort;
        self.units += units;
        self.search += if is_leaf && !(curved && problem.mode == Mode::Cost) {
            let sorted =
                if problem.mode == Mode::Investment && supplier.visits > 1.0 { 8 } else { 2 };
            let is_swept = supplier.excess_ratio == 0.0 || units < 600.0;
            let level = if supplier.excess_ratio > 0.0 {
                if is_swept { units * units / 16.0 } else { size.effort }
            } else {
                0.0
            };
            supplier.visits * size.effort
                + size.visits * level
                + size.visits * (f64::from(sorted) * units + 40.0)
        } else {
            size.visits * (size.effort + size.levels * (scan + 100.0))
        };
        self.points.push(size);
    }
}

fn size_at(problem: &Problem, row: usize, supplier: &Size) -> Size {
    let node = problem.system.node(row);
    let theta = problem.supplier_share(row);
    let owed = supplier.thin(theta);
    let stocked = node.supplier.is_some_and(|at| !problem.never_stocks(at as usize));
    let written_out = stocked || supplier.written_out || supplier.tails >= 3;
    let visits = (supplier.visits * supplier.levels).min(1e100);
    let stocked_above = supplier.stocked_above + u32::from(stocked);
    let mut size = Size { row, written_out, stocked_above, visits, ..owed };
    let own = node.repairs * problem.point(row).mean_repair_time() + problem.travelling(row);
    size.steady += own;
    let demand = node.is_lumpy.then(|| Demand::at(problem.system, row));
    let (ratio, largest, doubt) =
        demand.as_ref().map_or((1.0, 1.0, 0.0), |it| (it.ratio, it.largest_ratio(), it.doubt));
    (size.excess_ratio, size.burst_tail) =
        (ratio - 1.0 + size.steady * doubt, largest - 1.0 + size.steady * doubt);
    if let Some(index) = node.shop.map(|shop| shop as usize)
        && let Some(channels) = problem.channels(index)
    {
        let shop = &problem.system.shops()[index];
        let stretch = (ratio + problem.variability(index)) / 2.0;
        let backlog = shop.load / (f64::from(channels) - shop.load) * stretch;
        size.add_tail(backlog * share(node.repairs, shop.arrivals));
    }
    if demand.is_some() || supplier.excess_ratio > 0.0 {
        // Nothing is thinned, a queue is written out, and long convolutions go by Fourier transform.
        let terms = size.terms() + 39.0 * size.heaviest_tail;
        let steps = demand.map_or(1.0, |demand| demand.steps_per_term());
        size.effort = 2.0 * POINT_EFFORT + terms * (10.0 * steps + terms.min(600.0));
        return size;
    }
    let long_head = if written_out || size.tails >= 3 { size.terms() } else { size.steady_terms() };
    size.effort = POINT_EFFORT
        + (size.steady_terms() * long_head).min(2e8 + 600.0 * long_head)
        + 20.0 * size.terms();
    if written_out && theta < 1.0 {
        let most_owed = (supplier.steady + supplier.terms()) * theta;
        size.effort += 2.0 * supplier.terms() * (18.0 * most_owed.sqrt() + 20.0);
    }
    size
}

/// The effort of costing one level by a curve. A hub first thins its backorders to its own.
fn scan_effort(size: &Size, is_leaf: bool) -> f64 {
    if is_leaf { 300.0 } else { POINT_EFFORT + size.terms() * (18.0 * size.mean().sqrt() + 20.0) }
}

/// The effort of working out the figures of `trees` for a plan, with its buys, that falls on
/// one of two cores. It must not depend on the real number, or a repeat could end otherwise.
pub(super) fn evaluation(problem: &Problem, trees: std::ops::Range<usize>) -> f64 {
    let each = trees.map(|tree| Effort::of(problem, tree).with_buys(problem));
    let (sum, largest) = each.fold((0.0, 0.0), |(sum, most), one| (sum + one, one.max(most)));
    largest.max(sum / 2.0)
}

/// The same for the availability of a plan, where that needs whole distributions.
pub(super) fn availability(problem: &Problem) -> f64 {
    let pipelines = if problem.has_shared_queues() { 1 + WAITS } else { 1 };
    pipelines as f64 * evaluation(&problem.without_buys(), 0..problem.system.tree_count())
}
