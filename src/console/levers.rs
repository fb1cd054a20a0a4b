//! What would help most: the plan made again with each of a few likely improvements.

use std::collections::BTreeMap;

use axum::extract::{Path, State};
use axum::response::Redirect;
use maud::html;
use tonic::Status;

use super::format::{Style, growth};
use super::job::what_if::stands_alone;
use super::layout::{Page, heading, noted};
use super::problem::Problem;
use super::table::Table;
use super::{links, words};
use crate::api::Client;
use crate::api::v1::goal::Kind;
use crate::api::v1::r#override::Change;
use crate::api::v1::*;

/// Each scenario is a whole solve, and the rows must fit one page.
const MOST_ROWS: u32 = 10_000;
const OF_EACH_KIND: usize = 5;
const A_FIFTH_LESS: Change = Change::Scale(0.8);

pub(super) fn can_rank(job: &Job, revision: &Revision) -> bool {
    let optimises = !matches!(words::goal_kind(job), Some(Kind::Evaluate(_)));
    optimises && stands_alone(job) && revision.stock_point_count <= MOST_ROWS
}

pub(super) async fn start(
    State(client): State<Client>,
    Path(id): Path<String>,
) -> Result<Redirect, Problem> {
    let job = client.job(&id).await?;
    let as_planned = Scenario { name: "As planned".to_owned(), overrides: Vec::new() };
    let levers = [shops(&job), parts(&client, &job).await?].concat();
    // Long names are cut, and may then be the same.
    let levers: BTreeMap<_, _> = levers.into_iter().map(|it| (it.name.clone(), it)).collect();
    let request = SubmitBatchRequest {
        scenarios: [as_planned].into_iter().chain(levers.into_values()).collect(),
        request_id: format!("levers of {}", job.id),
        system_name: job.system_name,
        revision: job.revision,
        goal: job.goal,
        options: job.options,
        ..Default::default()
    };
    let batch = client.batches().submit_batch(request).await?.into_inner().batch;
    Ok(Redirect::to(&format!("/console/levers/{}", batch.unwrap_or_default().id)))
}

fn scenario(mut name: String, field: &str, change: Change, place: Override) -> Scenario {
    name.truncate(name.floor_char_boundary(100));
    Scenario {
        name,
        overrides: vec![Override { field: field.to_owned(), change: Some(change), ..place }],
    }
}

fn shops(job: &Job) -> Vec<Scenario> {
    let busiest = job.result.iter().flat_map(|result| &result.busiest_shops);
    let fixed = busiest.filter(|shop| shop.channels.is_some() && !shop.channels_chosen);
    let one_more = |ShopPlan { site, shop, item, .. }: &ShopPlan| {
        let name = format!(
            "One more channel: {}",
            words::place(if shop.is_empty() { item } else { shop }, site)
        );
        let place = Override {
            site: site.clone(),
            shop: shop.clone(),
            item: item.clone(),
            ..Default::default()
        };
        scenario(name, "channels", Change::Add(1.0), place)
    };
    fixed.take(OF_EACH_KIND).map(one_more).collect()
}

/// Fewer failures and quicker repairs, for the parts whose planned stock is worth most.
async fn parts(client: &Client, job: &Job) -> Result<Vec<Scenario>, Status> {
    let (system_name, page_size) = (job.system_name.clone(), MOST_ROWS);
    let request = ListStockPointsRequest {
        system_name,
        revision: job.revision,
        page_size,
        ..Default::default()
    };
    let points = client.systems().list_stock_points(request).await?.into_inner().stock_points;
    let filter =
        Some(ResultFilter { sections: vec![Section::Points.into()], ..Default::default() });
    let request =
        ListResultRequest { job_id: job.id.clone(), filter, page_size, ..Default::default() };
    let plans =
        client.results().list_result(request).await?.into_inner().page.unwrap_or_default().points;

    let mut items = BTreeMap::<&str, (f64, bool)>::new();
    for (point, plan) in points.iter().zip(&plans) {
        let (worth, is_repaired) = items.entry(&point.item).or_default();
        *worth += point.unit_price.map_or(plan.cost, |price| price * f64::from(plan.stock));
        *is_repaired |= point.repair_time.or(point.repair_rate).is_some();
    }
    let mut items = Vec::from_iter(items);
    items.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
    let levers = items.into_iter().take(OF_EACH_KIND).flat_map(|(item, (_, is_repaired))| {
        let lever = |what: &str, field| {
            let name = if item.is_empty() { what.to_owned() } else { format!("{what}: {item}") };
            scenario(
                name,
                field,
                A_FIFTH_LESS,
                Override { item: item.to_owned(), ..Default::default() },
            )
        };
        [
            Some(lever("20% fewer failures", "failure_rate")),
            is_repaired.then(|| lever("Repairs in 20% less time", "repair_time")),
        ]
    });
    Ok(levers.flatten().collect())
}

/// What the goal makes least: its name, its style and its value.
type Objective = (&'static str, Style, fn(&Totals) -> f64);

fn objective(job: &Job) -> Objective {
    match words::goal_kind(job) {
        Some(Kind::LeastCost(_)) | None => ("Cost", Style::Sum, |totals| totals.cost),
        Some(Kind::Budget(_)) => ("Backorders", Style::Mean, |totals| totals.backorders),
        Some(_) if job.options.is_some_and(|options| options.from_stock) => {
            ("To spend", Style::Sum, Totals::new_money)
        }
        Some(_) => ("Investment", Style::Sum, Totals::investment),
    }
}

pub(super) async fn page(
    State(client): State<Client>,
    Path(batch_id): Path<String>,
) -> Result<Page, Problem> {
    let request = GetBatchRequest { batch_id, wait: None };
    let batch = client.batches().get_batch(request).await?.into_inner().batch.unwrap_or_default();
    let base = client.job(&batch.id).await?;
    let (name, style, figure) = objective(&base);
    let value = |outcome: &ScenarioOutcome| outcome.totals.as_ref().map(figure);
    let as_planned = batch.scenarios.first().and_then(value);
    let mut levers: Vec<_> = batch.scenarios.iter().skip(1).collect();
    levers.sort_by(|a, b| value(a).unwrap_or(f64::MAX).total_cmp(&value(b).unwrap_or(f64::MAX)));
    let table = Table::new("What would help most", &levers)
        .text("Improvement", |it| {
            noted(
                html! { a href=(links::comparison(&base.id, &it.job_id)) { (it.name) } },
                &it.explanation,
            )
        })
        .number(name, |it| value(it).map(|value| style.show(value)).unwrap_or_default())
        .column("Change", "number stock", |it| {
            html! { @if let Some((before, after)) = as_planned.zip(value(it)) {
                (noted(style.change(before, after), growth(before, after)))
            } }
        });
    let byline = format!(
        "{}: {}. The busiest shops and the dearest parts, each improved alone and planned again.",
        base.system_name,
        words::goal_title(base.goal.as_ref()),
    );
    let main = html! {
        (heading("What would help most", byline, ""))
        section.card #levers {
            @if batch.unfinished_count > 0 {
                p.nothing #pending role="status" { (batch.unfinished_count) " of " (batch.scenarios.len()) " plans to go…" }
            } @else {
                (table)
            }
        }
    };
    Ok(Page { title: "What would help most".to_owned(), menu: links::HISTORY, main })
}
