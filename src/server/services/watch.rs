//! One job's events, from any point in its stream.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::timeout;
use tonic::Status;

use super::Services;
use super::paging::Tokens;
use super::streaming::Outbox;
use crate::api::chunks::Sections;
use crate::api::v1::job_event::Kind;
use crate::api::v1::{JobEvent, ResultPage};
use crate::store::{self, Among, Chunk, JobRecord, JobSubscription};

/// Catches changes that no signal told of, such as those of another process on a SQLite file.
pub(super) const POLL_PERIOD: Duration = Duration::from_millis(500);

/// The last event that a watcher has had. Events come in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Cursor {
    /// By its version. The job as accepted has version 0.
    Progress(u64),
    /// By its chunk's position.
    Page(u32),
    Finished,
}

pub(super) struct Watch<T> {
    pub(super) services: Services,
    /// Made before `record` was read, so that no change falls between the two.
    pub(super) subscription: JobSubscription,
    pub(super) record: JobRecord,
    pub(super) sections: Sections,
    pub(super) cursor: Option<Cursor>,
    pub(super) wrap: fn(JobEvent) -> T,
}

impl<T> Watch<T> {
    pub(super) async fn run(mut self, outbox: Outbox<T>) -> Result<(), Status> {
        if self.cursor.is_none() {
            let job = Box::new(self.record.job.clone());
            self.send(&outbox, Cursor::Progress(0), Kind::Accepted(job)).await;
        }
        let mut chunks_at_hand = None;
        loop {
            if let Some(progress) = self.record.job.progress.clone() {
                let cursor = Cursor::Progress(self.record.progress_version);
                self.send(&outbox, cursor, Kind::Progress(progress)).await;
            }
            if self.record.is_finished() {
                break;
            }
            chunks_at_hand = self.next_state().await?;
        }
        match chunks_at_hand {
            Some(chunks) => {
                for chunk in &chunks {
                    self.send_page(&outbox, chunk).await?;
                }
            }
            None => self.send_stored_pages(&outbox).await?,
        }
        let job = Box::new(self.record.job.clone());
        self.send(&outbox, Cursor::Finished, Kind::Finished(job)).await;
        Ok(())
    }

    /// Waits for news of the job. Returns its result's chunks, if they came with it.
    async fn next_state(&mut self) -> Result<Option<Vec<Chunk>>, Status> {
        self.services.worker.notice_watcher(|| Among::Job(self.record.job.id.clone()));
        if let Ok(Some(finished)) = timeout(POLL_PERIOD, self.subscription.changed()).await {
            self.record = finished.record.clone();
            return Ok(finished.chunks.clone());
        }
        match self.services.store.job(&self.record.job.id).await {
            Ok(record) => self.record = record,
            // The job outlives a restart of the database, so its watcher does too.
            Err(store::Error::Unavailable(_)) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(None)
    }

    async fn send_stored_pages(&mut self, outbox: &Outbox<T>) -> Result<(), Status> {
        let start = match self.cursor {
            Some(Cursor::Finished) => return Ok(()),
            Some(Cursor::Page(position)) => position.saturating_add(1),
            _ => 0,
        };
        let mut chunks = self.services.store.read_result(&self.record.job.id, self.sections, start);
        while let Some(chunk) = chunks.next().await? {
            self.send_page(outbox, &chunk).await?;
        }
        Ok(())
    }

    async fn send_page(&mut self, outbox: &Outbox<T>, chunk: &Chunk) -> Result<(), Status> {
        let mut page: ResultPage = chunk.decode()?;
        page.retain_rows(|section, _| self.sections.contains(section));
        if page.row_count() > 0 {
            self.send(outbox, Cursor::Page(chunk.position), Kind::Page(page)).await;
        }
        Ok(())
    }

    /// Sends the event unless the watcher has had it.
    async fn send(&mut self, outbox: &Outbox<T>, cursor: Cursor, kind: Kind) {
        if Some(cursor) > self.cursor {
            self.cursor = Some(cursor);
            let cursor = Tokens::new(&self.record.job.id).write(&cursor);
            outbox.send((self.wrap)(JobEvent { cursor, kind: Some(kind) })).await;
        }
    }
}
