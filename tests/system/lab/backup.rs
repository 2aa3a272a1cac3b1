//! A link is cut, and the kernels forward along the flow's backup.

use serde_json::json;

use super::rig::Rig;
use crate::support::frr::blueprint::Blueprint;
use crate::support::pathweight;

#[test]
fn a_flow_takes_its_backup_when_a_link_is_cut() {
    // Left alone, the routers would fall back on the way by c.
    let blueprint = [("b", 10), ("c", 11), ("e", 12)]
        .into_iter()
        .fold(Blueprint::new("ospf"), |lab, (middle, cost)| {
            lab.link("a", middle, Some(cost)).link(middle, "d", Some(cost))
        });
    let Some(rig) = Rig::start(blueprint) else { return };
    let (path, backup) = (["a", "b", "d"], ["a", "e", "d"]);
    rig.await_path(&path);
    rig.set_link("b", "to-d", "down");
    rig.await_path(&["a", "c", "d"]);
    rig.set_link("b", "to-d", "up");

    let plan = json!({"flows": [{"name": "video", "path": path, "backup": backup}]});
    let document = format!("{}\nplan: {plan}", rig.lab.blueprint.topology());
    let result = pathweight(&["solve", "-", "--json"], document).json();
    assert_eq!(result["status"], "perfect");
    for weight in result["weights"].as_array().unwrap() {
        let [from, to] = ["from", "to"].map(|end| weight[end].as_str().unwrap());
        if weight["cost"] != weight["previous"] {
            rig.set_cost(from, &format!("to-{to}"), weight["cost"].as_u64().unwrap() as u32);
        }
    }
    for (router, interface) in [("b", "to-d"), ("a", "to-b")] {
        rig.await_path(&path);
        rig.set_link(router, interface, "down");
        rig.await_path(&backup);
        assert_eq!(rig.traceroute("a", "d"), backup);
        rig.set_link(router, interface, "up");
    }
}
