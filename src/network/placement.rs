//! Where a topology's links and addresses lie among its areas or levels.

use std::net::IpAddr;

use ipnet::IpNet;

use super::topology::Prefix;
use super::{ArcId, AreaId, AreaSpec, Level, LinkId, LinkSpec, Regions, RouterId, Scope, Topology};

impl LinkSpec {
    /// The area or level that it names.
    pub(crate) fn scope(&self) -> Option<Scope> {
        self.area.map(Scope::Area).or(self.level.map(Scope::Level))
    }
}

impl Topology {
    /// Whether all routers compute their paths in one graph.
    pub(crate) fn is_flat(&self) -> bool {
        self.regions().is_none()
    }

    /// The area or level of an arc's cost, unless no link of the topology names one.
    pub fn scope(&self, arc: ArcId) -> Option<Scope> {
        self.names_scopes().then(|| self.link_scope(arc.link()))
    }

    /// A link that names no area or level is in the backbone.
    pub(crate) fn link_scope(&self, link: LinkId) -> Scope {
        self.link(link).scope().unwrap_or_else(|| self.spec().backbone())
    }

    /// The address that flows to a router are routed by, where it is known.
    pub fn address(&self, router: RouterId) -> Option<IpAddr> {
        self.router(router).address
    }

    /// The area that holds a router's address: the one given, or else the lowest that it has a link in.
    pub(crate) fn home_scope(&self, router: RouterId) -> Scope {
        let lowest = || self.outgoing(router).iter().map(|arc| self.link_scope(arc.link())).min();
        (self.router(router).area.map(Scope::Area).or_else(lowest))
            .unwrap_or_else(|| self.spec().backbone())
    }

    /// Whether a router's address lies outside the one area that this topology describes.
    pub(crate) fn is_left_out(&self, router: RouterId) -> bool {
        let own = self.router(router).area.map(Scope::Area);
        let linked = self.outgoing(router).first().and_then(|&arc| self.scope(arc));
        self.is_flat() && own.zip(linked).is_some_and(|(own, linked)| own != linked)
    }

    /// What is listed of an area.
    pub(crate) fn area(&self, scope: Scope) -> Option<&AreaSpec> {
        self.spec().areas.iter().find(|area| Scope::Area(area.area) == scope)
    }

    /// A router's address as a destination.
    pub(crate) fn own_prefix(&self, router: RouterId) -> Prefix {
        let address = self.address(router);
        Prefix {
            net: address.map_or_else(|| IpAddr::from([0; 16]).into(), IpNet::from),
            is_known: address.is_some(),
            origins: vec![(router, 0)],
            scope: None,
            external: false,
        }
    }

    /// The same wire in the other IS-IS level.
    pub(crate) fn twin(&self, link: LinkId) -> Option<LinkId> {
        self.twin_arc(link.arcs()[0]).map(ArcId::link)
    }

    /// The same direction of the same wire in the other IS-IS level.
    pub(crate) fn twin_arc(&self, arc: ArcId) -> Option<ArcId> {
        self.regions()?;
        let names = |arc: ArcId| [arc, arc.reverse()].map(|arc| self.interface_name(arc));
        let is_twin = |&&other: &&ArcId| {
            self.link_scope(other.link()) != self.link_scope(arc.link())
                && names(other) == names(arc)
                && names(arc) != [None; 2]
        };
        self.arcs_between(self.tail(arc), self.head(arc)).iter().find(is_twin).copied()
    }

    /// The graph that IPv6 is routed by, where IS-IS leaves links out of it.
    pub(crate) fn ipv6_topology(&self) -> Option<Self> {
        self.spec().links.iter().find(|link| link.ipv4_only)?;
        let mut spec = self.spec().clone();
        spec.links.iter_mut().for_each(|link| link.down |= link.ipv4_only);
        Self::new(spec).ok()
    }

    /// The regions that are left when a link fails.
    pub(crate) fn regions_without(&self, failed: LinkId) -> Regions {
        Regions::new(self, |arc| !self.fails_with(arc, failed))
    }

    /// Whether an arc goes down with a link.
    pub(crate) fn fails_with(&self, arc: ArcId, failed: LinkId) -> bool {
        arc.link() == failed || self.twin(failed) == Some(arc.link())
    }

    /// Whether the links, or the addresses in listed areas, lie in more than one area or level.
    pub(super) fn spans_scopes(&self) -> bool {
        let addresses = self.routers().map(|router| self.home_scope(router));
        let mut scopes = (self.links().map(|link| self.link_scope(link)))
            .chain(addresses.filter(|&scope| self.area(scope).is_some()));
        self.names_scopes() && scopes.next().is_some_and(|first| scopes.any(|it| it != first))
    }
}

impl super::TopologySpec {
    /// Area 0 or level 2.
    pub(crate) const fn backbone(&self) -> Scope {
        if self.protocol.is_isis() {
            Scope::Level(Level::Two)
        } else {
            Scope::Area(AreaId::BACKBONE)
        }
    }
}
