//! The web page, as an operator uses it.

use std::fs;

use serde_json::{Value, json};

use super::browser::Browser;
use super::started_demo;
use crate::support::daemon::Daemon;
use crate::support::project_file;

/// `cloud` and `archive` pass fra and waw by different ways, so each gets the other's as an extra path.
const PLAN: &str = "plan:
  flows:
    - {name: video, path: [lon, par, mrs, mil], demand: 60G}
    - {name: backup, path: [ams, cph, waw], demand: 70G}
    - {name: storage, path: [fra, vie, mil], demand: 45G}
    - {name: cloud, path: [fra, ber, waw], demand: 45G}
    - {name: archive, path: [zrh, fra, vie, waw], demand: 30G}
    - {name: voice, path: [mad, par, lon], demand: 25G}
";

fn example(name: &str) -> String {
    fs::read_to_string(project_file(&format!("examples/backbone/{name}.yaml"))).unwrap()
}

/// A daemon that only computes.
fn offline(topology: impl ToString, more_config: &str) -> Daemon {
    let config = format!("topology_file: topology.yaml\nrollout: {{mode: off}}\n{more_config}");
    Daemon::configured(config).with_file("topology.yaml", topology.to_string())
}

fn preview(browser: &Browser, plan: &str) {
    browser.click("#tab-draft");
    browser.type_in("#plan-text", plan);
    browser.click("#preview");
}

fn can_apply(browser: &Browser) -> bool {
    browser.evaluate("document.getElementById('apply').disabled") == false
}

#[test]
fn a_plan_is_previewed_applied_approved_and_followed() {
    let Some(browser) = Browser::start() else { return };
    let demo = started_demo(&["--manual"]);
    browser.open(demo.url());
    browser.wait_for("#current h2", "Plan 1");
    browser.wait_for("#health", "12 of 12 routers reached");
    assert_eq!(browser.texts("#map .name").len(), 12);
    browser.photograph("current");

    preview(&browser, PLAN);
    browser.wait_for("#draft .chip", "minimal");
    let dry_run = demo.post("/v1/plans?dry_run=true", PLAN).expect(200);
    let steps = dry_run["steps"].as_array().unwrap().len();
    assert!(steps > 0);
    assert_eq!(browser.texts("#draft .step").len(), steps);
    let badges = browser.texts("#map .badge");
    for weight in dry_run["weights"].as_array().unwrap() {
        let badge = format!("{} → {}", weight["previous"], weight["cost"]);
        assert_eq!(badges.contains(&badge), weight["previous"] != weight["cost"], "{weight}");
    }
    // The 70G of `backup`, and 8G of background traffic.
    assert!(browser.texts("#map .load").contains(&"78%".to_owned()));
    assert_eq!(demo.get("/v1/plans/current").expect(200)["id"], 1);
    browser.photograph("preview");

    browser.click("#draft .pickable");
    assert_eq!(browser.texts("#draft .path"), ["fra → ber → waw", "fra → vie → waw"]);
    assert_eq!(browser.texts("#map .picked .designated path").len(), 2);
    assert_eq!(browser.texts("#map .picked .extra path").len(), 2);
    browser.photograph("flow");

    browser.click("#apply");
    browser.wait_for("#rollout-detail .chip", "awaiting approval");
    browser.wait_for("#rollout-detail h3", "0 of");
    browser.photograph("approval");
    browser.click("#approve");
    browser.wait_for("#map .halo", "");
    browser.photograph("running");
    browser.wait_for("#rollout-detail .chip", "succeeded");
    assert_eq!(browser.texts("#rollout .step .chip"), vec!["done"; steps]);
    browser.photograph("succeeded");

    let costs = |reply: &Value, key: &str| -> Vec<Value> {
        reply["weights"].as_array().unwrap().iter().map(|weight| weight[key].clone()).collect()
    };
    assert_eq!(costs(&demo.get("/v1/weights").expect(200), "running"), costs(&dry_run, "cost"));
    browser.assert_clean();
}

#[test]
fn a_conflict_is_drawn_and_only_what_was_previewed_is_applied() {
    let Some(browser) = Browser::start() else { return };
    let daemon = offline(example("topology"), "").start();
    browser.open(daemon.url());
    browser.wait_for("#current", "There is no plan yet");

    preview(&browser, &example("conflict"));
    browser.wait_for("#draft .notice", "cannot all hold");
    assert_eq!(browser.texts("#map .conflict > g"), ["video", "storage"]);
    assert_eq!(browser.texts("#map .conflict path").len(), 8);
    assert!(!can_apply(&browser));
    browser.photograph("conflict");
    browser.click("#draft .pickable");
    browser.wait_for("#map .suggested.picked path", "");

    preview(&browser, "plan: {flows: [{name: video, path: [lon, parr]}]}");
    browser.wait_for("#draft-notice", "parr");
    assert!(!can_apply(&browser) && browser.texts("#map .conflict").is_empty());
    browser.photograph("error");

    preview(&browser, "plan: {flows: []}");
    browser.wait_for("#draft .chip", "perfect");
    assert!(can_apply(&browser));
    browser.type_in("#plan-text", "plan: {flows: [], symmetric: true}");
    assert!(!can_apply(&browser));

    browser.click("#preview");
    browser.wait_for("#apply:enabled", "Apply");
    daemon.post("/v1/plans", example("plan")).expect(201);
    browser.click("#apply");
    browser.wait_for("#draft-notice", "Someone has changed the plan");
    assert_eq!(daemon.get("/v1/plans/current").expect(200)["id"], 1);
    browser.assert_clean();
}

