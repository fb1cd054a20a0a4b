//! Links parts to the assemblies whose repairs need them (Muckstadt's MOD-METRIC).

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::names::Numbering;
use super::network::Network;
use super::{DisjointSets, StockPoint, Violations};

/// An assembly that a point's item is part of.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Assembly {
    /// The assembly's name, as an item.
    pub item: String,
    /// The share of the assembly's repairs at this site that need a spare of the part.
    pub cause_probability: f64,
}

impl Assembly {
    /// The assembly `item`, of whose repairs this share needs the part.
    pub fn new(item: impl Into<String>, cause_probability: f64) -> Self {
        Self { item: item.into(), cause_probability }
    }
}

/// One of an assembly's parts, at the same site.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub(crate) row: u32,
    pub(crate) cause_probability: f64,
}

/// Empty for a system without assemblies.
#[derive(Clone, Debug, Default)]
pub(super) struct Breakdown {
    /// By the assembly's row, in order of name.
    pub(super) parts: HashMap<u32, Vec<Part>>,
    /// By item: the first item that assemblies link it to, or itself.
    leaders: Vec<usize>,
}

/// For each pair of an assembly's and a part's number, the first row that names it.
type Pairs = BTreeMap<(u32, u32), usize>;

impl Breakdown {
    /// Finds the links, and adds the demand along them to the `network`. Its linked trees then stand
    /// together, parts before their assemblies.
    pub(super) fn new(
        points: &[StockPoint],
        items: &Numbering,
        network: &mut Network,
    ) -> Result<Self, Violations> {
        if points.iter().all(|point| point.assemblies.is_empty()) {
            return Ok(Self::default());
        }
        let (parts, pairs) = link(points, items, network)?;
        let ranks = rank_items(points, items.len(), &pairs)?;
        let mut trees: Vec<u32> = (0..network.trees.len() as u32).collect();
        let item_of: Vec<usize> =
            trees.iter().map(|&tree| item_of(items, network, tree as usize)).collect();
        trees.sort_by_key(|&tree| ranks[item_of[tree as usize]]);

        for &tree in &trees {
            let places = network.trees[tree as usize].clone();
            network.add_demand(points, places.start as usize..places.end as usize);
            for row in places.map(|place| network.order[place as usize]) {
                let repairs = network.nodes[row as usize].repairs;
                for part in parts.get(&row).into_iter().flatten() {
                    network.nodes[part.row as usize].caused += repairs * part.cause_probability;
                }
            }
        }
        let mut sets = DisjointSets::new(items.len());
        pairs.keys().for_each(|&(whole, part)| sets.join(whole as usize, part as usize));
        let leaders: Vec<usize> = (0..items.len()).map(|item| sets.leader(item)).collect();
        trees.sort_by_key(|&tree| {
            let item = item_of[tree as usize];
            (leaders[item], Reverse(ranks[item]), tree)
        });
        network.reorder(&trees);
        let breakdown = Self { parts, leaders };
        breakdown.check(points, items, network, &pairs).map(|()| breakdown)
    }

    /// The trees of each item, or set of items that assemblies link, that has such a row.
    pub(super) fn trees_with(
        &self,
        items: &Numbering,
        network: &Network,
        is_such: impl Fn(usize) -> bool,
    ) -> Vec<Range<usize>> {
        let leader = |tree: usize| {
            let item = item_of(items, network, tree);
            self.leaders.get(item).copied().unwrap_or(item)
        };
        let trees: Vec<usize> = (0..network.trees.len()).collect();
        let has_such = |&tree: &usize| {
            network.rows(&network.trees[tree]).iter().any(|&row| is_such(row as usize))
        };
        let sets =
            trees.chunk_by(|&a, &b| leader(a) == leader(b)).filter(|set| set.iter().any(has_such));
        sets.map(|set| set[0]..set[0] + set.len()).collect()
    }

