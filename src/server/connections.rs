//! Accepts connections, and speaks TLS and HTTP on them.

use std::convert::Infallible;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Context;
use http::{Request, Response, Version};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, Semaphore};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tonic::body::Body;
use tower::ServiceExt;
use tower::util::BoxCloneSyncService;

pub(super) type HttpService = BoxCloneSyncService<Request<Body>, Response<Body>, Infallible>;

pub(super) const MOST_CONNECTIONS: usize = 4096;
/// Files that are kept for the database, webhooks and the runtime.
const OTHER_FILES: u64 = 128;
/// The last places go to connections that make one short call, such as a health probe.
const BRIEF_CONNECTIONS: usize = 32;
const BRIEF_REQUEST_TIME: Duration = Duration::from_secs(2);
/// A load balancer must be the first to close an idle connection, and Google's waits 600 s.
const IDLE_TIME: Duration = Duration::from_secs(620);
const MOST_CALLS_PER_CONNECTION: u32 = 2048;
const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// A connection that has made no request by then is closed.
const FIRST_REQUEST_TIME: Duration = Duration::from_secs(60);

/// Marks a request on one of the last connections that there is room for.
#[derive(Clone, Copy)]
pub(super) struct Crowded;

/// As many as the limit on open files allows, once it is raised as far as it may be.
fn most_connections() -> usize {
    let wanted = MOST_CONNECTIONS as u64 + OTHER_FILES;
    let files = rlimit::increase_nofile_limit(wanted).unwrap_or(wanted).min(wanted);
    let most = (files - OTHER_FILES.min(files / 2)) as usize;
    if most < MOST_CONNECTIONS {
        tracing::warn!("the limit of {files} open files leaves room for only {most} connections");
    }
    most
}

pub(super) fn tls_acceptor(certificate: &Path, key: &Path) -> anyhow::Result<TlsAcceptor> {
    let chain = CertificateDer::pem_file_iter(certificate)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .with_context(|| format!("cannot read the certificates in {}", certificate.display()))?;
    // The parser's own message may quote the key.
    let key = (PrivateKeyDer::from_pem_file(key).ok())
        .with_context(|| format!("cannot read a PEM private key from {}", key.display()))?;
    #[allow(deprecated, reason = "sqlx and tonic are built on ring, and two providers would clash")]
    let provider = Arc::new(crypto::ring::default_provider());
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, key)
        .context("the TLS certificate and key cannot be used together")?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}

#[derive(Clone)]
pub(super) struct Connections {
    pub(super) service: HttpService,
    /// Take no new connections or requests.
    pub(super) draining: CancellationToken,
    pub(super) open: TaskTracker,
    /// Asks HTTP/1 connections to close as soon as they are idle.
    crowding: Arc<Notify>,
}

impl Connections {
    pub(super) fn new(service: HttpService, draining: CancellationToken) -> Self {
        Self { service, draining, open: TaskTracker::new(), crowding: Arc::default() }
    }

    pub(super) async fn accept(self, listener: TcpListener, tls: Option<TlsAcceptor>) {
        let most = most_connections();
        let room = Arc::new(Semaphore::new(most));
        let next = || async { (Arc::clone(&room).acquire_owned().await, listener.accept().await) };
        while let Some((permit, accepted)) = self.draining.run_until_cancelled(next()).await {
            match accepted {
                Ok((socket, _)) => {
                    let is_crowded = room.available_permits() < BRIEF_CONNECTIONS.min(most / 4);
                    if is_crowded {
                        self.crowding.notify_waiters();
                    }
                    let crowded = is_crowded.then_some(Crowded);
                    let serving = self.clone().serve_socket(socket, tls.clone(), crowded);
                    self.open.spawn(async move { (serving.await, permit) });
                }
                Err(error) => {
                    // Usually too many open files, which passes as connections close.
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(Duration::from_millis(100)).await;
                }
            }
        }
    }

    async fn serve_socket(
        self,
        socket: TcpStream,
        tls: Option<TlsAcceptor>,
        crowded: Option<Crowded>,
    ) {
        // Without this, the small last write of a stream can wait 40 ms for an acknowledgement.
        let _ = socket.set_nodelay(true);
        match tls {
            None => self.serve(socket, crowded).await,
            Some(tls) => match timeout(HANDSHAKE_TIME, tls.accept(socket)).await {
                Ok(Ok(stream)) => self.serve(stream, crowded).await,
                Ok(Err(error)) => tracing::debug!(%error, "a TLS handshake failed"),
                Err(_) => tracing::debug!("a TLS handshake took too long"),
            },
        }
    }

    pub(super) async fn serve(
        self,
        io: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        crowded: Option<Crowded>,
    ) {
        let mut http = Builder::new(TokioExecutor::new());
        http.http1().timer(TokioTimer::new()).header_read_timeout(IDLE_TIME);
        http.http2()
            .timer(TokioTimer::new())
            .max_concurrent_streams(MOST_CALLS_PER_CONNECTION)
            .keep_alive_interval(Duration::from_secs(60))
            .keep_alive_timeout(Duration::from_secs(60));
        let (requested, version) = (Notify::new(), OnceLock::new());
        let service = hyper::service::service_fn(|mut request: Request<hyper::body::Incoming>| {
            if version.set(request.version()).is_ok() {
                requested.notify_one();
            }
            if let Some(crowded) = crowded {
                request.extensions_mut().insert(crowded);
            }
            self.service.clone().oneshot(request.map(Body::new))
        });
        // Says whether there is a request to finish, once the connection should close.
        let unwanted = async {
            let patience = if crowded.is_some() { BRIEF_REQUEST_TIME } else { FIRST_REQUEST_TIME };
            let was_used = timeout(patience, requested.notified()).await.is_ok();
            if was_used && crowded.is_none() {
                match version.get() {
                    // Its client would only open another beside it.
                    Some(&Version::HTTP_2) => std::future::pending().await,
                    _ => self.crowding.notified().await,
                }
            }
            was_used
        };
        let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(io), service));
        tokio::select! {
            _ = &mut connection => return,
            was_used = unwanted => if !was_used { return },
            () = self.draining.cancelled() => {}
        }
        connection.as_mut().graceful_shutdown();
        let _ = connection.await;
    }
}
