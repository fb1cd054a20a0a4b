//! A profile of demand over time: a small table of its own, in any form that a system's may have.

use std::ops::ControlFlow;

use super::findings::{Findings, TableError};
use super::frame::{self, Conventions};
use super::grid::{self, Grid, Row, Value};
use super::text::{plain, quoted};
use super::unit::TimeUnit;
use super::{File, Limits};
use crate::api::v1;

const HEADERS: &str =
    "a profile has the columns until and demand_factor, and may have site and note";

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Until(Option<TimeUnit>),
    Factor,
    Site,
    Note,
}

/// Reads the goal's spans, and the unit of time that their header names.
pub(crate) fn read_profile(content: &[u8], limits: Limits) -> Result<v1::Timeline, TableError> {
    let (mut findings, mut timeline) = (Findings::default(), v1::Timeline::default());
    let grids = grid::open(File { name: "", content }, &Default::default(), limits, &mut findings);
    let outcome = grids.and_then(|grids| {
        let [mut grid] =
            grids.try_into().map_err(|_| "a profile's workbook must have one sheet")?;
        grid.choose_separator(|grid| columns(grid).is_ok());
        read_rows(&grid, &mut timeline, &mut findings)
    });
    outcome.unwrap_or_else(|cause| findings.refuse(cause));
    findings.stop_at_problems().map(|()| timeline)
}

fn column(header: &Value) -> Result<Column, String> {
    let text = frame::name(header)?.to_lowercase();
    let (name, unit) = text.split_once(['(', '[']).unwrap_or((&text, ""));
    Ok(match (plain(name).as_str(), plain(unit).as_str()) {
        ("until", "") => Column::Until(None),
        ("until", unit) if TimeUnit::from_word(unit).is_some() => {
            Column::Until(TimeUnit::from_word(unit))
        }
        ("demandfactor" | "factor", "") => Column::Factor,
        ("site", "") => Column::Site,
        ("note" | "notes" | "comment" | "phase", _) => Column::Note,
        _ => return Err(format!("{} is not known; {HEADERS}", quoted(&text))),
    })
}

/// The header's row, and its columns with their positions.
fn columns(grid: &Grid) -> Result<(u32, Vec<(usize, Column)>), String> {
    let mut found = Err("the file is empty".to_owned());
    grid.scan(&mut |row| {
        let columns = row.cells.iter().map(|(position, header)| Ok((*position, column(header)?)));
        found = (columns.collect::<Result<Vec<_>, String>>())
            .map(|columns| (row.number, columns))
            .map_err(|cause| format!("row {}: {cause}", row.number));
        ControlFlow::Break(())
    })?;
    let (number, columns) = found?;
    let count = |wanted: fn(&Column) -> bool| columns.iter().filter(|it| wanted(&it.1)).count();
    let needed = [count(|it| matches!(it, Column::Until(_))), count(|it| *it == Column::Factor)];
    match needed == [1, 1] && count(|it| *it == Column::Site) <= 1 {
        true => Ok((number, columns)),
        false => Err(format!("row {number}: {HEADERS}, each once")),
    }
}

fn read_rows(
    grid: &Grid,
    timeline: &mut v1::Timeline,
    findings: &mut Findings,
) -> Result<(), String> {
    let (header_row, columns) = columns(grid)?;
    for (_, column) in &columns {
        if let Column::Until(Some(unit)) = column {
            timeline.time_unit = unit.name().into();
        }
    }
    let mut conventions = Conventions::new(None, grid.is_comma_separated());
    grid.scan(&mut |row| {
        if row.number > header_row {
            match span(row, &columns, &mut conventions) {
                Ok(span) => timeline.profile.push(span),
                Err(cause) => findings.refuse(format_args!("row {}: {cause}", row.number)),
            }
        }
        ControlFlow::Continue(())
    })
}

fn span(
    row: &Row,
    columns: &[(usize, Column)],
    conventions: &mut Conventions,
) -> Result<v1::ProfileSpan, String> {
    let (mut until, mut factor, mut site) = (None, None, String::new());
    for (position, value) in &row.cells {
        match columns.iter().find(|column| column.0 == *position).map(|column| column.1) {
            Some(Column::Until(_)) => until = conventions.amount(value)?,
            Some(Column::Factor) => factor = conventions.amount(value)?,
            Some(Column::Site) => site = frame::name(value)?.into_owned(),
            Some(Column::Note) => {}
            None => return Err("a value has no header".into()),
        }
    }
    let (until, demand_factor) =
        until.zip(factor).ok_or("it needs both until and demand_factor")?;
    Ok(v1::ProfileSpan { until, demand_factor, site })
}
