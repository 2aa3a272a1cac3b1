//! What earlier releases left with their users, against today's program.
//!
//! Each release made its own fixtures. `formats` has the documents, and `api/openapi.rs` the routes.

#[path = "../../fixtures/0.1-in-use/library.rs"]
#[rustfmt::skip]
mod library;
#[path = "../../fixtures/0.1-in-use/manual.rs"]
#[rustfmt::skip]
mod manual;

use std::collections::BTreeSet;
use std::fs;

use regex::Regex;
use serde_json::{Value, json};

use super::{DETOUR, RING, Routers};
use crate::support::daemon::Daemon;
use crate::support::postgres::PostgresServer;
use crate::support::{pathweight, project_file};

const CONFLICT: &str =
    "plan: {flows: [{name: a, path: [ams, par, vie, fra]}, {name: b, path: [par, ams, fra, vie]}]}";

fn of_0_1(name: &str) -> Vec<u8> {
    fs::read(project_file(&format!("tests/fixtures/0.1-in-use/{name}"))).unwrap()
}

fn text_of_0_1(name: &str) -> String {
    String::from_utf8(of_0_1(name)).unwrap()
}

#[test]
fn library_programs_of_0_1_compile_and_run() {
    manual::main().unwrap();
    library::run(project_file("tests/fixtures/0.1/documents/ring.yaml")).unwrap();
}

/// Each database is of a daemon that was killed in that state, with that cost on the router.
#[test]
fn a_rollout_that_0_1_left_open_is_brought_to_its_end() {
    let server = PostgresServer::start();
    for (index, (state, cost, end, last_cost)) in [
        ("running", 29, "succeeded", 31),
        // The kill may also have come between the journal and the write.
        ("running", 10, "succeeded", 31),
        ("rolling-back", 29, "rolled-back", 10),
        ("awaiting-approval", 10, "succeeded", 31),
    ]
    .into_iter()
    .enumerate()
    {
        for server in [None].into_iter().chain(server.as_ref().map(Some)) {
            let mut routers = Routers::start("frr");
            routers.order(&format!("set ams to-fra {cost}"));
            let url = server.map(|server| {
                server.sql("postgres", &format!("CREATE DATABASE moved_{index}"));
                server.url(&format!("moved_{index}"))
            });
            let database = format!("database: {}", url.as_deref().unwrap_or("old.db"));
            let config = routers.config("0s", &database).replace("topology_file", "#");
            let mut daemon =
                Daemon::configured(config).with_file("old.db", of_0_1(&format!("{state}.db")));
            if let Some(url) = url {
                assert_eq!(daemon.pathweight(&["copy-database", "old.db", &url], "").code, Some(0));
            }
            daemon.restart();
            if state == "awaiting-approval" {
                let ran = daemon.pathweight(&["approve", "1", "--revision", "1"], "");
                assert_eq!(ran.code, Some(0), "{ran:?}");
            }
            let rollout = daemon.rollout_in(&json!(1), &["succeeded", "rolled-back", "failed"]);
            assert_eq!((&rollout["state"], routers.direct_cost()), (&json!(end), last_cost));
            // The daemon still knows which cost is its own, and what was there before.
            daemon.post("/v1/plans?wait=true", "plan: {flows: []}").expect(201);
            assert_eq!(routers.direct_cost(), 10, "{state}");
        }
    }
}

#[test]
fn the_example_configuration_and_the_platform_files_of_0_1_work() {
    Daemon::configured(text_of_0_1("example.yaml")).start();
    for platform in ["arista-eos", "cisco-ios", "cisco-iosxr", "frr", "junos"] {
        // Each platform names its interfaces in its own way.
        let mut routers = Routers::of(&RING.replace(", a_interface: to-fra", ""), platform);
        let config = routers.config("0s", "");
        let own = config.replace(&format!("platform: {platform}"), "platform: ./own.yaml");
        assert_ne!(own, config);
        let file = of_0_1(&format!("platforms/{platform}.yaml"));
        let daemon = Daemon::configured(own).with_file("own.yaml", file).start();
        let plan = daemon.post("/v1/plans?wait=true", DETOUR).expect(201);
        assert_eq!(plan["rollout"]["state"], "succeeded", "{platform}");
        assert!(routers.order("costs")["ams"].as_object().unwrap().values().any(|it| it == 31));
    }
}

#[test]
fn every_flag_and_variable_of_0_1_is_still_there() {
    for line in text_of_0_1("flags.txt").lines() {
        let mut words = line.split(' ');
        let help = pathweight(&[words.next().unwrap(), "--help"], "");
        let offered = Vec::from_iter(help.stdout.split([' ', ',', '=', '\n']));
        assert!(help.code == Some(0) && words.all(|it| offered.contains(&it)), "{line}: {help:?}");
    }
}

