//! Follows flows through the routers' own tables, and holds the model against those.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use crate::inventory::Tables;
use crate::network::{ArcId, Flow, RouterId, Topology};
use crate::router::{MOST_ADDRESSES, Route, RouteSource};
use crate::spf::{Routing, Tree};
use crate::text::list;

/// The addresses to look up on each router.
pub type Lookups = BTreeMap<String, Vec<IpAddr>>;

/// A destination, with the routers whose way to it matters.
pub type Interest = BTreeMap<RouterId, BTreeSet<RouterId>>;

/// One read covers no more destinations than this, and so asks no router for more routes.
pub(super) const MOST_DESTINATIONS: usize = MOST_ADDRESSES;

/// The way to one destination: by the tables where they were read, and by the model elsewhere.
pub(super) struct Forwarding<'a> {
    topology: &'a Topology,
    tables: &'a Tables,
    model: Tree<'a>,
    target: RouterId,
}

/// Where a flow's packets go.
pub(super) struct Walk {
    /// Sorted.
    pub arcs: Vec<ArcId>,
    /// How many paths lead to its destination. None do where some packets circle or are dropped.
    pub paths: f64,
    /// The routers on the way whose tables were not read.
    pub unread: Vec<RouterId>,
    /// A table that was read differs from the model.
    pub is_surprising: bool,
}

impl<'a> Forwarding<'a> {
    pub fn new(routing: &'a Routing<'a>, tables: &'a Tables, target: RouterId) -> Self {
        Self { topology: routing.topology(), tables, model: routing.towards(target), target }
    }

    fn route(&self, router: RouterId) -> Option<&'a Option<Route>> {
        self.tables.route(self.topology, router, self.target)
    }

    /// The arcs that a route's next hops stand for, and whether each hop has one.
    ///
    /// A table names interfaces. On a LAN, or in two levels, one has several arcs, and the model picks among them.
    fn arcs(&self, router: RouterId, route: &Route) -> (Vec<ArcId>, bool) {
        let (mut arcs, mut is_complete) = (Vec::new(), true);
        for hop in &route.next_hops {
            let leaves_by = |arc: &ArcId| {
                hop.interface.is_some()
                    && self.topology.interface_name(*arc) == hop.interface.as_deref()
                    && !arcs.contains(arc)
            };
            let candidates = self.topology.outgoing(router).iter().copied().filter(leaves_by);
            let arc = candidates
                .min_by_key(|&arc| (!self.model.is_next_hop(arc), self.model.distance_by(arc)));
            is_complete &= arc.is_some();
            arcs.extend(arc);
        }
        arcs.sort_unstable();
        (arcs, is_complete)
    }

    /// How a router's table differs from the model, if it was read and does.
    fn difference(&self, router: RouterId) -> Option<String> {
        let (topology, route) = (self.topology, self.route(router)?);
        let expected: Vec<ArcId> = self.model.next_hops(router).collect();
        let (found, is_complete) =
            route.as_ref().map_or((Vec::new(), true), |it| self.arcs(router, it));
        let most = topology.router(router).max_ecmp.map_or(usize::MAX, |most| most as usize);
        let agrees = is_complete
            && found.len() == expected.len().min(most)
            && found.iter().all(|arc| expected.contains(arc));
        let other_source = route.as_ref().and_then(|route| match &route.source {
            RouteSource::Igp(protocol) if protocol.family() == topology.protocol().family() => None,
            RouteSource::Connected if agrees => None,
            RouteSource::Igp(protocol) => Some(protocol.to_string()),
            RouteSource::Connected => Some("a connected subnet".to_owned()),
            RouteSource::Other(name) => Some(name.clone()),
        });
        if agrees && other_source.is_none() {
            return None;
        }
        let by =
            |names: Vec<&str>| if names.is_empty() { "no route".to_owned() } else { list(&names) };
        let hops = route.iter().flat_map(|route| &route.next_hops);
        let found = by(hops.map(|hop| hop.interface.as_deref().unwrap_or("a gateway")).collect());
        let expected = by(expected
            .iter()
            .map(|&arc| topology.interface_name(arc).unwrap_or(topology.link_name(arc.link())))
            .collect());
        let source = other_source.map_or_else(String::new, |source| format!(", from {source}"));
        let (router, target) = (topology.router_name(router), topology.router_name(self.target));
        Some(format!(
            "towards {target}, the table of {router} has {found}{source}, and its {} costs give {expected}",
            topology.protocol()
        ))
    }

    fn next_hops(&self, router: RouterId) -> Vec<ArcId> {
        match self.route(router) {
            _ if router == self.target => Vec::new(),
            None => self.model.next_hops(router).collect(),
            Some(route) => {
                route.as_ref().map(|route| self.arcs(router, route).0).unwrap_or_default()
            }
        }
    }

    pub fn walk(&self, flow: &Flow) -> Walk {
        let mut walk =
            Walk { arcs: Vec::new(), paths: 0.0, unread: Vec::new(), is_surprising: false };
        // A router has no count while the walk is beneath it, so meeting it again is a loop.
        let mut counts: BTreeMap<RouterId, Option<f64>> =
            BTreeMap::from([(self.target, Some(1.0))]);
        let (mut stack, mut arrives) = (vec![(flow.source(), false)], true);
        while let Some((router, is_back)) = stack.pop() {
            let hops = self.next_hops(router);
            let heads = hops.iter().map(|&arc| self.topology.head(arc));
            if is_back {
                let paths: Option<f64> =
                    heads.map(|head| counts.get(&head).copied().flatten()).sum();
                arrives &= paths.is_some() && !hops.is_empty();
                counts.insert(router, Some(paths.unwrap_or(0.0)));
            } else if let Entry::Vacant(count) = counts.entry(router) {
                count.insert(None);
                stack.push((router, true));
                stack.extend(heads.map(|head| (head, false)));
                match self.route(router) {
                    None => walk.unread.push(router),
                    Some(route) => {
                        arrives &= route.as_ref().is_none_or(|route| self.arcs(router, route).1);
                        walk.is_surprising |=
                            !self.model.next_hops(router).eq(hops.iter().copied()) || !arrives;
                    }
                }
                walk.arcs.extend(hops);
            }
        }
        walk.arcs.sort_unstable();
        walk.paths =
            counts.get(&flow.source()).copied().flatten().filter(|_| arrives).unwrap_or(0.0);
        walk
    }
}

/// The lookups that cover these routers, less those that were made or cannot be.
pub fn lookups(topology: &Topology, tables: &Tables, interest: &Interest) -> Lookups {
    let mut lookups = Lookups::new();
    for (&target, routers) in interest {
        let Some(address) = tables.address(target) else { continue };
        for name in
            routers.iter().filter(|&&router| router != target).map(|&it| topology.router_name(it))
        {
            if tables.may_ask(name, address) {
                lookups.entry(name.to_owned()).or_default().push(address);
            }
        }
    }
    lookups
}

/// Where the tables differ from the model, a sentence for each router and destination.
pub fn differences(running: &Topology, tables: &Tables, interest: &Interest) -> Vec<String> {
    let Some(weights) = running.declared_weights() else { return Vec::new() };
    let routing = Routing::live(running, &weights);
    let towards = |(&target, routers): (&RouterId, &BTreeSet<RouterId>)| {
        let forwarding = Forwarding::new(&routing, tables, target);
        let others = routers.iter().filter(|&&router| router != target);
        Vec::from_iter(others.filter_map(|&router| forwarding.difference(router)))
    };
    interest.iter().flat_map(towards).collect()
}
