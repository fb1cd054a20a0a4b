//! Tells gRPC, gRPC-Web, JSON and pages apart on the one port, and takes each to the gate.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use http::header::{CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderName, Method, Request, Response, Version};
use tonic::Status;
use tonic::body::Body;
use tonic_web::GrpcWebLayer;
use tower::{Layer, ServiceExt, service_fn};
use tower_http::cors::{AllowHeaders, CorsLayer};

use super::connections::HttpService;
use super::gate::{Gate, Via};
use super::json;
use super::status::invalid;

pub(super) fn service(gate: Gate) -> HttpService {
    let origins: Vec<_> = gate.browsers.origins.iter().filter_map(|it| it.parse().ok()).collect();
    let gate = Arc::new(gate);
    let service = service_fn(move |request| route(Arc::clone(&gate), request));
    if origins.is_empty() {
        return HttpService::new(service);
    }
    let exposed: [HeaderName; 4] =
        [Status::GRPC_STATUS, Status::GRPC_MESSAGE, Status::GRPC_STATUS_DETAILS, RETRY_AFTER];
    let cors = CorsLayer::new()
        .allow_origin(origins)
        .allow_methods([Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(exposed)
        .max_age(Duration::from_secs(3600));
    HttpService::new(cors.layer(service))
}

async fn route(gate: Arc<Gate>, request: Request<Body>) -> Result<Response<Body>, Infallible> {
    if request.method() != Method::POST || request.uri().path().starts_with("/console/") {
        return Ok(gate.page(request).await);
    }
    let content_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let media_type = content_type.and_then(|value| value.split(';').next()).unwrap_or_default();
    Ok(match media_type.trim().to_ascii_lowercase().as_str() {
        "application/grpc" | "application/grpc+proto" if request.version() == Version::HTTP_2 => {
            gate.call(request, Via::Grpc).await
        }
        "application/json" | "application/x-ndjson" => json::call(&gate, request).await,
        web if web.starts_with("application/grpc-web") => {
            let gate = &gate;
            let call =
                |request| async move { Ok::<_, Infallible>(gate.call(request, Via::Web).await) };
            GrpcWebLayer::new().layer(service_fn(call)).oneshot(request).await?
        }
        _ => json::error_response(&invalid(
            "",
            "send `content-type: application/json`, gRPC-Web, or gRPC over HTTP/2",
        )),
    })
}
