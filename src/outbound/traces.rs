//! Exports the jobs that came with a sampled trace as spans, by OTLP over HTTP in JSON.

use prost_types::Timestamp;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::Address;
use super::post::post;
use crate::api::trace::{Parent, span_id};
use crate::api::v1::{Job, JobState};
use crate::store::{JobRecord, state_name};

const JOBS_AT_ONCE: usize = 200;
const KIND_INTERNAL: u8 = 1;
const KIND_CONSUMER: u8 = 5;
const STATUS_ERROR: u8 = 2;

/// The address of the traces below a collector's URL.
pub(crate) fn endpoint(url: &str) -> Result<Address, &'static str> {
    format!("{}/v1/traces", url.trim_end_matches('/').trim_end_matches("/v1/traces")).parse()
}

/// Spans that the collector does not take are dropped: no job waits for it.
pub(crate) async fn export(collector: Address, mut finished: mpsc::Receiver<JobRecord>) {
    let mut records = Vec::new();
    while finished.recv_many(&mut records, JOBS_AT_ONCE).await > 0 {
        let spans: Vec<_> = records.drain(..).flat_map(|record| spans(&record)).collect();
        if spans.is_empty() {
            continue;
        }
        let service = [("service.name", "rotable"), ("service.version", env!("CARGO_PKG_VERSION"))];
        let body = json!({"resourceSpans": [{
            "resource": {"attributes": attributes(&service)},
            "scopeSpans": [{"scope": {"name": "rotable"}, "spans": spans}],
        }]});
        match post(&collector, &[], body.to_string().into_bytes()).await {
            Ok(answer) if answer.status.is_success() => {}
            Ok(answer) => tracing::warn!(status = answer.status.as_u16(), "spans were refused"),
            Err(cause) => tracing::warn!(cause, "cannot export spans"),
        }
    }
}

/// The job below its caller's span, and below it its wait in the queue and each attempt.
fn spans(JobRecord { job, workspace, .. }: &JobRecord) -> Vec<Value> {
    let Some(parent) = Parent::parse(&job.trace_parent).filter(Parent::is_sampled) else {
        return Vec::new();
    };
    let span = |number, name: &str, times: [Option<Timestamp>; 2], facts: &[(&str, &str)]| {
        let is_job = number == 0;
        json!({
            "traceId": parent.trace_id,
            "spanId": span_id(job, number),
            "parentSpanId": if is_job { parent.span_id.to_owned() } else { span_id(job, 0) },
            "traceState": job.trace_state,
            "name": name,
            "kind": if is_job { KIND_CONSUMER } else { KIND_INTERNAL },
            "startTimeUnixNano": nanoseconds(times[0]),
            "endTimeUnixNano": nanoseconds(times[1].or(job.finish_time)),
            "attributes": attributes(facts),
        })
    };
    let Job { create_time, finish_time, attempts, .. } = job;
    let facts = [
        ("rotable.job.id", job.id.as_str()),
        ("rotable.job.state", state_name(job.state())),
        ("rotable.system", &job.system_name),
        ("rotable.workspace", workspace),
    ];
    let mut whole = span(0, "job", [*create_time, *finish_time], &facts);
    if job.state() == JobState::Failed {
        whole["status"] = json!({"code": STATUS_ERROR, "message": job.failure});
    }
    let queued =
        span(1, "queued", [*create_time, attempts.first().and_then(|it| it.start_time)], &[]);
    let attempts = (2..).zip(attempts).map(|(number, it)| {
        let facts =
            [("rotable.worker", &*it.worker), ("rotable.outcome", it.outcome().as_str_name())];
        span(number, "attempt", [it.start_time, it.end_time], &facts)
    });
    [whole, queued].into_iter().chain(attempts).collect()
}

fn attributes(facts: &[(&str, &str)]) -> Value {
    facts.iter().map(|(key, value)| json!({"key": key, "value": {"stringValue": value}})).collect()
}

fn nanoseconds(time: Option<Timestamp>) -> String {
    let Timestamp { seconds, nanos } = time.unwrap_or_default();
    (i128::from(seconds) * 1_000_000_000 + i128::from(nanos)).to_string()
}
