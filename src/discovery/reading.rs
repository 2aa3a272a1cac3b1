//! Places a chart on a given topology, which may be written by hand.

use std::collections::{BTreeMap, BTreeSet};

use super::atlas::Identities;
use super::chart::{Chart, Wire};
use super::ends::End;
use crate::link_state::{LinkState, NodeId};
use crate::network::{ArcId, Cost, LinkId, RouterId, Topology};

/// Something that could not be matched between the database and the topology.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unplaced {
    #[error("the network has a link from {from} to {to}, and the topology does not")]
    UnknownLink { from: String, to: String },
    #[error("link {link} leaves {router} by {found}, and the topology says {written}")]
    OtherInterface { link: String, router: String, written: String, found: String },
    #[error("nothing shows which router in the link-state database is {router}")]
    Router { router: String },
    #[error("link {link} cannot be told from those parallel to it; name their interfaces")]
    Parallel { link: String },
}

impl Unplaced {
    /// Whether the topology is wrong. Otherwise it may well be right, and that cannot be seen.
    pub const fn is_unknown_link(&self) -> bool {
        matches!(self, Self::UnknownLink { .. } | Self::OtherInterface { .. })
    }
}

/// The state of a topology, as one router sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reading {
    costs: Vec<Option<Cost>>,
    /// The links that one end or both do not list, or that the router cannot reach.
    pub down: Vec<LinkId>,
    pub drained: Vec<RouterId>,
    pub unplaced: Vec<Unplaced>,
    /// The routers whose interfaces may have changed since they were read.
    pub(super) doubts: BTreeSet<RouterId>,
}

impl Reading {
    /// `None` where the router has no link at all.
    pub(super) fn new(
        topology: &Topology,
        identities: &Identities,
        state: &LinkState,
    ) -> Option<Self> {
        let charts = Chart::all(topology.protocol(), identities, state);
        let readings =
            charts.iter().map(|chart| Placing::new(topology, identities, chart).finish());
        // A tie goes to the last, which is level 2.
        readings.max_by_key(|reading| reading.costs.iter().flatten().count())
    }

    /// The cost of a link direction, unless the link is down or was not placed.
    ///
    /// For an OSPF stub router it is the configured cost, and not the maximum that it floods.
    pub fn cost(&self, arc: ArcId) -> Option<Cost> {
        self.costs.get(arc.index()).copied().flatten()
    }
}

struct Placing<'a> {
    topology: &'a Topology,
    identities: &'a Identities,
    chart: &'a Chart<'a>,
    /// Each router's wires.
    wires: BTreeMap<NodeId, Vec<&'a Wire<'a>>>,
    nodes: BTreeMap<RouterId, NodeId>,
    routers: BTreeMap<NodeId, RouterId>,
    reading: Reading,
}

impl<'a> Placing<'a> {
    fn new(topology: &'a Topology, identities: &'a Identities, chart: &'a Chart<'a>) -> Self {
        let mut wires: BTreeMap<NodeId, Vec<&Wire<'_>>> = BTreeMap::new();
        for wire in &chart.wires {
            wire.nodes().into_iter().for_each(|node| wires.entry(node).or_default().push(wire));
        }
        let reading = Reading {
            costs: vec![None; topology.arcs().len()],
            down: Vec::new(),
            drained: Vec::new(),
            unplaced: Vec::new(),
            doubts: BTreeSet::new(),
        };
        let (nodes, routers) = Default::default();
        let mut placing = Self { topology, identities, chart, wires, nodes, routers, reading };
        placing.identify_by_name();
        while placing.identify_by_neighbour() {}
        placing
    }

    fn identify(&mut self, router: RouterId, node: NodeId) {
        if !self.nodes.contains_key(&router) && !self.routers.contains_key(&node) {
            self.nodes.insert(router, node);
            self.routers.insert(node, router);
        }
    }

    fn identify_by_name(&mut self) {
        let read = self.identities.iter().map(|(name, identity)| (identity.id, name.clone()));
        let ids = self.chart.nodes.iter().map(|&node| (node, node.to_string()));
        let hostnames = self.chart.hostnames().into_iter().map(|(node, name)| (node, name.into()));
        for (node, name) in Vec::from_iter(read.chain(ids).chain(hostnames)) {
            if let Some(router) = self.topology.find_router(&name) {
                self.identify(router, node);
            }
        }
    }

