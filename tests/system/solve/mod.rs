//! `solve` and `verify`, from the command line and through the library.

mod backups;
mod generate;
mod networks;
mod paper;
mod properties;
mod traffic;

use std::process::Command;

use generate::{Graph, Random};
use rand::SeedableRng;
use serde_json::{Value, json};

use crate::support::{Ran, binary, pathweight, run};

fn solve_with(document: &str, flags: &[&str]) -> Ran {
    pathweight(&[&["solve", "-", "--json"], flags].concat(), document)
}

fn cost(result: &Value, from: &str, to: &str) -> u64 {
    let weights = result["weights"].as_array().unwrap();
    let weight = weights.iter().find(|weight| weight["from"] == from && weight["to"] == to);
    weight.unwrap_or_else(|| panic!("no weight from {from} to {to} in {result}"))["cost"]
        .as_u64()
        .unwrap()
}

/// The network of the paper's figures, with the same keys on every link.
fn figure(keys: &str, plan: &str) -> String {
    let links = ["AB", "AD", "AF", "BC", "CD", "CE", "DG", "EG", "FG"]
        .map(|ends| format!("{{a: {}, b: {}, {keys}}}", &ends[..1], &ends[1..]));
    format!("topology: {{links: [{}]}}\nplan: {plan}", links.join(", "))
}

const FIGURE_4: &str = "{objective: smallest, flows: [{name: fb, path: [F, A, B], demand: 1}, {name: ad, path: [A, D], demand: 1},
    {name: bg, path: [B, C, E, G], demand: 1}, {name: cf, path: [C, D, G, F], demand: 1}]}";
const FIGURE_1: &str = "flows: [{name: ag, path: [A, D, C, E, G], demand: 1}, {name: bd, path: [B, A, F, G, D], demand: 3}, {name: cb, path: [C, B]}]";

fn peak_utilization(result: &Value) -> f64 {
    result["loads"]
        .as_array()
        .unwrap()
        .iter()
        .map(|load| load["utilization"].as_f64().unwrap())
        .fold(0.0, f64::max)
}

#[test]
fn unit_costs_overload_a_link_and_the_minimal_weights_do_not() {
    let document = figure("cost: 1, capacity: 1", FIGURE_4);
    let verified = pathweight(&["verify", "-", "--json"], &document).json();
    assert_eq!(
        (&verified["status"], &verified["flows"][2]["shortest_paths"]),
        (&json!("inexact"), &json!(4))
    );
    assert!(peak_utilization(&verified) > 1.0);
    assert!(verified["warnings"][0].as_str().unwrap().contains("overloaded"));

    let solved = solve_with(&document, &[]).json();
    assert_eq!(
        (&solved["status"], &solved["summary"]["precision"], &solved["summary"]["max_cost"]),
        (&json!("minimal"), &json!(0.75), &json!(2))
    );
    assert_eq!(
        (&solved["flows"][2]["extra_paths"], &solved["flows"][2]["forced_by"]),
        (&json!([["B", "C", "D", "G"]]), &json!(["cf"]))
    );
    assert_eq!((peak_utilization(&solved), &solved["flows"][2]["bottleneck"]), (1.0, &json!(1.0)));
}

#[test]
fn verify_tells_perfect_from_inexact_and_violated() {
    for (path, status, code) in
        [("[A, D]", "perfect", 0), ("[B, C, E, G]", "inexact", 0), ("[A, B, C, D]", "violated", 1)]
    {
        let ran = pathweight(
            &["verify", "-", "--json"],
            figure("cost: 1", &format!("{{flows: [{{name: f, path: {path}}}]}}")),
        );
        assert_eq!((&ran.json()["status"], ran.code), (&json!(status), Some(code)));
    }
    let costless = pathweight(&["verify", "-"], figure("", "{flows: []}"));
    assert!(costless.code == Some(2) && costless.stderr.contains("\"A--B\""), "{costless:?}");
}

