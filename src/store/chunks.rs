//! Reads a stored system or result a few chunks at a time. A chunk that is missing is an error, and
//! never fewer rows.

use std::collections::VecDeque;

use super::job_record::ROWS_HOLDER;
use super::overlay::{self, Address, Overlay};
use super::sql::Sql;
use super::{Chunk, Error, Result, Store};
use crate::api::chunks::Sections;

const FETCHED_AT_ONCE: u32 = 4;

/// Holds no connection between calls, so a slow consumer keeps nobody waiting.
pub(crate) struct ChunkReader {
    store: Store,
    source: Source,
    next_position: u32,
    fetched: VecDeque<Chunk>,
    exhausted: bool,
}

enum Source {
    Input(Input),
    Result(Rows),
}

struct Input {
    system_name: String,
    revision: u32,
    /// Set once the revision turns out to be a patched one.
    overlay: Option<Overlay>,
}

struct Rows {
    job_id: String,
    sections: Sections,
    is_checked: bool,
}

impl Store {
    /// A revision's stock points, from chunk `start`.
    pub(crate) fn read_input(&self, system_name: &str, revision: u32, start: u32) -> ChunkReader {
        let input = Input { system_name: system_name.to_owned(), revision, overlay: None };
        ChunkReader::new(self, Source::Input(input), start)
    }

    /// A finished job's chunks that hold any of `sections`, from chunk `start`.
    pub(crate) fn read_result(&self, job_id: &str, sections: Sections, start: u32) -> ChunkReader {
        let rows = Rows { job_id: job_id.to_owned(), sections, is_checked: false };
        let exhausted = sections == Sections::default();
        ChunkReader { exhausted, ..ChunkReader::new(self, Source::Result(rows), start) }
    }

    /// Where a revision's chunks are, and its set of names.
    pub(super) async fn layout(&self, name: &str, revision: u32) -> Result<(Overlay, i64)> {
        let sql = Sql::new(
            "SELECT chunk_count, overlay, name_set FROM revisions
            WHERE workspace = {workspace} AND system_name = ? AND number = ?",
        );
        let row = self.fetch_first(sql.bind(name).bind(revision)).await?;
        let row = row.ok_or_else(|| Error::RevisionNotFound(name.to_owned(), revision))?;
        let overlay = match row.maybe("overlay")? {
            Some(packed) => Overlay::unpack(packed)?,
            None => Overlay::plain(revision, row.count("chunk_count")?),
        };
        Ok((overlay, row.get("name_set")?))
    }
}

impl ChunkReader {
    fn new(store: &Store, source: Source, next_position: u32) -> Self {
        let store = store.clone();
        Self { store, source, next_position, fetched: VecDeque::new(), exhausted: false }
    }

    pub(crate) async fn next(&mut self) -> Result<Option<Chunk>> {
        if self.fetched.is_empty() && !self.exhausted {
            self.fetched = match &mut self.source {
                Source::Input(input) => input.fetch(&self.store, self.next_position).await?,
                Source::Result(rows) => rows.fetch(&self.store, self.next_position).await?,
            };
            if let Some(last) = self.fetched.back() {
                self.next_position = last.position.saturating_add(1);
            }
            self.exhausted = self.fetched.len() < FETCHED_AT_ONCE as usize;
        }
        // Callers spend a millisecond or so on each chunk; other calls get a turn in between.
        if !self.exhausted {
            tokio::task::yield_now().await;
        }
        Ok(self.fetched.pop_front())
    }

    pub(crate) async fn all(mut self) -> Result<Vec<Chunk>> {
        let mut chunks = Vec::new();
        while let Some(chunk) = self.next().await? {
            chunks.push(chunk);
        }
        Ok(chunks)
    }
}

impl Input {
    async fn fetch(&mut self, store: &Store, start: u32) -> Result<VecDeque<Chunk>> {
        if let Some(overlay) = &self.overlay {
            return self.fetch_through(overlay, store, start).await;
        }
        let end = start.saturating_add(FETCHED_AT_ONCE);
        let sql = Sql::new(
            "SELECT r.chunk_count, r.overlay, c.position, c.data FROM revisions r
            LEFT JOIN input_chunks c ON c.workspace = r.workspace AND c.system_name = r.system_name
                AND c.revision = r.number AND c.position >= ? AND c.position < ?
            WHERE r.workspace = {workspace} AND r.system_name = ? AND r.number = ?",
        );
        let sql = sql.bind(start).bind(end).bind(&self.system_name).bind(self.revision);
        let rows = store.fetch(sql).await?;
        let not_found = || Error::RevisionNotFound(self.system_name.clone(), self.revision);
        let first = rows.first().ok_or_else(not_found)?;
        if let Some(overlay) = first.maybe("overlay")?.map(Overlay::unpack).transpose()? {
            let chunks = self.fetch_through(&overlay, store, start).await;
            self.overlay = Some(overlay);
            return chunks;
        }
        let count: u32 = first.count("chunk_count")?;
        let chunk = |position: u32| {
            let row = rows.iter().find(|row| row.count("position") == Ok(position));
            let data = row.ok_or_else(|| self.lacks(position))?.get("data")?;
            Ok(Chunk { position, sections: Sections::default(), data, base: None })
        };
        (start..end.min(count)).map(chunk).collect()
    }

