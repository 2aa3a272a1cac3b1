use roxmltree::{Document, Node};

use super::*;
use crate::network::{FlowSpec, LinkSpec, PlanSpec, RouterSpec, TopologySpec};
use crate::report::{ConflictReport, NamedPaths};

fn topology_of(routers: Vec<RouterSpec>, links: &[(&str, &str)]) -> Topology {
    let link =
        |&(a, b)| LinkSpec { cost: Some(1), capacity: Some(10.0), ..LinkSpec::between(a, b) };
    let links = links.iter().map(link).collect();
    Topology::new(TopologySpec { routers, links, ..TopologySpec::default() }).unwrap()
}

fn located(name: &str, latitude: f64, longitude: f64) -> RouterSpec {
    RouterSpec { latitude: Some(latitude), longitude: Some(longitude), ..RouterSpec::named(name) }
}

/// A square in which the flow from `a` to `c` has an extra path.
fn square(a: &str, flow: &str) -> (Topology, Plan, Report) {
    let topology = topology_of(Vec::new(), &[(a, "b"), ("b", "c"), ("c", "d"), ("d", a)]);
    let flow = FlowSpec { demand: Some(24.0), ..FlowSpec::along(flow, [a, "b", "c"]) };
    let plan =
        Plan::new(&PlanSpec { flows: vec![flow], ..PlanSpec::default() }, &topology).unwrap();
    let report = Report::verify(&topology, &plan).unwrap();
    (topology, plan, report)
}

fn of_class<'a>(root: Node<'a, 'a>, class: &str) -> Vec<Node<'a, 'a>> {
    let has =
        |node: &Node| node.attribute("class").is_some_and(|all| all.split(' ').any(|c| c == class));
    root.descendants().filter(has).collect()
}

fn captions(document: &Document, class: &str) -> Vec<String> {
    let text = |node: &Node| {
        node.descendants().find(|n| n.has_tag_name("text"))?.text().map(str::to_owned)
    };
    of_class(document.root(), class).iter().filter_map(text).collect()
}

fn paths_in(node: Node, class: &str) -> usize {
    of_class(node, class).iter().flat_map(Node::children).filter(|n| n.has_tag_name("path")).count()
}

fn place(topology: &Topology, layout: &Layout, name: &str) -> Point {
    layout.router(topology.find_router(name).unwrap())
}

#[test]
fn changes_loads_and_extra_paths_are_drawn() {
    let (topology, plan, mut report) = square("a", "f");
    report.weights[0].cost = 7;
    let svg = map(&topology, Some(&plan), Some(&report));
    let document = Document::parse(&svg).unwrap();
    assert_eq!(captions(&document, "badge"), ["1 → 7"]);
    assert_eq!(captions(&document, "load"), ["120%"; 4]);
    assert!(
        of_class(document.root(), "loaded")
            .iter()
            .all(|arc| arc.attribute("stroke") == Some(palette::ALARM))
    );

    report.loads.clear();
    let svg = map(&topology, Some(&plan), Some(&report));
    let document = Document::parse(&svg).unwrap();
    let flow = of_class(document.root(), "overview")[0];
    assert_eq!((paths_in(flow, "designated"), paths_in(flow, "extra")), (2, 2));
}

#[test]
fn a_conflict_is_drawn() {
    let (topology, plan, mut report) = square("a", "f");
    let paths = vec![NamedPaths::of(&topology, &plan.flows()[0])];
    let flows = vec!["f".to_owned()];
    report.conflict =
        Some(ConflictReport { flows, explanation: String::new(), pins: Vec::new(), paths });
    let svg = map(&topology, None, Some(&report));
    let document = Document::parse(&svg).unwrap();
    let conflict = of_class(document.root(), "conflict")[0];
    assert_eq!((paths_in(conflict, "designated"), conflict.attribute("display")), (2, None));
}

#[test]
fn names_stay_text() {
    let (router, flow) = ("<b x='1'>&\"]]>", "\"><script>x()</script>\u{ffff}");
    let (topology, plan, mut report) = square(router, flow);
    report.loads.clear();
    let svg = map(&topology, Some(&plan), Some(&report));
    let document = Document::parse(&svg).unwrap();
    assert!(
        !document.descendants().any(|node| node.has_tag_name("script") || node.has_tag_name("b"))
    );
    assert!(captions(&document, "name").contains(&router.to_owned()));
    assert_eq!(of_class(document.root(), "router")[0].attribute("data-router"), Some(router));
}

#[test]
fn a_report_of_another_topology_shows_as_far_as_it_applies() {
    let (_, _, mut report) = square("a", "f");
    report.weights.iter_mut().for_each(|weight| weight.cost = 5);
    let svg = map(&topology_of(Vec::new(), &[("b", "c"), ("c", "x")]), None, Some(&report));
    assert_eq!(captions(&Document::parse(&svg).unwrap(), "badge"), ["1 → 5"]);
}

#[test]
fn a_network_across_the_date_line_stays_in_one_piece() {
    let routers = vec![
        located("tokyo", 35.7, 139.7),
        located("seattle", 47.6, -122.3),
        located("sydney", -33.9, 151.2),
    ];
    let topology =
        topology_of(routers, &[("tokyo", "hub"), ("hub", "seattle"), ("sydney", "tokyo")]);
    let layout = Layout::new(&topology);
    let [tokyo, hub, seattle, sydney] =
        ["tokyo", "hub", "seattle", "sydney"].map(|name| place(&topology, &layout, name));
    assert!(tokyo.x < hub.x && hub.x < seattle.x && tokyo.y < sydney.y);
}

#[test]
fn two_hundred_routers_keep_apart_and_nearly_all_are_named() {
    let names: Vec<String> = (0..200).map(|index| format!("pop{index}")).collect();
    let ring = (0..200).map(|index| (index, (index + 1) % 200));
    let pairs = ring.chain((0..200).step_by(3).map(|index| (index, (index + 12) % 200)));
    let links: Vec<(&str, &str)> =
        pairs.map(|(a, b)| (names[a].as_str(), names[b].as_str())).collect();
    let city = |(index, name): (usize, &String)| {
        located(name, (index / 40 * 3) as f64, (index / 5 % 8 * 4) as f64)
    };
    for routers in [Vec::new(), names.iter().enumerate().map(city).collect()] {
        let topology = topology_of(routers, &links);
        let layout = Layout::new(&topology);
        let points: Vec<Point> = topology.routers().map(|router| layout.router(router)).collect();
        for (index, &point) in points.iter().enumerate() {
            assert!(points[..index].iter().all(|&other| (other - point).length() > 25.0));
        }
        let svg = map(&topology, None, None);
        assert_eq!(svg, map(&topology, None, None));
        let document = Document::parse(&svg).unwrap();
        assert!(of_class(document.root(), "name").len() >= 180);
    }
}

#[test]
fn odd_shapes_have_finite_coordinates() {
    let together = vec![located("a", 1.0, 1.0), located("b", 1.0, 1.0)];
    let in_line =
        vec![located("a", 90.0, 0.0), located("b", -90.0, 0.0), RouterSpec::named("alone")];
    for routers in [Vec::new(), together, in_line] {
        for links in [&[("a", "b")][..], &[("a", "b"), ("c", "d")]] {
            let svg = map(&topology_of(routers.clone(), links), None, None);
            assert!(Document::parse(&svg).is_ok() && !svg.contains("NaN") && !svg.contains("inf"));
        }
    }
}
