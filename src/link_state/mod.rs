//! A router's link-state database in one form for all protocols, and the parsers that give it.
//!
//! A database names routers by id and has no interface names. Each router knows its own id and
//! its own interfaces, so a [`LinkState`] holds both, and `discovery` joins those of many routers.

pub mod frr;
pub mod ietf;
mod ospf;
#[cfg(test)]
pub mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::net::Ipv4Addr;

use ipnet::IpNet;

use crate::network::Cost;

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

/// Why a router's replies gave no link state.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    #[error("the protocol is not running")]
    NotRunning,
    #[error("it runs several processes of the protocol ({}), and only one can be read", .0.join(", "))]
    SeveralProcesses(Vec<String>),
    #[error("cannot understand its {what}: {reason}")]
    Malformed { what: &'static str, reason: String },
}

impl ParseError {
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

    /// Reads an IS-IS neighbour such as `0000.0000.00a1.02`.
    fn parse_isis(text: &str) -> Option<Self> {
        let (system, circuit) = text.rsplit_once('.')?;
        Some(Self::isis(NodeId::system(system)?, u8::from_str_radix(circuit, 16).ok()?))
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
}

/// The kinds of route, best first. A better kind wins whatever the costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RouteKind {
    Internal,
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
}

/// The database of one area or level.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Area {
    pub nodes: BTreeMap<NodeId, Node>,
    /// The routers that each designated router lists.
    pub lans: BTreeMap<LanId, BTreeSet<NodeId>>,
}

/// What an IS-IS router or pseudonode floods, with its fragments joined.
#[derive(Default)]
struct Lsp {
    node: Node,
    narrow_adverts: Vec<Advert>,
}

impl Lsp {
    fn add_neighbour(&mut self, peer: Peer, cost: Cost, wide: bool) {
        let adverts = if wide { &mut self.node.adverts } else { &mut self.narrow_adverts };
        adverts.push(Advert { peer, cost, handle: None, far_handle: None });
    }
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

    fn from_lsps(lsps: BTreeMap<Peer, Lsp>) -> Self {
        let mut area = Self::default();
        for (origin, Lsp { mut node, narrow_adverts }) in lsps {
            node.narrow = !narrow_adverts.is_empty();
            // A router in transition lists each link in both styles.
            if node.adverts.is_empty() {
                node.adverts = narrow_adverts;
            }
            match origin {
                Peer::Router(id) => drop(area.nodes.insert(id, node)),
                Peer::Lan(lan) => {
                    let members = node.adverts.iter().filter_map(|advert| match advert.peer {
                        Peer::Router(member) => Some(member),
                        Peer::Lan(_) => None,
                    });
                    area.lans.insert(lan, members.collect());
                }
            }
        }
        area
    }
}

/// An interface in one area or level, with whatever clues tell which advert is its own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Port {
    pub name: String,
    /// `area 0.0.0.0` or `level 2`.
    pub scope: String,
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

/// What only a router itself can tell.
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
    pub areas: BTreeMap<String, Area>,
}

fn level_scope(level: impl fmt::Display) -> String {
    format!("level {level}")
}
