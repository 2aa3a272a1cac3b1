//! The life of the process: starting, checking, load, logs, stopping and backups.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::thread;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::{PLAN, TOPOLOGY, computing, plan_along, refused_start};
use crate::support::daemon::Daemon;
use crate::support::{self, Ran, eventually, project_file};

fn check(daemon: &Daemon) -> Ran {
    let ran = daemon.pathweight(&["serve", "--config", "pathweight.yaml", "--check"], "");
    assert!(!daemon.path("pathweight.db").exists());
    ran
}

#[test]
fn the_example_configuration_checks_starts_and_stops() {
    let daemon =
        Daemon::configured(fs::read_to_string(project_file("config/pathweight.yaml")).unwrap());
    assert_eq!(check(&daemon).code, Some(0));
    let mut daemon = daemon.start();
    daemon.signal("HUP");
    eventually("the reload", || daemon.log().contains("SIGHUP").then_some(()));
    assert_eq!(daemon.get("/healthz").status, 200);
    assert_eq!(daemon.stop(), Some(0));
    assert!(daemon.path("pathweight.db").exists() && !daemon.path("pathweight.db-wal").exists());
}

#[test]
fn a_start_that_cannot_succeed_says_why() {
    assert!(
        refused_start(&Daemon::configured("databse: x"))
            .contains("pathweight.yaml:1:1: unknown key")
    );
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let daemon = Daemon::configured(format!("listen: {}", taken.local_addr().unwrap()));
    let ran = daemon.pathweight(&["serve", "--config", "pathweight.yaml"], "");
    assert!(ran.code == Some(1) && ran.stderr.contains("cannot listen"), "{ran:?}");
    assert!(!daemon.path("pathweight.db").exists());
}

#[test]
fn the_check_finds_faults_in_the_files() {
    let slip =
        check(&computing("plan_file: plan.yaml").with_file("plan.yaml", plan_along("ams, rom")));
    assert!(slip.code == Some(2) && slip.stderr.contains("plan.yaml:1:"), "{slip:?}");
    for (config, cause) in
        [("plan_file: topology.yaml", "no plan"), ("database: absent/x.db", "absent")]
    {
        let ran = check(&computing(config));
        assert!(ran.code == Some(2) && ran.stderr.contains(cause), "{ran:?}");
    }
}

#[test]
fn the_check_logs_in_to_each_router_and_tabulates_what_it_finds() {
    let daemon = computing("");
    let mut simulator = Command::new(support::binary())
        .args(["simulate", "topology.yaml", "--out", ".", "--platform", "frr,netconf-ietf"])
        .current_dir(daemon.path(""))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut orders = simulator.stdin.take().unwrap();
    let mut replies = BufReader::new(simulator.stdout.take().unwrap()).lines();
    let mut order = |line: &str| {
        write!(orders, "{line}").unwrap();
        replies.next().unwrap().unwrap()
    };
    assert!(order("").contains("ready"));
    let routers = fs::read_to_string(daemon.path("routers.yaml")).unwrap();
    let rows = |code: i32| {
        let ran = check(&daemon);
        assert_eq!(ran.code, Some(code), "{ran:?}");
        ran.stdout.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
    };

    daemon.write("pathweight.yaml", &routers);
    assert!(rows(0).contains("fra netconf-ietf ok 2 eth0 10, eth1 10\n"));

    daemon.write("pathweight.yaml", format!("topology_file: topology.yaml\n{routers}"));
    order("set ams eth1 25\n");
    let table = rows(0);
    assert!(
        table.contains("ams frr ok 3 of 3 eth0 10, eth1 25 (declared 10), eth2 50\n"),
        "{table}"
    );

    order("cut par\n");
    daemon.write("topology.yaml", TOPOLOGY.replace("a_interface: eth2", "a_interface: eth22"));
    let table = rows(1);
    for finding in
        ["ams frr ok 2 of 3", "problem: ams: it has no interface \"eth22\"", "problem: par: "]
    {
        assert!(table.contains(finding), "{table}");
    }
    assert!(order("show ams\n").contains("\"writes\":0"));
    drop(orders);
    assert!(simulator.wait().unwrap().success());
}

