//! `rotable serve`: runs the server until it is told to stop.

use std::io::{IsTerminal, Write};
use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use bytesize::ByteSize;
use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum, value_parser};
use tracing_subscriber::EnvFilter;

use super::interrupt::StopSignals;
use super::{Outcome, values};
use crate::console;
use crate::jobs::{Scope, WorkerSettings};
use crate::outbound::{Address, Hosts, traces};
use crate::server::{DEFAULT_MAX_QUEUED, Server, Settings, default_memory, default_threads};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable serve
  rotable serve --listen 0.0.0.0:50051 --tls-cert chain.pem --tls-key key.pem
  ROTABLE_DB=postgres://rotable@db/rotable rotable serve --role worker";

#[derive(Args)]
pub(super) struct Serve {
    /// The address for gRPC, gRPC-Web, JSON, the console and metrics. Port 0 picks a free one
    #[arg(long, value_name = "ADDR", env = "ROTABLE_LISTEN", default_value = "127.0.0.1:50051")]
    listen: String,
    /// What this replica does
    #[arg(long, value_enum, env = "ROTABLE_ROLE", default_value = "all")]
    role: Role,
    /// Threads that one job may use [default: one for each core]
    #[arg(long, value_name = "N", env = "ROTABLE_THREADS")]
    threads: Option<NonZero<u8>>,
    /// Memory that running jobs may take together, such as 6GB [default: three quarters of what
    /// the machine, its cgroup or ulimit allows]
    #[arg(long, value_name = "SIZE", env = "ROTABLE_MEMORY", value_parser = memory)]
    memory: Option<u64>,
    /// Remove the rows of results this old, such as 90d, unless their job is pinned [default: never]
    #[arg(long, value_name = "AGE", env = "ROTABLE_RETENTION", value_parser = values::age)]
    retention: Option<prost_types::Duration>,
    /// Refuse new jobs while this many are waiting
    #[arg(long, value_name = "N", env = "ROTABLE_MAX_QUEUED", default_value_t = DEFAULT_MAX_QUEUED)]
    max_queued: u64,
    /// Refuse new streaming calls while this many are open
    #[arg(long, value_name = "N", env = "ROTABLE_MAX_STREAMS", default_value_t = 1024)]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    max_streams: u32,
    /// On SIGTERM, let running jobs go on this long before handing them back
    #[arg(long, value_name = "SECONDS", env = "ROTABLE_DRAIN_SECONDS", default_value_t = 5)]
    drain_seconds: u32,
    /// Serve TLS with this PEM certificate chain
    #[arg(long, value_name = "FILE", env = "ROTABLE_TLS_CERT", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, value_name = "FILE", env = "ROTABLE_TLS_KEY", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Listen beyond loopback although there are no API keys, so that anyone can do anything
    #[arg(long, env = "ROTABLE_ALLOW_KEYLESS", value_parser = BoolishValueParser::new())]
    allow_keyless: bool,
    /// Let pages on this site, such as https://fleet.example, call the API. May be repeated
    #[arg(long, value_name = "ORIGIN", env = "ROTABLE_CORS_ORIGIN", value_delimiter = ',')]
    #[arg(value_parser = origin)]
    cors_origin: Vec<String>,
    /// Without keys, answer JSON, gRPC-Web and the console under this host name too. May be repeated
    #[arg(long, value_name = "NAME", env = "ROTABLE_ALLOW_HOST", value_delimiter = ',')]
    allow_host: Vec<String>,
    /// Let webhooks call this host, on any port or with HOST:PORT on one. May be repeated
    #[arg(long, value_name = "HOST", env = "ROTABLE_WEBHOOK_HOST", value_delimiter = ',')]
    #[arg(value_parser = Hosts::entry)]
    webhook_host: Vec<http::uri::Authority>,
    /// Export jobs as spans to this OTLP/HTTP collector, such as http://localhost:4318
    #[arg(long, value_name = "URL", env = "ROTABLE_OTLP_ENDPOINT", value_parser = traces::endpoint)]
    otlp_endpoint: Option<Address>,
    /// The form of the log on standard error
    #[arg(long, value_enum, env = "ROTABLE_LOG_FORMAT", default_value = "text")]
    log_format: LogFormat,
    /// The least level that is logged
    #[arg(long, value_name = "LEVEL", env = "ROTABLE_LOG_LEVEL", default_value = "info")]
    #[arg(value_parser = ["error", "warn", "info", "debug"])]
    log_level: String,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Role {
    /// Serve the API, and solve
    All,
    /// Serve the API, and leave solving to other replicas
    Api,
    /// Solve, and serve only health and metrics
    Worker,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

fn memory(text: &str) -> Result<u64, &'static str> {
    let size = text.parse::<ByteSize>().ok().filter(|&size| size >= ByteSize::mb(16));
    size.map(|size| size.0).ok_or("expected at least 16MB, with its unit, such as 6GB or 512MiB")
}

/// An origin as browsers send it.
fn origin(text: &str) -> Result<String, &'static str> {
    let text = text.trim_end_matches('/').to_ascii_lowercase();
    let host = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"));
    let is_host =
        |host: &str| !host.contains(['*', '@']) && host.parse::<http::uri::Authority>().is_ok();
    match host.is_some_and(is_host) {
        true => Ok(text),
        false => Err("name one site, such as https://fleet.example, with no path or wildcard"),
    }
}

