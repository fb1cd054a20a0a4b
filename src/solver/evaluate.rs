//! Turns stock levels into figures, with the reason for each level.

use std::convert::Infallible;
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::assemble::{self, Assembly};
use super::pace::{Halt, Pace};
use super::problem::{Mode, Problem};
use super::tree::{Missing, Point, Tree};
use super::{effort, finite_fleet, least_cost};
use crate::model::{Decider, Figures, Limit, Plan, PointPlan, Purchase, Solution, Termination};

/// One tree's part of a plan.
pub(super) struct TreePlan {
    /// In the tree's order.
    pub points: Vec<PointPlan>,
    pub purchases: Vec<Purchase>,
}

/// The figures for today's stock.
pub(super) fn solve(problem: &Problem, pace: &mut Pace) -> Solution {
    let today = |row: usize| problem.point(row).stock.unwrap_or(0);
    assemble::solution(plan(problem, pace, today), Termination::Evaluated, None)
}

/// The plan that holds `stock(row)` at every point.
pub(super) fn plan(
    problem: &Problem,
    pace: &mut Pace,
    stock: impl Fn(usize) -> u32 + Sync,
) -> Result<Plan, Halt> {
    plan_by(problem, pace, |point, _| Ok(stock(point.row)))
}

/// The plan whose stock `choose` gives, suppliers first.
pub(super) fn plan_by(
    problem: &Problem,
    pace: &mut Pace,
    choose: impl Fn(&Point, &Missing) -> Result<u32, Halt> + Sync,
) -> Result<Plan, Halt> {
    let mut assembly = Assembly::new(problem);
    let system = problem.system;
    pace.begin("working out the figures", system.points().len());
    let work = |index, pace: &mut Pace| {
        let tree = Tree::new(problem, index);
        tree_plan(problem, &tree, pace, |at, missing| choose(&tree.points[at], missing))
    };
    pace.each_tree(system, 0..system.tree_count(), work, |index, plan| assembly.add(index, plan))?;
    Ok(assembly.finish())
}

/// Runs the `work` that turns a choice for `trees` into figures, even after a stop. If there is no
/// time to rank the buys, it runs again without them, and the limit that forced this is returned.
pub(super) fn conclude<T>(
    problem: &Problem,
    trees: Range<usize>,
    pace: &mut Pace,
    mut work: impl FnMut(&Problem, &mut Pace) -> Result<T, Halt>,
) -> Result<(T, Option<Limit>), Halt> {
    let mut attempt = |problem: &Problem| {
        pace.conclude(effort::evaluation(problem, trees.clone()), |pace| work(problem, pace))
    };
    match attempt(problem) {
        Err(Halt::Stopped(limit)) if problem.knows_todays_stock() => {
            Ok((attempt(&problem.without_buys())?, Some(limit)))
        }
        outcome => Ok((outcome?, None)),
    }
}

/// The figures of a tree whose stock `choose` gives, suppliers first.
pub(super) fn tree_plan(
    problem: &Problem,
    tree: &Tree,
    pace: &Pace,
    mut choose: impl FnMut(usize, &Missing) -> Result<u32, Halt>,
) -> Result<TreePlan, Halt> {
    let mut points = vec![PointPlan::default(); tree.points.len()];
    let mut leaf_savings = Vec::new();
    tree.walk::<Halt>(|at, missing| {
        pace.poll()?;
        let (point, stock) = (&tree.points[at], choose(at, missing)?);
        points[at] = explain(point, tree.mode, missing, stock, pace)?;
        if problem.options.curve_radius > 0 {
            points[at].curve = point.curve(missing, stock, problem.options.curve_radius);
        }
        if problem.knows_todays_stock() && point.is_leaf() {
            let today = missing.survival.backorders(point.spec.stock.unwrap_or(0));
            leaf_savings.push((at, today - points[at].figures.backorders));
        }
        Ok(stock)
    })?;
    let mut purchases = Vec::new();
    if problem.knows_todays_stock() {
        let savings = leaf_savings.into_iter().chain(supplier_savings(tree, &points, pace)?);
        purchases.extend(savings.filter_map(|(at, saved)| purchase(tree, &points, at, saved)));
    }
    Ok(TreePlan { points, purchases })
}

fn explain(
    point: &Point,
    mode: Mode,
    missing: &Missing,
    stock: u32,
    pace: &Pace,
) -> Result<PointPlan, Limit> {
    let floor = point.floor_stock(|risk| missing.survival.stock_for(risk));
    let weighs_own_cost = mode == Mode::Cost && point.is_priced() && point.is_leaf();
    let cost_minimum_stock =
        if weighs_own_cost { least_cost::cost_minimum(point, missing, pace)? } else { None };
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
        figures: point.figures(missing, stock),
        decided_by,
        cost_minimum_stock,
        floor_stock: floor.map(|floor| floor.0),
        pipeline: missing.means,
        curve: Vec::new(),
    })
}

fn purchase(tree: &Tree, plans: &[PointPlan], at: usize, saved: f64) -> Option<Purchase> {
    let point = &tree.points[at];
    let quantity = plans[at].figures.stock.saturating_sub(point.spec.stock.unwrap_or(0));
    let investment = point.spec.unit_price.filter(|_| quantity > 0)? * f64::from(quantity);
    Some(Purchase { point: point.row, quantity, investment, backorders_saved: saved.max(0.0) })
}

/// For each supplier that buys, the rise in backorders at and below it if it alone bought nothing.
fn supplier_savings(
    tree: &Tree,
    plans: &[PointPlan],
    pace: &Pace,
) -> Result<Vec<(usize, f64)>, Limit> {
    let rise = |at: usize, missing: &Missing, stock: u32| {
        let backorders = missing.survival.backorders(stock);
        tree.points[at].own_share * (backorders - plans[at].figures.backorders)
    };
    let mut savings = Vec::new();
    tree.walk_suppliers(|at, missing| {
        let today = tree.points[at].spec.stock.unwrap_or(0);
        if purchase(tree, plans, at, 0.0).is_some() {
            let mut saved = rise(at, missing, today);
            tree.walk_below(at, missing, today, &mut |below, missing| {
                saved += rise(below, missing, plans[below].figures.stock);
                pace.poll().map(|()| plans[below].figures.stock)
            })?;
            savings.push((at, saved));
        }
        Ok(Some(plans[at].figures.stock))
    })?;
    Ok(savings)
}

/// The figures of `rows` around a plan's `stock`.
pub(super) fn curves(problem: &Problem, stock: &[u32], rows: &[usize]) -> Vec<Vec<Figures>> {
    let system = problem.system;
    let suppliers = |row| std::iter::successors(Some(row), |&at| system.node(at as usize).supplier);
    let tops: HashSet<u32> = rows.iter().filter_map(|&row| suppliers(row as u32).last()).collect();
    let mut curves: HashMap<usize, Vec<Figures>> = rows.iter().map(|&row| (row, vec![])).collect();
    for index in (0..system.tree_count()).filter(|&index| tops.contains(&system.tree(index)[0])) {
        if problem.options.finite_fleet {
            let rows = system.tree(index).iter().map(|&row| row as usize);
            curves.extend(rows.zip(finite_fleet::curves(problem, index, stock)));
            continue;
        }
        let tree = Tree::new(problem, index);
        let Ok(()) = tree.walk::<Infallible>(|at, missing| {
            let point = &tree.points[at];
            if let Some(curve) = curves.get_mut(&point.row) {
                *curve = point.curve(missing, stock[point.row], problem.options.curve_radius);
            }
            Ok(stock[point.row])
        });
    }
    rows.iter().map(|row| curves[row].clone()).collect()
}
