//! What the daemon claims, on networks that do not do what their costs suggest.

use serde_json::json;

use super::rig::{BRISK, Rig, plan, roll_out};
use crate::support::daemon::Daemon;
use crate::support::frr::blueprint::Blueprint;
use crate::support::{Ran, eventually};

const DETOUR: [&str; 3] = ["a", "c", "d"];

/// Two ways from a to d, of which the one by b is cheaper.
fn square() -> Blueprint {
    let links = [("a", "b", 10), ("b", "d", 10), ("a", "c", 20), ("c", "d", 10)];
    links.iter().fold(Blueprint::new("ospf"), |lab, &(a, b, cost)| lab.link(a, b, Some(cost)))
}

fn apply(daemon: &Daemon, path: &[&str]) -> Ran {
    daemon.pathweight(&["apply", "-", "--yes"], &plan(&[path]).to_string())
}

#[track_caller]
fn assert_says(ran: &Ran, code: i32, words: &[&str]) {
    let text = format!("{}{}", ran.stdout, ran.stderr);
    assert!(ran.code == Some(code) && words.iter().all(|word| text.contains(word)), "{ran:#?}");
}

#[test]
fn a_static_route_holds_the_rollout_and_then_shows_the_flow_off_its_path() {
    let Some(rig) = Rig::start(square()) else { return };
    rig.await_path(&["a", "b", "d"]);
    let route = ["10.0.0.3/32", "via", "10.1.0.2", "metric", "1", "proto", "static"];
    rig.run("a", &[&["ip", "route", "add"], &route[..]].concat());
    let (original, daemon) =
        (rig.configs(), rig.serve("vtysh", BRISK, &rig.lab.blueprint.topology()));
    assert_says(&apply(&daemon, &DETOUR), 0, &["approv", "towards d, the table of a has to-b"]);
    assert_eq!(rig.configs(), original);
    assert_eq!(daemon.get("/v1/flows/a-c-d").json()["evidence"], "route-tables");

    assert_says(&daemon.pathweight(&["approve", "1"], ""), 1, &["1 off their paths"]);
    assert_eq!(rig.traceroute("a", "d"), ["a", "b", "d"]);
    let flow = daemon.get("/v1/flows/a-c-d").expect(200);
    assert_eq!((&flow["state"], &flow["evidence"]), (&json!("off-path"), &json!("route-tables")));
    assert_eq!(flow["running"], json!([["a", "b", "d"]]));
    assert_eq!(daemon.metric("pathweight_off_path_flows"), Some(1.0));
    assert_eq!(daemon.metric("pathweight_running_precision_ratio"), Some(0.0));

    rig.run("a", &[&["ip", "route", "delete"], &route[..]].concat());
    rig.await_path(&DETOUR);
    daemon.signal("HUP");
    eventually("the flow to be seen on its path", || {
        (daemon.get("/v1/flows/a-c-d").json()["state"] == "on-path").then_some(())
    });
}

#[test]
fn swapped_interfaces_stop_a_rollout_and_a_missing_link_holds_it() {
    let Some(rig) = Rig::start(square().link("b", "c", Some(50))) else { return };
    let (original, whole) = (rig.configs(), rig.lab.blueprint.topology());
    let swapped = whole
        .replacen("a_interface: to-b", "a_interface: swap", 1)
        .replacen("a_interface: to-c", "a_interface: to-b", 1)
        .replacen("a_interface: swap", "a_interface: to-c", 1);
    for (topology, code, word) in
        [(swapped, 1, "to-c"), (square().topology(), 0, "no proof covers")]
    {
        let config = rig.config("vtysh", &format!("{BRISK}topology_file: topology.yaml\n"));
        let daemon = rig.beside(&config).with_file("topology.yaml", topology).start();
        let file = daemon.config_file().display().to_string();
        assert_says(&daemon.pathweight(&["serve", "--config", &file, "--check"], ""), 1, &[word]);
        eventually("the topology", || (daemon.get("/v1/topology").status == 200).then_some(()));
        assert_says(&apply(&daemon, &DETOUR), code, &[word]);
        assert_eq!(rig.configs(), original);
    }
}

#[test]
fn a_router_with_one_next_hop_is_not_said_to_use_two() {
    let Some(rig) = Rig::start(square()) else { return };
    rig.configure("a", &["router ospf", "maximum-paths 1"]);
    let daemon = rig.serve("vtysh", BRISK, &rig.lab.blueprint.topology());
    let both = json!({"plan": {"flows": [{"name": "both", "paths": [["a", "b", "d"], DETOUR]}]}});
    let ran = daemon.pathweight(&["apply", "-", "--yes"], &both.to_string());
    assert_says(&ran, 1, &["1 off their paths"]);
    assert_eq!(rig.exits("a", "d").len(), 1);
}

