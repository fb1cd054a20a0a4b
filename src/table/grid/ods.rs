//! OpenDocument spreadsheets.
//!
//! calamine's reader does not fit: it drops how a number is shown, and lays out every repeat of a
//! cell, so that a few bytes can take gigabytes.

use calamine::{Sheet, SheetType, SheetVisible};
use foldhash::HashSet;
use quick_xml::events::{BytesStart, Event};

use super::MAX_COLUMNS;
use super::cells::{BYTES_PER_CELL, Cells, Flaw, Given, Room};
use super::package::{Package, attribute, damaged, xml_reader};
use super::workbook::{Sheets, chosen, iso_date, iso_duration};

/// More of a cell's text than this is not gathered: it is too long already.
const MAX_TEXT_BYTES: usize = 4096;

pub(super) fn read(
    package: &mut Package<'_>,
    wanted: &[&str],
    room: &mut Room,
) -> Result<Sheets, String> {
    let mut xml = xml_reader(package.part("content.xml")?);
    xml.config_mut().expand_empty_elements = true;
    let (mut book, mut buffer) = (Book::default(), Vec::new());
    loop {
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => book.open(&tag, room)?,
            Event::End(tag) => book.close(tag.local_name().as_ref(), room)?,
            Event::Text(text) => book.show(&text.xml10_content()),
            Event::GeneralRef(entity) => {
                let entity = format!("&{};", entity.xml10_content());
                book.show(&quick_xml::escape::unescape(&entity).map_err(damaged)?);
            }
            Event::Eof => break,
            _ => {}
        }
        buffer.clear();
    }
    let names = chosen(&book.sheets, wanted)?;
    let sheets = book.sheets.into_iter().zip(book.cells);
    let sheets = sheets.filter(|(sheet, _)| names.contains(&sheet.name));
    sheets.map(|(sheet, cells)| Ok((sheet.name, cells.finish(room)?))).collect()
}

/// The workbook so far.
#[derive(Default)]
struct Book {
    sheets: Vec<Sheet>,
    cells: Vec<Cells>,
    /// The style being defined, and those that hide a sheet.
    style: String,
    hiding_styles: HashSet<String>,
    row: u32,
    row_repeats: u32,
    is_row_hidden: bool,
    column: u32,
    cell: Option<Cell>,
    /// How deep we are in paragraphs, and in comments and drawings, whose text is not the cell's.
    paragraphs: u32,
    asides: u32,
}

#[derive(Default)]
struct Cell {
    kind: String,
    value: Option<String>,
    has_formula: bool,
    shown: String,
    repeats: u32,
}

fn count(tag: &BytesStart<'_>, name: &str) -> u32 {
    attribute(tag, name).and_then(|count| count.parse().ok()).unwrap_or(1).max(1)
}

impl Book {
    fn open(&mut self, tag: &BytesStart<'_>, room: &mut Room) -> Result<(), String> {
        match tag.local_name().as_ref() {
            name if is_aside(name) => self.asides += 1,
            _ if self.asides > 0 => {}
            "style" => self.style = attribute(tag, "name").unwrap_or_default(),
            "table-properties" if attribute(tag, "display").as_deref() == Some("false") => {
                self.hiding_styles.insert(std::mem::take(&mut self.style));
            }
            "table" => {
                room.take(1024)?;
                let style = attribute(tag, "style-name");
                let is_hidden = style.is_some_and(|style| self.hiding_styles.contains(&style));
                self.sheets.push(Sheet {
                    name: attribute(tag, "name").unwrap_or_default(),
                    typ: SheetType::WorkSheet,
                    visible: if is_hidden { SheetVisible::Hidden } else { SheetVisible::Visible },
                });
                self.cells.push(Cells::default());
                self.row = 0;
            }
            "table-row" => {
                (self.column, self.row_repeats) = (0, count(tag, "number-rows-repeated"));
                self.is_row_hidden = attribute(tag, "visibility").is_some_and(|v| v != "visible");
            }
            "table-cell" | "covered-table-cell" => self.open_cell(tag),
            "p" => {
                self.paragraphs += 1;
                self.show("\n");
            }
            "s" => self.show(&" ".repeat(count(tag, "c").min(64) as usize)),
            "tab" | "line-break" => self.show("\n"),
            _ => {}
        }
        Ok(())
    }

