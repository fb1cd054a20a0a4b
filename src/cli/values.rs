//! Parsers for flags' values. Ranges are the service's to check.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{Span, SpanRelativeTo, Timestamp};

/// `0.95` or `95%`.
pub(super) fn rate(text: &str) -> Result<f64, &'static str> {
    let number = match text.trim().strip_suffix('%') {
        // Dividing by 100 would round twice, and 99.9% would not be 0.999.
        Some(percent) => format!("{}e-2", percent.trim_end()).parse(),
        None => text.trim().parse(),
    };
    number.map_err(|_| "expected a share such as 0.95 or 95%")
}

/// `NAME=VALUE`.
pub(super) fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a name, then =, then a value")?;
    Ok((name.to_owned(), value.to_owned()))
}

/// Seconds, or a length with units such as `2m30s`.
pub(super) fn duration(text: &str) -> Result<prost_types::Duration, &'static str> {
    let length = match text.parse() {
        Ok(seconds) => std::time::Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => length_with_units(text),
    };
    length
        .and_then(|length| length.try_into().ok())
        .ok_or("expected a length of time such as 30, 500ms or 2m30s")
}

fn length_with_units(text: &str) -> Option<std::time::Duration> {
    let span: Span = text.parse().ok()?;
    span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.try_into().ok()
}

/// A date or time, in UTC unless it names an offset; or a length of time before now.
pub(super) fn moment(text: &str) -> Result<prost_types::Timestamp, &'static str> {
    let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let ago = || Timestamp::now().checked_sub(length_with_units(text)?).ok();
    let moment = text.parse::<Timestamp>().ok().or_else(in_utc).or_else(ago);
    let moment = moment.ok_or("expected 2026-03-01, 2026-03-01T08:00:00+01:00, or an age: 7d")?;
    let (seconds, nanos) = (moment.as_second(), moment.subsec_nanosecond());
    Ok(prost_types::Timestamp { seconds, nanos }.normalized())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentage_has_the_bits_of_its_decimal() {
        assert_eq!(rate("99.9%"), Ok(0.999));
        assert_eq!(rate("95 %"), rate("0.95"));
        assert!(rate("%").is_err());
    }

    #[test]
    fn durations_take_seconds_or_units() {
        assert_eq!(duration("150"), duration("2m30s"));
        assert_eq!(duration("0.5").unwrap().nanos, 500_000_000);
        for wrong in ["-1", "-1s", "NaN", "1e300", "soon"] {
            assert!(duration(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn moments_are_in_utc_unless_they_name_an_offset() {
        assert_eq!(moment("1970-01-02").unwrap().seconds, 86_400);
        assert_eq!(moment("1970-01-02T01:00:00+01:00"), moment("1970-01-02"));
        assert!(moment("1w").unwrap().seconds < moment("6d").unwrap().seconds);
    }
}
