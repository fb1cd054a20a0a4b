//! Sub-assemblies, pools and emergency supply: their checks, and the simulator's account of them.

use rotable::model::{Assembly, StockPoint, System};

use crate::support::assert_near;
use crate::systems::{assert_agrees, fixed_run, point, poisson_mean, simulate};
use crate::tables;

fn part(item: &str, assemblies: &[(&str, f64)]) -> StockPoint {
    let assemblies = assemblies.iter().map(|&(item, chance)| Assembly::new(item, chance));
    point!("Base", item: item, repair_time: 1.0, assemblies: assemblies.collect::<Vec<_>>())
}

fn top(item: &str, rate: f64) -> StockPoint {
    point!("Base", item: item, repair_time: 1.0, failure_rate: rate, fleet_size: 50)
}

/// Erlang's loss formula.
pub fn loss(load: f64, stock: u32) -> f64 {
    (1..=stock).fold(1.0, |lost, n| load * lost / (f64::from(n) + load * lost))
}

#[test]
fn the_reference_simulator_agrees() {
    for name in ["sub-assemblies", "pool", "pool-emergency"] {
        let found = simulate(&tables::points(&tables::case(name)), &fixed_run(3, 8));
        let reference = tables::case(&format!("{name}.simulated"));
        assert_eq!(tables::rows(&reference).count(), found.points.len());
        for (row, point) in tables::rows(&reference).zip(&found.points) {
            let supply = point.supply.clone().unwrap_or_default();
            for (column, ours, noise) in [
                ("ready_rate", point.ready_rate, 0.005),
                ("fill_rate", point.fill_rate, 0.005),
                ("backorders", point.backorders, 0.03 * point.backorders.mean + 0.001),
                ("lateral_share", supply.lateral_share, 0.003),
                ("emergency_share", supply.emergency_share, 0.001),
                ("waiting_time", supply.waiting_time, 0.06 * supply.waiting_time.mean),
            ] {
                let tolerance = noise + (ours.high - ours.low) / 2.0;
                let place = (name, row.get("item"), &row["site"], column);
                assert_near(ours.mean, row[column].parse().unwrap(), tolerance, place);
            }
        }
    }
}

#[test]
fn without_spares_an_assembly_waits_for_its_parts_to_any_depth() {
    let points = [
        part("Chip", &[("Card", 0.5)]),
        part("Card", &[("Radio", 0.5), ("Radar", 0.25)]),
        top("Radio", 1.0),
        top("Radar", 2.0),
    ];
    let found = simulate(&points, &fixed_run(1, 16));
    assert_agrees(found.points[0].backorders, 0.5);
    assert_agrees(found.points[1].backorders, 1.5);
    assert_near(found.points[1].pipeline.parts, 0.5, 0.01, "cards that wait for a chip");
    // Only the top assemblies' backorders are holes in a system.
    assert_agrees(found.backorders, 1.0 + 2.0 + 1.5);
    assert!(found.availability.unwrap().low > 1.0 - 4.5 / 50.0);
}

#[test]
fn emergency_supply_at_a_lone_site_is_erlangs_loss_system() {
    let store = point!("Store", failure_rate: 2.0, repair_time: 1.5, stock: 4, emergency_time: 0.5,
        emergency_cost: 10.0, shortage_cost: 4.0, fleet_size: 20);
    let (found, lost) = (simulate(&[store], &fixed_run(2, 16)), loss(3.0, 4));
    let supply = found.points[0].supply.clone().unwrap();
    assert_agrees(supply.emergency_share, lost);
    assert_agrees(supply.waiting_time, lost * 0.5);
    assert_agrees(found.points[0].fill_rate, 1.0 - lost);
    assert_agrees(found.cost, 2.0 * lost * (10.0 + 4.0 * 0.5));
    assert_agrees(found.availability.unwrap(), 1.0 - 2.0 * lost * 0.5 / 20.0);
    assert_eq!(found.points[0].backorders.mean, 0.0);
}

#[test]
fn a_pool_runs_out_as_one_site_would_even_at_uncertain_rates() {
    let member = |site: &str, rate: f64, cv: f64, stock: u32| {
        point!(site, failure_rate: rate, failure_rate_cv: cv, stock: stock, pool: "Coast",
            local_repair_probability: 0.0, transit_time: 1.0, emergency_time: 1.0)
    };
    let found = simulate(&[member("A", 3.0, 0.0, 0), member("B", 0.0, 0.0, 4)], &fixed_run(3, 16));
    assert_agrees(found.points[0].supply.clone().unwrap().lateral_share, 1.0 - loss(3.0, 4));

    // A cv of 1 is an exponential rate, whose quantiles are known.
    let rate = |step: u32| -3.0 * (1.0 - (f64::from(step) + 0.5) / 200.0).ln();
    let average = (0..200).map(|step| loss(rate(step), 4)).sum::<f64>() / 200.0;
    let mut settings = fixed_run(4, 2000);
    settings.horizon = Some(30.0);
    let found = simulate(&[member("A", 3.0, 1.0, 1), member("B", 0.0, 0.0, 3)], &settings);
    let emergency = found.points[0].supply.clone().unwrap().emergency_share;
    assert_near(emergency.mean, average, emergency.high - emergency.low, emergency);
}

#[test]
fn one_pool_for_each_item_lends_nothing_across_items() {
    let member = |item: &str, site: &str, stock: u32| point!(site, item: item, failure_rate: 1.0, repair_time: 1.0, stock: stock, pool: "Coast");
    let found = simulate(&[member("Pump", "A", 1), member("Valve", "B", 9)], &fixed_run(5, 8));
    assert_agrees(found.points[0].fill_rate, poisson_mean(1.0, |z| f64::from(z < 1.0)));
}

#[test]
fn unsound_links_are_refused_by_name() {
    let elsewhere = point!("Depot", item: "Radio", repair_time: 1.0, failure_rate: 1.0);
    let lender = point!("Hub", item: "Radio", pool: "Coast", stock: 1);
    let mut borrower = top("Radio", 1.0);
    borrower.pool = "Coast".into();
    let with_radio = |others: &[StockPoint]| [&[top("Radio", 1.0)], others].concat();
    for (points, expected) in [
        (with_radio(&[part("Card", &[("radio", 0.5)])]), "assembly \"radio\" is not an item"),
        (with_radio(&[part("Card", &[("Radio", 50.0)])]), "did you mean 50% (0.5)"),
        (with_radio(&[part("Card", &[("Radio", 0.1), ("Radio", 0.1)])]), "list Radio twice"),
        (with_radio(&[part("A", &[("Radio", 0.7)]), part("B", &[("Radio", 0.4)])]), "up to 1.1"),
        (with_radio(&[part("Card", &[("Radio", 0.5)]), elsewhere]), "Card has no row at Depot"),
        (
            vec![part("A", &[("B", 0.5)]), part("B", &[("C", 0.5)]), part("C", &[("B", 0.5)])],
            "B → C → B",
        ),
        (vec![part("A", &[("A", 0.5)])], "circle: A → A"),
        (vec![borrower, lender], "would be repaired at Hub"),
    ] {
        let message = System::new(points, "day").unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
