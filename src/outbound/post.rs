//! Posts JSON over one connection. It follows no redirect, uses no proxy, and reads no answer's body.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::{Context, Result};
use bytes::Bytes;
use http::header::{CONNECTION, CONTENT_TYPE, HOST, USER_AGENT};
use http::response::Parts;
use http::{Request, Response};
use http_body_util::Full;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use super::Address;

pub(super) const PATIENCE: Duration = Duration::from_secs(15);

/// Trusts the system's roots, or those of `SSL_CERT_FILE`.
static TLS: LazyLock<TlsConnector> = LazyLock::new(|| {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    #[allow(deprecated, reason = "sqlx and tonic are built on ring, and two providers would clash")]
    let config = ClientConfig::builder_with_provider(Arc::new(ring::default_provider()));
    let config = config.with_safe_default_protocol_versions().expect("ring has them");
    Arc::new(config.with_root_certificates(roots).with_no_client_auth()).into()
});

/// The answer's status and headers, or why there was none.
pub(super) async fn post(
    address: &Address,
    headers: &[(&str, String)],
    json: Vec<u8>,
) -> Result<Parts, String> {
    match tokio::time::timeout(PATIENCE, connect_and_send(address, headers, json)).await {
        Ok(answer) => answer.map_err(|error| format!("{error:#}")),
        Err(_) => Err(format!("no answer within {} s", PATIENCE.as_secs())),
    }
}

async fn connect_and_send(
    address: &Address,
    headers: &[(&str, String)],
    json: Vec<u8>,
) -> Result<Parts> {
    let query = address.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    let request = Request::post(format!("{}{query}", address.uri.path()))
        .header(HOST, address.authority.as_str())
        .header(USER_AGENT, concat!("rotable/", env!("CARGO_PKG_VERSION")))
        .header(CONTENT_TYPE, "application/json")
        .header(CONNECTION, "close");
    let request =
        headers.iter().fold(request, |request, (name, value)| request.header(*name, value));
    let request = request.body(Full::from(json))?;
    let socket = TcpStream::connect((address.host(), address.port)).await;
    let socket = socket.context("cannot connect")?;
    if !address.uses_tls {
        return send(socket, request).await;
    }
    let secured = TLS.connect(address.host().to_owned().try_into()?, socket).await;
    send(secured.context("TLS failed")?, request).await
}

async fn send(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    request: Request<Full<Bytes>>,
) -> Result<Parts> {
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    let mut answer = std::pin::pin!(sender.send_request(request));
    let answer: Response<_> = tokio::select! {
        answer = &mut answer => answer?,
        _ = connection => answer.await?,
    };
    Ok(answer.into_parts().0)
}
