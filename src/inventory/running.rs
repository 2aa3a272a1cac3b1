//! The declared topology as it runs now.

use std::sync::Arc;

use serde::Serialize;

use super::Inventory;
use crate::network::{ArcId, Cost, RouterId, RouterSpec, Topology};
use crate::report::ArcName;
use crate::state::{Cause, Port, State};

/// Remembers what was read where nothing is declared. Tells whether there was any such cost.
pub fn note_first_costs(state: &mut State, topology: &Topology, inventory: &Inventory) -> bool {
    let known = state.first_costs.len();
    for &arc in topology.interfaces().filter_map(<[ArcId]>::first) {
        if state.declared_cost(topology, arc).is_some() {
            continue;
        }
        let Some(port) = Port::of(topology, arc) else { continue };
        // Neither a cost that the daemon wrote nor a drain may become the declared cost.
        let found = state.claims.get(&port).map(|claim| claim.found.cost);
        let usable = 1..=topology.protocol().highest_max_cost();
        if let Some(cost) =
            found.or(inventory.cost(topology, arc)).filter(|cost| usable.contains(cost))
        {
            Arc::make_mut(&mut state.first_costs).insert(port, cost);
        }
    }
    state.first_costs.len() > known
}

/// Everything about a network that a solve or a proof rests on, besides its declared topology.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct RunningNetwork {
    costs: Vec<Option<Cost>>,
    down: Vec<bool>,
    drained: Vec<bool>,
    managed: Vec<bool>,
    /// Links with an end that the daemon should set and cannot name.
    unnamed: Vec<bool>,
    /// Where the LSDB contradicts the topology.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    contradictions: Vec<String>,
}

impl RunningNetwork {
    /// The network as it was last read. A cost that was not read is taken to be as the daemon left it.
    pub fn observed(state: &State, topology: &Topology, inventory: &Inventory) -> Self {
        let mut running = Self::declared(state, topology);
        for arcs in topology.interfaces() {
            let Some(&first) = arcs.first() else { continue };
            let left = || {
                let claim = state.claims.of_arc(topology, first)?;
                let drained = claim.beneath.and(topology.protocol().drain_cost());
                claim.moved.as_ref().map(|moved| moved.stands.cost).or(drained).or(claim.written)
            };
            if let Some(cost) = inventory.running_cost(state, topology, first).or_else(left) {
                running.set(topology, first, cost);
            }
        }
        for router in topology.routers() {
            running.managed[router.index()] = inventory.manages(topology, router);
            running.drained[router.index()] |= inventory.is_stub(topology, router);
        }
        for link in topology.links() {
            running.down[link.index()] |=
                inventory.lsdb.as_ref().is_some_and(|lsdb| lsdb.is_down(topology, link));
            running.unnamed[link.index()] = link.arcs().into_iter().any(|arc| {
                running.managed[topology.tail(arc).index()]
                    && topology.interface_name(arc).is_none()
            });
        }
        let unplaced = inventory.lsdb.iter().flat_map(|lsdb| &lsdb.unplaced);
        running.contradictions =
            unplaced.filter(|it| it.is_unknown_link()).map(ToString::to_string).collect();
        running
    }

    /// The network as it is declared.
    pub fn declared(state: &State, topology: &Topology) -> Self {
        Self {
            costs: topology.arcs().map(|arc| state.declared_cost(topology, arc)).collect(),
            down: topology.links().map(|link| topology.link(link).down).collect(),
            drained: topology.routers().map(|router| topology.router(router).drained).collect(),
            managed: topology.routers().map(|router| topology.router(router).managed).collect(),
            unnamed: vec![false; topology.links().len()],
            contradictions: Vec::new(),
        }
    }

    /// Whether the LSDB has links that the topology lacks or describes differently.
    pub const fn is_contradicted(&self) -> bool {
        !self.contradictions.is_empty()
    }

    pub fn manages(&self, router: RouterId) -> bool {
        self.managed[router.index()]
    }

    pub fn cost(&self, arc: ArcId) -> Option<Cost> {
        self.costs[arc.index()]
    }

    /// Sets the cost of the interface that an arc leaves by.
    pub fn set(&mut self, topology: &Topology, arc: ArcId, cost: Cost) {
        for shared in topology.interface_arcs(arc) {
            self.costs[shared.index()] = Some(cost);
        }
    }

    /// A topology with the same ids whose declared costs are the running ones.
    pub fn topology(&self, declared: &Topology) -> Result<Topology, Cause> {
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
        Topology::new(spec).map_err(|problems| {
            Cause::Unprovable(format!("a running cost cannot be used: {problems}"))
        })
    }

    /// Fails unless all the network's costs are known for certain.
    pub fn require_known(&self, topology: &Topology, inventory: &Inventory) -> Result<(), Cause> {
        for arc in topology.arcs().filter(|&arc| !self.down[arc.link().index()]) {
            let is_flooded =
                inventory.lsdb.as_ref().is_some_and(|it| it.cost(topology, arc).is_some());
            if self.managed[topology.tail(arc).index()] && !is_flooded {
                inventory.require(topology.router_name(topology.tail(arc)))?;
            }
        }
        inventory.lsdb_error.clone().map_or(Ok(()), |error| Err(Cause::NoLsdb(error)))?;
        let unknown = topology.arcs().find(|&arc| self.cost(arc).is_none());
        unknown.map_or(Ok(()), |arc| Err(Cause::UnknownCost(ArcName::of(topology, arc))))
    }
}
