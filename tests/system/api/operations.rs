//! What a team needs of the daemon: roles, the trail, webhooks, reloads, deadlines and bounded connections.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};

use super::{PLAN, computing, demo, plan_along, refused_start};
use crate::support::eventually;

/// Reads one request, answers with this status, and gives its head and body.
fn receive(listener: &TcpListener, status: u16) -> (String, String) {
    let mut stream = BufReader::new(listener.accept().unwrap().0);
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert!(stream.read_line(&mut head).unwrap() > 0);
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    let mut body = vec![0; length.parse().unwrap()];
    stream.read_exact(&mut body).unwrap();
    write!(
        stream.get_mut(),
        "HTTP/1.1 {status} X\r\ncontent-length: 0\r\nconnection: close\r\n\r\n"
    )
    .unwrap();
    (head, String::from_utf8(body).unwrap())
}

#[test]
fn a_webhook_gets_signed_events_again_after_a_failure_and_a_silent_one_delays_nothing() {
    let [hook, silent] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [first, second] = [&hook, &silent].map(|it| it.local_addr().unwrap());
    // Any variable that is set will do for a secret.
    let notify = format!(
        "notify: [{{url: 'http://{second}/t0ken'}}, {{url: 'http://{first}/', events: [plan], secret_env: PATH}}]"
    );
    let daemon = computing(&notify).start();
    daemon.post("/v1/plans?comment=%3C!all%3E%0Anow", PLAN).expect(201);
    let (failed, (head, body)) = (receive(&hook, 500), receive(&hook, 200));
    assert_eq!(failed.1, body);
    let mut mac =
        Hmac::<sha2::Sha256>::new_from_slice(std::env::var("PATH").unwrap().as_bytes()).unwrap();
    mac.update(body.as_bytes());
    let digits =
        String::from_iter(mac.finalize().into_bytes().iter().map(|byte| format!("{byte:02x}")));
    assert!(head.contains(&format!("x-pathweight-signature: sha256={digits}")), "{head}");
    let event: Value = serde_json::from_str(&body).unwrap();
    assert_eq!((&event["kind"], &event["comment"]), (&json!("plan"), &json!("<!all> now")));
    assert!(event["text"].as_str().unwrap().ends_with("(&lt;!all&gt; now)"), "{event}");
    assert!(!daemon.log().contains("t0ken"));

    let unset = computing("notify: [{url: 'http://127.0.0.1:1/', secret_env: NO_SUCH_SECRET}]");
    assert!(refused_start(&unset).contains("entry 1 of notify: $NO_SUCH_SECRET is not set"));
}

#[test]
fn the_trail_can_be_followed_from_where_a_reader_left_it() {
    let daemon = computing("").start();
    daemon.put("/v1/freeze?comment=CHG-1", json!({"reason": "audit"})).expect(200);
    let mut stream = TcpStream::connect(daemon.address()).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    write!(stream, "GET /v1/events HTTP/1.1\r\nhost: localhost\r\naccept: text/event-stream\r\nlast-event-id: 1\r\n\r\n").unwrap();
    let data = |line: std::io::Result<String>| {
        serde_json::from_str::<Value>(line.unwrap().strip_prefix("data: ")?).ok()
    };
    let mut events = BufReader::new(stream).lines().filter_map(data);
    assert_eq!(events.next().unwrap()["text"], "anonymous froze rollouts: audit (CHG-1)");
    assert_eq!(daemon.metric("pathweight_frozen"), Some(1.0));
    assert_eq!(daemon.metric("pathweight_paused"), Some(1.0));
    assert_eq!(daemon.pathweight(&["unfreeze", "-m", "done & dusted"], "").code, Some(0));
    assert_eq!(events.next().unwrap()["comment"], "done & dusted");
    assert!(
        daemon
            .pathweight(&["events"], "")
            .stdout
            .contains("anonymous lifted the freeze (done & dusted)")
    );
}

#[test]
fn an_approver_may_decide_and_may_not_edit() {
    let daemon = computing("api: {token_file: tokens}")
        .with_file("tokens", "duty approve 0123456789abcdef")
        .with_token("0123456789abcdef")
        .start();
    for decision in ["approve", "abort"] {
        daemon.post(&format!("/v1/rollouts/9/{decision}"), "").expect(404);
        daemon.put(&format!("/v1/flows/{decision}"), "{}").expect(403);
    }
    let refusal = daemon.post("/v1/plans", PLAN).expect(403);
    assert_eq!(refusal["detail"], "the token \"duty\" may only read, approve and abort");
    daemon.put("/v1/freeze", json!({"reason": "no"})).expect(403);
}

