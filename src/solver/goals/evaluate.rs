//! The figures for a stock that is given.

use std::convert::Infallible;

use foldhash::{HashMap, HashSet};

use crate::model::{Control, Figures, Limit, Solution, Termination};
use crate::solver::context::Context;
use crate::solver::family::Family;
use crate::solver::linked::{Links, Stocked};
use crate::solver::problem::Problem;
use crate::solver::{finite_fleet, plan};

pub(in crate::solver) fn solve(problem: &Problem, context: &mut Context) -> Solution {
    if problem.options.finite_fleet {
        return finite_fleet::evaluate(problem, context);
    }
    plan::solution(
        plan::plan(problem, context, |row| problem.on_hand(row)),
        Termination::Evaluated,
        None,
    )
}

/// The figures of `rows` around a plan's `stock`.
pub(in crate::solver) fn curves(
    problem: &Problem,
    stock: &[u32],
    rows: &[usize],
) -> Vec<Vec<Figures>> {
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
        let family = Family::new(problem, index);
        if system.linked_trees(index).is_some() {
            linked_curves(problem, &family, stock, &mut curves).expect("nothing stops this");
            continue;
        }
        let Ok(()) = family.walk::<Infallible>(|at, pipeline| {
            let point = &family.points[at];
            if let Some(curve) = curves.get_mut(&point.row) {
                *curve = point.curve(pipeline, stock[point.row], problem.options.curve_radius);
            }
            Ok(stock[point.row])
        });
    }
    rows.iter().map(|row| curves[row].clone()).collect()
}

fn linked_curves(
    problem: &Problem,
    family: &Family,
    stock: &[u32],
    curves: &mut HashMap<usize, Vec<Figures>>,
) -> Result<(), Limit> {
    let (links, control) = (Links::new(problem, family), Control::default());
    let (context, held) = (Context::new(&control), |at: usize| stock[family.points[at].row]);
    let mut stocked =
        Stocked::new((family, &links), None, &context, |at, _| Ok::<_, Limit>(held(at)))?;
    for (at, point) in family.points.iter().enumerate() {
        if let Some(curve) = curves.get_mut(&point.row).filter(|curve| curve.is_empty()) {
            *curve = plan::curve(&mut stocked, at, problem.options.curve_radius)?;
        }
    }
    Ok(())
}
