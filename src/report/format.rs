//! Numbers and times as people read them. The API and the CSV output keep full precision.

use prost_types::Timestamp;

use crate::api::v1::FieldChange;

/// What kind of number a figure is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    Count,
    Money,
    /// Money that stands alone, outside a column.
    Sum,
    Mean,
    Share,
}

impl Style {
    pub(crate) fn show(self, value: f64) -> String {
        match self {
            Self::Count => trimmed(value, 0),
            Self::Money => money(value),
            Self::Sum => round_money(value),
            Self::Mean => mean(value),
            Self::Share => percent(value),
        }
    }

    /// The difference between two such figures, with its sign.
    pub(crate) fn change(self, before: f64, after: f64) -> String {
        match (after - before, self) {
            (0.0, _) => "none".to_owned(),
            (change, Self::Share) => format!("{}{:.2} points", sign(change), 100.0 * change.abs()),
            (change, _) => format!("{}{}", sign(change), self.show(change.abs())),
        }
    }

    /// How a spreadsheet shows it.
    pub(crate) fn number_format(self) -> &'static str {
        match self {
            Self::Count => "#,##0",
            Self::Money | Self::Sum => "#,##0.00",
            Self::Mean => "#,##0.000",
            Self::Share => "0.00%",
        }
    }
}

pub(crate) fn count(value: impl Into<u64>) -> String {
    group_thousands(&value.into().to_string())
}

/// A count with its noun: `1 site`, `2 sites`.
pub(crate) fn counted(value: impl Into<u64>, noun: &str) -> String {
    match value.into() {
        1 => format!("1 {noun}"),
        value => format!("{} {noun}s", count(value)),
    }
}

pub(crate) fn money(value: f64) -> String {
    decimal(value, 2)
}

/// Money that stands alone, where the fractions of a large sum are only noise.
pub(crate) fn round_money(value: f64) -> String {
    decimal(value, if value.abs() < 1e5 { 2 } else { 0 })
}

/// A mean number of units, or a mean time.
pub(crate) fn mean(value: f64) -> String {
    decimal(value, 3)
}

/// A share, never rounded up to a certainty that it is not.
pub(crate) fn percent(share: f64) -> String {
    if share > 0.9999 && share < 1.0 {
        ">99.99%".to_owned()
    } else {
        format!("{:.2}%", share * 100.0)
    }
}

/// A share that a user typed, without trailing zeros.
pub(crate) fn target(share: f64) -> String {
    trimmed(share * 100.0, 8) + "%"
}

pub(crate) fn optional<T>(value: Option<T>, format: impl Fn(T) -> String) -> String {
    value.map(format).unwrap_or_default()
}

