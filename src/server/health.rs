//! Reports the server as serving while its database answers.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::Router;
use axum::routing::get;
use http::StatusCode;
use tokio_util::sync::CancellationToken;
use tonic_health::ServingStatus;
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::{HealthReporter, HealthService};

use super::keyring::Keyring;
use crate::api::reflection::DESCRIPTORS;

const PERIOD: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Default)]
pub(super) struct Health {
    reporter: HealthReporter,
    serving: Arc<AtomicBool>,
}

impl Health {
    /// Reading the keys is the probe, which also ends the streams of keys revoked elsewhere.
    pub(super) async fn start(keyring: Arc<Keyring>, draining: CancellationToken) -> Self {
        let health = Self::default();
        health.set(true).await;
        let monitor = health.clone();
        tokio::spawn(async move {
            let probing = async {
                loop {
                    tokio::time::sleep(PERIOD).await;
                    monitor.probe(&keyring).await;
                }
            };
            draining.run_until_cancelled(probing).await;
            monitor.set(false).await;
        });
        health
    }

    async fn probe(&self, keyring: &Keyring) {
        let fault = match tokio::time::timeout(PATIENCE, keyring.current()).await {
            Ok(answer) => answer.err().map(|error| error.to_string()),
            Err(_) => Some("the database does not answer".to_owned()),
        };
        if fault.is_none() != self.serving.load(Relaxed) {
            match &fault {
                Some(error) => tracing::error!(error, "not serving"),
                None => tracing::info!("serving again"),
            }
            self.set(fault.is_none()).await;
        }
    }

    async fn set(&self, serving: bool) {
        self.serving.store(serving, Relaxed);
        let status = if serving { ServingStatus::Serving } else { ServingStatus::NotServing };
        let services = DESCRIPTORS.services().map(|service| service.full_name().to_owned());
        for name in services.chain([String::new()]).collect::<Vec<_>>() {
            self.reporter.set_service_status(name, status).await;
        }
    }

    pub(super) fn service(&self) -> HealthServer<HealthService> {
        HealthServer::new(HealthService::from_health_reporter(self.reporter.clone()))
    }

    pub(super) fn routes(&self) -> Router {
        let serving = Arc::clone(&self.serving);
        let answer = move || async move {
            match serving.load(Relaxed) {
                true => (StatusCode::OK, "serving\n"),
                false => (StatusCode::SERVICE_UNAVAILABLE, "not serving\n"),
            }
        };
        Router::new().route("/healthz", get(answer))
    }
}
