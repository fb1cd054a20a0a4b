//! Reads a stored system or result a few chunks at a time. A chunk that is missing is an error, and
//! never fewer rows.

use std::collections::VecDeque;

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
}

struct Rows {
    job_id: String,
    sections: Sections,
    is_checked: bool,
}

impl Store {
    /// A revision's stock points, from chunk `start`.
    pub(crate) fn read_input(&self, system_name: &str, revision: u32, start: u32) -> ChunkReader {
        let input = Input { system_name: system_name.to_owned(), revision };
        ChunkReader::new(self, Source::Input(input), start)
    }

    /// A finished job's chunks that hold any of `sections`, from chunk `start`.
    pub(crate) fn read_result(&self, job_id: &str, sections: Sections, start: u32) -> ChunkReader {
        let rows = Rows { job_id: job_id.to_owned(), sections, is_checked: false };
        ChunkReader::new(self, Source::Result(rows), start)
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
}

impl Input {
    async fn fetch(&mut self, store: &Store, start: u32) -> Result<VecDeque<Chunk>> {
        let end = start.saturating_add(FETCHED_AT_ONCE);
        let sql = Sql::new(
            "SELECT r.chunk_count, c.position, c.data FROM revisions r
            LEFT JOIN input_chunks c ON c.workspace = r.workspace AND c.system_name = r.system_name
                AND c.revision = r.number AND c.position >= ? AND c.position < ?
            WHERE r.workspace = {workspace} AND r.system_name = ? AND r.number = ?",
        );
        let sql = sql.bind(start).bind(end).bind(&self.system_name).bind(self.revision);
        let rows = store.fetch(sql).await?;
        let not_found = || Error::RevisionNotFound(self.system_name.clone(), self.revision);
        let count: u32 = rows.first().ok_or_else(not_found)?.count("chunk_count")?;
        let chunk = |position: u32| {
            let row = rows.iter().find(|row| row.count("position") == Ok(position));
            let data = row.ok_or_else(|| self.lacks(position))?.get("data")?;
            Ok(Chunk { position, sections: Sections::default(), data })
        };
        (start..end.min(count)).map(chunk).collect()
    }

    fn lacks(&self, position: u32) -> Error {
        let Self { system_name, revision } = self;
        Error::Damaged(format!("revision {revision} of {system_name:?} lacks chunk {position}"))
    }
}

impl Rows {
    async fn fetch(&mut self, store: &Store, start: u32) -> Result<VecDeque<Chunk>> {
        let sql = Sql::new(
            "SELECT position, sections, data FROM result_chunks
            WHERE job_id = (SELECT id FROM jobs WHERE id = ? AND workspace = {workspace})
                AND (sections & ?) <> 0 AND position >= ? ORDER BY position LIMIT ?",
        );
        let sql = sql.bind(&self.job_id).bind(self.sections.0).bind(start).bind(FETCHED_AT_ONCE);
        let mut chunks = VecDeque::new();
        for row in store.fetch(sql).await? {
            let (position, sections) = (row.count("position")?, Sections(row.get("sections")?));
            chunks.push_back(Chunk { position, sections, data: row.get("data")? });
        }
        // Before the first row is seen, and again at the end, as rows may go meanwhile.
        if !self.is_checked || chunks.len() < FETCHED_AT_ONCE as usize {
            self.require_whole(store).await?;
            self.is_checked = true;
        }
        Ok(chunks)
    }

    async fn require_whole(&self, store: &Store) -> Result<()> {
        let sql = Sql::new(
            "SELECT (SELECT count(*) FROM result_chunks WHERE job_id = j.id) AS present,
                coalesce(chunk_count,
                    (SELECT max(position) + 1 FROM result_chunks WHERE job_id = j.id), 0) AS stored
            FROM jobs j WHERE id = ? AND workspace = {workspace}",
        );
        let id = &self.job_id;
        let row = store.fetch_first(sql.bind(id)).await?;
        let row = row.ok_or_else(|| Error::JobNotFound(id.clone()))?;
        match (row.count::<u32>("present")?, row.count::<u32>("stored")?) {
            (present, stored) if present == stored => Ok(()),
            (present, stored) => Err(Error::Damaged(format!(
                "the result of job {id} has {present} of its {stored} chunks"
            ))),
        }
    }
}
