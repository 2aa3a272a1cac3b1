//! What real networks hold: LANs, pins, drains, bounds and protocol limits.

use serde_json::{Value, json};

use super::{cost, solve_with};

fn solve(topology: &str, plan: &str) -> Value {
    solve_with(&format!("topology: {topology}\nplan: {plan}"), &[]).json()
}

/// A triangle of tens, with more keys for the topology and for the links `a--b`, `b--c` and `a--c`.
fn triangle(top: &str, [ab, bc, ac]: [&str; 3]) -> String {
    let link = |ends: &str, keys: &str| {
        format!("{{{ends}, {}{keys}}}", if keys.starts_with("cost") { "" } else { "cost: 10, " })
    };
    format!(
        "{{{top} links: [{}, {}, {}]}}",
        link("a: a, b: b", ab),
        link("a: b, b: c", bc),
        link("a: a, b: c", ac)
    )
}

const AROUND: &str = "{flows: [{name: f, path: [a, b, c]}]}";

fn explanation(result: &Value) -> &str {
    result["explanation"].as_str().or(result["conflict"]["explanation"].as_str()).unwrap()
}

#[test]
fn every_kind_of_kept_cost_stays() {
    for (top, ac) in [
        ("", "pinned: true"),
        ("", "down: true"),
        ("routers: [{name: a, managed: false}],", "cost: 15"),
    ] {
        let result = solve(&triangle(top, ["", "", ac]), AROUND);
        assert_eq!(result["status"], "perfect", "{top}{ac}");
        let kept = if top.is_empty() { 10 } else { 15 };
        assert_eq!(cost(&result, "a", "c"), kept);
        assert!(cost(&result, "a", "b") + cost(&result, "b", "c") < kept);
    }
}

#[test]
fn a_drain_is_never_lifted_or_spread() {
    let drained = triangle("", ["", "", "cost: 65535, reverse_cost: 10"]);
    let result = solve(
        &drained,
        "{objective: smallest, symmetric: true, flows: [{name: f, path: [a, b, c]}]}",
    );
    assert_eq!((cost(&result, "a", "c"), cost(&result, "a", "b")), (65535, 1));
    assert!(cost(&result, "c", "a") < 65534);
    assert!(result["warnings"][0].as_str().unwrap().contains("\"a--c\""));
}

#[test]
fn a_drained_router_is_a_last_resort_under_ospf_and_no_way_through_under_isis() {
    let direct = "{flows: [{name: f, path: [a, c]}]}";
    for protocol in ["ospf", "isis"] {
        let topology = triangle(
            &format!("protocol: {protocol}, routers: [{{name: b, drained: true}}],"),
            ["", "", "cost: 500"],
        );
        assert_eq!(solve(&topology, direct)["summary"]["changes"], 0, "{protocol}");
        let through = solve_with(&format!("topology: {topology}\nplan: {AROUND}"), &[]);
        if protocol == "ospf" {
            assert!(explanation(&through.json()).contains("at least 65537"), "{through:?}");
        } else {
            assert!(through.code == Some(2) && through.stderr.contains("drained"), "{through:?}");
        }
    }
}

#[test]
fn a_cost_that_must_stay_must_be_known() {
    let ran = solve_with("topology: {links: [{a: a, b: b, pinned: true}]}\nplan: {flows: []}", &[]);
    assert!(
        ran.code == Some(2) && ran.stderr.contains("\"a--b\"") && ran.stderr.contains("pinned"),
        "{ran:?}"
    );
}

#[test]
fn pins_can_force_a_tie_or_a_conflict_and_are_named() {
    let pinned = |direct: &str| triangle("", ["pinned: true", "pinned: true", direct]);
    let tie = solve(&pinned("cost: 20, pinned: true"), AROUND);
    assert_eq!(
        (&tie["status"], &tie["flows"][0]["extra_paths"]),
        (&json!("minimal"), &json!([["a", "c"]]))
    );
    let conflict = solve(&pinned("cost: 19, pinned: true"), AROUND);
    assert_eq!(
        (&conflict["status"], &conflict["conflict"]["flows"]),
        (&json!("conflict"), &json!(["f"]))
    );
    assert_eq!(conflict["conflict"]["pins"].as_array().unwrap().len(), 3);
    assert!(
        explanation(&conflict).contains("a → c stays 19")
            && explanation(&conflict).contains("No repair")
    );
    assert_eq!(conflict.get("repair"), None);
}

