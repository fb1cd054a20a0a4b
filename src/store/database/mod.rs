//! Runs statements and transactions on either database.

mod disk;
pub(super) mod postgres;

use std::time::Duration;

use sqlx::{Sqlite, SqlitePool};

pub(super) use disk::Disk;

use super::sql::{Row, Sql, Value};
use super::{Error, Result};
use postgres::{Pool, Session};

/// Keeps statements few in kind, so that prepared ones are reused.
pub(super) const ROWS_PER_STATEMENT: usize = 64;

#[derive(Clone)]
pub(super) enum Database {
    /// `writer` has one connection, so writers wait in line instead of failing on the file's lock.
    Sqlite {
        writer: SqlitePool,
        readers: SqlitePool,
        disk: Disk,
    },
    Postgres(Pool),
}

impl Database {
    pub(super) async fn fetch(&self, sql: Sql) -> Result<Vec<Row>> {
        match self {
            Self::Sqlite { .. } => self.fetch_patiently(sql).await,
            Self::Postgres(_) => in_time(self.fetch_patiently(sql)).await,
        }
    }

    /// For a statement that reads the whole history.
    pub(super) async fn fetch_patiently(&self, sql: Sql) -> Result<Vec<Row>> {
        Ok(match self {
            Self::Sqlite { readers, .. } => {
                sql.for_sqlite().map(Row::Sqlite).fetch_all(readers).await?
            }
            Self::Postgres(pool) => pool.session().await?.fetch(sql).await?,
        })
    }

    pub(super) async fn fetch_first(&self, sql: Sql) -> Result<Option<Row>> {
        Ok(self.fetch(sql).await?.into_iter().next())
    }

    /// Every write goes through a transaction: in autocommit, a failed commit can pass unseen.
    pub(super) async fn begin(&self) -> Result<Transaction> {
        let open = match self {
            Self::Sqlite { writer, .. } => {
                Open::Sqlite(writer.begin_with("BEGIN IMMEDIATE").await?)
            }
            Self::Postgres(pool) => {
                Open::Postgres(in_time(async { pool.session().await?.begin().await }).await?)
            }
        };
        Ok(Transaction { open, disk: self.disk().clone() })
    }

    fn disk(&self) -> &Disk {
        match self {
            Self::Sqlite { disk, .. } => disk,
            Self::Postgres(pool) => pool.disk(),
        }
    }

    pub(super) async fn close(&self) {
        match self {
            Self::Sqlite { writer, readers, .. } => {
                // The last connection to close folds the log into the file, so it must be able to write.
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// To stay free of deadlocks, a transaction locks a workspace, systems, jobs and then the audit head,
/// and rows of one table in the order of their keys.
pub(super) struct Transaction {
    open: Open,
    disk: Disk,
}

enum Open {
    Sqlite(sqlx::Transaction<'static, Sqlite>),
    Postgres(Session),
}

impl Transaction {
    pub(super) async fn fetch(&mut self, sql: Sql) -> Result<Vec<Row>> {
        self.disk.observe(match &mut self.open {
            Open::Sqlite(tx) => {
                sql.for_sqlite().map(Row::Sqlite).fetch_all(&mut **tx).await.map_err(Error::from)
            }
            Open::Postgres(session) => in_time(session.fetch(sql)).await,
        })
    }

    pub(super) async fn execute(&mut self, sql: Sql) -> Result<()> {
        self.fetch(sql).await.map(drop)
    }

    /// Runs `head VALUES (…), (…) tail` over all of `rows`, in as few statements as fit.
    pub(super) async fn execute_rows(
        &mut self,
        head: &'static str,
        rows: Vec<impl IntoIterator<Item = Value>>,
        tail: Sql,
    ) -> Result<()> {
        let mut rows = rows.into_iter();
        while rows.len() > 0 {
            let sql = Sql::new(head).rows(rows.by_ref().take(ROWS_PER_STATEMENT));
            self.execute(sql.then_all(tail.clone())).await?;
        }
        Ok(())
    }

    pub(super) async fn insert(
        &mut self,
        into: &'static str,
        rows: Vec<impl IntoIterator<Item = Value>>,
    ) -> Result<()> {
        self.execute_rows(into, rows, Sql::default()).await
    }

    pub(super) async fn commit(self) -> Result<()> {
        self.disk.observe(match self.open {
            Open::Sqlite(tx) => tx.commit().await.map_err(Error::from),
            Open::Postgres(session) => in_time(session.commit()).await,
        })
    }
}

/// A server that vanishes, as in a failover, closes no connection, and would be awaited for ever.
async fn in_time<T>(answer: impl Future<Output = Result<T>>) -> Result<T> {
    const SECONDS: u64 = 20;
    match tokio::time::timeout(Duration::from_secs(SECONDS), answer).await {
        Ok(answer) => answer,
        Err(_) => Err(Error::Unavailable(format!("no answer within {SECONDS} s"))),
    }
}
