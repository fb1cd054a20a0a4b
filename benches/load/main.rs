//! Loads the real binary on loopback, and compares it with floors measured in the same run.
//!
//! `cargo bench --bench load -- [sqlite] [fleet] [history] [postgres]`; the first two by default.

#[allow(dead_code, reason = "shared with the tests that also stop and restart a cluster")]
#[path = "../../tests/replicas/cluster.rs"]
mod cluster;
mod fleet;
mod floors;
mod history;
mod jobs;
mod server;
#[allow(dead_code, reason = "shared with the solver's tests")]
#[path = "../../tests/solver/tables.rs"]
mod tables;
mod throughput;
mod timings;

#[allow(dead_code, clippy::large_enum_variant, reason = "generated")]
mod v1 {
    tonic::include_proto!("rotable.v1");
}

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
            "history" => history::run(folder.path()).await,
            _ => panic!("the parts are sqlite, fleet, history and postgres"),
        }
    }
}
