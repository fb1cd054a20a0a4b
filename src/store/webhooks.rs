//! Webhooks and their deliveries.
//!
//! The audit chain is the outbox, as a job's record commits with its final state. Each webhook
//! keeps its place in the chain, and moves on in the transaction that makes the deliveries.

use std::time::Duration;

use super::sql::{Row, Sql, values};
use super::workspaces::change_directory;
use super::{Error, Result, Store, time};
use crate::api::v1::{Delivery, DeliveryState, Job, Webhook};

const MOST_WEBHOOKS: u32 = 20;
const RECORDS_AT_ONCE: u32 = 500;
const STATES: [(DeliveryState, &str); 3] = [
    (DeliveryState::Pending, "pending"),
    (DeliveryState::Delivered, "delivered"),
    (DeliveryState::Abandoned, "abandoned"),
];

/// A webhook as its sender needs it.
#[derive(Clone)]
pub(crate) struct Receiver {
    pub(crate) webhook: Webhook,
    pub(crate) workspace: String,
    pub(crate) secret: Vec<u8>,
}

/// A delivery, and its job's place in the chain.
pub(crate) type Placed = (u64, Delivery);

/// How an attempt ended.
pub(crate) struct Attempted {
    pub(crate) sequence: u64,
    pub(crate) outcome: String,
    pub(crate) state: DeliveryState,
    /// The wait until the next, if it stays pending.
    pub(crate) pause: Duration,
}

fn state_name(state: DeliveryState) -> &'static str {
    STATES.iter().find(|known| known.0 == state).map_or("", |known| known.1)
}

fn webhook(row: &Row) -> Result<Webhook> {
    let create_time = Some(time::from_millis(row.get("create_time")?));
    Ok(Webhook { id: row.get("id")?, url: row.get("url")?, create_time })
}

fn delivery(row: &Row) -> Result<Placed> {
    let (webhook_id, state): (String, String) = (row.get("webhook_id")?, row.get("state")?);
    let sequence = row.count("sequence")?;
    let delivery = Delivery {
        message_id: format!("msg_{webhook_id}_{sequence}"),
        job_id: row.get("job_id")?,
        state: STATES.iter().find(|known| known.1 == state).map_or(0, |known| known.0.into()),
        attempts: row.count("attempts")?,
        last_outcome: row.text_or_empty("last_outcome")?,
        last_attempt_time: row.maybe("last_time")?.map(time::from_millis),
        next_attempt_time: row.maybe("due_time")?.map(time::from_millis),
    };
    Ok((sequence, delivery))
}

fn found(id: &str, rows: &[Row]) -> Result<Webhook> {
    webhook(rows.first().ok_or_else(|| Error::WebhookNotFound(id.to_owned()))?)
}

impl Store {
    pub(crate) async fn create_webhook(&self, url: &str, secret: &[u8]) -> Result<Webhook> {
        let mut tx = self.database.begin().await?;
        // Puts writers in line, so that the count holds.
        change_directory(&mut tx).await?;
        let sql = Sql::new(
            "INSERT INTO webhooks (id, workspace, url, secret, create_time, after_sequence)
            SELECT ?, workspace, ?, ?, {now}, sequence FROM audit_head WHERE workspace = {workspace}
                AND (SELECT count(*) FROM webhooks WHERE workspace = {workspace}) < ?
            RETURNING *",
        );
        let sql = sql.bind(uuid::Uuid::now_v7().to_string()).bind(url).bind(secret.to_vec());
        let rows = tx.fetch(sql.bind(MOST_WEBHOOKS).within(&self.workspace)?).await?;
        let made = webhook(rows.first().ok_or(Error::TooManyWebhooks(MOST_WEBHOOKS))?)?;
        tx.commit().await?;
        Ok(made)
    }

    pub(crate) async fn webhooks(&self) -> Result<Vec<Webhook>> {
        let sql = Sql::new("SELECT * FROM webhooks WHERE workspace = {workspace} ORDER BY id");
        self.fetch(sql).await?.iter().map(webhook).collect()
    }

    async fn require_webhook(&self, id: &str) -> Result<()> {
        let sql = Sql::new("SELECT * FROM webhooks WHERE workspace = {workspace} AND id = ?");
        found(id, &self.fetch(sql.bind(id)).await?).map(drop)
    }

    pub(crate) async fn delete_webhook(&self, id: &str) -> Result<Webhook> {
        let sql = "DELETE FROM webhooks WHERE workspace = {workspace} AND id = ? RETURNING *";
        found(id, &self.write(Sql::new(sql).bind(id)).await?)
    }

    /// The latest deliveries for records before `before`, in `state` unless that is unspecified.
    pub(crate) async fn deliveries(
        &self,
        id: &str,
        state: DeliveryState,
        before: u64,
        limit: u32,
    ) -> Result<Vec<Placed>> {
        self.require_webhook(id).await?;
        let sql = Sql::new(
            "SELECT d.* FROM webhook_deliveries d JOIN webhooks w ON w.id = d.webhook_id
            WHERE w.workspace = {workspace} AND d.webhook_id = ? AND d.sequence < ?
                AND ? IN ('', d.state)
            ORDER BY d.sequence DESC LIMIT ?",
        );
        let sql = sql.bind(id).bind(i64::try_from(before).unwrap_or(i64::MAX));
        self.fetch(sql.bind(state_name(state)).bind(limit)).await?.iter().map(delivery).collect()
    }