    /// The near and far ends of the wires that may leave by an arc's interface.
    fn leaving_like(&self, arc: ArcId) -> Option<Vec<[&'a End<'a>; 2]>> {
        let node = *self.nodes.get(&self.topology.tail(arc))?;
        let ends = self.wires.get(&node).into_iter().flatten().map(|wire| wire.from(node));
        Some(ends.filter(|[near, _]| !self.conflicts(arc, near)).collect())
    }

    /// Where an interface has one unknown neighbour in both pictures, they are the same router.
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

    /// A link's directions, each with its end of a wire between the same routers.
    fn align(&self, link: LinkId, wire: &'a Wire<'a>) -> [(ArcId, &'a End<'a>); 2] {
        let [forward, backward] = link.arcs();
        let tail = self.nodes.get(&self.topology.tail(forward));
        let [near, far] = wire.from(tail.copied().unwrap_or(wire.ends[0].node));
        [(forward, near), (backward, far)]
    }

    fn is_match(&self, evidence: Evidence, link: LinkId, wire: &'a Wire<'a>) -> bool {
        let sides = self.align(link, wire);
        let possible = !sides.iter().any(|&(arc, end)| self.conflicts(arc, end));
        let named = sides.map(|(arc, end)| self.agrees(arc, end));
        let costed = sides.map(|(arc, end)| self.topology.cost(arc) == Some(end.cost));
        match evidence {
            Evidence::Name => possible && named.contains(&true),
            Evidence::FirstName => wire.guessed && named[0],
            Evidence::Costs => possible && costed == [true; 2],
            Evidence::None => possible,
        }
    }

    /// Matches the links and the wires between one pair of routers.
    fn place_parallel(&mut self, mut links: Vec<LinkId>, all: &[&'a Wire<'a>]) {
        let mut wires = all.to_vec();
        links.sort_by_key(|&link| self.topology.link(link).down);
        for evidence in [Evidence::Name, Evidence::FirstName, Evidence::Costs, Evidence::None] {
            if evidence == Evidence::None && links.len().max(wires.len()) > 1 {
                self.set_aside_lookalikes(&mut links, &mut wires);
            }
            for link in std::mem::take(&mut links) {
                match wires.iter().position(|wire| self.is_match(evidence, link, wire)) {
                    Some(at) => self.record(link, wires.remove(at), all),
                    None => links.push(link),
                }
            }
        }
        if !all.is_empty() && links.len() + wires.len() > 0 {
            let nodes = all[0].nodes();
            self.reading.doubts.extend(nodes.iter().filter_map(|node| self.routers.get(node)));
        }
        for link in links {
            match wires.pop_if(|_| !self.topology.link(link).down) {
                Some(wire) => self.report_other_interface(link, wire),
                None => self.reading.down.push(link),
            }
        }
        wires.into_iter().for_each(|wire| self.report_unknown(wire));
    }

    /// Takes out the links that could be a wire which another link could be too.
    fn set_aside_lookalikes(&mut self, links: &mut Vec<LinkId>, wires: &mut Vec<&'a Wire<'a>>) {
        let could_be = |link, wire| self.is_match(Evidence::None, link, wire);
        let rivals = |wire| links.iter().filter(|&&link| could_be(link, wire)).count();
        let (contested, clear): (Vec<_>, Vec<_>) =
            wires.iter().partition(|wire| rivals(**wire) > 1);
        let (unsure, others): (Vec<_>, Vec<_>) =
            links.iter().partition(|&&link| contested.iter().any(|&wire| could_be(link, wire)));
        (*links, *wires) = (others, clear);
        wires.extend(contested.into_iter().skip(unsure.len()));
        let name = |link| Unplaced::Parallel { link: self.topology.link_name(link).to_owned() };
        self.reading.unplaced.extend(unsure.into_iter().map(name));
    }

    fn record(&mut self, link: LinkId, wire: &'a Wire<'a>, parallel: &[&'a Wire<'a>]) {
        for (arc, end) in self.align(link, wire) {
            // The topology knows better than a guess which ends belong together.
            let mut ends = parallel.iter().map(|wire| wire.from(end.node)[0]);
            let end = ends.find(|end| self.agrees(arc, end)).unwrap_or(end);
            self.reading.costs[arc.index()] = Some(end.cost);
        }
    }

