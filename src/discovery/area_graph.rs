//! The links of one area that both ends list, between the routers that one router can reach.

use std::collections::{BTreeMap, BTreeSet};

use super::interface_match::{self, Announced, End};
use crate::link_state::{Area, Identity, LinkState, Node, NodeId, Peer, Port};
use crate::network::{Level, Protocol, Scope};

/// Identities by the routers' names in the configuration.
pub type Identities = BTreeMap<String, Identity>;
/// Each router's name in a topology.
pub type Names = BTreeMap<NodeId, String>;

/// A link. A LAN is one of these for each pair of its routers.
#[derive(Clone, Debug)]
pub struct Adjacency<'a> {
    pub scope: Scope,
    pub ends: [End<'a>; 2],
    /// It is one of several parallel links, and nothing shows which ends belong together.
    pub guessed: bool,
}

impl<'a> Adjacency<'a> {
    pub fn nodes(&self) -> [NodeId; 2] {
        [self.ends[0].node, self.ends[1].node]
    }

    /// The end on this router, then the other.
    pub fn from(&self, node: NodeId) -> [&End<'a>; 2] {
        let [first, second] = &self.ends;
        if first.node == node { [first, second] } else { [second, first] }
    }
}

pub struct AreaGraph<'a> {
    pub scope: Scope,
    pub area: &'a Area,
    pub nodes: BTreeSet<NodeId>,
    pub adjacencies: Vec<Adjacency<'a>>,
    pub drained: BTreeSet<NodeId>,
    /// The routers whose links are matched to the right interfaces only if those were read just now.
    pub unsure: BTreeSet<NodeId>,
}

/// Pairs the ends of the point-to-point links between two routers.
fn pair<'a>(
    scope: Scope,
    area: &Area,
    mut near: Vec<End<'a>>,
    mut far: Vec<End<'a>>,
) -> Vec<Adjacency<'a>> {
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
    let (mut adjacencies, mut left) = (Vec::new(), Vec::new());
    for end in near {
        match far.iter().position(|other| belong_together(&end, other)) {
            Some(at) => {
                adjacencies.push(Adjacency { scope, ends: [end, far.remove(at)], guessed: false })
            }
            None => left.push(end),
        }
    }
    let guessed = left.len().max(far.len()) > 1;
    adjacencies.extend(left.into_iter().zip(far).map(|ends| Adjacency {
        scope,
        ends: ends.into(),
        guessed,
    }));
    adjacencies
}

