//! What the daemon has done to each interface. This is the journal that recovery reads.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::network::{ArcId, Cost, Protocol, Topology};
use crate::report::ArcName;

/// One protocol's cost on one interface. Unlike an arc's id, it outlives a topology.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Port {
    pub router: String,
    pub interface: String,
    igp: Igp,
}

/// Wide and narrow IS-IS metrics are one setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Igp {
    Ospf,
    Ospfv3,
    Isis,
}

impl Port {
    pub fn new(protocol: Protocol, router: &str, interface: &str) -> Self {
        let igp = match protocol {
            Protocol::Ospf => Igp::Ospf,
            Protocol::Ospfv3 => Igp::Ospfv3,
            Protocol::Isis | Protocol::IsisNarrow => Igp::Isis,
        };
        Self { router: router.to_owned(), interface: interface.to_owned(), igp }
    }

    /// The port that an arc leaves by, if the topology names the interface.
    pub fn of(topology: &Topology, arc: ArcId) -> Option<Self> {
        let router = topology.router_name(topology.tail(arc));
        Some(Self::new(topology.protocol(), router, topology.interface_name(arc)?))
    }

    /// The first arc that leaves by this port.
    pub fn arc(&self, topology: &Topology) -> Option<ArcId> {
        let arcs = topology.outgoing(topology.find_router(&self.router)?);
        let arc =
            arcs.iter().find(|&&arc| topology.interface_name(arc) == Some(&self.interface))?;
        let first = *topology.interface_arcs(*arc).first()?;
        (Self::new(topology.protocol(), "", "").igp == self.igp).then_some(first)
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "interface {:?} of {}", self.interface, self.router)
    }
}

/// A cost, and whether it is in the interface's configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setting {
    pub cost: Cost,
    /// The interface has no cost of its own, and `cost` is its default.
    pub unset: bool,
}

impl Setting {
    pub const fn explicit(cost: Cost) -> Self {
        Self { cost, unset: false }
    }

    /// What stands in the configuration.
    pub fn configured(self) -> Option<Cost> {
        (!self.unset).then_some(self.cost)
    }
}

/// The daemon's dealings with one port.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    /// What the daemon's first write replaced.
    pub found: Setting,
    /// The daemon's cost when the network was last whole.
    pub written: Option<Cost>,
    /// Present from the first write until a rollout succeeds or is undone.
    pub moved: Option<Move>,
    /// Present from just before a write until its outcome is known.
    pub sending: Option<Sending>,
}

impl Claim {
    /// The cost that the daemon last gave the port. It is the daemon's only while it still stands.
    pub fn cost(&self) -> Option<Cost> {
        let moved = self.moved.as_ref().filter(|moved| moved.stands != moved.origin);
        moved.map(|moved| moved.stands.cost).or(self.written)
    }

    /// Whether it records nothing any more.
    pub fn is_spent(&self) -> bool {
        self.written.is_none() && self.moved.is_none() && self.sending.is_none()
    }
}

/// How far a port is from the last whole state. It passes from a superseded rollout to the next.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Move {
    pub arc: ArcName,
    /// What an undo restores.
    pub origin: Setting,
    /// What is known to have been set last.
    pub stands: Setting,
}

/// A write whose outcome is not known.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sending {
    pub from: Setting,
    pub to: Setting,
    /// How long the router waits for a confirmation before it undoes the write, if it does that.
    #[serde(with = "humantime_serde")]
    pub reverts_after: Option<Duration>,
}

pub type Claims = BTreeMap<Port, Claim>;
