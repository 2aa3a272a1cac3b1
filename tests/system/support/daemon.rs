//! Runs the daemon and talks to its API.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use super::{Ran, binary, eventually, run};

const CONFIG: &str = "pathweight.yaml";
const LOG: &str = "daemon.log";

/// A daemon's folder and, once started, its process, which ends when this is dropped.
pub struct Daemon {
    folder: TempDir,
    namespace: Option<String>,
    token: Option<String>,
    process: Option<Child>,
    url: String,
}

/// An answer of the API.
#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub body: String,
    head: String,
}

impl Reply {
    fn parse(raw: &str) -> Option<Self> {
        let (head, body) = raw.split_once("\r\n\r\n")?;
        let status = head.split(' ').nth(1)?.parse().ok()?;
        Some(Self { status, body: body.to_owned(), head: head.to_owned() })
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// The body, which must have come with this status.
    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.body);
        self.json()
    }
}

impl Daemon {
    /// A folder that holds this configuration, in YAML or JSON. Nothing runs until `start`.
    pub fn configured(config: impl ToString) -> Self {
        let daemon = Self {
            folder: TempDir::new().unwrap(),
            namespace: None,
            token: None,
            process: None,
            url: String::new(),
        };
        daemon.with_file(CONFIG, config.to_string())
    }

