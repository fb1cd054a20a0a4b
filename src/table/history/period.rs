//! Periods of the calendar.

use jiff::ToSpan;
use jiff::civil::{Date, date};

use crate::table::unit::TimeUnit;

/// A Monday, from which days and weeks are counted.
const EPOCH: Date = date(1900, 1, 1);

/// The length of a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Span {
    Days(i32),
    Months(i32),
}

impl Span {
    pub(super) const DAY: Self = Self::Days(1);
    pub(super) const WEEK: Self = Self::Days(7);
    pub(super) const MONTH: Self = Self::Months(1);
    pub(super) const QUARTER: Self = Self::Months(3);
    pub(super) const YEAR: Self = Self::Months(12);

    pub(super) fn from_word(word: &str) -> Option<Self> {
        Some(match word {
            "d" | "day" | "days" => Self::DAY,
            "w" | "wk" | "week" | "weeks" | "cw" | "kw" | "ww" => Self::WEEK,
            "m" | "mo" | "mth" | "month" | "months" => Self::MONTH,
            "q" | "qtr" | "quarter" | "quarters" => Self::QUARTER,
            "y" | "yr" | "year" | "years" | "fy" | "cy" => Self::YEAR,
            _ => return None,
        })
    }

    /// So many of a unit of time.
    pub(super) fn in_units(self) -> (i32, TimeUnit) {
        match self {
            Self::Days(days) if days % 7 == 0 => (days / 7, TimeUnit::Week),
            Self::Days(days) => (days, TimeUnit::Day),
            Self::Months(months) if months % 12 == 0 => (months / 12, TimeUnit::Year),
            Self::Months(months) => (months, TimeUnit::Month),
        }
    }

    /// As in "periods of a month" and "periods of 3 months".
    pub(super) fn words(self) -> String {
        match self.in_units() {
            (1, unit) => format!("a {}", unit.name()),
            (count, unit) => format!("{count} {}s", unit.name()),
        }
    }

    /// The number of the period that holds `day`.
    pub(super) fn index_of(self, day: Date) -> i32 {
        match self {
            Self::Days(days) => (day - EPOCH).get_days().div_euclid(days),
            Self::Months(months) => {
                (i32::from(day.year()) * 12 + i32::from(day.month()) - 1) / months
            }
        }
    }

    pub(super) fn first_day(self, index: i32) -> Date {
        match self {
            Self::Days(days) => EPOCH.saturating_add((index * days).days()),
            Self::Months(months) => date(0, 1, 1).saturating_add((index * months).months()),
        }
    }

    pub(super) fn last_day(self, index: i32) -> Date {
        self.first_day(index + 1).saturating_sub(1.day())
    }

    pub(super) fn name(self, index: i32) -> String {
        let day = self.first_day(index);
        match self {
            Self::YEAR => day.year().to_string(),
            Self::QUARTER => format!("{}-Q{}", day.year(), index % 4 + 1),
            Self::Months(_) => format!("{}-{:02}", day.year(), day.month()),
            Self::Days(_) => day.to_string(),
        }
    }
}
