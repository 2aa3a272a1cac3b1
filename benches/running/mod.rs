//! A daemon and its simulated routers, each a process of the `pathweight` binary.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::time::sleep;

pub type Outcome<T> = Result<T, Box<dyn Error>>;

/// The arguments, without the `--bench` that Cargo adds.
pub fn arguments() -> impl Iterator<Item = String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench")
}

pub fn say(line: impl std::fmt::Display) -> Outcome<()> {
    Ok(writeln!(std::io::stdout(), "{line}")?)
}

/// A ring in which each router also reaches the next but one, with a random long link for every fourth.
fn topology(routers: usize) -> Value {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let link = |a: usize, step: usize, cost: u32| json!({"id": format!("{a}+{step}"), "a": format!("r{a}"), "b": format!("r{}", (a + step) % routers), "cost": cost});
    let mut links = Vec::new();
    for a in 0..routers {
        links.extend([link(a, 1, 10), link(a, 2, 10)]);
        if a % 4 == 0 {
            links.push(link(a, random.random_range(3..routers - 2), random.random_range(30..60)));
        }
    }
    json!({"topology": {"links": links}})
}

/// A flow to the next router by way of the one after, which costs this router a change.
pub fn detour(router: usize, routers: usize) -> Value {
    let path = [0, 2, 1].map(|step| format!("r{}", (router + step) % routers));
    json!({"name": format!("f{router}"), "path": path})
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.0.kill().and_then(|()| self.0.wait()));
    }
}

pub struct Running {
    daemon: Process,
    simulator: Process,
    replies: Lines<BufReader<ChildStdout>>,
    url: String,
    client: reqwest::Client,
    pub folder: TempDir,
}

fn command(folder: &Path) -> Command {
    let built = || PathBuf::from(env!("CARGO_BIN_EXE_pathweight"));
    let mut command =
        Command::new(std::env::var_os("PATHWEIGHT_BIN").map_or_else(built, Into::into));
    command.current_dir(folder).env_remove("RUST_LOG");
    command
}

impl Running {
    /// `simulate` is more arguments for the simulator, and `config` more of the daemon's configuration.
    pub async fn start(routers: usize, simulate: &[&str], config: &str) -> Outcome<Self> {
        if routers < 8 {
            return Err("give at least 8 routers".into());
        }
        let folder = TempDir::new()?;
        let path = |name| folder.path().join(name);
        fs::write(path("input.json"), topology(routers).to_string())?;
        let mut simulator = command(folder.path());
        simulator.args(["simulate", "input.json", "--out", "."]).args(simulate);
        let mut simulator =
            Process(simulator.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        let mut replies = BufReader::new(simulator.0.stdout.take().ok_or("no pipe")?).lines();
        replies.next().ok_or("the simulator did not start")??;

        let sections = fs::read_to_string(path("routers.yaml"))?;
        fs::write(path("pathweight.yaml"), format!("{sections}\n{config}\n"))?;
        let mut daemon = command(folder.path());
        daemon.args(["serve", "--config", "pathweight.yaml", "--listen", "127.0.0.1:0"]);
        let mut daemon = Process(daemon.stderr(File::create(path("log"))?).spawn()?);
        let url = loop {
            sleep(Duration::from_millis(20)).await;
            let log = fs::read_to_string(path("log"))?;
            let listening = log
                .split_inclusive('\n')
                .find(|line| line.contains("listening") && line.ends_with('\n'));
            if let Some(url) =
                listening.and_then(|line| line[line.find("http")?..].split(['"', ' ', '\n']).next())
            {
                break url.trim_end_matches('/').to_owned();
            }
            if daemon.0.try_wait()?.is_some() {
                return Err(format!("the daemon did not start: {log}").into());
            }
        };
        let client = reqwest::Client::builder().no_proxy().build()?;
        Ok(Self { daemon, simulator, replies, url, client, folder })
    }

    /// The topology with the simulator's interface names.
    pub fn topology(&self) -> Outcome<String> {
        Ok(fs::read_to_string(self.folder.path().join("topology.yaml"))?)
    }

    /// Makes a request. An answer that is neither a success nor one of `allowed` is an error.
    pub async fn request(
        &self,
        method: Method,
        path: &str,
        body: impl ToString,
        allowed: &[u16],
    ) -> Outcome<Value> {
        let request = self.client.request(method.clone(), format!("{}{path}", self.url));
        let reply = request
            .header("Content-Type", "application/yaml")
            .body(body.to_string())
            .send()
            .await?;
        let (status, body) = (reply.status(), reply.text().await?);
        if !status.is_success() && !allowed.contains(&status.as_u16()) {
            return Err(format!("{method} {path} was answered with {status}: {body}").into());
        }
        Ok(serde_json::from_str(&body).unwrap_or(Value::String(body)))
    }

    pub async fn get(&self, path: &str) -> Outcome<Value> {
        self.request(Method::GET, path, "", &[]).await
    }

    /// Gives the simulator an order.
    pub fn order(&mut self, order: &str) -> Outcome<Value> {
        writeln!(self.simulator.0.stdin.as_mut().ok_or("no pipe")?, "{order}")?;
        Ok(serde_json::from_str(&self.replies.next().ok_or("the simulator has ended")??)?)
    }

    /// Fails unless the routers have exactly the costs that the daemon wants, and no lock is held.
    pub async fn check_routers(&mut self) -> Outcome<()> {
        let (costs, weights) = (self.order("costs")?, self.get("/v1/weights").await?);
        for weight in weights["weights"].as_array().ok_or("no weights")? {
            let [router, interface] =
                ["from", "interface"].map(|key| weight[key].as_str().unwrap_or(""));
            let cost = &costs[router][interface];
            if *cost != weight["wanted"] {
                return Err(format!("the router has {cost} for {weight}").into());
            }
        }
        let locks = self.order("locks")?;
        if locks == json!([]) { Ok(()) } else { Err(format!("locks are held on {locks}").into()) }
    }

    /// A file about the daemon's process.
    pub fn proc(&self, name: &str) -> PathBuf {
        Path::new("/proc").join(self.daemon.0.id().to_string()).join(name)
    }

    /// The daemon's memory in megabytes: `VmRSS` now, or `VmHWM` at its peak.
    pub fn megabytes(&self, key: &str) -> Outcome<f64> {
        let status = fs::read_to_string(self.proc("status"))?;
        let line = status.lines().find(|line| line.starts_with(key));
        let kibibytes: f64 = line
            .and_then(|line| line.split_whitespace().nth(1))
            .ok_or("no memory figure")?
            .parse()?;
        Ok(kibibytes * 1024.0 / 1e6)
    }
}