    pub fn with_file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.write(name, content);
        self
    }

    /// Sends this token with every request but those of `exchange`.
    pub fn with_token(mut self, token: &str) -> Self {
        self.token = Some(token.to_owned());
        self
    }

    /// Runs the daemon, and makes the requests, inside a named network namespace.
    pub fn in_namespace(mut self, namespace: &str) -> Self {
        self.namespace = Some(namespace.to_owned());
        self
    }

    /// Starts `pathweight serve` on a free loopback port, and waits until it is ready.
    pub fn start(mut self) -> Self {
        self.restart();
        self
    }

    /// Starts `pathweight serve`, and waits only until it listens.
    pub fn start_standby(mut self) -> Self {
        let config = self.config_file();
        self.spawn(&["serve", "--config", config.to_str().unwrap(), "--listen", "127.0.0.1:0"]);
        self
    }

    /// Starts another command that serves the API, such as `demo`.
    pub fn start_as(mut self, args: &[&str]) -> Self {
        self.launch(args);
        self
    }

    /// Stops the daemon if it runs, and starts it on the same folder and a new port.
    pub fn restart(&mut self) {
        if self.process.is_some() {
            assert_eq!(self.stop(), Some(0));
        }
        let config = self.config_file();
        self.launch(&["serve", "--config", config.to_str().unwrap(), "--listen", "127.0.0.1:0"]);
    }

    fn launch(&mut self, args: &[&str]) {
        self.spawn(args);
        if self.url.starts_with("http:") {
            eventually("readiness", || (self.get("/readyz").status == 200).then_some(()));
        }
    }

    fn spawn(&mut self, args: &[&str]) {
        let log = File::options().create(true).append(true).open(self.path(LOG)).unwrap();
        let earlier = self.log().len();
        let mut command = self.command(&binary());
        command.args(args).stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        self.process = Some(command.spawn().unwrap());
        self.url = eventually("the daemon to listen", || {
            let ended = self.process.as_mut().unwrap().try_wait().unwrap();
            assert_eq!(ended, None, "the daemon did not start");
            let log = self.log();
            let mut whole_lines = log[earlier..].split_inclusive('\n');
            let line =
                whole_lines.find(|line| line.ends_with('\n') && line.contains("listening"))?;
            let url = line[line.find("http")?..].split(['"', ' ', '\n']).next()?;
            Some(url.trim_end_matches('/').to_owned())
        });
    }

    /// A command that runs where the daemon does.
    fn command(&self, program: &Path) -> Command {
        let mut command =
            Command::new(if self.namespace.is_some() { "ip".as_ref() } else { program });
        if let Some(namespace) = &self.namespace {
            command.args(["netns", "exec", namespace]).arg(program);
        }
        command.env_remove("RUST_LOG");
        command
    }

    /// Runs `pathweight` to its end in the daemon's folder, as a client of this daemon.
    pub fn pathweight(&self, args: &[&str], input: &str) -> Ran {
        let mut command = self.command(&binary());
        command.args(args).current_dir(self.folder.path()).env("PATHWEIGHT_URL", &self.url);
        command.envs(self.token.iter().map(|token| ("PATHWEIGHT_TOKEN", token)));
        run(&mut command, input)
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// The host and port.
    pub fn address(&self) -> &str {
        self.url.split_once("://").expect("the daemon has not started").1
    }

    pub fn pid(&self) -> u32 {
        self.process.as_ref().expect("the daemon is not running").id()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn config_file(&self) -> PathBuf {
        self.path(CONFIG)
    }

    /// Replaces a file of the daemon's folder in one step.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let draft = self.path(&format!("{name}.draft"));
        fs::write(&draft, content).unwrap();
        fs::rename(draft, self.path(name)).unwrap();
    }

    /// All that it has printed, over all its starts.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.path(LOG)).unwrap_or_default()).into_owned()
    }

    /// Sends a signal, such as `HUP`.
    pub fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.pid());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    /// Sends SIGTERM, and gives the exit status.
    pub fn stop(&mut self) -> Option<i32> {
        self.signal("TERM");
        self.ended()
    }

    /// Waits for the process to end, and gives its exit status.
    pub fn ended(&mut self) -> Option<i32> {
        let process = self.process.as_mut().unwrap();
        let status = eventually("the daemon to stop", || process.try_wait().unwrap());
        self.process = None;
        status.code()
    }

    /// Sends SIGKILL.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path, &[], "")
    }

    pub fn post(&self, path: &str, body: impl ToString) -> Reply {
        self.request("POST", path, &[], &body.to_string())
    }

    pub fn put(&self, path: &str, body: impl ToString) -> Reply {
        self.request("PUT", path, &[], &body.to_string())
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.request("DELETE", path, &[], "")
    }

    /// Makes a request with the token, whose body is YAML or JSON.
    pub fn request(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> Reply {
        let bearer = self.token.as_ref().map(|token| format!("Bearer {token}"));
        let mut headers = headers.to_vec();
        headers.extend(bearer.as_deref().map(|bearer| ("Authorization", bearer)));
        headers.extend((!body.is_empty()).then_some(("Content-Type", "application/yaml")));
        self.exchange(method, path, &headers, body.as_bytes())
    }

    /// Makes a request with only these headers, and `Host` and `Content-Length` where they lack.
    pub fn exchange(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Reply {
        let length = body.len().to_string();
        let implied = [("Host", self.address()), ("Content-Length", &length)];
        let implied =
            implied.iter().filter(|(name, _)| headers.iter().all(|given| given.0 != *name));
        // Under HTTP/1.0 a reply is never chunked, and ends with its connection.
        let mut head = format!("{method} {path} HTTP/1.0\r\n");
        for (name, value) in implied.chain(headers) {
            head += &format!("{name}: {value}\r\n");
        }
        let raw = self.send(&[head.as_bytes(), b"\r\n", body].concat());
        Reply::parse(&raw).unwrap_or_else(|| panic!("{method} {path} was answered by {raw:?}"))
    }

    fn send(&self, request: &[u8]) -> String {
        if self.namespace.is_some() {
            let socket = self.address().replace(':', "/");
            let script = format!("exec 3<>/dev/tcp/{socket} && cat >&3 && timeout 600 cat <&3");
            return run(self.command("bash".as_ref()).args(["-c", &script]), request).stdout;
        }
        let mut stream = TcpStream::connect(self.address()).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(600))).unwrap();
        // A refusal may close the connection early. What was received by then is judged.
        let mut raw = Vec::new();
        drop(stream.write_all(request));
        drop(stream.read_to_end(&mut raw));
        String::from_utf8_lossy(&raw).into_owned()
    }

    /// The value of one series, written as in `/metrics`: `pathweight_router_up{router="ams"}`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let metrics = self.get("/metrics").body;
        metrics.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    /// Waits until a rollout is in one of these states, and gives its record.
    pub fn rollout_in(&self, id: &Value, states: &[&str]) -> Value {
        eventually(&format!("rollout {id} to be one of {states:?}"), || {
            let rollout = self.get(&format!("/v1/rollouts/{id}")).expect(200);
            states.contains(&rollout["state"].as_str()?).then_some(rollout)
        })
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<&str> = log.lines().collect();
            eprintln!(
                "The daemon's log ends:\n{}",
                lines[lines.len().saturating_sub(60)..].join("\n")
            );
        }
    }
}
