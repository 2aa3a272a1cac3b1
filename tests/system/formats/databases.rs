//! Importing pasted link-state databases.

use std::fs;

use serde_json::json;

use super::{assert_bad_input, file, succeeded};
use crate::support::pathweight;

fn fixture(name: &str) -> String {
    file(&format!("tests/fixtures/link_state/{name}"))
}

#[test]
fn a_paste_in_utf16_on_standard_input_gives_a_topology_that_reads_back() {
    let text = fs::read_to_string(fixture("eos-isis.txt")).unwrap().replace('\n', "\r\n");
    let bytes: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let yaml = succeeded(pathweight(&["import", "-", "--level", "2"], bytes)).stdout;
    let topology = &succeeded(pathweight(&["import", "-", "--json"], yaml)).json()["topology"];
    let link = &topology["links"][0];
    let found =
        ["a", "b", "cost", "reverse_cost", "capacity", "delay", "srlgs"].map(|key| &link[key]);
    assert_eq!(json!(found), json!(["ams", "fra.core", 11, 21, 1e10, 1.5, ["7", "9"]]));
    assert_eq!(
        (&topology["protocol"], &topology["routers"][1]["drained"]),
        (&json!("isis"), &json!(true))
    );
}

#[test]
fn flags_choose_from_several_files_and_say_what_there_is() {
    let (ospf, isis) = (fixture("junos-ospf.txt"), fixture("junos-isis.txt"));
    for protocol in ["ospf", "isis"] {
        let ran =
            succeeded(pathweight(&["import", &ospf, &isis, "--protocol", protocol, "--json"], ""));
        assert_eq!(ran.json()["topology"]["protocol"], protocol);
    }
    assert_bad_input(
        &pathweight(&["import", &ospf, "--area", "7"], ""),
        "it holds ospf (area 0.0.0.0)",
    );
    let table = file("examples/links.csv");
    assert_bad_input(&pathweight(&["import", &table, "--vrf", "blue"], ""), "this is none");
    assert_bad_input(&pathweight(&["import", &ospf, &table], ""), "import each on its own");
}
