//! Where a call may go.

use std::str::FromStr;

use http::Uri;
use http::uri::Authority;

/// An `http` or `https` URL that names a host, and no user.
#[derive(Clone, Debug)]
pub(crate) struct Address {
    pub(super) uri: Uri,
    pub(super) authority: Authority,
    pub(super) port: u16,
    pub(super) uses_tls: bool,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(url: &str) -> Result<Self, Self::Err> {
        const SHAPE: &str = "must be an http:// or https:// URL of at most 2,000 bytes";
        let uri: Uri = url.parse().ok().filter(|_| url.len() <= 2000).ok_or(SHAPE)?;
        let (uses_tls, usual_port) = match uri.scheme_str() {
            Some("https") => (true, 443),
            Some("http") => (false, 80),
            _ => return Err(SHAPE),
        };
        let authority = plain_authority(uri.authority().ok_or(SHAPE)?.as_str())?;
        Ok(Self { port: authority.port_u16().unwrap_or(usual_port), authority, uri, uses_tls })
    }
}

impl Address {
    /// Without the brackets of an IPv6 address.
    pub(super) fn host(&self) -> &str {
        self.authority.host().trim_matches(['[', ']'])
    }
}

fn plain_authority(text: &str) -> Result<Authority, &'static str> {
    let is_plain = |it: &Authority| {
        let is_whole = it.port_u16().is_some() || it.host() == text;
        is_whole && !it.host().is_empty() && !text.contains(['@', '*'])
    };
    let cause = "must name one host and at most a port, with no user name, password or wildcard";
    text.parse().ok().filter(is_plain).ok_or(cause)
}

/// The hosts that the operator allows, each on any port or on one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hosts(pub(crate) Vec<Authority>);

impl Hosts {
    pub(crate) fn entry(text: &str) -> Result<Authority, &'static str> {
        plain_authority(text)
    }

    pub(crate) fn check(&self, address: &Address) -> Result<(), String> {
        let allows = |entry: &Authority| {
            entry.host().eq_ignore_ascii_case(address.authority.host())
                && entry.port_u16().is_none_or(|port| port == address.port)
        };
        match self.0.iter().any(allows) {
            true => Ok(()),
            false => {
                Err(format!("the server's --webhook-host does not allow {}", address.authority))
            }
        }
    }
}

#[test]
fn a_host_matches_whole_and_a_port_only_if_it_is_given() {
    let hosts = Hosts(["hooks.test", "[::1]:8080"].map(|it| Hosts::entry(it).unwrap()).into());
    let allows = |url: &str| url.parse().is_ok_and(|address| hosts.check(&address).is_ok());
    for url in ["https://HOOKS.test/a?b", "http://hooks.test:81", "http://[::1]:8080/"] {
        assert!(allows(url), "{url}");
    }
    let refused = [
        "http://hooks.test.other.test/",
        "http://hooks.test@other.test/",
        "http://ada@hooks.test/",
        "http://hooks.test:99999/",
        "http://[::1]/",
        "ftp://hooks.test/",
        "hooks.test",
    ];
    for url in refused {
        assert!(!allows(url), "{url}");
    }
    assert!(["*.test", "http://hooks.test", ""].iter().all(|it| Hosts::entry(it).is_err()));
}
