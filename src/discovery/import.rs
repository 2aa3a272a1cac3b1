//! A topology from databases that no router was asked for, and so with no interface names.

use std::collections::BTreeMap;

use super::atlas::Identities;
use super::chart::Chart;
use super::describe::describe;
use super::{DiscoveryError, Survey};
use crate::link_state::Area;
use crate::network::{MAX_LINKS, Protocol, Scope};

pub fn import(protocol: Protocol, areas: &BTreeMap<Scope, Area>) -> Result<Survey, DiscoveryError> {
    if areas.values().any(|area| area.lan_links() > MAX_LINKS) {
        return Err(DiscoveryError::TooLarge("the database".to_owned()));
    }
    let identities = Identities::new();
    let mut charts = Vec::from_iter(
        areas.iter().map(|(&scope, area)| Chart::new(protocol, &identities, None, scope, area)),
    );
    charts.retain(|chart| !chart.wires.is_empty());
    let chart = match &mut charts[..] {
        [] => return Err(DiscoveryError::NoAdjacency),
        [only] => only,
        _ => return Err(DiscoveryError::NoScopeChosen(charts.iter().map(|it| it.scope).collect())),
    };
    // What a stub router has configured is not in the database, so its costs stay as flooded.
    for end in chart.wires.iter_mut().flat_map(|wire| &mut wire.ends) {
        end.cost = end.advert.cost;
    }
    Ok(describe(protocol, chart, &identities))
}
