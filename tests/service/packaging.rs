//! What the Dockerfile's build is given.

use std::path::Path;
use std::process::Command;

#[test]
fn the_files_that_docker_copies_are_a_whole_package() {
    let (root, context) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let rules = std::fs::read_to_string(root.join(".dockerignore")).unwrap();
    for kept in rules.lines().filter_map(|rule| rule.strip_prefix("!/")) {
        let copy = context.path().join(kept);
        std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(root.join(kept), copy).unwrap();
    }
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]).current_dir(&context);
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
