//! Fits against the truth behind seeded histories.

use rand::{RngExt, SeedableRng};

use super::{Random, assert_within, fitted, intermittent, part, poisson};
use crate::model::{History, StockPoint, System};

#[test]
fn poisson_demand_stays_poisson_at_any_speed_even_among_lumpy_parts() {
    let mut random = Random::seed_from_u64(1);
    for (mean, lumpy_parts) in [(0.3, 0), (3.0, 0), (3000.0, 0), (3000.0, 300)] {
        let mut points: Vec<_> = (0..100)
            .map(|name| part(format!("P{name}"), 1.0, poisson(&mut random, [mean; 48].into_iter())))
            .collect();
        points.extend(intermittent(&mut random, lumpy_parts, 48));
        let points = fitted(points);
        let average =
            |figure: fn(&StockPoint) -> f64| points[..100].iter().map(figure).sum::<f64>() / 100.0;
        assert_within(average(|point| point.failure_rate) / mean, 0.93, 1.07);
        assert_within(average(StockPoint::lumpiness), 1.0, 1.25);
        assert_within(average(|point| point.failure_rate_cv) * (48.0 * mean).sqrt(), 0.4, 1.6);
    }
}

#[test]
fn a_part_with_no_demand_yet_gets_a_small_and_uncertain_rate() {
    let mut among_others = intermittent(&mut Random::seed_from_u64(2), 50, 24);
    among_others.insert(0, part("Idle", 1.0, vec![0; 24]));
    for (points, most) in [(among_others[..1].to_vec(), 0.5 / 24.0), (among_others, 0.5)] {
        let idle = &fitted(points)[0];
        assert_within(idle.failure_rate, 0.4 / 24.0, most);
        assert_within(idle.failure_rate_cv, 0.6, 3.0);
    }
}

#[test]
fn idle_sites_do_not_multiply_an_items_demand() {
    let site = |name: u32, quantities| StockPoint {
        site: name.to_string(),
        ..part("Rare", 1.0, quantities)
    };
    let mut points: Vec<_> = (1..50).map(|name| site(name, vec![0; 24])).collect();
    points.push(site(0, [vec![0; 22], vec![1; 2]].concat()));
    let total: f64 = fitted(points).iter().map(|point| point.failure_rate).sum();
    assert_within(total * 24.0, 1.5, 4.0);
}

#[test]
fn a_count_of_failures_follows_jeffreys() {
    for (failures, rate, cv) in [(0, 0.005, 2.0_f64.sqrt()), (12, 0.125, 0.08_f64.sqrt())] {
        let history = History { failures, exposure: 100.0, ..History::default() };
        let point = StockPoint { history: Some(Box::new(history)), ..StockPoint::new("Store") };
        let point = &fitted(vec![point])[0];
        assert_eq!((point.failure_rate, point.failure_rate_cv), (rate, cv));
    }
}

#[test]
fn the_rate_follows_a_lasting_change_but_hardly_the_seasons() {
    let mut random = Random::seed_from_u64(3);
    let mut mean_rate = |parts: usize, mean: fn(f64) -> f64| {
        let history =
            |name| part(name, 1.0, poisson(&mut random, (0..36).map(f64::from).map(mean)));
        let points = fitted((0..parts).map(history).collect());
        points.iter().map(|point| point.failure_rate).sum::<f64>() / parts as f64
    };
    // Their plain means are 55, 2.75 and 20.
    assert_within(mean_rate(1, |period| if period < 18.0 { 10.0 } else { 100.0 }), 75.0, 100.0);
    assert_within(mean_rate(200, |period| 1.0 + period / 10.0), 3.4, 4.5);
    assert_within(
        mean_rate(200, |period| 20.0 + 10.0 * (period * std::f64::consts::PI / 6.0).sin()),
        19.0,
        21.0,
    );
}

#[test]
fn given_values_stay_and_fitting_again_changes_nothing() {
    let mut points = intermittent(&mut Random::seed_from_u64(4), 30, 24);
    points[0].failure_rate = 7.0;
    points[1].variance_to_mean = Some(1.0);
    let mut points = fitted(points);
    assert_eq!((points[0].failure_rate, points[0].variance_to_mean), (7.0, None));
    assert!(points[1].lumpiness() == 1.0 && points[1].failure_rate > 0.0);
    points[2].failure_rate = 0.0;
    assert_eq!(fitted(points.clone()), points);

    let before = points[3].failure_rate;
    points[3].history.as_mut().unwrap().quantities.fill(100);
    assert!(fitted(points)[3].failure_rate > 10.0 * before);
}

#[test]
fn any_history_gives_a_sound_system_in_any_order() {
    let mut random = Random::seed_from_u64(5);
    for _ in 0..300 {
        let (parts, most) =
            (random.random_range(1..40), [1, 2, 9, 100_000_000][random.random_range(0..4)]);
        let (longest, chance) = (random.random_range(1..30), random.random_range(-0.2..1.2));
        let one = |row: u32| {
            let periods = random.random_range(1..=longest);
            let period =
                |_| u32::from(random.random::<f64>() < chance) * random.random_range(1..=most);
            let point = part(row / 3, 1.0, (0..periods).map(period).collect());
            let unit_price = [None, Some(0.0), Some(f64::from(row))][random.random_range(0..3)];
            StockPoint { site: (row % 3).to_string(), unit_price, ..point }
        };
        let points: Vec<_> = (0..parts).map(one).collect();
        let forward = fitted(points.clone());
        assert!(forward.iter().all(|point| point.failure_rate > 0.0));
        assert!(fitted(points.into_iter().rev().collect()).iter().rev().eq(&forward));
        System::new(forward, "").unwrap();
    }
}

/// Stored backtests replay only while these hold. A better method is a new `FitMethod`.
#[test]
fn the_released_method_keeps_its_figures() {
    let history = |row: u32| {
        let units = |period: u32| {
            (period * 7 + row * 3).pow(2) % (11 + row) * (1 + row % 5) * (period + 9) / 20
        };
        let quantities =
            (0..30).map(|period| units(period) * u32::from((period + row) % 7 <= row % 8));
        StockPoint {
            unit_price: Some(f64::from(1 + row % 9)),
            ..part(row, 1.0, quantities.collect())
        }
    };
    let points = fitted((0..90).map(history).collect());
    let sum = |figure: fn(&StockPoint) -> f64| points.iter().map(figure).sum::<f64>();
    let found =
        [sum(|it| it.failure_rate), sum(StockPoint::lumpiness), sum(|it| it.failure_rate_cv)];
    assert_eq!(
        found.map(|sum| format!("{sum:.7}")),
        ["6319.6933506", "11469.2073492", "63.9889135"]
    );
}
