//! Generates the gRPC code with protox, so that building needs no protoc.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    println!("cargo::rerun-if-changed=migrations");
    let out = PathBuf::from(env::var("OUT_DIR")?);

    let mut files = fs::read_dir("proto/rotable/v1")?
        .map(|entry| entry.map(|entry| entry.path()))
        .collect::<Result<Vec<_>, _>>()?;
    files.sort();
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
        .boxed(".rotable.v1.JobEvent.kind.accepted")
        .boxed(".rotable.v1.JobEvent.kind.finished")
        .boxed(".rotable.v1.ExportChainResponse.kind.record")
        .skip_debug([".rotable.v1.CreateKeyResponse"])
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
