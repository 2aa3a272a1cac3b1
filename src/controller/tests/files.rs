//! Watched files.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::json;

use super::rig::{Rig, both_detours, detour, eventually, plan};
use crate::controller::{FileView, Mode};
use crate::network::{FlowSpec, LinkSpec, PlanSpec, TopologySpec};
use crate::router::Platform;

/// One file holds both parts, and is reached as a Kubernetes ConfigMap's would be.
fn watching(plan: &PlanSpec) -> Rig {
    let mut rig = Rig::new(|_| Platform::Frr);
    let file = rig.folder.path().join("network.json");
    symlink("data/network.json", &file).unwrap();
    swap(&rig, &document(&rig.topology(), plan));
    (rig.settings.topology_file, rig.settings.plan_file) = (Some(file.clone()), Some(file));
    rig.settings.rollout.mode = Mode::Off;
    rig.start();
    rig
}

fn document(topology: &TopologySpec, plan: &PlanSpec) -> String {
    json!({"topology": topology, "plan": plan}).to_string()
}

fn swap(rig: &Rig, content: &str) {
    let version = tempfile::tempdir_in(&rig.folder).unwrap().keep();
    fs::write(version.join("network.json"), content).unwrap();
    let link = rig.folder.path().join("data.new");
    symlink(version, &link).unwrap();
    fs::rename(link, rig.folder.path().join("data")).unwrap();
}

/// Makes a change, and waits until the plan's file has been read again.
fn reread(rig: &Rig, change: impl FnOnce()) -> FileView {
    let view = || rig.handle().snapshot().files.remove(1);
    let readings = |view: &FileView| view.loads + view.failures;
    let before = readings(&view());
    change();
    eventually("the file to be read", || Some(view()).filter(|view| readings(view) > before))
}

fn current(rig: &Rig) -> PlanSpec {
    PlanSpec::clone(&rig.handle().current_plan().unwrap().plan)
}

#[test]
fn a_bad_file_leaves_the_last_good_state() {
    let rig = watching(&plan([detour("a")]));
    let (file, good) =
        (rig.settings.plan_file.clone().unwrap(), document(&rig.topology(), &both_detours()));
    let unknown_router = good.replace("[\"b1\",\"hub\"", "[\"b9\",\"hub\"");
    for (bad, cause) in [
        ("", "network.json"),
        (&good[..good.len() / 2], "network.json:1:"),
        (&unknown_router, "\"b9\""),
    ] {
        let error = reread(&rig, || fs::write(&file, bad).unwrap()).error.unwrap();
        assert!(error.contains(cause), "{error}");
        assert_eq!(current(&rig), plan([detour("a")]));
    }
    assert!(reread(&rig, || fs::remove_file(&file).unwrap()).error.is_some());
    let draft = file.with_extension("swp");
    fs::write(&draft, &good).unwrap();
    assert_eq!(reread(&rig, || fs::rename(draft, &file).unwrap()).error, None);
    assert_eq!(current(&rig), both_detours());
}

#[test]
fn an_unchanged_plan_never_overrides_the_api() {
    let mut rig = watching(&plan([detour("a")]));
    rig.submit(both_detours());
    rig.restart();
    reread(&rig, || rig.handle().reload());
    let mut topology = rig.topology();
    topology.max_cost = Some(500);
    reread(&rig, || swap(&rig, &document(&topology, &plan([detour("a")]))));
    eventually("the topology", || {
        (rig.handle().current_topology().unwrap().topology == topology).then_some(())
    });
    assert_eq!(current(&rig), both_detours());
    reread(&rig, || swap(&rig, &document(&topology, &plan([]))));
    assert_eq!(current(&rig), plan([]));
}

#[test]
fn a_refused_plan_is_taken_once_the_topology_allows_it_unless_a_later_one_came() {
    for overtaken in [false, true] {
        let rig = watching(&plan([]));
        let early = plan([FlowSpec::along("across", ["a2", "b2"])]);
        assert!(reread(&rig, || swap(&rig, &document(&rig.topology(), &early))).error.is_some());
        if overtaken {
            rig.submit(both_detours());
        }
        let mut topology = rig.topology();
        topology.links.push(LinkSpec { cost: Some(10), ..LinkSpec::between("a2", "b2") });
        let view = reread(&rig, || drop(rig.put_topology(topology).unwrap()));
        assert_eq!(view.error.is_some(), overtaken, "{view:?}");
        assert_eq!(current(&rig), if overtaken { both_detours() } else { early });
    }
}

#[test]
fn a_file_edited_during_a_stop_counts_before_anything_is_sent() {
    let mut rig = watching(&plan([detour("a")]));
    rig.stop();
    swap(&rig, &document(&rig.topology(), &plan([detour("b")])));
    rig.settings.rollout.mode = Mode::Auto;
    rig.start();
    eventually("the new plan", || rig.follows(&plan([detour("b")])).then_some(()));
    assert_eq!(rig.machine("a1").writes(), 0);
}
