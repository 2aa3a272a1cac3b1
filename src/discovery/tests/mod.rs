//! Surveys and readings of made-up databases.

mod fleet;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::IpNet;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::area_graph::AreaGraph;
use super::area_graph::Identities;
use super::describe::describe;
use super::{Mismatch, Reading, Survey};
use crate::link_state::tests::{self as samples, Sample};
use crate::link_state::{
    Advert, Announcement, Area, Identity, LanId, LinkState, NodeId, Peer, Port, RouteKind,
};
use crate::network::{Cost, LinkSpec, Protocol, Scope, Topology, TopologySpec};

const PROTOCOLS: [Protocol; 3] = [Protocol::Ospf, Protocol::Ospfv3, Protocol::Isis];

/// Routers `r0`, `r1` and so on. Segment `n` is their interface `eth{n}`, and is empty while down.
#[derive(Clone)]
struct Network {
    protocol: Protocol,
    segments: Vec<Vec<(u8, Cost)>>,
}

impl Network {
    fn of(protocol: Protocol, segments: &[&[(u8, Cost)]]) -> Self {
        Self { protocol, segments: segments.iter().map(|plugs| plugs.to_vec()).collect() }
    }

    /// A chain of `size` routers, then parallel links, shortcuts and LANs, with many equal costs.
    fn random(protocol: Protocol, size: u8, rng: &mut ChaCha8Rng) -> Self {
        let mut members: Vec<Vec<u8>> = (1..size).map(|router| vec![router - 1, router]).collect();
        for _ in 0..8 {
            let mut routers: Vec<u8> = (0..size).collect();
            routers.shuffle(rng);
            routers.truncate(if rng.random_bool(0.25) { 3 } else { 2 });
            members.push(routers);
        }
        let mut costed =
            |routers: Vec<u8>| routers.into_iter().map(|it| (it, rng.random_range(1..4))).collect();
        Self { protocol, segments: members.into_iter().map(&mut costed).collect() }
    }

    fn id(&self, router: u8) -> NodeId {
        match self.protocol {
            Protocol::Isis => NodeId::System(router.into()),
            _ => NodeId::Router(Ipv4Addr::new(10, 0, 0, router)),
        }
    }

    /// What FRR would show: `r0`'s database, and every router's identity.
    fn flood(&self) -> (LinkState, Identities) {
        let (mut area, mut identities) = (Area::default(), Identities::new());
        for (index, plugs) in (0u8..).zip(&self.segments) {
            let subnet: IpNet = format!("10.1.{index}.0/24").parse().unwrap();
            let handle = |router: u8| match self.protocol {
                Protocol::Isis => None,
                _ => Some(u32::from(Ipv4Addr::new(10, 1, index, router))),
            };
            for &(router, cost) in plugs {
                let others: Vec<u8> =
                    plugs.iter().map(|it| it.0).filter(|&it| it != router).collect();
                let lan =
                    (others.len() > 1).then(|| LanId::Circuit(self.id(plugs[0].0), index.into()));
                area.lans
                    .extend(lan.map(|it| (it, plugs.iter().map(|it| self.id(it.0)).collect())));
                let node = area.nodes.entry(self.id(router)).or_default();
                let peer = lan.map_or(Peer::Router(self.id(others[0])), Peer::Lan);
                let far_handle = handle(others[0]).filter(|_| self.protocol == Protocol::Ospfv3);
                node.adverts.insert(
                    0,
                    Advert { handle: handle(router), far_handle, ..Advert::new(peer, cost) },
                );
                node.prefixes.push(Announcement::internal(subnet, cost));

                let fresh = Identity { id: self.id(router), ports: Vec::new() };
                let isis_neighbours = others.iter().filter(|_| self.protocol.is_isis());
                identities.entry(format!("r{router}")).or_insert(fresh).ports.push(Port {
                    name: format!("eth{index}"),
                    cost: Some(cost),
                    handle: handle(router),
                    subnets: vec![subnet],
                    broadcast: Some(lan.is_some()),
                    lan,
                    neighbours: isis_neighbours.map(|&other| self.id(other)).collect(),
                    ..Port::default()
                });
            }
        }
        let areas = BTreeMap::from([(Scope::default(), area)]);
        (LinkState { identity: identities["r0"].clone(), areas }, identities)
    }

