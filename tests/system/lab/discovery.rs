//! `pathweight discover`, and a daemon that follows discovery.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::rig::{BRISK, Rig, plan, roll_out};
use crate::support::daemon::Daemon;
use crate::support::frr::blueprint::{Blueprint, UNSET_COST};
use crate::support::{Ran, eventually, project_file, run};

/// Three parallel links, of which two look alike from `a` and whose names sort the other way on `b`,
/// and a LAN of three routers.
fn campus(protocol: &'static str) -> Blueprint {
    Blueprint::new(protocol)
        .segment(&[("a", "east", Some(12)), ("b", "z1", Some(14))])
        .segment(&[("a", "middle", Some(12)), ("b", "y2", Some(13))])
        .segment(&[("a", "west", Some(9)), ("b", "x3", None)])
        .segment(&[("a", "lan", Some(21)), ("b", "lan", Some(22)), ("c", "lan", Some(23))])
        .link("b", "d", Some(30))
        .link("c", "d", None)
}

fn expected(blueprint: &Blueprint) -> Value {
    let mut links = blueprint.links();
    links.sort_by_key(|[a, b]| (&a.router, &b.router, &a.interface));
    let links = links.into_iter().map(|[a, b]| {
        let [cost, reverse] = [a, b].map(|plug| plug.cost.unwrap_or(UNSET_COST));
        let mut link = json!({
            "id": format!("{}:{}--{}", a.router, a.interface, b.router), "cost": cost,
            "a": a.router, "a_interface": a.interface, "b": b.router, "b_interface": b.interface,
        });
        if reverse != cost {
            link["reverse_cost"] = json!(reverse);
        }
        link
    });
    let routers = blueprint
        .routers
        .iter()
        .map(|name| json!({"name": name, "address": blueprint.loopback(name)}));
    let (routers, links) = (Vec::from_iter(routers), Vec::from_iter(links));
    json!({"protocol": blueprint.protocol, "routers": routers, "links": links})
}

fn discover(rig: &Rig, config: &str, flags: &[&str]) -> Ran {
    rig.beside(config)
        .pathweight(&[&["discover", "--config", "pathweight.yaml"], flags].concat(), "")
}

/// Waits for the routers to flood what was last done to them.
#[track_caller]
fn await_discovery(rig: &Rig, config: &str, expected: &Value) {
    let mut tries = 0;
    eventually("discovery", || {
        let ran = discover(rig, config, &["--json"]);
        let found =
            if ran.code == Some(0) { ran.json()["topology"].take() } else { json!(ran.stderr) };
        tries += 1;
        assert!(tries < 60 || found == *expected, "found {found}\nfor   {expected}");
        (found == *expected).then_some(()).or_else(|| {
            std::thread::sleep(std::time::Duration::from_secs(1));
            None
        })
    });
}

fn without_router(config: &str, router: &str) -> String {
    let entry = format!("  {router}:");
    config.split_inclusive('\n').filter(|line| !line.starts_with(&entry)).collect()
}

fn links(topology: &mut Value) -> &mut Vec<Value> {
    topology["links"].as_array_mut().unwrap()
}

fn by_middle_link() -> Value {
    json!({"plan": {"flows": [
        {"name": "parallel", "path": ["a", {"via": "a:middle--b"}, "b"]},
        {"name": "off-the-lan", "path": ["c", "d", "b"]},
    ]}})
}

/// Where FRR's isisd takes the wrong one of the parallel links, the daemon rightly asks before it goes on.
fn roll_out_on_campus(rig: &Rig, daemon: &Daemon, plan: &Value) {
    let id = daemon.post("/v1/plans", plan).expect(201)["rollout"]["id"].clone();
    let rollout = daemon.rollout_in(&id, &["succeeded", "awaiting-approval"]);
    if rollout["state"] == "awaiting-approval" {
        let is_isis = rig.lab.blueprint.protocol == "isis";
        assert!(is_isis && rollout.to_string().contains("the table of"), "{rollout:#}");
        daemon.pathweight(&["approve", &id.to_string()], "");
        daemon.rollout_in(&id, &["succeeded"]);
    }
}

