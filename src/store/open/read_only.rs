//! Opens a SQLite file for a command that only reads, and leaves its bytes as they are.

use std::fs::File;
use std::path::Path;

use sqlx::sqlite::SqliteConnectOptions;
use tempfile::TempDir;

use super::{Location, inspect_sqlite, log_of, sqlite_file};
use crate::store::transfer::snapshot;
use crate::store::{Error, Result};

impl Location {
    /// Where to read this database without writing to it. A file that needs a migration or a
    /// recovery is read through a copy, in a folder that must outlive the store.
    pub(crate) async fn for_reading(self) -> Result<(Self, Option<TempDir>)> {
        let Self::Sqlite(path) = &self else { return Ok((self, None)) };
        let (file, log) = (sqlite_file(path), log_of(path));
        let unchanging = file.clone().read_only(true).immutable(true);
        let ways = match (&log, File::options().write(true).open(path).is_ok()) {
            (Some(_), _) => vec![file.read_only(true)],
            // Only a connection that may write removes the empty log that it makes. Without a log
            // nobody has the file open, and where we may not write we take it that nobody will.
            (None, true) => vec![file, unchanging],
            (None, false) => vec![unchanging],
        };
        let mut refusal = None;
        for way in ways {
            match inspect_sqlite(way.clone()).await {
                Ok(true) => return Ok((Self::ReadOnlySqlite(Box::new(way)), None)),
                Ok(false) => return migrated_copy(way).await,
                Err(error) => refusal = Some(error),
            }
        }
        match (refusal, log) {
            (Some(Error::Unusable(_)), Some(log)) => recovered_copy(path, &log),
            (refusal, _) => Err(refusal.expect("there is always a way to try")),
        }
    }
}

async fn migrated_copy(file: SqliteConnectOptions) -> Result<(Location, Option<TempDir>)> {
    let folder = TempDir::new().map_err(copy_error)?;
    let copy = folder.path().join("copy.db");
    snapshot(&file, &copy).await?;
    Ok((Location::Sqlite(copy), Some(folder)))
}

/// SQLite cannot read a log where it cannot make the log's index.
fn recovered_copy(file: &Path, log: &Path) -> Result<(Location, Option<TempDir>)> {
    let folder = TempDir::new().map_err(copy_error)?;
    for (source, name) in [(file, "copy.db"), (log, "copy.db-wal")] {
        let mut source = File::open(source).map_err(copy_error)?;
        let mut copy = File::create(folder.path().join(name)).map_err(copy_error)?;
        std::io::copy(&mut source, &mut copy).map_err(copy_error)?;
    }
    Ok((Location::Sqlite(folder.path().join("copy.db")), Some(folder)))
}

fn copy_error(error: std::io::Error) -> Error {
    Error::Unusable(format!("it must be read through a copy in the temporary folder: {error}"))
}