/// At most `places` decimals.
pub(crate) fn trimmed(value: f64, places: usize) -> String {
    let text = decimal(value, places);
    if text.contains('.') && !text.contains('e') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

/// Three significant digits, for figures of any size.
pub(crate) fn significant(value: f64) -> String {
    match value.abs() {
        size if size < 1e-6 || !size.is_finite() => trimmed(value, 0),
        size => trimmed(value, (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// The change as a share of what was there before. Blank where that says nothing.
pub(crate) fn growth(before: f64, after: f64) -> String {
    match after / before - 1.0 {
        share if share.is_finite() && share.abs() >= 5e-4 => {
            format!("{}{}%", sign(share), trimmed(100.0 * share.abs(), 1))
        }
        _ => String::new(),
    }
}

fn sign(change: f64) -> &'static str {
    if change < 0.0 { "−" } else { "+" }
}

fn rounded(text: &str) -> Option<String> {
    let number: f64 = text.parse().ok()?;
    Some(match number.abs() {
        0.0 => "0".to_owned(),
        ..1e-3 => format!("{number:.3e}"),
        ..10.0 => trimmed(number, 4),
        _ => trimmed(number, 2),
    })
}

/// Whether a computed field's two values look the same once rounded.
pub(crate) fn is_rounding(field: &FieldChange) -> bool {
    rounded(&field.before).is_some_and(|before| Some(before) == rounded(&field.after))
}

/// A field's two values, rounded only where they still differ afterwards.
pub(crate) fn changed(field: &FieldChange, computed: bool) -> (String, String) {
    // A converted input, such as 0.24000000000000002, has digits that nobody typed.
    let as_typed = |text: &str| {
        let number: f64 = text.parse().ok().filter(|_| text.len() > 14 && text.contains('.'))?;
        format!("{number:.9e}").parse().ok().map(|number: f64| number.to_string())
    };
    let both = |show: &dyn Fn(&str) -> Option<String>| {
        let show = |text: &str| match text {
            "" => "unset".to_owned(),
            _ => show(text).unwrap_or_else(|| text.to_owned()),
        };
        (show(&field.before), show(&field.after))
    };
    match if computed { both(&rounded) } else { both(&as_typed) } {
        (before, after) if before == after => both(&|_| None),
        values => values,
    }
}

/// Exactly `places` decimals, unless that would show a zero that is not one, or a wall of digits.
fn decimal(value: f64, places: usize) -> String {
    let size = value.abs();
    let sign = if value < 0.0 { "−" } else { "" };
    let rounds_to_zero = size > 0.0 && size < 0.5 * 0.1_f64.powi(places as i32);
    if rounds_to_zero || size >= 1e15 || !size.is_finite() {
        return format!("{sign}{size:.1e}");
    }
    let digits = format!("{size:.places$}");
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    format!("{sign}{}{fraction}", group_thousands(whole))
}

fn group_thousands(digits: &str) -> String {
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// The end of a job's id. Its start is a time, which jobs made together share.
pub(crate) fn short_id(id: &str) -> String {
    format!("…{}", id.get(id.len().saturating_sub(8)..).unwrap_or(id))
}

/// The time between two moments. Blank unless both are known.
pub(crate) fn elapsed(start: Option<Timestamp>, end: Option<Timestamp>) -> String {
    let seconds = |time: Timestamp| time.seconds as f64 + f64::from(time.nanos) * 1e-9;
    optional(start.zip(end), |(start, end)| duration((seconds(end) - seconds(start)).max(0.0)))
}

pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => format!("{:.0} ms", seconds * 1e3),
        ..120.0 => format!("{seconds:.1} s"),
        ..7200.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_grouped_and_rounded() {
        assert_eq!(count(510_000_u32), "510,000");
        assert_eq!(money(-1234.567), "−1,234.57");
        assert_eq!(money(999.999), "1,000.00");
        assert_eq!(round_money(12_345_678.9), "12,345,679");
        assert_eq!(trimmed(1200.0, 0), "1,200");
        assert_eq!(target(0.995), "99.5%");
        assert_eq!([0.000_123_45, 1234.5].map(significant), ["0.000123", "1,234"]);
    }

    #[test]
    fn rounding_claims_neither_nothing_nor_certainty() {
        assert_eq!(mean(0.0), "0.000");
        assert_eq!(mean(0.000_042), "4.2e-5");
        assert_eq!(money(1e300), "1.0e300");
        assert_eq!(percent(0.999_999), ">99.99%");
        assert_eq!(percent(1.0), "100.00%");
    }

    fn shown(before: &str, after: &str, computed: bool) -> String {
        let field =
            FieldChange { field: String::new(), before: before.into(), after: after.into() };
        let (before, after) = changed(&field, computed);
        format!("{before} {after}")
    }

    #[test]
    fn rounding_never_hides_a_difference_or_alters_an_input() {
        assert_eq!(shown("0.954321987", "0.97", true), "0.9543 0.97");
        assert_eq!(shown("0.50000001", "0.50000002", true), "0.50000001 0.50000002");
        assert_eq!(shown("0.2", "0.24000000000000002", false), "0.2 0.24");
        assert_eq!(shown("00123", "", false), "00123 unset");
    }
}
