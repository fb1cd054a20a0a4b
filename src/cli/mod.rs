//! The `rotable` command: a gRPC client like any other.

mod advice;
mod audit;
mod changes;
mod compare;
mod connection;
mod db;
mod faults;
mod fit;
mod goals;
mod input;
mod interrupt;
mod jobs;
mod keys;
mod open;
mod overrides;
mod print;
mod result;
mod scenarios;
mod serve;
mod submit;
mod systems;
mod timeline;
mod values;
mod watch;
mod webhooks;
mod workspaces;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use connection::{Connection, Service};
use print::{Form, Output, OutputFlags, note};

const EXAMPLES: &str = "\
Examples:
  rotable open                               Plan in a browser
  rotable template --output fleet.csv        Write a table to fill in
  rotable solve fleet.csv                    Plan the stock of least cost
  rotable solve fleet.csv --budget 2500000   Plan the fewest backorders for the money
  rotable jobs list                          See what was solved before

Without --server, a command runs the service inside itself and records its job in --db.";

/// Plans spares of repairable parts, with repair shops of finite capacity.
#[derive(Parser)]
#[command(name = "rotable", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Subcommand)]
enum Command {
    /// Plan in a browser: start the service, and open its console
    #[command(after_help = open::EXAMPLES)]
    Open(open::Open),
    #[command(flatten)]
    Client(Box<ClientCommand>),
    /// Run the server: gRPC, gRPC-Web, JSON and the console on one port
    #[command(after_help = serve::EXAMPLES)]
    Serve(Box<serve::Serve>),
    /// Back up the SQLite file, or copy it into PostgreSQL
    #[command(subcommand, after_help = db::EXAMPLES)]
    Db(db::Command),
}

#[derive(Subcommand)]
enum ClientCommand {
    /// Plan the stock: for least cost, within a budget, or to a target
    #[command(after_help = goals::SOLVE_EXAMPLES)]
    Solve(submit::Submit<goals::Optimise>),
    /// Give the figures for the table's `stock` column, or for a job's plan
    #[command(after_help = goals::EVALUATE_EXAMPLES)]
    Evaluate(submit::Submit<goals::Evaluate>),
    /// List the efficient trade-offs between investment and backorders
    #[command(after_help = goals::FRONTIER_EXAMPLES)]
    Frontier(submit::Submit<goals::Frontier>),
    /// Check the `stock` column, or a job's plan, by discrete-event simulation
    #[command(after_help = goals::SIMULATE_EXAMPLES)]
    Simulate(submit::Submit<goals::Simulate>),
    /// Follow the `stock` column, or a job's plan, through a surge or a lull in demand
    #[command(after_help = timeline::EXAMPLES)]
    Timeline(submit::Submit<timeline::Timeline>),
    /// Turn a demand history into the ordinary table, with the evidence for each rate
    #[command(after_help = fit::EXAMPLES)]
    Fit(fit::Fit),
    /// Plan from the start of a demand history, and see what the plan delivers in the rest
    #[command(after_help = goals::BACKTEST_EXAMPLES)]
    Backtest(submit::Submit<goals::Backtest>),
    /// Ask one question under many what-ifs, and compare the answers
    #[command(subcommand, after_help = scenarios::EXAMPLES)]
    Scenarios(scenarios::Command),
    /// Show how a file is read and list its faults, without storing anything
    #[command(after_help = goals::VALIDATE_EXAMPLES)]
    Validate(submit::Validate),
    /// Write a starter table
    #[command(after_help = "Example:\n  rotable template --sheets --output fleet.xlsx")]
    Template {
        /// As a workbook of parts, sites, fitment and stock, in place of a row for each part at
        /// each site
        #[arg(long)]
        sheets: bool,
    },
    /// Find, watch, cancel, replay and compare jobs
    #[command(subcommand, after_help = jobs::EXAMPLES)]
    Jobs(jobs::Command),
    /// Store and read named systems and their revisions
    #[command(subcommand, after_help = systems::EXAMPLES)]
    Systems(systems::Command),
    /// Verify and export the hash chain of finished jobs
    #[command(subcommand, after_help = audit::EXAMPLES)]
    Audit(audit::Command),
    /// Make, list and revoke API keys
    #[command(subcommand, after_help = keys::EXAMPLES)]
    Keys(keys::Command),
    /// Keep each customer's data apart, with quotas of its own
    #[command(subcommand, after_help = workspaces::EXAMPLES)]
    Workspaces(workspaces::Command),
    /// Call a URL back for each job that finishes
    #[command(subcommand, after_help = webhooks::EXAMPLES)]
    Webhooks(webhooks::Command),
    /// Write a shell's completion script
    #[command(after_help = "Example:\n  source <(rotable completions bash)")]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

/// How a command ended that wrote all it had to write.
enum Outcome {
    Done,
    /// The answer is no, for this reason: no plan, a replay that differs, a broken chain.
    Negative(String),
    Interrupted,
}

impl Outcome {
    const NEGATIVE_STATUS: u8 = 3;

