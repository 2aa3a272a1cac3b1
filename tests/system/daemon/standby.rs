//! Two daemons on one real PostgreSQL: a kill, a pause, a restart of the database, and copies.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use regex::Regex;
use serde_json::{Value, json};

use super::{DETOUR, RING, Routers};
use crate::support::daemon::Daemon;
use crate::support::postgres::{PASSWORD, PostgresServer};
use crate::support::{eventually, pathweight, project_file};

/// As docs/standby.md states it.
const LEASE: Duration = Duration::from_secs(7);

fn on(server: &PostgresServer) -> String {
    format!("database: {}\nlog: {{level: trace}}", server.url("pathweight"))
}

fn computing(server: &PostgresServer) -> Daemon {
    Daemon::configured(format!("rollout: {{mode: off}}\n{}", on(server)))
}

fn await_leader(daemon: &Daemon) {
    eventually("a takeover", || (daemon.get("/readyz").status == 200).then_some(()));
}

fn assert_standby(daemon: &Daemon) {
    assert_eq!(daemon.get("/v1/status").expect(200)["leader"], false);
    assert_eq!(daemon.metric("pathweight_leader"), Some(0.0));
    for refused in [daemon.get("/readyz"), daemon.post("/v1/plans", "plan: {flows: []}")] {
        assert_eq!(refused.expect(503)["type"], "urn:pathweight:problem:standby");
    }
}

fn finished(daemon: &Daemon, id: &Value) -> Value {
    daemon.rollout_in(id, &["succeeded", "rolled-back", "failed"])["state"].clone()
}

#[test]
fn a_standby_serves_reads_writes_nothing_and_takes_over_from_a_leader_that_stops() {
    let Some(server) = PostgresServer::start() else { return };
    let mut routers = Routers::start("frr");
    let mut leader = Daemon::configured(routers.config("0s", &on(&server))).start();
    // With an account that cannot write, any try would show as an error in its log.
    let reader = format!("CREATE USER reader PASSWORD '{PASSWORD}' IN ROLE pg_read_all_data");
    server.sql("pathweight", &reader);
    let config = routers.config("0s", &on(&server).replace("ops:", "reader:"));
    let standby = Daemon::configured(config).start_standby();
    assert_standby(&standby);
    assert_eq!(leader.metric("pathweight_leader"), Some(1.0));

    let id = leader.post("/v1/plans?wait=true", DETOUR).expect(201)["rollout"]["id"].clone();
    eventually("the standby to show the flow on its path", || {
        (standby.get("/v1/status").json()["flows"]["on_path"] == 1).then_some(())
    });
    assert_eq!(finished(&standby, &id), "succeeded");
    assert_eq!(standby.metric("pathweight_drifted_costs"), Some(0.0));
    assert_eq!(standby.get("/v1/plans").json(), leader.get("/v1/plans").json());
    assert_eq!(standby.post(&format!("/v1/rollouts/{id}/abort"), "").status, 503);
    assert!(standby.pathweight(&["status"], "").stdout.contains("standby"));
    assert_eq!(routers.order("show ams")["writes"], 2);
    assert!(!server.log().contains("ERROR"), "{}", server.log());

    server.sql("pathweight", "GRANT pg_write_all_data TO reader");
    assert_eq!(leader.stop(), Some(0));
    await_leader(&standby);
    standby.post("/v1/plans?wait=true", "plan: {flows: []}").expect(201);
    assert_eq!(routers.direct_cost(), 10);
    assert!(!(leader.log() + &standby.log()).contains(PASSWORD));
}

#[test]
fn a_standby_finishes_the_rollout_of_a_leader_that_is_killed_in_mid_step() {
    let Some(server) = PostgresServer::start() else { return };
    let mut routers = Routers::start("netconf-ietf");
    let mut leader = Daemon::configured(routers.config("1h", &on(&server))).start();
    let standby = Daemon::configured(routers.config("0s", &on(&server))).start_standby();
    let id = leader.post("/v1/plans", DETOUR).expect(201)["rollout"]["id"].clone();
    eventually("the first step", || (routers.direct_cost() != 10).then_some(()));
    leader.kill();
    let killed = Instant::now();
    await_leader(&standby);
    eprintln!("The standby was ready {:.1?} after the kill.", killed.elapsed());
    assert_eq!(finished(&standby, &id), "succeeded");
    assert_eq!((routers.direct_cost(), routers.order("locks")), (31, json!([])));
}

/// Stands before one router, and holds its replies back once the daemon has begun a step.
#[derive(Default)]
struct Relay {
    is_holding: AtomicBool,
    is_released: AtomicBool,
    /// Of the connections that were made before the release: how many are open, and their bytes to the router.
    open: AtomicUsize,
    sent: AtomicUsize,
}

