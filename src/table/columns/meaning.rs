//! What a header means: a column, and the unit of its values.

use super::catalogue::Column;
use super::column::Kind;
use crate::table::text::spaced;
use crate::table::unit::{Basis, Measure, TimeUnit, Unit};

/// Longer text is no column's name.
pub(super) const MAX_HEADER_BYTES: usize = 120;
/// No column's name has more words.
const MAX_NAME_WORDS: usize = 6;
/// Words that add nothing to a name, as in "Average TAT" and "Qty required per aircraft".
const IDLE_WORDS: [&str; 8] =
    ["avg", "average", "mean", "expected", "estimated", "required", "reqd", "installed"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    /// With the header's rank: of two for one column, the lower is read.
    Known(Column, Unit, usize),
    /// A known name with a unit that is not known, or does not suit it.
    BadUnit(Column),
    Unknown,
}

impl Meaning {
    pub(super) fn of(header: &str) -> Self {
        if header.len() > MAX_HEADER_BYTES {
            return Self::Unknown;
        }
        let spaced = spaced(header);
        let (name, note) = spaced.split_once('(').unwrap_or((&spaced, ""));
        let mut name: Vec<_> = name.split_whitespace().collect();
        let note: Vec<_> = note.split([' ', '(']).filter(|word| !word.is_empty()).collect();
        let as_written = Self::of_words(&name, &note);
        if matches!(as_written, Self::Known(..)) {
            return as_written;
        }
        name.retain(|word| !IDLE_WORDS.contains(word));
        match Self::of_words(&name, &note) {
            // "Average stock" is not today's.
            Self::Known(column, unit, rank)
                if column.kind() != Kind::Name && column != Column::Stock =>
            {
                Self::Known(column, unit, rank + 1)
            }
            _ => as_written,
        }
    }

    /// Takes the longest run of leading words that names a column, and the rest as its unit.
    fn of_words(name: &[&str], note: &[&str]) -> Self {
        let period = name.first().and_then(|word| period_of(word));
        let name = &name[usize::from(period.is_some())..];
        let words = [name, note].concat();
        let mut meaning = Self::Unknown;
        for length in (1..=words.len().min(MAX_NAME_WORDS)).rev() {
            let key = words[..length].concat();
            let Some((column, rank)) = Column::from_key(&key) else { continue };
            let mut rest = words[length..].to_vec();
            let is_whole_name = length == name.len();
            // "Site (ICAO code)" and "Repair time (TAT)" only explain the name.
            let is_explained = column.kind() == Kind::Name
                || Column::from_key(&note.concat()).is_some_and(|(same, _)| same == column)
                    && Unit::parse(note, column.kind()).is_none();
            if is_whole_name && is_explained {
                rest.clear();
            }
            rest.extend(period.iter().flat_map(|period| ["per", period]));
            let counts_hours = key.ends_with("hours") || key == "fh";
            match Self::with_unit(column, &rest, rank) {
                Self::Known(column, unit, rank) if counts_hours => {
                    let hours = Measure::Time(TimeUnit::Hour);
                    let unit = Unit { measure: unit.measure.or(Some(hours)), ..unit };
                    return Self::Known(column, unit, rank);
                }
                known @ Self::Known(..) => return known,
                _ if column.kind() == Kind::Name || meaning != Self::Unknown => {}
                bad if is_whole_name || rest.iter().any(|word| is_unit_word(word)) => meaning = bad,
                _ => {}
            }
        }
        meaning
    }

    /// A unit can turn a column into its kin: a failure rate per 1,000 hours is one unit's.
    pub(super) fn with_unit(column: Column, words: &[&str], rank: usize) -> Self {
        let is_percent = words.iter().any(|word| matches!(*word, "%" | "percent" | "pct"));
        let column = match column {
            Column::HoldingCost if is_percent => Column::HoldingRate,
            other => other,
        };
        let Some(unit) = Unit::parse(words, column.kind()) else { return Self::BadUnit(column) };
        let column = match (column.kind(), unit.measure, unit.basis) {
            (Kind::Failures, Some(_), Basis::System) => return Self::BadUnit(column),
            (Kind::Failures, Some(_), _) => Column::FailuresPerUse,
            (Kind::Failures, None, Basis::Installed) => Column::FailuresPerUnit,
            (Kind::Failures, None, Basis::System) => Column::FailuresPerSystem,
            _ => column,
        };
        Self::Known(column, unit, rank)
    }

    pub(super) fn column(self) -> Option<Column> {
        match self {
            Self::Known(column, ..) | Self::BadUnit(column) => Some(column),
            Self::Unknown => None,
        }
    }
}

/// The unit in "annual demand" and the like.
pub(super) fn period_of(word: &str) -> Option<&'static str> {
    match word {
        "hourly" => Some("hour"),
        "daily" => Some("day"),
        "weekly" => Some("week"),
        "monthly" => Some("month"),
        "quarterly" => Some("quarter"),
        "yearly" | "annual" => Some("year"),
        _ => None,
    }
}

pub(super) fn is_unit_word(word: &str) -> bool {
    matches!(word, "per" | "%") || TimeUnit::from_word(word).is_some()
}
