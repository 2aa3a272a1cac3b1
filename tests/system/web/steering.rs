//! Changing the plan on the page.

use serde_json::{Value, json};

use super::browser::{Browser, ENTER, RIGHT};
use super::{can_apply, example, offline, started_demo, type_plan};
use crate::support::daemon::Daemon;

fn flow_names(daemon: &Daemon) -> Value {
    let plan = daemon.get("/v1/plans/current").expect(200);
    plan["plan"]["flows"].as_array().unwrap().iter().map(|flow| flow["name"].clone()).collect()
}

#[test]
fn a_flow_is_steered_by_clicks_alone() {
    let Some(browser) = Browser::start() else { return };
    let demo = started_demo(&[]);
    browser.open(demo.url());
    browser.wait_for("#summary", "7 of 7");
    assert_eq!(browser.texts("#map .name").len(), 12);
    assert!(browser.texts("#alerts button").is_empty());
    browser.photograph("running");

    browser.click("#tab-steer");
    browser.click_map("waw", "waw");
    browser.click_map("fra", "fra");
    browser.wait_for("#wishes .running", "waw → ber → fra");
    browser.click_map("mil", "mil");
    browser.wait_for("#wishes .wanted", "waw → vie → mil → zrh → fra");
    browser.click_map("mil", "mil");
    browser.click("#mode-avoid");
    browser.click_map("ber", "fra");
    browser.wait_for("#wishes .wanted", "waw → vie → fra");
    browser.click("#objective [value=least-moved]");
    browser.wait_for("#draft-result .diff", "least-moved");

    let mut plan = demo.get("/v1/plans/current").expect(200)["plan"].take();
    let flow = json!({"name": "waw-fra", "from": "waw", "to": "fra", "strategy": "lowest-cost", "avoid": ["fra--ber"]});
    plan["flows"].as_array_mut().unwrap().push(flow);
    plan["objective"] = json!("least-moved");
    let dry_run = demo.post("/v1/plans?dry_run=true", json!({"plan": plan})).expect(200);
    let weights = dry_run["weights"].as_array().unwrap().iter();
    let changes = weights.filter(|it| it["previous"] != it["cost"]);
    let mut changes =
        Vec::from_iter(changes.map(|it| format!("{} → {}", it["previous"], it["cost"])));
    let mut badges = browser.texts("#map .badge.change");
    changes.sort();
    badges.sort();
    assert!(!changes.is_empty() && badges == changes, "{badges:?} for {changes:?}");
    let summary = &dry_run["summary"];
    browser.wait_for(
        "#draft-result .figures",
        &format!("{}at least {} must", summary["moved_pairs"], summary["moved_pairs_bound"]),
    );
    assert_eq!(
        browser.texts("#draft-result .step").len(),
        dry_run["steps"].as_array().unwrap().len()
    );
    assert_eq!(demo.get("/v1/plans/current").expect(200)["id"], 1);
    browser.photograph("steering");

    browser.click("#apply");
    browser.wait_for("#rollout-detail h2", "Rollout 2 of plan 2");
    browser.wait_for("#rollout-detail .chip", "succeeded");
    assert_eq!(demo.get("/v1/plans/current").expect(200)["plan"], plan);
    browser.click("#tab-network");
    browser.wait_for("#flows .on-path", "waw → vie → fra");
    assert_eq!(
        demo.get("/v1/flows/waw-fra").expect(200)["running"],
        json!([["waw", "vie", "fra"]])
    );
    browser.assert_clean();
}

#[test]
fn a_flow_is_steered_by_keys_alone() {
    let Some(browser) = Browser::start() else { return };
    let daemon = offline(example("topology"), "").start();
    browser.open(daemon.url());
    browser.wait_for("#summary", "There is no plan yet");
    browser.tab_to("map");
    browser.press("+++");
    assert!(browser.texts("#map .router").len() < 12);
    browser.press("0");
    assert_eq!(browser.texts("#map .router").len(), 12);
    browser.tab_to("tab-network");
    browser.press(RIGHT);
    assert_eq!(browser.focus(), "tab-steer");
    browser.press(&format!("/wa{ENTER}fra{ENTER}vie{ENTER}"));
    browser.wait_for("#wishes .wanted", "waw → vie → fra");
    browser.tab_to("apply");
    browser.press(ENTER);
    browser.wait_for("#rollout h2", "of plan 1");
    assert_eq!(browser.focus(), "rollout");
    assert_eq!(flow_names(&daemon), json!(["waw-fra"]));
    browser.assert_clean();
}

