//! Refuses, before any solving, what has no answer or would take too much memory or time.

use crate::model::{CostCurve, Floor, Goal, MAX_CHANNELS, Violations};
use crate::solver::effort::Effort;
use crate::solver::frontier;
use crate::solver::pricing::least_cost::MOST_SEARCH_EFFORT;
use crate::solver::problem::{Mode, Problem};
use crate::solver::wording::rounded;

const MOST_MEAN_PIPELINE: f64 = 10_000_000.0;
/// A queue's spread is as large as its mean.
const MOST_MEAN_QUEUE: f64 = 200_000.0;
const MOST_TERMS: f64 = 10_000_000.0;
/// One pipeline is worked out between two looks at the clock, so it must take under a second.
const MOST_POINT_EFFORT: f64 = 3e9;
const MOST_CURVE_EFFORT: f64 = 1e11;
const MOST_TOTAL_EFFORT: f64 = 2e12;
/// The efficient points of all items are held in memory at once.
const MOST_UNITS: f64 = 6e7;

pub(super) fn check(problem: &Problem, goal: &Goal) -> Result<(), Violations> {
    let mut faults = Violations::default();
    for shop in 0..problem.system.shops().len() {
        check_shop(problem, shop, &mut faults);
    }
    let shops_keep_up = faults.count() == 0;
    let (mut effort, mut units) = (0.0, 0.0);
    for tree in 0..problem.system.tree_count() {
        for &row in problem.system.tree(tree) {
            check_point(problem, goal, row as usize, &mut faults);
        }
        if shops_keep_up {
            let estimate = Effort::of(problem, tree);
            effort += check_tree(problem, &estimate, &mut faults);
            units += estimate.units;
        }
    }
    if faults.count() == 0 {
        check_total(problem, goal, effort, units, &mut faults);
    }
    faults.into_result()
}

fn check_shop(problem: &Problem, index: usize, faults: &mut Violations) {
    let shop = &problem.system.shops()[index];
    // A load that only rounding keeps below the channels is saturation too.
    let needed = (shop.load * (1.0 + 1e-12)).floor() + 1.0;
    let Some(channels) = problem.channels(index).filter(|&given| f64::from(given) < needed) else {
        return;
    };
    let with_channels =
        shop.users.iter().find(|&&row| problem.point(row as usize).channels.is_some());
    let row = *with_channels.unwrap_or(&shop.users[0]) as usize;
    let point = problem.point(row);
    let place = match point.shop.as_str() {
        "" => point.label().to_string(),
        name => format!("{name} at {}", point.site),
    };
    let per_time = match problem.system.time_unit() {
        "" => "per unit of time".to_owned(),
        unit @ "hour" => format!("an {unit}"),
        unit @ ("second" | "minute" | "day" | "week" | "month" | "year") => format!("a {unit}"),
        unit => format!("per {unit}"),
    };
    let utilisation = shop.load / f64::from(channels);
    let (arrivals, finished) = (rounded(shop.arrivals), rounded(shop.arrivals / utilisation));
    let finish = if channels == 1 { "channel finishes" } else { "channels finish" };
    let remedy = if needed <= f64::from(MAX_CHANNELS) {
        format!("it needs at least {needed} channels")
    } else {
        format!("it needs more than the {MAX_CHANNELS} channels that a shop may have")
    };
    let cause = format_args!(
        "{place}: repairs arrive at {arrivals} {per_time} but {channels} {finish} only {finished} \
         ({}% utilisation); {remedy}",
        rounded(100.0 * utilisation)
    );
    faults.add(Some(row), "channels", cause);
}

pub(super) fn check_point(problem: &Problem, goal: &Goal, row: usize, faults: &mut Violations) {
    let point = problem.point(row);
    let mut refuse = |field, cause: &str| {
        faults.add(Some(row), field, format_args!("{}: {cause}", point.label()));
    };
    if problem.mode == Mode::Investment && point.unit_price.is_none() && point.max_stock != Some(0)
    {
        let cause = "a budget, target or frontier needs a unit_price wherever stock is allowed; \
                     set one, or set max_stock to 0";
        refuse("unit_price", cause);
    }
    if problem.mode == Mode::Cost
        && point.failure_rate > 0.0
        && point.max_stock.is_none()
        && is_positive(point.shortage_cost, point.shortage_cost_curve.as_ref())
        && !is_positive(point.holding_cost, point.holding_cost_curve.as_ref())
    {
        let cause = "with a shortage cost, more stock is always cheaper; set a holding_cost above \
                     0, or a max_stock";
        refuse("holding_cost", cause);
    }
    // A swept target that cannot be met fails its own step, and leaves the others.
    let swept = matches!(goal, Goal::Sweep(Floor::FillRate, _)) && point.failure_rate > 0.0;
    if problem.mode != Mode::Given
        && point.max_stock == Some(0)
        && !swept
        && problem.floor(row, Floor::FillRate).is_some_and(|rate| rate > 0.0)
    {
        refuse("max_stock", "max_stock is 0, but min_fill_rate needs a spare on the shelf");
    }
}

