//! Emptying a link and a router under traffic, and the inventory that one router gives.

use serde_json::Value;

use super::rig::Rig;
use crate::support::frr::blueprint::Blueprint;

/// A ring in which a and b both reach c over b, and in which a and e take a second over each SPF run.
fn slow_ring() -> Blueprint {
    let links = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("e", "a")];
    let mut lab = links
        .iter()
        .fold(Blueprint::new("ospf"), |lab, (a, b)| lab.link(a, b, (*a != "b").then_some(10)));
    for router in ["a", "e"] {
        let config = lab.frr_config(router).replace("spf 0 50 200", "spf 1000 1000 1000");
        lab.custom.configs.insert(router.to_owned(), config);
    }
    lab
}

#[test]
fn a_busy_link_is_drained_and_undrained_with_no_loss_where_one_jump_loses_packets() {
    let Some(rig) = Rig::start(slow_ring()) else { return };
    let (direct, around) = (["b", "c"], ["b", "a", "e", "d", "c"]);
    rig.await_path(&["a", "b", "c"]);
    let before = rig.configs();
    let in_one_jump = rig.losses(["b", "c"], || {
        rig.set_cost("b", "to-c", 65535);
        rig.await_path(&around);
    });
    assert!(in_one_jump > 0, "one jump must loop, or this test shows nothing");
    rig.configure("b", &["interface to-c", "no ip ospf cost"]);
    rig.await_path(&["a", "b", "c"]);

    let daemon = rig.serve("vtysh", "rollout: {settle: 2s}\n", &rig.lab.blueprint.topology());
    let run = |args: &[&str]| {
        let ran = daemon.pathweight(args, "");
        assert_eq!(ran.code, Some(0), "{ran:?}");
    };
    let in_steps = rig.losses(["b", "c"], || {
        run(&["drain", "b--c", "--yes"]);
        assert_eq!((rig.cost("b", "to-c"), rig.cost("c", "to-b")), (Some(65535), Some(65535)));
        assert_eq!(rig.traceroute("b", "c"), around);
        run(&["undrain", "b--c", "--yes"]);
        assert_eq!(rig.traceroute("b", "c"), direct);
    });
    assert_eq!(in_steps, 0, "one jump lost {in_one_jump}");
    println!("one jump lost {in_one_jump} packets");

    let in_steps = rig.losses(["a", "c"], || {
        run(&["drain", "b", "--yes"]);
        assert_eq!(rig.traceroute("a", "c"), around[1..]);
        run(&["undrain", "b", "--yes"]);
    });
    assert_eq!((in_steps, rig.configs()), (0, before));
}

#[test]
fn one_router_gives_an_inventory_of_all() {
    let Some(rig) = Rig::start(slow_ring()) else { return };
    rig.await_path(&["a", "b", "c"]);
    rig.await_path(&["a", "e", "d"]);
    let config = rig.config("vtysh", "");
    let is_other = |line: &&str| {
        ["b", "c", "d", "e"].iter().any(|it| line.trim().starts_with(&format!("{it}:")))
    };
    let config = Vec::from_iter(config.lines().filter(|line| !is_other(line))).join("\n");
    let ran = rig
        .beside(&config)
        .pathweight(&["discover", "--config", "pathweight.yaml", "--inventory", "--json"], "");
    let routers = serde_json::from_str::<Value>(&ran.stdout).expect(&ran.stderr)["routers"].take();
    let hosts = Vec::from_iter(
        routers.as_object().unwrap().values().map(|it| it["host"].as_str().unwrap()),
    );
    let lab = &rig.lab.blueprint;
    assert_eq!(
        (hosts.len(), &routers["a"]["host"]),
        (5, &Value::from(lab.management_address("a")))
    );
    assert!(["b", "c", "d", "e"].iter().all(|it| hosts.contains(&&*lab.loopback(it))), "{hosts:?}");
    assert!(ran.stderr.contains("nothing has logged in to 4 of these"), "{ran:?}");
}
