//! The commands that submit a job, and the one that only checks it.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};

use super::connection::{Database, Service};
use super::faults::Places;
use super::goals::{GoalFlags, Optimise, OptionFlags};
use super::input::{Input, TableFlags, upload};
use super::interrupt::Claim;
use super::print::{Form, Output, json, note};
use super::result::{self, Layout};
use super::watch::{self, OnInterrupt};
use super::{Outcome, advice, faults, overrides, values};
use crate::api::{Client, v1};
use crate::table::Unmade;

/// The system to work on.
#[derive(Args)]
#[command(next_help_heading = None::<&str>, group = ArgGroup::new("source").required(true))]
pub(super) struct Source {
    /// A table (CSV, TSV or a workbook), the JSON of a request or a system, or - for standard input
    #[arg(group = "source")]
    file: Option<PathBuf>,
    /// Use this stored system, in place of FILE
    #[arg(long, value_name = "NAME", group = "source", conflicts_with = "TableFlags")]
    system: Option<String>,
    /// The stored system's revision [default: the latest]
    #[arg(long, value_name = "N", requires = "system", conflicts_with = "file")]
    revision: Option<u32>,
    /// Change the system for this job alone, such as demand+20%, repair_time+20%,site=Depot or
    /// channels+1,site=Depot. May be repeated
    #[arg(long = "override", value_name = "CHANGE", value_parser = overrides::parse)]
    overrides: Vec<v1::Override>,
    #[command(flatten)]
    table: TableFlags,
}

impl Source {
    pub(super) fn read(
        self,
        goal: &dyn GoalFlags,
        options: &OptionFlags,
        out: &Output,
    ) -> Result<Input> {
        let mut input = match &self.file {
            Some(file) => Input::read(file, self.table, out)?,
            None => Input::default(),
        };
        let request = &mut input.request;
        if let Some(name) = self.system {
            request.system_name = name;
            request.revision = self.revision.unwrap_or_default();
        }
        let mut in_file = request.goal.take().unwrap_or_default();
        in_file.overrides.extend(self.overrides);
        let goal = v1::Goal { kind: goal.goal(in_file.kind), backtest: goal.backtest(), ..in_file };
        request.goal = (goal != v1::Goal::default()).then_some(goal);
        request.options = options.options(request.options);
        if let Some(advice) = advice::on(request, &input.unmade) {
            note(advice);
        }
        Ok(input)
    }
}

/// How the job is recorded.
#[derive(Args)]
#[command(next_help_heading = "Job")]
pub(super) struct Record {
    /// Store FILE under this system name [default: the file's name, less its extension]
    #[arg(long, value_name = "NAME", conflicts_with = "system")]
    name: Option<String>,
    /// Tag the job, to find it by. May be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::pair)]
    label: Vec<(String, String)>,
    /// Make a repeat of this command return the first job
    #[arg(long, value_name = "ID")]
    request_id: Option<String>,
    /// Print the id alone, and do not wait
    #[arg(long)]
    pub(super) detach: bool,
}

#[derive(Args)]
pub(super) struct Submit<G: Args> {
    #[command(flatten)]
    goal: G,
    #[command(flatten)]
    job: JobFlags,
}

#[derive(Args)]
#[command(mut_arg("detach", |detach| detach.conflicts_with("Layout")))]
struct JobFlags {
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    record: Record,
    #[command(flatten)]
    layout: Layout,
    /// Write the plan after FILE's own columns, as CSV or xlsx, so that descriptions and codes stay
    #[arg(long, help_heading = "Result", conflicts_with_all = ["system", "detach", "section"])]
    beside: bool,
}

impl<G: Args + GoalFlags> Submit<G> {
    pub(super) async fn run(mut self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        self.goal.read_files(out)?;
        self.job.run(&self.goal, service, out).await
    }
}

impl JobFlags {
    async fn run(
        self,
        goal: &dyn GoalFlags,
        service: &mut Service,
        out: &mut Output,
    ) -> Result<Outcome> {
        let Self { options, mut source, record, mut layout, beside } = self;
        source.table.keeps_columns = beside;
        let mut input = source.read(goal, &options, out)?;
        if beside {
            check_beside(&input, out)?;
        }
        let detach = record.detach;
        record.apply(&mut input.request);
        if detach {
            out.allow(Form::PLAIN)?;
        } else {
            layout.default_to(input.request.sections());
            layout.check(input.request.options, out)?;
        }

        let client = service.connect(Database::for_request(&input.request)).await?;
        client.complete(&mut input.request.goal).await?;
        let Input { request, unmade, places, own_columns } = input;
        layout.own_columns = own_columns;
        let (job, interrupts) = submit(&client, request, unmade, &places, detach).await?;
        if detach {
            return leave_detached(&job, service, out);
        }
        let end = watch::wait(&client, &job.id, interrupts, OnInterrupt::Cancel, service).await?;
        places.warn(end.warnings());
        result::conclude(&client, end, &layout, out).await
    }
}

