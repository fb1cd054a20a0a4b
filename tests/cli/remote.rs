//! Against a real server, and under signals.

use crate::support::{Folder, Process, Run, Server, assert_has, column, rows};

/// A job that runs until it is stopped.
const ENDLESS: &str = "simulate paper.csv --precision 1e-9 --max-replications 100000 --horizon 1e4";

/// The id of the job that the command waits for, once it runs.
fn running_job(command: &mut Process, folder: &Folder) -> String {
    loop {
        assert!(command.is_running(), "the command has ended");
        let listed = folder.run("jobs list --state running --format csv").stdout;
        if let Some(job) = rows(&listed).pop() {
            return job["id"].clone();
        }
    }
}

#[test]
fn keys_let_callers_in_until_they_are_revoked() {
    let folder = Folder::new();
    let admin = folder.text("keys create ops --role admin");
    let server = Server::start(&folder, "");
    let address = server.address();
    let call = |key: &str, arguments: &str| {
        let mut command = folder.command(&format!("{arguments} --server {address}"));
        let run = Run::of(command.env("ROTABLE_KEY", key));
        assert!(key.is_empty() || !run.stderr.contains(key.trim()));
        run
    };
    assert_has(&call("", "jobs list").exits(1).stderr, "ROTABLE_KEY");

    let planner = call(&admin, "keys create backend --role planner").exits(0).stdout;
    let plan = call(&planner, "solve paper.csv --format csv").exits(0).stdout;
    assert_eq!(column(&rows(&plan), "stock"), ["16", "26", "0"]);
    assert_eq!(column(&folder.csv("jobs list"), "caller"), ["backend"]);
    assert_has(&call(&planner, "keys list").exits(1).stderr, "admin");

    call(&admin, "keys revoke backend").exits(0);
    call(&planner, "jobs list").exits(1);
    let keys = folder.csv("keys list");
    assert_eq!(column(&keys, "role"), ["planner", "admin"]);
    assert!(!keys[0]["revoked"].is_empty() && keys[1]["revoked"].is_empty());
}

#[test]
fn a_secret_in_a_file_is_for_its_owner_alone() {
    use std::os::unix::fs::PermissionsExt;
    let folder = Folder::new();
    folder.text("keys create ops --role admin --output ops.key");
    assert_eq!(folder.path("ops.key").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn tls_needs_the_certificate_to_be_trusted() {
    let folder = Folder::new();
    folder.add_certificate();
    let server = Server::start(&folder, "--tls-cert cert.pem --tls-key key.pem");
    let address = server.address();
    let solve = format!("solve paper.csv --server https://{address}");
    assert_eq!(folder.csv(&format!("{solve} --ca-cert cert.pem"))[0]["stock"], "16");
    assert_has(&folder.error(&solve), "cert");
    assert_has(&folder.error(&solve.replace("https", "http")), "https://");
}

#[test]
fn an_authoritys_certificate_on_the_server_is_explained() {
    let folder = Folder::new();
    let key = rcgen::KeyPair::generate().unwrap();
    let mut authority = rcgen::CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    folder.write("cert.pem", authority.self_signed(&key).unwrap().pem());
    folder.write("key.pem", key.serialize_pem());
    let server = Server::start(&folder, "--tls-cert cert.pem --tls-key key.pem");
    let list = format!("jobs list --server https://{} --ca-cert cert.pem", server.address());
    assert_has(&folder.error(&list), "basicConstraints=CA:FALSE");
}

#[test]
fn a_worker_replica_is_named_as_the_cause() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--role worker");
    for command in ["jobs list", "solve paper.csv"] {
        let error = folder.error(&format!("{command} --server {}", server.address()));
        assert_has(&error, "--role worker");
    }
}

#[test]
fn a_job_that_stays_queued_says_so() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--role api");
    let solve = format!("solve paper.csv --server {}", server.address());
    Process::start(&folder, &solve).await_note("waits for a worker");
}

#[test]
fn a_wait_outlasts_a_restart_of_the_server() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--drain-seconds 0");
    let address = server.address();
    let remote = format!("--server http://{address}");
    let mut waiter = Process::start(&folder, &format!("{ENDLESS} {remote} --format json"));
    let id = running_job(&mut waiter, &folder);
    server.signal("TERM");
    waiter.await_note("Lost the server");
    server.await_exit();
    assert_has(&folder.error(&format!("jobs list {remote}")), "cannot reach");

    let _server = Server::start(&folder, &format!("--listen {address}"));
    folder.text(&format!("jobs cancel {id} {remote}"));
    assert_has(&waiter.finish().stdout, "JOB_STATE_CANCELLED");
}

#[test]
fn the_feed_has_no_gap_or_repeat_across_a_crash() {
    let folder = Folder::new();
    let first = folder.job("solve paper.csv");
    let server = Server::start(&folder, "");
    let address = server.address();
    let mut feed = Process::start(&folder, &format!("jobs follow --limit 2 --server {address}"));
    assert_has(&feed.first_line(), &first);

    drop(server);
    let second = folder.job("evaluate paper.csv");
    let _server = Server::start(&folder, &format!("--listen {address}"));
    assert_has(&feed.finish().exits(0).stdout, &second);
}

#[test]
fn ctrl_c_or_sigterm_cancels_the_commands_own_job() {
    for signal in ["INT", "TERM"] {
        let folder = Folder::new();
        let mut command = Process::start(&folder, ENDLESS);
        let id = running_job(&mut command, &folder);
        command.signal(signal);
        assert_has(&command.finish().exits(130).stderr, &format!("Cancelling job {id}"));
        assert_eq!(column(&folder.csv("jobs list"), "state"), ["cancelled"]);
    }
}

#[test]
fn ctrl_c_leaves_a_watched_job_and_no_file() {
    let folder = Folder::new();
    let id = folder.text(&format!("{ENDLESS} --detach"));
    let mut command = Process::start(&folder, &format!("jobs watch {id} --output plan.csv"));
    running_job(&mut command, &folder);
    command.signal("INT");
    assert_has(&command.finish().exits(130).stderr, "back in the queue");
    assert_eq!(column(&folder.csv("jobs list"), "state"), ["queued"]);
    assert_eq!(folder.files(), ["paper.csv"]);
}
