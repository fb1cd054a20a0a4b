//! Finding the header row, and any row of units beside it.

use std::ops::ControlFlow;

use jiff::civil::Date;

use super::catalogue::Column;
use super::column::Kind;
use super::mapping::Vocabulary;
use super::meaning::{Meaning, is_unit_word};
use crate::table::grid::{Grid, Row, Value};
use crate::table::history::Claim;
use crate::table::text::{is_dash, one_line, plain, spaced};
use crate::table::unit::Unit;

/// Rows that are searched for the header, not counting empty ones.
const ROWS_SEARCHED: usize = 30;
/// Cells of each that are looked at in the search.
const CELLS_SEARCHED: usize = 300;

/// One cell of the header row.
#[derive(Clone, Debug, Default)]
pub(in crate::table) struct Header {
    pub(in crate::table) position: usize,
    /// On one line. A date is written as `2024-01-31`.
    pub(in crate::table) text: String,
    pub(in crate::table) date: Option<Date>,
    /// What a row of units says of it.
    unit: String,
    /// Whether the first row of values has a number here.
    pub(in crate::table) is_over_number: bool,
}

impl Header {
    pub(in crate::table) fn with_unit(&self) -> String {
        match self.unit.trim_matches(['(', ')', '[', ']']) {
            "" => self.text.clone(),
            unit => format!("{} ({unit})", self.text),
        }
    }
}

/// The row that names the columns or, where none seems to, the likeliest.
#[derive(Debug, Default)]
pub(in crate::table) struct Heading {
    pub(in crate::table) number: u32,
    /// The values start below this row.
    pub(in crate::table) last_row: u32,
    pub(in crate::table) headers: Vec<Header>,
    pub(in crate::table) width: Option<usize>,
    pub(in crate::table) claim: Option<Claim>,
    /// The row above the header that gave its units.
    pub(in crate::table) units_above: Option<u32>,
    /// Where a first column of names has no header.
    pub(in crate::table) unheaded_names: Option<usize>,
    /// The different columns that it names.
    known: Vec<Column>,
}

impl Heading {
    /// The first of the top rows that names the most columns. For text, it settles the separator.
    pub(in crate::table) fn find(grid: &mut Grid, words: &Vocabulary) -> Result<Self, String> {
        grid.choose_separator(|grid| Self::search(grid, words).map(|found| found.merit()).ok());
        let mut heading = Self::search(grid, words)?;
        heading.look_around(grid, words);
        if heading.claim.is_none() {
            heading.claim = Claim::long(&heading.headers, heading.last_row, grid, words);
        }
        Ok(heading)
    }

    pub(in crate::table) fn is_table(&self) -> bool {
        self.known.len() > 1 || self.known == [Column::Site] || self.claim.is_some()
    }

    fn merit(&self) -> (bool, usize) {
        let is_text = |header: &&Header| header.text.contains(char::is_alphabetic);
        match self.is_table() {
            true => (true, self.known.len() + 2 * usize::from(self.claim.is_some())),
            false => (false, self.headers.iter().filter(is_text).count() + 2 * self.known.len()),
        }
    }

