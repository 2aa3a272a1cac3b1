//! What the routers' own tables say of the way to some destinations.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::Inventory;
use crate::network::{RouterId, Topology};
use crate::router::{Route, Routes};

/// Routes that were read at about one time. Router ids are those of the topology that it was made for.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    addresses: Vec<Option<IpAddr>>,
    /// `None` for a router that has no table to show. One that is not configured is absent.
    routers: BTreeMap<String, Option<Routes>>,
}

impl Tables {
    /// Nothing read yet. A router's address is the topology's, or else the one that the LSDB shows.
    pub fn new(topology: &Topology, inventory: &Inventory) -> Self {
        let flooded = |router| inventory.lsdb.as_ref()?.address(topology, router);
        let table = |name: &String| (name.clone(), inventory.is_reachable(name).then(Routes::new));
        Self {
            addresses: topology
                .routers()
                .map(|it| topology.router(it).address.or_else(|| flooded(it)))
                .collect(),
            routers: inventory.routers.keys().map(table).collect(),
        }
    }

    pub fn address(&self, router: RouterId) -> Option<IpAddr> {
        *self.addresses.get(router.index())?
    }

    /// Whether asking this router for this address could add anything.
    pub fn may_ask(&self, router: &str, address: IpAddr) -> bool {
        self.routers
            .get(router)
            .is_some_and(|it| it.as_ref().is_some_and(|it| !it.contains_key(&address)))
    }

    /// A router's route to another, or its lack of one, if that was read.
    pub fn route(
        &self,
        topology: &Topology,
        router: RouterId,
        target: RouterId,
    ) -> Option<&Option<Route>> {
        self.routers.get(topology.router_name(router))?.as_ref()?.get(&self.address(target)?)
    }

    pub fn is_empty(&self) -> bool {
        self.routers.values().flatten().all(Routes::is_empty)
    }

    /// Adds a router's answer. One that had none is not asked again.
    pub(super) fn add(&mut self, router: &str, answer: Option<Routes>) {
        match (self.routers.get_mut(router), answer) {
            (Some(Some(known)), Some(routes)) => known.extend(routes),
            (Some(table), _) => drop(table.take_if(|known| known.is_empty())),
            (None, _) => {}
        }
    }
}
