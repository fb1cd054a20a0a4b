//! The fleet's availability at chosen places on the frontier.
//!
//! A site's availability is a product over items, so its logarithm is a sum. Each tree adds its term
//! where a holding begins and takes it off where it ends, and a running sum down the checkpoints
//! gives the rest. The terms are fixed-point, so they add up the same in any order.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use multiversion::multiversion;

use super::holdings::{self, Holding, Wanted};
use super::item::Item;
use super::merge::Frontier;
use crate::model::{Limit, System};
use crate::solver::context::{Context, is_tiny};
use crate::solver::family::Family;
use crate::solver::measures::{LEAST_LOG, log_of_most};

/// The tables of all threads together hold about this many sums.
pub(super) const TABLE_CELLS: usize = 1 << 24;

/// Up to `most` places, evenly spread from the first of `places` to the last.
pub(super) fn spread(first: usize, last: usize, most: usize) -> Vec<usize> {
    let gaps = (last - first).min(most - 1);
    (0..=gaps).map(|gap| first + (last - first) * gap / gaps.max(1)).collect()
}

/// The availability at each of the rising `places`. The system must have a fleet.
pub(super) fn availability(
    frontier: &Frontier,
    places: &[usize],
    context: &mut Context,
) -> Result<Vec<f64>, Limit> {
    let system = frontier.problem.system;
    let fleet = Fleet::new(system);
    let arrivals = Arrivals::new(frontier, places);
    let threads = if is_tiny(system) { 1 } else { rayon::current_num_threads() };
    let rows = (TABLE_CELLS / threads.min(system.tree_count()) / fleet.sizes.len()).max(1);
    context.begin("working out availability", system.points().len() * places.len().div_ceil(rows));
    let mut availability = Vec::with_capacity(places.len());
    for first in (0..places.len()).step_by(rows) {
        let window = first as u32..(first + rows).min(places.len()) as u32;
        let tables = fill_tables(frontier, &fleet, &arrivals, &window, context)?;
        fleet.sum_up(&tables, window.len(), &mut availability);
    }
    Ok(availability)
}

/// The changes in each site's logarithm at each checkpoint of `window`, split over several tables.
fn fill_tables(
    frontier: &Frontier,
    fleet: &Fleet,
    arrivals: &Arrivals,
    window: &Range<u32>,
    context: &mut Context,
) -> Result<Vec<Vec<i64>>, Limit> {
    let (system, width) = (frontier.problem.system, fleet.sizes.len());
    let idle = Mutex::new(Vec::new());
    let idle_tables = || idle.lock().unwrap_or_else(PoisonError::into_inner);
    let work = |tree: usize, context: &mut Context| {
        let item = Item::new(frontier.problem, tree);
        let mut ledger = Ledger::new(fleet, system, &item.family);
        let reused = idle_tables().pop();
        let mut table = reused.unwrap_or_else(|| vec![0; (window.len() + 1) * width]);
        let mut add = |holdings: &[Holding]| ledger.note(holdings, &mut table);
        let wanted = arrivals.wanted(frontier, tree, window);
        holdings::list(&item, 0, &item.family.top_pipeline(0), &wanted, context, &mut add)?;
        ledger.enter(&mut table);
        idle_tables().push(table);
        Ok(())
    };
    context.each_tree(system, 0..system.tree_count(), work, |_, ()| {})?;
    Ok(idle.into_inner().unwrap_or_else(PoisonError::into_inner))
}

/// The sites that operate systems.
struct Fleet {
    /// By site: its place in `sizes`.
    columns: Vec<Option<usize>>,
    sizes: Vec<f64>,
    total: f64,
    /// A logarithm of 1 in fixed point: as large as lets no sum overflow.
    unit: f64,
}

impl Fleet {
    fn new(system: &System) -> Self {
        let mut sizes = Vec::new();
        let columns = system.sites().iter().map(|site| {
            sizes.push(f64::from(site.fleet_size?));
            Some(sizes.len() - 1)
        });
        let columns = columns.collect();
        let unit = 2f64.powi(55) / system.item_count().next_power_of_two() as f64;
        Self { columns, total: sizes.iter().sum(), sizes, unit }
    }

    /// The place in `sizes` of the row's site.
    fn column(&self, system: &System, row: usize) -> Option<usize> {
        self.columns[system.node(row).site as usize]
    }

    fn sum_up(&self, tables: &[Vec<i64>], rows: usize, availability: &mut Vec<f64>) {
        let width = self.sizes.len();
        let (mut logs, mut available) = (vec![0; width], self.sizes.clone());
        for row in 0..rows {
            for column in 0..width {
                let change: i64 = tables.iter().map(|table| table[row * width + column]).sum();
                if change != 0 {
                    logs[column] += change;
                    let log = logs[column] as f64 / self.unit;
                    let share = if log > LEAST_LOG { log.exp().min(1.0) } else { 0.0 };
                    available[column] = self.sizes[column] * share;
                }
            }
            availability.push(available.iter().sum::<f64>() / self.total);
        }
    }
}

