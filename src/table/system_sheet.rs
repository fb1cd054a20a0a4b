//! A system as a table that reads back to it.

use super::columns::{CATALOGUE, Column, Field, Kind};
use super::history::EVIDENCE;
use super::sheet::{Cell, Sheet};
use super::unit::TimeUnit;
use crate::api::v1;

/// The system's points, under the columns that any of them uses. In place of a history stand
/// its fit and the evidence for it.
pub(crate) fn system_sheet(system: &v1::System) -> Sheet {
    let points = &system.stock_points;
    let is_used = |column: &Column| {
        *column == Column::Site || points.iter().any(|point| cell(point, *column) != Cell::Empty)
    };
    let columns: Vec<_> = CATALOGUE.iter().map(|entry| entry.column).filter(is_used).collect();
    let unit =
        TimeUnit::from_word(&system.time_unit).filter(|unit| unit.name() == system.time_unit);
    let mut headers: Vec<_> = columns.iter().map(|column| header(*column, unit)).collect();

    // A unit that no header carries, such as "shift", gets a column of its own.
    let is_in_headers = headers.iter().any(|header| header.ends_with(')'));
    let label = (!system.time_unit.is_empty() && !is_in_headers).then_some(&*system.time_unit);
    headers.extend(label.map(|_| Column::TimeUnit.name().to_owned()));
    let histories = || points.iter().filter_map(|point| point.history.as_deref());
    let evidence =
        EVIDENCE.iter().filter(|(_, cell)| histories().any(|it| cell(it) != Cell::Empty));
    let evidence: Vec<_> = evidence.collect();
    headers.extend(evidence.iter().map(|(name, _)| (*name).to_owned()));
    // An empty item among named ones would read back as the one above it.
    let own = |point, column| match cell(point, column) {
        Cell::Empty if column == Column::Item => "-".into(),
        cell => cell,
    };
    let row = |point| {
        let cells = columns.iter().map(|c| own(point, *c)).chain(label.map(Cell::from));
        let history = point.history.as_deref();
        cells.chain(evidence.iter().map(|(_, cell)| history.map_or(Cell::Empty, cell))).collect()
    };
    Sheet { name: "Stock points".into(), headers, rows: points.iter().map(row).collect() }
}

/// A point's cell in `column`. A field at its default is empty, as are columns that are no field.
pub(super) fn cell(point: &v1::StockPoint, column: Column) -> Cell {
    match column.entry().field {
        Field::Name(name, _) => name(point).as_str().into(),
        Field::Number(count, _) if column.kind() == Kind::Count => {
            count(point).map(|count| count as i64).into()
        }
        Field::Number(number, _) => number(point).into(),
        Field::Curve(curve, _) => curve(point).as_ref().map_or(Cell::Empty, curve_cell),
        Field::Assemblies => assembly_cell(&point.assemblies, column),
        Field::Feeds(_) | Field::None => Cell::Empty,
    }
}

fn assembly_cell(assemblies: &[v1::Assembly], column: Column) -> Cell {
    let pair = |it: &v1::Assembly| format!("{}: {}", it.item, it.cause_probability);
    match (assemblies, column) {
        ([only], Column::Assembly) => only.item.as_str().into(),
        ([only], _) => only.cause_probability.into(),
        (all, Column::Assembly) => {
            all.iter().map(pair).collect::<Vec<_>>().join("; ").as_str().into()
        }
        _ => Cell::Empty,
    }
}

fn curve_cell(curve: &v1::CostCurve) -> Cell {
    let pair = |corner: &v1::Breakpoint| {
        // A workbook has no other text to show that the point in 1.234 is not for thousands.
        let cost = corner.cost.to_string();
        let has_three_decimals = cost.split_once('.').is_some_and(|(_, rest)| rest.len() == 3);
        format!("{}:{cost}{}", corner.units, if has_three_decimals { "0" } else { "" })
    };
    Cell::Text(curve.breakpoints.iter().map(pair).collect::<Vec<_>>().join(" "))
}

pub(super) fn header(column: Column, unit: Option<TimeUnit>) -> String {
    let (name, kind) = (column.name(), column.kind());
    match unit {
        Some(unit) if kind == Kind::Time => format!("{name} ({}s)", unit.name()),
        Some(unit) if kind.is_per_time() => format!("{name} (per {})", unit.name()),
        _ => name.into(),
    }
}
