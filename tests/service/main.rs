//! `rotable serve` on SQLite, from the outside.
//!
//! `ROTABLE_CRASHES=500 cargo test --test service crashes` is the longer mode of the crash test.

#![cfg(unix)]

mod access;
mod audit;
mod concurrency;
mod connections;
mod crashes;
mod database;
mod fixtures;
mod full_disk;
mod isolation;
mod large;
mod limits;
mod memory;
mod operations;
mod ordering;
mod packaging;
mod paper;
mod patches;
mod read_only;
mod retention;
mod roles;
mod scenarios;
mod stopping;
mod streams;
#[path = "../support/mod.rs"]
mod support;
mod tables;
mod tampering;
mod web;
mod wire;
mod workspaces;

use support::{Client, Folder, Server};

/// A server on a new database.
async fn serve(flags: &str) -> (Folder, Server, Client) {
    let folder = Folder::new();
    let server = Server::start(&folder, flags);
    let client = server.client().await;
    (folder, server, client)
}
