//! In which region each router looks for one destination, and what the borders announce there.
//!
//! Routers take the longest prefix, then the best kind of route (RFC 2328 section 16, RFC 5302
//! section 3.3), and only then compare costs. So everything here holds under any costs.

use std::cmp::Reverse;

use ipnet::IpNet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::regions::{MemberId, RegionId, Regions};
use super::topology::Prefix;
use super::{ArcId, AreaKind, Cost, RouterId, Topology};

/// The cost of a stub area's default route, unless another is set.
pub const DEFAULT_COST: Cost = 1;

/// The cost at which a router announces a destination into a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    /// That of an origin, a default route or a range with a configured cost.
    Fixed(Cost),
    /// Its own distance, as this member of another region.
    Route(MemberId),
    /// That of this one of [`Regions::ranges`].
    Range(usize),
}

/// The kinds of route, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// The region holds the destination.
    Inside,
    /// Area 0 or level 2 has it from another region.
    Backbone,
    /// Any other region has a summary, a leaked route or a default route.
    Beyond,
}

/// A region that has a route to the destination.
#[derive(Clone, Debug)]
pub struct Layer {
    pub region: RegionId,
    pub tier: Tier,
    /// The length of the longest prefix that covers the destination there.
    pub prefix_len: u8,
    /// Who announces that prefix. A router may do so more than once.
    pub exits: Vec<(MemberId, Offer)>,
}

impl Layer {
    /// Packets never pass from a layer to one that sorts after it.
    pub fn precedence(&self) -> (Tier, Reverse<u8>) {
        (self.tier, Reverse(if self.tier == Tier::Beyond { self.prefix_len } else { 0 }))
    }
}

/// How the routers choose their routes to one destination.
#[derive(Clone, Debug)]
pub struct Preference {
    /// Each comes after the layers that its offers rest on.
    pub layers: Vec<Layer>,
    layer_of: FxHashMap<RegionId, usize>,
    /// The border members by which their routers forward.
    chosen: FxHashSet<MemberId>,
}

impl Preference {
    pub fn new(topology: &Topology, regions: &Regions, prefix: &Prefix) -> Self {
        let preference =
            Self { layers: Vec::new(), layer_of: FxHashMap::default(), chosen: Default::default() };
        let mut flooding = Flooding { topology, regions, prefix, preference };
        flooding.originate();
        flooding.summarise(Tier::Backbone);
        flooding.summarise(Tier::Beyond);
        flooding.preference
    }

    /// The layer of a member's region, if the region has a route.
    pub fn layer(&self, regions: &Regions, member: MemberId) -> Option<&Layer> {
        self.layer_of.get(&regions.members[member].region).map(|&at| &self.layers[at])
    }

    /// Whether a router forwards by this member's paths. One with several takes the cheapest.
    pub fn uses(&self, regions: &Regions, member: MemberId) -> bool {
        if regions.siblings(member).len() > 1 {
            self.chosen.contains(&member)
        } else {
            self.layer(regions, member).is_some()
        }
    }

    /// The members by whose paths a router forwards.
    pub fn used(&self, regions: &Regions, router: RouterId) -> impl Iterator<Item = MemberId> {
        regions.of(router).filter(move |&member| self.uses(regions, member))
    }

    /// Whether any costs could make this arc a next hop.
    pub fn allows(&self, regions: &Regions, arc: ArcId) -> bool {
        regions.tail(arc).is_some_and(|member| self.uses(regions, member))
    }
}

/// A prefix that covers the destination, by its length, and its cost.
type Announcement = (u8, Offer);

/// Passes a prefix from region to region, as the border routers do.
struct Flooding<'a> {
    topology: &'a Topology,
    regions: &'a Regions,
    prefix: &'a Prefix,
    preference: Preference,
}