#[test]
fn a_token_is_asked_for_and_names_stay_text() {
    let Some(browser) = Browser::start() else { return };
    let (router, flow) = ("<img src=x>", "</desc><b>\"true\": 1</b>");
    let links = json!([{"a": router, "b": "101", "cost": 1}, {"a": "101", "b": "NO", "cost": 1}]);
    let [reader, writer] = ["r", "w"].map(|letter| letter.repeat(40));
    let daemon = offline(json!({"topology": {"links": links}}), "api: {token_file: tokens}")
        .with_file("tokens", format!("viewer read {reader}\noperator write {writer}\n"))
        .with_token(&writer)
        .start();
    let flows = json!([{"name": flow, "path": [router, "101", "NO"], "demand": 2.5e9}]);
    let stored = daemon.post("/v1/plans", json!({"plan": {"flows": flows}})).expect(201);
    let sign_in = |secret: &str| {
        browser.type_in("#token", secret);
        browser.click("#use-token");
    };

    browser.open(daemon.url());
    browser.wait_for("#token-reason", "needs a token");
    browser.photograph("token");
    sign_in("wrong");
    browser.wait_for("#token-reason", "does not know that token");
    sign_in(&reader);
    browser.wait_for("#map .name", router);
    browser.click("#current .pickable");
    assert_eq!(browser.texts("#current .pickable span:first-child"), [flow]);
    assert_eq!(browser.texts("#current .path"), [format!("{router} → 101 → NO")]);
    assert!(browser.texts("main img, main b").is_empty());

    browser.click("#tab-draft");
    browser.click("#copy-current");
    browser.click("#preview");
    browser.wait_for("#draft-notice", "viewer");
    browser.click("#open-token");
    sign_in(&writer);
    browser.click("#preview");
    browser.click("#apply");
    browser.wait_for("#rollout h2", "of plan 1");
    // The editor's copy is the same plan, so nothing new was stored.
    assert_eq!(daemon.get("/v1/plans/current").expect(200)["id"], stored["id"]);
    browser.assert_clean();
}

#[test]
fn no_label_covers_another_at_two_hundred_routers() {
    let Some(browser) = Browser::start() else { return };
    let name = |index: usize| format!("pop{}", index % 200);
    let link = |a, b| json!({"a": name(a), "b": name(b), "cost": 10 + a % 7});
    let ring = (0..200).map(|index| link(index, index + 1));
    let links: Vec<Value> =
        ring.chain((0..200).step_by(4).map(|a| link(a, a + 10 + a % 24))).collect();
    let daemon = offline(json!({"topology": {"links": links}}), "").start();
    let flows = json!([{"name": "slow", "path": (0..14).map(name).collect::<Vec<_>>()}]);
    daemon.post("/v1/plans", json!({"plan": {"flows": flows}})).expect(201);
    let overlaps = "(() => {
        const boxes = [...document.querySelectorAll('#map .caption text')]
            .map((text) => text.getBoundingClientRect()).filter((box) => box.width > 0);
        const cover = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 4
            && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
        return [boxes.length, boxes.filter((a, i) => boxes.slice(0, i).some((b) => cover(a, b))).length];
    })()";

    browser.open(daemon.url());
    browser.wait_for("#map .badge", "→");
    let whole = browser.evaluate(overlaps);
    assert!(whole[0].as_u64() >= Some(180) && whole[1] == 0, "{whole}");
    browser.photograph("large");
    browser.type_in("#find-router", "pop8");
    browser.wait_for("#map .found", "pop8");
    let close = browser.evaluate(overlaps);
    assert!(close[0].as_u64() >= Some(400) && close[1] == 0, "{close}");
    browser.photograph("large-close");
    browser.assert_clean();
}

#[test]
fn the_page_allows_nothing_inline_or_from_elsewhere() {
    let daemon = offline(example("topology"), "").start();
    let page = daemon.get("/");
    let policy = page.header("content-security-policy").unwrap();
    assert!(policy.contains("default-src 'none'") && policy.contains("frame-ancestors 'none'"));
    for directive in policy.split(';') {
        let mut sources = directive.split_whitespace().skip(1);
        assert!(sources.all(|source| ["'none'", "'self'"].contains(&source)), "{directive}");
    }
}
