//! The load of each arc, kept up to date as lengths change.
//!
//! Rates are integers here. Sums then come out the same in any order and on any number of threads,
//! and no error builds up over millions of changes.

use std::collections::BinaryHeap;

use super::network::{Length, Network};
use super::tree::{Tree, ones};
use super::trees::{Repaired, Trees};
use crate::network::{ArcId, Traffic};

/// A rate, in parts of all the traffic.
pub type Load = i64;

/// All the traffic. Sums on the way to a new state may be several times as much.
const WHOLE: f64 = (1u64 << 56) as f64;

/// The traffic to one destination at one router.
#[derive(Clone, Copy, Default)]
struct Passing {
    arriving: Load,
    /// What each next hop gets.
    share: Load,
    /// What arrives where there is no next hop, short of the destination.
    lost: Load,
}

/// The traffic on the trees, and what it was at the last commit.
#[derive(Clone, Default)]
struct Carried {
    /// By tree, and then by router.
    passing: Vec<Passing>,
    /// By arc.
    loads: Vec<Load>,
    lost: Load,
    old_passing: Vec<(usize, Passing)>,
    old_loads: Vec<(ArcId, Load)>,
    old_lost: Load,
    is_logged: Vec<bool>,
    /// The routers that must split their traffic anew, the farthest first.
    waiting: BinaryHeap<(Length, u32)>,
    is_waiting: Vec<bool>,
    work: u64,
}

impl Carried {
    fn wake(&mut self, first: usize, tree: &Tree, router: usize) {
        if !std::mem::replace(&mut self.is_waiting[router], true) {
            self.old_passing.push((first + router, self.passing[first + router]));
            self.waiting.push((tree.distances[router], router as u32));
        }
    }

    fn send(&mut self, first: usize, network: &Network<'_>, tree: &Tree, edge: usize, more: Load) {
        let (arc, head) = (network.wire_at(edge), network.head(edge));
        if !std::mem::replace(&mut self.is_logged[arc.index()], true) {
            self.old_loads.push((arc, self.loads[arc.index()]));
        }
        self.loads[arc.index()] += more;
        self.wake(first, tree, head);
        self.passing[first + head].arriving += more;
    }

    /// Passes differences on. Any order ends in the same state, and that of distance visits each router once.
    fn spread(&mut self, first: usize, network: &Network<'_>, tree: &Tree) {
        while let Some(router) = self.waiting.pop().map(|entry| entry.1 as usize) {
            self.is_waiting[router] = false;
            self.work += 16;
            let hops = || ones(&tree.hops, network.span(router));
            let here = &mut self.passing[first + router];
            let (share, lost) = match hops().count() {
                0 if router == tree.target.index() => (0, 0),
                0 => (0, here.arriving),
                1 => (here.arriving, 0),
                ways => (here.arriving / ways as Load, 0),
            };
            self.lost += lost - std::mem::replace(&mut here.lost, lost);
            let more = share - std::mem::replace(&mut here.share, share);
            if more != 0 {
                hops().for_each(|edge| self.send(first, network, tree, edge, more));
            }
        }
    }

    fn follow(&mut self, repaired: &Repaired<'_>) {
        let &Repaired { position, network, tree, flips, .. } = repaired;
        let first = position * network.routers();
        for edge in flips.iter().map(|&edge| edge as usize) {
            let Passing { share, arriving, .. } = self.passing[first + network.tail(edge)];
            if share != 0 || arriving != 0 {
                self.wake(first, tree, network.tail(edge));
                self.send(first, network, tree, edge, if tree.has(edge) { share } else { -share });
            }
        }
        self.spread(first, network, tree);
    }

    fn commit(&mut self) {
        self.old_passing.clear();
        self.old_loads.drain(..).for_each(|(arc, _)| self.is_logged[arc.index()] = false);
        self.old_lost = self.lost;
    }
}

/// Traffic that every router splits evenly over its next hops.
#[derive(Clone)]
pub struct Loads<'a> {
    trees: Trees<'a>,
    carried: Carried,
}

impl<'a> Loads<'a> {
    /// The bits a second that a [`Load`] of 1 stands for.
    pub fn unit(demands: &Traffic) -> f64 {
        (demands.total() / WHOLE).max(f64::MIN_POSITIVE)
    }

    /// Loads the trees with the demands to their destinations.
    pub fn new(trees: Trees<'a>, demands: &Traffic, unit: f64) -> Self {
        let (network, routers) = (&trees.network, trees.network.routers());
        let mut carried = Carried {
            passing: vec![Passing::default(); trees.trees.len() * routers],
            loads: vec![0; network.lengths.len()],
            is_logged: vec![false; network.lengths.len()],
            is_waiting: vec![false; routers],
            ..Carried::default()
        };
        for (position, tree) in trees.trees.iter().enumerate() {
            for &(source, rate) in demands.to(tree.target) {
                carried.passing[position * routers + source.index()].arriving =
                    (rate / unit).ceil() as Load;
                carried.wake(position * routers, tree, source.index());
            }
            carried.spread(position * routers, network, tree);
            carried.commit();
        }
        Self { trees, carried }
    }

    /// The traffic of one tree.
    pub fn of(network: &Network<'a>, tree: Tree, demands: &Traffic, unit: f64) -> Self {
        Self::new(Trees::of(network.clone(), vec![tree]), demands, unit)
    }

    pub fn network(&self) -> &Network<'a> {
        &self.trees.network
    }

    pub fn trees(&self) -> &[Tree] {
        &self.trees.trees
    }

    /// By [`Network::wire`].
    pub fn loads(&self) -> &[Load] {
        &self.carried.loads
    }

    /// The traffic that does not arrive.
    pub fn lost(&self) -> Load {
        self.carried.lost
    }

    /// What an arc carries for the destination of the tree at this position.
    pub fn load_towards(&self, position: usize, arc: ArcId) -> Load {
        let (network, edge) = (self.network(), self.network().edge(arc));
        if !self.trees()[position].has(edge) {
            return 0;
        }
        self.carried.passing[position * network.routers() + network.tail(edge)].share
    }

    /// The arcs whose load may differ from that at the last commit, each with that load.
    pub fn touched(&self) -> &[(ArcId, Load)] {
        &self.carried.old_loads
    }

    pub fn take_work(&mut self) -> u64 {
        self.trees.take_work() + std::mem::take(&mut self.carried.work)
    }

    pub fn set(&mut self, lengths: impl IntoIterator<Item = (ArcId, Length)>) {
        self.trees.set(lengths, |repaired| {
            self.carried.follow(&repaired);
            true
        });
    }

    /// Takes back all that was set since the last [`Self::commit`].
    pub fn undo(&mut self) {
        self.trees.undo();
        let carried = &mut self.carried;
        carried.old_passing.iter().rev().for_each(|&(at, was)| carried.passing[at] = was);
        carried.old_loads.iter().for_each(|&(arc, was)| carried.loads[arc.index()] = was);
        carried.lost = carried.old_lost;
        carried.commit();
    }

    pub fn commit(&mut self) {
        self.trees.commit();
        self.carried.commit();
    }
}
