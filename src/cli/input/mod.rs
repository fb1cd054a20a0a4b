//! A system's way to the service: from a table or JSON, whole or in parts.

pub(super) mod upload;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use prost::Name;
use serde::de::IgnoredAny;

use super::faults::{self, Places};
use super::print::{Output, note};
use super::values;
use crate::api::reflection::{descriptor, parse_json};
use crate::api::v1;
use crate::table;

/// The service's limit on a system, and room for a workbook of that many rows.
const LIMITS: table::Limits = table::Limits { rows: 2_000_000, expanded_bytes: 2 << 30 };
/// How much of a file is searched for the brace that opens JSON.
const SNIFFED_BYTES: usize = 64 << 10;

#[derive(Args)]
#[command(next_help_heading = "Reading the table")]
pub(super) struct TableFlags {
    /// Give every row this value, such as min_fill_rate=95%. May be repeated
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = values::pair)]
    set: Vec<(String, String)>,
    /// Leave this column unread. May be repeated
    #[arg(long, value_name = "HEADER")]
    ignore_column: Vec<String>,
    /// Convert to this unit, and assume it where a header names none: minute, hour, day, week,
    /// month or year
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The worksheet to read, where several hold a table
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// A text file's encoding, such as windows-1252, where it is not UTF-8 or UTF-16
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The decimal mark, where the file's numbers leave it open
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    decimal_mark: Option<String>,
}

impl From<TableFlags> for v1::TableOptions {
    fn from(flags: TableFlags) -> Self {
        Self {
            sheet: flags.sheet.unwrap_or_default(),
            encoding: flags.encoding.unwrap_or_default(),
            decimal_mark: flags.decimal_mark.unwrap_or_default(),
            time_unit: flags.time_unit.unwrap_or_default(),
            set_columns: flags.set.into_iter().collect(),
            ignore_columns: flags.ignore_column,
        }
    }
}

/// A request, and where its fields came from.
#[derive(Default)]
pub(super) struct Input {
    pub(super) request: v1::SolveRequest,
    pub(super) places: Places,
}

impl Input {
    /// Reads a table, a JSON request or a JSON system. The system takes the file's name, unless
    /// the request gives one.
    pub(super) fn read(path: &Path, flags: TableFlags, out: &Output) -> Result<Self> {
        out.spare(path, "the input")?;
        let (file, stem, content) = load(path)?;
        let options = v1::TableOptions::from(flags);
        let mut input = if is_json(&content) {
            ensure!(
                options == v1::TableOptions::default(),
                "{file} is JSON, and flags such as --set and --time-unit apply only to tables"
            );
            let request = json_request(&content).with_context(|| file.clone())?;
            Self { request, places: Places::Json(file) }
        } else {
            Self::from_table(file, &content, &options)?
        };
        if input.request.system.is_some() && input.request.system_name.is_empty() {
            input.request.system_name = stem;
        }
        Ok(input)
    }

    fn from_table(file: String, content: &[u8], options: &v1::TableOptions) -> Result<Self> {
        let table = table::read(content, options, LIMITS).map_err(|error| {
            let problems = error.problems.iter().map(|problem| format!("{file}: {problem}"));
            anyhow!(faults::list(&problems.collect::<Vec<_>>(), error.count))
        })?;
        tell_reading(&file, &table);
        Ok(Self {
            request: v1::SolveRequest { system: Some(table.system), ..Default::default() },
            places: Places::Table(file, Box::new(table.origin)),
        })
    }
}

/// The file's name in messages, its stem, and its bytes.
fn load(path: &Path) -> Result<(String, String, Vec<u8>)> {
    if path == Path::new("-") {
        let mut content = Vec::new();
        std::io::stdin().read_to_end(&mut content).context("cannot read standard input")?;
        return Ok(("stdin".to_owned(), "stdin".to_owned(), content));
    }
    let file = path.display().to_string();
    let content = std::fs::read(path).with_context(|| format!("cannot read {file}"))?;
    Ok((file, path.file_stem().unwrap_or_default().display().to_string(), content))
}

fn is_json(content: &[u8]) -> bool {
    let (encoding, content) = table::unicode_form(content);
    let start = &content[..content.len().min(SNIFFED_BYTES)];
    encoding.decode_without_bom_handling(start).0.trim_ascii_start().starts_with('{')
}

fn json_request(content: &[u8]) -> Result<v1::SolveRequest> {
    let (encoding, content) = table::unicode_form(content);
    let text = encoding.decode_without_bom_handling_and_without_replacement(content);
    let text = text.with_context(|| format!("the text is not valid {}", encoding.name()))?;
    let content = text.as_bytes();
    let fields: BTreeMap<String, IgnoredAny> = serde_json::from_slice(content)?;
    let of_a_system = ["stockPoints", "stock_points", "timeUnit", "time_unit"];
    if of_a_system.iter().any(|field| fields.contains_key(*field)) {
        Ok(v1::SolveRequest { system: Some(from_json(content)?), ..Default::default() })
    } else {
        from_json(content)
    }
}

fn from_json<M: Name + Default>(content: &[u8]) -> Result<M> {
    Ok(parse_json(descriptor::<M>(), content)?.transcode_to()?)
}

/// Says how the table was understood: its form, each column not taken as written, and warnings.
fn tell_reading(file: &str, table: &table::Table) {
    let (reading, system) = (&table.reading, &table.system);
    let unit = match system.time_unit.as_str() {
        "" => String::new(),
        unit => format!("; time unit: {unit}"),
    };
    let points = super::print::words::counted(system.stock_points.len() as u64, "stock point");
    note(format_args!("Read {points} from {file} ({}{unit}).", reading.format));
    for v1::ColumnReading { header, field, conversion } in &reading.columns {
        let is_ours = header.split(" (").next() == Some(field);
        let column = if is_ours { header.clone() } else { format!("{header} -> {field}") };
        if !conversion.is_empty() {
            note(format_args!("  {column}: {conversion}"));
        } else if !is_ours {
            note(format_args!("  {column}"));
        }
    }
    for warning in &reading.warnings {
        note(format_args!("warning: {warning}"));
    }
}
