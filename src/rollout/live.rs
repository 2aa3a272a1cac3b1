//! The declared topology as it runs now.

use std::sync::Arc;

use serde::Serialize;

use super::{Observation, Observer};
use crate::network::{ArcId, Cost, RouterSpec, Topology};
use crate::store::{Port, Setting, State};

/// The topology's cost for an arc or, where it has none, the first one read.
pub fn declared_cost(state: &State, topology: &Topology, arc: ArcId) -> Option<Cost> {
    let shared = topology.interface_arcs(arc).iter().find_map(|&arc| topology.cost(arc));
    shared.or_else(|| state.first_costs.get(&Port::of(topology, arc)?).copied())
}

/// Remembers what was read where nothing is declared. Tells whether there was any such cost.
pub fn note_first_costs(state: &mut State, topology: &Topology, seen: &Observation) -> bool {
    let known = state.first_costs.len();
    for &arc in topology.interfaces().filter_map(<[ArcId]>::first) {
        if declared_cost(state, topology, arc).is_some() {
            continue;
        }
        let Some(port) = Port::of(topology, arc) else { continue };
        // A cost of the daemon's own is not the first, and a drain is no cost to return to.
        let found = state.claims.get(&port).map(|claim| claim.found.cost);
        let usable = 1..=topology.protocol().highest_max_cost();
        if let Some(cost) = found.or(seen.cost(topology, arc)).filter(|cost| usable.contains(cost))
        {
            Arc::make_mut(&mut state.first_costs).insert(port, cost);
        }
    }
    state.first_costs.len() > known
}

impl Observation {
    /// What an interface's own router last said of its cost.
    fn own_cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        self.interface(topology, arc).and_then(|read| read.effective.or(read.configured))
    }

    /// A stub router advertises the highest cost whatever its interfaces have.
    fn flooded_cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        let flooded = self.flooded.as_ref()?;
        let masked =
            !topology.protocol().is_isis() && flooded.is_drained(topology, topology.tail(arc));
        flooded.cost(topology, arc).filter(|_| !masked)
    }

    /// The cost that was read for an arc, from its router or from a link-state database.
    pub fn cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        let (own, flooded) = (self.own_cost(topology, arc), self.flooded_cost(topology, arc));
        // LDP synchronisation, for one, advertises a drain that is in no configuration.
        let drained = flooded.is_some_and(|cost| topology.protocol().is_drain(cost));
        if self.is_reachable(topology.router_name(topology.tail(arc))) && !drained {
            own.or(flooded)
        } else {
            flooded.or(own)
        }
    }

    /// Whether [`Self::cost`] comes from the latest attempt to read it, and not from an earlier one.
    pub fn is_current(&self, topology: &Topology, arc: ArcId) -> bool {
        let router = topology.router_name(topology.tail(arc));
        (self.is_reachable(router) && self.own_cost(topology, arc).is_some())
            || (self.database_error.is_none() && self.flooded_cost(topology, arc).is_some())
    }

    /// Like [`Self::cost`], but it also gives an unset cost whose router does not say what that is.
    ///
    /// That is the default that the daemon last knew the interface to have, or else the declared cost.
    pub fn running_cost(&self, state: &State, topology: &Topology, arc: ArcId) -> Option<Cost> {
        self.cost(topology, arc).or_else(|| {
            self.interface(topology, arc)?;
            let claim = Port::of(topology, arc).and_then(|port| state.claims.get(&port));
            let mut known = claim.into_iter().flat_map(|claim| {
                claim
                    .moved
                    .iter()
                    .flat_map(|moved| [moved.stands, moved.origin])
                    .chain([claim.found])
            });
            let default = known.find(|setting| setting.unset).map(|setting| setting.cost);
            default.or_else(|| declared_cost(state, topology, arc))
        })
    }

    /// An interface's setting as its router gave it. `default` stands in where it names no default.
    pub(super) fn setting(
        &self,
        topology: &Topology,
        arc: ArcId,
        default: Cost,
    ) -> Option<Setting> {
        let cost = self.own_cost(topology, arc).unwrap_or(default);
        self.interface(topology, arc).map(|read| Setting { cost, unset: read.configured.is_none() })
    }

    /// Interfaces whose router has one cost while the link-state database shows another.
    pub(super) fn unflooded(&self, topology: &Topology) -> Vec<(ArcId, Cost)> {
        let differs = |&arc: &ArcId| {
            let flooded = self.flooded_cost(topology, arc)?;
            (self.cost(topology, arc)? != flooded).then_some((arc, flooded))
        };
        topology.interfaces().filter_map(<[ArcId]>::first).filter_map(differs).collect()
    }
}

/// Everything about a network that a solve or a proof rests on, besides its declared topology.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Live {
    costs: Vec<Option<Cost>>,
    down: Vec<bool>,
    drained: Vec<bool>,
    managed: Vec<bool>,
    /// Links with an end that the daemon should set and cannot name.
    unnamed: Vec<bool>,
}

