//! Availability where holes are gathered on the fewest systems (Sherbrooke, 2004, chapter 8).
//!
//! At most d of a site's N systems are down if every item has at most N·q − (N − d)·r holes, with r of
//! its q units required. Items are taken to run short independently, so those chances multiply.

use crate::model::Limit;
use crate::solver::context::Context;
use crate::solver::family::Family;
use crate::solver::problem::Problem;

/// The logarithm of each site's availability under `stock`, by row.
pub(super) fn site_logs(
    problem: &Problem,
    stock: &[u32],
    context: &mut Context,
) -> Result<Vec<f64>, Limit> {
    let system = problem.system;
    let work = |tree, context: &mut Context| {
        let (family, mut found) = (Family::new(problem, tree), Vec::new());
        family.walk(|at, pipeline| {
            let point = &family.points[at];
            if let Some(systems) = point.systems {
                let holes = pipeline.own_backlog(stock[point.row], point.own_share);
                let spare = point.spec.redundant_units();
                let required = point.spec.quantity() as u32 - spare;
                let allowed = |down: u32| {
                    systems.saturating_mul(spare).saturating_add(down.saturating_mul(required))
                };
                let more_down =
                    (0..systems).map(|down| holes.above(allowed(down).min(i32::MAX as u32)));
                let more_down: Vec<f64> = more_down.take_while(|&chance| chance > 1e-16).collect();
                found.push((system.node(point.row).site as usize, more_down));
            }
            context.poll().map(|()| stock[point.row])
        })?;
        Ok(found)
    };
    // By site and d: the chance that more than d systems are down.
    let mut sites = vec![Vec::<f64>::new(); system.sites().len()];
    context.each_tree(system, 0..system.tree_count(), work, |_, found| {
        for (site, more_down) in found {
            let site = &mut sites[site];
            site.resize(site.len().max(more_down.len()), 0.0);
            site.iter_mut().zip(more_down).for_each(|(any, this)| *any += (1.0 - *any) * this);
        }
    })?;
    let logs = sites.iter().zip(system.sites()).map(|(more_down, site)| {
        let share = more_down.iter().sum::<f64>() / f64::from(site.fleet_size.unwrap_or(1));
        (-share.min(1.0)).ln_1p()
    });
    Ok(logs.collect())
}
