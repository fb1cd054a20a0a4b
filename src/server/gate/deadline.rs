//! The time that a caller gives its call, in `grpc-timeout`.

use std::time::Duration;

use http::HeaderMap;
use tokio::time::Instant;
use tonic::Status;

use crate::server::status::Reason;

#[derive(Clone, Copy)]
pub(super) struct Deadline(Instant);

impl Deadline {
    /// A header that breaks gRPC's form, of up to 8 digits and a unit, sets none.
    pub(super) fn of(headers: &HeaderMap) -> Option<Self> {
        let text = headers.get("grpc-timeout")?.to_str().ok()?;
        let (digits, unit) = text.split_at(text.len().checked_sub(1).filter(|&count| count <= 8)?);
        let unit = match unit {
            "H" => Duration::from_secs(3600),
            "M" => Duration::from_secs(60),
            "S" => Duration::from_secs(1),
            "m" => Duration::from_millis(1),
            "u" => Duration::from_micros(1),
            "n" => Duration::from_nanos(1),
            _ => return None,
        };
        Instant::now().checked_add(unit * digits.parse().ok()?).map(Self)
    }

    pub(super) async fn passed(self) -> Status {
        tokio::time::sleep_until(self.0).await;
        Reason::DEADLINE_PASSED
            .status("the call's `grpc-timeout` has passed; a job that it made goes on")
    }
}