impl Serve {
    pub(super) async fn run(self, db: String) -> Result<Outcome> {
        self.run_announcing(db, str::to_owned).await
    }

    /// `announce` gets the server's URL once it listens, and gives the address to print.
    pub(super) async fn run_announcing(
        self,
        db: String,
        announce: impl FnOnce(&str) -> String,
    ) -> Result<Outcome> {
        self.start_logging();
        let patience = Duration::from_secs(self.drain_seconds.into());
        let mut stop = StopSignals::new(true)?;
        let server = tokio::select! {
            server = Server::start(self.settings(db), console::router) => server?,
            () = stop.next() => return Ok(Outcome::Done),
        };
        // Scripts read the port from this line, and may then close the pipe.
        let _ = writeln!(std::io::stdout(), "listening on {}", announce(server.url()));
        tracing::info!(url = server.url(), version = env!("CARGO_PKG_VERSION"), "serving");

        stop.next().await;
        tracing::info!("shutting down; a second signal hands running jobs back at once");
        server.shut_down(tokio::time::timeout(patience, stop.next())).await;
        Ok(Outcome::Done)
    }

    /// Only our own events are logged: those of libraries can quote headers and statements.
    fn start_logging(&self) {
        let log = tracing_subscriber::fmt()
            .with_env_filter(EnvFilter::new(format!("rotable={}", self.log_level)))
            .with_target(false)
            .log_internal_errors(false)
            .with_writer(std::io::stderr);
        match self.log_format {
            LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).init(),
            LogFormat::Json => log.json().flatten_event(true).with_span_list(false).init(),
        }
    }

    fn settings(self, db: String) -> Settings {
        Settings {
            listen: self.listen,
            db,
            serves_api: self.role != Role::Worker,
            worker: WorkerSettings {
                scope: if self.role == Role::Api { Scope::None } else { Scope::All },
                threads: self.threads.map_or_else(default_threads, |threads| threads.get().into()),
                memory: self.memory.unwrap_or_else(default_memory),
                most_waiting: self.max_queued,
                retention: self.retention,
            },
            most_streams: self.max_streams,
            tls: self.tls_cert.zip(self.tls_key),
            allow_keyless: self.allow_keyless,
            cors_origins: self.cors_origin,
            allowed_hosts: self.allow_host,
            webhook_hosts: Hosts(self.webhook_host),
            trace_collector: self.otlp_endpoint,
        }
    }
}
