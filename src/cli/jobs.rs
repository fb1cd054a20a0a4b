//! `rotable jobs`: the history, and the jobs under way.

use std::io::Write;

use anyhow::{Result, ensure};
use clap::{Args, Subcommand, ValueEnum};

use super::connection::{Database, Service};
use super::faults::Places;
use super::interrupt::Claim;
use super::print::listing::{self, Column, Listed, Paging};
use super::print::{Form, Output, json, note, words};
use super::result::{self, Layout};
use super::watch::{self, OnInterrupt, Reconnect};
use super::{Outcome, compare, values};
use crate::api::{Client, v1};
use crate::table::{self, Cell};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable jobs list --system fleet --since 7d
  rotable jobs show ID --item Radar --format csv
  rotable jobs history --item Radar --site North
  rotable jobs report ID --output plan.html";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Search jobs, newest first
    List(Search),
    /// Print a job as it stands, with its result and provenance
    Show {
        /// The job's id, or enough of its start
        id: String,
        #[command(flatten)]
        layout: Layout,
    },
    /// Wait for a job and print its result. Ctrl-C does not cancel it
    Watch {
        /// The job's id, or enough of its start
        id: String,
        #[command(flatten)]
        layout: Layout,
    },
    /// Stop a job. It keeps its best plan, if it has one
    Cancel {
        /// The job's id, or enough of its start
        id: String,
    },
    /// Keep the rows of a job's result whatever the retention
    Pin {
        /// The job's id, or enough of its start
        id: String,
    },
    /// Undo `pin`
    Unpin {
        /// The job's id, or enough of its start
        id: String,
    },
    /// Solve a finished job's input again, and say whether the result is identical
    Replay(compare::Replay),
    /// List what differs between two finished jobs, in their inputs and their results
    Compare(compare::Compare),
    /// Print every job as it finishes, in the audit chain's order
    Follow(Follow),
    /// List what was recommended for one item at one site, newest first
    History(History),
    /// Write a job's page as one self-contained HTML file
    Report {
        /// The job's id, or enough of its start
        id: String,
    },
}

