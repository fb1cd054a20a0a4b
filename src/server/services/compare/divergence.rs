//! Says why a question that release 0.1.0 answered now has another result.

use crate::api::chunks::Sections;
use crate::api::v1::{Divergence, Job, Section, System, goal::Kind};
use crate::store::{self, Store};

/// The jobs must have the same input and request, and results that differ.
pub(super) async fn between(store: &Store, jobs: [&Job; 2]) -> store::Result<Divergence> {
    let is_first = |job: &Job| job.result.as_ref().is_some_and(|result| result.format == 0);
    if jobs[0].solver_version == jobs[1].solver_version || !jobs.into_iter().any(is_first) {
        return Ok(Divergence::Unspecified);
    }
    let searches = !matches!(
        jobs[0].goal.as_ref().and_then(|goal| goal.kind.as_ref()),
        Some(Kind::Evaluate(_) | Kind::Simulate(_))
    );
    let has_plan = |job: &Job| job.result.as_ref().map(|result| result.explanation.is_empty());
    Ok(
        if searches
            && has_plan(jobs[0]) == has_plan(jobs[1])
            && have_the_same_rows(store, jobs).await?
        {
            Divergence::SearchRecord
        } else if has_queued_fleet(store, jobs[0]).await? {
            Divergence::SharedQueues
        } else if searches {
            Divergence::NewSearch
        } else {
            Divergence::Unspecified
        },
    )
}

async fn have_the_same_rows(store: &Store, jobs: [&Job; 2]) -> store::Result<bool> {
    let first_format =
        [Section::Points, Section::Shops, Section::Sites, Section::Purchases, Section::Frontier];
    let [mut one, mut other] =
        jobs.map(|job| store.read_result(&job.id, Sections::of(first_format), 0));
    loop {
        match (one.next().await?, other.next().await?) {
            (None, None) => return Ok(true),
            (Some(one), Some(other)) if one.expand()? == other.expand()? => {}
            _ => return Ok(false),
        }
    }
}

async fn has_queued_fleet(store: &Store, job: &Job) -> store::Result<bool> {
    let (mut chunks, mut has_fleet, mut has_queue) =
        (store.read_input(&job.system_name, job.revision, 0), false, false);
    while let Some(chunk) = chunks.next().await? {
        for point in chunk.decode::<System>()?.stock_points {
            has_fleet |= point.fleet_size.is_some();
            has_queue |= !point.shop.is_empty()
                && (point.channels.is_some() || point.channel_cost.is_some());
        }
    }
    Ok(has_fleet && has_queue && !job.options.is_some_and(|options| options.finite_fleet))
}
