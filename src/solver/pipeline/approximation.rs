//! Says which assumptions, if any, make a result's figures approximate.

use super::Demand;
use crate::model::{Approximation, ApproximationKind, Shop};
use crate::solver::problem::Problem;

pub(in crate::solver) fn approximations(problem: &Problem) -> Vec<Approximation> {
    let system = problem.system;
    let limited_shops = || {
        let shops = system.shops().iter().enumerate();
        shops.filter(|&(index, _)| problem.channels(index).is_some()).map(|(_, shop)| shop)
    };
    let mixed = limited_shops().find_map(|shop| other_repair_time(problem, shop));
    let mut users = limited_shops().flat_map(|shop| &shop.users).map(|&row| row as usize);
    let varied = users.find(|&row| problem.point(row).repair_cv.is_some_and(|cv| cv != 1.0));
    let rows = || system.order().iter().map(|&row| row as usize);
    let unequal = rows().find(|&row| has_unequal_returns(problem, row));
    let lumpy = || rows().filter(|&row| system.node(row).is_lumpy);
    let shares_out = lumpy().find(|&row| has_several_claims(problem, row));
    let batches_mix = limited_shops().find(|shop| shop.has_batches && shop.users.len() > 1);
    let unsure = || lumpy().filter(|&row| Demand::at(system, row).doubt > 0.0);
    let is_queued = |row: usize| system.node(row).shop.and_then(|it| problem.channels(it as usize));
    let unsure_queue = unsure().find(|&row| is_queued(row).is_some());
    let unsure_mix = unsure()
        .find(|&row| problem.supplier_share(row) > 0.0 || problem.point(row).lumpiness() > 1.0);
    let linked = || rows().filter(|_| system.has_links());
    let part = linked().find(|&row| system.node(row).caused > 0.0);
    let pooled = linked().find(|&row| system.node(row).is_pooled);
    let relieves = linked().find(|&row| {
        let has_emergency = system.has_bypass(row) && problem.point(row).emergency_time.is_some();
        has_emergency && (problem.supplier_share(row) > 0.0 || is_queued(row).is_some())
    });
    let found = [
        (
            ApproximationKind::MixedRepairTimes,
            mixed,
            "shares its shop with an item of another mean repair time, so the queue is estimated \
             from the mean and variance of the mix",
        ),
        (
            ApproximationKind::NonExponentialRepair,
            varied,
            "has a repair_cv other than 1, so its shop's queue is estimated from the mean and \
             variance of the repair time",
        ),
        (
            ApproximationKind::UnequalReturnTimes,
            unequal,
            "may hold stock and gets failed units after different return times, so its \
             backorders are shared out as if the times were equal",
        ),
        (
            ApproximationKind::LumpyShares,
            shares_out,
            "owes lumpy or unsure demand to several sites, so each one's share of its backorders is \
             estimated from two moments",
        ),
        (
            ApproximationKind::LumpySharedShop,
            batches_mix.map(|shop| shop.users[0] as usize),
            "shares a shop that gets batches, so each item's part of the queue is estimated from \
             two moments",
        ),
        (
            ApproximationKind::UnsureRate,
            unsure_mix,
            "has an unsure rate with batches or a supplier, so that is taken as added variance alone",
        ),
        (
            ApproximationKind::UnsureRateInQueue,
            unsure_queue,
            "has an unsure rate and limited channels. The wait is taken at the mean rate, so rates \
             that would lengthen it or swamp the shop are left out; try the plan with more demand",
        ),
        (
            ApproximationKind::SubAssemblies,
            part,
            "is a part, and its backorders are taken to be independent of its assembly's other \
             missing units, which puts the assembly's backorders somewhat low",
        ),
        (
            ApproximationKind::Pool,
            pooled,
            "is in a pool, so its own shelf's share of the pool's service is estimated",
        ),
        (
            ApproximationKind::EmergencySupply,
            relieves,
            "has emergency supply, but its supplier and its shop's queue are taken to get all its \
             demand, so they look worse than they are",
        ),
    ];
    let described = found.into_iter().filter_map(|(kind, row, assumption)| {
        let description = format!("{} {assumption}", problem.point(row?).label());
        Some(Approximation { kind, description })
    });
    described.collect()
}

/// A user whose mean repair time is not the first user's.
fn other_repair_time(problem: &Problem, shop: &Shop) -> Option<usize> {
    let time = |row: u32| problem.point(row as usize).mean_repair_time();
    let (&first, others) = shop.users.split_first()?;
    // A rate and its time differ by rounding.
    let other = others.iter().find(|&&row| (time(row) / time(first) - 1.0).abs() > 1e-12);
    other.map(|&row| row as usize)
}

/// A supplier's own failures count as returning at once.
fn has_unequal_returns(problem: &Problem, row: usize) -> bool {
    let children = problem.system.children(row);
    if children.is_empty() || problem.never_stocks(row) {
        return false;
    }
    let senders =
        children.iter().filter(|&&child| problem.system.node(child as usize).orders > 0.0);
    let own = (problem.point(row).failure_rate > 0.0).then_some(0.0);
    let mut times = senders.map(|&child| problem.point(child as usize).return_time).chain(own);
    times.next().is_some_and(|first| times.any(|time| time != first))
}

fn has_several_claims(problem: &Problem, row: usize) -> bool {
    let mut shares =
        problem.system.children(row).iter().map(|&it| problem.supplier_share(it as usize));
    shares.any(|share| share > 0.0 && share < 1.0)
}
