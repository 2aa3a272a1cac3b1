//! A router's link-state database in one form for all protocols, and the parsers that give it.
//!
//! A database names routers by id and has no interface names. Each router knows its own id and
//! its own interfaces, so a [`LinkState`] holds both, and `discovery` joins those of many routers.
//!
//! ```text
//! text, documents, wire → LSAs and LSPs in a capture → areas → a router's state, or a paste's
//! ```

mod capture;
mod document;
mod frr;
mod identity;
pub mod ietf;
mod isis;
mod lines;
mod ospf;
mod paste;
mod shell;
mod te;
#[cfg(test)]
pub mod tests;
mod text;
mod tree;
mod wire;
mod yang;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;

pub use self::paste::{Choice, Paste};
pub use self::shell::CliReader;
pub use self::te::Te;
pub use self::yang::NetconfReader;
use crate::network::{Cost, Protocol, Scope};

/// How much to ask a router for. Each extent includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extent {
    /// Its id and its interfaces.
    Own,
    /// Every router's links.
    Links,
    /// The prefixes from outside the area too, which can outnumber all the rest.
    Whole,
}

/// What to ask a router for.
#[derive(Clone, Copy, Debug)]
pub struct Query<'a> {
    pub protocol: Protocol,
    pub extent: Extent,
    /// Needed where the router runs several.
    pub process: Option<&'a str>,
    pub vrf: Option<&'a str>,
}

impl Query<'_> {
    pub const fn new(protocol: Protocol, extent: Extent) -> Self {
        Self { protocol, extent, process: None, vrf: None }
    }
}

/// Why a router's replies gave no link state.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    #[error("the protocol is not running")]
    NotRunning,
    #[error("it runs several processes of the protocol ({}), and only one can be read", .0.join(", "))]
    SeveralProcesses(Vec<String>),
    #[error("cannot understand its {what}: {reason}")]
    Malformed { what: &'static str, reason: String },
    #[error("it does not show which process serves the VRF {0}; name the process")]
    UnknownVrf(String),
    #[error(
        "this is a link-state database in the format of {0}, which cannot be read; take it from \
         another router of the area, with IOS, IOS XR, NX-OS, Junos, EOS, SR OS, BIRD or FRR"
    )]
    UnreadVendor(&'static str),
    #[error("{0} cannot be read; {1}")]
    UnreadForm(&'static str, &'static str),
    #[error("it has more {what} than the limit of {limit}")]
    TooMany { what: &'static str, limit: usize },
}

impl ParseError {
    const fn too_many(what: &'static str, limit: usize) -> Self {
        Self::TooMany { what, limit }
    }

    fn unexpected(command: &str, reply: &str) -> Self {
        let first = reply.trim().lines().next().unwrap_or_default();
        Self::malformed("reply", format_args!("`{command}` gave {first:?}"))
    }

    fn several_processes(names: impl IntoIterator<Item = String>) -> Self {
        Self::SeveralProcesses(
            names.into_iter().map(|it| it.replace(char::is_control, " ")).collect(),
        )
    }

    fn malformed(what: &'static str, reason: impl fmt::Display) -> Self {
        let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
        Self::Malformed {
            what,
            reason: reason.to_string().chars().take(200).map(printable).collect(),
        }
    }
}

/// A router, as the protocol names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum NodeId {
    /// An OSPF router id.
    Router(Ipv4Addr),
    /// An IS-IS system id, which has 48 bits.
    System(u64),
}

impl NodeId {
    /// Stands for a system id that an output does not show. No real one is as large.
    const fn made_up(index: usize) -> Self {
        Self::System((1 << 48) + index as u64)
    }

    /// Reads a system id such as `0000.0000.00a1`.
    fn system(text: &str) -> Option<Self> {
        let groups: Vec<&str> = text.split('.').collect();
        let is_group =
            |group: &&str| group.len() == 4 && group.bytes().all(|b| b.is_ascii_hexdigit());
        if groups.len() != 3 || !groups.iter().all(is_group) {
            return None;
        }
        u64::from_str_radix(&groups.concat(), 16).ok().map(Self::System)
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Router(id) => id.fmt(f),
            Self::System(id) => {
                write!(f, "{:04x}.{:04x}.{:04x}", id >> 32, (id >> 16) & 0xffff, id & 0xffff)
            }
        }
    }
}

/// A LAN, named after its designated router. The name changes when another is elected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LanId {
    /// OSPFv2: that router's address.
    Address(Ipv4Addr),
    /// OSPFv3 and IS-IS: that router, and its number for the interface.
    Circuit(NodeId, u32),
}

/// What a router says that it is joined to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Peer {
    Router(NodeId),
    Lan(LanId),
}

impl Peer {
    fn isis(system: NodeId, circuit: u8) -> Self {
        match circuit {
            0 => Self::Router(system),
            _ => Self::Lan(LanId::Circuit(system, circuit.into())),
        }
    }
}

