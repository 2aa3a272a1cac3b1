//! Dijkstra's algorithm over the solver's real values, in scratch space that is used again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::network::{ArcId, LinkId, RouterId, Topology};

/// The length of every arc, and the arcs into each router side by side for the inner loop.
pub struct Lengths {
    of_arc: Vec<f64>,
    incoming: Vec<(RouterId, ArcId, f64)>,
    first_incoming: Vec<usize>,
}

impl Lengths {
    /// An arc of infinite length is absent.
    pub fn new(topology: &Topology, length: impl Fn(ArcId) -> f64) -> Self {
        let of_arc: Vec<f64> = topology.arcs().map(length).collect();
        let (mut incoming, mut first_incoming) = (Vec::with_capacity(of_arc.len()), vec![0]);
        for router in topology.routers() {
            let arcs = topology
                .outgoing(router)
                .iter()
                .map(|arc| arc.reverse())
                .filter(|arc| of_arc[arc.index()].is_finite());
            incoming.extend(arcs.map(|arc| (topology.tail(arc), arc, of_arc[arc.index()])));
            first_incoming.push(incoming.len());
        }
        Self { of_arc, incoming, first_incoming }
    }

    /// The same network with every arc turned round, to search away from a router.
    pub fn reversed(&self, topology: &Topology) -> Self {
        Self::new(topology, |arc| self.of(arc.reverse()))
    }

    pub fn of(&self, arc: ArcId) -> f64 {
        self.of_arc[arc.index()]
    }

    fn incoming(&self, router: RouterId) -> &[(RouterId, ArcId, f64)] {
        &self.incoming[self.first_incoming[router.index()]..self.first_incoming[router.index() + 1]]
    }
}

/// The distance of each router to the nearest of some labelled routers, and the first arc of the way.
pub struct Distances {
    /// A link that searches leave out.
    pub failed: Option<LinkId>,
    distance: Vec<f64>,
    first_arc: Vec<Option<ArcId>>,
    touched: Vec<RouterId>,
    /// Floats that are not negative sort as their bits do.
    heap: BinaryHeap<Reverse<(u64, RouterId)>>,
}

impl Distances {
    pub fn new(topology: &Topology) -> Self {
        let routers = topology.routers().len();
        Self {
            failed: None,
            distance: vec![f64::INFINITY; routers],
            first_arc: vec![None; routers],
            touched: Vec::new(),
            heap: BinaryHeap::new(),
        }
    }

    pub fn get(&self, router: RouterId) -> f64 {
        self.distance[router.index()]
    }

    /// The routers that were labelled or reached.
    pub fn reached(&self) -> &[RouterId] {
        &self.touched
    }

    fn set(&mut self, router: RouterId, distance: f64, first_arc: Option<ArcId>) {
        if self.get(router).is_infinite() {
            self.touched.push(router);
        }
        (self.distance[router.index()], self.first_arc[router.index()]) = (distance, first_arc);
    }

    /// Dijkstra's algorithm outward from `labels`, up to `horizon`, over the routers that `open` accepts.
    pub fn spread(
        &mut self,
        topology: &Topology,
        lengths: &Lengths,
        labels: impl Iterator<Item = (RouterId, f64)>,
        horizon: f64,
        open: impl Fn(RouterId) -> bool,
    ) {
        self.touched.drain(..).for_each(|router| self.distance[router.index()] = f64::INFINITY);
        for (router, distance) in labels {
            self.set(router, distance, None);
            self.heap.push(Reverse((distance.to_bits(), router)));
        }
        while let Some(Reverse((bits, router))) = self.heap.pop() {
            let reached = f64::from_bits(bits);
            if reached > self.get(router) {
                continue;
            }
            for &(tail, arc, length) in lengths.incoming(router) {
                let distance = reached + length;
                let is_nearer = distance < horizon && distance < self.get(tail);
                if is_nearer && open(tail) && self.failed != Some(arc.link()) {
                    self.set(tail, distance, Some(arc));
                    if topology.carries_transit(tail) {
                        self.heap.push(Reverse((distance.to_bits(), tail)));
                    }
                }
            }
        }
    }

    /// The arcs from a router that was reached to its labelled router.
    pub fn way(&self, topology: &Topology, from: RouterId) -> Vec<ArcId> {
        std::iter::successors(self.first_arc[from.index()], |&arc| {
            self.first_arc[topology.head(arc).index()]
        })
        .collect()
    }
}
