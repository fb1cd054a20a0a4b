//! Demand over time: against the reference script, the steady solver and the simulator.

use rotable::model::{
    ApproximationKind, Control, Goal, Limit, ProfileSpan, StockPoint, Timeline, TimelineSettings,
};
use rotable::timeline;

use crate::support::{assert_near, plan, system};
use crate::systems::{on_threads, point, poisson_mean};
use crate::tables;

fn settings(spans: &[(&str, f64, f64)], step: f64) -> TimelineSettings {
    let mut settings = TimelineSettings::default();
    settings.step = step;
    for &(site, until, factor) in spans {
        let mut span = ProfileSpan::new(until, factor);
        span.site = site.into();
        settings.profile.push(span);
    }
    settings
}

fn simulated(mut settings: TimelineSettings, replications: u32) -> TimelineSettings {
    settings.replications = Some(replications);
    settings
}

fn follow(points: &[StockPoint], settings: &TimelineSettings) -> Timeline {
    timeline::follow(&system(points), settings, &Control::default()).unwrap()
}

/// Two items over three tiers, with scrap, return times, and one bench for both at the depot.
fn network(depot_stock: u32) -> Vec<StockPoint> {
    let item = |item: &str, rate: f64| {
        [
            point!("Depot", item: item, shop: "Bench", channels: 2, repair_time: 1.0, stock: depot_stock,
                local_repair_probability: 0.9, transit_time: 2.0),
            point!("Hub", item: item, supplier: "Depot", transit_time: 0.7, return_time: 0.5, stock: 2,
                local_repair_probability: 0.3, repair_time: 0.5, channels: 1),
            point!("North", item: item, supplier: "Hub", transit_time: 0.3, return_time: 0.4, stock: 1,
                failure_rate: rate, fleet_size: 30),
            point!("South", item: item, supplier: "Hub", transit_time: 1.1, return_time: 0.4, stock: 2,
                failure_rate: rate, local_repair_probability: 0.5, repair_time: 1.0, fleet_size: 20),
        ]
    };
    [item("Pump", 0.7), item("Valve", 0.3)].concat()
}

/// The widest differences in any ready or fill rate, and in the fleet's availability.
fn differences(a: &Timeline, b: &Timeline) -> (f64, f64) {
    let points = a.points.iter().flatten().zip(b.points.iter().flatten());
    let rates = points.flat_map(|(a, b)| [a.ready_rate - b.ready_rate, a.fill_rate - b.fill_rate]);
    let fleets = a
        .fleet
        .iter()
        .zip(&b.fleet)
        .map(|(a, b)| a.availability.unwrap() - b.availability.unwrap());
    (rates.map(f64::abs).fold(0.0, f64::max), fleets.map(f64::abs).fold(0.0, f64::max))
}

#[test]
fn a_surge_matches_the_reference() {
    let surge = settings(&[("", 10.0, 1.0), ("", 40.0, 2.0), ("", 120.0, 1.0)], 10.0);
    let found = follow(&tables::points(&tables::case("surge")), &surge);
    let reference = tables::case("surge.timeline");
    assert_eq!(tables::rows(&reference).count(), 3 * found.times.len());
    for (index, row) in tables::rows(&reference).enumerate() {
        let ours = found.points[index % 3][index / 3];
        for (column, value) in [
            ("time", found.times[index / 3]),
            ("ready_rate", ours.ready_rate),
            ("fill_rate", ours.fill_rate),
            ("backorders", ours.backorders),
        ] {
            assert_near(value, row[column].parse().unwrap(), 1e-8, (index, column));
        }
    }
    assert_eq!((found.times[found.worst], found.approximations), (40.0, vec![]));
    let excess = |at: usize| found.fleet[at].backorders - found.fleet[0].backorders;
    let recovered = (found.worst..).find(|&at| excess(at) <= 0.1 * excess(found.worst)).unwrap();
    assert_eq!(found.recovery_time, Some(found.times[recovered] - 40.0));
}

#[test]
fn it_starts_in_one_steady_state_and_settles_in_the_next() {
    for depot_stock in [0, 3] {
        let mut points = network(depot_stock);
        let found = follow(&points, &settings(&[("", 2000.0, 1.5)], 1000.0));
        assert_eq!(found.recovery_time, None);
        for moment in [0, 2] {
            let steady = plan(&points, &Goal::Evaluate);
            for (row, (ours, theirs)) in found.points.iter().zip(&steady.points).enumerate() {
                let (ours, theirs, place) =
                    (ours[moment], theirs.figures, (depot_stock, moment, row));
                assert_near(ours.ready_rate, theirs.ready_rate, 1e-9, place);
                assert_near(ours.fill_rate, theirs.fill_rate, 1e-9, place);
                assert_near(ours.backorders, theirs.backorders, 1e-8, place);
            }
            assert_near(found.fleet[moment].backorders, steady.totals.backorders, 1e-8, moment);
            points.iter_mut().for_each(|point| point.failure_rate *= 1.5);
        }
    }
}

