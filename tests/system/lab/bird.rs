//! Networks of FRR and BIRD routers.

use serde_json::Value;

use super::rig::{BRISK, Rig, plan, roll_out};
use crate::support::daemon::Daemon;
use crate::support::frr::blueprint::Blueprint;
use crate::support::{can_run, eventually};

const BIRDS: [&str; 2] = ["b", "d"];
const MAIN: &str = "/run/bird/bird.conf";
const COSTS: &str = "/run/bird/costs/ospf.conf";

/// A square, with a LAN for its diagonal. No cost can go lower, so `b` must raise its own.
fn square(protocol: &'static str) -> Blueprint {
    let sides = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")];
    let square =
        sides.into_iter().fold(Blueprint::new(protocol), |lab, (a, b)| lab.link(a, b, Some(1)));
    square.segment(&["b", "d", "e"].map(|router| (router, "lan", Some(5))))
}

/// Its main file, and its file of costs.
fn bird_files(blueprint: &Blueprint, router: &str) -> [String; 2] {
    let (version, family) = if blueprint.is_ipv6() { ("v3", "ipv6") } else { ("v2", "ipv4") };
    let (mut interfaces, mut costs) = (String::new(), "# Set by pathweight.\n".to_owned());
    for (_, plug, _) in blueprint.plugs().filter(|(_, plug, _)| plug.router == router) {
        let (name, constant) =
            (&plug.interface, format!("COST_{}", plug.interface.replace('-', "_")));
        let kind = if name == "lan" { "broadcast; dead 8; wait 8" } else { "ptp; dead 30" };
        interfaces += &format!(
            "interface \"{name}\" {{ type {kind}; hello 1; retransmit 2; cost {constant}; }};\n"
        );
        costs += &format!("define {constant} = {};\n", plug.cost.unwrap());
    }
    let id = blueprint.management_address(router);
    let main = format!(
        "router id {id};\ninclude \"costs/*.conf\";\nprotocol device {{}}\n\
         protocol kernel {{ {family} {{ export all; }}; }}\n\
         protocol ospf {version} core {{ area 0 {{\ninterface \"lo\" {{ stub; }};\n{interfaces}}}; }}\n"
    );
    [main, costs]
}

/// The square, with BIRD in place of FRR on two routers.
fn start(protocol: &'static str) -> Option<Rig> {
    can_run(true, &["bird", "birdc"]).then_some(())?;
    let rig = Rig::start(square(protocol))?;
    let blueprint = &rig.lab.blueprint;
    let swap = format!(
        r#"kill "$(cat /run/frr/{}.pid)"; mkdir -p /run/bird/costs; cd /run/bird
        printf %s "$1" >{MAIN}; printf %s "$2" >{COSTS}; chown unix costs
        bird -c {MAIN} -s bird.ctl >/dev/null 2>&1; chown unix bird.ctl"#,
        blueprint.daemon()
    );
    for router in BIRDS {
        let [main, costs] = bird_files(blueprint, router);
        rig.run(router, &["sh", "-ec", &swap, "sh", &main, &costs]);
    }
    Some(rig)
}

fn config(rig: &Rig, settings: &str) -> String {
    let line = |line: &str| match BIRDS.iter().any(|it| line.starts_with(&format!("  {it}:"))) {
        true => line.replace("platform: frr", "platform: bird"),
        false => line.to_owned(),
    };
    rig.config("unix", settings).split_inclusive('\n').map(line).collect()
}

/// Starts a daemon on the topology that `discover` finds, once that is the lab's.
fn serve(rig: &Rig, settings: &str) -> Daemon {
    let daemon = rig.beside(&config(rig, settings));
    let mut expected: Vec<String> = (rig.lab.blueprint.links().iter())
        .map(|[a, b]| {
            format!("{} {} {} {} {}", a.router, a.interface, b.router, b.interface, a.cost.unwrap())
        })
        .collect();
    expected.sort();
    let found = eventually("discovery to find every link", || {
        std::thread::sleep(std::time::Duration::from_secs(1));
        let ran = daemon.pathweight(&["discover", "--config", "pathweight.yaml", "--json"], "");
        let document = (ran.code == Some(0)).then(|| ran.json())?;
        let describe = |link: &Value| {
            let keys = ["a", "a_interface", "b", "b_interface", "cost"];
            keys.map(|key| link[key].to_string().replace('"', "")).join(" ")
        };
        let mut links: Vec<String> =
            document["topology"]["links"].as_array()?.iter().map(describe).collect();
        links.sort();
        (links == expected).then_some(document)
    });
    rig.await_path(&["b", "c"]);
    let daemon = daemon.start();
    let reply = daemon.put("/v1/topology", found);
    assert!(matches!(reply.status, 200 | 201), "{reply:?}");
    daemon
}

