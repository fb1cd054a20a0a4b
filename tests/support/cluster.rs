//! A throw-away PostgreSQL cluster on loopback.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::{Command, Output};

use tempfile::TempDir;

pub struct Cluster {
    folder: TempDir,
    pub port: u16,
}

impl Cluster {
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        // Under root, the cluster runs as another user.
        std::fs::set_permissions(folder.path(), PermissionsExt::from_mode(0o777)).unwrap();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let cluster = Self { folder, port };
        cluster
            .run("initdb", &["--auth=trust", "--username=rotable", "--encoding=UTF8", "--no-sync"]);
        cluster.control("start");
        cluster
    }

    pub fn url(&self) -> String {
        format!("postgres://rotable@127.0.0.1:{}/postgres", self.port)
    }

    pub fn data(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }

    /// `start`, `stop` or `restart`. A stop is immediate, as in a crash.
    pub fn control(&self, action: &str) {
        let options = format!("-p {} -h 127.0.0.1 -k ''", self.port);
        self.run("pg_ctl", &[action, "--wait", "--mode=immediate", "--log=log", "-o", &options]);
    }

    fn run(&self, program: &str, arguments: &[&str]) {
        let output = self.try_run(program, arguments).expect(program);
        assert!(output.status.success(), "{program}: {output:?}\n{}", self.log());
    }

    fn try_run(&self, program: &str, arguments: &[&str]) -> std::io::Result<Output> {
        let programs = std::env::var_os("ROTABLE_TEST_PG_BIN").ok_or_else(|| {
            std::io::Error::other("set ROTABLE_TEST_PG_BIN to the folder that holds initdb")
        })?;
        let program = PathBuf::from(programs).join(program);
        let mut command = Command::new(&program);
        if self.folder.path().metadata()?.uid() == 0 {
            command = Command::new("runuser");
            command.args(["-u", "postgres", "--"]).arg(program);
        }
        command.arg("-D").arg(self.data()).args(arguments).current_dir(self.folder.path()).output()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = self.try_run("pg_ctl", &["stop", "--wait", "--mode=immediate"]);
    }
}
