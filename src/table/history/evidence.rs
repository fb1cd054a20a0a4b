//! The columns that show what a fitted rate rests on. They are written, and never read.

use crate::api::v1::DemandHistory;
use crate::table::sheet::Cell;

type Figure = fn(&DemandHistory) -> Cell;

/// Each is empty where it does not apply to the kind of history.
pub(in crate::table) const EVIDENCE: [(&str, Figure); 10] = [
    ("history_units", |it| {
        let units: i64 = it.quantities.iter().copied().map(i64::from).sum();
        (units + i64::from(it.failures)).into()
    }),
    ("history_periods", |it| of_periods(it, it.quantities.len())),
    ("history_periods_with_demand", |it| {
        of_periods(it, it.quantities.iter().filter(|&&units| units > 0).count())
    }),
    ("history_largest_period", |it| it.quantities.iter().max().copied().into()),
    ("history_first_period", |it| it.first_period.as_str().into()),
    ("history_last_period", |it| it.last_period.as_str().into()),
    ("history_length", |it| (it.exposure + it.period_length * it.quantities.len() as f64).into()),
    ("fit_demand_chance", |it| it.fit.map(|fit| fit.demand_chance).filter(|&it| it > 0.0).into()),
    ("fit_size", |it| it.fit.map(|fit| fit.size).filter(|&it| it > 0.0).into()),
    ("fit_half_life", |it| it.fit.map(|fit| fit.half_life).filter(|&it| it > 0.0).into()),
];

fn of_periods(history: &DemandHistory, count: usize) -> Cell {
    (!history.quantities.is_empty()).then_some(count as i64).into()
}
