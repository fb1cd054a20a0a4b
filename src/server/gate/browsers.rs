//! Keeps pages on other sites away from the server.

use std::net::IpAddr;

use http::header::{HOST, ORIGIN};
use http::request::Parts;
use http::uri::Authority;
use tonic::Status;

use crate::server::status::Reason;

pub(in crate::server) struct BrowserPolicy {
    /// Sites whose pages may call, such as `https://fleet.example`.
    pub(in crate::server) origins: Vec<String>,
    /// Further names under which a keyless server answers browsers.
    pub(in crate::server) hosts: Vec<String>,
}

fn authority(request: &Parts) -> Option<Authority> {
    request
        .uri
        .authority()
        .cloned()
        .or_else(|| request.headers.get(HOST)?.to_str().ok()?.parse().ok())
}

fn is_own(origin: &str, request: &Parts) -> bool {
    origin.split_once("://").zip(authority(request)).is_some_and(|(theirs, ours)| ours == theirs.1)
}

/// A browser sends its user's key with any site's form, so a site that may call the API, with a
/// key of its own, may still post none.
pub(super) fn is_from_own_page(request: &Parts) -> bool {
    let header = |name| request.headers.get(name).and_then(|value| value.to_str().ok());
    // The browser's own word holds behind a proxy too, but it gives it only to secure sites.
    match header("sec-fetch-site") {
        Some(site) => site == "same-origin",
        None => header(ORIGIN.as_str()).is_some_and(|origin| is_own(origin, request)),
    }
}

impl BrowserPolicy {
    /// A browser names the calling page's site in `Origin`, and a page cannot change that.
    pub(super) fn check_origin(&self, request: &Parts) -> Result<(), Status> {
        let Some(origin) = request.headers.get(ORIGIN) else { return Ok(()) };
        let origin = origin.to_str().unwrap_or_default();
        if is_own(origin, request)
            || self.origins.iter().any(|allowed| allowed.eq_ignore_ascii_case(origin))
        {
            return Ok(());
        }
        Err(Reason::ORIGIN_REFUSED
            .status("pages on that site may not call this server; see --cors-origin"))
    }

    /// A site can point its own name at this machine and so pass as our origin. It cannot do that
    /// with an address, or with `localhost`.
    pub(super) fn check_host(&self, request: &Parts) -> Result<(), Status> {
        let Some(authority) = authority(request) else { return Ok(()) };
        let host = authority.host();
        let mut known = self.hosts.iter().map(String::as_str).chain(["localhost"]);
        if host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || known.any(|name| name.eq_ignore_ascii_case(host))
        {
            return Ok(());
        }
        Err(Reason::ORIGIN_REFUSED.status(
            "without keys this server answers only to its address or localhost; see --allow-host",
        ))
    }
}