impl Command {
    pub(super) async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        match self {
            Self::Show { .. } | Self::Watch { .. } => {}
            Self::Report { .. } if out.path().is_none() => {}
            Self::Report { .. } => out.allow(&[Form::Table, Form::Html])?,
            _ => out.allow(Form::TABULAR)?,
        }
        let need = match self {
            Self::List(_) | Self::Show { .. } | Self::Report { .. } => Database::ReadOnly,
            Self::Compare(_) | Self::History(_) => Database::ReadOnly,
            _ => Database::Existing,
        };
        let client = &service.connect(need).await?;
        match self {
            Self::Show { id, layout } => {
                return result::show(client, &client.job(&id).await?, &layout, out).await;
            }
            Self::Watch { id, layout } => {
                let id = client.whole_id(id).await?;
                let end =
                    watch::wait(client, &id, Claim::new(), OnInterrupt::Leave, service).await?;
                Places::Flags.warn(end.warnings());
                return result::conclude(client, end, &layout, out).await;
            }
            Self::Replay(replay) => return replay.run(client, service, out).await,
            Self::List(search) => search.run(client, out).await?,
            Self::Cancel { id } => cancel(client, client.whole_id(id).await?, out).await?,
            Self::Pin { id } => {
                let request = v1::PinJobRequest { job_id: client.whole_id(id).await? };
                let job = client.jobs().pin_job(request).await?.into_inner().job;
                listing::write_one(job.unwrap_or_default(), out)?;
            }
            Self::Unpin { id } => {
                let request = v1::UnpinJobRequest { job_id: client.whole_id(id).await? };
                let job = client.jobs().unpin_job(request).await?.into_inner().job;
                listing::write_one(job.unwrap_or_default(), out)?;
            }
            Self::Compare(jobs) => jobs.run(client, out).await?,
            Self::Follow(feed) => feed.run(client, out).await?,
            Self::History(point) => point.run(client, out).await?,
            Self::Report { id } => result::write_report(client, &id, out).await?,
        }
        Ok(Outcome::Done)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum State {
    Queued = v1::JobState::Queued as isize,
    Running = v1::JobState::Running as isize,
    Succeeded = v1::JobState::Succeeded as isize,
    Failed = v1::JobState::Failed as isize,
    Cancelled = v1::JobState::Cancelled as isize,
}

#[derive(Args)]
pub(super) struct Search {
    /// Only this system's jobs
    #[arg(long, value_name = "NAME")]
    system: Option<String>,
    /// Only jobs in this state
    #[arg(long)]
    state: Option<State>,
    /// Only this caller's jobs: a key's name, anonymous, or local:USER
    #[arg(long)]
    caller: Option<String>,
    /// Only jobs with this label. May be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::pair)]
    label: Vec<(String, String)>,
    /// Created at or after this: 2026-03-01 (UTC), 2026-03-01T08:00:00+01:00, or an age such as 7d
    #[arg(long, value_name = "TIME", value_parser = values::moment)]
    since: Option<prost_types::Timestamp>,
    /// Created before this
    #[arg(long, value_name = "TIME", value_parser = values::moment)]
    until: Option<prost_types::Timestamp>,
    #[command(flatten)]
    paging: Paging,
}

impl Search {
    async fn run(self, client: &Client, out: &mut Output) -> Result<()> {
        let filters = v1::ListJobsRequest {
            system_name: self.system.unwrap_or_default(),
            state: self.state.map_or(0, |state| state as i32),
            caller: self.caller.unwrap_or_default(),
            labels: self.label.into_iter().collect(),
            start_time: self.since,
            end_time: self.until,
            ..Default::default()
        };
        let fetch = async |page_size, page_token| {
            let request = v1::ListJobsRequest { page_size, page_token, ..filters.clone() };
            let page = client.jobs().list_jobs(request).await?.into_inner();
            Ok((page.jobs, page.next_page_token))
        };
        self.paging.list(out, fetch).await
    }
}

async fn cancel(client: &Client, job_id: String, out: &mut Output) -> Result<()> {
    let reply = client.jobs().cancel_job(v1::CancelJobRequest { job_id }).await?;
    let job = reply.into_inner().job.unwrap_or_default();
    note(match job.state() {
        v1::JobState::Cancelled => "The job is cancelled.",
        v1::JobState::Succeeded | v1::JobState::Failed => "The job had already finished.",
        _ => "The job will stop. `rotable jobs watch` prints its best plan.",
    });
    listing::write_one(job, out)
}

#[derive(Args)]
pub(super) struct Follow {
    /// Start after the job with this audit_sequence; 0 starts from the first job ever
    #[arg(long, value_name = "N", default_value_t = 0)]
    after: u64,
    /// Stop after this many jobs [default: never]
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Follow {
    async fn run(self, client: &Client, out: &mut Output) -> Result<()> {
        ensure!(out.path().is_none(), "a feed has no end for --output; redirect it instead");
        if out.form() == Form::Csv {
            table::write_csv(&listing::sheet::<v1::Job>(&[]), &mut *out, true)?;
        }
        let mut request = v1::WatchFinishedJobsRequest { after_sequence: self.after };
        let (mut feed, mut reconnect) = (None, Reconnect::default());
        let mut left = self.limit.unwrap_or(u64::MAX);
        while left > 0 {
            let open = async || client.jobs().watch_finished_jobs(request).await;
            let job = reconnect.next(&mut feed, open).await?.job.unwrap_or_default();
            request.after_sequence = job.audit_sequence;
            write_finished(job, out)?;
            left -= 1;
        }
        Ok(())
    }
}

fn write_finished(job: v1::Job, out: &mut Output) -> std::io::Result<()> {
    match out.form() {
        Form::Json => json::write_line(&job, out)?,
        Form::Csv => table::write_csv(&listing::sheet(&[job]), &mut *out, false)?,
        _ => {
            let (time, state) = (words::time(job.finish_time), words::state(&job));
            let v1::Job { audit_sequence, id, system_name, .. } = &job;
            out.remark(format_args!("{audit_sequence}  {time}  {id}  {state:9}  {system_name}"))?;
        }
    }
    out.flush()
}

#[derive(Args)]
pub(super) struct History {
    /// The part [default: the one unnamed item]
    #[arg(long)]
    item: Option<String>,
    /// The site
    #[arg(long)]
    site: String,
    /// Only this system's jobs
    #[arg(long, value_name = "NAME")]
    system: Option<String>,
    #[command(flatten)]
    paging: Paging,
}

impl History {
    async fn run(self, client: &Client, out: &mut Output) -> Result<()> {
        let fetch = async |page_size, page_token| {
            let request = v1::ListRecommendationsRequest {
                item: self.item.clone().unwrap_or_default(),
                site: self.site.clone(),
                system_name: self.system.clone().unwrap_or_default(),
                page_size,
                page_token,
            };
            let page = client.audit().list_recommendations(request).await?.into_inner();
            if self.item.is_none() && page.recommendations.is_empty() {
                note("Without --item, only rows that name no item are searched.");
            }
            Ok((page.recommendations, page.next_page_token))
        };
        self.paging.list(out, fetch).await
    }
}

fn totals(job: &v1::Job) -> Option<v1::Totals> {
    job.result.as_ref()?.totals
}

impl Listed for v1::Job {
    const PLURAL: &str = "jobs";
    const READABLE: usize = 9;
    const COLUMNS: &[Column<Self>] = &[
        ("id", |job| job.id.as_str().into()),
        ("state", |job| Cell::Text(words::state(job))),
        ("system", |job| job.system_name.as_str().into()),
        ("goal", |job| Cell::Text(words::goal(job.goal.as_ref()))),
        ("result", |job| {
            let termination = job.result.as_ref().map(|result| result.termination());
            termination.map(words::termination).as_deref().into()
        }),
        ("created", |job| words::time(job.create_time).as_str().into()),
        ("revision", |job| job.revision.into()),
        ("caller", |job| job.caller.as_str().into()),
        ("labels", |job| words::labels(job).as_str().into()),
        ("finished", |job| words::time(job.finish_time).as_str().into()),
        ("stock", |job| totals(job).map(|totals| totals.stock.cast_signed()).into()),
        ("backorders", |job| totals(job).map(|totals| totals.backorders).into()),
        ("cost", |job| totals(job).map(|totals| totals.cost).into()),
        ("investment", |job| totals(job).and_then(|totals| totals.investment).into()),
        ("availability", |job| totals(job).and_then(|totals| totals.availability).into()),
        ("request_id", |job| job.request_id.as_str().into()),
        ("replay_of", |job| job.replay_of.as_str().into()),
        ("audit_sequence", |job| Some(job.audit_sequence.cast_signed()).filter(|n| *n > 0).into()),
        ("batch_id", |job| job.batch_id.as_str().into()),
        ("scenario", |job| job.scenario.as_str().into()),
        ("pinned", |job| job.pinned.then_some(true).into()),
        ("rows_removed", |job| job.rows_removed.then_some(true).into()),
    ];
}

impl Listed for v1::Recommendation {
    const PLURAL: &str = "recommendations";
    const READABLE: usize = 9;
    const COLUMNS: &[Column<Self>] = &[
        ("finished", |row| words::time(row.finish_time).as_str().into()),
        ("stock", |row| row.plan.as_ref().map(|plan| plan.stock).into()),
        ("decided_by", |row| {
            let decider = row.plan.as_ref().map_or("rows removed".to_owned(), words::decider);
            Cell::Text(decider.replace(' ', "_"))
        }),
        ("goal", |row| Cell::Text(words::goal(row.goal.as_ref()))),
        ("job_id", |row| row.job_id.as_str().into()),
        ("system", |row| row.system_name.as_str().into()),
        ("revision", |row| row.revision.into()),
        ("caller", |row| row.caller.as_str().into()),
        ("ready_rate", |row| row.plan.as_ref().map(|plan| plan.ready_rate).into()),
        ("fill_rate", |row| row.plan.as_ref().map(|plan| plan.fill_rate).into()),
        ("backorders", |row| row.plan.as_ref().map(|plan| plan.backorders).into()),
        ("cost", |row| row.plan.as_ref().map(|plan| plan.cost).into()),
    ];
}
