//! Who asked what of which input, what answered, and where that is sealed.

use maud::{Markup, Render, html};

use super::View;
use crate::api::v1::goal::Kind;
use crate::api::v1::{Attempt, AttemptOutcome, Job, Simulate, Timeline};
use crate::console::table::Table;
use crate::console::{format, layout, links, words};

pub(super) fn card(view: &View) -> Markup {
    let body = html! {
        div.records {
            div { h3 { "Question" } dl { (question(view)) } }
            div { h3 { "Input" } dl { (input(view)) } }
            div { h3 { "Answer" } dl { (answer(&view.job)) } }
        }
        @if !view.job.attempts.is_empty() { (attempts(&view.job.attempts)) }
    };
    layout::card("provenance", "Provenance", "", body)
}

/// One line of the record, or nothing where the value is blank.
fn fact(name: &str, value: impl Render) -> Markup {
    let value = value.render();
    html! { @if !value.0.is_empty() { dt { (name) } dd { (value) } } }
}

fn verbatim(text: &str) -> Markup {
    html! { @if !text.is_empty() { code { (text) } } }
}

fn question(view: &View) -> Markup {
    let View { job, medium, .. } = view;
    let other_job =
        |id: &str| html! { @if !id.is_empty() { (medium.link(&links::job(id), verbatim(id))) } };
    let labels =
        html! { @for (key, value) in &job.labels { span.label { (key) "=" (value) } " " } };
    html! {
        (fact("Job", verbatim(&job.id)))
        (fact("Goal", words::goal_title(job.goal.as_ref())))
        @match job.goal.as_ref().and_then(|goal| goal.kind.as_ref()) {
            Some(Kind::Simulate(goal)) => {
                (fact("Plan from", other_job(&goal.plan_job_id)))
                (fact("Settings", simulation_settings(goal)))
            }
            Some(Kind::Timeline(goal)) => {
                (fact("Plan from", other_job(&goal.plan_job_id)))
                (fact("Profile", profile(goal)))
            }
            Some(Kind::LeastCost(goal)) => {
                @let targets = goal.sweep_ready_rates.iter().chain(&goal.sweep_fill_rates);
                (fact("Targets", listed(targets.map(|&target| Some(format::target(target))))))
            }
            _ => {}
        }
        (fact("Options", options(job)))
        (fact("Caller", medium.link(&links::jobs_with("caller", &job.caller), &job.caller)))
        (fact("Submitted", format::time(job.create_time)))
        (fact("Labels", labels))
        (fact("Request id", verbatim(&job.request_id)))
        (fact("Replay of", other_job(&job.replay_of)))
    }
}

fn listed(parts: impl IntoIterator<Item = Option<String>>) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn profile(goal: &Timeline) -> String {
    const SHOWN: usize = 20;
    let spans = goal.profile.iter().take(SHOWN).map(|span| {
        let site = if span.site.is_empty() { String::new() } else { format!(" at {}", span.site) };
        Some(format!("× {} until {}{site}", span.demand_factor, span.until))
    });
    listed(spans.chain([(goal.profile.len() > SHOWN).then(|| "…".to_owned())]))
}

fn simulation_settings(goal: &Simulate) -> String {
    listed([
        Some(format!("seed {}", goal.seed)),
        goal.precision.map(|precision| format!("precision {precision}")),
        goal.fleet_precision.map(|precision| format!("fleet precision {precision}")),
        goal.max_replications.map(|most| format!("at most {most} replications")),
        goal.horizon.map(|horizon| format!("horizon {horizon}")),
        goal.warm_up.map(|warm_up| format!("warm-up {warm_up}")),
    ])
}

fn options(job: &Job) -> String {
    let options = job.options.unwrap_or_default();
    let seconds =
        options.time_limit.map(|limit| limit.seconds as f64 + f64::from(limit.nanos) / 1e9);
    let set = listed([
        seconds.map(|seconds| format!("time limit {seconds} s")),
        options.from_stock.then(|| "new money alone".to_owned()),
        options.finite_fleet.then(|| "finite fleet".to_owned()),
        (options.curve_radius > 0).then(|| format!("curve radius {}", options.curve_radius)),
        options.cannibalise.then(|| "cannibalisation".to_owned()),
        options.channel_savings.then(|| "channel savings".to_owned()),
    ]);
    if set.is_empty() { "The defaults".to_owned() } else { set }
}

fn input(view: &View) -> Markup {
    let View { job, revision, medium, .. } = view;
    let system = html! {
        (medium.link(&links::jobs_with("system", &job.system_name), &job.system_name))
        @if revision.system_archived { " (archived)" }
    };
    html! {
        (fact("System", system))
        (fact("Revision", job.revision))
        (fact("Stock points", format::count(revision.stock_point_count)))
        (fact("Unit of time", &revision.time_unit))
        (fact("Stored by", &revision.caller))
        (fact("Stored", format::time(revision.create_time)))
        (fact("Input hash", verbatim(&job.input_hash)))
    }
}

fn answer(job: &Job) -> Markup {
    html! {
        (fact("State", words::state(job)))
        (fact("Finished", format::time(job.finish_time)))
        (fact("Solver", &job.solver_version))
        (fact("Result hash", verbatim(&job.result_hash)))
        @if job.audit_sequence > 0 { (fact("Audit record", format::count(job.audit_sequence))) }
        (fact("Audit hash", verbatim(&job.audit_hash)))
    }
}

fn attempts(attempts: &[Attempt]) -> Table<'_, Attempt> {
    Table::new("Attempts", attempts)
        .text("Attempt started", |attempt| format::time(attempt.start_time))
        .text("Worker", |attempt| verbatim(&attempt.worker))
        .text("Outcome", |attempt| match attempt.outcome() {
            AttemptOutcome::Unspecified => "Running",
            AttemptOutcome::Finished => "Finished",
            AttemptOutcome::Lost => "Lost: the worker died or stalled",
            AttemptOutcome::HandedBack => "Handed back at shutdown",
        })
        .number("Took", |attempt| format::elapsed(attempt.start_time, attempt.end_time))
}
