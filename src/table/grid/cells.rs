//! A worksheet in memory. Only cells that hold something take room.

use std::borrow::Cow;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use jiff::civil::Date;

use super::format::NumberFormat;
use super::package::damaged;
use super::{MAX_COLUMNS, Row, Value, Visit};
use crate::table::text::trimmed;

/// Far more than any name or cost curve needs. One long text can be shared by every cell.
const MAX_CELL_BYTES: usize = 2048;
/// What a cell counts toward the expanded size, beside its text: about what it takes in XML.
pub(super) const BYTES_PER_CELL: u64 = 24;

/// Row and column, from 0.
pub(super) type Position = (u32, u32);

/// Why a cell has no usable value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Flaw {
    Error,
    Uncalculated,
    TooLong,
}

/// A cell as a workbook's reader hands it over.
#[derive(Clone, Copy)]
pub(super) enum Given<'a> {
    Text(&'a str),
    /// A number and its format code.
    Number(f64, &'a str),
    /// A span of days, shown as hours and minutes.
    Duration(f64),
    Date(Date),
    Flawed(Flaw),
}

#[derive(Clone, Copy)]
enum Stored {
    Text { start: usize, length: u16 },
    Number(f64, u32),
    Date(Date),
    Flawed(Flaw),
}

/// What is left of a workbook's limit on its expanded size.
pub(super) struct Room {
    pub(super) limit: u64,
    left: u64,
}

impl Room {
    pub(super) fn new(limit: u64) -> Self {
        Self { limit, left: limit }
    }

    pub(super) fn take(&mut self, bytes: u64) -> Result<(), String> {
        self.left = self.left.checked_sub(bytes).ok_or_else(|| {
            format!(
                "the workbook expands to more than the limit of {} MiB for a file of its size; \
                 remove the sheets that are not needed, or save the table as CSV",
                self.limit >> 20
            )
        })?;
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Cells {
    cells: Vec<(Position, Stored)>,
    text: String,
    formats: Vec<NumberFormat>,
    format_numbers: HashMap<String, u32>,
    /// The first and last cell of each merged range.
    pub(super) merged: Vec<(Position, Position)>,
    pub(super) hidden_rows: HashSet<u32>,
}

impl Cells {
    pub(super) fn add(&mut self, at: Position, cell: Given, room: &mut Room) -> Result<(), String> {
        let stored = match cell {
            Given::Text(text) if text.len() > MAX_CELL_BYTES => Stored::Flawed(Flaw::TooLong),
            Given::Text(text) => {
                let (start, text) = (self.text.len(), trimmed(text));
                if text.is_empty() {
                    return Ok(());
                }
                room.take(text.len() as u64)?;
                self.text.push_str(text);
                Stored::Text { start, length: text.len() as u16 }
            }
            Given::Number(number, _) | Given::Duration(number) if !number.is_finite() => {
                Stored::Flawed(Flaw::Error)
            }
            Given::Number(number, code) => Stored::Number(number, self.format(code, room)?),
            Given::Duration(days) => Stored::Number(days, self.format("[h]:mm", room)?),
            Given::Date(date) => Stored::Date(date),
            Given::Flawed(flaw) => Stored::Flawed(flaw),
        };
        if at.1 as usize >= MAX_COLUMNS {
            return Err(damaged("a cell lies beyond the last column"));
        }
        room.take(BYTES_PER_CELL)?;
        self.cells.push((at, stored));
        Ok(())
    }

    fn format(&mut self, code: &str, room: &mut Room) -> Result<u32, String> {
        if let Some(number) = self.format_numbers.get(code) {
            return Ok(*number);
        }
        room.take(256 + 4 * code.len() as u64)?;
        let number = self.formats.len() as u32;
        self.formats.push(NumberFormat::parse(code));
        self.format_numbers.insert(code.to_owned(), number);
        Ok(number)
    }

    /// Puts the cells in order, and charges for those that merged ranges will repeat.
    pub(super) fn finish(mut self, room: &mut Room) -> Result<Self, String> {
        self.cells.sort_by_key(|(at, _)| *at);
        self.cells.dedup_by_key(|(at, _)| *at);
        self.merged.retain(|(first, last)| first.0 <= last.0 && first.1 <= last.1);
        self.merged.sort_unstable();
        let end = self.cells.last().map_or(0, |(at, _)| at.0);
        for (first, last) in &self.merged {
            room.take(BYTES_PER_CELL * u64::from(last.0.min(end).saturating_sub(first.0)))?;
        }
        Ok(self)
    }

    /// A range that is merged down over several rows holds its first cell's value in each of
    /// them. Values that it covers are not shown, and so do not count.
    pub(super) fn scan(&self, visit: Visit<'_>) -> Result<(), String> {
        let mut waiting = self.merged.iter().peekable();
        // The ranges that reach this row, by their first column.
        let mut open: BTreeMap<u32, (Position, Position)> = BTreeMap::new();
        let mut row = Row::default();
        for cells in self.cells.chunk_by(|a, b| a.0.0 == b.0.0) {
            let index = cells[0].0.0;
            open.retain(|_, (_, last)| index <= last.0);
            while let Some(range) = waiting.next_if(|(first, _)| first.0 <= index) {
                open.extend((index <= range.1.0).then_some((range.0.1, *range)));
            }
            let is_covered = |at: Position| {
                let range = open.range(..=at.1).next_back();
                range.is_some_and(|(_, (first, last))| at != *first && at.1 <= last.1)
            };
            let shown = cells.iter().filter(|(at, _)| !is_covered(*at));
            row.cells.clear();
            row.cells.extend(shown.map(|(at, cell)| (at.1 as usize, self.value(*cell))));
            if row.cells.is_empty() {
                continue;
            }
            row.merged.clear();
            for (first, _) in open.values().filter(|(first, _)| first.0 < index) {
                if let Ok(found) = self.cells.binary_search_by_key(first, |(at, _)| *at) {
                    row.cells.push((first.1 as usize, self.value(self.cells[found].1)));
                    row.merged.push(first.1 as usize);
                }
            }
            row.cells.sort_by_key(|(position, _)| *position);
            row.number = index.saturating_add(1);
            row.is_hidden = self.hidden_rows.contains(&index);
            if visit(&row).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn value(&self, cell: Stored) -> Value<'_> {
        match cell {
            Stored::Text { start, length } => {
                Value::Text(Cow::Borrowed(&self.text[start..start + usize::from(length)]))
            }
            Stored::Number(number, format) => Value::Number(number, &self.formats[format as usize]),
            Stored::Date(date) => Value::Date(date),
            Stored::Flawed(Flaw::Error) => {
                Value::Unusable("the cell holds an error, such as #N/A or #DIV/0!")
            }
            Stored::Flawed(Flaw::Uncalculated) => Value::Unusable(
                "the formula has no saved result; open the workbook in a spreadsheet, recalculate \
                 it and save it",
            ),
            Stored::Flawed(Flaw::TooLong) => Value::Unusable("the text has over 2048 bytes"),
        }
    }
}
