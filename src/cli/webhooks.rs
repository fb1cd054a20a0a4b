//! `rotable webhooks`: who is called back when a job finishes.

use std::io::Write;

use anyhow::Result;
use clap::{Subcommand, ValueEnum};

use super::Outcome;
use super::connection::{Database, Service};
use super::print::listing::{self, Column, Listed, Listing, Paging};
use super::print::{Form, Output, json, note, words};
use crate::api::{Client, v1};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable serve --webhook-host fleet.example.com
  rotable webhooks add https://fleet.example.com/hooks/rotable
  rotable webhooks deliveries ID --state abandoned";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Add a webhook and print its secret, which is not shown again
    Add {
        /// Where each finished job is posted. `serve --webhook-host` must allow its host
        url: String,
    },
    /// List the webhooks
    List,
    /// Remove a webhook, with its deliveries
    Remove {
        /// The webhook's id
        id: String,
    },
    /// List a webhook's deliveries, newest first
    Deliveries {
        /// The webhook's id
        id: String,
        /// Only deliveries in this state
        #[arg(long)]
        state: Option<State>,
        #[command(flatten)]
        paging: Paging,
    },
    /// Send a finished job's event again
    Resend {
        /// The webhook's id
        id: String,
        /// The job's id, or enough of its start
        job: String,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum State {
    Pending = v1::DeliveryState::Pending as isize,
    Delivered = v1::DeliveryState::Delivered as isize,
    Abandoned = v1::DeliveryState::Abandoned as isize,
}

impl Command {
    pub(super) async fn run(self, service: &mut Service, out: &mut Output) -> Result<Outcome> {
        let adds = matches!(self, Self::Add { .. });
        out.allow(if adds { Form::PLAIN } else { Form::TABULAR })?;
        let need = if adds { Database::CreatedIfMissing } else { Database::Existing };
        let client = service.connect(need).await?;
        match self {
            Self::Add { url } => {
                add(&client, url, out).await?;
                if service.is_embedded() {
                    note("It is called by a `rotable serve` whose --webhook-host allows its host.");
                }
            }
            Self::List => {
                let reply = client.webhooks().list_webhooks(v1::ListWebhooksRequest {}).await?;
                let mut listing = Listing::new();
                listing.extend(reply.into_inner().webhooks, out)?;
                listing.end(out)?;
            }
            Self::Remove { id } => {
                let request = v1::DeleteWebhookRequest { webhook_id: id };
                let reply = client.webhooks().delete_webhook(request).await?.into_inner();
                listing::write_one(reply.webhook.unwrap_or_default(), out)?;
            }
            Self::Deliveries { id, state, paging } => {
                let fetch = async |page_size, page_token| {
                    let (webhook_id, state) = (id.clone(), state.map_or(0, |state| state as i32));
                    let request =
                        v1::ListDeliveriesRequest { webhook_id, state, page_size, page_token };
                    let page = client.webhooks().list_deliveries(request).await?.into_inner();
                    Ok((page.deliveries, page.next_page_token))
                };
                paging.list(out, fetch).await?;
            }
            Self::Resend { id, job } => {
                let job_id = client.whole_id(job).await?;
                let request = v1::ResendDeliveryRequest { webhook_id: id, job_id };
                let reply = client.webhooks().resend_delivery(request).await?.into_inner();
                listing::write_one(reply.delivery.unwrap_or_default(), out)?;
            }
        }
        Ok(Outcome::Done)
    }
}

async fn add(client: &Client, url: String, out: &mut Output) -> Result<()> {
    out.keep_private()?;
    let created = client.webhooks().create_webhook(v1::CreateWebhookRequest { url }).await?;
    let created = created.into_inner();
    let id = created.webhook.as_ref().map_or("", |webhook| &webhook.id);
    note(format_args!("Added the webhook {id}. Keep its secret: it is not shown again."));
    match out.form() {
        Form::Json => json::write(&created, out)?,
        _ => writeln!(out, "{}", created.secret)?,
    }
    Ok(())
}

impl Listed for v1::Webhook {
    const PLURAL: &str = "webhooks";
    const COLUMNS: &[Column<Self>] = &[
        ("id", |webhook| webhook.id.as_str().into()),
        ("url", |webhook| webhook.url.as_str().into()),
        ("created", |webhook| words::time(webhook.create_time).as_str().into()),
    ];
}

impl Listed for v1::Delivery {
    const PLURAL: &str = "deliveries";
    const READABLE: usize = 6;
    const COLUMNS: &[Column<Self>] = &[
        ("job_id", |it| it.job_id.as_str().into()),
        ("state", |it| words::variant(it.state().as_str_name(), "DELIVERY_STATE_").as_str().into()),
        ("attempts", |it| it.attempts.into()),
        ("last_outcome", |it| it.last_outcome.as_str().into()),
        ("last_attempt", |it| words::time(it.last_attempt_time).as_str().into()),
        ("next_attempt", |it| words::time(it.next_attempt_time).as_str().into()),
        ("message_id", |it| it.message_id.as_str().into()),
    ];
}
