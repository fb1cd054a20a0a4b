//! The method `PooledSizes`. Stored backtests replay through it: never change its figures.
//!
//! As in Croston's method, a period has demand with chance p, and that demand has a size with mean
//! z and squared coefficient of variation c². Then
//!
//! `rate = p·z` and `variance / mean = z·(1 + c² − p)`.
//!
//! A row has seen few demands, so each of the three is blended with what similar rows have seen.

mod chance;
mod drift;
mod size;

use super::Series;
use crate::model::Fit;

/// A row's history, summed up.
struct Evidence<'a> {
    series: Series<'a>,
    periods: f64,
    /// Periods with demand.
    demands: f64,
    units: f64,
    squared_units: f64,
}

/// An estimate, with its variance over its squared mean.
#[derive(Clone, Copy)]
struct Uncertain {
    mean: f64,
    doubt: f64,
}

/// Sizes mean different things in these classes, so rows learn them within their own.
#[derive(Clone, Copy, PartialEq)]
enum Class {
    Intermittent,
    Frequent,
    NeverIdle,
}

impl<'a> Evidence<'a> {
    /// Syntetos and Boylan's line: a demand every 4/3 periods.
    const FREQUENT: f64 = 0.75;

    fn of(series: Series<'a>) -> Self {
        let units = || series.quantities.iter().copied().map(f64::from);
        Self {
            series,
            periods: series.quantities.len() as f64,
            demands: units().filter(|&units| units > 0.0).count() as f64,
            units: units().sum(),
            squared_units: units().map(|units| units * units).sum(),
        }
    }

    fn class(&self) -> Class {
        if self.demands == self.periods {
            Class::NeverIdle
        } else if self.demands > Self::FREQUENT * self.periods {
            Class::Frequent
        } else {
            Class::Intermittent
        }
    }
}

/// The fits, with rates per period. The rows of one item must be next to each other.
pub(super) fn fit(series: &[Series]) -> Vec<Fit> {
    let all: Vec<Evidence> = series.iter().copied().map(Evidence::of).collect();
    let chances = chance::estimate(&all);
    let half_life = drift::best_half_life(series);
    let mut fits = vec![Fit::default(); all.len()];
    for class in [Class::Intermittent, Class::Frequent, Class::NeverIdle] {
        let rows: Vec<usize> = (0..all.len()).filter(|&row| all[row].class() == class).collect();
        let members: Vec<_> = rows.iter().map(|&row| (&all[row], chances[row].mean)).collect();
        let usual_drift = drift::usual(rows.iter().map(|&row| series[row].quantities));
        for (&row, size) in rows.iter().zip(size::estimate(&members)) {
            let fit = combine(chances[row], size);
            fits[row] = drift::allow_for(fit, series[row].quantities, usual_drift, half_life);
        }
    }
    fits
}

fn combine(chance: Uncertain, size: size::Size) -> Fit {
    Fit {
        failure_rate: chance.mean * size.level.mean,
        variance_to_mean: (size.level.mean * (1.0 + size.spread - chance.mean)).max(1.0),
        failure_rate_cv: ((1.0 + chance.doubt) * (1.0 + size.level.doubt) - 1.0).sqrt(),
        demand_chance: chance.mean,
        size: size.level.mean,
        size_cv: size.spread.sqrt(),
        ..Fit::default()
    }
}

/// Moves `own` toward `blend` by at most one standard error, so that a row unlike the others keeps
/// its own figure (Efron and Morris's limited translation).
fn move_toward(own: f64, blend: f64, variance: f64) -> f64 {
    own + (blend - own).clamp(-variance.sqrt(), variance.sqrt())
}