    fn links(&self) -> Vec<LinkSpec> {
        let mut links = Vec::new();
        for (index, plugs) in self.segments.iter().enumerate() {
            for &(a, cost) in plugs {
                links.extend(plugs.iter().filter(|plug| a < plug.0).map(|&(b, reverse)| {
                    LinkSpec {
                        id: Some(format!("r{a}:eth{index}--r{b}")),
                        cost: Some(cost),
                        reverse_cost: Some(reverse).filter(|&reverse| reverse != cost),
                        a_interface: Some(format!("eth{index}")),
                        b_interface: Some(format!("eth{index}")),
                        ..LinkSpec::between(format!("r{a}"), format!("r{b}"))
                    }
                }));
            }
        }
        links.sort_by_key(|link| (link.a.clone(), link.b.clone(), link.name()));
        links
    }

    fn topology(&self, edit: impl FnMut(&mut LinkSpec)) -> Topology {
        let mut links = self.links();
        links.iter_mut().for_each(edit);
        Topology::new(TopologySpec { protocol: self.protocol, links, ..Default::default() })
            .unwrap()
    }

    /// Reads this network against a topology, having read every router but the `unread`.
    fn read(&self, topology: &Topology, unread: &[&str]) -> Reading {
        let (state, mut identities) = self.flood();
        identities.retain(|name, _| !unread.contains(&name.as_str()));
        reading(topology, &identities, &state)
    }
}

fn survey(protocol: Protocol, state: &LinkState, identities: &Identities) -> Survey {
    describe(protocol, &AreaGraph::all(protocol, identities, state), identities, None).unwrap()
}

fn reading(topology: &Topology, identities: &Identities, state: &LinkState) -> Reading {
    let observer = topology.routers().next().unwrap();
    Reading::of(topology, identities, &[(observer, state.clone())], None).unwrap()
}

fn costs(topology: &Topology, reading: &Reading) -> Vec<Option<Cost>> {
    topology.arcs().map(|arc| reading.cost(arc)).collect()
}

fn messages(reading: &Reading) -> Vec<String> {
    reading.unplaced.iter().map(Mismatch::to_string).collect()
}

#[test]
fn random_networks_are_surveyed_exactly() {
    for (seed, protocol) in (0..300).zip(PROTOCOLS.into_iter().cycle()) {
        let network = Network::random(protocol, 4, &mut ChaCha8Rng::seed_from_u64(seed));
        let (state, identities) = network.flood();
        let found = survey(protocol, &state, &identities);
        assert_eq!(found.topology.links, network.links(), "seed {seed}");
        assert_eq!((found.topology.prefixes, found.notes), (vec![], vec![]), "seed {seed}");
    }
}

#[test]
fn new_costs_and_failed_links_are_placed_from_old_identities() {
    for (seed, protocol) in (0..300).zip(PROTOCOLS.into_iter().cycle()) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let before = Network::random(protocol, 4, rng);
        let (topology, mut after) = (before.topology(|_| ()), before.clone());
        after.segments.iter_mut().flatten().for_each(|plug| plug.1 = rng.random_range(1..4));
        after.segments[rng.random_range(3..11)].clear();

        let reading = reading(&topology, &before.flood().1, &after.flood().0);
        let now = after.topology(|_| ());
        for link in topology.links() {
            let same = now.find_link(topology.link_name(link));
            let expected = same.map_or([None; 2], |link| link.arcs().map(|arc| now.cost(arc)));
            assert_eq!(link.arcs().map(|arc| reading.cost(arc)), expected, "seed {seed}");
            assert_eq!(reading.down.contains(&link), same.is_none(), "seed {seed}");
        }
        assert_eq!(reading.unplaced, [], "seed {seed}");
    }
}

#[test]
fn a_link_that_one_end_lists_does_not_count_nor_do_the_routers_behind_it() {
    let network =
        Network::of(Protocol::Ospf, &[&[(0, 1), (1, 1)], &[(1, 1), (2, 1)], &[(2, 1), (3, 1)]]);
    let (mut state, identities) = network.flood();
    let nodes = &mut state.areas.get_mut(&Scope::default()).unwrap().nodes;
    nodes.get_mut(&network.id(1)).unwrap().adverts.remove(0);
    let found = survey(Protocol::Ospf, &state, &identities);
    assert_eq!(found.topology.links, network.links()[..1]);
    assert!(found.notes[0].ends_with("r2 and r3"), "{:?}", found.notes);
}

#[test]
fn a_router_that_was_not_read_is_placed_by_its_neighbours_or_named_as_unplaced() {
    let network =
        Network::of(Protocol::Ospf, &[&[(0, 1), (1, 2)], &[(1, 3), (2, 4)], &[(2, 5), (3, 6)]]);
    let topology = network.topology(|_| ());
    let reading = network.read(&topology, &["r1", "r3"]);
    assert_eq!(costs(&topology, &reading), [1, 2, 3, 4, 5, 6].map(Some));

    let reading = network.read(&topology, &["r1", "r2", "r3"]);
    assert_eq!(costs(&topology, &reading), [Some(1), Some(2), None, None, None, None]);
    assert_eq!(reading.unplaced, ["r2", "r3"].map(|it| Mismatch::Router { router: it.into() }));
    assert_eq!(reading.down, []);
}

