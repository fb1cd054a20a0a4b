//! The services, their guards, and the process that runs them.

pub(crate) mod codec;
mod connections;
mod embedded;
mod gate;
mod health;
mod json;
mod keyring;
mod machine;
mod metrics;
mod protocols;
mod serve;
mod services;
mod status;

use anyhow::Context;
use tempfile::TempDir;

pub(crate) use embedded::Embedded;
pub(crate) use machine::{default_memory, default_threads};
pub(crate) use serve::{Server, Settings};

use crate::store::{Location, Store};

pub(crate) const DEFAULT_MAX_QUEUED: u64 = 10_000;

pub(crate) async fn open_store(db: &str) -> anyhow::Result<Store> {
    let location = Location::parse(db)?;
    Store::open(&location).await.with_context(|| format!("cannot open the database {location}"))
}

/// Writes nothing to a SQLite file. The folder, if any, must outlive the store.
pub(crate) async fn open_store_to_read(db: &str) -> anyhow::Result<(Store, Option<TempDir>)> {
    let location = Location::parse(db)?;
    let failure = format!("cannot open the database {location}");
    let opening = async {
        let (readable, scratch) = location.for_reading().await?;
        Store::open(&readable).await.map(|store| (store, scratch))
    };
    opening.await.context(failure)
}
