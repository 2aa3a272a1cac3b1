//! The router pairs, and the traffic, whose paths differ from those under the running costs.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::forced::{Forced, Ways};
use super::loads::{Load, Loads};
use super::network::{Length, Network};
use super::tree::{Tree, ones};
use super::trees::Trees;
use crate::network::{ArcId, Plan, RouterId, Topology};

/// The most moved pairs that are named.
const MOST_LISTED: usize = 20;

/// Some routers, with all whose traffic passes them in one tree.
#[derive(Clone)]
pub struct Upstream {
    routers: Vec<RouterId>,
    contains: Vec<bool>,
    pub(super) ways: Ways,
}

impl Upstream {
    pub fn new(network: &Network<'_>) -> Self {
        Self {
            routers: Vec::new(),
            contains: vec![false; network.routers()],
            ways: Ways::new(network),
        }
    }

    pub fn routers(&self) -> &[RouterId] {
        &self.routers
    }

    pub fn contains(&self, router: RouterId) -> bool {
        self.contains[router.index()]
    }

    pub fn clear(&mut self) {
        self.routers.drain(..).for_each(|router| self.contains[router.index()] = false);
    }

    fn insert(&mut self, router: usize) {
        if !std::mem::replace(&mut self.contains[router], true) {
            self.routers.push(RouterId::new(router));
        }
    }

    pub fn add(&mut self, network: &Network<'_>, tree: &Tree, router: RouterId) {
        let mut done = self.routers.len();
        self.insert(router.index());
        while let Some(router) = self.routers.get(done) {
            let entering = network.incoming(router.index()).filter(|entry| tree.has(entry.1));
            entering.for_each(|(tail, _)| self.insert(tail));
            done += 1;
        }
    }

    /// Finds the routers whose paths differ between two trees of one destination.
    pub fn moved(&mut self, network: &Network<'_>, old: &Tree, new: &Tree) {
        self.clear();
        for (word, (was, now)) in old.hops.iter().zip(&new.hops).enumerate() {
            for bit in ones(&[was ^ now], 0..64) {
                self.add(network, old, RouterId::new(network.tail(64 * word + bit)));
            }
        }
    }
}

/// What moves, and what no weights that realise the plan could keep in place.
#[derive(Clone, Debug, Default)]
pub struct Movement {
    /// Ordered router pairs outside the plan.
    pub pairs: u64,
    pub pairs_bound: u64,
    /// Bits a second of the plan's traffic matrix.
    pub rate: f64,
    pub rate_bound: f64,
    /// The first of the pairs.
    listed: Vec<(RouterId, RouterId)>,
}

impl Movement {
    /// For the first pairs: a path from before and one from after, which differ where they can.
    pub fn examples(&self, before: &Network<'_>, after: &Network<'_>) -> Vec<[Vec<ArcId>; 2]> {
        let examples = |pairs: &[(RouterId, RouterId)]| {
            let trees = [before, after].map(|network| Tree::new(network, pairs[0].1));
            let path = |side: usize, source: RouterId| -> Vec<ArcId> {
                let is_shared = |&arc: &ArcId| trees[1 - side].is_next_hop(before, arc);
                let next = |router| trees[side].next_hops(before, router).min_by_key(is_shared);
                std::iter::successors(next(source), |&arc| next(before.topology.head(arc)))
                    .collect()
            };
            pairs.iter().map(|pair| [path(0, pair.0), path(1, pair.0)]).collect::<Vec<_>>()
        };
        self.listed.chunk_by(|a, b| a.1 == b.1).flat_map(examples).collect()
    }
}

fn planned_pairs(plan: &Plan) -> FxHashSet<(RouterId, RouterId)> {
    plan.flows().iter().map(|flow| (flow.source(), flow.target())).collect()
}

/// The destinations whose paths the changes may alter. Where there are few changes, searches from their ends tell.
fn touched_targets(before: &Network<'_>, changes: &[(ArcId, Length)]) -> Vec<RouterId> {
    let topology = before.topology;
    let mut targets: Vec<RouterId> = topology.routers().collect();
    if !topology.is_flat() || 100 * changes.len() > targets.len() {
        return targets;
    }
    let reversed = Network::new(topology, |arc| before.length(arc.reverse()));
    let search = |&(arc, length): &(ArcId, Length)| {
        let ends = [topology.tail(arc), topology.head(arc)];
        (length.min(before.length(arc)), ends.map(|end| Tree::ignoring_areas(&reversed, end)))
    };
    let searches: Vec<(Length, [Tree; 2])> = changes.par_iter().map(search).collect();
    targets.retain(|&target| {
        searches
            .iter()
            .any(|(length, [tail, head])| length + head.distance(target) <= tail.distance(target))
    });
    targets
}