fn reachable(start: NodeId, adjacencies: &[Adjacency<'_>]) -> BTreeSet<NodeId> {
    let mut neighbours: BTreeMap<NodeId, Vec<NodeId>> = BTreeMap::new();
    for [a, b] in adjacencies.iter().map(Adjacency::nodes) {
        neighbours.entry(a).or_default().push(b);
        neighbours.entry(b).or_default().push(a);
    }
    let (mut seen, mut queue) = (BTreeSet::from([start]), vec![start]);
    while let Some(node) = queue.pop() {
        queue.extend(neighbours.get(&node).into_iter().flatten().filter(|&&it| seen.insert(it)));
    }
    seen
}

impl<'a> AreaGraph<'a> {
    /// One graph for each area or level in which the router that was read has a link.
    pub fn all(protocol: Protocol, identities: &'a Identities, state: &'a LinkState) -> Vec<Self> {
        let graph = |(&scope, area): (&Scope, &'a Area)| {
            Self::new(protocol, identities, Some(state.identity.id), scope, area)
        };
        state.areas.iter().map(graph).filter(|graph| !graph.adjacencies.is_empty()).collect()
    }

    /// The graphs of several routers' LSDBs, each once. An earlier router's view comes first.
    pub fn of_all(
        protocol: Protocol,
        identities: &'a Identities,
        states: impl Iterator<Item = &'a LinkState>,
    ) -> Vec<Self> {
        let mut graphs: Vec<Self> = Vec::new();
        for graph in states.flat_map(|state| Self::all(protocol, identities, state)) {
            if graphs.iter().all(|it| it.scope != graph.scope || it.nodes.is_disjoint(&graph.nodes))
            {
                graphs.push(graph);
            }
        }
        graphs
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
            let found = interface_match::ends_of(
                protocol,
                area,
                (id, node),
                ports.get(&id).map(Vec::as_slice),
            );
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

        let mut adjacencies: Vec<Adjacency<'a>> =
            between.into_values().flat_map(|[near, far]| pair(scope, area, near, far)).collect();
        for ends in on_lan.values() {
            for (index, near) in ends.iter().enumerate() {
                let others = ends[index..].iter().filter(|far| far.node != near.node);
                let adjacency = |far: &End<'a>| Adjacency {
                    scope,
                    ends: [near.clone(), far.clone()],
                    guessed: false,
                };
                adjacencies.extend(others.map(adjacency));
            }
        }
        // The records of routers that are cut off stay in a database for up to an hour.
        let nodes = match observer {
            Some(observer) => reachable(observer, &adjacencies),
            None => adjacencies.iter().flat_map(Adjacency::nodes).collect(),
        };
        adjacencies.retain(|adjacency| nodes.contains(&adjacency.ends[0].node));
        drained.retain(|node| nodes.contains(node));
        unsure.retain(|node| nodes.contains(node));
        Self { scope, area, nodes, adjacencies, drained, unsure }
    }

    /// Its connected parts.
    pub fn islands(&self) -> Vec<Self> {
        let (mut islands, mut left) = (Vec::new(), self.nodes.clone());
        while let Some(&first) = left.first() {
            let nodes = reachable(first, &self.adjacencies);
            left.retain(|node| !nodes.contains(node));
            let inside = self.adjacencies.iter().filter(|it| nodes.contains(&it.ends[0].node));
            let (drained, unsure) = (&self.drained & &nodes, &self.unsure & &nodes);
            islands.push(Self {
                adjacencies: inside.cloned().collect(),
                drained,
                unsure,
                nodes,
                ..*self
            });
        }
        islands
    }

    /// Its routers, with what each floods.
    pub fn members(&self) -> impl Iterator<Item = (NodeId, &'a Node)> {
        let area = self.area;
        area.nodes.iter().filter(|(id, _)| self.nodes.contains(id)).map(|(&id, node)| (id, node))
    }

    /// The ends of a virtual link that both ends list.
    pub fn virtual_link(&self) -> Option<[NodeId; 2]> {
        let lists = |near: &NodeId, far| {
            self.area.nodes.get(near).is_some_and(|it| it.virtual_links.contains(&far))
        };
        self.members().find_map(|(id, node)| {
            Some([id, *node.virtual_links.iter().find(|far| lists(far, id))?])
        })
    }

    /// Whether it is a level 2 that carries nothing, since its routers all reach each other in level 1.
    pub fn is_shadowed(&self, graphs: &[Self]) -> bool {
        self.scope == Scope::Level(Level::Two)
            && graphs
                .iter()
                .any(|it| it.scope == Scope::Level(Level::One) && self.nodes.is_subset(&it.nodes))
    }

    /// The hostnames that are fit to be names, and that only one router has.
    pub fn hostnames(graphs: &[Self]) -> BTreeMap<NodeId, &'a str> {
        let mut holders: BTreeMap<&str, BTreeSet<NodeId>> = BTreeMap::new();
        for (id, node) in graphs.iter().flat_map(Self::members) {
            let name = node.hostname.as_deref().unwrap_or_default().trim();
            if !name.is_empty() && !name.contains(char::is_control) {
                holders.entry(name).or_default().insert(id);
            }
        }
        let only_holder = |(name, ids): (&'a str, BTreeSet<NodeId>)| {
            ids.first().filter(|_| ids.len() == 1).map(|&id| (id, name))
        };
        holders.into_iter().filter_map(only_holder).collect()
    }
}
