//! Rollouts that are disturbed part-way, and costs that someone else changes.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::rig::{BRISK, Rig, STALLING, plan, roll_out};
use crate::support::daemon::Daemon;
use crate::support::eventually;
use crate::support::frr::blueprint::Blueprint;

/// More than can share one step.
const SPOKES: [&str; 7] = ["s1", "s2", "s3", "s4", "s5", "s6", "s7"];

/// No cost can go lower, so each spoke must raise its own to send by `relay`.
fn wheel() -> Blueprint {
    let spoke =
        |lab: Blueprint, spoke| lab.link(spoke, "hub", Some(1)).link(spoke, "relay", Some(1));
    SPOKES.into_iter().fold(Blueprint::new("ospf").link("relay", "hub", Some(1)), spoke)
}

fn detours() -> Value {
    let paths = SPOKES.map(|spoke| [spoke, "relay", "hub"]);
    plan(&paths.each_ref().map(|path| &path[..]))
}

/// A router that the first step changes, and one that only a later step does.
fn early_and_late(daemon: &Daemon) -> [String; 2] {
    let answer = daemon.post("/v1/plans?dry_run=true", detours()).expect(200);
    let routers = |step: &Value| -> BTreeSet<String> {
        step.as_array().unwrap().iter().map(|it| it["from"].as_str().unwrap().into()).collect()
    };
    let first = routers(&answer["steps"][0]);
    let all = answer["steps"].as_array().unwrap().iter().flat_map(routers);
    [first.first().unwrap().clone(), all.into_iter().rfind(|it| !first.contains(it)).unwrap()]
}

/// Posts the plan, and gives its rollout's id once `early` has changed.
fn begin(rig: &Rig, daemon: &Daemon, early: &str) -> Value {
    let id = daemon.post("/v1/plans", detours()).expect(201)["rollout"]["id"].take();
    eventually("the first step", || (rig.cost(early, "to-hub") != Some(1)).then_some(()));
    id
}

fn assert_steered(rig: &Rig, daemon: &Daemon) {
    SPOKES.into_iter().for_each(|spoke| rig.await_path(&[spoke, "relay", "hub"]));
    let configs = rig.configs();
    for weight in daemon.get("/v1/weights").expect(200)["weights"].as_array().unwrap() {
        let [from, interface] = ["from", "interface"].map(|key| weight[key].as_str().unwrap());
        assert_eq!(rig.cost_in(&configs[from], interface), weight["wanted"].as_u64(), "{weight}");
    }
}

#[test]
fn a_router_lost_part_way_leaves_all_the_old_costs() {
    let Some(rig) = Rig::start(wheel()) else { return };
    let original = rig.configs();
    let settings = BRISK.replace("settle: 0s", "settle: 5s");
    let daemon = rig.serve("vtysh", &settings, &rig.lab.blueprint.topology());
    let [early, late] = early_and_late(&daemon);

    let id = begin(&rig, &daemon, &early);
    daemon.signal("STOP");
    rig.cut_off(&late);
    assert_eq!(rig.cost(&late, "to-hub"), Some(1));
    daemon.signal("CONT");

    let rollout = daemon.rollout_in(&id, &["rolled-back", "failed", "succeeded"]);
    assert_eq!(rollout["state"], "rolled-back", "{rollout:#}");
    assert_eq!(rig.configs(), original);
    assert_eq!(daemon.metric(&format!("pathweight_router_up{{router=\"{late}\"}}")), Some(0.0));

    // Posted again, the plan waits for the router and sends nothing meanwhile.
    let errors = || {
        let routers = daemon.get("/v1/routers").expect(200);
        routers["routers"].as_array()?.iter().find(|it| it["name"] == late)?["errors"].as_u64()
    };
    let again = daemon.post("/v1/plans", detours()).json()["rollout"]["id"].take();
    assert_ne!(again, id);
    let before = errors().unwrap();
    eventually("two more tries", || errors().filter(|&errors| errors >= before + 2));
    assert_eq!(rig.configs(), original);
    rig.reconnect(&late);
    daemon.rollout_in(&again, &["succeeded"]);
    assert_steered(&rig, &daemon);
}

#[test]
fn a_daemon_killed_part_way_finishes_when_it_is_back() {
    let Some(rig) = Rig::start(wheel()) else { return };
    let original = rig.configs();
    let mut daemon = rig.serve("unix", STALLING, &rig.lab.blueprint.topology());
    let [early, late] = early_and_late(&daemon);

    let id = begin(&rig, &daemon, &early);
    daemon.kill();
    assert_eq!(rig.cost(&late, "to-hub"), Some(1));

    daemon.write("pathweight.yaml", rig.config("unix", BRISK));
    daemon.restart();
    let rollout = daemon.rollout_in(&id, &["rolled-back", "failed", "succeeded"]);
    assert_eq!(rollout["state"], "succeeded", "{rollout:#}");
    assert_steered(&rig, &daemon);

    // It still knows which costs are its own.
    roll_out(&daemon, &plan(&[]));
    assert_eq!(rig.configs(), original);
}

#[test]
fn a_cost_changed_by_hand_is_reported_and_corrected_only_on_request() {
    let blueprint = Blueprint::new("ospf").link("a", "b", Some(2)).link("a", "c", Some(20)).link(
        "b",
        "c",
        Some(20),
    );
    let Some(rig) = Rig::start(blueprint) else { return };
    let watching = format!("{BRISK}drift: {{interval: 1s}}\n");
    let mut daemon = rig.serve("vtysh", &watching, &rig.lab.blueprint.topology());
    roll_out(&daemon, &plan(&[&["a", "c", "b"]]));
    let written = rig.cost("a", "to-b");

    rig.set_cost("a", "to-b", 5);
    rig.set_cost("b", "to-a", 65535);
    eventually("both to be reported", || {
        (daemon.metric("pathweight_drifted_costs") == Some(2.0)).then_some(())
    });
    assert_eq!(daemon.metric("pathweight_running_precision_ratio"), Some(0.0));
    let drift = daemon.get("/v1/routers").expect(200)["routers"][0]["drift"][0].take();
    assert_eq!(
        ["interface", "expected", "running"].map(|key| drift[key].clone()),
        [json!("to-b"), json!(written), json!(5)]
    );
    assert_eq!(rig.cost("a", "to-b"), Some(5));

    let correcting = watching.replace("interval: 1s", "interval: 1s, correct: true");
    daemon.write("pathweight.yaml", rig.config("vtysh", &correcting));
    daemon.restart();
    rig.await_path(&["a", "c", "b"]);
    eventually("the plan to hold again", || {
        (daemon.metric("pathweight_running_precision_ratio") == Some(1.0)).then_some(())
    });
    assert_eq!(rig.cost("b", "to-a"), Some(65535), "a drain stays");
}
