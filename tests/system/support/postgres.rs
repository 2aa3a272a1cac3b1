//! A PostgreSQL server of a test's own, on loopback. Unit tests include this file too.

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::{can_run, is_root};

pub const PASSWORD: &str = "hunter2-of-postgres";
/// The server refuses to run as root.
const NOBODY: u32 = 65534;

/// Debian keeps the server's programs off the path, in a folder for each version.
fn program(name: &str) -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let folders = versions.map(|version| version.path().join("bin"));
    folders.filter(|it| it.join("initdb").exists()).max().unwrap_or_default().join(name)
}

/// It ends when this is dropped.
pub struct PostgresServer {
    folder: TempDir,
    port: u16,
    process: Option<Child>,
}

impl PostgresServer {
    /// Starts one with the empty database `pathweight`, unless the test is to be skipped.
    pub fn start() -> Option<Self> {
        if !can_run(false, &[program("initdb").to_str().unwrap()]) {
            return None;
        }
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("password"), PASSWORD).unwrap();
        for path in [folder.path(), &folder.path().join("password")].iter().filter(|_| is_root()) {
            std::os::unix::fs::chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        // It does not say which port it took, so a free one is found first.
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut server = Self { folder, port, process: None };
        let options = "-D data -U ops --pwfile password -A scram-sha-256 -E UTF8 --no-locale -N";
        let made = server.command("initdb").args(options.split(' ')).output().unwrap();
        assert!(made.status.success(), "{made:?}");
        server.resume();
        server.sql("postgres", "CREATE DATABASE pathweight");
        Some(server)
    }

    fn command(&self, name: &str) -> Command {
        let mut command = Command::new(program(name));
        command.current_dir(&self.folder).stdin(Stdio::null());
        if is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://ops:{PASSWORD}@127.0.0.1:{}/{database}", self.port)
    }

    /// What it has logged since its last start.
    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    fn psql(&self, database: &str, statements: &str) -> std::process::Output {
        let script = self.folder.path().join("script.sql");
        fs::write(&script, statements).unwrap();
        let mut psql = Command::new(program("psql"));
        psql.args(["-XqAt", "-v", "ON_ERROR_STOP=1", &self.url(database), "-f"]).arg(script);
        psql.output().unwrap()
    }

    /// Gives the rows, one a line.
    pub fn sql(&self, database: &str, statements: &str) -> String {
        let ran = self.psql(database, statements);
        assert!(ran.status.success(), "{statements}: {ran:?}");
        String::from_utf8(ran.stdout).unwrap().trim_end().to_owned()
    }

    /// Ends it with no checkpoint and no goodbye, so that the next start recovers from its log.
    pub fn crash(&mut self) {
        if let Some(mut process) = self.process.take() {
            let script = format!("kill -s QUIT {}", process.id());
            assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
            process.wait().unwrap();
        }
    }

    /// Starts it on the same data and port, and waits until it answers.
    pub fn resume(&mut self) {
        let log = self.folder.path().join("log");
        let mut command = self.command("postgres");
        command.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port.to_string()]);
        command.stdout(Stdio::null()).stderr(File::create(log).unwrap());
        self.process = Some(command.spawn().unwrap());
        let deadline = Instant::now() + Duration::from_secs(180);
        while !self.psql("postgres", "SELECT 1").status.success() {
            let runs = self.process.as_mut().unwrap().try_wait().unwrap().is_none();
            assert!(runs && Instant::now() < deadline, "{}", self.log());
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}

impl Drop for PostgresServer {
    fn drop(&mut self) {
        self.crash();
    }
}
