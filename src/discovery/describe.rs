//! Writes the graphs of some areas or levels as a topology.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use super::addresses::{self, Addresses};
use super::area_graph::{Adjacency, AreaGraph, Identities, Names};
use super::interface_match::End;
use super::ipv6::Ipv6Metrics;
use super::{DiscoveryError, leaks, prefixes, summaries};
use crate::link_state::NodeId;
use crate::network::{
    Level, LinkSpec, PrefixSpec, Protocol, RouterSpec, Scope, Topology, TopologySpec,
};
use crate::text::list;

/// The topology that the routers report.
#[derive(Clone, Debug, PartialEq)]
pub struct Survey {
    /// The links that are up, with their running costs.
    pub topology: TopologySpec,
    /// What was left out or guessed.
    pub notes: Vec<String>,
}

/// A router's name is the one in the configuration, or else its hostname, or else its id.
fn names(graphs: &[AreaGraph<'_>], identities: &Identities) -> Names {
    let mut names: Names = identities.iter().map(|(name, it)| (it.id, name.clone())).collect();
    let mut taken: BTreeSet<String> = identities.keys().cloned().collect();
    let hostnames = AreaGraph::hostnames(graphs);
    for &id in BTreeSet::from_iter(graphs.iter().flat_map(|graph| &graph.nodes)) {
        names.entry(id).or_insert_with(|| {
            let hostname = hostnames.get(&id).filter(|&&name| !taken.contains(name));
            unique(hostname.map_or_else(|| id.to_string(), |&name| name.into()), &mut taken)
        });
    }
    names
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

fn link(protocol: Protocol, adjacency: &Adjacency<'_>, names: &Names) -> LinkSpec {
    let name = |end: &End<'_>| names.get(&end.node).map_or("", String::as_str);
    let mut ends = adjacency.ends.each_ref();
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

/// The graphs to describe, among all that were read.
struct Description<'a> {
    all: &'a [AreaGraph<'a>],
    graphs: Vec<&'a AreaGraph<'a>>,
    nodes: BTreeSet<NodeId>,
    identities: &'a Identities,
    names: Names,
    addresses: Addresses,
    /// The network has several areas or levels, though these graphs may be of one.
    names_scopes: bool,
    is_flat: bool,
}

/// Describes the graphs, which are sorted by area or level, or `only` those of one.
pub fn describe(
    asked: Protocol,
    all: &[AreaGraph<'_>],
    identities: &Identities,
    only: Option<Scope>,
) -> Result<Survey, DiscoveryError> {
    let is_wanted = |graph: &&AreaGraph<'_>| match only {
        Some(only) => graph.scope == only,
        None => !graph.is_shadowed(all),
    };
    let graphs: Vec<&AreaGraph<'_>> = all.iter().filter(is_wanted).collect();
    let mut scopes: BTreeSet<Scope> = all.iter().map(|graph| graph.scope).collect();
    if let Some(wanted) = only.filter(|_| graphs.is_empty()) {
        return Err(DiscoveryError::NoSuchScope { wanted, found: scopes.into_iter().collect() });
    }
    let names = names(all, identities);
    if let Some(ends) = graphs.iter().find_map(|graph| graph.virtual_link()) {
        let [from, to] = ends.map(|id| names.get(&id).cloned().unwrap_or_else(|| id.to_string()));
        return Err(DiscoveryError::VirtualLink { from, to });
    }
    let nodes: BTreeSet<NodeId> = graphs.iter().flat_map(|it| &it.nodes).copied().collect();
    let mut addresses = addresses::find(asked, all, identities);
    addresses.retain(|id, _| nodes.contains(id));
    scopes.extend(addresses.values().map(|address| address.1));
    let is_flat = only.is_some()
        || if asked.is_isis() {
            graphs.iter().all(|it| it.scope == graphs[0].scope)
        } else {
            scopes.len() < 2
        };
    let names_scopes = scopes.len() > 1;
    Ok(Description { all, graphs, nodes, identities, names, addresses, names_scopes, is_flat }
        .finish(asked))
}

impl Description<'_> {
    fn name(&self, node: NodeId) -> String {
        self.names.get(&node).cloned().unwrap_or_default()
    }

    fn adjacencies(&self) -> impl Iterator<Item = &Adjacency<'_>> {
        self.graphs.iter().flat_map(|graph| &graph.adjacencies)
    }

    /// The areas or levels in which a router has links.
    fn scopes_of(&self, node: NodeId) -> BTreeSet<Scope> {
        self.graphs.iter().filter(|it| it.nodes.contains(&node)).map(|it| it.scope).collect()
    }

    fn protocol(&self, asked: Protocol) -> Protocol {
        let narrow = self.graphs.iter().any(|graph| graph.members().any(|(_, node)| node.narrow));
        let mut costs = self.adjacencies().flat_map(|it| &it.ends).map(|end| end.cost);
        if !asked.is_isis() {
            asked
        } else if narrow && costs.all(|cost| cost <= Protocol::IsisNarrow.wire_limit()) {
            Protocol::IsisNarrow
        } else {
            Protocol::Isis
        }
    }

    fn routers(&self) -> Vec<RouterSpec> {
        let configured: BTreeSet<NodeId> = self.identities.values().map(|it| it.id).collect();
        let router = |&id: &NodeId| {
            let address = self.addresses.get(&id);
            let home =
                address.map(|it| it.1).filter(|&home| self.scopes_of(id) != BTreeSet::from([home]));
            RouterSpec {
                address: address.map(|it| it.0),
                area: home.and_then(Scope::area),
                drained: self.graphs.iter().any(|graph| graph.drained.contains(&id)),
                managed: configured.contains(&id) || configured.is_empty(),
                ..RouterSpec::named(self.name(id))
            }
        };
        let mut routers: Vec<RouterSpec> = self.nodes.iter().map(router).collect();
        routers.sort_by(|a, b| a.name.cmp(&b.name));
        routers
    }

    fn links(&self, protocol: Protocol, ipv6: Ipv6Metrics) -> Vec<LinkSpec> {
        let mut links = Vec::new();
        for graph in &self.graphs {
            let scope = Some(graph.scope).filter(|_| self.names_scopes);
            for adjacency in &graph.adjacencies {
                let mut link = link(protocol, adjacency, &self.names);
                (link.area, link.level) =
                    (scope.and_then(Scope::area), scope.and_then(Scope::level));
                link.ipv4_only = ipv6.lacks(graph, adjacency);
                // A link in both levels is written twice, and its ids must not depend on which is up.
                if !self.is_flat && link.level == Some(Level::One) {
                    link.id = Some(format!("{}@1", link.name()));
                }
                links.push(link);
            }
        }
        links.sort_by_cached_key(|it| {
            (it.a.clone(), it.b.clone(), it.name(), it.cost, it.reverse_cost)
        });
        let mut ids = BTreeSet::new();
        for link in &mut links {
            link.id = Some(unique(link.name(), &mut ids));
        }
        links
    }

    /// The prefixes that the steps must be proved for: those with several origins, and one example of
    /// each kind that is routed differently from its origin's address.
    fn prefixes(&self, protocol: Protocol) -> Vec<PrefixSpec> {
        let (mut prefixes, mut kinds) = (Vec::new(), BTreeSet::new());
        for (prefix, found) in prefixes::at_source(&self.graphs) {
            let usual = |&id: &NodeId| {
                let mut scopes = self.scopes_of(id);
                if !protocol.is_isis() {
                    let home = self.addresses.get(&id).map(|it| it.1).or(scopes.first().copied());
                    scopes = home.into_iter().collect();
                }
                scopes.into_iter().map(move |scope| (id, scope))
            };
            let is_usual = found.origins.keys().flat_map(usual).eq(found.scopes.iter().copied());
            let external = !self.is_flat && found.is_external && !protocol.is_isis();
            let scope = found.scopes.first().map(|it| it.1).filter(|&scope| {
                !self.is_flat
                    && !external
                    && !is_usual
                    && found.scopes.iter().all(|it| it.1 == scope)
            });
            let origins: BTreeMap<String, _> =
                found.origins.iter().map(|(&id, &cost)| (self.name(id), cost)).collect();
            let is_other = external || scope.is_some();
            if origins.len() > 1 || is_other && kinds.insert((found.scopes, external)) {
                let (area, level) = (scope.and_then(Scope::area), scope.and_then(Scope::level));
                prefixes.push(PrefixSpec {
                    prefix: prefix.to_string(),
                    origins,
                    area,
                    level,
                    external,
                });
            }
        }
        prefixes
    }

    fn notes(&self) -> Vec<String> {
        let scopes = Vec::from_iter(BTreeSet::from_iter(self.graphs.iter().map(|it| it.scope)));
        let is_seen = |id: &NodeId| self.all.iter().any(|graph| graph.nodes.contains(id));
        let configured: BTreeSet<NodeId> = self.identities.values().map(|it| it.id).collect();
        let absent = configured.iter().filter(|id| !is_seen(id));
        let unmanaged = self.nodes.difference(&configured).filter(|_| !configured.is_empty());
        let guessed = self.adjacencies().filter(|adjacency| adjacency.guessed);
        let nameless = (self.adjacencies().flat_map(|adjacency| &adjacency.ends))
            .filter(|end| end.port.is_none() && configured.contains(&end.node));
        let lists: [(String, BTreeSet<String>); 4] = [
            (
                format!("left out, for want of a working link in {}", list(&scopes)),
                absent.map(|&id| self.name(id)).collect(),
            ),
            (
                "not read, so marked `managed: false`".to_owned(),
                unmanaged.map(|&id| self.name(id)).collect(),
            ),
            (
                "parallel links whose ends are paired by order, since no address ties them"
                    .to_owned(),
                guessed.map(|it| it.nodes().map(|id| self.name(id)).join("--")).collect(),
            ),
            (
                "routers with a link whose interface was not found".to_owned(),
                nameless.map(|end| self.name(end.node)).collect(),
            ),
        ];
        (lists.into_iter())
            .filter(|(_, names)| !names.is_empty())
            .map(|(what, names)| format!("{what}: {}", list(&Vec::from_iter(names))))
            .chain(self.left_out(&scopes))
            .collect()
    }

    /// A note on each graph that is not described, and on what that hides.
    fn left_out(&self, scopes: &[Scope]) -> Vec<String> {
        let named = |ids: Vec<&NodeId>| {
            list(&Vec::from_iter(BTreeSet::from_iter(ids.into_iter().map(|&id| self.name(id)))))
        };
        let note = |graph: &AreaGraph<'_>| {
            let (shared, own): (Vec<_>, Vec<_>) =
                graph.nodes.iter().partition(|id| self.nodes.contains(id));
            let mut note = format!("this is {}, without {}", list(scopes), graph.scope);
            if !own.is_empty() {
                note += &format!(" and its routers {}", named(own));
            }
            if graph.is_shadowed(self.all) {
                note += ": level 1 joins all its routers and wins, so its metrics decide no path";
            } else if shared.len() > 1 && graph.scope == Scope::Level(Level::One) {
                note += &format!(
                    ": level 1 wins among {}, so these metrics decide no path between them",
                    named(shared)
                );
            } else if shared.len() > 1 {
                note += &format!(
                    ": {} are in both, and steps are not proved loop-free there",
                    named(shared)
                );
            }
            note
        };
        let is_described =
            |graph: &AreaGraph<'_>| self.graphs.iter().any(|it| std::ptr::addr_eq(*it, graph));
        self.all.iter().filter(|graph| !is_described(graph)).map(note).collect()
    }

    fn finish(self, asked: Protocol) -> Survey {
        let (protocol, ipv6) = (self.protocol(asked), Ipv6Metrics::of(&self.graphs));
        let mut topology = TopologySpec {
            protocol,
            routers: self.routers(),
            prefixes: self.prefixes(protocol),
            links: self.links(protocol, ipv6),
            ..TopologySpec::default()
        };
        let mut notes = self.notes();
        notes.extend(ipv6.notes(&self.graphs, |id| self.name(id)));
        if self.is_flat {
            return Survey { topology, notes };
        }
        if protocol.is_isis() {
            notes.extend(leaks::add_leaks(&mut topology, &self.graphs, &self.names));
        } else {
            let homes = self.addresses.values().map(|address| address.1);
            for home in homes.filter(|&home| self.graphs.iter().all(|graph| graph.scope != home)) {
                summaries::list_area(&mut topology, home);
            }
            notes.extend(summaries::add_areas(&mut topology, &self.graphs, &self.names));
        }
        if (protocol.is_isis() || summaries::were_read(&self.graphs))
            && let Ok(checked) = Topology::new(topology.clone())
        {
            notes.extend(summaries::unexplained(&checked, &self.graphs, &self.names));
        }
        Survey { topology, notes }
    }
}
