//! The traffic outside a plan that new weights move.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Routing, UNREACHABLE};
use crate::network::{ArcId, Plan, RouterId};

/// The most moved pairs that are spelled out.
const MOST_LISTED: usize = 20;

/// Ordered router pairs outside the plan whose shortest paths differ.
#[derive(Clone, Debug, Default)]
pub struct Moved {
    pub count: u64,
    /// For the first pairs: a path from before and one from after, which differ where they can.
    pub examples: Vec<[Vec<ArcId>; 2]>,
}

/// Compares the shortest paths of all router pairs.
pub fn moved_pairs(before: &Routing<'_>, after: &Routing<'_>, plan: &Plan) -> Moved {
    let topology = before.topology();
    let changed: Vec<ArcId> =
        topology.arcs().filter(|&arc| before.length(arc) != after.length(arc)).collect();
    if changed.is_empty() {
        return Moved::default();
    }
    let planned: FxHashSet<(RouterId, RouterId)> =
        plan.flows().iter().map(|flow| (flow.source(), flow.target())).collect();
    let targets: Vec<RouterId> = topology.routers().collect();
    let sources = |&target: &RouterId| {
        let mut sources = moved_sources(before, after, &changed, target);
        sources.retain(|&source| !planned.contains(&(source, target)));
        sources
    };
    let counts: Vec<usize> = targets.par_iter().map(|target| sources(target).len()).collect();
    let examples = targets
        .iter()
        .filter(|target| counts[target.index()] > 0)
        .flat_map(|target| {
            let trees = [before.towards(*target), after.towards(*target)];
            let example = |source| {
                [0, 1].map(|side| telling_path(before, &trees[side], &trees[1 - side], source))
            };
            sources(target).into_iter().take(MOST_LISTED).map(example).collect::<Vec<_>>()
        })
        .take(MOST_LISTED)
        .collect();
    Moved { count: counts.iter().sum::<usize>() as u64, examples }
}

/// The routers whose shortest paths to `target` differ.
fn moved_sources(
    before: &Routing<'_>,
    after: &Routing<'_>,
    changed: &[ArcId],
    target: RouterId,
) -> Vec<RouterId> {
    let topology = before.topology();
    let old = before.towards(target);
    let matters = |&arc: &ArcId| {
        let (Some(was), Some(now)) = (before.length(arc), after.length(arc)) else { return true };
        let by = old.distance_by(arc);
        let attracts = || by - u64::from(was) + u64::from(now) <= old.distance(topology.tail(arc));
        by != UNREACHABLE && (old.is_next_hop(arc) || attracts())
    };
    if !changed.iter().any(matters) {
        return Vec::new();
    }
    let new = after.towards(target);
    let mut moved = vec![false; topology.routers().len()];
    let mut sources = Vec::new();
    for &router in old.nearest_first() {
        let (was, now) = (old.distance(router), new.distance(router));
        moved[router.index()] = topology.outgoing(router).iter().any(|&arc| {
            let used = old.distance_by(arc) == was;
            used != (new.distance_by(arc) == now) || (used && moved[topology.head(arc).index()])
        });
        if moved[router.index()] {
            sources.push(router);
        }
    }
    sources
}

/// A shortest path of `tree` that prefers arcs which `other` does not use.
fn telling_path(
    routing: &Routing<'_>,
    tree: &super::Tree<'_>,
    other: &super::Tree<'_>,
    source: RouterId,
) -> Vec<ArcId> {
    let next = |router| tree.next_hops(router).min_by_key(|&arc| other.is_next_hop(arc));
    std::iter::successors(next(source), |&arc| next(routing.topology().head(arc))).collect()
}
