//! The user's own columns, kept so that a plan can be written beside them.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::columns::{Column, Feed, Header, Kind, PLANNED, is_plan_header};
use super::grid::{NumberFormat, Value};
use super::number::{DecimalMark, Written};
use super::sheet::{Cell, Sheet};
use super::system::{Draft, Source};
use super::system_sheet;
use super::unit::TimeUnit;

/// Every column of the tables that were read, with a row for each stock point.
pub(crate) struct OwnColumns {
    headers: Vec<String>,
    /// By the point's item and site.
    rows: HashMap<(String, String), Vec<Cell>>,
}

/// A column that is kept, and what it was read as.
struct Kept<'a> {
    header: &'a Header,
    column: Option<Column>,
}

impl OwnColumns {
    pub(super) fn of(draft: &Draft<'_>) -> Self {
        let points = &draft.system.stock_points;
        let (mut headers, mut rows) = (Vec::new(), vec![Vec::new(); points.len()]);
        let mut named = Vec::new();
        for (sheet, source) in draft.sources.iter().enumerate().filter(|(_, it)| !it.is_log()) {
            let mut kept = kept(source);
            // Joined sheets repeat the names that join them.
            kept.retain(|it| !it.column.is_some_and(|column| named.contains(&column)));
            let is_key =
                |it: &Column| matches!(it, Column::Item | Column::Site | Column::SystemType);
            named.extend(kept.iter().filter_map(|it| it.column).filter(is_key));
            let unit = TimeUnit::from_word(&draft.system.time_unit);
            headers.extend(kept.iter().map(|it| match it.column {
                Some(column) if source.grid.matrix.is_some() => system_sheet::header(column, unit),
                _ => it.header.with_unit(),
            }));
            let cells = cells_by_row(source, &kept);
            for (index, (point, row)) in points.iter().zip(&mut rows).enumerate() {
                let own = draft.origin.own_row(sheet, index).and_then(|row| cells.get(&row));
                row.extend(kept.iter().enumerate().map(|(at, it)| match it.column {
                    Some(Column::Item) => point.item.as_str().into(),
                    Some(Column::Site) => point.site.as_str().into(),
                    // One row of a matrix serves several points.
                    Some(column) if source.grid.matrix.is_some() => {
                        system_sheet::cell(point, column)
                    }
                    _ => own.map_or(Cell::Empty, |cells| cells[at].clone()),
                }));
            }
        }
        let names = points.iter().map(|point| (point.item.clone(), point.site.clone()));
        Self { headers, rows: names.zip(rows).collect() }
    }

    /// Rows of a plan after the user's own. Their headers get a prefix, so that none is taken for
    /// an input when the file is read again.
    pub(crate) fn beside(&self, plan: Sheet) -> Sheet {
        const NAMES: usize = 2;
        let figures = plan.headers[NAMES..].iter().map(|header| format!("{PLANNED}{header}"));
        let name = |cell: &Cell| if let Cell::Text(name) = cell { name.clone() } else { "".into() };
        let rows = plan.rows.into_iter().map(|row| {
            let own = self.rows.get(&(name(&row[0]), name(&row[1]))).cloned();
            let mut cells = own.unwrap_or_else(|| vec![Cell::Empty; self.headers.len()]);
            cells.extend(row.into_iter().skip(NAMES));
            cells
        });
        let headers = self.headers.iter().cloned().chain(figures).collect();
        Sheet { name: plan.name, headers, rows: rows.collect() }
    }
}

/// A sheet's columns, less those of an earlier plan.
fn kept<'a>(source: &'a Source<'_>) -> Vec<Kept<'a>> {
    let is_own = |it: &&Header| !it.text.strip_prefix(PLANNED).is_some_and(is_plan_header);
    let kept = source.heading.headers.iter().filter(is_own).map(|header| {
        let mut inputs = source.frame.series.iter().map(|series| &series.input);
        let input = inputs.find(|input| input.feed == Feed::Cells(header.position));
        Kept { header, column: input.map(|input| input.column) }
    });
    kept.collect()
}

fn cells_by_row(source: &Source<'_>, kept: &[Kept<'_>]) -> HashMap<u32, Vec<Cell>> {
    let mut rows = HashMap::default();
    // The sheet has been read once already, and had no fault.
    let _ = source.grid.scan(&mut |row| {
        let mut cells = vec![Cell::Empty; kept.len()];
        for (position, value) in &row.cells {
            if let Ok(at) = kept.binary_search_by_key(position, |it| it.header.position) {
                cells[at] = cell(value, kept[at].column, source);
            }
        }
        rows.insert(row.number, cells);
        ControlFlow::Continue(())
    });
    rows
}

/// What the cell showed. Only figures become numbers, so that a code keeps its zeros.
fn cell(value: &Value<'_>, column: Option<Column>, source: &Source<'_>) -> Cell {
    let is_figure = column.is_some_and(|column| column.kind() != Kind::Name);
    match value {
        Value::Text(text) => {
            let mark = source.conventions.mark.unwrap_or(DecimalMark::Point);
            let bare = Written::parse(text).filter(|it| !it.percent && it.currency.is_none());
            let number = bare.and_then(|it| it.value(mark, false)).filter(|_| is_figure);
            number.map_or_else(|| Cell::Text(text.to_string()), Cell::Number)
        }
        Value::Number(number, format) => formatted(*number, format, is_figure),
        Value::Date(date) => Cell::Text(date.to_string()),
        Value::Unusable(_) => Cell::Empty,
    }
}

/// The format is lost, so what it said of the number goes into the cell.
fn formatted(number: f64, format: &NumberFormat, is_figure: bool) -> Cell {
    let rounded = |number: f64| format!("{number:.14e}").parse().unwrap_or(number);
    let shown = format.name(number);
    Cell::Text(match () {
        () if format.is_percent => format!("{}%", rounded(100.0 * number)),
        () if format.is_duration => format!("{} h", rounded(24.0 * number)),
        () if !is_figure && shown != number.to_string() => shown,
        () if format.label.contains(char::is_alphabetic) => format!("{number} {}", format.label),
        () => return Cell::Number(number),
    })
}
