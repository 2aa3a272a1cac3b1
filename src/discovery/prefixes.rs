//! The prefixes that routers announce, and which of their origins compete.

use std::collections::{BTreeMap, BTreeSet};

use ipnet::IpNet;

use super::area_graph::AreaGraph;
use crate::link_state::{Announcement, NodeId, Peer, RouteKind};
use crate::network::{Cost, Level, Scope};

pub type Origins = BTreeMap<NodeId, Cost>;

/// Only the origins that compete on distance: a worse kind of route never wins.
fn contenders(offers: &[(NodeId, RouteKind, Cost)]) -> Origins {
    let rank_and_cost = |kind, cost| match kind {
        RouteKind::External2 => ((kind, cost), 0),
        _ => ((kind, 0), cost),
    };
    let best = offers.iter().map(|&(_, kind, cost)| rank_and_cost(kind, cost).0).min();
    let mut origins = Origins::new();
    for &(node, kind, cost) in offers {
        let (rank, cost) = rank_and_cost(kind, cost);
        if Some(rank) == best {
            let lowest = origins.entry(node).or_insert(cost);
            *lowest = cost.min(*lowest);
        }
    }
    origins
}

/// The routers and costs of each link whose subnet is unknown.
fn unnamed_segments(graph: &AreaGraph<'_>) -> BTreeSet<Origins> {
    let mut segments = BTreeSet::new();
    let mut lans: BTreeMap<_, (Origins, bool)> = BTreeMap::new();
    for adjacency in &graph.adjacencies {
        let costs = adjacency.ends.iter().map(|end| (end.node, end.cost));
        let known = adjacency.ends.iter().any(|end| !end.subnets.is_empty());
        if let Peer::Lan(lan) = adjacency.ends[0].advert.peer {
            let (members, any_known) = lans.entry(lan).or_default();
            members.extend(costs);
            *any_known |= known;
        } else if !known {
            segments.insert(costs.collect());
        }
    }
    segments.extend(lans.into_values().filter(|(_, known)| !known).map(|(members, _)| members));
    segments
}

/// The prefixes that a graph's routers announce as their own, with their origins.
pub fn internal(graph: &AreaGraph<'_>) -> BTreeMap<IpNet, Origins> {
    let mut found: BTreeMap<IpNet, Origins> = BTreeMap::new();
    for (id, node) in graph.members() {
        for offer in node.prefixes.iter().filter(|offer| offer.kind == RouteKind::Internal) {
            let cost = found.entry(offer.prefix).or_default().entry(id).or_insert(offer.cost);
            *cost = offer.cost.min(*cost);
        }
    }
    found
}

/// A prefix that is no link's subnet.
pub struct Announced {
    pub origins: Origins,
    pub is_external: bool,
    /// Each origin, in each area or level in which it announces the prefix.
    pub scopes: BTreeSet<(NodeId, Scope)>,
}

/// Every prefix at its source. What border routers pass on between these graphs is left out.
pub fn at_source(graphs: &[&AreaGraph<'_>]) -> BTreeMap<IpNet, Announced> {
    let mut own: BTreeSet<IpNet> = BTreeSet::new();
    let mut below: Vec<(&AreaGraph<'_>, BTreeMap<IpNet, Origins>)> = Vec::new();
    for &graph in graphs {
        let internal = internal(graph);
        own.extend(internal.keys());
        below.extend((graph.scope == Scope::Level(Level::One)).then_some((graph, internal)));
    }
    let is_flat = graphs.iter().all(|graph| graph.scope == graphs[0].scope);
    let mut offers: BTreeMap<IpNet, Vec<(NodeId, Scope, &Announcement)>> = BTreeMap::new();
    for graph in graphs {
        for (id, node) in graph.members() {
            let is_passed_on = |offer: &Announcement| match offer.kind {
                _ if is_flat => false,
                RouteKind::InterArea => {
                    let covered = own.range(offer.prefix..).next();
                    !graph.scope.is_backbone()
                        || covered.is_some_and(|it| offer.prefix.contains(it))
                }
                _ => below.iter().any(|(level_1, internal)| {
                    graph.scope.is_backbone()
                        && level_1.nodes.contains(&id)
                        && internal.get(&offer.prefix).is_some_and(|it| !it.contains_key(&id))
                }),
            };
            for offer in node.prefixes.iter().filter(|offer| !is_passed_on(offer)) {
                offers.entry(offer.prefix).or_default().push((id, graph.scope, offer));
            }
        }
    }
    let ends = graphs.iter().flat_map(|graph| &graph.adjacencies).flat_map(|it| &it.ends);
    let link_subnets: BTreeSet<&IpNet> = ends.flat_map(|end| &end.subnets).collect();
    let segments: BTreeSet<Origins> = graphs.iter().flat_map(|it| unnamed_segments(it)).collect();
    let is_link_subnet = |prefix: &IpNet, origins: &Origins| {
        let host_bits = prefix.max_prefix_len() - prefix.prefix_len();
        // A link's two ends go on announcing its subnet while their adjacency is down.
        let fits_two = matches!(host_bits, 1 | 2) && origins.len() == 2;
        link_subnets.contains(prefix)
            || fits_two
            || host_bits > 0 && prefix.prefix_len() > 0 && segments.contains(origins)
    };
    let gather = |(prefix, mut offers): (IpNet, Vec<(NodeId, Scope, &Announcement)>)| {
        // A border router repeats an NSSA's route, and sends its packets on to the origin.
        if offers.iter().any(|it| it.2.nssa) && !is_flat {
            offers.retain(|it| it.2.nssa || it.2.forward.is_none());
        }
        let best = offers.iter().map(|it| it.2.kind).min()?;
        let origins =
            contenders(&Vec::from_iter(offers.iter().map(|it| (it.0, it.2.kind, it.2.cost))));
        let placed = offers.iter().filter(|it| it.2.kind == best && origins.contains_key(&it.0));
        let scopes = placed.map(|it| (it.0, it.1)).collect();
        let is_external = best >= RouteKind::External1;
        (!is_link_subnet(&prefix, &origins))
            .then_some((prefix, Announced { origins, is_external, scopes }))
    };
    offers.into_iter().filter_map(gather).collect()
}
