//! The tables beside the plan: buys, sites and repair shops.

use maud::{Markup, html};

use super::View;
use super::rows::Listing;
use crate::api::v1::{Move, Order, Purchase, ServicePlan, ShopPlan, SitePlan};
use crate::console::{chart, layout, table, words};
use crate::report::{Table, rows};

pub(super) fn card<Row>(view: &View, listing: &Listing<Row>, rows: &Table) -> Markup {
    let link = |item: &str, site: &str| view.link(item, site);
    table::card(&listing.id, rows, Some(&link), listing.footer(view, None))
}

/// A list to act on, with a link to all of it as a file.
fn list<Row>(view: &View, listing: &Listing<Row>, rows: &Table, what: &str) -> Markup {
    let link = |item: &str, site: &str| view.link(item, site);
    let foot = html! {
        (listing.footer(view, None))
        @if view.medium.is_served() {
            footer { a href={ (view.path()) "/files/" (listing.id) ".csv" } { "Download the " (what) } }
        }
    };
    table::card(&listing.id, rows, Some(&link), foot)
}

pub(super) fn purchases(view: &View, purchases: &Listing<Purchase>) -> Markup {
    list(view, purchases, &rows::purchases(&purchases.rows), "purchase list")
}

pub(super) fn service(view: &View, service: &Listing<ServicePlan>) -> Markup {
    html! {
        (table::card("targets", &rows::targets(&service.rows), None, Markup::default()))
        (card(view, service, &rows::service(&service.rows)))
    }
}

pub(super) fn moves(view: &View, moves: &Listing<Move>) -> Markup {
    list(view, moves, &rows::moves(&moves.rows), "moves")
}

pub(super) fn orders(view: &View, orders: &Listing<Order>) -> Markup {
    list(view, orders, &rows::orders(&orders.rows), "orders")
}

pub(super) fn sites(view: &View, sites: &Listing<SitePlan>) -> Markup {
    card(view, sites, &rows::sites(&view.job, &sites.rows))
}

pub(super) fn shops(view: &View, busiest: &[ShopPlan], shops: &Listing<ShopPlan>) -> Markup {
    // A table that holds every shop already shows the busiest.
    let ranks = !shops.is_whole() && view.filter().is_empty() && !busiest.is_empty();
    html! {
        @if ranks { (layout::card("busiest", "Busiest shops", "", ranking(busiest))) }
        @if view.leaves_shops_out() {
            @let address = view.filter().with("section", &shops.id).at(&view.path()) + "#shops";
            section.card { (layout::nothing(html! { a href=(address) { "Show this item's shops" } })) }
        }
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
