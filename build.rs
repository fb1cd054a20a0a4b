//! Generates the gRPC code, and the version that jobs record.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use sha2::{Digest, Sha256};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rustc-env=SOLVER_VERSION={}", solver_version()?);
    generate_grpc()
}

/// The release and a digest of the solver's source, which tells apart builds between releases.
fn solver_version() -> io::Result<String> {
    let mut digest = Sha256::new();
    for folder in ["demand", "model", "probability", "simulation", "solver", "timeline"] {
        for file in watched_files(&Path::new("src").join(folder), "rs")? {
            digest.update(fs::read_to_string(file)?.replace('\r', ""));
        }
    }
    Ok(format!("{}+{}", env!("CARGO_PKG_VERSION"), hex::encode(&digest.finalize()[..4])))
}

fn watched_files(folder: &Path, extension: &str) -> io::Result<Vec<PathBuf>> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(watched_files(&path, extension)?);
        } else if path.extension().is_some_and(|own| own == extension) {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

/// protox compiles the protos, so that building needs no protoc.
fn generate_grpc() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let files = watched_files(Path::new("proto"), "proto")?;
    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_source_info(true).include_imports(true).open_files(files)?;
    fs::write(out.join("descriptors.bin"), compiler.encode_file_descriptor_set())?;

    let mut messages = tonic_prost_build::Config::new();
    messages.enable_type_names();
    tonic_prost_build::configure()
        .build_server(false)
        .build_transport(false)
        .btree_map(".")
        // Rarely set, and a plan holds up to millions of these rows.
        .boxed(".rotable.v1.PointPlan.intervals")
        .boxed(".rotable.v1.PointPlan.backtest")
        .boxed(".rotable.v1.ResultSummary.backtest")
        .boxed(".rotable.v1.ResultSummary.timeline")
        .boxed(".rotable.v1.StockPoint.history")
        .boxed(".rotable.v1.JobEvent.kind.accepted")
        .boxed(".rotable.v1.JobEvent.kind.finished")
        .boxed(".rotable.v1.ExportChainResponse.kind.record")
        .skip_debug([".rotable.v1.CreateKeyResponse", ".rotable.v1.CreateWebhookResponse"])
        .compile_fds_with_config(compiler.file_descriptor_set(), messages)?;

    // Servers are generated apart, as only they decode through the size-checking codec.
    fs::create_dir_all(out.join("server"))?;
    tonic_prost_build::configure()
        .build_client(false)
        .out_dir(out.join("server"))
        .extern_path(".rotable.v1", "crate::api::v1")
        .codec_path("crate::server::codec::BoundedCodec")
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
