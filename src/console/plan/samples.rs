//! Files to start from: the samples, the template, and the one that `rotable open` was given.

use std::path::PathBuf;
use std::sync::OnceLock;

use axum::extract::Path;
use axum::response::Response;
use maud::{Markup, html};
use tonic::Status;

use crate::console::job::files::{CSV, XLSX, attachment};
use crate::console::links::{PLAN, Query};
use crate::console::problem::Problem;
use crate::table;

/// Each one's file name, description and content.
const SAMPLES: [(&str, &str, &str); 2] = [
    (
        "airline.csv",
        "an airline's 40 parts at 4 bases",
        include_str!("../../../examples/airline.csv"),
    ),
    ("paper.csv", "Kim and Shin's three rows", include_str!("../../../examples/paper.csv")),
];
const TEMPLATE: &str = "template.xlsx";

/// A name that nobody can guess, and the file on this machine that it stands for.
static OPENED: OnceLock<(String, PathBuf)> = OnceLock::new();

/// Lets whoever has the returned address plan from the file. A process offers only one.
pub(crate) fn offer(file: PathBuf) -> String {
    let own_name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let name = || format!("{:032x}/{own_name}", rand::random::<u128>());
    page(&OPENED.get_or_init(|| (name(), file)).0)
}

fn page(name: &str) -> String {
    Query::default().with("sample", name).at(PLAN)
}

/// Where the page's script finds a sample. Empty for none.
pub(super) fn address(name: &str) -> String {
    let path: String = form_urlencoded::byte_serialize(name.as_bytes()).collect();
    if name.is_empty() { path } else { format!("/console/samples/{}", path.replace('+', "%20")) }
}

pub(in crate::console) fn offers() -> Markup {
    html! {
        @for (name, description, _) in SAMPLES { a href=(page(name)) { "Try " (description) } }
        a href=(address(TEMPLATE)) { "Download a template" }
    }
}

pub(in crate::console) async fn download(Path(name): Path<String>) -> Result<Response, Problem> {
    if let Some((name, _, content)) = SAMPLES.into_iter().find(|sample| sample.0 == name) {
        return Ok(attachment(name, CSV, content));
    }
    if let Some((_, file)) = OPENED.get().filter(|opened| opened.0 == name) {
        let gone = |error| Problem::not_found(&format!("The file cannot be read: {error}"));
        let content = tokio::fs::read(file).await.map_err(gone)?;
        return Ok(attachment("table", "application/octet-stream", content));
    }
    if name != TEMPLATE {
        return Err(Problem::not_found("There is no such sample."));
    }
    let template = table::write_xlsx(vec![table::starter(), table::column_help()]);
    Ok(attachment(TEMPLATE, XLSX, template.map_err(|error| Status::internal(error.to_string()))?))
}
