//! Finite fleets, whose failures slow down while systems wait for spares.
//!
//! Bases under a depot that holds no stock form a closed product-form network, so their figures are
//! exact. They meet in the depot's queue, so their stock is chosen jointly.

mod check;
mod convolution;
mod network;
mod proof;
mod report;
mod search;
mod wide;

pub(super) use check::check;

use super::context::{Context, Halt};
use super::plan::{Assembly, FamilyPlan, solution};
use super::problem::{Mode, Problem};
use crate::model::{Control, Figures, Limit, Plan, PointPlan, Solution, Termination};
use check::MOST_TREE_EFFORT;
use network::{Base, Network};
use report::report;
use search::{Candidate, Meter, Search};

/// Multiplications, at about a billion a second, that each stage of a search may take for all trees
/// together. A tree's share is never below the least, or below that of so many evaluations.
const STAGE_EFFORT: f64 = 4e9;
const LEAST_STAGE_EFFORT: f64 = 5e7;
const LEAST_EVALUATIONS: f64 = 30.0;
/// The same for each of the many searches that compare channel counts.
const TRIAL_EFFORT: f64 = 1e8;
/// A wide multiplication takes about this many of the steps that [`Context::conclude`] counts.
const STEPS_PER_MULTIPLICATION: f64 = 8.0;

/// A search that was stopped, and the best plan of the tree that it had reached.
struct Unfinished {
    limit: Limit,
    best: Option<(usize, Candidate)>,
}

impl From<Limit> for Unfinished {
    fn from(limit: Limit) -> Self {
        Self { limit, best: None }
    }
}

/// The figures for today's stock.
pub(super) fn evaluate(problem: &Problem, context: &mut Context) -> Solution {
    let today = |_, network: &Network| network.levels(|base| base.spec.stock.unwrap_or(0));
    solution(plan(problem, today, context), Termination::Evaluated, None)
}

/// Finds a feasible plan for every tree first, so that a stop leaves one, and then improves each.
pub(super) fn least_cost(problem: &Problem, context: &mut Context) -> Solution {
    let mut best = match least_plans(problem, context) {
        Ok(plans) => plans,
        Err(Halt::Stopped(Limit::SearchSize)) => return floors_out_of_reach(),
        Err(halt) => return halt.into(),
    };
    let limit = improve_all(problem, &mut best, context);
    let effort = (best.iter().enumerate())
        .map(|(index, best)| report::effort(problem, &network_of(problem, index), &best.stock));
    let plan = context.conclude(STEPS_PER_MULTIPLICATION * effort.sum::<f64>(), |context| {
        plan(problem, |index, _| best[index].stock.clone(), context)
    });
    let termination = if limit.is_none() { Termination::Optimal } else { Termination::Feasible };
    solution(plan, termination, limit)
}

/// One tree with other channels: at `stock(row)`, or else at the best that a short search finds.
pub(super) fn trial(
    problem: &Problem,
    index: usize,
    channels: impl Fn(usize) -> Option<u32>,
    stock: Option<&dyn Fn(usize) -> u32>,
    context: &mut Context,
) -> Result<FamilyPlan, Halt> {
    let network = Network::new(problem, index, channels);
    let stock = match stock {
        Some(stock) => network.levels(|base| stock(base.row)),
        // Fewer channels than the job was checked with can leave far more units missing.
        None if least_effort(&network) > MOST_TREE_EFFORT => return Err(Limit::SearchSize.into()),
        None => {
            let effort = stage_effort(&network, TRIAL_EFFORT);
            let mut best =
                Meter { network: &network, context, effort_left: effort }.least_plan()?;
            improve(&network, &mut best, effort, context)?;
            best.stock
        }
    };
    Ok(report(problem, &network, &stock, context)?.plan)
}

/// About the steps in one [`trial`], in the unit of [`Effort`](super::effort::Effort).
pub(super) fn trial_effort(problem: &Problem, index: usize) -> f64 {
    let network = network_of(problem, index);
    let searches = if problem.mode == Mode::Cost { 10.0 * LEAST_EVALUATIONS } else { 1.0 };
    STEPS_PER_MULTIPLICATION * searches * least_effort(&network)
}

/// The figures of one tree's points around a plan's `stock`, in the tree's order.
pub(super) fn curves(problem: &Problem, index: usize, stock: &[u32]) -> Vec<Vec<Figures>> {
    let (network, control) = (network_of(problem, index), Control::default());
    let stock = network.levels(|base| stock[base.row]);
    let points =
        report(problem, &network, &stock, &Context::new(&control)).map(|found| found.plan.points);
    let around = |point: PointPlan| match point.curve.is_empty() {
        true => vec![point.figures],
        false => point.curve,
    };
    points.into_iter().flatten().map(around).collect()
}

fn network_of<'a>(problem: &Problem<'a>, index: usize) -> Network<'a> {
    Network::new(problem, index, |shop| problem.channels(shop))
}

/// The effort of one evaluation at the least stock allowed.
fn least_effort(network: &Network) -> f64 {
    network.effort(&network.levels(|base| base.spec.min_stock))
}

fn stage_effort(network: &Network, share: f64) -> f64 {
    share.max(LEAST_STAGE_EFFORT).max(LEAST_EVALUATIONS * least_effort(network))
}

