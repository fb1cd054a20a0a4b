//! Reports the server as serving while its database answers, and has room to write.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::routing::get;
use http::StatusCode;
use tokio::sync::watch;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tonic_health::ServingStatus;
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::{HealthReporter, HealthService};

use super::keyring::Keyring;
use crate::api::reflection::DESCRIPTORS;
use crate::store::Store;

const PERIOD: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(3);
/// It only reads, so a full disk does not stop it.
const READING_SERVICE: &str = "rotable.v1.ResultService";

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Serving,
    DiskFull,
    NotServing,
}

#[derive(Clone, Default)]
pub(super) struct Health {
    reporter: HealthReporter,
    state: watch::Sender<State>,
}

impl Health {
    /// Reading the keys is the probe, which also ends the streams of keys revoked elsewhere.
    pub(super) async fn start(
        keyring: Arc<Keyring>,
        store: Store,
        draining: CancellationToken,
    ) -> Self {
        let health = Self::default();
        health.set(State::Serving).await;
        let monitor = health.clone();
        tokio::spawn(async move {
            let probing = async {
                loop {
                    tokio::time::sleep(PERIOD).await;
                    monitor.probe(&keyring, &store).await;
                }
            };
            draining.run_until_cancelled(probing).await;
            monitor.set(State::NotServing).await;
        });
        health
    }

    async fn probe(&self, keyring: &Keyring, store: &Store) {
        let before = *self.state.borrow();
        let is_full = async || {
            timeout(PATIENCE, store.is_disk_full()).await.unwrap_or(before == State::DiskFull)
        };
        let (state, fault) = match timeout(PATIENCE, keyring.current()).await {
            Ok(Ok(_)) if is_full().await => (State::DiskFull, "the disk is full".to_owned()),
            Ok(Ok(_)) => (State::Serving, String::new()),
            Ok(Err(error)) => (State::NotServing, error.to_string()),
            Err(_) => (State::NotServing, "the database does not answer".to_owned()),
        };
        if state != before {
            match state {
                State::Serving => tracing::info!("serving again"),
                State::DiskFull | State::NotServing => {
                    tracing::error!(error = fault, "not serving")
                }
            }
            self.set(state).await;
        }
    }

    async fn set(&self, state: State) {
        self.state.send_replace(state);
        let services = DESCRIPTORS.services().map(|service| service.full_name().to_owned());
        for name in services.chain([String::new()]).collect::<Vec<_>>() {
            let status = match state {
                State::Serving => ServingStatus::Serving,
                State::DiskFull if name == READING_SERVICE => ServingStatus::Serving,
                State::DiskFull | State::NotServing => ServingStatus::NotServing,
            };
            self.reporter.set_service_status(name, status).await;
        }
    }

    pub(super) fn service(&self) -> HealthServer<HealthService> {
        HealthServer::new(HealthService::from_health_reporter(self.reporter.clone()))
    }

    pub(super) fn routes(&self) -> Router {
        let state = self.state.subscribe();
        let answer = move || async move {
            match *state.borrow() {
                State::Serving => (StatusCode::OK, "serving\n"),
                State::DiskFull => {
                    (StatusCode::SERVICE_UNAVAILABLE, "not serving: the disk is full\n")
                }
                State::NotServing => (StatusCode::SERVICE_UNAVAILABLE, "not serving\n"),
            }
        };
        Router::new().route("/healthz", get(answer))
    }
}
