//! The figures of a whole fleet, and how those of independent families combine.

use super::availability::Downtime;
use super::interval::{Moments, Ratio};
use crate::model::System;

/// One replication's sums over all points, each per unit of time.
#[derive(Clone, Default)]
pub(super) struct Totals {
    /// Own failures that wait, for a backorder or for a unit on its way.
    pub(super) backorders: f64,
    pub(super) cost: f64,
    /// The sites' own failures.
    pub(super) failures: f64,
    /// Those that found their shelf empty.
    pub(super) missed: f64,
    /// By site, over `span`.
    pub(super) down: Vec<Downtime>,
    pub(super) span: f64,
}

impl Totals {
    pub(super) fn zero(system: &System) -> Self {
        Self { down: vec![Downtime::new(); system.sites().len()], ..Self::default() }
    }

    /// Adds another replication of the same family. `span` then counts replications.
    pub(super) fn add_replication(&mut self, other: &Self) {
        self.add_counted(other, 1.0, other.span);
    }

    /// Adds such a sum of replications.
    pub(super) fn add_replications(&mut self, sums: &Self) {
        self.add_counted(sums, sums.span, 1.0);
    }

    fn add_counted(&mut self, other: &Self, replications: f64, time_in_each: f64) {
        self.add_sums(other, 1.0);
        self.span += replications;
        for (own, theirs) in self.down.iter_mut().zip(&other.down) {
            merge(own, theirs, |own, time| own + time / time_in_each);
        }
    }

    /// Adds a family's mean over the replications in `sums`. `sites` gives its sites' places here.
    ///
    /// A system is up only if no family has it down. Families are independent, so the chances
    /// multiply; under cannibalisation so do those that fewer than d systems are down.
    pub(super) fn add_family(&mut self, sums: &Self, sites: &[usize]) {
        self.add_sums(sums, sums.span.recip());
        self.span = 1.0;
        for (&site, theirs) in sites.iter().zip(&sums.down) {
            merge(&mut self.down[site], theirs, |own, sum| own + (1.0 - own) * sum / sums.span);
        }
    }

    fn add_sums(&mut self, other: &Self, weight: f64) {
        self.backorders += weight * other.backorders;
        self.cost += weight * other.cost;
        self.failures += weight * other.failures;
        self.missed += weight * other.missed;
    }
}

fn merge(own: &mut Downtime, theirs: &Downtime, combine: impl Fn(f64, f64) -> f64) {
    own.resize(own.len().max(theirs.len()), 0.0);
    own.iter_mut().zip(theirs).for_each(|(own, &theirs)| *own = combine(*own, theirs));
}

/// By site: the time that its average system was down. Zero without a fleet.
pub(super) fn times_down(
    system: &System,
    down: &[Downtime],
    cannibalise: bool,
) -> impl Iterator<Item = f64> {
    down.iter().zip(system.sites()).map(move |(times, site)| {
        let levels = if cannibalise { site.fleet_size.unwrap_or(1) } else { 1 };
        times.iter().fold(0.0, |sum, time| sum + time) / f64::from(levels)
    })
}

/// The mean share of the fleet's systems that were down over `span`. Unset without a fleet.
pub(super) fn share_down(
    system: &System,
    times_down: impl Iterator<Item = f64>,
    span: f64,
) -> Option<f64> {
    let (mut systems, mut systems_down) = (0.0, 0.0);
    for (time, site) in times_down.zip(system.sites()) {
        let fleet_size = f64::from(site.fleet_size.unwrap_or(0));
        systems += fleet_size;
        systems_down += fleet_size * time / span;
    }
    (systems > 0.0).then(|| systems_down / systems)
}

/// The mean and spread of the [`Totals`] of independent runs.
#[derive(Clone)]
pub(super) struct Spread {
    pub(super) runs: u32,
    pub(super) backorders: Moments,
    pub(super) cost: Moments,
    /// By failure, like the next.
    pub(super) missed: Ratio,
    pub(super) wait: Ratio,
    /// By site: the share of systems that are down.
    pub(super) down: Vec<Moments>,
    pub(super) fleet_down: Moments,
}

impl Spread {
    pub(super) fn new(system: &System) -> Self {
        let (moments, ratio) = (Moments::default(), Ratio::default());
        Self {
            runs: 0,
            backorders: moments,
            cost: moments,
            missed: ratio,
            wait: ratio,
            down: vec![moments; system.sites().len()],
            fleet_down: moments,
        }
    }

    pub(super) fn add(&mut self, system: &System, totals: &Totals, cannibalise: bool) {
        self.runs += 1;
        let (count, span) = (f64::from(self.runs), totals.span);
        let times = || times_down(system, &totals.down, cannibalise);
        self.down.iter_mut().zip(times()).for_each(|(site, time)| site.add(time / span, count));
        self.fleet_down.add(share_down(system, times(), span).unwrap_or(0.0), count);
        self.backorders.add(totals.backorders, count);
        self.cost.add(totals.cost, count);
        self.missed.add(totals.missed, totals.failures, count);
        self.wait.add(totals.backorders, totals.failures, count);
    }

    /// Keeps the spread, and takes the means of `centre`.
    pub(super) fn centre_on(&mut self, centre: &Self) {
        self.backorders.mean = centre.backorders.mean;
        self.cost.mean = centre.cost.mean;
        self.missed.centre_on(&centre.missed);
        self.wait.centre_on(&centre.wait);
        self.down.iter_mut().zip(&centre.down).for_each(|(own, centre)| own.mean = centre.mean);
        self.fleet_down.mean = centre.fleet_down.mean;
    }
}