fn least_plans(problem: &Problem, context: &mut Context) -> Result<Vec<Candidate>, Halt> {
    let (system, mut plans) = (problem.system, Vec::new());
    context.begin("meeting the floors", system.points().len());
    let work = |index, context: &mut Context| {
        let network = network_of(problem, index);
        // The first tree to spend this ends the run, so none needs to share it.
        let effort_left = stage_effort(&network, STAGE_EFFORT);
        Meter { network: &network, context, effort_left }.least_plan()
    };
    context.each_tree(system, 0..system.tree_count(), work, |_, plan| plans.push(plan))?;
    Ok(plans)
}

fn floors_out_of_reach() -> Solution {
    let explanation = "the stock that the floors need was still rising when the search reached its \
                       limit; a shop that whole fleets would saturate caps the rates at any stock, \
                       so add channels or lower the floors";
    Solution { explanation: explanation.to_owned(), ..Halt::Stopped(Limit::SearchSize).into() }
}

/// Returns the limit that kept the plans from being proven cheapest.
fn improve_all(problem: &Problem, plans: &mut [Candidate], context: &mut Context) -> Option<Limit> {
    let (system, least, mut all_proven) = (problem.system, plans.to_vec(), true);
    context.begin("choosing stock", system.points().len());
    let work = |index: usize, context: &mut Context| {
        let (network, mut best) = (network_of(problem, index), least[index].clone());
        let effort = stage_effort(&network, STAGE_EFFORT / system.tree_count() as f64);
        match improve(&network, &mut best, effort, context) {
            Ok(proven) => Ok((best, proven)),
            Err(limit) => Err(Unfinished { limit, best: Some((index, best)) }),
        }
    };
    let outcome =
        context.each_tree(system, 0..system.tree_count(), work, |index, (best, proven)| {
            plans[index] = best;
            all_proven &= proven;
        });
    let Err(Unfinished { limit, best }) = outcome else {
        return (!all_proven).then_some(Limit::SearchSize);
    };
    best.into_iter().for_each(|(index, best)| plans[index] = best);
    Some(limit)
}

/// Lowers the cost of the least plan, even if it is stopped. Returns whether none is cheaper.
fn improve(
    network: &Network,
    best: &mut Candidate,
    effort: f64,
    context: &mut Context,
) -> Result<bool, Limit> {
    if !network.bases.iter().any(Base::is_priced) {
        return Ok(true);
    }
    let (most, complete) = most_to_search(network, &best.stock, effort);
    let meter = Meter { network, context, effort_left: effort };
    let mut search = Search { meter, least: best.stock.clone(), most, best: best.clone() };
    let outcome = search.descend().and_then(|()| search.exhaust());
    *best = search.best;
    match outcome {
        Err(Limit::SearchSize) => Ok(false),
        outcome => outcome.map(|()| complete),
    }
}

/// The most stock to try at each base, and whether no more could be cheaper.
///
/// Stock beyond what can be missing only adds holding cost. A saturated shop can swallow any number
/// of spares, so there the search goes only to twice what is installed and under way.
fn most_to_search(network: &Network, least: &[u32], effort: f64) -> (Vec<u32>, bool) {
    let capped = |cap: &dyn Fn(&Base, u32) -> f64| -> Vec<u32> {
        let each = network.bases.iter().zip(least).map(|(base, &least)| {
            let useful =
                if base.is_priced() || base.has_floor() { base.most_missing() + 1.0 } else { 0.0 };
            (useful.min(cap(base, least)) as u32).clamp(least, base.max_stock())
        });
        each.collect()
    };
    let all = capped(&|_, _| f64::INFINITY);
    let scans = network.bases.iter().zip(&all).zip(least).map(|((base, &most), &least)| {
        f64::from(most - least) * base.terms(base.most_missing(), most)
    });
    if network.effort(&all) + scans.sum::<f64>() <= effort / LEAST_EVALUATIONS {
        return (all, true);
    }
    let depot_load = network.depot.shop_load + network.depot.travel_load;
    let some = capped(&|base, least| {
        let under_way = base.away.shop_load + base.away.travel_load + base.depot_share * depot_load;
        2.0 * (base.installed + under_way.max(least.into())) + 50.0
    });
    let complete = some == all;
    (some, complete)
}

fn plan(
    problem: &Problem,
    stock: impl Fn(usize, &Network) -> Vec<u32> + Sync,
    context: &mut Context,
) -> Result<Plan, Halt> {
    let (system, mut assembly, mut uses) = (problem.system, Assembly::new(problem), Vec::new());
    context.begin("working out the figures", system.points().len());
    let work = |index, context: &mut Context| {
        let network = network_of(problem, index);
        report(problem, &network, &stock(index, &network), context)
    };
    context.each_tree(system, 0..system.tree_count(), work, |index, report| {
        assembly.add(index, report.plan);
        uses.extend(report.shops);
    })?;
    let mut plan = assembly.finish(context)?;
    // The assembly takes every fleet to be whole.
    plan.shops.iter_mut().for_each(|shop| shop.busy_channels = 0.0);
    for used in uses {
        plan.shops[used.shop].busy_channels += used.busy_channels;
        plan.shops[used.shop].mean_wait = used.mean_wait;
    }
    Ok(plan)
}
