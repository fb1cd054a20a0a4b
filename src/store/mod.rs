//! Keeps systems, jobs, results, the audit chain and keys, in SQLite or PostgreSQL.
//!
//! The database is also the queue. This is the only module with SQL, and its logic is written once
//! for both databases. A handle belongs to one workspace: `Store::fetch` refuses a statement that
//! does not name it. Only the workers' and the operator's statements go to `database` directly.

mod audit;
mod batches;
mod catalog;
mod chunks;
#[cfg(test)]
mod conformance;
mod database;
mod error;
mod finish;
mod group_commit;
mod history;
mod job_record;
mod keys;
mod leases;
mod open;
mod overlay;
mod packing;
mod patching;
mod queue;
mod retention;
mod search;
mod signals;
mod sql;
mod submit;
mod systems;
mod time;
mod transfer;
mod webhooks;
mod workspaces;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

pub(crate) use chunks::ChunkReader;
pub(crate) use error::{Error, Result};
pub(crate) use finish::{Answer, Completion};
pub(crate) use history::PointSearch;
pub(crate) use job_record::{JobRecord, state_name};
pub(crate) use keys::role_name;
pub(crate) use leases::Lease;
pub(crate) use open::Location;
pub(crate) use packing::{Chunk, PackedResult, PackedSystem, SystemPacker, unpack_points};
pub(crate) use patching::Editor;
pub(crate) use queue::{Among, Wanted};
pub(crate) use search::JobFilter;
pub(crate) use signals::JobSubscription;
pub(crate) use submit::{Input, NewJob, Start, Submitted};
pub(crate) use systems::Shown;
pub(crate) use webhooks::{Attempted, Placed, Receiver};
pub(crate) use workspaces::DEFAULT_WORKSPACE;

use database::Database;
use sql::Sql;

#[derive(Clone)]
pub(crate) struct Store {
    database: Database,
    workspace: Arc<str>,
    /// Names this process in the attempts that it makes.
    name: Arc<str>,
    signals: Arc<signals::Signals>,
    writes: mpsc::Sender<group_commit::Write>,
    closed: CancellationToken,
}

/// The queue, over all replicas.
pub(crate) struct Backlog {
    pub(crate) queued: i64,
    pub(crate) running: i64,
    pub(crate) longest_wait: Duration,
}

impl Store {
    /// Creates or migrates the schema as needed. The handle is the default workspace's.
    pub(crate) async fn open(location: &Location) -> Result<Self> {
        let (writes, pending) = mpsc::channel(1024);
        let store = Self {
            database: location.open().await?,
            name: format!("{}-{:08x}", std::process::id(), rand::random::<u32>()).into(),
            workspace: DEFAULT_WORKSPACE.into(),
            signals: Arc::default(),
            writes,
            closed: CancellationToken::new(),
        };
        let until_closed = || store.closed.clone();
        tokio::spawn(
            until_closed().run_until_cancelled_owned(store.clone().commit_groups(pending)),
        );
        if let Database::Postgres(pool) = &store.database {
            let relay = Arc::clone(&store.signals).relay(pool.clone(), store.name.to_string());
            tokio::spawn(until_closed().run_until_cancelled_owned(relay));
        }
        Ok(store)
    }

    pub(crate) async fn close(&self) {
        self.closed.cancel();
        self.database.close().await;
    }

    pub(crate) async fn backlog(&self) -> Result<Backlog> {
        let sql = Sql::new(
            "SELECT count(*) AS queued, coalesce({now} - min(create_time), 0) AS longest_wait,
                (SELECT count(*) FROM jobs WHERE state = 'running') AS running
            FROM jobs WHERE state = 'queued'",
        );
        let row = self.database.fetch_first(sql).await?;
        let row = row.ok_or_else(|| Error::Internal("a count gave no row".to_owned()))?;
        Ok(Backlog {
            queued: row.get("queued")?,
            running: row.get("running")?,
            longest_wait: Duration::from_millis(row.count("longest_wait").unwrap_or(0)),
        })
    }
}

/// Runs a transaction again when another process wrote the same rows first.
async fn retry_collisions<T, F: Future<Output = Result<T>>>(run: impl Fn() -> F) -> Result<T> {
    const MOST_RETRIES: usize = 4;
    for _ in 0..MOST_RETRIES {
        match run().await {
            Err(Error::Collision(_)) => {}
            settled => return settled,
        }
    }
    run().await
}
