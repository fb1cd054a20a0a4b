//! What can be judged only once every row has been read.

use super::column::Column;
use super::error::TableError;
use super::header::plain;
use super::layout::{Input, Layout};
use super::record::cell;
use super::sheet::Cell;
use super::text::quoted;
use super::unit::{TimeUnit, Unit};
use super::values::Conventions;
use crate::api::v1;

/// Under "Fill rate (%)", a column of 0.95 more likely means 95% than what it says.
pub(super) fn check_percents(file: &Conventions, layout: &Layout<'_>, problems: &mut TableError) {
    for (label, largest) in &file.bare_percents {
        if *largest > 0.0 && *largest <= 1.0 {
            problems.add(format_args!(
                "row {}, {label}: the header says percent, but no value is above 1. If they are \
                 shares, take the % out of the header; if not, write % after each",
                layout.header.number
            ));
        }
    }
}

/// Whether the last row is a spreadsheet's totals: so named, and tied to no other row.
pub(super) fn ends_in_totals(points: &[v1::StockPoint]) -> bool {
    let [others @ .., last] = points else { return false };
    let says_total =
        |name: &str| matches!(&*plain(name), "total" | "totals" | "grandtotal" | "sum");
    !others.is_empty()
        && last.supplier.is_empty()
        && (says_total(&last.site) || last.site.is_empty() && says_total(&last.item))
        && (last.site.is_empty() || others.iter().all(|point| point.supplier != last.site))
}

/// The system's unit of time. `label` is what a `time_unit` column says, if there is one.
///
/// Once one header names a unit, the others' cannot be guessed.
pub(super) fn time_unit(
    points: &[v1::StockPoint],
    has_usage: bool,
    label: String,
    layout: &Layout<'_>,
) -> Result<String, TableError> {
    let Some(unit) = layout.time_unit else { return Ok(label) };
    let mut problems = TableError::default();
    let row = layout.header.number;
    if !label.is_empty() && TimeUnit::from_word(&label.to_lowercase()) != Some(unit) {
        problems.add(format_args!(
            "row {row}, column \"time_unit\": it says {}, but the headers or the time-unit option say \
             {}",
            quoted(&label),
            unit.name()
        ));
    }
    let has_values = |input: &&Input| {
        input.column == Column::Usage && has_usage
            || points
                .iter()
                .any(|p| ![Cell::Empty, Cell::Number(0.0)].contains(&cell(p, input.column)))
    };
    if !layout.time_unit_is_given && label.is_empty() {
        for input in layout.inputs.iter().filter(|input| input.lacks_time_unit()).filter(has_values)
        {
            problems.add(format_args!(
                "row {row}, {}: it names no unit of time, though other columns do. Add one, such as \
                 {}, or give the unit of all such columns as the time-unit option",
                input.label,
                Unit::example(input.column.kind())
            ));
        }
    }
    problems.into_result().map(|()| unit.name().into())
}

/// What is allowed, but is seldom meant.
pub(super) fn warnings(
    points: &[v1::StockPoint],
    rows: &[u32],
    layout: &Layout<'_>,
) -> Vec<String> {
    let first_row =
        |test: fn(&v1::StockPoint) -> bool| points.iter().position(test).map(|at| rows[at]);
    let mut warnings = Vec::new();
    if points.iter().all(|point| point.failure_rate == 0.0) {
        warnings.push("no row has a failure_rate above 0, so nothing needs a spare".into());
    }
    if first_row(|point| !point.item.is_empty()).is_some()
        && let Some(row) = first_row(|point| point.item.is_empty())
    {
        warnings.push(format!(
            "row {row} names no item, though others do; it does not take the one above"
        ));
    }
    if let Some(input) = layout.input(Column::RepairTime)
        && ["tat", "turnaround", "cycle"].iter().any(|word| plain(&input.header).contains(word))
        && let Some(row) =
            first_row(|point| point.channels.is_some() && point.repair_time.is_some())
    {
        warnings.push(format!(
            "row {row} has channels, so the wait for one is added to {}; if that time includes the \
             wait already, leave channels empty",
            input.label
        ));
    }
    warnings
}
