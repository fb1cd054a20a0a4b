//! An auditor's commands, on files that must stay as they are.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};

use crate::serve;
use crate::support::{Folder, Run, assert_has, command_in, requests};

const NOBODY: u32 = 65534;

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    files.map(|file| (file.clone(), fs::read(file).unwrap())).collect()
}

fn set_modes(folder: &Path, of_folder: u32, of_files: u32) {
    for file in contents(folder).into_keys() {
        fs::set_permissions(file, PermissionsExt::from_mode(of_files)).unwrap();
    }
    fs::set_permissions(folder, PermissionsExt::from_mode(of_folder)).unwrap();
}

/// Reads `rotable.db` in every way, as a user whom permissions bind, and finds nothing changed.
fn assert_audits(folder: &Folder, writable: bool, records: &str) {
    let place = folder.as_ref();
    let modes = if writable { (0o777, 0o666) } else { (0o555, 0o444) };
    set_modes(place, modes.0, modes.1);
    // Another user may not be able to reach the binary where it was built.
    let programs = Folder::new();
    set_modes(programs.as_ref(), 0o755, 0o644);
    let (built, binary) = (env!("CARGO_BIN_EXE_rotable"), programs.path("rotable"));
    fs::hard_link(built, &binary).or_else(|_| fs::copy(built, &binary).map(drop)).unwrap();
    let run = |arguments: &str| {
        let mut command = command_in(place, binary.to_str().unwrap());
        if place.metadata().unwrap().uid() == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        Run::of(command.args(arguments.split(' '))).exits(0).stdout
    };

    let before = contents(place);
    assert_has(&run("audit verify"), records);
    let listed: serde_json::Value =
        serde_json::from_str(&run("jobs list --state succeeded --format json")).unwrap();
    let id = listed["jobs"][0]["id"].as_str().unwrap();
    for arguments in ["audit export", "systems list", "jobs history --site Depot"] {
        run(arguments);
    }
    run(&format!("jobs show {id}"));
    run(&format!("jobs compare {id} {id}"));
    assert!(contents(place) == before, "the files have changed");
    set_modes(place, 0o755, 0o644);
}

#[test]
fn a_database_and_its_backup_are_audited_untouched() {
    let (folder, backup) = (Folder::new(), Folder::new());
    folder.text("solve paper.csv");
    folder.text(&format!("db backup {}", backup.path("rotable.db").display()));
    for writable in [true, false] {
        assert_audits(&folder, writable, "1 record");
        assert_audits(&backup, writable, "1 record");
    }
}

#[test]
fn an_older_releases_database_is_audited_without_a_migration() {
    let release = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/databases/0.1.0");
    let export = fs::read_to_string(release.join("export.jsonl")).unwrap();
    let records = format!("{} records", export.matches(r#""record":"#).count());
    let folder = Folder::new();
    folder.write("rotable.db", fs::read(release.join("rotable.db")).unwrap());
    for writable in [true, false] {
        assert_audits(&folder, writable, &records);
    }
}

#[tokio::test]
async fn a_read_only_copy_is_audited_with_the_log_that_a_crash_left() {
    let (folder, server, client) = serve("").await;
    client.run(requests::paper()).await;
    drop(server);
    fs::remove_file(folder.path("rotable.db-shm")).unwrap();
    assert_audits(&folder, false, "1 record");
}

#[test]
fn a_backup_is_as_private_as_its_database() {
    let folder = Folder::new();
    folder.text("solve paper.csv");
    fs::set_permissions(folder.path("rotable.db"), PermissionsExt::from_mode(0o600)).unwrap();
    folder.text("db backup monday.db");
    assert_eq!(folder.path("monday.db").metadata().unwrap().mode() & 0o777, 0o600);
}
