//! A topology from databases that no router was asked for, and so with no interface names.

use std::collections::BTreeMap;

use super::area_graph::{AreaGraph, Identities};
use super::describe::describe;
use super::{DiscoveryError, Survey};
use crate::link_state::Area;
use crate::network::{MAX_LINKS, Protocol, Scope};

pub fn import(protocol: Protocol, areas: &BTreeMap<Scope, Area>) -> Result<Survey, DiscoveryError> {
    if areas.values().any(|area| area.lan_links() > MAX_LINKS) {
        return Err(DiscoveryError::TooLarge("the database".to_owned()));
    }
    let identities = Identities::new();
    let mut graphs = Vec::from_iter(
        areas.iter().map(|(&scope, area)| AreaGraph::new(protocol, &identities, None, scope, area)),
    );
    graphs.retain(|graph| !graph.adjacencies.is_empty());
    if graphs.is_empty() {
        return Err(DiscoveryError::NoAdjacency);
    }
    // What a stub router has configured is not in the database, so its costs stay as flooded.
    for end in graphs.iter_mut().flat_map(|it| &mut it.adjacencies).flat_map(|it| &mut it.ends) {
        end.cost = end.advert.cost;
    }
    let graphs: Vec<AreaGraph<'_>> = graphs.iter().flat_map(AreaGraph::islands).collect();
    describe(protocol, &graphs, &identities, None)
}
