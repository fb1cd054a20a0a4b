//! Finds the narrow band of slopes in which each supplier level can touch the hull.
//!
//! Put a price λ on money. A level's least λ·investment + backorders, f(λ), takes every unit steeper
//! than λ, so a histogram of its slopes gives f on a whole grid without sorting. Between two grid
//! points f is concave, so it lies above its chord. The hull's own f lies below the lines of the two
//! plans that are best at those points. A level whose chord stays above both is out of the running.

use std::ops::RangeInclusive;

use multiversion::multiversion;

use super::grid::{BUCKETS, Grid, Histogram};
use super::hull::Vertex;
use super::item::{Supplier, price};
use crate::model::Limit;
use crate::probability::Level;
use crate::solver::context::Context;

/// What a first pass over a supplier's levels has found out.
pub(super) struct Survey {
    lowest: u32,
    least_slope: f64,
    /// By level. Unset as a whole: every level is in the running at every slope.
    bands: Option<Vec<Option<RangeInclusive<f64>>>>,
    /// Each level's plan with the least stock below it.
    pub starts: Vec<Vertex>,
    /// Plans known to be on the hull, by rising investment.
    pub outline: Vec<Vertex>,
}

impl Survey {
    pub fn new(supplier: &Supplier, context: &Context) -> Result<Self, Limit> {
        let (lowest, least_slope) = (*supplier.levels.start(), supplier.item.least_slope);
        let mut survey = Self { lowest, least_slope, bands: None, starts: vec![], outline: vec![] };
        let steepest = supplier.leaves.iter().map(|leaf| leaf.value).fold(0.0, f64::max);
        // A branch's steps cost as much to list as to use.
        if !supplier.echelon.others.is_empty() || least_slope >= steepest / 2.0 {
            return Ok(survey);
        }
        let all_free = supplier.leaves.iter().all(|leaf| leaf.is_free);
        let highest =
            if all_free { highest_useful(supplier, context)? } else { *supplier.levels.end() };
        let mut values = Values::new(supplier, steepest, (highest - lowest) as usize + 1);
        supplier.each_level::<Limit>(
            |stock| stock <= highest,
            context,
            |level| {
                let start =
                    if all_free { Some(values.add_free(level)) } else { values.add_limited(level) };
                survey.starts.extend(start);
                Ok(())
            },
        )?;
        let mut bands = vec![None; supplier.levels.clone().count()];
        for (start, band) in survey.starts.iter().zip(values.bands()) {
            bands[(start.level - lowest) as usize] = band;
        }
        survey.starts.reverse();
        Ok(Self { bands: Some(bands), outline: values.outline(), ..survey })
    }

    pub fn band(&self, stock: u32) -> Option<RangeInclusive<f64>> {
        match &self.bands {
            Some(bands) => bands[(stock - self.lowest) as usize].clone(),
            None => Some(self.least_slope..=f64::INFINITY),
        }
    }
}

/// The highest level that can touch the hull, found by sweeping down from the top.
///
/// One more unit at the supplier saves at most Σ ΔQ·λ/max(slope, λ) over the units below it, where ΔQ
/// is the fall in a unit's saving. As a share of λ that is largest at the least slope, and with each
/// unit's slope taken under a supplier that is never short. Where it is below the unit's price, the
/// level beneath is better at every λ.
fn highest_useful(supplier: &Supplier, context: &Context) -> Result<u32, Limit> {
    let (item, leaves) = (supplier.item, &supplier.leaves);
    let weights = supplier.echelon.layout().by_cell(|column| leaves[column].weight);
    let values = supplier.echelon.layout().by_cell(|column| leaves[column].value);
    // How much of each cell's ΔQ is forgiven, since the unit is bought anyway.
    let mut levels = supplier.echelon.descend(&item.family, supplier.pipeline);
    let cells = levels.never_short().cells.iter().zip(values).zip(weights);
    let forgiven = cells.map(|((saving, value), weight)| {
        weight * (1.0 - item.least_slope / (saving * value)).max(0.0)
    });
    let forgiven: Vec<f64> = forgiven.collect();
    let owed_weight = supplier.owed_weight();
    let worth = item.least_slope * price(&item.family.points[supplier.at]) - 2.0 * item.noise;
    let (mut highest, mut above) = (*supplier.levels.end(), None);
    let stopped = supplier.each_level::<Option<Limit>>(
        |_| true,
        context,
        |level| {
            let backorders = supplier.own(level.stock).1 + supplier.owed(level, owed_weight);
            let exposed = backorders - dot(level.cells, &forgiven);
            if above.replace(exposed).is_some_and(|above| exposed - above >= worth) {
                return Err(None);
            }
            highest = level.stock;
            Ok(())
        },
    );
    stopped.err().flatten().map_or(Ok(highest), Err)
}

/// Sums in eight fixed lanes, which every instruction set rounds alike.
#[multiversion(targets("x86_64+avx2"))]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// f(λ) on the grid, for each feasible level from the highest down.
struct Values<'a> {
    supplier: &'a Supplier<'a>,
    grid: Grid,
    histogram: Histogram,
    /// The leaves' backorders with no stock: a fixed part, and one for each of the supplier's.
    unstocked: (f64, f64),
    noise: f64,
    rows: Vec<f64>,
    /// At each slope: the least f, and the investment of the plan that has it.
    least: Vec<f64>,
    investments: Vec<f64>,
}

