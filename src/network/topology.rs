//! A checked topology, as a directed graph.

use std::ops::RangeInclusive;
use std::sync::Arc;

use ipnet::IpNet;
use rustc_hash::FxHashMap;

use super::{
    ArcId, Cost, Fault, Hop, LinkId, LinkSpec, Place, Problem, Problems, Protocol, Regions,
    RouterId, RouterSpec, Scope, TopologySpec, Weights, similar, validate,
};

/// Why a link direction's cost is never changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kept {
    Pinned,
    Unmanaged,
    DrainCost,
    DrainedRouter,
    Down,
}

impl Kept {
    pub const fn reason(self) -> &'static str {
        match self {
            Self::Pinned => "the link is pinned",
            Self::Unmanaged => "the router is not managed",
            Self::DrainCost => "the link is drained",
            Self::DrainedRouter => "the router is drained",
            Self::Down => "the link is down",
        }
    }
}

/// A prefix with its origins, and the cost that each adds.
#[derive(Clone, Debug)]
pub struct Prefix {
    pub net: IpNet,
    /// False for a router whose address is not given. `net` then has only its length.
    pub is_known: bool,
    pub origins: Vec<(RouterId, Cost)>,
    /// Where its origins announce it, if not where they announce their own addresses.
    pub scope: Option<Scope>,
    pub external: bool,
}

impl Prefix {
    /// An address that nobody announces, which only the default routes of border routers cover.
    pub fn elsewhere() -> Self {
        let net = std::net::IpAddr::from([0; 16]).into();
        Self { net, is_known: false, origins: Vec::new(), scope: None, external: true }
    }

    /// Whether a range or a filter covers it.
    pub fn is_within(&self, outer: &IpNet) -> bool {
        if self.is_known { outer.contains(&self.net) } else { outer.prefix_len() == 0 }
    }
}

/// Routers and links that meet every rule of the input format.
#[derive(Clone, Debug)]
pub struct Topology {
    spec: TopologySpec,
    routers: Vec<RouterSpec>,
    router_ids: FxHashMap<String, RouterId>,
    link_names: Vec<String>,
    link_ids: FxHashMap<String, LinkId>,
    tails: Vec<RouterId>,
    /// Each router's arcs, sorted by the router that they lead to.
    outgoing: Vec<Vec<ArcId>>,
    /// For each arc, its position in `interfaces`.
    interface_of: Vec<usize>,
    interfaces: Vec<Vec<ArcId>>,
    prefixes: Vec<Prefix>,
    names_scopes: bool,
    /// With every link present, and only where there are several areas or levels.
    regions: Option<Arc<Regions>>,
}

