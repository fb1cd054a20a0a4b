//! The readable columns of each kind of row, the most needed first.

use super::format::{self, Style, count, mean, money, percent, target};
use super::{Role, Table, Tone, Value, why, words};
use crate::api::v1::goal::Kind;
use crate::api::v1::{
    FrontierPoint, Interval, Job, Move, Order, PointIntervals, PointPlan, Purchase, ServiceFigure,
    ServicePlan, ShopPlan, SitePlan, SweepStep,
};

fn place(point: &PointPlan) -> (&str, &str) {
    (&point.item, &point.site)
}

pub(crate) fn plan(points: &[PointPlan]) -> Table {
    let has_costs = points.iter().any(|point| point.cost > 0.0);
    let lends = points.iter().any(|point| point.lateral_share() > 0.0);
    let rushes = points.iter().any(|point| point.emergency_share() > 0.0);
    let has_stock_today =
        points.iter().any(|point| point.to_buy != point.stock || point.surplus > 0);
    let change = |units| (has_stock_today && units > 0).then(|| count(units));
    let figure =
        |point: &PointPlan, value, pick: fn(&PointIntervals) -> Option<Interval>, style| {
            Value::estimated(value, point.intervals.as_deref().and_then(pick), style)
        };
    Table::of(points)
        .add("Target", Role::Key, |point| point.service_target.map(target))
        .place(place)
        .add("Stock", Role::Answer, |point| count(point.stock))
        .figure("Ready", |it| figure(it, it.ready_rate, |all| all.ready_rate, Style::Share))
        .figure("Fill", |it| figure(it, it.fill_rate, |all| all.fill_rate, Style::Share))
        .figure("Lateral", |it| {
            it.lateral_share
                .filter(|_| lends)
                .map(|share| figure(it, share, |all| all.lateral_share, Style::Share))
        })
        .figure("Emergency", |it| {
            it.emergency_share
                .filter(|_| rushes)
                .map(|share| figure(it, share, |all| all.emergency_share, Style::Share))
        })
        .figure("Wait", |it| {
            it.waiting_time.map(|time| figure(it, time, |all| all.waiting_time, Style::Mean))
        })
        .figure("Demanded", |point| point.backtest.as_ref().map(|it| count(it.demanded)))
        .figure("Filled", |point| point.backtest.as_ref().map(|it| format::trimmed(it.filled, 0)))
        .figure("Backorders", |it| figure(it, it.backorders, |all| all.backorders, Style::Mean))
        .figure("Cost", |it| has_costs.then(|| figure(it, it.cost, |all| all.cost, Style::Money)))
        .text("Decided by", |point| Value {
            explanation: why::reason(point),
            ..words::decider(point).into()
        })
        .figure("Move", |point| (point.moved != 0).then(|| format!("{:+}", point.moved)))
        .figure("Buy", |point| change(point.to_buy))
        .figure("Surplus", |point| change(point.surplus))
        .figure("On hand", |point| mean(point.on_hand))
        .titled("Plan", "")
}

/// What lies behind each stock level.
pub(crate) fn reasons(points: &[PointPlan]) -> Table {
    let has_levels = points.iter().any(|it| it.cost_minimum_stock.or(it.floor_stock).is_some());
    let title = match has_levels {
        true => "Stock that cost or the floors ask for, and mean units missing (the pipeline)",
        false => "Mean units missing (the pipeline)",
    };
    Table::of(points)
        .add("Target", Role::Key, |point| point.service_target.map(target))
        .place(place)
        .figure("Cheapest", |point| point.cost_minimum_stock.map(count))
        .figure("Floor", |point| point.floor_stock.map(count))
        .figure("In shop", |point| point.pipeline.map(|units| mean(units.shop)))
        .figure("Awaiting parts", |point| {
            point.pipeline.filter(|it| it.parts > 0.0).map(|it| mean(it.parts))
        })
        .figure("At supplier", |point| point.pipeline.map(|units| mean(units.supplier)))
        .figure("In transit", |point| point.pipeline.map(|units| mean(units.transit)))
        .titled(title, "")
}

