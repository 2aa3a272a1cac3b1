//! What each routing protocol allows a cost to be.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// An OSPF cost or an IS-IS metric.
pub type Cost = u32;

/// The routing protocol whose costs are computed.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    ToSchema,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Protocol {
    /// OSPFv2.
    #[default]
    Ospf,
    /// OSPFv3.
    Ospfv3,
    /// IS-IS with wide metrics.
    Isis,
    /// IS-IS with narrow metrics.
    IsisNarrow,
}

impl Protocol {
    /// What to ask a router for, where nothing says what it runs. IS-IS answers for both its styles.
    pub(crate) const DISTINCT: [Self; 3] = [Self::Ospf, Self::Ospfv3, Self::Isis];

    pub(crate) const fn is_isis(self) -> bool {
        matches!(self, Self::Isis | Self::IsisNarrow)
    }

    /// The protocol without its metric style, since wide and narrow IS-IS metrics are one setting.
    pub(crate) const fn family(self) -> Self {
        if self.is_isis() { Self::Isis } else { self }
    }

    /// The largest cost that is computed unless the topology says otherwise.
    pub(crate) const fn default_max_cost(self) -> Cost {
        match self {
            Self::Isis => 65_535,
            _ => self.highest_max_cost(),
        }
    }

    /// The largest cost that a topology may ask for: the last one that is not a drain.
    pub(crate) const fn highest_max_cost(self) -> Cost {
        match self {
            Self::Ospf | Self::Ospfv3 => 65_533,
            Self::Isis => 16_777_213,
            Self::IsisNarrow => 63,
        }
    }

    /// The largest value that the protocol can carry.
    pub(crate) const fn wire_limit(self) -> Cost {
        match self {
            Self::Ospf | Self::Ospfv3 => 65_535,
            Self::Isis => 16_777_215,
            Self::IsisNarrow => 63,
        }
    }

    /// Whether an operator uses this cost to take traffic off a link.
    pub(crate) const fn is_drain(self, cost: Cost) -> bool {
        cost > self.highest_max_cost()
    }

    /// The cost that the daemon drains with. One more would take an IS-IS link out altogether.
    pub(crate) const fn drain_cost(self) -> Option<Cost> {
        match self {
            Self::Ospf | Self::Ospfv3 => Some(65_535),
            Self::Isis => Some(16_777_214),
            Self::IsisNarrow => None,
        }
    }

    /// The longest path that routers still use.
    pub(crate) const fn path_limit(self) -> Option<u64> {
        match self {
            Self::Ospf | Self::Ospfv3 => None,
            Self::Isis => Some(0xFE00_0000),
            Self::IsisNarrow => Some(1023),
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ospf => "ospf",
            Self::Ospfv3 => "ospfv3",
            Self::Isis => "isis",
            Self::IsisNarrow => "isis-narrow",
        })
    }
}
