//! Streams what differs between two finished jobs.

mod fields;

use std::collections::HashMap;

use prost::{Message, Name};
use tonic::Status;

use super::streaming::Outbox;
use crate::api::chunks::{Row, Sections};
use crate::api::v1::*;
use crate::store::{self, Chunk, ChunkReader, Store};
use fields::differences;

pub(super) async fn jobs(
    store: Store,
    jobs: [Job; 2],
    outbox: Outbox<CompareJobsResponse>,
) -> Result<(), Status> {
    let [before, after] = &jobs;
    let requests = jobs.each_ref().map(request_of);
    let comparison = Comparison {
        same_input: before.input_hash == after.input_hash,
        same_request: requests[0] == requests[1],
        same_result: before.result_hash == after.result_hash,
    };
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
        let chunks = jobs.each_ref().map(|job| store.read_input(&job.system_name, job.revision, 0));
        rows("input", chunks, |system: System| system.stock_points, &outbox).await?;
    }
    if !comparison.same_result {
        let chunks = |section| {
            jobs.each_ref().map(|job| store.read_result(&job.id, Sections::of([section]), 0))
        };
        rows("points", chunks(Section::Points), |page: ResultPage| page.points, &outbox).await?;
        rows("shops", chunks(Section::Shops), |page: ResultPage| page.shops, &outbox).await?;
        rows("sites", chunks(Section::Sites), |page: ResultPage| page.sites, &outbox).await?;
        rows("purchases", chunks(Section::Purchases), |page: ResultPage| page.purchases, &outbox)
            .await?;
        rows("frontier", chunks(Section::Frontier), |page: ResultPage| page.frontier, &outbox)
            .await?;
    }
    Ok(())
}

/// The goal and options, with what unset means filled in.
fn request_of(job: &Job) -> SubmitJobRequest {
    let Goal { kind, backtest } = job.goal.clone().unwrap_or_default();
    SubmitJobRequest {
        goal: Some(Goal {
            kind: kind.or(Some(goal::Kind::LeastCost(LeastCost::default()))),
            backtest,
        }),
        options: Some(job.options.unwrap_or_default()),
        ..SubmitJobRequest::default()
    }
}

/// Reads both sides in step. Only rows that have not met their partner yet stay in memory.
async fn rows<C: Message + Default, R: Row + Message + Name + PartialEq>(
    part: &'static str,
    mut readers: [ChunkReader; 2],
    rows_of: fn(C) -> Vec<R>,
    outbox: &Outbox<CompareJobsResponse>,
) -> store::Result<()> {
    let mut pairing = Pairing { waiting: [HashMap::new(), HashMap::new()], arrivals: 0 };
    let mut batch = Batch { part, outbox, changes: Vec::new(), bytes: 0 };
    loop {
        let chunks: [Option<Chunk>; 2] = [readers[0].next().await?, readers[1].next().await?];
        match &chunks {
            [None, None] => break,
            [before, after] if before == after => continue,
            _ => {}
        }
        for (side, chunk) in chunks.iter().enumerate() {
            let Some(chunk) = chunk else { continue };
            for row in rows_of(chunk.decode()?) {
                if let Some([before, after]) =
                    pairing.add(side, row).filter(|pair| pair[0] != pair[1])
                {
                    batch.add(Some(&before), Some(&after)).await;
                }
            }
        }
    }
    let [removed, added] = pairing.waiting.map(in_order_of_arrival);
    for row in &removed {
        batch.add(Some(row), None).await;
    }
    for row in &added {
        batch.add(None, Some(row)).await;
    }
    batch.send().await;
    Ok(())
}

/// A sweep may repeat a target, so a key can have several rows. Each has its place in line.
type Waiting<R> = HashMap<[String; 3], Vec<(usize, R)>>;

struct Pairing<R> {
    waiting: [Waiting<R>; 2],
    arrivals: usize,
}

impl<R: Row> Pairing<R> {
    /// Returns the row and its partner, before and after, once both have come.
    fn add(&mut self, side: usize, row: R) -> Option<[R; 2]> {
        let (item, site) = row.place();
        let key = [item.to_owned(), site.to_owned(), row.detail()];
        let Some(mut partners) = self.waiting[1 - side].remove(&key) else {
            self.arrivals += 1;
            let line = self.waiting[side].entry(key).or_insert_with(|| Vec::with_capacity(1));
            line.push((self.arrivals, row));
            return None;
        };
        let (_, partner) = partners.remove(0);
        if !partners.is_empty() {
            self.waiting[1 - side].insert(key, partners);
        }
        Some(if side == 0 { [row, partner] } else { [partner, row] })
    }
}

fn in_order_of_arrival<R>(waiting: Waiting<R>) -> Vec<R> {
    let mut rows: Vec<_> = waiting.into_values().flatten().collect();
    rows.sort_unstable_by_key(|&(arrival, _)| arrival);
    rows.into_iter().map(|(_, row)| row).collect()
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