/// Each point at the stock levels around its plan.
pub(crate) fn curves(points: &[PointPlan]) -> Table {
    let levels: Vec<_> =
        points.iter().flat_map(|point| point.curve.iter().map(move |at| (point, at))).collect();
    let has_costs = levels.iter().any(|(_, at)| at.cost > 0.0);
    Table::of(&levels)
        .add("Target", Role::Key, |(point, _)| point.service_target.map(target))
        .place(|(point, _)| place(point))
        .add("Stock", Role::Answer, |(_, at)| count(at.stock))
        .figure("Ready", |(_, at)| percent(at.ready_rate))
        .figure("Fill", |(_, at)| percent(at.fill_rate))
        .figure("Backorders", |(_, at)| mean(at.backorders))
        .figure("Cost", |(_, at)| has_costs.then(|| money(at.cost)))
        .text("", |(point, at)| (at.stock == point.stock).then_some("<- plan"))
        .titled("Around the plan", "")
}

pub(crate) fn shops(shops: &[ShopPlan]) -> Table {
    let channels = |shop: &ShopPlan| {
        let channels = Value::from(shop.channels.map_or_else(|| "unlimited".to_owned(), count));
        channels.noted(if shop.channels_chosen { "chosen" } else { "" })
    };
    Table::of(shops)
        .add("Target", Role::Key, |shop| shop.service_target.map(target))
        .add("Site", Role::Key, |shop| shop.site.as_str())
        .add("Shop", Role::Key, |shop| shop.shop.as_str())
        .add("Item", Role::Key, |shop| shop.item.as_str())
        .figure("Channels", channels)
        .figure("Busy", |it| {
            Value::estimated(it.busy_channels, it.busy_channels_interval, Style::Mean)
        })
        .figure("Utilisation", |shop| {
            shop.utilisation.map(|share| Value { share: Some(share), ..percent(share).into() })
        })
        .figure("Mean wait", |it| {
            Value::estimated(it.mean_wait, it.mean_wait_interval, Style::Mean)
        })
        .titled("Shops", "The wait is for a free channel, per repair.")
}

pub(crate) fn savings(shops: &[ShopPlan]) -> Table {
    let shops: Vec<_> = shops.iter().filter_map(|it| Some((it, it.extra_channel?))).collect();
    Table::of(&shops)
        .add("Target", Role::Key, |(shop, _)| shop.service_target.map(target))
        .add("Site", Role::Key, |(shop, _)| shop.site.as_str())
        .add("Shop", Role::Key, |(shop, _)| shop.shop.as_str())
        .add("Item", Role::Key, |(shop, _)| shop.item.as_str())
        .figure("Cost", |(_, saving)| money(saving.cost))
        .figure("Backorders", |(_, saving)| mean(saving.backorders))
        .figure("Stock", |(_, saving)| format::trimmed(saving.stock as f64, 0))
        .titled("What one more channel would save", "")
}

/// The availability that the job asked of the fleet as a whole.
pub(super) fn asked_availability(job: &Job) -> Option<f64> {
    match words::goal_kind(job)? {
        Kind::AvailabilityTarget(goal) => Some(goal.min_availability),
        Kind::LeastInvestment(goal) if !goal.per_site => goal.min_availability,
        _ => None,
    }
}

pub(crate) fn sites(job: &Job, sites: &[SitePlan]) -> Table {
    let availability = |site: &SitePlan| {
        let value = Value::estimated(site.availability, site.availability_interval, Style::Share);
        (site.fleet_size > 0).then_some(value)
    };
    let shortfall = |site: &SitePlan| {
        let missed =
            asked_availability(job).filter(|it| site.fleet_size > 0 && site.availability < *it);
        let words = format!("under {}", target(missed?));
        Some(Value { tone: Some(Tone::Caution), ..words.into() })
    };
    Table::of(sites)
        .add("Target", Role::Key, |site| site.service_target.map(target))
        .place(|site| ("", &site.site))
        .figure("Systems", |site| (site.fleet_size > 0).then(|| count(site.fleet_size)))
        .figure("Backorders", |site| mean(site.backorders))
        .add("Availability", Role::Answer, availability)
        .text("Fleet's target", shortfall)
        .titled("Sites", "Availability is the share of a site's systems that wait for no spare.")
}

fn scope(plan: &ServicePlan) -> String {
    match (plan.site.as_str(), plan.group.as_str()) {
        ("", "") => "Fleet".to_owned(),
        ("", group) => format!("Group {group}"),
        (site, _) => site.to_owned(),
    }
}

pub(crate) fn service(plans: &[ServicePlan]) -> Table {
    let reached =
        |figure: Option<ServiceFigure>, style: Style| figure.map(|it| style.show(it.reached));
    Table::of(plans)
        .add("Target", Role::Key, |plan| plan.service_target.map(target))
        .add("For", Role::Key, scope)
        .figure("Fill rate", |plan| reached(plan.fill_rate, Style::Share))
        .figure("Waiting time", |plan| reached(plan.waiting_time, Style::Mean))
        .figure("Availability", |plan| reached(plan.availability, Style::Share))
        .titled("Service", "Over the sites' own failures.")
}

