//! A result's sections as tables. Scripts rely on these columns: add to the end, and rename none.
//!
//! Columns vary only with the goal (a sweep, a simulation) and the whole system, so every page of a result has the same.

use super::sheet::{Cell, Sheet};
use crate::api::v1;

/// One section of a page.
pub(crate) fn result_sheet(page: &v1::ResultPage, section: v1::Section) -> Sheet {
    match section {
        v1::Section::Unspecified | v1::Section::Points => points(&page.points),
        v1::Section::Shops => shops(&page.shops),
        v1::Section::Sites => sites(&page.sites),
        v1::Section::Purchases => purchases(&page.purchases),
        v1::Section::Frontier => frontier(&page.frontier),
        v1::Section::Service => service(&page.service),
        v1::Section::Moves => moves(&page.moves),
        v1::Section::Orders => orders(&page.orders),
        v1::Section::Timeline => timeline(&page.timeline),
        v1::Section::SiteTimeline => site_timeline(&page.site_timeline),
    }
}

/// Each point's figures at the stock levels around its plan.
pub(crate) fn curve_sheet(page: &v1::ResultPage) -> Sheet {
    let levels = page.points.iter().flat_map(|plan| plan.curve.iter().map(move |at| (plan, at)));
    let levels: Vec<_> = levels.collect();
    Columns::of(&levels)
        .add("item", |(plan, _)| plan.item.as_str())
        .add("site", |(plan, _)| plan.site.as_str())
        .add("stock", |(_, at)| at.stock)
        .add("ready_rate", |(_, at)| at.ready_rate)
        .add("fill_rate", |(_, at)| at.fill_rate)
        .add("backorders", |(_, at)| at.backorders)
        .add("on_hand", |(_, at)| at.on_hand)
        .add("cost", |(_, at)| at.cost)
        .add("planned_stock", |(plan, _)| plan.stock)
        .swept(|(plan, _)| plan.service_target)
        .sheet("Curves")
}

fn points(plans: &[v1::PointPlan]) -> Sheet {
    let simulated = plans.iter().any(|plan| plan.intervals.is_some());
    Columns::of(plans)
        .add("item", |plan| plan.item.as_str())
        .add("site", |plan| plan.site.as_str())
        .add("stock", |plan| plan.stock)
        .add("ready_rate", |plan| plan.ready_rate)
        .add("fill_rate", |plan| plan.fill_rate)
        .add("backorders", |plan| plan.backorders)
        .add("on_hand", |plan| plan.on_hand)
        .add("cost", |plan| plan.cost)
        .add("holding_cost", |plan| plan.holding_cost)
        .add("shortage_cost", |plan| plan.shortage_cost)
        .add("decided_by", |plan| decider(plan.decided_by()))
        .add("cost_minimum_stock", |plan| plan.cost_minimum_stock)
        .add("floor_stock", |plan| plan.floor_stock)
        .add("pipeline_shop", |plan| plan.pipeline.map(|pipeline| pipeline.shop))
        .add("pipeline_supplier", |plan| plan.pipeline.map(|pipeline| pipeline.supplier))
        .add("pipeline_transit", |plan| plan.pipeline.map(|pipeline| pipeline.transit))
        .add("to_buy", |plan| plan.to_buy)
        .add("surplus", |plan| plan.surplus)
        .swept(|plan| plan.service_target)
        .interval(simulated, "ready_rate", |plan| plan.intervals.as_ref()?.ready_rate)
        .interval(simulated, "fill_rate", |plan| plan.intervals.as_ref()?.fill_rate)
        .interval(simulated, "backorders", |plan| plan.intervals.as_ref()?.backorders)
        .interval(simulated, "on_hand", |plan| plan.intervals.as_ref()?.on_hand)
        .interval(simulated, "cost", |plan| plan.intervals.as_ref()?.cost)
        .only_if(plans.iter().any(|plan| plan.lateral_share.is_some()), |columns| {
            columns
                .add("pipeline_parts", |plan| plan.pipeline.map(|pipeline| pipeline.parts))
                .add("lateral_share", |plan| plan.lateral_share)
                .add("emergency_share", |plan| plan.emergency_share)
                .add("waiting_time", |plan| plan.waiting_time)
                .add("shipment_cost", |plan| plan.shipment_cost)
        })
        .sheet("Plan")
}

