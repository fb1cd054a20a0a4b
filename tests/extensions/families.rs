//! Families are simulated apart, and the fleet's figures are joined from theirs.

use rotable::model::{Control, Estimate, Limit, SimulationSettings, StockPoint};
use rotable::simulation;

use crate::support::{assert_near, system};
use crate::systems::{assert_agrees, fixed_run, on_threads, point, poisson_mean, simulate};

/// Items without queues at a base with four systems. The first alone says how many there are.
fn fleet(items: u32, rate: f64, stock: u32) -> Vec<StockPoint> {
    let item = |item| {
        point!("Base", item: format!("P{item}"), failure_rate: rate, repair_time: 1.0, stock: stock,
            fleet_size: (item == 0).then_some(4))
    };
    (0..items).map(item).collect()
}

fn short_runs(seed: u64, replications: u32) -> SimulationSettings {
    let mut settings = fixed_run(seed, replications);
    settings.horizon = Some(100.0);
    settings
}

#[test]
fn the_fleets_intervals_cover_the_truth_about_95_times_in_100() {
    let backorders = poisson_mean(0.5, |z| (z - 1.0).max(0.0));
    let whole = poisson_mean(0.5, |z| (1.0 - (z - 1.0).max(0.0) / 4.0).max(0.0));
    let truths = [whole.powi(12), (-0.5_f64).exp(), 12.0 * backorders, backorders / 0.5];
    let mut covered = [0; 4];
    for seed in 0..100 {
        let found = simulate(&fleet(12, 0.5, 1), &short_runs(seed, 20));
        assert_eq!(found.families, 12);
        let rows: f64 = found.points.iter().map(|point| point.backorders.mean).sum();
        assert_near(found.backorders.mean, rows, 1e-12, "the total is that of the rows");
        let estimates =
            [found.availability, found.fill_rate, Some(found.backorders), found.waiting_time];
        for (index, Estimate { low, high, .. }) in estimates.into_iter().flatten().enumerate() {
            assert!(high - low < 0.25 * truths[index], "{index}: {low} to {high}");
            covered[index] += u32::from((low..=high).contains(&truths[index]));
        }
    }
    assert!(covered.iter().all(|&count| count >= 90), "{covered:?}");
}

#[test]
fn items_that_share_a_shop_stay_together_and_keep_its_channels() {
    let user = |item: &str, rate: f64, channels: Option<u32>| point!("Base", item: item, failure_rate: rate, repair_time: 1.0, shop: "Bench", channels: channels);
    let points = [user("A", 0.3, None), user("B", 0.3, None), user("Idle", 0.0, Some(1))];
    let found = simulate(&points, &fixed_run(1, 16));
    assert_eq!((found.families, found.shops.len()), (2, 1));
    assert_agrees(found.shops[0].mean_wait, 0.6 / 0.4);
}

#[test]
fn each_family_runs_as_long_as_its_own_precision_needs() {
    let mut points = fleet(2, 1.0, 1);
    points[1].stock = Some(12);
    let mut settings = SimulationSettings::default();
    settings.horizon = Some(2000.0);
    let found = on_threads(1, || simulate(&points, &settings));
    assert_eq!((found.limit, found.fewest_replications), (None, 16));
    assert!(found.replications > 16 && found.precision <= 0.005);
    assert_eq!(found, on_threads(5, || simulate(&points, &settings)));
    points.reverse();
    assert_eq!(found.availability, simulate(&points, &settings).availability);
}

#[test]
fn the_fleets_precision_ends_a_run_long_before_every_rows_would() {
    let mut settings = SimulationSettings::default();
    (settings.fleet_precision, settings.horizon) = (Some(0.004), Some(100.0));
    let found = on_threads(3, || simulate(&fleet(50, 0.5, 3), &settings));
    assert!(found.limit.is_none() && found.precision > 0.008, "{found:?}");
    for estimate in [found.fill_rate.unwrap(), found.availability.unwrap()] {
        assert!(estimate.high - estimate.low <= 0.008);
    }
    assert_eq!(found, on_threads(1, || simulate(&fleet(50, 0.5, 3), &settings)));
}

#[test]
fn a_stop_leaves_figures_once_every_family_has_run_twice() {
    let stopped = |steps, threads| {
        let (control, system) = (Control::default(), system(&fleet(5, 0.5, 1)));
        control.repeat_stop(steps, Limit::Time);
        on_threads(threads, || simulation::simulate(&system, &short_runs(2, 50), &control).unwrap())
    };
    for (steps, rows) in [(9, 0), (10, 5), (93, 5)] {
        let found = stopped(steps, 1);
        assert_eq!((found.work_steps, found.points.len()), (steps, rows));
        assert_eq!((found.limit, &found), (Some(Limit::Time), &stopped(steps, 4)));
    }
}

#[test]
fn under_cannibalisation_the_shortest_item_decides() {
    let mut points = fleet(3, 1.5, 0);
    points[1].quantity_per_system = Some(2);
    (points[2].quantity_per_system, points[2].required_per_system) = (Some(3), Some(2));
    points[2].failure_rate = 5.0;
    let at_most = |mean, holes: u32| poisson_mean(mean, |z| f64::from(z <= holes.into()));
    let up =
        (0..4).map(|down| at_most(1.5, down) * at_most(1.5, 2 * down) * at_most(5.0, 4 + 2 * down));
    let expected = up.sum::<f64>() / 4.0;
    let mut settings = fixed_run(3, 16);
    let scattered = simulate(&points, &settings).availability.unwrap();
    settings.cannibalise = true;
    // A shop without a queue joins the items, and changes nothing else.
    for (shop, families) in [("", 3), ("Hangar", 1)] {
        points.iter_mut().for_each(|point| point.shop = shop.into());
        let found = simulate(&points, &settings);
        assert_eq!(found.families, families);
        assert_agrees(found.availability.unwrap(), expected);
        assert!(found.sites[0].availability.low > scattered.high);
    }
}