#[test]
fn every_change_can_be_tried_without_a_trace() {
    let daemon = computing("").start();
    daemon.post("/v1/plans", plan_along("ams, fra, vie")).expect(201);
    let trail = daemon.get("/v1/events").body;
    let tried = daemon.put("/v1/flows/new?dry_run=true&comment=x", json!({"path": ["ams", "fra"]}));
    assert_eq!(tried.expect(200)["diff"]["added"], json!(["new"]));
    assert_eq!(
        daemon.delete("/v1/flows/video?dry_run=true").expect(200)["diff"]["removed"],
        json!(["video"])
    );
    daemon.post("/v1/plans/1/restore?dry_run=true", "").expect(200);
    assert_eq!(
        daemon.put("/v1/freeze?dry_run=true", json!({"reason": "x"})).expect(200)["frozen"],
        false
    );
    assert_eq!(daemon.get("/v1/events").body, trail);
}

#[test]
fn sighup_takes_a_good_configuration_whole_and_a_bad_one_not_at_all() {
    let daemon = computing("").start();
    let reload = |config: &str, done: &dyn Fn(&Value) -> bool| {
        daemon.write("pathweight.yaml", format!("topology_file: topology.yaml\n{config}"));
        daemon.signal("HUP");
        eventually("the reload", || Some(daemon.get("/v1/status").json()).filter(done))
    };
    for (bad, cause) in [
        ("rollout: {mode: manul}", "did you mean"),
        ("database: other.db", "only a restart changes database"),
    ] {
        let status =
            reload(bad, &|it| it["config_error"].as_str().is_some_and(|it| it.contains(cause)));
        assert_eq!(status["mode"], "off");
        assert_eq!(daemon.pathweight(&["status", "--check"], "").code, Some(1));
    }
    reload("rollout: {mode: manual}", &|it| it["mode"] == "manual" && it["config_error"].is_null());
    assert_eq!(daemon.pathweight(&["status", "--check"], "").code, Some(0));
    let router = "ssh: {username: u, password_env: PATH, trust_on_first_use: true, known_hosts: hosts}\nrouters: {ams: {host: 127.0.0.1, port: 1}}";
    let status = reload(router, &|it| it["routers"][0]["reachable"] == false);
    assert_eq!((&status["routers"][0]["name"], &status["mode"]), (&json!("ams"), &json!("auto")));
}

#[test]
fn a_client_gives_up_on_a_daemon_that_never_answers() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", silent.local_addr().unwrap());
    let ran = computing("").pathweight(&["status", "--url", &url, "--timeout", "200ms"], "");
    assert!(ran.code == Some(1) && ran.stderr.contains("no answer came within 200ms"), "{ran:?}");
}

#[test]
fn idle_connections_are_capped_and_closed_and_a_drain_goes_through_beside_them() {
    let daemon = demo(&[]);
    let link = daemon.get("/v1/weights").json()["weights"][0]["link"].as_str().unwrap().to_owned();
    let id = daemon.put(&format!("/v1/drains/{link}"), "").expect(200)["rollout"]["id"].take();
    let open = || {
        let mut stream = TcpStream::connect(daemon.address()).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(90))).unwrap();
        // HTTP/2's preface and empty settings, and then one request for /.
        let _ = stream.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0\0\0\x03\x01\x05\0\0\0\x01\x82\x86\x84");
        stream
    };
    let limit = std::process::Command::new("prlimit")
        .args(["--nofile=256", "--pid", &daemon.pid().to_string()])
        .status();
    assert!(limit.unwrap().success());
    let idle = Vec::from_iter((0..300).map(|_| open()));
    let mut served = 0;
    for mut stream in idle {
        let mut received = Vec::new();
        let ended = stream.read_to_end(&mut received).map_err(|error| error.kind());
        assert_ne!(ended, Err(std::io::ErrorKind::WouldBlock), "a connection stayed open");
        served += usize::from(!received.is_empty());
    }
    assert!((1..=64).contains(&served), "{served}");
    let rollout =
        daemon.rollout_in(&id, &["succeeded", "awaiting-approval", "rolled-back", "failed"]);
    assert!(
        rollout["state"] == "succeeded" || rollout["state"] == "awaiting-approval",
        "{rollout}"
    );
    assert!(!daemon.log().contains("Too many open files"));
}
