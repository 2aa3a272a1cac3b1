//! The routes by which the page looks around.

use serde_json::json;

use super::computing;
use crate::support::daemon::Daemon;

/// `a` reaches `d` by `b` and by `c` alike, and `e` not at all.
const SQUARE: &str = "topology: {links: [
    {a: a, b: b, cost: 1, capacity: 100}, {a: b, b: d, cost: 1}, {a: a, b: c, cost: 1}, {a: c, b: d, cost: 1},
    {a: d, b: e, cost: 1, down: true}]}";

#[test]
fn paths_and_carried_traffic_follow_equal_costs_and_links_that_are_down() {
    let daemon = Daemon::configured("rollout: {mode: off}").start();
    daemon.get("/v1/paths?from=a&to=d").expect(404);
    daemon.put("/v1/topology", SQUARE).expect(200);
    let paths = |ends: &str| daemon.get(&format!("/v1/paths?{ends}")).expect(200)["paths"].take();
    assert_eq!(paths("from=a&to=d"), json!([["a", "b", "d"], ["a", "c", "d"]]));
    assert_eq!([paths("from=a&to=e"), paths("from=a&to=a")], [json!([]), json!([])]);
    assert_eq!(
        daemon.get("/v1/paths?from=a&to=z").expect(404)["detail"],
        "there is no router \"z\""
    );

    let carried = |what: &str| daemon.get(&format!("/v1/carried?{what}"));
    assert_eq!(carried("link=a--b").expect(200)["pairs"], 0);
    daemon.put("/v1/traffic", "from,to,rate\na,d,80\nb,a,50\nc,d,7\na,e,9\n").expect(200);
    let demands =
        json!([{"from": "b", "to": "a", "rate": 50.0}, {"from": "a", "to": "d", "rate": 40.0}]);
    assert_eq!(
        carried("link=a--b").expect(200),
        json!({"rate": 90.0, "pairs": 2, "demands": demands})
    );
    assert_eq!(carried("router=c").expect(200)["rate"], 47.0);
    carried("link=a--b&router=c").expect(400);
    assert_eq!(daemon.get("/v1/weights").expect(200)["weights"][0]["utilization"], 0.4);
}

#[test]
fn a_plan_is_parsed_and_not_stored() {
    let daemon = computing("").start();
    let plan = daemon.post("/v1/parse", "plan: {flows: [{name: 7, path: [ams, fra], demand: 2G}]}");
    assert_eq!(
        plan.expect(200),
        json!({"plan": {"flows": [{"name": "7", "path": ["ams", "fra"], "demand": 2e9}]}})
    );
    assert_eq!(daemon.post("/v1/parse", "plan:\n  flws: []").expect(400)["errors"][0]["line"], 2);
    daemon.get("/v1/plans/current").expect(404);
}

#[test]
fn what_if_blames_a_missing_cost_on_the_input_and_not_on_the_routers() {
    let daemon = Daemon::configured("rollout: {mode: off}").start();
    daemon.put("/v1/topology", "topology: {links: [{a: a, b: b}]}").expect(200);
    let refusal = daemon.post("/v1/what-if", "fail: [a]").expect(400);
    assert!(refusal["detail"].as_str().unwrap().contains("a--b"), "{refusal}");
}
