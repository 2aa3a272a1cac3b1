//! What each route does, on a daemon that only computes.

use std::collections::BTreeSet;
use std::sync::Barrier;
use std::thread;

use serde_json::{Value, json};

use super::{CONFLICT, PLAN, TOPOLOGY, computing, plan_along};
use crate::support::daemon::{Daemon, Reply};

#[track_caller]
fn problem(reply: &Reply, status: u16) -> Value {
    let body = reply.expect(status);
    assert_eq!(reply.header("content-type"), Some("application/problem+json"));
    assert!(["type", "title", "detail"].iter().all(|key| body[key].is_string()), "{body}");
    body
}

fn column(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

fn flow_names(daemon: &Daemon) -> BTreeSet<String> {
    let plan = daemon.get("/v1/plans/current").expect(200);
    serde_json::from_value(column(&plan["plan"]["flows"], "name")).unwrap()
}

#[test]
fn what_needs_a_traffic_matrix_is_refused_and_not_ignored() {
    let daemon = Daemon::configured("rollout: {mode: off}").start();
    assert!(daemon.put("/v1/topology", TOPOLOGY).status < 300);
    for (body, words) in [
        ("plan: {objective: least-utilization}".to_owned(), "needs a traffic matrix"),
        ("plan: {max_utilization: 0.8}".to_owned(), "needs a traffic matrix"),
    ] {
        let reply = daemon.post("/v1/plans", body.as_str());
        let refusal = reply.json().to_string();
        assert!((400..500).contains(&reply.status) && refusal.contains(words), "{reply:?}");
    }
    problem(&daemon.get("/v1/plans/current"), 404);
}

#[test]
fn a_plan_goes_from_an_empty_daemon_to_its_weights() {
    let daemon = Daemon::configured("rollout: {mode: off}").start();
    for path in
        ["/v1/topology", "/v1/plans/current", "/v1/plans/1", "/v1/rollouts/1", "/v1/map", "/v2"]
    {
        problem(&daemon.get(path), 404);
    }
    problem(&daemon.post("/v1/plans", PLAN), 409);

    // One file may serve both routes.
    let both = [TOPOLOGY, PLAN].concat();
    let stored = daemon.put("/v1/topology", &both).expect(200);
    assert!(stored["notes"][0].as_str().unwrap().contains("plan is not used"));
    problem(&daemon.post("/v1/plans", both.replace("cost: 50", "cost: 51")), 409);

    let preview = daemon.post("/v1/plans?dry_run=true&map=true", PLAN).expect(200);
    assert!(!preview["steps"].as_array().unwrap().is_empty());
    assert!(preview["map"].as_str().unwrap().contains("<svg"));
    assert_eq!(daemon.get("/v1/plans").expect(200)["plans"], json!([]));

    let reply = daemon.post("/v1/plans?wait=true", &both);
    let plan = reply.expect(201);
    assert_eq!(
        (&plan["status"], &plan["rollout"]["state"]),
        (&json!("perfect"), &json!("skipped"))
    );
    assert_eq!(plan["weights"], preview["weights"]);
    assert_eq!(daemon.get(reply.header("location").unwrap()).expect(200)["id"], plan["id"]);
    let weights = daemon.get("/v1/weights").expect(200);
    assert_eq!(column(&weights["weights"], "wanted"), column(&plan["weights"], "cost"));
    assert_eq!(column(&weights["weights"], "declared"), column(&plan["weights"], "previous"));
    assert_eq!(daemon.get("/v1/map").header("content-type"), Some("image/svg+xml"));
    assert_eq!(daemon.get("/v1/routers").expect(200), json!({"routers": []}));

    let again = daemon.post("/v1/plans", PLAN).expect(201);
    assert_eq!((&again["id"], &again["changed"]), (&plan["id"], &json!(false)));
    problem(&daemon.post(&format!("/v1/rollouts/{}/approve", plan["rollout"]["id"]), ""), 409);
}

#[test]
fn a_refusal_says_why_and_changes_nothing() {
    let daemon = computing("").start();
    let id = daemon.post("/v1/plans", PLAN).expect(201)["id"].clone();

    let conflict = problem(&daemon.post("/v1/plans?map=true", CONFLICT), 422);
    assert_eq!(
        (&conflict["status"], &conflict["conflict"]["flows"]),
        (&json!("conflict"), &json!(["x", "y"]))
    );
    assert!(conflict["map"].as_str().unwrap().contains("<svg"));
    problem(&daemon.put("/v1/flows/y", "path: [ams, vie, par]"), 422);

    let slips =
        "plan:\n  flows:\n    - {name: a, path: [ams, fraa]}\n    - {name: b, path: [fra, par]}\n";
    let errors = &problem(&daemon.post("/v1/plans", slips), 400)["errors"];
    assert_eq!((column(errors, "line"), &errors[0]["column"]), (json!([3, 4]), &json!(29)));
    assert!(errors[0]["message"].as_str().unwrap().contains("did you mean \"fra\""));
    let errors = &problem(&daemon.put("/v1/flows/a", "\npath: [ams, fraa]"), 400)["errors"];
    assert_eq!(column(errors, "line"), json!([2]));

    let other = plan_along("ams, vie");
    for (method, path, body) in [
        ("POST", "/v1/plans", ""),
        ("POST", "/v1/plans", "plan:\n  flows:"),
        ("POST", "/v1/plans", TOPOLOGY),
        ("POST", "/v1/plans", &"[".repeat(100_000)),
        ("POST", "/v1/plans?dryrun=true", &other),
        ("POST", "/v1/plans?dry_run=maybe", &other),
        ("DELETE", "/v1/flows/video?dryrun=true", ""),
        ("PUT", "/v1/flows/a", "{name: b, path: [ams, fra]}"),
        ("PUT", "/v1/flows/x", CONFLICT),
        ("PUT", "/v1/flows/a%0Ab", "path: [ams, fra]"),
        ("PUT", "/v1/topology", PLAN),
        ("PUT", "/v1/topology", "topology: {links: [{a: x, b: x}]}"),
        ("GET", "/v1/plans?limit=0", ""),
    ] {
        problem(&daemon.request(method, path, &[], body), 400);
    }
    problem(&daemon.request("POST", "/v1/plans", &[("Content-Length", "134217729")], "plan:"), 413);
    problem(&daemon.get("/v1/plans/first"), 404);
    problem(&daemon.put("/v1/flows/%FF", "path: [ams, fra]"), 404);
    let wrong = daemon.delete("/v1/topology");
    problem(&wrong, 405);
    assert!(wrong.header("allow").unwrap().contains("PUT"));
    assert_eq!(column(&daemon.get("/v1/plans").expect(200)["plans"], "id"), json!([id]));
    assert_eq!(daemon.get("/v1/topology").expect(200)["id"], 1);
}

#[test]
fn bodies_are_read_as_leniently_as_files() {
    let daemon = computing("").start();
    let weights = |kind: &str, body: &[u8]| {
        let reply = daemon
            .exchange("POST", "/v1/plans?dry_run=true", &[("Content-Type", kind)], body)
            .expect(200);
        (reply["weights"].clone(), reply["loads"].clone())
    };
    let clean = weights("application/yaml", PLAN.as_bytes());
    let windows = format!("\u{feff}{}", PLAN.replace('\n', "\r\n"));
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(weights("application/yaml", &wide), clean);
    let sloppy = r#"{"Plan": {"flows": [{"name": 101, "path": [" ams", "par", "vie"], "demand": "20 Gbps"}]}}"#;
    assert_eq!(weights("application/json", sloppy.as_bytes()), clean);
    assert_eq!(weights("text/csv", b"Name;Path;Demand\r\nvideo;ams par vie;2e10\r\n"), clean);
    // More than the web framework would take by itself.
    assert_eq!(
        weights("application/yaml", format!("{PLAN}{}", "# padding\n".repeat(300_000)).as_bytes()),
        clean
    );

    daemon.put("/v1/flows/video", PLAN).expect(200);
    daemon.delete("/v1/flows/video").expect(200);
    // In the path as in a body, an accent may be one character or two.
    daemon.put("/v1/flows/cafe%CC%81%2F1", "{name: café/1, path: [ams, fra]}").expect(200);
    assert_eq!(flow_names(&daemon), ["café/1".to_owned()].into());
    daemon.delete("/v1/flows/cafe%CC%81%2F1").expect(200);
    problem(&daemon.delete("/v1/flows/caf%C3%A9%2F1"), 404);
}

#[test]
fn two_operators_cannot_overwrite_each_other() {
    let daemon = computing("").start();
    let first = [("If-None-Match", "*")];
    problem(&daemon.request("POST", "/v1/plans", &[("If-Match", "*")], PLAN), 412);
    daemon.request("POST", "/v1/plans", &first, PLAN).expect(201);
    problem(&daemon.request("POST", "/v1/plans", &first, &plan_along("ams, vie")), 412);

    let read = daemon.get("/v1/plans/current");
    let stale = [("If-Match", read.header("etag").unwrap())];
    // What was read can be edited and sent back whole.
    let edited = read.body.replace("\"video\"", "\"film\"");
    let won = daemon.request("POST", "/v1/plans", &stale, &edited);
    won.expect(201);
    for (method, path, body) in [
        ("POST", "/v1/plans", PLAN),
        ("PUT", "/v1/flows/more", "path: [ams, fra]"),
        ("DELETE", "/v1/flows/film", ""),
        ("POST", "/v1/plans/1/restore", ""),
    ] {
        for condition in [stale, [("If-Match", "nonsense")], [("If-Match", "")]] {
            let lost = daemon.request(method, path, &condition, body);
            problem(&lost, 412);
            assert_eq!(lost.header("etag"), won.header("etag"));
        }
    }
    assert_eq!(flow_names(&daemon), ["film".to_owned()].into());

    let read = daemon.get("/v1/topology");
    let put = |from: &str, to: &str| {
        let edited = serde_json::to_string_pretty(&read.json()).unwrap().replace(from, to);
        let line = edited.lines().position(|line| line.contains(to)).unwrap() + 1;
        (
            daemon.request(
                "PUT",
                "/v1/topology",
                &[("If-Match", read.header("etag").unwrap())],
                &edited,
            ),
            line,
        )
    };
    let (refused, line) = put("\"cost\": 50", "\"cost\": 0");
    assert_eq!(problem(&refused, 400)["errors"][0]["line"], line);
    put("\"cost\": 50", "\"cost\": 60").0.expect(200);
    problem(&put("\"cost\": 50", "\"cost\": 70").0, 412);
}

/// Has fifty writers start at one moment, and gives the status that each got.
fn fifty(write: impl Fn(usize) -> Reply + Sync) -> Vec<u16> {
    let start = Barrier::new(50);
    let writer = |index| {
        start.wait();
        write(index).status
    };
    thread::scope(|scope| {
        let writers: Vec<_> = (0..50).map(|index| scope.spawn(move || writer(index))).collect();
        writers.into_iter().map(|writer| writer.join().unwrap()).collect()
    })
}

#[test]
fn fifty_concurrent_writers_lose_no_edit() {
    let mut daemon = computing("").start();
    let names = |prefix: &str, numbers: std::ops::Range<usize>| -> BTreeSet<String> {
        numbers.map(|index| format!("{prefix}{index}")).collect()
    };
    let add = |name: String| daemon.put(&format!("/v1/flows/{name}"), "path: [ams, par, vie]");
    assert_eq!(fifty(|index| add(format!("old{index}"))), [200; 50]);
    assert_eq!(flow_names(&daemon), names("old", 0..50));

    let mixed = |index| match index {
        0..25 => daemon.delete(&format!("/v1/flows/old{index}")),
        _ => add(format!("new{index}")),
    };
    assert_eq!(fifty(mixed), [200; 50]);
    daemon.kill();
    daemon.restart();
    assert_eq!(flow_names(&daemon), &names("old", 25..50) | &names("new", 25..50));

    let read = daemon.get("/v1/plans/current");
    let condition = [("If-Match", read.header("etag").unwrap())];
    let mut statuses = fifty(|index| {
        daemon.request("DELETE", &format!("/v1/flows/new{}", 25 + index / 2), &condition, "")
    });
    statuses.sort_unstable();
    assert_eq!((statuses[0], &statuses[1..]), (200, &[412; 49][..]));
}

#[test]
fn the_history_is_paged_and_bounded_and_a_plan_of_it_can_return() {
    let daemon = computing("history: {keep: 5}").start();
    for number in 1..=7 {
        daemon
            .post("/v1/plans?wait=true", PLAN.replace("video", &format!("v{number}")))
            .expect(201);
    }
    for kind in ["plans", "rollouts"] {
        let page = daemon.get(&format!("/v1/{kind}?limit=3")).expect(200);
        assert_eq!(column(&page[kind], "id"), json!([7, 6, 5]));
        assert_eq!(page[kind][0]["author"], "anonymous");
        let last = daemon.get(&format!("/v1/{kind}?limit=3&before={}", page["next"])).expect(200);
        assert_eq!((column(&last[kind], "id"), &last["next"]), (json!([4, 3]), &Value::Null));
    }
    problem(&daemon.post("/v1/plans/1/restore", ""), 404);
    let restored = daemon.post("/v1/plans/4/restore", "").expect(201);
    assert_eq!((&restored["id"], &restored["restored_from"]), (&json!(8), &json!(4)));
    assert_eq!(flow_names(&daemon), ["v4".to_owned()].into());
}

#[test]
fn the_documentation_page_needs_nothing_from_outside() {
    let daemon = computing("").start();
    let page = daemon.get("/docs/");
    assert!(page.header("content-security-policy").unwrap().starts_with("default-src 'self'"));
    let links = regex::Regex::new(r#"(?:src|href)="(?:\./)?([^"]+)""#).unwrap();
    let assets: Vec<&str> =
        links.captures_iter(&page.body).map(|link| link.get(1).unwrap().as_str()).collect();
    assert!(assets.contains(&"swagger-ui-bundle.js"), "{assets:?}");
    for asset in assets {
        assert_eq!(daemon.get(&format!("/docs/{asset}")).status, 200, "{asset}");
    }
    assert!(daemon.get("/docs/swagger-initializer.js").body.contains("\"validatorUrl\": \"none\""));
}
