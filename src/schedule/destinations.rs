//! Every destination that a set of changes can affect, under the costs reached so far.

use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::loops::may_loop;
use super::view::{Destination, Distance, FAR, Graph, View};
use super::{Change, ScheduleError};
use crate::cancel::Cancel;
use crate::network::{Cost, RouterId, Topology, Weights};
use crate::spf::Routing;
use crate::traffic::Network;

/// The fewest destinations that are worth a thread's copy of the graph.
const BATCH: usize = 64;
/// A gigabyte of them.
const MOST_DISTANCES: usize = 250_000_000;

pub struct Destinations<'a> {
    graph: Graph<'a>,
    list: Vec<Destination>,
    /// The steps that were found safe from the costs reached so far.
    proved: Vec<Vec<Change>>,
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
        let (graph, network) = (Graph::new(&routing, changes), Network::of(&routing));
        let measure = |graph: &mut Graph<'a>, origins: Vec<(RouterId, Cost)>| {
            if cancel.is_cancelled() {
                return None;
            }
            let narrowed = |distance| Distance::try_from(distance).unwrap_or(FAR);
            let distances = if let [(target, 0)] = origins[..] {
                network.distances(target).into_iter().map(narrowed).collect()
            } else {
                let tree = routing.towards_origins(&origins);
                topology.routers().map(|router| narrowed(tree.distance(router))).collect()
            };
            let mut destination = Destination { origins, distances, stirred: 0 };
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
        if cancel.is_cancelled() {
            Err(ScheduleError::Cancelled)
        } else {
            Ok(Self { graph, list, proved: Vec::new() })
        }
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
        // Where one change joins a proved step, only the destinations that it can affect need a new proof.
        let is_proved =
            |rest: &[Change]| doubts.is_empty() && self.proved.iter().any(|it| it == rest);
        let joining = step.split_last().filter(|(_, rest)| is_proved(rest));
        let joining = joining.map(|(last, _)| (last, self.graph.marks(last)));
        let loops = |mut view: View<'_, 'a>, _| {
            joining
                .is_none_or(|(last, ends)| view.stirred() & ends != 0 || view.is_affected_by(last))
                && may_loop(&mut view, step, doubts)
        };
        let first = self.map(loops).position_first(|loops| loops);
        self.proved.extend(first.is_none().then(|| step.to_vec()));
        first
    }

    /// As much of a change as is safe by itself, and a move of 1 at least.
    ///
    /// Each router turns at one cost of the interface, so a part of a safe change is safe too.
    /// Every destination can therefore shorten the move by itself, in any order.
    pub fn safe_part(&mut self, change: Change, doubts: &[Change]) -> Change {
        let part = |size: Cost| Change {
            to: if change.to > change.from { change.from + size } else { change.from - size },
            ..change
        };
        let most = AtomicU32::new(change.from.abs_diff(change.to));
        let shorten = |mut view: View<'_, 'a>, _| {
            let (mut safe, mut looping) = (1, most.load(Ordering::Relaxed));
            if looping > 1 && may_loop(&mut view, &[part(looping)], doubts) {
                while looping - safe > 1 {
                    let middle = safe.midpoint(looping);
                    let loops = may_loop(&mut view, &[part(middle)], doubts);
                    *(if loops { &mut looping } else { &mut safe }) = middle;
                }
                most.fetch_min(safe, Ordering::Relaxed);
            }
        };
        self.map(shorten).for_each(drop);
        let size = most.into_inner();
        self.proved.extend((size > 1).then(|| vec![part(size)]));
        part(size)
    }

    /// Makes the changes, in order.
    pub fn commit(&mut self, changes: &[Change]) {
        self.map(|view, _| view.commit(changes)).for_each(drop);
        self.proved.clear();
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