#[test]
fn the_simulator_agrees_through_an_overload_and_a_pause() {
    let surge = settings(&[("", 4.0, 3.0), ("", 6.0, 0.0), ("", 9.0, 1.0)], 1.5);
    for depot_stock in [0, 3] {
        let exact = follow(&network(depot_stock), &surge);
        let (rates, availability) =
            differences(&exact, &follow(&network(depot_stock), &simulated(surge.clone(), 4000)));
        assert!(rates < 0.028 && availability < 0.004, "{rates} {availability}");
        assert_eq!(exact.approximations, []);
    }
}

#[test]
fn a_surge_at_one_site_is_estimated_and_says_so() {
    let surge = settings(&[("North", 4.0, 4.0), ("North", 9.0, 0.5)], 1.5);
    let found = follow(&network(1), &surge);
    assert_eq!(found.approximations[0].kind, ApproximationKind::UnevenProfile);
    let (rates, availability) = differences(&found, &follow(&network(1), &simulated(surge, 4000)));
    assert!(rates < 0.06 && availability < 0.005, "{rates} {availability}");
}

#[test]
fn a_large_shop_that_is_overloaded_fills_at_the_difference_of_its_rates() {
    let shop = point!("Depot", failure_rate: 900.0, repair_time: 1.0, channels: 1000);
    let found = follow(&[shop], &settings(&[("", 3.0, 2.0)], 1.0));
    assert_near(
        found.points[0][3].backorders - found.points[0][2].backorders,
        800.0,
        1e-6,
        "a day",
    );
}

#[test]
fn the_simulator_follows_what_the_equations_refuse() {
    let store = |item: &str| point!("Base", item: item, failure_rate: 1.0, repair_time: 1.0, repair_cv: 0.0, fleet_size: 3);
    let (points, mut surge) = ([store("A"), store("B")], settings(&[("", 1.0, 2.0)], 0.5));
    surge.cannibalise = true;
    let refusal = timeline::check(&system(&points), &surge).unwrap_err();
    assert_eq!(refusal.count(), 3, "{refusal}");
    let surge = simulated(surge, 6000);
    let found = on_threads(1, || follow(&points, &surge));
    for (moment, mean) in found.fleet.iter().zip([1.0, 1.5, 2.0]) {
        let up = [0.0, 1.0, 2.0].map(|down| poisson_mean(mean, |z| f64::from(z <= down)).powi(2));
        assert_near(moment.availability.unwrap(), up.iter().sum::<f64>() / 3.0, 0.015, mean);
    }
    assert_eq!(found, on_threads(3, || follow(&points, &surge)));
}

#[test]
fn a_simulated_batch_finds_a_shelf_of_one_too_small() {
    let lumpy =
        point!("Base", failure_rate: 1e-6, variance_to_mean: 5.0, repair_time: 1.0, stock: 1);
    let found = follow(&[lumpy], &simulated(settings(&[("", 1.0, 1.0)], 1.0), 6000));
    assert_near(found.points[0][1].fill_rate, 5.0_f64.ln() / 4.0, 0.02, "one over the mean batch");
}

#[test]
fn a_stopped_timeline_keeps_nothing() {
    let (control, surge) = (Control::default(), settings(&[("", 1.0, 2.0)], 1.0));
    control.cancel();
    for settings in [surge.clone(), simulated(surge, 2)] {
        let found = timeline::follow(&system(&network(1)), &settings, &control).unwrap();
        assert_eq!((found.limit, found.points.len()), (Some(Limit::Cancelled), 0));
    }
}

#[test]
fn bad_profiles_and_endless_work_are_refused() {
    let sound = settings(&[("", 1.0, 2.0)], 1.0);
    for (settings, expected) in [
        (settings(&[], 1.0), "needs 1 to 10000 spans"),
        (settings(&[("", 5.0, 1.0), ("", 5.0, 2.0)], 1.0), "span 2: until must rise"),
        (settings(&[("north", 5.0, 1.0)], 1.0), "\"north\" is not a site"),
        (settings(&[("", 5.0, -1.0)], 1.0), "demand_factor must be from 0"),
        (settings(&[("", f64::NAN, 1.0)], 1.0), "until must be above 0"),
        (settings(&[("", 5.0, 1.0)], 0.0), "goal.timeline.step"),
        (settings(&[("", 5.0, 1.0)], 1e-9), "take a longer step"),
        (settings(&[("", 1e9, 1000.0)], 1e8), "times what one timeline may"),
        (simulated(settings(&[("", 1e12, 1.0)], 1e11), 100), "ask for fewer"),
        (simulated(sound.clone(), 1), "goal.timeline.replications"),
    ] {
        let refusal = timeline::check(&system(&network(1)), &settings).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{refusal}");
    }
    let swamped = point!("Depot", failure_rate: 2.0, repair_time: 1.0, channels: 2);
    let refusal = timeline::check(&system(&[swamped]), &sound).unwrap_err().to_string();
    assert!(refusal.contains("no steady state to start from; it needs at least 3"), "{refusal}");
}