fn shops(shops: &[v1::ShopPlan]) -> Sheet {
    let simulated = shops.iter().any(|shop| shop.busy_channels_interval.is_some());
    Columns::of(shops)
        .add("site", |shop| shop.site.as_str())
        .add("shop", |shop| shop.shop.as_str())
        .add("item", |shop| shop.item.as_str())
        .add("channels", |shop| shop.channels)
        .add("channels_chosen", |shop| shop.channels_chosen)
        .add("busy_channels", |shop| shop.busy_channels)
        .add("utilisation", |shop| shop.utilisation)
        .add("mean_wait", |shop| shop.mean_wait)
        .add("extra_channel_cost_saved", |shop| shop.extra_channel.map(|saving| saving.cost))
        .add("extra_channel_backorders_saved", |shop| shop.extra_channel.map(|s| s.backorders))
        .add("extra_channel_stock_saved", |shop| shop.extra_channel.map(|saving| saving.stock))
        .swept(|shop| shop.service_target)
        .interval(simulated, "busy_channels", |shop| shop.busy_channels_interval)
        .interval(simulated, "mean_wait", |shop| shop.mean_wait_interval)
        .sheet("Shops")
}

fn sites(sites: &[v1::SitePlan]) -> Sheet {
    let simulated = sites.iter().any(|site| site.availability_interval.is_some());
    Columns::of(sites)
        .add("site", |site| site.site.as_str())
        .add("fleet_size", |site| site.fleet_size)
        .add("availability", |site| site.availability)
        .add("backorders", |site| site.backorders)
        .swept(|site| site.service_target)
        .interval(simulated, "availability", |site| site.availability_interval)
        .sheet("Sites")
}

fn purchases(purchases: &[v1::Purchase]) -> Sheet {
    Columns::of(purchases)
        .add("item", |buy| buy.item.as_str())
        .add("site", |buy| buy.site.as_str())
        .add("quantity", |buy| buy.quantity)
        .add("investment", |buy| buy.investment)
        .add("backorders_saved", |buy| buy.backorders_saved)
        .add("benefit_per_money", |buy| buy.benefit_per_money)
        .sheet("Purchases")
}

fn service(plans: &[v1::ServicePlan]) -> Sheet {
    let fill = |plan: &v1::ServicePlan| plan.fill_rate;
    let (wait, available) =
        (|plan: &v1::ServicePlan| plan.waiting_time, |plan: &v1::ServicePlan| plan.availability);
    Columns::of(plans)
        .add("site", |plan| plan.site.as_str())
        .add("group", |plan| plan.group.as_str())
        .add("fill_rate", move |plan| fill(plan).map(|it| it.reached))
        .add("waiting_time", move |plan| wait(plan).map(|it| it.reached))
        .add("availability", move |plan| available(plan).map(|it| it.reached))
        .add("min_fill_rate", move |plan| fill(plan)?.target)
        .add("max_waiting_time", move |plan| wait(plan)?.target)
        .add("min_availability", move |plan| available(plan)?.target)
        .add("fill_rate_point_cost", move |plan| fill(plan)?.cost_per_point)
        .add("waiting_time_point_cost", move |plan| wait(plan)?.cost_per_point)
        .add("availability_point_cost", move |plan| available(plan)?.cost_per_point)
        .add("service_target", |plan| plan.service_target)
        .sheet("Service")
}

