//! Joins the trees' figures into a plan, with its shops, sites and sums.

use super::evaluate::TreePlan;
use super::pace::Halt;
use super::problem::Problem;
use crate::model::{
    Limit, Plan, PointPlan, Purchase, ShopPlan, SitePlan, Solution, Termination, Totals,
};

/// A plan that is being filled in, tree by tree and in order.
pub(super) struct Assembly<'a> {
    problem: &'a Problem<'a>,
    points: Vec<PointPlan>,
    purchases: Vec<Purchase>,
    totals: Totals,
    /// Each site's own backorders, and the logarithm of its availability.
    sites: Vec<(f64, f64)>,
}

impl<'a> Assembly<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self {
            problem,
            points: vec![PointPlan::default(); problem.system.points().len()],
            purchases: Vec::new(),
            totals: Totals { investment: Some(0.0), ..Totals::default() },
            sites: vec![(0.0, 0.0); problem.system.sites().len()],
        }
    }

    pub fn add(&mut self, tree: usize, plan: TreePlan) {
        let system = self.problem.system;
        for (&row, point) in system.tree(tree).iter().zip(plan.points) {
            let (row, figures) = (row as usize, point.figures);
            let spec = self.problem.point(row);
            let backorders = self.problem.own_share(row) * figures.backorders;
            let price = spec.unit_price.or((figures.stock == 0).then_some(0.0));
            let totals = &mut self.totals;
            totals.stock += u64::from(figures.stock);
            totals.backorders += backorders;
            totals.holding_cost += figures.holding_cost;
            totals.shortage_cost += figures.shortage_cost;
            totals.investment = (totals.investment.zip(price))
                .map(|(sum, price)| sum + price * f64::from(figures.stock));
            let site = system.node(row).site as usize;
            if let Some(fleet_size) = system.sites()[site].fleet_size {
                self.sites[site].0 += backorders;
                self.sites[site].1 +=
                    log_availability(backorders, fleet_size.into(), spec.quantity());
            }
            self.points[row] = point;
        }
        self.purchases.extend(plan.purchases);
    }

    /// For when the buys of some trees are missing, which would make a ranking mislead.
    pub fn drop_purchases(&mut self) {
        self.purchases.clear();
    }

    pub fn finish(self) -> Plan {
        let Self { problem, points, mut purchases, mut totals, sites } = self;
        let value = |purchase: &Purchase| purchase.backorders_saved / purchase.investment;
        purchases.sort_by(|a, b| value(b).total_cmp(&value(a)));
        let sites = site_plans(problem, &sites);
        let fleet: f64 = sites.iter().map(|site| f64::from(site.fleet_size)).sum();
        let available = sites.iter().map(|site| f64::from(site.fleet_size) * site.availability);
        totals.availability = (fleet > 0.0).then(|| available.sum::<f64>() / fleet);
        let shops = problem.system.shops().iter().enumerate();
        for (index, shop) in shops.clone() {
            let channels = problem.channels(index).map_or(0.0, f64::from);
            totals.channel_cost += shop.channel_cost.unwrap_or(0.0) * channels;
        }
        let shops = shops.map(|(index, _)| shop_plan(problem, index)).collect();
        Plan { points, shops, sites, purchases, totals }
    }
}

/// The logarithm of one item's factor in its site's availability, (1 − backorders/(N·q))^q.
pub(super) fn log_availability(backorders: f64, fleet_size: f64, quantity: f64) -> f64 {
    quantity * (-(backorders / (fleet_size * quantity)).min(1.0)).ln_1p()
}

fn site_plans(problem: &Problem, sums: &[(f64, f64)]) -> Vec<SitePlan> {
    let sites = problem.system.sites().iter().zip(sums);
    let plans = sites.filter_map(|(site, &(backorders, log_availability))| {
        let (point, availability) = (site.row as usize, log_availability.exp());
        Some(SitePlan { point, fleet_size: site.fleet_size?, availability, backorders })
    });
    plans.collect()
}

fn shop_plan(problem: &Problem, index: usize) -> ShopPlan {
    let (shop, channels) = (&problem.system.shops()[index], problem.channels(index));
    let waiting = channels.map_or(0.0, |channels| problem.queue(index, channels).mean_waiting());
    ShopPlan {
        point: shop.users[0] as usize,
        channels,
        busy_channels: shop.load,
        // Little's law.
        mean_wait: waiting / shop.arrivals,
        ..ShopPlan::default()
    }
}

/// The solution for a search that ended as `termination` if it gave a plan.
pub(super) fn solution(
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
