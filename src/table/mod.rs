//! Tables as planners keep them: CSV and xlsx files to a system, and results back to files.
//!
//! Reading only parses and converts. Whether the figures make sense is for the model to say, and
//! [`Origin`] leads from its complaints back to the file.
//!
//! Messages reach API callers too, so they name an option in words and never by its flag.

mod column;
mod delimited;
mod encoding;
mod error;
mod header;
mod layout;
mod number;
mod origin;
mod package;
mod points;
mod record;
mod removals;
mod result_sheets;
mod review;
mod row;
mod sheet;
mod system_sheet;
#[cfg(test)]
mod tests;
mod text;
mod timescale;
mod unit;
mod values;
mod workbook;
mod write;

pub(crate) use encoding::unicode_form;
pub(crate) use error::TableError;
pub(crate) use origin::Origin;
pub(crate) use result_sheets::{curve_sheet, result_sheet};
pub(crate) use sheet::{Cell, Sheet};
pub(crate) use system_sheet::{starter, system_sheet};
pub(crate) use text::printable;
pub(crate) use write::{write_csv, write_xlsx};

use crate::api::v1;
use delimited::Delimited;
use header::HeaderRow;
use layout::Layout;
use number::DecimalMark;
use row::Source;
use workbook::Worksheet;

/// How much a file may hold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Rows below the header that are not empty.
    pub(crate) rows: usize,
    /// The size of a workbook once unpacked.
    pub(crate) expanded_bytes: u64,
}

/// A file that was read.
#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) system: v1::System,
    pub(crate) reading: v1::TableReading,
    pub(crate) origin: Origin,
}

/// Reads a table of stock points. The content shows whether it is text or a workbook.
pub(crate) fn read(
    content: &[u8],
    options: &v1::TableOptions,
    limits: Limits,
) -> Result<Table, TableError> {
    if package::is_workbook(content)? {
        let (mut sheet, header) = Worksheet::open(content, &options.sheet, limits)?;
        return read_rows(&mut sheet, &header, options, limits);
    }
    let decoded = encoding::decode(content, &options.encoding)?;
    let (mut text, header) = Delimited::open(&decoded)?;
    let mut table = read_rows(&mut text, &header, options, limits)?;
    table.reading.warnings.extend(decoded.warning);
    if !options.sheet.is_empty() {
        let warning = "the sheet option has no effect: the file is not a workbook";
        table.reading.warnings.push(warning.into());
    }
    Ok(table)
}

fn read_rows(
    source: &mut dyn Source,
    header: &HeaderRow,
    options: &v1::TableOptions,
    limits: Limits,
) -> Result<Table, TableError> {
    let mark = DecimalMark::from_option(&options.decimal_mark)?;
    let layout = Layout::new(header, options)?;
    let points = points::read(source, &layout, mark, limits.rows)?;

    let mut format = source.format();
    if points.decimal_mark == Some(DecimalMark::Comma) {
        format.push_str(", decimal comma");
    }
    let reading = v1::TableReading {
        format,
        header_row: header.number,
        columns: layout.readings(),
        warnings: [layout.warnings.clone(), points.warnings].concat(),
    };
    Ok(Table { system: points.system, reading, origin: Origin::new(points.rows, &layout) })
}
