//! Hands each call to services that see only its caller's workspace.

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::future::{Either, Ready, ready};
use http::{Request, Response};
use tonic::body::Body;
use tonic::server::NamedService;
use tonic::service::Routes;
use tower::Service;

use super::generated::audit_service_server::AuditServiceServer;
use super::generated::batch_service_server::BatchServiceServer;
use super::generated::job_service_server::JobServiceServer;
use super::generated::key_service_server::KeyServiceServer;
use super::generated::result_service_server::ResultServiceServer;
use super::generated::system_service_server::SystemServiceServer;
use super::generated::webhook_service_server::WebhookServiceServer;
use super::generated::workspace_service_server::WorkspaceServiceServer;
use super::{Api, Services};
use crate::api::trace;
use crate::server::keyring::Caller;
use crate::server::status::Reason;

impl Api {
    pub(in crate::server) fn routes(self: &Arc<Self>) -> Routes {
        Routes::new(self.per_call(JobServiceServer::new))
            .add_service(self.per_call(BatchServiceServer::new))
            .add_service(self.per_call(ResultServiceServer::new))
            .add_service(self.per_call(SystemServiceServer::new))
            .add_service(self.per_call(AuditServiceServer::new))
            .add_service(self.per_call(WebhookServiceServer::new))
            .add_service(self.per_call(KeyServiceServer::new))
            .add_service(self.per_call(WorkspaceServiceServer::new))
    }

    fn per_call<S>(self: &Arc<Self>, server: fn(Services) -> S) -> PerCall<S> {
        PerCall { api: Arc::clone(self), server }
    }
}

#[derive(Clone)]
struct PerCall<S> {
    api: Arc<Api>,
    server: fn(Services) -> S,
}

impl<S: NamedService> NamedService for PerCall<S> {
    const NAME: &'static str = S::NAME;
}

impl<S> Service<Request<Body>> for PerCall<S>
where
    S: Service<Request<Body>, Response = Response<Body>, Error = Infallible>,
{
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = Either<S::Future, Ready<Result<Response<Body>, Infallible>>>;

    /// A generated server is always ready.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        match request.extensions().get::<Caller>().cloned() {
            Some(caller) => {
                let services = self.api.serving(caller, trace::Context::of(request.headers()));
                Either::Left((self.server)(services).call(request))
            }
            None => {
                let refusal = Reason::INTERNAL.status("the call has no caller");
                Either::Right(ready(Ok(refusal.into_http())))
            }
        }
    }
}
