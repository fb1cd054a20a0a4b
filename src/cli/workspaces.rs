//! `rotable workspaces`: whose data is kept apart, and how much each may use.

use anyhow::{Result, ensure};
use clap::{Args, Subcommand};

use super::connection::{Database, Service};
use super::print::grid::Facts;
use super::print::listing::{self, Column, Listed, Paging};
use super::print::{Form, Output, words};
use super::{Outcome, values};
use crate::api::{Client, v1};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable workspaces create north --max-running-jobs 4
  rotable keys create backend --role planner --workspace north
  rotable workspaces update north --retention 90d --max-running-jobs none
  rotable jobs list --workspace north";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Make an empty workspace
    Create(Settings),
    /// List workspaces, with what they use
    List(Paging),
    /// Describe a workspace
    Show {
        /// The workspace's name [default: the key's own]
        name: Option<String>,
    },
    /// Change quotas or retention. The value `none` lifts one
    Update(Settings),
}

/// A flag's value, or `None` where it says `none`.
type Limit<T> = Option<T>;

#[derive(Args)]
pub(super) struct Settings {
    /// Lower-case letters, digits or -_.
    name: String,
    /// Refuse new jobs while this many wait [default: the server's --max-queued]
    #[arg(long, value_name = "N", value_parser = number::<u32>)]
    max_queued_jobs: Option<Limit<u32>>,
    /// Run at most this many jobs at once
    #[arg(long, value_name = "N", value_parser = number::<u32>)]
    max_running_jobs: Option<Limit<u32>>,
    /// Refuse a system with more rows
    #[arg(long, value_name = "N", value_parser = number::<u32>)]
    max_stock_points: Option<Limit<u32>>,
    /// Refuse new revisions and jobs once this many bytes are stored
    #[arg(long, value_name = "N", value_parser = number::<u64>)]
    max_stored_bytes: Option<Limit<u64>>,
    /// Remove the rows of results this old, such as 90d [default: the server's --retention]
    #[arg(long, value_name = "AGE", value_parser = age)]
    retention: Option<Limit<prost_types::Duration>>,
}

fn number<T: std::str::FromStr>(text: &str) -> Result<Limit<T>, T::Err> {
    (text != "none").then(|| text.parse()).transpose()
}

fn age(text: &str) -> Result<Limit<prost_types::Duration>, &'static str> {
    (text != "none").then(|| values::age(text)).transpose()
}

impl Settings {
    fn given_paths(&self) -> Vec<String> {
        let flags = [
            ("quotas.max_queued_jobs", self.max_queued_jobs.is_some()),
            ("quotas.max_running_jobs", self.max_running_jobs.is_some()),
            ("quotas.max_stock_points", self.max_stock_points.is_some()),
            ("quotas.max_stored_bytes", self.max_stored_bytes.is_some()),
            ("retention", self.retention.is_some()),
        ];
        flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0.to_owned()).collect()
    }

    fn workspace(self) -> Option<v1::Workspace> {
        let quotas = Some(v1::Quotas {
            max_queued_jobs: self.max_queued_jobs.flatten(),
            max_running_jobs: self.max_running_jobs.flatten(),
            max_stock_points: self.max_stock_points.flatten(),
            max_stored_bytes: self.max_stored_bytes.flatten(),
        });
        let retention = self.retention.flatten();
        Some(v1::Workspace { name: self.name, quotas, retention, ..Default::default() })
    }
}

