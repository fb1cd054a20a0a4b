//! Copies a whole SQLite database while it is in use: to a file, or into PostgreSQL.

use std::fs::File;
use std::io;
use std::path::Path;

use futures_util::TryStreamExt;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgConnection, SqliteConnection};

use super::database::Database;
use super::open::sqlite_file;
use super::sql::{Row, Value, bind_all};
use super::{Error, Location, Result, Store};

/// Each comes after those that it refers to, with the order that it is copied in.
const TABLES: &[(&str, &str)] = &[
    ("workspaces", "name"),
    ("directory", "version"),
    ("systems", "workspace, name"),
    ("revisions", "workspace, system_name, number"),
    ("input_chunks", "rowid"),
    ("name_sets", "workspace, name_hash, name_set"),
    // A replay was inserted after its original, whatever their servers' clocks said.
    ("jobs", "rowid"),
    ("job_labels", "job_id, name"),
    ("result_chunks", "rowid"),
    ("audit_records", "rowid"),
    ("audit_head", "workspace"),
    ("api_keys", "workspace, name"),
    ("webhooks", "id"),
    ("webhook_deliveries", "webhook_id, sequence"),
];

impl Location {
    /// Writes a snapshot to a new file, which appears only once it is whole and on disk. It
    /// migrates nothing, so that a backup made before an upgrade is a way back.
    pub(crate) async fn back_up(&self, target: &Path) -> Result<()> {
        let Self::Sqlite(source) = self else {
            return Err(Error::Unusable("back up a PostgreSQL database with pg_dump".to_owned()));
        };
        let file = sqlite_file(source);
        let file_error = |error: io::Error| {
            Error::Unusable(format!("cannot write {}: {error}", target.display()))
        };
        if target.exists() {
            return Err(file_error(io::Error::other("it exists, and a backup replaces nothing")));
        }
        let partial = target.with_added_extension(format!("partial-{}", std::process::id()));
        let written = async {
            create_like(source, &partial).map_err(file_error)?;
            snapshot(&file, &partial).await?;
            publish(&partial, target).map_err(file_error)
        };
        written.await.inspect_err(|_| drop(std::fs::remove_file(&partial)))
    }
}

impl Store {
    /// Copies one snapshot into an empty PostgreSQL database, in one transaction.
    pub(crate) async fn copy_into(&self, target: &Store) -> Result<()> {
        let (Database::Sqlite { readers, .. }, Database::Postgres(pool)) =
            (&self.database, &target.database)
        else {
            return Err(Error::Unusable("a copy goes from SQLite to PostgreSQL".to_owned()));
        };
        let mut connection = pool.connect().await?;
        let (mut source, mut target) = (readers.begin().await?, connection.begin().await?);
        let prepare = "SET LOCAL idle_in_transaction_session_timeout = 0;
            LOCK TABLE directory, systems, audit_head IN EXCLUSIVE MODE";
        sqlx::raw_sql(prepare).execute(&mut *target).await?;
        let in_use = "SELECT EXISTS (SELECT FROM systems)
            OR EXISTS (SELECT FROM directory WHERE version > 1)";
        if sqlx::query_scalar(in_use).fetch_one(&mut *target).await? {
            let cause = "the target already holds systems, keys or workspaces";
            return Err(Error::Unusable(cause.to_owned()));
        }
        let clear = "DELETE FROM audit_head; DELETE FROM workspaces; DELETE FROM directory";
        sqlx::raw_sql(clear).execute(&mut *target).await?;
        for (table, order) in TABLES {
            copy_table(&mut source, &mut target, table, order).await?;
        }
        // A server that is running on the target already must read the keys afresh.
        sqlx::raw_sql("UPDATE directory SET version = version + 1").execute(&mut *target).await?;
        Ok(target.commit().await?)
    }
}

/// It only reads the source, so writers carry on.
pub(super) async fn snapshot(source: &SqliteConnectOptions, target: &Path) -> Result<()> {
    let mut connection = source.connect().await?;
    sqlx::query("VACUUM INTO ?").bind(target.to_string_lossy()).execute(&mut connection).await?;
    Ok(connection.close().await?)
}

/// An empty file that nobody can read who cannot read `model`, even for a moment.
fn create_like(model: &Path, file: &Path) -> io::Result<()> {
    let mut options = File::options();
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
        options.mode(model.metadata()?.mode() & 0o666 | 0o600);
    }
    options.write(true).create_new(true).open(file).map(drop)
}

fn publish(partial: &Path, target: &Path) -> io::Result<()> {
    File::options().write(true).open(partial)?.sync_all()?;
    std::fs::rename(partial, target)?;
    if cfg!(unix) {
        File::open(std::path::absolute(target)?.parent().unwrap_or(target))?.sync_all()?;
    }
    Ok(())
}

async fn copy_table(
    source: &mut SqliteConnection,
    target: &mut PgConnection,
    table: &str,
    order: &str,
) -> Result<()> {
    const ROWS_AT_ONCE: usize = 200;
    let columns = "SELECT attname::text, atttypid::regtype::text FROM pg_attribute
        WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum";
    let columns: Vec<(String, String)> =
        sqlx::query_as(columns).bind(table).fetch_all(&mut *target).await?;

    let select = sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table} ORDER BY {order}")));
    let mut batches = select.map(Row::Sqlite).fetch(source).try_chunks(ROWS_AT_ONCE);
    while let Some(rows) = batches.try_next().await.map_err(|error| error.1)? {
        let (mut values, mut tuples) = (Vec::new(), Vec::new());
        for row in &rows {
            let mut places = Vec::new();
            for (name, kind) in &columns {
                values.push(match kind.as_str() {
                    "bigint" => Value::Integer(row.maybe(name)?),
                    "bytea" => Value::Bytes(row.maybe(name)?),
                    _ => Value::Text(row.maybe(name)?),
                });
                places.push(format!("${}", values.len()));
            }
            tuples.push(format!("({})", places.join(",")));
        }
        let insert = format!("INSERT INTO {table} VALUES {}", tuples.join(","));
        bind_all(insert, values).execute(&mut *target).await?;
    }
    Ok(())
}
