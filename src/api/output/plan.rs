//! A plan's rows, with the names that the model keeps in its system.

use crate::api::v1;
use crate::model::{
    Figures, Move, Order, Pipeline, Plan, PointPlan, Purchase, Service, ServicePlan, ServiceScope,
    ShopPlan, SitePlan, Supply, System,
};

pub(super) fn points<'a>(
    system: &'a System,
    plan: &'a Plan,
    service_target: Option<f64>,
) -> impl Iterator<Item = v1::PointPlan> + 'a {
    let rows = system.points().iter().zip(&plan.points).zip(changes(system, plan));
    rows.enumerate().map(move |(row, ((point, plan), Change { to_buy, surplus, moved }))| {
        let shares = supply(system, row, plan);
        let figures = &plan.figures;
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
            moved,
            service_target,
            curve: plan.curve.iter().map(curve_point).collect(),
            lateral_share: shares.map(|supply| supply.lateral_share),
            emergency_share: shares.map(|supply| supply.emergency_share),
            waiting_time: shares
                .filter(|_| point.failure_rate > 0.0)
                .map(|supply| supply.waiting_time),
            shipment_cost: figures.shipment_cost,
            ..Default::default()
        }
    })
}

/// Set at every point of a system with sub-assemblies, a pool or emergency supply, and at no other.
pub(super) fn supply(system: &System, row: usize, plan: &PointPlan) -> Option<Supply> {
    // Little's law.
    let waiting_time = plan.figures.backorders / system.node(row).demand;
    plan.supply.or(system.has_links().then_some(Supply { waiting_time, ..Supply::default() }))
}

/// How a point gets from today's stock to the plan's.
struct Change {
    to_buy: u32,
    surplus: u32,
    moved: i32,
}

fn changes<'a>(system: &'a System, plan: &'a Plan) -> impl Iterator<Item = Change> + 'a {
    let mut moved = vec![0; if plan.moves.is_empty() { 0 } else { plan.points.len() }];
    for &Move { from, to, quantity, .. } in &plan.moves {
        moved[from] -= quantity.cast_signed();
        moved[to] += quantity.cast_signed();
    }
    system.points().iter().zip(&plan.points).enumerate().map(move |(row, (point, plan))| {
        let moved = moved.get(row).copied().unwrap_or(0);
        let (held, planned) =
            (point.stock.unwrap_or(0).saturating_add_signed(moved), plan.figures.stock);
        Change {
            to_buy: planned.saturating_sub(held),
            surplus: held.saturating_sub(planned),
            moved,
        }
    })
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

pub(super) fn service(
    system: &System,
    plan: &ServicePlan,
    service_target: Option<f64>,
) -> v1::ServicePlan {
    let (site, group) = match plan.scope {
        ServiceScope::Fleet => Default::default(),
        ServiceScope::Site(row) => (system.points()[row].site.clone(), String::new()),
        ServiceScope::Group(row) => (String::new(), system.points()[row].group.clone()),
    };
    let figure = |of: fn(Service) -> Option<f64>| {
        Some(v1::ServiceFigure {
            reached: of(plan.reached)?,
            target: of(plan.target),
            cost_per_point: of(plan.cost_per_point),
        })
    };
    v1::ServicePlan {
        site,
        group,
        fill_rate: figure(|service| service.fill_rate),
        waiting_time: figure(|service| service.waiting_time),
        availability: figure(|service| service.availability),
        service_target,
    }
}

pub(super) fn moved(system: &System, moved: &Move) -> v1::Move {
    let (from, to) = (&system.points()[moved.from], &system.points()[moved.to]);
    v1::Move {
        item: to.item.clone(),
        from_site: from.site.clone(),
        to_site: to.site.clone(),
        quantity: moved.quantity,
        cost: moved.cost,
    }
}

pub(super) fn order(system: &System, order: &Order) -> v1::Order {
    v1::Order {
        item: system.points()[order.point].item.clone(),
        quantity: order.quantity,
        investment: order.investment,
    }
}

pub(super) fn totals(system: &System, plan: &Plan) -> v1::Totals {
    let (to_buy, surplus) = changes(system, plan).fold((0, 0), |sums, change| {
        (sums.0 + u64::from(change.to_buy), sums.1 + u64::from(change.surplus))
    });
    let totals = &plan.totals;
    v1::Totals {
        stock: totals.stock,
        backorders: totals.backorders,
        cost: totals.cost(),
        holding_cost: totals.holding_cost,
        shortage_cost: totals.shortage_cost,
        channel_cost: totals.channel_cost,
        shipment_cost: totals.shipment_cost,
        investment: totals.investment,
        availability: totals.availability,
        to_buy,
        surplus,
        fill_rate: totals.fill_rate,
        waiting_time: totals.waiting_time,
        new_money: totals.new_money,
        to_move: plan.moves.iter().map(|moved| u64::from(moved.quantity)).sum(),
    }
}