impl Live {
    /// The network as it was last read. A cost that was not read is taken to be as the daemon left it.
    pub fn observed(
        state: &State,
        topology: &Topology,
        observer: &Observer,
        seen: &Observation,
    ) -> Self {
        let mut live = Self::declared(state, topology);
        for arcs in topology.interfaces() {
            let Some(&first) = arcs.first() else { continue };
            let left = || {
                let claim = state.claims.get(&Port::of(topology, first)?)?;
                claim.moved.as_ref().map(|moved| moved.stands.cost).or(claim.written)
            };
            if let Some(cost) = seen.running_cost(state, topology, first).or_else(left) {
                live.set(topology, first, cost);
            }
        }
        for router in topology.routers() {
            live.managed[router.index()] = observer.manages(topology, router);
            live.drained[router.index()] |=
                seen.flooded.as_ref().is_some_and(|flooded| flooded.is_drained(topology, router));
        }
        for link in topology.links() {
            live.down[link.index()] |=
                seen.flooded.as_ref().is_some_and(|flooded| flooded.is_down(topology, link));
            live.unnamed[link.index()] = link.arcs().into_iter().any(|arc| {
                live.managed[topology.tail(arc).index()] && topology.interface_name(arc).is_none()
            });
        }
        live
    }

    /// The network as it is declared.
    pub fn declared(state: &State, topology: &Topology) -> Self {
        Self {
            costs: topology.arcs().map(|arc| declared_cost(state, topology, arc)).collect(),
            down: topology.links().map(|link| topology.link(link).down).collect(),
            drained: topology.routers().map(|router| topology.router(router).drained).collect(),
            managed: topology.routers().map(|router| topology.router(router).managed).collect(),
            unnamed: vec![false; topology.links().len()],
        }
    }

    pub fn cost(&self, arc: ArcId) -> Option<Cost> {
        self.costs[arc.index()]
    }

    /// Sets the cost of the interface that an arc leaves by.
    pub(super) fn set(&mut self, topology: &Topology, arc: ArcId, cost: Cost) {
        for shared in topology.interface_arcs(arc) {
            self.costs[shared.index()] = Some(cost);
        }
    }

    /// A topology with the same ids whose declared costs are the running ones.
    pub fn topology(&self, declared: &Topology) -> Result<Topology, String> {
        let mut spec = declared.spec().clone();
        let routers = declared.routers().map(|router| RouterSpec {
            managed: self.managed[router.index()],
            drained: self.drained[router.index()],
            ..declared.router(router).clone()
        });
        spec.routers = routers.collect();
        for (id, link) in declared.links().zip(&mut spec.links) {
            link.set_costs(id.arcs().map(|arc| self.cost(arc)));
            link.down = self.down[id.index()];
            link.pinned |= self.unnamed[id.index()];
        }
        Topology::new(spec).map_err(|problems| format!("a running cost cannot be used: {problems}"))
    }

    /// Why the network's costs are not all known for certain, if they are not.
    pub fn gap(&self, topology: &Topology, seen: &Observation) -> Option<String> {
        let unread = topology.arcs().find(|&arc| {
            let router = topology.tail(arc);
            self.managed[router.index()]
                && !self.down[arc.link().index()]
                && !seen.is_reachable(topology.router_name(router))
                && seen.flooded.as_ref().is_none_or(|flooded| flooded.cost(topology, arc).is_none())
        });
        let unread = unread.map(|arc| seen.unreachable(topology.router_name(topology.tail(arc))));
        unread.or_else(|| seen.database_error.clone()).or_else(|| {
            let arc = topology.arcs().find(|&arc| self.cost(arc).is_none())?;
            let (link, router) = (topology.link_name(arc.link()), topology.tail(arc));
            let router = topology.router_name(router);
            Some(format!(
                "the cost of link {link:?} from {router} cannot be read, and none is declared"
            ))
        })
    }

    /// Where the topology and the network do not match.
    pub fn warnings(&self, topology: &Topology, seen: &Observation) -> Vec<String> {
        let unnamed = topology.links().filter(|link| self.unnamed[link.index()]).map(|link| {
            let link = topology.link_name(link);
            format!("link {link:?} lacks a_interface or b_interface, so it counts as pinned")
        });
        let absent = topology.interfaces().filter_map(<[ArcId]>::first).filter_map(|&arc| {
            let interfaces = seen.interfaces(topology, topology.tail(arc))?;
            let listed = interfaces.contains_key(topology.interface_name(arc)?);
            let port = Port::of(topology, arc).filter(|_| !listed)?;
            Some(format!("{port} is absent, or not in {}", topology.protocol()))
        });
        let unknown = seen.flooded.iter().flat_map(|flooded| &flooded.unknown_links);
        let unknown = unknown.map(|link| format!("{link}; no proof covers it"));
        [first_of(unnamed), first_of(absent), first_of(unknown)].into_iter().flatten().collect()
    }
}

fn first_of(mut warnings: impl Iterator<Item = String>) -> Option<String> {
    let first = warnings.next()?;
    Some(match warnings.count() {
        0 => first,
        more => format!("{first} (and {more} more like it)"),
    })
}
