//! Reading files through the command line.

mod databases;

use std::fs;

use serde_json::{Value, json};

use crate::support::{Ran, pathweight, project_file};

fn file(path: &str) -> String {
    project_file(path).to_str().unwrap().to_owned()
}

fn frozen(name: &str) -> String {
    file(&format!("tests/fixtures/0.1/documents/{name}"))
}

#[track_caller]
fn succeeded(ran: Ran) -> Ran {
    assert_eq!(ran.code, Some(0), "{ran:?}");
    ran
}

#[track_caller]
fn assert_bad_input(ran: &Ran, expected: &str) {
    assert_eq!((ran.code, &*ran.stdout), (Some(2), ""), "{ran:?}");
    assert!(ran.stderr.contains(expected), "{ran:?}");
}

/// A file here is never edited: it stands for those that users of release 0.1 have.
#[test]
fn documents_of_the_first_release_load_to_the_same_values() {
    let expected = fs::read(project_file("tests/fixtures/0.1/documents.json")).unwrap();
    let expected: serde_json::Map<String, Value> = serde_json::from_slice(&expected).unwrap();
    assert_eq!(fs::read_dir(frozen("")).unwrap().count(), expected.len());
    for (name, values) in expected {
        assert_eq!(
            succeeded(pathweight(&["import", &frozen(&name), "--json"], "")).json(),
            values,
            "{name}"
        );
        let yaml = succeeded(pathweight(&["import", &frozen(&name)], "")).stdout;
        assert_eq!(
            succeeded(pathweight(&["import", "-", "--json"], yaml)).json(),
            values,
            "{name} as YAML"
        );
    }
}

#[test]
fn the_csv_examples_give_the_weights_of_the_yaml_one() {
    let yaml = succeeded(pathweight(&["solve", "--json", &file("examples/ring.yaml")], "")).json();
    let files = [file("examples/flows.csv"), file("examples/links.csv")];
    let csv = succeeded(pathweight(&["solve", "--json", &files[0], &files[1]], "")).json();
    assert_eq!((&yaml["status"], &csv["weights"]), (&json!("perfect"), &yaml["weights"]));
}

#[test]
fn the_result_shows_the_paths_that_strategies_chose() {
    let files = [file("examples/links.csv"), file("examples/strategies.yaml")];
    let report = succeeded(pathweight(&["solve", "--json", &files[0], &files[1]], "")).json();
    let paths = |flow: usize| &report["flows"][flow]["paths"];
    assert_eq!(paths(0), &json!([["sto", "ber"]]));
    assert_eq!(paths(1), &json!([["osl", "sto", "cph", {"via": "west"}, "ham"]]));
    assert_eq!(paths(3).as_array().unwrap().len(), 2, "both parallel links are in use now");
}

#[test]
fn a_strategy_works_where_only_some_links_have_its_data() {
    let document = "
topology:
  protocol: ospf
  max_cost: 65533
  routers:
    - {name: ams, latitude: 52.4, longitude: 4.9, max_ecmp: 16, drained: false, managed: true}
  prefixes:
    - {prefix: 0.0.0.0/0, origins: {ams: 1, vie: 1}}
  links:
    - {a: ams, b: fra, cost: 10, capacity: 100G, delay: 4ms, a_interface: eth1, b_interface: eth0}
    - {id: ams-fra-2, a: ams, b: fra, cost: 10, reverse_cost: 20}
    - {a: fra, b: vie, cost: 10, pinned: true}
    - {a: ams, b: vie, cost: 50, min_cost: 20, max_cost: 500}
plan:
  objective: fewest-changes
  symmetric: false
  on_conflict: reject
  flows:
    - {name: video, path: [ams, {via: ams-fra-2}, fra, vie], demand: 20G}
    - {name: bulk, paths: [[vie, fra, ams], [vie, ams]]}
    - {name: voice, from: fra, to: ams, strategy: lowest-delay, avoid: [vie]}
";
    let ran = succeeded(pathweight(&["solve", "--json", "-"], document));
    assert_eq!(ran.json()["flows"][2]["paths"], json!([["fra", {"via": "ams--fra"}, "ams"]]));
    assert!(format!("{ran:?}").contains("passed over 3 links with no delay"), "{ran:?}");
}

#[test]
fn verify_takes_a_graph_with_its_demands() {
    let ran = succeeded(pathweight(
        &["verify", "--json", &frozen("line.demands"), &frozen("line.graph")],
        "",
    ));
    let loads = ran.json()["loads"].as_array().unwrap().clone();
    let load = loads.iter().find(|load| load["from"] == "sto" && load["to"] == "cph").unwrap();
    assert_eq!((&load["load"], &load["utilization"]), (&json!(250e6), &json!(0.1)));
    assert!(ran.stderr.contains("dropped 1 demand"), "{ran:?}");
}

#[test]
fn the_format_is_told_by_content_and_notes_go_to_standard_error() {
    let ran =
        succeeded(pathweight(&["solve", "--json", "-"], fs::read(frozen("zoo.gml")).unwrap()));
    assert_eq!(ran.json()["weights"].as_array().unwrap().len(), 12);
    assert!(ran.stderr.contains(r#"<stdin>: renamed 3 routers"#), "{ran:?}");
}

#[test]
fn an_error_names_the_file_that_holds_it() {
    let plan = "plan:\n  flows:\n    - {name: f, path: [osl, stp]}\n";
    let ran = pathweight(&["solve", "-", &frozen("links.csv")], plan);
    assert_bad_input(
        &ran,
        r#"<stdin>:3:29: flow "f": there is no router "stp"; did you mean "sto"?"#,
    );
    let ran = pathweight(&["solve", &frozen("flows.csv"), "-"], "a,b,cost\nosl,sto,70000\n");
    assert_bad_input(&ran, r#"<stdin>:2:1: link "osl--sto": cost 70000 is outside"#);
}

#[test]
fn files_must_give_exactly_one_topology() {
    assert_bad_input(&pathweight(&["solve", &frozen("flows.csv")], ""), "there is no topology");
    assert_bad_input(
        &pathweight(&["solve", &frozen("ring.yaml"), &frozen("links.csv")], ""),
        "give only one",
    );
    assert_bad_input(
        &pathweight(&["import", &frozen("absent.gml")], ""),
        "absent.gml: cannot be read",
    );
}

#[test]
fn endless_input_is_refused() {
    assert_bad_input(&pathweight(&["import", "/dev/zero"], ""), "larger than the limit of 128 MiB");
}

#[test]
fn a_matrix_given_as_traffic_loads_the_links() {
    let matrix = "Mbps,osl,sto\nosl,0,250\nsto,0,0\n";
    let arguments = ["verify", "--json", &frozen("line.graph"), "--traffic", "-"];
    let loads = succeeded(pathweight(&arguments, matrix)).json()["loads"].clone();
    let mut loads = loads.as_array().unwrap().iter();
    let load = loads.find(|load| load["from"] == "osl" && load["to"] == "sto").unwrap();
    assert_eq!(load["load"], json!(250e6));
    let ran = pathweight(&arguments, "from,to,rate\nosl,sto,1G\nosl,stp,1G\n");
    assert_bad_input(&ran, r#"<stdin>:3:1: demand from "osl" to "stp": there is no router "stp""#);
}

#[test]
fn an_error_in_a_plan_shows_the_topology_names_that_look_alike() {
    let links = "a,b\nosl,x\nOSL,sto\nsto,cph\n";
    let ran = pathweight(&["import", "-", &frozen("flows.csv")], links);
    assert_bad_input(&ran, r#"<stdin>: "osl" and "OSL" look alike"#);
}
