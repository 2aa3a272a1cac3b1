//! What OSPF's records mean, whichever way they were read.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;

use super::capture::{Database, Flaw};
use super::lines::{hex, word};
use super::{Advert, Announcement, AreaType, LanId, Node, NodeId, ParseError, Peer, RouteKind, Te};
use crate::network::{Cost, Protocol, Scope};

/// A record of this age has been withdrawn.
pub const MAX_AGE: u32 = 3600;
/// Marks a record that does not age (RFC 1793).
const DO_NOT_AGE: u32 = 0x8000;
/// A prefix at this cost is unreachable.
const LS_INFINITY: Cost = 0xff_ffff;
/// An external prefix is copied into each area of its router. This bounds the copies.
const MOST_PREFIXES: usize = 4_000_000;

/// Reads an id, which is written as a number or as a dotted quad.
pub fn quad(text: &str) -> Option<Ipv4Addr> {
    text.parse().ok().or_else(|| text.parse::<u32>().ok().map(Ipv4Addr::from))
}

/// Reads the length of a mask such as `/24` or `255.255.255.0`.
pub fn mask_length(text: &str) -> Option<u8> {
    match text.parse() {
        Ok(mask) => ipnet::ipv4_mask_to_prefix(mask).ok(),
        Err(_) => text.trim_start_matches('/').parse().ok(),
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum LsaKind {
    Router,
    Network,
    Summary,
    /// The cost to an AS boundary router in another area.
    BoundarySummary,
    External,
    Nssa,
    /// A router's own prefixes, which OSPFv3 keeps apart from its links.
    Prefixes,
    /// One of area scope. Only those of traffic engineering are used.
    Opaque,
    #[default]
    Other,
}

impl LsaKind {
    /// The kind that any vendor's name for it stands for.
    pub fn named(name: &str) -> Self {
        let name = name.to_ascii_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        match () {
            () if has(&["opaq"]) => Self::Opaque,
            () if has(&["information", "capab"]) => Self::Other,
            () if has(&["nssa", "type-7"]) => Self::Nssa,
            () if has(&["asb", "boundary", "as summ", "interarrtr"]) => Self::BoundarySummary,
            () if has(&["extern", "as ext"]) => Self::External,
            () if has(&["inter"]) && has(&["router"]) => Self::BoundarySummary,
            () if has(&["summary", "inter"]) => Self::Summary,
            () if has(&["intra"]) => Self::Prefixes,
            () if has(&["network"]) => Self::Network,
            () if has(&["router"]) => Self::Router,
            () => Self::Other,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkKind {
    PointToPoint,
    Transit,
    Stub,
    Virtual,
}

impl LinkKind {
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let kinds = [
            ("virtual", Self::Virtual),
            ("stub", Self::Stub),
            ("transit", Self::Transit),
            ("point", Self::PointToPoint),
            ("p2p", Self::PointToPoint),
        ];
        kinds.into_iter().find(|(word, _)| name.contains(word)).map(|(_, kind)| kind)
    }
}

/// A link of a router LSA.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub kind: LinkKind,
    /// The neighbour, the designated router, or a stub's network.
    pub id: Option<Ipv4Addr>,
    /// The interface's address or number, or a stub's mask.
    pub data: Option<Ipv4Addr>,
    /// The neighbour's number for its interface, in OSPFv3.
    pub far_handle: Option<Ipv4Addr>,
    pub cost: Option<Cost>,
}

impl Link {
    pub const fn new(kind: LinkKind) -> Self {
        Self { kind, id: None, data: None, far_handle: None, cost: None }
    }
}

/// A prefix of an LSA.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Route {
    /// In OSPFv2 it is the LSA's id, and is left out.
    pub address: Option<IpAddr>,
    pub length: Option<u8>,
    pub cost: Option<Cost>,
    pub type_2: bool,
    pub forward: Option<IpAddr>,
}

impl Route {
    /// Reads a prefix with or without its length. FRR leaves out a length of 0.
    pub fn set_prefix(&mut self, text: &str) -> Option<()> {
        let (address, length) = text.split_once('/').unwrap_or((text, "0"));
        (self.address, self.length) = (Some(address.parse().ok()?), Some(length.parse().ok()?));
        Some(())
    }
}

/// The options that matter here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    external: bool,
    nssa: bool,
    /// OSPFv3's R bit.
    transit: bool,
}

impl Options {
    pub const fn from_bits(bits: u32) -> Self {
        Self { external: bits & 0x02 != 0, nssa: bits & 0x08 != 0, transit: bits & 0x10 != 0 }
    }

    /// Reads `0x22`, or names as in `R|-|E|V6` and `(V6-Bit, E-Bit)`.
    pub fn read(text: &str) -> Option<Self> {
        if text.starts_with("0x") {
            return hex(word(text).trim_end_matches(':')).map(Self::from_bits);
        }
        let text = text.to_ascii_lowercase();
        let has = |bit| text.split(|it: char| !it.is_ascii_alphanumeric()).any(|it| it == bit);
        // Cisco's words for OSPFv2 leave out the E bit.
        (!text.is_empty() && !has("tos")).then(|| Self {
            external: has("e"),
            nssa: has("n"),
            transit: has("r"),
        })
    }
}

/// An LSA of either version. A reader fills in what its format shows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lsa {
    pub area: Option<Ipv4Addr>,
    /// What a heading says of the area.
    pub area_kind: Option<AreaType>,
    pub kind: LsaKind,
    pub id: Option<Ipv4Addr>,
    pub origin: Option<Ipv4Addr>,
    /// The origin's name, where that is printed in place of its id.
    pub hostname: Option<String>,
    pub sequence: Option<u32>,
    pub age: u32,
    /// The router that printed it cannot reach its origin.
    pub unreachable: bool,
    pub options: Option<Options>,
    pub border: bool,
    pub boundary: bool,
    pub link_count: Option<usize>,
    pub links: Vec<Link>,
    pub members: Vec<Ipv4Addr>,
    pub routes: Vec<Route>,
    /// The router of a boundary summary, or the far end of a traffic-engineering link.
    pub subject: Option<Ipv4Addr>,
    pub te: Te,
}