impl Relay {
    fn serve(self: Arc<Self>, socket: TcpListener, router: u16, log: std::path::PathBuf) {
        let pump = |mut from: TcpStream, mut to: TcpStream, before: &dyn Fn(usize)| {
            let mut buffer = [0; 65536];
            while let Ok(length @ 1..) = from.read(&mut buffer) {
                before(length);
                drop(to.write_all(&buffer[..length]));
            }
            drop(to.shutdown(Shutdown::Both));
        };
        for daemon in socket.incoming().flatten().take_while(|_| !self.is_released.load(SeqCst)) {
            let router = TcpStream::connect(("127.0.0.1", router)).unwrap();
            let (back, forth) = (router.try_clone().unwrap(), daemon.try_clone().unwrap());
            let (this, log) = (self.clone(), log.clone());
            std::thread::spawn(move || {
                pump(back, forth, &|_| {
                    let has_begun = fs::read_to_string(&log).unwrap().contains("sending a step");
                    while has_begun && !this.is_released.load(SeqCst) {
                        this.is_holding.store(true, SeqCst);
                        std::thread::sleep(Duration::from_millis(20));
                    }
                });
            });
            let this = self.clone();
            this.open.fetch_add(1, SeqCst);
            std::thread::spawn(move || {
                pump(daemon, router, &|length| _ = this.sent.fetch_add(length, SeqCst));
                this.open.fetch_sub(1, SeqCst);
            });
        }
    }
}

#[test]
fn a_leader_that_is_paused_in_mid_session_sends_no_byte_when_it_goes_on() {
    let Some(server) = PostgresServer::start() else { return };
    let mut routers = Routers::start("frr");
    let config = routers.config("0s", &on(&server));
    let find = |pattern| Regex::new(pattern).unwrap().captures(&config).unwrap()[1].to_owned();
    let (port, known_hosts) = (find(r"ams:\n.*\n *port: (\d+)"), find(r"known_hosts: (.*)"));
    let socket = TcpListener::bind("127.0.0.1:0").unwrap();
    let detour = socket.local_addr().unwrap().port().to_string();
    let keys = fs::read_to_string(&known_hosts).unwrap();
    fs::write(known_hosts, keys.replace(&format!("]:{port}"), &format!("]:{detour}")) + &keys)
        .unwrap();
    let old = Daemon::configured(config.replace(&format!(": {port}\n"), &format!(": {detour}\n")));
    let (relay, log) = (Arc::new(Relay::default()), old.path("daemon.log"));
    let serving = relay.clone();
    std::thread::spawn(move || serving.serve(socket, port.parse().unwrap(), log));
    let (old, new) = (old.start(), Daemon::configured(&config).start_standby());

    let id = old.post("/v1/plans", DETOUR).expect(201)["rollout"]["id"].clone();
    eventually("the step's session", || relay.is_holding.load(SeqCst).then_some(()));
    old.signal("STOP");
    let paused = Instant::now();
    relay.is_released.store(true, SeqCst);
    await_leader(&new);
    assert!(paused.elapsed() > LEASE, "the standby did not wait the lease out");
    assert_eq!((finished(&new, &id), routers.direct_cost()), (json!("succeeded"), 31));

    let (sent, writes) = (relay.sent.load(SeqCst), routers.order("show ams")["writes"].clone());
    assert!(relay.open.load(SeqCst) > 0);
    old.signal("CONT");
    eventually("its sessions to close", || (relay.open.load(SeqCst) == 0).then_some(()));
    assert_eq!(relay.sent.load(SeqCst), sent);
    assert_eq!(finished(&old, &id), "succeeded");
    assert_standby(&old);
    assert_eq!((&routers.order("show ams")["writes"], routers.direct_cost()), (&writes, 31));
}

#[test]
fn a_restart_of_postgresql_loses_nothing_that_was_acknowledged() {
    let Some(mut server) = PostgresServer::start() else { return };
    // The daemon must not rely on the server's setting.
    server.sql("postgres", "ALTER DATABASE pathweight SET synchronous_commit = off");
    let daemons = [computing(&server).start(), computing(&server).start_standby()];
    daemons[0].put("/v1/topology", RING).expect(200);
    let (mut acknowledged, mut sent) = (Vec::new(), 0);
    for outage in [Duration::ZERO, LEASE + Duration::from_secs(1), Duration::ZERO] {
        let (before, is_back) = (acknowledged.len(), AtomicBool::new(false));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(Duration::from_millis(300));
                server.crash();
                std::thread::sleep(outage);
                server.resume();
                is_back.store(true, SeqCst);
            });
            eventually("changes to be taken again", || {
                let (was_back, daemon) = (is_back.load(SeqCst), &daemons[sent % 2]);
                sent += 1;
                let reply = daemon.put(&format!("/v1/flows/f{sent}"), "path: [ams, fra]");
                assert!([200, 500, 503].contains(&reply.status), "{reply:?}");
                assert!(!reply.body.contains(PASSWORD));
                acknowledged.extend((reply.status == 200).then(|| json!(format!("f{sent}"))));
                (was_back && reply.status == 200 && acknowledged.len() > before + 2).then_some(())
            });
        });
    }
    let stored = server.sql("pathweight", "SELECT document FROM plans ORDER BY id DESC LIMIT 1");
    let stored: Value = serde_json::from_str(&stored).unwrap();
    let names = Vec::from_iter(stored["flows"].as_array().unwrap().iter().map(|it| &it["name"]));
    assert!(acknowledged.iter().all(|name| names.contains(&name)), "{acknowledged:?} {names:?}");
    assert!(daemons.iter().all(|daemon| !daemon.log().contains(PASSWORD)));
}

