//! Accepts connections, and speaks TLS and HTTP on them.

use std::convert::Infallible;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use http::{Request, Response};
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

const MOST_CONNECTIONS: usize = 4096;
const MOST_CALLS_PER_CONNECTION: u32 = 2048;
const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// A connection that has made no request by then is closed.
const FIRST_REQUEST_TIME: Duration = Duration::from_secs(60);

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
}

impl Connections {
    pub(super) async fn accept(self, listener: TcpListener, tls: Option<TlsAcceptor>) {
        let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        let next = || async { (Arc::clone(&room).acquire_owned().await, listener.accept().await) };
        while let Some((permit, accepted)) = self.draining.run_until_cancelled(next()).await {
            match accepted {
                Ok((socket, _)) => {
                    let serving = self.clone().serve_socket(socket, tls.clone());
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

    async fn serve_socket(self, socket: TcpStream, tls: Option<TlsAcceptor>) {
        // Without this, the small last write of a stream can wait 40 ms for an acknowledgement.
        let _ = socket.set_nodelay(true);
        match tls {
            None => self.serve(socket).await,
            Some(tls) => match timeout(HANDSHAKE_TIME, tls.accept(socket)).await {
                Ok(Ok(stream)) => self.serve(stream).await,
                Ok(Err(error)) => tracing::debug!(%error, "a TLS handshake failed"),
                Err(_) => tracing::debug!("a TLS handshake took too long"),
            },
        }
    }

    pub(super) async fn serve(self, io: impl AsyncRead + AsyncWrite + Send + Unpin + 'static) {
        let mut http = Builder::new(TokioExecutor::new());
        http.http1().timer(TokioTimer::new());
        http.http2()
            .timer(TokioTimer::new())
            .max_concurrent_streams(MOST_CALLS_PER_CONNECTION)
            .keep_alive_interval(Duration::from_secs(60))
            .keep_alive_timeout(Duration::from_secs(60));
        let requested = Notify::new();
        let service = hyper::service::service_fn(|request: Request<hyper::body::Incoming>| {
            requested.notify_one();
            self.service.clone().oneshot(request.map(Body::new))
        });
        let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(io), service));
        tokio::select! {
            _ = &mut connection => return,
            Err(_) = timeout(FIRST_REQUEST_TIME, requested.notified()) => return,
            () = self.draining.cancelled() => connection.as_mut().graceful_shutdown(),
        }
        let _ = connection.await;
    }
}
