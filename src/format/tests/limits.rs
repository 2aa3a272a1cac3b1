//! Input past the limits is refused where it passes them, and honest input is not.

use super::{assert_refused, links, read};
use crate::format::MAX_DOCUMENT_BYTES;
use crate::network::{
    FlowSpec, MAX_FLOWS, MAX_LINKS, MAX_NAME_BYTES, MAX_PLAN_ARCS, MAX_ROUTERS, PackedPlan, Plan,
    PlanSpec, Topology,
};

#[test]
fn a_document_has_a_size_limit() {
    assert_refused(vec![b' '; MAX_DOCUMENT_BYTES + 1], "larger than the limit of 128 MiB");
}

#[test]
fn reading_stops_at_the_first_item_past_a_limit() {
    // What follows is broken, so an error about it would show that reading went on.
    let past = |head: &str, item: &str, limit: usize| format!("{head}{}\"", item.repeat(limit + 2));
    let routers = format!("routers than the limit of {MAX_ROUTERS}");
    let links = format!("links than the limit of {MAX_LINKS}");
    assert_refused(
        past("topology:\n routers:\n", " - x\n", MAX_ROUTERS),
        &format!("f:10003:4: there are more {routers}"),
    );
    assert_refused(past("graph [", "node []", MAX_ROUTERS), &routers);
    assert_refused(past(r#"{"nodes": ["#, "{},", MAX_ROUTERS), &routers);
    assert_refused(past(r#"{"topology": {"links": ["#, r#"{"a":1,"b":2},"#, MAX_LINKS), &links);
    assert_refused(format!("a,b\n{}", "x,y\n".repeat(MAX_LINKS + 1)), &links);
    assert_refused(past(r#"{"plan": {"flows": ["#, r#"{"name":1},"#, MAX_FLOWS), "more flows than");
    assert_refused(
        past(r#"{"plan": {"flows": [{"path": ["#, "1,", 2 * MAX_ROUTERS),
        "more hops than",
    );
}

#[test]
fn deep_nesting_is_refused() {
    let deep = 100_000;
    assert_refused(format!("{{\"x\": {}", "[".repeat(deep)), "nested deeper");
    assert_refused(format!("x:\n  {}", "- ".repeat(deep)), "nested deeper");
    assert_refused(format!("graph [ {}", "x [ ".repeat(deep)), "nested deeper");
    assert_refused(
        format!("<graphml>{}{}</graphml>", "<x>".repeat(deep), "</x>".repeat(deep)),
        "nested deeper",
    );
    assert_refused(format!("x: {}", "[".repeat(deep)), "limit");
}

#[test]
fn alias_bombs_are_refused() {
    let mut laughs = "plan:\n  x0: &a0 [ha, ha]\n".to_owned();
    for level in 1..12 {
        laughs += &format!("  x{level}: &a{level} [{}]\n", format!("*a{}, ", level - 1).repeat(9));
    }
    assert_refused(laughs, "aliases make this document larger");
    let wide = format!(
        "plan: {{flows: [{{name: &n {}, avoid: [{}]}}]}}",
        "n".repeat(50_000),
        "*n, ".repeat(5000)
    );
    assert_refused(wide, "aliases make this document larger");
    assert_refused("plan: &p {flows: [*p]}", "this alias holds itself");
    assert_refused("<!DOCTYPE g [<!ENTITY a \"aa\">]><graphml>&a;</graphml>", "DTD");
}

#[test]
fn the_most_links_can_share_one_anchor_in_yaml() {
    let mut text = "topology:\n links:\n - &l {a: x, b: y, cost: 10, capacity: 100G}\n".to_owned();
    (1..MAX_LINKS).for_each(|link| text += &format!(" - {{<<: *l, id: {link}}}\n"));
    let links = links(&text);
    assert_eq!((links.len(), links[MAX_LINKS - 1].capacity), (MAX_LINKS, Some(1e11)));
}

#[test]
fn the_most_flows_are_accepted_in_yaml() {
    let text = format!("plan:\n flows:\n{}", " - name: f\n".repeat(MAX_FLOWS));
    assert_eq!(read(text).plan.unwrap().flows.len(), MAX_FLOWS);
}

#[test]
fn a_name_is_refused_before_it_is_copied_to_every_link() {
    let long = "x".repeat(MAX_NAME_BYTES + 1);
    assert_refused(format!("graph [ node [ id \"{long}\" ] ]"), "than the limit of 1024");
    assert_refused(format!("graph [ node [ id 0 label \"{long}\" ] ]"), "than the limit of 1024");
    let named = |name: &str| {
        Topology::new(read(format!("a,b\n{name},y\n")).topology.unwrap())
            .map_err(|problems| problems.to_string())
    };
    assert!(named(&long).unwrap_err().ends_with("a is longer than the limit of 1024 bytes"));
    assert!(named(&long[1..]).is_ok());
}

#[test]
fn the_paths_of_a_very_large_plan_are_packed_and_lose_nothing() {
    let long = format!("{}\n", " x".repeat(MAX_ROUTERS));
    let filler =
        |name: &str| (0..100).map(|flow| format!("{name}{flow},,,{long}")).collect::<String>();
    let (head, early) = ("name,backup,avoid,path\n", "f,,,x [l] é\n");
    let late = "f,,,x z é\ng,x z y,p > q,x y\nh,,,x y\nh,,,x z y\n";
    let small = read([head, early, late].concat()).plan.unwrap().flows;
    let large = [head, early, &filler("long"), late].concat();
    let plan = read(large).plan.unwrap();
    assert_eq!(plan.flows[101].listed_paths().flatten().count(), 0);
    assert_eq!([&plan.flows[..1], &plan.flows[101..]].concat(), small);
    assert_ne!(plan.flows[102], FlowSpec { name: "h".into(), ..plan.flows[101].clone() });
    let json = serde_json::to_string(&plan).unwrap();
    let loose: PlanSpec = serde_json::from_str(&json).unwrap();
    assert_eq!(loose.flows[101].listed_paths().flatten().count(), 2);
    let stored = serde_json::from_str::<PackedPlan>(&json).unwrap().into_spec();
    assert_eq!(stored.flows[101].listed_paths().flatten().count(), 0);
    assert!(loose == plan && *stored == plan);
}

#[test]
fn xml_that_would_overwhelm_its_parser_is_refused_first() {
    let attributes: String = (0..1001).map(|number| format!(" a{number} = ''")).collect();
    assert_refused(format!("<graphml{attributes}/>"), "more attributes in a tag");
    assert_refused("<".to_owned() + &"a<".repeat(8_000_000), "more XML nodes");
}

#[test]
fn the_hops_of_a_plan_have_a_limit() {
    let parallel: String = (0..10_000).map(|id| format!("{id},x,y\n")).collect();
    let topology = Topology::new(read(format!("id,a,b\n{parallel}")).topology.unwrap()).unwrap();
    let flows =
        (0..=MAX_PLAN_ARCS / 10_000).map(|flow| FlowSpec::along(flow.to_string(), ["x", "y"]));
    let plan = PlanSpec { flows: flows.collect(), ..PlanSpec::default() };
    let refusal = Plan::new(&plan, &topology).map(drop).unwrap_err().to_string();
    assert!(refusal.contains("flow \"5000\": the plan's flows have more hops"), "{refusal}");
}