/// Compares the paths of all router pairs. It holds one destination at a time.
pub fn movement(before: &Network<'_>, after: &Network<'_>, plan: &Plan) -> Movement {
    let topology = before.topology;
    let changes: Vec<(ArcId, Length)> = (topology.arcs().map(|arc| (arc, after.length(arc))))
        .filter(|&(arc, length)| length != before.length(arc))
        .collect();
    if changes.is_empty() {
        return Movement::default();
    }
    let (planned, forced) = (planned_pairs(plan), Forced::new(after, plan));
    let scratch = || (Trees::of(before.clone(), Vec::new()), Upstream::new(before));
    let compare = |(trees, found): &mut (Trees<'_>, Upstream), target: RouterId| {
        let old = Tree::new(before, target);
        trees.trees = vec![old.clone()];
        trees.set(changes.iter().copied(), |_| true);
        found.moved(before, &old, &trees.trees[0]);
        trees.undo();
        let outside = |found: &Upstream| -> Vec<(RouterId, RouterId)> {
            let pairs = found.routers().iter().map(|&source| (source, target));
            pairs.filter(|pair| !planned.contains(pair)).collect()
        };
        let rate = |found: &Upstream| {
            let demands = plan.traffic().map_or(&[][..], |traffic| traffic.to(target)).iter();
            demands
                .filter(|demand| found.contains(demand.0))
                .fold(0.0, |sum, demand| sum + demand.1)
        };
        let (moved, pairs, moved_rate) = (found.routers().to_vec(), outside(found), rate(found));
        forced.mark(before, &old, &moved, found);
        Movement {
            pairs: pairs.len() as u64,
            pairs_bound: outside(found).len() as u64,
            rate: moved_rate,
            rate_bound: rate(found),
            listed: pairs.iter().copied().take(MOST_LISTED).collect(),
        }
    };
    let targets = touched_targets(before, &changes);
    let parts: Vec<Movement> = targets.into_par_iter().map_init(scratch, compare).collect();
    // Sums run in a fixed order, so that the threads cannot change a rounding.
    parts.into_iter().fold(Movement::default(), |mut all, part| {
        all.pairs += part.pairs;
        all.pairs_bound += part.pairs_bound;
        all.rate += part.rate;
        all.rate_bound += part.rate_bound;
        all.listed.extend(part.listed.into_iter().take(MOST_LISTED - all.listed.len()));
        all
    })
}

/// The paths under the running costs.
pub struct Baseline {
    pub trees: Vec<Tree>,
    /// By tree, and then by source: what it counts for if that pair moves.
    pub stakes: Vec<Vec<Load>>,
}

/// How much has moved, kept up to date as lengths change: by rate where the plan has a matrix, and else by pairs.
pub struct Moved<'a> {
    trees: Trees<'a>,
    pub baseline: Arc<Baseline>,
    /// By tree.
    amounts: Vec<Load>,
    old_amounts: Vec<(usize, Load)>,
    found: Upstream,
}

impl<'a> Moved<'a> {
    /// The destinations whose traffic counts.
    pub fn targets(topology: &Topology, plan: &Plan) -> Vec<RouterId> {
        plan.traffic().map_or_else(|| topology.routers().collect(), |traffic| traffic.targets())
    }

    pub fn new(running: Network<'a>, plan: &Plan) -> Self {
        let (found, topology) = (Upstream::new(&running), running.topology);
        let trees = Trees::new(running, &Self::targets(topology, plan));
        let (planned, unit) = (planned_pairs(plan), plan.traffic().map_or(1.0, Loads::unit));
        let stakes = |tree: &Tree| {
            let Some(traffic) = plan.traffic() else {
                let counts = |source| Load::from(!planned.contains(&(source, tree.target)));
                return topology.routers().map(counts).collect();
            };
            let mut stakes = vec![0; topology.routers().len()];
            for &(source, rate) in traffic.to(tree.target) {
                stakes[source.index()] = (rate / unit).ceil() as Load;
            }
            stakes
        };
        let stakes = trees.trees.iter().map(stakes).collect();
        let baseline = Arc::new(Baseline { trees: trees.trees.clone(), stakes });
        Self {
            amounts: vec![0; trees.trees.len()],
            old_amounts: Vec::new(),
            trees,
            baseline,
            found,
        }
    }

    pub fn network(&self) -> &Network<'a> {
        &self.trees.network
    }

    /// The routers whose paths to the destination of the tree at this position have moved.
    pub fn sources(&self, position: usize, found: &mut Upstream) {
        found.moved(self.network(), &self.baseline.trees[position], &self.trees.trees[position]);
    }

    pub fn amount(&self) -> Load {
        self.amounts.iter().sum()
    }

    pub fn take_work(&mut self) -> u64 {
        self.trees.take_work()
    }

    pub fn set(&mut self, lengths: impl IntoIterator<Item = (ArcId, Length)>) {
        let Self { trees, baseline, amounts, old_amounts, found } = self;
        let Baseline { trees: old, stakes } = &**baseline;
        trees.set(lengths, |repaired| {
            let position = repaired.position;
            if !repaired.flips.is_empty() {
                found.moved(repaired.network, &old[position], repaired.tree);
                let amount = found.routers().iter().map(|s| stakes[position][s.index()]).sum();
                old_amounts.push((position, std::mem::replace(&mut amounts[position], amount)));
            }
            true
        });
    }

    /// Takes back all that was set since the last [`Self::commit`].
    pub fn undo(&mut self) {
        self.trees.undo();
        self.old_amounts.drain(..).rev().for_each(|(position, was)| self.amounts[position] = was);
    }

    pub fn commit(&mut self) {
        self.trees.commit();
        self.old_amounts.clear();
    }
}