fn await_middle_link(rig: &Rig) {
    if rig.lab.blueprint.protocol == "isis" {
        // FRR's isisd pairs the metrics of parallel links with their adjacencies in the order that
        // those came up, so its kernel may use the wrong link at the right metric.
        let cost = |interface| rig.cost("a", interface).unwrap();
        assert!(["east", "west", "lan"].into_iter().all(|other| cost("middle") < cost(other)));
    } else {
        let middle = BTreeSet::from(["middle".to_owned()]);
        eventually("the middle link", || (rig.exits("a", "b") == middle).then_some(()));
    }
    rig.await_path(&["c", "d", "b"]);
}

/// Drains `d`, has `a` and `c` offer a default route, and gives what they add to the distance.
fn drain_and_offer_default(rig: &Rig) -> (&'static str, [u32; 2]) {
    let (process, drain, offer) = match rig.lab.blueprint.protocol {
        "ospf" => ("router ospf", "max-metric router-lsa administrative", "always metric-type 1"),
        "ospfv3" => ("router ospf6", "stub-router administrative", "always metric-type 1"),
        _ => ("router isis lab", "set-overload-bit", "ipv4 level-2 always"),
    };
    rig.configure("d", &[process, drain]);
    for (router, cost) in [("a", 5), ("c", 7)] {
        rig.configure(
            router,
            &[process, &format!("default-information originate {offer} metric {cost}")],
        );
    }
    (if rig.lab.blueprint.is_ipv6() { "::/0" } else { "0.0.0.0/0" }, [5, 7])
}

fn discovers_exactly(protocol: &'static str) {
    let Some(rig) = Rig::start(campus(protocol)) else { return };
    let (config, mut topology) = (rig.config("vtysh", ""), expected(&rig.lab.blueprint));
    await_discovery(&rig, &config, &topology);

    // What it prints is a topology that a plan rolls out on.
    let printed = discover(&rig, &rig.config("unix", ""), &[]);
    let daemon = rig.serve("vtysh", BRISK, &printed.stdout);
    roll_out_on_campus(&rig, &daemon, &by_middle_link());
    await_middle_link(&rig);
    roll_out_on_campus(&rig, &daemon, &plan(&[]));
    drop(daemon);

    // The other links keep their ids while a parallel one is down.
    rig.set_link("a", "east", "down");
    links(&mut topology).retain(|link| link["a_interface"] != "east");
    let (prefix, [from_a, from_c]) = drain_and_offer_default(&rig);
    topology["prefixes"] = json!([{"prefix": prefix, "origins": {"a": from_a, "c": from_c}}]);
    topology["routers"][3]["drained"] = json!(true);
    await_discovery(&rig, &config, &topology);

    // A router that is not in the configuration stays, under the best name there is.
    let ran = discover(&rig, &without_router(&config, "b"), &["--json"]);
    let mut found = ran.json()["topology"].take();
    let name = if protocol.starts_with("isis") { "b" } else { "10.0.0.2" };
    let unmanaged =
        json!({"name": name, "address": rig.lab.blueprint.loopback("b"), "managed": false});
    assert!(found["routers"].as_array().unwrap().contains(&unmanaged), "{found}");
    assert!(ran.stderr.contains(name), "{ran:?}");
    assert_eq!(found["prefixes"], topology["prefixes"]);
    assert_eq!(links(&mut found).len(), links(&mut topology).len());
    let middle = links(&mut found).iter().find(|it| it.to_string().contains("middle")).unwrap();
    let costs =
        if middle["a"] == "a" { ["cost", "reverse_cost"] } else { ["reverse_cost", "cost"] };
    assert_eq!(costs.map(|key| middle[key].as_u64()), [Some(12), Some(13)]);

    // One that is, and does not answer, is never passed off as unmanaged.
    rig.cut_off("b");
    let ran = discover(&rig, &config, &[]);
    assert_eq!((ran.code, ran.stdout.as_str()), (Some(1), ""));
    assert!(ran.stderr.contains("cannot read b"), "{ran:?}");
}

#[test]
fn ospf_is_discovered_exactly() {
    discovers_exactly("ospf");
}

#[test]
fn ospfv3_is_discovered_exactly() {
    discovers_exactly("ospfv3");
}

#[test]
fn isis_is_discovered_exactly() {
    discovers_exactly("isis");
}

