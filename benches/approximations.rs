//! Each of the solver's approximations against simulation: `cargo bench --bench approximations`.
//!
//! Prints the table of docs/simulation.md, and fails if mixed repair times miss by over a point. Words
//! after `--` pick the rows whose names hold one of them.

use std::error::Error;

use rand::{RngExt, SeedableRng};
use rotable::model::{
    Assembly, Control, Estimate, Goal, Options, Plan, SimulatedSupply, Simulation,
    SimulationSettings, StockPoint, Supply, System,
};
use rotable::{simulation, solver};

type Outcome<T> = Result<T, Box<dyn Error>>;
type Random = rand::rngs::Xoshiro256PlusPlus;
type Grid = Vec<Vec<StockPoint>>;
/// The solver's values beside the simulator's.
type Figure = fn(&Plan, &Simulation) -> Vec<(f64, Estimate)>;

const TARGET: f64 = 0.95;
const PRECISION: f64 = 0.0015;
const CHANNELS: [u32; 3] = [1, 3, 10];
const UTILISATIONS: [f64; 3] = [0.6, 0.75, 0.9];
const MOST_MIXED_ERROR: f64 = 0.01;

fn main() -> Outcome<()> {
    println!(
        "| Approximation | Figure | Systems | Mean error | Worst error | Simulation's margin |"
    );
    println!("| --- | --- | --- | --- | --- | --- |");
    let mixed = print_row("Mixed repair times", "ready rate", mixed_repair_times(), ready_rates)?;
    for cv in [0.0, 0.5, 1.0, 1.5, 2.0] {
        print_row(&format!("`repair_cv` {cv}"), "ready rate", repair_cvs(cv), ready_rates)?;
    }
    for longer in [1.0, 3.0, 10.0] {
        let name = format!("Return times 0 and {longer}");
        print_row(&name, "ready rate", return_times(longer), ready_rates)?;
    }
    for (name, shared) in [("No queue", false), ("One shared queue", true)] {
        for target in [TARGET, 0.5] {
            let name = format!("{name}, {}% ready", 100.0 * target);
            print_row(&name, "availability", fleets(shared, target), availability)?;
        }
    }
    for target in [TARGET, 0.5] {
        let name = format!("A shared queue at the depot, {}% ready", 100.0 * target);
        print_row(&name, "availability", depots(target), availability)?;
    }
    for (name, ratio, cv) in [("Lumpy networks", 4.0, 0.0), ("Unsure rates in networks", 1.0, 0.4)]
    {
        print_row(name, "ready rate", networks(ratio, cv), ready_rates)?;
        print_row(name, "fill rate", networks(ratio, cv), fill_rates)?;
    }
    print_row("Sub-assemblies", "fill rate", seeded(assembly), own_fill_rates)?;
    print_row("A pool", "fill rate", seeded(|random| pool(random, None)), own_fill_rates)?;
    print_row("A pool", "lateral share", seeded(|random| pool(random, None)), lateral_shares)?;
    let rushed = || seeded(|random| pool(random, Some(2.0)));
    print_row("A pool with emergency supply", "fill rate", rushed(), own_fill_rates)?;
    print_row("A pool with emergency supply", "emergency share", rushed(), emergency_shares)?;
    if mixed > MOST_MIXED_ERROR {
        return Err("mixed repair times are off by more than a point".into());
    }
    Ok(())
}

