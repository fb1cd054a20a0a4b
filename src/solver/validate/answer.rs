//! Checks a plan, whose figures were worked out afresh, against all that was asked.

use crate::model::{Floor, Goal, MAX_STOCK, Plan, Solution, Termination};
use crate::solver::problem::{Mode, Problem};

/// Money and a shortage may miss by these shares, which are the reach of their rounding.
const MONEY_TOLERANCE: f64 = 1e-11;
const TOLERANCE: f64 = 1e-6;

/// The solution, or no plan at all if its plan fails.
pub(in crate::solver) fn checked(problem: &Problem, goal: &Goal, solution: Solution) -> Solution {
    let swept = solution.sweep.iter().filter_map(|step| match (goal, &step.plan) {
        (Goal::Sweep(floor, _), Some(plan)) => {
            unmet_floor(&problem.with_floor(*floor, step.service_target), plan)
        }
        _ => None,
    });
    let alone = solution.plan.iter().filter(|_| problem.mode != Mode::Given);
    let alone = alone
        .filter_map(|plan| unmet_floor(problem, plan).or_else(|| unmet_goal(problem, goal, plan)));
    let unmet = swept.chain(alone).next();
    if let Some(what) = unmet {
        let explanation = format!(
            "the plan that was found misses {what} by more than the figures are accurate; loosen it a little"
        );
        return Solution {
            termination: Termination::NoPlanFound,
            explanation,
            ..Solution::default()
        };
    }
    match solution.bound {
        // A bound that its own plan beats proves nothing.
        Some(bound) if bound.gap < 0.0 => {
            Solution { termination: Termination::Feasible, bound: None, ..solution }
        }
        _ => solution,
    }
}

fn exceeds(figure: f64, most: f64) -> bool {
    figure.is_nan() || figure > most * (1.0 + TOLERANCE)
}

fn falls_short(rate: Option<f64>, least: Option<f64>) -> bool {
    rate.zip(least).is_some_and(|(rate, least)| exceeds(1.0 - rate - 1e-12, 1.0 - least))
}

fn unmet_floor(problem: &Problem, plan: &Plan) -> Option<String> {
    let (row, _) = plan.points.iter().enumerate().find(|(row, point)| {
        let (spec, figures) = (problem.point(*row), point.figures);
        !(spec.min_stock..=spec.max_stock.unwrap_or(MAX_STOCK)).contains(&figures.stock)
            || falls_short(Some(figures.ready_rate), problem.floor(*row, Floor::ReadyRate))
            || falls_short(Some(figures.fill_rate), problem.floor(*row, Floor::FillRate))
    })?;
    Some(format!("a floor or limit of {}", problem.point(row).label()))
}

fn unmet_goal(problem: &Problem, goal: &Goal, plan: &Plan) -> Option<String> {
    let money =
        if problem.options.from_stock { plan.totals.new_money } else { plan.totals.investment };
    if let Goal::Budget(most) = *goal
        && !money.is_some_and(|money| money <= most * (1.0 + MONEY_TOLERANCE))
    {
        return Some("the budget".to_owned());
    }
    let is_unmet = plan.service.iter().any(|service| {
        let (reached, target) = (service.reached, service.target);
        falls_short(reached.fill_rate, target.fill_rate)
            || falls_short(reached.availability, target.availability)
            || reached
                .waiting_time
                .zip(target.waiting_time)
                .is_some_and(|(wait, most)| exceeds(wait, most))
    });
    is_unmet.then(|| "a target".to_owned())
}
