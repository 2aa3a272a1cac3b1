//! The connected parts of each area or level, and the routers that join them.
//!
//! A router computes shortest paths in each of its regions apart, so a border router is a
//! separate [`Member`] of each. None of this depends on costs.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::OnceLock;

use ipnet::IpNet;

use super::{ArcId, AreaKind, AreaSpec, Cost, Preference, RangeSpec, RouterId, Scope, Topology};

/// The position of a [`Region`].
pub type RegionId = usize;
/// The position of a [`Member`].
pub type MemberId = usize;

/// A router in one of its regions.
#[derive(Clone, Debug)]
pub struct Member {
    pub router: RouterId,
    pub region: RegionId,
    /// The arcs that leave it inside the region.
    pub arcs: Vec<ArcId>,
}

/// Routers that share one LSDB.
#[derive(Clone, Debug)]
pub struct Region {
    pub scope: Scope,
    pub kind: AreaKind,
    pub members: Vec<MemberId>,
    /// The members whose routers are in other regions too.
    pub borders: Vec<MemberId>,
}

/// What a router adds to its distance when it announces a prefix.
#[derive(Clone, Copy, Debug)]
pub enum Stub {
    Fixed(Cost),
    /// The prefix is this arc's subnet, and costs what the arc does.
    Subnet(ArcId),
}

/// An area range that one border router has, with a prefix inside it.
#[derive(Clone, Debug)]
pub struct AreaRange {
    /// The border router, in the region that the range stands for.
    pub border: MemberId,
    pub prefix: IpNet,
    pub hidden: bool,
    /// Its configured cost. Without one, the distances to `inside` decide.
    pub cost: Option<Cost>,
    pub nearest: bool,
    /// The origins of each prefix inside it.
    pub inside: Vec<Vec<(MemberId, Stub)>>,
}

/// The regions of a topology, over the links that are present.
#[derive(Clone, Debug)]
pub struct Regions {
    pub regions: Vec<Region>,
    pub members: Vec<Member>,
    pub ranges: Vec<AreaRange>,
    first_member: Vec<MemberId>,
    tails: Vec<Option<MemberId>>,
    preferences: Vec<OnceLock<Preference>>,
}

impl Regions {
    /// A link counts if both its directions are `present`.
    pub fn new(topology: &Topology, present: impl Fn(ArcId) -> bool) -> Self {
        let mut this = Self {
            regions: Vec::new(),
            members: Vec::new(),
            ranges: Vec::new(),
            first_member: vec![0],
            tails: vec![None; topology.arcs().len()],
            preferences: vec![OnceLock::new(); topology.routers().len()],
        };
        let mut scopes = Vec::new();
        for router in topology.routers() {
            let mut by_scope: BTreeMap<Scope, Vec<ArcId>> = BTreeMap::new();
            for &arc in topology.outgoing(router) {
                if present(arc) && present(arc.reverse()) {
                    by_scope.entry(topology.link_scope(arc.link())).or_default().push(arc);
                }
            }
            if by_scope.is_empty() || !topology.protocol().is_isis() {
                by_scope.entry(topology.home_scope(router)).or_default();
            }
            for (scope, arcs) in by_scope {
                arcs.iter().for_each(|arc| this.tails[arc.index()] = Some(this.members.len()));
                this.members.push(Member { router, region: RegionId::MAX, arcs });
                scopes.push(scope);
            }
            this.first_member.push(this.members.len());
        }
        for (member, scope) in scopes.into_iter().enumerate() {
            if this.members[member].region == RegionId::MAX {
                let area = topology.area(scope);
                this.add_region(member, scope, area.map_or(AreaKind::Normal, |area| area.kind));
            }
        }
        for region in 0..this.regions.len() {
            if let Some(area) = topology.area(this.regions[region].scope) {
                this.add_ranges(topology, region, area);
            }
        }
        this
    }

    fn add_region(&mut self, start: MemberId, scope: Scope, kind: AreaKind) {
        let (region, mut members, mut pending) = (self.regions.len(), Vec::new(), vec![start]);
        while let Some(member) = pending.pop() {
            if std::mem::replace(&mut self.members[member].region, region) != region {
                members.push(member);
                pending.extend(self.members[member].arcs.iter().filter_map(|&arc| self.head(arc)));
            }
        }
        members.sort_unstable();
        let is_border = |&member: &MemberId| self.siblings(member).len() > 1;
        let borders = members.iter().copied().filter(is_border).collect();
        self.regions.push(Region { scope, kind, members, borders });
    }

