//! Writes a chart as a topology.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use super::atlas::Identities;
use super::chart::{Chart, Wire};
use super::ends::End;
use super::{Survey, prefixes};
use crate::link_state::NodeId;
use crate::network::{LinkSpec, PrefixSpec, Protocol, RouterSpec, TopologySpec};
use crate::text::list;

/// A router's name is the one in the configuration, or else its hostname, or else its id.
fn routers(chart: &Chart<'_>, identities: &Identities) -> BTreeMap<NodeId, RouterSpec> {
    let configured: BTreeMap<NodeId, &str> =
        identities.iter().map(|(name, identity)| (identity.id, name.as_str())).collect();
    let mut taken: BTreeSet<String> = identities.keys().cloned().collect();
    let hostnames = chart.hostnames();
    let router = |&id: &NodeId| {
        let name = configured.get(&id).map_or_else(
            || {
                let hostname = hostnames.get(&id).filter(|&&name| !taken.contains(name));
                unique(hostname.map_or_else(|| id.to_string(), |&name| name.into()), &mut taken)
            },
            |&name| name.to_owned(),
        );
        let (drained, managed) =
            (chart.drained.contains(&id), configured.contains_key(&id) || identities.is_empty());
        (id, RouterSpec { drained, managed, ..RouterSpec::named(name) })
    };
    chart.nodes.iter().map(router).collect()
}

fn unique(name: String, taken: &mut BTreeSet<String>) -> String {
    let numbered = (2..=taken.len() + 2).map(|number| format!("{name}#{number}"));
    let free = std::iter::once(name.clone()).chain(numbered).find(|it| !taken.contains(it));
    let name = free.unwrap_or(name);
    taken.insert(name.clone());
    name
}

/// The id rests on this link alone, so it is the same whichever others are up.
fn link_id(protocol: Protocol, [a, b]: [&str; 2], [near, far]: [&End<'_>; 2]) -> String {
    match (near.interface(), far.interface(), near.advert.handle) {
        (Some(interface), ..) => format!("{a}:{interface}--{b}"),
        (None, Some(interface), _) => format!("{a}--{b}:{interface}"),
        (None, None, Some(address)) if protocol == Protocol::Ospf => {
            format!("{a}:{}--{b}", Ipv4Addr::from(address))
        }
        (None, None, Some(number)) => format!("{a}:{number}--{b}"),
        (None, None, None) => format!("{a}--{b}"),
    }
}

fn link(protocol: Protocol, wire: &Wire<'_>, routers: &BTreeMap<NodeId, RouterSpec>) -> LinkSpec {
    let name = |end: &End<'_>| routers.get(&end.node).map_or("", |router| router.name.as_str());
    let mut ends = wire.ends.each_ref();
    ends.sort_by_key(|end| name(end));
    let [near, far] = ends;
    let srlgs: BTreeSet<&u32> = ends.iter().flat_map(|end| &end.advert.te.srlgs).collect();
    LinkSpec {
        id: Some(link_id(protocol, ends.map(name), ends)),
        cost: Some(near.cost),
        reverse_cost: Some(far.cost).filter(|&cost| cost != near.cost),
        capacity: ends.iter().filter_map(|end| end.advert.te.capacity).min().map(|it| it as f64),
        delay: ends
            .iter()
            .filter_map(|end| end.advert.te.delay)
            .max()
            .map(|it| f64::from(it) / 1e3),
        srlgs: srlgs.into_iter().map(u32::to_string).collect(),
        a_interface: near.interface().map(str::to_owned),
        b_interface: far.interface().map(str::to_owned),
        ..LinkSpec::between(name(near), name(far))
    }
}

fn notes(
    chart: &Chart<'_>,
    identities: &Identities,
    routers: &BTreeMap<NodeId, RouterSpec>,
) -> Vec<String> {
    let name = |node: NodeId| routers.get(&node).map_or("", |router| router.name.as_str());
    let absent = identities.iter().filter(|(_, identity)| !chart.nodes.contains(&identity.id));
    let unmanaged = routers.values().filter(|router| !router.managed);
    let guessed = chart.wires.iter().filter(|wire| wire.guessed);
    let nameless = (chart.wires.iter().flat_map(|wire| &wire.ends))
        .filter(|end| end.port.is_none() && identities.values().any(|it| it.id == end.node));
    let lists: [(String, BTreeSet<String>); 4] = [
        (
            format!("left out, for want of a working link in {}", chart.scope),
            absent.map(|(name, _)| name.clone()).collect(),
        ),
        (
            "not read, so marked `managed: false`".to_owned(),
            unmanaged.map(|router| router.name.clone()).collect(),
        ),
        (
            "parallel links whose ends are paired by order, since no address ties them".to_owned(),
            guessed.map(|wire| wire.nodes().map(name).join("--")).collect(),
        ),
        (
            "routers with a link whose interface was not found".to_owned(),
            nameless.map(|end| name(end.node).to_owned()).collect(),
        ),
    ];
    (lists.into_iter())
        .filter(|(_, names)| !names.is_empty())
        .map(|(what, names)| format!("{what}: {}", list(&Vec::from_iter(names))))
        .collect()
}

pub fn describe(asked: Protocol, chart: &Chart<'_>, identities: &Identities) -> Survey {
    let narrow = chart.area.nodes.iter().any(|(id, node)| node.narrow && chart.nodes.contains(id));
    let mut costs = chart.wires.iter().flat_map(|wire| &wire.ends).map(|end| end.cost);
    let protocol = if !asked.is_isis() {
        asked
    } else if narrow && costs.all(|cost| cost <= Protocol::IsisNarrow.wire_limit()) {
        Protocol::IsisNarrow
    } else {
        Protocol::Isis
    };

    let routers = routers(chart, identities);
    let mut links: Vec<LinkSpec> =
        chart.wires.iter().map(|wire| link(protocol, wire, &routers)).collect();
    links
        .sort_by_cached_key(|it| (it.a.clone(), it.b.clone(), it.name(), it.cost, it.reverse_cost));
    let mut ids = BTreeSet::new();
    for link in &mut links {
        link.id = Some(unique(link.name(), &mut ids));
    }
    let named = |(node, cost)| Some((routers.get(&node)?.name.clone(), cost));
    let prefixes = (prefixes::shared(chart).into_iter())
        .map(|(prefix, origins)| PrefixSpec {
            prefix: prefix.to_string(),
            origins: origins.into_iter().filter_map(named).collect(),
            ..PrefixSpec::default()
        })
        .collect();
    let notes = notes(chart, identities, &routers);
    let mut routers: Vec<RouterSpec> = routers.into_values().collect();
    routers.sort_by(|a, b| a.name.cmp(&b.name));
    Survey {
        topology: TopologySpec { protocol, routers, prefixes, links, ..TopologySpec::default() },
        notes,
    }
}
