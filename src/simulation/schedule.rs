//! How long and how often to run, and the refusal of runs that could not finish.

use super::failures::{has_uncertain_rates, largest_ratios};
use super::family::Family;
use super::time_scales::TimeScales;
use crate::model::{Range, SimulationSettings, System, Violations};

const DEFAULT_PRECISION: f64 = 0.005;
const DEFAULT_REPLICATIONS: u32 = 256;
/// Uncertain rates are drawn once for each replication, so up to this many times as many are run, and each
/// is as much shorter.
const SPLIT_FOR_DRAWS: f64 = 16.0;
const MOST_REPLICATIONS: u32 = 100_000;

/// The start from full shelves fades to e⁻⁶ or less.
const WARM_UP_MEMORIES: f64 = 6.0;
/// A chosen horizon lasts this many of the system's memories where it can, and never under the least.
const USUAL_MEMORIES: f64 = 300.0;
const LEAST_MEMORIES: f64 = 12.0;
/// It is lengthened or shortened to hold this many failures, which the families share; the least
/// grows with their batches.
const FEWEST_CHOSEN_FAILURES: f64 = 5e4;
const FEWEST_IN_A_FAMILY: f64 = 1e3;
const MOST_CHOSEN_FAILURES: f64 = 5e6;
/// Beyond this many memories, the clock's rounding would distort the durations.
const MOST_MEMORIES: f64 = 1e10;

/// Over all replications: hours of one core.
pub(super) const MOST_FAILURES: f64 = 1e11;
/// Over all replications, each of which sets up and reads every point.
const MOST_POINT_RUNS: f64 = 1e10;
pub(super) const MOST_UNDER_WAY: f64 = 2e7;
const BYTES_PER_POINT: f64 = 800.0;
const BYTES_PER_UNIT: f64 = 48.0;

/// The plan for one family.
pub(super) struct Schedule {
    pub(super) warm_up: f64,
    pub(super) horizon: f64,
    pub(super) precision: f64,
    pub(super) max_replications: u32,
    /// The memory that one replication takes.
    pub(super) bytes: f64,
    /// Failures per unit of time.
    pub(super) rate: f64,
    pub(super) under_way: f64,
    /// By row: the time after which a point's state says little about its future.
    pub(super) memory: Vec<f64>,
    /// By row: the largest variance-to-mean ratio of the demand that reaches it.
    pub(super) ratios: Vec<f64>,
    /// Each replication draws its own failure rates.
    pub(super) draws_rates: bool,
}

impl Schedule {
    pub(super) fn for_each(
        whole: &System,
        families: &[Family],
        settings: &SimulationSettings,
    ) -> Result<Vec<Self>, Violations> {
        let schedules = Self::of_any_size(whole, families, settings)?;
        check_size(&schedules)?;
        let longest = schedules.iter().flat_map(|it| &it.memory).copied().fold(0.0, f64::max);
        schedules.iter().try_for_each(|schedule| schedule.check_clock(longest))?;
        Ok(schedules)
    }

    pub(super) fn of_any_size(
        whole: &System,
        families: &[Family],
        settings: &SimulationSettings,
    ) -> Result<Vec<Self>, Violations> {
        check_settings(whole, settings)?;
        // Only the whole knows the rows that a fault must name.
        TimeScales::new(whole, settings.finite_fleet, &largest_ratios(whole))?;
        families.iter().map(|it| Self::new(&it.system, settings, families.len() as f64)).collect()
    }

    fn new(
        system: &System,
        settings: &SimulationSettings,
        families: f64,
    ) -> Result<Self, Violations> {
        let (ratios, draws_rates) = (largest_ratios(system), has_uncertain_rates(system));
        let TimeScales { memory, under_way } =
            TimeScales::new(system, settings.finite_fleet, &ratios)?;
        let longest = memory.iter().copied().fold(0.0, f64::max);
        let rate: f64 =
            system.order().iter().map(|&row| system.points()[row as usize].failure_rate).sum();
        let bytes = BYTES_PER_POINT * memory.len() as f64 + BYTES_PER_UNIT * under_way;
        let largest_ratio = ratios.iter().copied().fold(1.0, f64::max);
        let usual_horizon = choose_horizon(longest, rate, largest_ratio, families);
        let split = match draws_rates {
            true => {
                (usual_horizon / (LEAST_MEMORIES * longest)).clamp(1.0, SPLIT_FOR_DRAWS).floor()
            }
            false => 1.0,
        };
        Ok(Self {
            // Adding 0 turns a -0 into 0.
            warm_up: settings.warm_up.unwrap_or(WARM_UP_MEMORIES * longest) + 0.0,
            horizon: settings.horizon.unwrap_or(usual_horizon / split),
            precision: settings.precision.unwrap_or(DEFAULT_PRECISION),
            max_replications: settings
                .max_replications
                .unwrap_or(DEFAULT_REPLICATIONS * split as u32),
            bytes,
            rate,
            under_way,
            memory,
            ratios,
            draws_rates,
        })
    }

