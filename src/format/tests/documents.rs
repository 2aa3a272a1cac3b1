//! The input document, and what is said about a bad one.

use super::{assert_noted, assert_refused, content, fixture, links, read, refusal};
use crate::format::fields::Record;
use crate::format::{Document, Written, from_yaml};
use crate::network::{
    AreaSpec, DemandSpec, FlowSpec, LinkSpec, Plan, PlanSpec, PrefixSpec, RangeSpec, RouterSpec,
    Topology, TopologySpec, TrafficSpec,
};

/// The problems that checking finds, with their positions.
fn located(text: &str) -> String {
    let document = read(text);
    let problems = Topology::new(document.topology.clone().unwrap())
        .and_then(|topology| Plan::new(document.plan.as_ref().unwrap(), &topology));
    document.locate(&problems.unwrap_err()).to_string()
}

#[test]
fn names_are_text_as_written() {
    for name in ["101", "NO", "10.0.0.1", "1.10", "007", "1e3", "true", "0x1F", "12:30", "東京"] {
        let yaml = format!("topology: {{links: [{{a: {name}, b: x}}]}}");
        assert_eq!(links(&yaml)[0].a, name);
    }
    assert_eq!(
        links(r#"{"topology": {"links": [{"a": 1.10, "b": "\ud83d\ude00"}]}}"#)[0].name(),
        "1.10--😀"
    );
}

#[test]
fn several_problems_come_at_once_with_their_places() {
    let text = "\
topology:
  links:
    - {a: ams, b: fra, cots: 10}
    - {a: fra, b: vie, capacity: 10 GB/s}
    - {a: vie}
plan:
  objective: smalest
  flows:
    - {name: v, name: w, path: ams}
";
    let expected = [
        r#"f:3:24: link "ams--fra": unknown key "cots"; did you mean "cost"?"#,
        r#"f:4:34: link "fra--vie": capacity "10 GB/s" could mean bytes or bits; write bits a second, such as 10G or 10 Gbps"#,
        r#"f:5:7: link "vie--": a link needs the key "b""#,
        r#"f:7:14: objective "smalest" is unknown; did you mean "smallest"? It can be fewest-changes, smallest, least-moved, least-utilization"#,
        r#"f:9:17: flow "v": name is given twice"#,
        r#"f:9:32: flow "v": path "ams" must be a list, such as [ams, fra, vie]"#,
    ];
    assert_eq!(refusal(text), expected.join("\n"));
}

#[test]
fn a_bad_plan_names_the_flow_the_place_and_the_nearest_name() {
    let text = "\
topology:
  links: [{a: Zürich, b: fra}, {a: fra, b: vie}]
plan:
  flows:
    - {name: a, path: [Zürich, frq]}
    - {name: b, path: [Zürich, vie]}
    - {name: c, path: [fra, vie, fra]}
    - {name: d, paths: [[fra, vie], [fra, Zürich]]}
    - {name: d, path: [fra, vie]}
";
    let found = located(text);
    let expected = [
        r#"f:5:32: flow "a": there is no router "frq"; did you mean "fra"?"#,
        r#"f:6:32: flow "b": no link joins "Zürich" and "vie""#,
        r#"f:7:34: flow "c": the path passes "fra" twice"#,
        r#"f:8:37: flow "d": this path runs from "fra" to "Zürich""#,
        r#"f:9:14: flow "d": the name is used twice"#,
    ];
    assert_eq!(found.lines().count(), expected.len(), "{found}");
    assert!(found.lines().zip(expected).all(|(line, start)| line.starts_with(start)), "{found}");
}

#[test]
fn problems_are_placed_in_json_and_in_imports_too() {
    let json = "{\"Topology\": {\"links\": [\n  {\"a\": \"x\", \"b\": \"y\", \"Cost\": 0}]}}";
    assert!(located(json).starts_with("f:2:32: link \"x--y\": cost 0"), "{}", located(json));
    assert!(located("a,b,cost\nx,y,1\n\ny,z,0\n").starts_with("f:4:1: link \"y--z\": cost 0"));
}

#[test]
fn a_file_cut_short_never_passes_for_an_empty_plan() {
    for text in [
        "",
        "# plan\n",
        "---\n",
        "{}",
        "plan:",
        "plan:\n  flows:\n",
        "plan: {}",
        "{\"plan\": {\"flows\": [",
    ] {
        assert!(!refusal(text).is_empty());
    }
    assert_refused("topology:\n  links:\n    - a: x\n      b: y\n      cost:", "cost has no value");
    assert_eq!(read("plan: {flows: []}").plan.unwrap().flows, []);
}

#[test]
fn common_slips_are_explained() {
    assert_refused("links: []", r#"it belongs under "topology""#);
    assert_refused("topolgy: {links: []}", r#"did you mean "topology"?"#);
    assert_refused("topology: {links: [{a: x, b: y, delay: 1,5}]}", "a comma ends a value here");
    assert_refused("topology: {links: [{a: x, b: y, cost:5}]}", "a colon needs a space");
    assert_refused("topology: {links: [{a: x, b: y, remarks: z}]}", "The keys here are a, b, cost");
    assert_refused(
        "{\"plan\": {\"flows\": []\n \"symmetric\": true}}",
        "f:2:2: not valid JSON: expected a comma",
    );
    assert_refused(r#"{"topology": {"links": [{"a": 1, "b": 2, "cost": NaN}]}}"#, "cost \"NaN\"");
    assert_refused("Dear team,\nthe plan follows.", "expected YAML or JSON");
    assert_noted(
        "topology: {links: [{a: ams, b: fra}, {a: AMS, b: vie}]}",
        r#""ams" and "AMS" look alike"#,
    );
}

#[test]
fn a_written_key_beats_a_merged_one_wherever_it_stands() {
    let text = "topology: {links: [&l {a: x, b: y, cost: 1}, {b: z, <<: *l}, {<<: [{cost: 2}, *l], a: w}]}";
    let found: Vec<_> = links(text).iter().map(|link| (link.name(), link.cost.unwrap())).collect();
    assert_eq!(found, [("x--y".into(), 1), ("x--z".into(), 1), ("w--y".into(), 2)]);
    assert_eq!(links("topology: {links: [{a: x, b: y, cost: ~, delay: null}]}")[0].cost, None);
}

#[test]
fn the_two_parts_may_be_two_yaml_documents() {
    let whole = fixture!("ring.yaml");
    assert_eq!(content(whole.replace("plan:", "---\nplan:")), content(whole));
    assert_refused("plan: {flows: []}\n---\nplan: {flows: []}", "f:3:1: plan is given twice");
}

#[test]
fn what_starts_like_json_may_be_yaml() {
    assert_eq!(links(r#"{"topology": {links: [{a: x, b: y}]}}"#)[0].name(), "x--y");
}

#[test]
fn a_flow_alone_needs_no_name() {
    for body in [
        "path: [ams, 101]",
        r#"{"Path": ["ams", 101]}"#,
        "Plan: {flows: [{name: '', path: [ams, 101]}]}",
    ] {
        assert_eq!(
            Document::read_flow("body", body.as_bytes()).unwrap().0,
            FlowSpec::along("", ["ams", "101"])
        );
    }
    let error = Document::read_flow("body", b"pth: [ams]").unwrap_err().to_string();
    assert_eq!(error, r#"body:1:1: unknown key "pth"; did you mean "path"?"#);
}

#[test]
fn the_problems_of_a_flow_alone_are_placed_in_its_text() {
    let body = b"name: f\npath: [osl, stp]";
    let topology = Topology::new(read(fixture!("links.csv")).topology.unwrap()).unwrap();
    let (flow, document) = Document::read_flow("body", body).unwrap();
    let plan = PlanSpec { flows: vec![flow], ..PlanSpec::default() };
    let error = document.locate(&Plan::new(&plan, &topology).unwrap_err()).to_string();
    assert_eq!(error, r#"body:2:13: flow "f": there is no router "stp"; did you mean "sto"?"#);
}

/// Every key, with a value that is not its default and that no other key of its kind has.
fn fully_populated() -> serde_json::Value {
    serde_json::json!({
        "topology": {
            "protocol": "isis", "max_cost": 900,
            "routers": [{
                "name": "ams", "address": "10.0.0.2", "area": "0.0.0.3", "latitude": 52.5, "longitude": 4.5,
                "max_ecmp": 8, "drained": true, "managed": false, "attached": false,
                "into_level_2": [], "into_level_1": ["10.0.0.0/8"],
            }],
            "prefixes": [{"prefix": "0.0.0.0/0", "origins": {"ams": 2}, "area": 5, "level": 1, "external": true}],
            "areas": [{
                "area": 3, "kind": "totally-nssa", "no_summary": ["ams"], "takes_ranges": true, "default_costs": {"fra": 4},
                "ranges": [{"prefix": "10.1.0.0/16", "routers": ["fra"], "cost": 7, "nearest": true, "hidden": true}],
            }],
            "links": [{
                "id": "north", "a": "ams", "b": "fra", "cost": 10, "reverse_cost": 20, "capacity": 1e11,
                "delay": 1.5, "a_interface": "e1", "b_interface": "e2", "pinned": true, "down": true,
                "min_cost": 5, "max_cost": 50, "area": "0.0.0.4", "level": 2, "srlgs": ["duct", "7"],
                "subnet": "10.1.0.0/31", "ipv4_only": true,
            }],
        },
        "plan": {
            "objective": "least-moved", "symmetric": true, "on_conflict": "repair", "max_changes": 10,
            "max_utilization": 0.9, "failures": ["links", "routers", "srlgs"],
            "flows": [{
                "name": "video", "path": ["ams", {"via": "north"}, "fra"], "paths": [["a", "b"]],
                "backup": ["ams", "ber", "fra"], "from": "ams", "to": "fra", "strategy": "lowest-delay",
                "through": ["p"], "avoid": ["q"], "demand": 2e9,
            }],
        },
        "traffic": {"demands": [{"from": "ams", "to": "fra", "rate": 2e10}, {"from": "1", "to": "2", "rate": 0.125}]},
    })
}

#[test]
fn the_reader_knows_every_key_of_the_types() {
    fn check<R: Record + utoipa::PartialSchema>(populated: &serde_json::Value) {
        let keys = |map: &serde_json::Value| {
            map.as_object().unwrap().keys().cloned().collect::<std::collections::BTreeSet<_>>()
        };
        let known = R::KEYS.iter().map(ToString::to_string).collect();
        assert_eq!(keys(&serde_json::to_value(R::schema()).unwrap()["properties"]), known);
        assert_eq!(keys(populated), known);
    }
    let all = fully_populated();
    check::<TopologySpec>(&all["topology"]);
    check::<AreaSpec>(&all["topology"]["areas"][0]);
    check::<RangeSpec>(&all["topology"]["areas"][0]["ranges"][0]);
    check::<RouterSpec>(&all["topology"]["routers"][0]);
    check::<PrefixSpec>(&all["topology"]["prefixes"][0]);
    check::<LinkSpec>(&all["topology"]["links"][0]);
    check::<PlanSpec>(&all["plan"]);
    check::<FlowSpec>(&all["plan"]["flows"][0]);
    check::<TrafficSpec>(&all["traffic"]);
    check::<DemandSpec>(&all["traffic"]["demands"][0]);
}

#[test]
fn a_fully_populated_document_survives_writing_and_reading() {
    let all = fully_populated();
    let topology: TopologySpec = serde_json::from_value(all["topology"].clone()).unwrap();
    let plan: PlanSpec = serde_json::from_value(all["plan"].clone()).unwrap();
    let traffic: TrafficSpec = serde_json::from_value(all["traffic"].clone()).unwrap();
    let written = Written { topology: Some(&topology), plan: Some(&plan), traffic: Some(&traffic) };
    for text in [written.to_yaml().unwrap(), serde_json::to_string(&written).unwrap()] {
        let found = read(&text);
        assert_eq!(found.topology.as_ref(), Some(&topology), "{text}");
        assert_eq!(found.plan.as_ref(), Some(&plan), "{text}");
        assert_eq!(found.traffic.as_ref(), Some(&traffic), "{text}");
    }
}

#[test]
fn a_plan_about_traffic_needs_no_flows() {
    for text in ["plan: {objective: least-utilization}", "plan: {max_utilization: 80%}"] {
        assert_eq!(read(text).plan.unwrap().flows, []);
    }
    assert_eq!(read("plan: {max_utilization: 80 %}").plan.unwrap().max_utilization, Some(0.8));
    assert_refused("plan: {max_utilization: 80}", "or a percentage");
    assert_refused("plan: {objective: smallest}", r#"needs the key "flows""#);
    assert_refused("plan: {flows: [], failures: [link]}", r#"did you mean "links"?"#);
    assert_refused("traffic:\n  demands:\n", "write [] for none");
}

#[test]
fn an_edited_reply_is_read_without_the_fields_of_the_daemon() {
    let reply = "{\"id\": 3, \"traffic\": 1, \"created_at\": \"then\",\n \"plan\": {\"flows\": []}, \"summary\": {}}";
    assert_eq!(content(reply), content("plan: {flows: []}"));
    assert_refused(reply.replace("flows", "flws"), "f:2:11: unknown key \"flws\"");
    assert_refused(reply.replace("created_at", "made"), "unknown key \"id\"");
}

#[test]
fn settings_suggest_keys_and_show_no_secret() {
    #[derive(Debug, PartialEq, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Login {
        user: String,
        password: String,
    }
    let read =
        |text: &str| from_yaml::<Login>("f", text.as_bytes()).map_err(|error| error.to_string());
    assert_eq!(
        read("\u{FEFF}user: NO\r\npassword: 101"),
        Ok(Login { user: "NO".into(), password: "101".into() })
    );
    assert_eq!(
        read("password: hunter2\nusr: x"),
        Err(r#"f:2:1: unknown key "usr"; did you mean "user"?"#.into())
    );
    for text in [
        "{user: x, password:hunter2}",
        "password: hunter2\nuser: [",
        "password: hunter2\nuser: [x]",
    ] {
        assert!(!read(text).unwrap_err().contains("hunter2"), "{text}");
    }
}
