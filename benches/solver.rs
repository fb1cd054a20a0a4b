//! The solver alone: `cargo bench --bench solver`.
//!
//! The frontier is timed beside a vectorised NumPy VARI-METRIC on the same generated fleets, which
//! needs `python3` with numpy and scipy. Each fleet is solved in a process of its own, so that its
//! peak memory can be read.

#[path = "../tests/solver/tables.rs"]
mod tables;

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use rotable::model::{Control, Goal, Options, Solution, StockPoint, System, Targets};
use rotable::solver;

// As in the `rotable` binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const BASES: usize = 50;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    match &arguments[..] {
        [_, flag, table] if flag == "--fleet" => return measure_fleet(Path::new(table)),
        [_, flag, table] if flag == "--goals" => return measure_goals(Path::new(table)),
        _ => {}
    }
    println!("{} threads; each time is the median of several runs", rayon::current_num_threads());
    least_cost()?;
    fast_movers()?;
    let ([seconds, peak], [large_seconds, large_peak]) = (fleet(1000, 5)?, fleet(10_000, 3)?);
    println!(
        "from 1,000 to 10,000 items: {:.1} times the time, {:.1} times the peak memory",
        large_seconds / seconds,
        large_peak / peak
    );
    Ok(())
}

fn solve(system: &System, goal: &Goal) -> Solution {
    let solved = solver::solve(black_box(system), goal, &Options::default(), &Control::default());
    solved.expect("a solvable goal")
}

