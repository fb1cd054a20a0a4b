//! A `postgres://` URL and the `PG…` variables behind it, read as libpq reads them.

use std::any::Any;
use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;

use sqlx::postgres::{PgConnectOptions, PgSslMode};

use crate::store::{Error, Result};

const URL_PARAMETERS: [&str; 12] = [
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
];
const SSL_MODES: &str = "disable, allow, prefer, require, verify-ca or verify-full";

/// Whatever must stay alive for connections to reach the server.
pub(super) type Route = Option<Box<dyn Any + Send + Sync>>;

/// It displays without its password.
#[derive(Clone)]
pub(crate) struct Address {
    pub(super) options: PgConnectOptions,
    parameters: HashMap<String, String>,
    /// The only authorities to trust. Unset: the system's, if the mode checks any.
    root_file: Option<PathBuf>,
}

impl Address {
    pub(in crate::store) fn parse(url: &str) -> Result<Self> {
        let query = url.split_once('?').map_or("", |(_, query)| query);
        let parameters: HashMap<_, _> =
            form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        // sqlx would pass over it, and a misspelt `sslmode` would then turn off TLS in silence.
        if parameters.keys().any(|name| !URL_PARAMETERS.contains(&name.as_str())) {
            let known = URL_PARAMETERS.join(", ");
            return unusable(format!("the database URL has a parameter other than {known}"));
        }
        // The parser's own message may quote the password.
        let Ok(options) = url.parse() else {
            return unusable(format!(
                "the database URL is not of the form postgres://USER:PASSWORD@HOST:PORT/NAME, \
                 with any sslmode one of {SSL_MODES}"
            ));
        };
        Self { options, parameters, root_file: None }.with_trust()
    }

    /// A parameter of the URL, or else its variable.
    pub(super) fn setting(&self, name: &str) -> Option<String> {
        let variable = || std::env::var(format!("PG{}", name.to_uppercase())).ok();
        self.parameters.get(name).cloned().or_else(variable).filter(|value| !value.is_empty())
    }

    /// Settles the mode and the authorities, by "SSL Support" in libpq's manual.
    fn with_trust(mut self) -> Result<Self> {
        use PgSslMode::{Prefer, Require, VerifyCa, VerifyFull};
        let asked = match self.setting("sslmode").map(|mode| mode.parse().map_err(|_| mode)) {
            Some(Err(mode)) => return unusable(format!("PGSSLMODE is {mode:?}, not {SSL_MODES}")),
            asked => asked.and_then(|mode| mode.ok()),
        };
        let named = self.setting("sslrootcert");
        if named.as_deref() == Some("system") {
            if !matches!(asked, None | Some(VerifyFull)) {
                return unusable("sslrootcert=system needs sslmode=verify-full".to_owned());
            }
            self.options = self.options.ssl_mode(VerifyFull).ssl_root_cert_from_pem(Vec::new());
            return Ok(self);
        }
        let usual = || Some(std::env::home_dir()?.join(".postgresql/root.crt"));
        let file = named.clone().map(PathBuf::from).or_else(usual).filter(|file| file.exists());
        let mode = match (asked.unwrap_or(Prefer), &file, named) {
            (Require, Some(_), _) => VerifyCa,
            (Require, None, Some(named)) => {
                tracing::warn!(
                    "there is no file {named}, so the database's certificate is unchecked"
                );
                Require
            }
            (VerifyCa | VerifyFull, None, Some(named)) => {
                return unusable(format!("sslrootcert names {named}, and there is no such file"));
            }
            // Anyone can get a certificate, for some name, that the system's authorities vouch for.
            (VerifyCa, None, None) => {
                return unusable("sslmode=verify-ca needs sslrootcert=FILE".to_owned());
            }
            (mode, ..) => mode,
        };
        self.root_file = file.filter(|_| matches!(mode, VerifyCa | VerifyFull));
        self.options = self.options.ssl_mode(mode);
        Ok(self)
    }

    /// The options that sqlx is to connect with.
    pub(super) fn route(&self) -> Result<(PgConnectOptions, Route)> {
        let options = self.options.clone();
        // libpq uses no TLS on a Unix socket, whatever the mode.
        if options.get_socket().is_some() || options.get_host().starts_with('/') {
            return Ok((options.ssl_mode(PgSslMode::Disable), None));
        }
        match &self.root_file {
            None => Ok((options, None)),
            #[cfg(unix)]
            Some(file) => {
                let tunnel = super::tunnel::Tunnel::open(self, file)?;
                let options = options.socket(tunnel.folder()).ssl_mode(PgSslMode::Disable);
                Ok((options, Some(Box::new(tunnel))))
            }
            #[cfg(not(unix))]
            Some(file) => Ok((options.ssl_root_cert(file), None)),
        }
    }
}

fn unusable<T>(cause: String) -> Result<T> {
    Err(Error::Unusable(cause))
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let url = &self.options;
        let (user, name) = (url.get_username(), url.get_database().unwrap_or_default());
        write!(f, "postgres://{user}@{}:{}/{name}", url.get_host(), url.get_port())
    }
}