/// Prints the errors in percentage points, and returns the worst as a share.
fn print_row(name: &str, figure_name: &str, grid: Grid, figure: Figure) -> Outcome<f64> {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    if !wanted.is_empty() && !wanted.iter().any(|word| name.contains(word)) {
        return Ok(0.0);
    }
    let (systems, mut pairs) = (grid.len(), Vec::new());
    for (seed, points) in (0..).zip(grid) {
        let (plan, simulated) = plan_and_simulate(points, seed)?;
        pairs.extend(figure(&plan, &simulated));
    }
    let count = pairs.len() as f64;
    let errors = || pairs.iter().map(|(solved, simulated)| solved - simulated.mean);
    let mean = errors().map(f64::abs).sum::<f64>() / count;
    let worst = errors().max_by(|a, b| a.abs().total_cmp(&b.abs())).ok_or("an empty grid")?;
    let margin = pairs.iter().map(|(_, found)| (found.high - found.low) / 2.0).sum::<f64>() / count;
    let [mean, points, margin] = [mean, worst, margin].map(|share| 100.0 * share);
    println!("| {name} | {figure_name} | {systems} | {mean:.2} | {points:+.2} | ±{margin:.2} |");
    Ok(worst.abs())
}

/// The least stock that meets the floors, and a simulation of it.
fn plan_and_simulate(mut points: Vec<StockPoint>, seed: u64) -> Outcome<(Plan, Simulation)> {
    let (system, control) = (System::new(points.clone(), "")?, Control::default());
    let solution = solver::solve(&system, &Goal::LeastCost, &Options::default(), &control)?;
    let plan = solution.plan.ok_or(solution.explanation)?;
    for (point, planned) in points.iter_mut().zip(&plan.points) {
        point.stock = Some(planned.figures.stock);
    }
    let mut settings = SimulationSettings::default();
    (settings.seed, settings.precision) = (seed, Some(PRECISION));
    Ok((plan, simulation::simulate(&System::new(points, "")?, &settings, &control)?))
}

/// At the points that have a floor.
fn ready_rates(plan: &Plan, simulated: &Simulation) -> Vec<(f64, Estimate)> {
    let pairs = plan.points.iter().zip(&simulated.points);
    let with_floor = pairs.filter(|(point, _)| point.floor_stock.is_some());
    with_floor.map(|(point, found)| (point.figures.ready_rate, found.ready_rate)).collect()
}

fn fill_rates(plan: &Plan, simulated: &Simulation) -> Vec<(f64, Estimate)> {
    let pairs = plan.points.iter().zip(&simulated.points);
    let with_floor = pairs.filter(|(point, _)| point.floor_stock.is_some());
    with_floor.map(|(point, found)| (point.figures.fill_rate, found.fill_rate)).collect()
}

/// At the points that have failures.
fn own_fill_rates(plan: &Plan, simulated: &Simulation) -> Vec<(f64, Estimate)> {
    let pairs = plan.points.iter().zip(&simulated.points).filter(|pair| pair.1.supply.is_some());
    pairs.map(|(point, found)| (point.figures.fill_rate, found.fill_rate)).collect()
}

fn lateral_shares(plan: &Plan, simulated: &Simulation) -> Vec<(f64, Estimate)> {
    supplies(plan, simulated)
        .map(|(ours, found)| (ours.lateral_share, found.lateral_share))
        .collect()
}

fn emergency_shares(plan: &Plan, simulated: &Simulation) -> Vec<(f64, Estimate)> {
    supplies(plan, simulated)
        .map(|(ours, found)| (ours.emergency_share, found.emergency_share))
        .collect()
}

fn supplies<'a>(
    plan: &'a Plan,
    simulated: &'a Simulation,
) -> impl Iterator<Item = (Supply, &'a SimulatedSupply)> {
    let pairs = plan.points.iter().zip(&simulated.points);
    pairs.filter_map(|(point, found)| point.supply.zip(found.supply.as_ref()))
}

fn availability(plan: &Plan, simulated: &Simulation) -> Vec<(f64, Estimate)> {
    plan.totals.availability.zip(simulated.availability).into_iter().collect()
}

/// Every pair of one of `first` and one of `second`.
fn pairs<A: Copy, B: Copy>(first: &[A], second: &[B]) -> Vec<(A, B)> {
    first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b))).collect()
}

