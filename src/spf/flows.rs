//! How each flow's shortest paths compare with its designated ones.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Routing, Tree, UNREACHABLE};
use crate::network::{ArcId, Flow, FlowId, Plan, RouterId, Topology};

/// Path counts stop here, the last integer that every JSON reader holds exactly.
pub const MOST_PATHS: u64 = 1 << 53;
/// The most extra paths that are spelled out for a flow.
const MOST_LISTED: usize = 16;
/// Counts are floats, exact below [`MOST_PATHS`]. This keeps their ratios finite.
const COUNT_CEILING: f64 = 1e300;

/// One flow under one set of weights.
#[derive(Clone, Debug, Default)]
pub struct FlowPaths {
    pub designated: u64,
    pub shortest: u64,
    /// Shortest paths that were not designated.
    pub extra: u64,
    /// Every designated path is a shortest path.
    pub holds: bool,
    /// Designated paths over shortest paths, or 0 where the flow does not hold.
    pub precision: f64,
    /// The first of the extra paths.
    pub extra_paths: Vec<Vec<ArcId>>,
    /// There was no room to list as many as other flows have.
    pub is_cut: bool,
    /// The least capacity on its shortest paths, where all their links have one.
    pub bottleneck: Option<f64>,
    /// A router that installs fewer next hops than this flow has there, and how many it has.
    pub over_ecmp: Option<(RouterId, usize)>,
}

/// The mean precision of these flows, which is 1 where there are none.
pub fn precision(flows: &[FlowPaths]) -> f64 {
    if flows.is_empty() {
        1.0
    } else {
        flows.iter().map(|flow| flow.precision).sum::<f64>() / flows.len() as f64
    }
}

/// Compares every flow with the shortest paths, in the order of the plan. It lists no extra paths.
pub fn judge(routing: &Routing<'_>, plan: &Plan) -> Vec<FlowPaths> {
    judge_and_list(routing, plan, 0)
}

/// Like [`judge`], with as many extra paths as take `room` bytes once their routers are named.
pub fn judge_and_list(routing: &Routing<'_>, plan: &Plan, room: usize) -> Vec<FlowPaths> {
    let groups = plan.by_target(plan.flow_ids());
    let share = room / groups.len().max(1);
    let mut judged: Vec<(FlowId, FlowPaths)> = groups
        .into_par_iter()
        .flat_map_iter(|(target, flows)| {
            let tree = routing.towards(target);
            let onward = Onward::new(
                routing.topology(),
                &tree,
                flows.iter().map(|&flow| plan.flow(flow).source()),
            );
            let mut room = share;
            Vec::from_iter(flows.iter().map(|&id| (id, onward.judge(plan.flow(id), &mut room))))
        })
        .collect();
    judged.sort_unstable_by_key(|entry| entry.0);
    judged.into_iter().map(|entry| entry.1).collect()
}

/// What lies on the shortest paths from one router.
#[derive(Clone, Default)]
struct Ahead {
    next_hops: Vec<ArcId>,
    paths: f64,
    bottleneck: Option<f64>,
    over_ecmp: Option<(RouterId, usize)>,
}

/// The shortest paths from some sources to one destination.
struct Onward<'a> {
    topology: &'a Topology,
    tree: &'a Tree<'a>,
    ahead: FxHashMap<RouterId, Ahead>,
}

impl<'a> Onward<'a> {
    fn new(
        topology: &'a Topology,
        tree: &'a Tree<'a>,
        sources: impl Iterator<Item = RouterId>,
    ) -> Self {
        let mut arcs = tree.arcs_from(sources);
        arcs.sort_unstable_by_key(|&arc| (tree.rank(topology.tail(arc)), topology.tail(arc), arc));
        let arrived = Ahead { paths: 1.0, bottleneck: Some(f64::INFINITY), ..Ahead::default() };
        let mut ahead: FxHashMap<RouterId, Ahead> = FxHashMap::default();
        for hops in arcs.chunk_by(|&a, &b| topology.tail(a) == topology.tail(b)) {
            let router = topology.tail(hops[0]);
            let too_many =
                topology.router(router).max_ecmp.is_some_and(|most| hops.len() > most as usize);
            let mut here = Ahead {
                next_hops: hops.to_vec(),
                paths: 0.0,
                bottleneck: Some(f64::INFINITY),
                over_ecmp: too_many.then_some((router, hops.len())),
            };
            for &arc in hops {
                let next = ahead.get(&topology.head(arc)).unwrap_or(&arrived);
                here.paths = (here.paths + next.paths).min(COUNT_CEILING);
                let widths = [here.bottleneck, next.bottleneck, topology.link(arc.link()).capacity];
                here.bottleneck = widths
                    .into_iter()
                    .try_fold(f64::INFINITY, |least, width| Some(least.min(width?)));
                here.over_ecmp = here.over_ecmp.or(next.over_ecmp);
            }
            ahead.insert(router, here);
        }
        Self { topology, tree, ahead }
    }

