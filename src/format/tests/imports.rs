//! Graph formats. The frozen fixtures pin their main results; these are the corners.

use super::{assert_noted, assert_refused, content, fixture, links, read};

#[test]
fn gml_and_graphml_agree_in_any_order_of_edges() {
    let gml = fixture!("zoo.gml");
    let (edges, rest): (Vec<&str>, Vec<&str>) =
        gml.lines().partition(|line| line.contains("edge ["));
    let edges: Vec<&str> = edges.into_iter().rev().collect();
    let reordered = format!("{}\n{}\n]", rest[..rest.len() - 1].join("\n"), edges.join("\n"));
    assert_eq!(content(reordered), content(fixture!("zoo.graphml")));
}

#[test]
fn whatever_is_dropped_or_renamed_is_noted() {
    for file in [fixture!("zoo.gml"), fixture!("zoo.graphml")] {
        for note in
            ["\"Port\" to \"Port-2\"", "junction-4", "to itself", "Malmö--Port-1-2", "LinkLabel"]
        {
            assert_noted(file, note);
        }
    }
    assert_noted(fixture!("node-link.json"), "listed one way only: \"sto--cph\"");
    assert_noted(fixture!("line.demands"), "to itself: \"idle\"");
    assert_noted("graph [ node [ id 0 Latitude 400 ] ]", "not degrees");
}

#[test]
fn a_new_name_never_takes_an_existing_one() {
    let gml =
        r#"graph [ node [ id 1 label "P" ] node [ id 2 label "P" ] node [ id 3 label "P-1" ] ]"#;
    let routers = read(gml).topology.unwrap().routers;
    assert_eq!(
        routers.iter().map(|router| &router.name).collect::<Vec<_>>(),
        ["P-1-2", "P-2", "P-1"]
    );
}

#[test]
fn gml_has_entities_comments_and_bare_ampersands() {
    let gml =
        "# saved\nGRAPH[node[id 0 label \"K&ouml;ln &#x26; AT&T; &yuml;\" graphics[x 1 p[y 2]]]]";
    assert_eq!(read(gml).topology.unwrap().routers[0].name, "Köln & AT&T; ÿ");
}

#[test]
fn junctions_that_touch_are_one_segment() {
    let gml = "graph [ node [ id 0 ] node [ id 1 ] node [ id 8 hyperedge 1 ] node [ id 9 hyperedge 1 ]
        edge [ source 0 target 8 cost 3 capacity 5 ] edge [ source 8 target 9 ] edge [ source 9 target 1 cost 4 capacity 2 ] ]";
    assert_eq!(
        links(gml),
        links("topology: {links: [{a: 0, b: 1, cost: 3, reverse_cost: 4, capacity: 2}]}")
    );
}

#[test]
fn graphml_has_defaults_directions_and_yed_labels() {
    let xml = r#"<graphml xmlns:y="urn:y"><key id="c" for="edge" attr.name="cost"><default>7</default></key>
        <graph edgedefault="directed">
          <edge source="n0" target="n1"/><edge source="n1" target="n0"><data key="c">9</data></edge>
          <node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>Core
A</y:NodeLabel></y:ShapeNode></data></node><node id="n1"/>
        </graph></graphml>"#;
    assert_eq!(
        links(xml),
        links("topology: {links: [{a: Core A, b: n1, cost: 7, reverse_cost: 9}]}")
    );
}

#[test]
fn node_link_ids_may_be_tuples_or_positions() {
    let grid = r#"{"nodes": [{"id": [0, 0]}, {"id": [0, 1]}], "links": [{"source": [0, 0], "target": [0, 1]}]}"#;
    assert_eq!(links(grid)[0].name(), "0-0--0-1");
    let d3 = r#"{"links": [{"source": 1, "target": 0, "weight": 0.25}], "nodes": [{"name": "x"}, {"name": "y"}]}"#;
    assert_eq!(links(d3), links("topology: {links: [{a: y, b: x}]}"));
    assert_noted(d3, "dropped the weights");
}

#[test]
fn repetita_delays_may_be_microseconds() {
    let long = fixture!("line.graph")
        .replace(" 4\ne", " 4000\ne")
        .replace("2500000 4\n", "2500000 4000\n");
    assert_eq!(links(&long)[1].delay, Some(4.0));
    assert_noted(&long, "delay as microseconds");
}

#[test]
fn broken_graphs_are_refused_at_the_place() {
    assert_refused(
        "graph [\n node [ id 0 ]\n edge [ source 0 target 7 ] ]",
        "f:3:2: no node has the id \"7\"",
    );
    assert_refused(
        "graph [ node [ id 0 ] node [ id 0 ] ]",
        "f:1:23: the node id \"0\" is used twice",
    );
    assert_refused("graph [\n node [ id 0 ]", "f:1:7: not valid GML: this bracket is never closed");
    assert_refused("<graphml>\n<graph></graphml>", "f:2:8: not valid XML");
    assert_refused("<html/>", "only GraphML is read");
    assert_refused(r#"{"nodes": [{"id": 1}]}"#, "needs a list under");
    let cut = fixture!("line.graph").split("edge_3").next().unwrap();
    assert_refused(cut, "f:7:1: EDGES announces 4 rows, and 3 follow");
}
