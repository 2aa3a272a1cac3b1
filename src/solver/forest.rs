//! For each destination, the arcs that must be on shortest paths towards it, and why.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::ops::Deref;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::network::{ArcId, FlowId, LinkId, MAX_FLOWS, MAX_ROUTERS, Plan, RouterId, Topology};

const _: () = assert!(MAX_ROUTERS <= u16::MAX as usize);

/// The position of a destination in the forest.
pub type DestinationId = usize;
/// The position of a router among one destination's nodes.
pub type NodeId = usize;

/// Why an arc must be on a shortest path: a flow designates it, or a tie of the same destination has added it.
///
/// This and [`Node`] are small, since a plan can have tens of millions of each.
#[derive(Clone, Copy)]
struct Reason(u32);

impl Reason {
    fn designated(flow: FlowId) -> Self {
        Self(flow.index() as u32)
    }

    fn tied(tie: usize) -> Self {
        Self((MAX_FLOWS + tie) as u32)
    }

    /// The flow, or else the position of the tie.
    fn flow(self) -> Result<FlowId, usize> {
        (self.0 as usize).checked_sub(MAX_FLOWS).map_or(Ok(FlowId::new(self.0 as usize)), Err)
    }
}

/// A path was found to be exactly as long as `known`, because of the flows `others`.
struct Tie {
    known: Vec<ArcId>,
    others: Arc<[FlowId]>,
}

/// Arcs, each with the node that it leads to. Nearly every node has just one.
pub enum Hops {
    One([(ArcId, NodeId); 1]),
    Other(Vec<(ArcId, NodeId)>),
}

impl Deref for Hops {
    type Target = [(ArcId, NodeId)];

    fn deref(&self) -> &Self::Target {
        match self {
            Self::One(hop) => hop,
            Self::Other(hops) => hops,
        }
    }
}

pub struct Node {
    pub router: RouterId,
    /// Following the first ones never circles.
    pub hops: Hops,
    /// How many first hops lead to the destination.
    pub depth: u32,
}

pub struct Destination {
    pub target: RouterId,
    /// Where a link has failed, the arcs are those of the flows' backups, in the network without it.
    pub failed: Option<LinkId>,
    pub flows: Vec<FlowId>,
    reasons: FxHashMap<ArcId, Reason>,
    ties: Vec<Tie>,
    /// The target comes first, and each node after the one that its first hop leads to.
    pub nodes: Vec<Node>,
    /// The positions of the nodes, in the order of their routers.
    by_router: Vec<u16>,
    /// Arcs were added since the nodes were laid out.
    grown: bool,
}

impl Destination {
    fn new(plan: &Plan, target: RouterId, failed: Option<LinkId>, flows: Vec<FlowId>) -> Self {
        let mut reasons = FxHashMap::default();
        for &flow in &flows {
            for &arc in plan.flow(flow).without(failed).arcs() {
                reasons.entry(arc).or_insert(Reason::designated(flow));
            }
        }
        Self {
            target,
            failed,
            flows,
            reasons,
            ties: Vec::new(),
            nodes: Vec::new(),
            by_router: Vec::new(),
            grown: true,
        }
    }

    fn lay_out(&mut self, topology: &Topology) {
        let mut arcs: Vec<(RouterId, ArcId)> =
            self.reasons.keys().map(|&arc| (topology.head(arc), arc)).collect();
        arcs.sort_unstable();
        let mut nodes = Vec::with_capacity(topology.routers().len().min(arcs.len() + 1));
        nodes.push(Node { router: self.target, hops: Hops::Other(Vec::new()), depth: 0 });
        let mut node_of = FxHashMap::with_capacity_and_hasher(nodes.capacity(), FxBuildHasher);
        node_of.insert(self.target, 0);
        let mut next = 0;
        while let Some(&Node { router, depth, .. }) = nodes.get(next) {
            let entering = arcs[arcs.partition_point(|arc| arc.0 < router)..]
                .iter()
                .take_while(|arc| arc.0 == router);
            for &(_, arc) in entering {
                let (router, hop) = (topology.tail(arc), [(arc, next)]);
                let tail = *node_of.entry(router).or_insert(nodes.len());
                match nodes.get_mut(tail).map(|node| &mut node.hops) {
                    None => nodes.push(Node { router, hops: Hops::One(hop), depth: depth + 1 }),
                    Some(Hops::Other(hops)) => hops.extend(hop),
                    Some(one) => *one = Hops::Other([&one[..], &hop].concat()),
                }
            }
            next += 1;
        }
        nodes.shrink_to_fit();
        self.by_router = (0..nodes.len() as u16).collect();
        self.by_router.sort_unstable_by_key(|&node| nodes[node as usize].router);
        self.nodes = nodes;
    }

    pub fn contains(&self, arc: ArcId) -> bool {
        self.reasons.contains_key(&arc)
    }

