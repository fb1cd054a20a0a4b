//! Least cost once for each of several service floors.

use crate::model::{Floor, Limit, Solution, SweepStep, Termination};
use crate::solver::context::Context;
use crate::solver::problem::Problem;
use crate::solver::sizing;

/// One plan for each target, until the run is stopped.
pub(in crate::solver) fn solve(
    problem: &Problem,
    floor: Floor,
    targets: &[f64],
    context: &mut Context,
) -> Solution {
    context.begin("choosing stock", problem.system.points().len() * targets.len());
    let (mut steps, mut limit) = (Vec::new(), None);
    for &service_target in targets {
        let step = sizing::least_cost(&problem.with_floor(floor, service_target), context);
        let Solution { termination, explanation, plan, .. } = step;
        steps.push(SweepStep { service_target, termination, explanation, plan });
        limit = step.limit.or(limit);
        if step.limit.is_some_and(|limit| limit != Limit::SearchSize) {
            break;
        }
        context.finish_step();
    }
    let all = |termination| {
        steps.len() == targets.len() && steps.iter().all(|step| step.termination == termination)
    };
    let (termination, explanation) = if steps.iter().any(|step| step.plan.is_some()) {
        let proven = all(Termination::Optimal);
        (if proven { Termination::Optimal } else { Termination::Feasible }, String::new())
    } else if all(Termination::Infeasible) {
        (Termination::Infeasible, steps[0].explanation.clone())
    } else {
        (Termination::NoPlanFound, steps[steps.len() - 1].explanation.clone())
    };
    Solution { termination, explanation, limit, sweep: steps, ..Solution::default() }
}
