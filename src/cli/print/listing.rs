//! Lists of messages in every form, and paging through them.

use anyhow::Result;
use clap::Args;
use prost::Name;

use super::grid::Grid;
use super::{Form, Output, json, note, words};
use crate::table::{self, Cell, Sheet};

/// A header, and the cell that a message puts under it.
pub(in crate::cli) type Column<T> = (&'static str, fn(&T) -> Cell);

/// A message that is listed as rows.
pub(in crate::cli) trait Listed: Name + Sized + 'static {
    /// The list's field in JSON, and its worksheet.
    const PLURAL: &'static str;
    /// Scripts rely on these: add to the end, and rename none.
    const COLUMNS: &'static [Column<Self>];
    /// How many of the first columns the table for people has.
    const READABLE: usize = Self::COLUMNS.len();

    /// The message as one for each row that it takes.
    fn split(self) -> Vec<Self> {
        vec![self]
    }
}

pub(in crate::cli) fn sheet<T: Listed>(records: &[T]) -> Sheet {
    let row = |record| T::COLUMNS.iter().map(|(_, cell)| cell(record)).collect();
    Sheet {
        name: title(T::PLURAL),
        headers: T::COLUMNS.iter().map(|(header, _)| (*header).to_owned()).collect(),
        rows: records.iter().map(row).collect(),
    }
}

/// `create_time` as `Create time`.
fn title(header: &str) -> String {
    let (first, rest) = header.split_at(1);
    first.to_uppercase() + &rest.replace('_', " ")
}

pub(in crate::cli) fn readable(header: &str, cell: Cell) -> Option<String> {
    match cell {
        Cell::Empty => None,
        Cell::Text(text) => Some(text),
        Cell::Boolean(truth) => Some(truth.to_string()),
        Cell::Integer(integer) => Some(integer.to_string()),
        Cell::Number(share) if header.ends_with("_rate") => Some(words::percent(share)),
        Cell::Number(number) => Some(words::mean(number)),
    }
}

fn write_grid<T: Listed>(records: &[T], out: &mut Output) -> std::io::Result<()> {
    let mut grid = Grid::of(records);
    for (header, cell) in &T::COLUMNS[..T::READABLE] {
        let shown = |record: &T| readable(header, cell(record));
        grid = match records.first().map(cell) {
            Some(Cell::Integer(_) | Cell::Number(_)) => grid.figure(&title(header), shown),
            _ => grid.text(&title(header), shown),
        };
    }
    grid.write(out)
}

/// Writes a list as its pages arrive. Only a table or a workbook is held until the end.
pub(in crate::cli) struct Listing<T> {
    held: Vec<T>,
    begun: bool,
    /// Takes any JSON fields that go before or after the list.
    pub(in crate::cli) json: json::Object,
}

impl<T: Listed> Listing<T> {
    pub(in crate::cli) fn new() -> Self {
        Self { held: Vec::new(), begun: false, json: json::Object::default() }
    }

    pub(in crate::cli) fn extend(&mut self, records: Vec<T>, out: &mut Output) -> Result<()> {
        let first = !std::mem::replace(&mut self.begun, true);
        if out.form() == Form::Json {
            if first {
                self.json.begin_list(T::PLURAL, out)?;
            }
            return Ok(self.json.extend(&records, out)?);
        }
        self.held.extend(records.into_iter().flat_map(T::split));
        if out.form() == Form::Csv {
            table::write_csv(&sheet(&std::mem::take(&mut self.held)), out, first)?;
        }
        Ok(())
    }

    pub(in crate::cli) fn end(self, out: &mut Output) -> Result<()> {
        match out.form() {
            Form::Json => self.json.end(out)?,
            Form::Xlsx => out.workbook(vec![sheet(&self.held)])?,
            Form::Table | Form::Html => write_grid(&self.held, out)?,
            Form::Csv => {}
        }
        Ok(())
    }
}

/// Writes one message: in JSON as itself, otherwise as a list of one.
pub(in crate::cli) fn write_one<T: Listed>(record: T, out: &mut Output) -> Result<()> {
    if out.form() == Form::Json {
        return Ok(json::write(&record, out)?);
    }
    let mut listing = Listing::new();
    listing.extend(vec![record], out)?;
    listing.end(out)
}

#[derive(Args)]
#[command(next_help_heading = "Paging")]
pub(in crate::cli) struct Paging {
    /// List at most this many
    #[arg(long, value_name = "N", default_value_t = 50)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    limit: u32,
    /// List them all
    #[arg(long, conflicts_with = "limit")]
    all: bool,
    /// Go on where an earlier list, with the same filters, stopped
    #[arg(long, value_name = "TOKEN", allow_hyphen_values = true)]
    page_token: Option<String>,
}

impl Paging {
    /// Lists what `fetch(page_size, page_token)` gives, along with the next page's token.
    pub(in crate::cli) async fn list<T: Listed>(
        self,
        out: &mut Output,
        fetch: impl AsyncFn(u32, String) -> tonic::Result<(Vec<T>, String)>,
    ) -> Result<()> {
        let limit = if self.all { u32::MAX } else { self.limit };
        let (mut listing, mut listed) = (Listing::new(), 0u32);
        let mut token = self.page_token.unwrap_or_default();
        loop {
            let records;
            (records, token) = fetch(limit - listed, token).await?;
            listed = listed.saturating_add(records.len() as u32);
            listing.extend(records, out)?;
            if token.is_empty() || listed >= limit {
                break;
            }
        }
        if out.form() == Form::Json {
            listing.json.field("nextPageToken", &token, out)?;
        }
        listing.end(out)?;
        std::io::Write::flush(out)?;
        if listed == 0 {
            note("None found.");
        } else if !token.is_empty() {
            note(format_args!("For more, add --all or --page-token {token}"));
        }
        Ok(())
    }
}
