//! Links stock points to their suppliers, and works out the demand that flows along the links.

use std::ops::Range;

use super::names::Numbering;
use super::{StockPoint, Violations};

/// Recursion over a tree stays well within a thread's stack.
const MAX_DEPTH: usize = 256;

/// A stock point's place in the network. Points are known by their row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub(crate) supplier: Option<u32>,
    /// Index into the system's sites.
    pub(crate) site: u32,
    /// Index into the system's shops. Unset where nothing is repaired.
    pub(crate) shop: Option<u32>,
    /// Index into the system's groups.
    pub(crate) group: Option<u32>,
    /// Own failures, the orders of the points below, and `caused`, per unit of time.
    pub(crate) demand: f64,
    /// Spares that the repairs of its assemblies need.
    pub(crate) caused: f64,
    /// Whether it is in a pool in which a unit can be lent.
    pub(crate) is_pooled: bool,
    /// The part of `demand` repaired here.
    pub(crate) repairs: f64,
    /// The rest, ordered from the supplier or bought new.
    pub(crate) orders: f64,
    /// Whether any of its demand comes in batches or at an unsure rate.
    pub(crate) is_lumpy: bool,
    /// Whether any comes in batches.
    pub(super) has_batches: bool,
    children: Range<u32>,
}

/// The supply trees. Trees and siblings are in order of name, so that sums and ties come out the
/// same in any order of the rows.
#[derive(Clone, Debug)]
pub(super) struct Network {
    pub(super) nodes: Vec<Node>,
    /// Tree after tree, each breadth first.
    pub(super) order: Vec<u32>,
    /// Each tree's part of `order`.
    pub(super) trees: Vec<Range<u32>>,
}

impl Network {
    pub(super) fn new(
        points: &[StockPoint],
        items: &Numbering,
        sites: &Numbering,
    ) -> Result<Self, Violations> {
        let mut by_name: Vec<u32> = (0..points.len() as u32).collect();
        by_name
            .sort_unstable_by_key(|&row| (items.rows[row as usize], sites.rows[row as usize], row));
        let nodes = find_suppliers(points, items, sites, &by_name)?;
        let mut network = Self::grow_trees(points, nodes, &by_name)?;
        network.add_demand(points, 0..points.len());
        Ok(network)
    }

    pub(super) fn children(&self, row: usize) -> &[u32] {
        self.rows(&self.nodes[row].children)
    }

    pub(super) fn rows(&self, part: &Range<u32>) -> &[u32] {
        &self.order[part.start as usize..part.end as usize]
    }

    /// Puts the trees in another order.
    pub(super) fn reorder(&mut self, trees: &[u32]) {
        let (mut order, mut places) = (Vec::with_capacity(self.order.len()), Vec::new());
        for old in trees.iter().map(|&tree| self.trees[tree as usize].clone()) {
            let start = order.len() as u32;
            let moved =
                |range: &Range<u32>| range.start - old.start + start..range.end - old.start + start;
            for &row in &self.order[old.start as usize..old.end as usize] {
                self.nodes[row as usize].children = moved(&self.nodes[row as usize].children);
                order.push(row);
            }
            places.push(moved(&old));
        }
        (self.order, self.trees) = (order, places);
    }

    fn grow_trees(
        points: &[StockPoint],
        mut nodes: Vec<Node>,
        by_name: &[u32],
    ) -> Result<Self, Violations> {
        const NONE: u32 = u32::MAX;
        let mut first_child = vec![NONE; nodes.len()];
        let mut next_sibling = vec![NONE; nodes.len()];
        for &row in by_name.iter().rev() {
            if let Some(supplier) = nodes[row as usize].supplier {
                next_sibling[row as usize] =
                    std::mem::replace(&mut first_child[supplier as usize], row);
            }
        }

        let mut faults = Violations::default();
        let mut depths = vec![0; nodes.len()];
        let (mut order, mut trees) = (Vec::with_capacity(nodes.len()), Vec::new());
        for &top in by_name.iter().filter(|&&row| points[row as usize].supplier.is_empty()) {
            let start = order.len();
            order.push(top);
            depths[top as usize] = 1;
            let mut next = start;
            while let Some(row) = order.get(next).map(|&row| row as usize) {
                let first = order.len() as u32;
                let mut child = first_child[row];
                while child != NONE {
                    order.push(child);
                    depths[child as usize] = depths[row] + 1;
                    child = next_sibling[child as usize];
                }
                nodes[row].children = first..order.len() as u32;
                if depths[row] == MAX_DEPTH + 1 {
                    let label = points[row].label();
                    let cause = format_args!("{label}: a tree may have {MAX_DEPTH} tiers at most");
                    faults.add(Some(row), "supplier", cause);
                }
                next += 1;
            }
            trees.push(start as u32..order.len() as u32);
        }
        if order.len() < nodes.len() {
            report_cycles(points, &nodes, &depths, &mut faults);
        }
        faults.into_result().map(|()| Self { nodes, order, trees })
    }

