//! Refuses what the equations do not cover, or would take too long for.

use rayon::prelude::*;

use super::flows;
use super::pipelines::{SharedShops, own_shop, shared_shops};
use crate::model::{Profile, System, TimelineSettings, Violations};

const REMEDY: &str = "a simulated timeline does";
/// Multiplications: some minutes of one core.
const MOST_EFFORT: f64 = 1e12;
/// Numbers held at once, for one tree or for all shared shops.
const MOST_TERMS: f64 = 1e8;

pub(super) fn check(
    system: &System,
    profile: &Profile,
    settings: &TimelineSettings,
) -> Result<(), Violations> {
    let mut faults = Violations::default();
    let options = [
        (settings.finite_fleet, "options.finite_fleet", "finite fleets"),
        (settings.cannibalise, "options.cannibalise", "cannibalisation"),
    ];
    for (_, path, feature) in options.into_iter().filter(|option| option.0) {
        faults.add(None, path, format_args!("the equations do not cover {feature}; {REMEDY}"));
    }
    for row in 0..system.points().len() {
        if let Some((field, feature)) = uncovered(system, row) {
            let label = system.points()[row].label();
            let cause = format_args!("{label}: the equations do not cover {feature}; {REMEDY}");
            faults.add(Some(row), field, cause);
        }
    }
    for shop in system.shops() {
        if let Some(channels) =
            shop.channels.filter(|&it| f64::from(it) <= shop.load * (1.0 + 1e-12))
        {
            let (row, load) = (shop.users[0] as usize, shop.load);
            let (label, needed) =
                (system.points()[row].label(), (load * (1.0 + 1e-12)).floor() + 1.0);
            let cause = format_args!(
                "{label}: at a demand_factor of 1 its shop has work for {load:.2} channels but has \
                 {channels}, so there is no steady state to start from; it needs at least {needed}"
            );
            faults.add(Some(row), "channels", cause);
        }
    }
    faults.into_result()?;
    check_effort(system, profile)
}

/// The field and the name of the first feature at `row` that the equations lack.
fn uncovered(system: &System, row: usize) -> Option<(&'static str, &'static str)> {
    let (point, node) = (&system.points()[row], system.node(row));
    let shop = node.shop.map(|shop| &system.shops()[shop as usize]);
    let first_user =
        shop.filter(|it| it.channels.is_some()).map(|it| &system.points()[it.users[0] as usize]);
    let is_mixed = first_user.is_some_and(|first| {
        (first.mean_repair_time() / point.mean_repair_time() - 1.0).abs() > 1e-12
    });
    let fails = point.failure_rate > 0.0;
    let features = [
        (fails && point.lumpiness() > 1.0, "variance_to_mean", "lumpy demand"),
        (!point.is_poisson(), "failure_rate_cv", "uncertain rates"),
        (fails && point.redundant_units() > 0, "required_per_system", "redundancy"),
        (
            shop.is_some() && point.repair_cv.is_some_and(|cv| cv != 1.0),
            "repair_cv",
            "a repair_cv other than 1",
        ),
        (node.caused > 0.0, "assemblies", "sub-assemblies"),
        (node.is_pooled, "pool", "pools"),
        (system.has_bypass(row), "emergency_time", "emergency supply"),
        (is_mixed, "repair_time", "a queue of items with different repair times"),
    ];
    features.into_iter().find(|feature| feature.0).map(|it| (it.1, it.2))
}

fn check_effort(system: &System, profile: &Profile) -> Result<(), Violations> {
    let refuse = |excess: f64| {
        let cause = format_args!(
            "the pipelines over this profile are about {excess:.1e} times what one timeline may \
             work through; take a longer step, a shorter profile or fewer items"
        );
        if excess <= 1.0 { Ok(()) } else { Err(Violations::one("goal.timeline.step", cause)) }
    };
    let trees = || (0..system.tree_count()).into_par_iter();
    refuse(
        trees().map(|tree| changes(system, profile, tree)).reduce(|| 0.0, f64::max) / MOST_TERMS,
    )?;
    let (shared, moments) = (shared_shops(system, profile), profile.times.len() as f64);
    let (mut effort, mut terms) = (0.0, 0.0);
    for (shop, lags) in shared.values() {
        effort += shop.effort(profile.end(), moments * lags.len() as f64);
        terms += shop.reach(profile.end()) * moments * lags.len() as f64;
    }
    let sizes: Vec<_> = trees().map(|tree| size(system, profile, &shared, tree)).collect();
    effort += sizes.iter().map(|size| size.0).sum::<f64>();
    terms = sizes.iter().map(|size| size.1).fold(terms, f64::max);
    refuse(f64::max(effort / MOST_EFFORT, terms / MOST_TERMS))
}

/// A bound on the numbers in the tree's streams. Each return time shifts a copy of the profile.
fn changes(system: &System, profile: &Profile, tree: usize) -> f64 {
    let rows = || system.tree(tree).iter().map(|&row| row as usize);
    let tiers = |row: usize| {
        std::iter::successors(Some(row), |&it| system.node(it).supplier.map(|it| it as usize))
            .count()
    };
    let spans = |row: usize| profile.spans(system.node(row).site).len() + 1;
    rows().map(|row| (10 * spans(row) * tiers(row)) as f64).sum()
}

/// The tree's effort, and the numbers that it holds.
fn size(system: &System, profile: &Profile, shared: &SharedShops, tree: usize) -> (f64, f64) {
    let (end, mut reaches) = (profile.end(), Vec::<f64>::new());
    let (mut effort, mut terms) = (0.0, 0.0);
    let flows = flows::of_tree(system, profile, tree);
    for flow in &flows {
        let (point, node) = (&system.points()[flow.row], system.node(flow.row));
        let (shop, times) =
            (own_shop(system, flow), (profile.times.len() * flow.lags.len()) as f64);
        let share =
            |stream: f64, whole: f64| if stream > 0.0 { (stream / whole).min(1.0) } else { 0.0 };
        let queue = node
            .shop
            .and_then(|it| shared.get(&it))
            .map(|(shop, _)| (shop.reach(end), share(flow.repairs.peak(), shop.arrivals.steady)));
        let owed = flow
            .supplier
            .map(|it| (reaches[it], share(flow.orders.peak(), flows[it].demand.steady)));
        let lines = || queue.iter().chain(&owed);
        let returning = flow.returns.iter().map(|(orders, trip)| orders.peak() * trip).sum::<f64>();
        let travelling = flow.orders.peak() * (point.transit_time + flow.order_delay) + returning;
        let reach =
            16.0 + travelling + shop.reach(end) + lines().map(|it| it.0 * it.1).sum::<f64>();
        let supplies = !system.children(flow.row).is_empty();
        let length =
            if supplies { reach } else { reach.min(f64::from(point.stock.unwrap_or(0)) + 1.0) };
        let others = 20.0 * length.sqrt() + lines().map(|it| 4.0 * it.0).sum::<f64>();
        effort += shop.effort(end, times) + times * length * others;
        terms +=
            if supplies { times * reach } else { length.max(shop.channels.map_or(0.0, |_| reach)) };
        reaches.push(reach);
    }
    (effort, terms)
}
