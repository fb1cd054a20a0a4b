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

use rotable::model::{Control, Goal, Options, Solution, StockPoint, System};
use rotable::solver;

// As in the `rotable` binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const BASES: usize = 50;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    if let [_, flag, table] = &arguments[..]
        && flag == "--fleet"
    {
        return measure_fleet(Path::new(table));
    }
    println!("{} threads; each time is the median of several runs", rayon::current_num_threads());
    least_cost()?;
    let (small, large) = (fleet(1000)?, fleet(10_000)?);
    println!(
        "from 1,000 to 10,000 items: {:.1} times the time, {:.1} times the peak memory",
        large.seconds / small.seconds,
        large.peak_megabytes / small.peak_megabytes
    );
    Ok(())
}

fn solve(system: &System, goal: &Goal) -> Solution {
    let solved = solver::solve(black_box(system), goal, &Options::default(), &Control::default());
    solved.expect("a solvable goal")
}

/// The median of at least three runs, and of as many as fit in two seconds.
fn median_seconds(system: &System, goal: &Goal) -> f64 {
    let (began, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || began.elapsed() < Duration::from_secs(2) {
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

struct Measured {
    seconds: f64,
    peak_megabytes: f64,
}

fn fleet(items: usize) -> Result<Measured> {
    let table = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("fleet-{items}.csv"));
    std::fs::write(
        &table,
        output(python("make_fleet.py").args([items, BASES].map(|n| n.to_string())))?,
    )?;
    let report = output(Command::new(std::env::current_exe()?).arg("--fleet").arg(&table))?;
    let numbers =
        report.split_whitespace().map(str::parse).collect::<std::result::Result<Vec<f64>, _>>()?;
    let [seconds, size, bare_seconds, budget_seconds, input, peak_megabytes, budget_peak] =
        numbers[..]
    else {
        return Err(format!("unexpected report: {report}").into());
    };
    let baseline = baseline_seconds(&table, if items > 1000 { 1 } else { 3 })?;
    std::fs::remove_file(&table)?;
    println!("{items} items at {BASES} bases, which take {input:.0} MB once read:");
    println!(
        "  frontier of {size} points, with availability: {seconds:.3} s, peak {peak_megabytes:.0} MB"
    );
    println!("  without availability, which the baseline also leaves out: {bare_seconds:.3} s");
    let [ratio, bare_ratio] = [seconds, bare_seconds].map(|seconds| baseline / seconds);
    println!(
        "  VARI-METRIC in NumPy: {baseline:.3} s, {ratio:.1} and {bare_ratio:.1} times as long"
    );
    println!("  plan for a budget: {budget_seconds:.3} s, peak {budget_peak:.0} MB");
    Ok(Measured { seconds, peak_megabytes })
}

fn measure_fleet(table: &Path) -> Result<()> {
    let system = System::new(tables::points(&std::fs::read_to_string(table)?), "day")?;
    let input = megabytes("VmRSS:");
    let frontier = solve(&system, &Goal::Frontier);
    let peak = megabytes("VmHWM:");
    // Between two efficient points, so that the plan needs a search.
    let budget = Goal::Budget(frontier.frontier[frontier.frontier.len() / 3].investment + 1234.5);
    black_box(solve(&system, &budget));
    let budget_peak = megabytes("VmHWM:");
    let (seconds, budget_seconds) =
        (median_seconds(&system, &Goal::Frontier), median_seconds(&system, &budget));
    let mut points = system.points().to_vec();
    points.iter_mut().for_each(|point| point.fleet_size = None);
    let bare_seconds = median_seconds(&System::new(points, "day")?, &Goal::Frontier);
    let size = frontier.frontier_size;
    println!("{seconds} {size} {bare_seconds} {budget_seconds} {input} {peak} {budget_peak}");
    Ok(())
}

/// A figure of this process's memory. NaN where there is no `/proc`, as outside Linux.
fn megabytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix(field));
    let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
    kilobytes.map_or(f64::NAN, |kilobytes| kilobytes * 1024.0 / 1e6)
}

fn baseline_seconds(table: &Path, runs: usize) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..runs {
        let printed = output(python("baseline.py").arg(table))
            .map_err(|cause| format!("the baseline needs `pip install numpy scipy`: {cause}"))?;
        times.push(printed.trim().parse()?);
    }
    Ok(median(times))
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