/// The median of at least three runs, and of as many as fit in a second.
fn median_seconds(system: &System, goal: &Goal) -> f64 {
    let (began, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || began.elapsed() < Duration::from_secs(1) {
        let start = Instant::now();
        black_box(solve(system, goal));
        times.push(start.elapsed().as_secs_f64());
    }
    median(times)
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn least_cost() -> Result<()> {
    let paper = tables::points(&tables::case("paper"));
    let seconds = median_seconds(&System::new(paper.clone(), "day")?, &Goal::LeastCost);
    println!("least cost, the paper's example: {:.1} µs", seconds * 1e6);
    let small = median_seconds(&many_bases(&paper, 1000)?, &Goal::LeastCost);
    let large = median_seconds(&many_bases(&paper, 10_000)?, &Goal::LeastCost);
    println!("least cost, 1,000 bases: {:.2} ms", small * 1e3);
    println!(
        "least cost, 10,000 bases: {:.2} ms ({:.1} times as long)",
        large * 1e3,
        large / small
    );
    Ok(())
}

/// The paper's two bases repeated, under a depot that is 99% busy.
fn many_bases(paper: &[StockPoint], bases: u32) -> Result<System> {
    let mut depot = paper[2].clone();
    depot.channels = Some(bases * 150 / 99);
    let copies = (0..bases as usize).map(|number| {
        let mut base = paper[number % 2].clone();
        base.site = format!("Base {number}");
        base
    });
    Ok(System::new(copies.chain([depot]).collect(), "day")?)
}

/// One round's figures for one fleet.
struct Measured {
    points: f64,
    seconds: f64,
    bare_seconds: f64,
    baseline_seconds: f64,
    peak_megabytes: f64,
}

/// The solver and the baseline take turns, so that a machine whose speed drifts treats both alike.
fn fleet(items: usize, rounds: usize) -> Result<[f64; 2]> {
    let table = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("fleet-{items}.csv"));
    let sizes = [items, BASES].map(|size| size.to_string());
    std::fs::write(&table, output(python("make_fleet.py").args(sizes))?)?;
    let rounds = (0..rounds).map(|_| round(&table)).collect::<Result<Vec<_>>>()?;
    let others = output(Command::new(std::env::current_exe()?).arg("--goals").arg(&table))?;
    std::fs::remove_file(&table)?;

    let middle = |figure: fn(&Measured) -> f64| median(rounds.iter().map(figure).collect());
    let (seconds, peak) = (middle(|it| it.seconds), middle(|it| it.peak_megabytes));
    println!("{items} items at {BASES} bases, with {} efficient points:", rounds[0].points);
    println!("  VARI-METRIC in NumPy: {:.3} s", middle(|it| it.baseline_seconds));
    println!(
        "  frontier: {seconds:.3} s, {:.1} times as fast; peak {peak:.0} MB",
        middle(|it| it.baseline_seconds / it.seconds)
    );
    println!(
        "  without availability, which the baseline leaves out: {:.3} s, {:.1} times as fast",
        middle(|it| it.bare_seconds),
        middle(|it| it.baseline_seconds / it.bare_seconds)
    );
    print!("{others}");
    Ok([seconds, peak])
}

fn round(table: &Path) -> Result<Measured> {
    let baseline = output(python("baseline.py").arg(table))
        .map_err(|cause| format!("the baseline needs `pip install numpy scipy`: {cause}"))?;
    let report = output(Command::new(std::env::current_exe()?).arg("--fleet").arg(table))?;
    let numbers =
        report.split_whitespace().map(str::parse).collect::<std::result::Result<Vec<f64>, _>>()?;
    let [points, seconds, bare_seconds, peak_megabytes] = numbers[..] else {
        return Err(format!("unexpected report: {report}").into());
    };
    let baseline_seconds = baseline.trim().parse()?;
    Ok(Measured { points, seconds, bare_seconds, baseline_seconds, peak_megabytes })
}

fn measure_fleet(table: &Path) -> Result<()> {
    let system = System::new(tables::points(&std::fs::read_to_string(table)?), "day")?;
    let frontier = solve(&system, &Goal::Frontier);
    let peak = peak_megabytes();
    let seconds = median_seconds(&system, &Goal::Frontier);
    let mut points = system.points().to_vec();
    points.iter_mut().for_each(|point| point.fleet_size = None);
    let bare_seconds = median_seconds(&System::new(points, "day")?, &Goal::Frontier);
    println!("{} {seconds} {bare_seconds} {peak}", frontier.frontier_size);
    Ok(())
}

/// Each budget and target, and lumpy demand, beside the frontier.
fn measure_goals(table: &Path) -> Result<()> {
    let system = System::new(tables::points(&std::fs::read_to_string(table)?), "day")?;
    let frontier = median_seconds(&system, &Goal::Frontier);
    let report = |name: &str, system: &System, goal: Goal| {
        let start = Instant::now();
        let bound = solve(system, &goal).bound;
        let seconds = start.elapsed().as_secs_f64();
        let gap = bound.map(|it| format!(", gap {:.4}%", 100.0 * it.gap / (it.value + it.gap)));
        println!(
            "  {name}: {seconds:.2} s, {:.1} times the frontier{}",
            seconds / frontier,
            gap.unwrap_or_default()
        );
    };
    report("budget", &system, Goal::Budget(6000.0 * system.points().len() as f64));
    for (per_site, scope) in [(false, "fleet"), (true, "each site")] {
        let mut all = [Targets::default(); 3];
        (all[0].service.fill_rate, all[1].service.waiting_time, all[2].service.availability) =
            (Some(0.95), Some(1.0), Some(0.95));
        for (name, mut targets) in
            ["fill rate", "waiting time", "availability"].into_iter().zip(all)
        {
            targets.per_site = per_site;
            report(&format!("{name}, {scope}"), &system, Goal::LeastInvestment(targets));
        }
    }
    // On the larger fleet this would take a minute.
    let mut points = system.points().to_vec();
    if points.len() < 100_000 {
        points
            .iter_mut()
            .filter(|point| point.failure_rate > 0.0)
            .for_each(|point| point.variance_to_mean = Some(3.0));
        report("frontier with variance_to_mean 3", &System::new(points, "day")?, Goal::Frontier);
    }
    Ok(())
}

/// Pipelines of 150,000 units.
fn fast_movers() -> Result<()> {
    let rows = (0..390).map(|item| format!("P{item},A,5000,30,100,1000\n")).collect::<String>();
    let items = tables::points(&format!(
        "item,site,failure_rate,repair_time,unit_price,fleet_size\n{rows}"
    ));
    let seconds = median_seconds(&System::new(items, "day")?, &Goal::AvailabilityTarget(0.95));
    println!("390 fast movers, 95% availability: {seconds:.2} s");
    let depot = "site,supplier,failure_rate,transit_time,repair_time,unit_price,fleet_size\n\
                 Depot,,,,30,100,\nA,Depot,2500,2,,100,1000\nB,Depot,2500,2,,100,1000";
    let seconds = median_seconds(&System::new(tables::points(depot), "day")?, &Goal::Frontier);
    println!("a fast mover's frontier at a depot and two bases: {seconds:.2} s");
    Ok(())
}

/// This process's peak memory. NaN where there is no `/proc`, as outside Linux.
fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
    kilobytes.map_or(f64::NAN, |kilobytes| kilobytes * 1024.0 / 1e6)
}

fn python(script: &str) -> Command {
    let mut command = Command::new("python3");
    // Either variable would hold NumPy back from its best kernels.
    command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
    command.arg("-B").arg(tables::test_file(&format!("reference/{script}")));
    command
}

fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|cause| format!("cannot run {program}: {cause}"))?;
    if !output.status.success() {
        return Err(format!("{program} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}
