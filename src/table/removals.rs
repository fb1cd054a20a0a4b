//! Failure rates from a part's mean life: λ = fleet size × quantity × usage / MTBF.

use foldhash::{HashMap, HashSet};

use super::column::Column;
use super::error::TableError;
use super::layout::Layout;
use super::timescale::Scale;
use super::unit::Measure;
use crate::api::v1;

/// A row that gives an MTBF, kept until every site's fleet is known.
pub(super) struct Life {
    pub(super) index: usize,
    pub(super) mtbf: f64,
    /// Use of one system per unit of the table's time.
    pub(super) usage: Option<f64>,
}

/// Sets the failure rate of each point that has a life. `rows` holds the points' row numbers.
pub(super) fn set_failure_rates(
    points: &mut [v1::StockPoint],
    rows: &[u32],
    lives: &[Life],
    layout: &Layout<'_>,
) -> Result<(), TableError> {
    let (Some(mtbf), [_, ..]) = (layout.input(Column::Mtbf), lives) else { return Ok(()) };
    let to_life_units = usage_scale(layout, &mtbf.label, mtbf.unit.measure)?;
    let fleets: HashMap<&str, u32> =
        points.iter().filter_map(|point| Some((point.site.as_str(), point.fleet_size?))).collect();
    let suppliers: HashSet<&str> = points.iter().map(|point| point.supplier.as_str()).collect();

    let mut problems = TableError::default();
    let mut rates = Vec::with_capacity(lives.len());
    for life in lives {
        let point = &points[life.index];
        let fleet = point.fleet_size.or_else(|| fleets.get(point.site.as_str()).copied());
        let lacking = match (fleet, life.usage) {
            (Some(fleet), Some(usage)) => {
                let installed =
                    f64::from(fleet) * f64::from(point.quantity_per_system.unwrap_or(1));
                rates.push((life.index, installed * to_life_units.apply(usage) / life.mtbf));
                continue;
            }
            // A parts list repeats the MTBF in the depot's row, though nothing operates there.
            (None, _) if !fleets.is_empty() && suppliers.contains(point.site.as_str()) => continue,
            (None, _) => "the site's fleet_size",
            (Some(_), None) => "the row's usage",
        };
        let row = rows[life.index];
        problems.add(format_args!("row {row}, {}: a failure rate needs {lacking} too", mtbf.label));
    }
    for (index, rate) in rates {
        points[index].failure_rate = rate;
    }
    problems.into_result()
}

/// The scale from the usage's measure to the life's.
fn usage_scale(layout: &Layout<'_>, mtbf: &str, life: Option<Measure>) -> Result<Scale, String> {
    let row = layout.header.number;
    let Some(usage) = layout.input(Column::Usage) else {
        return Err(format!(
            "row {row}, {mtbf}: a failure rate needs each system's usage too. Add a column such as \
             \"usage (hours per day)\" or, for systems that never stop, use the option to set \
             \"usage (hours per day)=24\""
        ));
    };
    match (usage.unit.measure, life) {
        (Some(Measure::Time(from)), Some(Measure::Time(to))) => Ok(Scale::between(from, to)),
        (of_usage, of_life) if of_usage == of_life => Ok(Scale::ONE),
        _ => Err(format!(
            "row {row}, {mtbf}: it and {} must both name what they count, and count the same, as \
             \"MTBF (hours)\" and \"usage (hours per day)\" do",
            usage.label
        )),
    }
}
