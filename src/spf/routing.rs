//! Dijkstra's algorithm towards one destination.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::layers::{Reckoning, range_costs};
use crate::network::{
    ArcId, Cost, MAX_ROUTERS, Preference, Prefix, Regions, RouterId, Topology, Weights,
};

/// The distance of a router with no path.
pub const UNREACHABLE: u64 = u64::MAX;

/// A heap entry is a distance and a router in one word, which halves the time spent in the heap.
const ROUTER_BITS: u32 = 16;
const _: () = assert!(MAX_ROUTERS < 1 << ROUTER_BITS);

/// The link directions by which each router sends to `target`, in the order of [`Topology::routers`].
///
/// Links that are down are left out. A router with no route, and the target itself, have none.
pub fn next_hops(topology: &Topology, weights: &Weights, target: RouterId) -> Vec<Vec<ArcId>> {
    let routing = Routing::live(topology, weights);
    let tree = routing.towards(target);
    let hops = |router| tree.next_hops(router).filter(|_| router != target).collect();
    topology.routers().map(hops).collect()
}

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
    /// Only where there are several areas or levels.
    regions: Option<Cow<'a, Regions>>,
    range_costs: Vec<u64>,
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

    /// Only the arcs that are `present` count.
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
        let length = |arc: ArcId| lengths[arc.index()];
        let regions = topology.regions().map(|whole| {
            if lengths.contains(&None) {
                Cow::Owned(Regions::new(topology, |arc| length(arc).is_some()))
            } else {
                Cow::Borrowed(whole)
            }
        });
        let range_costs = (regions.as_ref())
            .map_or_else(Vec::new, |regions| range_costs(topology, regions, weights, length));
        Self { topology, lengths, incoming, first_incoming, transit, regions, range_costs }
    }

    /// The regions over the links that count, unless the topology is flat.
    pub fn regions(&self) -> Option<&Regions> {
        self.regions.as_deref()
    }

    /// The cost at which each of the regions' ranges is announced.
    pub fn range_costs(&self) -> &[u64] {
        &self.range_costs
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
        match self.regions() {
            None => self.towards_origins(&[(target, 0)]),
            Some(regions) => {
                self.across(regions, Cow::Borrowed(regions.towards(self.topology, target)))
            }
        }
    }

    /// Every router's shortest paths to a prefix.
    pub fn towards_prefix(&self, prefix: &Prefix) -> Tree<'_> {
        match self.regions() {
            None => self.towards_origins(&prefix.origins),
            Some(regions) => {
                self.across(regions, Cow::Owned(Preference::new(self.topology, regions, prefix)))
            }
        }
    }

    /// Every member's distance by the paths of its own region.
    pub fn reckon(&self, regions: &Regions, preference: &Preference) -> Reckoning {
        Reckoning::of(self.topology, regions, preference, &self.range_costs, |arc| self.length(arc))
    }

    fn across<'t>(&'t self, regions: &'t Regions, preference: Cow<'t, Preference>) -> Tree<'t> {
        let reckoning = self.reckon(regions, &preference);
        let mut distance = vec![UNREACHABLE; self.transit.len()];
        let mut ranked = Vec::with_capacity(distance.len());
        for router in self.topology.routers() {
            let best = preference.used(regions, router).min_by_key(|&it| reckoning.distance(it));
            if let Some(member) = best.filter(|&member| reckoning.distance(member) != UNREACHABLE) {
                distance[router.index()] = reckoning.distance(member);
                let precedence = preference.layer(regions, member).map(|it| it.precedence());
                ranked.push((precedence, distance[router.index()], router));
            }
        }
        ranked.sort_unstable();
        let order: Vec<RouterId> = ranked.into_iter().map(|entry| entry.2).collect();
        let mut ranks = vec![UNREACHABLE; distance.len()];
        (0..).zip(&order).for_each(|(rank, router)| ranks[router.index()] = rank);
        let layers = Some(Box::new(Layers { regions, preference, reckoning, ranks }));
        Tree { routing: self, distance, offered: Vec::new(), order, layers }
    }

    /// Every router's shortest paths to the nearest of some origins, in a flat topology.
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
        Tree { routing: self, distance, offered, order, layers: None }
    }
}

/// The shortest paths of all routers to one destination.
pub struct Tree<'a> {
    routing: &'a Routing<'a>,
    distance: Vec<u64>,
    /// The distance that a router's neighbours can count on through it.
    offered: Vec<u64>,
    order: Vec<RouterId>,
    layers: Option<Box<Layers<'a>>>,
}

/// What a tree needs across areas or levels.
struct Layers<'a> {
    regions: &'a Regions,
    preference: Cow<'a, Preference>,
    reckoning: Reckoning,
    ranks: Vec<u64>,
}

impl Tree<'_> {
    /// The cost of a router's route. Across areas it need not fall along a path: see [`Self::rank`].
    pub fn distance(&self, router: RouterId) -> u64 {
        self.distance[router.index()]
    }

    /// A number that falls with every hop between routers that have a route.
    pub fn rank(&self, router: RouterId) -> u64 {
        self.layers.as_ref().map_or(&self.distance, |layers| &layers.ranks)[router.index()]
    }

    /// Whether all of a router's packets arrive. A default route or a range can lead to a router with no route.
    pub fn delivers(&self, source: RouterId) -> bool {
        let has_route = |router| self.distance(router) != UNREACHABLE;
        let onward = |arc: ArcId| has_route(self.routing.topology.head(arc));
        has_route(source)
            && (self.layers.is_none() || self.arcs_from([source]).into_iter().all(onward))
    }

    /// The routers that have a route, each after its next hops.
    pub fn nearest_first(&self) -> &[RouterId] {
        &self.order
    }

    /// The length of the shortest path that starts with this arc.
    pub fn distance_by(&self, arc: ArcId) -> u64 {
        if let Some(layers) = &self.layers {
            let length = self.routing.length(arc);
            let allowed = length.filter(|_| layers.preference.allows(layers.regions, arc));
            return layers.reckoning.distance_by(layers.regions, arc, allowed);
        }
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
