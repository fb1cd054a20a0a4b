//! The RPCs. They trust the gate to have named their caller.

mod audit;
mod compare;
mod fields;
mod import;
mod intake;
mod jobs;
mod keys;
mod last_stored;
mod paging;
mod results;
mod streaming;
mod submit;
mod systems;
mod watch;

#[allow(clippy::result_large_err, reason = "tonic's own error type")]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/server/rotable.v1.rs"));
}

use std::sync::Arc;

use tokio::sync::{Semaphore, SemaphorePermit};
use tonic::service::Routes;
use tonic::{Request, Response, Status};

use super::keyring::Caller;
use super::status::Reason;
use crate::jobs::{MODEST_ROWS, Worker};
use crate::store::{JobRecord, Store};
use generated::audit_service_server::AuditServiceServer;
use generated::job_service_server::JobServiceServer;
use generated::key_service_server::KeyServiceServer;
use generated::result_service_server::ResultServiceServer;
use generated::system_service_server::SystemServiceServer;
use last_stored::LastStored;

type Reply<T> = Result<Response<T>, Status>;

#[derive(Clone)]
pub(super) struct Services {
    store: Store,
    worker: Arc<Worker>,
    uploads: Arc<Semaphore>,
    last_stored: LastStored,
    /// Rows that calls may have in memory together, beside uploads.
    row_budget: Arc<Semaphore>,
}

impl Services {
    const MOST_UPLOADS: usize = 4;
    const ROW_BUDGET: u32 = 2_000_000;

    pub(super) fn new(store: Store, worker: Arc<Worker>) -> Self {
        let uploads = Arc::new(Semaphore::new(Self::MOST_UPLOADS));
        Self {
            store,
            worker,
            uploads,
            last_stored: LastStored::default(),
            row_budget: Arc::new(Semaphore::new(Self::ROW_BUDGET as usize)),
        }
    }

    pub(super) fn routes(&self) -> Routes {
        Routes::new(JobServiceServer::new(self.clone()))
            .add_service(ResultServiceServer::new(self.clone()))
            .add_service(SystemServiceServer::new(self.clone()))
            .add_service(AuditServiceServer::new(self.clone()))
            .add_service(KeyServiceServer::new(self.clone()))
    }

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
        self.row_budget.acquire_many(rows.min(Self::ROW_BUDGET)).await.ok()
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
