//! Tells a count of failures, with the time or use in which it was taken, from a rate.

use super::catalogue::Column;
use super::heading::Header;
use super::mapping::Vocabulary;
use super::meaning::Meaning;
use crate::table::text::plain;
use crate::table::unit::{Measure, Unit};

/// Headers that are a rate where they stand alone, and a count beside an exposure.
const BARE_COUNTS: [&str; 6] =
    ["failures", "removals", "unscheduledremovals", "demand", "issues", "consumption"];

/// What a sheet's headers say, taken together, of counts.
pub(super) struct Counts {
    /// The position of the header that counts failures.
    count: Option<usize>,
    /// That of the "Operating hours" beside it, which are then a total and no rate of use.
    hours: Option<usize>,
    has_usage: bool,
}

impl Counts {
    pub(super) fn new(all: &[Header], words: &Vocabulary, set: &[Column]) -> Self {
        let known = all.iter().take(300).filter_map(|header| match words.meaning(header, all) {
            Meaning::Known(column, unit, _) => Some((header, column, unit)),
            Meaning::BadUnit(_) | Meaning::Unknown => None,
        });
        let known: Vec<_> = known.collect();
        let columns = || known.iter().map(|it| it.1).chain(set.iter().copied());
        let has = |wanted: &[Column]| columns().any(|column| wanted.contains(&column));
        let find = |test: &dyn Fn(&Header, Column, Unit) -> bool| {
            known.iter().find(|it| test(it.0, it.1, it.2)).map(|it| it.0.position)
        };
        let count = find(&|_, column, _| column == Column::ObservedFailures).or_else(|| {
            find(&|header, column, unit| {
                column == Column::FailureRate
                    && unit == Unit::default()
                    && BARE_COUNTS.contains(&&*plain(&header.text))
                    && words.target(header, all).is_none()
            })
        });
        let has_exposure = has(&[Column::Exposure, Column::ObservationTime]);
        let may_be_total = count.is_some() && !has_exposure && !has(&[Column::Mtbf]);
        let hours = find(&|_, column, unit| {
            may_be_total
                && column.overlaps(Column::Usage)
                && unit.per.is_none()
                && unit.measure.is_some()
        });
        let count = count.filter(|_| has_exposure || hours.is_some());
        Self { count, hours, has_usage: has(&[Column::Usage, Column::FleetUsage]) }
    }

    pub(super) fn recast(&self, header: &Header, meaning: Meaning) -> Meaning {
        let Meaning::Known(column, unit, rank) = meaning else { return meaning };
        let is_calendar = match unit.measure {
            Some(Measure::Time(time)) => time.minutes() > 60,
            Some(Measure::Other(_)) => false,
            None => !self.has_usage,
        };
        let column = match column {
            _ if self.count == Some(header.position) => Column::ObservedFailures,
            _ if self.hours == Some(header.position) => Column::Exposure,
            Column::Exposure if is_calendar => Column::ObservationTime,
            other => other,
        };
        Meaning::Known(column, unit, rank)
    }
}
