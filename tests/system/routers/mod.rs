//! The daemon and `pathweight simulate`, each in its own process.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::daemon::Daemon;
use crate::support::{binary, pathweight};

const PLATFORMS: [&str; 11] = [
    "frr",
    "cisco-ios",
    "cisco-iosxr",
    "arista-eos",
    "junos",
    "netconf-ietf",
    "netconf-openconfig",
    "netconf-junos",
    "netconf-iosxr",
    "netconf-iosxe",
    "netconf-sros",
];

struct Simulator {
    process: Child,
    replies: BufReader<ChildStdout>,
    folder: TempDir,
}

impl Simulator {
    fn start(topology: &Value, platforms: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("input.json"), topology.to_string()).unwrap();
        let mut process = Command::new(binary())
            .args(["simulate", "input.json", "--out", ".", "--platform", &platforms.join(",")])
            .current_dir(folder.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut simulator = Self { process, replies, folder };
        assert!(simulator.reply()["ready"].is_u64());
        simulator
    }

    fn reply(&mut self) -> Value {
        let mut line = String::new();
        self.replies.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    fn order(&mut self, line: &str) -> Value {
        writeln!(self.process.stdin.as_ref().unwrap(), "{line}").unwrap();
        self.reply()
    }

    fn daemon(&self) -> Daemon {
        let read = |name| std::fs::read_to_string(self.folder.path().join(name)).unwrap();
        let own = "topology_file: topology.yaml\nrollout: {settle: 0s, gather: 0s}\n";
        Daemon::configured(format!("{own}{}", read("routers.yaml")))
            .with_file("topology.yaml", read("topology.yaml"))
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        drop(self.process.stdin.take());
        let _ = self.process.wait();
    }
}

/// One router of each platform, with a link to `sink` that only it can make dearer than the detour.
fn star(protocol: &str) -> (Value, Value) {
    let mut routers: Vec<Value> = PLATFORMS.iter().map(|name| json!({"name": name})).collect();
    routers.extend(["sink", "detour"].map(|name| json!({"name": name, "managed": false})));
    let mut links = vec![json!({"a": "detour", "b": "sink", "cost": 10})];
    for name in PLATFORMS {
        links.push(json!({"a": name, "b": "sink", "cost": 15}));
        links.push(json!({"a": name, "b": "detour", "cost": 10, "pinned": true}));
    }
    let flows = PLATFORMS.map(|name| json!({"name": name, "path": [name, "detour", "sink"]}));
    (
        json!({"topology": {"protocol": protocol, "routers": routers, "links": links}}),
        json!({"plan": {"flows": flows}}),
    )
}

#[test]
fn a_plan_rolls_out_to_every_platform_as_its_dry_run_said_and_back() {
    for protocol in ["ospf", "isis"] {
        let (topology, plan) = star(protocol);
        let mut simulator = Simulator::start(&topology, &PLATFORMS);
        let before = simulator.order("costs");
        let daemon = simulator.daemon().start();

        let shown = daemon.post("/v1/plans?dry_run=true", &plan).expect(200).to_string();
        assert_eq!(simulator.order("costs"), before);
        let posted = daemon.post("/v1/plans?wait=true", &plan).expect(201);
        assert_eq!(posted["rollout"]["state"], "succeeded", "{}", daemon.log());
        for name in PLATFORMS {
            let router = simulator.order(&format!("show {name}"));
            let costs = router["costs"].as_object().unwrap();
            assert!(costs.values().any(|cost| cost.as_u64() > Some(20)), "{name}: {router}");
            let last = router["received"].as_array().unwrap().last().unwrap().to_string();
            assert!(shown.contains(last.trim_matches('"')), "{last} is not in {shown}");
        }
        crate::support::eventually("every router to be saved", || {
            let mut saved = |name| simulator.order(&format!("show {name}"))["saved"] == true;
            PLATFORMS.into_iter().all(&mut saved).then_some(())
        });

        let posted = daemon.post("/v1/plans?wait=true", json!({"plan": {"flows": []}})).expect(201);
        assert_eq!(posted["rollout"]["state"], "succeeded", "{}", daemon.log());
        assert_eq!((simulator.order("costs"), simulator.order("locks")), (before, json!([])));
    }
}

#[test]
fn the_simulator_takes_orders_and_survives_bad_ones() {
    let topology = json!({"topology": {"links": [{"a": "New York", "b": "b", "cost": 5}]}});
    let mut simulator = Simulator::start(&topology, &["frr"]);
    let daemon = simulator.daemon();
    let check = || daemon.pathweight(&["serve", "--check", "--config", "pathweight.yaml"], "");
    let ok = json!({"ok": true});
    assert_eq!(simulator.order(r#"["set", "New York", "eth1", "77"]"#), ok);
    assert!(check().stdout.contains("eth1 77"));
    for bad in ["", "explode", "set b eth9 1", "cut nobody", "fault b sulk edit", "down a--z"] {
        assert!(simulator.order(bad)["error"].is_string(), "{bad}");
    }
    for fault in ["cut b", "fault b refuse read --times 9"] {
        assert_eq!(simulator.order(fault), ok);
        assert_eq!(check().code, Some(1), "{fault}");
        assert_eq!(simulator.order("heal"), ok);
    }
    assert_eq!(check().code, Some(0));
    assert_eq!(simulator.order("lock b"), ok);
    assert_eq!(simulator.order("locks"), json!(["b"]));
}

#[test]
fn the_simulator_refuses_a_protocol_that_a_platform_lacks() {
    let folder = TempDir::new().unwrap();
    let args = ["simulate", "-", "--platform", "junos", "--out", folder.path().to_str().unwrap()];
    let ran = pathweight(&args, "topology: {protocol: ospfv3, links: [{a: a, b: b}]}");
    assert!(ran.code == Some(1) && ran.stderr.contains("junos has no ospfv3"), "{ran:?}");
}
