//! Tables and graphs as operators' own tools export them.

use super::{assert_noted, assert_refused, content, links, read};
use crate::format::import::Purpose;
use crate::format::{Document, from_yaml};
use crate::network::{Plan, Protocol, Topology};

#[track_caller]
fn assert_links(text: &str, expected: &str) {
    assert_eq!(links(text), links(&format!("topology: {{links: [{expected}]}}")), "{text}");
}

fn node_link(head: &str, edges: &str) -> String {
    format!(
        r#"{{{head} "nodes": [{{"id": "x"}}, {{"id": "y"}}, {{"id": "z"}}], "links": [{edges}]}}"#
    )
}

fn gml(edges: &str) -> String {
    format!(r#"graph [ node [ id 0 label "x" ] node [ id 1 label "y" ] {edges} ]"#)
}

fn yed(body: &str) -> String {
    format!(
        r#"<graphml xmlns:y="urn:y"><key id="c" for="edge" attr.name="cost"/><graph edgedefault="directed">{body}</graph></graphml>"#
    )
}

fn with_protocol(text: &str, protocol: Protocol) -> Document {
    Document::read_for(
        "f",
        text.as_bytes(),
        Purpose { protocol: Some(protocol), as_traffic: false },
    )
    .unwrap()
}

#[test]
fn a_row_for_each_direction_gives_one_link() {
    let one = "{a: x, b: y, cost: 1, reverse_cost: 2, a_interface: e1, b_interface: e2}";
    assert_links("src,src port,dst,dst port,cost\nx,e1,y,e2,1\ny,e2,x,e1,2", one);
    assert_links("router,interface,neighbor,cost\nx,e1,y,1\ny,e2,x,2", one);
    assert_links("a,b,a_interface,b_interface,cost\nx,y,e1,e2,1\nx,y,e1,e2,1\ny,x,e2,e1,2", one);
    assert_links(
        "id,a,b,cost\nc7,x,y,1\nc7,y,x,2",
        "{id: c7, a: x, b: y, cost: 1, reverse_cost: 2}",
    );
    let numbered = "id,a,b\n1,x,y\n2,y,x\n3,y,z\n4,z,y";
    assert_links(numbered, "{id: 1, a: x, b: y}, {id: 3, a: y, b: z}");
    assert_noted(numbered, "each pair was read as one link");
    assert_links(
        "a,b,type\nx,y,Directed\ny,x,Directed\ny,z,Directed",
        "{a: x, b: y}, {a: y, b: z}",
    );
    assert_links("a,b,directed\nx,y,no\ny,x,no", "{a: x, b: y}, {a: y, b: x}");
    let edges =
        r#"{"source": "x", "target": "y", "cost": 1}, {"source": "y", "target": "x", "cost": 2}"#;
    assert_links(&node_link("", edges), "{a: x, b: y, cost: 1, reverse_cost: 2}");
    assert_eq!(links(&node_link(r#""directed": false,"#, edges)).len(), 2);
}

#[test]
fn directions_that_are_in_doubt_are_refused() {
    assert_refused("a,b\nx,y\ny,x\ny,z\nz,y\nx,z", r#"f:6:1: link "x--z" has no way back"#);
    assert_refused("a,b,cost\nx,y,1\nx,y,2\ny,x,3\ny,x,4", "cannot be paired");
    assert_refused("host,port,peer,peer port\nx,e1,y,511\ny,e2,x,512", "cannot be paired");
    assert_refused("a,b,a port,b port,cost\nx,y,e1,e2,1\nx,y,e1,e2,5", "with other values");
    assert_refused("a,b,area\nx,y,0\ny,x,1", "disagree on the area");
    assert_eq!(links("a,b,a port,b port\nx,y,e1,e2\ny,x,e3,e4\ny,z,e5,e6").len(), 3);
}

#[test]
fn parallel_directions_are_paired_in_any_order() {
    let by_interface =
        ["x,y,10,10G,e1,e7", "x,y,50,10G,e2,e8", "y,x,10,10G,e8,e2", "y,x,50,10G,e7,e1"];
    let by_capacity = ["x,y,10,100G,,", "x,y,50,10G,,", "y,x,10,10G,,", "y,x,50,100G,,"];
    for rows in [by_interface, by_capacity] {
        for order in [[0, 1, 2, 3], [0, 1, 3, 2]] {
            let rows = order.map(|index| rows[index]).join("\n");
            let found = links(&format!("a,b,cost,capacity,a_interface,b_interface\n{rows}"));
            let costs: Vec<_> = found.iter().map(|link| (link.cost, link.reverse_cost)).collect();
            assert_eq!(costs, [(Some(10), Some(50)), (Some(50), Some(10))], "{rows}");
        }
    }
    assert_links(
        "a,b,cost\nx,y,1\nx,y,5\ny,x,5\ny,x,1",
        "{a: x, b: y, cost: 1}, {id: x--y-2, a: x, b: y, cost: 5}",
    );
    let levels =
        links("a,b,a port,b port,level\nx,y,e1,e2,1\nx,y,e1,e2,2\ny,x,e2,e1,2\ny,x,e2,e1,1");
    assert_eq!(levels.iter().map(|link| link.level.unwrap().number()).collect::<Vec<_>>(), [1, 2]);
}

#[test]
fn yed_lines_with_no_arrows_are_whole_links() {
    let lines = |head: &str| {
        let edge = |from, to| {
            format!(
                r#"<edge source="{from}" target="{to}"><data key="g"><y:Arrows source="none" target="{head}"/></data></edge>"#
            )
        };
        links(&yed(&format!(r#"<node id="x"/><node id="y"/>{}{}"#, edge("x", "y"), edge("y", "x"))))
            .len()
    };
    assert_eq!([lines("none"), lines("standard")], [2, 1]);
    let plain = gml(
        "directed 1 edge [ source 0 target 1 graphics [ fill 1 ] ] edge [ source 1 target 0 graphics [ fill 1 ] ]",
    );
    assert_eq!([links(&format!("Creator \"yFiles\" {plain}")).len(), links(&plain).len()], [2, 1]);
}

#[test]
fn a_row_that_starts_with_a_hash_is_a_comment() {
    let flows = "name,path\n#old,x > y > z\n  # \"older,x > z\nweb,y > z";
    assert_eq!(content(flows), content("name,path\nweb,y > z"));
    assert_noted(flows, "skipped 2 rows with # at the start");
    assert_links("a;b\n#x;z\nx;y", "{a: x, b: y}");
    assert_links("# a,b,cost\nsource,target\nx,y", "{a: x, b: y}");
    assert_noted("id,a,b\n\"#1\",x,y", "since it stands in quotes");
    assert_refused("name,path\n#old,x > y", "no row below it but those that # makes comments");
}

#[test]
fn two_values_for_one_key_must_agree() {
    assert_refused(
        gml("edge [ source 0 target 1 metric 10 cost 1200 ]"),
        r#""metric" and "cost" both give the cost"#,
    );
    assert_refused(
        gml("edge [ source 0 target 1 bandwidth 10 speed 100 ]"),
        "both give the capacity",
    );
    assert_links(
        &gml(r#"edge [ source 0 target 1 bandwidth "1G" speed 1e9 ]"#),
        "{a: x, b: y, capacity: 1G}",
    );
    assert_refused("a,b,Cost (EUR/month)\nx,y,900", r#""Cost (EUR/month)" may not be the IGP's"#);
    assert_links("a,b,Cost ($),Metric (OSPF)\nx,y,900,7", "{a: x, b: y, cost: 7}");
    assert_links("a,b,#cost,metric\nx,y,900,7", "{a: x, b: y, cost: 7}");
    for both in [
        &*gml("edge [ source 0 target 1 ospf_cost 10 isis_metric 20 ]"),
        "a,b,ospf cost,isis metric\nx,y,10,20",
    ] {
        assert_refused(both, "isis");
        let cost = |protocol| with_protocol(both, protocol).topology.unwrap().links[0].cost;
        assert_eq!([Protocol::Ospf, Protocol::Isis].map(cost), [Some(10), Some(20)]);
    }
}

#[test]
fn units_come_from_the_heading_the_row_or_the_graph() {
    let link = "{a: x, b: y, capacity: 100M, delay: 2.5}";
    assert_links(
        &gml(
            r#"edge [ source 0 target 1 capacity 100 delay 2500 ] capacity_unit "Mbps" delay_unit "us""#,
        ),
        link,
    );
    let edge = r#"{"source": "x", "target": "y", "capacity": 0.1, "capacity_unit": "Gbps", "delay": "2.5ms"}"#;
    assert_links(
        &node_link(r#""graph": {"capacity_unit": "kbps", "delay_unit": "us"},"#, edge),
        link,
    );
    assert_links("a,b,speed,unit,delay\nx,y,100,Mbps,2.5", link);
    assert_refused(
        gml(r#"capacity_unit "MB/s" edge [ source 0 target 1 capacity 1 ]"#),
        "could mean bytes",
    );
}

#[test]
fn repetita_delays_are_microseconds_in_a_small_country_too() {
    let delay = |nodes: &str, delay: u32| {
        links(&format!("NODES 2\nlabel x y\n{nodes}\nEDGES 1\nlabel src dest weight bw delay\ne 0 1 1 1 {delay}"))[0].delay
    };
    assert_eq!(delay("Graz 15.4 47.1\nLinz 14.3 48.3", 270), Some(0.27));
    assert_eq!(delay("0_Graz 0 0\n1_Linz 0 0", 270), Some(0.27));
    assert_eq!(delay("Graz 15.4 47.1\nLinz 14.3 48.3", 2), Some(2.0));
    assert_eq!(delay("Graz 0 0\nLinz 0 0", 27), Some(27.0));
}

#[test]
fn a_table_is_not_taken_for_another() {
    assert_links("Site A,Site B,Router A,Router B\nOslo,Oslo,x,y", "{a: x, b: y}");
    assert_refused("Site A,Site B,Device A\nOslo,Graz,x", r#""Site B" names a site"#);
    assert_links("Site A,Site B,Rack A\nOslo,Graz,4", "{a: Oslo, b: Graz}");
    assert_refused("Site A,Site B,PE A,PE B\nOslo,Graz,x,y", r#""PE A" may name the routers"#);
    for matrix in [",A,B\nA,0,5\nB,4,0", "from;x;y\nx;;5\ny;4;", "A,B\nA,0,5\nB,4,0"] {
        assert_refused(matrix, "this is a matrix");
    }
    for headless in
        ["A,C,10\nA,B,20\nB,C,30", "A,B,10G\nC,D,1G", "A,B\nB,C", "A,C\nA,B\nC,D", "x,y,1\ny,z,2"]
    {
        assert_refused(headless, "header");
    }
    for ends in ["a,b", "from,to"] {
        assert_links(&format!("{ends},cost,route\nx,y,1,north"), "{a: x, b: y, cost: 1}");
    }
    assert_eq!(content("from,to,path,cost\nx,z,x y z,20"), content("from,to,path\nx,z,x y z"));
    let demands = read("src,dst,traffic\nx,y,5G");
    assert_eq!((demands.topology, demands.traffic.unwrap().demands.len()), (None, 1));
    assert_links("src,dst,cost,traffic\nx,y,1,5G", "{a: x, b: y, cost: 1}");
    assert_refused("a,b\nx,y\n\nsource,dest,traffic\nx,y,5", "f:4:1: a second table starts here");
}

#[test]
fn wide_isis_metrics_can_be_imported() {
    let named = read("a,b,IS-IS metric\nx,y,100000").topology.unwrap();
    let chosen = with_protocol("a,b,metric\nx,y,100000", Protocol::Isis).topology.unwrap();
    assert_eq!((named.protocol, named.max_cost), (Protocol::Isis, Some(16_777_213)));
    assert_eq!(named, chosen);
    assert!(Topology::new(chosen).is_ok());
    assert_refused("a,b,metric\nx,y,100000", "import --protocol isis");
}

#[test]
fn the_cells_of_a_row_are_counted_past_a_quoted_line_break() {
    assert_refused(
        format!("a,b\n\"\n\"{}", ",".repeat(70_000)),
        "f:2:1: there are more cells in a row",
    );
    assert_refused("a,b,note\nx,y,\"open\ny,z,\"open too", "never closed");
    assert_links(
        "a,b,\"Capacity\n(Gbps)\"\n\"x \"\"1\"\"\",y,2",
        "{a: 'x \"1\"', b: y, capacity: 2G}",
    );
}

#[test]
fn the_usual_headings_are_understood() {
    for header in [
        "Device A,Interface A,Device B,Interface B",
        "side_a_device,side_a_name,side_b_device,side_b_name",
        "local_node,local_interface,remote_node,remote_interface",
        "hostname,ifname,peerHostname,peerIfname",
        "Hostname,Local Intf,Device ID,Port ID",
        "A-End Router,A-End Port,Z-End Router,Z-End Port",
        "NODE1,PORT1,NODE2,PORT2",
        "ROUTERA,srcport,ROUTERB,dstport",
    ] {
        assert_links(
            &format!("{header}\nx,e1,y,e2"),
            "{a: x, b: y, a_interface: e1, b_interface: e2}",
        );
    }
    assert_links("a,b,interface,area\nx,y,10GE,North", "{a: x, b: y}");
    assert_refused(
        "Here,There\nx,y",
        r#"starts with "Here" and "There", which is no known header"#,
    );
    assert_refused(
        "Device ID,Local Intf,Port ID\ny,e1,e2",
        "no column names the router whose neighbours",
    );
}

#[test]
fn no_column_that_bears_on_a_path_is_dropped() {
    assert_eq!(
        content("from,to,strategy,via,exclude,owner\nx,y,fewest-hops,p,q,ops"),
        content("from,to,strategy,through,avoid\nx,y,fewest-hops,p,q")
    );
    assert_refused(
        "from,to,strategy,must pass\nx,y,fewest-hops,p",
        r#"unknown column "must pass""#,
    );
    assert_refused("name,path,enabled\nf,x y,no", r#"unknown column "enabled""#);
    assert_eq!(
        content("name,path,backup path\nf,x y,x z y"),
        content("plan: {flows: [{name: f, path: [x, y], backup: [x, z, y]}]}")
    );
}

#[test]
fn lldp_may_shorten_interfaces_and_add_domains() {
    let table = "Hostname,Local Intf,Neighbor,Neighbor Port\nx,Gi0/1,y.example.net,GigabitEthernet0/2\n\
        y,Gi0/2,x.example.net,GigabitEthernet0/1\ny,Gi0/3,z,e1";
    assert_links(
        table,
        "{a: x, b: y, a_interface: GigabitEthernet0/1, b_interface: GigabitEthernet0/2}, {a: y, b: z, a_interface: Gi0/3, b_interface: e1}",
    );
    assert_noted(table, "dropped the domain of 2 neighbours");
}

#[test]
fn netbox_cables_that_carry_no_routing_are_skipped() {
    let header =
        "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,status";
    let rows = "x,dcim.interface,e1,y,dcim.interface,e2,connected\nx,dcim.interface,e3,z,dcim.interface,e4,planned\n\
        x,dcim.powerport,psu,pdu,dcim.poweroutlet,1,connected";
    assert_links(&format!("{header}\n{rows}"), "{a: x, b: y, a_interface: e1, b_interface: e2}");
    assert_refused(
        format!("{header}\nx,dcim.interface,e1,odf,dcim.frontport,1,connected"),
        "ends at a patch panel",
    );
    assert_links(
        "a,b,status,srlg\nx,y,Down,duct; bridge",
        "{a: x, b: y, down: true, srlgs: [duct, bridge]}",
    );
}

#[test]
fn containerlab_is_read() {
    let lab = "name: lab
topology:
  links:
    - endpoints: [x:eth1, y:eth2]
      vars: {cost: 7}
    - {type: veth, endpoints: [{node: y, interface: eth3}, {node: lan, interface: p1}]}
    - endpoints: [z:eth4, lan:p2]
    - endpoints: [z:eth5, host:tap]
    - {type: dummy, endpoint: {node: z, interface: eth6}}
  nodes:
    x: {kind: linux, binds: [a]}
    y:
    z: {}
    lan: {kind: bridge}
";
    assert_links(
        lab,
        "{a: x, b: y, cost: 7, a_interface: eth1, b_interface: eth2}, {a: y, b: z, a_interface: eth3, b_interface: eth4}",
    );
    assert_noted(lab, "dropped 2 links with an end outside the lab");
    assert_refused(lab.replace("y:eth2", "w:eth2"), r#"f:4:7: no node has the id "w""#);
}

#[test]
fn edges_may_give_nodes_by_name() {
    let link = "{a: x, b: y}";
    assert_links(
        r#"{"nodes": [{"name": "x"}, {"name": "y"}], "links": [{"source": "x", "target": "y"}]}"#,
        link,
    );
    assert_links(
        r#"{"nodes": [{"id": 5, "label": "x"}, {"id": 6, "label": "y"}], "edges": [{"from": 5, "to": 6}]}"#,
        link,
    );
    assert_links(r#"{"nodes": ["x", "y"], "edges": [{"src": "x", "dst": "y"}]}"#, link);
    assert_refused(
        r#"{"nodes": [{"name": "1"}, {"name": "0"}], "links": [{"source": 0, "target": 1}]}"#,
        "may be the position of a node or its name",
    );
}

#[test]
fn yed_groups_and_empty_labels_are_no_routers() {
    let node = |id, labels| format!(r#"<node id="{id}"><data key="g">{labels}</data></node>"#);
    let (inner, outer) = (
        node("n1", "<y:NodeLabel>x</y:NodeLabel>"),
        node("n2", "<y:NodeLabel> </y:NodeLabel><y:NodeLabel>y</y:NodeLabel>"),
    );
    let group = format!(
        r#"<node id="n0"><data key="g"><y:NodeLabel>x</y:NodeLabel></data><graph>{inner}</graph></node>"#
    );
    let drawing = |from| yed(&format!(r#"{group}{outer}<edge source="{from}" target="n2"/>"#));
    assert_eq!(
        content(drawing("n1")),
        content("topology: {routers: [x, y], links: [{a: x, b: y}]}")
    );
    assert_refused(drawing("n0"), "ends at a group");
    assert_eq!(
        read(gml(r#"node [ id 2 label "x" isGroup 1 ]"#)).topology.unwrap().routers.len(),
        2
    );
}

#[test]
fn nan_is_a_missing_value_in_every_format() {
    let xml = yed(
        r#"<node id="x"/><node id="y"/><edge source="x" target="y"><data key="c">nan</data></edge>"#,
    );
    let json = node_link("", r#"{"source": "x", "target": "y", "cost": NaN}"#);
    for text in [
        &xml,
        &json,
        &gml("edge [ source 0 target 1 cost NAN weight NAN ]"),
        "a,b,cost,a_interface\nx,y,#N/A,nan",
    ] {
        assert_links(text, "{a: x, b: y}");
        assert!(read(text).notes.iter().all(|note| !note.contains("no meaning")), "{text}");
    }
    assert_links("a,b\nNA,None", "{a: NA, b: None}");
}

#[test]
fn formats_that_are_not_read_are_named() {
    assert_refused("module: [ospf]\nnodes: [x, y]\nlinks: [x-y]", "netlab");
    assert_refused(
        "INTERFACES_TABLE\nname\tcost\n\nDEMANDS_TABLE\nsource\tdest\ttraffic\nx\ty\t5",
        "a pyNTM model",
    );
    assert_refused("# net\nNODES (\n  x ( 1 2 )\n)", "an SNDlib network");
    assert_refused(r#"<network xmlns="http://sndlib.zib.de/network"/>"#, "an SNDlib network");
    assert_refused(",left,right\n0,x,y", "no known header");
}

#[test]
fn a_setting_of_the_wrong_type_is_explained_in_plain_words() {
    #[derive(Debug, serde::Deserialize)]
    #[expect(dead_code, reason = "only the errors count")]
    struct Router {
        port: Option<u16>,
        keys: Option<Vec<String>>,
    }
    type Routers = std::collections::BTreeMap<String, std::collections::BTreeMap<String, Router>>;
    for (text, expected) in [
        (
            "routers:\n  x: {port: \"22\"}",
            "f:2:13: routers.x.port must be a whole number from 0 to 65535, with no quotes",
        ),
        ("routers:\n  - x", "f:2:3: routers must be keys with values, such as `name: value`"),
        (
            "routers:\n  x: {keys: {a: b}}",
            "f:2:13: routers.x.keys must be a list, such as [one, two]",
        ),
    ] {
        assert_eq!(from_yaml::<Routers>("f", text.as_bytes()).unwrap_err().to_string(), expected);
    }
}

#[test]
fn an_error_shows_the_names_that_look_alike() {
    let document = read(
        "topology: {links: [{a: OSL, b: sto}, {a: osl, b: cph}]}\nplan: {flows: [{name: f, path: [osl, sto]}]}",
    );
    let topology = Topology::new(document.topology.clone().unwrap()).unwrap();
    let error =
        document.locate(&Plan::new(document.plan.as_ref().unwrap(), &topology).unwrap_err());
    let expected = "f:2:38: flow \"f\": no link joins \"osl\" and \"sto\"\n\
        f: \"OSL\" and \"osl\" look alike, and are two routers: names are exact";
    assert_eq!(error.to_string(), expected);
}
