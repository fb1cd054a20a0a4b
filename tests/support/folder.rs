//! Runs the binary in a folder of its own, and reads what it printed.

use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// The exit status of a command whose answer is no.
pub const NEGATIVE: i32 = 3;

pub type Row = HashMap<String, String>;

pub fn case(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/cases/{name}.csv"));
    fs::read_to_string(path).unwrap()
}

pub fn rows(table: &str) -> Vec<Row> {
    csv::Reader::from_reader(table.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}

pub fn number(row: &Row, name: &str) -> f64 {
    row[name].parse().unwrap()
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// Whether a line has these cells in this order, however they are aligned.
#[track_caller]
pub fn assert_has_line(text: &str, cells: &str) {
    let squeezed = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        text.lines().any(|line| squeezed(line).contains(cells)),
        "{cells:?} is not in:\n{text}"
    );
}

/// A table of this many unrelated items, each with a mean of one unit in repair.
pub fn many_items(count: usize) -> String {
    let rows = (0..count).rev().map(|item| format!("P{item},Base,1,1,0.95\n"));
    "item,site,failure_rate,repair_time,min_ready_rate\n".to_owned() + &rows.collect::<String>()
}

/// The binary with these arguments, split at spaces; `~` stands for a space within one.
pub fn rotable(folder: impl AsRef<Path>, arguments: &str) -> Command {
    let mut command = command_in(folder, env!("CARGO_BIN_EXE_rotable"));
    command.args(arguments.split_whitespace().map(|argument| argument.replace('~', " ")));
    command
}

/// A program that inherits none of the developer's own settings.
pub fn command_in(folder: impl AsRef<Path>, program: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("ROTABLE_") {
            command.env_remove(name);
        }
    }
    command.current_dir(folder).stdin(Stdio::null());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub struct Folder(TempDir);

impl AsRef<Path> for Folder {
    fn as_ref(&self) -> &Path {
        self.0.path()
    }
}

impl Folder {
    /// A folder that holds `paper.csv`.
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.add_case("paper");
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn add_case(&self, name: &str) {
        self.write(&format!("{name}.csv"), case(name));
    }

    /// The files other than the database's.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.filter(|name| !name.starts_with("rotable.db")).collect();
        names.sort();
        names
    }

    pub fn command(&self, arguments: &str) -> Command {
        rotable(self, arguments)
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    pub fn pipe(&self, input: &str, arguments: &str) -> Run {
        let mut child = self.command(arguments).stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap().into()
    }

    #[track_caller]
    pub fn text(&self, arguments: &str) -> String {
        self.run(arguments).exits(0).stdout
    }

    #[track_caller]
    pub fn csv(&self, arguments: &str) -> Vec<Row> {
        rows(&self.text(&format!("{arguments} --format csv")))
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --format json"))).unwrap()
    }

    /// Runs a job to its end, and gives its id.
    #[track_caller]
    pub fn job(&self, arguments: &str) -> String {
        self.json(arguments)["job"]["id"].as_str().unwrap().to_owned()
    }

    /// Makes a key, and gives its secret.
    #[track_caller]
    pub fn key(&self, name: &str, role: &str) -> String {
        self.text(&format!("keys create {name} --role {role}")).trim().to_owned()
    }

    /// Writes a certificate for 127.0.0.1 to `cert.pem`, and its key to `key.pem`.
    pub fn add_certificate(&self) {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        self.write("cert.pem", made.cert.pem());
        self.write("key.pem", made.signing_key.serialize_pem());
    }

    /// What a command says that must fail and print no answer.
    #[track_caller]
    pub fn error(&self, arguments: &str) -> String {
        let run = self.run(arguments).exits(1);
        assert_eq!(run.stdout, "");
        run.stderr
    }
}

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{}", self.stdout, self.stderr);
        self
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}
