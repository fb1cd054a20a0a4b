//! Errors as callers see them: a code, a stable reason, and details that a program can act on.

use std::collections::HashMap;
use std::time::Duration;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::model::Violations;
use crate::{jobs, store};

const DOMAIN: &str = "rotable";
const RETRY_DELAY: Duration = Duration::from_secs(1);

/// A reason in `ErrorInfo`, with its code. Programs match on these, so none may change.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reason(&'static str, Code);

macro_rules! reasons {
    ($($name:ident => $code:ident,)*) => {
        impl Reason {
            $(pub(super) const $name: Self = Self(stringify!($name), Code::$code);)*
            #[cfg(test)]
            const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

reasons! {
    INVALID_REQUEST => InvalidArgument,
    INVALID_TABLE => InvalidArgument,
    TOO_LARGE => InvalidArgument,
    SYSTEM_NOT_FOUND => NotFound,
    REVISION_NOT_FOUND => NotFound,
    JOB_NOT_FOUND => NotFound,
    BATCH_NOT_FOUND => NotFound,
    KEY_NOT_FOUND => NotFound,
    WEBHOOK_NOT_FOUND => NotFound,
    TOO_MANY_WEBHOOKS => FailedPrecondition,
    WORKSPACE_NOT_FOUND => NotFound,
    REQUEST_ID_REUSED => AlreadyExists,
    KEY_NAME_TAKEN => AlreadyExists,
    WORKSPACE_NAME_TAKEN => AlreadyExists,
    REVISION_CONFLICT => Aborted,
    SYSTEM_ARCHIVED => FailedPrecondition,
    JOB_NOT_FINISHED => FailedPrecondition,
    JOB_HAS_NO_PLAN => FailedPrecondition,
    ROWS_REMOVED => FailedPrecondition,
    KEY_REQUIRED => Unauthenticated,
    ROLE_TOO_LOW => PermissionDenied,
    ORIGIN_REFUSED => PermissionDenied,
    QUEUE_FULL => ResourceExhausted,
    QUOTA_EXCEEDED => ResourceExhausted,
    TOO_MANY_STREAMS => ResourceExhausted,
    DISK_FULL => ResourceExhausted,
    REQUEST_TOO_SLOW => DeadlineExceeded,
    DEADLINE_PASSED => DeadlineExceeded,
    UNKNOWN_METHOD => Unimplemented,
    DATABASE_UNAVAILABLE => Unavailable,
    SHUTTING_DOWN => Unavailable,
    DATA_DAMAGED => DataLoss,
    INTERNAL => Internal,
}

impl Reason {
    pub(super) fn status(self, message: impl ToString) -> Status {
        self.with_details(message.to_string(), ErrorDetails::new(), HashMap::new())
    }

    /// Details travel in metadata, of which some clients take only 8 KiB, so few faults are listed.
    pub(super) fn with_faults(
        self,
        faults: impl IntoIterator<Item = (String, String)>,
        count: usize,
    ) -> Status {
        const MOST_LISTED: usize = 8;
        const MOST_BYTES: usize = 2000;
        let (mut details, mut message, mut bytes) = (ErrorDetails::new(), String::new(), 0);
        for (field, description) in faults.into_iter().take(MOST_LISTED) {
            let (field, description) = (shorten(field, 200), shorten(description, 1000));
            bytes += field.len() + description.len();
            if bytes > MOST_BYTES {
                break;
            }
            if message.is_empty() {
                let separator = if field.is_empty() { "" } else { ": " };
                message = format!("{field}{separator}{description}");
            }
            details.add_bad_request_violation(field, description);
        }
        if count > 1 {
            message = format!("{} (and {} more)", shorten(message, 950), count - 1);
        }
        let metadata = HashMap::from([("violation_count".to_owned(), count.to_string())]);
        self.with_details(message, details, metadata)
    }

    fn with_details(
        self,
        message: String,
        mut details: ErrorDetails,
        metadata: HashMap<String, String>,
    ) -> Status {
        let Self(reason, code) = self;
        details.set_error_info(reason, DOMAIN, metadata);
        // Waiting does not lift a quota.
        if matches!(code, Code::ResourceExhausted | Code::Unavailable)
            && reason != Self::QUOTA_EXCEEDED.0
        {
            details.set_retry_info(Some(RETRY_DELAY));
        }
        Status::with_error_details(code, shorten(message, 1000), details)
    }
}

pub(super) fn shorten(mut text: String, most_bytes: usize) -> String {
    if text.len() > most_bytes {
        text.truncate(text.floor_char_boundary(most_bytes));
        text.push('…');
    }
    text
}

/// One bad field.
pub(super) fn invalid(field: impl ToString, description: impl ToString) -> Status {
    Reason::INVALID_REQUEST.with_faults([(field.to_string(), description.to_string())], 1)
}

pub(super) fn from_violations(faults: &Violations) -> Status {
    let listed = faults.first().iter().map(|fault| (fault.path(), fault.description.clone()));
    Reason::INVALID_REQUEST.with_faults(listed, faults.count())
}

impl From<store::Error> for Status {
    fn from(error: store::Error) -> Self {
        use store::Error as E;
        let reason = match &error {
            E::SystemNotFound(_) | E::SystemMisspelt(..) => Reason::SYSTEM_NOT_FOUND,
            E::RevisionNotFound(..) => Reason::REVISION_NOT_FOUND,
            E::JobNotFound(_) => Reason::JOB_NOT_FOUND,
            E::WebhookNotFound(_) => Reason::WEBHOOK_NOT_FOUND,
            E::TooManyWebhooks(_) => Reason::TOO_MANY_WEBHOOKS,
            E::BatchNotFound(_) => Reason::BATCH_NOT_FOUND,
            E::RowsRemoved(_) => Reason::ROWS_REMOVED,
            E::KeyNotFound(_) => Reason::KEY_NOT_FOUND,
            E::WorkspaceNotFound(_) => Reason::WORKSPACE_NOT_FOUND,
            E::WorkspaceNameTaken(_) => Reason::WORKSPACE_NAME_TAKEN,
            E::KeyNameTaken(_) => Reason::KEY_NAME_TAKEN,
            E::SystemArchived(_) => Reason::SYSTEM_ARCHIVED,
            E::RevisionConflict { .. } => Reason::REVISION_CONFLICT,
            E::RequestIdReused { .. } => Reason::REQUEST_ID_REUSED,
            E::QueueFull(_) => Reason::QUEUE_FULL,
            E::DiskFull(_) => Reason::DISK_FULL,
            E::Unavailable(_) | E::Collision(_) | E::Unusable(_) => Reason::DATABASE_UNAVAILABLE,
            E::Damaged(_) => Reason::DATA_DAMAGED,
            E::LeaseLost | E::Internal(_) => Reason::INTERNAL,
        };
        if matches!(error, E::DiskFull(_) | E::Damaged(_) | E::Internal(_)) {
            tracing::error!(%error, "a call failed");
        }
        reason.status(error)
    }
}

impl From<jobs::Error> for Status {
    fn from(error: jobs::Error) -> Self {
        match error {
            jobs::Error::Invalid(faults) => from_violations(&faults),
            jobs::Error::NotFinished(_) => Reason::JOB_NOT_FINISHED.status(error),
            jobs::Error::NoPlan(_) => Reason::JOB_HAS_NO_PLAN.status(error),
            jobs::Error::Store(error) => error.into(),
            jobs::Error::Panic(_) => Reason::INTERNAL.status(error),
        }
    }
}

/// The code's name in the gRPC specification, and the HTTP status that goes with it.
pub(super) fn describe(code: Code) -> (&'static str, u16) {
    match code {
        Code::Ok => ("OK", 200),
        Code::Cancelled => ("CANCELLED", 499),
        Code::Unknown => ("UNKNOWN", 500),
        Code::InvalidArgument => ("INVALID_ARGUMENT", 400),
        Code::DeadlineExceeded => ("DEADLINE_EXCEEDED", 504),
        Code::NotFound => ("NOT_FOUND", 404),
        Code::AlreadyExists => ("ALREADY_EXISTS", 409),
        Code::PermissionDenied => ("PERMISSION_DENIED", 403),
        Code::ResourceExhausted => ("RESOURCE_EXHAUSTED", 429),
        Code::FailedPrecondition => ("FAILED_PRECONDITION", 400),
        Code::Aborted => ("ABORTED", 409),
        Code::OutOfRange => ("OUT_OF_RANGE", 400),
        Code::Unimplemented => ("UNIMPLEMENTED", 501),
        Code::Internal => ("INTERNAL", 500),
        Code::Unavailable => ("UNAVAILABLE", 503),
        Code::DataLoss => ("DATA_LOSS", 500),
        Code::Unauthenticated => ("UNAUTHENTICATED", 401),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_error_fits_the_metadata_that_python_accepts() {
        let fault = || ("é".repeat(500), "é".repeat(5000));
        let status = Reason::INVALID_REQUEST.with_faults(std::iter::repeat_with(fault), 1_000_000);
        let headers = status.into_http::<()>().headers().clone();
        let bytes: usize =
            headers.iter().map(|(name, value)| name.as_str().len() + value.len() + 32).sum();
        assert!(bytes < 8192, "{bytes} bytes");
    }

    #[test]
    fn the_manual_lists_every_reason_with_its_code() {
        let manual = include_str!("../../docs/api.md");
        for &Reason(name, code) in Reason::ALL {
            let listed =
                |line: &str| line.contains(&format!("`{name}`")) && line.contains(describe(code).0);
            assert!(manual.lines().any(listed), "{name}");
        }
    }
}