    pub fn arcs(&self) -> impl Iterator<Item = ArcId> + '_ {
        self.reasons.keys().copied()
    }

    pub fn node(&self, router: RouterId) -> Option<NodeId> {
        let at = self.by_router.binary_search_by_key(&router, |&it| self.nodes[it as usize].router);
        Some(self.by_router[at.ok()?].into())
    }

    /// Whether the arcs form a cycle, which no weights can put on shortest paths.
    pub fn circles(&self) -> bool {
        let mut entering = vec![0; self.nodes.len()];
        self.nodes.iter().flat_map(|node| node.hops.iter()).for_each(|hop| entering[hop.1] += 1);
        let mut ready: Vec<NodeId> =
            (0..entering.len()).filter(|&node| entering[node] == 0).collect();
        let mut left = self.nodes.len();
        while let Some(node) = ready.pop() {
            left -= 1;
            for &(_, next) in self.nodes[node].hops.iter() {
                entering[next] -= 1;
                if entering[next] == 0 {
                    ready.push(next);
                }
            }
        }
        left > 0
    }

    /// Follows first hops from two nodes until they meet, and adds the arcs of each way to its path.
    pub fn descend(&self, mut nodes: [NodeId; 2], paths: &mut [Vec<ArcId>; 2]) {
        while nodes[0] != nodes[1] {
            let side = usize::from(self.nodes[nodes[1]].depth > self.nodes[nodes[0]].depth);
            let (arc, next) = self.nodes[nodes[side]].hops[0];
            paths[side].push(arc);
            nodes[side] = next;
        }
    }

    /// The way from a node by its first hop and the way by another, up to where they meet.
    /// There are none where they leave the area or level first.
    pub fn branch(
        &self,
        topology: &Topology,
        node: NodeId,
        (arc, next): (ArcId, NodeId),
    ) -> Option<[Vec<ArcId>; 2]> {
        let mut paths = [Vec::new(), vec![arc]];
        self.descend([node, next], &mut paths);
        let is_inside = |&other: &ArcId| topology.scope(other) == topology.scope(arc);
        (topology.is_flat() || paths.iter().flatten().all(is_inside)).then_some(paths)
    }

    /// A path with few hops between two routers, if the arcs hold one.
    pub fn path(&self, from: RouterId, to: RouterId) -> Option<Vec<ArcId>> {
        let (from, to) = (self.node(from)?, self.node(to)?);
        let mut came_by: FxHashMap<NodeId, (ArcId, NodeId)> = FxHashMap::default();
        let mut queue = VecDeque::from([from]);
        while from != to && !came_by.contains_key(&to) {
            let node = queue.pop_front()?;
            for &(arc, next) in self.nodes[node].hops.iter().filter(|hop| hop.1 != from) {
                if let Entry::Vacant(entry) = came_by.entry(next) {
                    entry.insert((arc, node));
                    queue.push_back(next);
                }
            }
        }
        let back = std::iter::successors(came_by.get(&to), |step| came_by.get(&step.1));
        let mut path: Vec<ArcId> = back.map(|step| step.0).collect();
        path.reverse();
        Some(path)
    }

    /// Adds the arcs of `path`, which `others` force to be as long as the shortest path `known`.
    pub fn tie(&mut self, known: &[ArcId], path: &[ArcId], others: Arc<[FlowId]>) {
        let before = self.reasons.len();
        for &arc in path {
            self.reasons.entry(arc).or_insert(Reason::tied(self.ties.len()));
        }
        if self.reasons.len() > before {
            self.ties.push(Tie { known: known.to_vec(), others });
            self.grown = true;
        }
    }

    /// Flows that are enough to put these arcs on shortest paths, with `given` taken for granted.
    pub fn support(&self, plan: &Plan, arcs: &[ArcId], given: Option<FlowId>) -> Vec<FlowId> {
        let mut flows = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![arcs];
        while let Some(arcs) = pending.pop() {
            // One flow often covers a whole stretch.
            let mut last: Option<FlowId> = None;
            for &arc in arcs {
                let uses = |&flow: &FlowId| plan.flow(flow).without(self.failed).uses(arc);
                if given.iter().chain(&last).any(uses) {
                    continue;
                }
                match self.reasons.get(&arc).map(|reason| reason.flow()) {
                    Some(Ok(flow)) => flows.push(*last.insert(flow)),
                    Some(Err(tie)) if seen.insert(tie) => {
                        flows.extend(self.ties[tie].others.iter());
                        pending.push(&self.ties[tie].known);
                    }
                    _ => {}
                }
            }
        }
        flows.sort_unstable();
        flows.dedup();
        flows.retain(|&flow| Some(flow) != given);
        flows
    }

    /// The arcs that can be reached from a router.
    pub fn arcs_from(&self, router: RouterId) -> Vec<ArcId> {
        let mut stack: Vec<NodeId> = self.node(router).into_iter().collect();
        let mut seen = FxHashSet::default();
        let mut arcs = Vec::new();
        while let Some(node) = stack.pop() {
            for &(arc, next) in self.nodes[node].hops.iter() {
                arcs.push(arc);
                if seen.insert(next) {
                    stack.push(next);
                }
            }
        }
        arcs
    }
}

pub struct Forest {
    pub destinations: Vec<Destination>,
}

impl Forest {
    /// The nodes are there once [`Forest::lay_out`] has been called.
    pub fn new(plan: &Plan, flows: impl Iterator<Item = FlowId>) -> Self {
        let flows: Vec<FlowId> = flows.collect();
        let backups = plan.by_protected_link(flows.iter().copied());
        let networks = std::iter::once((None, flows))
            .chain(backups.into_iter().map(|(link, flows)| (Some(link), flows)));
        let destinations = networks.flat_map(|(failed, flows)| {
            let groups = plan.by_target(flows.into_iter()).into_par_iter();
            let destination = |(target, flows)| Destination::new(plan, target, failed, flows);
            groups.map(destination).collect::<Vec<_>>()
        });
        Self { destinations: destinations.collect() }
    }

    pub fn has_grown(&self) -> bool {
        self.destinations.iter().any(|destination| destination.grown)
    }

    /// Brings the nodes up to date with the arcs, and gives the destinations that had grown.
    pub fn lay_out(&mut self, topology: &Topology) -> Vec<DestinationId> {
        let grown = self.destinations.par_iter_mut().enumerate().filter(|entry| entry.1.grown);
        grown
            .map(|(id, destination)| {
                destination.lay_out(topology);
                destination.grown = false;
                id
            })
            .collect()
    }
}
