//! Runs statements and transactions on either database.

use std::time::Duration;

use sqlx::{PgPool, Postgres, Sqlite, SqlitePool};

use super::sql::{Row, Sql, Value};
use super::{Error, Result};

/// Keeps statements few in kind, so that prepared ones are reused.
pub(super) const ROWS_PER_STATEMENT: usize = 64;

#[derive(Clone)]
pub(super) enum Database {
    /// `writer` has one connection, so writers wait in line instead of failing on the file's lock.
    Sqlite {
        writer: SqlitePool,
        readers: SqlitePool,
    },
    Postgres(PgPool),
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
            Self::Postgres(pool) => sql.for_postgres().map(Row::Postgres).fetch_all(pool).await?,
        })
    }

    pub(super) async fn fetch_first(&self, sql: Sql) -> Result<Option<Row>> {
        Ok(self.fetch(sql).await?.into_iter().next())
    }

    /// Every write goes through a transaction: in autocommit, a failed commit can pass unseen.
    pub(super) async fn begin(&self) -> Result<Transaction> {
        Ok(match self {
            Self::Sqlite { writer, .. } => {
                Transaction::Sqlite(writer.begin_with("BEGIN IMMEDIATE").await?)
            }
            Self::Postgres(pool) => Transaction::Postgres(in_time(pool.begin()).await?),
        })
    }

    pub(super) async fn close(&self) {
        match self {
            Self::Sqlite { writer, readers } => {
                // The last connection to close folds the log into the file, so it must be able to write.
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// To stay free of deadlocks, a transaction locks systems, then jobs, then the audit head, and
/// rows of one table in the order of their keys.
pub(super) enum Transaction {
    Sqlite(sqlx::Transaction<'static, Sqlite>),
    Postgres(sqlx::Transaction<'static, Postgres>),
}

impl Transaction {
    pub(super) async fn fetch(&mut self, sql: Sql) -> Result<Vec<Row>> {
        Ok(match self {
            Self::Sqlite(tx) => sql.for_sqlite().map(Row::Sqlite).fetch_all(&mut **tx).await?,
            Self::Postgres(tx) => {
                in_time(sql.for_postgres().map(Row::Postgres).fetch_all(&mut **tx)).await?
            }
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
        match self {
            Self::Sqlite(tx) => Ok(tx.commit().await?),
            Self::Postgres(tx) => in_time(tx.commit()).await,
        }
    }
}

/// A server that vanishes, as in a failover, closes no connection, and would be awaited for ever.
async fn in_time<T>(answer: impl Future<Output = Result<T, impl Into<Error>>>) -> Result<T> {
    const SECONDS: u64 = 20;
    match tokio::time::timeout(Duration::from_secs(SECONDS), answer).await {
        Ok(answer) => answer.map_err(Into::into),
        Err(_) => Err(Error::Unavailable(format!("no answer within {SECONDS} s"))),
    }
}
