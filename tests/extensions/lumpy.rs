//! The simulator's batches, uncertain rates and redundancy, against formulas and another simulator.

use rotable::model::{SimulationSettings, StockPoint};

use crate::support::assert_near;
use crate::systems::{assert_agrees, fixed_run, on_threads, point, simulate};
use crate::tables;

/// P(z = 0), P(z = 1), … of a negative binomial count with this mean and variance-to-mean ratio.
fn negative_binomial(mean: f64, ratio: f64) -> impl Iterator<Item = f64> {
    let shape = mean / (ratio - 1.0);
    (0..).map(f64::from).scan(ratio.powf(-shape), move |chance, n| {
        let next = *chance * (shape + n) / (n + 1.0) * (1.0 - ratio.recip());
        Some(std::mem::replace(chance, next))
    })
}

fn below(mean: f64, ratio: f64, bound: usize) -> f64 {
    negative_binomial(mean, ratio).take(bound).sum()
}

/// Σₖ P(k of its own batch stand before a unit)·P(z < stock − k).
fn fill_rate(mean: f64, ratio: f64, stock: usize) -> f64 {
    let more = 1.0 - ratio.recip();
    let ahead = |k| (k + 1..500).map(|x| more.powi(x - 1) / ratio / f64::from(x)).sum::<f64>();
    (0..stock).map(|k| ahead(k as i32) * below(mean, ratio, stock - k)).sum()
}

fn bought(rate: f64, ratio: f64, cv: f64, stock: u32) -> StockPoint {
    point!("Store", failure_rate: rate, local_repair_probability: 0.0, transit_time: 1.0,
        variance_to_mean: ratio, failure_rate_cv: cv, stock: stock)
}

fn short_runs(seed: u64, replications: u32, horizon: f64) -> SimulationSettings {
    let mut settings = fixed_run(seed, replications);
    settings.horizon = Some(horizon);
    settings
}

#[test]
fn batches_give_a_negative_binomial_pipeline_whatever_the_repair_time() {
    let repaired =
        point!("Shop", failure_rate: 3.0, repair_time: 1.0, variance_to_mean: 5.0, stock: 8);
    for point in [bought(3.0, 5.0, 0.0, 8), repaired] {
        let found = &simulate(&[point], &fixed_run(1, 8)).points[0];
        assert_agrees(found.ready_rate, below(3.0, 5.0, 9));
        assert_agrees(found.fill_rate, fill_rate(3.0, 5.0, 8));
    }
}

#[test]
fn a_lumpy_slow_mover_misses_more_often_than_its_shelf_is_empty() {
    let found = simulate(&[bought(0.1, 6.0, 0.0, 3)], &short_runs(2, 64, 5000.0));
    assert_agrees(found.points[0].fill_rate, fill_rate(0.1, 6.0, 3));
}

#[test]
fn the_reference_simulator_agrees_on_networks_and_queues() {
    for name in ["lumpy-network", "lumpy-queue"] {
        let found = simulate(&tables::points(&tables::case(name)), &fixed_run(3, 8));
        let reference = tables::case(&format!("{name}.simulated"));
        assert_eq!(tables::rows(&reference).count(), found.points.len());
        for (row, point) in tables::rows(&reference).zip(&found.points) {
            for (column, ours) in [("ready_rate", point.ready_rate), ("fill_rate", point.fill_rate)]
            {
                let tolerance = 0.006 + (ours.high - ours.low) / 2.0;
                assert!(tolerance < 0.03, "{ours:?}");
                assert_near(
                    ours.mean,
                    row[column].parse().unwrap(),
                    tolerance,
                    (name, &row["site"], column),
                );
            }
        }
    }
}

#[test]
fn an_uncertain_rate_gives_the_plain_average_over_its_draws() {
    // Weighting each draw by its rate would give a fill rate of 60%, not 80%.
    let ratio = 1.0 + 30.0 * 0.5 * 0.5;
    let found = &simulate(&[bought(30.0, 1.0, 0.5, 43)], &short_runs(4, 1500, 40.0)).points[0];
    assert_agrees(found.ready_rate, below(30.0, ratio, 44));
    assert_agrees(found.fill_rate, below(30.0, ratio, 43));
}

#[test]
fn batches_at_an_uncertain_rate_are_averaged_in_the_same_way() {
    // A cv of 1 is an exponential rate, whose quantiles are known.
    let quantile = |step: u32| -(1.0 - (f64::from(step) + 0.5) / 200.0).ln();
    let average =
        (0..200).map(|step| fill_rate(4.0 * quantile(step), 3.0, 10)).sum::<f64>() / 200.0;
    let found = simulate(&[bought(4.0, 3.0, 1.0, 10)], &short_runs(5, 2000, 40.0));
    assert_agrees(found.points[0].fill_rate, average);
}

#[test]
fn draws_that_swamp_a_shop_are_counted_and_repeat_on_any_threads() {
    let bench =
        [point!("Bench", failure_rate: 0.5, failure_rate_cv: 1.0, repair_time: 1.0, channels: 1)];
    let found = on_threads(1, || simulate(&bench, &short_runs(6, 2000, 20.0)));
    assert_near(f64::from(found.swamped_replications) / 2000.0, (-2.0_f64).exp(), 0.025, "share");
    assert_eq!(found, on_threads(3, || simulate(&bench, &short_runs(6, 2000, 20.0))));
}

#[test]
fn a_redundant_system_works_while_it_has_enough_units() {
    let choose = |n: u32, k: u32| {
        (0..k).map(|i| (f64::from(n) - f64::from(i)) / f64::from(i + 1)).product::<f64>()
    };
    for (installed, required) in [(3, 2), (4, 1), (5, 3)] {
        let pumps = point!("Base", failure_rate: 5.0, variance_to_mean: 2.0, repair_time: 1.0,
            fleet_size: 2, quantity_per_system: installed, required_per_system: required);
        let working = |holes: u32| {
            let ways = (0..=(installed - required).min(holes))
                .map(|own| choose(installed, own) * choose(installed, holes - own));
            ways.sum::<f64>() / choose(2 * installed, holes)
        };
        let by_holes = (0..=2 * installed).zip(negative_binomial(5.0, 2.0));
        let expected = by_holes.map(|(holes, chance)| chance * working(holes)).sum();
        assert_agrees(simulate(&[pumps], &fixed_run(7, 8)).availability.unwrap(), expected);
    }
}
