//! Plain SQL on a server's file.

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, SqliteConnection};

use crate::support::Folder;

/// Without foreign keys, as in the `sqlite3` shell.
pub async fn open(folder: &Folder) -> SqliteConnection {
    let file = SqliteConnectOptions::new().filename(folder.path("rotable.db"));
    let file = file.foreign_keys(false).busy_timeout(std::time::Duration::from_secs(60));
    file.connect().await.unwrap()
}

/// Runs statements that must change something.
pub async fn alter(folder: &Folder, statements: &str) {
    let mut database = open(folder).await;
    let done = sqlx::raw_sql(AssertSqlSafe(statements)).execute(&mut database).await.unwrap();
    assert!(done.rows_affected() > 0, "{statements}");
    database.close().await.unwrap();
}
