//! Places the graphs of LSDBs on a given topology, which may be written by hand.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::area_graph::{Adjacency, AreaGraph, Identities};
use super::interface_match::End;
use super::{Mismatch, addresses};
use crate::link_state::{LinkState, NodeId, Peer};
use crate::network::{ArcId, Cost, LinkId, RouterId, Scope, Topology};

/// The state of a topology, as the LSDBs of its areas show it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reading {
    /// Each link direction's cost, and what it advertises.
    costs: Vec<Option<[Cost; 2]>>,
    addresses: BTreeMap<RouterId, IpAddr>,
    /// The links that one end or both do not list, or that the router cannot reach.
    pub down: Vec<LinkId>,
    /// The links of the areas whose LSDBs were not read. Nothing is known of them.
    pub unread: Vec<LinkId>,
    pub drained: Vec<RouterId>,
    /// The routers whose LSDBs it rests on.
    pub sources: Vec<RouterId>,
    /// The area or level on which a topology that names none was placed.
    pub scope: Option<Scope>,
    pub unplaced: Vec<Mismatch>,
    /// The routers whose interfaces may have changed since they were read.
    pub(super) doubts: BTreeSet<RouterId>,
}

impl Reading {
    /// From the LSDBs of some routers. `None` where they have no link at all.
    ///
    /// A topology that names no area or level is placed on the one that fits best, among the `chosen` if given.
    pub(super) fn of(
        topology: &Topology,
        identities: &Identities,
        states: &[(RouterId, LinkState)],
        chosen: Option<&BTreeSet<Scope>>,
    ) -> Option<Self> {
        let graphs =
            AreaGraph::of_all(topology.protocol(), identities, states.iter().map(|it| &it.1));
        let sources: Vec<RouterId> = states.iter().map(|state| state.0).collect();
        let place =
            |scope| Placing::new(topology, identities, &graphs, scope, sources.clone()).finish();
        if topology.arcs().next().and_then(|arc| topology.scope(arc)).is_some() {
            return graphs.first().map(|_| place(None));
        }
        let scopes = graphs
            .iter()
            .map(|it| it.scope)
            .filter(|it| chosen.is_none_or(|chosen| chosen.contains(it)));
        // A tie goes to the first, since level 1 beats level 2.
        let readings = scopes.rev().map(|scope| place(Some(scope)));
        readings.max_by_key(|reading| reading.costs.iter().flatten().count())
    }

    /// The address by which a router is reached, as discovery would write it.
    pub fn address(&self, router: RouterId) -> Option<IpAddr> {
        self.addresses.get(&router).copied()
    }

    /// The cost of a link direction, unless the link is down or was not placed.
    ///
    /// For an OSPF stub router it is the configured cost, and not the maximum that it floods.
    pub fn cost(&self, arc: ArcId) -> Option<Cost> {
        Some((*self.costs.get(arc.index())?)?[0])
    }

    /// The same as it has flooded, which is all that other routers go by.
    pub fn advertised(&self, arc: ArcId) -> Option<Cost> {
        Some((*self.costs.get(arc.index())?)?[1])
    }
}

struct Placing<'a> {
    topology: &'a Topology,
    identities: &'a Identities,
    graphs: &'a [AreaGraph<'a>],
    /// The areas or levels that the topology describes.
    scopes: BTreeSet<Scope>,
    /// Each router's adjacencies.
    adjacencies: BTreeMap<NodeId, Vec<&'a Adjacency<'a>>>,
    nodes: BTreeMap<RouterId, NodeId>,
    routers: BTreeMap<NodeId, RouterId>,
    reading: Reading,
}

