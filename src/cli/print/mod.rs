//! Where output goes, and in which form. Answers go to standard output or a file, notes to
//! standard error.

pub(super) mod grid;
pub(super) mod json;
pub(super) mod listing;
mod sink;
pub(super) mod words;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum};

use super::Outcome;
use crate::table::{self, Sheet, printable};
use sink::Sink;
pub(super) use sink::discard_draft;

/// Writes to standard error, made safe for a terminal.
pub(super) fn note(text: impl Display) {
    let mut stderr = io::stderr().lock();
    for line in text.to_string().lines() {
        // With standard error closed there is nobody left to tell.
        writeln!(stderr, "{}", printable(line)).ok();
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// The output's form: a table to read, or CSV or JSON at full precision
    #[arg(long, global = true, env = "ROTABLE_FORMAT", default_value = "table")]
    format: Form,
    /// Write to this file. The extension .csv, .json, .xlsx or .html sets the form
    #[arg(long, short, global = true, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Start CSV with a byte-order mark, which Excel needs to show accents
    #[arg(long, global = true, env = "ROTABLE_BOM", value_parser = BoolishValueParser::new())]
    bom: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Form {
    Table,
    Csv,
    Json,
    #[value(skip)]
    Xlsx,
    #[value(skip)]
    Html,
}

impl Form {
    pub(super) const PLAIN: &[Self] = &[Self::Table, Self::Csv, Self::Json];
    pub(super) const TABULAR: &[Self] = &[Self::Table, Self::Csv, Self::Json, Self::Xlsx];

    fn of_file(path: &Path) -> Result<Option<Self>> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(Some(match extension.as_str() {
            "csv" => Self::Csv,
            "json" | "jsonl" => Self::Json,
            "xlsx" => Self::Xlsx,
            "html" | "htm" => Self::Html,
            "xls" | "ods" | "tsv" | "pdf" => {
                bail!("cannot write .{extension}; use .csv, .json, .xlsx or .html")
            }
            _ => return Ok(None),
        }))
    }
}

/// Whether CSV has a byte-order mark. Scripts would read one as part of the first header.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Due,
    /// There is none, and so far nothing needs one.
    Absent,
    /// There is none, and Excel would garble some text.
    Missed,
    Settled,
}

/// A command's answer on its way out. A file appears whole or not at all.
pub(super) struct Output {
    form: Form,
    path: Option<PathBuf>,
    sink: Sink,
    written: bool,
    reader_left: bool,
    mark: Mark,
}

impl Output {
    /// Fails now, and not after the work, if the file cannot be written.
    pub(super) fn open(flags: OutputFlags) -> Result<Self> {
        let path = flags.output.filter(|path| path != Path::new("-"));
        let (form, sink) = match &path {
            None => (None, Sink::standard_output()),
            Some(path) => (Form::of_file(path)?, Sink::file(path).with_context(|| failed(path))?),
        };
        let form = form.unwrap_or(flags.format);
        let mark = match form {
            Form::Csv if flags.bom => Mark::Due,
            Form::Csv if path.is_some() => Mark::Absent,
            _ => Mark::Settled,
        };
        Ok(Self { form, path, sink, written: false, reader_left: false, mark })
    }

    pub(super) fn form(&self) -> Form {
        self.form
    }

    pub(super) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The columns that a table must fit. `None` away from a terminal.
    pub(super) fn width(&self) -> Option<usize> {
        let size = terminal_size::terminal_size_of(io::stdout()).filter(|_| self.path.is_none());
        size.map(|(width, _)| width.0.into())
    }

    pub(super) fn allow(&self, forms: &[Form]) -> Result<()> {
        let name = match self.form {
            Form::Table => "a table",
            Form::Csv => "CSV",
            Form::Json => "JSON",
            Form::Xlsx => "a workbook",
            Form::Html => "HTML",
        };
        ensure!(forms.contains(&self.form), "this command cannot write {name}");
        Ok(())
    }

    /// Refuses to replace `file`, by whatever path it is reached.
    pub(super) fn spare(&self, file: &Path, role: &str) -> Result<()> {
        if let Some(path) = &self.path {
            let same = sink::resolved(path).ok() == sink::resolved(file).ok();
            ensure!(!same, "--output {} would replace {role}", path.display());
        }
        Ok(())
    }

    /// Makes the file appear even if it stays empty.
    pub(super) fn begin(&mut self) {
        self.written = true;
    }

    /// Lets only its owner read the file.
    pub(super) fn keep_private(&self) -> io::Result<()> {
        self.sink.keep_private()
    }

    /// A sentence for people: part of a table's output, but a note beside any other form.
    pub(super) fn remark(&mut self, text: impl Display) -> io::Result<()> {
        if self.form == Form::Table {
            return writeln!(self, "{}", printable(&text.to_string()));
        }
        note(text);
        Ok(())
    }

    pub(super) fn workbook(&mut self, sheets: Vec<Sheet>) -> Result<()> {
        Ok(self.write_all(&table::write_xlsx(sheets)?)?)
    }

    /// Puts the file in place if the command wrote all that it meant to.
    pub(super) fn close(mut self, outcome: Result<Outcome>) -> Result<Outcome> {
        let flushed = self.flush();
        if self.reader_left {
            // As after `| head`: the reader has all that it wanted.
            return outcome.or(Ok(Outcome::Done));
        }
        let outcome = outcome?;
        flushed?;
        if let Some(path) = self.path.filter(|_| self.written) {
            self.sink.commit().with_context(|| failed(&path))?;
            note(format_args!("Wrote {}.", path.display()));
            if self.mark == Mark::Missed {
                note("note: for Excel to show its accents, add --bom or write .xlsx");
            }
        }
        Ok(outcome)
    }

    fn noticing<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.map_err(|error| {
            self.reader_left |= error.kind() == io::ErrorKind::BrokenPipe;
            let path = self.path().unwrap_or(Path::new("the output"));
            io::Error::new(error.kind(), format!("{}: {error}", failed(path)))
        })
    }
}

fn failed(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.begin();
        match self.mark {
            Mark::Due => {
                self.mark = Mark::Settled;
                self.write_all("\u{feff}".as_bytes())?;
            }
            Mark::Absent if !bytes.is_ascii() => self.mark = Mark::Missed,
            Mark::Absent | Mark::Missed | Mark::Settled => {}
        }
        let result = self.sink.writer().write(bytes);
        self.noticing(result)
    }

    fn flush(&mut self) -> io::Result<()> {
        let result = self.sink.writer().flush();
        self.noticing(result)
    }
}