fn is_positive(rate: Option<f64>, curve: Option<&CostCurve>) -> bool {
    let highest = curve.and_then(|curve| curve.breakpoints().last()).map(|last| last.1);
    rate.or(highest).is_some_and(|cost| cost > 0.0)
}

/// Returns the effort that the tree will take.
fn check_tree(problem: &Problem, effort: &Effort, faults: &mut Violations) -> f64 {
    let too_long = effort
        .points
        .iter()
        .find(|size| size.mean() > MOST_MEAN_PIPELINE || size.queued() > MOST_MEAN_QUEUE);
    let too_slow = || {
        effort
            .points
            .iter()
            .find(|size| size.effort > MOST_POINT_EFFORT || size.terms() > MOST_TERMS)
    };
    if let Some(size) = too_long.or_else(too_slow) {
        let (label, mean) = (problem.point(size.row).label(), rounded(size.mean()));
        let limit = match too_long {
            Some(_) if size.queued() > MOST_MEAN_QUEUE => {
                format!("and the limit is {MOST_MEAN_QUEUE} in queues")
            }
            Some(_) => format!("and the limit is {MOST_MEAN_PIPELINE}"),
            None if problem.system.node(size.row).is_lumpy => {
                "spread too widely to work out with its variance_to_mean and failure_rate_cv"
                    .to_owned()
            }
            None => "too many to work out with the queues and stock that feed it".to_owned(),
        };
        let (field, remedy) = remedy_for_size(problem, size.row);
        let cause = format_args!(
            "{label}: about {mean} units would be missing on average, {limit}; {remedy}"
        );
        faults.add(Some(size.row), field, cause);
    } else if problem.mode == Mode::Investment && effort.search > MOST_CURVE_EFFORT {
        let top = effort.points[0].row;
        let mut rows = effort.points.iter().map(|size| size.row);
        let remedy = match rows.find_map(|row| Some((row, near_saturation(problem, row)?))) {
            Some((row, percent)) => {
                let label = problem.point(row).label();
                format!("the shop of {label} is at {percent}% utilisation, so add channels, or ")
            }
            None => String::new(),
        };
        let cause = format_args!(
            "{}: its tree has too many combinations of supplier stock to search ({} times the \
             limit); {remedy}narrow min_stock and max_stock at the suppliers, or ask for least cost",
            problem.point(top).label(),
            rounded(effort.search / MOST_CURVE_EFFORT)
        );
        faults.add(Some(top), "max_stock", cause);
    }
    let search = match problem.mode {
        Mode::Given => 0.0,
        Mode::Cost => effort.search.min(MOST_SEARCH_EFFORT),
        Mode::Investment => effort.search,
    };
    effort.with_buys(problem) + search
}

/// The utilisation of the shop at `row` in per cent, if it is over 99.
fn near_saturation(problem: &Problem, row: usize) -> Option<f64> {
    let shop = problem.system.node(row).shop? as usize;
    let busy = problem.system.shops()[shop].load / f64::from(problem.channels(shop)?);
    (busy > 0.99).then(|| (busy * 1e12).floor() / 1e10)
}

fn remedy_for_size(problem: &Problem, row: usize) -> (&'static str, String) {
    match near_saturation(problem, row) {
        Some(percent) => {
            ("channels", format!("its shop is at {percent}% utilisation, so add channels"))
        }
        None => ("failure_rate", "check that all rates and times use one unit of time".to_owned()),
    }
}

fn check_total(problem: &Problem, goal: &Goal, effort: f64, units: f64, faults: &mut Violations) {
    let fleets = || problem.system.sites().iter().filter(|site| site.fleet_size.is_some()).count();
    let passes = match goal {
        Goal::Sweep(_, targets) => targets.len(),
        Goal::Frontier => 1 + frontier::availability_passes(fleets()),
        Goal::LeastCost
        | Goal::Evaluate
        | Goal::Budget(_)
        | Goal::BackorderTarget(_)
        | Goal::AvailabilityTarget(_)
        | Goal::LeastInvestment(_) => 1,
    };
    let mut excess = effort * passes as f64 / MOST_TOTAL_EFFORT;
    if *goal == Goal::Frontier {
        excess = excess.max(units / MOST_UNITS);
    }
    if excess > 1.0 {
        let cause = format_args!(
            "the pipelines together are {} times what one job may work through; split the items \
             over several systems",
            rounded(excess)
        );
        faults.add(None, "system.stock_points", cause);
    }
}
