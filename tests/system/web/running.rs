//! What the page shows of the running network.

use serde_json::json;

use super::browser::{Browser, ENTER};
use super::{PLAN, started_demo, type_plan};
use crate::daemon::{DETOUR, Routers};
use crate::support::daemon::Daemon;

#[test]
fn an_aborted_plans_flows_are_off_their_paths_until_the_old_plan_is_restored() {
    let Some(browser) = Browser::start() else { return };
    let demo = started_demo(&["--manual"]);
    let first = demo.get("/v1/plans/current").expect(200);
    browser.open(demo.url());
    type_plan(&browser, PLAN);
    browser.wait_for("#apply:enabled", "Remove 2 flows and apply");
    let names = |part: &str| {
        ["removed", "added", "changed"]
            .map(|verb| browser.texts(&format!("{part} .diff .{verb} strong")).join(" "))
    };
    let diff = ["sync trading", "archive", "storage voice"];
    assert_eq!(names("#draft-result"), diff);
    browser.click("#apply");
    browser.wait_for("#approve", "Approve");
    assert_eq!(names("#rollout-detail"), diff);
    browser.photograph("approval");
    browser.click("#abort");
    browser.wait_for("#rollout-detail .chip", "rolled back");

    let astray = demo.get("/v1/flows?state=off-path").expect(200);
    let astray = astray["flows"].as_array().unwrap();
    assert!(astray.len() > 1);
    browser.wait_for("#alerts .bad", &format!("{} flows off path", astray.len()));
    browser.click("#alerts .bad");
    assert_eq!(
        json!(browser.texts("#flows .off-path strong")),
        json!(Vec::from_iter(astray.iter().map(|it| &it["name"])))
    );
    browser.wait_for("#flows .off-path .astray", "fra → zrh → mil");
    browser.wait_for("#flows .off-path .wanted", "fra → vie → mil");
    browser.wait_for("#map .halos .bad", "");
    browser.photograph("aborted");
    for (view, figures) in [("#show-running", "weights"), ("#show-other", "plans/current")] {
        browser.click(view);
        let reply = demo.get(&format!("/v1/{figures}")).expect(200);
        let arcs = reply.get("loads").unwrap_or(&reply["weights"]).as_array().unwrap().iter();
        let busiest = arcs.filter_map(|arc| arc["utilization"].as_f64()).fold(0.0, f64::max);
        let shown = browser.texts("#map .figure");
        let most = shown
            .iter()
            .filter_map(|text| text.strip_suffix('%')?.parse::<f64>().ok())
            .fold(0.0, f64::max);
        assert!((most - 100.0 * busiest).abs() <= 0.5 + 1e-9, "{busiest} in {shown:?}");
    }

    browser.click("#again");
    browser.click("#confirm");
    browser.wait_for("#rollout h2", "Rollout 3 of plan 2");
    browser.wait_for("#approve", "Approve");
    browser.click("#abort");
    browser.wait_for("#rollout-detail .chip", "rolled back");

    browser.click("#tab-history");
    browser.click("#plan-2");
    browser.wait_for("#plans .diff", "archive");
    assert_eq!(names("#plans"), diff);
    browser.click("#plan-1");
    browser.click("#restore");
    browser.wait_for("#confirm:enabled", "Remove 1 flow and restore");
    browser.click("#confirm");
    browser.wait_for("#rollout h2", "of plan 3");
    let restored = demo.get("/v1/plans/current").expect(200);
    assert_eq!((&restored["plan"], &restored["restored_from"]), (&first["plan"], &json!(1)));
    browser.click("#tab-network");
    browser.wait_for("#summary", "7 of 7");
    browser.assert_clean();
}

#[test]
fn a_link_shows_its_traffic_and_its_failure_and_is_drained() {
    let Some(browser) = Browser::start() else { return };
    let demo = started_demo(&["--manual"]);
    browser.open(demo.url());
    browser.click_map("fra", "zrh");
    browser.wait_for("#inspector h2", "fra--zrh");
    browser.wait_for("#inspector h3", "Carries");
    assert!(browser.texts("#inspector .flow strong").contains(&"storage".to_owned()));
    browser.wait_for("#inspector .row", "fra to mil55G");
    browser.photograph("link");

    browser.click("#what-if");
    let failure = demo.post("/v1/what-if", "fail: [fra--zrh]").expect(200);
    let worst = format!("{:.0}%", 100.0 * failure["scenarios"][0]["utilization"].as_f64().unwrap());
    browser.wait_for("#inspector .figures", &worst);
    browser.wait_for("#map .figure", &worst);
    browser.wait_for("#inspector .path", "fra → vie → mil");
    browser.photograph("failure");

    browser.click("#drain");
    browser.wait_for("#review-result .costs", "→ 65535");
    assert_eq!(demo.get("/v1/drains").expect(200)["drains"], json!([]));
    browser.type_in("#review-comment", "new optics");
    browser.click("#confirm");
    browser.click("#approve");
    browser.wait_for("#rollout-detail .chip", "succeeded");
    let drain = &demo.get("/v1/drains").expect(200)["drains"][0];
    assert_eq!(
        [&drain["name"], &drain["state"], &drain["comment"]],
        ["fra--zrh", "drained", "new optics"]
    );
    browser.wait_for("#map .links .drained", "");
    browser.click_map("fra", "zrh");
    browser.wait_for("#drain", "Undrain");
    browser.assert_clean();
}

#[test]
fn what_needs_a_person_shows_above_every_tab() {
    let Some(browser) = Browser::start() else { return };
    let mut routers = Routers::start("frr");
    let daemon = Daemon::configured(routers.config("0s", "")).start();
    browser.open(daemon.url());
    browser.wait_for("#summary", "4 of 4");
    routers.order("set ams to-fra 12");
    daemon.signal("HUP");
    browser.wait_for("#alerts", "1 cost drifted");
    browser.wait_for("#map .drift", "12");

    // This one waits an hour after its first step.
    let routers = Routers::start("frr");
    let daemon = Daemon::configured(routers.config("1h", "")).start();
    browser.open(daemon.url());
    browser.click("#tab-history");

    browser.click("#open-freeze");
    browser.type_in("#freeze-reason", &format!("the year's end{ENTER}"));
    browser.wait_for("#alerts", "Frozen: the year's end");
    daemon.post("/v1/plans", DETOUR).expect(201);
    browser.wait_for("#alerts", "Rollout 1 is blocked");
    browser.click("#open-freeze");
    browser.click("#set-freeze");
    browser.wait_for("#alerts", "The network is part-way");

    // A daemon that hangs still takes connections.
    daemon.signal("STOP");
    browser.wait_for("#trouble", "The daemon does not answer. What you see is from");
    browser.photograph("silence");
    daemon.signal("CONT");
    browser.wait_for("body:not(.stale) #trouble:empty", "");
    browser.assert_clean();
}
