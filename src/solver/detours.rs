//! Finds the detours that are not longer than a destination's own paths, under given values.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Problem;
use super::forest::{Destination, DestinationId, NodeId};
use super::rows::{Relation, Row, TOLERANCE};
use crate::network::{ArcId, RouterId, Topology};

const OUTSIDE: NodeId = NodeId::MAX;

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

    pub fn of(&self, arc: ArcId) -> f64 {
        self.of_arc[arc.index()]
    }

    fn incoming(&self, router: RouterId) -> &[(RouterId, ArcId, f64)] {
        &self.incoming[self.first_incoming[router.index()]..self.first_incoming[router.index() + 1]]
    }
}

/// The distance of each router to the nearest of some labelled routers, and the first arc of the way.
pub struct Distances {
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
            distance: vec![f64::INFINITY; routers],
            first_arc: vec![None; routers],
            touched: Vec::new(),
            heap: BinaryHeap::new(),
        }
    }

    pub fn get(&self, router: RouterId) -> f64 {
        self.distance[router.index()]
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
                if distance < horizon && distance < self.get(tail) && open(tail) {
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

/// Scratch space for one destination at a time.
pub struct Detours<'a> {
    problem: &'a Problem<'a>,
    distances: Distances,
    node_of: Vec<NodeId>,
}

impl<'a> Detours<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self {
            problem,
            distances: Distances::new(problem.topology),
            node_of: vec![OUTSIDE; problem.topology.routers().len()],
        }
    }

    /// Up to `most` violated rows, and the path that is furthest over `limit`.
    pub fn find(
        &mut self,
        id: DestinationId,
        destination: &Destination,
        lengths: &Lengths,
        margin: f64,
        limit: Option<f64>,
        most: usize,
    ) -> Vec<Row> {
        let Problem { topology, variables, .. } = *self.problem;
        let mut labels = vec![0.0; destination.nodes.len()];
        for (position, node) in destination.nodes.iter().enumerate() {
            self.node_of[node.router.index()] = position;
            if position > 0 {
                labels[position] = lengths.of(node.hops[0].0) + labels[node.hops[0].1];
            }
        }
        let (farthest, horizon) =
            labels.iter().copied().enumerate().fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
        let passable = |router| router == destination.target || topology.carries_transit(router);
        let sources = destination
            .nodes
            .iter()
            .zip(&labels)
            .map(|(node, &label)| (node.router, label))
            .filter(|label| passable(label.0));
        // Every arc is at least 1 long, so a router at the horizon starts no detour that is too short.
        self.distances.spread(topology, lengths, sources, horizon, |router| {
            self.node_of[router.index()] == OUTSIDE
        });

        let mut short = Vec::new();
        for (position, node) in destination.nodes.iter().enumerate().skip(1) {
            for &arc in topology.outgoing(node.router) {
                let lacking = labels[position] + margin
                    - lengths.of(arc)
                    - self.distances.get(topology.head(arc));
                if lacking > TOLERANCE
                    && passable(topology.head(arc))
                    && node.hops.iter().all(|hop| hop.0 != arc)
                {
                    short.push((lacking, position, arc));
                }
            }
        }
        let mut ranked: Vec<(f64, [Vec<ArcId>; 2])> = Vec::new();
        for (lacking, position, arc) in short {
            let mut paths = [Vec::new(), self.distances.way(topology, topology.head(arc))];
            paths[1].insert(0, arc);
            let rejoins = self.node_of[topology.head(paths[1][paths[1].len() - 1]).index()];
            destination.descend([position, rejoins], &mut paths);
            // Short rows keep the program sparse, and serve many destinations.
            ranked.push((lacking / ((paths[0].len() + paths[1].len()) as f64).powi(2), paths));
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut rows: Vec<Row> = ranked
            .into_iter()
            .take(most)
            .map(|(_, paths)| Row::new(variables, Relation::Longer, Some(id), paths))
            .collect();
        if let Some(limit) = limit.filter(|&limit| horizon > limit + TOLERANCE) {
            let mut paths = [Vec::new(), Vec::new()];
            destination.descend([farthest, 0], &mut paths);
            rows.push(Row::new(variables, Relation::Within(limit), Some(id), paths));
        }
        destination.nodes.iter().for_each(|node| self.node_of[node.router.index()] = OUTSIDE);
        rows
    }
}
