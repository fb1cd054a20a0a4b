//! The web console: pages rendered on the server from the gRPC API.

mod chart;
mod compare;
mod format;
mod history;
mod job;
mod layout;
mod levers;
mod links;
mod plan;
mod problem;
mod recommendations;
mod table;

use axum::Router;
use axum::middleware::map_response;
use axum::response::Redirect;
use axum::routing::{get, post};
use tonic::Status;

use crate::api::Client;
use crate::report::words;
pub(crate) use plan::samples::offer;
use problem::Problem;

/// Every page. The caller puts them behind its check of keys, and lets only planners post.
pub(crate) fn router(client: Client) -> Router {
    let home = get(async || Redirect::to(links::HISTORY));
    Router::new()
        .route(links::HISTORY, get(history::page))
        .route(links::COMPARE, get(compare::page))
        .route(links::RECOMMENDATIONS, get(recommendations::page))
        .route("/console/jobs/{id}", get(job::page))
        .route("/console/jobs/{id}/curves", get(job::curves_page))
        .route("/console/jobs/{id}/report", get(job::download))
        .route("/console/jobs/{id}/files/{name}", get(job::files::download))
        .route("/console/jobs/{id}/curve", post(job::actions::curve))
        .route("/console/jobs/{id}/budget", post(job::actions::budget))
        .route("/console/jobs/{id}/cancel", post(job::actions::cancel))
        .route("/console/jobs/{id}/what-if", post(job::what_if::run))
        .route("/console/jobs/{id}/levers", post(levers::start))
        .route("/console/levers/{id}", get(levers::page))
        .route(links::PLAN, get(plan::page))
        .route("/console/plan/read", post(plan::read))
        .route("/console/plan/solve", post(plan::solve))
        .route("/console/samples/{name}", get(plan::samples::download))
        .route("/console/", home)
        .route("/console/{*rest}", get(async || Problem::not_found("There is no such page.")))
        .route_layer(map_response(layout::add_security_headers))
        .with_state(client)
}

/// A job's page as one HTML file that needs no server.
pub(crate) async fn report(client: &Client, job_id: &str) -> Result<String, Status> {
    job::report(client, job_id).await
}
