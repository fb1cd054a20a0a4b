//! `rotable serve` on a free loopback port, with its log in a file.

use std::path::Path;
use std::process::Command;

use tempfile::NamedTempFile;
use tonic::transport::{Channel, Endpoint};

use super::{Client, Folder, Process, eventually, rotable};

/// Dropping it is a crash: the process gets SIGKILL.
pub struct Server {
    pub url: String,
    process: Process,
    log: NamedTempFile,
}

impl Server {
    /// Without `--db`, the database is the folder's `rotable.db`.
    pub fn start(folder: impl AsRef<Path>, flags: &str) -> Self {
        Self::from_command(rotable(folder, &format!("serve {flags}")))
    }

    /// Starts several at the same moment.
    pub fn start_together<const N: usize>(folder: &Folder, flags: &str) -> [Self; N] {
        std::thread::scope(|scope| {
            let starts = [(); N].map(|()| scope.spawn(|| Self::start(folder, flags)));
            starts.map(|start| start.join().unwrap())
        })
    }

    /// Returns once the server listens.
    pub fn from_command(mut command: Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.env("ROTABLE_LISTEN", "127.0.0.1:0").stderr(log.reopen().unwrap());
        let mut server = Self { url: String::new(), process: Process::spawn(&mut command), log };
        let line = server.process.first_line();
        server.url = line.strip_prefix("listening on ").expect("the server starts").to_owned();
        server
    }

    pub fn address(&self) -> String {
        self.url.split_once("://").unwrap().1.to_owned()
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    pub fn endpoint(&self) -> Endpoint {
        Endpoint::from_shared(self.url.clone()).unwrap()
    }

    /// A connection of its own, with gRPC's default limits.
    pub async fn connect(&self) -> Channel {
        self.endpoint().connect().await.unwrap()
    }

    pub async fn client(&self) -> Client {
        Client::keyless(self.connect().await)
    }

    pub async fn client_with(&self, secret: &str) -> Client {
        Client::with_key(self.connect().await, secret).unwrap()
    }

    pub fn signal(&self, name: &str) {
        self.process.signal(name);
    }

    /// Sends SIGSTOP, and waits for it to take hold: on a busy machine, threads run on for a while.
    pub async fn pause(&self) {
        self.signal("STOP");
        let script = format!("cat /proc/{0}/stat || ps -o stat= -p {0}", self.pid());
        let stopped = async || {
            let state = Command::new("sh").args(["-c", &script]).output().unwrap().stdout;
            state.split(|&byte| byte == b' ').any(|word| word.starts_with(b"T")).then_some(())
        };
        eventually("the process to stop", stopped).await;
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into_owned()
    }

    pub async fn await_log(&self, text: &str) {
        eventually(text, async || self.log().contains(text).then_some(())).await;
    }

    /// Waits for a clean exit, and gives the whole log.
    pub fn await_exit(mut self) -> String {
        assert_eq!(self.process.await_exit(), Some(0));
        self.log()
    }

    pub fn stop(self) -> String {
        self.signal("TERM");
        self.await_exit()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        const LINES_SHOWN: usize = 30;
        let log = self.log();
        if std::thread::panicking() {
            let lines: Vec<_> = log.lines().collect();
            let last = &lines[lines.len().saturating_sub(LINES_SHOWN)..];
            eprintln!("The log of {} ends:\n{}", self.url, last.join("\n"));
        } else {
            assert!(!log.contains("panicked"), "{log}");
        }
    }
}
