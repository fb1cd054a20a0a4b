//! Turns stock levels into figures, with the reason for each level.

use std::ops::Range;

use super::assemble::Assembly;
use super::linked::linked_plan;
use crate::model::{Decider, Limit, Plan, PointPlan, Purchase};
use crate::solver::context::{Context, Halt};
use crate::solver::effort;
use crate::solver::family::{Family, Point};
use crate::solver::pipeline::Pipeline;
use crate::solver::problem::{Mode, Problem};

/// One tree's part of a plan.
pub(in crate::solver) struct FamilyPlan {
    /// In the tree's order.
    pub points: Vec<PointPlan>,
    pub purchases: Vec<Purchase>,
}

/// The plan that holds `stock(row)` at every point.
pub(in crate::solver) fn plan(
    problem: &Problem,
    context: &mut Context,
    stock: impl Fn(usize) -> u32 + Sync,
) -> Result<Plan, Halt> {
    plan_by(problem, context, |point, _| Ok(stock(point.row)))
}

/// The plan whose stock `choose` gives, suppliers first.
pub(in crate::solver) fn plan_by(
    problem: &Problem,
    context: &mut Context,
    choose: impl Fn(&Point, &Pipeline) -> Result<u32, Halt> + Sync,
) -> Result<Plan, Halt> {
    let mut assembly = Assembly::new(problem);
    let system = problem.system;
    context.begin("working out the figures", system.points().len());
    let work = |index, context: &mut Context| {
        let family = Family::new(problem, index);
        let choose = |at: usize, pipeline: &Pipeline| choose(&family.points[at], pipeline);
        match system.linked_trees(index) {
            Some(_) => linked_plan(problem, &family, context, choose),
            None => family_plan(problem, &family, context, choose),
        }
    };
    context
        .each_tree(system, problem.first_trees(0), work, |index, plan| assembly.add(index, plan))?;
    assembly.finish(context)
}

/// Runs the `work` that turns a choice for `trees` into figures, even after a stop. If there is no
/// time to rank the buys, it runs again without them, and the limit that forced this is returned.
pub(in crate::solver) fn conclude<T>(
    problem: &Problem,
    trees: Range<usize>,
    context: &mut Context,
    mut work: impl FnMut(&Problem, &mut Context) -> Result<T, Halt>,
) -> Result<(T, Option<Limit>), Halt> {
    let mut attempt = |problem: &Problem| {
        context
            .conclude(effort::evaluation(problem, trees.clone()), |context| work(problem, context))
    };
    match attempt(problem) {
        Err(Halt::Stopped(limit)) if problem.knows_todays_stock() => {
            Ok((attempt(&problem.without_buys())?, Some(limit)))
        }
        outcome => Ok((outcome?, None)),
    }
}

/// The figures of a tree whose stock `choose` gives, suppliers first.
pub(in crate::solver) fn family_plan(
    problem: &Problem,
    family: &Family,
    context: &Context,
    mut choose: impl FnMut(usize, &Pipeline) -> Result<u32, Halt>,
) -> Result<FamilyPlan, Halt> {
    let mut points = vec![PointPlan::default(); family.points.len()];
    let mut leaf_savings = Vec::new();
    family.walk::<Halt>(|at, pipeline| {
        context.poll()?;
        let (point, stock) = (&family.points[at], choose(at, pipeline)?);
        points[at] = explain(point, family.mode, pipeline, stock, context)?;
        if problem.options.curve_radius > 0 {
            points[at].curve = point.curve(pipeline, stock, problem.options.curve_radius);
        }
        if problem.knows_todays_stock() && point.is_leaf() {
            let today = pipeline.survival.backorders(problem.on_hand(point.row));
            leaf_savings.push((at, today - points[at].figures.backorders));
        }
        Ok(stock)
    })?;
    let mut purchases = Vec::new();
    if problem.knows_todays_stock() {
        let savings =
            leaf_savings.into_iter().chain(supplier_savings(problem, family, &points, context)?);
        purchases.extend(
            savings.filter_map(|(at, saved)| purchase(problem, family, &points, at, saved)),
        );
    }
    Ok(FamilyPlan { points, purchases })
}

pub(super) fn explain(
    point: &Point,
    mode: Mode,
    pipeline: &Pipeline,
    stock: u32,
    context: &Context,
) -> Result<PointPlan, Limit> {
    let floor = point.floor_stock(pipeline);
    let weighs_own_cost = mode == Mode::Cost && point.is_priced() && point.is_leaf();
    let cost_minimum_stock =
        if weighs_own_cost { point.cost_minimum(pipeline, context)? } else { None };
    let at_least = match floor {
        Some((needed, floor)) if needed == stock => Some(floor),
        _ => (stock > 0 && stock == point.spec.min_stock).then_some(Decider::MinStock),
    };
    let at_most = (point.spec.max_stock == Some(stock)).then_some(Decider::MaxStock);
    let at_limit = at_least.filter(|_| stock > 0).or(at_most);
    let decided_by = match mode {
        Mode::Given => Decider::Given,
        Mode::Investment => at_limit.unwrap_or(Decider::Goal),
        Mode::Cost if !point.is_priced() => at_least.unwrap_or(Decider::NoRequirement),
        Mode::Cost => match cost_minimum_stock {
            Some(cheapest) if cheapest == stock => Decider::Cost,
            Some(cheapest) if cheapest > stock => at_most.or(at_limit).unwrap_or(Decider::Cost),
            _ => at_limit.unwrap_or(Decider::Cost),
        },
    };
    Ok(PointPlan {
        figures: point.figures(pipeline, stock),
        decided_by,
        cost_minimum_stock,
        floor_stock: floor.map(|floor| floor.0),
        pipeline: pipeline.means,
        curve: Vec::new(),
        supply: None,
    })
}

pub(super) fn purchase(
    problem: &Problem,
    family: &Family,
    plans: &[PointPlan],
    at: usize,
    saved: f64,
) -> Option<Purchase> {
    let point = &family.points[at];
    let quantity = plans[at].figures.stock.saturating_sub(problem.on_hand(point.row));
    let investment = point.spec.unit_price.filter(|_| quantity > 0)? * f64::from(quantity);
    Some(Purchase { point: point.row, quantity, investment, backorders_saved: saved.max(0.0) })
}

/// For each supplier that buys, the rise in backorders at and below it if it alone bought nothing.
fn supplier_savings(
    problem: &Problem,
    family: &Family,
    plans: &[PointPlan],
    context: &Context,
) -> Result<Vec<(usize, f64)>, Limit> {
    let rise = |at: usize, pipeline: &Pipeline, stock: u32| {
        let backorders = pipeline.survival.backorders(stock);
        family.points[at].own_share * (backorders - plans[at].figures.backorders)
    };
    let mut savings = Vec::new();
    family.walk_among(
        |point| !point.is_leaf(),
        |at, pipeline| {
            let today = problem.on_hand(family.points[at].row);
            if purchase(problem, family, plans, at, 0.0).is_some() {
                let mut saved = 0.0;
                family.walk_from(at, pipeline, &|_| true, &mut |below, pipeline| {
                    let stock = if below == at { today } else { plans[below].figures.stock };
                    saved += rise(below, pipeline, stock);
                    context.poll().map(|()| Some(stock))
                })?;
                savings.push((at, saved));
            }
            Ok(Some(plans[at].figures.stock))
        },
    )?;
    Ok(savings)
}
