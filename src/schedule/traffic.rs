//! The utilisation of the links under each mix of some changes.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Change;
use super::areas::{AreaProof, in_mix};
use super::destinations::Destinations;
use super::proofs::Proof;
use super::view::{Mask, Mixes, View};
use crate::network::{ArcId, Plan, RouterId, Topology, Weights};
use crate::spf::{self, Routing};

/// Load that some mixes add to arcs, or take off them.
type Shift = (Mixes, Vec<(ArcId, f64)>);

/// The plan's traffic under the costs reached so far.
#[derive(Clone)]
pub struct Traffic<'a> {
    topology: &'a Topology,
    /// For each router, who sends to it, and how much.
    demands: Vec<Vec<(RouterId, f64)>>,
    loads: Vec<f64>,
}

impl<'a> Traffic<'a> {
    /// There is none to measure without demands and capacities.
    pub fn new(topology: &'a Topology, plan: &Plan, weights: &Weights) -> Option<Self> {
        let has_capacities = topology.links().any(|link| topology.link(link).capacity.is_some());
        plan.demands().filter(|_| has_capacities).map(|all| {
            let demands = topology.routers().map(|target| all.to(target).to_vec()).collect();
            Self { topology, demands, loads: spf::loads(&Routing::live(topology, weights), &all) }
        })
    }

    /// The highest utilisation now.
    pub fn peak(&self) -> f64 {
        self.peak_of(&self.loads)
    }

    /// The highest utilisation under each mix of the changes, by its [`Mask`].
    pub fn peaks(&self, proof: &mut Proof<'_>, changes: &[Change]) -> Vec<f64> {
        let shifts = self.shifts(proof, changes);
        let mixes = (0..1usize << changes.len()).into_par_iter();
        mixes.map(|mix| self.peak_of(&self.shifted(&shifts, mix))).collect()
    }

    /// Takes a step that `proof` has not taken yet.
    pub fn commit(&mut self, proof: &mut Proof<'_>, step: &[Change]) {
        self.loads = self.shifted(&self.shifts(proof, step), (1 << step.len()) - 1);
    }

    fn peak_of(&self, loads: &[f64]) -> f64 {
        let utilization = |(arc, load): (ArcId, &f64)| {
            let shared = self.topology.twin_arc(arc).map_or(0.0, |twin| loads[twin.index()]);
            self.topology.utilization(arc, load + shared)
        };
        self.topology.arcs().zip(loads).filter_map(utilization).fold(0.0, f64::max)
    }

    fn shifted(&self, shifts: &[Shift], mix: Mask) -> Vec<f64> {
        let mut loads = self.loads.clone();
        for &(arc, load) in shifts.iter().filter(|shift| shift.0.contains(mix)).flat_map(|s| &s.1) {
            loads[arc.index()] += load;
        }
        loads
    }

    /// In the order of the destinations, so that the threads cannot change a rounding.
    fn shifts(&self, proof: &mut Proof<'_>, changes: &[Change]) -> Vec<Shift> {
        match proof {
            Proof::Flat(destinations) => self.flat_shifts(destinations, changes),
            Proof::Areas(proof) => self.area_shifts(proof, changes),
        }
    }

    fn area_shifts(&self, proof: &AreaProof<'_>, changes: &[Change]) -> Vec<Shift> {
        let targets = proof.affected_routers(changes);
        let loads = |mix: Mask| {
            let routing = proof.routing_with(in_mix(changes, mix));
            let mut loads = Vec::new();
            for &target in targets.iter().filter(|it| !self.demands[it.index()].is_empty()) {
                let (tree, demands) = (routing.towards(target), &self.demands[target.index()]);
                loads.extend(carried(
                    self.topology,
                    demands,
                    |it| tree.rank(it),
                    |it| tree.next_hops(it),
                ));
            }
            loads
        };
        let before = loads(0);
        let shift = |seen| (Mixes { seen, free: 0 }, difference(&before, loads(seen)));
        (1..1usize << changes.len()).into_par_iter().map(shift).collect()
    }

    fn flat_shifts(&self, destinations: &mut Destinations<'_>, changes: &[Change]) -> Vec<Shift> {
        let shifts_towards = |mut view: View<'_, '_>, router: Option<RouterId>| {
            let demands = router.map_or(&[][..], |router| &self.demands[router.index()]);
            let mut shifts = Vec::new();
            if !demands.is_empty() && changes.iter().any(|change| view.is_affected_by(change)) {
                let loads = |view: &View<'_, '_>| {
                    carried(
                        self.topology,
                        demands,
                        |it| view.distance(it).into(),
                        |it| view.next_hops(it),
                    )
                };
                let before = loads(&view);
                view.each_mix(changes, &mut |view, mixes| {
                    if mixes.seen != 0 {
                        shifts.push((mixes, difference(&before, loads(view))));
                    }
                });
            }
            shifts
        };
        destinations.map(shifts_towards).flatten_iter().collect()
    }
}

/// The load on each arc that these demands reach, split evenly at every hop.
fn carried<Hops: Iterator<Item = ArcId>>(
    topology: &Topology,
    demands: &[(RouterId, f64)],
    rank: impl Fn(RouterId) -> u64,
    next_hops: impl Fn(RouterId) -> Hops,
) -> Vec<(ArcId, f64)> {
    let mut waiting: BTreeMap<_, f64> = BTreeMap::new();
    for &(source, demand) in demands {
        *waiting.entry((rank(source), source)).or_default() += demand;
    }
    let mut loads = Vec::new();
    while let Some(((_, router), arrived)) = waiting.pop_last() {
        let share = arrived / next_hops(router).count().max(1) as f64;
        for arc in next_hops(router) {
            let next = topology.head(arc);
            *waiting.entry((rank(next), next)).or_default() += share;
            loads.push((arc, share));
        }
    }
    loads
}

fn difference(before: &[(ArcId, f64)], mut after: Vec<(ArcId, f64)>) -> Vec<(ArcId, f64)> {
    after.extend(before.iter().map(|&(arc, load)| (arc, -load)));
    after.sort_unstable_by_key(|entry| entry.0);
    after
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum()))
        .filter(|entry| entry.1 != 0.0)
        .collect()
}
