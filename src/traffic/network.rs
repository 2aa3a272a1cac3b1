//! A topology with a length for each arc, laid out for the inner loops.

use std::ops::Range;
use std::sync::Arc;

use crate::network::{ArcId, Cost, RouterId, Topology, Weights};
use crate::spf::Routing;

/// The length of an arc, or of a path.
pub type Length = u64;

/// The length of an arc that has failed, and the distance of a router with no path. Sums of it do not overflow.
pub const ABSENT: Length = 1 << 60;

/// An arc, at its position among the arcs in the order of their tails.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub head: u32,
    /// The position of the arc's reverse.
    pub back: u32,
}

/// What no cost changes.
struct Layout {
    edges: Vec<Edge>,
    /// Where each router's edges begin.
    first: Vec<u32>,
    arcs: Vec<ArcId>,
    edge_of: Vec<u32>,
    /// By edge.
    wires: Vec<ArcId>,
    transit: Vec<bool>,
}

#[derive(Clone)]
pub struct Network<'a> {
    pub topology: &'a Topology,
    layout: Arc<Layout>,
    /// By edge.
    pub(super) lengths: Vec<Length>,
    /// No arc that is present has a length outside these two.
    pub(super) shortest: Length,
    pub(super) longest: Length,
}

impl<'a> Network<'a> {
    /// Where the topology has areas or levels, each length must be a cost or [`ABSENT`].
    pub fn new(topology: &'a Topology, length: impl Fn(ArcId) -> Length) -> Self {
        let (mut arcs, mut first): (Vec<ArcId>, _) =
            (Vec::with_capacity(topology.arcs().len()), vec![0]);
        for router in topology.routers() {
            arcs.extend(topology.outgoing(router));
            first.push(arcs.len() as u32);
        }
        let mut edge_of = vec![0; arcs.len()];
        (0..).zip(&arcs).for_each(|(edge, arc): (u32, &ArcId)| edge_of[arc.index()] = edge);
        let edge = |&arc: &ArcId| Edge {
            head: topology.head(arc).index() as u32,
            back: edge_of[arc.reverse().index()],
        };
        let edges = arcs.iter().map(edge).collect();
        let transit = topology.routers().map(|router| topology.carries_transit(router)).collect();
        let wire = |&arc: &ArcId| topology.twin_arc(arc).map_or(arc, |twin| twin.min(arc));
        let wires = arcs.iter().map(wire).collect();
        let lengths: Vec<Length> = arcs.iter().map(|&arc| length(arc)).collect();
        Self {
            topology,
            layout: Arc::new(Layout { edges, first, arcs, edge_of, wires, transit }),
            shortest: lengths.iter().copied().min().unwrap_or(ABSENT),
            longest: lengths.iter().map(|length| length % ABSENT).max().unwrap_or(0),
            lengths,
        }
    }

    /// The arcs that a routing sees, at what they cost there.
    pub fn of(routing: &Routing<'a>) -> Self {
        Self::new(routing.topology(), |arc| routing.length(arc).map_or(ABSENT, Length::from))
    }

    /// The links that are up, under these weights.
    pub fn live(topology: &'a Topology, weights: &Weights) -> Self {
        Self::of(&Routing::live(topology, weights))
    }

    pub fn length(&self, arc: ArcId) -> Length {
        self.lengths[self.edge(arc)]
    }

    pub fn set_length(&mut self, arc: ArcId, length: Length) {
        let edge = self.edge(arc);
        self.lengths[edge] = length;
        (self.shortest, self.longest) =
            (self.shortest.min(length), self.longest.max(length % ABSENT));
    }

    /// The arc that an arc's load is counted on: itself, or the first of a link in both IS-IS levels.
    pub fn wire(&self, arc: ArcId) -> ArcId {
        self.wire_at(self.edge(arc))
    }

    pub(super) fn wire_at(&self, edge: usize) -> ArcId {
        self.layout.wires[edge]
    }

    /// The same network for `spf`, which knows how routers choose between areas and levels.
    pub fn routing(&self) -> Routing<'a> {
        let cost = |arc| Cost::try_from(self.length(arc)).unwrap_or(1);
        let weights = Weights::from_fn(self.topology, cost);
        Routing::over(self.topology, &weights, |arc| self.length(arc) != ABSENT)
    }

    pub(super) fn routers(&self) -> usize {
        self.layout.transit.len()
    }

    pub(super) fn edge(&self, arc: ArcId) -> usize {
        self.layout.edge_of[arc.index()] as usize
    }

    pub(super) fn arc(&self, edge: usize) -> ArcId {
        self.layout.arcs[edge]
    }

    pub(super) fn head(&self, edge: usize) -> usize {
        self.layout.edges[edge].head as usize
    }

    pub(super) fn tail(&self, edge: usize) -> usize {
        self.head(self.layout.edges[edge].back as usize)
    }

    /// The positions of the edges that leave a router.
    pub(super) fn span(&self, router: usize) -> Range<usize> {
        self.layout.first[router] as usize..self.layout.first[router + 1] as usize
    }

    /// Each edge into a router, after its tail.
    pub(super) fn incoming(&self, router: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let edges = self.layout.edges[self.span(router)].iter();
        edges.map(|edge| (edge.head as usize, edge.back as usize))
    }

    pub(super) fn is_passable(&self, router: usize, target: RouterId) -> bool {
        self.layout.transit[router] || router == target.index()
    }
}
