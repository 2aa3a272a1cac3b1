//! The traffic on each link direction.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Routing;
use crate::network::{ArcId, Plan, Topology, Traffic};

/// The load of each arc, by index, where every router splits evenly over its next hops.
pub fn loads(routing: &Routing<'_>, demands: &Traffic) -> Vec<f64> {
    let topology = routing.topology();
    let mut loads = vec![0.0; topology.arcs().len()];
    // Sums run in a fixed order, so that the threads cannot change a rounding.
    for batch in demands.targets().chunks(64) {
        let shares: Vec<Vec<(ArcId, f64)>> = batch
            .par_iter()
            .map(|&target| {
                let tree = routing.towards(target);
                let mut arriving = vec![0.0; topology.routers().len()];
                for &(source, rate) in demands.to(target) {
                    arriving[source.index()] = rate;
                }
                let mut shares = Vec::new();
                for &router in tree.nearest_first().iter().rev() {
                    if arriving[router.index()] > 0.0 {
                        let share =
                            arriving[router.index()] / tree.next_hops(router).count().max(1) as f64;
                        for arc in tree.next_hops(router) {
                            arriving[topology.head(arc).index()] += share;
                            shares.push((arc, share));
                        }
                    }
                }
                shares
            })
            .collect();
        for (arc, share) in shares.into_iter().flatten() {
            loads[arc.index()] += share;
        }
    }
    loads
}

/// An arc's load, with that of the other IS-IS level on the same wire.
pub fn on_wire(topology: &Topology, loads: &[f64], arc: ArcId) -> f64 {
    loads[arc.index()] + topology.twin_arc(arc).map_or(0.0, |twin| loads[twin.index()])
}

/// The first of the arcs with the highest utilisation, and that. There is none without capacities.
pub fn busiest(topology: &Topology, loads: &[f64]) -> Option<(ArcId, f64)> {
    let utilization = |arc| Some((arc, topology.utilization(arc, on_wire(topology, loads, arc))?));
    let shares = topology.arcs().filter_map(utilization);
    shares.reduce(|most, next| if next.1 > most.1 { next } else { most })
}

/// The load of each arc, by index, where every flow splits evenly over its own designated arcs.
pub fn designated_loads(topology: &Topology, plan: &Plan) -> Vec<f64> {
    let mut loads = vec![0.0; topology.arcs().len()];
    for flow in plan.flows() {
        let Some(demand) = flow.demand() else { continue };
        // A router's share is passed on once all of it has arrived.
        let mut awaited: FxHashMap<_, (usize, f64)> = FxHashMap::default();
        for &arc in flow.arcs() {
            awaited.entry(topology.head(arc)).or_default().0 += 1;
        }
        let mut ready = vec![(flow.source(), demand)];
        while let Some((router, arrived)) = ready.pop() {
            let hops: Vec<ArcId> =
                topology.outgoing(router).iter().copied().filter(|&arc| flow.uses(arc)).collect();
            for &arc in &hops {
                let share = arrived / hops.len() as f64;
                loads[arc.index()] += share;
                let next = awaited.entry(topology.head(arc)).or_default();
                *next = (next.0.saturating_sub(1), next.1 + share);
                if next.0 == 0 {
                    ready.push((topology.head(arc), next.1));
                }
            }
        }
    }
    loads
}
