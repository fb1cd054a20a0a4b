//! `rotable scenarios`: one question under many sets of overrides, side by side.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, Subcommand};

use super::connection::{Database, Service};
use super::goals::{Evaluate, GoalFlags, Optimise, OptionFlags};
use super::input::{Input, upload};
use super::print::listing::{Column, Listed, Listing};
use super::print::{Form, Output, json, note, words};
use super::submit::{Record, Source};
use super::watch::Reconnect;
use super::{Outcome, overrides};
use crate::api::{Client, v1};
use crate::table::Cell;

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable scenarios run fleet.csv --scenario demand+20% --scenario channels+1,site=Depot
  rotable scenarios run --system fleet --budget 2500000 --scenarios what-if.txt
  rotable scenarios run --job ID --scenario 'surge: demand+50%; transit_time+2'";

const BASELINE: &str = "as it is";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run the system as it is and under each scenario, and compare the totals
    Run(Box<Run>),
    /// Compare a batch's scenarios as they stand
    Show {
        /// The batch's id
        id: String,
    },
    /// Wait for a batch, and compare its scenarios
    Watch {
        /// The batch's id
        id: String,
    },
    /// Stop a batch's unfinished jobs
    Cancel {
        /// The batch's id
        id: String,
    },
}

#[derive(Args)]
pub(super) struct Run {
    /// Overrides as --override takes them, parted by semicolons. May be repeated
    #[arg(long, value_name = "[NAME:] OVERRIDES", value_parser = overrides::parse_scenario)]
    #[arg(required_unless_present = "scenarios")]
    scenario: Vec<v1::Scenario>,
    /// A text file with one scenario on each line
    #[arg(long, value_name = "FILE")]
    scenarios: Option<PathBuf>,
    /// Evaluate the table's `stock` column, in place of planning again
    #[arg(long, conflicts_with = "Optimise")]
    evaluate: bool,
    #[command(flatten)]
    plan: Evaluate,
    #[command(flatten)]
    goal: Optimise,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    record: Record,
}

impl Command {
    pub(super) async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        out.allow(Form::TABULAR)?;
        let batch = match self {
            Self::Run(run) => return run.run(service, out).await,
            Self::Watch { id } => {
                return conclude(
                    finished(&service.connect(Database::Existing).await?, id).await?,
                    out,
                );
            }
            Self::Show { id: batch_id } => {
                let request = v1::GetBatchRequest { batch_id, wait: None };
                let client = service.connect(Database::ReadOnly).await?;
                client.batches().get_batch(request).await?.into_inner().batch
            }
            Self::Cancel { id: batch_id } => {
                let request = v1::CancelBatchRequest { batch_id };
                let client = service.connect(Database::Existing).await?;
                client.batches().cancel_batch(request).await?.into_inner().batch
            }
        };
        write(batch.unwrap_or_default(), out)?;
        Ok(Outcome::Done)
    }
}

impl Run {
    async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        let scenarios = self.listed(out)?;
        let evaluates = self.evaluate || self.plan.job.is_some();
        ensure!(!evaluates || self.goal.goal(None).is_none(), "--job takes no goal: it has a plan");
        let goal: &dyn GoalFlags = if evaluates { &self.plan } else { &self.goal };
        let Input { mut request, unmade, places, .. } =
            self.source.read(goal, &self.options, out)?;
        let detach = self.record.detach;
        self.record.apply(&mut request);
        let client = service.connect(Database::for_request(&request)).await?;
        client.complete(&mut request.goal).await?;
        if let Some(system) = request.system.take() {
            let name = request.system_name.clone();
            let parts = upload::parts(system, unmade);
            let (revision, warnings) = upload::store(&client, name, parts, None, &places).await?;
            places.warn(&warnings);
            request.revision = revision.number;
        }
        let v1::SolveRequest { system_name, revision, goal, options, labels, request_id, .. } =
            request;
        let request = v1::SubmitBatchRequest {
            system_name,
            revision,
            goal,
            options,
            labels,
            request_id,
            scenarios,
        };
        let reply = client.batches().submit_batch(request).await;
        let batch = reply.map_err(|it| places.refusal(&it))?.into_inner().batch.unwrap_or_default();
        if detach {
            writeln!(out, "{}", batch.id)?;
            return Ok(Outcome::Done);
        }
        if batch.unfinished_count == 0 {
            return conclude(batch, out);
        }
        note(format_args!("Waiting for batch {}. Ctrl-C does not cancel it.", batch.id));
        conclude(finished(&client, batch.id).await?, out)
    }

    /// The system as it is comes first, unless the first that is listed is just that.
    fn listed(&self, out: &Output) -> Result<Vec<v1::Scenario>> {
        let mut scenarios = self.scenario.clone();
        if let Some(path) = &self.scenarios {
            out.spare(path, "the list of scenarios")?;
            let file = path.display();
            let text =
                std::fs::read_to_string(path).with_context(|| format!("cannot read {file}"))?;
            for (line, number) in
                text.trim_start_matches('\u{feff}').lines().map(str::trim).zip(1..)
            {
                if !line.is_empty() && !line.starts_with('#') {
                    let scenario = overrides::parse_scenario(line);
                    scenarios.push(scenario.map_err(|it| anyhow!("{file}: line {number}: {it}"))?);
                }
            }
            ensure!(!scenarios.is_empty(), "{file} lists no scenario");
        }
        if scenarios.first().is_some_and(|first| !first.overrides.is_empty()) {
            scenarios.insert(0, v1::Scenario { name: BASELINE.to_owned(), overrides: Vec::new() });
        }
        Ok(scenarios)
    }
}

