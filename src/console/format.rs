//! Numbers and times as people read them. The API and the CSV output keep full precision.

use maud::{Markup, html};
use prost_types::Timestamp;

use crate::api::v1::{FieldChange, SimulationSummary};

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

/// A count that is left blank at zero, so that a column of zeros disappears.
pub(super) fn count_if_any(value: u32) -> String {
    if value == 0 { String::new() } else { count(value) }
}

pub(crate) fn money(value: f64) -> String {
    decimal(value, 2)
}

/// Money that stands alone, where the fractions of a large sum are only noise.
pub(super) fn round_money(value: f64) -> String {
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

pub(super) fn optional<T>(value: Option<T>, format: impl Fn(T) -> String) -> String {
    value.map(format).unwrap_or_default()
}

/// At most `places` decimals.
pub(super) fn trimmed(value: f64, places: usize) -> String {
    let text = decimal(value, places);
    if text.contains('.') && !text.contains('e') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

/// A field's two values, rounded only where they still differ afterwards.
pub(crate) fn changed(field: &FieldChange, computed: bool) -> (String, String) {
    let show = |text: &str, round: bool| match text.parse::<f64>() {
        Ok(number) if round => match number.abs() {
            0.0 => "0".to_owned(),
            ..1e-3 => format!("{number:.3e}"),
            ..10.0 => trimmed(number, 4),
            _ => trimmed(number, 2),
        },
        _ if text.is_empty() => "unset".to_owned(),
        _ => text.to_owned(),
    };
    let round = computed && show(&field.before, true) != show(&field.after, true);
    (show(&field.before, round), show(&field.after, round))
}

/// A caution, if some of a simulation's drawn rates were more than a shop can keep up with.
pub(crate) fn swamped(run: &SimulationSummary) -> Option<String> {
    (run.swamped_replications > 0).then(|| {
        format!(
            "In {} of {}, the drawn rates were more than a shop can keep up with. Those queues \
             never settle, so the figures get worse with the horizon.",
            count(run.swamped_replications),
            counted(run.replications, "replication"),
        )
    })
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
pub(super) fn short_id(id: &str) -> String {
    format!("…{}", id.get(id.len().saturating_sub(8)..).unwrap_or(id))
}

pub(super) fn time(time: Option<Timestamp>) -> Markup {
    let instant = time.and_then(|time| jiff::Timestamp::new(time.seconds, time.nanos).ok());
    html! {
        @if let Some(instant) = instant {
            time datetime=(instant.strftime("%FT%T%.3fZ")) { (instant.strftime("%F %T UTC")) }
        }
    }
}

/// The time between two moments. Blank unless both are known.
pub(super) fn elapsed(start: Option<Timestamp>, end: Option<Timestamp>) -> String {
    let seconds = |time: Timestamp| time.seconds as f64 + f64::from(time.nanos) * 1e-9;
    optional(start.zip(end), |(start, end)| duration((seconds(end) - seconds(start)).max(0.0)))
}

pub(super) fn duration(seconds: f64) -> String {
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
        assert_eq!(shown("00123", "", false), "00123 unset");
    }
}
