//! Sheets to CSV and xlsx.

use std::io::{self, Write};

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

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

/// A workbook with one worksheet for each sheet. One that is too long goes on in "Plan 2" and so on.
pub(crate) fn write_xlsx(sheets: Vec<Sheet>) -> Result<Vec<u8>, XlsxError> {
    write_worksheets(sheets, ROWS_PER_WORKSHEET)
}

pub(super) fn write_worksheets(sheets: Vec<Sheet>, rows_each: usize) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    for sheet in sheets {
        let parts = sheet.rows.len().div_ceil(rows_each).max(1);
        let mut rows = sheet.rows.into_iter();
        for part in 1..=parts {
            let name =
                if part == 1 { sheet.name.clone() } else { format!("{} {part}", sheet.name) };
            let worksheet = workbook.add_worksheet_with_constant_memory()?.set_name(name)?;
            fill(worksheet, &sheet.headers, rows.by_ref().take(rows_each))?;
        }
    }
    workbook.save_to_buffer()
}

fn fill(
    worksheet: &mut Worksheet,
    headers: &[String],
    rows: impl Iterator<Item = Vec<Cell>>,
) -> Result<(), XlsxError> {
    let mut widths: Vec<_> = headers.iter().map(|header| header.chars().count()).collect();
    let bold = Format::new().set_bold();
    for (column, header) in (0..).zip(headers) {
        worksheet.write_string_with_format(0, column, header, &bold)?;
    }
    for (row, cells) in (1..).zip(rows) {
        for ((column, cell), width) in (0..).zip(cells).zip(&mut widths) {
            match cell {
                Cell::Empty => continue,
                Cell::Text(text) => {
                    *width = text.chars().count().max(*width);
                    worksheet.write_string(row, column, text)?
                }
                Cell::Integer(integer) => worksheet.write_number(row, column, integer as f64)?,
                Cell::Number(number) => worksheet.write_number(row, column, number)?,
                Cell::Boolean(truth) => worksheet.write_boolean(row, column, truth)?,
            };
        }
    }
    for (column, width) in (0..).zip(widths) {
        worksheet.set_column_width(column, width.clamp(9, 50) as f64 + 2.0)?;
    }
    worksheet.set_freeze_panes(1, 0)?;
    Ok(())
}
