//! The service that contracts ask for, of a fleet, a site or a group of items.

use super::names::Numbering;
use super::network::Network;
use super::shop::Agreement;
use super::{Range, StockPoint, Violations};

/// A level of service over many points' own failures: one that is asked for, or one that is reached.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Service {
    /// The share of failures met from the shelf.
    pub fill_rate: Option<f64>,
    /// The mean time that a failure waits for a spare.
    pub waiting_time: Option<f64>,
    /// The share of systems that work.
    pub availability: Option<f64>,
}

/// What a goal asks of the whole fleet. With nothing set, only the points' own floors and targets hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Targets {
    /// The least fill rate and availability, and the longest wait.
    pub service: Service,
    /// Whether `service` must hold at every site, and not only over the fleet.
    pub per_site: bool,
    /// The most backorders in all.
    pub max_backorders: Option<f64>,
}

impl Targets {
    pub(super) fn check(&self, faults: &mut Violations) {
        let Service { fill_rate, waiting_time, availability } = self.service;
        for (path, target, range) in [
            ("goal.least_investment.min_fill_rate", fill_rate, Range::InsideZeroAndOne),
            ("goal.least_investment.max_waiting_time", waiting_time, Range::Positive),
            ("goal.least_investment.min_availability", availability, Range::InsideZeroAndOne),
            ("goal.least_investment.max_backorders", self.max_backorders, Range::Positive),
        ] {
            if let Some(target) = target {
                faults.require(path, target, range);
            }
        }
        if self.per_site && self.service == Service::default() {
            let cause = "needs a fill rate, a waiting time or an availability to hold at each site";
            faults.add(None, "goal.least_investment.per_site", cause);
        }
    }
}

/// The points that name one `group`.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    /// The first of them.
    pub(crate) row: u32,
    pub(crate) targets: Service,
}

fn asked(target: f64) -> Option<f64> {
    (target > 0.0).then_some(target)
}

impl Service {
    /// The harder of the two on each count.
    pub(crate) fn and(self, other: Self) -> Self {
        let harder = |ours: Option<f64>, theirs, pick: fn(f64, f64) -> f64| {
            ours.into_iter().chain(theirs).reduce(pick)
        };
        Self {
            fill_rate: harder(self.fill_rate, other.fill_rate, f64::max),
            waiting_time: harder(self.waiting_time, other.waiting_time, f64::min),
            availability: harder(self.availability, other.availability, f64::max),
        }
    }

    pub(super) fn agree_at_site(&mut self, rows: &mut Agreement) {
        let StockPoint { site_min_fill_rate, site_max_waiting_time, site_min_availability, .. } =
            *rows.point;
        rows.settle("site_min_fill_rate", &mut self.fill_rate, asked(site_min_fill_rate));
        rows.settle("site_max_waiting_time", &mut self.waiting_time, asked(site_max_waiting_time));
        rows.settle("site_min_availability", &mut self.availability, asked(site_min_availability));
    }

    fn agree_in_group(&mut self, rows: &mut Agreement) {
        let StockPoint { group_min_fill_rate: fill, group_max_waiting_time: wait, .. } =
            *rows.point;
        rows.settle("group_min_fill_rate", &mut self.fill_rate, asked(fill));
        rows.settle("group_max_waiting_time", &mut self.waiting_time, asked(wait));
    }
}

/// Finds the groups, in order of name, and tells each node its own.
pub(super) fn gather_groups(
    points: &[StockPoint],
    network: &mut Network,
) -> Result<Vec<Group>, Violations> {
    let members = || points.iter().enumerate().filter(|(_, point)| !point.group.is_empty());
    let names = Numbering::new(members().map(|(_, point)| point.group.as_str()));
    let mut groups = vec![Group { row: u32::MAX, targets: Service::default() }; names.len()];
    let mut faults = Violations::default();
    for ((row, point), &index) in members().zip(&names.rows) {
        let group = &mut groups[index as usize];
        group.row = group.row.min(row as u32);
        let mut rows = Agreement { row, point, others: "in this group", faults: &mut faults };
        group.targets.agree_in_group(&mut rows);
        network.nodes[row].group = Some(index);
    }
    faults.into_result().map(|()| groups)
}
