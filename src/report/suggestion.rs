//! What was probably meant by an item or site that a result does not have.

use std::collections::BTreeSet;

use tonic::Status;

use crate::api::Client;
use crate::api::v1::{ResultFilter, Section, StreamResultRequest};
use crate::model::closest_name;

/// Says which of the two names the job's plan lacks, and the closest that it has.
pub(crate) async fn for_point(
    client: &Client,
    job_id: &str,
    item: &str,
    site: &str,
) -> Result<String, Status> {
    let filter = ResultFilter { sections: vec![Section::Points.into()], ..Default::default() };
    let request = StreamResultRequest { job_id: job_id.to_owned(), filter: Some(filter) };
    let mut pages = client.results().stream_result(request).await?.into_inner();
    let (mut items, mut sites) = (BTreeSet::new(), BTreeSet::new());
    while let Some(reply) = pages.message().await? {
        for point in reply.page.unwrap_or_default().points {
            items.insert(point.item);
            sites.insert(point.site);
        }
    }
    let missing = [("item", item, items), ("site", site, sites)]
        .into_iter()
        .filter(|(_, name, known)| !name.is_empty() && !known.contains(*name));
    let sentences = missing.map(|(kind, name, known)| {
        match closest_name(name, known.iter().map(String::as_str)) {
            Some(meant) => format!("There is no {kind} \"{name}\". Did you mean \"{meant}\"?"),
            None => format!("There is no {kind} \"{name}\"."),
        }
    });
    Ok(sentences.collect::<Vec<_>>().join(" "))
}
