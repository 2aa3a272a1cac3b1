//! Places routers that have no coordinates, so that distances on the page follow those in the network.
//!
//! This is stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman). In a large
//! network only the distances to some far-flung pivots count.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::geometry::Point;
use crate::network::{ArcId, RouterId, Topology};

/// About how many distances are kept.
const MOST_TERMS: usize = 200_000;
const ROUNDS: i32 = 30;
/// Lengths are counted in these parts of a ring's link.
const PARTS: f64 = 100.0;

/// A router's wish to be at some distance from another.
struct Term {
    router: RouterId,
    other: RouterId,
    distance: f64,
    weight: f64,
}

/// A place for each router, with the long side of the network lying east to west.
pub fn lay_out(topology: &Topology) -> Vec<Point> {
    let mut terms = terms(topology);
    let mut points: Vec<Point> = (0..topology.routers().len()).map(Point::on_spiral).collect();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let first_rate = terms.iter().map(|term| 1.0 / term.weight).fold(1.0, f64::max);
    for round in 0..ROUNDS {
        let rate = first_rate * (0.02 / first_rate).powf(f64::from(round) / f64::from(ROUNDS - 1));
        terms.shuffle(&mut rng);
        for term in &terms {
            let apart = points[term.router.index()] - points[term.other.index()];
            let pull = (term.weight * rate).min(1.0) * (apart.length() - term.distance) / 2.0;
            points[term.router.index()] = points[term.router.index()] - apart.unit() * pull;
        }
    }
    level(&mut points);
    points
}

/// A link is longer the fewer neighbours its ends share. That draws hubs apart, which hop counts would heap in the middle.
fn length(topology: &Topology, arc: ArcId) -> u32 {
    let mut ends = [topology.tail(arc), topology.head(arc)];
    ends.sort_by_key(|&router| topology.outgoing(router).len());
    let [near, far] = ends.map(|router| topology.outgoing(router));
    let is_shared = |&&arc: &&ArcId| !topology.arcs_between(ends[1], topology.head(arc)).is_empty();
    let unshared =
        (near.len() + far.len()).saturating_sub(2 * near.iter().filter(is_shared).count());
    (PARTS * (unshared.max(2) as f64).sqrt() / 2.0) as u32
}

fn terms(topology: &Topology) -> Vec<Term> {
    let size = topology.routers().len();
    let pivots = (MOST_TERMS / size.max(1)).min(size);
    let lengths: Vec<u32> = topology.arcs().map(|arc| length(topology, arc)).collect();
    let term = |router, other, length: u32, stands_for: f64| {
        let distance = f64::from(length) / PARTS;
        Term { router, other, distance, weight: stands_for / distance.powi(2) }
    };
    let mut terms: Vec<Term> = topology
        .arcs()
        .filter(|_| pivots < size)
        .map(|arc| term(topology.tail(arc), topology.head(arc), lengths[arc.index()], 1.0))
        .collect();
    let mut from_pivots = vec![u32::MAX; size];
    for _ in 0..pivots {
        let Some(pivot) = topology.routers().max_by_key(|router| from_pivots[router.index()])
        else {
            break;
        };
        for (router, length) in topology.routers().zip(distances(topology, &lengths, pivot)) {
            from_pivots[router.index()] = from_pivots[router.index()].min(length);
            if length > 0 {
                // A pivot stands for the routers around it that are none.
                terms.push(term(router, pivot, length, size as f64 / pivots as f64));
            }
        }
    }
    terms
}

/// A router with no path counts as a little farther than all that have one.
fn distances(topology: &Topology, lengths: &[u32], start: RouterId) -> Vec<u32> {
    let mut found = vec![None; topology.routers().len()];
    let (mut heap, mut farthest) = (BinaryHeap::from([Reverse((0, start))]), 0);
    while let Some(Reverse((distance, router))) = heap.pop() {
        if found[router.index()].is_none() {
            (found[router.index()], farthest) = (Some(distance), distance);
            let onward = topology.outgoing(router).iter();
            let onward = onward.filter(|&&arc| found[topology.head(arc).index()].is_none());
            heap.extend(
                onward.map(|&arc| Reverse((distance + lengths[arc.index()], topology.head(arc)))),
            );
        }
    }
    found.into_iter().map(|distance| distance.unwrap_or(farthest + 2 * PARTS as u32)).collect()
}

/// Turns the principal axis horizontal.
fn level(points: &mut [Point]) {
    let centre = Point::mean(points);
    let (mut spread, mut skew) = (0.0, 0.0);
    for Point { x, y } in points.iter().map(|&point| point - centre) {
        spread += x * x - y * y;
        skew += 2.0 * x * y;
    }
    let (sine, cosine) = (f64::atan2(skew, spread) / 2.0).sin_cos();
    for point in points {
        *point = Point::new(point.x * cosine + point.y * sine, point.y * cosine - point.x * sine);
    }
}
