//! Against a real server, and under signals.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command};

use crate::support::{Folder, Run, assert_has, column, rows};

/// A job that runs until it is stopped.
const ENDLESS: &str = "simulate paper.csv --precision 1e-9 --max-replications 100000 --horizon 1e4";

/// A running command, which a failed test does not leave behind.
struct Process(Child);

impl Process {
    fn start(folder: &Folder, arguments: &str) -> Self {
        Self(folder.command(arguments).spawn().unwrap())
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Unbuffered, so that what follows the line stays in the pipe.
    fn first_line(&mut self) -> String {
        BufReader::with_capacity(1, self.0.stdout.as_mut().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap()
    }

    fn await_note(&mut self, text: &str) {
        let notes = BufReader::with_capacity(1, self.0.stderr.as_mut().unwrap());
        let mut lines = notes.lines().map(Result::unwrap);
        assert!(lines.any(|line| line.contains(text)), "no note has {text:?}");
    }

    /// The id of the job that this command waits for, once it runs.
    fn running_job(&mut self, folder: &Folder) -> String {
        loop {
            assert_eq!(self.0.try_wait().unwrap(), None, "the command has ended");
            let listed = folder.run("jobs list --state running --format csv").stdout;
            if let Some(job) = rows(&listed).pop() {
                return job["id"].clone();
            }
        }
    }

    fn finish(mut self) -> Run {
        let (mut stdout, mut stderr) = (String::new(), String::new());
        self.0.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        self.0.stderr.take().unwrap().read_to_string(&mut stderr).unwrap();
        Run { status: self.0.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// Starts a server on the folder's database, and gives its port.
fn serve(folder: &Folder, port: &str, flags: &str) -> (Process, String) {
    let mut server = Process::start(folder, &format!("serve --listen 127.0.0.1:{port} {flags}"));
    let port = server.first_line().trim().rsplit(':').next().unwrap().to_owned();
    (server, port)
}

#[test]
fn keys_let_callers_in_until_they_are_revoked() {
    let folder = Folder::new();
    let admin = folder.text("keys create ops --role admin");
    let (_server, port) = serve(&folder, "0", "");
    let call = |key: &str, arguments: &str| {
        let mut command = folder.command(&format!("{arguments} --server 127.0.0.1:{port}"));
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
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    folder.write("cert.pem", made.cert.pem());
    folder.write("key.pem", made.signing_key.serialize_pem());
    let (_server, port) = serve(&folder, "0", "--tls-cert cert.pem --tls-key key.pem");
    let solve = format!("solve paper.csv --server https://127.0.0.1:{port}");
    assert_eq!(folder.csv(&format!("{solve} --ca-cert cert.pem"))[0]["stock"], "16");
    assert_has(&folder.error(&solve), "cert");
    assert_has(&folder.error(&solve.replace("https", "http")), "https://");
}

#[test]
fn a_wait_outlasts_a_restart_of_the_server() {
    let folder = Folder::new();
    let (server, port) = serve(&folder, "0", "--drain-seconds 0");
    let remote = format!("--server http://127.0.0.1:{port}");
    let mut waiter = Process::start(&folder, &format!("{ENDLESS} {remote} --format json"));
    let id = waiter.running_job(&folder);
    server.signal("TERM");
    waiter.await_note("Lost the server");
    server.finish().exits(0);
    assert_has(&folder.error(&format!("jobs list {remote}")), "cannot reach");

    let _server = serve(&folder, &port, "");
    folder.text(&format!("jobs cancel {id} {remote}"));
    assert_has(&waiter.finish().stdout, "JOB_STATE_CANCELLED");
}

#[test]
fn the_feed_has_no_gap_or_repeat_across_a_crash() {
    let folder = Folder::new();
    let first = folder.job("solve paper.csv");
    let (server, port) = serve(&folder, "0", "");
    let mut feed =
        Process::start(&folder, &format!("jobs follow --limit 2 --server 127.0.0.1:{port}"));
    assert_has(&feed.first_line(), &first);

    drop(server);
    let second = folder.job("evaluate paper.csv");
    let _server = serve(&folder, &port, "");
    assert_has(&feed.finish().exits(0).stdout, &second);
}

#[test]
fn ctrl_c_cancels_the_commands_own_job() {
    let folder = Folder::new();
    let mut command = Process::start(&folder, ENDLESS);
    let id = command.running_job(&folder);
    command.signal("INT");
    assert_has(&command.finish().exits(130).stderr, &format!("Cancelling job {id}"));
    assert_eq!(column(&folder.csv("jobs list"), "state"), ["cancelled"]);
}

#[test]
fn ctrl_c_leaves_a_watched_job_and_no_file() {
    let folder = Folder::new();
    let id = folder.text(&format!("{ENDLESS} --detach"));
    let mut command = Process::start(&folder, &format!("jobs watch {id} --output plan.csv"));
    command.running_job(&folder);
    command.signal("INT");
    assert_has(&command.finish().exits(130).stderr, "back in the queue");
    assert_eq!(column(&folder.csv("jobs list"), "state"), ["queued"]);
    assert_eq!(folder.files(), ["paper.csv"]);
}
