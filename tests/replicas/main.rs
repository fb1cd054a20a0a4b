//! Several servers on one PostgreSQL database, from the outside.
//!
//! `ROTABLE_TEST_PG_BIN=FOLDER_OF_INITDB cargo test --features postgres-tests --test replicas`

mod connections;
mod database;
mod faults;
mod roles;
#[path = "../support/mod.rs"]
mod support;

use sqlx::{Connection, PgConnection};
use support::{Client, Cluster, Folder, Server};

async fn replica(folder: &Folder, cluster: &Cluster, flags: &str) -> (Server, Client) {
    let server = Server::start(folder, &format!("--db {} --threads 1 {flags}", cluster.url()));
    let client = server.client().await;
    (server, client)
}

async fn connect(cluster: &Cluster) -> PgConnection {
    PgConnection::connect(&cluster.url()).await.unwrap()
}