/// One link direction, as its router floods it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advert {
    pub peer: Peer,
    pub cost: Cost,
    /// OSPF's number for the interface: its address or index (v2), or its interface id (v3).
    pub handle: Option<u32>,
    /// The handle at the far end, which only OSPFv3 gives.
    pub far_handle: Option<u32>,
    pub te: Te,
}

impl Advert {
    pub fn new(peer: Peer, cost: Cost) -> Self {
        Self { peer, cost, handle: None, far_handle: None, te: Te::default() }
    }
}

/// The kinds of route, best first. A better kind wins whatever the costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RouteKind {
    Internal,
    /// An OSPF summary, or a prefix that IS-IS leaks from level 2 to level 1.
    InterArea,
    /// Its cost adds to the path's.
    External1,
    /// Its cost decides alone, and the path's only breaks a tie.
    External2,
}

/// A prefix that a router offers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Announcement {
    pub prefix: IpNet,
    pub cost: Cost,
    pub kind: RouteKind,
    /// It is an NSSA's own kind of external route (type 7).
    pub nssa: bool,
    /// Where an external route's traffic is to go, if not to the router itself.
    pub forward: Option<IpAddr>,
    /// It is reached over IS-IS's IPv6 topology.
    pub multi_topology: bool,
}

impl Announcement {
    pub fn internal(prefix: IpNet, cost: Cost) -> Self {
        let (prefix, kind) = (prefix.trunc(), RouteKind::Internal);
        Self { prefix, cost, kind, nssa: false, forward: None, multi_topology: false }
    }
}

/// A router's part in the topology that IS-IS may keep for IPv6 alone (RFC 5120).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ipv6Topology {
    pub no_transit: bool,
    pub attached: bool,
    pub adverts: Vec<Advert>,
}

/// All that one router floods.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    pub hostname: Option<String>,
    /// It asks for no transit traffic: the overload bit, or OSPFv3's cleared R bit.
    pub no_transit: bool,
    /// It floods 6-bit IS-IS metrics, alone or beside wide ones.
    pub narrow: bool,
    pub adverts: Vec<Advert>,
    pub prefixes: Vec<Announcement>,
    /// OSPF's B bit: it is an area border router.
    pub border: bool,
    /// OSPF's E bit: it is an AS boundary router.
    pub boundary: bool,
    /// The far ends of its virtual links, which are not among its adverts.
    pub virtual_links: Vec<NodeId>,
    /// Its costs to the AS boundary routers of other areas.
    pub boundary_summaries: Vec<(NodeId, Cost)>,
    /// IS-IS's attached bit: it offers level 1 a way to the other areas.
    pub attached: bool,
    /// Such as `49.0001`.
    pub area_addresses: Vec<String>,
    /// Its IS-IS router id for traffic engineering, or else the first address that it lists.
    pub router_address: Option<Ipv4Addr>,
    /// Set where it runs multi-topology IS-IS.
    pub ipv6: Option<Ipv6Topology>,
}

/// Which external routes an OSPF area takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AreaType {
    Normal,
    Stub,
    Nssa,
}

impl AreaType {
    /// What FRR adds to an area's id, as in `0.0.0.1 [Stub]`.
    fn remarked(area: &str) -> Option<Self> {
        let types = [("[Stub", Self::Stub), ("[NSSA", Self::Nssa)];
        types.into_iter().find(|(remark, _)| area.contains(remark)).map(|(_, kind)| kind)
    }
}

/// The database of one area or level.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Area {
    pub nodes: BTreeMap<NodeId, Node>,
    /// The routers that each designated router lists.
    pub lans: BTreeMap<LanId, BTreeSet<NodeId>>,
    /// Under OSPF, where the output shows it.
    pub kind: Option<AreaType>,
}

impl Area {
    /// How many links its LANs make, with one for each pair of interfaces.
    pub fn lan_links(&self) -> usize {
        let mut members: BTreeMap<LanId, usize> = BTreeMap::new();
        for advert in self.nodes.values().flat_map(|node| &node.adverts) {
            if let Peer::Lan(lan) = advert.peer {
                *members.entry(lan).or_default() += 1;
            }
        }
        members.values().map(|&count| count.saturating_mul(count - 1) / 2).sum()
    }
}

/// An interface in one area or level, with the details that match it to an [`Advert`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Port {
    pub name: String,
    pub scope: Scope,
    pub cost: Option<Cost>,
    /// See [`Advert::handle`].
    pub handle: Option<u32>,
    pub subnets: Vec<IpNet>,
    /// Whether it elects a designated router, where that is known.
    pub broadcast: Option<bool>,
    pub lan: Option<LanId>,
    pub neighbours: BTreeSet<NodeId>,
    /// The address of one of its OSPFv2 neighbours.
    pub neighbour_address: Option<Ipv4Addr>,
}

/// A router's id and interfaces, which no LSDB holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    pub id: NodeId,
    pub ports: Vec<Port>,
}

/// What one router knows of itself and of its areas or levels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinkState {
    pub identity: Identity,
    /// By scope. Empty under [`Extent::Own`].
    pub areas: BTreeMap<Scope, Area>,
}