    fn next_hops(&self, router: RouterId) -> &[ArcId] {
        self.ahead.get(&router).map_or(&[], |ahead| &ahead.next_hops)
    }

    fn judge(&self, flow: &Flow, room: &mut usize) -> FlowPaths {
        let capped = |count: f64| (count as u64).min(MOST_PATHS);
        let designated = count_paths(self.topology, flow, flow.arcs());
        let limit = self.topology.protocol().path_limit().unwrap_or(UNREACHABLE);
        let Some(ahead) =
            self.ahead.get(&flow.source()).filter(|_| self.tree.distance(flow.source()) <= limit)
        else {
            return FlowPaths { designated: capped(designated), ..FlowPaths::default() };
        };
        let kept: Vec<ArcId> =
            flow.arcs().iter().copied().filter(|&arc| self.tree.is_next_hop(arc)).collect();
        let holds = kept.len() == flow.arcs().len();
        let both = if holds { designated } else { count_paths(self.topology, flow, &kept) };
        let exact = holds && ahead.paths == designated && capped(designated) < MOST_PATHS;
        let most = if *room == 0 { 1 } else { MOST_LISTED };
        let mut extra_paths = if exact { Vec::new() } else { self.extra_paths(flow, most) };
        let found = extra_paths.len();
        extra_paths.retain(|path| {
            *room = room.saturating_sub(self.topology.hops_bytes(path));
            *room > 0
        });
        FlowPaths {
            designated: capped(designated),
            shortest: capped(ahead.paths),
            extra: capped(ahead.paths - both).max(found as u64),
            holds,
            precision: if holds { (designated / ahead.paths).min(1.0) } else { 0.0 },
            is_cut: extra_paths.len() < found,
            extra_paths,
            bottleneck: ahead.bottleneck,
            over_ecmp: ahead.over_ecmp,
        }
    }

    /// The first shortest paths that leave the flow's arcs.
    fn extra_paths(&self, flow: &Flow, most: usize) -> Vec<Vec<ArcId>> {
        // The search enters only routers where a way out is left, since designated paths can be countless.
        let mut tails: Vec<RouterId> =
            flow.arcs().iter().map(|&arc| self.topology.tail(arc)).collect();
        tails.sort_unstable_by_key(|&router| self.tree.rank(router));
        let mut way_out = rustc_hash::FxHashSet::default();
        for router in tails {
            if self
                .next_hops(router)
                .iter()
                .any(|&arc| !flow.uses(arc) || way_out.contains(&self.topology.head(arc)))
            {
                way_out.insert(router);
            }
        }
        let (mut found, mut path) = (Vec::new(), Vec::new());
        let mut stack: Vec<(ArcId, usize, bool)> =
            self.next_hops(flow.source()).iter().rev().map(|&arc| (arc, 0, false)).collect();
        while let Some((arc, depth, left)) = stack.pop().filter(|_| found.len() < most) {
            let (head, left) = (self.topology.head(arc), left || !flow.uses(arc));
            path.truncate(depth);
            path.push(arc);
            if left && head == flow.target() {
                found.push(path.clone());
            } else if left || way_out.contains(&head) {
                stack
                    .extend(self.next_hops(head).iter().rev().map(|&next| (next, depth + 1, left)));
            }
        }
        found
    }
}

/// The paths between a flow's ends inside `arcs`. An arc that closes a cycle adds none.
fn count_paths(topology: &Topology, flow: &Flow, arcs: &[ArcId]) -> f64 {
    let mut ends: Vec<(RouterId, RouterId)> =
        arcs.iter().map(|&arc| (topology.tail(arc), topology.head(arc))).collect();
    ends.sort_unstable();
    if arcs.len() == flow.arcs().len() && ends.windows(2).all(|pair| pair[0].0 != pair[1].0) {
        return 1.0;
    }
    let heads = |router| {
        ends[ends.partition_point(|end| end.0 < router)..]
            .iter()
            .take_while(move |end| end.0 == router)
            .map(|end| end.1)
    };
    let mut counts = FxHashMap::from_iter([(flow.target(), 1.0)]);
    let mut stack = vec![(flow.source(), false)];
    while let Some((router, expanded)) = stack.pop() {
        if expanded {
            let sum: f64 = heads(router).filter_map(|head| counts.get(&head)).sum();
            counts.insert(router, sum.min(COUNT_CEILING));
        } else if let std::collections::hash_map::Entry::Vacant(entry) = counts.entry(router) {
            entry.insert(0.0);
            stack.push((router, true));
            stack.extend(heads(router).map(|head| (head, false)));
        }
    }
    counts.get(&flow.source()).copied().unwrap_or(0.0)
}