fn moves(moves: &[v1::Move]) -> Sheet {
    Columns::of(moves)
        .add("item", |it| it.item.as_str())
        .add("from_site", |it| it.from_site.as_str())
        .add("to_site", |it| it.to_site.as_str())
        .add("quantity", |it| it.quantity)
        .add("cost", |it| it.cost)
        .sheet("Moves")
}

fn orders(orders: &[v1::Order]) -> Sheet {
    Columns::of(orders)
        .add("item", |order| order.item.as_str())
        .add("quantity", |order| order.quantity as f64)
        .add("investment", |order| order.investment)
        .sheet("Orders")
}

fn frontier(points: &[v1::FrontierPoint]) -> Sheet {
    Columns::of(points)
        .add("investment", |point| point.investment)
        .add("backorders", |point| point.backorders)
        .add("availability", |point| point.availability)
        .sheet("Frontier")
}

fn timeline(moments: &[v1::PointMoment]) -> Sheet {
    Columns::of(moments)
        .add("time", |moment| moment.time)
        .add("item", |moment| moment.item.as_str())
        .add("site", |moment| moment.site.as_str())
        .add("ready_rate", |moment| moment.ready_rate)
        .add("fill_rate", |moment| moment.fill_rate)
        .add("backorders", |moment| moment.backorders)
        .sheet("Timeline")
}

fn site_timeline(moments: &[v1::SiteMoment]) -> Sheet {
    Columns::of(moments)
        .add("time", |moment| moment.time)
        .add("site", |moment| moment.site.as_str())
        .add("availability", |moment| moment.availability)
        .add("fill_rate", |moment| moment.fill_rate)
        .add("backorders", |moment| moment.backorders)
        .sheet("Sites over time")
}

fn decider(decider: v1::Decider) -> &'static str {
    match decider {
        v1::Decider::Unspecified => "",
        v1::Decider::Cost => "cost",
        v1::Decider::ReadyRate => "ready_rate",
        v1::Decider::FillRate => "fill_rate",
        v1::Decider::MinStock => "min_stock",
        v1::Decider::MaxStock => "max_stock",
        v1::Decider::NoRequirement => "no_requirement",
        v1::Decider::Goal => "goal",
        v1::Decider::Given => "given",
    }
}

type Getter<'a, T> = Box<dyn Fn(&'a T) -> Cell + 'a>;

/// Keeps each header beside the code that fills its column.
struct Columns<'a, T> {
    records: &'a [T],
    headers: Vec<String>,
    getters: Vec<Getter<'a, T>>,
}

impl<'a, T> Columns<'a, T> {
    fn of(records: &'a [T]) -> Self {
        Self { records, headers: Vec::new(), getters: Vec::new() }
    }

    fn add<C: Into<Cell>>(mut self, header: &str, get: impl Fn(&'a T) -> C + 'a) -> Self {
        self.headers.push(header.to_owned());
        self.getters.push(Box::new(move |record| get(record).into()));
        self
    }

    fn only_if(self, applies: bool, add: impl FnOnce(Self) -> Self) -> Self {
        if applies { add(self) } else { self }
    }

    fn swept(self, target: fn(&T) -> Option<f64>) -> Self {
        let is_sweep = self.records.iter().any(|record| target(record).is_some());
        if is_sweep { self.add("service_target", target) } else { self }
    }

    fn interval(self, simulated: bool, name: &str, get: fn(&T) -> Option<v1::Interval>) -> Self {
        if !simulated {
            return self;
        }
        self.add(&format!("{name}_low"), move |record| Some(get(record)?.low))
            .add(&format!("{name}_high"), move |record| Some(get(record)?.high))
            .add(&format!("{name}_solver"), move |record| get(record)?.solver)
    }

    fn sheet(self, name: &str) -> Sheet {
        let row = |record| self.getters.iter().map(|get| get(record)).collect();
        Sheet {
            name: name.into(),
            rows: self.records.iter().map(row).collect(),
            headers: self.headers,
        }
    }
}
