//! The units that a header or a cell can name.

use super::columns::Kind;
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

/// A ratio, kept as two numbers so that 36 hours are exactly 1.5 days.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scale {
    times: f64,
    over: f64,
}

impl Default for Scale {
    fn default() -> Self {
        Self::ONE
    }
}

impl Scale {
    pub(super) const ONE: Self = Self::ratio(1.0, 1.0);

    pub(super) const fn ratio(times: f64, over: f64) -> Self {
        Self { times, over }
    }

    /// Turns a duration in `from` into one in `to`.
    pub(super) fn between(from: TimeUnit, to: TimeUnit) -> Self {
        let (mut divisor, mut rest) = (from.minutes(), to.minutes());
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Self::ratio(f64::from(from.minutes() / divisor), f64::from(to.minutes() / divisor))
    }

    pub(super) fn then(self, other: Self) -> Self {
        Self::ratio(self.times * other.times, self.over * other.over)
    }

    pub(super) fn apply(self, value: f64) -> f64 {
        if self == Self::ONE { value } else { value * self.times / self.over }
    }

    /// Such as `times 1000`.
    pub(super) fn in_words(self) -> Option<String> {
        let times = (self.times != 1.0).then(|| format!("times {}", self.times));
        let over = (self.over != 1.0).then(|| format!("divided by {}", self.over));
        times.into_iter().chain(over).reduce(|times, over| format!("{times}, {over}"))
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
    fn of_use(word: &str) -> Option<Self> {
        match word {
            "fh" | "fhs" => Some(Self::Time(TimeUnit::Hour)),
            "cycle" | "cycles" | "fc" => Some(Self::Other("cycles")),
            "landing" | "landings" => Some(Self::Other("landings")),
            "km" => Some(Self::Other("km")),
            "mi" | "mile" | "miles" => Some(Self::Other("miles")),
            _ => None,
        }
    }

    fn from_word(word: &str, kind: Kind) -> Option<Self> {
        let time = TimeUnit::from_word(word).map(Self::Time);
        match kind {
            Kind::Life | Kind::Usage => time.or_else(|| Self::of_use(word)),
            _ => time.filter(|_| kind == Kind::Time),
        }
    }

    /// The scale that turns an amount of this into one of `other`, if there is one.
    pub(super) fn to(self, other: Self) -> Option<Scale> {
        match (self, other) {
            (Self::Time(from), Self::Time(to)) => Some(Scale::between(from, to)),
            _ => (self == other).then_some(Scale::ONE),
        }
    }
}

/// Whose failures a rate counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Basis {
    #[default]
    Site,
    System,
    Installed,
}

/// What is said of a column's unit. `h/day` has a `measure` and a `per`. Failures have a `measure`
/// where they are counted per amount of use.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Unit {
    pub(super) measure: Option<Measure>,
    pub(super) per: Option<TimeUnit>,
    pub(super) basis: Basis,
    /// A hundredth for a price per 100.
    pub(super) factor: Scale,
    pub(super) percent: bool,
    pub(super) currency: Option<&'static str>,
}

impl Unit {
    /// Reads the words after a column's name. `None`: they are no unit for this kind of column.
    pub(super) fn parse(mut words: &[&str], kind: Kind) -> Option<Self> {
        let mut unit = Self::default();
        let counts_events = matches!(kind, Kind::Failures | Kind::Usage);
        while let Some((&word, rest)) = words.split_first() {
            words = rest;
            let understood = match word {
                "per" => unit.divide(&mut words, kind),
                "last" | "past" if counts_events => unit.divide(&mut words, kind),
                "fpmh" if kind == Kind::Failures => unit.divide(&mut &["million", "fh"][..], kind),
                "fit" | "fits" if kind == Kind::Failures => {
                    unit.divide(&mut &["1000", "million", "fh"][..], kind)
                }
                "pa" | "annual" | "annually" | "yearly" => unit.divide(&mut &["year"][..], kind),
                // "Issues 2025" are one year's.
                _ if counts_events
                    && word.parse().is_ok_and(|year| (1980..2100).contains(&year)) =>
                {
                    unit.divide(&mut &["year"][..], kind)
                }
                "%" | "percent" | "pct" => {
                    unit.percent = true;
                    kind.is_share()
                }
                _ => unit.take(word, kind),
            };
            if !understood {
                return None;
            }
        }
        (kind != Kind::Failures || unit.measure.is_none() || unit.per.is_none()).then_some(unit)
    }

    fn take(&mut self, word: &str, kind: Kind) -> bool {
        if let Some(measure) = Measure::from_word(word, kind) {
            self.measure.replace(measure).is_none_or(|earlier| earlier == measure)
        } else if let Some(currency) = currency(word) {
            self.currency = Some(currency);
            kind.is_money()
        } else {
            is_filler(word, kind)
        }
    }

