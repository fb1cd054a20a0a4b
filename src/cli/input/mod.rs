//! A system's way to the service: from a table or JSON, whole or in parts.

pub(super) mod changes;
mod flags;
pub(super) mod upload;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use prost::Name;
use serde::de::IgnoredAny;

pub(super) use flags::TableFlags;

use super::faults::{self, Places};
use super::print::{Output, note};
use crate::api::reflection::{descriptor, parse_json};
use crate::api::v1;
use crate::table;

/// The service's limit on a system, and room for a workbook with a full sheet.
const LIMITS: table::Limits = table::Limits { rows: 2_000_000, expanded_bytes: 1 << 30 };
/// How much of a file is searched for the brace that opens JSON.
const SNIFFED_BYTES: usize = 64 << 10;

/// A request, and where its fields came from.
#[derive(Default)]
pub(super) struct Input {
    pub(super) request: v1::SolveRequest,
    /// The stock points of a table too large for one message. The request's system then has none.
    pub(super) unmade: table::Unmade,
    pub(super) places: Places,
    /// The tables' own columns, if they were asked for.
    pub(super) own_columns: Option<table::OwnColumns>,
}

impl Input {
    /// Reads a table, a JSON request or a JSON system. The system takes the file's name, unless
    /// the request gives one.
    pub(super) fn read(path: &Path, flags: TableFlags, out: &Output) -> Result<Self> {
        let paths = || [path].into_iter().chain(flags.joined.iter().map(PathBuf::as_path));
        paths().try_for_each(|path| out.spare(path, "the input"))?;
        let files = paths().map(Loaded::from).collect::<Result<Vec<_>>>()?;
        let (options, first) = (flags.options()?, &files[0]);
        let mut input = if is_json(&first.content) {
            let file = first.name.clone();
            ensure!(
                options == v1::TableOptions::default() && files.len() == 1,
                "{file} is JSON, and flags such as --set and --time-unit apply only to tables"
            );
            let request = json_request(&first.content).with_context(|| file.clone())?;
            Self { request, places: Places::Json(file), ..Self::default() }
        } else {
            let input = Self::from_tables(&files, &options, flags.keeps_columns)?;
            flags.save(&options)?;
            input
        };
        if input.request.system.is_some() && input.request.system_name.is_empty() {
            input.request.system_name = first.stem.clone();
        }
        Ok(input)
    }

    fn from_tables(files: &[Loaded], options: &v1::TableOptions, keep: bool) -> Result<Self> {
        // Where there are several, the reader's own places name the file.
        let only = if let [only] = files { only.name.as_str() } else { "" };
        let named = files.iter().map(|file| table::File {
            name: if only.is_empty() { &file.name } else { "" },
            content: &file.content,
        });
        let named: Vec<_> = named.collect();
        let refusal = |error| refusal(only, error);
        let (mut table, mut unmade, own_columns) = if keep {
            let (table, own) = table::read_and_keep(&named, options, LIMITS).map_err(refusal)?;
            (table, Default::default(), Some(own))
        } else {
            let (table, unmade) = table::read_to_send(&named, options, LIMITS).map_err(refusal)?;
            (table, unmade, None)
        };
        if unmade.len() <= upload::INLINE_ROWS {
            table.system.stock_points.extend(&mut unmade);
        }
        let names: Vec<_> = files.iter().map(|file| file.name.as_str()).collect();
        let (rows, unit) =
            (table.system.stock_points.len() + unmade.len(), &table.system.time_unit);
        tell_reading(&names.join(", "), rows, unit, &table.reading);
        Ok(Self {
            unmade,
            request: v1::SolveRequest { system: Some(table.system), ..Default::default() },
            places: Places::Table(only.to_owned(), Box::new(table.origin)),
            own_columns,
        })
    }
}

/// A timeline with the profile in this file, and nothing else.
pub(super) fn profile(path: &Path, out: &Output) -> Result<v1::Timeline> {
    out.spare(path, "the profile")?;
    let Loaded { name, content, .. } = Loaded::from(path)?;
    table::read_profile(&content, LIMITS).map_err(|error| refusal(&name, error))
}

fn refusal(file: &str, error: table::TableError) -> anyhow::Error {
    let problems = error.problems.iter().map(|problem| faults::in_file(file, problem));
    let list = faults::list(&problems.collect::<Vec<_>>(), error.count);
    anyhow!([vec![list], error.remarks].concat().join("\n"))
}

struct Loaded {
    /// How messages name it.
    name: String,
    stem: String,
    content: Vec<u8>,
}

impl Loaded {
    fn from(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            let mut content = Vec::new();
            std::io::stdin().read_to_end(&mut content).context("cannot read standard input")?;
            return Ok(Self { name: "stdin".into(), stem: "stdin".into(), content });
        }
        let name = path.display().to_string();
        let content = std::fs::read(path).with_context(|| format!("cannot read {name}"))?;
        Ok(Self { name, stem: path.file_stem().unwrap_or_default().display().to_string(), content })
    }
}

fn is_json(content: &[u8]) -> bool {
    let (encoding, content) = table::unicode_form(content);
    let start = &content[..content.len().min(SNIFFED_BYTES)];
    encoding.decode_without_bom_handling(start).0.trim_ascii_start().starts_with('{')
}

fn unicode_text(content: &[u8]) -> Result<Cow<'_, str>> {
    let (encoding, content) = table::unicode_form(content);
    let text = encoding.decode_without_bom_handling_and_without_replacement(content);
    text.with_context(|| format!("the text is not valid {}", encoding.name()))
}

fn json_request(content: &[u8]) -> Result<v1::SolveRequest> {
    let text = unicode_text(content)?;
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
fn tell_reading(file: &str, rows: usize, time_unit: &str, reading: &v1::TableReading) {
    let unit = match time_unit {
        "" => String::new(),
        unit => format!("; time unit: {unit}"),
    };
    let points = super::print::words::counted(rows as u64, "stock point");
    note(format_args!("Read {points} from {file} ({}{unit}).", reading.format));
    for v1::ColumnReading { header, field, conversion, source } in &reading.columns {
        let is_ours = header.split(" (").next() == Some(field);
        let column = if is_ours { header.clone() } else { format!("{header} -> {field}") };
        let column = faults::in_file(source, column.trim_start());
        if !conversion.is_empty() {
            note(format_args!("  {column}: {conversion}"));
        } else if !is_ours {
            note(format_args!("  {column}"));
        }
    }
    for text in &reading.notes {
        note(format_args!("note: {text}"));
    }
    for warning in &reading.warnings {
        note(format_args!("warning: {warning}"));
    }
}
