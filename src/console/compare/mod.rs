//! Two jobs side by side.

mod changes;

use axum::extract::State;
use maud::{Markup, html};

use super::job::get_job;
use super::layout::{Page, Tone, card, figure, heading, nothing};
use super::links::{self, Query};
use super::problem::Problem;
use super::table::Table;
use super::{format, words};
use crate::api::Client;
use crate::api::v1::{Comparison, Job, ListJobsRequest, Totals};
use changes::Differences;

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
                        (job.system_name) " · revision " (job.revision) " · " (words::goal(job.goal.as_ref()))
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
    let (before, after, differences) = tokio::try_join!(
        get_job(client, before),
        get_job(client, after),
        Differences::read(client, before, after),
    )?;
    let swap = html! { a.button href=(links::comparison(&after.id, &before.id)) { "Swap" } };
    Ok(html! {
        (heading("Compare jobs", "What differs in the question, the input and the answer.", swap))
        section.card #comparison {
            div.sides { (side("Before", &before)) (side("After", &after)) }
            (short_answer(&differences.comparison))
        }
        @if let (Some(before), Some(after)) = (totals(&before), totals(&after)) {
            (card("totals", "Totals", "", totals_table(before, after)))
        }
        (differences.cards(&before.id, &after.id))
    })
}

fn totals(job: &Job) -> Option<&Totals> {
    job.result.as_ref()?.totals.as_ref()
}

fn side(name: &str, job: &Job) -> Markup {
    html! {
        div {
            p.quiet { (name) }
            h2 { a href=(links::job(&job.id)) { (job.system_name) } " " (words::state_badge(job)) }
            p { (words::goal(job.goal.as_ref())) " · revision " (job.revision) }
            p.quiet { (format::time(job.create_time)) " by " (job.caller) }
        }
    }
}

fn short_answer(comparison: &Comparison) -> Markup {
    let parts = [
        ("Goal and options", comparison.same_request),
        ("Input", comparison.same_input),
        ("Result", comparison.same_result),
    ];
    html! {
        dl.figures {
            @for (name, same) in parts {
                @let (tone, word) =
                    if same { (Tone::Good, "Identical") } else { (Tone::Caution, "Different") };
                (figure(name, html! { span.toned.(tone.class()) { (word) } }, ""))
            }
        }
    }
}

struct Total {
    name: &'static str,
    before: f64,
    after: f64,
    format: fn(f64) -> String,
}

impl Total {
    fn change(&self) -> String {
        let change = self.after - self.before;
        let sign = if change > 0.0 { "+" } else { "−" };
        let size = (self.format)(change.abs()).replace('%', " points");
        if change == 0.0 { "none".to_owned() } else { format!("{sign}{size}") }
    }
}

fn totals_table(before: &Totals, after: &Totals) -> Markup {
    let total = |name, read: fn(&Totals) -> Option<f64>, format| {
        Some(Total { name, before: read(before)?, after: read(after)?, format })
    };
    let whole: fn(f64) -> String = |value| format::trimmed(value, 0);
    let rows = [
        total("Spares", |totals| Some(totals.stock as f64), whole),
        total("Investment", |totals| totals.investment, format::money),
        total("Availability", |totals| totals.availability, format::percent),
        total("Backorders", |totals| Some(totals.backorders), format::mean),
        total("Cost", |totals| Some(totals.cost), format::money),
    ];
    let rows: Vec<_> = rows.into_iter().flatten().collect();
    html! {
        (Table::new("Totals", &rows)
            .text("Total", |row| row.name)
            .number("Before", |row| (row.format)(row.before))
            .number("After", |row| (row.format)(row.after))
            .column("Change", "number stock", Total::change))
    }
}
