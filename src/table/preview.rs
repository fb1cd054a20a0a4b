//! Each sheet's headers and first values, whether or not the file can be read as a system.

use std::ops::ControlFlow;

use super::columns::{self, CATALOGUE, Feed, Heading, Layout, Vocabulary};
use super::findings::Findings;
use super::grid::{self, Grid, Value};
use super::{File, Limits};
use crate::api::v1;

const MOST_SHEETS: usize = 20;
const MOST_COLUMNS: usize = 200;
const VALUES_SHOWN: usize = 3;
const ROWS_SEARCHED: usize = 200;

/// Every column that a header can be mapped to, with its meaning in a few words.
pub(crate) fn known_columns() -> impl Iterator<Item = (&'static str, String)> {
    CATALOGUE.iter().map(|entry| (entry.name, entry.column.meaning()))
}

/// Every visible sheet that has headers. What keeps a file from opening is for `read` to say.
pub(crate) fn preview(
    content: &[u8],
    options: &v1::TableOptions,
    limits: Limits,
) -> Vec<v1::SheetPreview> {
    let options = v1::TableOptions { sheet: String::new(), more_sheets: vec![], ..options.clone() };
    let unheard = &mut Findings::default();
    let (words, settings) =
        (Vocabulary::new(&options, unheard), columns::settings(&options, unheard));
    let grids = grid::open(File { name: "", content }, &options, limits, unheard);
    let sheets = grids.into_iter().flatten().filter_map(|mut grid| {
        let heading = Heading::find(&mut grid, &words).ok().filter(|it| !it.headers.is_empty())?;
        let layout = Layout::new(&heading, &grid.title(), &words, &settings, unheard);
        Some(sheet(&grid, &heading, &layout))
    });
    sheets.take(MOST_SHEETS).collect()
}

fn sheet(grid: &Grid, heading: &Heading, layout: &Layout) -> v1::SheetPreview {
    let history = heading.claim.as_ref().map_or(&[][..], |claim| &claim.positions);
    let headers = heading.headers.iter().filter(|header| !history.contains(&header.position));
    let headers: Vec<_> = headers.take(MOST_COLUMNS).collect();
    let column = |position: usize, header: &str| {
        let input = layout.inputs.iter().find(|input| input.feed == Feed::Cells(position));
        let read_as = input.map_or("", |input| input.column.name()).to_owned();
        v1::ColumnPreview { header: cut(header, 120), read_as, values: Vec::new() }
    };
    let mut columns: Vec<_> = headers.iter().map(|it| column(it.position, &it.text)).collect();
    let mut rows_left = ROWS_SEARCHED;
    // A row that cannot be scanned only ends the examples.
    let _ = grid.scan(&mut |row| {
        for (position, value) in row.cells.iter().filter(|_| row.number > heading.last_row) {
            let Some(at) = headers.iter().position(|it| it.position == *position) else { continue };
            let (values, text) = (&mut columns[at].values, shown(value));
            if values.len() < VALUES_SHOWN && !values.contains(&text) {
                values.push(text);
            }
        }
        rows_left -= 1;
        if rows_left == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let history_columns = history.len() as u32;
    v1::SheetPreview {
        name: grid.sheet.clone(),
        header_row: heading.number,
        columns,
        history_columns,
    }
}

fn shown(value: &Value) -> String {
    match value {
        Value::Text(text) => cut(text, 40),
        Value::Number(number, _) => cut(&number.to_string(), 40),
        Value::Date(date) => date.to_string(),
        Value::Unusable(_) => "(unusable)".to_owned(),
    }
}

fn cut(text: &str, most_bytes: usize) -> String {
    text[..text.floor_char_boundary(most_bytes)].to_owned()
}
