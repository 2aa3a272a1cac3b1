//! What only a real process shows: `kill -9`, a second daemon, and a full disk.

mod releases;
mod standby;

use std::fs;
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::daemon::Daemon;
use crate::support::{binary, can_run, eventually, pathweight, run};

const RING: &str = "
topology:
  links:
    - {a: ams, b: fra, cost: 10, a_interface: to-fra}
    - {a: fra, b: vie, cost: 10}
    - {a: vie, b: par, cost: 10}
    - {a: par, b: ams, cost: 10}";
/// It takes two steps to raise the direct link to 31.
pub const DETOUR: &str = "plan: {flows: [{name: detour, path: [ams, par, vie, fra]}]}";

/// The ring's routers, in a process that outlives the daemon.
pub struct Routers {
    process: Child,
    replies: Lines<BufReader<ChildStdout>>,
    folder: TempDir,
}

impl Routers {
    pub fn start(platform: &str) -> Self {
        Self::of(RING, platform)
    }

    fn of(ring: &str, platform: &str) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("ring.yaml"), ring).unwrap();
        let mut command = Command::new(binary());
        command.args(["simulate", "ring.yaml", "--out", ".", "--platform", platform]);
        command.current_dir(&folder).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let mut replies = BufReader::new(process.stdout.take().unwrap()).lines();
        replies.next().unwrap().unwrap();
        Self { process, replies, folder }
    }

    pub fn order(&mut self, order: &str) -> Value {
        writeln!(self.process.stdin.as_mut().unwrap(), "{order}").unwrap();
        serde_json::from_str(&self.replies.next().unwrap().unwrap()).unwrap()
    }

    fn direct_cost(&mut self) -> u64 {
        self.order("costs")["ams"]["to-fra"].as_u64().unwrap()
    }

    pub fn config(&self, settle: &str, more: &str) -> String {
        let sections = fs::read_to_string(self.folder.path().join("routers.yaml")).unwrap();
        let topology = json!(self.folder.path().join("topology.yaml"));
        let rollout = format!("{{settle: {settle}, late_write: 500ms, max_backoff: 500ms}}");
        format!("{sections}\ntopology_file: {topology}\nrollout: {rollout}\n{more}\n")
    }
}

impl Drop for Routers {
    fn drop(&mut self) {
        drop(self.process.kill().and_then(|()| self.process.wait()));
    }
}

#[test]
fn a_killed_daemon_finishes_its_rollout() {
    for platform in ["frr", "netconf-ietf"] {
        let mut routers = Routers::start(platform);
        let mut daemon = Daemon::configured(routers.config("1h", "")).start();
        let id = daemon.post("/v1/plans", DETOUR).expect(201)["rollout"]["id"].clone();
        eventually("the first step", || (routers.direct_cost() != 10).then_some(()));
        daemon.kill();
        assert_ne!(routers.direct_cost(), 31);

        daemon.write("pathweight.yaml", routers.config("0s", ""));
        daemon.restart();
        let rollout = daemon.rollout_in(&id, &["succeeded", "rolled-back", "failed"]);
        assert_eq!(
            (&rollout["state"], &rollout["standing"][0]["cost"]),
            (&json!("succeeded"), &json!(31))
        );
        assert_eq!((routers.direct_cost(), routers.order("locks")), (31, json!([])));
        assert!(daemon.log().contains("rollout{plan=1 rollout=1}"), "{}", daemon.log());
    }
}

#[test]
fn a_plan_that_was_answered_survives_a_kill_and_a_second_daemon() {
    let mut daemon = Daemon::configured("rollout: {mode: off}").start();
    daemon.put("/v1/topology", RING).expect(200);
    for id in 1..=3 {
        let flow = format!("/v1/flows/flow-{id}");
        assert_eq!(daemon.put(&flow, "{path: [ams, fra]}").json()["id"], id);
        daemon.kill();
        daemon.restart();
        let flows = &daemon.get("/v1/plans/current").expect(200)["plan"]["flows"];
        assert_eq!(flows.as_array().unwrap().len(), id);
    }
    let config = daemon.config_file();
    let second =
        pathweight(&["serve", "--config", config.to_str().unwrap(), "--listen", "127.0.0.1:0"], "");
    assert!(
        second.code != Some(0) && second.stderr.contains("another pathweight daemon"),
        "{second:?}"
    );
    daemon.post("/v1/plans", DETOUR).expect(201);
}