/// An item that is repaired where it fails, in the site's one shop.
fn item(number: u32, load: f64, repair_time: f64, channels: Option<u32>) -> StockPoint {
    let mut point = StockPoint::new("Base");
    (point.item, point.shop) = (number.to_string(), "Bench".to_owned());
    (point.failure_rate, point.repair_time) = (load / repair_time, Some(repair_time));
    (point.channels, point.min_ready_rate) = (channels, Some(TARGET));
    point
}

/// Items that fail equally often, with mean repair times spread evenly on a log scale.
fn mixed_repair_times() -> Grid {
    let cases = pairs(&pairs(&[2, 10], &[3.0_f64, 10.0]), &pairs(&CHANNELS, &UTILISATIONS));
    let system = |((items, spread), (channels, busy)): ((u32, f64), (u32, f64))| {
        let time = |number: u32| spread.powf(f64::from(number) / f64::from(items - 1));
        let rate = busy * f64::from(channels) / (0..items).map(time).sum::<f64>();
        (0..items).map(|n| item(n, rate * time(n), time(n), Some(channels))).collect()
    };
    cases.into_iter().map(system).collect()
}

fn repair_cvs(cv: f64) -> Grid {
    let system = |(channels, busy): (u32, f64)| {
        let mut point = item(0, busy * f64::from(channels), 1.0, Some(channels));
        point.repair_cv = Some(cv);
        vec![point]
    };
    pairs(&CHANNELS, &UTILISATIONS).into_iter().map(system).collect()
}

/// Two bases, one with no return time, under a depot that holds a share of its mean pipeline.
fn return_times(longer: f64) -> Grid {
    let system = |(rate, cover): (f64, f64)| {
        let mut depot = StockPoint::new("Depot");
        depot.repair_time = Some(2.0);
        depot.min_stock = (cover * rate * (4.0 + longer)).ceil() as u32;
        let base = |(site, return_time): (&str, f64)| {
            let mut base = StockPoint::new(site);
            (base.supplier, base.failure_rate) = ("Depot".to_owned(), rate);
            (base.transit_time, base.return_time) = (1.0, return_time);
            base.min_ready_rate = Some(TARGET);
            base
        };
        vec![depot, base(("Near", 0.0)), base(("Far", longer))]
    };
    pairs(&[0.3, 1.0, 3.0], &[0.25, 0.5, 1.0]).into_iter().map(system).collect()
}

/// One site whose items keep four channels busy in all, out of five or of unlimited ones.
fn fleets(shared: bool, target: f64) -> Grid {
    let system = |((systems, quantity), items): ((u32, u32), u32)| {
        let installed = |number| {
            let mut point = item(number, 4.0 / f64::from(items), 1.0, shared.then_some(5));
            (point.fleet_size, point.quantity_per_system) = (Some(systems), Some(quantity));
            point.min_ready_rate = Some(target);
            point
        };
        (0..items).map(installed).collect()
    };
    pairs(&pairs(&[4, 12, 48], &[1, 4]), &[1, 10]).into_iter().map(system).collect()
}

/// Two bases whose items keep four of the depot's five channels busy.
fn depots(target: f64) -> Grid {
    let system = |((systems, at_depot), items): ((u32, u32), u32)| {
        let tree = |number| {
            let mut depot = item(number, 0.0, 1.0, Some(5));
            (depot.site, depot.min_ready_rate, depot.min_stock) =
                ("Depot".to_owned(), None, at_depot);
            let base = |(site, share): (&str, f64)| {
                let mut base = StockPoint::new(site);
                (base.item, base.supplier) = (depot.item.clone(), "Depot".to_owned());
                (base.failure_rate, base.transit_time) = (4.0 * share / f64::from(items), 0.2);
                (base.fleet_size, base.min_ready_rate) = (Some(systems), Some(target));
                base
            };
            [base(("North", 0.7)), base(("South", 0.3)), depot.clone()]
        };
        (0..items).flat_map(tree).collect()
    };
    pairs(&pairs(&[4, 12], &[0, 1]), &[3, 10]).into_iter().map(system).collect()
}

