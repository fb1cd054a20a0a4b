//! The simulator's events per second on one core, and the time that large finite fleets take to
//! work out exactly: `cargo bench --bench simulation`.

use std::error::Error;
use std::time::Instant;

use rotable::model::{Control, Goal, Options, SimulationSettings, StockPoint, System};
use rotable::simulation::simulate;
use rotable::solver::solve;

/// Each case runs this often, and the fastest run counts.
const RUNS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let cases = [
        ("The paper's example", paper("", None), false, 100_000.0),
        ("The same with finite fleets", paper("", Some([24, 36])), true, 100_000.0),
        ("500 copies of it", copies(500), false, 60.0),
        ("5,000 copies of it", copies(5000), false, 60.0),
    ];
    println!("| System | Events | Seconds | Million events a second |\n| --- | --- | --- | --- |");
    for (name, points, finite_fleet, horizon) in cases {
        let system = System::new(points, "day")?;
        let mut settings = SimulationSettings::default();
        settings.finite_fleet = finite_fleet;
        settings.horizon = Some(horizon);
        settings.max_replications = Some(2);
        let (found, seconds) =
            one_core.install(|| fastest(|| simulate(&system, &settings, &Control::default())));
        let events = found?.events;
        println!("| {name} | {events} | {seconds:.2} | {:.1} |", events as f64 / seconds / 1e6);
    }

    let (system, mut options) = (System::new(saturated_fleets(), "day")?, Options::default());
    options.finite_fleet = true;
    let (found, seconds) = one_core
        .install(|| fastest(|| solve(&system, &Goal::Evaluate, &options, &Control::default())));
    found?;
    println!("\n20 finite fleets of 200 units under a saturated depot, exactly: {seconds:.3} s");
    Ok(())
}

/// The work's answer, and its least time in seconds.
fn fastest<T>(work: impl Fn() -> T) -> (T, f64) {
    let timed = || {
        let start = Instant::now();
        (work(), start.elapsed().as_secs_f64())
    };
    let (answer, first) = timed();
    (answer, (1..RUNS).map(|_| timed().1).fold(first, f64::min))
}

fn saturated_fleets() -> Vec<StockPoint> {
    let mut depot = StockPoint::new("Depot");
    (depot.channels, depot.repair_rate) = (Some(10), Some(10.0));
    let base = |number| {
        let mut base = StockPoint::new(format!("Base {number}"));
        (base.supplier, base.failure_rate, base.transit_time) = ("Depot".to_owned(), 20.0, 1.0);
        (base.local_repair_probability, base.repair_rate) = (Some(0.5), Some(6.0));
        (base.channels, base.fleet_size, base.stock) = (Some(2), Some(200), Some(20));
        base
    };
    (1..=20).map(base).chain([depot]).collect()
}

fn copies(count: usize) -> Vec<StockPoint> {
    (0..count).flat_map(|item| paper(&item.to_string(), None)).collect()
}

/// The paper's two bases and depot, with its cheapest stock.
fn paper(item: &str, fleets: Option<[u32; 2]>) -> Vec<StockPoint> {
    let shop = |site: &str, channels, repair_rate| {
        let mut point = StockPoint::new(site);
        point.item = item.to_owned();
        point.channels = Some(channels);
        point.repair_rate = Some(repair_rate);
        point
    };
    let mut points = vec![shop("Base 1", 2, 25.0), shop("Base 2", 2, 30.0), shop("Depot", 4, 3.0)];
    let bases = [(10.0, 0.6, 2.0, 11), (20.0, 0.75, 3.0, 20)];
    for (index, (failure_rate, local, transit_time, stock)) in bases.into_iter().enumerate() {
        let base = &mut points[index];
        base.supplier = "Depot".to_owned();
        base.failure_rate = failure_rate;
        base.local_repair_probability = Some(local);
        base.transit_time = transit_time;
        base.stock = Some(stock);
        base.fleet_size = fleets.map(|fleets| fleets[index]);
    }
    points
}
