//! Refuses what the product form does not cover, or what is too large to convolve.

use super::network::Network;
use super::report;
use crate::model::{Floor, Violations};
use crate::solver::problem::{Mode, Problem};
use crate::solver::wording::rounded;

/// Multiplications for one plan's figures: of one tree, and of all.
pub(super) const MOST_TREE_EFFORT: f64 = 1e10;
const MOST_TOTAL_EFFORT: f64 = 1e11;

/// `check_point` finds what a row lacks under any model.
pub(in crate::solver) fn check(
    problem: &Problem,
    check_point: impl Fn(usize, &mut Violations),
) -> Result<(), Violations> {
    if problem.mode == Mode::Investment {
        let cause = "finite fleets work with least cost, evaluate and simulate; solve this goal \
                     without them, then simulate its plan with a finite fleet";
        return Err(Violations::one("options.finite_fleet", cause));
    }
    let mut faults = Violations::default();
    for row in problem.system.order().iter().map(|&row| row as usize) {
        check_point(row, &mut faults);
        check_coverage(problem, row, &mut faults);
    }
    if faults.count() == 0 {
        check_size(problem, &mut faults);
    }
    faults.into_result()
}

fn check_coverage(problem: &Problem, row: usize, faults: &mut Violations) {
    let (system, point, node) = (problem.system, problem.point(row), problem.system.node(row));
    let label = point.label();
    if point.failure_rate > 0.0 && system.sites()[node.site as usize].fleet_size.is_none() {
        let cause = format_args!("{label} has failures, so a finite fleet needs its fleet_size");
        faults.add(Some(row), "fleet_size", cause);
    }
    let supplies = !system.children(row).is_empty();
    let queue =
        node.shop.map(|shop| shop as usize).filter(|&shop| problem.channels(shop).is_some());
    let stocks = supplies && !problem.never_stocks(row);
    let uncovered = [
        (point.failure_rate > 0.0 && point.lumpiness() != 1.0, "variance_to_mean", "lumpy demand"),
        (
            point.failure_rate > 0.0 && point.failure_rate_cv > 0.0,
            "failure_rate_cv",
            "an unsure rate",
        ),
        (point.redundant_units() > 0, "required_per_system", "redundant units"),
        (supplies && node.supplier.is_some(), "supplier", "more than two tiers"),
        (supplies && point.failure_rate > 0.0, "failure_rate", "a depot with failures of its own"),
        (stocks && problem.mode == Mode::Given, "stock", "a depot that holds stock"),
        (
            stocks && problem.mode == Mode::Cost,
            "max_stock",
            "a depot that may hold stock (a max_stock of 0 rules that out)",
        ),
        (
            supplies && !stocks && problem.mode == Mode::Cost && has_ready_floor(problem, row),
            "min_ready_rate",
            "a service floor at the depot",
        ),
        (
            queue.is_some_and(|shop| system.shops()[shop].users.len() > 1),
            "shop",
            "items that share a shop's channels",
        ),
        (
            queue.is_some() && point.repair_cv.is_some_and(|cv| cv != 1.0),
            "repair_cv",
            "a repair_cv other than 1 where channels are limited",
        ),
    ];
    if let Some((_, field, what)) = uncovered.into_iter().find(|case| case.0) {
        let cause = format_args!(
            "{label}: the exact finite-fleet model does not cover {what}; simulate with a finite \
             fleet instead"
        );
        faults.add(Some(row), field, cause);
    }
}

fn has_ready_floor(problem: &Problem, row: usize) -> bool {
    problem.floor(row, Floor::ReadyRate).is_some_and(|rate| rate > 0.0)
}

fn check_size(problem: &Problem, faults: &mut Violations) {
    let mut total = 0.0;
    for index in 0..problem.system.tree_count() {
        let network = Network::new(problem, index, |shop| problem.channels(shop));
        let stock = network.levels(|base| match problem.mode {
            Mode::Given => base.spec.stock.unwrap_or(0),
            _ => base.spec.min_stock,
        });
        let effort = network.effort(&report::reach(problem, &stock));
        total += effort;
        if effort > MOST_TREE_EFFORT {
            let top = problem.system.tree(index)[0] as usize;
            let cause = format_args!(
                "{}: too many units can be missing at once to work out its finite fleets exactly; \
                 simulate with a finite fleet instead",
                problem.point(top).label()
            );
            faults.add(Some(top), "fleet_size", cause);
        }
    }
    if faults.count() == 0 && total > MOST_TOTAL_EFFORT {
        let cause = format_args!(
            "the finite fleets together are {} times what one job may work through; split the \
             items over several systems, or simulate",
            rounded(total / MOST_TOTAL_EFFORT)
        );
        faults.add(None, "system.stock_points", cause);
    }
}