    fn search(grid: &Grid, words: &Vocabulary) -> Result<Self, String> {
        let mut best = Self::default();
        let (mut searched, mut first, mut down_the_side) = (0, None, Vec::new());
        let outcome = grid.scan(&mut |row| {
            let mut heading = Self::from_row(row, words);
            // Below a header, dates and rising numbers are values.
            let lists_items = best.known == [Column::Item] && best.headers.len() > 2;
            if best.known.len() > 1 || best.claim.is_some() || lists_items {
                heading.claim.take_if(|_| heading.known.len() <= best.known.len());
            }
            let lead = heading.headers.first();
            down_the_side.extend(lead.and_then(|it| words.meaning(it, &heading.headers).column()));
            first.get_or_insert_with(|| Self::from_row(row, words));
            if searched == 0 || heading.merit() > best.merit() {
                best = heading;
            }
            searched += 1;
            if searched < ROWS_SEARCHED {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        // A sheet that explains the columns, or gives a value for each, has their names in its rows.
        down_the_side.sort();
        down_the_side.dedup();
        if down_the_side.len() > best.known.len().max(2) && 2 * down_the_side.len() > searched {
            best = Self { known: Vec::new(), claim: None, ..first.unwrap_or_default() };
        }
        // A fault below the header is reported when the rows are read.
        if best.is_table() { Ok(best) } else { outcome.map(|()| best) }
    }

    fn from_row(row: &Row<'_>, words: &Vocabulary) -> Self {
        let headers = row.cells.iter().filter_map(|(position, value)| {
            let (text, date) = match value {
                Value::Text(text) => (one_line(text).into_owned(), None),
                Value::Number(number, format) => (format.name(*number), None),
                Value::Date(date) => (date.to_string(), Some(*date)),
                Value::Unusable(_) => return None,
            };
            Some(Header { position: *position, text, date, ..Header::default() })
        });
        let headers: Vec<_> = headers.collect();
        let searched = &headers[..headers.len().min(CELLS_SEARCHED)];
        let columns = searched.iter().filter_map(|header| words.meaning(header, searched).column());
        let mut known: Vec<_> = columns.collect();
        known.sort();
        known.dedup();
        let (number, width) = (row.number, row.width);
        let claim = Claim::wide(&headers, words);
        Self { number, last_row: number, headers, width, claim, known, ..Self::default() }
    }

    /// Takes units from the row above or below, and sees what the first values are like.
    fn look_around(&mut self, grid: &Grid, words: &Vocabulary) {
        // A fault here is reported when the rows are read.
        let _ = grid.scan(&mut |row| {
            let is_above = row.number.checked_add(1) == Some(self.number);
            let is_below = self.number.checked_add(1) == Some(row.number);
            if (is_above || is_below) && self.take_halves(row, words) {
                self.last_row = self.last_row.max(row.number);
                return ControlFlow::Continue(());
            }
            if is_above && self.take_units(row, words) {
                self.units_above = Some(row.number);
            }
            if row.number <= self.number {
                return ControlFlow::Continue(());
            }
            if self.last_row == self.number && self.take_units(row, words) {
                self.last_row = row.number;
                return ControlFlow::Continue(());
            }
            for (position, _) in row.cells.iter().filter(|(_, value)| is_number(value)) {
                if let Some(at) = self.index_of(*position) {
                    self.headers[at].is_over_number = true;
                }
            }
            let first = self.headers.first().map_or(0, |header| header.position);
            let is_name = |(at, value): &&(usize, Value)| {
                *at < first && (self.claim.is_some() || !is_number(value))
            };
            self.unheaded_names = row.cells.iter().find(is_name).map(|(position, _)| *position);
            ControlFlow::Break(())
        });
    }

    fn index_of(&self, position: usize) -> Option<usize> {
        self.headers.binary_search_by_key(&position, |header| header.position).ok()
    }

    /// Joins headers that are written over two rows, as "Annual" above "demand", if more of them
    /// are known so.
    fn take_halves(&mut self, row: &Row<'_>, words: &Vocabulary) -> bool {
        let mut joined = Row { number: self.number, width: self.width, ..Row::default() };
        let mut texts: Vec<_> = self.headers.iter().map(|it| it.text.clone()).collect();
        for (position, value) in row.cells.iter().take(CELLS_SEARCHED) {
            let (Some(at), Value::Text(half)) = (self.index_of(*position), value) else {
                return false;
            };
            texts[at] = match row.number < self.number {
                true => format!("{half} {}", texts[at]),
                false => format!("{} {half}", texts[at]),
            };
        }
        let cells = self.headers.iter().zip(texts);
        joined.cells = cells.map(|(it, text)| (it.position, Value::Text(text.into()))).collect();
        let whole = Self::from_row(&joined, words);
        let is_better = self.claim.is_none()
            && whole.known.len() > self.known.len()
            && !row.cells.iter().any(|(_, value)| is_number(value));
        if is_better {
            (self.headers, self.known) = (whole.headers, whole.known);
        }
        is_better
    }

    /// Gives the headers the units in `row`, if it holds units and no values.
    fn take_units(&mut self, row: &Row<'_>, words: &Vocabulary) -> bool {
        let mut headers = self.headers.clone();
        let mut has_unit = false;
        for (position, value) in row.cells.iter().take(CELLS_SEARCHED) {
            let Some(at) = self.index_of(*position) else { continue };
            let Value::Text(text) = value else { return false };
            let before = words.meaning(&self.headers[at], &self.headers);
            let is_label = is_dash(text)
                || matches!(&*plain(text), "unit" | "units" | "text" | "name" | "code" | "id" | "");
            if is_label && !text.contains('%') {
                continue;
            }
            if is_number(value) || before.column().is_some_and(|it| it.kind() == Kind::Name) {
                return false;
            }
            headers[at].unit = one_line(text).into_owned();
            let after = words.meaning(&headers[at], &self.headers);
            // Above the header, a word may as well be the title of a group of columns.
            let is_title = row.number < self.number && !spaced(text).split(' ').any(is_unit_word);
            if is_title && matches!(after, Meaning::BadUnit(_)) {
                headers[at].unit.clear();
            }
            has_unit |= matches!(after, Meaning::Known(_, unit, _) if unit != Unit::default());
        }
        if has_unit {
            self.headers = headers;
        }
        has_unit
    }
}

/// Whether a cell starts as a number does. The unit `1/h` does not count.
fn is_number(value: &Value<'_>) -> bool {
    match value {
        Value::Text(text) => {
            let digits = text.trim_start_matches(['$', '€', '£', '¥', '-', '.', ' ']);
            digits.starts_with(|c: char| c.is_ascii_digit()) && !text.starts_with("1/")
        }
        other => matches!(other, Value::Number(..)),
    }
}
