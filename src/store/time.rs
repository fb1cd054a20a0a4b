//! Times are stored as milliseconds since 1970.

use prost_types::{Duration, Timestamp};

pub(super) fn now() -> Timestamp {
    from_millis(jiff::Timestamp::now().as_millisecond())
}

pub(super) fn from_millis(millis: i64) -> Timestamp {
    Timestamp {
        seconds: millis.div_euclid(1000),
        nanos: millis.rem_euclid(1000) as i32 * 1_000_000,
    }
}

/// Rounds up, so that a range over stored times keeps its meaning.
pub(super) fn to_millis(time: Timestamp) -> i64 {
    let fraction = (i64::from(time.nanos) + 999_999).div_euclid(1_000_000);
    time.seconds.saturating_mul(1000).saturating_add(fraction)
}

pub(super) fn duration_from_millis(millis: i64) -> Duration {
    let Timestamp { seconds, nanos } = from_millis(millis);
    Duration { seconds, nanos }
}

pub(super) fn duration_to_millis(Duration { seconds, nanos }: Duration) -> i64 {
    to_millis(Timestamp { seconds, nanos })
}
