//! Reads a file that a caller sends, whole or in parts.

use futures_util::TryStreamExt;
use prost::Message;
use tonic::{Status, Streaming};

use super::intake::{Intake, reviewed};
use super::paging::MOST_PAGE_BYTES;
use super::{Services, fields};
use crate::api::history::fit_rows;
use crate::api::v1::{ImportTableRequest, ImportTableResponse, TableFile, UploadTableRequest};
use crate::jobs::{self, compute};
use crate::model::{MAX_STOCK_POINTS, Violations};
use crate::server::status::{Reason, invalid};
use crate::table::{self, Limits, with_field_names};

pub(super) const ONE_MESSAGE: Limits = Limits { rows: 20_000, expanded_bytes: 32 << 20 };
const MOST_JOINED_FILES: usize = 7;
const MOST_FILE_BYTES: usize = 256 << 20;
/// Reading this much of a file, once expanded, takes as much memory as a row of a system.
const BYTES_PER_ROW: usize = 128;

impl Services {
    pub(super) async fn import_parts(
        &self,
        mut parts: Streaming<UploadTableRequest>,
    ) -> Result<ImportTableResponse, Status> {
        let _turn = self.upload_turn()?;
        let first = parts.try_next().await?.unwrap_or_default();
        let mut request = first.table.unwrap_or_default();
        fields::name("table.system_name", &request.system_name)?;
        request.content.extend(first.content);
        while let Some(part) = parts.try_next().await? {
            append(&mut request.content, part.content)?;
        }
        let limits = limits_for(&request.content);
        self.import(request, limits).await
    }

    pub(super) async fn import(
        &self,
        request: ImportTableRequest,
        limits: Limits,
    ) -> Result<ImportTableResponse, Status> {
        let ImportTableRequest { content, options, system_name, expected_revision, more_files } =
            request;
        fields::optional_name("system_name", &system_name)?;
        if more_files.len() > MOST_JOINED_FILES {
            return Err(invalid("more_files", format!("may be {MOST_JOINED_FILES} at most")));
        }
        more_files.iter().try_for_each(|file| fields::name("more_files.name", &file.name))?;
        let name = if more_files.is_empty() { "" } else { "content" }.to_owned();
        let files: Vec<_> = [TableFile { name, content }].into_iter().chain(more_files).collect();
        let weight = joined_weight(&files, limits);
        let _room = self.room_for(weight as u32).await;
        let read = move || {
            let files = files.iter().map(|it| table::File { name: &it.name, content: &it.content });
            Ok(table::read_files(&files.collect::<Vec<_>>(), &options.unwrap_or_default(), limits))
        };
        let table::Table { system, mut reading, origin } =
            compute(weight, read).await?.map_err(|error| {
                // A caller sees the faults alone, so what helps to mend them goes with the first.
                let mut problems = error.problems;
                if let Some(first) = problems.first_mut() {
                    error.remarks.iter().for_each(|remark| *first = format!("{first}. {remark}"));
                }
                let problems = problems.iter().map(|it| ("content".into(), with_field_names(it)));
                Reason::INVALID_TABLE.with_faults(problems, error.count)
            })?;
        let returned = match system_name.is_empty().then(|| system.clone()) {
            Some(mut copy) => {
                let fit = move || {
                    fit_rows(&mut copy.stock_points);
                    Ok(copy)
                };
                Some(compute(weight, fit).await?)
            }
            None => None,
        };
        let intake = Intake::of(system).await?;
        let (valid, packed) = intake.validate().await.map_err(|error| place(error, &origin))?;
        let (warnings, valid) = reviewed(valid).await?;
        reading.warnings.iter_mut().for_each(|text| *text = with_field_names(text));
        reading.warnings.extend(warnings.iter().map(|warning| origin.warning(warning)));

        let mut response =
            ImportTableResponse { reading: Some(reading), warnings, ..Default::default() };
        match returned {
            None => {
                let stored = self.store_revision(&system_name, &packed, expected_revision);
                response.revision = Some(stored.await?);
                self.last_stored.keep(packed.content.content_hash, valid);
            }
            Some(system) if system.encoded_len() > MOST_PAGE_BYTES => {
                return Err(Reason::TOO_LARGE
                    .status("the system is too large to return; give it a system_name"));
            }
            Some(system) => response.system = Some(system),
        }
        Ok(response)
    }
}

pub(super) fn append(file: &mut Vec<u8>, part: Vec<u8>) -> Result<(), Status> {
    if file.len() + part.len() > MOST_FILE_BYTES {
        let most = MOST_FILE_BYTES >> 20;
        return Err(Reason::TOO_LARGE.status(format!("a file may have {most} MiB")));
    }
    file.extend(part);
    Ok(())
}

fn is_workbook(content: &[u8]) -> bool {
    content.starts_with(b"PK") || content.starts_with(b"\xD0\xCF")
}

/// A workbook's limits follow its size, so that its memory can be set aside before it is read.
pub(super) fn limits_for(content: &[u8]) -> Limits {
    const MOST_EXPANSION: usize = 20;
    let expanded = (content.len() * MOST_EXPANSION).clamp(32 << 20, MOST_FILE_BYTES);
    let rows = if is_workbook(content) { expanded / BYTES_PER_ROW } else { MAX_STOCK_POINTS };
    Limits { rows: rows.min(MAX_STOCK_POINTS), expanded_bytes: expanded as u64 }
}

/// The rows of a system that take as much memory as reading the file can.
pub(super) fn weight(content: &[u8], limits: Limits) -> usize {
    if is_workbook(content) {
        return limits.expanded_bytes as usize / BYTES_PER_ROW;
    }
    let count = |line_end| memchr::memchr_iter(line_end, content).count();
    count(b'\n').max(count(b'\r')).min(limits.rows).max(content.len() / BYTES_PER_ROW)
}

fn joined_weight(files: &[TableFile], limits: Limits) -> usize {
    let of_file = |file: &TableFile| weight(&file.content, limits);
    // A join can make every part into a row at every site.
    let joined = files.iter().map(of_file).fold(1, usize::saturating_mul).min(limits.rows);
    joined.max(files.iter().map(of_file).sum())
}

/// Names an imported table's faults by row and column.
fn place(error: jobs::Error, origin: &table::Origin) -> Status {
    let jobs::Error::Invalid(faults) = error else { return error.into() };
    let placed = placed(&faults, origin).map(|fault| ("content".to_owned(), fault));
    Reason::INVALID_TABLE.with_faults(placed, faults.count())
}

pub(super) fn placed(faults: &Violations, origin: &table::Origin) -> impl Iterator<Item = String> {
    faults.first().iter().map(|fault| {
        let place =
            fault.point.map_or_else(|| fault.path(), |index| origin.place(index, fault.field));
        format!("{place}: {}", fault.description)
    })
}