/// Enters one tree's holdings in a table.
struct Ledger<'a> {
    fleet: &'a Fleet,
    /// By point: its site's column, 1/(N·q) and q. Both numbers are 0 without a fleet.
    sites: Vec<(usize, f64, f64)>,
    /// By holding that is not entered yet: the share of the installed units that is missing, q,
    /// and the cells in which it begins and ends.
    shares: Vec<f64>,
    quantities: Vec<f64>,
    cells: Vec<[u32; 2]>,
    terms: Vec<i64>,
}

impl<'a> Ledger<'a> {
    /// Enough for the processor to fetch many of the table's scattered cells at once.
    const BATCH: usize = 512;

    fn new(fleet: &'a Fleet, system: &System, family: &Family) -> Self {
        let sites = family.points.iter().map(|point| {
            let quantity = point.spec.quantity();
            let column = fleet.column(system, point.row);
            column.map_or((0, 0.0, 0.0), |column| {
                (column, (fleet.sizes[column] * quantity).recip(), quantity)
            })
        });
        Self {
            fleet,
            sites: sites.collect(),
            shares: Vec::with_capacity(2 * Self::BATCH),
            quantities: Vec::with_capacity(2 * Self::BATCH),
            cells: Vec::with_capacity(2 * Self::BATCH),
            terms: Vec::new(),
        }
    }

    fn note(&mut self, holdings: &[Holding], table: &mut [i64]) {
        let (sites, width) = (&self.sites, self.fleet.sizes.len() as u32);
        self.shares.extend(holdings.iter().map(|held| held.backorders * sites[held.at].1));
        self.quantities.extend(holdings.iter().map(|held| sites[held.at].2));
        self.cells.extend(holdings.iter().map(|Holding { at, span, .. }| {
            [span.start, span.end].map(|row| row * width + sites[*at].0 as u32)
        }));
        if self.cells.len() >= Self::BATCH {
            self.enter(table);
        }
    }

    fn enter(&mut self, table: &mut [i64]) {
        self.terms.resize(self.cells.len(), 0);
        log_terms(&mut self.terms, &self.shares, &self.quantities, self.fleet.unit);
        for (&[begins, ends], term) in self.cells.iter().zip(&self.terms) {
            table[begins as usize] += term;
            table[ends as usize] -= term;
        }
        self.shares.clear();
        self.quantities.clear();
        self.cells.clear();
    }
}

/// Each q·ln(1 − x) in fixed point. A frontier takes millions of these, nearly all with a small x.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vbmi2", "x86_64+avx2"))]
fn log_terms(terms: &mut [i64], shares: &[f64], quantities: &[f64], unit: f64) {
    const SMALL: f64 = 0.25;
    let fixed = |log: f64| (if log > LEAST_LOG { log } else { LEAST_LOG } * unit) as i64;
    let inputs = || shares.iter().zip(quantities);
    let mut any_large = false;
    for (term, (&x, quantity)) in terms.iter_mut().zip(inputs()) {
        *term = fixed(quantity * log_of_most(x));
        any_large |= x > SMALL;
    }
    if any_large {
        for (term, (x, quantity)) in terms.iter_mut().zip(inputs()).filter(|it| *it.1.0 > SMALL) {
            *term = fixed(quantity * (-x.min(1.0)).ln_1p());
        }
    }
}

/// For each vertex of each tree, the first checkpoint at or after the step to it.
struct Arrivals(Vec<Vec<u32>>);

impl Arrivals {
    fn new(frontier: &Frontier, places: &[usize]) -> Self {
        let never = places.len() as u32;
        let hulls = frontier.hulls.iter();
        let mut arrivals: Vec<_> = hulls.map(|hull| vec![never; hull.len()]).collect();
        arrivals.iter_mut().for_each(|vertices| vertices[0] = 0);
        let mut previous = 0;
        for (checkpoint, &place) in (0..).zip(places) {
            for step in &frontier.steps[previous..place] {
                arrivals[step.tree()][step.vertex()] = checkpoint;
            }
            previous = place;
        }
        Self(arrivals)
    }

    /// The tree's vertices that hold at some checkpoint of `window`, with spans counted from its start.
    fn wanted(&self, frontier: &Frontier, tree: usize, window: &Range<u32>) -> Vec<Wanted> {
        let inside = |&checkpoint: &u32| checkpoint.clamp(window.start, window.end) - window.start;
        let starts = self.0[tree].iter().map(inside);
        let ends = starts.clone().skip(1).chain([window.end - window.start]);
        let spans = starts.zip(ends).map(|(start, end)| start..end);
        let wanted = frontier.hulls[tree].iter().zip(spans);
        wanted
            .filter(|(_, span)| !span.is_empty())
            .map(|(&vertex, span)| Wanted { vertex, span })
            .collect()
    }
}
