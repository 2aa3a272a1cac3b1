//! The router pairs that move under all weights that realise a plan.
//!
//! Each part of a flow's paths is the only shortest way between its ends. Where two routers were
//! joined in another way before, every pair whose paths passed both of them has to move.

use rayon::prelude::*;

use super::moved::Upstream;
use super::network::{ABSENT, Network};
use super::tree::{Tree, ones};
use crate::network::{ArcId, FlowId, Plan, RouterId};

/// With more entries than this, only the parts that end at a flow's destination are kept, for a weaker bound.
const MOST_ENTRIES: usize = 4_000_000;

/// A router further on, and a first arc of the shortest paths to it.
type Way = (RouterId, ArcId);

/// For each router on the flows' paths, the ways that the plan dictates from there, sorted.
pub struct Forced(Vec<Vec<Way>>);

/// Scratch space for [`Ways::of`].
#[derive(Clone)]
pub(super) struct Ways {
    ways: Vec<Way>,
    /// All false between uses.
    seen: Vec<bool>,
}

impl Ways {
    pub fn new(network: &Network<'_>) -> Self {
        Self { ways: Vec::new(), seen: vec![false; network.routers()] }
    }

    /// The ways from a router to each that its traffic passes, sorted.
    fn of(&mut self, network: &Network<'_>, tree: &Tree, router: RouterId) -> &[Way] {
        let Self { ways, seen } = self;
        ways.clear();
        for first in tree.next_hops(network, router) {
            let start = ways.len();
            ways.push((network.topology.head(first), first));
            let mut done = start;
            while let Some(&(passed, _)) = ways.get(done) {
                for head in
                    ones(&tree.hops, network.span(passed.index())).map(|it| network.head(it))
                {
                    if !std::mem::replace(&mut seen[head], true) {
                        ways.push((RouterId::new(head), first));
                    }
                }
                done += 1;
            }
            ways[start..].iter().for_each(|way| seen[way.0.index()] = false);
        }
        ways.sort_unstable();
        // Between areas, a part of a path need not be the way to the router at its end.
        if !network.topology.is_flat() {
            ways.retain(|way| way.0 == tree.target);
        }
        ways
    }
}

impl Forced {
    /// `solved` has weights that leave the flows only the paths that all such weights do.
    pub fn new(solved: &Network<'_>, plan: &Plan) -> Self {
        let topology = solved.topology;
        let is_up =
            |&flow: &FlowId| plan.flow(flow).arcs().iter().all(|&arc| solved.length(arc) != ABSENT);
        let groups = plan.by_target(plan.flow_ids().filter(is_up));
        let room = MOST_ENTRIES / groups.len().max(1);
        let entries = |(target, flows): &(RouterId, Vec<FlowId>)| {
            let tree = Tree::new(solved, *target);
            let mut seen = vec![false; topology.routers().len()];
            let mut pending: Vec<RouterId> = flows.iter().map(|&f| plan.flow(f).source()).collect();
            let (mut entries, mut ways) = (Vec::new(), Ways::new(solved));
            while let Some(router) = pending.pop() {
                if std::mem::replace(&mut seen[router.index()], true) {
                    continue;
                }
                let hops = || tree.next_hops(solved, router);
                pending.extend(hops().map(|arc| topology.head(arc)));
                if entries.len() < room {
                    entries.extend(ways.of(solved, &tree, router).iter().map(|&w| (router, w)));
                } else {
                    entries.extend(hops().map(|arc| (router, (*target, arc))));
                }
            }
            entries
        };
        let found: Vec<Vec<(RouterId, Way)>> = groups.par_iter().map(entries).collect();
        let mut ways = vec![Vec::new(); topology.routers().len()];
        found.into_iter().flatten().for_each(|(router, way)| ways[router.index()].push(way));
        for ways in &mut ways {
            ways.sort_unstable();
            ways.dedup();
        }
        Self(ways)
    }

    /// Finds those of the `suspects` whose paths in the `old` tree cannot stay, and all that pass them.
    pub fn mark(
        &self,
        network: &Network<'_>,
        old: &Tree,
        suspects: &[RouterId],
        found: &mut Upstream,
    ) {
        found.clear();
        for &router in suspects {
            let dictated = &self.0[router.index()];
            if dictated.is_empty() || found.contains(router) {
                continue;
            }
            let differs = |was: &[Way]| {
                let rest = &dictated[dictated.partition_point(|way| way.0 < was[0].0)..];
                let must = &rest[..rest.partition_point(|way| way.0 == was[0].0)];
                !must.is_empty() && must != was
            };
            if found.ways.of(network, old, router).chunk_by(|a, b| a.0 == b.0).any(differs) {
                found.add(network, old, router);
            }
        }
    }
}
