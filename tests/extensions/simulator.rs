//! The simulator against textbook formulas, and its promises about seeds, stops and refusals.

use rotable::model::{Control, CostCurve, Limit, SimulationSettings, StockPoint};
use rotable::simulation;

use crate::support::system;
use crate::systems::{assert_agrees, fixed_run, on_threads, point, poisson_mean, simulate};

fn bench(repair_cv: f64) -> StockPoint {
    point!("Bench", failure_rate: 0.6, repair_time: 1.0, channels: 1, repair_cv: repair_cv, stock: 2)
}

#[test]
fn one_channel_waits_as_pollaczek_and_khinchine_say() {
    for cv in [0.0, 0.5, 1.0, 2.0] {
        let shop = &simulate(&[bench(cv)], &fixed_run(1, 32)).shops[0];
        assert_agrees(shop.mean_wait, 0.6 / 0.4 * (1.0 + cv * cv) / 2.0);
        assert_agrees(shop.busy_channels, 0.6);
    }
}

#[test]
fn one_exponential_channel_has_a_geometric_pipeline() {
    let found = &simulate(&[bench(1.0)], &fixed_run(2, 32)).points[0];
    assert_agrees(found.ready_rate, 1.0 - 0.6_f64.powi(3));
    assert_agrees(found.fill_rate, 1.0 - 0.6_f64.powi(2));
    assert_agrees(found.backorders, 0.6_f64.powi(3) / 0.4);
    assert_agrees(found.on_hand, 2.0 * 0.4 + 0.4 * 0.6);
}

#[test]
fn cost_curves_are_averaged_over_time() {
    let consumable = point!("Store", failure_rate: 2.0, local_repair_probability: 0.0,
        transit_time: 2.0, stock: 3,
        holding_cost_curve: CostCurve::new([(1, 8.0), (2, 9.0)]),
        shortage_cost_curve: CostCurve::new([(2, 2.0), (3, 12.0)]));
    let cost = |z: f64| match z {
        ..=2.0 => 10.0 - z,
        ..=5.0 => z - 3.0,
        _ => 2.0 + 10.0 * (z - 5.0),
    };
    assert_agrees(simulate(&[consumable], &fixed_run(3, 16)).cost, poisson_mean(4.0, cost));
}

#[test]
fn holes_fall_at_random_among_the_systems() {
    let item = |name: &str, quantity: u32| {
        point!("Base", item: name, failure_rate: 1.5, repair_time: 1.0, fleet_size: 3,
            quantity_per_system: quantity)
    };
    let found = simulate(&[item("Engine", 2), item("Radio", 1)], &fixed_run(4, 16));
    let engines = poisson_mean(1.5, |holes| (6.0 - holes).max(0.0) * (5.0 - holes) / 30.0);
    let radio = poisson_mean(1.5, |holes| (3.0 - holes).max(0.0) / 3.0);
    assert_agrees(found.sites[0].availability, engines * radio);
    assert_agrees(found.availability.unwrap(), engines * radio);
}

#[test]
fn a_failure_too_rare_to_see_stays_inside_its_intervals() {
    let rare = point!("Rare", failure_rate: 1e-9, repair_time: 1.0, shortage_cost: 5.0);
    let mut settings = SimulationSettings::default();
    settings.horizon = Some(1e4);
    let found = simulate(&[rare], &settings);
    let rare = &found.points[0];
    assert_eq!((rare.backorders.mean, found.limit), (0.0, None));
    assert!(rare.backorders.high > 1e-9 && rare.cost.high > 5e-9);
    assert!(rare.ready_rate.low < 1.0 - 1e-9);
}

#[test]
fn a_system_where_nothing_fails_is_certain() {
    let found = simulate(&[point!("Idle", stock: 2, holding_cost: 3.0)], &fixed_run(0, 2));
    assert_eq!((found.cost.low, found.cost.high, found.precision), (6.0, 6.0, 0.0));
    assert_eq!((found.points[0].fill_rate.low, found.events, found.limit), (1.0, 0, None));
}

