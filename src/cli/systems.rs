//! `rotable systems`, and the starter table.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::{Args, Subcommand};

use super::Outcome;
use super::connection::{Database, Service};
use super::input::changes::Patch;
use super::input::{Input, TableFlags, upload};
use super::print::grid::Facts;
use super::print::listing::{self, Column, Listed, Paging};
use super::print::{Form, Output, json, note, words};
use crate::api::{Client, v1};
use crate::table::{self, Sheet};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable systems put fleet.xlsx --expected-revision 3
  rotable systems patch fleet changes.csv
  rotable systems export fleet --revision 2 --output fleet-2.csv
  rotable solve --system fleet";

/// Rows asked for at a time. The service sends fewer where they would not fit a message.
const PAGE_ROWS: u32 = 10_000;

#[derive(Subcommand)]
pub(super) enum Command {
    /// List each system's latest revision
    List {
        /// List archived systems too
        #[arg(long)]
        archived: bool,
        /// List the systems that came with a job and no name too
        #[arg(long)]
        unnamed: bool,
        #[command(flatten)]
        paging: Paging,
    },
    /// Describe a revision
    Show(Stored),
    /// Store a file as its system's next revision, unless it equals the latest
    Put(Box<Put>),
    /// Store the next revision as the latest with a few rows changed, added or removed
    Patch(Box<Patch>),
    /// List a system's revisions, newest first
    Revisions {
        /// The system's name
        name: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// Write a revision as CSV, JSON or xlsx that reads back to the same system
    Export(Stored),
    /// Hide a system, and close it to new revisions and jobs. Its history stays
    Archive {
        /// The system's name
        name: String,
    },
    /// Undo `archive`
    Restore {
        /// The system's name
        name: String,
    },
}

impl Command {
    pub(super) async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        out.allow(Form::TABULAR)?;
        let need = match self {
            Self::List { .. } | Self::Show(_) | Self::Revisions { .. } | Self::Export(_) => {
                Database::ReadOnly
            }
            _ => Database::Existing,
        };
        let mut connect = async || service.connect(need).await;
        match self {
            Self::List { archived: show_archived, unnamed: show_unnamed, paging } => {
                let filter =
                    v1::ListSystemsRequest { show_archived, show_unnamed, ..Default::default() };
                list(&connect().await?, filter, paging, out).await
            }
            Self::Show(stored) => describe(stored.find(&connect().await?).await?, out),
            Self::Put(put) => describe(put.run(service, out).await?, out),
            Self::Patch(patch) => describe(patch.run(&connect().await?, out).await?, out),
            Self::Revisions { name, paging } => {
                revisions(&connect().await?, name, paging, out).await
            }
            Self::Export(stored) => export(&connect().await?, stored, out).await,
            Self::Archive { name } => {
                let request = v1::ArchiveSystemRequest { system_name: name };
                let reply = connect().await?.systems().archive_system(request).await?;
                describe(reply.into_inner().revision.unwrap_or_default(), out)
            }
            Self::Restore { name } => {
                let request = v1::RestoreSystemRequest { system_name: name };
                let reply = connect().await?.systems().restore_system(request).await?;
                describe(reply.into_inner().revision.unwrap_or_default(), out)
            }
        }?;
        Ok(Outcome::Done)
    }
}

#[derive(Args)]
pub(super) struct Stored {
    /// The system's name
    name: String,
    /// The revision [default: the latest]
    #[arg(long, value_name = "N")]
    revision: Option<u32>,
}

impl Stored {
    async fn find(self, client: &Client) -> Result<v1::Revision> {
        let revision = self.revision.unwrap_or_default();
        let request = v1::GetRevisionRequest { system_name: self.name, revision };
        Ok(client.systems().get_revision(request).await?.into_inner().revision.unwrap_or_default())
    }
}

#[derive(Args)]
pub(super) struct Put {
    /// A table (CSV, TSV or a workbook), the JSON of a system, or - for standard input
    file: PathBuf,
    /// The system's name [default: the file's name, less its extension]
    #[arg(long, value_name = "NAME")]
    name: Option<String>,
    /// Refuse unless this is the latest revision; 0 for a new name
    #[arg(long, value_name = "N")]
    expected_revision: Option<u32>,
    #[command(flatten)]
    table: TableFlags,
}

impl Put {
    async fn run(self, service: &mut Service, out: &Output) -> Result<v1::Revision> {
        let Input { request, unmade, places, .. } = Input::read(&self.file, self.table, out)?;
        let system =
            request.system.with_context(|| format!("{} holds no system", self.file.display()))?;
        let name = self.name.unwrap_or(request.system_name);
        let client = service.connect(Database::CreatedIfMissing).await?;
        let (revision, warnings) = upload::store(
            &client,
            name,
            upload::parts(system, unmade),
            self.expected_revision,
            &places,
        )
        .await?;
        places.warn(&warnings);
        Ok(revision)
    }
}