impl Topology {
    /// Checks a written topology.
    pub fn new(spec: TopologySpec) -> Result<Self, Problems> {
        let mut routers = spec.routers.clone();
        let mut router_ids: FxHashMap<String, RouterId> = routers
            .iter()
            .enumerate()
            .map(|(index, router)| (router.name.clone(), RouterId::new(index)))
            .collect();
        let mut tails = Vec::with_capacity(2 * spec.links.len());
        for name in spec.links.iter().flat_map(|link| [&link.a, &link.b]) {
            tails.push(router_ids.get(name).copied().unwrap_or_else(|| {
                let id = RouterId::new(routers.len());
                routers.push(RouterSpec::named(name));
                router_ids.insert(name.clone(), id);
                id
            }));
        }
        validate::check_topology(&spec, &routers)?;

        let mut outgoing = vec![Vec::new(); routers.len()];
        let mut interfaces: Vec<Vec<ArcId>> = Vec::new();
        let mut interface_of = Vec::with_capacity(tails.len());
        let mut named = FxHashMap::default();
        let interface_names =
            spec.links.iter().flat_map(|link| [&link.a_interface, &link.b_interface]);
        for (index, (&tail, name)) in tails.iter().zip(interface_names).enumerate() {
            let fresh = interfaces.len();
            // An interface has a cost of its own in each level.
            let scope = spec.links[index / 2].scope().unwrap_or(spec.backbone());
            let position = name
                .as_ref()
                .map_or(fresh, |name| *named.entry((tail, name, scope)).or_insert(fresh));
            if position == fresh {
                interfaces.push(Vec::new());
            }
            interfaces[position].push(ArcId::new(index));
            interface_of.push(position);
            outgoing[tail.index()].push(ArcId::new(index));
        }
        for arcs in &mut outgoing {
            arcs.sort_by_key(|arc| tails[arc.reverse().index()]);
        }
        let link_names: Vec<String> = spec.links.iter().map(LinkSpec::name).collect();
        let link_ids = link_names
            .iter()
            .enumerate()
            .map(|(index, name)| (name.clone(), LinkId::new(index)))
            .collect();
        let origin = |(name, &cost): (&String, &Cost)| Some((*router_ids.get(name)?, cost));
        let prefixes = spec
            .prefixes
            .iter()
            .map(|prefix| Prefix {
                net: prefix.prefix.parse::<IpNet>().unwrap_or_default().trunc(),
                is_known: true,
                origins: prefix.origins.iter().filter_map(origin).collect(),
                scope: prefix.area.map(Scope::Area).or(prefix.level.map(Scope::Level)),
                external: prefix.external,
            })
            .collect();
        let names_scopes = spec.links.iter().any(|link| link.scope().is_some());
        let mut topology = Self {
            spec,
            routers,
            router_ids,
            link_names,
            link_ids,
            tails,
            outgoing,
            interface_of,
            interfaces,
            prefixes,
            names_scopes,
            regions: None,
        };
        if topology.spans_scopes() {
            topology.regions = Some(Arc::new(Regions::new(&topology, |_| true)));
        }
        Ok(topology)
    }

    pub(super) const fn names_scopes(&self) -> bool {
        self.names_scopes
    }

    /// Its regions with every link present, unless it is flat.
    pub(crate) fn regions(&self) -> Option<&Regions> {
        self.regions.as_deref()
    }

    /// The same routers and links, under the same ids, with other declared costs.
    ///
    /// `cost` in a link stands for both directions, so one from `a` to `b` is dropped where there is none back.
    pub fn with_costs(
        &self,
        mut cost: impl FnMut(ArcId) -> Option<Cost>,
    ) -> Result<Self, Problems> {
        let mut spec = self.spec.clone();
        for (index, link) in spec.links.iter_mut().enumerate() {
            link.set_costs(LinkId::new(index).arcs().map(&mut cost));
        }
        Self::new(spec)
    }

    /// The topology as it was written.
    pub fn spec(&self) -> &TopologySpec {
        &self.spec
    }

    /// The routing protocol.
    pub fn protocol(&self) -> Protocol {
        self.spec.protocol
    }

    /// No computed cost exceeds this.
    pub fn max_cost(&self) -> Cost {
        self.spec.max_cost.unwrap_or(self.protocol().default_max_cost())
    }

    /// Every router: the listed ones, then those that only links name.
    pub fn routers(&self) -> impl ExactSizeIterator<Item = RouterId> + Clone + use<> {
        (0..self.routers.len()).map(RouterId::new)
    }

