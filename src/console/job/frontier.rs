//! The curve of service against money, with the plan and today's stock on it, and a point to pick.
//!
//! The curve and today's figures are jobs of their own, found by their system and revision.

use maud::{Markup, html};
use tonic::Status;

use super::View;
use super::what_if::stands_alone;
use crate::api::Client;
use crate::api::v1::goal::Kind;
use crate::api::v1::{
    Evaluate, Frontier, FrontierPoint, Goal, Job, JobState, ListJobsRequest, ListResultRequest,
    ResultFilter, ResultSummary, Section,
};
use crate::console::chart::{Mark, Plot, Series, Style};
use crate::console::format;
use crate::console::layout::{self, nothing};
use crate::console::table::Table;
use crate::report::curve::{self, Measure};
use crate::report::{rows, verdict};

const TITLE: &str = "What the money buys";
/// The most points that a frontier lists.
const WHOLE_FRONTIER: u32 = 10_000;
const PICKABLE_POINTS: usize = 300;
const LISTED_POINTS: usize = 15;
const JOBS_SEARCHED: u32 = 200;

/// The goals of the curve and of today's stock.
pub(in crate::console) fn kinds() -> [Kind; 2] {
    [Kind::Frontier(Frontier::default()), Kind::Evaluate(Evaluate::default())]
}

/// Another question about the same system as `job`.
pub(in crate::console) fn goal_beside(job: &Job, kind: Kind) -> Goal {
    let mut goal = job.goal.clone().unwrap_or_default();
    goal.kind = Some(kind);
    goal
}

/// The newest job for each of `kinds` that has its answer, or is on its way to one.
pub(in crate::console) async fn companions(
    client: &Client,
    job: &Job,
) -> Result<[Option<Job>; 2], Status> {
    let system_name = job.system_name.clone();
    let request = ListJobsRequest { system_name, page_size: JOBS_SEARCHED, ..Default::default() };
    let recent = client.jobs().list_jobs(request).await?.into_inner().jobs;
    let serves = |other: &&Job| {
        let has_answer = other.state() == JobState::Succeeded && verdict::has_rows(other);
        let is_finite = other.options.is_some_and(|options| options.finite_fleet);
        let is_whole = other.result.as_ref().is_none_or(|result| result.limit == 0);
        let is_usable = is_whole && !is_finite && (has_answer || other.finish_time.is_none());
        other.revision == job.revision && (is_usable || other.id == job.id)
    };
    Ok(kinds().map(|kind| {
        let goal = Some(goal_beside(job, kind));
        [job].into_iter().chain(&recent).filter(serves).find(|other| other.goal == goal).cloned()
    }))
}

fn place(job: &Job) -> Option<FrontierPoint> {
    curve::place(job.result.as_ref()?.totals.as_ref()?).filter(|place| place.investment > 0.0)
}