#[test]
fn it_runs_until_the_precision_or_says_that_it_did_not() {
    let mut settings = SimulationSettings::default();
    settings.precision = Some(0.001);
    let reached = simulate(&[bench(1.0)], &settings);
    assert!(reached.limit.is_none() && reached.precision <= 0.001 && reached.replications > 16);
    settings.max_replications = Some(4);
    let cut = simulate(&[bench(1.0)], &settings);
    assert!(cut.limit == Some(Limit::Replications) && cut.precision > 0.001);
}

#[test]
fn the_seed_decides_the_bits_whatever_the_threads_or_row_order() {
    let mut points = [point!("Base", supplier: "Bench", failure_rate: 0.1, stock: 1), bench(0.5)];
    let mut settings = SimulationSettings::default();
    let alone = on_threads(1, || simulate(&points, &settings));
    assert_eq!(alone, on_threads(5, || simulate(&points, &settings)));
    points.reverse();
    assert_eq!(alone.points[0], simulate(&points, &settings).points[1]);
    settings.seed = 1;
    assert_ne!(alone.backorders, simulate(&points, &settings).backorders);
}

#[test]
fn a_cancelled_run_can_be_repeated() {
    let (system, settings) = (system(&[bench(1.0)]), fixed_run(5, 100_000));
    let control = Control::default();
    let stopped = std::thread::scope(|scope| {
        let run =
            scope.spawn(|| on_threads(3, || simulation::simulate(&system, &settings, &control)));
        while !run.is_finished() && control.progress().is_none_or(|progress| progress.done < 3) {
            std::thread::yield_now();
        }
        control.cancel();
        run.join().unwrap().unwrap()
    });
    assert_eq!((stopped.limit, stopped.points.len()), (Some(Limit::Cancelled), 1));
    let replay = Control::default();
    replay.repeat_stop(stopped.work_steps, Limit::Cancelled);
    assert_eq!(stopped, simulation::simulate(&system, &settings, &replay).unwrap());
}

#[test]
fn the_time_limit_breaks_off_a_replication() {
    let mut settings = fixed_run(6, 2);
    settings.horizon = Some(5e10);
    let control = Control::default();
    control.limit_time(std::time::Duration::from_millis(20));
    let found = simulation::simulate(&system(&[bench(1.0)]), &settings, &control).unwrap();
    assert_eq!((found.limit, found.work_steps, found.points.len()), (Some(Limit::Time), 0, 0));
}

#[test]
fn runs_that_could_not_finish_are_refused() {
    let refusal = |point: StockPoint, change: fn(&mut SimulationSettings)| {
        let mut settings = SimulationSettings::default();
        change(&mut settings);
        simulation::check(&system(&[point]), &settings).unwrap_err().to_string()
    };
    let saturated = point!("Depot", failure_rate: 9.0, repair_rate: 3.0, channels: 2);
    let crowded = point!("Depot", failure_rate: 1e9, repair_time: 1.0);
    let cases = [
        (refusal(saturated, |_| {}), "at least 4 channels"),
        (refusal(crowded, |_| {}), "on their way at once"),
        (refusal(bench(1.0), |s| s.horizon = Some(1e15)), "goal.simulate.horizon"),
        (refusal(bench(1.0), |s| s.horizon = Some(1e-50)), "too short"),
        (refusal(bench(1.0), |s| s.warm_up = Some(f64::NAN)), "goal.simulate.warm_up"),
        (refusal(bench(1.0), |s| s.precision = Some(0.0)), "goal.simulate.precision"),
        (refusal(bench(1.0), |s| s.max_replications = Some(1)), "max_replications"),
        (refusal(bench(1.0), |s| s.finite_fleet = true), "needs its fleet_size"),
    ];
    for (message, expected) in cases {
        assert!(message.contains(expected), "{message}");
    }
}
