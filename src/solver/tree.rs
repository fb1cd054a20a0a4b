//! One supply tree, and the pipelines of its points.

use std::ops::Range;

use super::pace::Pace;
use super::problem::{Mode, Problem, share};
use crate::model::{Floor, Limit, Pipeline, StockPoint};
use crate::probability::{Column, Count, Distribution, QueueShare, Survival, Sweep};

/// Points are known by their place in `points`: breadth first, with the top at 0.
pub(super) struct Tree<'a> {
    pub points: Vec<Point<'a>>,
    pub mode: Mode,
}

pub(super) struct Point<'a> {
    pub row: usize,
    pub spec: &'a StockPoint,
    pub children: Range<usize>,
    pub has_demand: bool,
    /// θ, its share of its supplier's demand.
    pub supplier_share: f64,
    /// The share of its demand that is its own failures.
    pub own_share: f64,
    pub min_ready_rate: Option<f64>,
    pub min_fill_rate: Option<f64>,
    shop: InShop,
    travelling: f64,
}

/// A point's units in its own shop.
enum InShop {
    /// The mean of a Poisson count: no unit waits.
    Unlimited(f64),
    Queued(QueueShare),
}

/// The units missing from a point, given the stock above it.
pub(super) struct Missing {
    pub distribution: Distribution,
    pub survival: Survival,
    pub means: Pipeline,
    factors: Count,
}

impl Missing {
    /// The point's backorders when it holds `stock`.
    pub fn backlog(&self, stock: u32) -> Count {
        match stock {
            0 => self.factors.clone(),
            _ => self.distribution.excess(stock as usize).into(),
        }
    }

    /// Lays out `children` for this supplier's stock from `lowest` up. Each comes with the risk
    /// down to which its stock is weighed; its floors are covered too.
    pub fn sweep<'a>(
        &self,
        lowest: u32,
        children: impl Iterator<Item = (&'a Point<'a>, f64)>,
        pace: &Pace,
    ) -> Result<Sweep<'_>, Limit> {
        let backlog = self.backlog(lowest);
        let columns = children.map_while(|(point, risk)| {
            let (share, risk) = (point.supplier_share, risk.min(point.risk_to_cover()));
            pace.poll().ok().map(|()| Column { own: point.own_part(), share, risk })
        });
        let sweep =
            Sweep::new(&self.distribution, |share| backlog.thin(share).distribution(), columns);
        pace.poll().map(|()| sweep)
    }
}

impl<'a> Tree<'a> {
    pub fn new(problem: &Problem<'a>, index: usize) -> Self {
        Self::with_channels(problem, index, |shop| problem.channels(shop))
    }

    /// The tree when each shop has `channels(shop)`, with which it must be able to keep up.
    pub fn with_channels(
        problem: &Problem<'a>,
        index: usize,
        channels: impl Fn(usize) -> Option<u32>,
    ) -> Self {
        let system = problem.system;
        let mut next_child = 1;
        let points = system.tree(index).iter().map(|&row| {
            let row = row as usize;
            let children = next_child..next_child + system.children(row).len();
            next_child = children.end;
            Point {
                row,
                spec: problem.point(row),
                children,
                has_demand: system.node(row).demand > 0.0,
                supplier_share: problem.supplier_share(row),
                own_share: problem.own_share(row),
                min_ready_rate: problem.floor(row, Floor::ReadyRate),
                min_fill_rate: problem.floor(row, Floor::FillRate),
                shop: in_shop(problem, row, &channels),
                travelling: problem.travelling(row),
            }
        });
        Self { points: points.collect(), mode: problem.mode }
    }

    /// Visits every point, suppliers first. `choose` gives each one's stock.
    pub fn walk<E>(
        &self,
        mut choose: impl FnMut(usize, &Missing) -> Result<u32, E>,
    ) -> Result<(), E> {
        let missing = self.top();
        let stock = choose(0, &missing)?;
        self.walk_below(0, &missing, stock, &mut choose)
    }

