//! The question put to the solver.

use super::{MAX_CURVE_RADIUS, MAX_STOCK_POINTS, Range, Service, System, Targets, Violations};

/// What to find. Floors and stock limits hold under every optimising goal.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// Least holding, shortage and channel cost.
    #[default]
    LeastCost,
    /// Least cost once for each target, which replaces that floor wherever there are own failures.
    Sweep(Floor, Vec<f64>),
    /// Fewest backorders within this investment.
    Budget(f64),
    /// Least investment for at most these backorders.
    BackorderTarget(f64),
    /// Least investment for at least this availability.
    AvailabilityTarget(f64),
    /// The efficient pairs of investment and backorders.
    Frontier,
    /// The figures for the points' `stock`.
    Evaluate,
    /// Least investment that meets these targets, and those of the sites and groups.
    LeastInvestment(Targets),
}

/// A kind of service floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Floor {
    /// The share of time with no backorder.
    ReadyRate,
    /// The share of demands met from the shelf.
    FillRate,
}

/// Settings that apply beside the goal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Failures slow down while systems wait for spares.
    pub finite_fleet: bool,
    /// Adds each point's figures at this many stock levels either side of its own.
    pub curve_radius: u32,
    /// Adds what one more channel would save at each shop.
    pub channel_savings: bool,
    /// Today's `stock` is paid for and may be moved, so budgets and targets count new money alone.
    pub from_stock: bool,
    /// Availability takes the holes to be gathered on the fewest systems.
    pub cannibalise: bool,
}

impl Goal {
    const MOST_SWEPT: usize = 100;
    const MOST_CURVE_POINTS: usize = 5_000_000;

    /// What it asks for, if it is the least investment for some service.
    pub(crate) fn targets(&self) -> Option<Targets> {
        let none = Targets::default();
        match *self {
            Self::LeastInvestment(targets) => Some(targets),
            Self::BackorderTarget(most) => Some(Targets { max_backorders: Some(most), ..none }),
            Self::AvailabilityTarget(least) => {
                let service = Service { availability: Some(least), ..none.service };
                Some(Targets { service, ..none })
            }
            Self::LeastCost
            | Self::Sweep(..)
            | Self::Budget(_)
            | Self::Frontier
            | Self::Evaluate => None,
        }
    }

    /// Checks the goal's and the options' own numbers, and the size of the answer that they ask for.
    pub(crate) fn check(&self, system: &System, options: &Options) -> Result<(), Violations> {
        let mut faults = Violations::default();
        let mut rows = system.points().len();
        match *self {
            Self::LeastCost | Self::Frontier | Self::Evaluate => {}
            Self::Sweep(floor, ref targets) => {
                rows = rows.saturating_mul(targets.len());
                check_sweep(floor, targets, rows, &mut faults);
            }
            Self::Budget(most) => {
                faults.require("goal.budget.max_investment", most, Range::NotNegative);
            }
            Self::BackorderTarget(most) => {
                faults.require("goal.backorder_target.max_backorders", most, Range::Positive);
            }
            Self::AvailabilityTarget(least) => {
                let path = "goal.availability_target.min_availability";
                faults.require(path, least, Range::InsideZeroAndOne);
            }
            Self::LeastInvestment(targets) => targets.check(&mut faults),
        }
        let (path, radius) = ("options.curve_radius", options.curve_radius);
        faults.require(path, radius.into(), Range::Between(0, MAX_CURVE_RADIUS));
        let curve_points = rows.saturating_mul(2 * radius.min(MAX_CURVE_RADIUS) as usize);
        if curve_points > Self::MOST_CURVE_POINTS {
            let most = Self::MOST_CURVE_POINTS;
            let cause = format_args!(
                "asks for {curve_points} curve points, and a result holds at most {most}; \
                 GetCurves draws a few at a time"
            );
            faults.add(None, path, cause);
        }
        faults.into_result()
    }
}

fn check_sweep(floor: Floor, targets: &[f64], rows: usize, faults: &mut Violations) {
    let path = match floor {
        Floor::ReadyRate => "goal.least_cost.sweep_ready_rates",
        Floor::FillRate => "goal.least_cost.sweep_fill_rates",
    };
    if !(1..=Goal::MOST_SWEPT).contains(&targets.len()) {
        let (most, count) = (Goal::MOST_SWEPT, targets.len());
        faults.add(None, path, format_args!("needs 1 to {most} targets, but has {count}"));
    } else if rows > MAX_STOCK_POINTS {
        let cause =
            format_args!("gives {rows} rows, and a result holds at most {MAX_STOCK_POINTS}");
        faults.add(None, path, cause);
    } else {
        targets.iter().for_each(|&target| faults.require(path, target, Range::BelowOne));
    }
}
