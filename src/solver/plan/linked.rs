//! A linked family's part of a plan.

use super::evaluate::{FamilyPlan, explain, purchase};
use crate::model::{Decider, Figures, Limit, MAX_STOCK, PointPlan};
use crate::solver::context::{Context, Halt};
use crate::solver::family::Family;
use crate::solver::linked::{Links, Outcome, Stocked};
use crate::solver::pipeline::Pipeline;
use crate::solver::problem::{Mode, Problem};

/// The figures of a family whose stock `choose` gives, parts and suppliers first.
pub(in crate::solver) fn linked_plan(
    problem: &Problem,
    family: &Family,
    context: &Context,
    choose: impl FnMut(usize, &Pipeline) -> Result<u32, Halt>,
) -> Result<FamilyPlan, Halt> {
    let links = Links::new(problem, family);
    let mut stocked = Stocked::new((family, &links), None, context, choose)?;
    let mut points = Vec::with_capacity(family.points.len());
    for (at, point) in family.points.iter().enumerate() {
        let Outcome { figures, supply } = *stocked.outcome(at);
        let mut plan = explain(point, family.mode, stocked.pipeline(at), figures.stock, context)?;
        if !links.is_end(at) {
            plan.cost_minimum_stock = None;
        }
        if supply.is_some() {
            plan = PointPlan { decided_by: decider(&mut stocked, at)?, ..PointPlan::default() };
        } else if plan.decided_by == Decider::Cost && family.mode == Mode::Cost && !links.is_end(at)
        {
            plan.decided_by = decider(&mut stocked, at)?;
        }
        let curve = curve(&mut stocked, at, problem.options.curve_radius)?;
        points.push(PointPlan { figures, supply, pipeline: stocked.means(at), curve, ..plan });
    }
    let mut purchases = Vec::new();
    for at in (0..points.len()).filter(|_| problem.knows_todays_stock()) {
        if purchase(problem, family, &points, at, 0.0).is_some() {
            stocked.set(at, problem.on_hand(family.points[at].row))?;
            let (planned, without) = stocked.since(0, |at, it| it.holes(&family.points[at]));
            purchases.extend(purchase(problem, family, &points, at, without - planned));
            stocked.go_back(0);
        }
    }
    Ok(FamilyPlan { points, purchases })
}

/// The point's figures at another stock, with all other stock as it is.
fn figures_at(stocked: &mut Stocked, at: usize, stock: u32) -> Result<Figures, Limit> {
    stocked.set(at, stock)?;
    let figures = stocked.outcome(at).figures;
    stocked.go_back(0);
    Ok(figures)
}

/// The figures at up to `radius` levels either side of the point's stock. Empty for a radius of 0.
pub(in crate::solver) fn curve(
    stocked: &mut Stocked,
    at: usize,
    radius: u32,
) -> Result<Vec<Figures>, Limit> {
    let stock = stocked.stock(at);
    let levels = stock.saturating_sub(radius)..=(stock + radius).min(MAX_STOCK);
    levels.filter(|_| radius > 0).map(|level| figures_at(stocked, at, level)).collect()
}

/// A floor decides where one unit fewer would miss it.
fn decider(stocked: &mut Stocked, at: usize) -> Result<Decider, Limit> {
    let (family, stock) = (stocked.family, stocked.stock(at));
    let point = &family.points[at];
    if family.mode == Mode::Given {
        return Ok(Decider::Given);
    }
    let fewer = stock.checked_sub(1).map(|fewer| figures_at(stocked, at, fewer)).transpose()?;
    Ok(match fewer {
        Some(fewer) if point.min_ready_rate.is_some_and(|floor| fewer.ready_rate < floor) => {
            Decider::ReadyRate
        }
        Some(fewer) if point.min_fill_rate.is_some_and(|floor| fewer.fill_rate < floor) => {
            Decider::FillRate
        }
        Some(_) if stock == point.spec.min_stock => Decider::MinStock,
        _ if point.spec.max_stock == Some(stock) => Decider::MaxStock,
        _ if family.mode == Mode::Investment => Decider::Goal,
        None if !point.is_priced() => Decider::NoRequirement,
        _ => Decider::Cost,
    })
}
