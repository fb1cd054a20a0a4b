//! Parsers for flags' values. Ranges are the service's to check.

use std::error::Error;
use std::num::{IntErrorKind, ParseFloatError, ParseIntError};

use clap::error::ContextKind;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{Span, SpanRelativeTo, Timestamp};

use super::print::note;
use crate::table::printable;

/// Says how to write a number, in place of the standard library's complaint, for any flag.
pub(super) fn plainly(error: clap::Error) -> clap::Error {
    let Some(cause) = error.source() else { return error };
    let advice = match cause.downcast_ref().map(ParseIntError::kind) {
        Some(IntErrorKind::PosOverflow) => "it is too large",
        Some(IntErrorKind::Zero) => "it must be at least 1",
        Some(_) => "write a whole number in digits alone, such as 1000",
        None if cause.is::<ParseFloatError>() => {
            "write digits alone, with a point before any decimals, such as 100000 or 2.5"
        }
        None => return error,
    };
    let part = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let (value, flag) = (part(ContextKind::InvalidValue), part(ContextKind::InvalidArg));
    let message = format!("invalid value '{}' for '{flag}': {advice}\n", printable(&value));
    clap::Error::raw(error.kind(), message)
}

/// A number, with a warning where its point may have been meant to part thousands.
pub(super) fn amount(text: &str) -> Result<f64, ParseFloatError> {
    let number = text.parse()?;
    if let Some((whole, fraction)) = text.split_once('.')
        && (1.0..1000.0).contains(&number)
        && fraction.len() == 3
        && fraction.bytes().all(|byte| byte.is_ascii_digit())
    {
        note(format_args!("warning: {text} is read as {number}, not as {whole}{fraction}"));
    }
    Ok(number)
}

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

/// A length with units. A bare number is refused: days taken for seconds would destroy data.
pub(super) fn age(text: &str) -> Result<prost_types::Duration, &'static str> {
    let length = length_with_units(text).filter(|length| length.as_secs() > 0);
    length
        .and_then(|length| length.try_into().ok())
        .ok_or("expected an age of a second or more, with its unit, such as 90d, 52w or 12h")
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
