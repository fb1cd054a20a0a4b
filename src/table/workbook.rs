//! An xlsx worksheet, read cell by cell so that a far-away cell costs no more than a near one.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Style, Xlsx};
use foldhash::{HashMap, HashSet};

use super::Limits;
use super::header::HeaderRow;
use super::package::{check_size, damaged, too_large};
use super::row::{NumberStyle, Row, Source, Value, Visit};
use super::text::{quoted, trimmed};

/// Far more than any name or cost curve needs. One long text can be shared by every cell.
const MAX_CELL_BYTES: usize = 2048;
/// What a cell counts toward the expanded size, beside its text.
const BYTES_PER_CELL: u64 = 8;
/// Sheets searched for a table. Each search may read a whole sheet.
const MAX_SHEETS: usize = 50;

/// Row and column, from 0.
type Position = (u32, u32);

pub(super) struct Worksheet<'a> {
    workbook: Xlsx<Cursor<&'a [u8]>>,
    name: String,
    expanded_bytes: u64,
    /// The last row of each merged range, by its first cell.
    merged: HashMap<Position, u32>,
    /// Formulas that were saved without their results.
    uncalculated: HashSet<Position>,
}

impl<'a> Worksheet<'a> {
    /// Opens the sheet called `wanted` or, if that is empty, the one that has a table.
    pub(super) fn open(
        content: &'a [u8],
        wanted: &str,
        limits: Limits,
    ) -> Result<(Self, HeaderRow), String> {
        check_size(content, limits.expanded_bytes)?;
        let mut sheet = Self {
            workbook: Xlsx::new(Cursor::new(content)).map_err(damaged)?,
            name: String::new(),
            expanded_bytes: limits.expanded_bytes,
            merged: HashMap::default(),
            uncalculated: HashSet::default(),
        };
        let header = sheet.choose(wanted)?;
        sheet.find_merged_cells()?;
        sheet.find_uncalculated_cells()?;
        Ok((sheet, header))
    }

    fn choose(&mut self, wanted: &str) -> Result<HeaderRow, String> {
        let mut tables = Vec::new();
        for name in self.candidates(wanted)? {
            self.name.clone_from(&name);
            tables.extend(HeaderRow::find(self)?.map(|header| (name, header)));
        }
        if tables.iter().any(|(_, header)| header.has_site) {
            tables.retain(|(_, header)| header.has_site);
        }
        if tables.len() > 1 {
            let names = listed(tables.iter().map(|(name, _)| name));
            return Err(format!(
                "several sheets hold a table ({names}); choose one with the sheet option"
            ));
        }
        let (name, header) = tables.pop().ok_or_else(HeaderRow::missing)?;
        self.name = name;
        Ok(header)
    }

    fn candidates(&self, wanted: &str) -> Result<Vec<String>, String> {
        let all = self.workbook.sheets_metadata();
        let sheets = || all.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        if wanted.is_empty() {
            let visible = sheets().filter(|sheet| sheet.visible == SheetVisible::Visible);
            let names: Vec<_> = visible.map(|sheet| sheet.name.clone()).collect();
            if names.len() > MAX_SHEETS {
                return Err(format!(
                    "there are {} sheets; choose one with the sheet option",
                    names.len()
                ));
            }
            return Ok(names);
        }
        let key = wanted.trim().to_lowercase();
        match sheets().find(|sheet| sheet.name.trim().to_lowercase() == key) {
            Some(sheet) => Ok(vec![sheet.name.clone()]),
            None => Err(format!(
                "there is no sheet {}; the workbook has only {}",
                quoted(wanted),
                listed(sheets().map(|sheet| &sheet.name))
            )),
        }
    }

    fn find_merged_cells(&mut self) -> Result<(), String> {
        let ranges = self.workbook.merge_cells_by_sheet_name(&self.name).map_err(damaged)?;
        self.merged = ranges.iter().map(|range| (range.start, range.end.0)).collect();
        Ok(())
    }

    fn find_uncalculated_cells(&mut self) -> Result<(), String> {
        let mut cells = self.workbook.worksheet_cells_reader(&self.name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            if cell.formula.is_some() && cell.value == DataRef::Empty {
                self.uncalculated.insert(cell.pos);
            }
        }
        Ok(())
    }
}