#[test]
fn a_rollout_goes_on_after_a_restart_of_postgresql() {
    let Some(mut server) = PostgresServer::start() else { return };
    let mut routers = Routers::start("frr");
    let daemon = Daemon::configured(routers.config("2s", &on(&server))).start();
    let id = daemon.post("/v1/plans", DETOUR).expect(201)["rollout"]["id"].clone();
    eventually("the first step", || (routers.direct_cost() != 10).then_some(()));
    server.crash();
    assert!(daemon.post(&format!("/v1/rollouts/{id}/abort"), "").status >= 500);
    eventually("the lease to end", || (daemon.metric("pathweight_leader")? == 0.0).then_some(()));
    server.resume();
    assert_eq!((finished(&daemon, &id), routers.direct_cost()), (json!("succeeded"), 31));
}

#[test]
fn a_database_that_cannot_be_used_is_named_without_its_password() {
    let Some(server) = PostgresServer::start() else { return };
    let url = server.url("pathweight");
    for (url, cause) in [
        (url.replace(PASSWORD, &format!("{PASSWORD}-old")), "password authentication failed"),
        (server.url("absent"), "\"absent\" does not exist"),
        (format!("{url}?sslmode=require"), "TLS"),
        (format!("{url}?sslmod=require"), "only the parameters"),
        (url.replace(PASSWORD, &format!("{PASSWORD}/x")), "%2F"),
    ] {
        let daemon = Daemon::configured(format!("database: {url}\nlisten: 127.0.0.1:0"));
        let serve = ["serve", "--config", "pathweight.yaml", "--check"];
        for args in [&serve[..3], &serve, &["copy-database", &url, "copy.db"]] {
            let ran = daemon.pathweight(args, "");
            assert!(ran.code != Some(0) && ran.stderr.contains(cause), "{args:?}: {ran:?}");
            assert!(!format!("{ran:?}").contains(PASSWORD), "{ran:?}");
        }
    }
}

/// All that the API shows of what is stored.
fn history(daemon: &Daemon) -> Vec<Value> {
    let mut shown = Vec::new();
    for list in ["plans", "rollouts", "topologies"] {
        for entry in
            daemon.get(&format!("/v1/{list}?limit=100")).expect(200)[list].as_array().unwrap()
        {
            shown.push(daemon.get(&format!("/v1/{list}/{}", entry["id"])).expect(200));
        }
    }
    shown
}

#[test]
fn a_running_daemons_database_is_copied_whole_and_never_over_data() {
    let Some(server) = PostgresServer::start() else { return };
    let first = Daemon::configured("rollout: {mode: off}").start();
    first.put("/v1/topology", RING).expect(200);
    for flow in 0..20 {
        first.put(&format!("/v1/flows/z%C3%BCrich-{flow}"), "path: [ams, fra]").expect(200);
    }
    let (url, copy) = (server.url("pathweight"), |from: &str, to: &str| {
        first.pathweight(&["copy-database", from, to], "")
    });
    let copied = copy("pathweight.db", &url);
    assert!(copied.code == Some(0) && !copied.stdout.contains(PASSWORD), "{copied:?}");
    let second = computing(&server).start();
    assert_eq!((history(&second), history(&first).len()), (history(&first), 41));

    second.post("/v1/plans", DETOUR).expect(201);
    let mut third = Daemon::configured("rollout: {mode: off}");
    assert_eq!(copy(&url, third.path("pathweight.db").to_str().unwrap()).code, Some(0));
    third.restart();
    assert_eq!(history(&third), history(&second));

    let before = (history(&first), history(&second));
    for (from, to, cause) in [
        ("pathweight.db", url.as_str(), "already holds data"),
        (&url, "pathweight.db", "already holds data"),
        ("absent.db", "new.db", "No such file"),
        ("pathweight.yaml", "new.db", "not a database"),
        (&server.url("postgres"), "new.db", "not a pathweight database"),
    ] {
        let ran = copy(from, to);
        assert!(ran.code != Some(0) && ran.stderr.contains(cause), "{ran:?}");
    }
    assert!(!first.path("new.db").exists() && !first.path("absent.db").exists());
    assert_eq!((history(&first), history(&second)), before);
}

#[test]
fn the_database_of_release_0_1_is_moved_and_left_untouched() {
    let Some(server) = PostgresServer::start() else { return };
    let released = fs::read(project_file("tests/fixtures/0.1/pathweight.db")).unwrap();
    let mut old = Daemon::configured("rollout: {mode: off}").with_file("pathweight.db", &released);
    let file = old.path("pathweight.db");
    let copied =
        pathweight(&["copy-database", file.to_str().unwrap(), &server.url("pathweight")], "");
    assert_eq!(copied.code, Some(0), "{copied:?}");
    assert!(fs::read(file).unwrap() == released);
    old.restart();
    let moved = computing(&server).start();
    eventually("the same history", || (history(&moved) == history(&old)).then_some(()));
    assert_eq!(history(&moved).len(), 7);
}
