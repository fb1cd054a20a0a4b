//! Connections to PostgreSQL: where they go, whom they trust, and how many there are.

mod address;
mod pool;
#[cfg(unix)]
mod trust;
#[cfg(unix)]
mod tunnel;

use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, Connection, PgConnection};

pub(crate) use address::Address;
pub(in crate::store) use pool::{Pool, Session};

use crate::store::open::{APPLIED_MIGRATIONS, POSTGRES_SCHEMA, STATEMENTS_CACHED, compare_schema};
use crate::store::{Error, Result};

/// Connects, and brings the schema up to date.
pub(in crate::store) async fn open(address: &Address) -> Result<Pool> {
    let (options, route) = address.route()?;
    let mut options = options
        .disable_statement_logging()
        .statement_cache_capacity(STATEMENTS_CACHED)
        // No column holds a float, and PgBouncer refuses the parameter.
        .extra_float_digits(None);
    // A pool would hide why it cannot connect behind a time-out.
    let mut connection = match connect(&options).await {
        Err(Error::Unusable(_)) if matches!(options.get_ssl_mode(), PgSslMode::Allow) => {
            options = options.ssl_mode(PgSslMode::Prefer);
            connect(&options).await?
        }
        connected => connected?,
    };
    let migrated = migrate(&mut connection).await;
    connection.close().await?;
    migrated.map(|()| Pool::new(options, route))
}

async fn connect(options: &PgConnectOptions) -> Result<PgConnection> {
    let connecting = tokio::time::timeout(Duration::from_secs(15), options.connect());
    Ok(connecting.await.map_err(|_| Error::Unavailable("no answer within 15 s".to_owned()))??)
}

async fn migrate(connection: &mut PgConnection) -> Result<()> {
    let facts = "SELECT to_regclass('_sqlx_migrations') IS NOT NULL, getdatabaseencoding()::text";
    let (is_ours, encoding): (bool, String) =
        sqlx::query_as(facts).fetch_one(&mut *connection).await?;
    if encoding != "UTF8" {
        let fault = format!(
            "its encoding is {encoding}, and names need UTF8; make a database with \
             `createdb --encoding=UTF8 --template=template0`"
        );
        if !is_ours {
            return Err(Error::Unusable(fault));
        }
        // What an earlier release stored there must still open.
        tracing::warn!("the database: {fault}, and move the history there with pg_dump");
    }
    let applied = match is_ours {
        true => sqlx::query_as(APPLIED_MIGRATIONS).fetch_all(&mut *connection).await?,
        false => Vec::new(),
    };
    if !compare_schema(&applied, &POSTGRES_SCHEMA)? {
        POSTGRES_SCHEMA.run(connection).await?;
    }
    Ok(())
}
