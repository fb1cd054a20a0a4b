//! `rotable jobs compare` and `replay`: what differs between two jobs.

use std::io::Write;

use anyhow::{Result, bail};
use clap::Args;

use super::changes::Digest;
use super::connection::Service;
use super::interrupt::Claim;
use super::print::grid::Facts;
use super::print::listing::Listing;
use super::print::{Form, Output, note, words};
use super::watch::{self, OnInterrupt};
use super::{Outcome, submit};
use crate::api::reflection::Json;
use crate::api::{Client, v1};

/// Changed rows in the readable table, unless `--rows` says otherwise.
const ROWS: usize = 20;

#[derive(Args)]
pub(super) struct Compare {
    /// The id of the job whose values are called "before"
    before: String,
    /// The id of the job whose values are called "after"
    after: String,
    /// Cut the readable table to N changed rows of each part, or with 0 not at all
    #[arg(long, value_name = "N", default_value_t = ROWS)]
    rows: usize,
}

impl Compare {
    pub(super) async fn run(self, client: &Client, out: &mut Output) -> Result<()> {
        self.write(client, out).await.map(drop)
    }

    async fn write(self, client: &Client, out: &mut Output) -> Result<v1::Comparison> {
        let request =
            v1::CompareJobsRequest { before_job_id: self.before, after_job_id: self.after };
        let mut stream = client.audit().compare_jobs(request).await?.into_inner();
        let first = stream.message().await?.unwrap_or_default();
        let comparison = first.comparison.unwrap_or_default();

        if out.form() == Form::Table {
            let mut digest = Digest::new(self.rows);
            digest.extend(first.changes);
            while let Some(next) = stream.message().await? {
                digest.extend(next.changes);
            }
            write_verdicts(comparison, out)?;
            digest.write(out)?;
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
    let v1::Comparison { same_input, same_request, same_result } = comparison;
    let verdict = |same| if same { "identical" } else { "different" }.to_owned();
    let mut facts = Facts::default();
    facts.add("Input", verdict(same_input));
    facts.add("Request", verdict(same_request));
    facts.add("Result", verdict(same_result));
    facts.write(out)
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
        let request = v1::ReplayJobRequest { job_id: self.id.clone(), request_id };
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
        let jobs = Compare { before: self.id.clone(), after: replay.id, rows: ROWS };
        if !jobs.write(client, out).await?.same_result {
            return Ok(Outcome::Negative(verdict("differs from")));
        }
        out.flush()?;
        note(verdict("is identical to"));
        Ok(Outcome::Done)
    }
}
