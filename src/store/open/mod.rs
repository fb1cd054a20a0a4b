//! Connects to a database, and brings its schema up to date.

mod read_only;

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection};

use super::database::postgres::{self, Address};
use super::database::{Database, Disk};
use super::sql::Row;
use super::{Error, Result};

static SQLITE_SCHEMA: Migrator = sqlx::migrate!("migrations/sqlite");
pub(super) static POSTGRES_SCHEMA: Migrator = sqlx::migrate!("migrations/postgres");

pub(super) const APPLIED_MIGRATIONS: &str =
    "SELECT version, checksum FROM _sqlx_migrations ORDER BY version";
/// How long to wait for another process that is writing to the same SQLite file.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);
pub(super) const STATEMENTS_CACHED: usize = 400;
const READERS: u32 = 4;

/// A SQLite file or a PostgreSQL server. It displays without its password.
#[derive(Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    /// Made by [`Self::for_reading`].
    ReadOnlySqlite(Box<SqliteConnectOptions>),
    Postgres(Box<Address>),
}

impl Location {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let unusable = |cause: &str| Err(Error::Unusable(cause.to_owned()));
        match text.split_once("://") {
            Some(("postgres" | "postgresql", _)) => {
                Ok(Self::Postgres(Box::new(Address::parse(text)?)))
            }
            Some(_) => unusable("a database is a file's path or a postgres:// URL"),
            None if text.is_empty() || text == ":memory:" || text.starts_with("file:") => {
                unusable("a SQLite database needs the path of a file")
            }
            None => Ok(Self::Sqlite(text.into())),
        }
    }

    pub(super) async fn open(&self) -> Result<Database> {
        match self {
            Self::Sqlite(path) => {
                // Changing to WAL does not wait for a simultaneous first start, so we do.
                let deadline = Instant::now() + BUSY_TIMEOUT;
                loop {
                    match open_sqlite(path).await {
                        Err(Error::Unavailable(_)) if Instant::now() < deadline => {
                            let pause = Duration::from_millis(rand::random_range(5..50));
                            tokio::time::sleep(pause).await;
                        }
                        opened => return opened,
                    }
                }
            }
            Self::ReadOnlySqlite(file) => {
                let readers =
                    pool(READERS).connect_lazy_with((**file).clone().pragma("query_only", "on"));
                Ok(Database::Sqlite { writer: readers.clone(), readers, disk: Disk::default() })
            }
            Self::Postgres(address) => Ok(Database::Postgres(postgres::open(address).await?)),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::ReadOnlySqlite(file) => file.get_filename().display().fmt(f),
            Self::Postgres(address) => address.fmt(f),
        }
    }
}

pub(super) fn sqlite_file(path: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new()
        .filename(path)
        .busy_timeout(BUSY_TIMEOUT)
        .disable_statement_logging()
}

/// The file's write-ahead log, if it has one.
fn log_of(path: &Path) -> Option<PathBuf> {
    let mut log = path.canonicalize().ok()?;
    log.as_mut_os_string().push("-wal");
    log.exists().then_some(log)
}

fn pool(size: u32) -> SqlitePoolOptions {
    let pool = SqlitePoolOptions::new().max_connections(size).test_before_acquire(false);
    pool.acquire_timeout(BUSY_TIMEOUT).idle_timeout(None).max_lifetime(None)
}

