//! What an OSPF area's border routers announce, as users write it.

use std::collections::BTreeMap;
use std::ops::Not;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{AreaId, Cost};

/// An OSPF area. One that is not listed is normal, and has no ranges.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AreaSpec {
    /// Its id.
    pub area: AreaId,
    /// Which routes enter it.
    #[serde(default)]
    pub kind: AreaKind,
    /// The border routers of a stub area or NSSA that announce only the default route.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub no_summary: Vec<String>,
    /// Border routers that announce no summaries into it still announce their ranges, as FRR's do.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub takes_ranges: bool,
    /// The cost of each border router's default route, where it is not 1.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub default_costs: BTreeMap<String, Cost>,
    /// The prefixes that stand for this area's addresses in the other areas.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ranges: Vec<RangeSpec>,
}

impl AreaSpec {
    /// An area with no ranges.
    pub fn new(area: AreaId, kind: AreaKind) -> Self {
        Self { area, kind, ..Self::default() }
    }
}

/// Which routes enter an area.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AreaKind {
    /// All of them.
    #[default]
    Normal,
    /// Summaries, and a default route in place of the external routes.
    Stub,
    /// Only a default route.
    TotallyStubby,
    /// As into a stub area. Its own routers may announce external routes.
    Nssa,
    /// Only a default route. Its own routers may announce external routes.
    TotallyNssa,
}

/// An area range.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RangeSpec {
    /// The prefix, such as `10.1.0.0/16`.
    pub prefix: String,
    /// The border routers that have it. The default is all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub routers: Vec<String>,
    /// Its configured cost. Without one, it costs as much as the farthest prefix inside it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost: Option<Cost>,
    /// It costs as much as the nearest prefix inside it, as under RFC 1583.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub nearest: bool,
    /// Neither it nor the prefixes inside it are announced.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub hidden: bool,
}

impl RangeSpec {
    /// A range that every border router announces, at no configured cost.
    pub fn new(prefix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), ..Self::default() }
    }
}
