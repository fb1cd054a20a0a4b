//! Error pages.

use axum::response::{IntoResponse, Response};
use http::StatusCode;
use maud::html;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use super::layout::Page;
use super::links;

pub(super) struct Problem(Status);

impl Problem {
    pub(super) fn not_found(message: &str) -> Self {
        Self(Status::not_found(message))
    }

    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self(Status::invalid_argument(message))
    }
}

impl From<Status> for Problem {
    fn from(status: Status) -> Self {
        // A field's path means nothing to someone who never saw the request.
        let faults = status.get_details_bad_request().map(|details| details.field_violations);
        let faults = faults.unwrap_or_default().into_iter().map(|fault| {
            match fault.field.rsplit('.').next() {
                _ if fault.field.starts_with("system.") || fault.field == "content" => {
                    fault.description
                }
                name => format!("{}: {}", name.unwrap_or_default(), fault.description),
            }
        });
        match faults.collect::<Vec<_>>().join(". ") {
            listed if listed.is_empty() => Self(status),
            listed => Self(Status::new(status.code(), listed)),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let (status, title) = match self.0.code() {
            Code::NotFound => (StatusCode::NOT_FOUND, "Not found"),
            Code::InvalidArgument => (StatusCode::BAD_REQUEST, "That request cannot be answered"),
            Code::FailedPrecondition => (StatusCode::CONFLICT, "That cannot be shown"),
            Code::Unavailable | Code::ResourceExhausted | Code::DeadlineExceeded => {
                (StatusCode::SERVICE_UNAVAILABLE, "Try again in a moment")
            }
            _ => (StatusCode::INTERNAL_SERVER_ERROR, "Something went wrong"),
        };
        let main = html! {
            section.card.problem {
                p.quiet { "Error " (status.as_u16()) }
                h1 { (title) }
                p #cause { (self.0.message()) }
                a.button href=(links::HISTORY) { "Go to the jobs" }
            }
        };
        (status, Page { title: title.to_owned(), menu: "", main }).into_response()
    }
}