#[test]
fn the_floor_of_one_can_force_a_tie() {
    let result = solve(&triangle("", ["", "", "cost: 2, pinned: true"]), AROUND);
    assert_eq!(
        (&result["status"], cost(&result, "a", "b"), cost(&result, "b", "c")),
        (&json!("minimal"), 1, 1)
    );
}

#[test]
fn bounds_are_kept_or_the_need_is_stated() {
    let result = solve(&triangle("", ["min_cost: 8", "min_cost: 8", "max_cost: 17"]), AROUND);
    assert_eq!(
        [cost(&result, "a", "b"), cost(&result, "b", "c"), cost(&result, "a", "c")],
        [8, 8, 17]
    );
    let result = solve(&triangle("", ["min_cost: 8", "min_cost: 8", "max_cost: 16"]), AROUND);
    assert_eq!((&result["status"], &result["proved"]), (&json!("does-not-fit"), &json!(true)));
    assert!(
        explanation(&result).contains("a → c needs a cost of at least 17, and its limit is 16"),
        "{result}"
    );
}

#[test]
fn a_declared_cost_above_the_limit_may_stay_and_no_other_goes_there() {
    let stays =
        solve(&triangle("max_cost: 15,", ["pinned: true", "pinned: true", "cost: 900"]), AROUND);
    assert_eq!((&stays["summary"]["changes"], cost(&stays, "a", "c")), (&json!(0), 900));
    let drops = solve(
        &triangle("max_cost: 15,", ["pinned: true", "pinned: true", "cost: 900"]),
        "{flows: [{name: f, path: [a, c]}]}",
    );
    assert_eq!(cost(&drops, "a", "c"), 15);
}

#[test]
fn wide_isis_goes_past_16_bits_only_on_request() {
    let heavy = ["cost: 40000, pinned: true", "cost: 40000, pinned: true", ""];
    assert_eq!(solve(&triangle("protocol: isis,", heavy), AROUND)["status"], "does-not-fit");
    assert_eq!(
        cost(&solve(&triangle("protocol: isis, max_cost: 16777213,", heavy), AROUND), "a", "c"),
        80001
    );
}

/// Routers 0 to `links` in a line under narrow IS-IS.
fn narrow_line(links: usize, keys: &str, more: &str) -> String {
    let line: String =
        (0..links).map(|index| format!("{{a: {index}, b: {}, {keys}}},", index + 1)).collect();
    format!("{{protocol: isis-narrow, links: [{line}{more}]}}")
}

#[test]
fn a_narrow_path_stays_within_1023() {
    let plan = format!("{{flows: [{{name: f, path: {:?}}}]}}", (0..=17).collect::<Vec<_>>());
    let result = solve(&narrow_line(17, "cost: 63", ""), &plan);
    assert_eq!(
        (0..17)
            .map(|index| cost(&result, &index.to_string(), &(index + 1).to_string()))
            .sum::<u64>(),
        1023
    );
    let result = solve(&narrow_line(17, "cost: 63, pinned: true", ""), &plan);
    assert!(
        result["status"] == "does-not-fit" && explanation(&result).contains("1023"),
        "{result}"
    );
}

#[test]
fn routers_outside_the_plan_are_not_pushed_past_the_narrow_limit() {
    // Raising 16 → y would be one change, and would put y beyond the reach of router 0.
    let topology = narrow_line(
        16,
        "cost: 63, pinned: true",
        "{a: 16, b: x, cost: 20}, {a: x, b: y, cost: 20}, {a: 16, b: y, cost: 10}",
    );
    let result = solve(&topology, "{flows: [{name: f, path: [16, x, y]}]}");
    assert_eq!(result["status"], "perfect");
    assert!(16 * 63 + cost(&result, "16", "x") + cost(&result, "x", "y") <= 1023, "{result}");
}

#[test]
fn a_lan_has_one_cost_for_each_router() {
    let lan = "a_interface: lan, b_interface: lan";
    let links = format!(
        "{{a: a, b: b, cost: 5, {lan}}}, {{a: a, b: c, cost: 5, {lan}}}, {{a: b, b: c, cost: 5, {lan}}}"
    );
    let topology = format!(
        "{{links: [{links}, {{a: a, b: d, cost: 9, pinned: true}}, {{a: d, b: b, cost: 9, pinned: true}}]}}"
    );
    let result = solve(&topology, "{flows: [{name: f, path: [a, d, b]}]}");
    assert_eq!(
        (cost(&result, "a", "b"), cost(&result, "a", "c"), &result["summary"]["changes"]),
        (19, 19, &json!(2))
    );
    assert_eq!(solve(&topology, AROUND)["status"], "conflict");
}

