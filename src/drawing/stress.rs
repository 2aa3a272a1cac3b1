//! Places routers that have no coordinates, so that distances on the page follow hop counts.
//!
//! This is stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman). In a large
//! network only the distances to some far-flung pivots count.

use std::collections::VecDeque;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::geometry::Point;
use crate::network::{RouterId, Topology};

/// About how many distances are kept.
const MOST_TERMS: usize = 200_000;
const ROUNDS: i32 = 30;

/// A router's wish to be at some distance from another.
struct Term {
    router: RouterId,
    other: RouterId,
    hops: f64,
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
            let pull = (term.weight * rate).min(1.0) * (apart.length() - term.hops) / 2.0;
            points[term.router.index()] = points[term.router.index()] - apart.unit() * pull;
        }
    }
    level(&mut points);
    points
}

fn terms(topology: &Topology) -> Vec<Term> {
    let size = topology.routers().len();
    let pivots = (MOST_TERMS / size.max(1)).min(size);
    let mut terms: Vec<Term> = topology
        .arcs()
        .filter(|_| pivots < size)
        .map(|arc| Term {
            router: topology.tail(arc),
            other: topology.head(arc),
            hops: 1.0,
            weight: 1.0,
        })
        .collect();
    let mut from_pivots = vec![u32::MAX; size];
    for _ in 0..pivots {
        let Some(pivot) = topology.routers().max_by_key(|router| from_pivots[router.index()])
        else {
            break;
        };
        for (router, hops) in topology.routers().zip(hop_counts(topology, pivot)) {
            from_pivots[router.index()] = from_pivots[router.index()].min(hops);
            if hops > 0 {
                // A pivot stands for the routers around it that are none.
                let weight = size as f64 / pivots as f64 / f64::from(hops).powi(2);
                terms.push(Term { router, other: pivot, hops: hops.into(), weight });
            }
        }
    }
    terms
}

/// A router with no path counts as a little farther than all that have one.
fn hop_counts(topology: &Topology, start: RouterId) -> Vec<u32> {
    let mut counts = vec![None; topology.routers().len()];
    counts[start.index()] = Some(0);
    let (mut queue, mut farthest) = (VecDeque::from([(start, 0)]), 0);
    while let Some((router, hops)) = queue.pop_front() {
        farthest = hops;
        for next in topology.outgoing(router).iter().map(|&arc| topology.head(arc)) {
            if counts[next.index()].is_none() {
                counts[next.index()] = Some(hops + 1);
                queue.push_back((next, hops + 1));
            }
        }
    }
    counts.into_iter().map(|hops| hops.unwrap_or(farthest + 2)).collect()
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
