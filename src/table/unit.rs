//! The units that a header can name.

use super::column::Kind;
use super::number::currency;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TimeUnit {
    Minute,
    Hour,
    Day,
    Week,
    Month,
    Year,
}

impl TimeUnit {
    pub(super) fn from_word(word: &str) -> Option<Self> {
        Some(match word {
            "min" | "mins" | "minute" | "minutes" => Self::Minute,
            "h" | "hr" | "hrs" | "hour" | "hours" => Self::Hour,
            "d" | "day" | "days" => Self::Day,
            "w" | "wk" | "wks" | "week" | "weeks" => Self::Week,
            "mo" | "mth" | "mths" | "month" | "months" => Self::Month,
            "y" | "yr" | "yrs" | "year" | "years" | "annum" => Self::Year,
            _ => return None,
        })
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Minute => "minute",
            Self::Hour => "hour",
            Self::Day => "day",
            Self::Week => "week",
            Self::Month => "month",
            Self::Year => "year",
        }
    }

    /// A year has 365 days, and a month is a twelfth of it.
    pub(super) fn minutes(self) -> u32 {
        match self {
            Self::Minute => 1,
            Self::Hour => 60,
            Self::Day => 1_440,
            Self::Week => 10_080,
            Self::Month => 43_800,
            Self::Year => 525_600,
        }
    }
}

/// What a duration or a part's life is counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Measure {
    Time(TimeUnit),
    /// Converts to nothing else, and so must be the same in the life and the usage.
    Other(&'static str),
}

impl Measure {
    fn from_word(word: &str, kind: Kind) -> Option<Self> {
        let of_use = matches!(kind, Kind::Life | Kind::Usage);
        match word {
            "fh" if of_use => Some(Self::Time(TimeUnit::Hour)),
            "cycles" | "fc" if of_use => Some(Self::Other("cycles")),
            "landings" if of_use => Some(Self::Other("landings")),
            "km" if of_use => Some(Self::Other("km")),
            "mi" | "miles" if of_use => Some(Self::Other("miles")),
            _ if of_use || kind == Kind::Time => TimeUnit::from_word(word).map(Self::Time),
            _ => None,
        }
    }
}

/// What a header says of its column's unit. `h/day` has a `measure` and a `per`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Unit {
    pub(super) measure: Option<Measure>,
    pub(super) per: Option<TimeUnit>,
    pub(super) percent: bool,
    pub(super) currency: Option<&'static str>,
}

impl Unit {
    /// Reads the words after a column's name. `None`: they are no unit for this kind of column.
    pub(super) fn parse(words: &[&str], kind: Kind) -> Option<Self> {
        let mut unit = Self::default();
        let mut words = words.iter().copied();
        while let Some(word) = words.next() {
            let understood = if word == "per" {
                let divisor = words.next()?;
                match TimeUnit::from_word(divisor) {
                    Some(time) => kind.is_per_time() && unit.per.replace(time).is_none(),
                    None => is_implied_divisor(divisor, kind),
                }
            } else if let Some(measure) = Measure::from_word(word, kind) {
                unit.measure.replace(measure).is_none_or(|earlier| earlier == measure)
            } else if matches!(word, "%" | "percent" | "pct") {
                unit.percent = true;
                kind == Kind::Share
            } else if let Some(currency) = currency(word) {
                unit.currency = Some(currency);
                kind.is_money()
            } else {
                is_filler(word, kind)
            };
            if !understood {
                return None;
            }
        }
        Some(unit)
    }

    /// How a header of this kind would name its unit.
    pub(super) fn example(kind: Kind) -> &'static str {
        match kind {
            Kind::Time => "(days)",
            Kind::Rate | Kind::CostRate | Kind::Curve => "(per year)",
            Kind::Life => "(hours)",
            Kind::Usage => "(hours per day)",
            Kind::Share => "(%)",
            Kind::Money => "(USD)",
            Kind::Count | Kind::Name => "(units)",
        }
    }
}

/// Whether "per `word`" only repeats what the column means. A failure rate per aircraft does not.
fn is_implied_divisor(word: &str, kind: Kind) -> bool {
    match kind {
        Kind::Money | Kind::CostRate => matches!(word, "unit" | "ea" | "channel" | "backorder"),
        Kind::Usage => matches!(word, "system" | "aircraft" | "vehicle" | "train"),
        _ => false,
    }
}

fn is_filler(word: &str, kind: Kind) -> bool {
    word == "in"
        || match kind {
            Kind::Count => matches!(word, "units" | "each" | "ea" | "pcs" | "qty" | "count"),
            Kind::Share => matches!(word, "fraction" | "share" | "0" | "1"),
            Kind::Time => word == "calendar",
            Kind::Rate => matches!(word, "1" | "units" | "failures" | "removals" | "repairs"),
            Kind::Money => matches!(word, "each" | "ea"),
            Kind::Life | Kind::Usage => matches!(word, "flight" | "flying" | "operating"),
            Kind::Name | Kind::CostRate | Kind::Curve => false,
        }
}