    /// About how many one replication holds.
    pub(super) fn failures(&self) -> f64 {
        self.rate * (self.warm_up + self.horizon)
    }

    fn check_clock(&self, memory: f64) -> Result<(), Violations> {
        let Self { warm_up, horizon, .. } = *self;
        let cause = if memory > 0.0 && warm_up + horizon > MOST_MEMORIES * memory {
            format!(
                "with the warm-up, may be at most {:.1e} for this system",
                MOST_MEMORIES * memory
            )
        } else if warm_up > MOST_MEMORIES * horizon {
            format!("is too short to measure after a warm-up of {warm_up:.1e}")
        } else {
            return Ok(());
        };
        Err(Violations::one("goal.simulate.horizon", cause))
    }
}

fn check_size(schedules: &[Schedule]) -> Result<(), Violations> {
    let each = |figure: fn(&Schedule) -> f64| schedules.iter().map(figure);
    let largest = |figure| each(figure).fold(0.0, f64::max);
    let (under_way, replications) =
        (largest(|it| it.under_way), largest(|it| it.max_replications.into()));
    let failures: f64 = each(|it| it.failures() * f64::from(it.max_replications)).sum();
    let points: f64 = each(|it| it.memory.len() as f64).sum();
    if under_way > MOST_UNDER_WAY {
        let cause = format_args!(
            "about {under_way:.1e} units would be in repair or on their way at once, and a \
             simulation follows at most {MOST_UNDER_WAY:.0e}"
        );
        Err(Violations::one("system.stock_points", cause))
    } else if failures > MOST_FAILURES {
        let (warm_up, horizon) = (largest(|it| it.warm_up), largest(|it| it.horizon));
        let cause = format_args!(
            "{replications} replications with a warm-up of {warm_up:.1e} and a horizon of \
             {horizon:.1e} hold about {failures:.1e} failures, and a simulation follows at most \
             {MOST_FAILURES:.0e}; set a shorter warm_up and horizon, or fewer max_replications"
        );
        Err(Violations::one("goal.simulate.horizon", cause))
    } else if points * replications > MOST_POINT_RUNS {
        let most = (MOST_POINT_RUNS / points).floor();
        let cause = format_args!("may be at most {most} for {points} stock points");
        Err(Violations::one("goal.simulate.max_replications", cause))
    } else {
        Ok(())
    }
}

fn check_settings(system: &System, settings: &SimulationSettings) -> Result<(), Violations> {
    let replications = settings.max_replications.map(f64::from);
    let numbers = [
        ("goal.simulate.precision", settings.precision, Range::InsideZeroAndOne),
        ("goal.simulate.fleet_precision", settings.fleet_precision, Range::InsideZeroAndOne),
        ("goal.simulate.max_replications", replications, Range::Between(2, MOST_REPLICATIONS)),
        ("goal.simulate.horizon", settings.horizon, Range::Positive),
        ("goal.simulate.warm_up", settings.warm_up, Range::NotNegative),
    ];
    let mut faults = Violations::default();
    for (path, value, range) in numbers {
        value.into_iter().for_each(|value| faults.require(path, value, range));
    }
    if settings.precision.is_some() && settings.fleet_precision.is_some() {
        faults.add(None, "goal.simulate.fleet_precision", "and precision are both set; keep one");
    }
    if settings.cannibalise && system.sites().iter().all(|site| site.fleet_size.is_none()) {
        faults.add(None, "options.cannibalise", "needs a fleet_size at one site or more");
    }
    faults.into_result()
}

fn choose_horizon(memory: f64, rate: f64, ratio: f64, families: f64) -> f64 {
    let fewest = (FEWEST_CHOSEN_FAILURES / families).max(FEWEST_IN_A_FAMILY);
    if memory == 0.0 {
        // No unit is ever away, so any time will do.
        return (fewest / rate).min(1.0);
    }
    (USUAL_MEMORIES * memory)
        .max(fewest * ratio / rate)
        .min(MOST_CHOSEN_FAILURES / families / rate)
        .clamp(LEAST_MEMORIES * memory, MOST_MEMORIES / 100.0 * memory)
}
