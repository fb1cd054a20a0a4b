//! Rough guesses at how slowly a system forgets its state, and at how much a run must hold.
//!
//! They set the length of a run and the allowance for unseen events. No estimate depends on them.

use super::layout::Installed;
use crate::model::{Shop, System, Violations};

pub(super) struct TimeScales {
    /// By row: the time after which a point's state says little about its future.
    pub(super) memory: Vec<f64>,
    /// Units and orders under way at once, erring high.
    pub(super) under_way: f64,
}

/// The units that can reach a point from itself and from below, in a finite fleet.
#[derive(Clone, Copy, Default)]
struct Population {
    spares: f64,
    installed: f64,
}

#[derive(Clone, Copy, Default)]
struct Delay {
    memory: f64,
    mean: f64,
}

impl TimeScales {
    /// `ratios` are the largest variance-to-mean ratios that reach each row.
    pub(super) fn new(
        system: &System,
        finite_fleet: bool,
        ratios: &[f64],
    ) -> Result<Self, Violations> {
        let mut faults = Violations::default();
        let populations = finite_fleet.then(|| populations(system, &mut faults));
        let queues: Vec<Delay> = (system.shops().iter())
            .map(|shop| queue_delay(system, shop, ratios, populations.as_deref(), &mut faults))
            .collect();
        faults.into_result()?;

        let mut delays = vec![Delay::default(); system.points().len()];
        let mut under_way = 0.0;
        for row in system.demand_order().rev() {
            delays[row] = resupply_delay(system, row, &queues, &delays);
            let most = (populations.as_ref())
                .map_or(f64::INFINITY, |all| all[row].spares + all[row].installed);
            let cv = system.points()[row].failure_rate_cv;
            under_way += most.min(system.node(row).demand * delays[row].mean * (1.0 + cv));
        }
        Ok(Self { memory: delays.iter().map(|delay| delay.memory).collect(), under_way })
    }
}

fn populations(system: &System, faults: &mut Violations) -> Vec<Population> {
    let mut all = vec![Population::default(); system.points().len()];
    for row in system.demand_order() {
        let point = &system.points()[row];
        all[row].spares += f64::from(point.stock.unwrap_or(0));
        match Installed::at(system, row) {
            _ if point.failure_rate == 0.0 => {}
            Some(installed) => all[row].installed += installed.positions,
            None => {
                let label = point.label();
                let cause =
                    format_args!("{label} has failures, so a finite fleet needs its fleet_size");
                faults.add(Some(row), "fleet_size", cause);
            }
        }
        for next in system.parts(row).iter().map(|part| part.row).chain(system.node(row).supplier) {
            all[next as usize].spares += all[row].spares;
            all[next as usize].installed += all[row].installed;
        }
    }
    all
}

/// The wait for a channel, from the queue's likeness to a random walk with one step per repair.
fn queue_delay(
    system: &System,
    shop: &Shop,
    ratios: &[f64],
    populations: Option<&[Population]>,
    faults: &mut Violations,
) -> Delay {
    let Some(channels) = shop.channels.map(f64::from) else { return Delay::default() };
    let busy = shop.load / channels;
    let (mut steps, mut length) = (f64::INFINITY, f64::INFINITY);
    if busy < 1.0 {
        // Batches multiply the variance of the walk's upward steps.
        let ratio = shop.users.iter().map(|&row| ratios[row as usize]).fold(1.0, f64::max);
        let spread = (1.0 + ratio) / 2.0;
        (steps, length) = (spread * (1.0 - busy.sqrt()).powi(-2), spread / (1.0 - busy));
    }
    if let Some(all) = populations {
        let users = || shop.users.iter().map(|&row| all[row as usize]);
        let spares: f64 = users().map(|user| user.spares).sum();
        let units = spares + users().map(|user| user.installed).sum::<f64>();
        // The walk roams over the spares; beyond them, failures slow down and pull it back.
        steps = steps.min(spares * spares + units);
        if busy > 1.0 {
            steps = steps.min(units * busy / (busy - 1.0));
        }
        length = length.min(units);
    } else if busy >= 1.0 {
        report_saturation(system, shop, channels, faults);
    }
    let step = residual_repair_time(system, shop) / channels;
    Delay { memory: step * steps, mean: step * length }
}

/// E[S²] / 2E[S] over the shop's mix of repair times S.
fn residual_repair_time(system: &System, shop: &Shop) -> f64 {
    let weighted = shop.users.iter().map(|&row| {
        let point = &system.points()[row as usize];
        let (mean, cv) = (point.mean_repair_time(), point.repair_cv.unwrap_or(1.0));
        let share_of_load = system.node(row as usize).repairs * mean / shop.load;
        share_of_load * mean * (1.0 + cv * cv) / 2.0
    });
    if shop.load > 0.0 { weighted.sum() } else { 0.0 }
}

fn report_saturation(system: &System, shop: &Shop, channels: f64, faults: &mut Violations) {
    let row = shop.users[0] as usize;
    let (label, load, needed) = (system.points()[row].label(), shop.load, shop.load.floor() + 1.0);
    let cause = format_args!(
        "{label}: its shop has work for {load:.2} channels but has {channels}, so the queue grows \
         without end; it needs at least {needed} channels, or a finite fleet"
    );
    faults.add(Some(row), "channels", cause);
}

/// From a demand at `row` until its unit is replaced. Suppliers and parts come first in `delays`.
fn resupply_delay(system: &System, row: usize, queues: &[Delay], delays: &[Delay]) -> Delay {
    let (point, node) = (&system.points()[row], system.node(row));
    let mut delay = Delay::default();
    if let Some(shop) = node.shop {
        let (queue, repair) = (queues[shop as usize], point.mean_repair_time());
        // A Gamma time's tail falls off over mean·cv².
        let tail = repair * point.repair_cv.map_or(1.0, |cv| (cv * cv).max(1.0));
        delay = Delay {
            memory: queue.memory + tail,
            mean: point.local_share() * (queue.mean + repair),
        };
    }
    let mut slowest_part = 0.0_f64;
    for part in system.parts(row).iter().filter(|_| node.repairs > 0.0) {
        let wait = delays[part.row as usize];
        slowest_part = slowest_part.max(wait.memory);
        delay.mean += point.local_share() * part.cause_probability * wait.mean;
    }
    delay.memory += slowest_part;
    if system.has_bypass(row) {
        let longest = point.lateral_time.max(point.emergency_time.unwrap_or(0.0));
        delay = Delay { memory: delay.memory.max(longest), mean: delay.mean + longest };
    }
    // A lender reorders, even without demand of its own.
    if node.orders > 0.0 || (node.is_pooled && point.local_share() < 1.0) {
        let above = node.supplier.map_or_else(Delay::default, |supplier| delays[supplier as usize]);
        delay.memory = delay.memory.max(point.transit_time + above.memory);
        delay.mean += (1.0 - point.local_share()) * (point.transit_time + above.mean);
    }
    let senders = system.children(row).iter().map(|&child| child as usize);
    let mut longest_return = 0.0_f64;
    for child in senders.filter(|&child| system.node(child).orders > 0.0) {
        let return_time = system.points()[child].return_time;
        longest_return = longest_return.max(return_time);
        delay.mean += system.node(child).orders / node.demand * return_time;
    }
    delay.memory += longest_return;
    delay
}
