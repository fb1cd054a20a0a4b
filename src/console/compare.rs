//! Two jobs side by side.

use axum::extract::State;
use maud::{Markup, html};

use super::layout::{Page, Tone, figure, heading, nothing, state_badge};
use super::links::{self, Query};
use super::problem::Problem;
use super::{format, table, words};
use crate::api::Client;
use crate::api::v1::{CompareJobsRequest, Comparison, Job, ListJobsRequest};
use crate::report::changes::{Digest, divergence, sameness};
use crate::report::{Table, verdict};

const ROWS: usize = 10;
const MOST_READ: usize = 50_000;

pub(super) async fn page(State(client): State<Client>, query: Query) -> Result<Page, Problem> {
    let (before, after) = chosen_ids(&query)?;
    let body = if before.is_empty() || after.is_empty() {
        picker(&client, before, after).await?
    } else {
        comparison(&client, before, after).await?
    };
    Ok(Page { title: "Compare jobs".to_owned(), menu: links::COMPARE, main: body })
}

/// The ids of the jobs before and after, from the history's tick boxes or else by name.
fn chosen_ids(query: &Query) -> Result<(&str, &str), Problem> {
    match query.all("job").collect::<Vec<_>>()[..] {
        [] => Ok((query.get("before").trim(), query.get("after").trim())),
        [only] => Ok(("", only)),
        // Ids sort by age.
        [one, other] => Ok((one.min(other), one.max(other))),
        ref ticked => Err(Problem::invalid(format!("Tick two jobs, not {}.", ticked.len()))),
    }
}

async fn picker(client: &Client, before: &str, after: &str) -> Result<Markup, Problem> {
    let recent = client.jobs().list_jobs(ListJobsRequest::default()).await?.into_inner().jobs;
    Ok(html! {
        (heading("Compare jobs", "What differs in the question, the input and the answer.", ""))
        section.card {
            form.filters.ids action=(links::COMPARE) {
                @for (label, name, id) in [("Before", "before", before), ("After", "after", after)] {
                    label {
                        (label)
                        input type="text" name=(name) value=(id) list="recent" required
                            placeholder="A finished job’s id" autocomplete="off";
                    }
                }
                div.actions { button.primary { "Compare" } }
            }
            datalist #recent {
                @for job in recent.iter().filter(|job| job.finish_time.is_some()) {
                    option value=(job.id) {
                        (job.system_name) " · revision " (job.revision) " · " (words::goal_title(job.goal.as_ref()))
                    }
                }
            }
            (nothing(html! {
                "Give two ids, or tick two jobs in " a href=(links::HISTORY) { "the list" } "."
            }))
        }
    })
}

async fn comparison(client: &Client, before: &str, after: &str) -> Result<Markup, Problem> {
    let (before, after) = tokio::try_join!(client.job(before), client.job(after))?;
    if before.finish_time.is_none() || after.finish_time.is_none() {
        return Ok(html! {
            (heading("Compare jobs", "The comparison will appear once both have finished.", ""))
            section.card #pending { div.sides { (side("Before", &before)) (side("After", &after)) } }
        });
    }
    let request =
        CompareJobsRequest { before_job_id: before.id.clone(), after_job_id: after.id.clone() };
    let mut stream = client.audit().compare_jobs(request).await?.into_inner();
    let (mut digest, mut comparison, mut read) = (Digest::keeping(ROWS), Comparison::default(), 0);
    while read < MOST_READ
        && let Some(message) = stream.message().await?
    {
        comparison = message.comparison.unwrap_or(comparison);
        read += message.changes.len();
        message.changes.into_iter().for_each(|change| digest.add(change));
    }
    let is_unread = read >= MOST_READ;
    let tables = digest.tables(&before, &after);
    let swap = html! { a.button href=(links::comparison(&after.id, &before.id)) { "Swap" } };
    Ok(html! {
        (heading("Compare jobs", "What differs in the question, the input and the answer.", swap))
        section.card #comparison {
            div.sides { (side("Before", &before)) (side("After", &after)) }
            (short_answer(comparison))
            @if let Some(reason) = divergence(comparison) { p.notice { (reason) } }
        }
        @for table in &tables.leading { (part(table)) }
        @if !tables.details.is_empty() {
            details { summary { "Other figures that differ" } @for table in &tables.details { (part(table)) } }
        }
        @if tables.leaves_rows_out || is_unread {
            p.notice {
                @if is_unread {
                    "These jobs differ in too many rows to read here, so the tables after the totals \
                     cover only the first " (format::count(read as u64)) ". "
                }
                "For every difference, run "
                code { "rotable jobs compare " (before.id) " " (after.id) " --rows 0" }
            }
        }
    })
}

fn part(table: &Table) -> Markup {
    let name = table.title.split(':').next().unwrap_or_default().to_lowercase().replace(' ', "-");
    table::card(&format!("changed-{name}"), table, None, Markup::default())
}

fn side(name: &str, job: &Job) -> Markup {
    html! {
        div {
            p.quiet { (name) }
            h2 { a href=(links::job(&job.id)) { (job.system_name) } " " (state_badge(job)) }
            p { (words::goal_title(job.goal.as_ref())) " · revision " (job.revision) }
            @for change in job.overrides() { p { bdi { (change.to_string()) } } }
            @if let Some(shortfall) = job.finish_time.and(verdict::shortfall(job)) { p.toned.bad { (shortfall) } }
            p.quiet { (format::time(job.create_time)) " by " (job.caller) }
        }
    }
}

fn short_answer(comparison: Comparison) -> Markup {
    html! {
        dl.figures {
            @for (name, same) in sameness(comparison) {
                @let (tone, word) =
                    if same { (Tone::Good, "Identical") } else { (Tone::Plain, "Different") };
                (figure(name, html! { span.toned.(tone.class()) { (word) } }, ""))
            }
        }
    }
}
