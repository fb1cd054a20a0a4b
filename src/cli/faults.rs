//! The service's refusals, in the user's terms: rows, columns and flags.

use std::fmt::Write;

use anyhow::anyhow;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use super::print::note;
use crate::api::v1;
use crate::table::Origin;

/// The flag that sets each path of a request, and all below it. The first match counts.
const FLAGS: &[(&str, &str)] = &[
    ("goal.budget", "--budget"),
    ("goal.backorder_target", "--max-backorders"),
    ("goal.availability_target", "--availability"),
    ("goal.least_cost.sweep_ready_rates", "--sweep-ready-rates"),
    ("goal.least_cost.sweep_fill_rates", "--sweep-fill-rates"),
    ("goal.simulate.plan_job_id", "--job"),
    ("goal.evaluate.plan_job_id", "--job"),
    ("goal.overrides", "--override"),
    ("scenarios", "--scenario"),
    ("goal.simulate.precision", "--precision"),
    ("goal.simulate.fleet_precision", "--fleet-precision"),
    ("goal.simulate.max_replications", "--max-replications"),
    ("goal.simulate.horizon", "--horizon"),
    ("goal.simulate.warm_up", "--warm-up"),
    ("goal.timeline.profile", "--profile"),
    ("goal.timeline.step", "--step"),
    ("goal.timeline.plan_job_id", "--job"),
    ("goal.timeline.replications", "--replications"),
    ("goal.backtest", "--known"),
    ("options.cannibalise", "--cannibalise"),
    ("options.time_limit", "--time-limit"),
    ("options.finite_fleet", "--finite-fleet"),
    ("options.curve_radius", "--curve"),
    ("options.channel_savings", "--channel-savings"),
    ("job_id", "ID"),
    ("labels", "--label"),
    ("request_id", "--request-id"),
    ("page_token", "--page-token"),
    ("known_hash", "--known-hash"),
    ("expected_revision", "--expected-revision"),
];

