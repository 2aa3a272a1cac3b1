//! Topologies, traffic and plans as users write them: by name, and not yet checked.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{AreaId, AreaSpec, Cost, Level, Protocol};

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Routers, links and their costs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TopologySpec {
    /// The routing protocol.
    #[serde(default)]
    pub protocol: Protocol,
    /// The largest cost to compute. The default depends on the protocol.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_cost: Option<Cost>,
    /// The OSPF areas that are stubs or have ranges.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub areas: Vec<AreaSpec>,
    /// Links may name routers that are not listed here.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub routers: Vec<RouterSpec>,
    /// Prefixes that several routers announce.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub prefixes: Vec<PrefixSpec>,
    /// The links.
    pub links: Vec<LinkSpec>,
}

/// A router.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RouterSpec {
    /// Its name, unique in the topology.
    pub name: String,
    /// The address that flows to it are routed by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, example = "10.0.0.2")]
    pub address: Option<IpAddr>,
    /// The area that holds that address.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area: Option<AreaId>,
    /// Degrees north, for the map.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub latitude: Option<f64>,
    /// Degrees east, for the map.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub longitude: Option<f64>,
    /// The most equal-cost next hops that it installs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_ecmp: Option<u32>,
    /// It is overloaded (IS-IS) or a stub router (OSPF), and keeps its costs.
    #[serde(default, skip_serializing_if = "is_default")]
    pub drained: bool,
    /// If false, the costs that leave it are never changed.
    #[serde(default = "yes", skip_serializing_if = "bool::clone")]
    pub managed: bool,
    /// Whether it sets the attached bit of IS-IS, where that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub attached: Option<bool>,
    /// The prefixes that it carries from level 1 into level 2. The default is all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub into_level_2: Option<Vec<String>>,
    /// The prefixes that it leaks from level 2 into level 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub into_level_1: Vec<String>,
}

const fn yes() -> bool {
    true
}

impl RouterSpec {
    /// A managed router about which nothing else is known.
    pub fn named(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            address: None,
            area: None,
            latitude: None,
            longitude: None,
            max_ecmp: None,
            drained: false,
            managed: true,
            attached: None,
            into_level_2: None,
            into_level_1: Vec::new(),
        }
    }
}

/// A prefix that several routers announce, such as a default route.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PrefixSpec {
    /// The prefix, such as `0.0.0.0/0`.
    pub prefix: String,
    /// Each router that announces it, with the cost that it adds.
    pub origins: BTreeMap<String, Cost>,
    /// The area that holds it, under OSPF.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area: Option<AreaId>,
    /// The level that it is announced in, under IS-IS.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
    /// It is redistributed from outside the IGP.
    #[serde(default, skip_serializing_if = "is_default")]
    pub external: bool,
}

/// A link, with its two directions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LinkSpec {
    /// Its name. The default is `a--b`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The router at one end.
    pub a: String,
    /// The router at the other end.
    pub b: String,
    /// The declared cost of both directions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost: Option<Cost>,
    /// The declared cost from `b` to `a`, where it differs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reverse_cost: Option<Cost>,
    /// Bits a second, in each direction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capacity: Option<f64>,
    /// Milliseconds, one way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay: Option<f64>,
    /// The interface on `a`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub a_interface: Option<String>,
    /// The interface on `b`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub b_interface: Option<String>,
    /// Its costs are never changed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pinned: bool,
    /// It carries nothing now, and still counts for the weights.
    #[serde(default, skip_serializing_if = "is_default")]
    pub down: bool,
    /// The least cost to give it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_cost: Option<Cost>,
    /// The largest cost to give it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_cost: Option<Cost>,
    /// Its area, under OSPF.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area: Option<AreaId>,
    /// Its level, under IS-IS.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
    /// Its own prefix, which counts for the cost of an area's range.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subnet: Option<String>,
    /// It is left out of the IPv6 topology of IS-IS.
    #[serde(default, skip_serializing_if = "is_default")]
    pub ipv4_only: bool,
    /// Its shared-risk link groups. The links of one group fail together.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub srlgs: Vec<String>,
}

impl LinkSpec {
    /// A link about which only the ends are known.
    pub fn between(a: impl Into<String>, b: impl Into<String>) -> Self {
        Self { a: a.into(), b: b.into(), ..Self::default() }
    }

    /// The `id`, or its default.
    pub fn name(&self) -> String {
        self.id.clone().unwrap_or_else(|| format!("{}--{}", self.a, self.b))
    }