    fn add_ranges(&mut self, topology: &Topology, region: RegionId, area: &AreaSpec) {
        if area.ranges.is_empty() {
            return;
        }
        let prefixes = self.prefixes_in(topology, region);
        for border in self.regions[region].borders.clone() {
            let name = topology.router_name(self.members[border].router);
            let own: Vec<(IpNet, &RangeSpec)> = (area.ranges.iter())
                .filter(|range| {
                    range.routers.is_empty() || range.routers.iter().any(|it| it == name)
                })
                .filter_map(|range| Some((range.prefix.parse::<IpNet>().ok()?.trunc(), range)))
                .collect();
            let mut inside = vec![Vec::new(); own.len()];
            for (prefix, origins) in &prefixes {
                let around = (0..own.len()).filter(|&at| own[at].0.contains(prefix));
                if let Some(at) = around.max_by_key(|&at| own[at].0.prefix_len()) {
                    inside[at].push(origins.clone());
                }
            }
            let active = own.into_iter().zip(inside).filter(|(_, inside)| !inside.is_empty());
            self.ranges.extend(active.map(|((prefix, range), inside)| {
                let RangeSpec { cost, nearest, hidden, .. } = *range;
                AreaRange { border, prefix, hidden, cost, nearest, inside }
            }));
        }
    }

    /// The prefixes that a region announces as its own, with their origins.
    fn prefixes_in(
        &self,
        topology: &Topology,
        region: RegionId,
    ) -> BTreeMap<IpNet, Vec<(MemberId, Stub)>> {
        let mut found: BTreeMap<IpNet, Vec<(MemberId, Stub)>> = BTreeMap::new();
        let scope = self.regions[region].scope;
        for prefix in topology.prefixes().iter().filter(|prefix| !prefix.external) {
            for &(router, cost) in &prefix.origins {
                let member = self.of(router).find(|&member| self.members[member].region == region);
                if let Some(member) = member
                    && prefix.scope.unwrap_or_else(|| topology.home_scope(router)) == scope
                {
                    found.entry(prefix.net).or_default().push((member, Stub::Fixed(cost)));
                }
            }
        }
        for &member in &self.regions[region].members {
            let Member { router, arcs, .. } = &self.members[member];
            if let Some(address) = topology.address(*router)
                && topology.home_scope(*router) == scope
            {
                found.entry(address.into()).or_insert_with(|| vec![(member, Stub::Fixed(0))]);
            }
            for &arc in arcs {
                let subnet = topology.link(arc.link()).subnet.as_ref();
                if let Some(subnet) = subnet.and_then(|it| it.parse::<IpNet>().ok()) {
                    found.entry(subnet.trunc()).or_default().push((member, Stub::Subnet(arc)));
                }
            }
        }
        found
    }

    /// A router in each of its regions.
    pub fn of(&self, router: RouterId) -> Range<MemberId> {
        self.first_member[router.index()]..self.first_member[router.index() + 1]
    }

    /// The members of the same router, this one included.
    pub fn siblings(&self, member: MemberId) -> Range<MemberId> {
        self.of(self.members[member].router)
    }

    pub fn region_of(&self, member: MemberId) -> &Region {
        &self.regions[self.members[member].region]
    }

    /// The member that an arc leaves, if the link is present.
    pub fn tail(&self, arc: ArcId) -> Option<MemberId> {
        self.tails[arc.index()]
    }

    /// The member that an arc leads to, if the link is present.
    pub fn head(&self, arc: ArcId) -> Option<MemberId> {
        self.tail(arc.reverse())
    }

    /// A router's member of area 0 or level 2.
    pub fn in_backbone(&self, router: RouterId) -> Option<MemberId> {
        self.of(router).find(|&member| self.region_of(member).scope.is_backbone())
    }

    /// Whether a router has an adjacency in area 0 or level 2.
    pub fn joins_backbone(&self, router: RouterId) -> bool {
        self.in_backbone(router).is_some_and(|member| !self.members[member].arcs.is_empty())
    }

    /// How the routers choose their routes to a router's address.
    pub fn towards(&self, topology: &Topology, target: RouterId) -> &Preference {
        self.preferences[target.index()]
            .get_or_init(|| Preference::new(topology, self, &topology.own_prefix(target)))
    }
}