    /// Reads what follows "per", such as `year`, `1,000 flight hours` or `aircraft`.
    fn divide(&mut self, words: &mut &[&str], kind: Kind) -> bool {
        let amount = take_amount(words);
        self.factor = self.factor.then(Scale::ratio(1.0, amount));
        let mut is_use = false;
        while let [first, rest @ ..] = words
            && matches!(*first, "flight" | "flying" | "operating" | "running" | "installed")
        {
            (is_use, *words) = (*first != "installed", rest);
        }
        let Some(divisor) = words.split_off_first() else {
            return amount > 1.0 && kind == Kind::Money;
        };
        let (time, count) = match *divisor {
            "quarter" | "qtr" => (Some(TimeUnit::Month), 3.0),
            "fortnight" => (Some(TimeUnit::Week), 2.0),
            word => (TimeUnit::from_word(word), 1.0),
        };
        self.factor = self.factor.then(Scale::ratio(1.0, count));
        let hours_of_use = time.filter(|time| *time == TimeUnit::Hour && (is_use || amount > 1.0));
        let of_use = Measure::of_use(divisor).or(hours_of_use.map(Measure::Time));
        let is_system = matches!(*divisor, "system" | "aircraft" | "ac" | "vehicle" | "train");
        let is_unit = matches!(*divisor, "unit" | "units" | "ea" | "each" | "pc" | "pcs" | "piece");
        match (kind, time) {
            (Kind::Failures, _) if of_use.is_some() => self.measure = of_use,
            (_, Some(time)) => {
                return kind.is_per_time() && self.per.replace(time).is_none_or(|was| was == time);
            }
            (Kind::Failures, _) if is_system => self.basis = Basis::System,
            (Kind::Failures, _) if is_unit => self.basis = Basis::Installed,
            // These only repeat what the column means.
            (Kind::Usage, _) => return is_system,
            (Kind::Money | Kind::CostRate, _) => {
                return is_unit
                    || matches!(*divisor, "channel" | "backorder")
                    || self.take(divisor, kind);
            }
            _ => return false,
        }
        true
    }

    /// The calendar unit that it names. A life's hours are hours of use, and do not count.
    pub(super) fn time(self, kind: Kind) -> Option<TimeUnit> {
        match (kind, self.measure) {
            (Kind::Time, Some(Measure::Time(time))) => Some(time),
            _ => self.per,
        }
    }

    /// How a header of this kind would name its unit.
    pub(super) fn example(kind: Kind) -> &'static str {
        match kind {
            Kind::Time => "(days)",
            Kind::Rate | Kind::Failures | Kind::CostRate | Kind::Curve => "(per year)",
            Kind::ShareRate => "(% per year)",
            Kind::Life => "(hours)",
            Kind::Usage => "(hours per year)",
            Kind::Share => "(%)",
            Kind::Money => "(each)",
            Kind::Count | Kind::Name | Kind::Ratio => "(units)",
        }
    }
}

/// Takes a leading number such as `1 000`, `1000` or `million`. Where there is none, it is 1.
fn take_amount(words: &mut &[&str]) -> f64 {
    let mut amount = 1.0;
    let mut is_first = true;
    while let Some((&word, rest)) = words.split_first() {
        let is_digits = word.bytes().all(|byte| byte.is_ascii_digit()) && word.len() < 12;
        amount *= match word {
            "hundred" => 1e2,
            "thousand" | "k" | "1k" => 1e3,
            "000" if !is_first => 1e3,
            "million" | "1e6" => 1e6,
            _ if is_first && is_digits && !word.starts_with('0') => word.parse().unwrap_or(1.0),
            _ => break,
        };
        (is_first, *words) = (false, rest);
    }
    amount
}

fn is_filler(word: &str, kind: Kind) -> bool {
    word == "in"
        || match kind {
            Kind::Count => matches!(word, "units" | "each" | "ea" | "pcs" | "qty" | "count"),
            Kind::Share | Kind::ShareRate => {
                matches!(word, "fraction" | "share" | "0" | "1" | "of" | "price" | "value")
            }
            Kind::Time => word == "calendar",
            Kind::Rate | Kind::Failures => {
                matches!(word, "1" | "units" | "failures" | "removals" | "repairs")
                    || matches!(word, "qty" | "quantity" | "ea" | "each" | "pcs")
            }
            Kind::Money => matches!(word, "each" | "ea"),
            Kind::Life => matches!(word, "flight" | "flying" | "operating"),
            Kind::Usage => {
                matches!(word, "flight" | "flying" | "operating" | "qty" | "quantity" | "units")
            }
            Kind::Ratio => word == "units",
            Kind::Name | Kind::CostRate | Kind::Curve => false,
        }
}
