//! Short ways to solve and to compare.

use rotable::model::{Control, Goal, Limit, Options, Plan, Solution, StockPoint, System, Targets};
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

pub fn holding(points: &[StockPoint], stock: &[u32]) -> Vec<StockPoint> {
    let mut held = points.to_vec();
    held.iter_mut().zip(stock).for_each(|(point, &stock)| point.stock = Some(stock));
    held
}

/// Every stock up to each point's `max_stock`, from none to the most.
pub fn every_stock(points: &[StockPoint]) -> impl Iterator<Item = Vec<u32>> {
    let levels = || points.iter().map(|point| point.max_stock.expect("a limit") + 1);
    (0..levels().product()).map(move |number: u32| {
        let digits = levels()
            .scan(number, |rest, levels| Some(std::mem::replace(rest, *rest / levels) % levels));
        digits.collect()
    })
}

/// The least investment for a fill rate, a waiting time and an availability.
pub fn targets([fill_rate, waiting_time, availability]: [Option<f64>; 3], per_site: bool) -> Goal {
    let mut targets = Targets::default();
    (targets.service.fill_rate, targets.service.waiting_time) = (fill_rate, waiting_time);
    (targets.service.availability, targets.per_site) = (availability, per_site);
    Goal::LeastInvestment(targets)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= tolerance, "{what:?}: found {found}, expected {expected}");
}
