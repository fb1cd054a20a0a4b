//! The simulator's events per second on one core: `cargo bench --bench simulation`.

use std::error::Error;
use std::time::Instant;

use rotable::model::{Control, SimulationSettings, StockPoint, System};
use rotable::simulation::simulate;

/// Each case runs this often, and the fastest run counts.
const RUNS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let cases = [
        ("The paper's example", paper("", None), false, 100_000.0),
        ("The same with finite fleets", paper("", Some([24, 36])), true, 100_000.0),
        ("1,000 copies of it", copies(1000), false, 60.0),
    ];
    println!("| System | Events | Million events a second |\n| --- | --- | --- |");
    for (name, points, finite_fleet, horizon) in cases {
        let system = System::new(points, "day")?;
        let mut settings = SimulationSettings::default();
        settings.finite_fleet = finite_fleet;
        settings.horizon = Some(horizon);
        settings.max_replications = Some(2);
        let (mut events, mut seconds) = (0, f64::INFINITY);
        for _ in 0..RUNS {
            let start = Instant::now();
            events = one_core.install(|| simulate(&system, &settings, &Control::default()))?.events;
            seconds = seconds.min(start.elapsed().as_secs_f64());
        }
        println!("| {name} | {events} | {:.1} |", events as f64 / seconds / 1e6);
    }
    Ok(())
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
