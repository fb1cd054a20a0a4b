//! From a dropped file to a job.
//!
//! The file stays in the browser, which sends it again with each change to how it is read. So
//! nothing is stored until the planner asks for a plan.

mod form;
mod reading;
pub(super) mod samples;

use axum::body::{Body, to_bytes};
use axum::extract::State;
use axum::response::Redirect;
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use maud::html;
use tonic::Code;

use super::job::actions::start_curve;
use super::layout::{Page, heading};
use super::links::{self, Query};
use super::problem::Problem;
use crate::api::Client;
use crate::api::v1::{
    ImportTableRequest, InspectTableRequest, SubmitJobRequest, UploadTableRequest,
};

/// As much as the service reads.
const MOST_FILE_BYTES: usize = 256 << 20;
const PART_BYTES: usize = 1 << 20;

fn titled(main: maud::Markup) -> Page {
    Page { title: "New plan".to_owned(), menu: links::PLAN, main }
}

pub(super) async fn page(query: Query) -> Page {
    titled(html! {
        (heading("New plan", "From a table of parts and sites to what to buy.", ""))
        section.card #drop data-sample=(samples::address(query.get("sample"))) {
            label.drop {
                strong { "Drop a spreadsheet here, or choose one" }
                span.quiet { "A workbook or CSV file, with a row for each part at each site." }
                input type="file" accept=".xlsx,.xlsm,.xlsb,.xls,.ods,.csv,.tsv,.txt";
            }
            footer { (samples::offers()) }
            noscript { p.notice { "Reading a file needs JavaScript. Without it, use " code { "rotable solve" } "." } }
        }
        p #status role="status" {}
        div #reading {}
    })
}

/// The file's parts, of which the first is there even if it is empty.
async fn parts(body: Body) -> Result<impl Stream<Item = (bool, Vec<u8>)>, Problem> {
    let too_large = |_| Problem::invalid("The file did not arrive whole. It may have 256 MiB.");
    let file: Bytes = to_bytes(body, MOST_FILE_BYTES).await.map_err(too_large)?;
    let starts = (0..file.len().max(1)).step_by(PART_BYTES);
    let part = move |at: usize| (at == 0, file[at..file.len().min(at + PART_BYTES)].to_vec());
    Ok(stream::iter(starts.map(part)))
}

pub(super) async fn read(
    State(client): State<Client>,
    query: Query,
    body: Body,
) -> Result<Page, Problem> {
    let options = form::table_options(&query);
    let messages = parts(body).await?.map(move |(is_first, content)| InspectTableRequest {
        options: is_first.then(|| options.clone()),
        content,
    });
    let found = client.systems().inspect_table(messages).await?.into_inner();
    Ok(titled(html! {
        form #reading {
            (reading::cards(&found, &query))
            @if let Some(contents) = &found.contents { (form::goal_card(contents, &query)) }
        }
    }))
}

pub(super) async fn solve(
    State(client): State<Client>,
    query: Query,
    body: Body,
) -> Result<Redirect, Problem> {
    let goal = form::goal(&query)?;
    let table = ImportTableRequest {
        system_name: query.get("name").trim().to_owned(),
        options: Some(form::table_options(&query)),
        ..Default::default()
    };
    let messages = parts(body).await?.map(move |(is_first, content)| UploadTableRequest {
        table: is_first.then(|| table.clone()),
        content,
    });
    let stored = client.systems().upload_table(messages).await?.into_inner();
    let stored = stored.revision.unwrap_or_default();
    let request = SubmitJobRequest {
        system_name: stored.system_name,
        revision: stored.number,
        goal: Some(goal),
        options: Some(form::options(&query)),
        ..Default::default()
    };
    let job = client.jobs().submit_job(request).await?.into_inner().job.unwrap_or_default();
    if query.has("priced")
        && let Err(refusal) = start_curve(&client, &job, query.has("stocked")).await
        && refusal.code() != Code::InvalidArgument
    {
        // The plan is under way all the same, and its page offers the curve again.
        tracing::warn!(cause = refusal.message(), "cannot start a plan's curve");
    }
    Ok(Redirect::to(&links::job(&job.id)))
}
