//! Text with commas, semicolons, tabs or bars between its cells.
//!
//! The `csv` crate's reader does not fit: it lets an unclosed quote swallow the rest of the file,
//! takes a quote after a space as text, and does not count empty rows.

use std::borrow::Cow;

use super::{MAX_COLUMNS, Row, Value, Visit, column_letters};
use crate::table::text::{trimmed, unguarded};

/// Each with its name.
pub(super) const SEPARATORS: [(u8, &str); 4] =
    [(b',', "commas"), (b';', "semicolons"), (b'\t', "tabs"), (b'|', "bars")];

pub(super) struct Delimited<'a> {
    text: Cow<'a, str>,
    encoding: &'static str,
    pub(super) separator: (u8, &'static str),
}

impl<'t> Delimited<'t> {
    pub(super) fn new(text: Cow<'t, str>, encoding: &'static str) -> Result<Self, String> {
        if trimmed(&text).is_empty() {
            return Err("the file is empty".into());
        }
        Ok(Self { text, encoding, separator: SEPARATORS[0] })
    }

    pub(super) fn scan(&self, visit: Visit<'_>) -> Result<(), String> {
        let mut row = Row::default();
        let mut rest = &*self.text;
        while !rest.is_empty() {
            row.number = row.number.saturating_add(1);
            let line = rest;
            rest = self.split_row(line, &mut row)?;
            if !row.cells.is_empty() && !is_remark(line, &row) && visit(&row).is_break() {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn form(&self) -> String {
        let kind = if self.separator.0 == b'\t' { "TSV" } else { "CSV" };
        format!("{kind}, {}, {}", self.encoding, self.separator.1)
    }

    pub(super) fn is_comma_separated(&self) -> bool {
        self.separator.0 == b','
    }

    /// Fills `row` from the start of `rest`, and returns what follows its line end.
    fn split_row<'a>(&self, mut rest: &'a str, row: &mut Row<'a>) -> Result<&'a str, String> {
        row.cells.clear();
        for position in 0..MAX_COLUMNS {
            let (cell, after) = self.split_cell(rest).ok_or_else(|| {
                let (row, column) = (row.number, column_letters(position));
                format!("row {row}, column {column}: a quote opens here and is never closed")
            })?;
            if !cell.is_empty() {
                row.cells.push((position, Value::Text(cell)));
            }
            row.width = Some(position + 1);
            match after.as_bytes() {
                [] => return Ok(after),
                [b'\r', b'\n', ..] => return Ok(&after[2..]),
                [b'\r' | b'\n', ..] => return Ok(&after[1..]),
                _ => rest = &after[1..],
            }
        }
        Err(format!("row {}: there are more than {MAX_COLUMNS} columns", row.number))
    }

    /// The first cell of `rest`, and what follows it. `None`: its quote is not closed.
    fn split_cell<'a>(&self, rest: &'a str) -> Option<(Cow<'a, str>, &'a str)> {
        let (plain, after) = rest.split_at(self.cell_length(rest));
        let plain = trimmed(plain);
        if !plain.starts_with('"') {
            return Some((Cow::Borrowed(unguarded(plain)), after));
        }
        let inside = rest.split_once('"')?.1;
        let (quoted, beyond) = inside.split_at(closing_quote(inside)?);
        let (tail, beyond) = beyond[1..].split_at(self.cell_length(&beyond[1..]));
        if !trimmed(tail).is_empty() {
            // In `"A" Flight` the quotes are part of the name. Across cells, they are a slip.
            return (beyond.len() == after.len()).then_some((Cow::Borrowed(plain), after));
        }
        let cell = if quoted.contains('"') {
            Cow::Owned(unguarded(trimmed(&quoted.replace("\"\"", "\""))).to_owned())
        } else {
            Cow::Borrowed(unguarded(trimmed(quoted)))
        };
        Some((cell, beyond))
    }

    fn cell_length(&self, rest: &str) -> usize {
        let ends_cell = |byte: u8| byte == self.separator.0 || byte == b'\n' || byte == b'\r';
        rest.bytes().position(ends_cell).unwrap_or(rest.len())
    }
}

/// The position of the first quote that is not doubled.
fn closing_quote(inside: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += inside[at..].find('"')?;
        if !inside[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}

/// A line of one cell that is a comment, or the fence around text copied from a web page.
fn is_remark(line: &str, row: &Row<'_>) -> bool {
    row.width == Some(1) && (line.starts_with("# ") || line.starts_with("```"))
}