#[test]
fn what_the_topology_lacks_or_misnames_is_said() {
    let written = Network::of(Protocol::Ospf, &[&[(0, 1), (1, 1)], &[(1, 1), (2, 1)]]);
    let topology = written.topology(|link| {
        link.a_interface = link.a_interface.take().map(|name| name.replace("eth1", "eht1"));
    });
    let mut real = written.clone();
    real.segments.extend([vec![(0, 1), (2, 1)], vec![(2, 1), (9, 1)]]);
    let reading = real.read(&topology, &["r9"]);
    assert_eq!(
        messages(&reading),
        [
            "the network has a link from r2 (eth3) to 10.0.0.9, and the topology does not",
            "the network has a link from r0 (eth2) to r2 (eth2), and the topology does not",
            "link r1:eth1--r2 leaves r1 by eth1, and the topology says eht1",
        ]
    );
    assert!(reading.unplaced.iter().all(Mismatch::is_unknown_link));
}

#[test]
fn swapped_interface_names_are_a_contradiction_and_a_missing_link_is_not() {
    let network =
        Network::of(Protocol::Ospf, &[&[(0, 1), (1, 1)], &[(0, 1), (2, 1)], &[(1, 1), (2, 1)]]);
    let swapped = network.topology(|link| {
        let other = if link.b == "r1" { "eth1" } else { "eth0" };
        link.a_interface =
            if link.a == "r0" { Some(other.into()) } else { link.a_interface.take() };
    });
    let unplaced = network.read(&swapped, &[]).unplaced;
    assert!(unplaced.len() == 2 && unplaced.iter().all(Mismatch::is_contradiction), "{unplaced:?}");

    let mut recabled = network.clone();
    recabled.segments[0][1].0 = 2;
    let found = recabled.read(&network.topology(|_| ()), &[]);
    let contradictions =
        found.unplaced.iter().filter(|it| it.is_contradiction()).map(Mismatch::to_string);
    assert_eq!(
        Vec::from_iter(contradictions),
        ["interface eth0 of r0 leads to r2, and link r0:eth0--r1 says r1"]
    );

    let written = Network { segments: network.segments[..2].to_vec(), ..network.clone() };
    let unplaced = network.read(&written.topology(|_| ()), &[]).unplaced;
    assert!(matches!(unplaced[..], [Mismatch::UnknownLink { .. }]), "{unplaced:?}");
    assert!(!unplaced[0].is_contradiction());
}

#[test]
fn a_virtual_link_is_refused_by_name() {
    let network = Network::of(Protocol::Ospf, &[&[(0, 1), (1, 1)]]);
    let (mut state, identities) = network.flood();
    let nodes = &mut state.areas.get_mut(&Scope::default()).unwrap().nodes;
    nodes.get_mut(&network.id(1)).unwrap().virtual_links.push(network.id(7));
    nodes.entry(network.id(7)).or_default().virtual_links.push(network.id(1));
    let graphs = AreaGraph::all(Protocol::Ospf, &identities, &state);
    let error = describe(Protocol::Ospf, &graphs, &identities, None).unwrap_err().to_string();
    assert!(error.starts_with("r1 has a virtual link to 10.0.0.7"), "{error}");
    let found = reading(&network.topology(|_| ()), &identities, &state);
    assert_eq!(messages(&found), [error]);
}

#[test]
fn parallel_links_without_interface_names_are_told_apart_by_cost_or_not_at_all() {
    let mut network = Network::of(Protocol::Isis, &[&[(0, 1), (1, 2)], &[(0, 3), (1, 4)]]);
    let topology = network.topology(|link| (link.a_interface, link.b_interface) = (None, None));
    network.segments[0][0].1 = 7;
    assert_eq!(costs(&topology, &network.read(&topology, &[])), [7, 2, 3, 4].map(Some));

    network.segments[1][0].1 = 8;
    let reading = network.read(&topology, &[]);
    assert_eq!((costs(&topology, &reading), &reading.down), (vec![None; 4], &vec![]));
    assert!(matches!(reading.unplaced[..], [Mismatch::Parallel { .. }, Mismatch::Parallel { .. }]));
}