async fn open_sqlite(path: &Path) -> Result<Database> {
    if let Some(folder) = path.parent().filter(|it| *it != Path::new("") && !it.is_dir()) {
        return Err(Error::Unusable(format!("there is no folder {}", folder.display())));
    }
    let file = sqlite_file(path);
    // A connection that may write would, on closing, fold in the log that a crash has left.
    let has_log = log_of(path).is_some();
    let inspecting = file.clone().read_only(has_log).create_if_missing(!has_log);
    let up_to_date = inspect_sqlite(inspecting).await?;

    let writing = (file.clone().journal_mode(SqliteJournalMode::Wal))
        .synchronous(SqliteSynchronous::Full)
        .pragma("fullfsync", "on")
        // Busy pages are then copied from the log to the file less often.
        .pragma("wal_autocheckpoint", "4000")
        .pragma("journal_size_limit", "67108864")
        // Statement journals would otherwise go through temporary files.
        .pragma("temp_store", "memory")
        .statement_cache_capacity(STATEMENTS_CACHED);
    if !up_to_date {
        // SQLite changes a table's keys by making it anew, which its foreign keys would forbid.
        let mut connection = writing.clone().foreign_keys(false).connect().await?;
        // sqlx takes no lock of its own on SQLite.
        let mut tx = connection.begin_with("BEGIN IMMEDIATE").await?;
        SQLITE_SCHEMA.run(&mut *tx).await?;
        tx.commit().await?;
        connection.close().await?;
    }
    let writer = pool(1).connect_with(writing).await?;
    let readers = pool(READERS).connect_lazy_with(file.pragma("query_only", "on"));
    Ok(Database::Sqlite { writer, readers, disk: Disk::default() })
}

/// Whether the schema is up to date. It writes nothing, so a file that is refused stays untouched.
async fn inspect_sqlite(file: SqliteConnectOptions) -> Result<bool> {
    let mut connection = file.connect().await?;
    let verdict = async {
        let tables = "SELECT name FROM sqlite_schema WHERE type = 'table'";
        let tables: Vec<String> = sqlx::query_scalar(tables).fetch_all(&mut connection).await?;
        if tables.iter().any(|name| name == "_sqlx_migrations") {
            let applied = sqlx::query_as(APPLIED_MIGRATIONS).fetch_all(&mut connection).await?;
            compare_schema(&applied, &SQLITE_SCHEMA)
        } else if tables.is_empty() {
            Ok(false)
        } else {
            Err(foreign_database())
        }
    };
    let verdict = verdict.await;
    connection.close().await?;
    verdict
}

/// Whether every migration is applied. Refuses a schema that this release does not know.
pub(super) fn compare_schema(applied: &[(i64, Vec<u8>)], schema: &Migrator) -> Result<bool> {
    for (version, checksum) in applied {
        match schema.iter().find(|known| known.version == *version) {
            Some(known) if *known.checksum == **checksum => {}
            Some(_) => return Err(foreign_database()),
            None => return Err(newer_schema(*version)),
        }
    }
    Ok(applied.len() == schema.iter().count())
}

/// A column for [`require_own_schema`].
pub(super) const SCHEMA_VERSION: &str =
    "(SELECT max(version) FROM _sqlx_migrations) AS schema_version";

/// A newer release may migrate the database under a running server. That server must then take no
/// more work, since it would drop the fields that it does not know.
pub(super) fn require_own_schema(rows: &[Row]) -> Result<()> {
    match rows.first().map(|row| row.get::<i64>("schema_version")).transpose()? {
        Some(version) if !SQLITE_SCHEMA.version_exists(version) => Err(newer_schema(version)),
        _ => Ok(()),
    }
}

fn newer_schema(version: i64) -> Error {
    Error::Unusable(format!(
        "a newer release of rotable wrote it (schema {version}), so this one, {}, has left it \
         untouched; upgrade rotable",
        env!("CARGO_PKG_VERSION")
    ))
}

fn foreign_database() -> Error {
    Error::Unusable("it holds tables that are not rotable's, and was left untouched".to_owned())
}

impl From<MigrateError> for Error {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
            other => Self::Unusable(other.to_string()),
        }
    }
}

#[test]
fn both_databases_number_their_migrations_alike() {
    let versions = |schema: &Migrator| schema.iter().map(|it| it.version).collect::<Vec<_>>();
    assert_eq!(versions(&SQLITE_SCHEMA), versions(&POSTGRES_SCHEMA));
}
