//! Faults in an input, each with its place and its cause.

use std::fmt;

/// One fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The stock point's index, where the fault lies in one.
    pub point: Option<usize>,
    /// That point's field or, without a point, the field's whole path in a request.
    pub field: &'static str,
    /// What is wrong and, where known, what would mend it.
    pub description: String,
}

impl Violation {
    /// The field's path in a request, such as `system.stock_points[2].channels`.
    pub fn path(&self) -> String {
        match self.point {
            Some(index) => format!("system.stock_points[{index}].{}", self.field),
            None => self.field.to_owned(),
        }
    }
}

/// Every fault found. Only the first thousand are kept.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Violations {
    kept: Vec<Violation>,
    count: usize,
}

impl Violations {
    const MOST_KEPT: usize = 1000;

    /// The first faults, by stock point.
    pub fn first(&self) -> &[Violation] {
        &self.kept
    }

    /// How many faults were found.
    pub fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn one(path: &'static str, description: impl fmt::Display) -> Self {
        let mut faults = Self::default();
        faults.add(None, path, description);
        faults
    }

    pub(crate) fn add(
        &mut self,
        point: Option<usize>,
        field: &'static str,
        description: impl fmt::Display,
    ) {
        self.count += 1;
        if self.kept.len() < Self::MOST_KEPT {
            self.kept.push(Violation { point, field, description: description.to_string() });
        }
    }

    /// Checks a number outside the stock points.
    pub(crate) fn require(&mut self, path: &'static str, value: f64, range: Range) {
        if !range.contains(value) {
            self.add(None, path, range.complaint(value));
        }
    }

    pub(crate) fn into_result(mut self) -> Result<(), Self> {
        self.kept.sort_by_key(|fault| fault.point);
        if self.count == 0 { Ok(()) } else { Err(self) }
    }
}

impl fmt::Display for Violations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(first) = self.kept.first() else { return f.write_str("no faults") };
        write!(f, "{}: {}", first.path(), first.description)?;
        match self.count - 1 {
            0 => Ok(()),
            others => write!(f, " (and {others} more)"),
        }
    }
}

impl std::error::Error for Violations {}

/// The values that a number may take. None includes NaN or infinity.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Range {
    NotNegative,
    Positive,
    /// A service floor: a floor of 1 would need endless stock.
    BelowOne,
    InsideZeroAndOne,
    Between(u32, u32),
}

impl Range {
    /// Keeps products and sums of inputs far from overflow.
    const LARGEST: f64 = 1e100;

    pub(crate) fn contains(self, value: f64) -> bool {
        match self {
            Self::NotNegative => (0.0..=Self::LARGEST).contains(&value),
            Self::Positive => (1.0 / Self::LARGEST..=Self::LARGEST).contains(&value),
            Self::BelowOne => (0.0..1.0).contains(&value),
            Self::InsideZeroAndOne => value > 0.0 && value < 1.0,
            Self::Between(low, high) => (f64::from(low)..=f64::from(high)).contains(&value),
        }
    }

    /// What is wrong with a value outside the range.
    pub(crate) fn complaint(self, value: f64) -> String {
        // The debug form has an exponent where a number is long, but writes 51 as 51.0.
        let shown = format!("{value:?}");
        let complaint = format!("must be {self}, but is {}", shown.trim_end_matches(".0"));
        let is_share =
            matches!(self, Self::BelowOne | Self::InsideZeroAndOne | Self::Between(0, 1));
        // Moving the exponent makes 99.9 into 0.999, which dividing would not.
        match format!("{value}e-2").parse() {
            Ok(share) if is_share && value > 1.0 && self.contains(share) => {
                format!("{complaint}; did you mean {value}% ({share})?")
            }
            _ => complaint,
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotNegative => f.write_str("at least 0 (and at most 1e100)"),
            Self::Positive => f.write_str("above 0 (from 1e-100 to 1e100)"),
            Self::BelowOne => f.write_str("at least 0 and below 1"),
            Self::InsideZeroAndOne => f.write_str("above 0 and below 1"),
            Self::Between(low, high) => write!(f, "from {low} to {high}"),
        }
    }
}
