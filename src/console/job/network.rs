//! The supply network, with the load on each site's shops.

use std::collections::{BTreeMap, HashMap};

use maud::{Markup, html};
use tonic::Status;

use super::View;
use crate::api::Client;
use crate::api::v1::{
    ListResultRequest, ListStockPointsRequest, ResultFilter, ResultSummary, Section, ShopPlan,
    StockPoint,
};
use crate::console::layout::{self, name};
use crate::console::{chart, format};

const ROWS_READ: u32 = 2000;
const MOST_SITES: usize = 100;
const SHOPS_PER_SITE: usize = 3;

struct Network<'a> {
    /// The sites that each supplies. Those at the top stand under the empty name.
    supplied: BTreeMap<&'a str, Vec<&'a StockPoint>>,
    /// Each site's shops with limited channels, the busiest first.
    shops: HashMap<&'a str, Vec<&'a ShopPlan>>,
}

pub(super) async fn card(
    client: &Client,
    view: &View,
    summary: &ResultSummary,
) -> Result<Markup, Status> {
    let View { job, revision, .. } = view;
    if summary.totals.is_none() || !(2..=MOST_SITES).contains(&(revision.site_count as usize)) {
        return Ok(Markup::default());
    }
    let (system_name, page_size) = (job.system_name.clone(), ROWS_READ);
    let request = ListStockPointsRequest {
        system_name,
        revision: job.revision,
        page_size,
        ..Default::default()
    };
    let points = client.systems().list_stock_points(request).await?.into_inner().stock_points;
    let filter = Some(ResultFilter { sections: vec![Section::Shops.into()], ..Default::default() });
    let request =
        ListResultRequest { job_id: job.id.clone(), filter, page_size, ..Default::default() };
    let shops =
        client.results().list_result(request).await?.into_inner().page.unwrap_or_default().shops;

    let mut network = Network { supplied: BTreeMap::new(), shops: HashMap::new() };
    let (mut suppliers, mut differs) = (HashMap::<&str, &str>::new(), false);
    for point in &points {
        let Some(supplier) = suppliers.get(point.site.as_str()) else {
            suppliers.insert(&point.site, &point.supplier);
            network.supplied.entry(&point.supplier).or_default().push(point);
            continue;
        };
        differs |= *supplier != point.supplier;
    }
    if network.supplied.len() < 2 {
        return Ok(Markup::default());
    }
    let others = summary.busiest_shops.iter().filter(|shop| !shops.contains(shop));
    for shop in shops.iter().chain(others).filter(|shop| shop.utilisation.is_some()) {
        network.shops.entry(&shop.site).or_default().push(shop);
    }
    for shops in network.shops.values_mut() {
        shops.sort_by(|a, b| b.utilisation().total_cmp(&a.utilisation()));
    }
    let mut note = "Each site under its supplier, with the load on its busiest shops.".to_owned();
    if differs {
        note += " Some parts take other routes.";
    }
    if points.len() < revision.stock_point_count as usize {
        note +=
            &format!(" It is drawn from the first {} rows.", format::count(points.len() as u64));
    }
    Ok(layout::card(
        "network",
        "Supply network",
        &note,
        html! { div.network { (network.below(view, "")) } },
    ))
}

impl Network<'_> {
    /// Each site has one supplier here, so no walk from the top comes back to a site.
    fn below(&self, view: &View, supplier: &str) -> Markup {
        let Some(points) = self.supplied.get(supplier) else { return Markup::default() };
        html! {
            ul {
                @for point in points {
                    li { (self.site(view, point)) (self.below(view, &point.site)) }
                }
            }
        }
    }

    fn site(&self, view: &View, point: &StockPoint) -> Markup {
        let shops = self.shops.get(point.site.as_str()).map_or(&[][..], Vec::as_slice);
        html! {
            div.site {
                strong { (view.link("", &point.site)) }
                @if let Some(fleet) = point.fleet_size { small { (format::counted(fleet, "system")) } }
                @for shop in shops.iter().take(SHOPS_PER_SITE) {
                    small { (name(if shop.shop.is_empty() { &shop.item } else { &shop.shop })) }
                    (chart::meter(shop.utilisation()))
                }
            }
        }
    }
}
