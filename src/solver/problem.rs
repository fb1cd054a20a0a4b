//! A system as one goal sees it.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;

use crate::model::{Floor, Goal, Options, Shop, StockPoint, System, Targets};
use crate::probability::Queue;

/// What decides the stock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Given,
    Cost,
    Investment,
}

/// The whole queue of a shop that gets batches.
#[derive(Clone, Copy)]
pub(super) struct Crowd {
    /// The variance over the mean of its arrivals.
    pub ratio: f64,
    /// The mean number that wait, and the variance of all the units in the shop.
    pub waiting: f64,
    pub variance: f64,
    pub chance_to_wait: f64,
    /// How much longer a unit stays for each unit of its batch before it.
    pub wait_per_place: f64,
}

#[derive(Clone)]
pub(super) struct Problem<'a> {
    pub system: &'a System,
    pub options: Options,
    pub mode: Mode,
    pub has_budget: bool,
    /// What the goal asks of the fleet.
    pub targets: Targets,
    /// By row, the units of today's stock that are moved there. Empty: none.
    moved_in: &'a [u32],
    /// The floor that replaces the points' own.
    swept: Option<(Floor, f64)>,
    /// By shop, in place of the system's.
    channels: Option<&'a [Option<u32>]>,
    /// cs² of each shop with several users, which is too slow to work out for each of them.
    shared_variability: Arc<HashMap<usize, f64>>,
    /// By shop and channels, for the same reason.
    crowds: Arc<Mutex<HashMap<(usize, u32), Crowd>>>,
    knows_todays_stock: OnceLock<bool>,
    has_shared_queues: OnceLock<bool>,
}

impl<'a> Problem<'a> {
    pub fn new(system: &'a System, goal: &Goal, options: &Options) -> Self {
        let (mode, swept) = match goal {
            Goal::Evaluate => (Mode::Given, None),
            Goal::LeastCost => (Mode::Cost, None),
            // Until a step sets its own, the highest target stands for all: it asks for the most.
            Goal::Sweep(floor, targets) => {
                (Mode::Cost, Some((*floor, targets.iter().copied().fold(0.0, f64::max))))
            }
            Goal::Budget(_)
            | Goal::BackorderTarget(_)
            | Goal::AvailabilityTarget(_)
            | Goal::LeastInvestment(_)
            | Goal::Frontier => (Mode::Investment, None),
        };
        let shared = system.shops().iter().enumerate().filter(|(_, shop)| shop.users.len() > 1);
        let shared_variability = Arc::new(
            shared.map(|(index, shop)| (index, mixed_variability(system, shop))).collect(),
        );
        Self {
            system,
            options: *options,
            mode,
            has_budget: matches!(goal, Goal::Budget(_)),
            targets: goal.targets().unwrap_or_default(),
            moved_in: &[],
            swept,
            channels: None,
            shared_variability,
            crowds: Arc::default(),
            knows_todays_stock: OnceLock::new(),
            has_shared_queues: OnceLock::new(),
        }
    }

    pub fn with_floor(&self, floor: Floor, target: f64) -> Self {
        Self { swept: Some((floor, target)), ..self.clone() }
    }

    /// The same problem with these channels, by shop. Each shop must be able to keep up.
    pub fn with_channels(&self, channels: &'a [Option<u32>]) -> Self {
        Self { channels: Some(channels), has_shared_queues: OnceLock::new(), ..self.clone() }
    }

    /// The same problem, whose plans rank no buys.
    pub fn without_buys(&self) -> Self {
        Self { knows_todays_stock: OnceLock::from(false), ..self.clone() }
    }

    pub fn after_moves(&self, moved_in: &'a [u32]) -> Self {
        Self { moved_in, ..self.clone() }
    }

    /// The units at `row` that need not be bought.
    pub fn on_hand(&self, row: usize) -> u32 {
        self.point(row).stock.unwrap_or(0) + self.moved_in.get(row).unwrap_or(&0)
    }

    /// Whether the formula for availability fails at some point, which queues or has units to spare.
    pub fn needs_distributions(&self) -> bool {
        let has_spare_units =
            || self.system.points().iter().any(|point| point.redundant_units() > 0);
        self.has_fleet()
            && !self.options.finite_fleet
            && (has_spare_units() || self.queued_points() > 0)
    }

