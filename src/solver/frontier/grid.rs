//! A grid of slopes, and the histogram of a level's units on it.

use multiversion::multiversion;

pub(super) const BUCKETS: usize = 128;
/// Buckets above half the steepest slope. They narrow toward it, where busy items have many units.
const UPPER_BUCKETS: u64 = 22;
const UPPER_SHIFT: u32 = 51;
const NEAREST_TO_TOP: f64 = 1.0 / 4096.0;
/// Units flatter than the grid are spread over spare buckets, so that their sums do not queue up.
const SPARE_BUCKETS: usize = 8;

/// What a bucket's units cost, and the backorders that they save.
pub(super) type Histogram = [[f64; 2]; 2 * BUCKETS];

pub(super) struct Grid {
    /// Falling. Bucket `i` lies between `slopes[i]` and `slopes[i + 1]`.
    pub slopes: Vec<f64>,
    /// The low bits of a slope that its bucket ignores; 50 leaves four buckets an octave.
    shift: u32,
    /// By cell: the price, and the slope of saving a whole backorder as a share of the steepest.
    prices: Vec<f64>,
    values: Vec<f64>,
    /// By cell, for the level in hand.
    buckets: Vec<u8>,
    terms: Vec<[f64; 2]>,
}

impl Grid {
    /// Needs `least` below half of `steepest`.
    pub fn new(steepest: f64, least: f64, prices: Vec<f64>, values: Vec<f64>) -> Self {
        let span = 0.5f64.to_bits() - (least / steepest).to_bits();
        let fits = |shift: &u32| UPPER_BUCKETS + (span >> shift) < BUCKETS as u64 - 1;
        let shift = (50..63).find(fits).unwrap_or(63);
        let below_top = |i| f64::from_bits(NEAREST_TO_TOP.to_bits() + (i << UPPER_SHIFT));
        let upper = (1..UPPER_BUCKETS).map(|i| 1.0 - below_top(i));
        let lower = (0..=span >> shift).map(|i| f64::from_bits(0.5f64.to_bits() - (i << shift)));
        let shares = std::iter::once(1.0).chain(upper).chain(lower);
        let slopes = shares.map(|share| share * steepest).chain([least]).collect();
        let (buckets, terms) = (vec![0; prices.len()], vec![[0.0; 2]; prices.len()]);
        Self { slopes, shift, prices, values, buckets, terms }
    }

    /// Fills the buckets of `histogram` with the units that save `savings`.
    pub fn fill(&mut self, histogram: &mut Histogram, savings: &[f64]) {
        histogram[..self.slopes.len()].fill([0.0; 2]);
        classify(self, savings);
        for (&bucket, terms) in self.buckets.iter().zip(&self.terms) {
            let sums = &mut histogram[usize::from(bucket)];
            *sums = [sums[0] + terms[0], sums[1] + terms[1]];
        }
    }
}

/// A float's leading bits are its logarithm, so they name its bucket.
#[multiversion(targets("x86_64+avx512f+avx512vbmi2", "x86_64+avx2"))]
fn classify(grid: &mut Grid, savings: &[f64]) {
    let (steepest, shift) = (grid.slopes[0], grid.shift);
    let least_share = grid.slopes[grid.slopes.len() - 1] / steepest;
    let inputs = savings.iter().zip(grid.values.iter().zip(&grid.prices));
    let outputs = grid.buckets.iter_mut().zip(&mut grid.terms);
    for (cell, ((bucket, terms), (saving, (value, &price)))) in outputs.zip(inputs).enumerate() {
        let share = saving * value;
        let below_top = if 1.0 - share > NEAREST_TO_TOP { 1.0 - share } else { NEAREST_TO_TOP };
        let upper = below_top.to_bits().wrapping_sub(NEAREST_TO_TOP.to_bits()) >> UPPER_SHIFT;
        let lower =
            (0.5f64.to_bits().wrapping_sub(share.to_bits()) >> shift).wrapping_add(UPPER_BUCKETS);
        let on_grid = if share > 0.5 { upper } else { lower };
        let spare = (BUCKETS + cell % SPARE_BUCKETS) as u64;
        *bucket = (if share >= least_share { on_grid } else { spare }) as u8;
        *terms = [price, share * steepest * price];
    }
}
