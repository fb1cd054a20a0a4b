//! Reads the cells that a history has claimed.

use std::ops::ControlFlow;

use foldhash::HashMap;
use jiff::ToSpan;
use jiff::civil::date;

use super::calendar::{Calendar, Heading};
use super::claim::Log;
use super::label::Label;
use super::ledger::Entry;
use super::period::Span;
use super::records::whole_units;
use crate::table::findings::{Findings, Rows};
use crate::table::frame::Conventions;
use crate::table::grid::{Row, Value};
use crate::table::system::Source;
use crate::table::text::quoted;

/// Shows `visit` each row that the frame has kept, with its index there.
fn scan(
    source: &mut Source<'_>,
    findings: &mut Findings,
    mut visit: impl FnMut(usize, &Row, &mut Conventions, &mut Findings),
) {
    let mut next = 0;
    let outcome = source.grid.scan(&mut |row| {
        if source.frame.rows.get(next) == Some(&row.number) {
            visit(next, row, &mut source.conventions, findings);
            next += 1;
        }
        ControlFlow::Continue(())
    });
    outcome.unwrap_or_else(|fault| findings.refuse(fault));
}

fn warn_of_fractions(rows: &Rows, findings: &mut Findings) {
    if let Some(rows) = rows.any() {
        findings.warn(format_args!(
            "{rows}: a quantity is not whole, so its period is rounded, to at least 1 unit. If its \
             mark parts thousands, add --decimal-mark with the other one"
        ));
    }
}

fn is_whole(quantity: f64) -> bool {
    (quantity - quantity.round()).abs() <= 1e-9
}

/// A wide history's quantities, by row and period.
pub(super) fn wide(
    source: &mut Source<'_>,
    headings: &[Heading],
    calendar: &Calendar,
    findings: &mut Findings,
) -> Vec<Vec<Option<i32>>> {
    let periods = calendar.periods.iter().enumerate();
    let places: HashMap<usize, usize> =
        periods.filter_map(|(period, (_, column))| Some(((*column)?, period))).collect();
    let (mut rows, mut fractions) = (Vec::new(), Rows::default());
    scan(source, findings, |_, row, conventions, findings| {
        let (mut cells, mut has_fraction) = (vec![None; calendar.periods.len()], false);
        for (position, value) in &row.cells {
            let Some(&period) = places.get(position) else { continue };
            match conventions.amount(value) {
                Ok(quantity) => {
                    has_fraction |= quantity.is_some_and(|quantity| !is_whole(quantity));
                    cells[period] = quantity.map(whole_units);
                }
                Err(cause) => {
                    let heading = headings.iter().find(|heading| heading.column == *position);
                    let header = quoted(heading.map_or("", |heading| &heading.text));
                    findings.refuse(format_args!("row {}, column {header}: {cause}", row.number));
                }
            }
        }
        let first = cells.iter().position(Option::is_some).unwrap_or(cells.len());
        let without_column = cells
            .iter_mut()
            .zip(&calendar.periods)
            .skip(first)
            .filter(|(_, period)| period.1.is_none());
        without_column.for_each(|(cell, _)| *cell = Some(0));
        if has_fraction {
            fractions.add(row.number);
        }
        rows.push(cells);
    });
    warn_of_fractions(&fractions, findings);
    rows
}

/// A long history's entries, each with its row's number. `points` gives each row's stock point.
pub(super) fn long(
    source: &mut Source<'_>,
    log: &Log,
    points: &[usize],
    findings: &mut Findings,
) -> (Vec<Entry>, Vec<u32>) {
    let (mut entries, mut fractions) = (Vec::new(), Rows::default());
    scan(source, findings, |index, row, conventions, findings| {
        let cell = |position| row.cells.iter().find(|cell| cell.0 == position).map(|cell| &cell.1);
        let when = when(cell(log.date.position), log.counted, log.year.map(cell))
            .map_err(|cause| (&log.date, cause));
        let quantity = log.quantity.as_ref().map_or(Ok(1.0), |header| {
            let amount = cell(header.position).map_or(Ok(None), |value| conventions.amount(value));
            amount
                .and_then(|it| {
                    it.ok_or_else(|| "the row has no quantity; give it one, or 0".into())
                })
                .map_err(|cause| (header, cause))
        });
        match when.and_then(|when| Ok((when, quantity?))) {
            Ok((when, quantity)) => {
                if !is_whole(quantity) {
                    fractions.add(row.number);
                }
                entries.push((Entry { point: points[index], when, quantity }, row.number));
            }
            Err((header, cause)) => findings.refuse(format_args!(
                "row {}, column {}: {cause}",
                row.number,
                quoted(&header.text)
            )),
        }
    });
    warn_of_fractions(&fractions, findings);
    entries.into_iter().unzip()
}

/// An entry's day or period. `year` is the cell of the year's column, if there is one.
fn when(
    cell: Option<&Value>,
    counted: Option<Span>,
    year: Option<Option<&Value>>,
) -> Result<Label, String> {
    let text = |cell: Option<&Value>| match cell {
        None => Err("the row has no date".to_owned()),
        Some(Value::Text(text)) => Ok(text.to_string()),
        Some(Value::Number(number, _)) => Ok(number.to_string()),
        Some(Value::Date(day)) => Ok(day.to_string()),
        Some(Value::Unusable(cause)) => Err((*cause).to_owned()),
    };
    let written = text(cell)?;
    let label = spreadsheet_day(&written).or_else(|| Label::parse(&written));
    match (label, year) {
        (Some(Label::Counted(span, count)), Some(year)) => {
            let year = text(year)?;
            let dated = span
                .or(counted)
                .zip(year.parse().ok())
                .and_then(|(span, year)| Label::within(span, year, count));
            dated.ok_or_else(|| {
                format!("{} is no period of the year {}", quoted(&written), quoted(&year))
            })
        }
        (Some(Label::Counted(span, count)), None) => Ok(Label::Counted(span.or(counted), count)),
        (Some(label), _) => Ok(label),
        (None, _) => Err(format!("{} is not a date; write it as 2024-01-31", quoted(&written))),
    }
}

/// A date that has lost its format shows as its count of days, such as 45322.
fn spreadsheet_day(text: &str) -> Option<Label> {
    let days = text.parse::<f64>().ok().filter(|days| (20_000.0..80_000.0).contains(days))?;
    Some(Label::day(date(1899, 12, 30) + (days as i32).days()))
}