#[test]
fn narrow_metrics_are_noticed_and_of_two_protocols_the_installed_one_is_taken() {
    let Some(rig) = Rig::start(Blueprint::new("isis-narrow").link("a", "b", Some(63))) else {
        return;
    };
    let config = rig.config("vtysh", "");
    await_discovery(&rig, &config, &expected(&rig.lab.blueprint));

    for router in ["a", "b"] {
        rig.run(router, &["/usr/lib/frr/ospfd", "--daemon", "--vty_port", "0"]);
        let interface = format!("interface to-{}", if router == "a" { "b" } else { "a" });
        rig.configure(
            router,
            &[&interface, "ip ospf network point-to-point", "ip ospf hello-interval 1"],
        );
        rig.configure(router, &["router ospf", "maximum-paths 1", "network 10.0.0.0/8 area 0"]);
    }
    eventually("OSPF's route", || {
        rig.run("a", &["ip", "route"]).contains("proto ospf").then_some(())
    });
    let ran = discover(&rig, &config, &["--json"]);
    let found = ran.json()["topology"].take();
    assert_eq!((&found["protocol"], &found["routers"][0]["max_ecmp"]), (&json!("ospf"), &json!(1)));
    assert!(ran.stderr.contains("isis runs too") && ran.stderr.contains("this is ospf"), "{ran:?}");
    let ran = discover(&rig, &config, &["--json", "--protocol", "isis"]);
    assert_eq!(ran.json()["topology"], expected(&rig.lab.blueprint));
    assert!(ran.stderr.contains("the costs of isis move no traffic"), "{ran:?}");
}

#[test]
fn all_areas_are_discovered_or_one_with_the_rest_named() {
    let blueprint = Blueprint::new("ospf").link("a", "b", None).link("b", "c", None);
    let Some(rig) = Rig::start(blueprint) else { return };
    for (router, interface) in [("b", "to-c"), ("c", "to-b"), ("c", "lo")] {
        rig.configure(
            router,
            &[&format!("interface {interface}"), "no ip ospf area", "ip ospf area 7"],
        );
    }
    let (config, mut topology) = (rig.config("vtysh", ""), expected(&rig.lab.blueprint));
    (topology["links"][0]["area"], topology["links"][1]["area"]) = (json!(0), json!(7));
    topology["routers"][1]["area"] = json!(0);
    await_discovery(&rig, &config, &topology);

    let ran = discover(&rig, &config, &["--json", "--area", "7"]);
    assert_eq!(ran.json()["topology"]["links"], json!([topology["links"][1]]));
    assert!(ran.stderr.contains("without area 0.0.0.0 and its routers a"), "{ran:?}");
    let ran = discover(&rig, &config, &["--area", "3"]);
    assert_eq!(ran.code, Some(1), "{ran:?}");
    assert!(ran.stderr.contains("only in area 0.0.0.0 and area 0.0.0.7"), "{ran:?}");

    for (router, other) in [("b", "10.0.0.3"), ("c", "10.0.0.2")] {
        rig.configure(
            router,
            &["router ospf", &format!("area 7 virtual-link {other} hello-interval 1")],
        );
    }
    eventually("the virtual link to be refused", || {
        let ran = discover(&rig, &config, &[]);
        (ran.code == Some(1) && ran.stderr.contains("b has a virtual link to c")).then_some(())
    });
}

#[test]
fn of_two_levels_everywhere_the_first_is_discovered_and_a_setting_may_say_so() {
    let blueprint = Blueprint::new("isis").link("a", "b", Some(2)).link("a", "c", Some(20)).link(
        "b",
        "c",
        Some(20),
    );
    let Some(rig) = Rig::start(blueprint) else { return };
    for router in ["a", "b", "c"] {
        rig.configure(router, &["router isis lab", "is-type level-1-2"]);
    }
    // FRR floods a new level only over adjacencies that come up afterwards.
    for (router, interface) in [("a", "to-b"), ("a", "to-c"), ("b", "to-c")] {
        rig.set_link(router, interface, "down");
        rig.set_link(router, interface, "up");
    }
    let mut topology = expected(&rig.lab.blueprint);
    links(&mut topology).iter_mut().for_each(|link| link["level"] = json!(1));
    await_discovery(&rig, &rig.config("vtysh", ""), &topology);
    eventually("level 2 to be called idle", || {
        let ran = discover(&rig, &rig.config("vtysh", ""), &["--level", "2"]);
        ran.stderr.contains("level 1 wins among a, b and c").then_some(())
    });
    let config = rig.config("vtysh", BRISK).replace("platform: frr", "platform: frr, level: 1");
    await_discovery(&rig, &config, &topology);

    let daemon = rig.beside(&config).start();
    daemon.put("/v1/topology", rig.lab.blueprint.topology()).expect(200);
    roll_out(&daemon, &plan(&[&["a", "c", "b"]]));
    rig.await_path(&["a", "c", "b"]);
    assert_eq!(rig.cost("a", "to-b"), Some(2), "level 2 is left alone");
}

