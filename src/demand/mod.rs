//! From demand history to a model, and back: fits and backtests. The solver knows nothing of them.

pub(crate) mod backtest;
mod notes;
mod pooled;
#[cfg(test)]
mod tests;

pub(crate) use notes::notes;

use crate::model::{Fit, FitMethod, History, StockPoint};

/// The model's own limits.
const MOST_RATIO: f64 = 1e6;
const MOST_CV: f64 = 10.0;

/// One row's demand by period, with what else tells its kind.
#[derive(Clone, Copy)]
struct Series<'a> {
    item: &'a str,
    price: Option<f64>,
    quantities: &'a [u32],
}

/// Fits every sound history, and gives its point the result, except for values that were given.
pub(crate) fn fit(points: &mut [StockPoint], method: FitMethod) {
    for (row, fit) in fits(points, method) {
        adopt(&mut points[row], fit);
    }
}

fn fits(points: &[StockPoint], method: FitMethod) -> Vec<(usize, Fit)> {
    let mut rows: Vec<(usize, &History)> = (points.iter().enumerate())
        .filter_map(|(row, point)| Some((row, point.history.as_deref()?)))
        .filter(|(_, history)| history.fault().is_none())
        .collect();
    // Sums taken in order of name do not depend on the order of the rows.
    let pool = |history: &History| (history.is_count(), history.period_length.to_bits());
    rows.sort_by_key(|&(row, history)| (pool(history), &points[row].item, &points[row].site));

    let mut fits = Vec::with_capacity(rows.len());
    for rows in rows.chunk_by(|a, b| pool(a.1) == pool(b.1)) {
        let found = match method {
            FitMethod::PooledSizes if rows[0].1.is_count() => {
                rows.iter().map(|&(row, history)| from_count(&points[row], history)).collect()
            }
            FitMethod::PooledSizes => from_periods(points, rows),
        };
        fits.extend(rows.iter().zip(found).map(|(&(row, _), fit)| {
            let variance_to_mean = fit.variance_to_mean.min(MOST_RATIO);
            let failure_rate_cv = fit.failure_rate_cv.min(MOST_CV);
            (row, Fit { method, variance_to_mean, failure_rate_cv, ..fit })
        }));
    }
    fits
}

/// Jeffreys' prior adds half a batch, so that a part that has not failed yet still gets a rate.
fn from_count(point: &StockPoint, history: &History) -> Fit {
    let ratio = point.lumpiness();
    let evidence = f64::from(history.failures) + ratio / 2.0;
    Fit {
        failure_rate: evidence / history.exposure,
        variance_to_mean: 1.0,
        failure_rate_cv: (ratio / evidence).sqrt(),
        ..Fit::default()
    }
}

fn from_periods(points: &[StockPoint], rows: &[(usize, &History)]) -> Vec<Fit> {
    let series = rows.iter().map(|&(row, history)| Series {
        item: &points[row].item,
        price: points[row].unit_price.filter(|price| price.is_normal() && *price > 0.0),
        quantities: &history.quantities,
    });
    let mut fits = pooled::fit(&series.collect::<Vec<_>>());
    for (fit, &(row, history)) in fits.iter_mut().zip(rows) {
        fit.failure_rate /= history.period_length;
        // Nothing shows that a period's units come at the very same moment.
        if is_resupplied_at_once(&points[row]) {
            fit.variance_to_mean = 1.0;
        }
    }
    fits
}

/// Whether a unit taken from the point's shelf is replaced in no time.
fn is_resupplied_at_once(point: &StockPoint) -> bool {
    point.supplier.is_empty() && point.local_share() == 0.0 && point.transit_time == 0.0
}

/// Which of a point's values were given, rather than left open or taken from an earlier fit.
#[derive(Clone, Copy)]
struct Given {
    rate: bool,
    ratio: bool,
    cv: bool,
}

impl Given {
    fn at(point: &StockPoint) -> Self {
        let earlier = point.history.as_ref().and_then(|history| history.fit);
        // A given rate keeps the whole row as it is.
        let rate = point.failure_rate != earlier.map_or(0.0, |fit| fit.failure_rate);
        Self {
            rate,
            ratio: rate || point.variance_to_mean != earlier.map(|fit| fit.variance_to_mean),
            cv: rate || point.failure_rate_cv != earlier.map_or(0.0, |fit| fit.failure_rate_cv),
        }
    }
}

fn adopt(point: &mut StockPoint, fit: Fit) {
    let given = Given::at(point);
    if !given.rate {
        point.failure_rate = fit.failure_rate;
    }
    if !given.ratio {
        point.variance_to_mean = Some(fit.variance_to_mean);
    }
    if !given.cv {
        point.failure_rate_cv = fit.failure_rate_cv;
    }
    if let Some(history) = &mut point.history {
        history.fit = Some(fit);
    }
}

/// The mean of some periods' units, and their sample variance: 0 for a single period.
pub(crate) fn mean_and_variance(quantities: &[u32]) -> (f64, f64) {
    let (units, periods) = (|| quantities.iter().copied().map(f64::from), quantities.len() as f64);
    let mean = units().sum::<f64>() / periods;
    let squares: f64 = units().map(|units| (units - mean) * (units - mean)).sum();
    (mean, squares / (periods - 1.0).max(1.0))
}
