//! Sheets to CSV and xlsx.

use std::io::{self, Write};

use rust_xlsxwriter::{Format, FormatAlign, Workbook, Worksheet, XlsxError};

use super::sheet::{Cell, Sheet};
use super::text::looks_like_formula;

/// What a worksheet holds below its header.
const ROWS_PER_WORKSHEET: usize = 1_048_575;
/// Bytes gathered for each write.
const CHUNK_BYTES: usize = 64 * 1024;

/// Writes UTF-8 with commas. Numbers have the fewest digits that read back to the same value.
pub(crate) fn write_csv(sheet: &Sheet, mut out: impl Write, with_header: bool) -> io::Result<()> {
    let mut chunk = Vec::with_capacity(2 * CHUNK_BYTES);
    if with_header {
        let headers: Vec<_> = sheet.headers.iter().map(|header| header.as_str().into()).collect();
        push_row(&mut chunk, &headers);
    }
    for row in &sheet.rows {
        push_row(&mut chunk, row);
        if chunk.len() >= CHUNK_BYTES {
            out.write_all(&chunk)?;
            chunk.clear();
        }
    }
    out.write_all(&chunk)?;
    out.flush()
}

fn push_row(chunk: &mut Vec<u8>, row: &[Cell]) {
    for (position, cell) in row.iter().enumerate() {
        if position > 0 {
            chunk.push(b',');
        }
        match cell {
            Cell::Empty => {}
            Cell::Text(text) => push_text(chunk, text),
            Cell::Boolean(truth) => push_text(chunk, if *truth { "true" } else { "false" }),
            Cell::Integer(integer) => chunk.extend(itoa::Buffer::new().format(*integer).as_bytes()),
            Cell::Number(number) => {
                let mut buffer = zmij::Buffer::new();
                let digits = buffer.format(*number);
                chunk.extend(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
            }
        }
    }
    chunk.push(b'\n');
}

fn push_text(chunk: &mut Vec<u8>, text: &str) {
    let guard = if looks_like_formula(text) { "'" } else { "" };
    // Some spreadsheets split at semicolons and tabs too, and would run what follows one.
    if text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t')) {
        chunk.extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).as_bytes());
    } else {
        chunk.extend(guard.as_bytes());
        chunk.extend(text.as_bytes());
    }
}

/// How a workbook is shown.
pub(crate) struct Look<'a> {
    /// A sheet of labelled facts, which is in front when the workbook opens.
    pub(crate) summary: &'a str,
    /// The format codes of its first rows' numbers.
    pub(crate) summary_formats: &'a [Option<&'static str>],
    /// The format code of the numbers under a header, on any other sheet.
    pub(crate) column_format: fn(&str) -> Option<&'static str>,
}

impl Look<'_> {
    pub(super) const PLAIN: Self =
        Self { summary: "", summary_formats: &[], column_format: |_| None };
}

/// A workbook with one worksheet for each sheet. One that is too long goes on in "Plan 2" and so on.
pub(crate) fn write_xlsx(sheets: Vec<Sheet>) -> Result<Vec<u8>, XlsxError> {
    write_styled_xlsx(sheets, &Look::PLAIN)
}

pub(crate) fn write_styled_xlsx(sheets: Vec<Sheet>, look: &Look) -> Result<Vec<u8>, XlsxError> {
    write_worksheets(sheets, ROWS_PER_WORKSHEET, look)
}

pub(super) fn write_worksheets(
    sheets: Vec<Sheet>,
    rows_each: usize,
    look: &Look,
) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    for sheet in sheets {
        let is_summary = sheet.name == look.summary;
        let formats: Vec<_> = match is_summary {
            true => {
                let left = |code| Some(number_format(code).set_align(FormatAlign::Left));
                look.summary_formats.iter().map(|code| left(code.unwrap_or("General"))).collect()
            }
            false => (sheet.headers.iter())
                .map(|header| (look.column_format)(header).map(number_format))
                .collect(),
        };
        let format = |row: usize, column: usize| {
            formats.get(if is_summary { row } else { column })?.as_ref()
        };
        let parts = sheet.rows.len().div_ceil(rows_each).max(1);
        let mut rows = sheet.rows.into_iter();
        for part in 1..=parts {
            let name =
                if part == 1 { sheet.name.clone() } else { format!("{} {part}", sheet.name) };
            let worksheet = workbook.add_worksheet_with_constant_memory()?.set_name(name)?;
            worksheet.set_active(is_summary);
            fill(worksheet, &sheet.headers, rows.by_ref().take(rows_each), format)?;
        }
    }
    workbook.save_to_buffer()
}

fn number_format(code: &str) -> Format {
    Format::new().set_num_format(code)
}

fn fill<'a>(
    worksheet: &mut Worksheet,
    headers: &[String],
    rows: impl Iterator<Item = Vec<Cell>>,
    format: impl Fn(usize, usize) -> Option<&'a Format>,
) -> Result<(), XlsxError> {
    let mut widths: Vec<_> = headers.iter().map(|header| header.chars().count()).collect();
    let bold = Format::new().set_bold();
    for (column, header) in (0..).zip(headers) {
        worksheet.write_string_with_format(0, column, header, &bold)?;
    }
    for (row, cells) in (1..).zip(rows) {
        for ((column, cell), width) in (0..).zip(cells).zip(&mut widths) {
            let number = match cell {
                Cell::Integer(integer) => integer as f64,
                Cell::Number(number) => number,
                Cell::Empty => continue,
                Cell::Text(text) => {
                    *width = text.chars().count().max(*width);
                    worksheet.write_string(row, column, text)?;
                    continue;
                }
                Cell::Boolean(truth) => {
                    worksheet.write_boolean(row, column, truth)?;
                    continue;
                }
            };
            let Some(format) = format(row as usize - 1, column.into()) else {
                worksheet.write_number(row, column, number)?;
                continue;
            };
            // A formatted number that does not fit is shown as ####.
            *width = (number.abs().log10().min(20.0) as usize * 4 / 3 + 5).max(*width);
            worksheet.write_number_with_format(row, column, number, format)?;
        }
    }
    for (column, width) in (0..).zip(widths) {
        worksheet.set_column_width(column, width.clamp(9, 50) as f64 + 2.0)?;
    }
    worksheet.set_freeze_panes(1, 0)?;
    Ok(())
}
