//! The next hops towards one destination, and their repair after some lengths have changed.
//!
//! The repair is that of Ramalingam and Reps. Routers that lose all their next hops look for new
//! ones, and Dijkstra's algorithm runs from them and from the arcs that became shorter.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::network::{ABSENT, Length, Network};
use crate::network::{ArcId, RouterId};
use crate::spf::Routing;

#[derive(Clone)]
pub struct Tree {
    pub target: RouterId,
    pub(super) distances: Vec<Length>,
    /// A bit for each edge, set where it is a next hop of its tail.
    pub(super) hops: Vec<u64>,
}

/// What repairs have done, in order, with their scratch space.
#[derive(Clone, Default)]
pub(super) struct Repairs {
    /// Routers, each with a distance that it had.
    pub distances: Vec<(u32, Length)>,
    /// The edges that became next hops, or ceased to be.
    pub flips: Vec<u32>,
    /// About how many edges were looked at.
    pub work: u64,
    heap: BinaryHeap<Reverse<(Length, u32)>>,
    settled: Vec<u32>,
}

/// The bits of a range that are set.
pub(super) fn ones(bits: &[u64], range: Range<usize>) -> impl Iterator<Item = usize> + '_ {
    let mut next = range.start;
    std::iter::from_fn(move || {
        while next < range.end {
            let rest = bits[next / 64] >> (next % 64);
            if rest == 0 {
                next = (next | 63) + 1;
            } else {
                next += rest.trailing_zeros() as usize + 1;
                return (next <= range.end).then_some(next - 1);
            }
        }
        None
    })
}

impl Tree {
    fn empty(network: &Network<'_>, target: RouterId) -> Self {
        let hops = vec![0; network.lengths.len().div_ceil(64)];
        Self { target, distances: vec![ABSENT; network.routers()], hops }
    }

    /// The next hops that the routers choose.
    pub fn new(network: &Network<'_>, target: RouterId) -> Self {
        if network.topology.is_flat() {
            return Self::ignoring_areas(network, target);
        }
        let mut tree = Self::empty(network, target);
        tree.copy(network, &network.routing(), &mut Repairs::default());
        tree
    }

    /// The shortest paths over all links alike.
    pub fn ignoring_areas(network: &Network<'_>, target: RouterId) -> Self {
        let (distances, hops) = network.search(target);
        Self { target, distances, hops }
    }

    pub fn distance(&self, router: RouterId) -> Length {
        self.distances[router.index()]
    }

    /// How much longer than the shortest the best path is that starts with this arc, if there is one.
    pub fn slack(&self, network: &Network<'_>, arc: ArcId) -> Option<Length> {
        let edge = network.edge(arc);
        let by = Some(self.distance_by(network, edge)).filter(|&by| by < ABSENT)?;
        by.checked_sub(self.distances[network.tail(edge)])
    }

    pub fn is_next_hop(&self, network: &Network<'_>, arc: ArcId) -> bool {
        self.has(network.edge(arc))
    }

