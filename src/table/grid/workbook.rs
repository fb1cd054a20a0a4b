//! Workbooks of every kind, to their sheets' cells.
//!
//! calamine reads the values. It does not tell how they are shown, so each kind's own module looks
//! that up in the file.

use calamine::{DataRef, ExcelDateTime, Sheet, SheetType, SheetVisible};
use jiff::civil::Date;

use super::cells::{Cells, Flaw, Given, Room};
use super::package::{Kind, Package, damaged};
use super::{ods, xls, xlsb, xlsx};
use crate::table::Limits;
use crate::table::text::listed;

/// Sheets read when none is named.
const MAX_SHEETS: usize = 50;

pub(super) type Sheets = Vec<(String, Cells)>;

pub(super) struct Workbook {
    pub(super) kind: &'static str,
    pub(super) sheets: Sheets,
}

/// Reads the sheets called `wanted`, or else the visible ones. `None`: the file is text.
pub(super) fn read(
    content: &[u8],
    wanted: &[&str],
    limits: Limits,
) -> Result<Option<Workbook>, String> {
    // calamine believes the counts in a binary record, and panics where they are false.
    let outcome = std::panic::catch_unwind(|| read_by_kind(content, wanted, limits));
    outcome.unwrap_or_else(|_| Err(damaged("a record contradicts itself")))
}

fn read_by_kind(
    content: &[u8],
    wanted: &[&str],
    limits: Limits,
) -> Result<Option<Workbook>, String> {
    let neither = |kind| Err(format!("the file is {kind}; save the table as .xlsx or CSV"));
    let (kind, sheets) = match content {
        [b'P', b'K', 3, 4, ..] => {
            let mut package = Package::open(content, limits.expanded_bytes)?;
            let room = &mut Room::new(package.limit);
            match package.kind {
                Kind::Xlsx => ("xlsx", xlsx::read(content, &mut package, wanted, room)?),
                Kind::Xlsb => ("xlsb", xlsb::read(content, &mut package, wanted, room)?),
                Kind::Ods => ("ods", ods::read(&mut package, wanted, room)?),
            }
        }
        [0xD0, 0xCF, 0x11, 0xE0, ..] => ("xls", xls::read(content, wanted, limits.expanded_bytes)?),
        [0x1F, 0x8B, ..] => return neither("compressed with gzip"),
        [b'%', b'P', b'D', b'F', ..] => return neither("a PDF"),
        _ => return Ok(None),
    };
    Ok(Some(Workbook { kind, sheets }))
}

/// The names of the sheets to read.
pub(super) fn chosen(sheets: &[Sheet], wanted: &[&str]) -> Result<Vec<String>, String> {
    let sheets = || sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    if wanted.is_empty() {
        let visible = sheets().filter(|sheet| sheet.visible == SheetVisible::Visible);
        let names: Vec<_> = visible.map(|sheet| sheet.name.clone()).collect();
        if names.len() > MAX_SHEETS {
            return Err(format!("there are {} sheets; choose with --sheet NAME", names.len()));
        }
        return Ok(names);
    }
    let is_called =
        |sheet: &Sheet, name: &str| sheet.name.trim().to_lowercase() == name.to_lowercase();
    let missing = wanted.iter().filter(|name| !sheets().any(|sheet| is_called(sheet, name)));
    let missing: Vec<_> = missing.collect();
    if !missing.is_empty() {
        let names = listed(sheets().map(|sheet| &sheet.name));
        return Err(format!(
            "there is no sheet {}; the workbook has only {names}",
            listed(missing)
        ));
    }
    let named = sheets().filter(|sheet| wanted.iter().any(|name| is_called(sheet, name)));
    Ok(named.take(MAX_SHEETS).map(|sheet| sheet.name.clone()).collect())
}

/// What a cell with this value and format code holds.
pub(super) fn given<'a>(value: &'a DataRef<'_>, code: &'a str) -> Given<'a> {
    match value {
        DataRef::Empty => Given::Text(""),
        DataRef::Int(number) => Given::Number(*number as f64, code),
        DataRef::Float(number) => Given::Number(*number, code),
        DataRef::SharedString(text) => Given::Text(text),
        DataRef::String(text) => Given::Text(text),
        DataRef::Bool(truth) => Given::Text(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(time) => date_or_duration(time),
        DataRef::DateTimeIso(text) => iso_date(text),
        DataRef::DurationIso(text) => iso_duration(text),
        DataRef::Error(_) => Given::Flawed(Flaw::Error),
    }
}

/// A time of day with no date, such as 4:30, is a span of time too.
fn date_or_duration(time: &ExcelDateTime) -> Given<'static> {
    const LAST_DAY: f64 = 2_958_465.0;
    let days = time.as_f64();
    if time.is_duration() || (0.0..1.0).contains(&days) {
        return Given::Duration(days);
    }
    if !(1.0..=LAST_DAY).contains(&days) {
        return Given::Flawed(Flaw::Error);
    }
    let (year, month, day, ..) = time.to_ymd_hms_milli();
    Date::new(year as i16, month as i8, day as i8).map_or(Given::Flawed(Flaw::Error), Given::Date)
}

pub(super) fn iso_date(text: &str) -> Given<'static> {
    let date = text.split('T').next().and_then(|date| date.parse().ok());
    date.map_or(Given::Flawed(Flaw::Error), Given::Date)
}

pub(super) fn iso_duration(text: &str) -> Given<'static> {
    let span = text.parse::<jiff::SignedDuration>();
    span.map_or(Given::Flawed(Flaw::Error), |span| Given::Duration(span.as_secs_f64() / 86_400.0))
}
