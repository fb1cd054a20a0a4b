//! The plans with the least and with the most stock allowed, which show what can be reached.

use super::market::Market;
use crate::model::{Limit, MAX_STOCK, Plan};
use crate::solver::evaluate;
use crate::solver::pace::{Halt, Pace};
use crate::solver::problem::Problem;
use crate::solver::tree::{Missing, Point, Tree};

fn most_stock(point: &Point) -> u32 {
    point.spec.max_stock.unwrap_or(MAX_STOCK)
}

/// The least stock allowed, if any is.
fn least_stock(point: &Point, missing: &Missing) -> Result<u32, Halt> {
    let allowed = point.allowed(|risk| missing.survival.stock_for(risk));
    if allowed.is_empty() {
        return Err(Halt::Infeasible(point.explain_conflict(missing)));
    }
    Ok(*allowed.start())
}

/// Why a tree has no plan: a floor that is out of reach with the most stock allowed above it.
pub(super) fn conflict(tree: &Tree, pace: &Pace) -> Halt {
    let walked = tree.walk(|at, missing| {
        pace.poll()?;
        least_stock(&tree.points[at], missing).map(|_| most_stock(&tree.points[at]))
    });
    walked.err().unwrap_or_else(|| {
        let top = tree.points[0].spec.label();
        Halt::Infeasible(format!("{top}: the floors below it need a supplier that is never short"))
    })
}

/// The tree's backorders with the most stock allowed everywhere.
pub(super) fn fewest_backorders(market: &Market, pace: &Pace) -> Result<f64, Limit> {
    let points = &market.tree.points;
    let mut total = 0.0;
    if points.iter().any(|point| point.spec.max_stock.is_some() && point.own_share > 0.0) {
        market.tree.walk(|at, missing| {
            total += market.own(at, missing, most_stock(&points[at])).1;
            pace.poll().map(|()| most_stock(&points[at]))
        })?;
    }
    Ok(total)
}

/// The plan in which each point holds the least that it may, given the stock above it.
pub(super) fn least_plan(problem: &Problem, pace: &mut Pace) -> Result<Plan, Halt> {
    evaluate::plan_by(problem, pace, least_stock)
}

/// The plan that no other beats on backorders or availability, and the words for what limits it.
pub(super) fn fullest_plan(problem: &Problem, pace: &mut Pace) -> Result<(Plan, String), Halt> {
    let plan = evaluate::plan_by(problem, pace, |point, _| Ok(most_stock(point)))?;
    let backorders = |row: usize| problem.own_share(row) * plan.points[row].figures.backorders;
    let rows = problem.system.order().iter().map(|&row| row as usize);
    let worst = rows.max_by(|&a, &b| backorders(a).total_cmp(&backorders(b))).unwrap_or(0);
    let (label, stock) = (problem.point(worst).label(), plan.points[worst].figures.stock);
    let cause = format!("{label} has the most backorders, with max_stock {stock}");
    Ok((plan, cause))
}
