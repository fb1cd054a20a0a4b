//! Rows of cells, whatever kind of file they come from.

use std::borrow::Cow;
use std::ops::ControlFlow;

/// What a cell holds.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value<'a> {
    /// Trimmed, and never empty.
    Text(Cow<'a, str>),
    /// A workbook's number.
    Number(f64, NumberStyle),
    /// Neither text nor a number, and why.
    Unusable(&'static str),
}

/// The ways of showing a workbook's number that bear on its meaning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NumberStyle {
    Plain,
    /// 0.95 shows as 95%.
    Percent,
    /// With five digits, 123 shows as 00123.
    ZeroPadded(u8),
}

/// A row that is not empty.
#[derive(Debug, Default)]
pub(super) struct Row<'a> {
    /// From 1, as a spreadsheet shows it.
    pub(super) number: u32,
    /// The cells that are not empty, with their positions from 0.
    pub(super) cells: Vec<(usize, Value<'a>)>,
    /// The cells in a line of text, empty or not. A workbook's rows have no width.
    pub(super) width: Option<usize>,
}

pub(super) type Visit<'v> = &'v mut dyn FnMut(&Row<'_>) -> ControlFlow<()>;

/// A file that can be read from the top any number of times.
pub(super) trait Source {
    /// Shows `visit` each row that is not empty, until it breaks.
    fn scan(&mut self, visit: Visit<'_>) -> Result<(), String>;

    /// The file's form in words.
    fn format(&self) -> String;

    /// About how many rows there are, or 0 if that cannot be told cheaply.
    fn expected_rows(&self) -> usize {
        0
    }

    /// Whether commas part the cells, which speaks against a decimal comma.
    fn is_comma_separated(&self) -> bool {
        false
    }
}

/// A position as a spreadsheet names it: A, B, ... Z, AA.
pub(super) fn column_letters(position: usize) -> String {
    let last = char::from(b'A' + (position % 26) as u8);
    match position / 26 {
        0 => last.to_string(),
        rest => format!("{}{last}", column_letters(rest - 1)),
    }
}
