//! The plan: a row for each stock point.

use maud::{Markup, html};
use tonic::Status;

use super::View;
use super::rows::Listing;
use crate::api::Client;
use crate::api::v1::PointPlan;
use crate::console::layout::{self, field, nothing};
use crate::console::table::Table;
use crate::console::{chart, format};
use crate::report::{rows, suggestion};

const ORDERS: [(&str, &str); 10] = [
    ("", "The table's order"),
    ("item", "Item"),
    ("site", "Site"),
    ("stock desc", "Most stock"),
    ("to_buy desc", "Most to buy"),
    ("surplus desc", "Most surplus"),
    ("backorders desc", "Most backorders"),
    ("fill_rate", "Lowest fill rate"),
    ("ready_rate", "Lowest ready rate"),
    ("cost desc", "Highest cost"),
];
const NOTE: &str = "Ready is the share of time with no backorder, and fill the share of demands \
    met from the shelf.";

pub(super) async fn card(
    client: &Client,
    view: &View,
    points: &Listing<PointPlan>,
) -> Result<Markup, Status> {
    let filtered = !view.filter().is_empty();
    if points.rows.is_empty() && !filtered {
        return Ok(Markup::default());
    }
    let one_plan = points.rows.iter().all(|point| point.service_target.is_none());
    let total = (one_plan && !filtered).then_some(view.revision.stock_point_count.into());
    let (item, site) = (view.query.get("item"), view.query.get("site"));
    let advice = match points.rows.is_empty() && (item, site) != ("", "") {
        true => suggestion::for_point(client, &view.job.id, item, site).await?,
        false => String::new(),
    };
    let body = html! {
        @if view.medium.is_served() && (filtered || !points.is_whole()) { (filters(view)) }
        @if points.rows.is_empty() {
            (nothing(format!("No stock point matches. {advice}")))
        } @else {
            (Table::drawn(&rows::plan(&points.rows), Some(&|item, site| view.link(item, site)))
                .beside(&points.rows)
                .column("Pipeline", "gauge", pipeline))
            @if points.rows.iter().any(|point| point.pipeline.is_some()) {
                div.legend { "Pipeline, the mean units missing:" (chart::pipeline_key(None)) }
            }
            (points.footer(view, total))
        }
    };
    Ok(layout::card(&points.id, "Plan", NOTE, body))
}

fn filters(view: &View) -> Markup {
    let plan = view.path() + "#points";
    html! {
        form.filters action=(plan) role="search" {
            (field("Search", "search", view.query.get("search"), "Part of a name"))
            label {
                "Sort by"
                select name="sort" {
                    @for (value, words) in ORDERS {
                        option value=(value) selected[value == view.query.get("sort")] { (words) }
                    }
                }
            }
            (field("Item", "item", view.query.get("item"), "Any"))
            (field("Site", "site", view.query.get("site"), "Any"))
            div.actions {
                button.primary { "Filter" }
                @if !view.filter().is_empty() { a.button href=(plan) { "Clear" } }
            }
        }
    }
}

fn pipeline(point: &PointPlan) -> Markup {
    html! {
        @if let Some(pipeline) = &point.pipeline {
            span.meter {
                (chart::pipeline_bar(pipeline))
                span { (format::mean(chart::pipeline_total(pipeline))) }
            }
        }
    }
}
