//! Strategies on networks made for each rule.

mod brute_force;

use super::{caveats, freeze_current};
use crate::format::Document;
use crate::network::{FlowSpec, Hop, Plan, PlanSpec, Topology};

/// Two ways of two hops from s to t, and one of three.
const WAYS: &str = "[
    {a: s, b: x, cost: 5, capacity: 1G, delay: 9}, {a: x, b: t, cost: 5, capacity: 1G, delay: 9},
    {a: s, b: y, cost: 5, capacity: 2G, delay: 1}, {a: y, b: t, cost: 5, capacity: 2G, delay: 1},
    {a: s, b: p, cost: 9, capacity: 9G, delay: 5}, {a: p, b: q, cost: 9, capacity: 9G, delay: 5},
    {a: q, b: t, cost: 9, capacity: 9G, delay: 5}]";

fn input(topology: &str, flows: &str) -> (Topology, PlanSpec) {
    let text = format!("{{topology: {{{topology}}}, plan: {{flows: [{flows}]}}}}");
    let document = Document::read("f", text.as_bytes()).unwrap();
    (Topology::new(document.topology.unwrap()).unwrap(), document.plan.unwrap())
}

/// The paths of the last flow, such as `sxt syt`, or the error.
fn last_paths(topology: &str, flows: &str) -> String {
    let (topology, spec) = input(topology, flows);
    Plan::new(&spec, &topology).map_or_else(
        |problems| problems.to_string(),
        |plan| {
            let paths = plan.flows().last().unwrap().covering_paths(&topology);
            let paths: Vec<_> =
                paths.iter().map(|path| topology.describe(path).replace(" → ", "")).collect();
            paths.join(" ")
        },
    )
}

fn chosen(topology: &str, request: &str) -> String {
    last_paths(topology, &format!("{{name: f, from: s, to: t, strategy: {request}}}"))
}

fn ways(options: &str) -> String {
    format!("{options} links: {WAYS}")
}

#[test]
fn current_keeps_every_tied_path_that_meets_the_wishes() {
    assert_eq!(chosen(&ways(""), "current"), "sxt syt");
    assert_eq!(chosen(&ways(""), "current, avoid: [s--x]"), "syt");
    assert_eq!(chosen(&ways(""), "current, through: [x--t]"), "sxt");
    assert!(chosen(&ways(""), "current, through: [p]").contains("no current path leads from"));
}

#[test]
fn a_drained_router_is_a_last_resort_under_ospf_and_closed_under_isis() {
    let drained = |protocol, router| {
        ways(&format!("protocol: {protocol}, routers: [{{name: {router}, drained: true}}],"))
    };
    for protocol in ["ospf", "isis"] {
        assert_eq!(chosen(&drained(protocol, "y"), "lowest-delay"), "spqt");
        assert_eq!(chosen(&drained(protocol, "q"), "shortest-widest"), "syt");
        assert_eq!(chosen(&drained(protocol, "s"), "lowest-delay"), "syt");
    }
    assert_eq!(chosen(&drained("ospf", "y"), "fewest-hops, avoid: [x, p]"), "syt");
    assert!(chosen(&drained("isis", "y"), "fewest-hops, avoid: [x, p]").contains("no path leads"));
    assert!(chosen(&drained("isis", "y"), "fewest-hops, through: [y]").contains("is drained"));
}

#[test]
fn a_drained_link_is_shunned_and_a_link_that_is_down_counts() {
    let triangle = |direct| {
        format!(
            "links: [{{a: s, b: t, {direct}}}, {{a: s, b: x, cost: 1}}, {{a: x, b: t, cost: 1}}]"
        )
    };
    assert_eq!(chosen(&triangle("cost: 65535"), "fewest-hops"), "sxt");
    assert_eq!(chosen(&triangle("cost: 1, down: true"), "fewest-hops"), "st");
}

#[test]
fn ties_follow_written_paths_and_then_the_declared_costs() {
    for via in ["x", "y"] {
        let flows = format!(
            "{{name: w, path: [s, {via}, t]}}, {{name: f, from: s, to: t, strategy: fewest-hops}}"
        );
        assert_eq!(last_paths(&ways(""), &flows), format!("s{via}t"));
        let cheaper =
            ways("").replace(&format!("b: {via}, cost: 5"), &format!("b: {via}, cost: 4"));
        assert_eq!(chosen(&cheaper, "fewest-hops"), format!("s{via}t"));
    }
}

