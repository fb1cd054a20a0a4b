//! Tables as planners keep them: text files and workbooks to a system, and results back to files.
//!
//! Reading takes three steps. [`grid`] turns bytes into rows of cells. [`columns`] finds what each
//! header means, and [`frame`] reads the values below it. [`system`] joins the sheets and works out
//! the stock points. Whether their figures make sense is for the model and the review to say, and
//! [`Origin`] leads from what they say back to the file.
//!
//! Messages name options by their flags. [`with_field_names`] rewords them for the API.

mod columns;
mod findings;
mod frame;
mod grid;
mod history;
mod number;
mod own_columns;
mod preview;
mod profile;
mod result_sheets;
mod sheet;
mod sources;
mod system;
mod system_sheet;
mod template;
#[cfg(test)]
mod tests;
mod text;
mod unit;
mod write;

pub(crate) use findings::{TableError, with_field_names};
pub(crate) use grid::unicode_form;
pub(crate) use own_columns::OwnColumns;
pub(crate) use preview::{known_columns, preview};
pub(crate) use profile::read_profile;
pub(crate) use result_sheets::{curve_sheet, result_sheet};
pub(crate) use sheet::{Cell, Sheet};
pub(crate) use system::{Changes, Origin, Unmade};
pub(crate) use system_sheet::system_sheet;
pub(crate) use template::{column_help, starter, starter_sheets};
pub(crate) use text::printable;
pub(crate) use write::{Look, write_csv, write_styled_xlsx, write_xlsx};

use crate::api::v1;
use findings::Findings;
use unit::TimeUnit;

/// How much a file may hold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Rows below a header that are not empty, and stock points in all.
    pub(crate) rows: usize,
    /// The size of a workbook once unpacked.
    pub(crate) expanded_bytes: u64,
}

/// A file to read. Its content shows whether it is text or a workbook.
#[derive(Clone, Copy)]
pub(crate) struct File<'a> {
    /// How messages name it. Empty where it is the only one.
    pub(crate) name: &'a str,
    pub(crate) content: &'a [u8],
}

/// What was read.
#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) system: v1::System,
    pub(crate) reading: v1::TableReading,
    pub(crate) origin: Origin,
}

/// Reads one file.
pub(crate) fn read(
    content: &[u8],
    options: &v1::TableOptions,
    limits: Limits,
) -> Result<Table, TableError> {
    read_files(&[File { name: "", content }], options, limits)
}

/// Reads files that are joined by the names of their items and sites.
pub(crate) fn read_files(
    files: &[File<'_>],
    options: &v1::TableOptions,
    limits: Limits,
) -> Result<Table, TableError> {
    Ok(draft(files, options, limits)?.made().finish()?.0)
}

/// The same, but the stock points may come apart from the system, to be made as they are sent.
pub(crate) fn read_to_send(
    files: &[File<'_>],
    options: &v1::TableOptions,
    limits: Limits,
) -> Result<(Table, Unmade), TableError> {
    draft(files, options, limits)?.finish()
}

/// Reads files, and keeps their own columns to write a plan beside.
pub(crate) fn read_and_keep(
    files: &[File<'_>],
    options: &v1::TableOptions,
    limits: Limits,
) -> Result<(Table, OwnColumns), TableError> {
    let draft = draft(files, options, limits)?.made();
    let own = OwnColumns::of(&draft);
    Ok((draft.finish()?.0, own))
}

fn draft<'a>(
    files: &[File<'a>],
    options: &v1::TableOptions,
    limits: Limits,
) -> Result<system::Draft<'a>, TableError> {
    let mut findings = Findings::default();
    let (mut sheets, are_understood) = sources::read(files, options, limits, true, &mut findings)?;
    let history = history::History::read(&mut sheets, options, &mut findings);
    let periods = history.as_ref().and_then(history::History::time_unit);
    let time_unit = sheets.settle_columns(&options.time_unit, periods, &mut findings);
    if !are_understood && !sheets.have_names() {
        findings.stop_at_problems()?;
    }
    sheets.assemble(time_unit, history, limits.rows, findings)
}

/// Reads a table of changes to a system that has this unit of time.
pub(crate) fn read_changes(
    content: &[u8],
    options: &v1::TableOptions,
    own_unit: &str,
    limits: Limits,
) -> Result<Changes, TableError> {
    let (mut findings, file) = (Findings::default(), File { name: "", content });
    let (mut sheets, _) = sources::read(&[file], options, limits, false, &mut findings)?;
    let known = TimeUnit::from_word(&own_unit.to_lowercase()).map(TimeUnit::name);
    let wanted =
        if options.time_unit.is_empty() { known } else { Some(options.time_unit.as_str()) };
    let unit = sheets.settle_columns(wanted.unwrap_or_default(), None, &mut findings);
    // The system may spell its unit in another way.
    sheets.changes(if Some(unit.as_str()) == known { own_unit.to_owned() } else { unit }, findings)
}
