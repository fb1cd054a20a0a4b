//! Short ways to solve and to compare.

use rotable::model::{Control, Goal, Limit, Options, Plan, Solution, StockPoint, System};
use rotable::solver;

pub fn system(points: &[StockPoint]) -> System {
    System::new(points.to_vec(), "day").expect("a sound system")
}

pub fn solve(points: &[StockPoint], goal: &Goal) -> Solution {
    solve_under(points, goal, &Control::default())
}

pub fn solve_under(points: &[StockPoint], goal: &Goal, control: &Control) -> Solution {
    solver::solve(&system(points), goal, &Options::default(), control).expect("a solvable goal")
}

/// The solution that `limit` leaves after this many steps.
pub fn repeat(points: &[StockPoint], goal: &Goal, steps: u64, limit: Limit) -> Solution {
    let control = Control::default();
    control.repeat_stop(steps, limit);
    solve_under(points, goal, &control)
}

pub fn plan(points: &[StockPoint], goal: &Goal) -> Plan {
    let solution = solve(points, goal);
    solution.plan.unwrap_or_else(|| panic!("no plan for {goal:?}: {}", solution.explanation))
}

pub fn stock(plan: &Plan) -> Vec<u32> {
    plan.points.iter().map(|point| point.figures.stock).collect()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= tolerance, "{what:?}: found {found}, expected {expected}");
}