/// Three bases of unlike size, of which the largest has this ratio and the smallest is Poisson. The
/// depot holds a share of its mean pipeline, and its channels are unlimited or 70% busy.
fn networks(ratio: f64, cv: f64) -> Grid {
    let system = |((rate, cover), is_queued): ((f64, f64), bool)| {
        let (mut depot, load) = (StockPoint::new("Depot"), 6.0 * rate * 4.0);
        (depot.repair_time, depot.min_stock) = (Some(4.0), (cover * load) as u32);
        depot.channels = is_queued.then(|| (load / 0.7).ceil() as u32);
        let bases = [1.0, 2.0, 3.0].map(|size| {
            let mut base = StockPoint::new(format!("Base {size}"));
            (base.supplier, base.failure_rate, base.transit_time) =
                ("Depot".to_owned(), size * rate, 2.0);
            (base.variance_to_mean, base.failure_rate_cv) =
                (Some(1.0 + (ratio - 1.0) * (size - 1.0) / 2.0), cv);
            base.min_ready_rate = Some(TARGET);
            base
        });
        bases.into_iter().chain([depot]).collect()
    };
    // An unsure rate can swamp a queue, which then has no long-run figures.
    let queues = if cv > 0.0 { &[false][..] } else { &[false, true] };
    pairs(&pairs(&[0.1, 0.5], &[0.0, 0.7, 1.3]), queues).into_iter().map(system).collect()
}

fn seeded(system: impl Fn(&mut Random) -> Vec<StockPoint>) -> Grid {
    (0..12).map(|seed| system(&mut Random::seed_from_u64(seed))).collect()
}

/// Two to five bases with a floor of 90%, then a depot that holds a share of its mean pipeline.
fn bases_and_depot(random: &mut Random) -> Vec<StockPoint> {
    let base = |number, random: &mut Random| {
        let mut base = StockPoint::new(format!("Base {number}"));
        (base.supplier, base.min_fill_rate) = ("Depot".to_owned(), Some(0.9));
        base.failure_rate = random.random_range(0.03..0.3);
        base.transit_time = random.random_range(2.0..8.0);
        base
    };
    let count = random.random_range(2..=5);
    let mut points: Vec<_> = (0..count).map(|number| base(number, random)).collect();
    let (mut depot, rate) =
        (StockPoint::new("Depot"), points.iter().map(|it| it.failure_rate).sum::<f64>());
    (depot.repair_time, depot.min_stock) =
        (Some(20.0), (20.0 * rate * random.random_range(0.5..1.3)) as u32);
    points.push(depot);
    points
}

fn pool(random: &mut Random, emergency_time: Option<f64>) -> Vec<StockPoint> {
    let mut points = bases_and_depot(random);
    for base in points.iter_mut().filter(|point| point.failure_rate > 0.0) {
        (base.pool, base.emergency_time) = ("Coast".to_owned(), emergency_time);
    }
    points
}

/// Half of the repairs are at the bases, and two cards, mended at the depot, cause most.
fn assembly(random: &mut Random) -> Vec<StockPoint> {
    let mut points = bases_and_depot(random);
    let sites = points.clone();
    for (card, chance) in [("Card 1", 0.5), ("Card 2", 0.3)] {
        points.extend(sites.iter().cloned().map(|mut part| {
            let cover = if part.supplier.is_empty() { part.min_stock.into() } else { 2.0 };
            part.min_stock = (chance * cover * random.random_range(0.5..2.0)) as u32;
            (part.item, part.failure_rate, part.min_fill_rate) = (card.to_owned(), 0.0, None);
            part.assemblies = vec![Assembly::new("Radio", chance)];
            part
        }));
    }
    for radio in &mut points[..sites.len()] {
        (radio.item, radio.repair_time) = ("Radio".to_owned(), Some(4.0));
        radio.min_stock /= 8;
        radio.local_repair_probability = (radio.failure_rate > 0.0).then_some(0.5);
    }
    points
}
