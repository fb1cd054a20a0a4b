//! Joins the trees' figures into a plan, with its shops, sites and sums.

use super::cannibalised;
use super::evaluate::FamilyPlan;
use super::service::{Scopes, site_logs};
use crate::model::{
    Limit, Order, Plan, PointPlan, Purchase, ShopPlan, SitePlan, Solution, Termination, Totals,
};
use crate::solver::context::{Context, Halt};
use crate::solver::effort;
use crate::solver::measures::{
    Amounts, Ledger, Measure, Place, Scope, fleet_availability, log_by_formula,
};
use crate::solver::pipeline::mean_waiting;
use crate::solver::problem::Problem;

/// A plan that is being filled in, tree by tree and in order.
pub(in crate::solver) struct Assembly<'a> {
    problem: &'a Problem<'a>,
    points: Vec<PointPlan>,
    purchases: Vec<Purchase>,
    totals: Totals,
    orders: Vec<Order>,
    sums: Ledger,
}

impl<'a> Assembly<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self {
            problem,
            points: vec![PointPlan::default(); problem.system.points().len()],
            purchases: Vec::new(),
            totals: Totals {
                investment: Some(0.0),
                new_money: problem.knows_todays_stock().then_some(0.0),
                ..Totals::default()
            },
            orders: Vec::new(),
            sums: Ledger::new(problem.system),
        }
    }

    pub fn add(&mut self, tree: usize, plan: FamilyPlan) {
        let system = self.problem.system;
        for (&row, point) in system.rows_from(tree).iter().zip(plan.points) {
            let (row, figures) = (row as usize, point.figures);
            let spec = self.problem.point(row);
            let backorders = match point.supply {
                Some(supply) => spec.failure_rate * supply.waiting_time,
                None => self.problem.own_share(row) * figures.backorders,
            };
            let price = spec.unit_price.or((figures.stock == 0).then_some(0.0));
            let totals = &mut self.totals;
            totals.stock += u64::from(figures.stock);
            totals.backorders += backorders;
            totals.holding_cost += figures.holding_cost;
            totals.shortage_cost += figures.shortage_cost;
            totals.shipment_cost += figures.shipment_cost;
            totals.investment = (totals.investment.zip(price))
                .map(|(sum, price)| sum + price * f64::from(figures.stock));
            let place = Place::of(system, row);
            let systems = system.sites()[place.site as usize].fleet_size;
            let log =
                systems.map_or(0.0, |it| log_by_formula(backorders, it.into(), spec.quantity()));
            let unfilled = failure_rate(self.problem, row, &point) * (1.0 - figures.fill_rate);
            self.sums.add(place, Amounts([0.0, backorders, unfilled, -log]));
            if self.totals.new_money.is_some() {
                self.order(row, figures.stock.saturating_sub(self.problem.on_hand(row)));
            }
            self.points[row] = point;
        }
        self.purchases.extend(plan.purchases);
    }

    /// An item's trees come one after another.
    fn order(&mut self, row: usize, quantity: u32) {
        let spec = self.problem.point(row);
        if quantity == 0 {
            return;
        }
        let investment = spec.unit_price.map(|price| price * f64::from(quantity));
        self.totals.new_money = self.totals.new_money.zip(investment).map(|(sum, more)| sum + more);
        let (quantity, investment) = (quantity.into(), investment.unwrap_or(0.0));
        match self
            .orders
            .last_mut()
            .filter(|order| self.problem.point(order.point).item == spec.item)
        {
            Some(order) => {
                (order.quantity, order.investment) =
                    (order.quantity + quantity, order.investment + investment)
            }
            None => self.orders.push(Order { point: row, quantity, investment }),
        }
    }

    /// For when the buys of some trees are missing, which would make a ranking mislead.
    pub fn drop_purchases(&mut self) {
        self.purchases.clear();
    }

    /// Works out availability again wherever the formula fails. No stop interrupts that if it is quick.
    pub fn finish(mut self, context: &mut Context) -> Result<Plan, Halt> {
        let problem = self.problem;
        if problem.options.cannibalise || problem.needs_distributions() {
            let site_logs =
                if problem.options.cannibalise { cannibalised::site_logs } else { site_logs };
            let stock: Vec<u32> = self.points.iter().map(|point| point.figures.stock).collect();
            let logs = context.conclude(effort::availability(problem), |context| {
                site_logs(problem, &stock, context)
            })?;
            (0..)
                .zip(logs)
                .for_each(|(site, log)| self.sums[Scope::Site(site)][Measure::Downtime] = -log);
        }
        let sites = site_plans(problem, &self.sums);
        let Self { problem, points, mut purchases, mut totals, mut orders, sums } = self;
        let value = |purchase: &Purchase| purchase.backorders_saved / purchase.investment;
        purchases.sort_by(|a, b| value(b).total_cmp(&value(a)));
        orders.retain(|_| totals.new_money.is_some());
        orders.sort_by(|a, b| b.investment.total_cmp(&a.investment));
        let service = Scopes::new(problem, |row| failure_rate(problem, row, &points[row]))
            .reached(&sums, &sites);
        let fleet = service.first().map(|fleet| fleet.reached).unwrap_or_default();
        (totals.fill_rate, totals.waiting_time) = (fleet.fill_rate, fleet.waiting_time);
        totals.availability = fleet_availability(&sites);
        let shops = problem.system.shops().iter().enumerate();
        for (index, shop) in shops.clone() {
            let channels = problem.channels(index).map_or(0.0, f64::from);
            totals.channel_cost += shop.channel_cost.unwrap_or(0.0) * channels;
        }
        let shops = shops.map(|(index, _)| shop_plan(problem, index, &points)).collect();
        Ok(Plan { points, shops, sites, purchases, totals, service, moves: Vec::new(), orders })
    }
}

