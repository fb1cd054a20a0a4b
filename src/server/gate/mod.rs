//! The one place that decides who gets in. Every request from the network passes here.

mod body;
mod browsers;
mod deadline;
mod rules;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::response::IntoResponse;
use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{AUTHORIZATION, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderValue, Method, Request, Response, StatusCode};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;
use tonic::body::Body;
use tonic::{Code, Status};
use tower::ServiceExt;

pub(super) use browsers::BrowserPolicy;
pub(super) use rules::{method_at, method_names};

use super::connections::Crowded;
use super::keyring::{Keyring, hash_secret, named_workspace};
use super::metrics::CallCounts;
use super::status::{Reason, describe};
use crate::store::{DEFAULT_WORKSPACE, role_name};
use body::{Answer, Call, Interruptible};
use deadline::Deadline;
use rules::Rule;

const REQUEST_TIME: Duration = Duration::from_secs(60);
const UPLOAD_TIME: Duration = Duration::from_secs(300);

/// How a request came.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Via {
    /// gRPC over HTTP/2, which a browser cannot send to a host that lacks its certificate.
    Grpc,
    /// gRPC-Web or JSON.
    Web,
    Page,
}

pub(super) struct Gate {
    pub(super) keyring: Arc<Keyring>,
    pub(super) browsers: BrowserPolicy,
    pub(super) services: Router,
    pub(super) pages: Router,
    pub(super) streams: Arc<Semaphore>,
    /// For the streams that need no key, so that they cannot crowd out those that have one.
    pub(super) health_watches: Arc<Semaphore>,
    pub(super) counts: CallCounts,
    /// Ends the open streams.
    pub(super) closing: CancellationToken,
}

impl Gate {
    pub(super) async fn call(&self, request: Request<Body>, via: Via) -> Response<Body> {
        let Some(rule) = Rule::for_method(request.uri().path()) else {
            return Reason::UNKNOWN_METHOD.status("there is no such method").into_http();
        };
        // Until it has a status, a call that ends was dropped by its caller.
        let counts = self.counts.clone();
        let mut call =
            Call { method: rule.name, counts, code: Code::Cancelled, stream_permit: None };
        let deadline = Deadline::of(request.headers());
        let passing = self.pass(request, via, rule, &mut call);
        let response = match deadline {
            None => passing.await,
            Some(deadline) => tokio::select! {
                status = deadline.passed() => Err(status),
                response = passing => response.map(|response| match rule.streams_out {
                    true => response.map(|body| Interruptible::wrap(body, deadline.passed())),
                    false => response,
                }),
            },
        };
        let response = response.unwrap_or_else(Status::into_http);
        call.note_status(response.headers());
        response.map(|inner| Body::new(Answer { inner, call }))
    }

    async fn pass(
        &self,
        request: Request<Body>,
        via: Via,
        rule: Rule,
        call: &mut Call,
    ) -> Result<Response<Body>, Status> {
        let (mut parts, body) = request.into_parts();
        let secret_hash = self.admit(&mut parts, via, rule).await?;
        if rule.streams_in || rule.streams_out {
            call.stream_permit = Some(self.room_for_stream(&parts, rule)?);
        }
        let mut body = Interruptible::wrap(body, too_slow(rule));
        if rule.streams_in {
            body = Interruptible::wrap(body, self.expulsion(rule, secret_hash.clone()));
        }
        let Ok(response) = self.services.clone().oneshot(Request::from_parts(parts, body)).await;
        Ok(response.map(|body| match rule.streams_out {
            true => Interruptible::wrap(Body::new(body), self.expulsion(rule, secret_hash)),
            false => Body::new(body),
        }))
    }

    fn room_for_stream(&self, request: &Parts, rule: Rule) -> Result<OwnedSemaphorePermit, Status> {
        if request.extensions.get::<Crowded>().is_some() {
            let cause =
                "too many connections are open; share them, or raise the server's `ulimit -n`";
            return Err(Reason::TOO_MANY_STREAMS.status(cause));
        }
        let room = if rule.least_role.is_some() { &self.streams } else { &self.health_watches };
        let full =
            |_| Reason::TOO_MANY_STREAMS.status("too many streams are open; see --max-streams");
        Arc::clone(room).try_acquire_owned().map_err(full)
    }

