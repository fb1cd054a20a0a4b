//! A plan's rows, with the names that the model keeps in its system.

use crate::api::v1;
use crate::model::{Figures, Pipeline, Plan, Purchase, ShopPlan, SitePlan, StockPoint, System};

pub(super) fn points<'a>(
    system: &'a System,
    plan: &'a Plan,
    service_target: Option<f64>,
) -> impl Iterator<Item = v1::PointPlan> + 'a {
    system.points().iter().zip(&plan.points).map(move |(point, plan)| {
        let (figures, (to_buy, surplus)) = (&plan.figures, change(point, &plan.figures));
        v1::PointPlan {
            item: point.item.clone(),
            site: point.site.clone(),
            stock: figures.stock,
            ready_rate: figures.ready_rate,
            fill_rate: figures.fill_rate,
            backorders: figures.backorders,
            on_hand: figures.on_hand,
            cost: figures.cost(),
            holding_cost: figures.holding_cost,
            shortage_cost: figures.shortage_cost,
            decided_by: v1::Decider::from(plan.decided_by).into(),
            cost_minimum_stock: plan.cost_minimum_stock,
            floor_stock: plan.floor_stock,
            pipeline: Some(plan.pipeline.into()),
            to_buy,
            surplus,
            service_target,
            curve: plan.curve.iter().map(curve_point).collect(),
            ..Default::default()
        }
    })
}

/// Units to buy, and units in surplus.
fn change(point: &StockPoint, planned: &Figures) -> (u32, u32) {
    let held = point.stock.unwrap_or(0);
    (planned.stock.saturating_sub(held), held.saturating_sub(planned.stock))
}

pub(crate) fn curve_point(figures: &Figures) -> v1::CurvePoint {
    v1::CurvePoint {
        stock: figures.stock,
        ready_rate: figures.ready_rate,
        fill_rate: figures.fill_rate,
        backorders: figures.backorders,
        on_hand: figures.on_hand,
        cost: figures.cost(),
    }
}

impl From<Pipeline> for v1::Pipeline {
    fn from(pipeline: Pipeline) -> Self {
        let Pipeline { shop, supplier, transit, parts } = pipeline;
        Self { shop, supplier, transit, parts }
    }
}

pub(super) fn utilisation(shop: &ShopPlan) -> Option<f64> {
    shop.channels.map(|channels| shop.busy_channels / f64::from(channels))
}

pub(super) fn shop(system: &System, shop: &ShopPlan, service_target: Option<f64>) -> v1::ShopPlan {
    let user = &system.points()[shop.point];
    v1::ShopPlan {
        site: user.site.clone(),
        shop: user.shop.clone(),
        item: if user.shop.is_empty() { user.item.clone() } else { String::new() },
        channels: shop.channels,
        channels_chosen: shop.channels_chosen,
        busy_channels: shop.busy_channels,
        utilisation: utilisation(shop),
        mean_wait: shop.mean_wait,
        extra_channel: shop.extra_channel.map(|saving| v1::ChannelSaving {
            cost: saving.cost,
            backorders: saving.backorders,
            stock: saving.stock,
        }),
        service_target,
        busy_channels_interval: None,
        mean_wait_interval: None,
    }
}

pub(super) fn site(system: &System, site: &SitePlan, service_target: Option<f64>) -> v1::SitePlan {
    v1::SitePlan {
        site: system.points()[site.point].site.clone(),
        fleet_size: site.fleet_size,
        availability: site.availability,
        backorders: site.backorders,
        service_target,
        availability_interval: None,
    }
}

pub(super) fn purchase(system: &System, buy: &Purchase) -> v1::Purchase {
    let point = &system.points()[buy.point];
    v1::Purchase {
        item: point.item.clone(),
        site: point.site.clone(),
        quantity: buy.quantity,
        investment: buy.investment,
        backorders_saved: buy.backorders_saved,
        benefit_per_money: buy.backorders_saved / buy.investment,
    }
}

pub(super) fn totals(system: &System, plan: &Plan) -> v1::Totals {
    let changes =
        system.points().iter().zip(&plan.points).map(|(point, plan)| change(point, &plan.figures));
    let (to_buy, surplus) = changes.fold((0, 0), |sums, (to_buy, surplus)| {
        (sums.0 + u64::from(to_buy), sums.1 + u64::from(surplus))
    });
    let totals = &plan.totals;
    v1::Totals {
        stock: totals.stock,
        backorders: totals.backorders,
        cost: totals.cost(),
        holding_cost: totals.holding_cost,
        shortage_cost: totals.shortage_cost,
        channel_cost: totals.channel_cost,
        shipment_cost: 0.0,
        investment: totals.investment,
        availability: totals.availability,
        to_buy,
        surplus,
    }
}
