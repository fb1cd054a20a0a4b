//! Finds stock levels for a goal.
//!
//! Supply trees meet only in shared shops, whose queues do not depend on stock. So each tree is
//! solved alone, and only budgets and targets weigh trees against each other.

mod approximation;
mod assemble;
mod check;
mod costs;
mod effort;
mod evaluate;
mod finite_fleet;
mod investment;
mod least_cost;
mod pace;
mod problem;
mod service;
mod sizing;
mod tree;

use crate::model::{Control, Figures, Goal, Options, Solution, System, Violations};
use pace::Pace;
use problem::Problem;

/// Lists what would make [`solve`] refuse, without solving.
pub fn check(system: &System, goal: &Goal, options: &Options) -> Result<(), Violations> {
    goal.check(system, options)?;
    system.refuse_assemblies_and_bypasses("the solver")?;
    let given = Problem::new(system, goal, options);
    sizing::check_limits(&given)?;
    let channels = sizing::first_channels(&given);
    let problem = channels.as_ref().map_or(given.clone(), |first| given.with_channels(first));
    match options.finite_fleet {
        true => finite_fleet::check(&problem, goal)?,
        false => check::check(&problem, goal)?,
    }
    sizing::check_effort(&problem, goal)
}

/// Whether a goal that has passed [`check`] should take a small part of a second.
pub(crate) fn is_quick(system: &System, goal: &Goal, options: &Options) -> bool {
    const MOST_EFFORT: f64 = 3e8;
    let problem = Problem::new(system, goal, options);
    if options.finite_fleet || sizing::first_channels(&problem).is_some() {
        return false;
    }
    let trees = (0..system.tree_count()).map(|tree| effort::Effort::of(&problem, tree));
    let effort: f64 = trees.map(|tree| tree.search + tree.with_buys(&problem)).sum();
    let solves = if let Goal::Sweep(_, targets) = goal { targets.len() } else { 1 };
    effort * solves as f64 <= MOST_EFFORT
}

/// Answers `goal` on the current rayon pool, with the same bits at any thread count.
pub fn solve(
    system: &System,
    goal: &Goal,
    options: &Options,
    control: &Control,
) -> Result<Solution, Violations> {
    check(system, goal, options)?;
    let given = Problem::new(system, goal, options);
    let channels = sizing::first_channels(&given);
    let problem = channels.as_ref().map_or(given.clone(), |first| given.with_channels(first));
    let mut pace = Pace::new(control);
    let mut solution = match goal {
        Goal::Evaluate if options.finite_fleet => finite_fleet::evaluate(&problem, &mut pace),
        Goal::Evaluate => evaluate::solve(&problem, &mut pace),
        Goal::LeastCost => least_cost::solve(&problem, sizing::least_cost, &mut pace),
        Goal::Sweep(floor, targets) => {
            least_cost::sweep(&problem, *floor, targets, sizing::least_cost, &mut pace)
        }
        _ => investment::solve(&problem, goal, &mut pace),
    };
    sizing::add_savings(&problem, goal, &mut solution, &mut pace);
    let approximations = approximation::list(&problem);
    Ok(Solution { approximations, work_steps: pace.steps(), ..solution })
}

/// The figures of `rows` around a plan that `goal` gave, at `options.curve_radius` levels either
/// side. `stock` and `channels` are the plan's, by row and by shop.
pub(crate) fn curves(
    system: &System,
    goal: &Goal,
    options: &Options,
    stock: &[u32],
    channels: &[Option<u32>],
    rows: &[usize],
) -> Result<Vec<Vec<Figures>>, Violations> {
    let size = system.points().len();
    let fits = stock.len() == size && channels.len() == system.shops().len();
    if !fits || rows.iter().any(|&row| row >= size) {
        return Err(Violations::one("job_id", "the plan does not belong to this system"));
    }
    let problem = Problem::new(system, goal, options).with_channels(channels);
    Ok(evaluate::curves(&problem, stock, rows))
}
