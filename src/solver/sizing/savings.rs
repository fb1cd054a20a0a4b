//! What one more channel would save at each shop.

use super::trial;
use crate::model::{ChannelSaving, Figures, Goal, Limit, Plan, Solution};
use crate::solver::context::Context;
use crate::solver::problem::{Mode, Problem};

/// The effort of the savings for one plan.
pub(super) fn effort(problem: &Problem) -> f64 {
    let of_tree = |tree| match limited_shops(problem, tree).count() {
        0 => 0.0,
        shops => shops as f64 * trial::effort(problem, tree),
    };
    (0..problem.system.tree_count()).map(of_tree).sum()
}

/// Adds the savings to each of the solution's plans, if they are asked for. A stop leaves the plan
/// that it falls in, and any later ones, without them.
pub(in crate::solver) fn add_savings(
    problem: &Problem,
    goal: &Goal,
    solution: &mut Solution,
    context: &mut Context,
) {
    let stopped = solution.limit.is_some_and(|limit| limit != Limit::SearchSize);
    if !problem.options.channel_savings || stopped {
        return;
    }
    // A repeat must not stop within a search that had ended.
    context.finish_step();
    let outcome = match goal {
        Goal::Sweep(floor, _) => solution.sweep.iter_mut().try_for_each(|step| {
            let problem = problem.with_floor(*floor, step.service_target);
            step.plan.iter_mut().try_for_each(|plan| add_to_plan(&problem, plan, context))
        }),
        _ => solution.plan.iter_mut().try_for_each(|plan| add_to_plan(problem, plan, context)),
    };
    solution.limit = outcome.err().or(solution.limit);
}

fn add_to_plan(problem: &Problem, plan: &mut Plan, context: &mut Context) -> Result<(), Limit> {
    let channels: Vec<_> = plan.shops.iter().map(|shop| shop.channels).collect();
    let (system, mut problem) = (problem.system, problem.with_channels(&channels));
    problem.options.curve_radius = 0;
    let mut savings: Vec<_> =
        channels.iter().map(|count| count.map(|_| ChannelSaving::default())).collect();
    context.begin("pricing one more channel", system.points().len());
    let work = |tree, context: &mut Context| {
        let each = limited_shops(&problem, tree)
            .map(|shop| Ok((shop, saving(&problem, plan, tree, shop, context)?)));
        each.collect::<Result<Vec<_>, Limit>>()
    };
    context.each_tree(system, 0..system.tree_count(), work, |_, of_tree| {
        for (shop, saving) in of_tree {
            savings[shop] = savings[shop].zip(saving).map(|(sum, part)| ChannelSaving {
                cost: sum.cost + part.cost,
                backorders: sum.backorders + part.backorders,
                stock: sum.stock + part.stock,
            });
        }
    })?;
    plan.shops.iter_mut().zip(savings).for_each(|(shop, saving)| shop.extra_channel = saving);
    Ok(())
}

fn limited_shops(problem: &Problem, tree: usize) -> impl Iterator<Item = usize> {
    trial::shops_of(problem.system, tree).filter(|&shop| problem.channels(shop).is_some())
}

/// One tree's part of the saving at `shop`. Unset where it then has no plan.
fn saving(
    problem: &Problem,
    plan: &Plan,
    tree: usize,
    shop: usize,
    context: &mut Context,
) -> Result<Option<ChannelSaving>, Limit> {
    let channels = |other| problem.channels(other).map(|count| count + u32::from(other == shop));
    let planned = |row: usize| plan.points[row].figures.stock;
    let kept = (problem.mode != Mode::Cost).then_some(&planned as &dyn Fn(usize) -> u32);
    let sum = |after: Vec<Figures>| {
        let mut saving = ChannelSaving::default();
        for (&row, after) in problem.system.tree(tree).iter().zip(after) {
            let before = plan.points[row as usize].figures;
            saving.cost += before.cost() - after.cost();
            saving.backorders +=
                problem.own_share(row as usize) * (before.backorders - after.backorders);
            saving.stock += i64::from(before.stock) - i64::from(after.stock);
        }
        saving
    };
    Ok(trial::figures(problem, tree, channels, kept, context)?.map(sum))
}