    async fn fetch_through(
        &self,
        overlay: &Overlay,
        store: &Store,
        start: u32,
    ) -> Result<VecDeque<Chunk>> {
        let sources = overlay.sources.iter().zip(0..).skip(start as usize);
        let sources: Vec<_> = sources.take(FETCHED_AT_ONCE as usize).collect();
        if sources.is_empty() {
            return Ok(VecDeque::new());
        }
        let select = |at: Address| {
            let sql = Sql::new(
                "SELECT revision, position, data FROM input_chunks
                WHERE workspace = {workspace} AND system_name = ? AND revision = ? AND position = ?",
            );
            sql.bind(&self.system_name).bind(at.revision).bind(at.position)
        };
        let addresses = sources.iter().flat_map(|(it, _)| [Some(it.whole), it.delta]).flatten();
        let sql = Sql::union(addresses.map(select));
        let rows = store.fetch(sql).await?;
        let chunk = |(source, position): (&overlay::Source, u32)| {
            let data = |at: Address| {
                let place = (Ok(at.revision), Ok(at.position));
                let row =
                    rows.iter().find(|it| (it.count("revision"), it.count("position")) == place);
                row.ok_or_else(|| self.lacks(position))?.get("data")
            };
            let (data, base) = match source.delta {
                Some(delta) => (data(delta)?, Some(data(source.whole)?)),
                None => (data(source.whole)?, None),
            };
            Ok(Chunk { position, sections: Sections::default(), data, base })
        };
        sources.into_iter().map(chunk).collect()
    }

    fn lacks(&self, position: u32) -> Error {
        let Self { system_name, revision, .. } = self;
        Error::Damaged(format!("revision {revision} of {system_name:?} lacks chunk {position}"))
    }
}

impl Rows {
    async fn fetch(&mut self, store: &Store, start: u32) -> Result<VecDeque<Chunk>> {
        let mut chunks = self.fetch_unchecked(store, start).await?;
        // Before the first row is seen, and again at the end, as rows may go meanwhile.
        while !self.is_checked || chunks.len() < FETCHED_AT_ONCE as usize {
            match self.holder(store).await? {
                Some(holder) if holder == self.job_id => break,
                Some(replay) if !self.is_checked => self.job_id = replay,
                _ => return Err(Error::RowsRemoved(self.job_id.clone())),
            }
            chunks = self.fetch_unchecked(store, start).await?;
        }
        self.is_checked = true;
        Ok(chunks)
    }

    async fn fetch_unchecked(&self, store: &Store, start: u32) -> Result<VecDeque<Chunk>> {
        let sql = Sql::new(
            "SELECT position, sections, data FROM result_chunks
            WHERE job_id = (SELECT id FROM jobs WHERE id = ? AND workspace = {workspace})
                AND (sections & ?) <> 0 AND position >= ? ORDER BY position LIMIT ?",
        );
        let sql = sql.bind(&self.job_id).bind(self.sections.0).bind(start).bind(FETCHED_AT_ONCE);
        let mut chunks = VecDeque::new();
        for row in store.fetch(sql).await? {
            let (position, sections) = (row.count("position")?, Sections(row.get("sections")?));
            chunks.push_back(Chunk { position, sections, data: row.get("data")?, base: None });
        }
        Ok(chunks)
    }

    /// The job that holds the rows. If that is this one, it must have them all.
    async fn holder(&self, store: &Store) -> Result<Option<String>> {
        let sql = Sql::new("SELECT").then(ROWS_HOLDER).then(
            ", (SELECT count(*) FROM result_chunks WHERE job_id = j.id) AS present,
                coalesce(chunk_count,
                    (SELECT max(position) + 1 FROM result_chunks WHERE job_id = j.id), 0) AS stored
            FROM jobs j WHERE id = ? AND workspace = {workspace}",
        );
        let id = &self.job_id;
        let row = store.fetch_first(sql.bind(id)).await?;
        let row = row.ok_or_else(|| Error::JobNotFound(id.clone()))?;
        let holder = row.maybe("rows_holder")?;
        let (present, stored) = (row.count::<u32>("present")?, row.count::<u32>("stored")?);
        if holder.as_ref() == Some(id) && present != stored {
            let cause = format!("the result of job {id} has {present} of its {stored} chunks");
            return Err(Error::Damaged(cause));
        }
        Ok(holder)
    }
}
