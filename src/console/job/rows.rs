//! Reads one page of each kind of row, and links to the next.

use maud::{Markup, html};
use tonic::Status;

use super::View;
use crate::api::Client;
use crate::api::v1::{
    ListResultRequest, Move, Order, PointPlan, Purchase, ResultFilter, ResultPage, Section,
    ServicePlan, ShopPlan, SitePlan,
};
use crate::console::format;
use crate::console::layout::Medium;
use crate::console::links::PAGE_TOKEN;

/// Rows of each table at first sight, which keeps the charts below them within reach.
const GLANCE: u32 = 15;
/// Rows of a table once the reader filters or pages.
const PAGE: u32 = 100;
/// Rows of each table in a saved report.
const REPORT: u32 = 2000;

pub(super) struct Rows {
    pub(super) points: Listing<PointPlan>,
    pub(super) shops: Listing<ShopPlan>,
    pub(super) sites: Listing<SitePlan>,
    pub(super) purchases: Listing<Purchase>,
    pub(super) service: Listing<ServicePlan>,
    pub(super) moves: Listing<Move>,
    pub(super) orders: Listing<Order>,
}

impl Rows {
    pub(super) async fn read(client: &Client, view: &View) -> Result<Self, Status> {
        let (points, shops, sites, purchases, service, moves, orders) = tokio::try_join!(
            Listing::read(client, view, Section::Points, |page| page.points),
            Listing::read(client, view, Section::Shops, |page| page.shops),
            Listing::read(client, view, Section::Sites, |page| page.sites),
            Listing::read(client, view, Section::Purchases, |page| page.purchases),
            Listing::read(client, view, Section::Service, |page| page.service),
            Listing::read(client, view, Section::Moves, |page| page.moves),
            Listing::read(client, view, Section::Orders, |page| page.orders),
        )?;
        Ok(Self { points, shops, sites, purchases, service, moves, orders })
    }
}

/// One page of one section.
pub(super) struct Listing<Row> {
    pub(super) rows: Vec<Row>,
    /// Names the section in addresses, and is the id of its card.
    pub(super) id: String,
    /// Rows on the pages before this one.
    skipped: u64,
    next_page_token: String,
    /// The rows that match, where the service counted them.
    total: Option<u32>,
}

impl<Row> Listing<Row> {
    pub(super) async fn read(
        client: &Client,
        view: &View,
        section: Section,
        rows: fn(ResultPage) -> Vec<Row>,
    ) -> Result<Self, Status> {
        let id = section.as_str_name().trim_start_matches("SECTION_").to_lowercase();
        let paged = view.query.get("section") == id;
        let place = |name| if paged { view.query.get(name) } else { "" };
        if section == Section::Shops && view.leaves_shops_out() {
            let next_page_token = String::new();
            return Ok(Self { rows: Vec::new(), id, skipped: 0, next_page_token, total: None });
        }
        let page_size = match view.medium {
            Medium::Saved => REPORT,
            Medium::Served if paged => PAGE,
            Medium::Served if section == Section::Points && !view.filter().is_empty() => PAGE,
            Medium::Served => GLANCE,
        };
        let of_points =
            |name| if section == Section::Points { view.query.get(name) } else { "" }.to_owned();
        let request = ListResultRequest {
            job_id: view.job.id.clone(),
            filter: Some(ResultFilter {
                sections: vec![section.into()],
                item: view.query.get("item").to_owned(),
                site: view.query.get("site").to_owned(),
            }),
            page_size,
            page_token: place(PAGE_TOKEN).to_owned(),
            order_by: of_points("sort"),
            search: of_points("search"),
        };
        let response = client.results().list_result(request).await?.into_inner();
        Ok(Self {
            rows: rows(response.page.unwrap_or_default()),
            id,
            skipped: place("skipped").parse::<u32>().map_or(0, u64::from),
            next_page_token: response.next_page_token,
            total: response.total_size,
        })
    }

    /// Whether these are all the rows that match.
    pub(super) fn is_whole(&self) -> bool {
        self.skipped == 0 && self.next_page_token.is_empty()
    }

    /// Says which rows these are, out of `total` if that is known, and how to reach the rest.
    pub(super) fn footer(&self, view: &View, total: Option<u64>) -> Markup {
        if self.is_whole() {
            return Markup::default();
        }
        let shown = self.skipped + self.rows.len() as u64;
        let total = self.total.map(u64::from).or(total);
        let of_total = format::optional(total, |total| format!(" of {}", format::count(total)));
        let first = view.filter().with("section", &self.id);
        let next = first
            .clone()
            .with(PAGE_TOKEN, &self.next_page_token)
            .with("skipped", &shown.to_string());
        html! {
            @if view.medium.is_served() {
                footer {
                    p.quiet {
                        "Rows " (format::count(self.skipped + 1)) "–" (format::count(shown)) (of_total)
                    }
                    div.actions {
                        @if self.skipped > 0 {
                            a.button href={ (first.at(&view.path())) "#" (self.id) } { "First" }
                        }
                        @if !self.next_page_token.is_empty() {
                            a.button rel="next" href={ (next.at(&view.path())) "#" (self.id) } {
                                "Next"
                            }
                        }
                    }
                }
            } @else {
                p.notice {
                    "Cut short: this report holds the first " (format::count(shown)) (of_total)
                    " rows. The console and the API have them all."
                }
            }
        }
    }
}
