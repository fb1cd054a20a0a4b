//! Excel's XML workbooks.

use std::io::{BufRead, Cursor};

use calamine::{DataRef, Reader, Xlsx};
use foldhash::HashMap;

use super::cells::{Cells, Flaw, Given, Position, Room};
use super::package::{Package, attribute, damaged, each_tag, is_true};
use super::workbook::{Sheets, chosen, given};

pub(super) fn read(
    content: &[u8],
    package: &mut Package<'_>,
    wanted: &[&str],
    room: &mut Room,
) -> Result<Sheets, String> {
    let mut workbook = Xlsx::new(Cursor::new(content)).map_err(damaged)?;
    let index = Index::read(package)?;
    let mut sheets = Vec::new();
    for name in chosen(workbook.sheets_metadata(), wanted)? {
        let path = index.paths.get(&name).ok_or_else(|| damaged("a sheet is missing"))?;
        let mut cells = Cells::default();
        let mut formulas = read_layout(package.part(path)?, &mut cells)?.into_iter().peekable();
        let mut values = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let mut count = 0;
        while let Some((cell, style)) = values.next_cell_with_style_id().map_err(damaged)? {
            count += 1;
            let value = cell.get_value();
            let lacks_result = *value == DataRef::Empty || index.is_uncalculated && is_zero(value);
            let format = values.styles().get(style).and_then(|it| it.number_format.as_ref());
            let held = match formulas.next_if_eq(&count) {
                Some(_) if lacks_result => Given::Flawed(Flaw::Uncalculated),
                _ => given(value, format.map_or("", |format| &format.format_code)),
            };
            cells.add(cell.get_position(), held, room)?;
        }
        sheets.push((name, cells.finish(room)?));
    }
    Ok(sheets)
}

fn is_zero(value: &DataRef<'_>) -> bool {
    match value {
        DataRef::DateTime(time) => time.as_f64() == 0.0,
        other => matches!(other, DataRef::Float(0.0) | DataRef::Int(0)),
    }
}

struct Index {
    /// Each sheet's part, by its name.
    paths: HashMap<String, String>,
    /// Scripts store 0 for every formula, and ask the spreadsheet to calculate on opening.
    is_uncalculated: bool,
}

impl Index {
    fn read(package: &mut Package<'_>) -> Result<Self, String> {
        let targets = package.relations()?;
        let mut index = Self { paths: HashMap::default(), is_uncalculated: false };
        let main = package.main_part();
        each_tag(package.part(&main)?, |tag| match tag.local_name().as_ref() {
            "sheet" => {
                let path = attribute(tag, "id").and_then(|id| targets.get(&id).cloned());
                index.paths.extend(attribute(tag, "name").zip(path));
            }
            "calcPr" => index.is_uncalculated = is_true(tag, "fullCalcOnLoad"),
            _ => {}
        })?;
        Ok(index)
    }
}

/// Notes a sheet's hidden rows and merged ranges. Returns which of its cells, counted from 1, hold
/// formulas.
fn read_layout(part: impl BufRead, cells: &mut Cells) -> Result<Vec<u32>, String> {
    let (mut row, mut count, mut formulas) = (0_u32, 0_u32, Vec::new());
    each_tag(part, |tag| match tag.local_name().as_ref() {
        "c" => count = count.saturating_add(1),
        "f" if formulas.last() != Some(&count) => formulas.push(count),
        "row" => {
            let stated = attribute(tag, "r").and_then(|number| number.parse().ok());
            row = stated.unwrap_or(row.saturating_add(1));
            if is_true(tag, "hidden") {
                cells.hidden_rows.insert(row.saturating_sub(1));
            }
        }
        "mergeCell" => cells.merged.extend(attribute(tag, "ref").and_then(|range| {
            let (first, last) = range.split_once(':')?;
            position(first).zip(position(last))
        })),
        _ => {}
    })?;
    Ok(formulas)
}

/// The position of a cell such as `B7`.
fn position(name: &str) -> Option<Position> {
    let (letters, digits) = name.split_at(name.find(|c: char| !c.is_ascii_uppercase())?);
    let column = letters.bytes().take(4).fold(0, |sum, letter| sum * 26 + u32::from(letter - b'@'));
    Some((digits.parse::<u32>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
}
