//! Reaching the service: over the network, or inside this process.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::parser::ValueSource;
use clap::{ArgMatches, Args};
use tempfile::TempDir;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Uri};

use super::print::note;
use crate::api::Client;
use crate::server::{Embedded, open_store, open_store_to_read};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Pings reveal a connection that died in silence while a job runs.
const PING_INTERVAL: Duration = Duration::from_secs(30);

// The variables' values stay out of --help: a key is a secret, and a URL may hold one.
#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub(super) struct Connection {
    /// The SQLite file, or postgres:// URL, that holds the history
    #[arg(long, global = true, value_name = "PATH_OR_URL", default_value = "rotable.db")]
    #[arg(env = "ROTABLE_DB", hide_env_values = true)]
    pub(super) db: String,
    /// Call this server in place of opening --db
    #[arg(long, global = true, value_name = "URL", env = "ROTABLE_SERVER", hide_env_values = true)]
    server: Option<String>,
    /// The server's API key. Prefer the variable: other users can see a command's arguments
    #[arg(long, global = true, value_name = "SECRET", env = "ROTABLE_KEY", hide_env_values = true)]
    #[arg(allow_hyphen_values = true)]
    key: Option<String>,
    /// Work in this workspace [default: the key's own, or `default`]
    #[arg(long, global = true, value_name = "NAME", env = "ROTABLE_WORKSPACE")]
    workspace: Option<String>,
    /// Trust this PEM certificate for an https:// server, in place of the system's
    #[arg(long, global = true, value_name = "FILE", env = "ROTABLE_CA_CERT")]
    ca_cert: Option<PathBuf>,
}

impl Connection {
    /// Lets `--db` on the command line win over a server in the environment.
    pub(super) fn prefer_flags(&mut self, matches: &ArgMatches) -> Result<(), &'static str> {
        let typed = |id| matches.value_source(id) == Some(ValueSource::CommandLine);
        if typed("db") && typed("server") && self.server.as_deref() != Some("") {
            return Err("--db cannot be used with --server, which has its own database");
        }
        // Taken for none, an unset variable of a script would make a key that administers all.
        if typed("workspace") && self.workspace.as_deref() == Some("") {
            return Err("--workspace needs a name");
        }
        self.server.take_if(|server| server.is_empty() || typed("db"));
        Ok(())
    }

    pub(super) fn database_file(&self) -> Option<&Path> {
        (!self.db.contains("://")).then(|| Path::new(&self.db))
    }

    pub(super) fn has_server(&self) -> bool {
        self.server.is_some()
    }

    pub(super) fn require_existing(&self) -> Result<()> {
        match self.database_file() {
            Some(file) if !file.exists() => bail!(
                "there is no database at {}; name one with --db, or a server with --server",
                file.display()
            ),
            _ => Ok(()),
        }
    }

    async fn dial(&self, server: &str) -> Result<Client> {
        let endpoint = self.endpoint(server)?;
        let uri = endpoint.uri();
        let channel = endpoint.connect().await;
        let channel = channel.map_err(|error| anyhow!("cannot reach {uri}: {}", cause(error)))?;
        let Some(key) = self.key.as_deref().map(str::trim).filter(|key| !key.is_empty()) else {
            return Ok(Client::keyless(channel));
        };
        if uri.scheme_str() == Some("http") && !is_loopback(uri) {
            note("warning: the key travels unencrypted; use an https:// server");
        }
        Client::with_key(channel, key).map_err(|_| anyhow!("the key has characters no key has"))
    }

    fn endpoint(&self, server: &str) -> Result<Endpoint> {
        ensure!(!server.contains('@'), "--server takes no user or password; set ROTABLE_KEY");
        let url = match (server.contains("://"), &self.ca_cert) {
            (true, _) => server.to_owned(),
            (false, Some(_)) => format!("https://{server}"),
            (false, None) => format!("http://{server}"),
        };
        let endpoint = Endpoint::from_shared(url)
            .map_err(|_| anyhow!("--server {server} is not a URL such as http://HOST:PORT"))?
            .connect_timeout(CONNECT_TIMEOUT)
            .http2_keep_alive_interval(PING_INTERVAL);
        match endpoint.uri().scheme_str() {
            Some("http") => Ok(endpoint),
            Some("https") => endpoint.tls_config(self.tls()?).context("cannot set up TLS"),
            _ => bail!("--server must begin with http:// or https://"),
        }
    }

    fn tls(&self) -> Result<ClientTlsConfig> {
        let config = ClientTlsConfig::new().timeout(CONNECT_TIMEOUT);
        let Some(path) = &self.ca_cert else { return Ok(config.with_native_roots()) };
        let pem = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(config.ca_certificate(Certificate::from_pem(pem)))
    }
}

fn cause(error: tonic::transport::Error) -> String {
    let cause = anyhow::Error::new(error).root_cause().to_string();
    if !cause.contains("CaUsedAsEndEntity") {
        return cause;
    }
    "the server's certificate is marked as an authority's, and needs basicConstraints=CA:FALSE. \
     With `openssl req -x509`, add -addext basicConstraints=CA:FALSE"
        .to_owned()
}

fn is_loopback(uri: &Uri) -> bool {
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// What a command needs of the database, where there is no server.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Database {
    /// A mistyped path must not pass for an empty history.
    Existing,
    /// It exists, and the command writes nothing to it.
    ReadOnly,
    CreatedIfMissing,
    /// The command neither reads nor stores anything.
    Unused,
}

/// The service that a command calls, started only once the command needs it.
pub(super) struct Service {
    connection: Connection,
    embedded: Option<Embedded>,
    scratch: Option<TempDir>,
}

impl Service {
    pub(super) fn new(connection: Connection) -> Self {
        Self { connection, embedded: None, scratch: None }
    }

    pub(super) fn is_embedded(&self) -> bool {
        !self.connection.has_server()
    }

    pub(super) async fn connect(&mut self, need: Database) -> Result<Client> {
        let client = self.reach(need).await?;
        // A scratch database has only the default workspace.
        let is_scratch = need == Database::Unused && self.is_embedded();
        let Some(name) = self.connection.workspace.as_ref().filter(|_| !is_scratch) else {
            return Ok(client);
        };
        client.within(name).map_err(|_| anyhow!("there is no workspace called {name:?}"))
    }

    async fn reach(&mut self, need: Database) -> Result<Client> {
        if let Some(server) = &self.connection.server {
            return self.connection.dial(server).await;
        }
        let db = &self.connection.db;
        if matches!(need, Database::Existing | Database::ReadOnly) {
            self.connection.require_existing()?;
        }
        let (store, scratch) = match need {
            Database::Existing | Database::CreatedIfMissing => (open_store(db).await?, None),
            Database::ReadOnly => open_store_to_read(db).await?,
            Database::Unused => {
                let folder = TempDir::new().context("cannot make a temporary folder")?;
                let db = folder.path().join("rotable.db").display().to_string();
                (open_store(&db).await?, Some(folder))
            }
        };
        self.scratch = scratch;
        Ok(self.embedded.insert(Embedded::start(store)).client())
    }

    pub(super) async fn close(self) {
        if let Some(embedded) = self.embedded {
            embedded.close().await;
        }
    }
}
