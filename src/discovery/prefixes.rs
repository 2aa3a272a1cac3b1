//! The prefixes that several routers announce, link subnets aside.

use std::collections::{BTreeMap, BTreeSet};

use ipnet::IpNet;

use super::chart::Chart;
use crate::link_state::{NodeId, Peer, RouteKind};
use crate::network::Cost;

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

/// The routers and costs of each link whose subnet no router has told us.
fn unnamed_segments(chart: &Chart<'_>) -> BTreeSet<Origins> {
    let mut segments = BTreeSet::new();
    let mut lans: BTreeMap<_, (Origins, bool)> = BTreeMap::new();
    for wire in &chart.wires {
        let costs = wire.ends.iter().map(|end| (end.node, end.cost));
        let known = wire.ends.iter().any(|end| !end.subnets.is_empty());
        if let Peer::Lan(lan) = wire.ends[0].advert.peer {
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

pub fn shared(chart: &Chart<'_>) -> BTreeMap<IpNet, Origins> {
    let mut offers: BTreeMap<IpNet, Vec<_>> = BTreeMap::new();
    for (&id, node) in chart.area.nodes.iter().filter(|(id, _)| chart.nodes.contains(id)) {
        for offer in &node.prefixes {
            offers.entry(offer.prefix).or_default().push((id, offer.kind, offer.cost));
        }
    }
    let ends = chart.wires.iter().flat_map(|wire| &wire.ends);
    let link_subnets: BTreeSet<&IpNet> = ends.flat_map(|end| &end.subnets).collect();
    let segments = unnamed_segments(chart);
    let is_link_subnet = |prefix: &IpNet, origins: &Origins| {
        let host_bits = prefix.max_prefix_len() - prefix.prefix_len();
        // A link's two ends go on announcing its subnet while their adjacency is down.
        let fits_two = matches!(host_bits, 1 | 2) && origins.len() == 2;
        link_subnets.contains(prefix)
            || fits_two
            || host_bits > 0 && prefix.prefix_len() > 0 && segments.contains(origins)
    };
    (offers.into_iter())
        .map(|(prefix, offers)| (prefix, contenders(&offers)))
        .filter(|(prefix, origins)| origins.len() > 1 && !is_link_subnet(prefix, origins))
        .collect()
}
