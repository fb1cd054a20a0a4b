//! What stays the same in every replication, laid out for the event loop.

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1, Gamma};

use super::Random;
use crate::model::{StockPoint, System, Violations};

pub(super) struct Layout<'a> {
    pub(super) system: &'a System,
    pub(super) finite_fleet: bool,
    /// By row.
    pub(super) routes: Vec<Route>,
    /// Unset where nothing ever fails.
    pub(super) failures: Option<Failures>,
}

/// Where one point's units go, and how long they take.
pub(super) struct Route {
    pub(super) supplier: Option<u32>,
    pub(super) shop: Option<u32>,
    pub(super) local_share: f64,
    pub(super) transit_time: f64,
    pub(super) return_time: f64,
    pub(super) repair_time: RepairTime,
    pub(super) installed: Option<Installed>,
}

/// The positions that one item fills in a site's fleet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Installed {
    pub(super) site: u32,
    /// M = N·q.
    pub(super) positions: f64,
    /// q.
    pub(super) per_system: f64,
}

impl Installed {
    pub(super) fn at(system: &System, row: usize) -> Option<Self> {
        let site = system.node(row).site;
        let systems = system.sites()[site as usize].fleet_size?;
        let per_system = f64::from(system.points()[row].quantity_per_system.unwrap_or(1));
        Some(Self { site, positions: f64::from(systems) * per_system, per_system })
    }
}

impl<'a> Layout<'a> {
    pub(super) fn new(system: &'a System, finite_fleet: bool) -> Result<Self, Violations> {
        let routes = (system.points().iter().enumerate())
            .map(|(row, point)| Route {
                supplier: system.node(row).supplier,
                shop: system.node(row).shop,
                local_share: point.local_share(),
                transit_time: point.transit_time,
                return_time: point.return_time,
                repair_time: RepairTime::of(point),
                installed: Installed::at(system, row),
            })
            .collect();
        Ok(Self { system, finite_fleet, routes, failures: Failures::new(system)? })
    }
}

/// Every point's failures as one Poisson stream, which keeps them out of the calendar.
pub(super) struct Failures {
    mean_gap: f64,
    rows: Vec<u32>,
    by_rate: WeightedAliasIndex<f64>,
}

impl Failures {
    fn new(system: &System) -> Result<Option<Self>, Violations> {
        let rate = |row: &u32| system.points()[*row as usize].failure_rate;
        let rows: Vec<u32> = system.order().iter().copied().filter(|row| rate(row) > 0.0).collect();
        let total: f64 = rows.iter().map(rate).sum();
        if !total.recip().is_finite() {
            return Ok(None);
        }
        let by_rate = WeightedAliasIndex::new(rows.iter().map(|row| rate(row) / total).collect())
            .map_err(|cause| {
            let cause = format_args!("the failure rates cannot be sampled: {cause}");
            Violations::one("system.stock_points", cause)
        })?;
        Ok(Some(Self { mean_gap: total.recip(), rows, by_rate }))
    }

    pub(super) fn draw_gap(&self, random: &mut Random) -> f64 {
        self.mean_gap * random.sample::<f64, _>(Exp1)
    }

    pub(super) fn draw_row(&self, random: &mut Random) -> u32 {
        self.rows[self.by_rate.sample(random)]
    }
}

/// The Gamma family, with its two common members drawn directly.
pub(super) enum RepairTime {
    Fixed(f64),
    Exponential(f64),
    Gamma(Box<Gamma<f64>>),
}

impl RepairTime {
    /// Below this `repair_cv`, the spread is lost in the clock's rounding.
    const LEAST_CV: f64 = 1e-9;

    fn of(point: &StockPoint) -> Self {
        let (mean, cv) = (point.mean_repair_time(), point.repair_cv.unwrap_or(1.0));
        if cv == 1.0 {
            return Self::Exponential(mean);
        }
        // shape·scale = mean, and 1/shape = cv².
        match Gamma::new((cv * cv).recip(), mean * cv * cv) {
            Ok(gamma) if cv >= Self::LEAST_CV => Self::Gamma(Box::new(gamma)),
            _ => Self::Fixed(mean),
        }
    }

    pub(super) fn draw(&self, random: &mut Random) -> f64 {
        match self {
            Self::Fixed(time) => *time,
            Self::Exponential(mean) => mean * random.sample::<f64, _>(Exp1),
            Self::Gamma(gamma) => gamma.sample(random),
        }
    }
}
