//! The trees of many destinations in one network, with an undo log.

use rayon::prelude::*;

use super::network::{Length, Network};
use super::tree::{Repairs, Tree};
use crate::network::{ArcId, RouterId};

/// Where the log of one tree's repair begins.
#[derive(Clone, Copy)]
struct Mark {
    tree: usize,
    distances: usize,
    flips: usize,
}

#[derive(Clone)]
pub struct Trees<'a> {
    pub network: Network<'a>,
    pub trees: Vec<Tree>,
    repairs: Repairs,
    marks: Vec<Mark>,
    /// Edges, each with a length that it had.
    lengths: Vec<(u32, Length)>,
    changed: Vec<u32>,
}

/// One tree, just repaired.
pub struct Repaired<'r> {
    /// Its position among the trees.
    pub position: usize,
    pub network: &'r Network<'r>,
    pub tree: &'r Tree,
    pub(super) flips: &'r [u32],
    distances: &'r [(u32, Length)],
}

impl Repaired<'_> {
    /// The routers whose next hops changed. Some may come twice.
    pub fn rerouted(&self) -> impl Iterator<Item = RouterId> + '_ {
        self.flips.iter().map(|&edge| RouterId::new(self.network.tail(edge as usize)))
    }

    /// The routers whose distance may have changed, each with one that it had. Some may come twice.
    pub fn displaced(&self) -> impl Iterator<Item = (RouterId, Length)> + '_ {
        self.distances.iter().map(|&(router, was)| (RouterId::new(router as usize), was))
    }
}

impl<'a> Trees<'a> {
    pub fn new(network: Network<'a>, targets: &[RouterId]) -> Self {
        // Waking a thread costs more than a few small searches.
        let batch = 20_000 / network.lengths.len().max(1) + 1;
        let trees = targets.par_iter().with_min_len(batch);
        let trees = trees.map(|&target| Tree::new(&network, target)).collect();
        let mut this = Self::of(network, trees);
        this.repairs.work = 3 * (targets.len() * this.network.lengths.len()) as u64;
        this
    }

    pub(super) fn of(network: Network<'a>, trees: Vec<Tree>) -> Self {
        let (marks, lengths, changed) = Default::default();
        Self { network, trees, repairs: Repairs::default(), marks, lengths, changed }
    }

    /// About how many edges have been looked at since the last call. Effort is bounded by this.
    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.repairs.work)
    }

    /// Sets some lengths, and shows each tree that this touches to `accept`.
    ///
    /// It stops with false at the first that is refused, and [`Self::undo`] must then follow.
    pub fn set(
        &mut self,
        lengths: impl IntoIterator<Item = (ArcId, Length)>,
        mut accept: impl FnMut(Repaired<'_>) -> bool,
    ) -> bool {
        let Self { network, trees, repairs, marks, changed, .. } = self;
        changed.clear();
        for (arc, length) in lengths {
            let edge = network.edge(arc);
            if network.lengths[edge] != length {
                self.lengths.push((edge as u32, network.lengths[edge]));
                network.set_length(arc, length);
                changed.push(edge as u32);
            }
        }
        if changed.is_empty() {
            return true;
        }
        let routing = (!network.topology.is_flat()).then(|| network.routing());
        repairs.work += (trees.len() * changed.len()) as u64;
        for (position, tree) in trees.iter_mut().enumerate() {
            let (distances, flips) = (repairs.distances.len(), repairs.flips.len());
            if let Some(routing) = &routing {
                tree.copy(network, routing, repairs);
            } else if changed.iter().any(|&edge| tree.is_touched_by(network, edge as usize)) {
                tree.repair(network, changed, repairs);
            } else {
                continue;
            }
            marks.push(Mark { tree: position, distances, flips });
            let (flips, distances) = (&repairs.flips[flips..], &repairs.distances[distances..]);
            if !accept(Repaired { position, network, tree, flips, distances }) {
                return false;
            }
        }
        true
    }

    /// Takes back all that was set since the last [`Self::commit`].
    pub fn undo(&mut self) {
        for mark in self.marks.drain(..).rev() {
            let tree = &mut self.trees[mark.tree];
            for (router, was) in self.repairs.distances.drain(mark.distances..).rev() {
                tree.distances[router as usize] = was;
            }
            self.repairs.flips.drain(mark.flips..).for_each(|edge| tree.flip(edge as usize));
        }
        for (edge, was) in self.lengths.drain(..).rev() {
            self.network.lengths[edge as usize] = was;
        }
    }

    pub fn commit(&mut self) {
        self.marks.clear();
        self.lengths.clear();
        self.repairs.distances.clear();
        self.repairs.flips.clear();
    }
}
