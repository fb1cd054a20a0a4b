//! The binary under load, and what Linux tells about a process.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tonic::transport::{Channel, Endpoint};

pub fn rotable(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rotable"));
    command.env_clear().current_dir(folder);
    command
}

pub struct Server {
    process: Child,
    pub url: String,
}

impl Server {
    /// With the default settings, and its log in a file.
    pub fn start(folder: &Path, db: &str) -> Self {
        let log = std::fs::File::create(folder.join("server.log")).unwrap();
        let mut command = rotable(folder);
        command.args(["serve", "--listen", "127.0.0.1:0", "--db", db]);
        let mut process = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let first_line = BufReader::new(process.stdout.take().unwrap()).lines().next();
        let url = first_line.expect("the server starts").unwrap().replace("listening on ", "");
        Self { process, url }
    }

    /// A connection of its own.
    pub async fn connect(&self) -> Channel {
        Endpoint::from_shared(self.url.clone()).unwrap().connect().await.unwrap()
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// `VmRSS` for now, `VmHWM` for the peak. Unset once the process has ended.
pub fn mebibytes(pid: u32, figure: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with(figure))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? / 1024.0)
}

/// Processor time so far of a process and its children.
pub fn cpu_seconds(pid: u32) -> f64 {
    const TICKS_PER_SECOND: f64 = 100.0;
    let ticks = |entry: std::fs::DirEntry| {
        let stat = std::fs::read_to_string(entry.path().join("stat")).ok()?;
        let (own_pid, after_name) = (stat.split(' ').next()?, stat.rsplit_once(") ")?.1);
        let fields: Vec<_> = after_name.split(' ').collect();
        let in_family = [own_pid, fields[1]].contains(&pid.to_string().as_str());
        // User and system time, its own and that of children that have ended.
        in_family.then(|| fields[11..15].iter().map(|it| it.parse::<f64>().unwrap()).sum::<f64>())
    };
    let processes = std::fs::read_dir("/proc").unwrap().flatten();
    processes.filter_map(ticks).sum::<f64>() / TICKS_PER_SECOND
}
