//! `rotable db`: work on the database itself, which no RPC offers.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Subcommand;

use super::Outcome;
use super::connection::Connection;
use super::print::note;
use crate::server::{open_store, open_store_to_read};
use crate::store::{Location, Store};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable db backup monday.db
  rotable db copy postgres://rotable@db/rotable --db rotable.db";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Write a snapshot of the SQLite file, while it stays in use
    Backup {
        /// The new file. To restore, serve it with --db
        file: PathBuf,
    },
    /// Copy the SQLite history into an empty PostgreSQL database, and verify the copy
    Copy {
        /// The postgres:// URL. PGPASSWORD can supply its password
        url: String,
    },
}

impl Command {
    pub(super) async fn run(self, connection: &Connection) -> Result<Outcome> {
        ensure!(!connection.has_server(), "`db` works on the file named by --db, not on a server");
        connection.require_existing()?;
        match self {
            Self::Backup { file } => {
                let source = Location::parse(&connection.db)?;
                source.back_up(&file).await.context("no backup was made")?;
                note(format_args!("Backed up to {}.", file.display()));
                Ok(Outcome::Done)
            }
            Self::Copy { url } => {
                let (source, _scratch) = open_store_to_read(&connection.db).await?;
                let outcome = copy(&source, &url).await;
                source.close().await;
                outcome
            }
        }
    }
}

async fn copy(source: &Store, url: &str) -> Result<Outcome> {
    ensure!(url.starts_with("postgres"), "the target must be a postgres:// URL");
    let target = open_store(url).await?;
    let outcome = async {
        source.copy_into(&target).await.context("nothing was copied")?;
        verify(&target).await.context("the copy was made, but could not be verified")
    };
    let outcome = outcome.await;
    target.close().await;
    outcome
}

async fn verify(copy: &Store) -> Result<Outcome> {
    let workspaces = copy.all_workspaces().await?;
    for name in workspaces.iter().map(|workspace| workspace.name.as_str()) {
        let verdict = copy.within(name).verify_chain("").await?;
        let place = if workspaces.len() > 1 { format!(" workspace {name}") } else { String::new() };
        if let Some(fault) = verdict.fault {
            let (sequence, cause) = (fault.sequence, crate::table::printable(&fault.description));
            return Ok(Outcome::Negative(format!(
                "Copied{place}, but the chain breaks at record {sequence}: {cause}"
            )));
        }
        let (count, head) = (verdict.verified_count, verdict.head_hash);
        note(format_args!(
            "Copied{place}. The chain's {count} records verify, and its head is {head}."
        ));
    }
    Ok(Outcome::Done)
}
