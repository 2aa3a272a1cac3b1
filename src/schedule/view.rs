//! The shortest paths to one destination, kept up to date while costs change and change back.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Change;
use crate::network::{ArcId, Cost, RouterId, Topology};

/// Half the size of the distances in `spf`, since there is one for each pair of routers.
/// No protocol uses a path that is too long for it.
pub type Distance = u32;

/// The distance of a router with no path, and the length of an arc that is down.
pub const FAR: Distance = Distance::MAX;

/// A router or a prefix, with every router's distance to it.
pub struct Destination {
    /// Sorted by router.
    pub origins: Vec<(RouterId, Cost)>,
    pub distances: Vec<Distance>,
}

/// A set of changes, as one bit for each position in their list.
pub type Mask = usize;

/// The mixes that give the same next hops: those with all of `seen`, and any of `free`.
#[derive(Clone, Copy)]
pub struct Mixes {
    pub seen: Mask,
    pub free: Mask,
}

impl Mixes {
    pub fn contains(self, mix: Mask) -> bool {
        mix & !self.free == self.seen
    }
}

/// The network as routers see it. Each thread works on its own copy.
#[derive(Clone)]
pub struct Graph<'a> {
    pub topology: &'a Topology,
    pub lengths: Vec<Distance>,
    pub transit: Vec<bool>,
}

impl<'a> Graph<'a> {
    /// The arcs of an interface whose length follows its cost.
    pub fn affected_arcs(&self, arc: ArcId) -> impl Iterator<Item = ArcId> + use<'a> {
        let topology = self.topology;
        topology.interface_arcs(arc).iter().copied().filter(move |&arc| {
            !topology.link(arc.link()).down && topology.overriding_cost(arc).is_none()
        })
    }

    pub fn set_cost(&mut self, arc: ArcId, cost: Cost) {
        for arc in self.affected_arcs(arc) {
            self.lengths[arc.index()] = cost;
        }
    }
}

/// One destination in one graph, with a record of what to undo.
pub struct View<'v, 'a> {
    graph: &'v mut Graph<'a>,
    destination: &'v mut Destination,
    /// Each distance that was overwritten, oldest first.
    overwritten: Vec<(RouterId, Distance)>,
    heap: BinaryHeap<Reverse<(Distance, RouterId)>>,
}

impl<'v, 'a> View<'v, 'a> {
    pub fn new(graph: &'v mut Graph<'a>, destination: &'v mut Destination) -> Self {
        Self { graph, destination, overwritten: Vec::new(), heap: BinaryHeap::new() }
    }

