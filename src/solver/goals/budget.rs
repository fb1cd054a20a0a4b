//! The fewest backorders within a budget.

use super::answer::{fullest_plan, solution, unresolved};
use crate::model::{BoundKind, Limit, Solution, Termination};
use crate::solver::context::{Context, Halt};
use crate::solver::master::{self, Constraint, Task, Verdict};
use crate::solver::measures::{Measure, Scope};
use crate::solver::plan;
use crate::solver::problem::Problem;
use crate::solver::wording::money;

pub(in crate::solver) fn solve(
    problem: &Problem,
    budget: f64,
    context: &mut Context,
) -> Result<Solution, Halt> {
    let constraint = Constraint { scope: Scope::Fleet, measure: Measure::Money, limit: budget };
    let task = Task { objective: Measure::Backorders, constraints: vec![constraint] };
    let mut answer = match master::solve(problem, &task, context) {
        Err(Halt::Stopped(limit)) => return unsearched(problem, budget, limit, context),
        verdict => match verdict? {
            Verdict::Found(answer) => answer,
            Verdict::OverBudget(needs) => return Err(too_little(problem, &needs, budget)),
            Verdict::OutOfReach => return Ok(unresolved("the budget")),
        },
    };
    if answer.is_saturated && problem.is_capped() {
        answer.bound =
            context.conclude(0.0, |context| fullest_plan(problem, context))?.totals.backorders;
    }
    solution(problem, answer, BoundKind::BackordersWithinBudget, context)
}

/// After a stop that left no plan: the least stock allowed, if the budget covers it.
fn unsearched(
    problem: &Problem,
    budget: f64,
    limit: Limit,
    context: &mut Context,
) -> Result<Solution, Halt> {
    let least = |problem: &Problem, context: &mut Context| {
        plan::plan_by(problem, context, |point, pipeline| point.least_stock(pipeline))
    };
    match plan::conclude(problem, 0..problem.system.tree_count(), context, least) {
        Ok((plan, stop))
            if !problem.options.from_stock
                && plan.totals.investment.is_some_and(|it| it <= budget) =>
        {
            Ok(plan::solution(Ok(plan), Termination::Feasible, stop.or(Some(limit))))
        }
        Err(stopped @ Halt::Stopped(_)) => Err(stopped),
        _ => Err(limit.into()),
    }
}

fn too_little(problem: &Problem, needs: &[(usize, f64)], budget: f64) -> Halt {
    let &(row, most) = needs.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or(&(0, 0.0));
    let item = &problem.point(row).item;
    let largest = if needs.len() > 1 && !item.is_empty() {
        format!("; {item} needs the most, {}", money(most))
    } else {
        String::new()
    };
    let kind = if problem.options.from_stock { "new money" } else { "an investment" };
    Halt::Infeasible(format!(
        "the service floors and min_stock need {kind} of at least {}, but the budget is {}{largest}",
        money(needs.iter().map(|need| need.1).sum()),
        money(budget)
    ))
}
