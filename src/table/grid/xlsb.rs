//! Excel's binary workbooks. The records are those of [MS-XLSB], section 2.4.

use std::io::{BufRead, Cursor, Read};

use calamine::{Reader, Xlsb};
use foldhash::HashMap;

use super::binary::{Styled, Styles, u16_at, u32_at, utf16};
use super::cells::{Cells, Room};
use super::package::{Package, damaged};
use super::workbook::{Sheets, chosen, given};

const ROW: u32 = 0;
const FIRST_CELL: u32 = 1;
const LAST_CELL: u32 = 11;
/// These cells leave out their column: each follows the one before it.
const FIRST_SHORT_CELL: u32 = 12;
const LAST_SHORT_CELL: u32 = 18;
const FORMAT: u32 = 44;
const STYLE: u32 = 47;
const SHEET: u32 = 156;
const MERGED: u32 = 176;
const BEGIN_CELL_STYLES: u32 = 617;

/// A cell has 32,767 characters at most.
const MAX_RECORD_BYTES: u32 = 1 << 20;

pub(super) fn read(
    content: &[u8],
    package: &mut Package<'_>,
    wanted: &[&str],
    room: &mut Room,
) -> Result<Sheets, String> {
    // These come first, since calamine would believe the length that a record states.
    let (paths, styles) = (sheet_paths(package)?, styles(package)?);
    if let Ok(strings) = package.part("sharedStrings.bin") {
        each_record(strings, |_, _| None)?;
    }
    let mut workbook = Xlsb::new(Cursor::new(content)).map_err(damaged)?;
    let mut sheets = Vec::new();
    for name in chosen(workbook.sheets_metadata(), wanted)? {
        let path = paths.get(&name).ok_or_else(|| damaged("a sheet is missing"))?;
        let (mut cells, styled) = looks(package.part(path)?, &styles)?;
        let mut values = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        while let Some(cell) = values.next_cell().map_err(damaged)? {
            let at = cell.get_position();
            cells.add(at, given(cell.get_value(), styled.code(at, &styles)), room)?;
        }
        sheets.push((name, cells.finish(room)?));
    }
    Ok(sheets)
}

fn sheet_paths(package: &mut Package<'_>) -> Result<HashMap<String, String>, String> {
    let (targets, main) = (package.relations()?, package.main_part());
    let mut paths = HashMap::default();
    each_record(package.part(&main)?, |kind, record| {
        let (id, rest) = text(record.get(8..).filter(|_| kind == SHEET)?)?;
        paths.insert(text(rest)?.0, targets.get(&id)?.clone()).map(drop)
    })?;
    Ok(paths)
}

fn styles(package: &mut Package<'_>) -> Result<Styles, String> {
    let mut styles = Styles::default();
    let Ok(part) = package.part("styles.bin") else { return Ok(styles) };
    each_record(part, |kind, record| {
        match kind {
            FORMAT => drop(styles.codes.insert(u16_at(record, 0)?, text(record.get(2..)?)?.0)),
            // Those before it are named styles, to which no cell refers.
            BEGIN_CELL_STYLES => styles.formats.clear(),
            STYLE => styles.formats.push(u16_at(record, 2)?),
            _ => {}
        }
        Some(())
    })?;
    Ok(styles)
}

/// A sheet's hidden rows and merged ranges, and the styles of its cells.
fn looks(part: impl BufRead, styles: &Styles) -> Result<(Cells, Styled), String> {
    const HIDDEN: u8 = 0x10;
    const STYLE_BITS: u32 = 0x00FF_FFFF;
    let (mut cells, mut styled) = (Cells::default(), Styled::default());
    let (mut row, mut next_column) = (0, 0_u32);
    each_record(part, |kind, record| {
        let field = |at| u32_at(record, at);
        let (column, style) = match kind {
            FIRST_CELL..=LAST_CELL => (field(0)?, field(4)?),
            FIRST_SHORT_CELL..=LAST_SHORT_CELL => (next_column, field(0)?),
            ROW => {
                (row, next_column) = (field(0)?, 0);
                cells.hidden_rows.extend((record.get(11)? & HIDDEN != 0).then_some(row));
                return None;
            }
            MERGED => {
                cells.merged.push(((field(0)?, field(8)?), (field(4)?, field(12)?)));
                return None;
            }
            _ => return None,
        };
        next_column = column.saturating_add(1);
        styled.add((row, column), style & STYLE_BITS, styles);
        Some(())
    })?;
    Ok((cells, styled))
}

/// The text at the start of `bytes`, and what follows it.
fn text(bytes: &[u8]) -> Option<(String, &[u8])> {
    let length = u32_at(bytes, 0)? as usize;
    let (text, rest) = bytes[4..].split_at_checked(length.checked_mul(2)?)?;
    Some((utf16(text), rest))
}

/// Shows `visit` each record's kind and content. It may give up on one that is too short.
fn each_record(
    mut part: impl BufRead,
    mut visit: impl FnMut(u32, &[u8]) -> Option<()>,
) -> Result<(), String> {
    let mut record = Vec::new();
    while let Some((kind, length)) = varint(&mut part, 2).zip(varint(&mut part, 4)) {
        if length > MAX_RECORD_BYTES {
            return Err("a record in the workbook is longer than the limit of 1 MiB".into());
        }
        record.resize(length as usize, 0);
        part.read_exact(&mut record).map_err(damaged)?;
        visit(kind, &record);
    }
    Ok(())
}

/// A number of at most `most` bytes, each with seven of its bits.
fn varint(part: &mut impl Read, most: u32) -> Option<u32> {
    let (mut value, mut byte) = (0, [0x80]);
    for place in 0..most {
        if byte[0] & 0x80 != 0 {
            part.read_exact(&mut byte).ok()?;
            value |= u32::from(byte[0] & 0x7F) << (7 * place);
        }
    }
    Some(value)
}
