//! Excel 97's workbooks. The records are those of [MS-XLS], section 2.4.

use std::io::{Cursor, Read};

use calamine::{Data, DataRef, Reader, Xls, XlsError, XlsOptions};

use super::binary::{Styled, Styles, u16_at, u32_at, utf16};
use super::cells::{BYTES_PER_CELL, Cells, Room};
use super::package::{damaged, limit_for};
use super::workbook::{Sheets, chosen, given};

const FORMULA: u16 = 0x0006;
const END: u16 = 0x000A;
const CONTINUE: u16 = 0x003C;
const SHEET: u16 = 0x0085;
const SEVERAL_NUMBERS: u16 = 0x00BD;
const STYLE: u16 = 0x00E0;
const STRINGS: u16 = 0x00FC;
const SHARED_STRING: u16 = 0x00FD;
const NUMBER: u16 = 0x0203;
const ROW: u16 = 0x0208;
const SHORT_NUMBER: u16 = 0x027E;
const FORMAT: u16 = 0x041E;
const BEGIN: u16 = 0x0809;

const LOCKED: &str = "the workbook has a password; save it without one";

pub(super) fn read(content: &[u8], wanted: &[&str], most: u64) -> Result<Sheets, String> {
    let room = &mut Room::new(limit_for(content.len(), 100, most));
    let stream = workbook_stream(content)?;
    let globals = Globals::read(&stream);
    // calamine loads every sheet at once, with a copy of a shared string for each of its uses.
    let mut loaded = Room::new(room.limit);
    let looks = globals.sheets.iter().map(|start| globals.looks(&stream, *start, &mut loaded));
    let mut looks = looks.collect::<Result<Vec<_>, _>>()?;

    let mut options = XlsOptions::default();
    options.max_cells = (room.limit / BYTES_PER_CELL) as usize;
    let mut workbook = match Xls::new_with_options(Cursor::new(content), options) {
        Err(XlsError::Password) => return Err(LOCKED.into()),
        Err(XlsError::CellLimitExceeded { .. }) => return room.take(u64::MAX).map(|()| Vec::new()),
        other => other.map_err(damaged)?,
    };
    let mut sheets = Vec::new();
    for name in chosen(workbook.sheets_metadata(), wanted)? {
        let index = workbook.sheets_metadata().iter().position(|sheet| sheet.name == name);
        let look = index.and_then(|index| looks.get_mut(index));
        let (mut cells, styled) = look.map(std::mem::take).unwrap_or_default();
        let merged = workbook.merge_cells_by_sheet_name(&name).map_err(damaged)?;
        cells.merged = merged.iter().map(|range| (range.start, range.end)).collect();
        let range = workbook.worksheet_range(&name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            let at = (top + row as u32, left + column as u32);
            cells.add(at, given(&borrowed(value), styled.code(at, &globals.styles)), room)?;
        }
        sheets.push((name, cells.finish(room)?));
    }
    Ok(sheets)
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Empty => DataRef::Empty,
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(time) => DataRef::DateTime(*time),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            DataRef::SharedString(text)
        }
    }
}

fn workbook_stream(content: &[u8]) -> Result<Vec<u8>, String> {
    let mut file = cfb::CompoundFile::open(Cursor::new(content)).map_err(damaged)?;
    if file.is_stream("EncryptedPackage") {
        return Err(LOCKED.into());
    }
    let part = file.open_stream("Workbook").or_else(|_| file.open_stream("Book"));
    let part = part.map_err(|_| "the file is an Office document but no workbook")?;
    let mut stream = Vec::new();
    part.take(content.len() as u64).read_to_end(&mut stream).map_err(damaged)?;
    Ok(stream)
}

/// The records from the start of `stream` to the end of its section, less any charts within.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    let mut depth = 0;
    let all = std::iter::from_fn(move || {
        let (kind, length) = (u16_at(stream, 0)?, usize::from(u16_at(stream, 2)?));
        let record;
        (record, stream) = stream[4..].split_at_checked(length)?;
        depth += i32::from(kind == BEGIN) - i32::from(kind == END);
        (kind != END || depth > 0).then_some((depth, kind, record))
    });
    all.map(|(depth, kind, record)| if depth > 1 { (BEGIN, record) } else { (kind, record) })
}

/// What the section before the sheets says.
#[derive(Default)]
struct Globals {
    styles: Styles,
    /// Where each sheet starts in the stream.
    sheets: Vec<usize>,
    /// The characters in each shared string.
    string_lengths: Vec<u16>,
}

