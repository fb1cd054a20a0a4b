//! What must not change an answer: the unit of time, the order of rows, threads, or a repeat.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rand::seq::SliceRandom;
use rotable::model::{Control, Floor, Goal, Limit, Solution, StockPoint, Termination};

use crate::random::{FOUR_BASES, HUB, Random};
use crate::support::{assert_near, plan, repeat, solve, solve_under, stock, targets};
use crate::tables::points;

fn goals() -> [Goal; 8] {
    [
        Goal::LeastCost,
        Goal::Sweep(Floor::FillRate, vec![0.8, 0.95]),
        Goal::Evaluate,
        Goal::Frontier,
        Goal::Budget(7000.5),
        Goal::BackorderTarget(4.0),
        Goal::AvailabilityTarget(0.8),
        targets([Some(0.8), Some(0.2), None], true),
    ]
}

/// Large enough to be spread over threads.
fn fleet(seed: u64) -> Vec<StockPoint> {
    let mut random = Random::new(seed);
    let mut points = random.system(14, if seed.is_multiple_of(2) { FOUR_BASES } else { HUB });
    random.add_floors(&mut points[..20]);
    points[3].stock = Some(1);
    points
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("a pool").install(work)
}

#[test]
fn the_unit_of_time_changes_no_stock() {
    for seed in 0..4 {
        let daily = fleet(seed);
        let mut yearly = daily.clone();
        for point in &mut yearly {
            point.failure_rate *= 365.0;
            point.transit_time /= 365.0;
            point.return_time /= 365.0;
            point.repair_rate = point.repair_time.take().map(|days| 365.0 / days);
            point.holding_cost = point.holding_cost.map(|cost| cost * 365.0);
            point.shortage_cost = point.shortage_cost.map(|cost| cost * 365.0);
        }
        for goal in [Goal::LeastCost, Goal::Budget(7000.5), Goal::BackorderTarget(4.0)] {
            let (daily, yearly) = (plan(&daily, &goal), plan(&yearly, &goal));
            assert_eq!(stock(&daily), stock(&yearly), "seed {seed}, {goal:?}");
            assert_near(yearly.totals.cost() / 365.0, daily.totals.cost(), 1e-8, seed);
        }
    }
}

#[test]
fn an_exact_tie_goes_to_the_smaller_stock_in_every_unit_of_time() {
    // M/M/1 at half load has P(z > s) = 2^−(s + 1), so 2 spares give a ready rate of just 7/8.
    for unit in [1.0, 3.0, 7.0, 24.0, 0.1, 1.0 / 365.0] {
        let (failures, repairs) = (0.3 * unit, 0.6 * unit);
        let table = format!(
            "site,failure_rate,repair_rate,channels,min_ready_rate,holding_cost,shortage_cost\n\
             Floor,{failures},{repairs},1,0.875,,\nCost,{failures},{repairs},1,,{unit},{}",
            7.0 * unit
        );
        assert_eq!(stock(&plan(&points(&table), &Goal::LeastCost)), [2, 2], "{unit}");
    }
}

#[test]
fn the_order_of_rows_changes_no_bit() {
    for (seed, goal) in (0..).zip(goals()) {
        let points = fleet(seed);
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.shuffle(&mut Random::new(seed).0);
        let shuffled: Vec<StockPoint> = order.iter().map(|&row| points[row].clone()).collect();
        let (first, second) = (solve(&points, &goal), solve(&shuffled, &goal));
        assert_eq!((&first.frontier, first.bound), (&second.frontier, second.bound), "{goal:?}");
        let plans = |solution: Solution| {
            solution.sweep.into_iter().map(|step| step.plan).chain([solution.plan]).flatten()
        };
        for (first, second) in plans(first).zip(plans(second)) {
            assert_eq!(first.totals, second.totals, "{goal:?}");
            assert!(order.iter().map(|&row| &first.points[row]).eq(&second.points), "{goal:?}");
        }
    }
}

