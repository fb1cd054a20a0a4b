//! Chooses the shops' channels together with the stock, and prices one more channel.

mod coordinate;
mod exact;
mod options;
mod savings;
mod trial;

pub(super) use options::first_channels;
pub(super) use savings::add_savings;

use super::context::Context;
use super::finite_fleet;
use super::pricing::least_cost;
use super::problem::{Mode, Problem};
use super::wording::rounded;
use crate::model::{Goal, Limit, Solution, Termination, Violations};
use coordinate::Descent;

/// As much again as the solve itself may take.
const MOST_EFFORT: f64 = 2e12;

/// Refuses a `max_channels` with which a shop cannot keep up.
pub(super) fn check_limits(problem: &Problem) -> Result<(), Violations> {
    let mut faults = Violations::default();
    let must_keep_up = problem.mode == Mode::Cost && !problem.options.finite_fleet;
    for shop in
        problem.system.shops().iter().filter(|shop| must_keep_up && shop.channel_cost.is_some())
    {
        if let Some(most) = shop.max_channels.filter(|&most| f64::from(most) <= shop.load) {
            let (row, needed) = (shop.users[0] as usize, shop.load.floor() + 1.0);
            let cause = format_args!(
                "{}: its shop needs at least {needed} channels to keep up, but max_channels is {most}",
                problem.point(row).label()
            );
            faults.add(Some(row), "max_channels", cause);
        }
    }
    faults.into_result()
}

/// Refuses sizing or savings that would take too long. The problem must be sound otherwise.
pub(super) fn check_effort(problem: &Problem, goal: &Goal) -> Result<(), Violations> {
    let plans = if let Goal::Sweep(_, targets) = goal { targets.len() as f64 } else { 1.0 };
    let refuse_above_limit = |effort: f64, path, task, remedy| {
        let excess = plans * effort / MOST_EFFORT;
        if excess <= 1.0 {
            return Ok(());
        }
        let cause = format_args!(
            "{task} is {} times what one job may work through; {remedy}",
            rounded(excess)
        );
        Err(Violations::one(path, cause))
    };
    if let Some(descent) = Descent::new(problem) {
        let remedy = "set channel_cost at fewer shops, or lower max_channels";
        refuse_above_limit(descent.effort(), "system.stock_points", "sizing these shops", remedy)?;
    }
    if problem.options.channel_savings && *goal != Goal::Frontier {
        let task = "working out every tree again for each of its shops";
        let remedy = "ask for it on fewer items or sites";
        refuse_above_limit(savings::effort(problem), "options.channel_savings", task, remedy)?;
    }
    Ok(())
}

/// The least holding, shortage and channel cost, for endless or finite fleets.
pub(super) fn least_cost(problem: &Problem, context: &mut Context) -> Solution {
    let choose_stock = match problem.options.finite_fleet {
        true => finite_fleet::least_cost,
        false => least_cost::solve,
    };
    let Some(mut descent) = Descent::new(problem) else { return choose_stock(problem, context) };
    let limit = descent.run(context).err().or((!descent.is_exact()).then_some(Limit::SearchSize));
    context.begin("choosing stock", problem.system.points().len());
    let mut solution = choose_stock(&problem.with_channels(&descent.channels), context);
    if let Some(plan) = &mut solution.plan {
        for (plan, shop) in plan.shops.iter_mut().zip(problem.system.shops()) {
            plan.channels_chosen = shop.channel_cost.is_some();
        }
        // It holds for these channels alone.
        solution.bound = None;
        solution.limit = solution.limit.or(limit);
        if solution.limit.is_some() {
            solution.termination = Termination::Feasible;
        }
    }
    solution
}
