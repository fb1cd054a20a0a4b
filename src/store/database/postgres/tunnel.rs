//! Carries this process's connections to PostgreSQL over TLS of our own.
//!
//! sqlx always trusts the system's authorities beside `sslrootcert`, and takes no other
//! configuration. So it connects to a Unix socket here, which only this process may use.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt, copy, sink, split};
use tokio::net::{TcpStream, UnixListener, UnixStream};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_util::task::AbortOnDropHandle;

use super::{Address, trust};
use crate::store::{Error, Result};

/// The protocol's `SSLRequest`: its length, and the code 80877103.
const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];
const HANDSHAKE_TIME: Duration = Duration::from_secs(10);

pub(super) struct Tunnel {
    folder: PathBuf,
    _on_disk: Option<TempDir>,
    _accepting: AbortOnDropHandle<()>,
}

struct Server {
    host: String,
    port: u16,
    name: ServerName<'static>,
    tls: TlsConnector,
}

impl Tunnel {
    pub(super) fn open(address: &Address, root_file: &Path) -> Result<Self> {
        Self::try_open(address, root_file).map_err(|error| Error::Unusable(format!("{error:#}")))
    }

    fn try_open(address: &Address, root_file: &Path) -> anyhow::Result<Self> {
        let name = address.options.get_host().trim_matches(['[', ']']).to_owned();
        let server = Server {
            host: address.setting("hostaddr").unwrap_or_else(|| name.clone()),
            port: address.options.get_port(),
            name: name.try_into().context("no certificate can have the host's name")?,
            tls: Arc::new(trust::client_config(address, root_file)?).into(),
        };
        // Linux has sockets that need no file, which suits a container that can write none.
        let on_disk = (!cfg!(target_os = "linux")).then(TempDir::new).transpose()?;
        let folder = match &on_disk {
            Some(folder) => folder.path().to_owned(),
            None => format!("\0rotable-{:016x}", rand::random::<u64>()).into(),
        };
        let listener = UnixListener::bind(folder.join(format!(".s.PGSQL.{}", server.port)))?;
        let accepting = AbortOnDropHandle::new(tokio::spawn(accept(listener, Arc::new(server))));
        Ok(Self { folder, _on_disk: on_disk, _accepting: accepting })
    }

    /// Where a client finds the socket.
    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }
}

async fn accept(listener: UnixListener, server: Arc<Server>) {
    let own_id = Some(std::process::id().cast_signed());
    loop {
        match listener.accept().await {
            Ok((near, _)) if near.peer_cred().is_ok_and(|peer| peer.pid() == own_id) => {
                tokio::spawn(carry(near, Arc::clone(&server)));
            }
            Ok(_stranger) => {}
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
}

async fn carry(mut near: UnixStream, server: Arc<Server>) {
    let far =
        timeout(HANDSHAKE_TIME, server.connect()).await.unwrap_or_else(|late| Err(late.into()));
    let (mut asked, mut answers) = near.split();
    match far.map(split) {
        Ok((mut answered, mut questions)) => tokio::select! {
            _ = copy(&mut asked, &mut questions) => {}
            _ = copy(&mut answered, &mut answers) => {}
        },
        Err(error) => {
            // Closing on a message that is unread would reset the socket, and lose the cause.
            let _ = answers.write_all(&error_response(&error)).await;
            let _ = timeout(HANDSHAKE_TIME, copy(&mut asked, &mut sink())).await;
        }
    }
}

impl Server {
    async fn connect(&self) -> io::Result<TlsStream<TcpStream>> {
        let mut socket = TcpStream::connect((self.host.as_str(), self.port)).await?;
        socket.set_nodelay(true)?;
        socket.write_all(&SSL_REQUEST).await?;
        if socket.read_u8().await? != b'S' {
            return Err(io::Error::other("the server does not offer TLS"));
        }
        self.tls.connect(self.name.clone(), socket).await
    }
}

/// The protocol's `ErrorResponse`, with the code of a connection that could not be made.
fn error_response(cause: &io::Error) -> Vec<u8> {
    let fields = format!("SFATAL\0VFATAL\0C08001\0M{cause}\0\0");
    [b"E".as_slice(), &(fields.len() as u32 + 4).to_be_bytes(), fields.as_bytes()].concat()
}