/// Today's output may have more keys. Times, free text, steps and the order of moved pairs may differ.
fn assert_includes(new: &Value, old: &Value, place: &str) {
    let varies = ["_at", "_seconds", "version", "explanation", "detail"];
    let is_step = place.contains("steps") || place.contains("commands");
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let new = new.get(key).unwrap_or_else(|| panic!("{place} has lost {key}"));
                assert_includes(new, old, &format!("{place}.{key}"));
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            assert_eq!(new.len(), old.len(), "{place}");
            let (mut old, mut new) = (old.clone(), new.clone());
            if place.ends_with(".moved") {
                [&mut old, &mut new].into_iter().for_each(|it| it.sort_by_key(Value::to_string));
            }
            old.iter().zip(&new).for_each(|(old, new)| assert_includes(new, old, place));
        }
        _ if is_step || varies.iter().any(|end| place.ends_with(end)) => {
            assert_eq!(std::mem::discriminant(new), std::mem::discriminant(old), "{place}");
        }
        _ => assert_eq!(new, old, "{place}"),
    }
}

#[test]
fn a_script_for_0_1_gets_the_same_exits_values_and_metrics() {
    let routers = Routers::start("frr");
    let config = routers.config("0s, max_changes: 0", "");
    let topology = fs::read(routers.folder.path().join("topology.yaml")).unwrap();
    let daemon = Daemon::configured(config)
        .with_file("topology.yaml", topology)
        .with_file("plan.yaml", DETOUR)
        .with_file("none.yaml", "plan: {flows: []}")
        .with_file("conflict.yaml", CONFLICT)
        .start();
    let script: Vec<Value> = serde_json::from_slice(&of_0_1("commands.json")).unwrap();
    let folder = format!("{}/", routers.folder.path().display());
    for line in &script {
        let command = line["command"].as_str().unwrap();
        let mut ran = daemon.pathweight(&Vec::from_iter(command.split(' ')), "");
        assert_eq!(json!(ran.code), line["exit"], "{command}: {ran:?}");
        ran.stdout = ran.stdout.replace(&folder, "");
        line.get("prints").into_iter().for_each(|old| assert_includes(&ran.json(), old, command));
    }

    let (metrics, label) = (daemon.get("/metrics").body, Regex::new(r#"(\w+)=""#).unwrap());
    let series = metrics.lines().map(|line| {
        let labels =
            BTreeSet::from_iter(label.captures_iter(line).map(|it| format!(" {}", &it[1])));
        line.split(['{', ' ']).next().unwrap().to_owned() + &String::from_iter(labels)
    });
    let series = BTreeSet::from_iter(series);
    for old in text_of_0_1("metrics.txt").lines() {
        assert!(series.contains(old), "{old} is gone");
    }
}

/// Both hold a plan, a drain over the plan's cost, a freeze, and a second drain that waits for it.
#[test]
fn the_databases_of_0_2_open_whole() {
    let read = |name| fs::read(project_file("tests/fixtures/0.2").join(name)).unwrap();
    let server = PostgresServer::start();
    let restored = server.as_ref().map(|server| {
        server.sql("pathweight", &String::from_utf8(read("pathweight.sql")).unwrap());
        server.url("pathweight")
    });
    for database in ["old.db".to_owned()].into_iter().chain(restored) {
        let mut routers = Routers::start("frr");
        routers.order("set ams to-fra 65535");
        routers.order("set fra eth1 65535");
        let config =
            routers.config("0s", &format!("database: {database}")).replace("topology_file", "#");
        let daemon = Daemon::configured(config).with_file("old.db", read("pathweight.db")).start();
        let shown: serde_json::Map<_, _> = serde_json::from_slice(&read("shown.json")).unwrap();
        for (path, old) in &shown {
            assert_includes(&daemon.get(path).expect(200), old, path);
        }
        let drains = daemon.get("/v1/drains").expect(200);
        let drains = drains["drains"].as_array().unwrap().iter();
        let drains = Vec::from_iter(drains.map(|it| format!("{} {}", it["name"], it["state"])));
        assert_eq!(drains, [r#""ams--fra" "drained""#, r#""vie--par" "draining""#]);

        daemon.post("/v1/rollouts/3/abort?wait=true", "").expect(200);
        daemon.delete("/v1/freeze").expect(200);
        let lifted = daemon.delete("/v1/drains/ams--fra?wait=true").expect(200);
        assert_eq!(lifted["rollout"], json!({"id": 4, "state": "succeeded"}));
        assert_eq!(
            (routers.direct_cost(), &routers.order("costs")["fra"]["eth1"]),
            (31, &json!(10))
        );
    }
}
