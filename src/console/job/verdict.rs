//! The head of a job's page: how it stands, how its search ended, and its totals.

use maud::{Markup, html};

use super::View;
use crate::api::v1::{JobState, ResultSummary};
use crate::console::layout::{Tone, figure};
use crate::console::{format, words};
use crate::report::{self, Decision, totals};
use crate::table::Cell;

fn verdict(tone: Tone, title: &str, details: Markup) -> Markup {
    html! { div.verdict.(tone.class()) { h2 { (title) } (details) } }
}

pub(super) fn without_result(view: &View) -> Markup {
    let job = &view.job;
    let (tone, title, cause) = match job.state() {
        JobState::Failed => (Tone::Bad, "The job failed", job.failure.as_str()),
        JobState::Cancelled => (Tone::Caution, "Cancelled", "It stopped before it had an answer."),
        _ => return progress(view),
    };
    html! { section.card #verdict { (verdict(tone, title, html! { p { (cause) } })) } }
}

fn progress(view: &View) -> Markup {
    let job = &view.job;
    let title = match job.state() {
        _ if job.cancel_requested => "Stopping",
        JobState::Queued => "Waiting for a worker",
        _ => "Working",
    };
    let counted = job.progress.as_ref().filter(|progress| progress.total > 0);
    let details = html! {
        p {
            @if let Some(progress) = &job.progress { span.phase { (progress.phase) } }
            @if let Some(progress) = counted {
                ": " (format::count(progress.done)) " of " (format::count(progress.total))
            }
        }
        progress aria-label="Progress" value=[counted.map(|progress| progress.done)]
            max=[counted.map(|progress| progress.total)] {}
        @if view.medium.is_served() {
            p.quiet #connection { "The result will appear here. Leaving does not stop the job." }
            @if !job.cancel_requested {
                form method="post" action={ (view.path()) "/cancel" } { button { "Stop, and keep the best so far" } }
            }
            noscript { p { "Without JavaScript, reload the page to follow the job." } }
        } @else {
            p.quiet { "The job had not finished when this report was saved." }
        }
    };
    html! { section.card #progress { (verdict(Tone::Busy, title, details)) } }
}

pub(super) fn card(view: &View, summary: &ResultSummary, decision: Option<&Decision>) -> Markup {
    let (tone, ending) = report::verdict::ending(summary);
    let grounds = html! {
        @for (label, value) in report::verdict::grounds(&view.job, summary).0 {
            @if let Cell::Text(text) = value { p { span.quiet { (label) ": " } (text) } }
        }
    };
    let figures = totals::leading(summary);
    html! {
        section.card #verdict {
            @if let Some(Decision { action, outcome, worst_site }) = decision {
                div.decision {
                    h2 { (action) }
                    p { (outcome) }
                    @if let Some((tone, words)) = worst_site {
                        p class=[(*tone != Tone::Plain).then(|| format!("toned {}", tone.class()))] { (words) }
                    }
                }
            }
            @if !figures.is_empty() {
                dl.figures {
                    @for it in figures { (figure(it.label, it.style.show(it.value), &it.note)) }
                }
            }
            (verdict(tone, &words::capitalised(&ending), grounds))
            @if !summary.warnings.is_empty() {
                div.notice #warnings {
                    strong { "Check the input" }
                    ul { @for warning in &summary.warnings { li { (warning.description) } } }
                }
            }
        }
    }
}
