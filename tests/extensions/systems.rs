//! Systems to test on, and short ways to ask about them.

use rotable::model::{Control, Estimate, Simulation, SimulationSettings, StockPoint, System};

/// A point with the given fields set.
macro_rules! point {
    ($site:expr $(, $field:ident: $value:expr)* $(,)?) => {{
        let mut point = rotable::model::StockPoint::new($site);
        $(point.$field = $value.into();)*
        point
    }};
}
pub(crate) use point;

pub fn system(points: &[StockPoint]) -> System {
    System::new(points.to_vec(), "day").unwrap()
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
