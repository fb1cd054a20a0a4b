//! Sends each finished job to its workspace's webhooks, at least once. Any number of replicas may.

use std::collections::HashMap;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::join_all;
use hmac::{Hmac, KeyInit, Mac};
use http::StatusCode;
use http::header::RETRY_AFTER;
use http::response::Parts;
use sha2::Sha256;
use tokio::task::{AbortHandle, JoinSet};

use super::post::{PATIENCE, post};
use super::{Address, Hosts};
use crate::api::reflection::Json;
use crate::api::trace;
use crate::api::v1::{Delivery, DeliveryState, WebhookEvent, WebhookEventData};
use crate::store::{self, Attempted, Placed, Receiver, Store, state_name};

const POLL_PERIOD: Duration = Duration::from_millis(200);
/// Each receiver has a task of its own, so that a slow one holds up no other.
const MOST_RECEIVERS: usize = 16;
const CALLS_AT_ONCE: u32 = 8;
/// A receiver gives its place up after this long, so that others get their turn.
const TURN: Duration = Duration::from_secs(5);
const LEASE: Duration = PATIENCE.saturating_add(Duration::from_secs(5));
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
/// With the pauses between them, about three days.
const MOST_ATTEMPTS: u32 = 90;
const LOG_KEPT: Duration = Duration::from_secs(30 * 24 * 3600);

/// Runs until it is dropped. What it had under way is then sent again later.
pub(crate) async fn deliver(store: Store, hosts: Hosts) {
    tokio::join!(dispatch(&store, &hosts), forget_old(&store));
}

async fn dispatch(store: &Store, hosts: &Hosts) {
    let (mut tasks, mut served) = (JoinSet::new(), HashMap::<String, AbortHandle>::new());
    loop {
        while tasks.try_join_next().is_some() {}
        served.retain(|_, task| !task.is_finished());
        let mut busy = store.busy_receivers().await.unwrap_or_else(|error| {
            tracing::debug!(%error, "cannot look for webhooks to send");
            Vec::new()
        });
        busy.retain(|receiver| !served.contains_key(&receiver.webhook.id));
        busy.sort_by_cached_key(|_| rand::random::<u32>());
        for receiver in busy.into_iter().take(MOST_RECEIVERS - served.len()) {
            let (id, hosts) = (receiver.webhook.id.clone(), hosts.clone());
            let sender =
                Sender { store: store.within(receiver.workspace.as_str()), hosts, receiver };
            served.insert(id, tasks.spawn(sender.take_turn()));
        }
        tokio::time::sleep(POLL_PERIOD).await;
    }
}

async fn forget_old(store: &Store) {
    loop {
        // A failure is met again in an hour.
        let found_some = store.forget_deliveries(LOG_KEPT).await.unwrap_or(false);
        tokio::time::sleep(if found_some { POLL_PERIOD } else { LONGEST_PAUSE }).await;
    }
}

struct Sender {
    store: Store,
    hosts: Hosts,
    receiver: Receiver,
}

impl Sender {
    async fn take_turn(self) {
        let began = tokio::time::Instant::now();
        while began.elapsed() < TURN {
            match self.send_some().await {
                Ok(true) => {}
                Ok(false) => return,
                Err(error) => {
                    tracing::warn!(%error, webhook = self.receiver.webhook.id, "cannot send");
                    return tokio::time::sleep(TURN).await;
                }
            }
        }
    }

    /// Returns whether any were due.
    async fn send_some(&self) -> store::Result<bool> {
        let id = &self.receiver.webhook.id;
        let due = self.store.claim_deliveries(id, CALLS_AT_ONCE, LEASE).await?;
        if due.is_empty() {
            return Ok(false);
        }
        let ended = join_all(due.iter().map(|placed| self.attempt(placed))).await;
        self.store.settle_deliveries(id, &ended).await.map(|()| true)
    }

    async fn attempt(&self, (sequence, delivery): &Placed) -> Attempted {
        let answer = self.send(delivery).await;
        let (attempts, status) = (delivery.attempts + 1, answer.as_ref().ok().map(|it| it.status));
        let state = match status {
            Some(status) if status.is_success() => DeliveryState::Delivered,
            _ if status == Some(StatusCode::GONE) || attempts >= MOST_ATTEMPTS => {
                DeliveryState::Abandoned
            }
            _ => DeliveryState::Pending,
        };
        let asked = answer.as_ref().ok().and_then(retry_after).unwrap_or_default();
        let pause = pause_after(attempts).mul_f64(rand::random_range(0.8..1.0)).max(asked);
        let outcome =
            answer.map_or_else(|cause| cause, |it| format!("HTTP {}", it.status.as_u16()));
        if state != DeliveryState::Delivered {
            // The URL may hold a token, and so stays out of the log.
            let (webhook, job) = (&self.receiver.webhook.id, &delivery.job_id);
            tracing::warn!(webhook, job, attempts, outcome, "a delivery failed");
        }
        Attempted { sequence: *sequence, outcome, state, pause: pause.min(LONGEST_PAUSE) }
    }

    async fn send(&self, delivery: &Delivery) -> Result<Parts, String> {
        let Receiver { webhook, workspace, secret } = &self.receiver;
        let address: Address = webhook.url.parse()?;
        self.hosts.check(&address)?;
        let job = self.store.job(&delivery.job_id).await.map_err(|_| "the job cannot be read")?.job;
        let mut headers = trace::headers_below(&job);
        let event = WebhookEvent {
            r#type: format!("job.{}", state_name(job.state())),
            timestamp: job.finish_time,
            data: Some(WebhookEventData { workspace: workspace.clone(), job: Some(job) }),
        };
        let body = serde_json::to_vec(&Json::of(&event)).map_err(|error| error.to_string())?;
        let (id, now) = (&delivery.message_id, jiff::Timestamp::now().as_second());
        headers.extend([
            ("webhook-id", id.clone()),
            ("webhook-timestamp", now.to_string()),
            ("webhook-signature", signature(secret, id, now, &body)),
        ]);
        post(&address, &headers, body).await
    }
}

fn retry_after(answer: &Parts) -> Option<Duration> {
    answer.headers.get(RETRY_AFTER)?.to_str().ok()?.parse().ok().map(Duration::from_secs)
}

fn pause_after(attempts: u32) -> Duration {
    let seconds = 2.0 * 1.5_f64.powf(f64::from(attempts) - 1.0);
    Duration::from_secs_f64(seconds.min(LONGEST_PAUSE.as_secs_f64()))
}

fn signature(secret: &[u8], message_id: &str, timestamp: i64, body: &[u8]) -> String {
    let mac = Hmac::<Sha256>::new_from_slice(secret).expect("HMAC takes a key of any length");
    let mac = mac.chain_update(format!("{message_id}.{timestamp}.")).chain_update(body);
    format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes()))
}

#[test]
fn retries_start_within_seconds_and_go_on_for_about_three_days() {
    assert_eq!(pause_after(1), Duration::from_secs(2));
    let hours = (1..MOST_ATTEMPTS).map(pause_after).sum::<Duration>().as_secs() / 3600;
    assert!((66..78).contains(&hours), "{hours}");
}
