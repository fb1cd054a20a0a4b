//! The tables beside the plan: buys, sites and repair shops.

use maud::{Markup, html};

use super::View;
use super::rows::Listing;
use crate::api::v1::{Purchase, ShopPlan, SitePlan};
use crate::console::{chart, layout, table, words};
use crate::report::{Table, rows};

fn card<Row>(view: &View, listing: &Listing<Row>, rows: &Table) -> Markup {
    let link = |item: &str, site: &str| view.link(item, site);
    table::card(&listing.id, rows, Some(&link), listing.footer(view, None))
}

pub(super) fn purchases(view: &View, purchases: &Listing<Purchase>) -> Markup {
    let link = |item: &str, site: &str| view.link(item, site);
    let foot = html! {
        (purchases.footer(view, None))
        @if view.medium.is_served() {
            footer { a href={ (view.path()) "/files/purchases.csv" } { "Download the purchase list" } }
        }
    };
    table::card(&purchases.id, &rows::purchases(&purchases.rows), Some(&link), foot)
}

pub(super) fn sites(view: &View, sites: &Listing<SitePlan>) -> Markup {
    card(view, sites, &rows::sites(&view.job, &sites.rows))
}

pub(super) fn shops(view: &View, busiest: &[ShopPlan], shops: &Listing<ShopPlan>) -> Markup {
    // A table that holds every shop already shows the busiest.
    let ranks = !shops.is_whole() && view.filter().is_empty() && !busiest.is_empty();
    html! {
        @if ranks { (layout::card("busiest", "Busiest shops", "", ranking(busiest))) }
        (card(view, shops, &rows::shops(&shops.rows)))
        (table::card("savings", &rows::savings(&shops.rows), None, Markup::default()))
    }
}

fn ranking(shops: &[ShopPlan]) -> Markup {
    html! {
        dl.ranking {
            @for shop in shops {
                @if let Some(utilisation) = shop.utilisation {
                    @let name = if shop.shop.is_empty() { &shop.item } else { &shop.shop };
                    dt { (words::place(name, &shop.site)) }
                    dd { (chart::meter(utilisation)) }
                }
            }
        }
    }
}
