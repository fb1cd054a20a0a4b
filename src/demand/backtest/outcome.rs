//! What one plan promised, beside what it delivered.

use super::Split;
use crate::model::{Plan, System, Totals};
use crate::simulation::Delivery;

pub(crate) struct Outcome {
    pub(crate) promised: Service,
    pub(crate) delivered: Service,
    pub(crate) totals: Totals,
    /// By row.
    pub(crate) stock: Vec<u32>,
    /// By row: played units that found a spare at once.
    pub(crate) filled: Vec<f64>,
    pub(crate) filled_by_period: Vec<f64>,
}

/// Fill rates are over the rows that are played, and unset if those have no demand.
pub(crate) struct Service {
    pub(crate) fill_rate: Option<f64>,
    /// The plain mean over the rows with demand.
    pub(crate) mean_fill_rate: Option<f64>,
    pub(crate) backorders: f64,
    pub(crate) availability: Option<f64>,
}

impl Outcome {
    /// `planned` is the system that `plan` was made for.
    pub(super) fn new(split: &Split, planned: &System, plan: &Plan, delivery: Delivery) -> Self {
        let rows = || planned.order().iter().map(|&row| row as usize);
        let played = || rows().filter(|&row| split.later[row].played().is_some());
        let promises = played()
            .map(|row| (planned.points()[row].failure_rate, plan.points[row].figures.fill_rate));
        let deliveries = played().map(|row| {
            let units = split.later[row].units() as f64;
            (units, delivery.filled[row] / units)
        });
        let backorders = rows().map(|row| delivery.backorders[row]).sum();
        Self {
            promised: Service::new(promises, plan.totals.backorders, plan.totals.availability),
            delivered: Service::new(deliveries, backorders, delivery.availability),
            totals: plan.totals,
            stock: plan.points.iter().map(|point| point.figures.stock).collect(),
            filled: delivery.filled,
            filled_by_period: delivery.filled_by_period,
        }
    }
}

impl Service {
    /// `rows` gives each row's demand and fill rate.
    fn new(
        rows: impl Iterator<Item = (f64, f64)>,
        backorders: f64,
        availability: Option<f64>,
    ) -> Self {
        let (mut demand, mut filled, mut count, mut rates) = (0.0, 0.0, 0.0, 0.0);
        for (units, fill_rate) in rows.filter(|&(units, _)| units > 0.0) {
            (demand, filled) = (demand + units, filled + units * fill_rate);
            (count, rates) = (count + 1.0, rates + fill_rate);
        }
        let share = |part: f64, whole: f64| (whole > 0.0).then(|| part / whole);
        let (fill_rate, mean_fill_rate) = (share(filled, demand), share(rates, count));
        Self { fill_rate, mean_fill_rate, backorders, availability }
    }
}