    /// Makes a finished job's delivery due now, with no attempts behind it.
    pub(crate) async fn resend(&self, id: &str, job: &Job) -> Result<Delivery> {
        let sql = Sql::new(
            "INSERT INTO webhook_deliveries (webhook_id, sequence, job_id, state, due_time, attempts)
            SELECT id, ?, ?, 'pending', {now}, 0 FROM webhooks WHERE workspace = {workspace} AND id = ?
            ON CONFLICT (webhook_id, sequence)
                DO UPDATE SET state = 'pending', due_time = excluded.due_time, attempts = 0
            RETURNING *",
        );
        let rows = self.write(sql.bind(job.audit_sequence as i64).bind(&job.id).bind(id)).await?;
        Ok(delivery(rows.first().ok_or_else(|| Error::WebhookNotFound(id.to_owned()))?)?.1)
    }

    /// Every workspace's webhooks that have something to send.
    pub(crate) async fn busy_receivers(&self) -> Result<Vec<Receiver>> {
        let sql = Sql::new(
            "SELECT w.* FROM webhooks w JOIN audit_head h ON h.workspace = w.workspace
            WHERE w.after_sequence < h.sequence OR EXISTS (
                SELECT 1 FROM webhook_deliveries
                WHERE webhook_id = w.id AND due_time <= (SELECT {now}))",
        );
        let receiver = |row: &Row| {
            let (workspace, secret) = (row.get("workspace")?, row.get("secret")?);
            Ok(Receiver { webhook: webhook(row)?, workspace, secret })
        };
        self.database.fetch(sql).await?.iter().map(receiver).collect()
    }

    /// Makes deliveries of new records, and takes some that are due. Those whose attempt is not
    /// settled within `lease` are due again.
    pub(crate) async fn claim_deliveries(
        &self,
        id: &str,
        most: u32,
        lease: Duration,
    ) -> Result<Vec<Placed>> {
        let mut tx = self.database.begin().await?;
        let lock =
            "SELECT after_sequence FROM webhooks WHERE workspace = {workspace} AND id = ? {lock}";
        let locked = tx.fetch(Sql::new(lock).bind(id).within(&self.workspace)?).await?;
        let Some(after) = locked.first().map(|row| row.get::<i64>("after_sequence")) else {
            return Ok(Vec::new());
        };
        let (after, most_new) = (after?, i64::from(RECORDS_AT_ONCE));
        let head = Sql::new("SELECT sequence FROM audit_head WHERE workspace = {workspace}");
        let head = tx.fetch(head.within(&self.workspace)?).await?.pop();
        let until = head.map_or(Ok(after), |row| row.get::<i64>("sequence"))?.min(after + most_new);
        if until > after {
            let add = Sql::new(
                "INSERT INTO webhook_deliveries (webhook_id, sequence, job_id, state, due_time, attempts)
                SELECT ?, sequence, job_id, 'pending', {now}, 0 FROM audit_records
                WHERE workspace = {workspace} AND sequence > ? AND sequence <= ? AND job_id IS NOT NULL
                ON CONFLICT DO NOTHING",
            );
            tx.execute(add.bind(id).bind(after).bind(until).within(&self.workspace)?).await?;
            let advance = Sql::new("UPDATE webhooks SET after_sequence = ? WHERE id = ?");
            tx.execute(advance.bind(until).bind(id)).await?;
        }
        let claim = Sql::new(
            "UPDATE webhook_deliveries SET due_time = {now} + ?
            WHERE webhook_id = ? AND state = 'pending' AND sequence IN (
                SELECT sequence FROM webhook_deliveries
                WHERE webhook_id = ? AND due_time <= (SELECT {now}) ORDER BY due_time LIMIT ?)
            RETURNING *",
        );
        let rows =
            tx.fetch(claim.bind(lease.as_millis() as i64).bind(id).bind(id).bind(most)).await?;
        tx.commit().await?;
        rows.iter().map(delivery).collect()
    }

    pub(crate) async fn settle_deliveries(&self, id: &str, ended: &[Attempted]) -> Result<()> {
        let rows = ended.iter().map(|it| {
            let pause = (it.state == DeliveryState::Pending).then_some(it.pause.as_millis() as i64);
            values![it.sequence as i64, state_name(it.state), pause, &it.outcome]
        });
        let update = Sql::new(
            ") UPDATE webhook_deliveries SET state = new.state, due_time = {now} + new.pause,
                attempts = attempts + 1, last_time = {now}, last_outcome = new.outcome
            FROM new WHERE webhook_id = ? AND webhook_deliveries.sequence = new.sequence
                AND webhook_deliveries.state = 'pending'",
        );
        let mut tx = self.database.begin().await?;
        // The lock that claims take, so that two replicas cannot lock deliveries crosswise.
        tx.execute(Sql::new("SELECT id FROM webhooks WHERE id = ? {lock}").bind(id)).await?;
        let head = "WITH new (sequence, state, pause, outcome) AS (";
        tx.execute_rows(head, rows.collect(), update.bind(id)).await?;
        tx.commit().await
    }

    /// Removes some of every workspace's deliveries that were settled this long ago, and returns
    /// whether there were any.
    pub(crate) async fn forget_deliveries(&self, age: Duration) -> Result<bool> {
        let sql = Sql::new(
            "DELETE FROM webhook_deliveries WHERE due_time IS NULL AND (webhook_id, sequence) IN (
                SELECT webhook_id, sequence FROM webhook_deliveries
                WHERE due_time IS NULL AND last_time <= (SELECT {now} - ?) LIMIT ?)
            RETURNING sequence",
        );
        let mut tx = self.database.begin().await?;
        let gone = tx.fetch(sql.bind(age.as_millis() as i64).bind(RECORDS_AT_ONCE)).await?;
        tx.commit().await?;
        Ok(!gone.is_empty())
    }
}
