//! `rotable systems patch`: a few rows' way to a stored system.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;

use super::{Loaded, TableFlags, refusal, tell_reading};
use crate::api::{Client, v1};
use crate::cli::faults::Places;
use crate::cli::print::{Output, note, words};
use crate::table::{self, Changes};

/// A request must fit one message. More changes than this are better put whole.
const LIMITS: table::Limits = table::Limits { rows: 10_000, expanded_bytes: 32 << 20 };

#[derive(Args)]
pub(in crate::cli) struct Patch {
    /// The system's name
    name: String,
    /// A table of item, site and the columns that change. A blank cell changes nothing
    #[arg(required_unless_present = "remove")]
    file: Option<PathBuf>,
    /// Add the rows that the system lacks, in place of refusing them
    #[arg(long, requires = "file")]
    add: bool,
    /// Remove the rows that this table names by item and site
    #[arg(long, value_name = "FILE")]
    remove: Option<PathBuf>,
    /// Refuse unless this is the latest revision
    #[arg(long, value_name = "N")]
    expected_revision: Option<u32>,
    #[command(flatten)]
    table: TableFlags,
}

impl Patch {
    pub(in crate::cli) async fn run(self, client: &Client, out: &Output) -> Result<v1::Revision> {
        ensure!(self.table.joined.is_empty(), "a patch is one table");
        let latest = v1::GetRevisionRequest { system_name: self.name.clone(), revision: 0 };
        let latest = client.systems().get_revision(latest).await?.into_inner().revision;
        let (unit, options) = (latest.unwrap_or_default().time_unit, self.table.options()?);
        let mut request = v1::PatchSystemRequest {
            system_name: self.name,
            allow_missing: self.add,
            expected_revision: self.expected_revision,
            ..Default::default()
        };
        let mut lists = Vec::new();
        if let Some(path) = &self.file {
            let (file, read) = read(path, &options, &unit, out)?;
            let changes_nothing =
                |it: &v1::StockPointChange| it.update_mask == Some(Default::default());
            ensure!(
                self.add || !read.changes.iter().all(changes_nothing),
                "{file} gives no new value; to remove its rows, name it with --remove"
            );
            (request.changes, request.time_unit) = (read.changes, read.time_unit);
            lists.push(("changes", file, read.origin));
        }
        if let Some(path) = &self.remove {
            // The flags name the columns of FILE, where there is one.
            let options = if self.file.is_some() { Default::default() } else { options.clone() };
            let (file, read) = read(path, &options, &unit, out)?;
            let points = read.changes.into_iter().filter_map(|change| change.stock_point);
            request.removals =
                points.map(|it| v1::StockPointName { item: it.item, site: it.site }).collect();
            lists.push(("removals", file, read.origin));
        }
        self.table.save(&options)?;
        let places = Places::Lists(lists);
        let reply = client.systems().patch_system(request).await;
        let done = reply.map_err(|status| places.refusal(&status))?.into_inner();
        places.warn(&done.warnings);
        let changed = words::counted(done.changed_count, "row");
        let [added, removed] = [done.added_count, done.removed_count].map(words::count);
        note(format_args!("Changed {changed}, added {added} and removed {removed}."));
        Ok(done.revision.unwrap_or_default())
    }
}

fn read(
    path: &Path,
    options: &v1::TableOptions,
    unit: &str,
    out: &Output,
) -> Result<(String, Changes)> {
    out.spare(path, "the input")?;
    let Loaded { name, content, .. } = Loaded::from(path)?;
    let read = table::read_changes(&content, options, unit, LIMITS);
    let read = read.map_err(|error| refusal(&name, error))?;
    tell_reading(&name, read.changes.len(), &read.time_unit, &read.reading);
    Ok((name, read))
}
