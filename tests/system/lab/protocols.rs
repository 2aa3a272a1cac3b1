//! Costs are changed and restored, and nothing else is touched, under every protocol and login shell.

use std::collections::BTreeMap;

use serde_json::Value;

use super::rig::{BRISK, Rig, STALLING, plan, roll_out};
use crate::support::eventually;
use crate::support::frr::blueprint::Blueprint;

/// The direct link has no cost set on `a`, and one set on `b`.
fn triangle(protocol: &'static str) -> Blueprint {
    (Blueprint::new(protocol).segment(&[("a", "to-b", None), ("b", "to-a", Some(2))]))
        .link("a", "c", Some(20))
        .link("b", "c", Some(20))
}

fn detours() -> Value {
    plan(&[&["a", "c", "b"], &["b", "c", "a"]])
}

fn without_costs(rig: &Rig, configs: &BTreeMap<String, String>) -> Vec<String> {
    let lines = configs.values().flat_map(|config| config.lines());
    lines.filter(|line| !line.contains(rig.lab.blueprint.cost_command())).map(Into::into).collect()
}

fn changes_and_restores(protocol: &'static str) {
    let Some(rig) = Rig::start(triangle(protocol)) else { return };
    let (topology, original) = (rig.lab.blueprint.topology(), rig.configs());
    assert_eq!((rig.cost("a", "to-b"), rig.cost("b", "to-a")), (None, Some(2)));

    for user in ["vtysh", "unix"] {
        let daemon = rig.serve(user, BRISK, &topology);
        roll_out(&daemon, &detours());
        rig.await_path(&["a", "c", "b"]);
        rig.await_path(&["b", "c", "a"]);
        assert_eq!(rig.traceroute("a", "b"), ["a", "c", "b"]);
        let cost = rig.cost("a", "to-b");
        assert!(cost > Some(40) && rig.cost("b", "to-a") > Some(40));
        assert_eq!(without_costs(&rig, &rig.configs()), without_costs(&rig, &original));
        eventually("the configuration to be saved", || {
            (rig.cost_in(&rig.run("a", &["cat", "/etc/frr/frr.conf"]), "to-b") == cost)
                .then_some(())
        });

        roll_out(&daemon, &plan(&[]));
        assert_eq!(rig.configs(), original, "as {user}");
        rig.await_path(&["a", "b"]);
    }

    let mut daemon = rig.serve("vtysh", STALLING, &topology);
    let id =
        daemon.post("/v1/plans", plan(&[&["a", "c", "b"]])).expect(201)["rollout"]["id"].take();
    eventually("the first step", || rig.cost("a", "to-b"));
    assert!(daemon.post(&format!("/v1/rollouts/{id}/abort"), "").status < 300);
    // The undo would wait out the step's settling time.
    daemon.write("pathweight.yaml", rig.config("vtysh", BRISK));
    daemon.restart();
    daemon.rollout_in(&id, &["rolled-back"]);
    assert_eq!(rig.configs(), original);
}

#[test]
fn ospf_costs_are_changed_and_restored() {
    changes_and_restores("ospf");
}

#[test]
fn ospfv3_costs_are_changed_and_restored() {
    changes_and_restores("ospfv3");
}

#[test]
fn wide_isis_metrics_are_changed_and_restored() {
    changes_and_restores("isis");
}

#[test]
fn narrow_isis_metrics_are_changed_and_restored() {
    changes_and_restores("isis-narrow");
}

/// The API refuses with these words, and no router changes.
fn assert_refused(rig: &Rig, topology: &str, words: &[&str]) {
    let original = rig.configs();
    let daemon = rig.beside(&rig.config("vtysh", BRISK)).start();
    // It says so as soon as it can tell: of the topology, of the plan, or of the rollout.
    let mut reply = daemon.put("/v1/topology", topology);
    if reply.status < 300 {
        reply = daemon.post("/v1/plans", detours());
    }
    let id = reply.json()["rollout"]["id"].take();
    let reason = match id {
        Value::Null => reply.expect(409)["detail"].take(),
        _ => daemon.rollout_in(&id, &["rolled-back", "failed", "succeeded"])["reason"].take(),
    };
    assert!(words.iter().all(|word| reason.to_string().contains(word)), "{reason}");
    assert_eq!(rig.configs(), original);
}

#[test]
fn a_mistyped_interface_is_refused_and_not_created() {
    let Some(rig) = Rig::start(triangle("ospf")) else { return };
    let topology = rig.lab.blueprint.topology().replace("a_interface: to-b", "a_interface: to_b");
    assert_refused(&rig, &topology, &["to_b", "to-b"]);
}

#[test]
fn a_wide_topology_is_refused_on_narrow_routers() {
    let Some(rig) = Rig::start(triangle("isis-narrow")) else { return };
    let topology = rig.lab.blueprint.topology().replace("isis-narrow", "isis");
    assert_refused(&rig, &topology, &["narrow", "63"]);
}
