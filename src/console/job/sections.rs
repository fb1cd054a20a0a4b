//! The tables beside the plan: buys, sites and repair shops.

use maud::{Markup, html};

use super::View;
use super::rows::Listing;
use super::simulation::estimate;
use crate::api::v1::{ChannelSaving, Purchase, ShopPlan, SitePlan};
use crate::console::layout::{self, name, noted};
use crate::console::table::Table;
use crate::console::{chart, format, links, words};

/// A section's card, or nothing if it has no rows.
fn card<Row>(view: &View, listing: &Listing<Row>, title: &str, note: &str, body: Markup) -> Markup {
    html! {
        @if !listing.rows.is_empty() {
            (layout::card(&listing.id, title, note, html! { (body) (listing.footer(view, None)) }))
        }
    }
}

pub(super) fn purchases(view: &View, purchases: &Listing<Purchase>) -> Markup {
    let table = Table::new("What to buy", &purchases.rows)
        .text("Item", |buy| name(&buy.item))
        .text("Site", |buy| {
            view.medium.link(&links::point(&view.job.id, &buy.item, &buy.site), &buy.site)
        })
        .column("Buy", "number stock", |buy| format::count(buy.quantity))
        .number("Investment", |buy| format::money(buy.investment))
        .number("Backorders saved", |buy| format::mean(buy.backorders_saved))
        .number("Price per backorder saved", |buy| {
            let price = Some(buy.benefit_per_money.recip()).filter(|price| price.is_finite());
            format::optional(price, format::money)
        });
    let note = "Against today’s stock, best value first.";
    card(view, purchases, "What to buy", note, html! { (table) })
}

pub(super) fn sites(view: &View, sites: &Listing<SitePlan>) -> Markup {
    let table = Table::new("Sites", &sites.rows)
        .text("Target", |site| format::optional(site.service_target, format::target))
        .text("Site", |site| {
            view.medium.link(&links::point(&view.job.id, "", &site.site), &site.site)
        })
        .number("Fleet", |site| format::count(site.fleet_size))
        .number("Backorders", |site| format::mean(site.backorders))
        .number("Availability", |site| {
            estimate(site.availability, site.availability_interval, format::percent)
        });
    let note = "The share of each fleet that waits for no spare, over all items.";
    card(view, sites, "Sites", note, html! { (table) })
}

pub(super) fn shops(view: &View, busiest: &[ShopPlan], shops: &Listing<ShopPlan>) -> Markup {
    let table = Table::new("Repair shops", &shops.rows)
        .text("Target", |shop| format::optional(shop.service_target, format::target))
        .text("Site", |shop| name(&shop.site))
        .text("Shop", |shop| name(&shop.shop))
        .text("Item", |shop| name(&shop.item))
        .number("Channels", channels)
        .column("Utilisation", "gauge wide", |shop| {
            shop.utilisation.map(chart::meter).unwrap_or_default()
        })
        .number("Busy channels", |shop| {
            estimate(shop.busy_channels, shop.busy_channels_interval, format::mean)
        })
        .number("Mean wait", |shop| estimate(shop.mean_wait, shop.mean_wait_interval, format::mean))
        .number("One more channel saves", |shop| {
            shop.extra_channel.as_ref().map(saving).unwrap_or_default()
        });
    // A table that holds every shop already shows the busiest.
    let ranks = !shops.is_whole() && view.filter().is_empty() && !busiest.is_empty();
    let note = format!("The wait is for a free channel, per repair (unit: {}).", view.time_unit());
    let note = if view.revision.time_unit.is_empty() { "" } else { &note };
    html! {
        @if ranks { (layout::card("busiest", "Busiest shops", "", ranking(busiest))) }
        (card(view, shops, "Repair shops", note, html! { (table) }))
    }
}

fn channels(shop: &ShopPlan) -> Markup {
    match shop.channels.map(format::count) {
        Some(channels) if shop.channels_chosen => noted(channels, "chosen"),
        Some(channels) => html! { (channels) },
        None => html! { span.quiet { "unlimited" } },
    }
}

fn saving(saving: &ChannelSaving) -> Markup {
    let units = format!(
        "backorders {}, spares {}",
        format::mean(saving.backorders),
        format::trimmed(saving.stock as f64, 0)
    );
    noted(format!("{} in cost", format::money(saving.cost)), units)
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