fn check_beside(input: &Input, out: &Output) -> Result<()> {
    let goal = input.request.goal.as_ref().and_then(|goal| goal.kind.as_ref());
    ensure!(input.own_columns.is_some(), "--beside needs a table, and FILE is JSON");
    ensure!(
        !matches!(goal, Some(v1::goal::Kind::Frontier(_) | v1::goal::Kind::Timeline(_))),
        "a frontier or a timeline has no one plan for --beside"
    );
    ensure!(
        matches!(out.form(), Form::Csv | Form::Xlsx),
        "--beside writes CSV or a workbook; add --output plan.xlsx, or --format csv"
    );
    Ok(())
}

impl Record {
    pub(super) fn apply(self, request: &mut v1::SolveRequest) {
        request.labels.extend(self.label);
        if let Some(name) = self.name {
            request.system_name = name;
        }
        if let Some(id) = self.request_id {
            request.request_id = id;
        }
    }
}

/// Submits the job, first storing a system too large to go with it. Ctrl-C is claimed from the
/// moment that a job may exist.
async fn submit(
    client: &Client,
    mut request: v1::SolveRequest,
    unmade: Unmade,
    places: &Places,
    detach: bool,
) -> Result<(v1::Job, Claim)> {
    let is_large = |system: &mut _| unmade.len() > 0 || !upload::fits_one_message(system);
    if let Some(large) = request.system.take_if(is_large) {
        let large = upload::parts(large, unmade);
        let name = request.system_name.clone();
        request.revision = upload::store(client, name, large, None, places).await?.0.number;
    }
    let interrupts = Claim::new();
    let job = if detach { queue(client, request).await } else { begin(client, request).await };
    Ok((job.map_err(|status| places.refusal(&status))?, interrupts))
}

async fn queue(client: &Client, request: v1::SolveRequest) -> tonic::Result<v1::Job> {
    let request = v1::SubmitJobRequest::from(request);
    Ok(client.jobs().submit_job(request).await?.into_inner().job.unwrap_or_default())
}

/// Tells the service that someone waits, so that it starts at once on the system that it has checked.
async fn begin(client: &Client, request: v1::SolveRequest) -> tonic::Result<v1::Job> {
    let request = v1::SolveRequest { omit_pages: true, ..request };
    let first = client.jobs().solve(request).await?.into_inner().message().await?;
    match first.and_then(|reply| reply.event?.kind) {
        Some(v1::job_event::Kind::Accepted(job)) => Ok(*job),
        _ => Err(tonic::Status::unavailable("the stream ended early")),
    }
}

pub(super) fn leave_detached(
    job: &v1::Job,
    service: &Service,
    out: &mut Output,
) -> Result<Outcome> {
    writeln!(out, "{}", job.id)?;
    if service.is_embedded() && job.state() == v1::JobState::Queued {
        note(
            "The job is queued. `rotable jobs watch` runs it, as does a `serve` on this database.",
        );
    }
    Ok(Outcome::Done)
}

#[derive(Args)]
pub(super) struct Validate {
    #[command(flatten)]
    goal: Optimise,
    /// Check for this command, in place of `solve`
    #[arg(long = "for", value_name = "COMMAND", conflicts_with = "Optimise", help_heading = None)]
    command: Option<Checked>,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    source: Source,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Checked {
    Evaluate,
    Frontier,
    Simulate,
}

impl Validate {
    pub(super) async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        out.allow(Form::PLAIN)?;
        let goal: &dyn GoalFlags = match self.command {
            None => &self.goal,
            Some(Checked::Evaluate) => &super::goals::Evaluate::default(),
            Some(Checked::Frontier) => &super::goals::Frontier,
            Some(Checked::Simulate) => &super::goals::Simulate::default(),
        };
        let Input { request, unmade, places, .. } = self.source.read(goal, &self.options, out)?;
        let need = if request.system.is_some() { Database::Unused } else { Database::Existing };
        let client = service.connect(need).await?;
        let verdict =
            validate(&client, request, unmade).await.map_err(|status| places.refusal(&status))?;

        if out.form() == Form::Json {
            json::write(&verdict, out)?;
        }
        places.warn(&verdict.warnings);
        if verdict.violation_count == 0 {
            out.remark("No faults found.")?;
            return Ok(Outcome::Done);
        }
        let describe = |fault: &v1::Violation| places.fault(&fault.field, &fault.description);
        let lines: Vec<_> = verdict.violations.iter().map(describe).collect();
        Ok(Outcome::Negative(faults::list(&lines, verdict.violation_count as usize)))
    }
}

async fn validate(
    client: &Client,
    request: v1::SolveRequest,
    unmade: Unmade,
) -> tonic::Result<v1::ValidateSystemResponse> {
    let v1::SolveRequest { system, system_name, revision, goal, options, .. } = request;
    let Some(system) = system else {
        let stored = v1::ValidateSystemRequest { system, system_name, revision, goal, options };
        return Ok(client.systems().validate_system(stored).await?.into_inner());
    };
    let messages = upload::parts(system, unmade).map(move |part| v1::ValidateUploadRequest {
        system: Some(part),
        goal: goal.clone(),
        options,
    });
    let v1::ValidateUploadResponse { violations, violation_count, warnings } =
        client.systems().validate_upload(tokio_stream::iter(messages)).await?.into_inner();
    Ok(v1::ValidateSystemResponse { violations, violation_count, warnings })
}

impl Database {
    pub(super) fn for_request(request: &v1::SolveRequest) -> Self {
        if request.system.is_some() { Self::CreatedIfMissing } else { Self::Existing }
    }
}
