//! A lab with the means to look into its routers and to disturb them.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Stdio;
use std::sync::{Condvar, Mutex};

use serde_json::{Value, json};

use crate::support::daemon::Daemon;
use crate::support::frr::blueprint::Blueprint;
use crate::support::frr::{self, Lab};
use crate::support::{can_run, eventually};

/// More labs than this at once starve each other of processor time.
const MOST_LABS: usize = 2;
static RUNNING: Mutex<usize> = Mutex::new(0);
static ENDED: Condvar = Condvar::new();

struct Turn;

impl Turn {
    fn take() -> Self {
        *ENDED.wait_while(RUNNING.lock().unwrap(), |running| *running >= MOST_LABS).unwrap() += 1;
        Self
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        *RUNNING.lock().unwrap() -= 1;
        ENDED.notify_one();
    }
}

pub struct Rig {
    pub lab: Lab,
    _turn: Turn,
}

/// Rollout settings that wait for flooding and for nothing else.
pub const BRISK: &str = "rollout: {settle: 0s, gather: 0s, late_write: 1s, max_backoff: 1s}\n";
/// Rollout settings that stop after the first step.
pub const STALLING: &str = "rollout: {settle: 1h, gather: 0s}\n";

/// A plan with one flow for each path.
pub fn plan(paths: &[&[&str]]) -> Value {
    let flow = |path: &&[&str]| json!({"name": path.join("-"), "path": path});
    json!({"plan": {"flows": Vec::from_iter(paths.iter().map(flow))}})
}

/// Posts a plan, and gives the answer once its rollout has succeeded.
#[track_caller]
pub fn roll_out(daemon: &Daemon, plan: &Value) -> Value {
    let answer = daemon.post("/v1/plans", plan).expect(201);
    let ended = ["succeeded", "rolled-back", "failed", "superseded", "skipped"];
    let rollout = daemon.rollout_in(&answer["rollout"]["id"], &ended);
    assert_eq!(rollout["state"], "succeeded", "{rollout:#}");
    answer
}

impl Rig {
    /// `None` where the machine cannot run a lab.
    pub fn start(blueprint: Blueprint) -> Option<Self> {
        if !can_run(true, &[&frr::PROGRAMS[..], &["nft"]].concat()) {
            return None;
        }
        let turn = Turn::take();
        let folder = tempfile::Builder::new().prefix("pathweight-lab-").tempdir().unwrap().keep();
        Some(Self { lab: Lab::start(blueprint, folder).unwrap(), _turn: turn })
    }

    pub fn config(&self, user: &str, settings: &str) -> String {
        format!("{settings}{}", self.lab.access(user))
    }

    /// A daemon that can reach the routers, and has not been started.
    pub fn beside(&self, config: &str) -> Daemon {
        Daemon::configured(config).in_namespace(&self.lab.namespace())
    }

    /// Starts a daemon, and gives it a topology.
    pub fn serve(&self, user: &str, settings: &str, topology: &str) -> Daemon {
        let daemon = self.beside(&self.config(user, settings)).start();
        let reply = daemon.put("/v1/topology", topology);
        assert!(matches!(reply.status, 200 | 201), "{reply:?}");
        daemon
    }

    pub fn run(&self, router: &str, command: &[&str]) -> String {
        frr::output(self.lab.at(router).args(command)).unwrap()
    }

    /// Types configuration commands, as an operator would.
    pub fn configure(&self, router: &str, lines: &[&str]) {
        self.run(router, &["vtysh", "-c", "configure terminal", "-c", &lines.join("\n")]);
    }

    pub fn set_cost(&self, router: &str, interface: &str, cost: u32) {
        let command = format!("{} {cost}", self.lab.blueprint.cost_command());
        self.configure(router, &[&format!("interface {interface}"), &command]);
    }

    fn running_config(&self, router: &str) -> String {
        self.run(router, &["vtysh", "-c", "show running-config"])
    }

    /// Every router's running configuration.
    pub fn configs(&self) -> BTreeMap<String, String> {
        let routers = self.lab.blueprint.routers.iter();
        routers.map(|router| (router.clone(), self.running_config(router))).collect()
    }

