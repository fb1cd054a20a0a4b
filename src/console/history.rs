//! The list of jobs, with its filters.

use std::collections::BTreeMap;

use axum::extract::State;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use maud::{Markup, html};
use prost_types::Timestamp;

use super::layout::{Page, Tone, field, heading, noted, nothing, state_badge};
use super::links::{self, PAGE_TOKEN, Query};
use super::problem::Problem;
use super::table::Table;
use super::{format, plan, words};
use crate::api::Client;
use crate::api::v1::{Job, JobState, ListJobsRequest, ResultSummary};
use crate::report::verdict;

const STATES: [JobState; 5] = [
    JobState::Queued,
    JobState::Running,
    JobState::Succeeded,
    JobState::Failed,
    JobState::Cancelled,
];

pub(super) async fn page(State(client): State<Client>, query: Query) -> Result<Page, Problem> {
    let list = client.jobs().list_jobs(request(&query)?).await?.into_inner();
    if list.jobs.is_empty() && query.is_empty() {
        return Ok(plan::page(query).await);
    }
    let main = html! {
        (heading("Jobs", "Every question put to this service, newest first.", html! { a.button.primary href=(links::PLAN) { "New plan" } }))
        section.card {
            (filters(&query))
            @if !list.jobs.is_empty() {
                form.history action=(links::COMPARE) {
                    (table(&list.jobs))
                    footer {
                        button { "Compare two ticked jobs" }
                        div.actions { (query.pager(links::HISTORY, &list.next_page_token)) }
                    }
                }
            } @else if !list.next_page_token.is_empty() {
                (nothing("No job on this page matches these filters. Older ones may."))
                footer { div.actions { (query.pager(links::HISTORY, &list.next_page_token)) } }
            } @else {
                (nothing("No job matches these filters."))
            }
        }
    };
    Ok(Page { title: "Jobs".to_owned(), menu: links::HISTORY, main })
}

fn request(query: &Query) -> Result<ListJobsRequest, Problem> {
    Ok(ListJobsRequest {
        system_name: query.get("system").to_owned(),
        state: parse_state(query.get("state"))?.into(),
        caller: query.get("caller").to_owned(),
        labels: parse_labels(query)?,
        start_time: midnight(query.get("from"), 0)?,
        end_time: midnight(query.get("to"), 1)?,
        page_token: query.get(PAGE_TOKEN).to_owned(),
        ..Default::default()
    })
}

fn parse_state(text: &str) -> Result<JobState, Problem> {
    if text.is_empty() {
        return Ok(JobState::Unspecified);
    }
    STATES.into_iter().find(|&state| words::state_name(state) == text).ok_or_else(|| {
        let known = STATES.map(words::state_name).join(", ");
        Problem::invalid(format!("“{text}” is not a state. The states are {known}."))
    })
}

fn parse_labels(query: &Query) -> Result<BTreeMap<String, String>, Problem> {
    let parse = |label: &str| match label.split_once('=') {
        Some((key, value)) => Ok((key.to_owned(), value.to_owned())),
        None => Err(Problem::invalid(format!("Write the label “{label}” as key=value."))),
    };
    query.all("label").map(parse).collect()
}

/// The start, in UTC, of the day that comes `days_later` after a date.
fn midnight(date: &str, days_later: i64) -> Result<Option<Timestamp>, Problem> {
    if date.is_empty() {
        return Ok(None);
    }
    let start = date.parse::<Date>().and_then(|date| date.to_zoned_datetime(TimeZone::UTC));
    let start =
        start.map_err(|_| Problem::invalid(format!("“{date}” is not a date like 2031-12-24.")))?;
    Ok(Some(Timestamp { seconds: start.timestamp().as_second() + days_later * 86_400, nanos: 0 }))
}

fn filters(query: &Query) -> Markup {
    html! {
        form.filters action=(links::HISTORY) role="search" {
            (field("System", "system", query.get("system"), "Any"))
            label {
                "State"
                select name="state" {
                    option value="" { "Any" }
                    @for state in STATES {
                        @let value = words::state_name(state);
                        option value=(value) selected[value == query.get("state")] {
                            (words::capitalised(&value))
                        }
                    }
                }
            }
            (field("Caller", "caller", query.get("caller"), "Any"))
            @for label in query.all("label").chain([""]) {
                (field("Label", "label", label, "key=value"))
            }
            label { "From (UTC)" input type="date" name="from" value=(query.get("from")); }
            label { "To (UTC)" input type="date" name="to" value=(query.get("to")); }
            div.actions {
                button.primary { "Filter" }
                @if !query.is_empty() { a.button href=(links::HISTORY) { "Clear" } }
            }
        }
    }
}

fn table(jobs: &[Job]) -> Table<'_, Job> {
    Table::new("Jobs", jobs)
        .column("Tick", "tick", tick_box)
        .column("Job", "subject", |job| {
            let name = html! { a href=(links::job(&job.id)) { (job.system_name) } };
            noted(
                name,
                format!("{} · revision {}", words::goal_title(job.goal.as_ref()), job.revision),
            )
        })
        .column("State", "state", state_badge)
        .text("Result", result)
        .text("Labels", labels)
        .text("Submitted", |job| {
            let caller = links::jobs_with("caller", &job.caller);
            noted(format::time(job.create_time), html! { "by " a href=(caller) { (job.caller) } })
        })
}

fn tick_box(job: &Job) -> Markup {
    let name = format!("Compare {}, job {}", job.system_name, format::short_id(&job.id));
    html! {
        input type="checkbox" name="job" value=(job.id) aria-label=(name)
            disabled[job.finish_time.is_none()];
    }
}

fn result(job: &Job) -> Markup {
    let Some(summary) = &job.result else { return Markup::default() };
    let (tone, outcome) = verdict::ending(summary);
    // Only trouble is coloured, so that it stands out in the list.
    let trouble = matches!(tone, Tone::Caution | Tone::Bad);
    noted(
        html! { span class=[trouble.then(|| format!("toned {}", tone.class()))] { (words::capitalised(&outcome)) } },
        gist(summary),
    )
}

fn gist(summary: &ResultSummary) -> String {
    let Some(totals) = &summary.totals else {
        return match summary.frontier_size {
            0 => String::new(),
            size => format::counted(size, "efficient point"),
        };
    };
    let spares = format::counted(totals.stock, "spare");
    match totals.availability {
        Some(availability) => format!("{spares} · {} available", format::percent(availability)),
        None if totals.cost > 0.0 => {
            format!("{spares} · cost {}", format::round_money(totals.cost))
        }
        None => spares,
    }
}

fn labels(job: &Job) -> Markup {
    html! {
        @for (key, value) in &job.labels {
            @let label = format!("{key}={value}");
            a.label href=(links::jobs_with("label", &label)) { (label) } " "
        }
    }
}
