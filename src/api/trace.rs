//! W3C trace context: taken from a call, kept with its job, and passed on below it.

use http::HeaderMap;
use sha2::{Digest, Sha256};

use super::v1::Job;

/// The specification asks that this much of `tracestate` be passed on.
const MOST_STATE_BYTES: usize = 512;

/// The parts of a `traceparent`.
pub(crate) struct Parent<'a> {
    pub(crate) trace_id: &'a str,
    pub(crate) span_id: &'a str,
    flags: u8,
}

impl<'a> Parent<'a> {
    pub(crate) fn parse(header: &'a str) -> Option<Self> {
        let mut parts = header.split('-');
        let mut digits = |length| {
            let is_digit = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
            parts.next().filter(|part| part.len() == length && part.bytes().all(is_digit))
        };
        let (version, trace_id, span_id, flags) =
            (digits(2)?, digits(32)?, digits(16)?, digits(2)?);
        let is_zero = |id: &str| id.bytes().all(|byte| byte == b'0');
        // Only a later version may have further parts.
        let is_whole = version != "ff" && (version != "00" || parts.next().is_none());
        let flags = u8::from_str_radix(flags, 16).ok()?;
        (is_whole && !is_zero(trace_id) && !is_zero(span_id)).then_some(Self {
            trace_id,
            span_id,
            flags,
        })
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.flags & 1 == 1
    }

    /// The header for `span_id` in this trace, with the flags that version 00 knows.
    fn header(&self, span_id: &str) -> String {
        format!("00-{}-{span_id}-{:02x}", self.trace_id, self.flags & 3)
    }
}

/// A call's `traceparent` and `tracestate`. What is malformed counts as absent.
#[derive(Clone, Default)]
pub(crate) struct Context {
    pub(crate) parent: String,
    pub(crate) state: String,
}

impl Context {
    pub(crate) fn of(headers: &HeaderMap) -> Self {
        let all = |name| headers.get_all(name).iter().map(|it| it.to_str().unwrap_or_default());
        let mut parents = all("traceparent");
        let (Some(parent), None) = (parents.next().and_then(Parent::parse), parents.next()) else {
            return Self::default();
        };
        let mut state = all("tracestate").collect::<Vec<_>>().join(",");
        while state.len() > MOST_STATE_BYTES {
            state.truncate(state.rfind(',').unwrap_or(0));
        }
        Self { parent: parent.header(parent.span_id), state }
    }
}

/// The id of a job's own span (0) or of a part of it. Every replica works out the same.
pub(crate) fn span_id(job: &Job, number: u32) -> String {
    hex::encode(
        &Sha256::new_with_prefix(&job.id).chain_update(number.to_be_bytes()).finalize()[..8],
    )
}

/// The headers that put a call below the job's span.
pub(crate) fn headers_below(job: &Job) -> Vec<(&'static str, String)> {
    let Some(parent) = Parent::parse(&job.trace_parent) else { return Vec::new() };
    let state = (!job.trace_state.is_empty()).then(|| ("tracestate", job.trace_state.clone()));
    [("traceparent", parent.header(&span_id(job, 0)))].into_iter().chain(state).collect()
}

#[test]
fn a_malformed_parent_is_ignored_and_a_later_version_is_read() {
    let (trace, span) = ("4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7");
    let read = |header: String| Parent::parse(&header).map(|it| it.header(it.span_id));
    assert_eq!(read(format!("cc-{trace}-{span}-09-more")), Some(format!("00-{trace}-{span}-01")));
    for header in [
        format!("ff-{trace}-{span}-01"),
        format!("00-{trace}-{span}-01-more"),
        format!("00-{}-{span}-01", trace.to_uppercase()),
        format!("00-{:032}-{span}-01", 0),
        format!("00-{trace}-{:016}-01", 0),
        format!("00-{trace}-{span}"),
    ] {
        assert_eq!(read(header.clone()), None, "{header}");
    }
}