#[test]
fn symmetric_costs_turn_a_different_way_back_into_a_tie() {
    let flows = "flows: [{name: out, path: [a, b, c]}, {name: back, path: [c, a]}]";
    let topology = triangle("", ["", "", ""]);
    assert_eq!(solve(&topology, &format!("{{{flows}}}"))["status"], "perfect");
    let result = solve(&topology, &format!("{{symmetric: true, {flows}}}"));
    assert_eq!(
        (&result["status"], &result["flows"][0]["forced_by"]),
        (&json!("minimal"), &json!(["back"]))
    );
    assert_eq!((cost(&result, "a", "c"), cost(&result, "c", "a")), (20, 20));
}

#[test]
fn parallel_links_count_apart_and_too_many_next_hops_are_warned_of() {
    let topology = "{routers: [{name: a, max_ecmp: 1}], links: [{id: n, a: a, b: b, cost: 4}, {id: s, a: a, b: b, cost: 7}, {a: x, b: y, cost: 1}]}";
    let both = solve(topology, "{flows: [{name: f, path: [a, b]}]}");
    assert_eq!(
        (&both["flows"][0]["designated_paths"], &both["summary"]["changes"]),
        (&json!(2), &json!(1))
    );
    assert!(both["warnings"][0].as_str().unwrap().contains("2 equal-cost next hops at a"));
    let each = solve(
        topology,
        "{flows: [{name: f, path: [a, {via: n}, b]}, {name: g, path: [a, {via: s}, b]}]}",
    );
    assert_eq!(each["flows"][0]["extra_paths"], json!([["a", {"via": "s"}, "b"]]));
}

#[test]
fn path_counts_stop_at_two_to_the_53() {
    let links: String = (0..120)
        .map(|index| format!("{{id: l{index}, a: {}, b: {}}},", index / 2, index / 2 + 1))
        .collect();
    let result = solve(
        &format!("{{links: [{links}]}}"),
        &format!("{{flows: [{{name: f, path: {:?}}}]}}", (0..=60).collect::<Vec<_>>()),
    );
    assert_eq!(
        (&result["status"], &result["flows"][0]["shortest_paths"]),
        (&json!("perfect"), &json!(1_u64 << 53))
    );
}

#[test]
fn paths_that_cross_in_opposite_orders_conflict_and_are_repaired() {
    let topology =
        "{links: [{a: s, b: x}, {a: s, b: y}, {a: x, b: y}, {a: x, b: t}, {a: y, b: t}]}";
    let result = solve(
        topology,
        "{on_conflict: repair, flows: [{name: f, paths: [[s, x, y, t], [s, y, x, t]]}]}",
    );
    assert_eq!(
        (&result["status"], &result["conflict"]["flows"]),
        (&json!("perfect"), &json!(["f"]))
    );
    assert_eq!(result["repair"]["flows"][0]["paths"], json!([["s", "x", "t"], ["s", "y", "t"]]));
}

#[test]
fn a_link_that_is_down_does_not_hide_the_narrow_limit() {
    let around = "{a: s, b: 0, cost: 5}, {a: s, b: m, cost: 10, pinned: true}, {a: m, b: 0, cost: 10, pinned: true}";
    let topology = narrow_line(
        16,
        "cost: 63, pinned: true",
        &format!("{around}, {{a: 0, b: 16, cost: 1, down: true}}"),
    );
    assert_eq!(solve(&topology, "{flows: [{name: f, path: [s, m, 0]}]}")["status"], "does-not-fit");
}

#[test]
fn the_order_of_links_does_not_decide_which_kept_cost_a_symmetric_lan_follows() {
    let lan = "a_interface: lan, b_interface: lan";
    let mut links = [
        format!("{{a: a, b: c, cost: 10, {lan}}}"),
        format!("{{a: b, b: c, cost: 20, reverse_cost: 10, {lan}}}"),
    ];
    for _ in 0..2 {
        let around = "{a: c, b: x, cost: 7, pinned: true}, {a: x, b: a, cost: 7, pinned: true}";
        let routers = "[{name: a, managed: false}, {name: b, managed: false}]";
        let topology = format!("{{routers: {routers}, links: [{}, {around}]}}", links.join(", "));
        assert_eq!(
            solve(&topology, "{symmetric: true, flows: [{name: f, path: [c, a]}]}")["summary"]["changes"],
            0
        );
        links.reverse();
    }
}