    /// `cost` alone stands for both directions, so a cost from `a` is dropped where there is none back.
    pub(crate) fn set_costs(&mut self, [forward, backward]: [Option<Cost>; 2]) {
        self.cost = forward.filter(|_| backward.is_some());
        self.reverse_cost = backward.filter(|_| backward != forward);
    }
}

/// A traffic matrix. Its demands follow whatever paths the weights give them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TrafficSpec {
    /// The demands. Those with the same ends add up.
    pub demands: Vec<DemandSpec>,
}

/// The traffic from one router to another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DemandSpec {
    /// The source router.
    pub from: String,
    /// The destination router.
    pub to: String,
    /// Bits a second.
    pub rate: f64,
}

impl DemandSpec {
    /// A demand of `rate` bits a second.
    pub fn new(from: impl Into<String>, to: impl Into<String>, rate: f64) -> Self {
        Self { from: from.into(), to: to.into(), rate }
    }
}

/// Flows, with options.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PlanSpec {
    /// The default is `fewest-changes` where every link has a cost, and otherwise `smallest`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objective: Option<Objective>,
    /// One cost for both directions of each link.
    #[serde(default, skip_serializing_if = "is_default")]
    pub symmetric: bool,
    /// What to do where no weights exist.
    #[serde(default, skip_serializing_if = "is_default")]
    pub on_conflict: OnConflict,
    /// The most costs that may change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_changes: Option<u32>,
    /// The most that a link direction may carry, as a share of its capacity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_utilization: Option<f64>,
    /// Utilisation then means the worst over the whole network and each single failure of these kinds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<FailureKind>,
    /// The flows. There may be none.
    #[serde(default)]
    #[schema(required = true)]
    pub flows: Vec<FlowSpec>,
}

/// What may fail, one at a time.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FailureKind {
    /// Each link.
    Links,
    /// Each router.
    Routers,
    /// Each shared-risk link group.
    Srlgs,
}

/// How to choose among the weights that leave the fewest extra paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Objective {
    /// Change as few running costs as possible.
    FewestChanges,
    /// Keep the largest cost small, and then the sum.
    Smallest,
    /// Move the least traffic outside the plan, and then change the fewest costs.
    LeastMoved,
    /// Keep the busiest link direction lowest, and then change the fewest costs.
    LeastUtilization,
}

/// What to do with a plan that no weights can realise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum OnConflict {
    /// Refuse it, and suggest a repair.
    #[default]
    Reject,
    /// Apply the repair.
    Repair,
}

/// A flow. It gives `path`, or `paths`, or `from`, `to` and `strategy`.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FlowSpec {
    /// Its name, unique in the plan.
    pub name: String,
    /// The one designated path.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path: Option<Vec<Hop>>,
    /// Several designated paths of equal cost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paths: Option<Vec<Vec<Hop>>>,
    /// The path to take when a link of `path` that it avoids fails.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backup: Option<Vec<Hop>>,
    /// The source router.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// The destination router.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<String>,
    /// How to choose the path.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub strategy: Option<Strategy>,
    /// Routers or links that the chosen path must pass.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub through: Vec<String>,
    /// Routers or links that the chosen path must not touch.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub avoid: Vec<String>,
    /// Its traffic, in bits a second.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub demand: Option<f64>,
    /// In a very large plan, what the lists above hold. See [`Self::whole`].
    #[serde(skip)]
    pub(crate) packed: Vec<u8>,
}

impl FlowSpec {
    /// A flow along one path of routers.
    pub fn along<S: Into<String>>(
        name: impl Into<String>,
        routers: impl IntoIterator<Item = S>,
    ) -> Self {
        let path = routers.into_iter().map(|router| Hop::Router(router.into())).collect();
        Self { name: name.into(), path: Some(path), ..Self::default() }
    }

    /// The paths that are written out, under either key.
    pub fn listed_paths(&self) -> impl Iterator<Item = &[Hop]> {
        self.path.iter().chain(self.paths.iter().flatten()).map(Vec::as_slice)
    }
}

/// An item of a path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, deny_unknown_fields)]
pub enum Hop {
    /// A router.
    Router(String),
    /// One of the parallel links between the routers before and after.
    Via {
        /// The link's id.
        via: String,
    },
}

/// A way to choose a flow's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Strategy {
    /// Keep the paths that the running costs give.
    Current,
    /// The fewest hops.
    FewestHops,
    /// The lowest sum of declared costs.
    LowestCost,
    /// The lowest sum of delays.
    LowestDelay,
    /// Of the paths with the fewest hops, the widest.
    WidestShortest,
    /// Of the widest paths, the one with the fewest hops.
    ShortestWidest,
}