    /// Visits every point below `at`, which holds `stock`.
    pub fn walk_below<E>(
        &self,
        at: usize,
        missing: &Missing,
        stock: u32,
        choose: &mut impl FnMut(usize, &Missing) -> Result<u32, E>,
    ) -> Result<(), E> {
        if self.points[at].is_leaf() {
            return Ok(());
        }
        let backlog = missing.backlog(stock);
        for child in self.points[at].children.clone() {
            let missing = self.points[child].missing(&backlog);
            let stock = choose(child, &missing)?;
            self.walk_below(child, &missing, stock, choose)?;
        }
        Ok(())
    }

    /// Visits the points that supply others, from the top. `choose` gives each one's stock, or
    /// none to pass over everything below it.
    pub fn walk_suppliers<E>(
        &self,
        mut choose: impl FnMut(usize, &Missing) -> Result<Option<u32>, E>,
    ) -> Result<(), E> {
        let suppliers = |places: Range<usize>| places.filter(|&at| !self.points[at].is_leaf());
        let mut pending = vec![(0..1, Count::default())];
        while let Some((places, backlog)) = pending.pop() {
            for at in suppliers(places) {
                let (point, missing) = (&self.points[at], self.points[at].missing(&backlog));
                if let Some(stock) = choose(at, &missing)?
                    && suppliers(point.children.clone()).next().is_some()
                {
                    pending.push((point.children.clone(), missing.backlog(stock)));
                }
            }
        }
        Ok(())
    }

    pub fn top(&self) -> Missing {
        self.points[0].missing(&Count::default())
    }
}

impl Point<'_> {
    pub fn is_leaf(&self) -> bool {
        self.children.is_empty()
    }

    /// The same point when its shop has `channels`, with which it must be able to keep up.
    pub fn with_channels(&self, problem: &Problem, channels: u32) -> Self {
        let shop = in_shop(problem, self.row, |_| Some(channels));
        Self { shop, children: self.children.clone(), ..*self }
    }

    /// Its shop, plus a Poisson count in transit, plus its share of the supplier's `backlog`.
    pub fn missing(&self, backlog: &Count) -> Missing {
        let owed = backlog.thin(self.supplier_share);
        let means = Pipeline {
            shop: self.shop_mean(),
            supplier: owed.mean(),
            transit: self.travelling,
            parts: 0.0,
        };
        let factors = self.add_own(owed);
        let distribution = factors.distribution();
        Missing { survival: Survival::new(&distribution), distribution, means, factors }
    }

    /// The mean of what is missing when the supplier is never short.
    pub fn own_mean(&self) -> f64 {
        self.shop_mean() + self.travelling
    }

    fn shop_mean(&self) -> f64 {
        match self.shop {
            InShop::Unlimited(mean) => mean,
            InShop::Queued(queue) => queue.mean(),
        }
    }

    /// What is missing when the supplier is never short.
    fn own_part(&self) -> Distribution {
        match self.shop {
            InShop::Unlimited(mean) => Distribution::poisson(self.travelling + mean),
            InShop::Queued(queue) => {
                Distribution::poisson(self.travelling).convolve(&queue.distribution())
            }
        }
    }

    fn add_own(&self, owed: Count) -> Count {
        match self.shop {
            InShop::Unlimited(mean) => owed.plus_poisson(self.travelling + mean),
            InShop::Queued(queue) => owed.plus_poisson(self.travelling).plus_queue(queue),
        }
    }
}

fn in_shop(problem: &Problem, row: usize, channels: impl Fn(usize) -> Option<u32>) -> InShop {
    let node = problem.system.node(row);
    let load = node.repairs * problem.point(row).mean_repair_time();
    let limited = node.shop.and_then(|shop| Some((shop as usize, channels(shop as usize)?)));
    let Some((index, channels)) = limited else { return InShop::Unlimited(load) };
    let shop = &problem.system.shops()[index];
    let queue = problem.queue(index, channels);
    InShop::Queued(queue.share(share(load, shop.load), share(node.repairs, shop.arrivals)))
}
