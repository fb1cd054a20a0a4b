//! The hash chain of finished jobs, which is also the order of their feed.

mod entry;
mod verify;

use sha2::{Digest, Sha256};

use super::database::Transaction;
use super::job_record::JOB_COLUMNS;
use super::sql::{Row, Sql, Value, values};
use super::{Error, JobRecord, Result, Store};
use crate::api::v1::ChainRecord;

fn link(previous_hash: &str, entry: &str) -> String {
    hex::encode(Sha256::new_with_prefix(previous_hash).chain_update(entry).finalize())
}

/// The end of the chain.
pub(super) struct Head {
    sequence: u64,
    hash: String,
}

impl Head {
    fn before_the_first() -> Self {
        Self { sequence: 0, hash: "0".repeat(64) }
    }

    fn read(row: Option<&Row>) -> Result<Self> {
        let row = row.ok_or_else(|| Error::Damaged("the audit chain's head is gone".to_owned()))?;
        Ok(Self { sequence: row.count("sequence")?, hash: row.get("hash")? })
    }

    pub(super) async fn lock(tx: &mut Transaction) -> Result<Self> {
        let sql = Sql::new("SELECT sequence, hash FROM audit_head WHERE id = 1 {lock}");
        Self::read(tx.fetch(sql).await?.first())
    }

    /// Gives the job the next place, and returns its row for [`Head::write`].
    pub(super) fn append(&mut self, record: &mut JobRecord) -> [Value; 4] {
        self.sequence += 1;
        record.job.audit_sequence = self.sequence;
        let entry = entry::text(record);
        self.hash = link(&self.hash, &entry);
        record.job.audit_hash.clone_from(&self.hash);
        values![self.sequence as i64, &record.job.id, entry, &self.hash]
    }

    pub(super) async fn write(self, tx: &mut Transaction, records: Vec<[Value; 4]>) -> Result<()> {
        tx.insert("INSERT INTO audit_records (sequence, job_id, entry, hash)", records).await?;
        let sql = Sql::new("UPDATE audit_head SET sequence = ?, hash = ? WHERE id = 1");
        tx.execute(sql.bind(self.sequence as i64).bind(self.hash)).await
    }
}

impl Store {
    pub(crate) async fn chain_length(&self) -> Result<u64> {
        let head = self.database.fetch_first(Sql::new("SELECT sequence, hash FROM audit_head"));
        Ok(Head::read(head.await?.as_ref())?.sequence)
    }

    /// The records after `sequence`, each with its job.
    pub(crate) async fn chain_after(&self, sequence: u64, limit: u32) -> Result<Vec<ChainRecord>> {
        let record = |row: &Row| {
            let job = JobRecord::read(row)?.job;
            let previous_hash = row.maybe("previous_hash")?;
            Ok(ChainRecord {
                previous_hash: previous_hash.unwrap_or_else(|| Head::before_the_first().hash),
                entry: row.get("entry")?,
                hash: job.audit_hash.clone(),
                job: Some(job),
            })
        };
        self.chain_rows(sequence, limit).await?.iter().map(record).collect()
    }

    async fn chain_rows(&self, after: u64, limit: u32) -> Result<Vec<Row>> {
        let sql = Sql::new("SELECT").then(JOB_COLUMNS).then(
            ", a.entry, a.job_id AS sealed_id, r.time_unit,
                (SELECT hash FROM audit_records WHERE sequence = a.sequence - 1) AS previous_hash
            FROM audit_records a
            LEFT JOIN jobs j ON j.id = a.job_id
            LEFT JOIN revisions r ON r.system_name = j.system_name AND r.number = j.revision
            WHERE a.sequence > ? ORDER BY a.sequence LIMIT ?",
        );
        self.database.fetch(sql.bind(i64::try_from(after).unwrap_or(i64::MAX)).bind(limit)).await
    }
}
