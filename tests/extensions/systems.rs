//! Systems to test on, and short ways to ask about them.

use std::ops::RangeInclusive;

use rotable::model::{
    Control, Estimate, Goal, Limit, Options, Simulation, SimulationSettings, Solution, StockPoint,
};

use crate::support::system;

pub type Random = rand::rngs::Xoshiro256PlusPlus;

/// A point with the given fields set.
macro_rules! point {
    ($site:expr $(, $field:ident: $value:expr)* $(,)?) => {{
        let mut point = rotable::model::StockPoint::new($site);
        $(point.$field = $value.into();)*
        point
    }};
}
pub(crate) use point;

pub fn options(finite_fleet: bool, channel_savings: bool) -> Options {
    let mut options = Options::default();
    options.finite_fleet = finite_fleet;
    options.channel_savings = channel_savings;
    options
}

pub fn solve_with(points: &[StockPoint], goal: &Goal, options: Options) -> Solution {
    rotable::solver::solve(&system(points), goal, &options, &Control::default()).unwrap()
}

pub fn with_stock(points: &[StockPoint], stock: &[u32]) -> Vec<StockPoint> {
    let mut points = points.to_vec();
    points.iter_mut().zip(stock).for_each(|(point, &stock)| point.stock = Some(stock));
    points
}

/// Every way to pick one value from each range.
pub fn combinations(ranges: &[RangeInclusive<u32>]) -> Vec<Vec<u32>> {
    ranges.iter().fold(vec![Vec::new()], |heads, range| {
        let longer = |head: &Vec<u32>| {
            range.clone().map(|last| [head, &[last][..]].concat()).collect::<Vec<_>>()
        };
        heads.iter().flat_map(longer).collect()
    })
}

/// Stops the solve after ever more steps. Each stop must give the same bits on other threads.
pub fn stopped_solutions(points: &[StockPoint], options: Options) -> Vec<Solution> {
    let steps = solve_with(points, &Goal::LeastCost, options).work_steps;
    let stop_after = |steps, threads| {
        let control = Control::default();
        control.repeat_stop(steps, Limit::Time);
        on_threads(threads, || {
            rotable::solver::solve(&system(points), &Goal::LeastCost, &options, &control)
        })
    };
    let stopped = (0..12).map(|twelfth| {
        let first = stop_after(steps * twelfth / 12, 1).unwrap();
        assert_eq!(first, stop_after(first.work_steps, 3).unwrap());
        first
    });
    stopped.collect()
}

/// Settings for exactly this many replications.
pub fn fixed_run(seed: u64, replications: u32) -> SimulationSettings {
    let mut settings = SimulationSettings::default();
    settings.seed = seed;
    settings.precision = Some(1e-12);
    settings.max_replications = Some(replications);
    settings
}

pub fn simulate(points: &[StockPoint], settings: &SimulationSettings) -> Simulation {
    rotable::simulation::simulate(&system(points), settings, &Control::default()).unwrap()
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// Passes within about four standard errors, and only if that is within a tenth of the truth.
#[track_caller]
pub fn assert_agrees(estimate: Estimate, truth: f64) {
    let width = estimate.high - estimate.low;
    assert!((estimate.mean - truth).abs() <= width + 1e-12, "{estimate:?} misses {truth}");
    assert!(width <= 0.1 * truth, "{estimate:?} is too wide to test {truth}");
}

/// Σ f(n)·P(n) over a Poisson count.
pub fn poisson_mean(mean: f64, f: impl Fn(f64) -> f64) -> f64 {
    let mut chance = (-mean).exp();
    (0..100).map(f64::from).fold(0.0, |sum, n| {
        let term = chance * f(n);
        chance *= mean / (n + 1.0);
        sum + term
    })
}
