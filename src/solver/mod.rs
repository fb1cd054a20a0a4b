//! Finds stock levels for a goal.
//!
//! 1. `validate` refuses what has no answer, or would take too much memory or time.
//! 2. The points fall into families, which meet only in shared shops. Those queues do not depend on
//!    stock, so each family is solved alone. Those with sub-assemblies or pools are `linked`, and searched.
//! 3. Walking down a family, `pipeline` builds each point's distribution of missing units from its
//!    supplier's backorders, and `measures` reads the figures off it.
//! 4. `pricing` finds a family's best plan at given prices. Least cost has its prices in the table.
//!    For a budget or targets `master` finds them, with a bound. The `frontier` is every price at once.
//! 5. `plan` works out the chosen stock's figures afresh, and `validate` checks them.
//!
//! A module imports only those that `tests/solver/layers.rs` lists before it.

mod context;
mod echelon;
mod effort;
mod family;
mod finite_fleet;
mod frontier;
mod goals;
mod linked;
mod master;
mod measures;
mod pipeline;
mod plan;
mod pricing;
mod problem;
mod sizing;
mod validate;
mod wording;

use crate::model::{
    BoundKind, Control, Figures, Goal, Options, Solution, System, Termination, Violations,
};
use context::Context;
use effort::Effort;
use problem::{Mode, Problem};

/// Lists what would make [`solve`] refuse, without solving.
pub fn check(system: &System, goal: &Goal, options: &Options) -> Result<(), Violations> {
    validate::check(&Problem::new(system, goal, options), goal)
}

/// Answers `goal` on the current rayon pool, with the same bits at any thread count.
pub fn solve(
    system: &System,
    goal: &Goal,
    options: &Options,
    control: &Control,
) -> Result<Solution, Violations> {
    let given = Problem::new(system, goal, options);
    validate::check(&given, goal)?;
    let channels = sizing::first_channels(&given);
    let problem = &channels.as_ref().map_or(given.clone(), |first| given.with_channels(first));
    let context = &mut Context::new(control);
    let outcome = match goal {
        Goal::Evaluate => Ok(goals::evaluate::solve(problem, context)),
        Goal::LeastCost => {
            context.begin("choosing stock", system.points().len());
            Ok(sizing::least_cost(problem, context))
        }
        Goal::Sweep(floor, targets) => Ok(goals::sweep::solve(problem, *floor, targets, context)),
        Goal::Budget(most) => goals::budget::solve(problem, *most, context),
        Goal::BackorderTarget(_) => {
            goals::targets::solve(problem, BoundKind::InvestmentForBackorders, context)
        }
        Goal::AvailabilityTarget(_) => {
            goals::targets::solve(problem, BoundKind::InvestmentForAvailability, context)
        }
        Goal::LeastInvestment(_) => {
            goals::targets::solve(problem, BoundKind::InvestmentForTargets, context)
        }
        Goal::Frontier => frontier::list(problem, context),
    };
    let mut solution = validate::checked(problem, goal, outcome.unwrap_or_else(Solution::from));
    // A search of linked families proves no more than that money and backorders are never negative.
    if system.has_links() && solution.termination != Termination::Optimal {
        solution.bound.take_if(|bound| bound.value <= 1e-9 * bound.gap);
    }
    sizing::add_savings(problem, goal, &mut solution, context);
    solution.approximations.splice(..0, pipeline::approximations(problem));
    Ok(Solution { work_steps: context.steps(), ..solution })
}

/// Whether a goal that has passed [`check`] should take a small part of a second.
pub(crate) fn is_quick(system: &System, goal: &Goal, options: &Options) -> bool {
    const MOST_EFFORT: f64 = 3e8;
    let problem = Problem::new(system, goal, options);
    if options.finite_fleet || system.has_links() || sizing::first_channels(&problem).is_some() {
        return false;
    }
    let trees = (0..system.tree_count()).map(|tree| Effort::of(&problem, tree));
    let effort: f64 = trees.map(|tree| tree.search + tree.with_buys(&problem)).sum();
    // Closing a gap can take a second, however small the system.
    let solves = if problem.mode == Mode::Investment { 100 } else { plans(goal) };
    effort * solves as f64 <= MOST_EFFORT
}

fn plans(goal: &Goal) -> usize {
    if let Goal::Sweep(_, targets) = goal { targets.len() } else { 1 }
}

/// About the most bytes that [`solve`] holds at once, with its answer but without the system. The
/// goal must have passed [`check`].
pub(crate) fn memory(system: &System, goal: &Goal, options: &Options) -> u64 {
    let (problem, points) = (Problem::new(system, goal, options), system.points().len() as f64);
    let answer = points * plans(goal) as f64 * (200.0 + 112.0 * f64::from(options.curve_radius));
    if options.finite_fleet || sizing::first_channels(&problem).is_some() {
        return (answer + 64e6) as u64;
    }
    let (mut units, mut terms, mut largest) = (0.0, 0.0, 0.0_f64);
    for tree in (0..system.tree_count()).map(|tree| Effort::of(&problem, tree)) {
        let own: f64 = tree.points.iter().map(effort::Size::terms).sum();
        let longest = tree.points.iter().map(effort::Size::terms).fold(0.0, f64::max);
        (units, terms, largest) =
            (units + tree.units, terms + own, largest.max(40.0 * own + 200.0 * longest));
    }
    let fleets = system.sites().iter().filter(|site| site.fleet_size.is_some()).count();
    let search = match problem.mode {
        Mode::Given | Mode::Cost => 0.0,
        Mode::Investment if *goal == Goal::Frontier => {
            56.0 * units + frontier::table_bytes(fleets) as f64
        }
        Mode::Investment => pricing::kept_bytes(24.0 * terms, points) + master::bytes(points),
    };
    (answer + search + largest * rayon::current_num_threads().min(system.tree_count()) as f64)
        as u64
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
    Ok(goals::evaluate::curves(&problem, stock, rows))
}
