//! `rotable audit`: the hash chain of finished jobs.

use anyhow::Result;
use clap::Subcommand;

use super::Outcome;
use super::connection::{Database, Service};
use super::print::grid::Facts;
use super::print::listing::{self, Column, Listed};
use super::print::{Form, Output, json, note, words};
use crate::api::{Client, v1};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable audit verify                        Keep the head hash that this prints somewhere else
  rotable audit verify --known-hash HASH      Later, prove that the history up to it is unchanged
  rotable audit export --output audit.jsonl";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Check every finished job, with its input and result, and name the first fault
    Verify {
        /// A head hash from an earlier check, which the chain must still contain
        #[arg(long, value_name = "HASH", value_parser = clap::builder::NonEmptyStringValueParser::new())]
        known_hash: Option<String>,
    },
    /// Write the chain, with every input and result, as JSON Lines
    Export {
        /// Skip the records up to this one
        #[arg(long, value_name = "N", default_value_t = 0)]
        after: u64,
    },
}

impl Command {
    pub(super) async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        let client = service.connect(Database::ReadOnly).await?;
        match self {
            Self::Verify { known_hash } => {
                verify(&client, known_hash.unwrap_or_default(), out).await
            }
            Self::Export { after } => export(&client, after, out).await,
        }
    }
}

async fn verify(client: &Client, known_hash: String, out: &mut Output) -> Result<Outcome> {
    out.allow(Form::TABULAR)?;
    let request = v1::VerifyChainRequest { known_hash };
    let verdict = client.audit().verify_chain(request).await?.into_inner();
    let fault = verdict.fault.as_ref().map(describe);
    if out.form() == Form::Table {
        let mut facts = Facts::default();
        facts.add("Chain", if fault.is_some() { "broken" } else { "intact" }.to_owned());
        facts.add("Verified", words::counted(verdict.verified_count, "record"));
        facts.add(if fault.is_some() { "Last sound hash" } else { "Head hash" }, verdict.head_hash);
        facts.write(out)?;
    } else {
        listing::write_one(verdict, out)?;
    }
    Ok(fault.map_or(Outcome::Done, Outcome::Negative))
}

fn describe(fault: &v1::ChainFault) -> String {
    let mut text = "The chain is broken".to_owned();
    if fault.sequence > 0 {
        text += &format!(" at record {}", fault.sequence);
    }
    if !fault.job_id.is_empty() {
        text += &format!(" (job {})", fault.job_id);
    }
    format!("{text}: {}", fault.description)
}

async fn export(client: &Client, after_sequence: u64, out: &mut Output) -> Result<Outcome> {
    out.allow(&[Form::Table, Form::Json])?;
    let request = v1::ExportChainRequest { after_sequence };
    let mut lines = client.audit().export_chain(request).await?.into_inner();
    out.begin();
    let mut records = 0;
    while let Some(line) = lines.message().await? {
        records += u64::from(matches!(line.kind, Some(v1::export_chain_response::Kind::Record(_))));
        json::write_line(&line, out)?;
    }
    note(format_args!("Exported {}.", words::counted(records, "record")));
    Ok(Outcome::Done)
}

impl Listed for v1::VerifyChainResponse {
    const PLURAL: &str = "verdicts";
    const COLUMNS: &[Column<Self>] = &[
        ("verified_count", |verdict| verdict.verified_count.cast_signed().into()),
        ("head_hash", |verdict| verdict.head_hash.as_str().into()),
        ("fault", |verdict| verdict.fault.as_ref().map(describe).as_deref().into()),
    ];
}
