//! Requests that are valid, but whose answer is seldom the one that was wanted.

use crate::api::v1::{self, StockPoint, goal::Kind};
use crate::table::Unmade;

type Test = fn(&StockPoint) -> bool;

const NOTHING_ASKS_FOR_STOCK: &str = "\
    warning: with no shortage cost, service floor or min_stock, the least cost is to hold nothing. \
    Try --availability, --budget or --set min_fill_rate=95%";
const SUPPLIERS_STAY_EMPTY: &str = "\
    note: without holding costs, no supplier is stocked for the sites below it. For the least \
    investment that meets the floors, use --least-investment";
const COUNTS_OWNED_STOCK: &str = "\
    note: this plans from nothing, as if today's stock were still to be bought. To count new money \
    alone, and move units before buying any, add --from-stock";
const EVALUATES_NOTHING: &str = "warning: no row has a stock, so the figures are for no spares";
const SIMULATES_NOTHING: &str = "\
    warning: no row has a stock, so this simulates no spares. To check a plan, use --job ID";

/// What to tell the user about a request that brings its system.
pub(super) fn on(request: &v1::SolveRequest, unmade: &Unmade) -> Option<&'static str> {
    let points = &request.system.as_ref()?.stock_points;
    let any = |test: Test| points.iter().any(test) || unmade.any(test);
    let lacks_stock = || !any(|point| point.stock.is_some());
    match request.goal.as_ref().and_then(|goal| goal.kind.as_ref()) {
        None => on_least_cost(any, false),
        Some(Kind::LeastCost(goal)) => on_least_cost(any, *goal != v1::LeastCost::default()),
        Some(Kind::Evaluate(_)) => lacks_stock().then_some(EVALUATES_NOTHING),
        Some(Kind::Timeline(goal)) => {
            (goal.plan_job_id.is_empty() && lacks_stock()).then_some(EVALUATES_NOTHING)
        }
        Some(Kind::Simulate(goal)) => {
            (goal.plan_job_id.is_empty() && lacks_stock()).then_some(SIMULATES_NOTHING)
        }
        Some(
            Kind::Budget(_)
            | Kind::BackorderTarget(_)
            | Kind::AvailabilityTarget(_)
            | Kind::LeastInvestment(_),
        ) => {
            let owns_any = points.iter().any(|point| point.stock() > 0);
            (owns_any && !request.options.is_some_and(|options| options.from_stock))
                .then_some(COUNTS_OWNED_STOCK)
        }
        Some(_) => None,
    }
}

fn on_least_cost(any: impl Fn(Test) -> bool, is_sweep: bool) -> Option<&'static str> {
    if !is_sweep && !any(|point| point.min_fill_rate() > 0.0 || point.min_ready_rate() > 0.0) {
        let asks_for_stock = any(|point| {
            point.shortage_cost() > 0.0
                || point.shortage_cost_curve.is_some()
                || point.min_stock > 0
        });
        return (!asks_for_stock).then_some(NOTHING_ASKS_FOR_STOCK);
    }
    let could_be_cheaper =
        !any(|point| point.holding_cost.is_some() || point.holding_cost_curve.is_some())
            && any(|point| point.unit_price.is_some())
            && any(|point| !point.supplier.is_empty());
    could_be_cheaper.then_some(SUPPLIERS_STAY_EMPTY)
}