async fn list(
    client: &Client,
    filter: v1::ListSystemsRequest,
    paging: Paging,
    out: &mut Output,
) -> Result<()> {
    let fetch = async |page_size, page_token| {
        let request = v1::ListSystemsRequest { page_size, page_token, ..filter };
        let page = client.systems().list_systems(request).await?.into_inner();
        Ok((page.revisions, page.next_page_token))
    };
    paging.list(out, fetch).await
}

async fn revisions(client: &Client, name: String, paging: Paging, out: &mut Output) -> Result<()> {
    let fetch = async |page_size, page_token| {
        let request = v1::ListRevisionsRequest { system_name: name.clone(), page_size, page_token };
        let page = client.systems().list_revisions(request).await?.into_inner();
        Ok((page.revisions, page.next_page_token))
    };
    paging.list(out, fetch).await
}

fn describe(revision: v1::Revision, out: &mut Output) -> Result<()> {
    if out.form() != Form::Table {
        return listing::write_one(revision, out);
    }
    let mut facts = Facts::default();
    facts.add("System", revision.system_name);
    facts.add("Revision", revision.number.to_string());
    facts.add("Archived", revision.system_archived.then(|| "yes".to_owned()));
    facts.add("Stock points", words::count(revision.stock_point_count));
    facts.add("Items", words::count(revision.item_count));
    facts.add("Sites", words::count(revision.site_count));
    facts.add("Time unit", revision.time_unit);
    facts.add("Stored", format!("{} by {}", words::time(revision.create_time), revision.caller));
    facts.add("Content hash", revision.content_hash);
    Ok(facts.write(out)?)
}

async fn export(client: &Client, stored: Stored, out: &mut Output) -> Result<()> {
    let v1::Revision { system_name, number, time_unit, .. } = stored.find(client).await?;
    let mut request = v1::ListStockPointsRequest {
        system_name,
        revision: number,
        page_size: PAGE_ROWS,
        page_token: String::new(),
    };
    // A table's columns depend on every row, so the rows are gathered first.
    let mut system = v1::System { time_unit, stock_points: Vec::new() };
    loop {
        let page = client.systems().list_stock_points(request.clone()).await?.into_inner();
        system.stock_points.extend(page.stock_points);
        request.page_token = page.next_page_token;
        if request.page_token.is_empty() {
            break;
        }
    }
    if out.form() != Form::Json && system.stock_points.iter().any(|it| it.history.is_some()) {
        note("note: a table has the fits of the histories. For the histories, use --format json");
    }
    write_system(&system, out)
}

/// Writes a system in a form that reads back.
pub(super) fn write_system(system: &v1::System, out: &mut Output) -> Result<()> {
    if out.form() != Form::Json {
        return write_table(table::system_sheet(system), out);
    }
    let mut object = json::Object::default();
    object.field("timeUnit", &system.time_unit, out)?;
    object.begin_list("stockPoints", out)?;
    object.extend(&system.stock_points, out)?;
    Ok(object.end(out)?)
}

/// A table that is meant to be read back is CSV, unless a workbook is asked for.
fn write_table(sheet: Sheet, out: &mut Output) -> Result<()> {
    match out.form() {
        Form::Xlsx => out.workbook(vec![sheet]),
        _ => Ok(table::write_csv(&sheet, out, true)?),
    }
}

pub(super) fn write_template(as_sheets: bool, out: &mut Output) -> Result<Outcome> {
    out.allow(&[Form::Table, Form::Csv, Form::Xlsx])?;
    if let Some(path) = out.path().filter(|path| path.is_file()) {
        bail!("{} exists, and a starter table replaces nothing", path.display());
    }
    match (as_sheets, out.form()) {
        (true, Form::Xlsx) => {
            out.workbook([table::starter_sheets(), vec![table::column_help()]].concat())?
        }
        (true, _) => bail!("--sheets writes a workbook; add --output fleet.xlsx"),
        (false, Form::Xlsx) => out.workbook(vec![table::starter(), table::column_help()])?,
        (false, _) => write_table(table::starter(), out)?,
    }
    Ok(Outcome::Done)
}

impl Listed for v1::Revision {
    const PLURAL: &str = "revisions";
    const READABLE: usize = 8;
    const COLUMNS: &[Column<Self>] = &[
        ("system", |row| row.system_name.as_str().into()),
        ("revision", |row| row.number.into()),
        ("archived", |row| row.system_archived.then_some(true).into()),
        ("stock_points", |row| row.stock_point_count.into()),
        ("items", |row| row.item_count.into()),
        ("sites", |row| row.site_count.into()),
        ("created", |row| words::time(row.create_time).as_str().into()),
        ("caller", |row| row.caller.as_str().into()),
        ("time_unit", |row| row.time_unit.as_str().into()),
        ("content_hash", |row| row.content_hash.as_str().into()),
    ];
}