pub(super) async fn card(
    client: &Client,
    view: &View,
    summary: &ResultSummary,
) -> Result<Markup, Status> {
    let job = &view.job;
    let is_finite = job.options.is_some_and(|options| options.finite_fleet);
    let is_comparable = stands_alone(job) && !is_finite;
    if summary.frontier_size == 0 && (place(job).is_none() || !is_comparable) {
        return Ok(Markup::default());
    }
    let [curve, today] = companions(client, job).await?;
    let is_pending = [&curve, &today].into_iter().flatten().any(|it| it.finish_time.is_none());
    let body = match curve {
        Some(curve) if curve.finish_time.is_some() && !(is_pending && view.medium.is_served()) => {
            return drawn(client, view, &curve, today.as_ref()).await;
        }
        _ if !view.medium.is_served() => return Ok(Markup::default()),
        Some(_) => html! { p.nothing #pending role="status" { "Working out the curve…" } },
        None => html! {
            form method="post" action={ (view.path()) "/curve" } {
                (nothing(html! { button { "Draw the curve" } }))
            }
        },
    };
    Ok(layout::card("frontier", TITLE, "", body))
}

async fn drawn(
    client: &Client,
    view: &View,
    job: &Job,
    today: Option<&Job>,
) -> Result<Markup, Status> {
    let request = ListResultRequest {
        job_id: job.id.clone(),
        filter: Some(ResultFilter {
            sections: vec![Section::Frontier.into()],
            ..Default::default()
        }),
        page_size: WHOLE_FRONTIER,
        ..Default::default()
    };
    let page = client.results().list_result(request).await?.into_inner().page;
    let whole = page.unwrap_or_default().frontier;
    let plan = place(&view.job).filter(|_| today.is_none_or(|today| today.id != view.job.id));
    let today = today.and_then(place);
    let [same_money, same_service] = today.map_or([None; 2], |it| curve::better(&whole, &it));
    let named = [
        ("Same money", same_money),
        ("Same service", same_service),
        ("Today", today),
        ("This plan", plan),
    ];
    let places: Vec<_> = named.iter().filter_map(|(_, place)| *place).collect();
    let (points, measure) = (curve::stretch(&whole, &places), Measure::of(&whole));
    let marks = named.into_iter().zip((0..4).rev()).filter_map(|((name, place), ink)| {
        Some(Mark { name, ink, at: (place?.investment, measure.at(&place?)) })
    });
    let marks: Vec<_> = marks.collect();
    let plot = Plot {
        title: measure.name().to_owned(),
        x_name: "Investment",
        x_unit: Style::Sum,
        y_unit: measure.style(),
        series: vec![Series::new(
            measure.name(),
            points.iter().map(|it| (it.investment, measure.at(it))),
        )],
        choice: None,
    };
    let found = job.result.as_ref().map_or(0, |result| result.frontier_size);
    let body = html! {
        div.plots.curve {
            (plot.marked(&marks))
            @if let Some(today) = today { p #today { (curve::against_today(&whole, &today)) } }
        }
        @if view.medium.is_served() { (picker(view, &plot, &marks, points, plan.or(today))) }
        @if job.id == view.job.id {
            (Table::drawn(&rows::frontier(&rows::spread(points, LISTED_POINTS), found), None))
        }
    };
    let note = format!(
        "{}: no plan has both less investment and fewer backorders. Investment is the price of \
         all spares, today's included.",
        format::counted(found, "efficient point"),
    );
    Ok(layout::card("frontier", TITLE, &note, body))
}

/// The script moves among `data-points`. Without it, the budget can still be typed.
fn picker(
    view: &View,
    plot: &Plot,
    marks: &[Mark],
    points: &[FrontierPoint],
    near: Option<FrontierPoint>,
) -> Markup {
    let (measure, mut points) = (Measure::of(points), rows::spread(points, PICKABLE_POINTS));
    points.dedup();
    let shares = plot.shares(marks);
    let budget = |point: &FrontierPoint| ((point.investment * 100.0).ceil() / 100.0).to_string();
    let words = |it: &FrontierPoint| {
        format!("{} for {}", measure.words(it), format::round_money(it.investment))
    };
    let stops =
        points.iter().map(|it| (shares((it.investment, measure.at(it))), budget(it), words(it)));
    let stops = serde_json::to_string(&stops.collect::<Vec<_>>()).unwrap_or_default();
    let beyond =
        |near: FrontierPoint| points.partition_point(|it| it.investment <= near.investment);
    let start = near.map_or(points.len() / 2, |near| beyond(near).saturating_sub(1));
    html! {
        @if let Some(first) = points.get(start) {
            form.filters #picker method="post" action={ (view.path()) "/budget" } data-points=(stops) {
                label.slider {
                    span { "Pick a point, here or on the chart: " output { (words(first)) } }
                    input type="range" max=(points.len() - 1) value=(start);
                }
                label { "Budget" input type="number" name="budget" min="0" step="any" required value=(budget(first)); }
                div.actions { button.primary { "Plan for this point" } }
            }
        }
    }
}