/// Where a request's fields came from.
#[derive(Default)]
pub(super) enum Places {
    /// Flags, beside a stored system.
    #[default]
    Flags,
    /// Flags, beside a table with this file name.
    Table(String, Box<Origin>),
    /// A JSON file of this name, whose own paths serve best.
    Json(String),
    /// Tables that each filled one list of the request: its field, the file's name and its rows.
    Lists(Vec<(&'static str, String, Origin)>),
}

impl Places {
    /// A fault at a path such as `system.stock_points[2].channels`, in one line.
    pub(super) fn fault(&self, path: &str, description: &str) -> String {
        match path {
            "" => description.to_owned(),
            _ => in_file(&self.name(path), description),
        }
    }

    /// Writes each warning to standard error, by its rows where they are known.
    pub(super) fn warn(&self, warnings: &[v1::Warning]) {
        for warning in warnings {
            match self {
                Self::Table(_, origin) => {
                    note(format_args!("warning: {}", origin.warning(warning)))
                }
                Self::Flags | Self::Json(_) | Self::Lists(_) => {
                    note(format_args!("warning: {}", warning.description))
                }
            }
        }
    }

    fn name(&self, path: &str) -> String {
        let flag = FLAGS.iter().find(|(start, _)| path.starts_with(start)).map(|(_, flag)| *flag);
        match (self, flag, entry_field("system.stock_points", path)) {
            (Self::Json(_), Some(flag), _) => format!("{path} ({flag})"),
            (_, Some(flag), _) => flag.to_owned(),
            (Self::Table(file, origin), _, Some((index, field))) => {
                in_file(file, &origin.place(index, field))
            }
            (Self::Table(file, _), ..) if path == "system" || path == "system.stock_points" => {
                file.clone()
            }
            (Self::Lists(lists), ..) => {
                let path = path.replace("].stock_point", "]");
                let placed = lists.iter().find_map(|(list, file, origin)| {
                    let (index, field) = entry_field(list, &path)?;
                    Some(in_file(file, &origin.place(index, field)))
                });
                placed.unwrap_or(path)
            }
            (Self::Json(file), ..) => format!("{file}: {path}"),
            _ => path.to_owned(),
        }
    }

    /// Turns a refused call into an error that names each fault's place.
    pub(super) fn refusal(&self, status: &Status) -> anyhow::Error {
        anyhow!(self.describe(status))
    }

    fn describe(&self, status: &Status) -> String {
        let faults = status.get_details_bad_request().map(|details| details.field_violations);
        let faults = faults.unwrap_or_default();
        if faults.is_empty() {
            return with_advice(status);
        }
        let lines: Vec<_> =
            faults.iter().map(|fault| self.fault(&fault.field, &fault.description)).collect();
        let count = fault_count(status).unwrap_or(lines.len());
        let mut text = list(&lines, count);
        if count > lines.len() {
            text.push_str("; `rotable validate` lists them");
        }
        text
    }
}

/// `text` after the name of the file that it is about. Places in joined files name their own.
pub(super) fn in_file(file: &str, text: &str) -> String {
    if file.is_empty() { text.to_owned() } else { format!("{file}: {text}") }
}

/// All the faults that were found, of which a refusal lists only the first few.
fn fault_count(status: &Status) -> Option<usize> {
    status.get_details_error_info()?.metadata.get("violation_count")?.parse().ok()
}

/// The index and field in a path such as `LIST[2].channels`.
fn entry_field<'a>(list: &str, path: &'a str) -> Option<(usize, &'a str)> {
    let (index, rest) = path.strip_prefix(list)?.strip_prefix('[')?.split_once(']')?;
    let field = rest.trim_start_matches('.').split(['.', '[']).next()?;
    Some((index.parse().ok()?, field))
}

/// One fault in a line, or the first of `count` faults in a list.
pub(super) fn list(faults: &[String], count: usize) -> String {
    if let ([only], 1) = (faults, count) {
        return only.clone();
    }
    let mut text = format!("{count} faults:\n  {}", faults.join("\n  "));
    if count > faults.len() {
        write!(text, "\n  and {} more", count - faults.len()).ok();
    }
    text
}

/// Whether the call failed on the way, or the server is away, so that trying again may work.
pub(super) fn is_lost_connection(status: &Status) -> bool {
    match status.code() {
        Code::Unavailable => true,
        Code::Unknown | Code::Internal | Code::Cancelled => status.details().is_empty(),
        _ => false,
    }
}

fn with_advice(status: &Status) -> String {
    let message = match status.message() {
        "" => status.code().description(),
        message => message,
    };
    let delay = status.get_details_retry_info().and_then(|retry| retry.retry_delay);
    match (status.code(), delay) {
        (_, Some(delay)) => format!("{message}\nTry again in {delay:?}."),
        (Code::Unauthenticated, _) => format!("{message}\nSet ROTABLE_KEY to a valid API key."),
        (Code::Unimplemented, _) => "the server does not offer this call. A replica with --role \
             worker serves no API; give --server one with --role api or all"
            .to_owned(),
        _ if status.details().is_empty() && is_lost_connection(status) => format!(
            "the connection to the server failed: {message}\n\
             Check that --server names a rotable server, with https:// if it uses TLS."
        ),
        _ => message.to_owned(),
    }
}

/// An error with its causes, for standard error.
pub(super) fn explain(error: &anyhow::Error) -> String {
    let mut parts = Vec::new();
    for cause in error.chain() {
        if let Some(status) = cause.downcast_ref::<Status>() {
            parts.push(Places::Flags.describe(status));
            break;
        }
        let text = cause.to_string();
        // Some errors quote their cause as well as pointing to it.
        if !parts.last().is_some_and(|last| last.ends_with(&text)) {
            parts.push(text);
        }
    }
    parts.join(": ")
}
