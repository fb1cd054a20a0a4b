//! Streams what differs between two finished jobs.

mod divergence;
mod fields;
mod pairing;

use prost::{Message, Name};
use tonic::Status;

use super::streaming::Outbox;
use crate::api::chunks::{Row, Sections};
use crate::api::v1::*;
use crate::store::{self, Chunk, ChunkReader, Store};
use fields::differences;
use pairing::Pairing;

pub(super) async fn jobs(
    store: Store,
    jobs: [Job; 2],
    outbox: Outbox<CompareJobsResponse>,
) -> Result<(), Status> {
    let [before, after] = &jobs;
    let requests = jobs.each_ref().map(request_of);
    let mut comparison = Comparison {
        same_input: before.input_hash == after.input_hash,
        same_request: requests[0] == requests[1],
        same_result: before.result_hash == after.result_hash,
        ..Comparison::default()
    };
    if comparison.same_input && comparison.same_request && !comparison.same_result {
        comparison.set_divergence(divergence::between(&store, jobs.each_ref()).await?);
    }
    let mut units = [System::default(), System::default()];
    for (unit, job) in units.iter_mut().zip(&jobs) {
        unit.time_unit = store.revision(&job.system_name, job.revision).await?.time_unit;
    }
    let wholes = [
        ("request", differences(Some(&requests[0]), Some(&requests[1]))),
        ("summary", differences(before.result.as_ref(), after.result.as_ref())),
        ("input", differences(Some(&units[0]), Some(&units[1]))),
    ];
    let changes =
        wholes.into_iter().filter(|(_, fields)| !fields.is_empty()).map(|(part, fields)| Change {
            part: part.to_owned(),
            kind: ChangeKind::Changed.into(),
            fields,
            ..Change::default()
        });
    outbox
        .send(CompareJobsResponse { comparison: Some(comparison), changes: changes.collect() })
        .await;

    if !comparison.same_input {
        let chunks =
            || jobs.each_ref().map(|job| store.read_input(&job.system_name, job.revision, 0));
        rows("input", chunks, |system: System| system.stock_points, &outbox).await?;
    }
    if !comparison.same_result && !jobs.iter().any(|job| job.rows_removed) {
        let (jobs, store) = (&jobs, &store);
        let chunks = |section| {
            move || {
                jobs.each_ref().map(|job| store.read_result(&job.id, Sections::of([section]), 0))
            }
        };
        rows("points", chunks(Section::Points), |page: ResultPage| page.points, &outbox).await?;
        rows("shops", chunks(Section::Shops), |page: ResultPage| page.shops, &outbox).await?;
        rows("sites", chunks(Section::Sites), |page: ResultPage| page.sites, &outbox).await?;
        rows("purchases", chunks(Section::Purchases), |page: ResultPage| page.purchases, &outbox)
            .await?;
        rows("frontier", chunks(Section::Frontier), |page: ResultPage| page.frontier, &outbox)
            .await?;
        rows("service", chunks(Section::Service), |page: ResultPage| page.service, &outbox).await?;
        rows("moves", chunks(Section::Moves), |page: ResultPage| page.moves, &outbox).await?;
        rows("orders", chunks(Section::Orders), |page: ResultPage| page.orders, &outbox).await?;
        rows("timeline", chunks(Section::Timeline), |page: ResultPage| page.timeline, &outbox)
            .await?;
        let of_sites = |page: ResultPage| page.site_timeline;
        rows("site_timeline", chunks(Section::SiteTimeline), of_sites, &outbox).await?;
    }
    Ok(())
}

/// The goal and options, with what unset means filled in.
fn request_of(job: &Job) -> SubmitJobRequest {
    let goal = job.goal.clone().unwrap_or_default();
    SubmitJobRequest {
        goal: Some(Goal {
            kind: goal.kind.or(Some(goal::Kind::LeastCost(LeastCost::default()))),
            ..goal
        }),
        options: Some(job.options.unwrap_or_default()),
        ..SubmitJobRequest::default()
    }
}

/// Reads both sides in step, and again for any rows that there was no room for.
async fn rows<C: Message + Default, R: Row + Message + Default + Name + PartialEq>(
    part: &'static str,
    open: impl Fn() -> [ChunkReader; 2],
    rows_of: fn(C) -> Vec<R>,
    outbox: &Outbox<CompareJobsResponse>,
) -> store::Result<()> {
    const MOST_WAITING_BYTES: usize = 48 << 20;
    let mut pairing = Pairing::new(MOST_WAITING_BYTES);
    let mut batch = Batch { part, outbox, changes: Vec::new(), bytes: 0 };
    loop {
        pair_up(open(), rows_of, &mut pairing, &mut batch).await?;
        let [removed, added] = pairing.unmatched::<R>();
        for row in removed {
            batch.add(Some(&row), None).await;
        }
        for row in added {
            batch.add(None, Some(&row)).await;
        }
        batch.send().await;
        if !pairing.read_again() {
            return Ok(());
        }
    }
}

async fn pair_up<C: Message + Default, R: Row + Message + Default + Name + PartialEq>(
    mut readers: [ChunkReader; 2],
    rows_of: fn(C) -> Vec<R>,
    pairing: &mut Pairing,
    batch: &mut Batch<'_>,
) -> store::Result<()> {
    loop {
        let chunks: [Option<Chunk>; 2] = [readers[0].next().await?, readers[1].next().await?];
        match &chunks {
            [None, None] => return Ok(()),
            [before, after] if before == after => continue,
            _ => {}
        }
        for (side, chunk) in chunks.iter().enumerate() {
            let Some(chunk) = chunk else { continue };
            for row in rows_of(chunk.decode()?) {
                if let Some([before, after]) = pairing.add(side, row).filter(|it| it[0] != it[1]) {
                    batch.add(Some(&before), Some(&after)).await;
                }
            }
        }
    }
}

/// Changes on their way out.
struct Batch<'a> {
    part: &'static str,
    outbox: &'a Outbox<CompareJobsResponse>,
    changes: Vec<Change>,
    bytes: usize,
}

impl Batch<'_> {
    const FULL_BYTES: usize = 64 * 1024;

    async fn add<R: Row + Message + Name>(&mut self, before: Option<&R>, after: Option<&R>) {
        let (row, kind) = match (before, after) {
            (Some(row), Some(_)) => (row, ChangeKind::Changed),
            (Some(row), None) => (row, ChangeKind::Removed),
            (None, Some(row)) => (row, ChangeKind::Added),
            (None, None) => return,
        };
        let change = Change {
            part: self.part.to_owned(),
            item: row.place().0.to_owned(),
            site: row.place().1.to_owned(),
            detail: row.detail(),
            kind: kind.into(),
            fields: differences(before, after),
        };
        self.bytes += change.encoded_len();
        self.changes.push(change);
        if self.bytes >= Self::FULL_BYTES {
            self.send().await;
        }
    }

    async fn send(&mut self) {
        self.bytes = 0;
        let changes = std::mem::take(&mut self.changes);
        if !changes.is_empty() {
            self.outbox.send(CompareJobsResponse { comparison: None, changes }).await;
        }
    }
}