#[test]
fn threads_change_no_bit() {
    for (seed, goal) in (1..).zip(goals()) {
        let points = fleet(seed);
        let [one, two] = [1, 2].map(|threads| on_threads(threads, || solve(&points, &goal)));
        assert!(one.explanation.is_empty(), "{goal:?}: {}", one.explanation);
        assert_eq!(one, two, "{goal:?}");
    }
}

/// Cancels from another thread once the solver reports `done` units of progress. The solver may
/// finish first, so this tries until the cancel lands.
fn cancel_after(points: &[StockPoint], goal: &Goal, done: u64) -> Solution {
    let attempt = || {
        let (control, finished) = (Control::default(), AtomicBool::new(false));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !finished.load(Ordering::Relaxed)
                    && control.progress().is_none_or(|now| now.done < done)
                {
                    std::thread::yield_now();
                }
                control.cancel();
            });
            let solution = on_threads(2, || solve_under(points, goal, &control));
            finished.store(true, Ordering::Relaxed);
            solution
        })
    };
    let landed =
        std::iter::repeat_with(attempt).take(200).find(|it| it.limit == Some(Limit::Cancelled));
    landed.unwrap_or_else(|| panic!("no cancel landed on {goal:?} after {done}"))
}

#[test]
fn a_cancelled_run_repeats_bit_for_bit() {
    let points = crate::overshoot::fleet(1, 400);
    for goal in goals() {
        for done in [0, 20, 300] {
            let stopped = cancel_after(&points, &goal, done);
            assert_eq!(
                stopped,
                repeat(&points, &goal, stopped.work_steps, Limit::Cancelled),
                "{goal:?} after {done}"
            );
        }
    }
}

#[test]
fn a_stop_at_any_step_keeps_a_feasible_plan() {
    let points = fleet(1);
    for goal in [Goal::LeastCost, Goal::Budget(7000.5), Goal::AvailabilityTarget(0.8)] {
        let whole = solve(&points, &goal);
        let objective = |solution: &Solution| {
            let totals = solution.plan.as_ref().expect("a plan").totals;
            match goal {
                Goal::LeastCost => totals.cost(),
                Goal::Budget(_) => totals.backorders,
                _ => totals.investment.expect("prices"),
            }
        };
        let first = u64::from(matches!(goal, Goal::AvailabilityTarget(_)));
        let stops = (first..whole.work_steps).step_by(whole.work_steps as usize / 5 + 1);
        let stopped: Vec<Solution> =
            stops.map(|steps| repeat(&points, &goal, steps, Limit::Time)).collect();
        for solution in &stopped {
            assert_eq!(
                (solution.termination, solution.limit),
                (Termination::Feasible, Some(Limit::Time))
            );
            for (point, held) in points.iter().zip(&solution.plan.as_ref().expect("a plan").points)
            {
                assert!(held.figures.stock >= point.min_stock.max(held.floor_stock.unwrap_or(0)));
            }
            assert!(objective(solution) >= objective(&whole) - 1e-9, "{goal:?}");
        }
        // A target's first step may end with its best plan.
        assert!(first == 1 || objective(&stopped[0]) > objective(&whole), "{goal:?}");
    }
}

#[test]
fn a_time_limit_that_has_passed_leaves_a_target_without_a_plan() {
    let control = Control::default();
    control.limit_time(Duration::ZERO);
    let solution = solve_under(&fleet(0), &Goal::BackorderTarget(4.0), &control);
    assert_eq!(
        (solution.termination, solution.limit),
        (Termination::NoPlanFound, Some(Limit::Time))
    );
    assert_eq!(solution.explanation, "the time limit passed before there was a plan");
}

#[test]
fn progress_ends_with_every_point_done() {
    let points = fleet(0);
    for goal in goals() {
        let control = Control::default();
        let plans = solve_under(&points, &goal, &control).sweep.len().max(1);
        let last = control.progress().expect("some progress");
        assert_eq!([last.done, last.total], [(plans * points.len()) as u64; 2], "{goal:?}");
    }
}