impl<'a> Placing<'a> {
    fn new(
        topology: &'a Topology,
        identities: &'a Identities,
        graphs: &'a [AreaGraph<'a>],
        scope: Option<Scope>,
        sources: Vec<RouterId>,
    ) -> Self {
        let scopes: BTreeSet<Scope> =
            topology.arcs().filter_map(|arc| topology.scope(arc)).chain(scope).collect();
        let mut adjacencies: BTreeMap<NodeId, Vec<&Adjacency<'_>>> = BTreeMap::new();
        for adjacency in
            graphs.iter().filter(|it| scopes.contains(&it.scope)).flat_map(|it| &it.adjacencies)
        {
            adjacency
                .nodes()
                .into_iter()
                .for_each(|node| adjacencies.entry(node).or_default().push(adjacency));
        }
        let reading = Reading {
            costs: vec![None; topology.arcs().len()],
            addresses: BTreeMap::new(),
            down: Vec::new(),
            unread: Vec::new(),
            drained: Vec::new(),
            sources,
            scope,
            unplaced: Vec::new(),
            doubts: BTreeSet::new(),
        };
        let (nodes, routers) = Default::default();
        let mut placing =
            Self { topology, identities, graphs, scopes, adjacencies, nodes, routers, reading };
        placing.identify_by_name();
        while placing.identify_by_neighbour() {}
        placing
    }

    fn scope_of(&self, link: LinkId) -> Scope {
        self.reading.scope.unwrap_or_else(|| self.topology.link_scope(link))
    }

    fn name(&self, node: NodeId) -> String {
        let name = |&router| self.topology.router_name(router).to_owned();
        self.routers.get(&node).map_or_else(|| node.to_string(), name)
    }

    fn identify(&mut self, router: RouterId, node: NodeId) {
        if !self.nodes.contains_key(&router) && !self.routers.contains_key(&node) {
            self.nodes.insert(router, node);
            self.routers.insert(node, router);
        }
    }

    fn identify_by_name(&mut self) {
        let read = self.identities.iter().map(|(name, identity)| (identity.id, name.clone()));
        let ids = self.graphs.iter().flat_map(|it| &it.nodes).map(|&node| (node, node.to_string()));
        let hostnames =
            AreaGraph::hostnames(self.graphs).into_iter().map(|(node, name)| (node, name.into()));
        for (node, name) in Vec::from_iter(read.chain(ids).chain(hostnames)) {
            if let Some(router) = self.topology.find_router(&name) {
                self.identify(router, node);
            }
        }
    }

    /// The near and far ends of the adjacencies that may leave by an arc's interface.
    fn leaving_like(&self, arc: ArcId) -> Option<Vec<[&'a End<'a>; 2]>> {
        let node = *self.nodes.get(&self.topology.tail(arc))?;
        let ends = self
            .adjacencies
            .get(&node)
            .into_iter()
            .flatten()
            .filter(|it| it.scope == self.scope_of(arc.link()))
            .map(|adjacency| adjacency.from(node));
        Some(ends.filter(|[near, _]| !self.conflicts(arc, near)).collect())
    }

    /// Where an interface has one unmatched neighbour in both the topology and the LSDB, they are one router.
    fn identify_by_neighbour(&mut self) -> bool {
        let (topology, known) = (self.topology, self.nodes.len());
        for arcs in topology.interfaces() {
            let mut unknown =
                arcs.iter().filter(|&&it| !self.nodes.contains_key(&topology.head(it)));
            if let (Some(&arc), None) = (unknown.next(), unknown.next())
                && topology.interface_name(arc).is_some()
                && let Some(mut ends) = self.leaving_like(arc)
            {
                ends.retain(|[_, far]| !self.routers.contains_key(&far.node));
                if let [[near, far]] = ends[..]
                    && near.port.is_some()
                {
                    self.identify(topology.head(arc), far.node);
                }
            }
        }
        self.nodes.len() > known
    }

    fn names(&self, arc: ArcId, end: &End<'a>) -> Option<(&'a str, &'a str)> {
        self.topology.interface_name(arc).zip(end.interface())
    }

    fn conflicts(&self, arc: ArcId, end: &End<'a>) -> bool {
        self.names(arc, end).is_some_and(|(written, found)| written != found)
    }

    fn agrees(&self, arc: ArcId, end: &End<'a>) -> bool {
        self.names(arc, end).is_some_and(|(written, found)| written == found)
    }

    /// A link's directions, each with its end of an adjacency between the same routers.
    fn align(&self, link: LinkId, adjacency: &'a Adjacency<'a>) -> [(ArcId, &'a End<'a>); 2] {
        let [forward, backward] = link.arcs();
        let tail = self.nodes.get(&self.topology.tail(forward));
        let [near, far] = adjacency.from(tail.copied().unwrap_or(adjacency.ends[0].node));
        [(forward, near), (backward, far)]
    }

    fn is_match(&self, evidence: Evidence, link: LinkId, adjacency: &'a Adjacency<'a>) -> bool {
        let sides = self.align(link, adjacency);
        let possible = !sides.iter().any(|&(arc, end)| self.conflicts(arc, end));
        let named = sides.map(|(arc, end)| self.agrees(arc, end));
        let costed = sides.map(|(arc, end)| self.topology.cost(arc) == Some(end.cost));
        match evidence {
            Evidence::Name => possible && named.contains(&true),
            Evidence::FirstName => adjacency.guessed && named[0],
            Evidence::Costs => possible && costed == [true; 2],
            Evidence::None => possible,
        }
    }

    /// Matches the links and the adjacencies between one pair of routers.
    fn place_parallel(&mut self, mut links: Vec<LinkId>, all: &[&'a Adjacency<'a>]) {
        let mut adjacencies = all.to_vec();
        links.sort_by_key(|&link| self.topology.link(link).down);
        for evidence in [Evidence::Name, Evidence::FirstName, Evidence::Costs, Evidence::None] {
            if evidence == Evidence::None && links.len().max(adjacencies.len()) > 1 {
                self.set_aside_lookalikes(&mut links, &mut adjacencies);
            }
            for link in std::mem::take(&mut links) {
                match adjacencies
                    .iter()
                    .position(|adjacency| self.is_match(evidence, link, adjacency))
                {
                    Some(at) => self.record(link, adjacencies.remove(at), all),
                    None => links.push(link),
                }
            }
        }
        if !all.is_empty() && links.len() + adjacencies.len() > 0 {
            let nodes = all[0].nodes();
            self.reading.doubts.extend(nodes.iter().filter_map(|node| self.routers.get(node)));
        }
        for link in links {
            match adjacencies.pop_if(|_| !self.topology.link(link).down) {
                Some(adjacency) => self.report_other_interface(link, adjacency),
                None => self.report_missing(link),
            }
        }
        adjacencies.into_iter().for_each(|adjacency| self.report_unknown(adjacency));
    }

    /// Takes out the links that could be an adjacency which another link could be too.
    fn set_aside_lookalikes(
        &mut self,
        links: &mut Vec<LinkId>,
        adjacencies: &mut Vec<&'a Adjacency<'a>>,
    ) {
        let could_be = |link, adjacency| self.is_match(Evidence::None, link, adjacency);
        let rivals = |adjacency| links.iter().filter(|&&link| could_be(link, adjacency)).count();
        let (contested, clear): (Vec<_>, Vec<_>) =
            adjacencies.iter().partition(|adjacency| rivals(**adjacency) > 1);
        let (unsure, others): (Vec<_>, Vec<_>) = links
            .iter()
            .partition(|&&link| contested.iter().any(|&adjacency| could_be(link, adjacency)));
        (*links, *adjacencies) = (others, clear);
        adjacencies.extend(contested.into_iter().skip(unsure.len()));
        let name = |link| Mismatch::Parallel { link: self.topology.link_name(link).to_owned() };
        self.reading.unplaced.extend(unsure.into_iter().map(name));
    }

    fn record(
        &mut self,
        link: LinkId,
        adjacency: &'a Adjacency<'a>,
        parallel: &[&'a Adjacency<'a>],
    ) {
        for (arc, end) in self.align(link, adjacency) {
            // Where the pairing of ends was only guessed, take the topology's.
            let mut ends = parallel.iter().map(|adjacency| adjacency.from(end.node)[0]);
            let end = ends.find(|end| self.agrees(arc, end)).unwrap_or(end);
            self.reading.costs[arc.index()] = Some([end.cost, end.advert.cost]);
        }
    }

    fn report_other_interface(&mut self, link: LinkId, adjacency: &'a Adjacency<'a>) {
        for (arc, end) in self.align(link, adjacency) {
            if let Some((written, found)) = self.names(arc, end).filter(|(a, b)| a != b) {
                self.reading.unplaced.push(Mismatch::OtherInterface {
                    link: self.topology.link_name(link).to_owned(),
                    router: self.topology.router_name(self.topology.tail(arc)).to_owned(),
                    written: written.to_owned(),
                    found: found.to_owned(),
                });
            }
        }
    }

    /// Deals with a link that no adjacency of its area or level matches.
    fn report_missing(&mut self, link: LinkId) {
        let (topology, written) = (self.topology, self.scope_of(link));
        let (name, mut found) = (topology.link_name(link).to_owned(), None);
        let ends = link.arcs().map(|arc| self.nodes.get(&topology.tail(arc)).copied());
        for (arc, [near, far]) in link.arcs().into_iter().zip([ends, [ends[1], ends[0]]]) {
            let (Some(near), Some(interface)) = (near, topology.interface_name(arc)) else {
                continue;
            };
            let router = topology.router_name(topology.tail(arc));
            let all = self.graphs.iter().flat_map(|graph| &graph.adjacencies);
            let mut leaving = all.filter(|it| {
                it.nodes().contains(&near) && it.from(near)[0].interface() == Some(interface)
            });
            let mut ports = self.identities.get(router).into_iter().flat_map(|it| &it.ports);
            let is_in_scope = ports.any(|port| port.name == interface && port.scope == written);
            found = found.or(leaving.find_map(|it| {
                let [own, other] = it.from(near);
                if Some(other.node) == far {
                    let (link, found) = (name.clone(), it.scope);
                    return (!is_in_scope).then_some(Mismatch::OtherScope { link, written, found });
                }
                // Another neighbour proves nothing on a LAN, or if it may be the same router under a new id.
                let is_certain = matches!(own.advert.peer, Peer::Router(_))
                    && self.routers.contains_key(&other.node)
                    && topology.interface_arcs(arc).len() == 1;
                is_certain.then(|| Mismatch::OtherNeighbour {
                    link: name.clone(),
                    router: router.to_owned(),
                    interface: interface.to_owned(),
                    written: topology.router_name(topology.head(arc)).to_owned(),
                    found: self.name(other.node),
                })
            }));
        }
        match found.filter(|_| !topology.link(link).down) {
            Some(contradiction) => {
                self.reading.doubts.extend(link.arcs().map(|arc| topology.tail(arc)));
                self.reading.unplaced.push(contradiction);
            }
            None => self.reading.down.push(link),
        }
    }

    /// Names the virtual links, and the areas that the topology lacks and that join two of its routers.
    fn report_other_areas(&mut self) {
        for graph in self.graphs {
            if let Some([from, to]) = graph.virtual_link().map(|ends| ends.map(|it| self.name(it)))
            {
                self.reading.unplaced.push(Mismatch::VirtualLink { from, to });
            }
            let ours = graph.nodes.iter().filter(|node| self.routers.contains_key(node));
            let routers: Vec<String> = ours.map(|&node| self.name(node)).collect();
            if !self.scopes.contains(&graph.scope)
                && routers.len() > 1
                && !graph.is_shadowed(self.graphs)
            {
                self.reading.unplaced.push(Mismatch::LeftOut { scope: graph.scope, routers });
            }
        }
    }

    /// The links of the regions that none of the sources is in.
    fn unread_links(&self) -> Vec<LinkId> {
        let Some(regions) = self.topology.regions() else { return Vec::new() };
        let members = self.reading.sources.iter().flat_map(|&source| regions.of(source));
        let read: BTreeSet<usize> = members.map(|member| regions.members[member].region).collect();
        let is_read = |link: &LinkId| {
            regions
                .tail(link.arcs()[0])
                .is_some_and(|it| read.contains(&regions.members[it].region))
        };
        self.topology.links().filter(|link| !is_read(link)).collect()
    }

    fn report_unknown(&mut self, adjacency: &Adjacency<'_>) {
        let [from, to] = adjacency.ends.each_ref().map(|end| {
            let router = self.name(end.node);
            end.interface().map_or_else(|| router.clone(), |it| format!("{router} ({it})"))
        });
        self.reading.unplaced.push(Mismatch::UnknownLink { from, to });
    }

    /// Deals with the links and adjacencies of strangers: routers that only the topology or only the LSDB has.
    fn place_strangers(&mut self, links: Vec<LinkId>, adjacencies: Vec<&'a Adjacency<'a>>) {
        let (mut nameless, mut awaited) = (BTreeSet::new(), BTreeSet::new());
        for link in links {
            let leads_nowhere = |arc| {
                self.leaving_like(arc).is_some_and(|ends| {
                    ends.iter().all(|[_, far]| self.routers.contains_key(&far.node))
                })
            };
            if adjacencies.is_empty() || link.arcs().into_iter().any(leads_nowhere) {
                self.report_missing(link);
                continue;
            }
            for router in link.arcs().map(|arc| self.topology.tail(arc)) {
                match self.nodes.get(&router) {
                    Some(&node) => drop(awaited.insert(node)),
                    None => drop(nameless.insert(router)),
                }
            }
        }
        let name = |router| Mismatch::Router { router: self.topology.router_name(router).into() };
        self.reading.unplaced.extend(nameless.into_iter().map(name));
        if !adjacencies.is_empty() {
            // A stranger may be a router of ours under a new id.
            let vanished = self
                .nodes
                .iter()
                .filter(|(_, node)| self.graphs.iter().all(|it| !it.nodes.contains(node)));
            self.reading.doubts.extend(vanished.map(|(&router, _)| router));
        }
        for adjacency in adjacencies {
            let unexpected = |it: &NodeId| self.routers.contains_key(it) && !awaited.contains(it);
            if adjacency.nodes().iter().any(unexpected) {
                self.report_unknown(adjacency);
            }
        }
    }

    fn finish(mut self) -> Reading {
        // `None` where a router has no counterpart.
        type Ends = Option<([NodeId; 2], Scope)>;
        let mut groups: BTreeMap<Ends, (Vec<LinkId>, Vec<&Adjacency<'_>>)> = BTreeMap::new();
        let pair = |a: NodeId, b: NodeId| [a.min(b), a.max(b)];
        let unread = self.unread_links();
        for link in self.topology.links().filter(|link| unread.binary_search(link).is_err()) {
            let [a, b] = link.arcs().map(|arc| self.nodes.get(&self.topology.tail(arc)));
            groups
                .entry(a.zip(b).map(|(&a, &b)| (pair(a, b), self.scope_of(link))))
                .or_default()
                .0
                .push(link);
        }
        let described =
            Vec::from_iter(self.graphs.iter().filter(|it| self.scopes.contains(&it.scope)));
        for adjacency in described.iter().flat_map(|graph| &graph.adjacencies) {
            let [a, b] = adjacency.nodes();
            let known = self.routers.contains_key(&a) && self.routers.contains_key(&b);
            groups
                .entry(known.then(|| (pair(a, b), adjacency.scope)))
                .or_default()
                .1
                .push(adjacency);
        }
        for (routers, (links, adjacencies)) in groups {
            match routers {
                Some(_) => self.place_parallel(links, &adjacencies),
                None => self.place_strangers(links, adjacencies),
            }
        }
        self.report_other_areas();
        let ours = |node: &NodeId| self.routers.get(node).copied();
        let drained = described.iter().flat_map(|graph| &graph.drained).filter_map(ours);
        self.reading.drained = Vec::from_iter(BTreeSet::from_iter(drained));
        self.reading
            .doubts
            .extend(described.iter().flat_map(|graph| &graph.unsure).filter_map(ours));
        let addresses = addresses::find(self.topology.protocol(), self.graphs, self.identities);
        self.reading.addresses =
            addresses.iter().filter_map(|(node, it)| Some((ours(node)?, it.0))).collect();
        self.reading.unread = unread;
        self.reading.down.sort();
        self.reading
    }
}

/// What shows that a link is an adjacency, strongest first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    /// An interface has the same name.
    Name,
    /// The first interface has the same name, and the adjacency's other end is only a guess.
    FirstName,
    /// Both costs are the same.
    Costs,
    /// Nothing speaks against it.
    None,
}
