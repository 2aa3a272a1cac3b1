//! Caches each router's id and interfaces, so that one router's LSDB gives the state of a whole area.

use std::collections::BTreeSet;

use futures::future::join_all;

use super::DiscoveryError;
use super::area_graph::Identities;
use crate::link_state::{Extent, LinkState};
use crate::network::{MAX_LINKS, Protocol, RouterId, Scope, Topology};
use crate::router::{Fleet, RouterError};

/// What the routers have said of themselves. Keep one for as long as the fleet.
#[derive(Clone, Debug, Default)]
pub struct IdentityCache {
    pub(super) protocol: Option<Protocol>,
    pub(super) identities: Identities,
    /// The routers whose platforms offer no link state.
    pub(super) silent: BTreeSet<String>,
    /// The first survey's notes on the other protocols that run.
    pub(super) rivals: Option<Vec<String>>,
}

/// The areas or levels whose costs a router's driver sets, which its settings may narrow.
pub(super) async fn chosen_scopes(
    fleet: &Fleet,
    protocol: Protocol,
    name: &str,
) -> Option<BTreeSet<Scope>> {
    let interfaces = fleet.get(name)?.read(protocol).await.ok()?;
    Some(interfaces.values().flat_map(|it| it.scopes.keys()).copied().collect())
}

impl IdentityCache {
    /// Whether what it has learnt is of this protocol.
    pub(super) fn knows(&self, protocol: Protocol) -> bool {
        self.protocol.is_some_and(|known| known.family() == protocol.family())
    }

    /// Forgets what was learnt under another protocol.
    pub(super) fn switch_to(&mut self, protocol: Protocol) {
        if !self.knows(protocol) {
            *self = Self { protocol: Some(protocol), ..Self::default() };
        }
    }

    /// Reads routers' identities, and gives the failures. A router that fails keeps its cached one.
    pub(super) async fn ask(
        &mut self,
        fleet: &Fleet,
        protocol: Protocol,
        names: Vec<String>,
    ) -> Vec<(String, RouterError)> {
        let asked = names.into_iter().filter_map(|name| {
            let router = fleet.get(&name)?.clone();
            Some(async move { (name, router.read_link_state(protocol, Extent::Own).await) })
        });
        let mut failures = Vec::new();
        for (name, answer) in join_all(Vec::from_iter(asked)).await {
            match answer {
                Ok(Some(state)) => drop(self.identities.insert(name, state.identity)),
                Ok(None) => drop(self.silent.insert(name)),
                Err(error) => failures.push((name, error)),
            }
        }
        failures
    }

    pub(super) async fn read_database(
        &mut self,
        fleet: &Fleet,
        protocol: Protocol,
        name: &str,
        extent: Extent,
    ) -> Result<LinkState, DiscoveryError> {
        let unavailable = || DiscoveryError::NotAvailable(vec![name.to_owned()]);
        let router = fleet.get(name).ok_or_else(unavailable)?;
        let state = (router.read_link_state(protocol, extent).await)
            .map_err(|error| DiscoveryError::Unread(vec![(name.to_owned(), error)]))?
            .ok_or_else(unavailable)?;
        if state.areas.values().any(|area| area.lan_links() > MAX_LINKS) {
            return Err(DiscoveryError::TooLarge(name.to_owned()));
        }
        self.identities.insert(name.to_owned(), state.identity.clone());
        Ok(state)
    }

    /// Asks each router of the topology that is not yet known who it is.
    ///
    /// One that does not answer can mostly be placed from what its neighbours say.
    pub async fn learn(&mut self, fleet: &Fleet, topology: &Topology) {
        self.switch_to(topology.protocol());
        let unknown = (topology.routers().map(|router| topology.router_name(router)))
            .filter(|&name| !self.identities.contains_key(name) && !self.silent.contains(name))
            .map(str::to_owned)
            .collect();
        for (router, error) in self.ask(fleet, topology.protocol(), unknown).await {
            tracing::debug!(router, %error, "cannot read the router's identity");
        }
    }

    /// The routers whose databases can be read, as far as [`Self::learn`] found.
    pub fn observers(&self, topology: &Topology) -> Vec<RouterId> {
        let known = |&router: &RouterId| self.identities.contains_key(topology.router_name(router));
        topology.routers().filter(known).collect()
    }
}