impl Command {
    pub(super) async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        out.allow(Form::TABULAR)?;
        let creates = matches!(self, Self::Create(_));
        let need = if creates { Database::CreatedIfMissing } else { Database::Existing };
        let client = service.connect(need).await?;
        let workspace = match self {
            Self::List(paging) => return list(&client, paging, out).await,
            Self::Create(settings) => {
                let request = v1::CreateWorkspaceRequest { workspace: settings.workspace() };
                client.workspaces().create_workspace(request).await?.into_inner().workspace
            }
            Self::Show { name } => {
                let request = v1::GetWorkspaceRequest { name: name.unwrap_or_default() };
                client.workspaces().get_workspace(request).await?.into_inner().workspace
            }
            Self::Update(settings) => {
                let paths = settings.given_paths();
                ensure!(!paths.is_empty(), "say what to change, such as --retention 90d");
                let request = v1::UpdateWorkspaceRequest {
                    update_mask: Some(prost_types::FieldMask { paths }),
                    workspace: settings.workspace(),
                };
                client.workspaces().update_workspace(request).await?.into_inner().workspace
            }
        };
        describe(workspace.unwrap_or_default(), out)?;
        Ok(Outcome::Done)
    }
}

async fn list(client: &Client, paging: Paging, out: &mut Output) -> Result<Outcome> {
    let fetch = async |page_size, page_token| {
        let request = v1::ListWorkspacesRequest { page_size, page_token };
        let page = client.workspaces().list_workspaces(request).await?.into_inner();
        Ok((page.workspaces, page.next_page_token))
    };
    paging.list(out, fetch).await?;
    Ok(Outcome::Done)
}

fn describe(workspace: v1::Workspace, out: &mut Output) -> Result<()> {
    if out.form() != Form::Table {
        return listing::write_one(workspace, out);
    }
    let (usage, quotas) = (usage(&workspace), quotas(&workspace));
    let of = |used: u64, most: Option<u64>| match most {
        Some(most) => format!("{} of {}", words::count(used), words::count(most)),
        None => words::count(used),
    };
    let mut facts = Facts::default();
    facts.add("Workspace", workspace.name.clone());
    facts.add("Created", words::time(workspace.create_time));
    facts.add("Queued jobs", of(usage.queued_jobs, quotas.max_queued_jobs.map(u64::from)));
    facts.add("Running jobs", of(usage.running_jobs, quotas.max_running_jobs.map(u64::from)));
    facts.add("Stored bytes", of(usage.stored_bytes, quotas.max_stored_bytes));
    facts.add("Most stock points", quotas.max_stock_points.map(words::count));
    facts.add("Retention", retention(&workspace));
    Ok(facts.write(out)?)
}

fn usage(workspace: &v1::Workspace) -> v1::Usage {
    workspace.usage.unwrap_or_default()
}

fn quotas(workspace: &v1::Workspace) -> v1::Quotas {
    workspace.quotas.unwrap_or_default()
}

/// As `--retention` takes it.
fn retention(workspace: &v1::Workspace) -> Option<String> {
    let seconds = workspace.retention?.seconds;
    let units = [(86_400, 'd'), (3600, 'h'), (60, 'm'), (1, 's')];
    let (length, unit) = units.into_iter().find(|(length, _)| seconds % length == 0)?;
    Some(format!("{}{unit}", seconds / length))
}

impl Listed for v1::Workspace {
    const PLURAL: &str = "workspaces";
    const READABLE: usize = 6;
    const COLUMNS: &[Column<Self>] = &[
        ("name", |row| row.name.as_str().into()),
        ("queued_jobs", |row| usage(row).queued_jobs.cast_signed().into()),
        ("running_jobs", |row| usage(row).running_jobs.cast_signed().into()),
        ("stored_bytes", |row| usage(row).stored_bytes.cast_signed().into()),
        ("retention", |row| retention(row).as_deref().into()),
        ("created", |row| words::time(row.create_time).as_str().into()),
        ("max_queued_jobs", |row| quotas(row).max_queued_jobs.into()),
        ("max_running_jobs", |row| quotas(row).max_running_jobs.into()),
        ("max_stock_points", |row| quotas(row).max_stock_points.into()),
        ("max_stored_bytes", |row| quotas(row).max_stored_bytes.map(u64::cast_signed).into()),
    ];
}
