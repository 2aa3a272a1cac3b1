//! Finds which interface each of a router's adverts leaves by.
//!
//! OSPF numbers the interface in the advert. IS-IS does not, so its parallel links are told apart
//! by cost: a router announces each interface's subnet at that interface's metric.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::IpNet;

use crate::link_state::{Advert, Area, Node, NodeId, Peer, Port, RouteKind};
use crate::network::{Cost, Protocol};

/// One router's end of a link.
#[derive(Clone, Debug)]
pub struct End<'a> {
    pub node: NodeId,
    pub advert: &'a Advert,
    pub port: Option<&'a Port>,
    /// The advert's cost, or the configured one where a stub router floods the maximum.
    pub cost: Cost,
    /// The subnets of the interface, as far as they are known.
    pub subnets: Vec<IpNet>,
}

impl<'a> End<'a> {
    pub fn interface(&self) -> Option<&'a str> {
        self.port.map(|port| port.name.as_str())
    }
}

/// All the ends of one router.
pub struct Ends<'a> {
    pub ends: Vec<End<'a>>,
    pub drained: bool,
    /// The result holds only if the router's interfaces were read just now.
    pub needs_fresh_ports: bool,
}

/// The prefixes that a router announces as its own, each at its lowest cost.
pub struct Announced(BTreeMap<IpNet, Cost>);

impl Announced {
    pub fn by(node: &Node) -> Self {
        let mut costs = BTreeMap::new();
        for offer in node.prefixes.iter().filter(|offer| offer.kind == RouteKind::Internal) {
            let cost = costs.entry(offer.prefix).or_insert(offer.cost);
            *cost = offer.cost.min(*cost);
        }
        Self(costs)
    }

    pub fn cost_of(&self, subnets: &[IpNet]) -> Option<Cost> {
        subnets.iter().find_map(|subnet| self.0.get(subnet).copied())
    }

    fn subnet_around(&self, address: Ipv4Addr) -> Option<IpNet> {
        let subnets = (8..32).rev().filter_map(|length| IpNet::new(address.into(), length).ok());
        subnets.map(|subnet| subnet.trunc()).find(|subnet| self.0.contains_key(subnet))
    }
}

/// The subnets that can belong to one link only. A host address may be borrowed by many.
fn link_subnets(port: &Port) -> Vec<IpNet> {
    let is_link_local =
        |it: &IpNet| matches!(it, IpNet::V6(it) if it.addr().is_unicast_link_local());
    let distinctive = |it: &IpNet| it.prefix_len() < it.max_prefix_len() && !is_link_local(it);
    port.subnets.iter().copied().filter(distinctive).collect()
}

fn is_certainly(end: &End<'_>, port: &Port) -> bool {
    let holds = |address: Ipv4Addr| {
        end.subnets.iter().any(|it| it.contains(&IpNet::from(std::net::IpAddr::V4(address))))
    };
    port.handle.is_some() && port.handle == end.advert.handle
        || port.lan.is_some_and(|lan| Peer::Lan(lan) == end.advert.peer)
        || port.neighbour_address.is_some_and(holds)
}

/// How many neighbours differ between a port and an advert, or `None` if they cannot match.
fn mismatch(area: &Area, end: &End<'_>, port: &Port) -> Option<usize> {
    match end.advert.peer {
        Peer::Router(peer) => {
            (port.broadcast != Some(true) && port.neighbours.contains(&peer)).then_some(0)
        }
        Peer::Lan(lan) => {
            let members = area.lans.get(&lan)?;
            (port.broadcast != Some(false)
                && port.lan.is_none()
                && !members.is_disjoint(&port.neighbours))
            .then(|| members.symmetric_difference(&port.neighbours).count())
        }
    }
}

/// Gives ports to the ends that no number identifies. Returns whether it relied on their costs.
fn match_by_neighbour<'a>(
    area: &Area,
    announced: &Announced,
    ends: &mut [End<'a>],
    ports: &[&'a Port],
) -> bool {
    let taken: BTreeSet<&str> = ends.iter().filter_map(End::interface).collect();
    let mut free: Vec<&Port> =
        ports.iter().copied().filter(|port| !taken.contains(port.name.as_str())).collect();
    let flooded = |port: &Port| announced.cost_of(&link_subnets(port));
    let mut relied_on_costs = false;
    for clue in [Clue::Subnet, Clue::Configured, Clue::None] {
        for index in 0..ends.len() {
            let end = &ends[index];
            if end.port.is_some() {
                continue;
            }
            let closest = free.iter().filter_map(|port| mismatch(area, end, port)).min();
            let candidates: Vec<usize> = (0..free.len())
                .filter(|&at| closest.is_some() && mismatch(area, end, free[at]) == closest)
                .collect();
            let agrees = |&&at: &&usize| match clue {
                Clue::Subnet => flooded(free[at]) == Some(end.cost),
                Clue::Configured => free[at].cost == Some(end.cost),
                Clue::None => true,
            };
            let Some(&chosen) = candidates.iter().find(agrees) else { continue };
            let alike =
                ends.iter().filter(|it| it.port.is_none() && it.advert.peer == end.advert.peer);
            relied_on_costs |=
                candidates.len() != alike.count() || candidates.len() > 1 && clue != Clue::Subnet;
            ends[index].port = Some(free.remove(chosen));
        }
    }
    relied_on_costs
}

/// What shows that a port has an advert's cost, best first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Clue {
    Subnet,
    Configured,
    None,
}

/// `ports` is `None` where the router has not been read.
pub fn ends_of<'a>(
    protocol: Protocol,
    area: &Area,
    (id, node): (NodeId, &'a Node),
    ports: Option<&[&'a Port]>,
) -> Ends<'a> {
    let announced = Announced::by(node);
    let end = |advert: &'a Advert| {
        let address = advert.handle.filter(|_| protocol == Protocol::Ospf).map(Ipv4Addr::from);
        let subnets = Vec::from_iter(address.and_then(|it| announced.subnet_around(it)));
        let mut end = End { node: id, advert, port: None, cost: advert.cost, subnets };
        end.port = ports.into_iter().flatten().copied().find(|port| is_certainly(&end, port));
        end
    };
    let mut ends: Vec<End<'a>> = node.adverts.iter().map(end).collect();
    let mut needs_fresh_ports = ports.is_some_and(|ports| {
        match_by_neighbour(area, &announced, &mut ends, ports)
            || ends.iter().any(|end| end.port.is_none())
    });
    for end in &mut ends {
        end.subnets.extend(end.port.into_iter().flat_map(link_subnets));
    }

    // A stub router (RFC 6987) floods the largest cost on every link, whatever is configured.
    let most = protocol.wire_limit();
    let mut drained = node.no_transit;
    if !protocol.is_isis() && !ends.is_empty() && ends.iter().all(|end| end.cost == most) {
        needs_fresh_ports = true;
        for end in &mut ends {
            let behind = end.port.and_then(|port| port.cost).or(announced.cost_of(&end.subnets));
            drained |= behind != Some(most);
            end.cost = behind.unwrap_or(most);
        }
    }
    Ends { ends, drained, needs_fresh_ports }
}
