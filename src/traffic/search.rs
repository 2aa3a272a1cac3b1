//! A whole run of Dijkstra's algorithm.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::network::{ABSENT, Length, Network};
use crate::network::RouterId;

/// With more buckets than this, passing the empty ones costs more than a heap.
const MOST_BUCKETS: usize = 256;

/// A distance, a router, and the edge by which it has that distance.
type Reached = (Length, u32, u32);

/// What keeps its room from one search to the next.
#[derive(Default)]
struct Scratch {
    buckets: Vec<Vec<Reached>>,
    heap: BinaryHeap<Reverse<Reached>>,
    /// Routers whose distances have just become final, and what they lead to.
    settled: Vec<u32>,
    found: Vec<Reached>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

impl Network<'_> {
    /// Each router's distance to one, over all links alike.
    pub fn distances(&self, target: RouterId) -> Vec<Length> {
        self.search(target).0
    }

    /// The same, with a bit for each edge that is a next hop.
    pub(super) fn search(&self, target: RouterId) -> (Vec<Length>, Vec<u64>) {
        SCRATCH.with_borrow_mut(|scratch| self.search_in(scratch, target))
    }

    /// The inner loops write before they know whether to keep, since a wrong guess of a branch costs more.
    fn search_in(&self, scratch: &mut Scratch, target: RouterId) -> (Vec<Length>, Vec<u64>) {
        let Scratch { buckets, heap, settled, found } = scratch;
        // No bucket is wider than the shortest arc, so no router leads to another in its own bucket.
        let shift = self.shortest.max(1).ilog2();
        let count = usize::try_from((self.longest >> shift) + 2).unwrap_or(usize::MAX);
        let has_ring = count <= MOST_BUCKETS && 2 * count < self.lengths.len();
        let last = if has_ring { count.next_power_of_two() - 1 } else { 0 };
        buckets.resize(MOST_BUCKETS, Vec::new());
        buckets[..=last].iter_mut().for_each(Vec::clear);
        heap.clear();
        settled.resize(settled.len().max(self.routers() + 1), 0);
        found.resize(found.len().max(self.lengths.len() + 1), Reached::default());
        let mut distances = vec![ABSENT; self.routers()];
        let mut is_settled = vec![false; self.routers()];
        let mut hops = vec![0; self.lengths.len().div_ceil(64)];
        (distances[target.index()], settled[0]) = (0, target.index() as u32);
        let (mut fresh, mut waiting, mut at) = (1, 0, 0);
        loop {
            let mut kept = 0;
            for router in settled[..fresh].iter().map(|&router| router as usize) {
                if !self.is_passable(router, target) {
                    continue;
                }
                let reached = distances[router];
                for (tail, edge) in self.incoming(router) {
                    let (by, known) = (reached + self.lengths[edge], distances[tail]);
                    found[kept] = (by, tail as u32, edge as u32);
                    kept += usize::from(by <= known.min(ABSENT - 1));
                    distances[tail] = known.min(by);
                }
            }
            waiting += kept;
            if waiting == 0 {
                return (distances, hops);
            } else if has_ring {
                found[..kept]
                    .iter()
                    .for_each(|&it| buckets[(it.0 >> shift) as usize & last].push(it));
                while buckets[at].is_empty() {
                    at = (at + 1) & last;
                }
            } else {
                found[..kept].iter().for_each(|&it| heap.push(Reverse(it)));
                buckets[0].extend(heap.pop().map(|entry| entry.0));
            }
            (fresh, waiting) = (0, waiting - buckets[at].len());
            for (by, router, edge) in buckets[at].drain(..) {
                let (router, edge) = (router as usize, edge as usize);
                let is_shortest = by == distances[router];
                hops[edge / 64] |= u64::from(is_shortest) << (edge % 64);
                settled[fresh] = router as u32;
                fresh += usize::from(is_shortest & !is_settled[router]);
                is_settled[router] |= is_shortest;
            }
        }
    }
}