impl Lsa {
    /// Takes in the flags of a router LSA, as they are on the wire.
    pub const fn set_bits(&mut self, bits: u32) {
        (self.border, self.boundary) = (bits & 1 != 0, bits & 2 != 0);
    }

    /// The prefix being read.
    pub fn route(&mut self) -> &mut Route {
        if self.routes.is_empty() {
            self.routes.push(Route::default());
        }
        let last = self.routes.len() - 1;
        &mut self.routes[last]
    }

    const fn is_live(&self) -> bool {
        self.age & !DO_NOT_AGE < MAX_AGE
    }

    /// Of two copies, the greater counts (RFC 2328, section 13.1).
    fn recency(&self) -> impl Ord + use<> {
        let size = self.links.len() + self.members.len() + self.routes.len();
        (self.sequence.map(u32::cast_signed), !self.is_live(), size, !self.unreachable)
    }
}

/// An LSA's area, kind, origin and id. Router LSAs sort first in their area.
type Key = (Option<Ipv4Addr>, LsaKind, Ipv4Addr, Ipv4Addr);

/// The newest copy of each LSA, unless that withdraws it.
fn newest(protocol: Protocol, lsas: Vec<Lsa>, database: &mut Database) -> BTreeMap<Key, Lsa> {
    let routers = lsas.iter().filter(|it| it.kind == LsaKind::Router && protocol == Protocol::Ospf);
    let named: BTreeMap<String, Ipv4Addr> =
        routers.filter_map(|lsa| lsa.hostname.clone().zip(lsa.id)).collect();
    let mut newest = BTreeMap::new();
    for lsa in lsas.into_iter().filter(|lsa| lsa.kind != LsaKind::Other) {
        let origin = match (lsa.origin, &lsa.hostname, lsa.kind, protocol) {
            (None, Some(_), LsaKind::Router | LsaKind::Network, Protocol::Ospf) => lsa.id,
            (None, Some(name), ..) => named.get(name).copied(),
            (origin, ..) => origin,
        };
        let Some((origin, id)) = origin.zip(lsa.id) else {
            let who = lsa.hostname.or(lsa.origin.or(lsa.id).map(|it| it.to_string()));
            database.flaw(Flaw::Incomplete, who.as_deref().unwrap_or("an unnamed router"));
            continue;
        };
        if lsa.area.is_none() && lsa.kind != LsaKind::External {
            database.flaw(Flaw::NoArea, origin);
        }
        let area = lsa.area.unwrap_or(Ipv4Addr::UNSPECIFIED);
        let area = Some(area).filter(|_| lsa.kind != LsaKind::External);
        match newest.entry((area, lsa.kind, origin, id)) {
            Entry::Vacant(slot) => drop(slot.insert(lsa)),
            Entry::Occupied(mut slot) if lsa.recency() >= slot.get().recency() => {
                slot.insert(lsa);
            }
            Entry::Occupied(_) => {}
        }
    }
    newest.retain(|_, lsa| lsa.is_live());
    newest
}

