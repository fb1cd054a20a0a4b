//! Splits a system into families, which share no shop, pool or part and so run apart.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::model::{DisjointSets, StockPoint, System, Violations};

/// Some of a system's points, as a system of their own.
pub(super) struct Family<'a> {
    pub(super) system: Cow<'a, System>,
    /// By row: the row in the whole.
    pub(super) rows: Vec<u32>,
}

impl<'a> Family<'a> {
    pub(super) fn whole(system: &'a System) -> Self {
        Self { system: Cow::Borrowed(system), rows: (0..system.points().len() as u32).collect() }
    }

    /// In order of name.
    pub(super) fn all(whole: &'a System) -> Result<Vec<Self>, Violations> {
        let leaders = leaders(whole);
        let mut trees: Vec<usize> = (0..whole.tree_count()).collect();
        trees.sort_by_key(|&tree| leaders[tree]);
        if leaders.iter().all(|&leader| leader == 0) {
            return Ok(vec![Self::whole(whole)]);
        }
        let families = trees.chunk_by(|&a, &b| leaders[a] == leaders[b]).map(|trees| {
            let rows: Vec<u32> = trees.iter().flat_map(|&tree| whole.tree(tree)).copied().collect();
            let points = rows.iter().map(|&row| on_its_own(whole, row as usize)).collect();
            Ok(Self { system: Cow::Owned(System::new(points, whole.time_unit())?), rows })
        });
        families.collect()
    }

    /// By the family's site: the site in the `whole`.
    pub(super) fn sites(&self, whole: &System) -> impl Iterator<Item = usize> {
        let rows = self.system.sites().iter().map(|site| self.rows[site.row as usize]);
        rows.map(|row| whole.node(row as usize).site as usize)
    }
}

/// The point, with the values that it may have left to another family's rows.
fn on_its_own(whole: &System, row: usize) -> StockPoint {
    let (mut point, node) = (whole.points()[row].clone(), whole.node(row));
    point.history = None;
    point.fleet_size = whole.sites()[node.site as usize].fleet_size;
    if let Some(shop) = node.shop.map(|shop| &whole.shops()[shop as usize]) {
        (point.channels, point.channel_cost) = (shop.channels, shop.channel_cost);
    }
    point
}

/// By tree: the first tree of its family.
fn leaders(system: &System) -> Vec<usize> {
    let mut trees = vec![0; system.points().len()];
    let mut by_item = HashMap::default();
    for tree in 0..system.tree_count() {
        system.tree(tree).iter().for_each(|&row| trees[row as usize] = tree);
        by_item.insert(system.points()[system.tree(tree)[0] as usize].item.as_str(), tree);
    }
    let mut sets = DisjointSets::new(system.tree_count());
    let shared = system.shops().iter().map(|shop| &shop.users).chain(system.pools());
    for pair in shared.flat_map(|rows| rows.windows(2)) {
        sets.join(trees[pair[0] as usize], trees[pair[1] as usize]);
    }
    for (row, point) in system.points().iter().enumerate() {
        let parts = system.parts(row).iter().map(|part| trees[part.row as usize]);
        // A family must hold every item that its rows name, to be a sound system.
        let named = point.assemblies.iter().map(|assembly| by_item[assembly.item.as_str()]);
        parts.chain(named).for_each(|other| sets.join(trees[row], other));
    }
    (0..system.tree_count()).map(|tree| sets.leader(tree)).collect()
}