impl Globals {
    fn read(stream: &[u8]) -> Self {
        const EXCEL_97: u16 = 0x0600;
        let is_older = u16_at(stream, 4) != Some(EXCEL_97);
        let mut globals = Self::default();
        let mut records = records(stream).peekable();
        while let Some((kind, record)) = records.next() {
            match kind {
                FORMAT => globals.styles.codes.extend(format(record, is_older)),
                STYLE => globals.styles.formats.push(u16_at(record, 2).unwrap_or_default()),
                SHEET => globals.sheets.push(u32_at(record, 0).unwrap_or_default() as usize),
                STRINGS => {
                    let more = std::iter::from_fn(|| records.next_if(|next| next.0 == CONTINUE));
                    let rest = record.get(8..).unwrap_or_default();
                    let mut strings = Strings { rest, more: more.map(|(_, record)| record) };
                    globals.string_lengths = std::iter::from_fn(|| strings.skip_one()).collect();
                }
                _ => {}
            }
        }
        globals
    }

    /// A sheet's hidden rows, and the styles of its numbers.
    fn looks(
        &self,
        stream: &[u8],
        start: usize,
        loaded: &mut Room,
    ) -> Result<(Cells, Styled), String> {
        const HIDDEN: u8 = 0x20;
        let (mut cells, mut styled) = (Cells::default(), Styled::default());
        loaded.take(1024)?;
        for (kind, record) in records(stream.get(start..).unwrap_or_default()) {
            loaded.take(4 + 4 * record.len() as u64)?;
            let field = |at| u32::from(u16_at(record, at).unwrap_or_default());
            match kind {
                NUMBER | SHORT_NUMBER | FORMULA => {
                    styled.add((field(0), field(2)), field(4), &self.styles);
                }
                SEVERAL_NUMBERS => {
                    for next in 0..record.len().saturating_sub(6) / 6 {
                        let at = (field(0), field(2) + next as u32);
                        styled.add(at, field(4 + 6 * next), &self.styles);
                    }
                }
                SHARED_STRING => {
                    let index = u32_at(record, 6).unwrap_or_default() as usize;
                    loaded.take(2 * self.string_lengths.get(index).map_or(0, |n| u64::from(*n)))?;
                }
                ROW if record.get(12).is_some_and(|flags| flags & HIDDEN != 0) => {
                    cells.hidden_rows.insert(field(0));
                }
                _ => {}
            }
        }
        Ok((cells, styled))
    }
}

/// A format's number and code.
fn format(record: &[u8], is_older: bool) -> Option<(u16, String)> {
    let code = match (is_older, record.get(4..)?) {
        (true, _) => encoding_rs::WINDOWS_1252.decode(&record[3..]).0.into_owned(),
        (false, [flags, text @ ..]) if flags & 1 == 1 => utf16(text),
        (false, text) => text.iter().skip(1).copied().map(char::from).collect(),
    };
    Some((u16_at(record, 0)?, code))
}

/// The shared strings, which run on from one record into the next.
struct Strings<'a, I> {
    rest: &'a [u8],
    more: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Strings<'a, I> {
    /// Passes over one string, and returns its length.
    fn skip_one(&mut self) -> Option<u16> {
        const WIDE: usize = 1;
        const PHONETIC: usize = 4;
        const RICH: usize = 8;
        let (length, mut flags) = (self.field(2)?, self.field(1)?);
        let runs = if flags & RICH != 0 { self.field(2)? } else { 0 };
        let phonetic = if flags & PHONETIC != 0 { self.field(4)? } else { 0 };
        let mut left = length;
        loop {
            let width = 1 + (flags & WIDE);
            let here = left.min(self.rest.len() / width);
            (self.rest, left) = (&self.rest[here * width..], left - here);
            if left == 0 {
                break;
            }
            // Each record says afresh how wide its characters are.
            self.rest = self.more.next()?;
            flags = self.field(1)?;
        }
        (0..4 * runs + phonetic).try_for_each(|_| self.field(1).map(drop))?;
        Some(length as u16)
    }

    fn field(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).try_fold(0, |value, place| {
            while self.rest.is_empty() {
                self.rest = self.more.next()?;
            }
            Some(value | usize::from(*self.rest.split_off_first()?) << (8 * place))
        })
    }
}
