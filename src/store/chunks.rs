//! Reads a stored system or result a few chunks at a time.

use std::collections::VecDeque;

use super::sql::Sql;
use super::{Chunk, Result, Store};
use crate::api::chunks::Sections;

/// Holds no connection between calls, so a slow consumer keeps nobody waiting.
pub(crate) struct ChunkReader {
    store: Store,
    source: Sql,
    next_position: u32,
    fetched: VecDeque<Chunk>,
    exhausted: bool,
}

impl Store {
    /// A revision's stock points, from chunk `start`.
    pub(crate) fn read_input(&self, system_name: &str, revision: u32, start: u32) -> ChunkReader {
        let source = Sql::new("SELECT position, CAST(0 AS BIGINT) AS sections, data")
            .then("FROM input_chunks WHERE system_name = ? AND revision = ?");
        ChunkReader::new(self, source.bind(system_name).bind(revision), start)
    }

    /// A finished job's chunks that hold any of `sections`, from chunk `start`.
    pub(crate) fn read_result(&self, job_id: &str, sections: Sections, start: u32) -> ChunkReader {
        let source = Sql::new("SELECT position, sections, data FROM result_chunks")
            .then("WHERE job_id = ? AND (sections & ?) <> 0");
        ChunkReader::new(self, source.bind(job_id).bind(sections.0), start)
    }
}

impl ChunkReader {
    const FETCHED_AT_ONCE: u32 = 4;

    fn new(store: &Store, source: Sql, next_position: u32) -> Self {
        let store = store.clone();
        Self { store, source, next_position, fetched: VecDeque::new(), exhausted: false }
    }

    pub(crate) async fn next(&mut self) -> Result<Option<Chunk>> {
        if self.fetched.is_empty() && !self.exhausted {
            let sql = self.source.clone().then("AND position >= ? ORDER BY position LIMIT ?");
            let sql = sql.bind(self.next_position).bind(Self::FETCHED_AT_ONCE);
            for row in self.store.database.fetch(sql).await? {
                let position: u32 = row.count("position")?;
                let sections = Sections(row.get("sections")?);
                self.fetched.push_back(Chunk { position, sections, data: row.get("data")? });
                self.next_position = position.saturating_add(1);
            }
            self.exhausted = self.fetched.len() < Self::FETCHED_AT_ONCE as usize;
        }
        // Callers spend a millisecond or so on each chunk; other calls get a turn in between.
        if !self.exhausted {
            tokio::task::yield_now().await;
        }
        Ok(self.fetched.pop_front())
    }
}
