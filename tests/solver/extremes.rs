//! Numbers at the edge of their ranges.

use std::fmt::Debug;
use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rotable::model::{Control, Goal, Options, SimulationSettings, StockPoint, System};
use rotable::{simulation, solver};

use crate::random::{HUB, Random, TWO_BASES};

/// Replaces a few numbers by the extremes of their ranges.
fn stretch(points: &mut [StockPoint], random: &mut Random) {
    let rng = &mut random.0;
    for _ in 0..4 {
        let point = &mut points[rng.random_range(0..points.len())];
        let any =
            *[0.0, 5e-324, 1e-300, 1e-100, 1e-17, 1e-9, 1e9, 1e100].choose(rng).expect("a number");
        let share = *[0.0, 1e-300, 1e-17, 1.0 - 1e-16].choose(rng).expect("a number");
        let count = *[0, 1, 100_000_000].choose(rng).expect("a number");
        match rng.random_range(0..13) {
            0 => point.failure_rate = any,
            1 => point.transit_time = any,
            2 => point.repair_time = Some(any.max(1e-100)),
            3 => point.holding_cost = Some(any),
            4 => point.shortage_cost = Some(any),
            5 => point.unit_price = Some(any.max(1e-100)),
            6 => point.local_repair_probability = Some(share),
            7 => point.min_ready_rate = Some(share),
            8 => point.min_fill_rate = Some(share),
            9 => point.min_stock = count,
            10 => point.max_stock = Some(count),
            11 => point.stock = Some(count),
            _ => point.repair_cv = Some(any.min(3.0)),
        }
    }
}

/// No number in the answer is negative, infinite or NaN.
fn assert_sound(answer: &impl Debug, case: impl Debug) {
    let printed = format!("{answer:?}");
    let is_unsound =
        ["NaN", ": inf", "(inf", ": -", "(-"].iter().any(|mark| printed.contains(mark));
    assert!(!is_unsound, "{case:?}: {printed}");
}

#[test]
fn extreme_numbers_give_a_refusal_or_sound_figures() {
    let mut answered = 0;
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let mut points = random.system(2, if seed % 4 == 0 { HUB } else { TWO_BASES });
        stretch(&mut points, &mut random);
        let Ok(system) = System::new(points, "") else { continue };
        let limit = [1e-100, 1e-9, 3.0, 1e9, 1e100][seed as usize % 5];
        let share = [1e-300, 0.5, 1.0 - 1e-16][seed as usize % 3];
        let goals = [
            Goal::LeastCost,
            Goal::Evaluate,
            Goal::Frontier,
            Goal::Budget(limit),
            Goal::BackorderTarget(limit),
            Goal::AvailabilityTarget(share),
        ];
        for goal in goals {
            let Ok(solution) =
                solver::solve(&system, &goal, &Options::default(), &Control::default())
            else {
                continue;
            };
            answered += 1;
            assert_sound(&solution, (seed, &goal));
            for figures in
                solution.plan.iter().flat_map(|plan| &plan.points).map(|point| point.figures)
            {
                assert!(figures.ready_rate <= 1.0 && figures.fill_rate <= 1.0, "seed {seed}");
            }
        }
    }
    assert!(answered > 900, "only {answered} goals were answered");
}

/// Some extremes take long, and whatever they have at the limit must be sound too.
fn briefly() -> Control {
    let control = Control::default();
    control.limit_time(Duration::from_millis(30));
    control
}

#[test]
fn finite_fleets_sizing_and_simulation_bear_extreme_numbers_too() {
    let mut answered = 0;
    for seed in 0..150 {
        let mut random = Random::new(seed);
        let mut points = random.system(1, TWO_BASES);
        stretch(&mut points, &mut random);
        let (mut options, mut settings) = (Options::default(), SimulationSettings::default());
        (options.finite_fleet, options.curve_radius) = (seed % 3 > 0, 1);
        (settings.finite_fleet, settings.max_replications) = (seed % 3 > 0, Some(2));
        settings.horizon = [None, Some(1e-9), Some(100.0), Some(100.0)][seed as usize % 4];
        if options.finite_fleet {
            (points[0].failure_rate, points[0].max_stock, points[0].stock) = (0.0, Some(0), None);
            let fleet_size = [1, 7, 7, 7, 1_000_000][seed as usize % 5];
            points.iter_mut().for_each(|point| point.fleet_size = Some(fleet_size));
        }
        if seed % 3 < 2 {
            points[seed as usize % 2].channel_cost =
                [1e-100, 1.0, 1e100].choose(&mut random.0).copied();
        }
        let Ok(system) = System::new(points, "") else { continue };
        for goal in [Goal::Evaluate, Goal::LeastCost] {
            if let Ok(solution) = solver::solve(&system, &goal, &options, &briefly()) {
                assert_sound(&solution, (seed, &goal));
                answered += 1;
            }
        }
        if let Ok(simulated) = simulation::simulate(&system, &settings, &briefly()) {
            assert_sound(&simulated, (seed, "simulated"));
            answered += 1;
        }
    }
    assert!(answered > 200, "only {answered} questions were answered");
}
