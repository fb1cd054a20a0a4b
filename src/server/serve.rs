//! Starts the server, and shuts it down in order.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use axum::extract::Request;
use axum::{Extension, Router};
use http::Method;
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;
use tower::ServiceExt;

use super::connections::{Connections, MOST_CONNECTIONS, tls_acceptor};
use super::gate::{BrowserPolicy, Gate};
use super::health::Health;
use super::keyring::{Caller, Holder, Keyring};
use super::metrics::{self, CallCounts};
use super::services::Api;
use super::{embedded, json, open_store, protocols};
use crate::api::Client;
use crate::api::reflection::DESCRIPTOR_SET;
use crate::api::v1::Role;
use crate::jobs::{Worker, WorkerSettings};
use crate::outbound::{Address, Hosts, traces, webhooks};
use crate::store::Store;

pub(crate) struct Settings {
    pub(crate) listen: String,
    pub(crate) db: String,
    /// Without it, only health and metrics are served.
    pub(crate) serves_api: bool,
    pub(crate) worker: WorkerSettings,
    pub(crate) most_streams: u32,
    /// The certificate chain and the private key.
    pub(crate) tls: Option<(PathBuf, PathBuf)>,
    pub(crate) allow_keyless: bool,
    pub(crate) cors_origins: Vec<String>,
    pub(crate) allowed_hosts: Vec<String>,
    pub(crate) webhook_hosts: Hosts,
    pub(crate) trace_collector: Option<Address>,
}

pub(crate) struct Server {
    url: String,
    store: Store,
    worker: Arc<Worker>,
    connections: Connections,
    closing: CancellationToken,
}

impl Server {
    /// `console` makes the pages, from a client that stands behind the gate.
    pub(crate) async fn start(
        settings: Settings,
        console: fn(Client) -> Router,
    ) -> anyhow::Result<Self> {
        let tls = settings.tls.as_ref().map(|(chain, key)| tls_acceptor(chain, key)).transpose()?;
        let store = open_store(&settings.db).await?;
        let keyring = Arc::new(Keyring::new(store.clone()));
        let listener = listen(&settings, keyring.current().await?.are_required()).await?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr()?);

        let (draining, closing) = (CancellationToken::new(), CancellationToken::new());
        let (mut registry, counts) = (Registry::with_prefix("rotable"), CallCounts::new());
        if let Some(collector) = settings.trace_collector {
            tokio::spawn(traces::export(collector, store.on_traced_finished()));
        }
        if !settings.webhook_hosts.0.is_empty() {
            let deliveries = webhooks::deliver(store.clone(), settings.webhook_hosts.clone());
            tokio::spawn(closing.clone().run_until_cancelled_owned(deliveries));
        }
        let worker = Worker::start(store.clone(), settings.worker, &mut registry);
        let health = Health::start(Arc::clone(&keyring), store.clone(), draining.clone()).await;
        let mut pages = health.routes().merge(metrics::routes(registry, &counts, store.clone()));
        let mut services = Routes::default();
        if settings.serves_api {
            let api = Api::new(store.clone(), Arc::clone(&worker));
            api.webhook_hosts.get_or_init(|| settings.webhook_hosts);
            let reader = Holder { name: "console".into(), role: Role::Reader, workspace: None };
            let client = embedded::connect(&api, Arc::clone(&keyring), reader);
            let (own_api, own_keyring) = (Arc::clone(&api), Arc::clone(&keyring));
            // Each page is made from a client of its reader's workspace. A form, which the gate
            // takes only from a planner, gets one that acts in that planner's name.
            let page = async move |Extension(caller): Extension<Caller>, request: Request| {
                let mut client = client.clone();
                if request.method() == Method::POST {
                    let workspace = Some(caller.workspace.name.as_str().into());
                    let planner = Holder { name: caller.name, role: Role::Planner, workspace };
                    client = embedded::connect(&own_api, Arc::clone(&own_keyring), planner);
                }
                let client = client.within(&caller.workspace.name);
                console(client.expect("a workspace's name is plain")).oneshot(request).await
            };
            pages = pages.merge(json::openapi::routes()).fallback(page);
            services = with_reflection(api.routes())?;
        }
        let gate = Gate {
            keyring,
            browsers: BrowserPolicy {
                origins: settings.cors_origins,
                hosts: settings.allowed_hosts,
            },
            services: services.add_service(health.service()).prepare().into_axum_router(),
            pages,
            streams: Arc::new(Semaphore::new(settings.most_streams as usize)),
            health_watches: Arc::new(Semaphore::new(MOST_CONNECTIONS)),
            counts,
            closing: closing.clone(),
        };
        let connections = Connections::new(protocols::service(gate), draining);
        tokio::spawn(connections.clone().accept(listener, tls));
        Ok(Self { url, store, worker, connections, closing })
    }

    pub(crate) fn url(&self) -> &str {
        &self.url
    }

    /// Lets running jobs finish until `patience` ends, and hands the rest back.
    pub(crate) async fn shut_down(self, patience: impl Future) {
        const LAST_WORDS: Duration = Duration::from_millis(500);
        let Connections { draining, open, .. } = &self.connections;
        draining.cancel();
        open.close();
        self.worker.drain(patience).await;
        // Watchers get their final events first. Feeds never end of themselves.
        let _ = timeout(LAST_WORDS, open.wait()).await;
        self.closing.cancel();
        let _ = timeout(LAST_WORDS, open.wait()).await;
        let _ = timeout(4 * LAST_WORDS, self.store.close()).await;
    }
}

async fn listen(settings: &Settings, has_keys: bool) -> anyhow::Result<TcpListener> {
    let failure = || format!("cannot listen on {}", settings.listen);
    let addresses: Vec<SocketAddr> =
        tokio::net::lookup_host(&settings.listen).await.with_context(failure)?.collect();
    if addresses.iter().any(|address| !address.ip().to_canonical().is_loopback()) {
        if !has_keys && !settings.allow_keyless {
            bail!(
                "{} reaches beyond this machine, and the database has no API keys; make one with \
                 `rotable keys create NAME --role admin`, or pass --allow-keyless",
                settings.listen
            );
        }
        if settings.tls.is_none() {
            tracing::warn!(
                "listening beyond loopback without TLS: keys and plans travel in the clear"
            );
        }
    }
    TcpListener::bind(addresses.as_slice()).await.with_context(failure)
}

fn with_reflection(routes: Routes) -> anyhow::Result<Routes> {
    let builder = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET)
    };
    Ok(routes.add_service(builder().build_v1()?).add_service(builder().build_v1alpha()?))
}
