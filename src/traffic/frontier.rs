//! The queue of a whole run of Dijkstra's algorithm.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::network::{ABSENT, Length};

/// With more buckets than this, passing the empty ones costs more than a heap.
const MOST_BUCKETS: usize = 256;

/// Routers with the distances at which they were reached.
pub enum Frontier {
    /// A ring of buckets, none wider than the shortest arc. No router can then lead to another in its own bucket.
    Buckets {
        ring: Vec<Vec<(Length, u32)>>,
        shift: u32,
        at: usize,
        waiting: usize,
    },
    Heap(BinaryHeap<Reverse<(Length, u32)>>),
}

impl Frontier {
    pub fn new(lengths: &[Length]) -> Self {
        let widen = |(low, high): (Length, Length), &length: &Length| {
            (low.min(length), high.max(length % ABSENT))
        };
        let (shortest, longest) = lengths.iter().fold((ABSENT, 0), widen);
        let shift = shortest.max(1).ilog2();
        match usize::try_from((longest >> shift) + 2) {
            Ok(buckets @ ..=MOST_BUCKETS) if lengths.len() > 2 * buckets => {
                let ring = vec![Vec::new(); buckets.next_power_of_two()];
                Self::Buckets { ring, shift, at: 0, waiting: 0 }
            }
            _ => Self::Heap(BinaryHeap::new()),
        }
    }

    pub fn push(&mut self, distance: Length, router: u32) {
        match self {
            Self::Buckets { ring, shift, waiting, .. } => {
                let bucket = (distance >> *shift) as usize & (ring.len() - 1);
                ring[bucket].push((distance, router));
                *waiting += 1;
            }
            Self::Heap(heap) => heap.push(Reverse((distance, router))),
        }
    }

    /// A router that no other waiting one can bring nearer.
    pub fn pop(&mut self) -> Option<(Length, u32)> {
        match self {
            Self::Buckets { ring, at, waiting, .. } => {
                *waiting = waiting.checked_sub(1)?;
                while ring[*at].is_empty() {
                    *at = (*at + 1) & (ring.len() - 1);
                }
                ring[*at].pop()
            }
            Self::Heap(heap) => heap.pop().map(|entry| entry.0),
        }
    }
}
