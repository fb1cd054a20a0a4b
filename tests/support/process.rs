//! A running command, which a failed test does not leave behind.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command};
use std::time::Instant;

use super::waiting::{PATIENCE, POLL_PERIOD};
use super::{Folder, Run};

pub struct Process(Child);

impl Process {
    pub fn start(folder: &Folder, arguments: &str) -> Self {
        Self::spawn(&mut folder.command(arguments))
    }

    pub fn spawn(command: &mut Command) -> Self {
        Self(command.spawn().unwrap())
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn is_running(&mut self) -> bool {
        self.0.try_wait().unwrap().is_none()
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Unbuffered, so that what follows the line stays in the pipe. Empty if there is none.
    pub fn first_line(&mut self) -> String {
        let output = BufReader::with_capacity(1, self.0.stdout.as_mut().unwrap());
        output.lines().next().map(Result::unwrap).unwrap_or_default()
    }

    pub fn await_note(&mut self, text: &str) {
        let notes = BufReader::with_capacity(1, self.0.stderr.as_mut().unwrap());
        let mut lines = notes.lines().map(Result::unwrap);
        assert!(lines.any(|line| line.contains(text)), "no note has {text:?}");
    }

    /// The exit status, unless a signal ended the process.
    pub fn await_exit(&mut self) -> Option<i32> {
        let start = Instant::now();
        while self.is_running() {
            assert!(start.elapsed() < PATIENCE, "the process does not end");
            std::thread::sleep(POLL_PERIOD);
        }
        self.0.wait().unwrap().code()
    }

    pub fn finish(mut self) -> Run {
        let (mut stdout, mut stderr) = (String::new(), String::new());
        self.0.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        self.0.stderr.take().unwrap().read_to_string(&mut stderr).unwrap();
        Run { status: self.await_exit(), stdout, stderr }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}