    pub(super) async fn page(&self, request: Request<Body>) -> Response<Body> {
        let (mut parts, body) = request.into_parts();
        let form = Rule::for_form(parts.uri.path()).filter(|_| parts.method == Method::POST);
        let body = match form {
            Some(rule) => Interruptible::wrap(body, too_slow(Rule { streams_in: true, ..rule })),
            None => Body::empty(),
        };
        let admitted = match form.or_else(|| Rule::for_page(parts.uri.path())) {
            Some(_) if form.is_some() && !browsers::is_from_own_page(&parts) => {
                Err(Reason::ORIGIN_REFUSED.status("only the console's own pages may post to it"))
            }
            Some(rule) => self.admit(&mut parts, Via::Page, rule).await,
            None if Rule::for_method(parts.uri.path()).is_some() => {
                Err(Status::not_found("this is an RPC, not a page; call it with POST"))
            }
            None => Err(Status::not_found("there is no such page")),
        };
        let response = match admitted {
            Ok(_) => {
                let Ok(page) = self.pages.clone().oneshot(Request::from_parts(parts, body)).await;
                page
            }
            Err(status) => refusal_page(&status),
        };
        response.map(Body::new)
    }

    /// Swaps the request's secret for its caller, and returns the secret's hash.
    async fn admit(
        &self,
        request: &mut Parts,
        via: Via,
        rule: Rule,
    ) -> Result<Option<String>, Status> {
        self.browsers.check_origin(request)?;
        let header = request.headers.remove(AUTHORIZATION);
        let Some(least_role) = rule.least_role else { return Ok(None) };
        // The cause may name hosts and users, and this caller is not known yet.
        let unreachable = |_| Reason::DATABASE_UNAVAILABLE.status("the database cannot be reached");
        let keys = match rule.outlives_database {
            true => self.keyring.current_or_last().await,
            false => self.keyring.current().await.map_err(unreachable)?,
        };
        if !keys.are_required() && via != Via::Grpc {
            self.browsers.check_host(request)?;
        }
        let (user, secret_hash) = header.and_then(|header| presented(&header, via)).unzip();
        let holder = keys.identify(secret_hash.as_deref()).ok_or_else(key_required)?;
        if holder.role < least_role {
            let (name, needed, held) = (rule.name, role_name(least_role), role_name(holder.role));
            let message =
                format!("{name} needs the {needed} role, and this key has the {held} role");
            return Err(Reason::ROLE_TOO_LOW.status(message));
        }
        // A browser sends no metadata, so there the user's name may name the workspace.
        let user = user.flatten().filter(|name| keys.enter(&holder, Some(name)).is_ok());
        let caller = keys.enter(&holder, named_workspace(&request.headers).or(user).as_deref())?;
        if rule.spans_workspaces && holder.workspace.is_some_and(|own| &*own != DEFAULT_WORKSPACE) {
            return Err(Reason::ROLE_TOO_LOW.status(format!(
                "{} counts the work of every workspace, so it needs a key of the default one",
                rule.name
            )));
        }
        request.extensions.insert(caller);
        Ok(secret_hash)
    }

    /// Ends a stream when its key is revoked or the server closes.
    fn expulsion(
        &self,
        rule: Rule,
        secret_hash: Option<String>,
    ) -> impl Future<Output = Status> + use<> {
        let (refused, closing) = (self.keyring.refuses(secret_hash), self.closing.clone());
        async move {
            tokio::select! {
                () = refused, if rule.least_role.is_some() => key_required(),
                () = closing.cancelled() => {
                    Reason::SHUTTING_DOWN.status("the server is shutting down; resume from your cursor")
                }
            }
        }
    }
}

/// Any user's name, and the secret's hash.
///
/// A browser sends Basic credentials unasked, so they open only pages, and the forms that those
/// pages post.
fn presented(header: &HeaderValue, via: Via) -> Option<(Option<String>, String)> {
    let (scheme, value) = header.to_str().ok()?.split_once(' ')?;
    if scheme.eq_ignore_ascii_case("bearer") {
        Some((None, hash_secret(value.trim().as_bytes())))
    } else if scheme.eq_ignore_ascii_case("basic") && via == Via::Page {
        let pair = BASE64_STANDARD.decode(value.trim()).ok()?;
        let mut parts = pair.rsplitn(2, |&byte| byte == b':');
        let hash = hash_secret(parts.next()?);
        Some((parts.next().map(|user| String::from_utf8_lossy(user).into_owned()), hash))
    } else {
        None
    }
}

fn key_required() -> Status {
    Reason::KEY_REQUIRED
        .status("this needs a working API key, sent as `authorization: Bearer SECRET`")
}

async fn too_slow(rule: Rule) -> Status {
    let allowed = if rule.streams_in { UPLOAD_TIME } else { REQUEST_TIME };
    tokio::time::sleep(allowed).await;
    Reason::REQUEST_TOO_SLOW
        .status(format!("the request took over {} s to arrive", allowed.as_secs()))
}

fn refusal_page(status: &Status) -> axum::response::Response {
    let code = StatusCode::from_u16(describe(status.code()).1).unwrap_or_default();
    if status.code() == Code::Unauthenticated {
        let text = "Sign in with any user name, and an API key as the password.\n";
        (code, [(WWW_AUTHENTICATE, "Basic realm=\"rotable\"")], text).into_response()
    } else {
        (code, format!("{}\n", status.message())).into_response()
    }
}