    fn check(
        &self,
        points: &[StockPoint],
        items: &Numbering,
        network: &Network,
        pairs: &Pairs,
    ) -> Result<(), Violations> {
        let mut faults = Violations::default();
        for &row in &network.order {
            let (assembly, item) = (&points[row as usize], items.rows[row as usize]);
            let parts = self.parts.get(&row).map_or(&[][..], Vec::as_slice);
            let total: f64 = parts.iter().map(|part| part.cause_probability).sum();
            if let Some(last) = parts.last().filter(|_| total > 1.0 + 1e-9) {
                let (label, total) = (assembly.label(), (total * 1e9).round() / 1e9);
                let cause = format_args!(
                    "{label}: the cause_probability of its parts adds up to {total}, but a repair \
                     needs at most one part, so it may be 1 at most"
                );
                faults.add(Some(last.row as usize), "assemblies", cause);
            }
            // Both lists are in order of name.
            let mut here = parts.iter().map(|part| items.rows[part.row as usize]);
            let mut anywhere = pairs.range((item, 0)..=(item, u32::MAX));
            let absent = anywhere.find(|((_, part), _)| here.next() != Some(*part));
            if let Some((_, &first)) = absent.filter(|_| network.nodes[row as usize].repairs > 0.0)
            {
                let (label, part, site) = (assembly.label(), &points[first].item, &assembly.site);
                let cause = format_args!(
                    "{label} is repaired there, but its part {part} has no row at {site} that names \
                     it as the assembly; add one, with a cause_probability of 0 if it is never needed"
                );
                faults.add(Some(row as usize), "assemblies", cause);
            }
        }
        faults.into_result()
    }
}

fn item_of(items: &Numbering, network: &Network, tree: usize) -> usize {
    items.rows[network.rows(&network.trees[tree])[0] as usize] as usize
}

fn link(
    points: &[StockPoint],
    items: &Numbering,
    network: &Network,
) -> Result<(HashMap<u32, Vec<Part>>, Pairs), Violations> {
    let place = |row: u32| (items.rows[row as usize], network.nodes[row as usize].site);
    let rows: HashMap<_, _> = network.order.iter().map(|&row| (place(row), row)).collect();
    let (mut parts, mut pairs) = (HashMap::<u32, Vec<Part>>::default(), Pairs::new());
    let mut faults = Violations::default();
    for &row in &network.order {
        let (point, (part, site)) = (&points[row as usize], place(row));
        for Assembly { item: name, cause_probability } in &point.assemblies {
            let Some(assembly) = items.get(name) else {
                let label = point.label();
                let cause = format_args!(
                    "{label}: assembly {name:?} is not an item; name the item that this one is \
                     part of, in the same case"
                );
                faults.add(Some(row as usize), "assemblies", cause);
                continue;
            };
            pairs.entry((assembly, part)).or_insert(row as usize);
            // A part's own maker never sees the assembly.
            if let Some(&whole) = rows.get(&(assembly, site)) {
                let part = Part { row, cause_probability: *cause_probability };
                parts.entry(whole).or_default().push(part);
            }
        }
    }
    faults.into_result().map(|()| (parts, pairs))
}

/// By item: a number above those of its assemblies (Kahn's algorithm).
fn rank_items(
    points: &[StockPoint],
    items: usize,
    pairs: &Pairs,
) -> Result<Vec<usize>, Violations> {
    let mut unranked_above = vec![0_u32; items];
    pairs.keys().for_each(|&(_, part)| unranked_above[part as usize] += 1);
    let mut ready: Vec<u32> =
        (0..items as u32).filter(|&item| unranked_above[item as usize] == 0).collect();
    let mut ranks = vec![0; items];
    while let Some(item) = ready.pop() {
        for (&(_, part), _) in pairs.range((item, 0)..=(item, u32::MAX)) {
            ranks[part as usize] = ranks[part as usize].max(ranks[item as usize] + 1);
            unranked_above[part as usize] -= 1;
            ready.extend((unranked_above[part as usize] == 0).then_some(part));
        }
    }
    let stuck = pairs.iter().filter(|((assembly, _), _)| unranked_above[*assembly as usize] > 0);
    let above: BTreeMap<_, _> = stuck.map(|(&(whole, part), &row)| (part, (whole, row))).collect();
    match above.keys().next() {
        None => Ok(ranks),
        Some(&start) => Err(name_circle(points, &above, start)),
    }
}

/// `above` gives each item in or below a circle an assembly that is so too, and the row that says it.
fn name_circle(
    points: &[StockPoint],
    above: &BTreeMap<u32, (u32, usize)>,
    start: u32,
) -> Violations {
    const MOST_NAMED: usize = 6;
    let inside = (0..above.len()).fold(start, |item, _| above[&item].0);
    let circle =
        std::iter::successors(Some(inside), |item| Some(above[item].0).filter(|&it| it != inside));
    let name = |item: u32| points[above[&item].1].item.as_str();
    let mut names: Vec<&str> = circle.take(MOST_NAMED + 1).map(name).collect();
    names.iter_mut().skip(MOST_NAMED).for_each(|last| *last = "…");
    names.push(name(inside));
    let (row, mut faults) = (above[&inside].1, Violations::default());
    let (label, path) = (points[row].label(), names.join(" → "));
    let cause = format_args!("{label}: its assemblies form a circle: {path}");
    faults.add(Some(row), "assemblies", cause);
    faults
}
