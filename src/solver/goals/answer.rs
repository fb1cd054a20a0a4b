//! From the stock that the master chose to a solution.

use crate::model::{Bound, BoundKind, Plan, Solution, Termination};
use crate::solver::context::{Context, Halt};
use crate::solver::master::Answer;
use crate::solver::plan::{self, Moves};
use crate::solver::problem::Problem;

/// A search's sums and a plan's own agree to within this share.
const AGREEMENT: f64 = 1e-9;

/// Works out the figures afresh, even if the search was stopped.
pub(super) fn solution(
    problem: &Problem,
    mut answer: Answer,
    kind: BoundKind,
    context: &mut Context,
) -> Result<Solution, Halt> {
    let moves = if problem.options.from_stock {
        Moves::toward(problem, &mut answer.stock)
    } else {
        Moves::default()
    };
    let work = |problem: &Problem, context: &mut Context| {
        plan::plan(problem, context, |row| answer.stock[row])
    };
    let (mut plan, stop) = plan::conclude(
        &problem.after_moves(&moves.moved_in),
        0..problem.system.tree_count(),
        context,
        work,
    )?;
    if problem.options.from_stock {
        let bought = problem.system.order().iter().map(|&row| row as usize).map(|row| {
            let units =
                answer.stock[row].saturating_sub(problem.on_hand(row) + moves.moved_in[row]);
            problem.point(row).unit_price.unwrap_or(0.0) * f64::from(units)
        });
        plan.totals.new_money = Some(bought.chain(moves.list.iter().map(|it| it.cost)).sum());
    }
    plan.moves = moves.list;
    let (reached, mut value) =
        (objective(problem, &plan), (answer.bound - moves.overstated).max(0.0));
    let is_closed =
        (reached - value).abs() <= AGREEMENT * reached + answer.noise + 2.0 * moves.overstated;
    if is_closed && (answer.is_proven || value > reached) {
        value = reached;
    }
    Ok(Solution {
        termination: if answer.is_proven { Termination::Optimal } else { Termination::Feasible },
        limit: stop.or(answer.limit),
        bound: Some(Bound { kind, value, gap: reached - value }),
        plan: Some(plan),
        ..Solution::default()
    })
}

fn objective(problem: &Problem, plan: &Plan) -> f64 {
    match (problem.has_budget, problem.options.from_stock) {
        (true, _) => plan.totals.backorders,
        (false, true) => plan.totals.new_money.unwrap_or(0.0),
        (false, false) => plan.totals.investment.unwrap_or(0.0),
    }
}

/// The plan that no other beats on service.
pub(super) fn fullest_plan(problem: &Problem, context: &mut Context) -> Result<Plan, Halt> {
    context.one_step(|context| {
        plan::plan_by(&problem.without_buys(), context, |point, _| Ok(point.max_stock))
    })
}

/// The answer when no plan was found for `goal`, though one may exist.
pub(super) fn unresolved(goal: &str) -> Solution {
    let explanation = format!(
        "{goal} lies closer to the best that stock can do than the figures are accurate; loosen it a little"
    );
    Solution { explanation, ..Solution::default() }
}
