//! A system whose structure is sound.

use std::ops::Range;

use rayon::prelude::*;

use super::assembly::Breakdown;
use super::names::Numbering;
use super::network::Network;
use super::shop::{self, Agreement};
use super::targets::{self, Group};
use super::{
    MAX_STOCK_POINTS, Node, Part, Service, Shop, StockPoint, Violations, name_fault, pool,
};

/// Stock points, linked into supply trees and shops.
///
/// Whether its shops can keep up depends on the question, so the solver checks that.
#[derive(Clone, Debug)]
pub struct System {
    time_unit: String,
    points: Vec<StockPoint>,
    network: Network,
    breakdown: Breakdown,
    pools: Vec<Vec<u32>>,
    /// In rising order.
    linked: Vec<Range<usize>>,
    shops: Vec<Shop>,
    sites: Vec<Site>,
    groups: Vec<Group>,
    item_count: usize,
}

/// What the items at one site share.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    /// The first row at the site.
    pub(crate) row: u32,
    pub(crate) fleet_size: Option<u32>,
    pub(crate) targets: Service,
}

impl System {
    /// Checks and links the points. `time_unit`, such as `"day"`, only words messages and may be
    /// empty.
    pub fn new(points: Vec<StockPoint>, time_unit: &str) -> Result<Self, Violations> {
        check_rows(&points, time_unit)?;
        let items = Numbering::new(points.iter().map(|point| point.item.as_str()));
        let site_names = Numbering::new(points.iter().map(|point| point.site.as_str()));
        let mut network = Network::new(&points, &items, &site_names)?;
        let breakdown = Breakdown::new(&points, &items, &mut network)?;
        let pools = pool::gather(&points, &mut network)?;
        let linked = breakdown.trees_with(&items, &network, |row| {
            network.nodes[row].caused > 0.0 || has_bypass(&points[row], &network.nodes[row])
        });
        let shops = shop::gather(&points, &mut network)?;
        let sites = gather_sites(&points, &site_names)?;
        let groups = targets::gather_groups(&points, &mut network)?;
        let (time_unit, item_count) = (time_unit.to_owned(), items.len());
        Ok(Self {
            time_unit,
            points,
            network,
            breakdown,
            pools,
            linked,
            shops,
            sites,
            groups,
            item_count,
        })
    }

    /// The points, in the order given.
    pub fn points(&self) -> &[StockPoint] {
        &self.points
    }

    pub(crate) fn time_unit(&self) -> &str {
        &self.time_unit
    }

    pub(crate) fn node(&self, row: usize) -> &Node {
        &self.network.nodes[row]
    }

    /// The rows that order from `row`, in order of name.
    pub(crate) fn children(&self, row: usize) -> &[u32] {
        self.network.children(row)
    }

    /// An item has one tree for each of its tops. Trees are in order of item, then of top, except that
    /// an assembly's follow those of its parts.
    pub(crate) fn tree_count(&self) -> usize {
        self.network.trees.len()
    }

    /// A tree's rows, breadth first from its top.
    pub(crate) fn tree(&self, index: usize) -> &[u32] {
        self.network.rows(&self.network.trees[index])
    }

    /// Every row, tree after tree. Sums taken in this order do not depend on that of the input.
    pub(crate) fn order(&self) -> &[u32] {
        &self.network.order
    }

    /// Every row, each before the supplier and the parts that it passes demand to.
    pub(crate) fn demand_order(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.order().iter().rev().map(|&row| row as usize)
    }

    /// The rows of `tree` and of all later ones.
    pub(crate) fn rows_from(&self, tree: usize) -> &[u32] {
        &self.order()[self.network.trees[tree].start as usize..]
    }

    /// Whether it has sub-assemblies, a pool or emergency supply.
    pub(crate) fn has_links(&self) -> bool {
        !self.linked.is_empty()
    }

    /// The trees that go with `tree`, if its item has any of those features.
    pub(crate) fn linked_trees(&self, tree: usize) -> Option<Range<usize>> {
        let next = self.linked.get(self.linked.partition_point(|trees| trees.end <= tree));
        next.filter(|trees| trees.contains(&tree)).cloned()
    }

    /// The parts that the repairs at `row` may need, in order of name.
    pub(crate) fn parts(&self, row: usize) -> &[Part] {
        self.breakdown.parts.get(&(row as u32)).map_or(&[], Vec::as_slice)
    }

    /// The rows of each pool in which a unit can be lent.
    pub(crate) fn pools(&self) -> &[Vec<u32>] {
        &self.pools
    }

    /// Whether the row is in a pool, or has emergency supply for its failures.
    pub(crate) fn has_bypass(&self, row: usize) -> bool {
        has_bypass(&self.points[row], self.node(row))
    }

    pub(crate) fn shops(&self) -> &[Shop] {
        &self.shops
    }

    /// In order of name.
    pub(crate) fn sites(&self) -> &[Site] {
        &self.sites
    }

    /// In order of name.
    pub(crate) fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub(crate) fn item_count(&self) -> usize {
        self.item_count
    }
}

fn has_bypass(point: &StockPoint, node: &Node) -> bool {
    node.is_pooled || (point.failure_rate > 0.0 && point.emergency_time.is_some())
}

fn check_rows(points: &[StockPoint], time_unit: &str) -> Result<(), Violations> {
    if !(1..=MAX_STOCK_POINTS).contains(&points.len()) {
        let count = points.len();
        let cause = format!("a system needs 1 to {MAX_STOCK_POINTS} stock points, but has {count}");
        return Err(Violations::one("system.stock_points", cause));
    }
    let mut faults = Violations::default();
    if let Some(cause) = name_fault(time_unit, 32) {
        faults.add(None, "system.time_unit", cause);
    }
    // Nearly every system is sound, and that much can be found out in any order.
    let is_faulty = |point: &StockPoint| {
        let mut own = Violations::default();
        point.check(0, &mut own);
        own.count() > 0
    };
    let first = points.par_iter().with_min_len(1 << 15).position_first(is_faulty);
    for (index, point) in points.iter().enumerate().skip(first.unwrap_or(points.len())) {
        point.check(index, &mut faults);
    }
    faults.into_result()
}

fn gather_sites(points: &[StockPoint], names: &Numbering) -> Result<Vec<Site>, Violations> {
    let mut faults = Violations::default();
    let unseen = Site { row: u32::MAX, fleet_size: None, targets: Service::default() };
    let mut sites = vec![unseen; names.len()];
    for (row, point) in points.iter().enumerate() {
        let site = &mut sites[names.rows[row] as usize];
        site.row = site.row.min(row as u32);
        let mut agreement = Agreement { row, point, others: "at this site", faults: &mut faults };
        agreement.settle("fleet_size", &mut site.fleet_size, point.fleet_size);
        site.targets.agree_at_site(&mut agreement);
    }
    faults.into_result().map(|()| sites)
}
