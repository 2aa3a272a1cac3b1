//! Works out OSPF's area kinds and ranges from what the border routers announce.

use std::collections::{BTreeMap, BTreeSet};

use ipnet::IpNet;

use super::area_graph::{AreaGraph, Names};
use super::prefixes::internal;
use crate::link_state::{AreaType, NodeId, RouteKind};
use crate::network::{
    AreaId, AreaKind, AreaSpec, Cost, DEFAULT_COST, Prefix, PrefixSpec, RangeSpec, Scope, Topology,
    TopologySpec,
};
use crate::spf::Routing;
use crate::text::list;

/// The summaries that one router announces into one area.
fn summaries(graph: &AreaGraph<'_>, id: NodeId) -> BTreeMap<IpNet, Cost> {
    let offers = graph.area.nodes.get(&id).into_iter().flat_map(|node| &node.prefixes);
    offers.filter(|it| it.kind == RouteKind::InterArea).map(|it| (it.prefix, it.cost)).collect()
}

/// Whether the graphs hold any summary. A paste may have only the routers' own records.
pub fn were_read(graphs: &[&AreaGraph<'_>]) -> bool {
    graphs.iter().any(|it| it.nodes.iter().any(|&id| !summaries(it, id).is_empty()))
}

/// A prefix and those around it, narrowest first.
fn around(prefix: IpNet) -> impl Iterator<Item = IpNet> {
    std::iter::successors(Some(prefix), IpNet::supernet)
}

fn area_of(spec: &mut TopologySpec, id: AreaId) -> &mut AreaSpec {
    let at = spec.areas.iter().position(|area| area.area == id).unwrap_or_else(|| {
        spec.areas.push(AreaSpec::new(id, AreaKind::Normal));
        spec.areas.len() - 1
    });
    &mut spec.areas[at]
}

/// Lists an area, so that the topology counts it though it has no link.
pub fn list_area(spec: &mut TopologySpec, scope: Scope) {
    scope.area().into_iter().for_each(|id| _ = area_of(spec, id));
}

/// Adds the areas that are not normal, and their ranges.
pub fn add_areas(spec: &mut TopologySpec, graphs: &[&AreaGraph<'_>], names: &Names) -> Vec<String> {
    let ids: BTreeSet<AreaId> = graphs.iter().filter_map(|graph| graph.scope.area()).collect();
    for id in ids {
        let parts: Vec<_> =
            graphs.iter().filter(|it| it.scope == Scope::Area(id)).copied().collect();
        add_kind(spec, id, &parts, graphs, names);
    }
    if !were_read(graphs) {
        return vec!["no summaries were read, so each area is taken to have no ranges".to_owned()];
    }
    for graph in graphs {
        add_ranges(spec, graph, graphs, names);
    }
    for graph in graphs {
        add_prefixes_inside(spec, graph, names);
    }
    let notes = explain_costs(spec);
    spec.areas.sort_by_key(|area| area.area);
    notes
}

/// Whether a border router announces a default route into an area, and nothing else but ranges of its own.
fn is_silent(into: &AreaGraph<'_>, border: NodeId, graphs: &[&AreaGraph<'_>]) -> bool {
    let attached = graphs.iter().filter(|it| it.scope != into.scope && it.nodes.contains(&border));
    let own: BTreeSet<IpNet> = attached.flat_map(|graph| internal(graph).into_keys()).collect();
    let is_range = |prefix: &IpNet| {
        own.range(*prefix..).next().is_some_and(|first| first != prefix && prefix.contains(first))
    };
    let announced = summaries(into, border);
    announced.keys().any(|it| it.prefix_len() == 0)
        && announced.keys().all(|it| it.prefix_len() == 0 || is_range(it))
}

fn add_kind(
    spec: &mut TopologySpec,
    id: AreaId,
    parts: &[&AreaGraph<'_>],
    graphs: &[&AreaGraph<'_>],
    names: &Names,
) {
    let mut takes_ranges = false;
    let (mut default_costs, mut no_summary, mut borders) = (BTreeMap::new(), Vec::new(), 0);
    for graph in parts {
        for (node, name) in graph.nodes.iter().filter_map(|node| Some((*node, names.get(node)?))) {
            let announced = summaries(graph, node);
            if let Some((_, &cost)) = announced.iter().find(|(it, _)| it.prefix_len() == 0) {
                borders += 1;
                default_costs.extend((cost != DEFAULT_COST).then(|| (name.clone(), cost)));
                if is_silent(graph, node, graphs) {
                    no_summary.push(name.clone());
                    takes_ranges |= announced.len() > 1;
                }
            }
        }
    }
    let is_total = borders > 0 && no_summary.len() == borders;
    let kind = match (parts.iter().find_map(|graph| graph.area.kind), is_total) {
        _ if id == AreaId::BACKBONE => return,
        (Some(AreaType::Normal), _) => return,
        (None, _) if borders == 0 => return,
        (Some(AreaType::Nssa), true) => AreaKind::TotallyNssa,
        (Some(AreaType::Nssa), false) => AreaKind::Nssa,
        (_, true) => AreaKind::TotallyStubby,
        (_, false) => AreaKind::Stub,
    };
    no_summary.retain(|_| !is_total);
    *area_of(spec, id) =
        AreaSpec { no_summary, takes_ranges, default_costs, ..AreaSpec::new(id, kind) };
}

/// Adds a range, at the cost seen, for each prefix of an area that a border router does not pass on as it is.
fn add_ranges(
    spec: &mut TopologySpec,
    from: &AreaGraph<'_>,
    graphs: &[&AreaGraph<'_>],
    names: &Names,
) {
    let (own, Some(id)) = (internal(from), from.scope.area()) else { return };
    let mut wanted: BTreeSet<IpNet> =
        spec.prefixes.iter().filter_map(|it| it.prefix.parse().ok()).collect();
    wanted.extend(spec.routers.iter().filter_map(|router| router.address).map(IpNet::from));
    for (&border, name) in from.nodes.iter().filter_map(|node| Some((node, names.get(node)?))) {
        let others =
            graphs.iter().filter(|it| it.scope != from.scope && it.nodes.contains(&border));
        let heard =
            others.map(|&into| (into, summaries(into, border))).filter(|(into, announced)| {
                into.scope.is_backbone()
                    || from.scope.is_backbone() && announced.keys().any(|it| it.prefix_len() > 0)
            });
        let heard =
            heard.map(|(into, announced)| (is_silent(into, border, graphs), into, announced));
        let Some((silent, into, announced)) = heard.min_by_key(|it| it.0) else { continue };
        let (there, mut ranges) = (internal(into), BTreeMap::new());
        for prefix in own.keys().filter(|it| !announced.contains_key(it) && !there.contains_key(it))
        {
            let covers =
                |it: IpNet| Some((it, *announced.get(&it).filter(|_| it.prefix_len() > 0)?));
            match around(*prefix).find_map(covers) {
                Some((range, cost)) => drop(ranges.insert(range, Some(cost))),
                None => {
                    ranges.extend((!silent && wanted.contains(prefix)).then_some((*prefix, None)))
                }
            }
        }
        for (prefix, cost) in ranges {
            let (routers, hidden) = (vec![name.clone()], cost.is_none());
            let range = RangeSpec { routers, cost, hidden, ..RangeSpec::new(prefix.to_string()) };
            area_of(spec, id).ranges.push(range);
        }
    }
}

/// A range's cost can rest on any prefix inside it, so the topology must know them all.
fn add_prefixes_inside(spec: &mut TopologySpec, graph: &AreaGraph<'_>, names: &Names) {
    let Some(area) = spec.areas.iter().find(|area| Scope::Area(area.area) == graph.scope) else {
        return;
    };
    let announced = area.ranges.iter().filter(|range| !range.hidden);
    let ranges: BTreeSet<IpNet> = announced.filter_map(|range| range.prefix.parse().ok()).collect();
    let mut inside = internal(graph);
    inside.retain(|&prefix, _| around(prefix).any(|it| ranges.contains(&it)));
    let mut subnets = BTreeMap::new();
    for adjacency in &graph.adjacencies {
        let mut known = adjacency.ends.iter().flat_map(|end| &end.subnets);
        if let Some(&subnet) = known.find(|it| inside.contains_key(it)) {
            let mut ends =
                adjacency.ends.each_ref().map(|end| (names.get(&end.node), end.interface()));
            ends.sort();
            subnets.entry(ends).or_insert_with(Vec::new).push(subnet);
        }
    }
    for link in spec.links.iter_mut().filter(|link| link.scope() == Some(graph.scope)) {
        let ends = [(&link.a, &link.a_interface), (&link.b, &link.b_interface)];
        let ends = ends.map(|(router, interface)| (Some(router), interface.as_deref()));
        let at = subnets.keys().find(|&&key| key == ends).copied();
        if let Some(subnet) = at.and_then(|key| subnets.get_mut(&key)?.pop()) {
            link.subnet = Some(subnet.to_string());
            inside.remove(&subnet);
        }
    }
    let addresses: BTreeSet<IpNet> =
        spec.routers.iter().filter_map(|it| it.address).map(IpNet::from).collect();
    let listed: BTreeSet<String> = spec.prefixes.iter().map(|it| it.prefix.clone()).collect();
    for (prefix, origins) in inside {
        let is_plain = addresses.contains(&prefix) && origins.values().all(|&cost| cost == 0);
        if !is_plain && !listed.contains(&prefix.to_string()) {
            let named =
                origins.into_iter().filter_map(|(id, cost)| Some((names.get(&id)?.clone(), cost)));
            let (prefix, origins) = (prefix.to_string(), named.collect());
            spec.prefixes.push(PrefixSpec {
                prefix,
                origins,
                area: graph.scope.area(),
                ..PrefixSpec::default()
            });
        }
    }
}

/// The cost that each range would have with none configured, by its area, router and prefix.
fn computed_costs(spec: &TopologySpec, nearest: bool) -> BTreeMap<(Scope, String, String), u64> {
    let mut spec = spec.clone();
    for range in spec.areas.iter_mut().flat_map(|area| &mut area.ranges) {
        (range.cost, range.nearest) = (None, nearest);
    }
    let Ok(topology) = Topology::new(spec) else { return BTreeMap::new() };
    let Some((regions, weights)) = topology.regions().zip(topology.declared_weights()) else {
        return BTreeMap::new();
    };
    let routing = Routing::planned(&topology, &weights);
    let keys = regions.ranges.iter().map(|range| {
        let router = topology.router_name(regions.members[range.border].router).to_owned();
        (regions.region_of(range.border).scope, router, range.prefix.to_string())
    });
    keys.zip(routing.range_costs().iter().copied()).collect()
}

/// Drops each range's cost where the distances inside it explain that, and joins ranges that are alike.
fn explain_costs(spec: &mut TopologySpec) -> Vec<String> {
    if spec.areas.iter().all(|area| area.ranges.is_empty()) {
        return Vec::new();
    }
    let computed = [false, true].map(|nearest| computed_costs(spec, nearest));
    let mut follow = BTreeSet::new();
    for area in &mut spec.areas {
        let explains = |range: &RangeSpec, rule: usize| {
            let key = (Scope::Area(area.area), range.routers.concat(), range.prefix.clone());
            computed[rule].get(&key).is_some_and(|&cost| Some(cost) == range.cost.map(u64::from))
        };
        let seen = std::mem::take(&mut area.ranges);
        let mut joined: Vec<RangeSpec> = Vec::new();
        for range in &seen {
            // If one border router's cost for the range is configured, the same cost on another probably is too.
            let mut alike =
                seen.iter().filter(|it| (&it.prefix, it.cost) == (&range.prefix, range.cost));
            let is_configured = alike.any(|it| !explains(it, 0) && !explains(it, 1));
            let mut range = range.clone();
            if !is_configured {
                (range.nearest, range.cost) = (!explains(&range, 0), None);
                follow.insert(range.prefix.clone());
            }
            let bare = |it: &RangeSpec| RangeSpec { routers: Vec::new(), ..it.clone() };
            match joined.iter_mut().find(|it| bare(it) == bare(&range)) {
                Some(same) => same.routers.append(&mut range.routers),
                None => joined.push(range),
            }
        }
        area.ranges = joined;
    }
    let note = format!(
        "ranges taken to have no configured cost, since the distances inside them explain theirs: {}",
        list(&Vec::from_iter(&follow))
    );
    Vec::from_iter((!follow.is_empty()).then_some(note))
}

/// Notes on routers whose addresses are announced by other border routers than the model predicts.
pub fn unexplained(topology: &Topology, graphs: &[&AreaGraph<'_>], names: &Names) -> Vec<String> {
    let Some(regions) = topology.regions() else { return Vec::new() };
    let mut notes = Vec::new();
    for graph in graphs {
        let mut heard: BTreeMap<IpNet, BTreeSet<&str>> = BTreeMap::new();
        for (id, node) in graph.members() {
            for offer in node.prefixes.iter().filter(|offer| offer.prefix.prefix_len() > 0) {
                heard.entry(offer.prefix).or_default().extend(names.get(&id).map(String::as_str));
            }
        }
        let router = graph.nodes.first().and_then(|id| topology.find_router(names.get(id)?));
        let mut members = router.into_iter().flat_map(|router| regions.of(router));
        let Some(member) = members.find(|&it| regions.region_of(it).scope == graph.scope) else {
            continue;
        };
        let differs = |&target: &_| {
            let Prefix { net, is_known: true, .. } = topology.own_prefix(target) else {
                return false;
            };
            let layer = regions.towards(topology, target).layer(regions, member);
            let exits =
                layer.filter(|layer| layer.prefix_len > 0).into_iter().flat_map(|it| &it.exits);
            let modelled: BTreeSet<&str> =
                exits.map(|exit| topology.router_name(regions.members[exit.0].router)).collect();
            around(net)
                .find_map(|it| heard.get(&it))
                .map_or(!modelled.is_empty(), |it| *it != modelled)
        };
        let odd: Vec<&str> =
            topology.routers().filter(differs).map(|it| topology.router_name(it)).collect();
        if !odd.is_empty() {
            notes.push(format!(
                "paths to {} cannot be modelled in {}: a filter, a summary or a redistribution announces \
                 them there otherwise than this topology can say",
                list(&odd),
                graph.scope
            ));
        }
    }
    notes
}