/// Each BIRD router's files and running costs, and each router's FRR configuration.
fn everything(rig: &Rig) -> String {
    let show = format!(
        "cat {MAIN} {COSTS}; ls -A /run/bird/costs; birdc show ospf interface core | grep Cost:"
    );
    format!("{:?} {:?}", BIRDS.map(|router| rig.run(router, &["sh", "-ec", &show])), rig.configs())
}

fn running_cost(rig: &Rig, router: &str, interface: &str) -> u32 {
    let shown = rig.run(router, &["birdc", &format!("show ospf interface core \"{interface}\"")]);
    shown.lines().find_map(|line| line.trim().strip_prefix("Cost: ")?.parse().ok()).unwrap()
}

const DETOUR: [&str; 4] = ["b", "a", "d", "c"];

fn is_steered_and_undone(protocol: &'static str) {
    let Some(rig) = start(protocol) else { return };
    let daemon = serve(&rig, BRISK);
    let original = everything(&rig);

    roll_out(&daemon, &plan(&[&DETOUR]));
    rig.await_path(&DETOUR);
    assert_eq!(rig.traceroute("b", "c"), DETOUR);
    let cost = running_cost(&rig, "b", "to-c");
    assert!(rig.run("b", &["cat", COSTS]).contains(&format!("define COST_to_c = {cost};")));

    roll_out(&daemon, &plan(&[]));
    rig.await_path(&["b", "c"]);
    assert_eq!(everything(&rig), original);
}

#[test]
fn ospfv2_is_discovered_steered_and_undone() {
    is_steered_and_undone("ospf");
}

#[test]
fn ospfv3_is_discovered_steered_and_undone() {
    is_steered_and_undone("ospfv3");
}

#[test]
fn a_kill_in_mid_step_leaves_the_file_as_bird_will_run() {
    let Some(rig) = start("ospf") else { return };
    let slow = BRISK.replace("settle: 0s", "settle: 4s, flood_timeout: 15s, confirm_within: 5s");
    let mut daemon = serve(&rig, &slow);
    let original = everything(&rig);
    let file = rig.run("b", &["cat", COSTS]);

    let id = daemon.post("/v1/plans", plan(&[&DETOUR])).expect(201)["rollout"]["id"].take();
    eventually("the trial", || {
        rig.run("b", &["birdc", "configure status"]).contains("unconfirmed").then_some(())
    });
    daemon.kill();
    assert_ne!(running_cost(&rig, "b", "to-c"), 1);
    eventually("the old file", || (rig.run("b", &["cat", COSTS]) == file).then_some(()));
    eventually("BIRD's own undo", || (running_cost(&rig, "b", "to-c") == 1).then_some(()));
    rig.run("b", &["birdc", "configure"]);
    assert_eq!(running_cost(&rig, "b", "to-c"), 1, "a reload does not bring the cost back");

    daemon.write("pathweight.yaml", config(&rig, BRISK));
    daemon.restart();
    let rollout = daemon.rollout_in(&id, &["rolled-back", "failed", "succeeded"]);
    assert_eq!(rollout["state"], "succeeded", "{rollout:#}");
    rig.await_path(&DETOUR);

    roll_out(&daemon, &plan(&[]));
    rig.await_path(&["b", "c"]);
    assert_eq!(everything(&rig), original);
}

#[test]
fn an_edit_that_bird_has_not_loaded_is_never_loaded_for_its_author() {
    let Some(rig) = start("ospf") else { return };
    let daemon = serve(&rig, BRISK);
    for (file, edit) in [(MAIN, "s/hello 1/hello 2/"), (COSTS, "s/COST_lan = 5/COST_lan = 6/")] {
        let running = || {
            rig.run("b", &["birdc", "show ospf interface core \"lan\""])
                .lines()
                .filter(|line| line.contains("Cost") || line.contains("Hello"))
                .collect::<String>()
        };
        let before = running();
        rig.run("b", &["sed", "-i.kept", edit, file]);
        let id = daemon.post("/v1/plans", plan(&[&DETOUR])).json()["rollout"]["id"].take();
        let rollout = daemon.rollout_in(&id, &["rolled-back", "failed", "succeeded"]);
        let words = format!("{file} has edits that BIRD has not loaded");
        assert!(
            rollout["state"] == "rolled-back" && rollout.to_string().contains(&words),
            "{rollout:#}"
        );
        assert_eq!((running(), running_cost(&rig, "b", "to-c")), (before, 1));
        rig.run("b", &["mv", &format!("{file}.kept"), file]);
    }
    roll_out(&daemon, &plan(&[&DETOUR]));
    rig.await_path(&DETOUR);
}
