//! Runs the real binary and calls it, for the test suites and the load benchmark.

#![allow(dead_code, unused_imports, reason = "each suite uses its own part")]

mod calls;
#[path = "../../src/api/client.rs"]
mod client;
#[cfg(unix)]
mod cluster;
mod folder;
mod load;
mod process;
mod replays;
pub mod requests;
mod server;
mod takeover;
mod waiting;

#[allow(clippy::large_enum_variant, reason = "generated")]
pub mod v1 {
    tonic::include_proto!("rotable.v1");
}

pub use calls::{assert_refused, next, outcomes, reason, rest};
pub(crate) use client::Client;
#[cfg(unix)]
pub use cluster::Cluster;
pub use folder::*;
pub use load::Load;
pub use process::Process;
pub use server::Server;
pub use takeover::assert_sleeper_overwrites_nothing;
pub use waiting::{eventually, in_time};