    pub fn topology(&self) -> &'a Topology {
        self.graph.topology
    }

    pub fn distance(&self, router: RouterId) -> Distance {
        self.destination.distances[router.index()]
    }

    /// The routers whose distance the changes in force have touched, each with an earlier distance.
    pub fn touched(&self) -> &[(RouterId, Distance)] {
        &self.overwritten
    }

    pub fn is_next_hop(&self, arc: ArcId) -> bool {
        let distance = self.distance(self.topology().tail(arc));
        distance != FAR && self.distance_by(arc) == distance
    }

    pub fn next_hops(&self, router: RouterId) -> impl Iterator<Item = ArcId> {
        self.topology().outgoing(router).iter().copied().filter(|&arc| self.is_next_hop(arc))
    }

    /// Whether the interface is on a shortest path at either cost. If not, the change alters nothing.
    pub fn is_affected_by(&self, change: &Change) -> bool {
        let topology = self.topology();
        let distance = self.distance(topology.tail(change.arc));
        let near = |arc| {
            let by = self.offered(topology.head(arc)).saturating_add(change.from.min(change.to));
            by != FAR && by <= distance
        };
        // The first test is far cheaper, and nearly always fails.
        topology.interface_arcs(change.arc).iter().any(|&arc| near(arc))
            && self.graph.affected_arcs(change.arc).any(near)
    }

    /// Runs `look` with these changes in force, and undoes them.
    pub fn with<T>(&mut self, changes: &[Change], look: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.overwritten.len();
        changes.iter().for_each(|change| self.apply(change));
        let seen = look(self);
        for (router, distance) in self.overwritten.drain(mark..).rev() {
            self.destination.distances[router.index()] = distance;
        }
        self.restore_costs(changes);
        seen
    }

    /// Makes the changes for good in the destination. The graph is left as it was, for the next one.
    pub fn commit(mut self, changes: &[Change]) {
        changes.iter().for_each(|change| self.apply(change));
        self.restore_costs(changes);
    }

    /// Shows `visit` every mix of the changes, at once for mixes that differ only in changes without effect.
    pub fn each_mix(&mut self, changes: &[Change], visit: &mut impl FnMut(&Self, Mixes)) {
        self.split(changes, Mixes { seen: 0, free: (1 << changes.len()) - 1 }, visit);
    }

    fn split(&mut self, changes: &[Change], mixes: Mixes, visit: &mut impl FnMut(&Self, Mixes)) {
        let decisive = (0..changes.len())
            .find(|&index| mixes.free >> index & 1 == 1 && self.is_affected_by(&changes[index]));
        let Some(index) = decisive else { return visit(self, mixes) };
        let without = Mixes { free: mixes.free & !(1 << index), ..mixes };
        self.split(changes, without, visit);
        let with = Mixes { seen: mixes.seen | 1 << index, ..without };
        self.with(&changes[index..=index], |view| view.split(changes, with, visit));
    }

    fn restore_costs(&mut self, changes: &[Change]) {
        changes.iter().rev().for_each(|change| self.graph.set_cost(change.arc, change.from));
    }

    fn announced(&self, router: RouterId) -> Distance {
        let origins = &self.destination.origins;
        origins.binary_search_by_key(&router, |origin| origin.0).map_or(FAR, |at| origins[at].1)
    }

    /// The distance that a router's neighbours can count on through it.
    fn offered(&self, router: RouterId) -> Distance {
        if self.graph.transit[router.index()] {
            self.distance(router)
        } else {
            self.announced(router)
        }
    }

    fn distance_by(&self, arc: ArcId) -> Distance {
        self.offered(self.topology().head(arc)).saturating_add(self.graph.lengths[arc.index()])
    }

    /// The least distance that a router's neighbours, or its own announcement, give it.
    fn best(&self, router: RouterId) -> Distance {
        let arcs = self.topology().outgoing(router).iter();
        arcs.map(|&arc| self.distance_by(arc)).fold(self.announced(router), Distance::min)
    }

    fn overwrite(&mut self, router: RouterId, distance: Distance) {
        let old = std::mem::replace(&mut self.destination.distances[router.index()], distance);
        self.overwritten.push((router, old));
    }

    fn improve(&mut self, router: RouterId, distance: Distance) {
        if distance < self.distance(router) {
            self.overwrite(router, distance);
            self.heap.push(Reverse((distance, router)));
        }
    }

    /// The arcs by which others can route through a router.
    fn arcs_through(&self, router: RouterId) -> impl Iterator<Item = ArcId> + use<'a> {
        let arcs = self.topology().outgoing(router);
        let arcs = if self.graph.transit[router.index()] { arcs } else { &[] };
        arcs.iter().map(|arc| arc.reverse())
    }

    fn apply(&mut self, change: &Change) {
        let affected = self.is_affected_by(change);
        self.graph.set_cost(change.arc, change.to);
        if !affected {
            return;
        }
        let router = self.topology().tail(change.arc);
        let first = self.overwritten.len();
        self.forget_paths_lost_at(router);
        for at in first..self.overwritten.len() {
            let lost = self.overwritten[at].0;
            self.improve(lost, self.best(lost));
        }
        self.improve(router, self.best(router));
        while let Some(Reverse((distance, router))) = self.heap.pop() {
            if distance == self.distance(router) {
                for arc in self.arcs_through(router) {
                    let by = distance.saturating_add(self.graph.lengths[arc.index()]);
                    self.improve(self.topology().tail(arc), by);
                }
            }
        }
    }

    /// Sets to [`FAR`] each router that has no path of its old length left.
    fn forget_paths_lost_at(&mut self, router: RouterId) {
        let mut suspects = vec![router];
        while let Some(router) = suspects.pop() {
            let distance = self.distance(router);
            if self.best(router) > distance {
                let users = self.arcs_through(router).filter(|&arc| self.is_next_hop(arc));
                suspects.extend(users.map(|arc| self.topology().tail(arc)));
                self.overwrite(router, FAR);
            }
        }
    }
}