    pub fn point(&self, row: usize) -> &'a StockPoint {
        &self.system.points()[row]
    }

    /// Whether any point sets `stock`, so that a plan has something to rank its buys against.
    pub fn knows_todays_stock(&self) -> bool {
        let any_set = || self.system.points().iter().any(|point| point.stock.is_some());
        self.mode != Mode::Given && *self.knows_todays_stock.get_or_init(any_set)
    }

    /// Whether any point has a `max_stock`, so that some service may be out of reach.
    pub fn is_capped(&self) -> bool {
        self.system.points().iter().any(|point| point.max_stock.is_some())
    }

    pub fn has_fleet(&self) -> bool {
        self.system.sites().iter().any(|site| site.fleet_size.is_some())
    }

    /// The shop at `row`, if other items queue for the same channels.
    pub fn shared_queue(&self, row: usize) -> Option<u32> {
        self.system.node(row).shop.filter(|&shop| self.is_shared_queue(shop as usize))
    }

    fn is_shared_queue(&self, shop: usize) -> bool {
        self.system.shops()[shop].users.len() > 1 && self.channels(shop).is_some()
    }

    /// Whether any such shop bears on availability.
    pub fn has_shared_queues(&self) -> bool {
        let any = || self.shared_variability.keys().any(|&shop| self.is_shared_queue(shop));
        *self.has_shared_queues.get_or_init(|| any() && self.has_fleet())
    }

    /// How many points have systems to ground, and wait for a named shop's channels there or above.
    pub fn queued_points(&self) -> usize {
        let system = self.system;
        let is_named = |shop: &Shop| !self.point(shop.users[0] as usize).shop.is_empty();
        if !system
            .shops()
            .iter()
            .enumerate()
            .any(|(index, shop)| self.channels(index).is_some() && is_named(shop))
        {
            return 0;
        }
        let mut is_queued = vec![false; system.points().len()];
        let queued = system.order().iter().map(|&row| row as usize).filter(|&row| {
            let (node, point) = (system.node(row), self.point(row));
            let is_limited = node.shop.is_some_and(|shop| self.channels(shop as usize).is_some());
            is_queued[row] = (is_limited && !point.shop.is_empty())
                || (node.orders > 0.0 && node.supplier.is_some_and(|at| is_queued[at as usize]));
            is_queued[row]
                && point.failure_rate > 0.0
                && system.sites()[node.site as usize].fleet_size.is_some()
        });
        queued.count()
    }

    /// The trees of each family, in order. Stock on hand can move between an item's trees.
    pub fn families(&self) -> Vec<Range<usize>> {
        let item = |tree: usize| &self.point(self.system.tree(tree)[0] as usize).item;
        let mut families: Vec<Range<usize>> = Vec::with_capacity(self.system.tree_count());
        for tree in 0..self.system.tree_count() {
            let is_linked = |last: &Range<usize>| self.trees_at(last.start).contains(&tree);
            match families.last_mut() {
                Some(last) if is_linked(last) => last.end += 1,
                Some(last) if self.options.from_stock && item(last.start) == item(tree) => {
                    last.end += 1
                }
                _ => families.push(tree..tree + 1),
            }
        }
        families
    }

    /// The trees whose figures are worked out together with those of `tree`.
    pub fn trees_at(&self, tree: usize) -> Range<usize> {
        self.system.linked_trees(tree).unwrap_or(tree..tree + 1)
    }

    /// The first tree of each such run, from `first` on.
    pub fn first_trees(&self, first: usize) -> impl Iterator<Item = usize> {
        (first..self.system.tree_count()).filter(|&tree| self.trees_at(tree).start == tree)
    }

    /// Whether some linked family has a point whose stock bears on another's figures.
    pub fn searches_links(&self) -> bool {
        let system = self.system;
        let bears = |&row: &u32| {
            let node = system.node(row as usize);
            node.supplier.is_some() || node.caused > 0.0 || node.is_pooled
        };
        let mut linked = (0..system.tree_count()).filter(|&it| system.linked_trees(it).is_some());
        linked.any(|tree| system.tree(tree).iter().any(bears))
    }

    pub fn channels(&self, shop: usize) -> Option<u32> {
        self.channels.map_or(self.system.shops()[shop].channels, |channels| channels[shop])
    }

    /// cs², the squared coefficient of variation of the repair times that the shop sees.
    pub fn variability(&self, shop: usize) -> f64 {
        match self.system.shops()[shop].users[..] {
            [only] => self.point(only as usize).repair_cv.map_or(1.0, |cv| cv * cv),
            _ => self.shared_variability[&shop],
        }
    }

    pub fn queue(&self, shop: usize, channels: u32) -> Queue {
        Queue::new(self.system.shops()[shop].load, channels, self.variability(shop))
    }

    /// The queue of a shop that gets batches, which is worked out once.
    pub fn crowd(&self, shop: usize, channels: u32, work_out: impl FnOnce() -> Crowd) -> Crowd {
        let crowds = || self.crowds.lock().unwrap_or_else(PoisonError::into_inner);
        let known = crowds().get(&(shop, channels)).copied();
        known.unwrap_or_else(|| {
            let crowd = work_out();
            crowds().insert((shop, channels), crowd);
            crowd
        })
    }

    /// The floor that applies at `row`. A point with no demand has none.
    pub fn floor(&self, row: usize, kind: Floor) -> Option<f64> {
        let point = self.point(row);
        let own = match kind {
            Floor::ReadyRate => point.min_ready_rate,
            Floor::FillRate => point.min_fill_rate,
        };
        match self.swept {
            Some((swept, target)) if swept == kind && point.failure_rate > 0.0 => Some(target),
            _ => own.filter(|_| self.system.node(row).demand > 0.0),
        }
    }

    /// Whether `row` is sure to hold nothing, so that each repaired unit goes back to its sender.
    pub fn never_stocks(&self, row: usize) -> bool {
        let point = self.point(row);
        let has_floor = |kind| self.floor(row, kind).is_some_and(|rate| rate > 0.0);
        match self.mode {
            Mode::Given => point.stock.unwrap_or(0) == 0,
            _ if point.max_stock == Some(0) => true,
            Mode::Cost => {
                let required = has_floor(Floor::ReadyRate) || has_floor(Floor::FillRate);
                !has_holding_cost(point) && point.min_stock == 0 && !required
            }
            Mode::Investment => false,
        }
    }

    /// The mean number of units that are missing from `row` because they travel.
    pub fn travelling(&self, row: usize) -> f64 {
        let returning = |row: usize| self.system.node(row).orders * self.point(row).return_time;
        let node = self.system.node(row);
        let mut mean = node.orders * self.point(row).transit_time;
        if returning(row) > 0.0 && node.supplier.is_some_and(|at| self.never_stocks(at as usize)) {
            mean += returning(row);
        }
        let children = self.system.children(row);
        if !children.is_empty() && !self.never_stocks(row) {
            mean += children.iter().map(|&child| returning(child as usize)).sum::<f64>();
        }
        mean + 0.0
    }

    /// θ, the share of its supplier's demand that `row` orders.
    pub fn supplier_share(&self, row: usize) -> f64 {
        let node = self.system.node(row);
        node.supplier.map_or(0.0, |at| share(node.orders, self.system.node(at as usize).demand))
    }

    /// The share of the demand at `row` that is its own failures.
    pub fn own_share(&self, row: usize) -> f64 {
        share(self.point(row).failure_rate, self.system.node(row).demand)
    }
}

pub(super) fn has_holding_cost(point: &StockPoint) -> bool {
    point.holding_cost.is_some() || point.holding_cost_curve.is_some()
}

/// `part` over `whole`, and 0 of nothing.
pub(super) fn share(part: f64, whole: f64) -> f64 {
    if part > 0.0 { (part / whole).min(1.0) } else { 0.0 }
}

/// cs² = E[T²]/E[T]² − 1, where E[T²]/E[T]² = Σ (share of load)²/(share of arrivals)·(1 + cv²).
fn mixed_variability(system: &System, shop: &Shop) -> f64 {
    let moments = shop.users.iter().map(|&row| {
        let (point, repairs) = (&system.points()[row as usize], system.node(row as usize).repairs);
        let of_load = share(repairs * point.mean_repair_time(), shop.load);
        let relative_time = of_load * (shop.arrivals / repairs).min(1e100);
        of_load * relative_time * (1.0 + point.repair_cv.map_or(1.0, |cv| cv * cv))
    });
    (moments.sum::<f64>() - 1.0).max(0.0)
}