    /// The cost that a configuration sets on an interface. Of IS-IS's two, level 2 is last.
    pub fn cost_in(&self, config: &str, interface: &str) -> Option<u64> {
        let header = format!("interface {interface}");
        let block = config.lines().skip_while(|&line| line != header).skip(1);
        let command = self.lab.blueprint.cost_command();
        (block.take_while(|line| line.starts_with(' ')))
            .filter_map(|line| {
                line.trim().strip_prefix(command)?.split(' ').next_back()?.parse().ok()
            })
            .last()
    }

    pub fn cost(&self, router: &str, interface: &str) -> Option<u64> {
        self.cost_in(&self.running_config(router), interface)
    }

    pub fn set_link(&self, router: &str, interface: &str, state: &str) {
        self.run(router, &["ip", "link", "set", interface, state]);
    }

    /// Resets every SSH connection to a router, which goes on routing.
    pub fn cut_off(&self, router: &str) {
        let rules = "add table inet cut; \
            add chain inet cut input { type filter hook input priority 0; }; \
            add rule inet cut input tcp dport 22 reject with tcp reset";
        self.run(router, &["nft", rules]);
    }

    pub fn reconnect(&self, router: &str) {
        self.run(router, &["nft", "delete table inet cut"]);
    }

    fn family(&self) -> &'static str {
        if self.lab.blueprint.is_ipv6() { "-6" } else { "-4" }
    }

    /// The interfaces by which a router's kernel forwards to another router.
    pub fn exits(&self, from: &str, to: &str) -> BTreeSet<String> {
        let address = self.lab.blueprint.loopback(to);
        let route = self.run(from, &["ip", self.family(), "route", "show", &address]);
        let words: Vec<&str> = route.split_whitespace().collect();
        words.windows(2).filter(|pair| pair[0] == "dev").map(|pair| pair[1].to_owned()).collect()
    }

    /// Waits until each kernel along a path forwards to the next router, and to no other.
    pub fn await_path(&self, path: &[&str]) {
        let follows = |hop: &[&str]| {
            self.exits(hop[0], path[path.len() - 1]) == BTreeSet::from([format!("to-{}", hop[1])])
        };
        eventually(&format!("the kernels to follow {path:?}"), || {
            path.windows(2).all(follows).then_some(())
        });
    }

    /// How many packets from one router to another are lost while something happens.
    pub fn losses(&self, [from, to]: [&str; 2], event: impl FnOnce()) -> usize {
        let mut ping = self.lab.at(from);
        ping.args(["ping", "-i", "0.02", "-I", &self.lab.blueprint.loopback(from), to]);
        let log = self.lab.path("ping");
        // An earlier ping runs on until the lab ends, and must keep its own file.
        let _ = std::fs::remove_file(&log);
        let mut ping = ping
            .stdout(std::fs::File::create(&log).unwrap())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let answered = || {
            let text = std::fs::read_to_string(&log).unwrap();
            let number =
                |line: &str| line.split_once("icmp_seq=")?.1.split_once(" ttl=")?.0.parse().ok();
            text.lines().filter_map(number).collect::<Vec<usize>>()
        };
        eventually("the first answer", || answered().pop());
        event();
        let so_far = answered().len();
        let all = eventually("answers to go on", || {
            Some(answered()).filter(|it| it.len() > so_far + 100)
        });
        ping.kill().unwrap();
        ping.wait().unwrap();
        all[all.len() - 1] - all[0] + 1 - all.len()
    }

    /// The routers that real packets pass, from first to last.
    pub fn traceroute(&self, from: &str, to: &str) -> Vec<String> {
        let trace = self.run(from, &["traceroute", self.family(), "-q1", "-N1", "-w5", to]);
        let names = trace.lines().skip(1).filter_map(|line| line.split_whitespace().nth(1));
        let routers = names.filter_map(|name| name.split('.').next());
        std::iter::once(from).chain(routers).map(str::to_owned).collect()
    }
}