#[test]
fn a_json_log_names_the_plan_the_rollout_and_the_caller() {
    let mut daemon = computing("log: {format: json}").start();
    daemon.post("/v1/plans?wait=true", PLAN).expect(201);
    assert_eq!(daemon.stop(), Some(0));
    let lines: Vec<Value> =
        daemon.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let answered = lines.iter().find(|line| line["status"] == 201).unwrap();
    let request = &answered["span"];
    assert_eq!(
        [&request["plan"], &request["rollout"], &request["caller"]],
        [&json!(1), &json!(1), &json!("anonymous")]
    );
    assert_eq!(lines.last().unwrap()["message"], "stopped");
}

/// A dense network with no costs and very many flows, which is the solver's slowest kind.
fn slow_case() -> Value {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let name = |router: usize| format!("r{router}");
    let pairs: std::collections::BTreeSet<(usize, usize)> =
        (1..1000).flat_map(|b| [b; 5]).map(|b| (random.random_range(0..b), b)).collect();
    let links: Vec<Value> =
        pairs.iter().map(|&(a, b)| json!({"a": name(a), "b": name(b)})).collect();
    let flows: Vec<Value> = (0..10_000)
        .map(|number| {
            let (from, to) =
                (name(random.random_range(0..500)), name(random.random_range(500..1000)));
            json!({"name": number.to_string(), "from": from, "to": to, "strategy": "fewest-hops"})
        })
        .collect();
    json!({"topology": {"links": links}, "plan": {"flows": flows}})
}

#[test]
fn a_long_solve_holds_up_neither_reads_nor_a_stop_and_its_queue_is_bounded() {
    let mut daemon =
        Daemon::configured("rollout: {mode: off}\nsolver: {max_waiting: 2, time_limit: 1h}")
            .start();
    let case = slow_case().to_string();
    daemon.put("/v1/topology", &case).expect(200);
    let waiting = || daemon.metric("pathweight_waiting_solves");
    thread::scope(|scope| {
        let posts = [1.0, 2.0, 3.0].map(|count| {
            let post = scope.spawn(|| daemon.post("/v1/plans", &case).status);
            eventually("the request to be taken", || (waiting() == Some(count)).then_some(()));
            post
        });
        let refused = daemon.put("/v1/flows/one-too-many", "path: [r0, r1]");
        assert_eq!(refused.status, 429);
        assert!(refused.header("retry-after").unwrap().parse::<u32>().unwrap() >= 1);
        for path in [
            "/v1/topology",
            "/v1/weights",
            "/v1/plans",
            "/v1/rollouts",
            "/v1/routers",
            "/v1/status",
            "/metrics",
        ] {
            assert_eq!(daemon.get(path).status, 200, "{path}");
        }
        assert_eq!(waiting(), Some(3.0), "the reads were answered only after a solve");
        daemon.signal("TERM");
        assert_eq!(posts.map(|post| post.join().unwrap()), [503; 3]);
    });
    assert_eq!(daemon.ended(), Some(0));
}

#[test]
fn a_backup_of_the_live_database_can_be_restored() {
    let mut daemon = computing("").start();
    let kept = daemon.post("/v1/plans?wait=true", PLAN).expect(201);
    let backup = daemon.pathweight(&["copy-database", "pathweight.db", "backup.db"], "");
    assert_eq!(backup.code, Some(0), "{backup:?}");
    daemon.post("/v1/plans", plan_along("ams, vie")).expect(201);

    daemon.kill();
    for leftover in ["pathweight.db-wal", "pathweight.db-shm"] {
        fs::remove_file(daemon.path(leftover)).unwrap();
    }
    fs::copy(daemon.path("backup.db"), daemon.path("pathweight.db")).unwrap();
    daemon.restart();
    let restored = daemon.get("/v1/plans/current").expect(200);
    assert_eq!((&restored["id"], &restored["weights"]), (&kept["id"], &kept["weights"]));
    daemon.post("/v1/plans", plan_along("ams, vie")).expect(201);
}