#[test]
fn a_conflict_is_explained_in_router_names_and_repaired_only_on_request() {
    let ran = solve_with(&figure("capacity: 2", &format!("{{{FIGURE_1}}}")), &[]);
    let refused = ran.json();
    assert_eq!(
        (ran.code, &refused["conflict"]["flows"], &refused["weights"]),
        (Some(1), &json!(["ag", "bd"]), &json!([]))
    );
    assert!(
        refused["conflict"]["explanation"]
            .as_str()
            .unwrap()
            .contains("A → D → C → E → G must be no longer than A → F → G")
    );
    let replacements = json!([{"name": "ag", "paths": [["A", "F", "G"]]}, {"name": "bd", "paths": [["B", "A", "D"]]}]);
    assert_eq!(
        (&refused["repair"]["flows"], &refused["repair"]["applied"]),
        (&replacements, &json!(false))
    );

    let repaired =
        solve_with(&figure("capacity: 2", &format!("{{on_conflict: repair, {FIGURE_1}}}")), &[])
            .json();
    assert_eq!(
        (&repaired["status"], &repaired["repair"]["flows"]),
        (&json!("perfect"), &replacements)
    );
    // The program counts paths, so it does not see that bd is heavier than ag.
    for result in [refused, repaired] {
        assert!(
            result["repair"]["overloaded"]
                .as_array()
                .unwrap()
                .iter()
                .any(|load| load["link"] == "A--D" && load["load"] == 3.0)
        );
    }
}

#[test]
fn the_report_shows_changes_moved_traffic_and_steps() {
    let document = figure("cost: 10", "{flows: [{name: f, path: [A, F, G]}]}");
    let result = solve_with(&document, &["--steps"]).json();
    assert_eq!(
        (&result["summary"]["changes"], &result["summary"]["optimal"]),
        (&json!(1), &json!(true))
    );
    assert_eq!(
        result["moved"].as_array().unwrap().len() as u64,
        result["summary"]["moved_pairs"].as_u64().unwrap()
    );
    assert_eq!(result["steps"].as_array().unwrap().len(), 1);
    let text = pathweight(&["solve", "-", "--steps"], &document).stdout;
    for part in
        ["perfect: ", "Costs that change:", "10 → ", "Other traffic that moves", "Loop-free steps:"]
    {
        assert!(text.contains(part), "{part} is not in {text}");
    }
}

#[test]
fn bad_input_names_the_flow_and_the_nearest_valid_name() {
    let network = "topology: {links: [{a: amsterdam, b: frankfurt}, {a: frankfurt, b: vienna}]}";
    let cases = [
        (
            "{name: f, path: [amsterdm, frankfurt]}",
            "flow \"f\": there is no router \"amsterdm\"; did you mean \"amsterdam\"?",
        ),
        ("{name: f, path: [amsterdam, vienna]}", "no link joins \"amsterdam\" and \"vienna\"\n"),
        ("{name: f, path: [amsterdam, frankfurt, amsterdam]}", "passes \"amsterdam\" twice"),
        (
            "{name: f, paths: [[amsterdam, frankfurt], [vienna, frankfurt]]}",
            "but the flow runs from \"amsterdam\"",
        ),
        (
            "{name: f, path: [amsterdam, frankfurt]}, {name: f, path: [vienna, frankfurt]}",
            "flow \"f\": the name is used twice",
        ),
        (
            "{name: f, path: [amsterdam, {via: x}, frankfurt]}",
            "did you mean \"amsterdam--frankfurt\"?",
        ),
        ("{name: f, path: [amsterdam]}", "at least two routers"),
    ];
    for (flows, message) in cases {
        let ran = solve_with(&format!("{network}\nplan: {{flows: [{flows}]}}"), &[]);
        assert!(
            ran.code == Some(2) && ran.stdout.is_empty() && ran.stderr.contains(message),
            "{ran:?}"
        );
    }
}

fn generated(routers: usize, flows: usize, with_costs: bool) -> Value {
    let random = &mut Random::seed_from_u64(7);
    let graph = Graph::grown(routers, 3, random, |_, _, links| links as f64 + 1.0);
    let paths = graph.random_paths(&graph.random_weights(12, random), flows, random);
    let costs = graph.random_weights(12, random);
    json!({"topology": graph.topology(with_costs.then_some(&costs)), "plan": graph.plan(&paths)})
}

#[test]
fn one_thread_and_two_give_the_same_output() {
    for with_costs in [false, true] {
        let document = generated(90, 200, with_costs).to_string();
        let [one, two] = ["1", "2"].map(|threads| {
            let mut command = Command::new(binary());
            let mut result = run(
                command
                    .args(["solve", "-", "--json", "--time-limit", "1h"])
                    .env("RAYON_NUM_THREADS", threads),
                &document,
            )
            .json();
            result["summary"]["solve_seconds"].take();
            result
        });
        assert!(one["summary"]["precision"].is_number());
        assert_eq!(one, two);
    }
}

#[test]
fn a_time_limit_that_leaves_no_weights_gives_a_timeout() {
    let document = generated(60, 150, true).to_string();
    let ran = solve_with(&document, &["--time-limit", "0s"]);
    assert_eq!((ran.code, &ran.json()["status"]), (Some(1), &json!("timeout")));
}
