//! Changes to a system's rows that hold for one job alone.

use std::fmt;

use super::v1::r#override::Change;
use super::v1::{Job, Override};
use crate::model::{StockPoint, Violations, name_fault};

pub(crate) const FIELD: &str = "goal.overrides";
pub(crate) const MOST_OVERRIDES: usize = 100;

/// A number that can be overridden. `get` gives `None` where there is nothing to scale.
struct Number {
    name: &'static str,
    is_whole: bool,
    get: fn(&StockPoint) -> Option<f64>,
    set: fn(&mut StockPoint, f64),
}

macro_rules! number {
    ($name:ident: $kind:ty) => {
        number!($name: $kind, |point| Option::<$kind>::from(point.$name).map(f64::from))
    };
    ($name:ident: $kind:ty, $get:expr) => {
        number!($name: $kind, $get, |point, value| point.$name = (value as $kind).into())
    };
    ($name:ident: $kind:ty, $get:expr, $set:expr) => {
        Number { name: stringify!($name), is_whole: 0.5 as $kind == 0 as $kind, get: $get, set: $set }
    };
}

/// A fleet's size is left out: the failure rates would not follow it.
const NUMBERS: &[Number] = &[
    number!(failure_rate: f64),
    number!(variance_to_mean: f64, |point| Some(point.lumpiness())),
    number!(failure_rate_cv: f64),
    number!(local_repair_probability: f64, |point| Some(point.local_share())),
    number!(transit_time: f64),
    number!(return_time: f64),
    number!(
        repair_time: f64,
        |point| point.repair_time.or(point.repair_rate.map(f64::recip)),
        |point, value| (point.repair_time, point.repair_rate) = (Some(value), None)
    ),
    number!(
        repair_rate: f64,
        |point| point.repair_rate.or(point.repair_time.map(f64::recip)),
        |point, value| (point.repair_time, point.repair_rate) = (None, Some(value))
    ),
    number!(repair_cv: f64, |point| Some(point.repair_cv.unwrap_or(1.0))),
    number!(channels: u32),
    number!(max_channels: u32),
    number!(channel_cost: f64),
    number!(holding_cost: f64),
    number!(shortage_cost: f64),
    number!(transfer_cost: f64),
    number!(lateral_time: f64),
    number!(lateral_cost: f64),
    number!(emergency_time: f64),
    number!(emergency_cost: f64),
    number!(unit_price: f64),
    number!(stock: u32, |point| Some(point.stock.unwrap_or(0).into())),
    number!(min_stock: u32),
    number!(max_stock: u32),
    number!(min_ready_rate: f64),
    number!(min_fill_rate: f64),
    number!(site_min_fill_rate: f64, |point| target(point.site_min_fill_rate)),
    number!(site_max_waiting_time: f64, |point| target(point.site_max_waiting_time)),
    number!(site_min_availability: f64, |point| target(point.site_min_availability)),
    number!(group_min_fill_rate: f64, |point| target(point.group_min_fill_rate)),
    number!(group_max_waiting_time: f64, |point| target(point.group_max_waiting_time)),
];

fn target(value: f64) -> Option<f64> {
    (value != 0.0).then_some(value)
}

impl Job {
    pub(crate) fn overrides(&self) -> &[Override] {
        self.goal.as_ref().map_or(&[], |goal| &goal.overrides)
    }
}

pub(crate) fn apply(overrides: &[Override], points: &mut [StockPoint]) -> Result<(), Violations> {
    if overrides.len() > MOST_OVERRIDES {
        return Err(Violations::one(FIELD, format_args!("a job may have {MOST_OVERRIDES}")));
    }
    for given in overrides {
        let (number, change) = given.meaning()?;
        let mut is_reached = false;
        for point in points.iter_mut().filter(|point| given.matches(point)) {
            if has_curve_for(number.name, point) {
                let cause = format_args!("{} has a cost curve in its place", point.label());
                return Err(given.fault(cause));
            }
            let value = match (change, (number.get)(point)) {
                (Change::Set(value), _) => value,
                (Change::Scale(factor), Some(value)) => value * factor,
                (Change::Add(amount), Some(value)) => value + amount,
                (_, None) => continue,
            };
            if value < 0.0 {
                return Err(given.fault(format_args!("it leaves {} with {value}", point.label())));
            }
            (number.set)(point, if number.is_whole { value.round() } else { value });
            is_reached = true;
        }
        if !is_reached {
            given.check(points)?;
            return Err(given.fault(format_args!("no row that it matches has a {}", number.name)));
        }
    }
    Ok(())
}

fn has_curve_for(field: &str, point: &StockPoint) -> bool {
    (point.holding_cost_curve.is_some() && field == "holding_cost")
        || (point.shortage_cost_curve.is_some() && field == "shortage_cost")
}

impl Override {
    /// Finds a wrong field or a misspelt name, without changing anything.
    pub(crate) fn check(&self, points: &[StockPoint]) -> Result<(), Violations> {
        self.meaning()?;
        match points.iter().any(|point| self.matches(point)) {
            true => Ok(()),
            false => Err(self.fault("it matches no row; names are case-sensitive")),
        }
    }

    fn meaning(&self) -> Result<(&'static Number, Change), Violations> {
        let texts = self.filters().map(|(_, name)| name).into_iter().chain([&self.field]);
        if let Some(cause) = texts.filter_map(|text| name_fault(text, 200)).next() {
            return Err(Violations::one(FIELD, cause));
        }
        let Some(number) = NUMBERS.iter().find(|number| number.name == self.field) else {
            let known: Vec<_> = NUMBERS.iter().map(|number| number.name).collect();
            return Err(self.fault(format_args!("the field must be one of {}", known.join(", "))));
        };
        match self.change {
            None => Err(self.fault("it needs one of scale, add and set")),
            Some(Change::Scale(value) | Change::Add(value) | Change::Set(value))
                if !value.is_finite() =>
            {
                Err(self.fault("its number must be finite"))
            }
            Some(Change::Add(value) | Change::Set(value))
                if number.is_whole && value.fract() != 0.0 =>
            {
                Err(self.fault("it needs a whole number"))
            }
            Some(change) => Ok((number, change)),
        }
    }

    fn matches(&self, point: &StockPoint) -> bool {
        let is_about_failures = ["failure_rate", "min_ready_rate", "min_fill_rate"];
        let names = [&point.item, &point.site, &point.shop, &point.group];
        self.filters()
            .iter()
            .zip(names)
            .all(|((_, wanted), name)| wanted.is_empty() || *wanted == name)
            && (point.failure_rate > 0.0
                || !self.site.is_empty()
                || !is_about_failures.contains(&self.field.as_str()))
    }

    fn filters(&self) -> [(&'static str, &String); 4] {
        [("item", &self.item), ("site", &self.site), ("shop", &self.shop), ("group", &self.group)]
    }

    fn fault(&self, cause: impl fmt::Display) -> Violations {
        Violations::one(FIELD, format_args!("{self}: {cause}"))
    }
}

/// As the command line takes it.
impl fmt::Display for Override {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.field)?;
        match self.change {
            Some(Change::Scale(factor)) => write!(f, "*{factor}")?,
            Some(Change::Add(amount)) => write!(f, "{amount:+}")?,
            Some(Change::Set(value)) => write!(f, "={value}")?,
            None => {}
        }
        let mut filters = self.filters().into_iter().filter(|(_, name)| !name.is_empty());
        filters.try_for_each(|(key, name)| write!(f, ",{key}={name}"))
    }
}
