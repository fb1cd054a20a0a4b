//! The first step: a file's bytes to grids of cells, whatever kind of file it is.

mod binary;
mod cells;
mod delimited;
mod encoding;
mod format;
mod matrix;
mod ods;
mod package;
mod workbook;
mod xls;
mod xlsb;
mod xlsx;

use std::borrow::Cow;
use std::ops::ControlFlow;

use jiff::civil::Date;

pub(crate) use encoding::unicode_form;
pub(super) use format::NumberFormat;
pub(super) use matrix::Matrix;

use super::findings::Findings;
use super::text::quoted;
use super::{File, Limits};
use crate::api::v1;
use cells::Cells;
use delimited::Delimited;

/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 16_384;

/// What a cell holds.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value<'a> {
    /// Trimmed, and never empty.
    Text(Cow<'a, str>),
    /// A workbook's number, and how it is shown.
    Number(f64, &'a NumberFormat),
    /// A workbook's date, without its time of day.
    Date(Date),
    /// None of these, and why.
    Unusable(&'static str),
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
    /// The positions of cells that are merged with the one above, and repeat its value.
    pub(super) merged: Vec<usize>,
    pub(super) is_hidden: bool,
}

pub(super) type Visit<'v> = &'v mut dyn FnMut(&Row<'_>) -> ControlFlow<()>;

/// A text file or a worksheet, which can be read from the top any number of times.
pub(super) struct Grid<'a> {
    /// The file's name. Empty where only one file is read.
    pub(super) file: &'a str,
    /// The worksheet's name. Empty for text.
    pub(super) sheet: String,
    content: Content<'a>,
    /// Set where each column of amounts is to be seen as rows.
    pub(super) matrix: Option<Matrix>,
}

enum Content<'a> {
    Text(Delimited<'a>),
    /// The cells of a workbook of this kind.
    Cells(Cells, &'static str),
}

impl Grid<'_> {
    /// Shows `visit` each row that is not empty, until it breaks.
    pub(super) fn scan(&self, visit: Visit<'_>) -> Result<(), String> {
        match &self.matrix {
            Some(matrix) => self.scan_as_written(&mut |row| matrix.unfold(row, visit)),
            None => self.scan_as_written(visit),
        }
    }

    fn scan_as_written(&self, visit: Visit<'_>) -> Result<(), String> {
        match &self.content {
            Content::Text(text) => text.scan(visit),
            Content::Cells(cells, _) => cells.scan(visit),
        }
    }

    /// The grid's form in words.
    pub(super) fn form(&self) -> String {
        match &self.content {
            Content::Text(text) => text.form(),
            Content::Cells(_, kind) => format!("{kind}, sheet {}", quoted(&self.sheet)),
        }
    }

    /// What tells it from the other grids, such as `fleet.xlsx, sheet "Parts"`.
    pub(super) fn title(&self) -> String {
        match (self.file, self.sheet.as_str()) {
            (file, "") => file.to_owned(),
            ("", sheet) => format!("sheet {}", quoted(sheet)),
            (file, sheet) => format!("{file}, sheet {}", quoted(sheet)),
        }
    }

    pub(super) fn is_workbook(&self) -> bool {
        matches!(self.content, Content::Cells(..))
    }

    /// Whether commas part the cells, which speaks against a decimal comma.
    pub(super) fn is_comma_separated(&self) -> bool {
        matches!(&self.content, Content::Text(text) if text.is_comma_separated())
    }

    /// Settles what parts a text's cells: the separator under which `merit` is highest.
    pub(super) fn choose_separator<M: Ord>(&mut self, merit: impl Fn(&Self) -> M) {
        // A matrix has been recognised under its separator already.
        if self.matrix.is_some() {
            return;
        }
        let mut best = None;
        for separator in delimited::SEPARATORS {
            let Content::Text(text) = &mut self.content else { return };
            text.separator = separator;
            let merit = merit(self);
            if best.as_ref().is_none_or(|(highest, _)| merit > *highest) {
                best = Some((merit, separator));
            }
        }
        if let (Content::Text(text), Some((_, separator))) = (&mut self.content, best) {
            text.separator = separator;
        }
    }
}

/// The file's grids: its text, or the sheets that the options name, or else every visible sheet.
pub(super) fn open<'a>(
    file: File<'a>,
    options: &v1::TableOptions,
    limits: Limits,
    findings: &mut Findings,
) -> Result<Vec<Grid<'a>>, String> {
    let grid = |sheet, content| Grid { file: file.name, sheet, content, matrix: None };
    let Some(workbook) = workbook::read(file.content, &wanted_sheets(options), limits)? else {
        let decoded = encoding::decode(file.content, &options.encoding)?;
        refuse_markup(&decoded.text)?;
        findings.warnings.extend(decoded.warning);
        let text = Delimited::new(decoded.text, decoded.encoding.name())?;
        return Ok(vec![grid(String::new(), Content::Text(text))]);
    };
    let sheets = workbook.sheets.into_iter();
    Ok(sheets.map(|(name, cells)| grid(name, Content::Cells(cells, workbook.kind))).collect())
}

/// Some programs export a web page or XML, and call it .xls.
fn refuse_markup(text: &str) -> Result<(), String> {
    let start: String = text.trim_start().chars().take(9).flat_map(char::to_lowercase).collect();
    match ["<?xml", "<html", "<!doctype", "<table", "mime-vers"]
        .iter()
        .any(|it| start.starts_with(it))
    {
        true => Err("the file is a web page or XML, whatever it is called; open it in a \
                     spreadsheet, and save it as .xlsx or CSV"
            .into()),
        false => Ok(()),
    }
}

pub(super) fn wanted_sheets(options: &v1::TableOptions) -> Vec<&str> {
    let names = [&options.sheet].into_iter().chain(&options.more_sheets);
    names.map(|name| name.trim()).filter(|name| !name.is_empty()).collect()
}

/// A position as a spreadsheet names it: A, B, ... Z, AA.
pub(super) fn column_letters(position: usize) -> String {
    let last = char::from(b'A' + (position % 26) as u8);
    match position / 26 {
        0 => last.to_string(),
        rest => format!("{}{last}", column_letters(rest - 1)),
    }
}
