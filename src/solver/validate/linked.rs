//! Refuses what the solver cannot do together with sub-assemblies, pools, emergency supply or
//! cannibalisation.

use foldhash::HashMap;

use crate::model::{Goal, StockPoint, Violations};
use crate::solver::problem::{Mode, Problem};

const REMEDY: &str = "a simulation of the stock does";
/// A pool's figures take a pass over every level up to its stock.
const MOST_POOLED_UNITS: f64 = 5000.0;

pub(super) fn check(problem: &Problem, goal: &Goal) -> Result<(), Violations> {
    let (system, options, mut faults) = (problem.system, problem.options, Violations::default());
    check_cannibalisation(problem, goal, &mut faults);
    if !system.has_links() {
        return faults.into_result();
    }
    let sizes_shops =
        problem.mode == Mode::Cost && system.shops().iter().any(|it| it.channel_cost.is_some());
    for (is_set, path, feature) in [
        (options.finite_fleet, "options.finite_fleet", "finite fleets"),
        (options.cannibalise, "options.cannibalise", "cannibalisation"),
        (options.from_stock, "options.from_stock", "moving the stock on hand"),
        (options.channel_savings, "options.channel_savings", "channel savings"),
        (sizes_shops, "system.stock_points", "choosing channels by channel_cost"),
    ] {
        if is_set {
            let cause = format_args!(
                "the solver does not cover {feature} beside sub-assemblies, pools or emergency supply"
            );
            faults.add(None, path, cause);
        }
    }
    let mut first_members: HashMap<_, &StockPoint> = HashMap::default();
    let trees = (0..system.tree_count()).filter(|&tree| system.linked_trees(tree).is_some());
    for row in trees.flat_map(|tree| system.tree(tree)).map(|&row| row as usize) {
        let point = problem.point(row);
        let mut refusal = uncovered(point);
        if system.has_bypass(row) {
            let first = Some((&point.item, &point.pool)).filter(|name| !name.1.is_empty());
            let first = first.map_or(point, |name| first_members.entry(name).or_insert(point));
            refusal = refusal.or(uncovered_in_pool(problem, row, first));
            check_costs(problem, row, &mut faults);
        }
        if let Some((field, feature)) = refusal {
            let label = point.label();
            faults.add(
                Some(row),
                field,
                format_args!("{label}: the solver does not cover {feature}; {REMEDY}"),
            );
        }
    }
    faults.into_result()
}

type Refusal = Option<(&'static str, &'static str)>;

fn first_of<const N: usize>(cases: [(bool, &'static str, &'static str); N]) -> Refusal {
    cases.into_iter().find(|case| case.0).map(|case| (case.1, case.2))
}

fn uncovered(point: &StockPoint) -> Refusal {
    let field = if point.lumpiness() > 1.0 { "variance_to_mean" } else { "failure_rate_cv" };
    first_of([
        (
            !point.is_poisson(),
            field,
            "lumpy or unsure demand for an item with parts, a pool or emergency supply",
        ),
        (
            point.redundant_units() > 0,
            "required_per_system",
            "redundancy in an item with parts, a pool or emergency supply",
        ),
    ])
}

/// `first` is the first member of the row's pool.
fn uncovered_in_pool(problem: &Problem, row: usize, first: &StockPoint) -> Refusal {
    let (point, node) = (problem.point(row), problem.system.node(row));
    let field = if point.pool.is_empty() { "emergency_time" } else { "pool" };
    let has_curve = point.holding_cost_curve.is_some() || point.shortage_cost_curve.is_some();
    let longest = point.transit_time + point.return_time + point.mean_repair_time();
    let is_supplier = !problem.system.children(row).is_empty();
    first_of([
        (
            is_supplier || node.caused > 0.0,
            field,
            "a pool or emergency supply at a point that others order from",
        ),
        (point.failure_rate == 0.0, "pool", "a member of a pool that has no failures of its own"),
        (
            point.supplier != first.supplier,
            "supplier",
            "a pool whose members have different suppliers",
        ),
        (
            point.emergency_time.is_some() != first.emergency_time.is_some(),
            "emergency_time",
            "a pool of which only some members have emergency supply",
        ),
        (has_curve, field, "cost curves with a pool or emergency supply"),
        (
            point.failure_rate * longest > MOST_POOLED_UNITS,
            "failure_rate",
            "a pool or emergency supply with over 5,000 units under way",
        ),
    ])
}

fn check_costs(problem: &Problem, row: usize, faults: &mut Violations) {
    let point = problem.point(row);
    let is_unbounded =
        point.max_stock.is_none() && point.holding_cost.is_none_or(|cost| cost == 0.0);
    if problem.mode == Mode::Cost && is_unbounded && point.lateral_cost + point.emergency_cost > 0.0
    {
        let cause = "with a cost for each shipment, more stock is always cheaper; set a holding_cost above 0, or a max_stock";
        faults.add(Some(row), "holding_cost", format_args!("{}: {cause}", point.label()));
    }
}

fn check_cannibalisation(problem: &Problem, goal: &Goal, faults: &mut Violations) {
    if !problem.options.cannibalise {
        return;
    }
    let of_sites = problem.system.sites().iter().any(|site| site.targets.availability.is_some());
    let cause = if !problem.has_fleet() {
        "needs a fleet_size at one site or more"
    } else if problem.options.finite_fleet {
        "the solver does not cover it in a finite fleet; a simulation does"
    } else if *goal == Goal::Frontier
        || problem.targets.service.availability.is_some()
        || (of_sites && problem.mode != Mode::Given)
    {
        "the solver does not cover it in a frontier or an availability target; solve without it, and evaluate that plan with it"
    } else {
        return;
    };
    faults.add(None, "options.cannibalise", cause);
}
