//! The end of a workspace's chain, which also keeps count of the bytes that it stores.

use std::collections::BTreeMap;

use super::removal::Removal;
use super::{entry, link};
use crate::api::v1::Job;
use crate::store::database::Transaction;
use crate::store::sql::{Row, Sql, Value, values};
use crate::store::{Error, JobRecord, Result};

pub(in crate::store) struct Head {
    pub(super) sequence: u64,
    pub(super) hash: String,
}

impl Head {
    pub(super) fn before_the_first() -> Self {
        Self { sequence: 0, hash: "0".repeat(64) }
    }

    pub(super) fn read(row: Option<&Row>) -> Result<Self> {
        let row = row.ok_or_else(gone)?;
        Ok(Self { sequence: row.count("sequence")?, hash: row.get("hash")? })
    }

    pub(in crate::store) async fn create(tx: &mut Transaction, workspace: &str) -> Result<()> {
        let row = values![workspace, 0_i64, Self::before_the_first().hash, 0_i64];
        tx.insert("INSERT INTO audit_head (workspace, sequence, hash, stored_bytes)", vec![row])
            .await
    }
}

fn gone() -> Error {
    Error::Damaged("the audit chain's head is gone".to_owned())
}

/// The bytes that one transaction adds to each workspace.
#[derive(Default)]
pub(in crate::store) struct Charges(BTreeMap<String, i64>);

impl Charges {
    pub(in crate::store) fn add(&mut self, workspace: &str, bytes: i64) {
        match self.0.get_mut(workspace) {
            Some(total) => *total += bytes,
            None => _ = self.0.insert(workspace.to_owned(), bytes),
        }
    }

    /// Locks the heads of the workspaces that were charged, be it nothing. It comes last in a
    /// transaction, as every replica's finishes wait for these locks.
    pub(in crate::store) async fn lock(self, tx: &mut Transaction) -> Result<Heads> {
        let mut heads = BTreeMap::new();
        if !self.0.is_empty() {
            let sql = Sql::new("SELECT workspace, sequence, hash FROM audit_head");
            let sql = sql.then("WHERE workspace IN").list(self.0.keys());
            for row in tx.fetch(sql.then("ORDER BY workspace {lock}")).await? {
                heads.insert(row.get("workspace")?, Head::read(Some(&row))?);
            }
        }
        Ok(Heads { heads, charges: self, records: Vec::new() })
    }
}

/// The heads that a transaction has locked, and the records that it adds to their chains.
pub(in crate::store) struct Heads {
    heads: BTreeMap<String, Head>,
    charges: Charges,
    records: Vec<[Value; 5]>,
}

impl Heads {
    /// Gives the job the next place in its workspace's chain.
    pub(in crate::store) fn append(&mut self, record: &mut JobRecord) -> Result<()> {
        let head = self.heads.get_mut(&*record.workspace).ok_or_else(gone)?;
        head.sequence += 1;
        record.job.audit_sequence = head.sequence;
        let entry = entry::text(record);
        head.hash = link(&head.hash, &entry);
        record.job.audit_hash.clone_from(&head.hash);
        let (workspace, sequence) = (&*record.workspace, head.sequence as i64);
        self.records.push(values![workspace, sequence, &record.job.id, entry, &head.hash]);
        Ok(())
    }

    /// Records that the rows of these jobs are removed, and returns the record's place.
    pub(in crate::store) fn append_removal(
        &mut self,
        workspace: &str,
        jobs: &[Job],
    ) -> Result<u64> {
        let head = self.heads.get_mut(workspace).ok_or_else(gone)?;
        head.sequence += 1;
        let entry = Removal::text(head.sequence, jobs);
        head.hash = link(&head.hash, &entry);
        self.records.push(values![
            workspace,
            head.sequence as i64,
            None::<&str>,
            entry,
            &head.hash
        ]);
        Ok(head.sequence)
    }

    pub(in crate::store) async fn write(self, tx: &mut Transaction) -> Result<()> {
        let insert = "INSERT INTO audit_records (workspace, sequence, job_id, entry, hash)";
        tx.insert(insert, self.records).await?;
        let rows = self.heads.into_iter().map(|(workspace, head)| {
            let bytes = self.charges.0.get(&workspace).copied().unwrap_or(0);
            values![workspace, head.sequence as i64, head.hash, bytes]
        });
        let update = Sql::new(
            ") UPDATE audit_head SET sequence = new.sequence, hash = new.hash,
                stored_bytes = stored_bytes + new.bytes
            FROM new WHERE audit_head.workspace = new.workspace",
        );
        tx.execute_rows("WITH new (workspace, sequence, hash, bytes) AS (", rows.collect(), update)
            .await
    }
}
