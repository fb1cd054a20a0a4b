//! What stays the same in every replication, laid out for the event loop.

use rand::RngExt;
use rand_distr::{Distribution, Exp1, Gamma};

use super::Random;
use super::failures::{Batches, gamma};
use crate::model::{Part, StockPoint, System};

pub(super) struct Layout<'a> {
    pub(super) system: &'a System,
    pub(super) finite_fleet: bool,
    pub(super) cannibalise: bool,
    /// By row.
    pub(super) routes: Vec<Route<'a>>,
}

/// Where one point's units go, and how long they take.
pub(super) struct Route<'a> {
    pub(super) supplier: Option<u32>,
    pub(super) shop: Option<u32>,
    pub(super) local_share: f64,
    pub(super) transit_time: f64,
    pub(super) return_time: f64,
    pub(super) repair_time: RepairTime,
    pub(super) installed: Option<Installed>,
    pub(super) batches: Batches,
    /// Batches that reach it per unit of time, from itself, from below and from its assemblies.
    pub(super) batch_rate: f64,
    pub(super) parts: &'a [Part],
    pub(super) bypass: Option<Box<Bypass<'a>>>,
    /// Some of its demand has come through an assembly's shop, or past an empty shelf below. So it
    /// does not come at random moments.
    pub(super) has_shaped_demand: bool,
}

/// Where a failure turns when its shelf is empty.
pub(super) struct Bypass<'a> {
    /// With the point itself. Empty without a pool.
    pub(super) pool: &'a [u32],
    pub(super) lateral_time: f64,
    pub(super) emergency_time: Option<f64>,
}

/// The positions that one item fills in a site's fleet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Installed {
    pub(super) site: u32,
    /// M = N·q.
    pub(super) positions: f64,
    /// q.
    pub(super) per_system: f64,
    /// Of those q, the units that a system needs to work.
    pub(super) required: f64,
}

impl Installed {
    pub(super) fn at(system: &System, row: usize) -> Option<Self> {
        let site = system.node(row).site;
        let systems = system.sites()[site as usize].fleet_size?;
        let point = &system.points()[row];
        let per_system = point.quantity();
        let required = point.required_per_system.map_or(per_system, f64::from);
        Some(Self { site, positions: f64::from(systems) * per_system, per_system, required })
    }
}

impl<'a> Layout<'a> {
    pub(super) fn new(system: &'a System, finite_fleet: bool, cannibalise: bool) -> Self {
        let mut routes: Vec<_> = (system.points().iter().enumerate())
            .map(|(row, point)| Route {
                supplier: system.node(row).supplier,
                shop: system.node(row).shop,
                local_share: point.local_share(),
                transit_time: point.transit_time,
                return_time: point.return_time,
                repair_time: RepairTime::of(point),
                installed: Installed::at(system, row),
                batches: Batches::of(point),
                batch_rate: point.failure_rate / Batches::of(point).mean()
                    + system.node(row).caused,
                parts: system.parts(row),
                bypass: system.has_bypass(row).then(|| {
                    let StockPoint { lateral_time, emergency_time, .. } = *point;
                    Box::new(Bypass { pool: &[], lateral_time, emergency_time })
                }),
                has_shaped_demand: system.node(row).caused > 0.0,
            })
            .collect();
        for pool in system.pools() {
            for &row in pool {
                routes[row as usize].bypass.iter_mut().for_each(|bypass| bypass.pool = pool);
            }
        }
        for row in system.demand_order() {
            let route = &routes[row];
            let is_shaped = route.has_shaped_demand || route.bypass.is_some();
            if let Some(supplier) = route.supplier {
                routes[supplier as usize].batch_rate +=
                    route.batch_rate * (1.0 - route.local_share);
                routes[supplier as usize].has_shaped_demand |= is_shaped;
            }
        }
        Self { system, finite_fleet, cannibalise, routes }
    }
}

/// The Gamma family, with its two common members drawn directly.
pub(super) enum RepairTime {
    Fixed(f64),
    Exponential(f64),
    Gamma(Box<Gamma<f64>>),
}

impl RepairTime {
    fn of(point: &StockPoint) -> Self {
        let (mean, cv) = (point.mean_repair_time(), point.repair_cv.unwrap_or(1.0));
        if cv == 1.0 {
            return Self::Exponential(mean);
        }
        gamma(mean, cv).map_or(Self::Fixed(mean), |gamma| Self::Gamma(Box::new(gamma)))
    }

    pub(super) fn draw(&self, random: &mut Random) -> f64 {
        match self {
            Self::Fixed(time) => *time,
            Self::Exponential(mean) => mean * random.sample::<f64, _>(Exp1),
            Self::Gamma(gamma) => gamma.sample(random),
        }
    }
}