#[test]
fn parallel_links_that_are_just_as_good_stay_a_bundle() {
    let bundle = "links: [{id: l, a: s, b: t, cost: 1, delay: 1}, {id: m, a: s, b: t, cost: 1, delay: 2}, {id: n, a: s, b: t, cost: 2, delay: 2}]";
    assert_eq!(chosen(bundle, "fewest-hops"), "s[l] t s[m] t");
    assert_eq!(chosen(bundle, "lowest-delay"), "s[l] t");
    assert_eq!(chosen(bundle, "fewest-hops, through: [m]"), "s[m] t");
    assert_eq!(chosen(bundle, "fewest-hops, avoid: [l]"), "s[m] t");
}

#[test]
fn links_that_lack_the_data_are_passed_over_and_that_is_said() {
    let partial = "links: [{id: bare, a: s, b: t}, {a: s, b: x, cost: 1, delay: 9, capacity: 1}, {a: x, b: t, cost: 1, delay: 9, capacity: 1}]";
    for strategy in ["lowest-delay", "lowest-cost", "widest-shortest", "shortest-widest"] {
        assert_eq!(chosen(partial, strategy), "sxt");
        assert!(
            chosen(partial, &format!("{strategy}, avoid: [x]")).contains(r#"link "bare" has none"#)
        );
        assert!(
            chosen(partial, &format!("{strategy}, avoid: [x, bare]")).contains("no path leads")
        );
    }
    let said = |topology: &str| {
        let (topology, spec) = input(topology, "{name: f, from: s, to: t, strategy: lowest-delay}");
        caveats(&Plan::new(&spec, &topology).unwrap(), &topology)
    };
    assert_eq!(
        said(partial),
        [
            r#"the strategy of 1 flow, such as "f", passed over 1 link with no delay, such as "bare""#
        ]
    );
    assert_eq!(said(&ways("")), [""; 0]);
}

#[test]
fn an_impossible_wish_names_the_flow_and_the_cause() {
    let stub = "links: [{a: s, b: x}, {a: x, b: t}, {a: x, b: stub}]";
    for (request, cause) in [
        ("fewest-hops, through: [stub]", r#"through "stub" with no router twice"#),
        ("fewest-hops, avoid: [x]", r#"while avoiding "x""#),
        ("fewest-hops, avoid: [t]", r#"it must pass "t", and avoid it too"#),
        ("fewest-hops, avoid: [stbu]", r#"did you mean "stub"?"#),
        ("fewest-hops, avoid: [t--x]", r#"did you mean "x--t"?"#),
        ("lowest-delay", r#"needs a delay on every link of some path, and link "s--x" has none"#),
        ("widest-shortest", "needs a capacity"),
        ("current", "needs a cost"),
    ] {
        let error = chosen(stub, request);
        assert!(error.starts_with("flow \"f\": ") && error.contains(cause), "{error}");
    }
}

#[test]
fn freezing_writes_out_current_flows_alone() {
    let flows = "{name: a, from: s, to: t, strategy: current, demand: 1G},
        {name: b, from: s, to: t, strategy: fewest-hops}, {name: c, from: p, to: q, strategy: current}";
    let (topology, mut spec) = input(&ways(""), flows);
    let before = spec.clone();
    freeze_current(&mut spec, &topology).unwrap();
    let paths: Vec<String> = spec.flows[0].listed_paths().map(Hop::describe).collect();
    assert_eq!(paths, ["s → x → t", "s → y → t"]);
    assert_eq!((spec.flows[0].strategy, spec.flows[0].demand), (None, Some(1e9)));
    assert_eq!(spec.flows[1..], [before.flows[1].clone(), FlowSpec::along("c", ["p", "q"])]);

    let mut unknown = before;
    unknown.flows[2].to = Some("z".into());
    let kept = unknown.clone();
    assert!(freeze_current(&mut unknown, &topology).is_err());
    assert_eq!(unknown, kept);
}

#[test]
fn a_flow_whose_wish_is_lost_is_left_out_of_the_survivors() {
    let flows = "{name: a, from: s, to: t, strategy: fewest-hops, through: [gone]}, {name: b, from: s, to: t, strategy: fewest-hops}";
    let (topology, spec) = input(&ways(""), flows);
    let (plan, lost) = Plan::surviving(&spec, &topology).unwrap();
    assert_eq!((plan.flows()[0].name(), plan.flows().len(), &*lost[0].0), ("b", 1, "a"));
}
