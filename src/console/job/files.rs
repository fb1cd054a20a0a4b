//! A job's rows as a file to download.

use axum::body::Body;
use axum::extract::{Path, State};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, TryStreamExt};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use tokio::sync::Semaphore;
use tonic::{Status, Streaming};

use crate::api::Client;
use crate::api::v1::{Job, ResultFilter, Section, StreamResultRequest, StreamResultResponse};
use crate::console::problem::Problem;
use crate::report::{Decision, files, verdict};
use crate::table;

pub(in crate::console) const XLSX: &str =
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
pub(in crate::console) const CSV: &str = "text/csv; charset=utf-8";

/// A workbook is built whole in memory, so they are built one at a time.
static WORKBOOK_TURN: Semaphore = Semaphore::const_new(1);

pub(in crate::console) fn attachment(
    name: &str,
    media_type: &str,
    body: impl Into<Body>,
) -> Response {
    let disposition = format!("attachment; filename=\"{name}\"");
    ([(CONTENT_TYPE, media_type), (CONTENT_DISPOSITION, &disposition)], body.into()).into_response()
}

pub(in crate::console) async fn download(
    State(client): State<Client>,
    Path((id, name)): Path<(String, String)>,
) -> Result<Response, Problem> {
    let job = client.job(&id).await?;
    if let Some(shortfall) = verdict::shortfall(&job).filter(|_| !verdict::has_rows(&job)) {
        return Err(Status::failed_precondition(shortfall).into());
    }
    let (media_type, body) = match name.as_str() {
        "plan.xlsx" => (XLSX, workbook(&client, job.clone()).await?.into()),
        "plan.csv" => (CSV, csv(&client, &job, files::sections(&job)[0]).await?),
        "purchases.csv" => (CSV, csv(&client, &job, Section::Purchases).await?),
        "moves.csv" => (CSV, csv(&client, &job, Section::Moves).await?),
        "orders.csv" => (CSV, csv(&client, &job, Section::Orders).await?),
        _ => return Err(Problem::not_found("There is no such file.")),
    };
    Ok(attachment(&format!("rotable-{}-{name}", &job.id[..13]), media_type, body))
}

async fn pages(
    client: &Client,
    job: &Job,
    section: Section,
) -> Result<Streaming<StreamResultResponse>, Status> {
    let filter = Some(ResultFilter { sections: vec![section.into()], ..Default::default() });
    let request = StreamResultRequest { job_id: job.id.clone(), filter };
    Ok(client.results().stream_result(request).await?.into_inner())
}

async fn csv(client: &Client, job: &Job, section: Section) -> Result<Body, Status> {
    let mut pages = pages(client, job, section).await?;
    let first = pages.message().await?.unwrap_or_default();
    let mut is_first = true;
    let text = futures_util::stream::iter([Ok(first)]).chain(pages).map_ok(move |reply| {
        // Without this mark, a spreadsheet misreads names that are not ASCII.
        let mut text = Vec::from(if is_first { "\u{feff}" } else { "" });
        let sheet = table::result_sheet(&reply.page.unwrap_or_default(), section);
        table::write_csv(&sheet, &mut text, std::mem::take(&mut is_first))
            .expect("memory takes it");
        text
    });
    Ok(Body::from_stream(text))
}

async fn workbook(client: &Client, job: Job) -> Result<Vec<u8>, Status> {
    let turn = WORKBOOK_TURN.acquire().await;
    let mut sheets = Vec::new();
    for section in files::sections(&job) {
        let mut pages = pages(client, &job, section).await?;
        while let Some(reply) = pages.message().await? {
            files::gather(
                &mut sheets,
                table::result_sheet(&reply.page.unwrap_or_default(), section),
            );
        }
    }
    let decision = Decision::read(client, &job).await?;
    let written = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        files::workbook(&job, decision.as_ref(), sheets).map_err(|error| error.to_string())
    });
    written.await.unwrap_or_else(|error| Err(error.to_string())).map_err(Status::internal)
}
