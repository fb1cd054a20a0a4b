//! Marginal analysis of a stored plan: what one spare more or fewer would do for its price.

use crate::api::v1::goal::Kind;
use crate::api::v1::{Job, Margin, PointPlan};
use crate::jobs::StoredPlan;
use crate::model::{Control, Goal, Options, StockPoint, System, Violations};
use crate::solver;

/// Each takes two evaluations.
const MOST_SUPPLIERS: usize = 4;

/// Whether the job's goal weighs backorders against money.
pub(super) fn explain(job: &Job) -> bool {
    matches!(
        job.goal.as_ref().and_then(|goal| goal.kind.as_ref()),
        Some(
            Kind::Budget(_)
                | Kind::BackorderTarget(_)
                | Kind::AvailabilityTarget(_)
                | Kind::LeastInvestment(_)
        )
    )
}

/// Several targets each put a price of their own on a spare, so they have no one cut-off.
pub(super) fn has_cut_off(job: &Job, system: &System) -> bool {
    let has_target = |it: &StockPoint| {
        let of_site = [it.site_min_fill_rate, it.site_max_waiting_time, it.site_min_availability];
        of_site
            .into_iter()
            .chain([it.group_min_fill_rate, it.group_max_waiting_time])
            .any(|it| it > 0.0)
    };
    let kind = job.goal.as_ref().and_then(|goal| goal.kind.as_ref());
    !matches!(kind, Some(Kind::LeastInvestment(_))) && !system.points().iter().any(has_target)
}

/// One more spare removes a backorder whenever there is one, so it saves `P(z > s)`.
pub(super) fn cut_off(system: &System, plan: &StoredPlan) -> Option<f64> {
    if system.has_links() {
        return None;
    }
    let worth = system.points().iter().enumerate().filter_map(|(row, point)| {
        let has_room = point.max_stock.is_none_or(|most| plan.stock[row] < most);
        let price = point.unit_price.filter(|price| *price > 0.0)?;
        (has_room && system.children(row).is_empty()).then(|| (1.0 - plan.ready_rates[row]) / price)
    });
    worth.reduce(f64::max)
}

/// `points` are the plans of `rows`, all of one item, with their curves.
pub(super) fn at(
    system: &System,
    stock: &[u32],
    rows: &[usize],
    points: &[PointPlan],
) -> Result<Vec<Margin>, Violations> {
    let (mut margins, mut suppliers, mut as_planned) = (Vec::new(), 0, None);
    // With parts or pools, a point's own curve is not its effect on the fleet.
    for (&row, point) in rows.iter().zip(points).filter(|_| !system.has_links()) {
        let supplies_others = !system.children(row).is_empty();
        suppliers += usize::from(supplies_others);
        let Some(unit_price) = system.points()[row].unit_price else { continue };
        if supplies_others && suppliers > MOST_SUPPLIERS {
            continue;
        }
        let mut rise_at = |level: u32| -> Result<Option<f64>, Violations> {
            if !supplies_others {
                let found = point.curve.iter().find(|at| at.stock == level);
                return Ok(found.map(|at| at.backorders - point.backorders));
            }
            if as_planned.is_none() {
                as_planned = backorders(system, stock, row, point.stock)?;
            }
            Ok(backorders(system, stock, row, level)?.zip(as_planned).map(|(a, b)| a - b))
        };
        let Some(rise) = rise_at(point.stock + 1)? else { continue };
        let last_saves = point.stock.checked_sub(1).map(&mut rise_at).transpose()?.flatten();
        let site = point.site.clone();
        margins.push(Margin { site, unit_price, next_saves: -rise, last_saves, supplies_others });
    }
    Ok(margins)
}

/// Total backorders, but for those that `row` cannot affect, if it held `level`.
fn backorders(
    system: &System,
    stock: &[u32],
    row: usize,
    level: u32,
) -> Result<Option<f64>, Violations> {
    let item = &system.points()[row].item;
    // Other items matter only through the queues of shared shops.
    let shares = system.points().iter().any(|it| it.item == *item && !it.shop.is_empty());
    let kept = system.points().iter().enumerate().filter(|(_, it)| shares || it.item == *item);
    let points = kept.map(|(at, point)| StockPoint {
        stock: Some(if at == row { level } else { stock[at] }),
        ..point.clone()
    });
    let part = System::new(points.collect(), system.time_unit())?;
    let found = solver::solve(&part, &Goal::Evaluate, &Options::default(), &Control::default())?;
    Ok(found.plan.map(|plan| plan.totals.backorders))
}
