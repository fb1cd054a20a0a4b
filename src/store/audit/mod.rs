//! Each workspace's hash chain of finished jobs, which is also the order of their feed.

mod entry;
mod head;
mod removal;
mod verify;

use sha2::{Digest, Sha256};

pub(super) use head::{Charges, Head};

use super::job_record::select_job_columns;
use super::sql::{Row, Sql};
use super::{JobRecord, Result, Store};
use crate::api::v1::ChainRecord;

fn link(previous_hash: &str, entry: &str) -> String {
    hex::encode(Sha256::new_with_prefix(previous_hash).chain_update(entry).finalize())
}

impl Store {
    pub(crate) async fn chain_length(&self) -> Result<u64> {
        let sql = Sql::new("SELECT sequence, hash FROM audit_head WHERE workspace = {workspace}");
        Ok(Head::read(self.fetch_first(sql).await?.as_ref())?.sequence)
    }

    /// The records after `sequence`, each with its job unless it is that of a removal.
    pub(crate) async fn chain_after(&self, sequence: u64, limit: u32) -> Result<Vec<ChainRecord>> {
        let record = |row: &Row| {
            let job = row.maybe::<String>("sealed_id")?.map(|_| JobRecord::read(row));
            let previous_hash = row.maybe("previous_hash")?;
            Ok(ChainRecord {
                previous_hash: previous_hash.unwrap_or_else(|| Head::before_the_first().hash),
                entry: row.get("entry")?,
                hash: row.get("audit_hash")?,
                job: job.transpose()?.map(|record| record.job),
                sequence: row.count("audit_sequence")?,
            })
        };
        self.chain_rows(sequence, limit).await?.iter().map(record).collect()
    }

    pub(super) async fn chain_rows(&self, after: u64, limit: u32) -> Result<Vec<Row>> {
        let sql = select_job_columns().then(
            ", a.entry, a.job_id AS sealed_id, r.time_unit,
                (SELECT hash FROM audit_records
                WHERE workspace = a.workspace AND sequence = a.sequence - 1) AS previous_hash
            FROM audit_records a
            LEFT JOIN jobs j ON j.id = a.job_id AND j.workspace || '' = a.workspace
            LEFT JOIN revisions r
                ON r.workspace = j.workspace AND r.system_name = j.system_name AND r.number = j.revision
            WHERE a.workspace = {workspace} AND a.sequence > ? ORDER BY a.sequence LIMIT ?",
        );
        self.fetch(sql.bind(i64::try_from(after).unwrap_or(i64::MAX)).bind(limit)).await
    }
}