impl Source for Worksheet<'_> {
    fn scan(&mut self, visit: Visit<'_>) -> Result<(), String> {
        let mut cells = self.workbook.worksheet_cells_reader(&self.name).map_err(damaged)?;
        let mut row = Row::default();
        let mut merges = Merges::default();
        let mut size = 0;
        loop {
            let next = cells.next_cell_with_style_id().map_err(damaged)?;
            let number = next.as_ref().map(|(cell, _)| cell.get_position().0.saturating_add(1));
            if number != Some(row.number) && !row.cells.is_empty() {
                merges.fill(&mut row);
                size += row.cells.iter().map(|(_, value)| expanded_size(value)).sum::<u64>();
                if size > self.expanded_bytes {
                    return Err(too_large(self.expanded_bytes));
                }
                if visit(&row).is_break() {
                    return Ok(());
                }
                row.cells.clear();
            }
            let (Some((cell, style)), Some(number)) = (next, number) else { return Ok(()) };
            row.number = number;
            let position = cell.get_position();
            let value = if self.uncalculated.contains(&position) {
                Some(Value::Unusable(
                    "the formula has no saved result; open the workbook in a spreadsheet and save it",
                ))
            } else {
                value_of(cell.get_value(), cells.styles().get(style))
            };
            let Some(value) = value else { continue };
            if let Some(&last_row) = self.merged.get(&position) {
                merges.open.insert(position.1 as usize, (number, last_row + 1, value.clone()));
            }
            row.cells.push((position.1 as usize, value));
        }
    }

    fn format(&self) -> String {
        format!("xlsx, sheet {}", quoted(&self.name))
    }
}

/// A cell that is merged down over several rows holds its value in each of them.
#[derive(Default)]
struct Merges<'a> {
    /// First row number, last row number and value, by column.
    open: BTreeMap<usize, (u32, u32, Value<'a>)>,
}

impl<'a> Merges<'a> {
    fn fill(&mut self, row: &mut Row<'a>) {
        self.open.retain(|_, (_, last, _)| row.number <= *last);
        let from_above = self.open.iter().filter(|(_, (first, ..))| *first < row.number);
        row.cells.extend(from_above.map(|(&column, (.., value))| (column, value.clone())));
        row.cells.sort_by_key(|(column, _)| *column);
        row.cells.dedup_by_key(|(column, _)| *column);
    }
}

fn value_of<'a>(data: &DataRef<'a>, style: Option<&Style>) -> Option<Value<'a>> {
    let text = match data {
        DataRef::Empty => return None,
        DataRef::Int(value) => return Some(Value::Number(*value as f64, number_style(style))),
        DataRef::Float(value) if value.is_finite() => {
            return Some(Value::Number(*value, number_style(style)));
        }
        DataRef::Float(_) | DataRef::Error(_) => {
            return Some(Value::Unusable("the cell holds an error, such as #N/A or #DIV/0!"));
        }
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
            return Some(Value::Unusable(
                "the cell holds a date or time; format it as a number or text and type it again",
            ));
        }
        DataRef::SharedString(text) if text.len() > MAX_CELL_BYTES => {
            return Some(Value::Unusable("the text is too long"));
        }
        DataRef::SharedString(text) => Cow::Borrowed(trimmed(text)),
        DataRef::String(text) => Cow::Owned(trimmed(text).to_owned()),
        DataRef::Bool(value) => Cow::Borrowed(if *value { "TRUE" } else { "FALSE" }),
    };
    (!text.is_empty()).then_some(Value::Text(text))
}

fn number_style(style: Option<&Style>) -> NumberStyle {
    let format = style.and_then(|style| style.number_format.as_ref());
    let code = format.map_or("", |format| &format.format_code);
    match u8::try_from(code.len()) {
        Ok(digits @ 2..) if code.bytes().all(|b| b == b'0') => NumberStyle::ZeroPadded(digits),
        // A quoted or escaped sign is only a label, and does not scale the number.
        Ok(_) if code.contains('%') && !code.contains("%\"") && !code.contains("\\%") => {
            NumberStyle::Percent
        }
        _ => NumberStyle::Plain,
    }
}

fn expanded_size(value: &Value<'_>) -> u64 {
    match value {
        Value::Text(text) => BYTES_PER_CELL + text.len() as u64,
        _ => BYTES_PER_CELL,
    }
}

fn listed<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names.take(20).map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
}
