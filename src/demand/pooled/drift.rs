//! Rates that move: recent periods count more, and the rate's uncertainty grows.

use crate::demand::{Series, mean_and_variance};
use crate::model::Fit;

/// Standard errors by which forgetting must forecast better, over all rows.
const CLEAR_GAIN: f64 = 3.0;
/// The share of the error that it must save too. Seasons that all rows share pass the first test.
const LEAST_GAIN: f64 = 0.01;
/// Standard errors by which one row's halves must differ. Among thousands, three would be common.
const CLEAR_SHIFT: f64 = 4.0;
const FEWEST_TO_COMPARE: usize = 4;
const FEWEST_TO_FORECAST: usize = 8;
/// A row's change is relative to its mean, so this much noise bounds any one row's weight.
const LEAST_NOISE: f64 = 0.1;

/// A history's two halves: the mean and the squared standard error of each.
struct Halves([(f64, f64); 2]);

impl Halves {
    fn of(quantities: &[u32]) -> Option<Self> {
        let has_demand = quantities.iter().any(|&units| units > 0);
        let (early, late) = quantities.split_at(quantities.len() / 2);
        (has_demand && quantities.len() >= FEWEST_TO_COMPARE).then(|| {
            Self([early, late].map(|half| {
                let (mean, variance) = mean_and_variance(half);
                (mean, variance / half.len() as f64)
            }))
        })
    }

    fn squared_change(&self) -> f64 {
        (self.0[0].0 - self.0[1].0).powi(2)
    }

    fn noise(&self) -> f64 {
        self.0[0].1 + self.0[1].1
    }

    /// The squared cv that spans the two levels, if they differ beyond chance.
    fn shift(&self, periods: f64) -> Option<f64> {
        let [(early, _), (late, _)] = self.0;
        let noise = self.noise().max(2.0 * (early + late) / periods);
        (self.squared_change() > CLEAR_SHIFT.powi(2) * noise)
            .then(|| self.squared_change() / (2.0 * early.max(late)).powi(2))
    }
}

/// The squared relative change between halves that noise does not explain. Precise rows count most.
pub(super) fn usual<'a>(rows: impl Iterator<Item = &'a [u32]>) -> f64 {
    let (mut excess, mut weights) = (0.0, f64::MIN_POSITIVE);
    for quantities in rows {
        let Some(halves) = Halves::of(quantities) else { continue };
        let (mean, variance) = mean_and_variance(quantities);
        let scatter = 4.0 * variance / (mean * mean * quantities.len() as f64);
        let weight = (scatter + LEAST_NOISE).powi(-2);
        excess += weight * (halves.squared_change() - halves.noise()) / (mean * mean);
        weights += weight;
    }
    (excess / weights).clamp(0.0, 1.0)
}

/// The half-life that forecasts the histories' own later periods best, if it clearly beats none.
pub(super) fn best_half_life(all: &[Series]) -> Option<f64> {
    let longest = all.iter().map(|series| series.quantities.len()).max()? as f64;
    let mut trials = [2.0, 4.0, 8.0].map(|parts| (longest / parts, 0.0, 0.0));
    let mut errors = 0.0;
    for &Series { quantities, .. } in all {
        let variance = mean_and_variance(quantities).1;
        if quantities.len() < FEWEST_TO_FORECAST || variance == 0.0 {
            continue;
        }
        let plain = forecast_error(quantities, 1.0);
        errors += plain / variance;
        for (half_life, gains, squares) in &mut trials {
            let gain = (plain - forecast_error(quantities, decay(*half_life))) / variance;
            *gains += gain;
            *squares += gain * gain;
        }
    }
    let clear = trials.into_iter().filter(|&(_, gain, squares)| {
        gain > (CLEAR_GAIN * f64::sqrt(squares)).max(LEAST_GAIN * errors)
    });
    clear.max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
}

fn decay(half_life: f64) -> f64 {
    (-half_life.recip()).exp2()
}

/// The squared error of forecasting each period from every origin after the first quarter. A plan
/// must last, and forecasts of the next period alone would follow the seasons.
fn forecast_error(quantities: &[u32], decay: f64) -> f64 {
    let (mut level, mut weight) = (0.0, 0.0);
    let (mut origins, mut forecasts, mut squares, mut error) = (0.0, 0.0, 0.0, 0.0);
    for (period, units) in quantities.iter().copied().map(f64::from).enumerate() {
        if period >= quantities.len() / 4 {
            let forecast = level / weight;
            origins += 1.0;
            forecasts += forecast;
            squares += forecast * forecast;
            error += origins * units * units - 2.0 * units * forecasts + squares;
        }
        (level, weight) = (level * decay + units, weight * decay + 1.0);
    }
    error
}

/// The fit of a steady rate, changed to allow for the `usual` drift and for the row's own.
pub(super) fn allow_for(
    steady: Fit,
    quantities: &[u32],
    usual: f64,
    half_life: Option<f64>,
) -> Fit {
    let periods = quantities.len() as f64;
    let shift = Halves::of(quantities).and_then(|halves| halves.shift(periods));
    let drift = usual.max(shift.unwrap_or(0.0));
    let half_life =
        [half_life, shift.map(|_| periods / 4.0)].into_iter().flatten().reduce(f64::min);
    let (factor, lost_precision) =
        half_life.map_or((1.0, 0.0), |it| forget(quantities, decay(it), steady.variance_to_mean));
    let doubt = (1.0 + steady.failure_rate_cv.powi(2)) * (1.0 + drift) - 1.0 + lost_precision;
    Fit {
        failure_rate: steady.failure_rate * factor,
        failure_rate_cv: doubt.sqrt(),
        drift_cv: drift.sqrt(),
        half_life: half_life.unwrap_or(0.0),
        shifted: shift.is_some(),
        ..steady
    }
}

/// What weighting recent periods multiplies the rate by, and adds to its squared cv. One batch of
/// `ratio` units on both sides keeps a single recent demand from swinging it.
fn forget(quantities: &[u32], decay: f64, ratio: f64) -> (f64, f64) {
    let (mut units, mut recent, mut weights, mut squares) = (0.0, 0.0, 0.0, 0.0);
    for quantity in quantities.iter().copied().map(f64::from) {
        units += quantity;
        recent = recent * decay + quantity;
        (weights, squares) = (weights * decay + 1.0, squares * decay * decay + 1.0);
    }
    // Scaled so that the weights add up to the periods that they are worth (Kish).
    let scale = weights / squares;
    let steady = units * weights * scale / quantities.len() as f64 + ratio;
    ((recent * scale + ratio) / steady, (ratio / steady - ratio / (units + ratio)).max(0.0))
}
