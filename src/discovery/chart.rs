//! The links of one area that both ends list, between the routers that one router can reach.

use std::collections::{BTreeMap, BTreeSet};

use super::atlas::Identities;
use super::ends::{self, Announced, End};
use crate::link_state::{Area, LinkState, NodeId, Peer, Port};
use crate::network::{Protocol, Scope};

/// A link. A LAN is one of these for each pair of its routers.
#[derive(Clone, Debug)]
pub struct Wire<'a> {
    pub ends: [End<'a>; 2],
    /// It is one of several parallel links, and nothing shows which ends belong together.
    pub guessed: bool,
}

impl<'a> Wire<'a> {
    pub fn nodes(&self) -> [NodeId; 2] {
        [self.ends[0].node, self.ends[1].node]
    }

    /// The end on this router, then the other.
    pub fn from(&self, node: NodeId) -> [&End<'a>; 2] {
        let [first, second] = &self.ends;
        if first.node == node { [first, second] } else { [second, first] }
    }
}

pub struct Chart<'a> {
    pub scope: Scope,
    pub area: &'a Area,
    pub nodes: BTreeSet<NodeId>,
    pub wires: Vec<Wire<'a>>,
    pub drained: BTreeSet<NodeId>,
    /// The routers whose part is right only if their interfaces were read just now.
    pub unsure: BTreeSet<NodeId>,
}

/// Pairs the ends of the point-to-point links between two routers.
fn pair<'a>(area: &Area, mut near: Vec<End<'a>>, mut far: Vec<End<'a>>) -> Vec<Wire<'a>> {
    // The far router's subnets are unknown unless it was read, but it announces them.
    let announces = |end: &End<'_>, other: &End<'_>| {
        end.subnets.is_empty()
            && area.nodes.get(&end.node).and_then(|it| Announced::by(it).cost_of(&other.subnets))
                == Some(end.cost)
    };
    let belong_together = |a: &End<'_>, b: &End<'_>| match a.advert.far_handle {
        Some(handle) => b.advert.handle == Some(handle),
        None if a.advert.te.far_address.is_some() && b.advert.te.address.is_some() => {
            a.advert.te.far_address == b.advert.te.address
        }
        None if a.advert.te.far_link_id.is_some() && b.advert.te.link_id.is_some() => {
            a.advert.te.far_link_id == b.advert.te.link_id
        }
        None => {
            a.subnets.iter().any(|it| b.subnets.contains(it)) || announces(a, b) || announces(b, a)
        }
    };
    for ends in [&mut near, &mut far] {
        ends.sort_by_key(|end| (end.interface(), end.advert.handle, end.cost));
    }
    let (mut wires, mut left) = (Vec::new(), Vec::new());
    for end in near {
        match far.iter().position(|other| belong_together(&end, other)) {
            Some(at) => wires.push(Wire { ends: [end, far.remove(at)], guessed: false }),
            None => left.push(end),
        }
    }
    let guessed = left.len().max(far.len()) > 1;
    wires.extend(left.into_iter().zip(far).map(|ends| Wire { ends: ends.into(), guessed }));
    wires
}

fn reachable(start: NodeId, wires: &[Wire<'_>]) -> BTreeSet<NodeId> {
    let mut neighbours: BTreeMap<NodeId, Vec<NodeId>> = BTreeMap::new();
    for [a, b] in wires.iter().map(Wire::nodes) {
        neighbours.entry(a).or_default().push(b);
        neighbours.entry(b).or_default().push(a);
    }
    let (mut seen, mut queue) = (BTreeSet::from([start]), vec![start]);
    while let Some(node) = queue.pop() {
        queue.extend(neighbours.get(&node).into_iter().flatten().filter(|&&it| seen.insert(it)));
    }
    seen
}

impl<'a> Chart<'a> {
    /// One chart for each area or level in which the router that was read has a link.
    pub fn all(protocol: Protocol, identities: &'a Identities, state: &'a LinkState) -> Vec<Self> {
        let chart = |(&scope, area): (&Scope, &'a Area)| {
            Self::new(protocol, identities, Some(state.identity.id), scope, area)
        };
        state.areas.iter().map(chart).filter(|chart| !chart.wires.is_empty()).collect()
    }

    /// With no observer, every island counts.
    pub fn new(
        protocol: Protocol,
        identities: &'a Identities,
        observer: Option<NodeId>,
        scope: Scope,
        area: &'a Area,
    ) -> Self {
        let ports: BTreeMap<NodeId, Vec<&Port>> = (identities.values())
            .map(|it| (it.id, it.ports.iter().filter(|port| port.scope == scope).collect()))
            .collect();
        let (mut drained, mut unsure) = (BTreeSet::new(), BTreeSet::new());
        let mut between: BTreeMap<[NodeId; 2], [Vec<End<'a>>; 2]> = BTreeMap::new();
        let mut on_lan: BTreeMap<_, Vec<End<'a>>> = BTreeMap::new();
        for (&id, node) in &area.nodes {
            let found = ends::of(protocol, area, (id, node), ports.get(&id).map(Vec::as_slice));
            drained.extend(found.drained.then_some(id));
            unsure.extend(found.needs_fresh_ports.then_some(id));
            for end in found.ends {
                match end.advert.peer {
                    Peer::Router(peer) => {
                        let sides = between.entry([id.min(peer), id.max(peer)]).or_default();
                        sides[usize::from(id > peer)].push(end);
                    }
                    Peer::Lan(lan) if area.lans.get(&lan).is_some_and(|it| it.contains(&id)) => {
                        on_lan.entry(lan).or_default().push(end);
                    }
                    Peer::Lan(_) => {}
                }
            }
        }

        let mut wires: Vec<Wire<'a>> =
            between.into_values().flat_map(|[near, far]| pair(area, near, far)).collect();
        for ends in on_lan.values() {
            for (index, near) in ends.iter().enumerate() {
                let others = ends[index..].iter().filter(|far| far.node != near.node);
                let wire =
                    |far: &End<'a>| Wire { ends: [near.clone(), far.clone()], guessed: false };
                wires.extend(others.map(wire));
            }
        }
        // The records of routers that are cut off stay in a database for up to an hour.
        let nodes = match observer {
            Some(observer) => reachable(observer, &wires),
            None => wires.iter().flat_map(Wire::nodes).collect(),
        };
        wires.retain(|wire| nodes.contains(&wire.ends[0].node));
        drained.retain(|node| nodes.contains(node));
        unsure.retain(|node| nodes.contains(node));
        Self { scope, area, nodes, wires, drained, unsure }
    }

    /// The hostnames that are fit to be names, and that only one router has.
    pub fn hostnames(&self) -> BTreeMap<NodeId, &'a str> {
        let mut holders: BTreeMap<&str, Vec<NodeId>> = BTreeMap::new();
        for (&id, node) in self.area.nodes.iter().filter(|(id, _)| self.nodes.contains(id)) {
            let name = node.hostname.as_deref().unwrap_or_default().trim();
            if !name.is_empty() && !name.contains(char::is_control) {
                holders.entry(name).or_default().push(id);
            }
        }
        let only_holder = |(name, ids): (&'a str, Vec<NodeId>)| match ids[..] {
            [id] => Some((id, name)),
            _ => None,
        };
        holders.into_iter().filter_map(only_holder).collect()
    }
}
