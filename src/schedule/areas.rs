//! The proof across areas and levels.
//!
//! A change reaches another area as new summaries, one from each border router, and those flood
//! apart from each other. So a router there may hold each summary at any cost between the lowest
//! and the highest that the step can give it, beside any mix of its own area's changes.

use rayon::prelude::*;

use super::{Change, ScheduleError};
use crate::cancel::Cancel;
use crate::network::{
    ArcId, Layer, MemberId, Offer, Preference, Prefix, Regions, RouterId, Topology, Weights,
};
use crate::spf::{Reckoning, Routing, UNREACHABLE};

struct Destination {
    name: String,
    router: Option<RouterId>,
    preference: Preference,
    /// For each interface that may change, the highest cost at which it is on a shortest path now.
    attracts_up_to: Vec<u64>,
}

/// Every destination of a topology with several areas or levels, under the costs reached so far.
pub struct AreaProof<'a> {
    topology: &'a Topology,
    regions: Regions,
    running: Weights,
    /// The first arc of each interface that may change, sorted.
    interfaces: Vec<ArcId>,
    destinations: Vec<Destination>,
    pub summaries: Summaries,
}

/// How the summaries that one change alters are taken to arrive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Summaries {
    /// As they do.
    Apart,
    /// All with the change. It is the most that can be asked of one that has no safe part.
    Together,
}

/// The least and the most that each cost can be during a step.
struct Span<'a> {
    step: &'a [Change],
    low: Routing<'a>,
    high: Routing<'a>,
}

impl<'a> AreaProof<'a> {
    /// Later steps may move only the interfaces of `changes`.
    pub fn new(
        topology: &'a Topology,
        running: &Weights,
        changes: &[Change],
        cancel: &Cancel,
    ) -> Result<Self, ScheduleError> {
        let regions = Regions::new(topology, |arc| !topology.link(arc.link()).down);
        let mut interfaces: Vec<ArcId> =
            changes.iter().map(|change| topology.interface_arcs(change.arc)[0]).collect();
        interfaces.sort_unstable();
        let routers = topology.routers().map(|router| {
            (topology.router_name(router).to_owned(), Some(router), topology.own_prefix(router))
        });
        let prefixes = topology.prefixes().iter().map(|it| (it.net.to_string(), None, it.clone()));
        let beyond = ("the default route".to_owned(), None, Prefix::elsewhere());
        let all: Vec<_> = routers.chain(prefixes).chain([beyond]).collect();
        let routing = Routing::live(topology, running);
        let measure = |(name, router, prefix): (String, Option<RouterId>, Prefix)| {
            (!cancel.is_cancelled()).then(|| {
                let preference = Preference::new(topology, &regions, &prefix);
                let attracts_up_to = thresholds(&routing, &regions, &preference, &interfaces);
                Destination { name, router, preference, attracts_up_to }
            })
        };
        let destinations: Option<Vec<_>> = all.into_par_iter().map(measure).collect();
        let destinations = destinations.ok_or(ScheduleError::Cancelled)?;
        Ok(Self {
            topology,
            regions,
            running: running.clone(),
            interfaces,
            destinations,
            summaries: Summaries::Apart,
        })
    }

    pub fn name(&self, position: usize) -> &str {
        &self.destinations[position].name
    }