#[test]
fn ipv6_stays_with_a_warning_or_follows_on_request() {
    let Some(rig) = Rig::start(square()) else { return };
    // Its costs differ from those of OSPFv2, so a copy of the change would not do.
    for (number, router) in (1..).zip(&rig.lab.blueprint.routers) {
        rig.run(router, &["ip", "address", "add", &format!("fd00::{number}/128"), "dev", "lo"]);
        rig.run(router, &["/usr/lib/frr/ospf6d", "--daemon", "--vty_port", "0"]);
        let (id, timers) = (format!("ospf6 router-id 10.0.0.{number}"), "timers lsa min-arrival 0");
        rig.configure(router, &["router ospf6", &id, timers, "timers throttle spf 0 50 200"]);
        rig.configure(router, &["interface lo", "ipv6 ospf6 passive", "ipv6 ospf6 area 0"]);
    }
    for (_, plug, _) in rig.lab.blueprint.plugs() {
        let cost = format!("cost {}", plug.cost.unwrap().pow(2));
        let settings = ["network point-to-point", "hello-interval 1", &cost, "area 0"];
        let lines = settings.map(|setting| format!("ipv6 ospf6 {setting}")).join("\n");
        rig.configure(&plug.router, &[&format!("interface {}", plug.interface), &lines]);
    }
    let await_exit = |interface: &str| {
        eventually(&format!("IPv6 to leave by {interface}"), || {
            let route = rig.run("a", &["ip", "-6", "route", "show", "fd00::3"]);
            (route.contains(interface) && !route.contains("nexthop")).then_some(())
        });
    };
    await_exit("to-b");
    eventually("every adjacency", || {
        let count = |router| {
            rig.run(router, &["vtysh", "-c", "show ipv6 ospf6 neighbor"]).matches("Full").count()
        };
        (count("a") + count("d") == 4).then_some(())
    });
    let (original, topology) = (rig.configs(), rig.lab.blueprint.topology());

    let daemon = rig.serve("vtysh", BRISK, &topology);
    let trial = daemon.pathweight(&["apply", "-", "--dry-run"], &plan(&[&DETOUR]).to_string());
    assert_says(&trial, 0, &["IPv6 stays"]);
    drop(daemon);

    let daemon = rig.serve("vtysh", &format!("{BRISK}ospfv3: {{in_step: true}}\n"), &topology);
    let ran = apply(&daemon, &DETOUR);
    assert_says(&ran, 0, &["In OSPFv3"]);
    assert!(!ran.stdout.contains("IPv6 stays"), "{ran:?}");
    rig.await_path(&DETOUR);
    await_exit("to-c");
    let flow = daemon.get("/ospfv3/v1/flows/a-c-d").expect(200);
    assert_eq!((&flow["state"], &flow["evidence"]), (&json!("on-path"), &json!("route-tables")));

    assert_says(&daemon.pathweight(&["apply", "-", "--yes"], "plan: {flows: []}"), 0, &[]);
    await_exit("to-b");
    assert_eq!(rig.configs(), original);
}

/// A core, and a stub area whose router f takes a second over each SPF run.
fn core_and_stub() -> Blueprint {
    let core = [("a", "b", 10), ("a", "c", 10), ("b", "d", 10), ("c", "d", 30)];
    let stub = [("c", "e", 10), ("e", "f", 10), ("d", "f", 15)];
    let link = |lab: Blueprint, &(a, b, cost): &(&str, &str, u32)| lab.link(a, b, Some(cost));
    let mut lab = core.iter().chain(&stub).fold(Blueprint::new("ospf"), link);
    for router in ["c", "d", "e", "f"] {
        let is_inner = ["e", "f"].contains(&router);
        let block = |block: &str| {
            let is_stub = is_inner || block.contains("to-e") || block.contains("to-f");
            if is_stub { block.replace("ospf area 0", "ospf area 1") } else { block.to_owned() }
        };
        let mut config =
            String::from_iter(lab.frr_config(router).split_inclusive("exit\n").map(block));
        config = config.replace("router ospf\n", "router ospf\n area 1 stub\n");
        if router == "f" {
            config = config.replace("spf 0 50 200", "spf 1000 1000 1000");
        }
        lab.custom.configs.insert(router.to_owned(), config);
    }
    lab
}

#[test]
fn steps_in_the_core_lose_no_packet_of_a_stub_area() {
    let Some(rig) = Rig::start(core_and_stub()) else { return };
    let (old, new) = (["f", "e", "c", "a"], ["e", "f", "d", "b", "a"]);
    rig.await_path(&old);
    let by_hand = rig.losses(["f", "a"], || {
        rig.set_cost("c", "to-a", 51);
        rig.await_path(&new);
    });
    assert!(by_hand > 0, "one jump must loop, or this test shows nothing");
    rig.set_cost("c", "to-a", 10);
    rig.await_path(&old);

    let daemon = rig.beside(&rig.config("vtysh", "discovery: {follow: true}\n")).start();
    let mut topology =
        eventually("discovery", || daemon.get("/v1/topology").json().get("topology").cloned());
    for link in topology["links"].as_array_mut().unwrap() {
        link["pinned"] = json!(link["a"] != "a" || link["b"] != "c");
    }
    daemon.put("/v1/topology", json!({"topology": topology})).expect(200);
    let by_steps =
        rig.losses(["f", "a"], || drop(roll_out(&daemon, &plan(&[&["c", "d", "b", "a"]]))));
    rig.await_path(&new);
    assert_eq!(by_steps, 0, "one jump lost {by_hand}");
}