    fn report(self) -> ExitCode {
        match self {
            Self::Done => ExitCode::SUCCESS,
            Self::Negative(reason) => {
                note(reason);
                Self::NEGATIVE_STATUS.into()
            }
            Self::Interrupted => interrupt::STATUS.into(),
        }
    }
}

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    match run(parse()) {
        Ok(outcome) => outcome.report(),
        Err(error) => {
            note(format_args!("error: {}", faults::explain(&error)));
            ExitCode::FAILURE
        }
    }
}

fn parse() -> Cli {
    let matches = Cli::command().try_get_matches().unwrap_or_else(|e| values::plainly(e).exit());
    let mut cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    if let Err(conflict) = cli.connection.prefer_flags(&matches) {
        Cli::command().error(clap::error::ErrorKind::ArgumentConflict, conflict).exit();
    }
    cli
}

fn run(cli: Cli) -> Result<Outcome> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(async {
        match cli.command {
            Command::Client(command) => run_client(*command, cli.connection, cli.output).await,
            Command::Open(open) => open.run(cli.connection).await,
            Command::Serve(serve) => serve.run(cli.connection.db).await,
            Command::Db(command) => command.run(&cli.connection).await,
        }
    });
    runtime.shutdown_background();
    outcome
}

async fn run_client(
    command: ClientCommand,
    connection: Connection,
    flags: OutputFlags,
) -> Result<Outcome> {
    interrupt::listen(!connection.has_server())?;
    let mut out = Output::open(flags)?;
    if let Some(file) = connection.database_file() {
        out.spare(file, "the database")?;
    }
    let mut service = Service::new(connection);
    let outcome = command.run(&mut service, &mut out).await;
    service.close().await;
    out.close(outcome)
}

impl ClientCommand {
    async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        match self {
            Self::Solve(job) => job.run(service, out).await,
            Self::Evaluate(job) => job.run(service, out).await,
            Self::Frontier(job) => job.run(service, out).await,
            Self::Simulate(job) => job.run(service, out).await,
            Self::Timeline(job) => job.run(service, out).await,
            Self::Fit(fit) => fit.run(out),
            Self::Backtest(job) => job.run(service, out).await,
            Self::Scenarios(command) => command.run(service, out).await,
            Self::Validate(check) => check.run(service, out).await,
            Self::Template { sheets } => systems::write_template(sheets, out),
            Self::Jobs(command) => command.run(service, out).await,
            Self::Systems(command) => command.run(service, out).await,
            Self::Audit(command) => command.run(service, out).await,
            Self::Keys(command) => command.run(service, out).await,
            Self::Workspaces(command) => command.run(service, out).await,
            Self::Webhooks(command) => command.run(service, out).await,
            Self::Completions { shell } => write_completions(shell, out),
        }
    }
}

fn write_completions(shell: clap_complete::Shell, out: &mut Output) -> Result<Outcome> {
    out.allow(Form::PLAIN)?;
    // The generator panics if its writer fails, as a closed pipe does.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "rotable", &mut script);
    out.write_all(&script)?;
    Ok(Outcome::Done)
}

#[test]
fn the_flags_are_consistent() {
    Cli::command().debug_assert();
}
