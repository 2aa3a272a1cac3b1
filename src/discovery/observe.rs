//! Reads the state of a topology from as few LSDBs as show all its areas or levels.

use super::area_graph::AreaGraph;
use super::identities::chosen_scopes;
use super::{DiscoveryError, IdentityCache, Reading};
use crate::link_state::{Extent, LinkState};
use crate::network::{RouterId, Topology};
use crate::router::Fleet;

/// The most routers of one area that are asked for its LSDB, after the first observer.
const MOST_TRIES: usize = 3;

impl IdentityCache {
    /// Reads one router's LSDBs, and those of others for the areas that it is not in, and places them on the topology.
    ///
    /// It reads other routers' identities again only where the cached ones no longer fit an LSDB.
    /// The topology's costs help to tell apart parallel links that have no interface names.
    /// For the other areas it asks the `shunned` routers last.
    pub async fn observe(
        &mut self,
        fleet: &Fleet,
        topology: &Topology,
        observer: RouterId,
        shunned: &[RouterId],
    ) -> Result<Reading, DiscoveryError> {
        let (protocol, name) = (topology.protocol(), topology.router_name(observer));
        self.switch_to(protocol);
        let first = self.read_database(fleet, protocol, name, Extent::Links).await?;
        let names_none = topology.arcs().next().and_then(|arc| topology.scope(arc)).is_none();
        let chosen = if names_none && first.areas.len() > 1 {
            chosen_scopes(fleet, protocol, name).await
        } else {
            None
        };
        let mut states = vec![(observer, first)];
        self.read_other_areas(fleet, topology, shunned, &mut states).await;
        let place = |cache: &Self| {
            Reading::of(topology, &cache.identities, &states, chosen.as_ref())
                .ok_or_else(|| DiscoveryError::NoLinks { router: name.to_owned(), protocol })
        };
        let reading = place(self)?;
        let doubted: Vec<String> = (reading.doubts.iter())
            .filter(|&router| !reading.sources.contains(router))
            .map(|&router| topology.router_name(router).to_owned())
            .filter(|other| self.identities.contains_key(other))
            .collect();
        if doubted.is_empty() {
            return Ok(reading);
        }
        self.ask(fleet, protocol, doubted).await;
        place(self)
    }

    async fn read_other_areas(
        &mut self,
        fleet: &Fleet,
        topology: &Topology,
        shunned: &[RouterId],
        states: &mut Vec<(RouterId, LinkState)>,
    ) {
        let Some(regions) = topology.regions() else { return };
        let protocol = topology.protocol();
        for region in regions.regions.iter().filter(|region| region.members.len() > 1) {
            let mut members = region.members.clone();
            members.sort_by_key(|&it| {
                (shunned.contains(&regions.members[it].router), !region.borders.contains(&it))
            });
            let mut asked = Vec::new();
            while asked.len() < MOST_TRIES {
                let graphs: Vec<AreaGraph<'_>> = (states.iter())
                    .flat_map(|(_, state)| AreaGraph::all(protocol, &self.identities, state))
                    .filter(|graph| graph.scope == region.scope)
                    .collect();
                let is_shown = |member: usize| {
                    let name = topology.router_name(regions.members[member].router);
                    let id = self.identities.get(name)?.id;
                    Some(graphs.iter().any(|graph| graph.nodes.contains(&id)))
                };
                let is_read = members.iter().any(|&member| is_shown(member) == Some(true));
                // Should the area have split, each part that still carries traffic has a border router.
                let wanted = members.iter().filter(|&&member| {
                    is_shown(member) == Some(false)
                        && (!is_read || region.borders.contains(&member))
                });
                let next = (wanted.map(|&member| regions.members[member].router))
                    .find(|it| !asked.contains(it) && states.iter().all(|state| state.0 != *it));
                let Some(router) = next else { break };
                drop(graphs);
                asked.push(router);
                let name = topology.router_name(router);
                match self.read_database(fleet, protocol, name, Extent::Links).await {
                    Ok(state) => states.push((router, state)),
                    Err(error) => tracing::debug!(router = name, %error, "cannot read the LSDB"),
                }
            }
        }
    }
}
