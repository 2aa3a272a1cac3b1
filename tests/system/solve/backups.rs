//! Backup paths.

use serde_json::{Value, json};

use super::{cost, solve_with};
use crate::support::pathweight;

/// Three ways of two hops from `a` to `d`, each a little dearer than the one before.
fn fan(flows: &str) -> String {
    let links = [("b", 10), ("c", 11), ("e", 12)].map(|(middle, cost)| {
        format!("{{a: a, b: {middle}, cost: {cost}}}, {{a: {middle}, b: d, cost: {cost}}}")
    });
    format!("topology: {{links: [{}]}}\nplan: {{flows: [{flows}]}}", links.join(", "))
}

const BY_E: &str = "{name: f, path: [a, b, d], backup: [a, e, d]}";

fn length(result: &Value, middle: &str) -> u64 {
    cost(result, "a", middle) + cost(result, middle, "d")
}

#[test]
fn a_backup_becomes_the_second_shortest_path() {
    let verified = pathweight(&["verify", "-", "--json"], fan(BY_E));
    let backup = json!({"failed": "a--b", "extra_paths": [["a", "c", "d"]], "forced_by": [], "violated": true});
    assert_eq!((verified.code, &verified.json()["flows"][0]["backups"][0]), (Some(1), &backup));

    let solved = solve_with(&fan(BY_E), &[]).json();
    assert_eq!((&solved["status"], &solved["summary"]["changes"]), (&json!("perfect"), &json!(1)));
    assert!(length(&solved, "b") < length(&solved, "e"));
    assert!(length(&solved, "e") < length(&solved, "c"));
}

#[test]
fn a_tie_between_backups_names_the_failure_and_the_flow_that_forces_it() {
    let document = fan(&format!("{BY_E}, {{name: g, path: [a, b, d], backup: [a, c, d]}}"));
    let solved = solve_with(&document, &[]).json();
    let tie = json!({"failed": "b--d", "extra_paths": [["a", "c", "d"]], "forced_by": ["g"]});
    assert_eq!((&solved["status"], &solved["flows"][0]["backups"][1]), (&json!("minimal"), &tie));
    assert_eq!(length(&solved, "c"), length(&solved, "e"));
    let text = pathweight(&["solve", "-"], &document).stdout;
    assert!(text.contains("when link b--d fails, forced by g"), "{text}");
}

#[test]
fn a_conflict_with_a_backup_names_the_failure() {
    let document = "topology: {links: [{a: a, b: d}, {a: a, b: b}, {a: b, b: c}, {a: c, b: d}, {a: a, b: c}]}
plan: {flows: [{name: f, path: [a, d], backup: [a, b, c, d]}, {name: spare, path: [d, a]}, {name: g, path: [a, c, b]}]}";
    let conflict = &solve_with(document, &[]).json()["conflict"];
    assert_eq!(conflict["flows"], json!(["f", "g"]));
    let explanation = conflict["explanation"].as_str().unwrap();
    assert!(explanation.contains("For flow \"f\" when link \"a--d\" fails"), "{explanation}");
}

#[test]
fn a_backup_that_could_never_be_taken_is_refused() {
    for (flow, message) in [
        ("paths: [[a, b, d], [a, c, d]], backup: [a, e, d]", "forks at \"a\""),
        ("path: [a, b, d], backup: [a, b, d]", "avoids no link"),
        ("path: [a, b, d], backup: [a, e]", "but the flow runs from \"a\" to \"d\""),
        ("path: [a, b, d], backup: [a, d]", "no link joins"),
    ] {
        let ran = solve_with(&fan(&format!("{{name: f, {flow}}}")), &[]);
        assert!(ran.code == Some(2) && ran.stderr.contains(message), "{ran:?}");
    }
}