/// `None` where a field is missing.
fn add_link(node: &mut Node, protocol: Protocol, link: &Link) -> Option<()> {
    let (id, cost) = (link.id?, link.cost?);
    let far_handle = link.far_handle.map(u32::from);
    let peer = match (link.kind, protocol) {
        (LinkKind::Stub, _) => {
            // A mask with gaps gives no prefix, and takes nothing from the links.
            let prefix = ipnet::Ipv4Net::with_netmask(id, link.data?).ok();
            node.prefixes.extend(prefix.map(|it| Announcement::internal(it.into(), cost)));
            return Some(());
        }
        (LinkKind::Virtual, _) => {
            node.virtual_links.push(NodeId::Router(id));
            return Some(());
        }
        (LinkKind::PointToPoint, _) => Peer::Router(NodeId::Router(id)),
        (LinkKind::Transit, Protocol::Ospf) => Peer::Lan(LanId::Address(id)),
        (LinkKind::Transit, _) => Peer::Lan(LanId::Circuit(NodeId::Router(id), far_handle?)),
    };
    let handle = link.data.map(u32::from);
    node.adverts.push(Advert { handle, far_handle, ..Advert::new(peer, cost) });
    Some(())
}

fn announcement(lsa: &Lsa, id: Ipv4Addr, route: &Route) -> Option<Announcement> {
    let prefix = IpNet::new(route.address.unwrap_or(id.into()), route.length?).ok()?;
    let kind = match lsa.kind {
        LsaKind::Prefixes => RouteKind::Internal,
        LsaKind::Summary => RouteKind::InterArea,
        _ if route.type_2 => RouteKind::External2,
        _ => RouteKind::External1,
    };
    Some(Announcement {
        kind,
        nssa: lsa.kind == LsaKind::Nssa,
        forward: route.forward.filter(|address| !address.is_unspecified()),
        ..Announcement::internal(prefix, route.cost.filter(|&cost| cost < LS_INFINITY)?)
    })
}

/// Gives a traffic-engineering LSA's attributes to the advert that it tells of.
fn add_te(node: &mut Node, lsa: &Lsa) {
    let handle = match lsa.te.address {
        Some(IpAddr::V4(address)) => Some(address.into()),
        _ => lsa.te.link_id,
    };
    let leads_there = |advert: &Advert| match advert.peer {
        Peer::Router(NodeId::Router(id)) | Peer::Lan(LanId::Address(id)) => Some(id) == lsa.subject,
        _ => false,
    };
    let mut alike: Vec<&mut Advert> =
        node.adverts.iter_mut().filter(|it| leads_there(it)).collect();
    // Vendors differ on an unnumbered link's address, so a sole candidate matches without one.
    let only = alike.len() == 1 && alike[0].te == Te::default();
    if let Some(advert) =
        alike.iter_mut().find(|it| only || handle.is_some() && it.handle == handle)
    {
        advert.te = lsa.te.clone();
    }
}

