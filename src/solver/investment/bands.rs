//! Finds the narrow band of slopes in which each supplier level can touch the hull.
//!
//! Put a price λ on money. A level's least λ·investment + backorders, f(λ), takes every unit steeper
//! than λ, so a histogram of its slopes gives f on a whole grid without sorting. Between two grid
//! points f is concave, so it lies above its chord. The hull's own f lies below the lines of the two
//! plans that are best at those points. A level whose chord stays above both is out of the running.

use std::ops::RangeInclusive;

use multiversion::multiversion;

use super::hull::Vertex;
use super::market::Supplier;
use crate::model::Limit;
use crate::probability::Level;
use crate::solver::pace::Pace;

const BUCKETS: usize = 128;
/// Buckets above half the steepest slope. They narrow toward it, where busy items have many units.
const UPPER_BUCKETS: u64 = 22;
const UPPER_SHIFT: u32 = 51;
const NEAREST_TO_TOP: f64 = 1.0 / 4096.0;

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
    pub fn new(supplier: &Supplier, pace: &Pace) -> Result<Self, Limit> {
        let (lowest, least_slope) = (*supplier.levels.start(), supplier.market.least_slope);
        let mut survey = Self { lowest, least_slope, bands: None, starts: vec![], outline: vec![] };
        let steepest =
            supplier.leaves.iter().map(|leaf| leaf.weight / leaf.price).fold(0.0, f64::max);
        // A branch's steps cost as much to list as to use.
        if !supplier.branches.is_empty() || least_slope >= steepest / 2.0 {
            return Ok(survey);
        }
        let mut values = Values::new(Grid::new(steepest, least_slope), supplier.market.noise);
        supplier.each_level(
            |_| true,
            pace,
            |level| {
                survey.starts.extend(values.add(supplier, level));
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

/// Falling slopes. Bucket `i` lies between `slopes[i]` and `slopes[i + 1]`.
struct Grid {
    slopes: Vec<f64>,
    /// The low bits of a slope that its bucket ignores; 50 leaves four buckets an octave.
    shift: u32,
}

impl Grid {
    fn new(steepest: f64, least: f64) -> Self {
        let span = 0.5f64.to_bits() - (least / steepest).to_bits();
        let fits = |shift: &u32| UPPER_BUCKETS + (span >> shift) < BUCKETS as u64 - 1;
        let shift = (50..63).find(fits).unwrap_or(63);
        let below_top = |i| f64::from_bits(NEAREST_TO_TOP.to_bits() + (i << UPPER_SHIFT));
        let upper = (1..UPPER_BUCKETS).map(|i| 1.0 - below_top(i));
        let lower = (0..=span >> shift).map(|i| f64::from_bits(0.5f64.to_bits() - (i << shift)));
        let shares = std::iter::once(1.0).chain(upper).chain(lower);
        Self { slopes: shares.map(|share| share * steepest).chain([least]).collect(), shift }
    }

    /// The bucket of a slope, given as a share of the steepest.
    fn bucket(&self, share: f64) -> usize {
        let below_top = (1.0 - share).max(NEAREST_TO_TOP);
        let upper = (below_top.to_bits() - NEAREST_TO_TOP.to_bits()) >> UPPER_SHIFT;
        let lower = UPPER_BUCKETS + (0.5f64.to_bits().wrapping_sub(share.to_bits()) >> self.shift);
        (if share > 0.5 { upper } else { lower }) as usize % BUCKETS
    }
}

/// f(λ) on the grid, for each feasible level from the highest down.
struct Values {
    grid: Grid,
    noise: f64,
    rows: Vec<f64>,
    /// At each slope: the least f, and the investment of the plan that has it.
    least: Vec<f64>,
    investments: Vec<f64>,
}

impl Values {
    fn new(grid: Grid, noise: f64) -> Self {
        let width = grid.slopes.len();
        Self {
            grid,
            noise,
            rows: vec![],
            least: vec![f64::MAX; width],
            investments: vec![0.0; width],
        }
    }

    /// Adds a row and returns the level's first plan, if it has any.
    fn add(&mut self, supplier: &Supplier, level: &Level) -> Option<Vertex> {
        let (mut investment, mut backorders) = supplier.own(level.stock);
        let (steepest, least_slope) = (self.grid.slopes[0], supplier.market.least_slope);
        let least_share = least_slope / steepest;
        let mut histogram = [[0.0; 2]; BUCKETS];
        for (column, leaf) in supplier.leaves.iter().enumerate() {
            let shelf = leaf.shelf(level, column)?;
            investment += leaf.price * f64::from(shelf.stock);
            backorders += leaf.weight * shelf.backorders;
            let value = leaf.weight / leaf.price / steepest;
            for &saving in shelf.savings.iter().take_while(|&&saving| saving * value >= least_share)
            {
                let sums = &mut histogram[self.grid.bucket(saving * value)];
                *sums = [sums[0] + leaf.price, sums[1] + saving * leaf.weight];
            }
        }
        let start = Vertex::start(level.stock, (investment, backorders));
        let first = self.rows.len();
        self.rows.resize(first + self.grid.slopes.len(), 0.0);
        let (row, mut spent) = (&mut self.rows[first..], [0.0; BUCKETS]);
        for ((value, spent), (slope, sums)) in
            row.iter_mut().zip(&mut spent).zip(self.grid.slopes.iter().zip(&histogram))
        {
            (*value, *spent) = (slope * investment + backorders, investment);
            investment += sums[0];
            backorders -= sums[1];
        }
        keep_least(&mut self.least, &mut self.investments, row, &spent, self.noise);
        Some(start)
    }

    /// For each row, the slopes from the first to the last bucket in which it may be the best.
    fn bands(&self) -> impl Iterator<Item = Option<RangeInclusive<f64>>> {
        let slopes = &self.grid.slopes;
        let (shares, ceilings): (Vec<f64>, Vec<f64>) =
            (0..slopes.len() - 1).map(|bucket| self.crossing(bucket)).unzip();
        self.rows.chunks_exact(slopes.len()).map(move |row| {
            let is_best = |at: usize| row[at] <= self.least[at];
            let may_win = |&at: &usize| {
                let chord = row[at] + shares[at] * (row[at + 1] - row[at]);
                (chord < ceilings[at]) | is_best(at + 1) | (at > 0 && is_best(at))
            };
            let mut buckets = (0..shares.len()).filter(may_win);
            let first = buckets.next()?;
            let last = buckets.next_back().unwrap_or(first);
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

/// Among ties the higher level stays, which came first and leaves the least room under its line.
#[multiversion(targets("x86_64+avx2"))]
fn keep_least(least: &mut [f64], investments: &mut [f64], row: &[f64], spent: &[f64], noise: f64) {
    for ((least, investment), (&value, &spent)) in
        least.iter_mut().zip(investments).zip(row.iter().zip(spent))
    {
        let better = value < *least - noise;
        *least = if better { value } else { *least };
        *investment = if better { spent } else { *investment };
    }
}
