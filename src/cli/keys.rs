//! `rotable keys`: who may call the server.

use std::io::Write;

use anyhow::Result;
use clap::{Subcommand, ValueEnum};

use super::Outcome;
use super::connection::{Database, Service};
use super::print::listing::{self, Column, Listed, Paging};
use super::print::{Form, Output, json, note, words};
use crate::api::{Client, v1};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable keys create ops --role admin --db rotable.db     The first key, on the server's machine
  rotable keys create backend --role planner --server https://spares.example.com
  rotable keys create backend --role planner --workspace north

An admin key that is made with no --workspace administers all of them.
Once a database has had a key, its server refuses every call without one.";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Make a key and print its secret, which cannot be shown again
    Create {
        /// Recorded as the caller of the key's jobs
        name: String,
        /// What the key may do. Each role includes those before it
        #[arg(long)]
        role: Role,
    },
    /// List keys, revoked ones too
    List(Paging),
    /// Refuse a key from now on
    Revoke {
        /// The key's name
        name: String,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Role {
    /// Reads systems, jobs, results and the audit chain
    Reader = v1::Role::Reader as isize,
    /// Stores systems; submits, replays and cancels jobs
    Planner = v1::Role::Planner as isize,
    /// Manages keys and webhooks; archives and restores systems
    Admin = v1::Role::Admin as isize,
}

impl Command {
    pub(super) async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        let creates = matches!(self, Self::Create { .. });
        out.allow(if creates { Form::PLAIN } else { Form::TABULAR })?;
        let need = if creates { Database::CreatedIfMissing } else { Database::Existing };
        let client = service.connect(need).await?;
        match self {
            Self::Create { name, role } => create(&client, name, role, out).await?,
            Self::List(paging) => list(&client, paging, out).await?,
            Self::Revoke { name } => {
                let reply = client.keys().revoke_key(v1::RevokeKeyRequest { name }).await?;
                listing::write_one(reply.into_inner().key.unwrap_or_default(), out)?;
            }
        }
        Ok(Outcome::Done)
    }
}

async fn create(client: &Client, name: String, role: Role, out: &mut Output) -> Result<()> {
    out.keep_private()?;
    let request =
        v1::CreateKeyRequest { name: name.clone(), role: role as i32, ..Default::default() };
    let created = client.keys().create_key(request).await?.into_inner();
    let reach = match created.key.as_ref().map_or("", |key| &key.workspace) {
        "" => "which administers all workspaces".to_owned(),
        workspace => format!("for the workspace {workspace}"),
    };
    note(format_args!("Made the key {name}, {reach}. Keep its secret: it cannot be shown again."));
    match out.form() {
        Form::Json => json::write(&created, out)?,
        _ => writeln!(out, "{}", created.secret)?,
    }
    Ok(())
}

async fn list(client: &Client, paging: Paging, out: &mut Output) -> Result<()> {
    let fetch = async |page_size, page_token| {
        let request = v1::ListKeysRequest { page_size, page_token };
        let page = client.keys().list_keys(request).await?.into_inner();
        Ok((page.keys, page.next_page_token))
    };
    paging.list(out, fetch).await
}

impl Listed for v1::Key {
    const PLURAL: &str = "keys";
    const COLUMNS: &[Column<Self>] = &[
        ("name", |key| key.name.as_str().into()),
        ("role", |key| words::variant(key.role().as_str_name(), "ROLE_").as_str().into()),
        ("created", |key| words::time(key.create_time).as_str().into()),
        ("revoked", |key| words::time(key.revoke_time).as_str().into()),
        ("workspace", |key| if key.workspace.is_empty() { "(all)" } else { &key.workspace }.into()),
    ];
}
