//! Finds the detours that are not longer than a destination's own paths, under given values.

use std::sync::OnceLock;

use super::Problem;
use super::distances::{Distances, Lengths};
use super::forest::{Destination, DestinationId, NodeId};
use super::rows::{Relation, Row, TOLERANCE};
use crate::network::{ArcId, RouterId, Topology};

const OUTSIDE: NodeId = NodeId::MAX;

fn is_passable(topology: &Topology, destination: &Destination, router: RouterId) -> bool {
    router == destination.target || topology.carries_transit(router)
}

/// What the searches of one round share.
pub struct Round {
    lengths: Lengths,
    reversed: OnceLock<Lengths>,
    /// By how much a detour must be longer.
    margin: f64,
}

impl Round {
    pub fn new(lengths: Lengths, margin: f64) -> Self {
        Self { lengths, reversed: OnceLock::new(), margin }
    }
}

/// Scratch space for one destination at a time.
pub struct Detours<'a> {
    problem: &'a Problem<'a>,
    /// Towards the destination.
    distances: Distances,
    /// Away from the sources.
    outward: Distances,
    node_of: Vec<NodeId>,
}

impl<'a> Detours<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self {
            problem,
            distances: Distances::new(problem.topology),
            outward: Distances::new(problem.topology),
            node_of: vec![OUTSIDE; problem.topology.routers().len()],
        }
    }

    /// Up to `most` violated rows, and the path that is furthest over `limit`.
    pub fn find(
        &mut self,
        id: DestinationId,
        destination: &Destination,
        round: &Round,
        limit: Option<f64>,
        most: usize,
    ) -> Vec<Row> {
        let Problem { topology, variables, .. } = *self.problem;
        (self.distances.failed, self.outward.failed) = (destination.failed, destination.failed);
        let mut labels = vec![0.0; destination.nodes.len()];
        for (position, node) in destination.nodes.iter().enumerate() {
            self.node_of[node.router.index()] = position;
            if position > 0 {
                labels[position] = round.lengths.of(node.hops[0].0) + labels[node.hops[0].1];
            }
        }
        let (farthest, horizon) =
            labels.iter().copied().enumerate().fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
        // Where the graph holds much of the network, there is little outside it to search.
        let is_large = 2 * labels.len() > topology.routers().len();
        let mut rows = Vec::new();
        if is_large || self.may_have_detour(destination, round, &labels, horizon) {
            let detours = self.best_first(destination, round, &labels, horizon).take(most);
            rows.extend(
                detours.map(|paths| Row::new(variables, Relation::Longer, Some(id), paths)),
            );
        }
        if let Some(limit) = limit.filter(|&limit| horizon > limit + TOLERANCE) {
            let mut paths = [Vec::new(), Vec::new()];
            destination.descend([farthest, 0], &mut paths);
            rows.push(Row::new(variables, Relation::Within(limit), Some(id), paths));
        }
        destination.nodes.iter().for_each(|node| self.node_of[node.router.index()] = OUTSIDE);
        rows
    }

    /// Finds the distance to the destination of the routers outside its graph, up to `horizon`.
    fn spread(&mut self, destination: &Destination, round: &Round, labels: &[f64], horizon: f64) {
        let topology = self.problem.topology;
        let nodes = destination.nodes.iter().map(|node| node.router).zip(labels.iter().copied());
        let passable = nodes.filter(|node| is_passable(topology, destination, node.0));
        let is_outside = |router: RouterId| self.node_of[router.index()] == OUTSIDE;
        self.distances.spread(topology, &round.lengths, passable, horizon, is_outside);
    }

    /// False only if no detour is too short, which is the usual answer.
    ///
    /// It searches half the way from each end, which reaches far fewer routers than all the way from one.
    fn may_have_detour(
        &mut self,
        destination: &Destination,
        round: &Round,
        labels: &[f64],
        horizon: f64,
    ) -> bool {
        let (topology, enough) = (self.problem.topology, horizon + round.margin);
        self.spread(destination, round, labels, enough / 2.0);
        // With this head start, a detour from any router is too short if its total is below `enough`.
        let starts = destination.nodes.iter().zip(labels).skip(1);
        self.outward.spread(
            topology,
            round.reversed.get_or_init(|| round.lengths.reversed(topology)),
            starts.map(|(node, label)| (node.router, horizon - label)),
            enough / 2.0,
            |router| self.node_of[router.index()] == OUTSIDE,
        );
        self.outward.reached().iter().any(|&router| {
            let node = destination.nodes.get(self.node_of[router.index()]);
            topology.outgoing(router).iter().any(|&arc| {
                let beyond = round.lengths.of(arc) + self.distances.get(topology.head(arc));
                self.outward.get(router) + beyond < enough - TOLERANCE / 2.0
                    && destination.failed != Some(arc.link())
                    && node.is_none_or(|node| node.hops.iter().all(|hop| hop.0 != arc))
            })
        })
    }

    /// Each detour that is too short, after the path that it avoids. The most useful comes first.
    fn best_first(
        &mut self,
        destination: &Destination,
        round: &Round,
        labels: &[f64],
        horizon: f64,
    ) -> impl Iterator<Item = [Vec<ArcId>; 2]> {
        let topology = self.problem.topology;
        // Every arc is at least 1 long, so a router at the horizon starts no detour that is too short.
        self.spread(destination, round, labels, horizon);
        let mut ranked: Vec<(f64, [Vec<ArcId>; 2])> = Vec::new();
        for (position, node) in destination.nodes.iter().enumerate().skip(1) {
            for &arc in topology.outgoing(node.router) {
                let head = topology.head(arc);
                let lacking = labels[position] + round.margin
                    - round.lengths.of(arc)
                    - self.distances.get(head);
                let is_short = lacking > TOLERANCE
                    && destination.failed != Some(arc.link())
                    && is_passable(topology, destination, head)
                    && node.hops.iter().all(|hop| hop.0 != arc);
                if !is_short {
                    continue;
                }
                let mut paths = [Vec::new(), self.distances.way(topology, head)];
                paths[1].insert(0, arc);
                let rejoins = self.node_of[topology.head(paths[1][paths[1].len() - 1]).index()];
                destination.descend([position, rejoins], &mut paths);
                // Short rows keep the program sparse, and serve many destinations.
                ranked.push((lacking / ((paths[0].len() + paths[1].len()) as f64).powi(2), paths));
            }
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().map(|detour| detour.1)
    }
}
