//! Dijkstra's algorithm towards one destination.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::network::{ArcId, Cost, MAX_ROUTERS, RouterId, Topology, Weights};

/// The distance of a router with no path.
pub const UNREACHABLE: u64 = u64::MAX;

/// A heap entry is a distance and a router in one word, which halves the time spent in the heap.
const ROUTER_BITS: u32 = 16;
const _: () = assert!(MAX_ROUTERS < 1 << ROUTER_BITS);

/// A topology under one set of weights.
#[derive(Clone)]
pub struct Routing<'a> {
    topology: &'a Topology,
    /// What each arc costs the routers, or `None` where they do not see it.
    lengths: Vec<Option<Cost>>,
    /// The tail and length of the arcs into each router, side by side for the inner loop.
    incoming: Vec<(RouterId, Cost)>,
    first_incoming: Vec<usize>,
    transit: Vec<bool>,
}

impl<'a> Routing<'a> {
    /// Links that are down count, as they do for the weights.
    pub fn planned(topology: &'a Topology, weights: &Weights) -> Self {
        Self::over(topology, weights, |_| true)
    }

    /// Links that are down are left out, as they are on the routers.
    pub fn live(topology: &'a Topology, weights: &Weights) -> Self {
        Self::over(topology, weights, |arc| !topology.link(arc.link()).down)
    }

    pub fn over(
        topology: &'a Topology,
        weights: &Weights,
        present: impl Fn(ArcId) -> bool,
    ) -> Self {
        let lengths: Vec<Option<Cost>> = topology
            .arcs()
            .map(|arc| present(arc).then(|| topology.overriding_cost(arc).unwrap_or(weights[arc])))
            .collect();
        let mut incoming = Vec::with_capacity(lengths.len());
        let mut first_incoming = vec![0];
        for router in topology.routers() {
            let arcs = topology.outgoing(router).iter().map(|arc| arc.reverse());
            incoming
                .extend(arcs.filter_map(|arc| Some((topology.tail(arc), lengths[arc.index()]?))));
            first_incoming.push(incoming.len());
        }
        let transit = topology.routers().map(|router| topology.carries_transit(router)).collect();
        Self { topology, lengths, incoming, first_incoming, transit }
    }

    pub fn topology(&self) -> &'a Topology {
        self.topology
    }

    /// What an arc costs the routers, or `None` where they do not see it.
    pub fn length(&self, arc: ArcId) -> Option<Cost> {
        self.lengths[arc.index()]
    }

    /// Every router's shortest paths to one router.
    pub fn towards(&self, target: RouterId) -> Tree<'_> {
        self.towards_origins(&[(target, 0)])
    }

    /// Every router's shortest paths to a prefix, given its origins and what each adds.
    pub fn towards_origins(&self, origins: &[(RouterId, Cost)]) -> Tree<'_> {
        let mut distance = vec![UNREACHABLE; self.transit.len()];
        let mut offered = distance.clone();
        let mut order = Vec::with_capacity(distance.len());
        let mut heap = BinaryHeap::with_capacity(distance.len());
        let mut reach = |heap: &mut BinaryHeap<_>, router: RouterId, length: u64| {
            if length < distance[router.index()] {
                distance[router.index()] = length;
                heap.push(Reverse(length << ROUTER_BITS | router.index() as u64));
            }
        };
        let incoming = |router: usize| {
            &self.incoming[self.first_incoming[router]..self.first_incoming[router + 1]]
        };
        for &(origin, cost) in origins {
            reach(&mut heap, origin, cost.into());
            // A router that carries no transit still delivers what it announces itself.
            if !self.transit[origin.index()] {
                offered[origin.index()] = cost.into();
                for &(tail, length) in incoming(origin.index()) {
                    reach(&mut heap, tail, u64::from(cost) + u64::from(length));
                }
            }
        }
        let mut settled = vec![false; self.transit.len()];
        while let Some(Reverse(entry)) = heap.pop() {
            let (reached, router) =
                (entry >> ROUTER_BITS, (entry & ((1 << ROUTER_BITS) - 1)) as usize);
            if std::mem::replace(&mut settled[router], true) {
                continue;
            }
            order.push(RouterId::new(router));
            if self.transit[router] {
                offered[router] = reached;
                for &(tail, length) in incoming(router) {
                    reach(&mut heap, tail, reached + u64::from(length));
                }
            }
        }
        Tree { routing: self, distance, offered, order }
    }
}

/// The shortest paths of all routers to one destination.
pub struct Tree<'a> {
    routing: &'a Routing<'a>,
    distance: Vec<u64>,
    /// The distance that a router's neighbours can count on through it.
    offered: Vec<u64>,
    order: Vec<RouterId>,
}

impl Tree<'_> {
    pub fn distance(&self, router: RouterId) -> u64 {
        self.distance[router.index()]
    }

    /// The routers that have a path, nearest first.
    pub fn nearest_first(&self) -> &[RouterId] {
        &self.order
    }

    /// The length of the shortest path that starts with this arc.
    pub fn distance_by(&self, arc: ArcId) -> u64 {
        let beyond = self.offered[self.routing.topology.head(arc).index()];
        self.routing.length(arc).map_or(UNREACHABLE, |length| beyond.saturating_add(length.into()))
    }

    /// Whether the arc is on a shortest path from its tail.
    pub fn is_next_hop(&self, arc: ArcId) -> bool {
        let distance = self.distance(self.routing.topology.tail(arc));
        distance != UNREACHABLE && self.distance_by(arc) == distance
    }

    pub fn next_hops(&self, router: RouterId) -> impl Iterator<Item = ArcId> + '_ {
        self.routing.topology.outgoing(router).iter().copied().filter(|&arc| self.is_next_hop(arc))
    }

    /// The arcs of all shortest paths from the given routers.
    pub fn arcs_from(&self, sources: impl IntoIterator<Item = RouterId>) -> Vec<ArcId> {
        let mut seen = vec![false; self.distance.len()];
        let mut stack: Vec<RouterId> = sources.into_iter().collect();
        let mut arcs = Vec::new();
        while let Some(router) = stack.pop() {
            if !std::mem::replace(&mut seen[router.index()], true) {
                for arc in self.next_hops(router) {
                    arcs.push(arc);
                    stack.push(self.routing.topology.head(arc));
                }
            }
        }
        arcs
    }

    /// One shortest path from a router.
    pub fn path_from(&self, source: RouterId) -> Vec<ArcId> {
        let next = |router| self.next_hops(router).next();
        std::iter::successors(next(source), |&arc| next(self.routing.topology.head(arc))).collect()
    }
}