#[test]
fn two_editors_get_a_conflict_and_lose_nothing() {
    let (Some(ann), Some(bob)) = (Browser::start(), Browser::start()) else { return };
    let demo = started_demo(&[]);
    let mut names = flow_names(&demo).as_array().unwrap().clone();
    for (browser, clicks) in [(&ann, ["waw", "fra", "vie"]), (&bob, ["mad", "par", "mrs"])] {
        browser.open(demo.url());
        browser.click("#tab-steer");
        clicks.iter().for_each(|router| browser.click_map(router, router));
        browser.wait_for("#apply:enabled", "Apply");
    }
    ann.click("#apply");
    bob.wait_for("#clash .added", "waw-fra");
    assert!(!can_apply(&bob));
    bob.photograph("two-editors");
    ann.wait_for("#rollout-detail .chip", "succeeded");
    bob.click("#rebase");
    bob.wait_for("#apply:enabled", "Apply");

    // This change comes too late for the page to hear of it, so only the tag can save it.
    let race = "const [button, other] = [document.getElementById('apply'), new XMLHttpRequest()];
        if (button.disabled) return false;
        other.open('PUT', 'v1/flows/late', false);
        other.setRequestHeader('Content-Type', 'application/yaml');
        other.send('path: [lon, ams]');
        button.click();
        return true";
    crate::support::eventually("a preview to apply", || (bob.run(race) == true).then_some(()));
    bob.wait_for("#draft-notice", "Nothing was applied");
    bob.wait_for("#clash .added", "late");
    names.extend([json!("waw-fra"), json!("late")]);
    assert_eq!(flow_names(&demo), json!(names));

    demo.rollout_in(&json!(3), &["succeeded"]);
    bob.click("#rebase");
    bob.click("#apply");
    bob.wait_for("#rollout h2", "of plan 4");
    names.push(json!("mad-par"));
    assert_eq!(flow_names(&demo), json!(names));
    bob.assert_clean();
}

#[test]
fn a_conflict_is_drawn_and_repaired_and_only_what_was_previewed_can_be_applied() {
    let Some(browser) = Browser::start() else { return };
    let daemon = offline(example("topology"), "").start();
    browser.open(daemon.url());

    type_plan(&browser, "plan: {flows: [{name: video, path: [lon, parr]}]}");
    browser.wait_for("#draft-notice", "Line 1: flow \"video\": there is no router \"parr\"");
    assert!(!can_apply(&browser));
    type_plan(&browser, "plan: {flows: [");
    browser.click_map("waw", "waw");
    browser.click_map("fra", "fra");
    browser.click_map("vie", "vie");
    browser.wait_for("#draft-notice", "Mend the YAML");

    type_plan(&browser, &example("conflict"));
    browser.wait_for("#draft-result .notice", "cannot all hold");
    assert_eq!(browser.texts("#legend li:has(.conflict)"), ["video", "storage"]);
    assert_eq!(browser.texts("#map .route.conflict").len(), 2);
    assert!(!can_apply(&browser));
    browser.photograph("conflict");
    let suggested = daemon.post("/v1/plans?dry_run=true", example("conflict")).expect(422);
    browser.click("#use-repair");
    browser.wait_for("#apply:enabled", "Apply");
    let edit = "const text = document.getElementById('plan-text');
        text.value += '\\n';
        text.dispatchEvent(new Event('input'));
        return Promise.resolve().then(() => document.getElementById('apply').disabled)";
    assert_eq!(browser.run(edit), true);
    browser.click("#apply");
    browser.wait_for("#rollout h2", "of plan 1");
    let repaired = &suggested["repair"]["flows"][0];
    let flow = daemon.get(&format!("/v1/flows/{}", repaired["name"].as_str().unwrap())).expect(200);
    assert_eq!(flow["designated"], repaired["paths"]);
    assert_eq!(flow_names(&daemon), json!(["video", "storage", "backup"]));
    browser.assert_clean();
}