impl Flooding<'_> {
    fn is_external(&self) -> bool {
        self.prefix.external && !self.topology.protocol().is_isis()
    }

    /// The members that announce the prefix as their own.
    fn origins(&self) -> Vec<(MemberId, Offer)> {
        let Self { topology, regions, prefix, .. } = *self;
        let announces = |member: MemberId| {
            let (region, router) = (regions.region_of(member), regions.members[member].router);
            match prefix.scope {
                _ if self.is_external() => {
                    !matches!(region.kind, AreaKind::Stub | AreaKind::TotallyStubby)
                }
                Some(scope) => region.scope == scope,
                None => {
                    topology.protocol().is_isis() || region.scope == topology.home_scope(router)
                }
            }
        };
        let members = |&(router, cost): &(RouterId, Cost)| {
            regions
                .of(router)
                .filter(move |&it| announces(it))
                .map(move |it| (it, Offer::Fixed(cost)))
        };
        prefix.origins.iter().flat_map(members).collect()
    }

    /// In level 2, and for an external route in area 0, the borders compete with the origins.
    fn is_mixed(&self, region: RegionId) -> bool {
        self.regions.regions[region].scope.is_backbone()
            && (self.prefix.external || self.topology.protocol().is_isis())
    }

    fn originate(&mut self) {
        let region_of = |exit: &(MemberId, Offer)| self.regions.members[exit.0].region;
        let mut origins = self.origins();
        origins.retain(|exit| !self.is_mixed(region_of(exit)));
        origins.sort_by_key(region_of);
        let prefix_len = self.prefix.net.prefix_len();
        let layers = (origins.chunk_by(|a, b| region_of(a) == region_of(b)))
            .map(|exits| Layer {
                region: region_of(&exits[0]),
                tier: Tier::Inside,
                prefix_len,
                exits: exits.to_vec(),
            })
            .collect();
        self.adopt(layers);
    }

    fn summarise(&mut self, tier: Tier) {
        let origins = self.origins();
        let mut layers = Vec::new();
        for (id, region) in self.regions.regions.iter().enumerate() {
            if region.scope.is_backbone() != (tier == Tier::Backbone)
                || self.preference.layer_of.contains_key(&id)
            {
                continue;
            }
            let own = origins.iter().filter(|exit| self.regions.members[exit.0].region == id);
            let mut heard: Vec<(MemberId, Announcement)> = own
                .map(|&(member, offer)| (member, (self.prefix.net.prefix_len(), offer)))
                .collect();
            for &border in &region.borders {
                let announced = if self.topology.protocol().is_isis() {
                    self.leaked_by(border)
                } else {
                    self.summarised_by(border)
                };
                heard.extend(announced.into_iter().map(|it| (border, it)));
            }
            if let Some(prefix_len) = heard.iter().map(|(_, (length, _))| *length).max() {
                let longest = heard.into_iter().filter(|(_, (length, _))| *length == prefix_len);
                let exits = longest.map(|(member, (_, offer))| (member, offer)).collect();
                layers.push(Layer { region: id, tier, prefix_len, exits });
            }
        }
        self.adopt(layers);
    }

    /// Adds the layers of one tier, and gives them to the border routers that have no better.
    fn adopt(&mut self, mut layers: Vec<Layer>) {
        let regions = self.regions;
        layers.sort_by_key(Layer::precedence);
        for equals in layers.chunk_by(|a, b| a.precedence() == b.precedence()) {
            let mut takers = Vec::new();
            for layer in equals {
                let borders = regions.regions[layer.region].borders.iter();
                takers.extend(borders.filter(|&&border| self.takes(border, layer)));
            }
            self.preference.chosen.extend::<Vec<MemberId>>(takers);
        }
        for layer in layers {
            self.preference.layer_of.insert(layer.region, self.preference.layers.len());
            self.preference.layers.push(layer);
        }
    }

    fn takes(&self, border: MemberId, layer: &Layer) -> bool {
        let (regions, router) = (self.regions, self.regions.members[border].router);
        if self.preference.used(regions, router).next().is_some() {
            return false;
        }
        if layer.tier == Tier::Inside {
            return true;
        }
        let is_default = layer.prefix_len == 0 && self.prefix.net.prefix_len() > 0;
        let listens = match layer.tier {
            Tier::Beyond if self.topology.protocol().is_isis() => !is_default,
            Tier::Beyond => {
                let announces_it = layer.exits.iter().any(|exit| exit.0 == border);
                !regions.joins_backbone(router) && !announces_it
            }
            _ => true,
        };
        // A border router drops what falls in a range of its own and has no longer prefix.
        let discards =
            regions.siblings(border).filter_map(|member| self.range_of(member)).any(|at| {
                !regions.ranges[at].hidden
                    && regions.ranges[at].prefix.prefix_len() >= layer.prefix_len
            });
        listens && !discards
    }

    /// The narrowest range around the prefix that a border router has for this member's region.
    fn range_of(&self, member: MemberId) -> Option<usize> {
        let ranges = self.regions.ranges.iter().enumerate();
        let around = ranges.filter(|(_, range)| {
            range.border == member && self.prefix.is_within(&range.prefix) && !self.is_external()
        });
        around.max_by_key(|(_, range)| range.prefix.prefix_len()).map(|(at, _)| at)
    }

    /// What an OSPF border router announces into the region of this member.
    fn summarised_by(&self, border: MemberId) -> Vec<Announcement> {
        let Self { topology, regions, preference, .. } = self;
        let (router, into) = (regions.members[border].router, regions.region_of(border));
        let mut announced = Vec::new();
        if regions.in_backbone(router).is_none() {
            return announced;
        }
        let mut is_silent = false;
        if let Some(area) = topology.area(into.scope).filter(|area| area.kind != AreaKind::Normal) {
            let name = topology.router_name(router);
            let cost = area.default_costs.get(name).copied().unwrap_or(DEFAULT_COST);
            announced.push((0, Offer::Fixed(cost)));
            is_silent = matches!(area.kind, AreaKind::TotallyStubby | AreaKind::TotallyNssa)
                || area.no_summary.iter().any(|it| it == name);
            if self.is_external() || is_silent && !area.takes_ranges {
                return announced;
            }
        }
        for from in regions.siblings(border).filter(|&from| from != border) {
            let range = self.range_of(from);
            if let Some((at, range)) = range.map(|at| (at, &regions.ranges[at]))
                && !range.hidden
            {
                let offer = range.cost.map_or(Offer::Range(at), Offer::Fixed);
                announced.push((range.prefix.prefix_len(), offer));
            }
            if let Some(layer) = preference.layer(regions, from)
                && !is_silent
                && (preference.uses(regions, from) || self.is_external())
                && (range.is_none() || layer.tier != Tier::Inside)
            {
                announced.push((layer.prefix_len, Offer::Route(from)));
            }
        }
        announced
    }

    /// What a router in both IS-IS levels announces into the level of this member.
    fn leaked_by(&self, border: MemberId) -> Vec<Announcement> {
        let Self { topology, regions, preference, prefix } = self;
        let router = topology.router(regions.members[border].router);
        let passes = |filters: &[String]| {
            filters.iter().filter_map(|it| it.parse::<IpNet>().ok()).any(|it| prefix.is_within(&it))
        };
        let mut announced = Vec::new();
        let carries = if regions.region_of(border).scope.is_backbone() {
            router.into_level_2.as_deref().is_none_or(passes)
        } else {
            if router.attached.unwrap_or(!router.drained) {
                announced.push((0, Offer::Fixed(0)));
            }
            passes(&router.into_level_1)
        };
        let routes = preference.used(regions, regions.members[border].router).filter(|_| carries);
        announced.extend(routes.map(|from| (prefix.net.prefix_len(), Offer::Route(from))));
        announced
    }
}
