//! Fits against the truth behind seeded histories, and replays against a plain count.

mod fits;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{LogNormal, Poisson};

use super::fit;
use crate::model::{FitMethod, History, StockPoint};

type Random = Xoshiro256PlusPlus;

fn part(name: impl ToString, lead_time: f64, quantities: Vec<u32>) -> StockPoint {
    StockPoint {
        item: name.to_string(),
        local_repair_probability: Some(0.0),
        transit_time: lead_time,
        min_fill_rate: Some(0.95),
        history: Some(Box::new(History { quantities, period_length: 1.0, ..History::default() })),
        ..StockPoint::new("Store")
    }
}

fn poisson(random: &mut Random, means: impl Iterator<Item = f64>) -> Vec<u32> {
    means.map(|mean| random.sample(Poisson::new(mean).unwrap()) as u32).collect()
}

/// Parts that are asked for now and then, each in lognormal sizes of its own.
fn intermittent(random: &mut Random, parts: usize, periods: usize) -> Vec<StockPoint> {
    let one = |name| {
        let (chance, size) = (random.random_range(0.05..0.3), random.random_range(0.0..3.0));
        let sizes = LogNormal::<f64>::new(size, 0.7).unwrap();
        let period = |_| u32::from(random.random_bool(chance)) * random.sample(sizes).ceil() as u32;
        part(name, 3.0, (0..periods).map(period).collect())
    };
    (0..parts).map(one).collect()
}

fn fitted(mut points: Vec<StockPoint>) -> Vec<StockPoint> {
    fit(&mut points, FitMethod::PooledSizes);
    points
}

#[track_caller]
fn assert_within(found: f64, low: f64, high: f64) {
    assert!((low..=high).contains(&found), "{found} is not from {low} to {high}");
}