    fn report_other_interface(&mut self, link: LinkId, wire: &'a Wire<'a>) {
        for (arc, end) in self.align(link, wire) {
            if let Some((written, found)) = self.names(arc, end).filter(|(a, b)| a != b) {
                self.reading.unplaced.push(Unplaced::OtherInterface {
                    link: self.topology.link_name(link).to_owned(),
                    router: self.topology.router_name(self.topology.tail(arc)).to_owned(),
                    written: written.to_owned(),
                    found: found.to_owned(),
                });
            }
        }
    }

    fn report_unknown(&mut self, wire: &Wire<'_>) {
        let [from, to] = wire.ends.each_ref().map(|end| {
            let name = |&router| self.topology.router_name(router).to_owned();
            let router = self.routers.get(&end.node).map_or_else(|| end.node.to_string(), name);
            end.interface().map_or_else(|| router.clone(), |it| format!("{router} ({it})"))
        });
        self.reading.unplaced.push(Unplaced::UnknownLink { from, to });
    }

    /// Deals with the links and wires that have a router which is in only one of the pictures.
    fn place_strangers(&mut self, links: Vec<LinkId>, wires: Vec<&'a Wire<'a>>) {
        let (mut nameless, mut awaited) = (BTreeSet::new(), BTreeSet::new());
        for link in links {
            let leads_nowhere = |arc| {
                self.leaving_like(arc).is_some_and(|ends| {
                    ends.iter().all(|[_, far]| self.routers.contains_key(&far.node))
                })
            };
            if wires.is_empty() || link.arcs().into_iter().any(leads_nowhere) {
                self.reading.down.push(link);
                continue;
            }
            for router in link.arcs().map(|arc| self.topology.tail(arc)) {
                match self.nodes.get(&router) {
                    Some(&node) => drop(awaited.insert(node)),
                    None => drop(nameless.insert(router)),
                }
            }
        }
        let name = |router| Unplaced::Router { router: self.topology.router_name(router).into() };
        self.reading.unplaced.extend(nameless.into_iter().map(name));
        if !wires.is_empty() {
            // A stranger may be a router of ours under a new id.
            let vanished = self.nodes.iter().filter(|(_, node)| !self.chart.nodes.contains(node));
            self.reading.doubts.extend(vanished.map(|(&router, _)| router));
        }
        for wire in wires {
            let unexpected = |it: &NodeId| self.routers.contains_key(it) && !awaited.contains(it);
            if wire.nodes().iter().any(unexpected) {
                self.report_unknown(wire);
            }
        }
    }

    fn finish(mut self) -> Reading {
        // `None` where a router has no counterpart.
        type Ends = Option<[NodeId; 2]>;
        let mut groups: BTreeMap<Ends, (Vec<LinkId>, Vec<&Wire<'_>>)> = BTreeMap::new();
        let pair = |a: NodeId, b: NodeId| [a.min(b), a.max(b)];
        for link in self.topology.links() {
            let [a, b] = link.arcs().map(|arc| self.nodes.get(&self.topology.tail(arc)));
            groups.entry(a.zip(b).map(|(&a, &b)| pair(a, b))).or_default().0.push(link);
        }
        for wire in &self.chart.wires {
            let [a, b] = wire.nodes();
            let known = self.routers.contains_key(&a) && self.routers.contains_key(&b);
            groups.entry(known.then(|| pair(a, b))).or_default().1.push(wire);
        }
        for (routers, (links, wires)) in groups {
            match routers {
                Some(_) => self.place_parallel(links, &wires),
                None => self.place_strangers(links, wires),
            }
        }
        let ours = |nodes: &BTreeSet<NodeId>| -> BTreeSet<RouterId> {
            nodes.iter().filter_map(|node| self.routers.get(node).copied()).collect()
        };
        self.reading.drained = Vec::from_iter(ours(&self.chart.drained));
        self.reading.doubts.extend(ours(&self.chart.unsure));
        self.reading.down.sort();
        self.reading
    }
}

/// What shows that a link is a wire, strongest first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    /// An interface has the same name.
    Name,
    /// The first interface has, and the wire's other end is only a guess.
    FirstName,
    /// Both costs are the same.
    Costs,
    /// Nothing speaks against it.
    None,
}
