//! Demand histories and their fits, between rows and the model.

use super::v1;
use crate::demand;
use crate::model::{Fit, FitMethod, History, StockPoint, System};

/// Fits the rows that have a history by the best method, and records each fit in its row.
pub(crate) fn fit_rows(rows: &mut [v1::StockPoint]) {
    let mut rows: Vec<_> = rows.iter_mut().filter(|row| row.history.is_some()).collect();
    let mut points: Vec<StockPoint> = rows.iter().map(|row| (**row).clone().into()).collect();
    demand::fit(&mut points, FitMethod::default());
    for (row, point) in rows.iter_mut().zip(points) {
        row.failure_rate = point.failure_rate;
        row.variance_to_mean = point.variance_to_mean;
        row.failure_rate_cv = point.failure_rate_cv;
        if let (Some(stored), Some(history)) = (&mut row.history, point.history) {
            stored.fit = history.fit.map(Into::into);
        }
    }
}

/// How the system's histories were treated, and what they show.
pub(crate) fn warnings(system: &System) -> Vec<v1::Warning> {
    const LISTED: usize = 5;
    let warnings = demand::notes(system).into_iter().map(|note| {
        let first = system.points()[note.rows[0]].label();
        let description = match note.rows.len() - 1 {
            0 => format!("{first}: {}", note.text),
            others => format!("{first} and {others} more: {}", note.text),
        };
        v1::Warning {
            kind: v1::WarningKind::History.into(),
            field: note.field.into(),
            description,
            count: note.rows.len() as u64,
            stock_points: note.rows.iter().take(LISTED).map(|&row| row as u32).collect(),
        }
    });
    warnings.collect()
}

impl From<v1::DemandHistory> for History {
    fn from(history: v1::DemandHistory) -> Self {
        Self {
            quantities: history.quantities,
            period_length: history.period_length,
            first_period: history.first_period,
            last_period: history.last_period,
            failures: history.failures,
            exposure: history.exposure,
            fit: history.fit.map(Into::into),
        }
    }
}

impl From<v1::DemandFit> for Fit {
    fn from(fit: v1::DemandFit) -> Self {
        Self {
            method: match fit.method() {
                v1::FitMethod::Unspecified | v1::FitMethod::PooledSizes => FitMethod::PooledSizes,
            },
            failure_rate: fit.failure_rate,
            variance_to_mean: fit.variance_to_mean,
            failure_rate_cv: fit.failure_rate_cv,
            demand_chance: fit.demand_chance,
            size: fit.size,
            size_cv: fit.size_cv,
            drift_cv: fit.drift_cv,
            half_life: fit.half_life,
            shifted: fit.shifted,
        }
    }
}

impl From<Fit> for v1::DemandFit {
    fn from(fit: Fit) -> Self {
        Self {
            method: v1::FitMethod::from(fit.method).into(),
            failure_rate: fit.failure_rate,
            variance_to_mean: fit.variance_to_mean,
            failure_rate_cv: fit.failure_rate_cv,
            demand_chance: fit.demand_chance,
            size: fit.size,
            size_cv: fit.size_cv,
            drift_cv: fit.drift_cv,
            half_life: fit.half_life,
            shifted: fit.shifted,
        }
    }
}

impl From<FitMethod> for v1::FitMethod {
    fn from(method: FitMethod) -> Self {
        match method {
            FitMethod::PooledSizes => Self::PooledSizes,
        }
    }
}