    /// The running costs with these changes made.
    pub fn routing_with(&self, changes: impl Iterator<Item = Change>) -> Routing<'a> {
        let mut weights = self.running.clone();
        changes.for_each(|change| weights.set_interface(self.topology, change.arc, change.to));
        Routing::live(self.topology, &weights)
    }

    /// The routers towards which some mix of the changes may route differently.
    pub fn affected_routers(&self, changes: &[Change]) -> Vec<RouterId> {
        let affected = self.destinations.iter().filter(|it| self.is_affected(it, changes));
        affected.filter_map(|destination| destination.router).collect()
    }

    /// The first of these destinations for which the step can loop, with any of the `doubts` in force or not.
    pub fn first_loop(
        &self,
        only: Option<usize>,
        step: &[Change],
        doubts: &[Change],
    ) -> Option<usize> {
        let spans: Vec<Span<'_>> = (0..1usize << doubts.len())
            .map(|mix| {
                let end = |pick: fn(u32, u32) -> u32| {
                    let ends = step.iter().map(|it| Change { to: pick(it.from, it.to), ..*it });
                    self.routing_with(in_mix(doubts, mix).chain(ends))
                };
                Span { step, low: end(u32::min), high: end(u32::max) }
            })
            .collect();
        let all = [step, doubts].concat();
        let positions = only.map_or(0..self.destinations.len(), |only| only..only + 1);
        positions.into_par_iter().find_first(|&position| {
            let destination = &self.destinations[position];
            self.is_affected(destination, &all)
                && spans.iter().any(|span| self.may_loop(&destination.preference, span))
        })
    }

    /// Makes the changes.
    pub fn commit(&mut self, changes: &[Change]) {
        let mut destinations = std::mem::take(&mut self.destinations);
        let routing = self.routing_with(changes.iter().copied());
        destinations.par_iter_mut().filter(|it| self.is_affected(it, changes)).for_each(|it| {
            it.attracts_up_to =
                thresholds(&routing, &self.regions, &it.preference, &self.interfaces);
        });
        self.destinations = destinations;
        for change in changes {
            self.running.set_interface(self.topology, change.arc, change.to);
        }
    }

    /// If no change matters by itself, none alters a distance, and so no mix matters either.
    fn is_affected(&self, destination: &Destination, changes: &[Change]) -> bool {
        let ranged = |change: &Change| {
            let scope = self.topology.link_scope(change.arc.link());
            let mut exits = destination.preference.layers.iter().flat_map(|layer| &layer.exits);
            exits.any(|exit| match exit.1 {
                Offer::Range(at) => {
                    self.regions.region_of(self.regions.ranges[at].border).scope == scope
                }
                _ => false,
            })
        };
        changes.iter().any(|change| {
            let first = self.topology.interface_arcs(change.arc)[0];
            let highest = (self.interfaces.binary_search(&first))
                .map_or(u64::MAX, |at| destination.attracts_up_to[at]);
            u64::from(change.from.min(change.to)) <= highest || ranged(change)
        })
    }

    fn may_loop(&self, preference: &Preference, span: &Span<'_>) -> bool {
        let regions = &self.regions;
        let [low, high] = [&span.low, &span.high].map(|it| it.reckon(regions, preference));
        let mut is_hop = vec![false; self.topology.arcs().len()];
        if self.summaries == Summaries::Together {
            for (view, routing) in [(&low, &span.low), (&high, &span.high)] {
                for arc in self.topology.arcs().filter(|&arc| preference.allows(regions, arc)) {
                    let used = preference.used(regions, self.topology.tail(arc));
                    let by = view.distance_by(regions, arc, routing.length(arc));
                    is_hop[arc.index()] |=
                        by != UNREACHABLE && Some(by) == used.map(|it| view.distance(it)).min();
                }
            }
            return has_cycle(self.topology, &is_hop);
        }
        // A router with equal kinds of route in two regions takes the cheaper.
        let forwards = |member: MemberId| {
            let mut rivals = preference.used(regions, regions.members[member].router);
            preference.uses(regions, member)
                && rivals.all(|rival| low.distance(member) <= high.distance(rival))
        };
        let mut view = Reckoning::new(regions);
        for layer in &preference.layers {
            let may_attract = |&arc: &ArcId| {
                regions.tail(arc).is_some_and(|tail| {
                    regions.members[tail].region == layer.region
                        && low.distance_by(regions, arc, span.low.length(arc))
                            <= high.distance(tail)
                })
            };
            let arcs = |change: &Change| self.topology.interface_arcs(change.arc);
            let local: Vec<Change> =
                span.step.iter().copied().filter(|it| arcs(it).iter().any(may_attract)).collect();
            let members = regions.regions[layer.region].members.iter().filter(|&&it| forwards(it));
            let members: Vec<MemberId> = members.copied().collect();
            for exits in extremes(layer, [&low, &high], span) {
                for mix in 0..1usize << local.len() {
                    let raised: Vec<ArcId> =
                        in_mix(&local, mix).flat_map(|it| arcs(&it)).copied().collect();
                    let length = |arc| {
                        if raised.contains(&arc) { &span.high } else { &span.low }.length(arc)
                    };
                    view.spread(self.topology, regions, &exits, length);
                    for &member in members.iter().filter(|&&it| view.distance(it) != UNREACHABLE) {
                        for &arc in &regions.members[member].arcs {
                            is_hop[arc.index()] |= view.distance_by(regions, arc, length(arc))
                                == view.distance(member);
                        }
                    }
                }
            }
        }
        has_cycle(self.topology, &is_hop)
    }
}

/// The changes whose bits are set.
pub fn in_mix(changes: &[Change], mix: usize) -> impl Iterator<Item = Change> + '_ {
    changes.iter().enumerate().filter(move |(at, _)| mix >> at & 1 == 1).map(|(_, change)| *change)
}

fn thresholds(
    routing: &Routing<'_>,
    regions: &Regions,
    preference: &Preference,
    interfaces: &[ArcId],
) -> Vec<u64> {
    let reckoning = routing.reckon(regions, preference);
    let highest = |&arc: &ArcId| {
        let beyond = reckoning.distance_by(regions, arc, Some(0));
        Some(reckoning.distance(regions.tail(arc)?).saturating_sub(beyond))
    };
    let arcs = |&arc: &ArcId| routing.topology().interface_arcs(arc).iter();
    interfaces.iter().map(|arc| arcs(arc).filter_map(highest).max().unwrap_or(0)).collect()
}

/// An exit draws most routers with its summary at the lowest, and all the others at their highest.
fn extremes(
    layer: &Layer,
    [low, high]: [&Reckoning; 2],
    span: &Span<'_>,
) -> Vec<Vec<(MemberId, u64)>> {
    let lowest = low.announced(layer, span.low.range_costs());
    let highest = high.announced(layer, span.high.range_costs());
    let favouring = |(at, &exit): (usize, &(MemberId, u64))| {
        let mut exits = highest.clone();
        exits[at] = exit;
        exits
    };
    let mut all: Vec<_> = lowest.iter().enumerate().map(favouring).collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// Peels off the routers that nothing leads to, until only cycles could be left.
fn has_cycle(topology: &Topology, is_hop: &[bool]) -> bool {
    let mut entering = vec![0usize; topology.routers().len()];
    for arc in topology.arcs().filter(|arc| is_hop[arc.index()]) {
        entering[topology.head(arc).index()] += 1;
    }
    let mut ready: Vec<RouterId> =
        topology.routers().filter(|it| entering[it.index()] == 0).collect();
    while let Some(router) = ready.pop() {
        for &arc in topology.outgoing(router).iter().filter(|arc| is_hop[arc.index()]) {
            let next = topology.head(arc);
            entering[next.index()] -= 1;
            ready.extend((entering[next.index()] == 0).then_some(next));
        }
    }
    entering.iter().any(|&count| count > 0)
}