/// In a finite fleet, a unit that is missing does not fail.
fn failure_rate(problem: &Problem, row: usize, plan: &PointPlan) -> f64 {
    let (spec, site) = (problem.point(row), problem.system.node(row).site as usize);
    let systems = problem.system.sites()[site].fleet_size.filter(|_| problem.options.finite_fleet);
    let missing = systems
        .map_or(0.0, |systems| plan.figures.backorders / (f64::from(systems) * spec.quantity()));
    spec.failure_rate * (1.0 - missing).max(0.0)
}

fn site_plans(problem: &Problem, sums: &Ledger) -> Vec<SitePlan> {
    let plans = (0..).zip(problem.system.sites()).filter_map(|(index, site)| {
        let sums = sums[Scope::Site(index)];
        let (availability, backorders) =
            ((-sums[Measure::Downtime]).exp(), sums[Measure::Backorders]);
        Some(SitePlan {
            point: site.row as usize,
            fleet_size: site.fleet_size?,
            availability,
            backorders,
        })
    });
    plans.collect()
}

fn shop_plan(problem: &Problem, index: usize, points: &[PointPlan]) -> ShopPlan {
    let (shop, channels) = (&problem.system.shops()[index], problem.channels(index));
    let waiting = channels.map_or(0.0, |channels| mean_waiting(problem, index, channels));
    // A failure that emergency supply meets brings no repair.
    let spared = shop.users.iter().filter_map(|&row| {
        let (spec, supply) = (problem.point(row as usize), points[row as usize].supply?);
        Some(
            spec.failure_rate
                * supply.emergency_share
                * spec.local_share()
                * spec.mean_repair_time(),
        )
    });
    ShopPlan {
        point: shop.users[0] as usize,
        channels,
        busy_channels: spared.fold(shop.load, |load, spared| (load - spared).max(0.0)),
        // Little's law.
        mean_wait: waiting / shop.arrivals,
        ..ShopPlan::default()
    }
}

/// The solution for a search that ended as `termination` if it gave a plan.
pub(in crate::solver) fn solution(
    outcome: Result<Plan, Halt>,
    termination: Termination,
    limit: Option<Limit>,
) -> Solution {
    match outcome {
        Ok(plan) => Solution { termination, limit, plan: Some(plan), ..Solution::default() },
        Err(halt) => halt.into(),
    }
}

impl From<Halt> for Solution {
    fn from(halt: Halt) -> Self {
        let (termination, limit, explanation) = match halt {
            Halt::Infeasible(explanation) => (Termination::Infeasible, None, explanation),
            Halt::Stopped(limit) => {
                let cause = match limit {
                    Limit::Time => "the time limit passed",
                    Limit::Cancelled => "the job was cancelled",
                    _ => "the search reached its limit",
                };
                (Termination::NoPlanFound, Some(limit), format!("{cause} before there was a plan"))
            }
        };
        Self { termination, limit, explanation, ..Self::default() }
    }
}