#[test]
fn apply_sends_what_the_routers_lack_and_shows_no_old_work() {
    let mut routers = Routers::start("frr");
    let daemon = Daemon::configured(routers.config("0s", "")).start();
    let apply = || daemon.pathweight(&["apply", "-", "--yes"], DETOUR);
    assert_eq!((apply().code, routers.direct_cost()), (Some(0), 31));
    let again = apply();
    assert!(
        again.stdout.contains("nothing is sent") && !again.stderr.contains("step "),
        "{again:?}"
    );
    routers.order("set ams to-fra 10");
    let mended = apply();
    assert!(mended.stdout.contains("Rollout 2 of plan 1: succeeded"), "{mended:?}");
    assert_eq!(routers.direct_cost(), 31);
}

#[test]
fn abort_names_what_was_queued_and_status_shows_a_network_that_is_part_way() {
    let mut routers = Routers::start("frr");
    let daemon = Daemon::configured(routers.config("1h", "")).start();
    daemon.post("/v1/plans", DETOUR).expect(201);
    eventually("the first step", || (routers.direct_cost() != 10).then_some(()));
    daemon.put("/v1/flows/other", "path: [vie, par]").expect(200);
    let aborted = daemon.pathweight(&["abort", "--no-wait"], "");
    assert!(
        aborted.stderr.contains("Rollout 2, which was queued behind it, is aborted too"),
        "{aborted:?}"
    );
    assert_eq!(daemon.get("/v1/rollouts/2").json()["state"], "rolling-back");
    let status = daemon.pathweight(&["status"], "").stdout;
    assert!(status.contains("The network is part-way") && status.contains("Withheld"), "{status}");
    assert_eq!(daemon.metric("pathweight_part_way_costs"), Some(1.0));
}

/// A file system of a few megabytes.
struct SmallDisk(TempDir);

impl SmallDisk {
    fn mount() -> Self {
        let folder = TempDir::new().unwrap();
        let mounted = run(
            Command::new("mount")
                .args(["-t", "tmpfs", "-o", "size=4m", "tmpfs"])
                .arg(folder.path()),
            "",
        );
        assert_eq!(mounted.code, Some(0), "{mounted:?}");
        Self(folder)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        run(Command::new("umount").arg("--lazy").arg(self.0.path()), "");
    }
}

#[test]
fn a_full_disk_stops_a_rollout_before_it_sends() {
    if !can_run(true, &["mount", "umount"]) {
        return;
    }
    let (disk, mut routers) = (SmallDisk::mount(), Routers::start("frr"));
    let database = format!("database: {}", json!(disk.path("pathweight.db")));
    let daemon = Daemon::configured(routers.config("0s", &database)).start();
    routers.order("cut ams");
    let id = daemon.post("/v1/plans", DETOUR).expect(201)["rollout"]["id"].clone();
    assert!(fs::write(disk.path("filler"), vec![1; 8 << 20]).is_err());
    routers.order("heal");
    let failures = || daemon.metric("pathweight_store_commits_total{result=\"failed\"}");
    eventually("several tries", || (failures()? >= 3.0).then_some(()));
    assert_eq!(routers.order("show ams")["writes"], 0);
    assert_eq!(daemon.metric("pathweight_rollout_blocked"), Some(1.0));
    assert!(daemon.post("/v1/plans", "plan: {flows: []}").status >= 500);
    assert_eq!(daemon.get("/v1/plans/current").expect(200)["id"], 1);

    fs::remove_file(disk.path("filler")).unwrap();
    daemon.rollout_in(&id, &["succeeded"]);
    assert_eq!(routers.direct_cost(), 31);
}
