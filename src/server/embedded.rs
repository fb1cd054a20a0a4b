//! The services inside this process, reached through memory instead of a socket.

use std::sync::Arc;

use http::Request;
use hyper_util::rt::TokioIo;
use prometheus_client::registry::Registry;
use tokio_util::sync::CancellationToken;
use tonic::Status;
use tonic::body::Body;
use tonic::transport::Endpoint;
use tower::{ServiceExt, service_fn};

use super::connections::{Connections, HttpService};
use super::keyring::{Holder, Keyring, named_workspace};
use super::machine::memory_limit;
use super::services::Api;
use super::{DEFAULT_MAX_QUEUED, default_threads};
use crate::api::Client;
use crate::api::v1::Role;
use crate::jobs::{Scope, Worker, WorkerSettings};
use crate::model::name_fault;
use crate::store::Store;

/// The service inside this process. It runs only the jobs that its own client watches, and asks for
/// no key: whoever can open the database has no need of one.
pub(crate) struct Embedded {
    client: Client,
    worker: Arc<Worker>,
    store: Store,
}

impl Embedded {
    pub(crate) fn start(store: Store) -> Self {
        let settings = WorkerSettings {
            scope: Scope::Watched,
            threads: default_threads(),
            memory: memory_limit(),
            most_waiting: DEFAULT_MAX_QUEUED,
            retention: None,
        };
        let worker = Worker::start(store.clone(), settings, &mut Registry::default());
        let user = whoami::username().ok().filter(|user| name_fault(user, 100).is_none());
        let name = format!("local:{}", user.as_deref().unwrap_or("unknown")).into();
        let holder = Holder { name, role: Role::Admin, workspace: None };
        let api = Api::new(store.clone(), Arc::clone(&worker));
        let client = connect(&api, Arc::new(Keyring::new(store.clone())), holder);
        Self { client, worker, store }
    }

    pub(crate) fn client(&self) -> Client {
        self.client.clone()
    }

    /// Hands any unfinished job back to the queue, and closes the database.
    pub(crate) async fn close(self) {
        self.worker.drain(async {}).await;
        self.store.close().await;
    }
}

/// A client whose calls do not pass the gate.
pub(super) fn connect(api: &Arc<Api>, keyring: Arc<Keyring>, holder: Holder) -> Client {
    const BUFFER_BYTES: usize = 1 << 20;
    let routes = api.routes();
    let service = service_fn(move |mut request: Request<Body>| {
        let (routes, keyring, holder) = (routes.clone(), Arc::clone(&keyring), holder.clone());
        async move {
            let named = named_workspace(request.headers());
            match keyring.current().await.and_then(|keys| keys.enter(&holder, named.as_deref())) {
                Ok(caller) => _ = request.extensions_mut().insert(caller),
                Err(error) => return Ok(Status::from(error).into_http()),
            }
            routes.oneshot(request).await
        }
    });
    let connections = Connections::new(HttpService::new(service), CancellationToken::new());
    let connector = service_fn(move |_| {
        let (near, far) = tokio::io::duplex(BUFFER_BYTES);
        tokio::spawn(connections.clone().serve(far, None));
        std::future::ready(std::io::Result::Ok(TokioIo::new(near)))
    });
    Client::keyless(
        Endpoint::from_static("http://in-process").connect_with_connector_lazy(connector),
    )
}
