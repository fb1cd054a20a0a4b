//! Connects to a database, and brings its schema up to date.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, Executor};

use super::database::Database;
use super::sql::Row;
use super::{Error, Result};

static SQLITE_SCHEMA: Migrator = sqlx::migrate!("migrations/sqlite");
static POSTGRES_SCHEMA: Migrator = sqlx::migrate!("migrations/postgres");

const APPLIED_MIGRATIONS: &str = "SELECT version, checksum FROM _sqlx_migrations ORDER BY version";
/// How long to wait for another process that is writing to the same SQLite file.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);
const STATEMENTS_CACHED: usize = 400;

const URL_PARAMETERS: [&str; 12] = [
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
];

/// A replica that stalls inside a transaction must not hold its locks for long, an acknowledged
/// write must be on disk, and a plan made while a table was small must still use its index later.
const POSTGRES_SESSION: &str = "
    SET idle_in_transaction_session_timeout = '5s';
    SET default_transaction_isolation = 'read committed';
    SET enable_seqscan = off;
    SET jit = off;
    SET client_min_messages = warning;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'";

/// A SQLite file or a PostgreSQL server. It displays without its password.
#[derive(Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl Location {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let unusable = |cause: &str| Err(Error::Unusable(cause.to_owned()));
        match text.split_once("://") {
            Some(("postgres" | "postgresql", rest)) if has_unknown_parameter(rest) => {
                let known = URL_PARAMETERS.join(", ");
                unusable(&format!("the database URL has a parameter other than {known}"))
            }
            Some(("postgres" | "postgresql", _)) => match text.parse() {
                Ok(options) => Ok(Self::Postgres(Box::new(options))),
                // The parser's own message may quote the password.
                Err(_) => unusable(
                    "the database URL is not of the form postgres://USER:PASSWORD@HOST:PORT/NAME",
                ),
            },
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
            Self::Postgres(options) => open_postgres((**options).clone()).await,
        }
    }
}

/// sqlx would pass over it, and a misspelt `sslmode` would then turn off TLS in silence.
fn has_unknown_parameter(url: &str) -> bool {
    let query = url.split_once('?').map_or("", |(_, query)| query);
    form_urlencoded::parse(query.as_bytes()).any(|(name, _)| !URL_PARAMETERS.contains(&&*name))
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(url) => {
                let (user, name) = (url.get_username(), url.get_database().unwrap_or_default());
                write!(f, "postgres://{user}@{}:{}/{name}", url.get_host(), url.get_port())
            }
        }
    }
}

pub(super) fn sqlite_file(path: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new()
        .filename(path)
        .busy_timeout(BUSY_TIMEOUT)
        .disable_statement_logging()
}

async fn open_sqlite(path: &Path) -> Result<Database> {
    if let Some(folder) = path.parent().filter(|it| *it != Path::new("") && !it.is_dir()) {
        return Err(Error::Unusable(format!("there is no folder {}", folder.display())));
    }
    let file = sqlite_file(path);
    // A connection that may write would, on closing, fold in the log that a crash has left.
    let has_log = path.canonicalize().is_ok_and(|mut log| {
        log.as_mut_os_string().push("-wal");
        log.exists()
    });
    let inspecting = file.clone().read_only(has_log).create_if_missing(!has_log);
    let up_to_date = inspect_sqlite(inspecting).await?;

    let pool = |size| {
        let pool = SqlitePoolOptions::new().max_connections(size).test_before_acquire(false);
        pool.acquire_timeout(BUSY_TIMEOUT).idle_timeout(None).max_lifetime(None)
    };
    let writing = (file.clone().journal_mode(SqliteJournalMode::Wal))
        .synchronous(SqliteSynchronous::Full)
        .pragma("fullfsync", "on")
        // Busy pages are then copied from the log to the file less often.
        .pragma("wal_autocheckpoint", "4000")
        .pragma("journal_size_limit", "67108864")
        // Statement journals would otherwise go through temporary files.
        .pragma("temp_store", "memory")
        .statement_cache_capacity(STATEMENTS_CACHED);
    let writer = pool(1).connect_with(writing).await?;
    if !up_to_date {
        // sqlx takes no lock of its own on SQLite.
        let mut tx = writer.begin_with("BEGIN IMMEDIATE").await?;
        SQLITE_SCHEMA.run(&mut *tx).await?;
        tx.commit().await?;
    }
    let readers = pool(4).connect_lazy_with(file.pragma("query_only", "on"));
    Ok(Database::Sqlite { writer, readers })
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

async fn open_postgres(options: PgConnectOptions) -> Result<Database> {
    let options = options.disable_statement_logging().statement_cache_capacity(STATEMENTS_CACHED);
    // A pool would hide why it cannot connect behind a time-out.
    let mut connection = tokio::time::timeout(Duration::from_secs(15), options.connect())
        .await
        .map_err(|_| Error::Unavailable("no answer within 15 s".to_owned()))??;
    let known = "SELECT to_regclass('_sqlx_migrations') IS NOT NULL";
    let applied = match sqlx::query_scalar(known).fetch_one(&mut connection).await? {
        true => sqlx::query_as(APPLIED_MIGRATIONS).fetch_all(&mut connection).await?,
        false => Vec::new(),
    };
    if !compare_schema(&applied, &POSTGRES_SCHEMA)? {
        POSTGRES_SCHEMA.run(&mut connection).await?;
    }
    connection.close().await?;

    let pool = PgPoolOptions::new()
        .max_connections(12)
        .acquire_timeout(Duration::from_secs(5))
        // The pool's own test would wait for a silent server for ever, and keep its place meanwhile.
        .after_release(|connection, _| {
            Box::pin(async move {
                let answer = tokio::time::timeout(Duration::from_secs(2), connection.ping()).await;
                answer.map_err(|_| sqlx::Error::PoolTimedOut)?.map(|()| true)
            })
        })
        .after_connect(|connection, _| {
            Box::pin(async move { connection.execute(POSTGRES_SESSION).await.map(drop) })
        });
    Ok(Database::Postgres(pool.connect_lazy_with(options)))
}

/// Whether every migration is applied. Refuses a schema that this release does not know.
fn compare_schema(applied: &[(i64, Vec<u8>)], schema: &Migrator) -> Result<bool> {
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
