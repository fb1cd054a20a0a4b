//! The demand that a stock point has seen, and what a fit made of it.

use super::{MAX_STOCK, Range, name_fault};

/// Units by period, or a count of failures with its exposure.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct History {
    /// Oldest first, from the row's first use. All rows end with the same period.
    pub(crate) quantities: Vec<u32>,
    pub(crate) period_length: f64,
    pub(crate) first_period: String,
    pub(crate) last_period: String,
    pub(crate) failures: u32,
    /// The time, at today's use, in which the `failures` were counted.
    pub(crate) exposure: f64,
    pub(crate) fit: Option<Fit>,
}

/// A way to fit. A released one never changes, so that its backtests replay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum FitMethod {
    /// Credibility estimates of how often demand comes and of its size. The default is the best one.
    #[default]
    PooledSizes,
}

/// The model that a method found for one row, with the steps on the way.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Fit {
    pub(crate) method: FitMethod,
    pub(crate) failure_rate: f64,
    pub(crate) variance_to_mean: f64,
    pub(crate) failure_rate_cv: f64,
    /// The chance that a period has demand.
    pub(crate) demand_chance: f64,
    /// The mean units of such a period.
    pub(crate) size: f64,
    pub(crate) size_cv: f64,
    /// The part of `failure_rate_cv` that allows for drift.
    pub(crate) drift_cv: f64,
    /// The age in periods at which demand counted half. 0: all counted alike.
    pub(crate) half_life: f64,
    /// The history's second half differs from its first beyond chance.
    pub(crate) shifted: bool,
}

impl History {
    pub(crate) const MOST_PERIODS: usize = 10_000;
    /// Periods in all of a system's rows.
    pub(crate) const MOST_QUANTITIES: usize = 50_000_000;

    pub(crate) fn is_count(&self) -> bool {
        self.quantities.is_empty()
    }

    /// What is wrong with it, worded to follow "history".
    pub(crate) fn fault(&self) -> Option<String> {
        let positive = |field: &str, value: f64| {
            let range = Range::Positive;
            (!range.contains(value)).then(|| format!("{field} {}", range.complaint(value)))
        };
        let (periods, most) = (self.quantities.len(), Self::MOST_PERIODS);
        let has_count = self.failures > 0 || self.exposure != 0.0;
        let names = [&self.first_period, &self.last_period];
        if let Some(cause) = names.into_iter().find_map(|name| name_fault(name, 200)) {
            Some(format!("has a bad name for a period: {cause}"))
        } else if self.is_count() != has_count {
            Some(
                "needs either quantities with a period_length, or failures with an exposure".into(),
            )
        } else if has_count {
            positive("exposure", self.exposure)
        } else if periods > most {
            Some(format!("has {periods} periods, and may have {most}; use longer periods"))
        } else if let Some(units) = self.quantities.iter().find(|&&units| units > MAX_STOCK) {
            Some(format!("has {units} units in a period, which may have {MAX_STOCK}"))
        } else {
            positive("period_length", self.period_length)
        }
    }
}
