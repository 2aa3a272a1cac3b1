//! Every destination that a set of changes can affect, under the costs reached so far.

use rayon::prelude::*;

use super::loops::may_loop;
use super::view::{Destination, Distance, FAR, Graph, View};
use super::{Change, ScheduleError};
use crate::cancel::Cancel;
use crate::network::{Cost, RouterId, Topology, Weights};
use crate::spf::Routing;

/// The fewest destinations that are worth a thread's copy of the graph.
const BATCH: usize = 64;
/// A gigabyte of them.
const MOST_DISTANCES: usize = 250_000_000;

pub struct Destinations<'a> {
    graph: Graph<'a>,
    list: Vec<Destination>,
}

impl<'a> Destinations<'a> {
    /// Later steps may move only the interfaces of `changes`, and only between their two costs.
    pub fn new(
        topology: &'a Topology,
        running: &Weights,
        changes: &[Change],
        cancel: &Cancel,
    ) -> Result<Self, ScheduleError> {
        let routing = Routing::live(topology, running);
        let graph = Graph {
            topology,
            lengths: topology.arcs().map(|arc| routing.length(arc).unwrap_or(FAR)).collect(),
            transit: topology.routers().map(|router| topology.carries_transit(router)).collect(),
        };
        let measure = |graph: &mut Graph<'a>, origins: Vec<(RouterId, Cost)>| {
            if cancel.is_cancelled() {
                return None;
            }
            let tree = routing.towards_origins(&origins);
            let narrowed = |router| Distance::try_from(tree.distance(router)).unwrap_or(FAR);
            let distances = topology.routers().map(narrowed).collect();
            let mut destination = Destination { origins, distances };
            // If no change matters by itself, none alters a distance, and so no mix matters either.
            let view = View::new(graph, &mut destination);
            changes.iter().any(|change| view.is_affected_by(change)).then_some(destination)
        };
        let all = if changes.is_empty() { Vec::new() } else { origins(topology) };
        let routers = topology.routers().len();
        if all.len().saturating_mul(routers) > MOST_DISTANCES {
            return Err(ScheduleError::TooManyPrefixes(all.len() - routers));
        }
        let list = all
            .into_par_iter()
            .with_min_len(BATCH)
            .map_init(|| graph.clone(), measure)
            .flatten_iter()
            .collect();
        if cancel.is_cancelled() { Err(ScheduleError::Cancelled) } else { Ok(Self { graph, list }) }
    }

    /// Calls `look` for each destination, in parallel, with the router if it is one.
    pub fn map<T: Send>(
        &mut self,
        look: impl Fn(View<'_, 'a>, Option<RouterId>) -> T + Send + Sync,
    ) -> impl IndexedParallelIterator<Item = T> {
        let graph = &self.graph;
        self.list.par_iter_mut().with_min_len(BATCH).map_init(
            || graph.clone(),
            move |graph, destination| {
                let router = match destination.origins[..] {
                    [(router, 0)] => Some(router),
                    _ => None,
                };
                look(View::new(graph, destination), router)
            },
        )
    }

    /// The position of the first destination for which the step can loop.
    pub fn first_loop(&mut self, step: &[Change], doubts: &[Change]) -> Option<usize> {
        self.map(|mut view, _| may_loop(&mut view, step, doubts)).position_first(|loops| loops)
    }

    pub fn loops_at(&mut self, position: usize, step: &[Change], doubts: &[Change]) -> bool {
        may_loop(&mut View::new(&mut self.graph, &mut self.list[position]), step, doubts)
    }

    /// Makes the changes, in order.
    pub fn commit(&mut self, changes: &[Change]) {
        self.map(|view, _| view.commit(changes)).for_each(drop);
        changes.iter().for_each(|change| self.graph.set_cost(change.arc, change.to));
    }
}

/// The origins of every router and prefix. Prefixes that are routed alike count once.
fn origins(topology: &Topology) -> Vec<Vec<(RouterId, Cost)>> {
    let prefixes = topology.prefixes().iter().map(|prefix| {
        let least = prefix.origins.iter().map(|origin| origin.1).min().unwrap_or(0);
        let mut origins: Vec<_> =
            prefix.origins.iter().map(|&(router, cost)| (router, cost - least)).collect();
        origins.sort_unstable();
        origins
    });
    let mut all: Vec<_> =
        topology.routers().map(|router| vec![(router, 0)]).chain(prefixes).collect();
    all.sort_unstable();
    all.dedup();
    all
}