#[test]
fn a_daemon_that_follows_discovery_marks_a_failed_link_and_sends_nothing() {
    let Some(rig) = Rig::start(campus("isis")) else { return };
    let mut topology = expected(&rig.lab.blueprint);
    await_discovery(&rig, &rig.config("vtysh", ""), &topology);
    let original = rig.configs();
    let settings = format!("{BRISK}discovery: {{follow: true}}\ndrift: {{interval: 1s}}\n");
    let mut daemon = rig.beside(&rig.config("vtysh", &settings)).start();
    let await_view = |daemon: &Daemon, expected: &Value| {
        eventually("the daemon's topology", || {
            let view = daemon.get("/v1/topology").json();
            (view["topology"] == *expected).then_some(view)
        })
    };
    await_view(&daemon, &topology);
    roll_out_on_campus(&rig, &daemon, &by_middle_link());
    await_middle_link(&rig);
    let (steered, rollouts) = (rig.configs(), daemon.get("/v1/rollouts").expect(200));

    // The declared costs are still those from before the plan, also after a restart.
    rig.set_link("b", "y2", "down");
    let middle = links(&mut topology).iter().position(|it| it["a_interface"] == "middle").unwrap();
    let mut degraded = topology.clone();
    degraded["links"][middle]["down"] = json!(true);
    await_view(&daemon, &degraded);
    daemon.restart();
    let view = await_view(&daemon, &degraded);
    assert_eq!(view["degraded"].as_array().map(Vec::len), Some(1), "{view:#}");
    assert!(view["degraded"][0].to_string().contains("parallel"), "{view:#}");
    assert_eq!(daemon.metric("pathweight_degraded_flows"), Some(1.0));

    rig.set_link("b", "y2", "up");
    assert_eq!(await_view(&daemon, &topology)["degraded"], json!([]));
    await_middle_link(&rig);
    assert_eq!(daemon.get("/v1/rollouts").expect(200), rollouts);
    assert_eq!(rig.configs(), steered);

    roll_out_on_campus(&rig, &daemon, &plan(&[]));
    assert_eq!(rig.configs(), original);
}

/// No NETCONF server that can be installed has link state, so a real sshd replays a reply.
#[test]
fn the_ietf_models_are_read_over_netconf() {
    let Some(rig) = Rig::start(Blueprint::new("ospf").link("a", "b", None)) else { return };
    let files = [
        ("replay", "tests/system/lab/replay.sh"),
        ("ospf", "tests/fixtures/link_state/ietf-ospf.xml"),
        ("ospfv3", "tests/fixtures/link_state/ietf-ospfv3.xml"),
        ("isis", "tests/fixtures/link_state/ietf-isis.xml"),
    ];
    for (name, file) in files {
        let install = format!("cat >/run/lab/{name} && chmod a+r /run/lab/{name}");
        let content = std::fs::read(project_file(file)).unwrap();
        assert_eq!(run(rig.lab.at("a").args(["sh", "-c", &install]), content).code, Some(0));
    }
    let subsystem = "Subsystem netconf bash /run/lab/replay /run/lab/reply";
    rig.run("a", &["/usr/sbin/sshd", "-f", "/run/lab/sshd_config", "-p", "830", "-o", subsystem]);
    let config = rig.config("unix", "").replacen("platform: frr", "platform: netconf-ietf", 1);
    let config = without_router(&config, "b");

    for (protocol, interfaces) in [
        ("ospf", &["eth0", "eth1", "lan"][..]),
        ("ospfv3", &["eth0", "lan"]),
        ("isis", &["eth0", "eth1", "lan"]),
    ] {
        rig.run("a", &["ln", "-sf", protocol, "/run/lab/reply"]);
        let ran = discover(&rig, &config, &["--json", "--protocol", protocol]);
        assert_eq!(ran.code, Some(0), "{ran:?}");
        let mut topology = ran.json()["topology"].take();
        let own = |link: &Value| {
            link[if link["a"] == "a" { "a_interface" } else { "b_interface" }].clone()
        };
        assert_eq!(Vec::from_iter(links(&mut topology).iter().map(own)), interfaces);
    }
}