#[test]
fn a_stub_router_is_drained_and_a_link_at_the_maximum_is_not() {
    let mut network = Network::of(Protocol::Ospf, &[&[(0, 5), (1, 6)]]);
    let (mut state, identities) = network.flood();
    let nodes = &mut state.areas.get_mut(&Scope::default()).unwrap().nodes;
    nodes.get_mut(&network.id(1)).unwrap().adverts[0].cost = 65_535;
    let found = survey(Protocol::Ospf, &state, &identities).topology;
    assert_eq!((found.routers[1].drained, found.links), (true, network.links()));

    network.segments[0][1].1 = 65_535;
    let (state, identities) = network.flood();
    let found = survey(Protocol::Ospf, &state, &identities).topology;
    assert_eq!((found.routers[1].drained, found.links), (false, network.links()));
}

#[test]
fn only_origins_that_compete_on_distance_make_a_shared_prefix() {
    use RouteKind::{External1, External2, Internal};
    let network = Network::of(Protocol::Isis, &[&[(0, 1), (1, 2), (2, 3)]]);
    let (mut state, _) = network.flood();
    for (prefix, offers) in [
        ("0.0.0.0/0", [(External2, 5), (External2, 5), (External2, 6)]),
        ("192.0.2.1/32", [(Internal, 1), (External1, 1), (Internal, 9)]),
        ("198.51.100.0/24", [(External1, 50), (External2, 1), (External2, 1)]),
    ] {
        let nodes = state.areas.values_mut().flat_map(|area| area.nodes.values_mut());
        for (node, (kind, cost)) in nodes.zip(offers) {
            node.prefixes.push(Announcement {
                kind,
                ..Announcement::internal(prefix.parse().unwrap(), cost)
            });
        }
    }
    // No router is read, so the LAN's subnet is known only by its origins and costs.
    let found = survey(Protocol::Isis, &state, &Identities::new()).topology.prefixes;
    let found: Vec<_> = found
        .iter()
        .map(|it| (&*it.prefix, Vec::from_iter(it.origins.values().copied())))
        .collect();
    assert_eq!(found, [("0.0.0.0/0", vec![0, 0]), ("192.0.2.1/32", vec![1, 9])]);
}

fn survey_alone(sample: Sample, state: &LinkState) -> Vec<Survey> {
    let identities = Identities::from([("a".to_owned(), state.identity.clone())]);
    let graphs = AreaGraph::all(sample.protocol, &identities, state);
    let alone = |graph: &AreaGraph<'_>| {
        describe(sample.protocol, &graphs, &identities, Some(graph.scope)).ok()
    };
    graphs.iter().filter_map(alone).collect()
}

#[test]
fn every_platform_gives_each_link_its_own_interface() {
    for (sample, expected) in [
        (samples::FRR_OSPF, &[("eth0", 11, 21), ("eth1", 12, 22), ("lan", 13, 23)][..]),
        (samples::IETF_OSPF, &[("eth0", 11, 22), ("eth1", 11, 21), ("lan", 13, 23)]),
        (samples::IETF_ISIS, &[("eth0", 11, 21), ("eth1", 12, 21), ("lan", 13, 23)]),
        (samples::FRR_ISIS, &[("eth0", 11, 21), ("lan", 13, 23)]),
        (samples::FRR_OSPFV3, &[("eth0", 11, 21), ("lan", 13, 23)]),
        (samples::IETF_OSPFV3, &[("eth0", 11, 21), ("lan", 13, 23)]),
    ] {
        let spec = survey_alone(sample, &sample.state()).remove(0).topology;
        let topology = Topology::new(spec).unwrap();
        let own = topology.outgoing(topology.find_router("a").unwrap()).iter().filter_map(|&arc| {
            Some((
                topology.interface_name(arc)?,
                topology.cost(arc)?,
                topology.cost(arc.reverse())?,
            ))
        });
        assert_eq!(Vec::from_iter(BTreeSet::from_iter(own)), expected);
    }
}

#[test]
fn a_damaged_database_still_fits_the_topology_made_from_it() {
    let mut checked = 0;
    for (seed, sample) in (0..3000).zip(samples::SAMPLES.into_iter().cycle()) {
        let Ok(state) = sample.parse(&sample.damaged(seed)) else { continue };
        let surveys = survey_alone(sample, &state);
        let [survey] = &surveys[..] else { continue };
        let Ok(topology) = Topology::new(survey.topology.clone()) else { continue };
        let identities = Identities::from([("a".to_owned(), state.identity.clone())]);
        let reading = reading(&topology, &identities, &state);
        assert_eq!((&reading.down, &reading.unplaced), (&vec![], &vec![]), "seed {seed}");
        checked += 1;
    }
    assert!(checked > 500, "{checked}");
}