    fn open_cell(&mut self, tag: &BytesStart<'_>) {
        let repeats = count(tag, "number-columns-repeated");
        let mut cell = Cell { repeats, ..Cell::default() };
        for found in tag.attributes().with_checks(false).map_while(Result::ok) {
            match found.key.local_name().as_ref() {
                // LibreOffice gives a second type, which alone tells an error from a text.
                "value-type" => cell.kind = found.value.into_owned(),
                "value" | "date-value" | "time-value" => cell.value = Some(found.value.into()),
                "formula" => cell.has_formula = true,
                _ => {}
            }
        }
        let (rows, columns) =
            (count(tag, "number-rows-spanned"), count(tag, "number-columns-spanned"));
        if let Some(cells) = self.cells.last_mut().filter(|_| rows > 1 || columns > 1) {
            let last = (self.row.saturating_add(rows - 1), self.column.saturating_add(columns - 1));
            cells.merged.push(((self.row, self.column), last));
        }
        self.cell = Some(cell);
    }

    fn show(&mut self, text: &str) {
        if let Some(cell) = self.cell.as_mut().filter(|cell| cell.shown.len() < MAX_TEXT_BYTES)
            && self.paragraphs > 0
            && self.asides == 0
        {
            cell.shown.push_str(text);
        }
    }

    fn close(&mut self, name: &str, room: &mut Room) -> Result<(), String> {
        match name {
            name if is_aside(name) => self.asides = self.asides.saturating_sub(1),
            _ if self.asides > 0 => {}
            "p" => self.paragraphs = self.paragraphs.saturating_sub(1),
            "table-row" => self.row = self.row.saturating_add(self.row_repeats),
            "table-cell" | "covered-table-cell" => return self.close_cell(room),
            _ => {}
        }
        Ok(())
    }

    fn close_cell(&mut self, room: &mut Room) -> Result<(), String> {
        let (Some(cell), Some(cells)) = (self.cell.take(), self.cells.last_mut()) else {
            return Ok(());
        };
        let columns = self.column..self.column.saturating_add(cell.repeats).min(MAX_COLUMNS as u32);
        self.column = columns.end;
        let (shown, value) = (cell.shown.trim(), cell.value.as_deref());
        let code = format_code(if value.is_some() { shown } else { "" }, &cell.kind);
        let held = match (cell.kind.as_str(), value) {
            ("float" | "percentage" | "currency", Some(number)) => {
                number.parse().map_or(Given::Flawed(Flaw::Error), |n| Given::Number(n, &code))
            }
            ("date", Some(date)) => iso_date(date),
            ("time", Some(span)) => iso_duration(span),
            ("error", _) => Given::Flawed(Flaw::Error),
            ("", _) if cell.has_formula && cell.shown.is_empty() => {
                Given::Flawed(Flaw::Uncalculated)
            }
            _ if shown.is_empty() => return Ok(()),
            _ => Given::Text(shown),
        };
        let repeats = u64::from(self.row_repeats) * columns.len() as u64;
        Room::new(room.limit).take(repeats * BYTES_PER_CELL)?;
        for row in (self.row..self.row.saturating_add(self.row_repeats)).filter(|_| repeats > 0) {
            cells.hidden_rows.extend(self.is_row_hidden.then_some(row));
            columns.clone().try_for_each(|column| cells.add((row, column), held, room))?;
        }
        Ok(())
    }
}

fn is_aside(name: &str) -> bool {
    matches!(name, "annotation" | "frame" | "custom-shape" | "shapes" | "tracked-changes")
}

/// A format code under which a number would be shown as it was: `0" wk"` for `6 wk`.
fn format_code(shown: &str, kind: &str) -> String {
    if kind == "percentage" {
        return "0%".into();
    }
    let mut code = String::new();
    for letter in shown.replace("E+", "\u{1}").chars().take(100) {
        match letter {
            '0'..='9' => code.push('0'),
            '.' | ',' => code.push(letter),
            '\u{1}' => code.push_str("E+"),
            _ => code.extend(['\\', letter]),
        }
    }
    code
}