/// What one LSA says of the kind of its area.
fn area_kind(area: Ipv4Addr, lsa: &Lsa) -> Option<AreaType> {
    match (lsa.kind, lsa.options) {
        _ if area.is_unspecified() => Some(AreaType::Normal),
        _ if lsa.area_kind.is_some() => lsa.area_kind,
        (LsaKind::Nssa, _) => Some(AreaType::Nssa),
        (LsaKind::Router, Some(Options { external: true, .. })) => Some(AreaType::Normal),
        (LsaKind::Router, Some(Options { nssa: true, .. })) => Some(AreaType::Nssa),
        (LsaKind::Router, Some(_)) => Some(AreaType::Stub),
        _ => None,
    }
}

/// Adds an LSA to its area. Returns false if it was cut short.
fn add(database: &mut Database, protocol: Protocol, area: Ipv4Addr, key: Key, lsa: &Lsa) -> bool {
    let (_, kind, origin, id) = key;
    let (scope, router) = (Scope::Area(area.into()), NodeId::Router(origin));
    let (said, area) = (area_kind(area, lsa), database.areas.entry(scope).or_default());
    // Some routers clear the E bit in a normal area, and few set the N bit in an NSSA.
    if area.kind.is_none_or(|kind| kind == AreaType::Stub) {
        area.kind = said.or(area.kind);
    }
    match (kind, area.nodes.get_mut(&router)) {
        (LsaKind::Router, _) => {
            database.unreachable.extend(lsa.unreachable.then_some((scope, router)));
            let node = area.nodes.entry(router).or_default();
            node.hostname = node.hostname.take().or(lsa.hostname.clone());
            node.border |= lsa.border;
            node.boundary |= lsa.boundary;
            node.no_transit |=
                protocol != Protocol::Ospf && lsa.options.is_some_and(|it| !it.transit);
            let added = lsa.links.iter().filter_map(|link| add_link(node, protocol, link)).count();
            return added >= lsa.link_count.unwrap_or(0).max(lsa.links.len());
        }
        (LsaKind::Network, _) => {
            let lan = match protocol {
                Protocol::Ospf => LanId::Address(id),
                _ => LanId::Circuit(router, id.into()),
            };
            let members = lsa.members.iter().copied().map(NodeId::Router);
            area.lans.entry(lan).or_default().extend(members);
        }
        (LsaKind::BoundarySummary, Some(node)) => {
            let cost = lsa.routes.first().and_then(|it| it.cost).filter(|&it| it < LS_INFINITY);
            let subject = NodeId::Router(lsa.subject.unwrap_or(id));
            node.boundary_summaries.extend(cost.map(|cost| (subject, cost)));
        }
        // The first byte of an opaque LSA's id is its type, and 1 is traffic engineering.
        (LsaKind::Opaque, Some(node)) if id.octets()[0] == 1 => add_te(node, lsa),
        (LsaKind::Opaque, _) | (_, None) => {}
        (_, Some(node)) => {
            node.prefixes.extend(lsa.routes.iter().filter_map(|it| announcement(lsa, id, it)));
        }
    }
    true
}

/// Puts together the records of one process, which may come in any order and more than once.
pub fn assemble(protocol: Protocol, lsas: Vec<Lsa>) -> Result<Database, ParseError> {
    let mut database = Database::default();
    let lsas = newest(protocol, lsas, &mut database);
    let mut areas_of: BTreeMap<Ipv4Addr, BTreeSet<Ipv4Addr>> = BTreeMap::new();
    for (&key, lsa) in &lsas {
        let (Some(area), kind, origin, _) = key else { continue };
        if !add(&mut database, protocol, area, key, lsa) {
            database.flaw(Flaw::Incomplete, origin);
        }
        if kind == LsaKind::Router {
            areas_of.entry(origin).or_default().insert(area);
        }
    }
    let mut prefixes = 0;
    for (&key, lsa) in lsas.iter().filter(|((area, ..), _)| area.is_none()) {
        for &area in areas_of.get(&key.2).into_iter().flatten() {
            prefixes += lsa.routes.len().max(1);
            if prefixes > MOST_PREFIXES {
                return Err(ParseError::too_many("external prefixes", MOST_PREFIXES));
            }
            add(&mut database, protocol, area, key, lsa);
        }
    }
    Ok(database)
}
