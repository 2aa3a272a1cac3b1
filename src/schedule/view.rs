//! The shortest paths to one destination, kept up to date while costs change and change back.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::Change;
use crate::network::{ArcId, Cost, RouterId, Topology};
use crate::spf::Routing;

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
    /// The marks of all routers whose distances the proofs since the last step have moved.
    pub stirred: Marks,
}

/// A set of routers that may seem larger than it is, since many share a bit.
pub type Marks = u128;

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

/// What no cost changes, laid out for the inner loops.
struct Layout {
    /// Each router's arcs, with the routers that they lead to.
    arcs: Vec<(ArcId, RouterId)>,
    first: Vec<u32>,
    transit: Vec<bool>,
    /// By arc: whether its length follows its cost.
    follows: Vec<bool>,
    /// The bit of each router at an end of a change.
    marks: Vec<Option<u8>>,
}

/// The network as routers see it. Each thread works on its own copy.
#[derive(Clone)]
pub struct Graph<'a> {
    topology: &'a Topology,
    layout: Arc<Layout>,
    lengths: Vec<Distance>,
    /// Each distance that was overwritten, oldest first.
    overwritten: Vec<(RouterId, Distance)>,
    heap: BinaryHeap<Reverse<(Distance, RouterId)>>,
    /// How far one change has moved each router, while that is looked at.
    shifts: Vec<Distance>,
}

impl Layout {
    #[inline]
    fn arcs(&self, router: RouterId) -> &[(ArcId, RouterId)] {
        &self.arcs[self.first[router.index()] as usize..self.first[router.index() + 1] as usize]
    }

    fn mark(&self, router: RouterId) -> Marks {
        self.marks[router.index()].map_or(0, |bit| 1 << bit)
    }
}

/// The routers whose distances decide whether a change has any effect.
fn ends<'a>(topology: &'a Topology, change: &Change) -> impl Iterator<Item = RouterId> + use<'a> {
    let heads = topology.interface_arcs(change.arc).iter().map(|&arc| topology.head(arc));
    heads.chain([topology.tail(change.arc)])
}

impl<'a> Graph<'a> {
    pub fn new(routing: &Routing<'a>, changes: &[Change]) -> Self {
        let topology = routing.topology();
        let (mut arcs, mut first) = (Vec::new(), vec![0]);
        for router in topology.routers() {
            arcs.extend(topology.outgoing(router).iter().map(|&arc| (arc, topology.head(arc))));
            first.push(arcs.len() as u32);
        }
        let transit = topology.routers().map(|router| topology.carries_transit(router)).collect();
        let follows =
            |arc| routing.length(arc).is_some() && topology.overriding_cost(arc).is_none();
        let follows = topology.arcs().map(follows).collect();
        let mut marks = vec![None; topology.routers().len()];
        let ends = changes.iter().flat_map(|change| ends(topology, change));
        for (router, bit) in ends.zip((0..Marks::BITS as u8).cycle()) {
            marks[router.index()] = Some(bit);
        }
        Self {
            topology,
            lengths: topology.arcs().map(|arc| routing.length(arc).unwrap_or(FAR)).collect(),
            overwritten: Vec::new(),
            heap: BinaryHeap::new(),
            shifts: vec![0; marks.len()],
            layout: Arc::new(Layout { arcs, first, transit, follows, marks }),
        }
    }

    /// The marks of the ends of a change, which must be one of those that the graph was made for.
    pub fn marks(&self, change: &Change) -> Marks {
        ends(self.topology, change).fold(0, |marks, router| marks | self.layout.mark(router))
    }

    /// The arcs of an interface whose length follows its cost.
    fn affected_arcs(&self, arc: ArcId) -> impl Iterator<Item = ArcId> {
        let arcs = self.topology.interface_arcs(arc).iter().copied();
        arcs.filter(|arc| self.layout.follows[arc.index()])
    }

    pub fn set_cost(&mut self, arc: ArcId, cost: Cost) {
        let arcs = self.topology.interface_arcs(arc).iter();
        for arc in arcs.filter(|arc| self.layout.follows[arc.index()]) {
            self.lengths[arc.index()] = cost;
        }
    }
}

type Origins = [(RouterId, Cost)];

#[inline]
fn announced(origins: &Origins, router: RouterId) -> Distance {
    origins.binary_search_by_key(&router, |origin| origin.0).map_or(FAR, |at| origins[at].1)
}

/// The distance that a router's neighbours can count on through it.
#[inline]
fn offered(
    layout: &Layout,
    origins: &Origins,
    distances: &[Distance],
    router: RouterId,
) -> Distance {
    if layout.transit[router.index()] {
        distances[router.index()]
    } else {
        announced(origins, router)
    }
}