    /// `trees` is the part of `order` that some whole trees take.
    pub(super) fn add_demand(&mut self, points: &[StockPoint], trees: Range<usize>) {
        for position in trees.rev() {
            let row = self.order[position] as usize;
            let below: f64 =
                self.children(row).iter().map(|&child| self.nodes[child as usize].orders).sum();
            let children = self.children(row).iter().map(|&child| &self.nodes[child as usize]);
            let (lumpy_below, batches_below) = (children.filter(|child| child.orders > 0.0))
                .fold((false, false), |any, it| (any.0 || it.is_lumpy, any.1 || it.has_batches));
            let (point, node) = (&points[row], &mut self.nodes[row]);
            node.is_lumpy = lumpy_below || !point.is_poisson();
            node.has_batches = batches_below || (!point.is_poisson() && point.lumpiness() > 1.0);
            // Adding 0 turns a -0 into 0.
            node.demand = point.failure_rate + below + node.caused;
            node.repairs = node.demand * point.local_share() + 0.0;
            node.orders = node.demand * (1.0 - point.local_share());
        }
    }
}

fn find_suppliers(
    points: &[StockPoint],
    items: &Numbering,
    sites: &Numbering,
    by_name: &[u32],
) -> Result<Vec<Node>, Violations> {
    let site_of = |row: u32| sites.rows[row as usize];
    let mut nodes: Vec<Node> =
        sites.rows.iter().map(|&site| Node { site, ..Node::default() }).collect();
    let mut faults = Violations::default();
    for item in by_name.chunk_by(|&a, &b| items.rows[a as usize] == items.rows[b as usize]) {
        for pair in item.windows(2).filter(|pair| site_of(pair[0]) == site_of(pair[1])) {
            let label = points[pair[1] as usize].label();
            faults.add(Some(pair[1] as usize), "site", format_args!("{label} is listed twice"));
        }
        for row in item.iter().map(|&row| row as usize) {
            let point = &points[row];
            if point.supplier.is_empty() {
                continue;
            }
            nodes[row].supplier = sites
                .get(&point.supplier)
                .and_then(|site| item.binary_search_by_key(&site, |&row| site_of(row)).ok())
                .map(|position| item[position]);
            if nodes[row].supplier.is_none() {
                let (label, supplier) = (point.label(), &point.supplier);
                let scope = if point.item.is_empty() { "" } else { " for this item" };
                let cause = format_args!(
                    "{label}: supplier {supplier:?} is not a site{scope}; name the site that \
                     resupplies this one, in the same case, or none at the top of the tree"
                );
                faults.add(Some(row), "supplier", cause);
            }
        }
    }
    faults.into_result().map(|()| nodes)
}

/// Names each cycle once. A point that no top reaches has depth 0, and leads into a cycle.
fn report_cycles(points: &[StockPoint], nodes: &[Node], depths: &[usize], faults: &mut Violations) {
    const MOST_NAMED: usize = 6;
    let supplier = |row: usize| nodes[row].supplier.map_or(row, |supplier| supplier as usize);
    let mut walked_from = vec![None; nodes.len()];
    for start in (0..nodes.len()).filter(|&row| depths[row] == 0) {
        let mut row = start;
        while walked_from[row].is_none() {
            walked_from[row] = Some(start);
            row = supplier(row);
        }
        if walked_from[row] == Some(start) {
            let cycle = std::iter::successors(Some(row), |&at| {
                Some(supplier(at)).filter(|&next| next != row)
            });
            let mut names: Vec<&str> =
                cycle.take(MOST_NAMED + 1).map(|at| points[at].site.as_str()).collect();
            if let Some(last) = names.get_mut(MOST_NAMED) {
                *last = "…";
            }
            names.push(&points[row].site);
            let (label, path) = (points[row].label(), names.join(" → "));
            let cause = format_args!("{label}: its suppliers form a cycle: {path}");
            faults.add(Some(row), "supplier", cause);
        }
    }
}