async fn finished(client: &Client, batch_id: String) -> Result<v1::Batch> {
    let wait = Some(prost_types::Duration { seconds: 30, nanos: 0 });
    let (request, mut reconnect) = (v1::GetBatchRequest { batch_id, wait }, Reconnect::default());
    loop {
        match client.batches().get_batch(request.clone()).await.map(|it| it.into_inner().batch) {
            Ok(Some(batch)) if batch.unfinished_count == 0 => return Ok(batch),
            Ok(_) => reconnect = Reconnect::default(),
            Err(status) => reconnect.pause(status).await?,
        }
    }
}

fn conclude(batch: v1::Batch, out: &mut Output) -> Result<Outcome> {
    let explained = batch.scenarios.iter().filter(|it| !it.explanation.is_empty());
    let lines: Vec<_> = explained.map(|it| format!("{}: {}", it.name, it.explanation)).collect();
    write(batch, out)?;
    Ok(match lines.len() {
        0 => Outcome::Done,
        count => Outcome::Negative(super::faults::list(&lines[..count.min(10)], count)),
    })
}

fn write(batch: v1::Batch, out: &mut Output) -> Result<()> {
    if out.form() == Form::Json {
        return Ok(json::write(&batch, out)?);
    }
    let has_doubt =
        |it: &&v1::ScenarioOutcome| it.totals.is_some() && (!it.exact || it.warning_count > 0);
    let doubtful = batch.scenarios.iter().find(has_doubt).map(|it| it.job_id.clone());
    let mut listing = Listing::new();
    listing.extend(batch.scenarios, out)?;
    listing.end(out)?;
    out.flush()?;
    if let Some(id) = doubtful {
        note(format_args!(
            "Some figures are approximate or have warnings: `rotable jobs show {id}`."
        ));
    }
    Ok(())
}

impl Listed for v1::ScenarioOutcome {
    const PLURAL: &str = "scenarios";
    const READABLE: usize = 13;
    const COLUMNS: &[Column<Self>] = &[
        ("scenario", |row| row.name.as_str().into()),
        ("result", |row| {
            Cell::Text(match row.state() {
                v1::JobState::Succeeded => words::termination(row.termination()),
                state => words::variant(state.as_str_name(), "JOB_STATE_"),
            })
        }),
        ("stock", |row| row.totals.map(|it| it.stock.cast_signed()).into()),
        ("stock_change", |row| row.change.map(|it| it.stock).into()),
        ("backorders", |row| row.totals.map(|it| it.backorders).into()),
        ("backorders_change", |row| row.change.map(|it| it.backorders).into()),
        ("cost", |row| row.totals.map(|it| it.cost).into()),
        ("cost_change", |row| row.change.map(|it| it.cost).into()),
        ("investment", |row| row.totals.and_then(|it| it.investment).into()),
        ("investment_change", |row| row.change.and_then(|it| it.investment).into()),
        ("availability", |row| row.totals.and_then(|it| it.availability).into()),
        ("availability_change", |row| row.change.and_then(|it| it.availability).into()),
        ("job_id", |row| row.job_id.as_str().into()),
        ("exact", |row| row.totals.map(|_| row.exact).into()),
        ("warnings", |row| row.warning_count.into()),
        ("explanation", |row| row.explanation.as_str().into()),
    ];
}