/// The least distance that a router's neighbours, or its own announcement, give it.
#[inline]
fn best(
    layout: &Layout,
    lengths: &[Distance],
    origins: &Origins,
    distances: &[Distance],
    router: RouterId,
) -> Distance {
    let mut best = announced(origins, router);
    for &(arc, head) in layout.arcs(router) {
        best = best
            .min(offered(layout, origins, distances, head).saturating_add(lengths[arc.index()]));
    }
    best
}

/// One destination in one graph, with a record of what to undo.
pub struct View<'v, 'a> {
    graph: &'v mut Graph<'a>,
    destination: &'v mut Destination,
}

impl<'v, 'a> View<'v, 'a> {
    pub fn new(graph: &'v mut Graph<'a>, destination: &'v mut Destination) -> Self {
        Self { graph, destination }
    }

    pub fn topology(&self) -> &'a Topology {
        self.graph.topology
    }

    pub fn distance(&self, router: RouterId) -> Distance {
        self.destination.distances[router.index()]
    }

    pub fn stirred(&self) -> Marks {
        self.destination.stirred
    }

    pub fn is_next_hop(&self, arc: ArcId) -> bool {
        self.leads(self.topology().tail(arc), arc, self.topology().head(arc))
    }

    #[inline]
    fn leads(&self, tail: RouterId, arc: ArcId, head: RouterId) -> bool {
        self.distance_by(arc, head) == self.distance(tail) && self.distance(tail) != FAR
    }

    pub fn next_hops(&self, router: RouterId) -> impl Iterator<Item = ArcId> {
        let arcs = self.graph.layout.arcs(router).iter();
        arcs.filter(move |&&(arc, head)| self.leads(router, arc, head)).map(|entry| entry.0)
    }

    /// Whether the interface is on a shortest path at either cost. If not, the change alters nothing.
    pub fn is_affected_by(&self, change: &Change) -> bool {
        let topology = self.topology();
        let distance = self.distance(topology.tail(change.arc));
        let near = |arc| {
            let by = self.offered(topology.head(arc)).saturating_add(change.from.min(change.to));
            by != FAR && by <= distance
        };
        self.graph.affected_arcs(change.arc).any(near)
    }

    /// Runs `look` with these changes in force, and undoes them.
    pub fn with<T>(&mut self, changes: &[Change], look: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.graph.overwritten.len();
        changes.iter().for_each(|change| self.apply(change));
        let seen = look(self);
        for (router, distance) in self.graph.overwritten.drain(mark..).rev() {
            self.destination.distances[router.index()] = distance;
        }
        self.restore_costs(changes);
        seen
    }

    /// Makes the changes for good in the destination. The graph is left as it was, for the next one.
    pub fn commit(mut self, changes: &[Change]) {
        changes.iter().for_each(|change| self.apply(change));
        self.graph.overwritten.clear();
        self.destination.stirred = 0;
        self.restore_costs(changes);
    }

    /// Shows `visit` every mix of the changes, at once for mixes that differ only in changes without effect.
    pub fn each_mix(&mut self, changes: &[Change], visit: &mut impl FnMut(&Self, Mixes)) {
        let all = Mixes { seen: 0, free: (1 << changes.len()) - 1 };
        self.split(changes, all, &mut |_, _, _| {}, visit);
    }

    /// The arcs that are next hops in some mix of the changes, and are none now.
    pub fn gained_next_hops(&mut self, changes: &[Change]) -> Vec<ArcId> {
        let (all, mut arcs) = (Mixes { seen: 0, free: (1 << changes.len()) - 1 }, Vec::new());
        let mut gather =
            |view: &mut Self, change: &Change, mark| view.gather(change, mark, &mut arcs);
        self.split(changes, all, &mut gather, &mut |_, _| {});
        arcs.sort_unstable();
        arcs.dedup();
        arcs.retain(|&arc| !self.is_next_hop(arc));
        arcs
    }

    /// `made` sees each change as it comes into force, with the length that the record had before.
    fn split(
        &mut self,
        changes: &[Change],
        mixes: Mixes,
        made: &mut impl FnMut(&mut Self, &Change, usize),
        visit: &mut impl FnMut(&Self, Mixes),
    ) {
        // The first is made once, and the last most often. Those near the destination move most routers.
        let decisive = (0..changes.len())
            .filter(|&index| mixes.free >> index & 1 == 1 && self.is_affected_by(&changes[index]))
            .min_by_key(|&index| self.distance(self.topology().tail(changes[index].arc)));
        let Some(index) = decisive else { return visit(self, mixes) };
        let without = Mixes { free: mixes.free & !(1 << index), ..mixes };
        self.split(changes, without, made, visit);
        let (with, mark) =
            (Mixes { seen: mixes.seen | 1 << index, ..without }, self.graph.overwritten.len());
        self.with(&changes[index..=index], |view| {
            made(view, &changes[index], mark);
            view.split(changes, with, made, visit);
        });
    }

    /// Adds at least the next hops that one change has brought, whose record starts at `mark`.
    ///
    /// An arc becomes a next hop only if it changed, or if its two ends moved by different amounts.
    fn gather(&mut self, change: &Change, mark: usize, arcs: &mut Vec<ArcId>) {
        arcs.extend(self.next_hops(self.topology().tail(change.arc)));
        // A router's first entry has the distance that it had, so that one is written last.
        for &(router, was) in self.graph.overwritten[mark..].iter().rev() {
            self.graph.shifts[router.index()] = was.abs_diff(self.distance(router));
            self.destination.stirred |= self.graph.layout.mark(router);
        }
        let Graph { layout, shifts, overwritten, .. } = &*self.graph;
        for &(router, was) in &overwritten[mark..] {
            let is_nearer = self.distance(router) < was;
            for &(arc, other) in layout.arcs(router) {
                let is_apart = shifts[router.index()] != shifts[other.index()];
                if (is_apart || !layout.transit[other.index()]) && self.leads(router, arc, other) {
                    arcs.push(arc);
                } else if is_apart && is_nearer && self.leads(other, arc.reverse(), router) {
                    arcs.push(arc.reverse());
                }
            }
        }
        for &(router, _) in &self.graph.overwritten[mark..] {
            self.graph.shifts[router.index()] = 0;
        }
    }

    fn restore_costs(&mut self, changes: &[Change]) {
        changes.iter().rev().for_each(|change| self.graph.set_cost(change.arc, change.from));
    }

    #[inline]
    fn offered(&self, router: RouterId) -> Distance {
        offered(&self.graph.layout, &self.destination.origins, &self.destination.distances, router)
    }

    #[inline]
    fn distance_by(&self, arc: ArcId, head: RouterId) -> Distance {
        self.offered(head).saturating_add(self.graph.lengths[arc.index()])
    }

    #[inline]
    fn best(&self, router: RouterId) -> Distance {
        let (graph, Destination { origins, distances, .. }) = (&*self.graph, &*self.destination);
        best(&graph.layout, &graph.lengths, origins, distances, router)
    }

    fn apply(&mut self, change: &Change) {
        let arc =
            self.graph.affected_arcs(change.arc).next().filter(|_| self.is_affected_by(change));
        let from = arc.map(|arc| self.graph.lengths[arc.index()]);
        self.graph.set_cost(change.arc, change.to);
        let Some(from) = from else { return };
        let router = self.topology().tail(change.arc);
        if change.to > from {
            self.raise(router, change.to - from);
        } else if let (was, best) = (self.distance(router), self.best(router))
            && best < was
        {
            self.graph.overwritten.push((router, was));
            self.destination.distances[router.index()] = best;
            self.graph.heap.push(Reverse((best, router)));
        }
        self.spread(change.to < from);
    }

    /// Follows a rise of one of a router's interfaces, and leaves in the heap those that have a better way.
    ///
    /// All that lose their paths first move by the whole rise. That is right for most, which then need no heap.
    fn raise(&mut self, router: RouterId, rise: Distance) {
        let was = self.distance(router);
        let Graph { layout, lengths, overwritten, heap, .. } = self.graph;
        let Destination { origins, distances, .. } = self.destination;
        let best = |distances: &[Distance], router: RouterId| {
            best(layout, lengths, origins, distances, router)
        };
        let mut move_if_lost = |overwritten: &mut Vec<_>, router: RouterId, by: Distance| {
            if by == distances[router.index()] && best(distances, router) > by {
                overwritten.push((router, by));
                distances[router.index()] = by.saturating_add(rise);
            }
        };
        let first = overwritten.len();
        move_if_lost(overwritten, router, was);
        let mut done = first;
        while let Some(&(router, was)) = overwritten.get(done) {
            if layout.transit[router.index()] {
                for &(arc, tail) in layout.arcs(router) {
                    move_if_lost(
                        overwritten,
                        tail,
                        was.saturating_add(lengths[arc.reverse().index()]),
                    );
                }
            }
            done += 1;
        }
        for &(lost, _) in &overwritten[first..] {
            let best = best(distances, lost);
            if best < distances[lost.index()] {
                distances[lost.index()] = best;
                heap.push(Reverse((best, lost)));
            }
        }
    }

    /// Dijkstra's algorithm from the heap. After a rise, it reaches only routers that are in the record.
    fn spread(&mut self, records: bool) {
        let Graph { layout, lengths, overwritten, heap, .. } = self.graph;
        let distances = &mut self.destination.distances;
        while let Some(Reverse((reached, router))) = heap.pop() {
            if reached != distances[router.index()] || !layout.transit[router.index()] {
                continue;
            }
            for &(arc, tail) in layout.arcs(router) {
                let by = reached.saturating_add(lengths[arc.reverse().index()]);
                if by < distances[tail.index()] {
                    let was = std::mem::replace(&mut distances[tail.index()], by);
                    overwritten.extend(records.then_some((tail, was)));
                    heap.push(Reverse((by, tail)));
                }
            }
        }
    }
}