/// Each target, with what the plan gives and what more would cost.
pub(crate) fn targets(plans: &[ServicePlan]) -> Table {
    let figures = plans.iter().flat_map(|plan| {
        let figures = [
            ("fill rate", plan.fill_rate, Style::Share),
            ("waiting time", plan.waiting_time, Style::Mean),
            ("availability", plan.availability, Style::Share),
        ];
        figures.into_iter().filter_map(move |(name, figure, style)| {
            Some((plan, name, figure?, style, figure?.target?))
        })
    });
    Table::of(&figures.collect::<Vec<_>>())
        .add("For", Role::Key, |it| scope(it.0))
        .add("Measure", Role::Key, |it| it.1)
        .figure("Target", |it| it.3.show(it.4))
        .add("Reached", Role::Answer, |it| it.3.show(it.2.reached))
        .figure("One more point", |it| it.2.cost_per_point.map(format::round_money))
        .titled(
            "Targets",
            "A point is priced at the margin. One of waiting time is a hundredth of its target.",
        )
}

pub(crate) fn moves(moves: &[Move]) -> Table {
    Table::of(moves)
        .add("Item", Role::Key, |it| it.item.as_str())
        .add("From", Role::Key, |it| it.from_site.as_str())
        .add("To", Role::Key, |it| it.to_site.as_str())
        .add("Move", Role::Answer, |it| count(it.quantity))
        .figure("Cost", |it| (it.cost > 0.0).then(|| money(it.cost)))
        .titled("To move", "Stock on hand that does more good at another site.")
}

pub(crate) fn orders(orders: &[Order]) -> Table {
    Table::of(orders)
        .add("Item", Role::Key, |order| order.item.as_str())
        .add("Order", Role::Answer, |order| count(order.quantity))
        .figure("Investment", |order| money(order.investment))
        .titled("To order, dearest first", "Each part's purchases over all its sites.")
}

pub(crate) fn purchases(purchases: &[Purchase]) -> Table {
    Table::of(purchases)
        .place(|buy| (&buy.item, &buy.site))
        .add("Buy", Role::Answer, |buy| count(buy.quantity))
        .figure("Investment", |buy| money(buy.investment))
        .figure("Backorders saved", |buy| mean(buy.backorders_saved))
        .figure("Per 1,000 spent", |buy| format::significant(1000.0 * buy.benefit_per_money))
        .titled("To buy, best value first", "Against today's stock.")
}

/// At most `most` points, evenly spaced, with the first and the last.
pub(crate) fn spread(points: &[FrontierPoint], most: usize) -> Vec<FrontierPoint> {
    let count = points.len().min(most);
    (0..count).map(|index| points[index * (points.len() - 1) / (count - 1).max(1)]).collect()
}

/// `found` counts the efficient points, of which these are some.
pub(crate) fn frontier(points: &[FrontierPoint], found: u64) -> Table {
    let total = format::counted(found, "point");
    let title = match points.len() as u64 {
        shown if shown < found => format!("Frontier: {} of {total}, evenly spaced", count(shown)),
        _ => format!("Frontier: {total}"),
    };
    Table::of(points)
        .figure("Investment", |point| money(point.investment))
        .figure("Backorders", |point| mean(point.backorders))
        .figure("Availability", |point| point.availability.map(percent))
        .titled(&title, "No plan has both less investment and fewer backorders.")
}

pub(crate) fn sweep(steps: &[SweepStep]) -> Table {
    Table::of(steps)
        .add("Target", Role::Key, |step| target(step.service_target))
        .text("Result", |step| Value {
            explanation: step.explanation.clone(),
            ..words::termination(step.termination()).into()
        })
        .add("Stock", Role::Answer, |step| step.totals.as_ref().map(|it| count(it.stock)))
        .figure("Backorders", |step| step.totals.as_ref().map(|it| mean(it.backorders)))
        .figure("Cost", |step| step.totals.as_ref().map(|it| money(it.cost)))
        .figure("Investment", |step| step.totals.as_ref()?.investment.map(money))
        .figure("Availability", |step| step.totals.as_ref()?.availability.map(percent))
        .titled("Sweep", "The cheapest plan for each target.")
}
