//! Whether the database's disk has room.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::Database;
use crate::store::sql::Sql;
use crate::store::{Error, Result, Store};

/// More than the commit of a group of small jobs needs.
const TRIAL_BYTES: usize = 256 << 10;

/// Remembers that a write found the disk full.
#[derive(Clone, Default)]
pub(in crate::store) struct Disk(Arc<AtomicBool>);

impl Disk {
    pub(super) fn observe<T>(&self, written: Result<T>) -> Result<T> {
        if matches!(written, Err(Error::DiskFull(_))) {
            self.0.store(true, Relaxed);
        }
        written
    }
}

impl Store {
    /// It tries a write of its own only while there is doubt, since a server that says that it is
    /// full may be sent no other.
    pub(crate) async fn is_disk_full(&self) -> bool {
        let Disk(was_full) = self.database.disk();
        if was_full.load(Relaxed) || self.database.looks_full() {
            was_full.store(matches!(self.try_writing().await, Err(Error::DiskFull(_))), Relaxed);
        }
        was_full.load(Relaxed)
    }

    async fn try_writing(&self) -> Result<()> {
        let incompressible: Vec<u8> = rand::random_iter().take(TRIAL_BYTES).collect();
        let mut tx = self.database.begin().await?;
        tx.execute(Sql::new("CREATE TABLE IF NOT EXISTS trial_write (data BYTEA)")).await?;
        tx.execute(Sql::new("INSERT INTO trial_write VALUES (?)").bind(incompressible)).await?;
        tx.commit().await?;
        let mut tx = self.database.begin().await?;
        tx.execute(Sql::new("DROP TABLE trial_write")).await?;
        tx.commit().await
    }
}

impl Database {
    /// Only a SQLite file's disk is in sight.
    fn looks_full(&self) -> bool {
        #[cfg(unix)]
        if let Self::Sqlite { writer, .. } = self
            && let Ok(disk) = rustix::fs::statvfs(writer.connect_options().get_filename())
        {
            return disk.f_blocks > 0 && disk.f_bavail * disk.f_frsize < TRIAL_BYTES as u64;
        }
        false
    }
}
