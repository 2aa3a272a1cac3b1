//! What else new weights move: the exits of prefixes, and the members of bundles.

use std::collections::BTreeMap;

use ipnet::IpNet;
use rayon::prelude::*;

use super::Routing;
use crate::network::{ArcId, Prefix, RouterId};

/// Routers that leave for some prefixes by other origins than before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExitMove {
    pub prefixes: Vec<IpNet>,
    pub sources: Vec<RouterId>,
    pub before: Vec<RouterId>,
    pub after: Vec<RouterId>,
}

/// The parallel links that share the traffic from one router to another, before and after.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BundleChange {
    pub before: Vec<ArcId>,
    pub after: Vec<ArcId>,
}

/// For each of the topology's prefixes, the routers whose packets end at other origins.
pub fn moved_exits(before: &Routing<'_>, after: &Routing<'_>) -> Vec<ExitMove> {
    let topology = before.topology();
    if topology.arcs().all(|arc| before.length(arc) == after.length(arc)) {
        return Vec::new();
    }
    // In one area, prefixes with the same origins are routed alike.
    let mut alike: BTreeMap<_, Vec<&Prefix>> = BTreeMap::new();
    for prefix in topology.prefixes().iter().filter(|prefix| prefix.origins.len() > 1) {
        let own = Some(prefix.net).filter(|_| !topology.is_flat());
        alike.entry((&prefix.origins, own)).or_default().push(prefix);
    }
    let moves = |prefixes: Vec<&Prefix>| {
        let (prefix, nets) = (prefixes[0], Vec::from_iter(prefixes.iter().map(|it| it.net)));
        let mut sources: BTreeMap<_, Vec<RouterId>> = BTreeMap::new();
        let both = exits(before, prefix).into_iter().zip(exits(after, prefix));
        for (router, ends) in topology.routers().zip(both).filter(|(_, (was, now))| was != now) {
            sources.entry(ends).or_default().push(router);
        }
        sources.into_iter().map(move |((before, after), sources)| ExitMove {
            prefixes: nets.clone(),
            sources,
            before,
            after,
        })
    };
    Vec::from_iter(alike.into_values()).into_par_iter().flat_map_iter(moves).collect()
}

/// The origins at which each router's packets for a prefix end, sorted.
fn exits(routing: &Routing<'_>, prefix: &Prefix) -> Vec<Vec<RouterId>> {
    let (topology, tree) = (routing.topology(), routing.towards_prefix(prefix));
    let mut exits = vec![Vec::new(); topology.routers().len()];
    // An origin has the prefix from elsewhere, and prefers that to any route of this protocol.
    prefix.origins.iter().for_each(|&(origin, _)| exits[origin.index()] = vec![origin]);
    for &router in tree.nearest_first() {
        if exits[router.index()].is_empty() {
            let onward = tree.next_hops(router).flat_map(|arc| &exits[topology.head(arc).index()]);
            let mut ends: Vec<RouterId> = onward.copied().collect();
            ends.sort_unstable();
            ends.dedup();
            exits[router.index()] = ends;
        }
    }
    exits
}

/// The bundles of parallel links that lose a member. A router uses only the cheapest of them.
pub fn thinned_bundles(before: &Routing<'_>, after: &Routing<'_>) -> Vec<BundleChange> {
    let topology = before.topology();
    let cheapest = |routing: &Routing<'_>, arc: ArcId| -> Vec<ArcId> {
        let least = topology.bundle(arc).filter_map(|arc| routing.length(arc)).min();
        topology
            .bundle(arc)
            .filter(|&arc| least.is_some() && routing.length(arc) == least)
            .collect()
    };
    (topology.arcs())
        .filter(|&arc| topology.bundle(arc).next() == Some(arc))
        .filter(|&arc| topology.bundle(arc).any(|arc| before.length(arc) != after.length(arc)))
        .map(|arc| BundleChange { before: cheapest(before, arc), after: cheapest(after, arc) })
        .filter(|it| it.before.len() > 1 && it.before.iter().any(|arc| !it.after.contains(arc)))
        .collect()
}
