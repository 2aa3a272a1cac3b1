//! The main job, on eleven routers.

use super::rig::{BRISK, Rig, plan, roll_out};
use crate::support::eventually;
use crate::support::frr::blueprint::Blueprint;

const USUAL: [&[&str]; 3] = [
    &["seattle", "denver", "kansascity", "indianapolis", "chicago", "newyork"],
    &["atlanta", "indianapolis", "chicago"],
    &["houston", "kansascity", "denver"],
];

const STEERED: [&[&str]; 3] = [
    &["seattle", "sunnyvale", "losangeles", "houston", "atlanta", "washington", "newyork"],
    &["atlanta", "washington", "newyork", "chicago"],
    &["houston", "losangeles", "sunnyvale", "denver"],
];

fn assert_followed(rig: &Rig, paths: [&[&str]; 3]) {
    for path in paths {
        rig.await_path(path);
        assert_eq!(rig.traceroute(path[0], path[path.len() - 1]), path);
    }
}

#[test]
fn a_plan_steers_three_flows_outlasts_a_restart_and_is_taken_back() {
    let Some(rig) = Rig::start(Blueprint::abilene("ospf")) else { return };
    let declared = rig.configs();
    let mut daemon = rig.serve("vtysh", BRISK, &rig.lab.blueprint.topology());
    assert_followed(&rig, USUAL);
    assert_eq!(rig.configs(), declared, "nothing is sent before the first plan");

    let answer = roll_out(&daemon, &plan(&STEERED));
    assert_eq!(answer["status"], "perfect");
    assert_followed(&rig, STEERED);
    let steered = rig.configs();
    for weight in answer["weights"].as_array().unwrap() {
        let [from, to] = ["from", "to"].map(|key| weight[key].as_str().unwrap());
        assert_eq!(rig.cost_in(&steered[from], &format!("to-{to}")), weight["cost"].as_u64());
    }
    assert_eq!(daemon.metric("pathweight_flows"), Some(3.0));
    assert_eq!(daemon.metric("pathweight_representation_precision_ratio"), Some(1.0));
    assert_eq!(daemon.metric("pathweight_rollouts_total{state=\"succeeded\"}"), Some(1.0));

    let rollouts = daemon.get("/v1/rollouts").expect(200);
    daemon.restart();
    eventually("the routers to be read again", || {
        let routers = daemon.get("/v1/routers").expect(200);
        let all_read = routers["routers"].as_array()?.iter().all(|it| it["reachable"] == true);
        (all_read && daemon.metric("pathweight_running_precision_ratio") == Some(1.0)).then_some(())
    });
    assert_eq!(daemon.metric("pathweight_drifted_costs"), Some(0.0));
    assert_eq!(daemon.get("/v1/rollouts").expect(200), rollouts);
    assert_eq!(rig.configs(), steered);

    roll_out(&daemon, &plan(&[]));
    assert_eq!(rig.configs(), declared);
    assert_followed(&rig, USUAL);
    assert_eq!(daemon.stop(), Some(0));
}
