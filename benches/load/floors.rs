//! What no service could beat here: an empty call, and a durable commit of one row.

use std::path::Path;

use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, Executor, PgConnection};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use crate::support::Server;
use crate::timings::Timings;

const SAMPLES: usize = 3000;

/// A health check, which the server answers from memory.
pub async fn empty_call(server: &Server) -> Timings {
    let mut client = HealthClient::new(server.connect().await);
    Timings::of(SAMPLES, async |_| drop(client.check(HealthCheckRequest::default()).await.unwrap()))
        .await
}

pub async fn sqlite_commit(folder: &Path) -> Timings {
    let file =
        SqliteConnectOptions::new().filename(folder.join("floor.db")).create_if_missing(true);
    let file = file.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
    commits(&mut file.connect().await.unwrap()).await
}

pub async fn postgres_commit(url: &str) -> Timings {
    commits(&mut PgConnection::connect(url).await.unwrap()).await
}

async fn commits<C>(connection: &mut C) -> Timings
where
    for<'c> &'c mut C: Executor<'c>,
{
    connection.execute("CREATE TABLE floor (value INTEGER)").await.unwrap();
    let insert = "INSERT INTO floor VALUES (1)";
    Timings::of(SAMPLES, async |_| drop(connection.execute(insert).await.unwrap())).await
}
