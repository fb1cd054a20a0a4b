//! The RPCs. They trust the gate to have named their caller.

mod audit;
mod batches;
mod compare;
mod fields;
mod history;
mod import;
mod inspect;
mod intake;
mod jobs;
mod keys;
mod last_stored;
mod margins;
mod paging;
mod patch;
mod plan_index;
mod results;
mod routes;
mod streaming;
mod submit;
mod systems;
mod watch;
mod webhooks;
mod workspaces;

#[allow(clippy::result_large_err, reason = "tonic's own error type")]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/server/rotable.v1.rs"));
}

use std::sync::{Arc, OnceLock};

use tokio::sync::{Semaphore, SemaphorePermit};
use tonic::{Request, Response, Status};

use super::keyring::Caller;
use super::status::Reason;
use crate::api::trace;
use crate::api::v1::Revision;
use crate::jobs::{BYTES_PER_ROW, MODEST_ROWS, Worker};
use crate::outbound::Hosts;
use crate::store::{JobRecord, PackedSystem, Store};
use last_stored::LastStored;

type Reply<T> = Result<Response<T>, Status>;

/// What all calls share.
pub(super) struct Api {
    /// Only [`Api::serving`] may use it.
    any_store: Store,
    worker: Arc<Worker>,
    uploads: Semaphore,
    last_stored: LastStored,
    last_index: plan_index::LastIndex,
    /// Rows that calls may have in memory together, beside uploads.
    row_budget: Semaphore,
    most_rows: u32,
    /// Unset inside a command, which sends no webhooks and so knows no limit.
    pub(super) webhook_hosts: OnceLock<Hosts>,
}

const MOST_UPLOADS: usize = 4;

impl Api {
    pub(super) fn new(store: Store, worker: Arc<Worker>) -> Arc<Self> {
        // By default, a third as much memory as the jobs have is left over.
        let most_rows = (worker.memory.total() / 3 / BYTES_PER_ROW).min(2_000_000) as u32;
        Arc::new(Self {
            any_store: store,
            worker,
            uploads: Semaphore::new(MOST_UPLOADS),
            last_stored: LastStored::default(),
            last_index: Arc::default(),
            webhook_hosts: OnceLock::new(),
            row_budget: Semaphore::new(most_rows as usize),
            most_rows,
        })
    }

    fn serving(self: &Arc<Self>, caller: Caller, trace: trace::Context) -> Services {
        let store = self.any_store.within(caller.workspace.name.as_str());
        Services { api: Arc::clone(self), store, caller, trace }
    }
}

/// The services as one call has them.
#[derive(Clone)]
struct Services {
    api: Arc<Api>,
    /// It sees only the caller's workspace.
    store: Store,
    caller: Caller,
    trace: trace::Context,
}

impl std::ops::Deref for Services {
    type Target = Api;

    fn deref(&self) -> &Api {
        &self.api
    }
}

impl Services {
    const MOST_UPLOADS: usize = MOST_UPLOADS;

    fn upload_turn(&self) -> Result<SemaphorePermit<'_>, Status> {
        self.uploads.try_acquire().map_err(|_| {
            let most = Self::MOST_UPLOADS;
            Reason::TOO_MANY_STREAMS.status(format!("{most} uploads are under way already"))
        })
    }

    /// Waits until that many rows fit in memory. Small systems never wait behind large ones.
    async fn room_for(&self, rows: u32) -> Option<SemaphorePermit<'_>> {
        if rows as usize <= MODEST_ROWS {
            return None;
        }
        self.row_budget.acquire_many(rows.min(self.most_rows)).await.ok()
    }

    async fn store_revision(
        &self,
        name: &str,
        system: &PackedSystem,
        expected_revision: Option<u32>,
    ) -> Result<Revision, Status> {
        self.require_quota(system.content.stock_point_count).await?;
        Ok(self.store.put_system(name, system, &self.caller.name, expected_revision).await?)
    }

    async fn finished_job(&self, field: &str, id: &str) -> Result<JobRecord, Status> {
        let record = self.store.job(&fields::job_id(field, id)?).await?;
        if !record.is_finished() {
            return Err(crate::jobs::Error::NotFinished(record.job.id).into());
        }
        Ok(record)
    }
}

/// The caller's name, and what it asks.
fn open<T>(request: Request<T>) -> Result<(Arc<str>, T), Status> {
    let caller = request.extensions().get::<Caller>().map(|caller| Arc::clone(&caller.name));
    let caller = caller.ok_or_else(|| Reason::INTERNAL.status("the call has no caller"))?;
    Ok((caller, request.into_inner()))
}

fn reply<T>(message: T) -> Reply<T> {
    Ok(Response::new(message))
}
