//! What was recommended for one item at one site, over time.

use axum::extract::State;
use maud::{Markup, html};

use super::layout::{Page, field, heading, noted, nothing};
use super::links::{self, PAGE_TOKEN, Query, RECOMMENDATIONS};
use super::problem::Problem;
use super::table::Table;
use super::{format, words};
use crate::api::Client;
use crate::api::v1::{ListRecommendationsRequest, PointPlan, Recommendation};

pub(super) async fn page(State(client): State<Client>, query: Query) -> Result<Page, Problem> {
    let answer = if query.get("site").is_empty() {
        nothing("Name a site, and an item unless the system has only the unnamed one.")
    } else {
        answer(&client, &query).await?
    };
    let byline = "The stock that each job planned for one item at one site, newest first.";
    let main = html! {
        (heading("Recommendations", byline, ""))
        section.card {
            form.filters action=(RECOMMENDATIONS) role="search" {
                (field("Item", "item", query.get("item"), "The unnamed item"))
                (field("Site", "site", query.get("site"), "Required"))
                (field("System", "system", query.get("system"), "Any"))
                div.actions { button.primary { "Look up" } }
            }
            (answer)
        }
    };
    Ok(Page { title: "Recommendations".to_owned(), menu: RECOMMENDATIONS, main })
}

async fn answer(client: &Client, query: &Query) -> Result<Markup, Problem> {
    let request = ListRecommendationsRequest {
        item: query.get("item").to_owned(),
        site: query.get("site").to_owned(),
        system_name: query.get("system").to_owned(),
        page_token: query.get(PAGE_TOKEN).to_owned(),
        ..Default::default()
    };
    let place = words::place(&request.item, &request.site);
    let list = client.audit().list_recommendations(request).await?.into_inner();
    let rows: Vec<_> =
        list.recommendations.iter().filter_map(|job| Some((job, job.plan.as_ref()?))).collect();
    let pager = query.pager(RECOMMENDATIONS, &list.next_page_token);
    Ok(html! {
        @if !rows.is_empty() {
            (table(&rows))
        } @else if pager.0.is_empty() {
            (nothing(format!("No job has recommended stock for {place}. Names are case-sensitive.")))
        } @else {
            (nothing(format!("None of the jobs on this page recommended stock for {place}.")))
        }
        @if !pager.0.is_empty() { footer { div.actions { (pager) } } }
    })
}

type Row<'a> = (&'a Recommendation, &'a PointPlan);

fn table<'a>(rows: &'a [Row<'a>]) -> Table<'a, Row<'a>> {
    Table::new("Recommendations", rows)
        .text("Job", |(job, plan)| {
            let point = links::point(&job.job_id, &plan.item, &plan.site);
            let name = html! { a href=(point) { (job.system_name) } };
            noted(
                name,
                format!("{} · revision {}", words::goal_title(job.goal.as_ref()), job.revision),
            )
        })
        .column("Stock", "number stock", |(_, plan)| format::count(plan.stock))
        .text("Decided by", |(_, plan)| words::decider(plan))
        .number("Ready rate", |(_, plan)| format::percent(plan.ready_rate))
        .number("Fill rate", |(_, plan)| format::percent(plan.fill_rate))
        .number("Backorders", |(_, plan)| format::mean(plan.backorders))
        .number("Cost", |(_, plan)| format::money(plan.cost))
        .text("Finished", |(job, _)| {
            noted(format::time(job.finish_time), format!("by {}", job.caller))
        })
}