    pub fn next_hops<'t>(
        &'t self,
        network: &'t Network<'_>,
        router: RouterId,
    ) -> impl Iterator<Item = ArcId> + 't {
        ones(&self.hops, network.span(router.index())).map(|edge| network.arc(edge))
    }

    /// An arc, and then the first next hop of each router on the way.
    pub fn path_by<'t>(
        &'t self,
        network: &'t Network<'_>,
        arc: ArcId,
    ) -> impl Iterator<Item = ArcId> + 't {
        let onward = |&arc: &ArcId| self.next_hops(network, network.topology.head(arc)).next();
        std::iter::successors(Some(arc), onward)
    }

    /// The arcs of all the paths from a router, sorted.
    pub fn arcs_from(&self, network: &Network<'_>, source: RouterId) -> Vec<ArcId> {
        let mut arcs: Vec<ArcId> = self.next_hops(network, source).collect();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut done = 0;
        while let Some(router) = arcs.get(done).map(|&arc| network.topology.head(arc)) {
            if seen.insert(router) {
                arcs.extend(self.next_hops(network, router));
            }
            done += 1;
        }
        arcs.sort_unstable();
        arcs
    }

    /// Every router, each after its next hops.
    pub fn forwarding_order(&self, network: &Network<'_>) -> Vec<RouterId> {
        let hops = |router| ones(&self.hops, network.span(router)).count();
        let mut awaited: Vec<usize> = (0..network.routers()).map(hops).collect();
        let routers = network.topology.routers();
        let mut order: Vec<RouterId> = routers.filter(|end| awaited[end.index()] == 0).collect();
        let mut done = 0;
        while let Some(router) = order.get(done) {
            for (tail, _) in network.incoming(router.index()).filter(|entry| self.has(entry.1)) {
                awaited[tail] -= 1;
                order.extend((awaited[tail] == 0).then_some(RouterId::new(tail)));
            }
            done += 1;
        }
        order
    }

    pub(super) fn has(&self, edge: usize) -> bool {
        self.hops[edge / 64] >> (edge % 64) & 1 == 1
    }

    pub(super) fn flip(&mut self, edge: usize) {
        self.hops[edge / 64] ^= 1 << (edge % 64);
    }

    fn distance_by(&self, network: &Network<'_>, edge: usize) -> Length {
        let head = network.head(edge);
        if network.is_passable(head, self.target) {
            network.lengths[edge] + self.distances[head]
        } else {
            ABSENT
        }
    }

    fn set_hop(&mut self, edge: usize, is_hop: bool, repairs: &mut Repairs) {
        if self.has(edge) != is_hop {
            self.flip(edge);
            repairs.flips.push(edge as u32);
        }
    }

    fn set_distance(&mut self, router: usize, distance: Length, repairs: &mut Repairs) {
        let was = std::mem::replace(&mut self.distances[router], distance);
        repairs.distances.push((router as u32, was));
    }

    /// Takes the next hops from `spf`. Between areas, distances do not fall along a path, so nothing can be repaired.
    pub(super) fn copy(
        &mut self,
        network: &Network<'_>,
        routing: &Routing<'_>,
        repairs: &mut Repairs,
    ) {
        let chosen = routing.towards(self.target);
        for router in network.topology.routers() {
            let distance = chosen.distance(router).min(ABSENT);
            if distance != self.distance(router) {
                self.set_distance(router.index(), distance, repairs);
            }
        }
        for edge in 0..network.lengths.len() {
            self.set_hop(edge, chosen.is_next_hop(network.arc(edge)), repairs);
        }
        repairs.work += 4 * network.lengths.len() as u64;
    }

    /// Whether the new length of an edge changes a distance or a next hop, in one area.
    pub(super) fn is_touched_by(&self, network: &Network<'_>, edge: usize) -> bool {
        self.has(edge) || {
            let by = self.distance_by(network, edge);
            by <= self.distances[network.tail(edge)] && by < ABSENT
        }
    }

    /// Follows the new lengths of the `changed` edges, in one area.
    pub(super) fn repair(&mut self, network: &Network<'_>, changed: &[u32], repairs: &mut Repairs) {
        let changed = || changed.iter().map(|&edge| edge as usize);
        let start = repairs.distances.len();
        for edge in changed() {
            if self.has(edge) {
                self.drop_if_cut_off(network, network.tail(edge), repairs);
            }
        }
        let mut end = start;
        while let Some(&(router, _)) = repairs.distances.get(end) {
            for (tail, edge) in network.incoming(router as usize) {
                if self.has(edge) {
                    self.drop_if_cut_off(network, tail, repairs);
                }
            }
            end += 1;
        }
        for position in start..end {
            let router = repairs.distances[position].0 as usize;
            let best = network.span(router).map(|edge| self.distance_by(network, edge)).min();
            repairs.work += 2 * network.span(router).len() as u64;
            match best.filter(|&best| best < ABSENT) {
                Some(best) => {
                    self.distances[router] = best;
                    repairs.heap.push(Reverse((best, router as u32)));
                }
                None => repairs.settled.push(router as u32),
            }
        }
        for edge in changed() {
            self.relax(network.tail(edge), self.distance_by(network, edge), repairs);
        }
        while let Some(Reverse((reached, router))) = repairs.heap.pop() {
            if reached > self.distances[router as usize] {
                continue;
            }
            repairs.settled.push(router);
            if network.is_passable(router as usize, self.target) {
                for (tail, edge) in network.incoming(router as usize) {
                    self.relax(tail, reached + network.lengths[edge], repairs);
                }
            }
        }
        while let Some(router) = repairs.settled.pop().map(|router| router as usize) {
            for (edge, (neighbour, back)) in network.span(router).zip(network.incoming(router)) {
                self.review(network, router, edge, repairs);
                self.review(network, neighbour, back, repairs);
            }
            repairs.work += 12 + 3 * network.span(router).len() as u64;
        }
        changed().for_each(|edge| self.review(network, network.tail(edge), edge, repairs));
    }

    /// Forgets a router's distance if none of its next hops still gives it.
    fn drop_if_cut_off(&mut self, network: &Network<'_>, router: usize, repairs: &mut Repairs) {
        let distance = self.distances[router];
        let holds = |edge| self.distance_by(network, edge) <= distance;
        if distance < ABSENT && !ones(&self.hops, network.span(router)).any(holds) {
            self.set_distance(router, ABSENT, repairs);
        }
    }

    fn relax(&mut self, router: usize, distance: Length, repairs: &mut Repairs) {
        if distance < self.distances[router] {
            self.set_distance(router, distance, repairs);
            repairs.heap.push(Reverse((distance, router as u32)));
        }
    }

    fn review(&mut self, network: &Network<'_>, tail: usize, edge: usize, repairs: &mut Repairs) {
        let by = self.distance_by(network, edge);
        self.set_hop(edge, by == self.distances[tail] && by < ABSENT, repairs);
    }
}
