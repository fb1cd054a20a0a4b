//! One unit of time for the whole table, and each column's conversion to it.

use super::column::Kind;
use super::text::quoted;
use super::unit::{Measure, TimeUnit, Unit};

/// A ratio, kept as two whole numbers so that 36 hours are exactly 1.5 days.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scale {
    times: f64,
    over: f64,
}

impl Scale {
    pub(super) const ONE: Self = Self { times: 1.0, over: 1.0 };

    /// Turns a duration in `from` into one in `to`.
    pub(super) fn between(from: TimeUnit, to: TimeUnit) -> Self {
        let (mut divisor, mut rest) = (from.minutes(), to.minutes());
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Self { times: f64::from(from.minutes() / divisor), over: f64::from(to.minutes() / divisor) }
    }

    pub(super) fn apply(self, value: f64) -> f64 {
        if self == Self::ONE { value } else { value * self.times / self.over }
    }
}

/// The calendar unit that a header names. A life's hours are hours of use, and do not count.
pub(super) fn named_unit(kind: Kind, unit: Unit) -> Option<TimeUnit> {
    match (kind, unit.measure) {
        (Kind::Time, Some(Measure::Time(time))) => Some(time),
        _ => unit.per,
    }
}

/// The unit to convert to: the option's, else the one that the headers share, else days.
pub(super) fn choose(
    option: &str,
    mut named: impl Iterator<Item = TimeUnit>,
) -> Result<Option<TimeUnit>, String> {
    if option.is_empty() {
        let first = named.next();
        return Ok(if named.all(|unit| Some(unit) == first) { first } else { Some(TimeUnit::Day) });
    }
    TimeUnit::from_word(&option.trim().to_lowercase()).map(Some).ok_or_else(|| {
        format!(
            "the time-unit option {} is not minute, hour, day, week, month or year",
            quoted(option)
        )
    })
}

/// The scale that takes a column to `target`, and the same in words. `None`: it needs none.
pub(super) fn conversion(kind: Kind, unit: Unit, target: TimeUnit) -> Option<(Scale, String)> {
    let named = named_unit(kind, unit).filter(|named| *named != target)?;
    let (from, to) = (named.name(), target.name());
    Some(if kind == Kind::Time {
        (Scale::between(named, target), format!("{from}s to {to}s"))
    } else {
        (Scale::between(target, named), format!("per {from} to per {to}"))
    })
}
