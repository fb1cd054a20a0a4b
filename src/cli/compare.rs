//! `rotable jobs compare` and `replay`: what differs between two jobs.

use std::io::Write;

use anyhow::{Result, bail};
use clap::Args;

use super::connection::Service;
use super::interrupt::Claim;
use super::print::grid::{Facts, draw};
use super::print::listing::Listing;
use super::print::{Form, Output, note, words};
use super::watch::{self, OnInterrupt};
use super::{Outcome, submit};
use crate::api::reflection::Json;
use crate::api::{Client, v1};
use crate::report::changes::{self, Digest};

/// Changed rows in the readable table, unless `--rows` says otherwise.
const ROWS: usize = 10;

#[derive(Args)]
pub(super) struct Compare {
    /// The id of the job whose values are called "before"
    before: String,
    /// The id of the job whose values are called "after"
    after: String,
    /// Show every part of the readable table, with N changed rows each, or with 0 all
    #[arg(long, value_name = "N")]
    rows: Option<usize>,
}

impl Compare {
    pub(super) async fn run(self, client: &Client, out: &mut Output) -> Result<()> {
        self.write(client, out).await.map(drop)
    }

    async fn write(self, client: &Client, out: &mut Output) -> Result<v1::Comparison> {
        let (before, after) = (client.job(&self.before).await?, client.job(&self.after).await?);
        let request = v1::CompareJobsRequest {
            before_job_id: before.id.clone(),
            after_job_id: after.id.clone(),
        };
        let mut stream = client.audit().compare_jobs(request).await?.into_inner();
        let first = stream.message().await?.unwrap_or_default();
        let comparison = first.comparison.unwrap_or_default();

        if out.form() == Form::Table {
            let most = self.rows.map_or(ROWS, |rows| if rows == 0 { usize::MAX } else { rows });
            let mut digest = Digest::keeping(most);
            first.changes.into_iter().for_each(|change| digest.add(change));
            while let Some(next) = stream.message().await? {
                next.changes.into_iter().for_each(|change| digest.add(change));
            }
            write_verdicts(comparison, out)?;
            write_tables(digest.tables(&before, &after), self.rows.is_some(), out)?;
            return Ok(comparison);
        }
        let mut listing = Listing::new();
        if out.form() == Form::Json {
            listing.json.field("comparison", &Json::of(&comparison), out)?;
        }
        listing.extend(first.changes, out)?;
        while let Some(next) = stream.message().await? {
            listing.extend(next.changes, out)?;
        }
        listing.end(out)?;
        Ok(comparison)
    }
}

fn write_verdicts(comparison: v1::Comparison, out: &mut Output) -> std::io::Result<()> {
    let mut facts = Facts::default();
    for (part, is_same) in changes::sameness(comparison) {
        facts.add(part, if is_same { "identical" } else { "different" }.to_owned());
    }
    if let Some(reason) = changes::divergence(comparison) {
        facts.add("Why", reason.to_owned());
    }
    facts.write(out)
}

fn write_tables(tables: changes::Tables, in_detail: bool, out: &mut Output) -> std::io::Result<()> {
    let details = tables.details.iter().filter(|_| in_detail);
    tables.leading.iter().chain(details).try_for_each(|table| draw(table, out))?;
    if tables.leaves_rows_out || !in_detail && !tables.details.is_empty() {
        writeln!(out, "\nSome changes are left out. --rows 0 or --format csv gives all.")?;
    }
    Ok(())
}

#[derive(Args)]
pub(super) struct Replay {
    /// The id of a finished job
    id: String,
    /// Make a repeat of this command return the first replay
    #[arg(long, value_name = "ID")]
    request_id: Option<String>,
    /// Print the new job's id alone, and do not wait
    #[arg(long)]
    detach: bool,
}

impl Replay {
    pub(super) async fn run(
        self,
        client: &Client,
        service: &Service,
        out: &mut Output,
    ) -> Result<Outcome> {
        if self.detach {
            out.allow(Form::PLAIN)?;
        }
        let request_id = self.request_id.unwrap_or_default();
        let request = v1::ReplayJobRequest { job_id: client.job(&self.id).await?.id, request_id };
        let interrupts = Claim::new();
        let job = client.audit().replay_job(request).await?.into_inner().job.unwrap_or_default();
        if self.detach {
            return submit::leave_detached(&job, service, out);
        }
        let end = watch::wait(client, &job.id, interrupts, OnInterrupt::Cancel, service).await?;
        let Some(replay) = end.job.filter(|_| !end.interrupted) else {
            return Ok(Outcome::Interrupted);
        };
        if replay.result.is_none() {
            bail!(
                "the replay, job {}, has no result: {}",
                replay.id,
                words::state(&replay) + " " + &replay.failure
            );
        }

        let verdict = |word| format!("The replay, job {}, {word} job {}.", job.id, self.id);
        let jobs = Compare { before: self.id.clone(), after: replay.id, rows: None };
        let comparison = jobs.write(client, out).await?;
        let reason = changes::divergence(comparison).map(|it| format!(" {it}")).unwrap_or_default();
        if !comparison.same_result && comparison.divergence() != v1::Divergence::SearchRecord {
            return Ok(Outcome::Negative(verdict("differs from") + &reason));
        }
        out.flush()?;
        note(
            verdict(if comparison.same_result {
                "is identical to"
            } else {
                "has the same answer as"
            }) + &reason,
        );
        Ok(Outcome::Done)
    }
}