impl<'a> Values<'a> {
    fn new(supplier: &'a Supplier, steepest: f64, levels: usize) -> Self {
        let leaves = &supplier.leaves;
        let prices = supplier.echelon.layout().by_cell(|column| leaves[column].price);
        let values = supplier.echelon.layout().by_cell(|column| leaves[column].value / steepest);
        let grid = Grid::new(steepest, supplier.item.least_slope, prices, values);
        let own = leaves
            .iter()
            .enumerate()
            .map(|(column, leaf)| leaf.weight * supplier.echelon.layout().own_mean_of(column));
        let width = grid.slopes.len();
        Self {
            supplier,
            grid,
            histogram: [[0.0; 2]; _],
            unstocked: (own.sum(), supplier.owed_weight()),
            noise: supplier.item.noise,
            rows: Vec::with_capacity(levels * width),
            least: vec![f64::MAX; width],
            investments: vec![0.0; width],
        }
    }

    /// Adds a level at which every unit is on margin, and returns its first plan.
    fn add_free(&mut self, level: &Level) -> Vertex {
        let (investment, own) = self.supplier.own(level.stock);
        let backorders = own + self.unstocked.0 + self.supplier.owed(level, self.unstocked.1);
        self.add(Vertex::start(level.stock, (investment, backorders)), level.cells)
    }

    /// The same where floors and limits force some units and bar others. Unset: it has no plan.
    fn add_limited(&mut self, level: &Level) -> Option<Vertex> {
        let mut start = Vertex::start(level.stock, self.supplier.own(level.stock));
        let mut on_offer = vec![0.0; level.cells.len()];
        for (column, leaf) in self.supplier.leaves.iter().enumerate() {
            let shelf = leaf.shelf(level, column)?;
            start.investment += leaf.price * f64::from(shelf.stock);
            start.backorders += leaf.weight * shelf.backorders;
            on_offer[self.supplier.echelon.layout().cells_of(column)][..shelf.savings.len()]
                .copy_from_slice(shelf.savings);
        }
        Some(self.add(start, &on_offer))
    }

    fn add(&mut self, start: Vertex, savings: &[f64]) -> Vertex {
        self.grid.fill(&mut self.histogram, savings);
        let mut plan = [start.investment, -start.backorders];
        for sums in &mut self.histogram[..self.grid.slopes.len()] {
            (*sums, plan) = (plan, [plan[0] + sums[0], plan[1] + sums[1]]);
        }
        add_row(self);
        start
    }

    /// For each row, the slopes from the first to the last bucket in which it may be the best.
    fn bands(&self) -> impl Iterator<Item = Option<RangeInclusive<f64>>> {
        let slopes = &self.grid.slopes;
        let crossings: (Vec<f64>, Vec<f64>) =
            (0..slopes.len() - 1).map(|bucket| self.crossing(bucket)).unzip();
        self.rows.chunks_exact(slopes.len()).map(move |row| {
            let (first, last) = contested(row, &self.least, &crossings.0, &crossings.1)?;
            let steepest = if first == 0 { f64::INFINITY } else { slopes[first] };
            Some(slopes[last + 1]..=steepest)
        })
    }

    /// Where in a bucket the lines of the best plans at its two ends cross, as a share of its
    /// width, and their height there. A chord dips furthest below them at that place.
    fn crossing(&self, bucket: usize) -> (f64, f64) {
        let width = self.grid.slopes[bucket] - self.grid.slopes[bucket + 1];
        let (first, second) =
            (self.investments[bucket] * width, self.investments[bucket + 1] * width);
        let fall = self.least[bucket] - self.least[bucket + 1];
        let share =
            if second > first { ((second - fall) / (second - first)).clamp(0.0, 1.0) } else { 0.5 };
        (share, self.least[bucket] - share * first - self.noise)
    }

    fn outline(&self) -> Vec<Vertex> {
        let mut outline: Vec<Vertex> = Vec::new();
        for ((slope, least), &investment) in
            self.grid.slopes.iter().zip(&self.least).zip(&self.investments)
        {
            if outline.last().is_none_or(|last| investment > last.investment) {
                outline.push(Vertex::start(0, (investment, least - slope * investment)));
            }
        }
        outline
    }
}

/// Turns the histogram's running sums into a row. Among ties for the least the higher level stays,
/// which came first and leaves the least room under its line.
#[multiversion(targets("x86_64+avx512f+avx512vbmi2", "x86_64+avx2"))]
fn add_row(values: &mut Values) {
    let (first, noise) = (values.rows.len(), values.noise);
    values.rows.resize(first + values.least.len(), 0.0);
    let plans = values.grid.slopes.iter().zip(&values.histogram);
    let best = values.least.iter_mut().zip(&mut values.investments);
    for ((value, (slope, plan)), (least, investment)) in
        values.rows[first..].iter_mut().zip(plans).zip(best)
    {
        *value = slope * plan[0] - plan[1];
        let is_better = *value < *least - noise;
        *least = if is_better { *value } else { *least };
        *investment = if is_better { plan[0] } else { *investment };
    }
}

/// The first and last bucket in which the `row` is best at an end, or its chord dips below the ceiling.
#[multiversion(targets("x86_64+avx512f+avx512vbmi2", "x86_64+avx2"))]
fn contested(
    row: &[f64],
    least: &[f64],
    shares: &[f64],
    ceilings: &[f64],
) -> Option<(usize, usize)> {
    let ends = row.iter().zip(&row[1..]).zip(least.iter().zip(&least[1..]));
    let (mut first, mut end) = (BUCKETS as u64, 0);
    for (bucket, (((steep, flat), (least_steep, least_flat)), (share, ceiling))) in
        ends.zip(shares.iter().zip(ceilings)).enumerate()
    {
        let dips = steep + share * (flat - steep) < *ceiling;
        let may_win = dips | (flat <= least_flat) | ((steep <= least_steep) & (bucket > 0));
        first = first.min(if may_win { bucket as u64 } else { BUCKETS as u64 });
        end = end.max(if may_win { bucket as u64 + 1 } else { 0 });
    }
    (end > 0).then(|| (first as usize, end as usize - 1))
}
