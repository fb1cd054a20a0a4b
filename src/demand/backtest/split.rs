//! A system cut in time: the two models of its known periods, and the demand that came later.

use foldhash::HashMap;

use crate::demand::{self, Given, is_resupplied_at_once, mean_and_variance};
use crate::model::{FitMethod, Plan, StockPoint, System, Violations};
use crate::simulation::Recording;

const KNOWN_FIELD: &str = "goal.backtest.known_periods";

pub(crate) struct Split {
    pub(crate) method: FitMethod,
    pub(crate) known_periods: usize,
    pub(crate) later_periods: usize,
    period_length: f64,
    /// Its histories hold the known periods alone.
    pub(crate) fitted: System,
    pub(crate) poisson: System,
    /// By row.
    pub(crate) later: Vec<Later>,
}

/// What a row does in the replay.
pub(crate) enum Later {
    Played(Vec<u32>),
    /// It has no periods, so it fails at random, and only burdens the others' shops and suppliers.
    Unrecorded,
    /// Left out: any stock would fill all its demand, and flatter the figures.
    Instant,
    /// Left out: the known periods give no reason to stock it.
    Unplanned,
}

impl Later {
    /// The units of each period, if they are played.
    pub(crate) fn played(&self) -> Option<&[u32]> {
        if let Self::Played(quantities) = self { Some(quantities) } else { None }
    }

    pub(crate) fn units(&self) -> u64 {
        self.played().unwrap_or_default().iter().copied().map(u64::from).sum()
    }
}

impl Split {
    pub(crate) fn new(system: &System, known_periods: u32) -> Result<Self, Violations> {
        let (periods, period_length, method) = calendar(system)?;
        let known_periods = known_periods as usize;
        if !(1..periods).contains(&known_periods) {
            let cause = format_args!(
                "must be at least 1, and leave some of the history's {periods} periods to replay, \
                 but is {known_periods}"
            );
            return Err(Violations::one(KNOWN_FIELD, cause));
        }
        let later_periods = periods - known_periods;
        let mut points = system.points().to_vec();
        let later: Vec<_> = points.iter_mut().map(|point| cut(point, later_periods)).collect();
        if later.iter().all(|later| later.played().is_none()) {
            let cause =
                "leaves nothing to replay: no stock point has both known periods and a lead time";
            return Err(Violations::one(KNOWN_FIELD, cause));
        }
        let poisson = System::new(points.iter().map(as_poisson).collect(), system.time_unit())?;
        demand::fit(&mut points, method);
        let fitted = System::new(points, system.time_unit())?;
        Ok(Self { method, known_periods, later_periods, period_length, fitted, poisson, later })
    }

    pub(super) fn recording(&self) -> Recording<'_> {
        let quantities = self.later.iter().map(|later| match later {
            Later::Played(quantities) => Some(quantities.as_slice()),
            Later::Instant | Later::Unplanned => Some(&[][..]),
            Later::Unrecorded => None,
        });
        let (period_length, periods) = (self.period_length, self.later_periods);
        Recording { period_length, periods, quantities: quantities.collect() }
    }

    /// The system with a plan's stock and channels.
    pub(super) fn stocked(&self, plan: &Plan) -> Result<System, Violations> {
        fn shop_of(point: &StockPoint) -> [&str; 3] {
            [&point.site, &point.shop, if point.shop.is_empty() { &point.item } else { "" }]
        }
        let points = self.fitted.points();
        let chosen: HashMap<_, _> = (plan.shops.iter().filter(|shop| shop.channels_chosen))
            .map(|shop| (shop_of(&points[shop.point]), shop.channels))
            .collect();
        let stocked = points.iter().zip(&plan.points).map(|(point, planned)| StockPoint {
            stock: Some(planned.figures.stock),
            channels: chosen.get(&shop_of(point)).copied().unwrap_or(point.channels),
            ..point.clone()
        });
        System::new(stocked.collect(), self.fitted.time_unit())
    }
}

/// The periods of the longest history, their length, and the method that the system was fitted by.
fn calendar(system: &System) -> Result<(usize, f64, FitMethod), Violations> {
    let histories = || {
        let rows = system.points().iter().enumerate();
        rows.filter_map(|(row, point)| {
            Some((row, point.history.as_deref().filter(|it| !it.is_count())?))
        })
    };
    let Some((_, longest)) = histories().max_by_key(|(_, history)| history.quantities.len()) else {
        let cause = "a backtest needs a history of demand by period, and no stock point has one";
        return Err(Violations::one("system.stock_points", cause));
    };
    let (length, mut faults) = (longest.period_length, Violations::default());
    for (row, history) in histories().filter(|(_, history)| history.period_length != length) {
        let (label, own) = (system.points()[row].label(), history.period_length);
        let cause =
            format_args!("{label}: a backtest needs one period_length, not {own} and {length}");
        faults.add(Some(row), "history", cause);
    }
    let method = longest.fit.map(|fit| fit.method).unwrap_or_default();
    faults.into_result().map(|()| (longest.quantities.len(), length, method))
}

/// Takes from the point its later periods, and all that was fitted to them.
fn cut(point: &mut StockPoint, later_periods: usize) -> Later {
    let given = Given::at(point);
    let Some(mut history) = point.history.take_if(|history| !history.is_count()) else {
        return Later::Unrecorded;
    };
    point.failure_rate = if given.rate { point.failure_rate } else { 0.0 };
    point.variance_to_mean = point.variance_to_mean.filter(|_| given.ratio);
    point.failure_rate_cv = if given.cv { point.failure_rate_cv } else { 0.0 };

    let later =
        history.quantities.split_off(history.quantities.len().saturating_sub(later_periods));
    let is_planned =
        if given.rate { point.failure_rate > 0.0 } else { !history.quantities.is_empty() };
    history.fit = None;
    point.history = Some(history).filter(|history| is_planned && !history.quantities.is_empty());
    match is_planned {
        false => Later::Unplanned,
        true if is_resupplied_at_once(point) => Later::Instant,
        true => Later::Played(later),
    }
}

/// The point as a planner without a fit would enter it: single units, at the mean rate seen.
fn as_poisson(point: &StockPoint) -> StockPoint {
    let failure_rate = match point.history.as_deref() {
        Some(history) if Given::at(point).rate || history.is_count() => point.failure_rate,
        Some(history) => mean_and_variance(&history.quantities).0 / history.period_length,
        None => point.failure_rate,
    };
    StockPoint {
        failure_rate,
        variance_to_mean: None,
        failure_rate_cv: 0.0,
        history: None,
        ..point.clone()
    }
}