    /// Every link, in the order written.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkId> + Clone + use<> {
        (0..self.link_names.len()).map(LinkId::new)
    }

    /// Both directions of every link.
    pub fn arcs(&self) -> impl ExactSizeIterator<Item = ArcId> + Clone + use<> {
        (0..self.tails.len()).map(ArcId::new)
    }

    /// What is known of a router.
    pub fn router(&self, router: RouterId) -> &RouterSpec {
        &self.routers[router.index()]
    }

    /// A router's name.
    pub fn router_name(&self, router: RouterId) -> &str {
        &self.router(router).name
    }

    /// The router of this name.
    pub fn find_router(&self, name: &str) -> Option<RouterId> {
        self.router_ids.get(name).copied()
    }

    /// The router whose name is most like this one.
    pub(crate) fn nearest_router(&self, name: &str) -> Option<String> {
        similar(name, self.routers.iter().map(|router| router.name.as_str()))
    }

    /// What is known of a link.
    pub fn link(&self, link: LinkId) -> &LinkSpec {
        &self.spec.links[link.index()]
    }

    /// A link's `id`, or its default.
    pub fn link_name(&self, link: LinkId) -> &str {
        &self.link_names[link.index()]
    }

    /// The link of this name.
    pub fn find_link(&self, name: &str) -> Option<LinkId> {
        self.link_ids.get(name).copied()
    }

    /// The direction of the named link that leaves the named router.
    pub fn find_arc(&self, link: &str, from: &str) -> Option<ArcId> {
        let from = self.find_router(from)?;
        self.find_link(link)?.arcs().into_iter().find(|&arc| self.tail(arc) == from)
    }

    /// The router that an arc leaves, and whose cost it is.
    pub fn tail(&self, arc: ArcId) -> RouterId {
        self.tails[arc.index()]
    }

    /// The router that an arc leads to.
    pub fn head(&self, arc: ArcId) -> RouterId {
        self.tail(arc.reverse())
    }

    /// The arcs that leave a router. Their reverses are those that enter it.
    pub(crate) fn outgoing(&self, router: RouterId) -> &[ArcId] {
        &self.outgoing[router.index()]
    }

    /// The parallel arcs from one router to another.
    pub(crate) fn arcs_between(&self, from: RouterId, to: RouterId) -> &[ArcId] {
        let arcs = self.outgoing(from);
        let rest = &arcs[arcs.partition_point(|&arc| self.head(arc) < to)..];
        &rest[..rest.iter().take_while(|&&arc| self.head(arc) == to).count()]
    }

    /// The arcs that run parallel to this one in its area or level, itself included.
    pub(crate) fn bundle(&self, arc: ArcId) -> impl Iterator<Item = ArcId> + Clone + '_ {
        let parallel = self.arcs_between(self.tail(arc), self.head(arc)).iter().copied();
        parallel.filter(move |&other| self.scope(other) == self.scope(arc))
    }

    /// The name of the interface that an arc leaves by.
    pub fn interface_name(&self, arc: ArcId) -> Option<&str> {
        let link = self.link(arc.link());
        if arc.is_forward() { link.a_interface.as_deref() } else { link.b_interface.as_deref() }
    }

    /// The arcs that leave by the same interface, and so share a cost: lowest id first, `arc` included.
    pub(crate) fn interface_arcs(&self, arc: ArcId) -> &[ArcId] {
        &self.interfaces[self.interface_of[arc.index()]]
    }

    /// The arcs of each interface.
    pub(crate) fn interfaces(&self) -> impl Iterator<Item = &[ArcId]> {
        self.interfaces.iter().map(Vec::as_slice)
    }

    pub(crate) fn prefixes(&self) -> &[Prefix] {
        &self.prefixes
    }

    /// The declared cost of a link direction.
    pub fn cost(&self, arc: ArcId) -> Option<Cost> {
        let link = self.link(arc.link());
        if arc.is_forward() { link.cost } else { link.reverse_cost.or(link.cost) }
    }

    /// The declared costs, if every link direction has one.
    pub fn declared_weights(&self) -> Option<Weights> {
        let complete = self.arcs().all(|arc| self.cost(arc).is_some());
        complete.then(|| Weights::from_fn(self, |arc| self.cost(arc).unwrap_or(1)))
    }

    pub(crate) fn has_drain_cost(&self, arc: ArcId) -> bool {
        self.cost(arc).is_some_and(|cost| self.protocol().is_drain(cost))
    }

    /// A load's share of an arc's capacity, if it has one. It is finite, for JSON's sake.
    pub(crate) fn utilization(&self, arc: ArcId, load: f64) -> Option<f64> {
        Some((load / self.link(arc.link()).capacity?).min(f64::MAX))
    }

    /// The problem of an arc whose cost is needed and not declared.
    pub(crate) fn unknown_cost(&self, arc: ArcId, because: &'static str) -> Problem {
        let fault =
            Fault::UnknownCost { router: self.router_name(self.tail(arc)).to_owned(), because };
        Problem::new(
            Place::topology("links").item(arc.link().index()),
            "link",
            self.link_name(arc.link()),
            fault,
        )
    }

    /// The costs that may be computed for an arc.
    pub(crate) fn bounds(&self, arc: ArcId) -> RangeInclusive<Cost> {
        let link = self.link(arc.link());
        link.min_cost.unwrap_or(1)..=link.max_cost.unwrap_or(Cost::MAX).min(self.max_cost())
    }

    /// Why this arc's cost must stay, if it must. That binds the arcs of the same interface too.
    pub(crate) fn kept(&self, arc: ArcId) -> Option<Kept> {
        let (link, router) = (self.link(arc.link()), self.router(self.tail(arc)));
        [
            (link.pinned, Kept::Pinned),
            (!router.managed, Kept::Unmanaged),
            (self.has_drain_cost(arc), Kept::DrainCost),
            (router.drained, Kept::DrainedRouter),
            (link.down, Kept::Down),
        ]
        .into_iter()
        .find_map(|(holds, reason)| holds.then_some(reason))
    }

    /// The cost that routers use for an arc whatever is configured: that of an OSPF stub router.
    pub(crate) fn overriding_cost(&self, arc: ArcId) -> Option<Cost> {
        (!self.protocol().is_isis() && self.router(self.tail(arc)).drained)
            .then(|| self.protocol().wire_limit())
    }

    /// Whether paths may pass through a router.
    pub(crate) fn carries_transit(&self, router: RouterId) -> bool {
        !(self.protocol().is_isis() && self.router(router).drained)
    }

    /// A path as users write it, with `via` where links run in parallel.
    pub fn hops(&self, path: &[ArcId]) -> Vec<Hop> {
        let named = |router| Hop::Router(self.router_name(router).to_owned());
        self.spell(path, named, |link| Hop::Via { via: self.link_name(link).to_owned() })
    }

    /// The items of [`Self::hops`], in any form.
    pub(crate) fn spell<T>(
        &self,
        path: &[ArcId],
        router: impl Fn(RouterId) -> T,
        via: impl Fn(LinkId) -> T,
    ) -> Vec<T> {
        let mut hops = Vec::with_capacity(path.len() + 1);
        hops.extend(path.first().map(|&arc| router(self.tail(arc))));
        for &arc in path {
            if self.bundle(arc).nth(1).is_some() {
                hops.push(via(arc.link()));
            }
            hops.push(router(self.head(arc)));
        }
        hops
    }

    /// About the memory that [`Self::hops`] takes.
    pub(crate) fn hops_bytes(&self, path: &[ArcId]) -> usize {
        let names = self.spell(path, |it| self.router_name(it), |it| self.link_name(it));
        names.iter().map(|name| 2 * size_of::<Hop>() + name.len()).sum()
    }

    /// The arcs of a written path, without the hops that this topology lacks.
    pub(crate) fn arcs_along(&self, path: &[Hop]) -> Vec<ArcId> {
        let (mut arcs, mut at, mut link) = (Vec::new(), None, None);
        for hop in path {
            match hop {
                Hop::Via { via } => link = Some(via.as_str()),
                Hop::Router(name) => {
                    let (next, link) = (self.find_router(name), link.take());
                    let between = at.zip(next).map(|(from, to)| self.arcs_between(from, to));
                    let named =
                        |arc: &&ArcId| link.is_none_or(|id| id == self.link_name(arc.link()));
                    arcs.extend(between.into_iter().flatten().filter(named));
                    at = next;
                }
            }
        }
        // A link in both levels is used in one.
        if let Some(target) = at.filter(|_| !self.is_flat()) {
            arcs.retain(|&arc| self.twin_arc(arc).is_none() || self.may_forward(arc, target));
        }
        arcs
    }

    /// A path in words, such as `ams → [north] fra → vie`.
    pub(crate) fn describe(&self, path: &[ArcId]) -> String {
        Hop::describe(&self.hops(path))
    }
}

impl Hop {
    /// A path in words, such as `ams → [north] fra → vie`.
    pub(crate) fn describe(hops: &[Self]) -> String {
        let words = hops.iter().map(|hop| match hop {
            Self::Router(name) => format!("{name} → "),
            Self::Via { via } => format!("[{via}] "),
        });
        let text: String = words.collect();
        text.strip_suffix(" → ").unwrap_or(&text).to_owned()
    }
}
