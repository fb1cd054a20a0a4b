//! One job's page, served or saved.

pub(super) mod actions;
mod backtest;
mod curves;
pub(super) mod files;
mod frontier;
mod network;
mod plan;
mod provenance;
mod rows;
mod sections;
mod timeline;
mod trade_offs;
mod verdict;
pub(super) mod what_if;

use axum::extract::{Path, State};
use axum::response::{Html, IntoResponse};
use http::header;
use maud::{Markup, html};
use tonic::Status;

use super::layout::{Medium, Page, heading, state_badge};
use super::links::{self, Query};
use super::problem::Problem;
use super::{format, table, words};
use crate::api::Client;
use crate::api::v1::{GetRevisionRequest, Job, ResultSummary, Revision};
use crate::report::{Decision, totals};
use rows::Rows;

pub(super) async fn page(
    State(client): State<Client>,
    Path(id): Path<String>,
    query: Query,
) -> Result<Page, Problem> {
    Ok(View::open(&client, &id, query, Medium::Served).await?.page(&client).await?)
}

/// The curves alone. A job's page fetches this one, since curves can take a moment to compute.
pub(super) async fn curves_page(
    State(client): State<Client>,
    Path(id): Path<String>,
    query: Query,
) -> Result<Page, Problem> {
    let view = View::open(&client, &id, query, Medium::Served).await?;
    let curves = curves::draw(&client, &view, view.query.get("item")).await?;
    Ok(view.titled(curves))
}

pub(super) async fn download(
    State(client): State<Client>,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, Problem> {
    let report = report(&client, &id).await?;
    let attachment = format!("attachment; filename=\"rotable-{id}.html\"");
    Ok(([(header::CONTENT_DISPOSITION, attachment)], Html(report)))
}

pub(super) async fn report(client: &Client, id: &str) -> Result<String, Status> {
    let view = View::open(client, id, Query::default(), Medium::Saved).await?;
    Ok(view.page(client).await?.document(Medium::Saved))
}

/// A job, and how its reader wants to see it.
struct View {
    job: Job,
    revision: Revision,
    query: Query,
    medium: Medium,
}

impl View {
    async fn open(client: &Client, id: &str, query: Query, medium: Medium) -> Result<Self, Status> {
        let job = client.job(id).await?;
        let request =
            GetRevisionRequest { system_name: job.system_name.clone(), revision: job.revision };
        let revision = client.systems().get_revision(request).await?.into_inner().revision;
        Ok(Self { job, revision: revision.unwrap_or_default(), query, medium })
    }

    async fn page(&self, client: &Client) -> Result<Page, Status> {
        let result = match &self.job.result {
            Some(summary) if self.job.rows_removed => verdict::card(self, summary, None),
            Some(summary) => self.result(client, summary).await?,
            None => verdict::without_result(self),
        };
        Ok(self.titled(html! { (result) (provenance::card(self)) }))
    }

    async fn result(&self, client: &Client, summary: &ResultSummary) -> Result<Markup, Status> {
        let rows = Rows::read(client, self).await?;
        let decision = Decision::read(client, &self.job).await?;
        let frontier = frontier::card(client, self, summary).await?;
        let network = network::card(client, self, summary).await?;
        let plan = plan::card(client, self, &rows.points).await?;
        let curves = curves::card(client, self, summary, &rows.points.rows).await;
        Ok(html! {
            (verdict::card(self, summary, decision.as_ref()))
            (backtest::cards(self, summary))
            (timeline::cards(client, self, summary).await?)
            (table::card("simulation", &totals::simulated(summary), None, Markup::default()))
            (trade_offs::sweep(self, &summary.sweep))
            (frontier)
            (sections::service(self, &rows.service))
            (sections::sites(self, &rows.sites))
            (sections::moves(self, &rows.moves))
            (sections::orders(self, &rows.orders))
            (sections::purchases(self, &rows.purchases))
            (plan)
            (curves)
            (what_if::card(self))
            (network)
            (sections::shops(self, &summary.busiest_shops, &rows.shops))
        })
    }

    fn titled(&self, body: Markup) -> Page {
        let Self { job, revision, .. } = self;
        let goal = words::goal_title(job.goal.as_ref());
        let title = html! { bdi { (job.system_name) } " " (state_badge(job)) };
        let byline = format!(
            "{goal} · revision {} · {} at {}",
            job.revision,
            format::counted(revision.item_count, "item"),
            format::counted(revision.site_count, "site"),
        );
        let actions = html! {
            @if self.medium.is_served() && job.finish_time.is_some() {
                @if crate::report::verdict::has_rows(job) {
                    a.button.primary href={ (self.path()) "/files/plan.xlsx" } { "Download workbook" }
                    a.button href={ (self.path()) "/files/plan.csv" } { "CSV" }
                }
                a.button href=(links::comparison(&job.replay_of, &job.id)) { "Compare" }
                a.button href={ (self.path()) "/report" } { "Save report" }
            }
        };
        Page {
            title: format!("{}: {goal}", job.system_name),
            menu: links::HISTORY,
            main: html! { (heading(title, byline, actions)) (body) },
        }
    }

    fn path(&self) -> String {
        links::job(&self.job.id)
    }

    /// Leads to an item's rows, or with a site to that stock point's.
    fn link(&self, item: &str, site: &str) -> Markup {
        let name = if site.is_empty() { item } else { site };
        self.medium.link(&links::point(&self.job.id, item, site), name)
    }

    /// The rows and the order that the reader asked for.
    fn filter(&self) -> Query {
        let keep = |query: Query, name| query.with(name, self.query.get(name));
        ["item", "site", "search", "sort"].into_iter().fold(Query::default(), keep)
    }

    /// Finding one item's shops reads every shop, so in a large plan they are a link away.
    fn leaves_shops_out(&self) -> bool {
        let is_large = self.revision.stock_point_count > 50_000;
        is_large && self.query.has("item") && self.query.get("section") != "shops"
    }

    fn time_unit(&self) -> &str {
        if self.revision.time_unit.is_empty() { "unit of time" } else { &self.revision.time_unit }
    }
}
