//! Loads the real binary on loopback, and compares it with floors measured in the same run.
//!
//! `cargo bench --bench load -- [sqlite] [fleet] [fairness] [patch] [history] [postgres]`; the first
//! two by default.

mod batch;
mod fairness;
mod fleet;
mod floors;
mod history;
mod jobs;
mod patch;
#[path = "../../tests/support/mod.rs"]
mod support;
#[allow(dead_code, reason = "shared with the solver's tests")]
#[path = "../../tests/solver/tables.rs"]
mod tables;
mod throughput;
mod timings;
mod usage;

use support::v1;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// One thread makes all the calls, so that the callers take as little as they can from the server.
#[tokio::main(flavor = "current_thread")]
async fn main() {
    let mut parts: Vec<_> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    if parts.is_empty() {
        parts = vec!["sqlite".to_owned(), "fleet".to_owned()];
    }
    for part in parts {
        println!("\n== {part}");
        // Beside the build, since the system's temporary folder may be in memory.
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        match part.as_str() {
            "sqlite" => throughput::on_sqlite(folder.path()).await,
            "postgres" => throughput::on_postgres(folder.path()).await,
            "fleet" => fleet::run(folder.path()).await,
            "fairness" => fairness::run(folder.path()).await,
            "patch" => patch::run(folder.path()),
            "history" => history::run(folder.path()).await,
            _ => panic!("the parts are sqlite, fleet, fairness, patch, history and postgres"),
        }
    }
}
