//! What IS-IS's records mean, whichever way they were read.

mod names;

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::IpNet;

pub use self::names::Hostnames;
use super::capture::{Database, Flaw};
use super::{Advert, Announcement, Ipv6Topology, Node, NodeId, ParseError, Peer, RouteKind, Te};
use crate::network::{Cost, Level, Scope};

/// A prefix at a higher cost is unreachable (RFC 5305).
const MAX_PATH_METRIC: Cost = 0xfe00_0000;

/// One of the topologies of RFC 5120.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Topology {
    #[default]
    Standard,
    Ipv6,
    Other,
}

impl Topology {
    pub const fn numbered(id: u32) -> Self {
        match id {
            0 => Self::Standard,
            2 => Self::Ipv6,
            _ => Self::Other,
        }
    }

    /// The topology that a name in lower case stands for, such as `ipv6-unicast` or `mt-ipv6`.
    pub fn named(name: &str) -> Self {
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        match () {
            () if has(&["multicast", "mgmt", "dstsrc"]) => Self::Other,
            () if has(&["ipv6"]) => Self::Ipv6,
            () if has(&["ipv4", "standard"]) => Self::Standard,
            () => Self::Other,
        }
    }
}

/// The TLV that lists a neighbour. Its links come from the wide one, or else the narrow, or else the summary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Listing {
    #[default]
    Wide,
    Narrow,
    /// The list that Junos makes of the other two.
    Summary,
    /// It gives the shared-risk groups of a link that is listed elsewhere.
    Srlg,
}

/// A router or pseudonode as it is printed: by system id, or by a host name that may be cut short.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Name {
    pub system: String,
    pub circuit: u8,
}

fn byte(text: &str) -> Option<u8> {
    let is_byte = text.len() == 2 && text.bytes().all(|it| it.is_ascii_hexdigit());
    u8::from_str_radix(text, 16).ok().filter(|_| is_byte)
}

impl Name {
    /// Reads a name such as `core.ams.02`.
    pub fn read(text: &str) -> Option<Self> {
        let (system, circuit) = text.rsplit_once('.')?;
        let is_name = !system.is_empty() && system.len() <= names::LONGEST;
        Some(Self { circuit: byte(circuit).filter(|_| is_name)?, system: system.to_owned() })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Neighbour {
    pub name: Name,
    pub cost: Option<Cost>,
    pub listing: Listing,
    pub topology: Topology,
    pub te: Te,
}

/// One fragment of an LSP. A reader fills in what its format shows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lsp {
    pub level: Option<Level>,
    /// Which printout of its level it came from. A name that repeats within one means two routers.
    pub printing: usize,
    pub name: Name,
    /// The system id, where it is shown beside a name.
    pub system: Option<NodeId>,
    pub fragment: u8,
    pub sequence: Option<u32>,
    pub purged: bool,
    /// The router that printed it cannot reach its origin.
    pub unreachable: bool,
    pub overloaded: bool,
    pub attached: bool,
    pub hostname: Option<String>,
    pub area_addresses: Vec<String>,
    pub router_id: Option<Ipv4Addr>,
    pub first_address: Option<Ipv4Addr>,
    /// The bits of the IPv6 topology, if it lists that.
    pub ipv6: Option<Ipv6Topology>,
    pub neighbours: Vec<Neighbour>,
    pub prefixes: Vec<Announcement>,
}

impl Lsp {
    /// An LSP with an id such as `core.ams.00-01`.
    pub fn with_id(id: &str) -> Option<Self> {
        let (name, fragment) = id.rsplit_once('-')?;
        Some(Self { fragment: byte(fragment)?, name: Name::read(name)?, ..Self::default() })
    }

    /// Takes in the last byte of the header, as it is on the wire.
    pub const fn set_bits(&mut self, bits: u32) {
        (self.overloaded, self.attached) = (bits & 0x04 != 0, bits & 0x78 != 0);
    }

    /// Takes in an entry of the list of topologies, as it is on the wire.
    pub fn add_topology(&mut self, entry: u32) {
        if Topology::numbered(entry & 0xfff) == Topology::Ipv6 {
            self.add_ipv6(entry & 0x8000 != 0, entry & 0x4000 != 0);
        }
    }

    pub fn add_ipv6(&mut self, no_transit: bool, attached: bool) {
        self.ipv6 = Some(Ipv6Topology { no_transit, attached, adverts: Vec::new() });
    }

    /// `down` marks a prefix that was leaked from level 2.
    pub fn add_prefix(&mut self, prefix: IpNet, cost: Cost, down: bool, topology: Topology) {
        if cost <= MAX_PATH_METRIC && topology != Topology::Other {
            self.prefixes.push(Announcement {
                kind: if down { RouteKind::InterArea } else { RouteKind::Internal },
                multi_topology: topology == Topology::Ipv6,
                ..Announcement::internal(prefix, cost)
            });
        }
    }
}

/// A neighbour whose router is known.
type Entries<'a> = Vec<(Peer, &'a Neighbour)>;

/// The links of one topology. A router in transition lists each in both styles.
fn adverts(entries: &Entries<'_>, topology: Topology) -> Vec<Advert> {
    let links = || entries.iter().filter(|(_, it)| it.topology == topology && it.cost.is_some());
    let mut best: BTreeMap<Peer, Listing> = BTreeMap::new();
    for (peer, entry) in links() {
        best.entry(*peer).and_modify(|it| *it = entry.listing.min(*it)).or_insert(entry.listing);
    }
    let advert = |&(peer, entry): &(Peer, &Neighbour)| {
        Some(Advert { te: entry.te.clone(), ..Advert::new(peer, entry.cost?) })
    };
    links().filter(|(peer, it)| best.get(peer) == Some(&it.listing)).filter_map(advert).collect()
}

fn add_srlgs(adverts: &mut [Advert], entries: &Entries<'_>) {
    for (peer, Neighbour { te, .. }) in entries.iter().filter(|it| it.1.listing == Listing::Srlg) {
        let only = adverts.iter().filter(|advert| advert.peer == *peer).count() == 1;
        let same_link = |other: &Te| {
            te.address.is_some() && te.address == other.address
                || te.link_id.is_some() && te.link_id == other.link_id
        };
        let mut alike = adverts.iter_mut().filter(|advert| advert.peer == *peer);
        if let Some(advert) = alike.find(|advert| only || same_link(&advert.te)) {
            advert.te.srlgs.extend(&te.srlgs);
        }
    }
    for advert in adverts {
        advert.te.srlgs.sort_unstable();
        advert.te.srlgs.dedup();
    }
}

/// Joins a router's fragments. The first of them holds its bits.
fn node(first: &Lsp, fragments: &[&Lsp], entries: &Entries<'_>) -> Node {
    let mut links = adverts(entries, Topology::Standard);
    add_srlgs(&mut links, entries);
    let ipv6_links = adverts(entries, Topology::Ipv6);
    let ipv6 = first.ipv6.clone().or((!ipv6_links.is_empty()).then(Ipv6Topology::default));
    let router_id = fragments.iter().find_map(|lsp| lsp.router_id);
    // Junos prints each prefix twice.
    let mut seen = BTreeSet::new();
    let prefixes = (fragments.iter().flat_map(|lsp| &lsp.prefixes))
        .filter(|it| seen.insert((it.prefix, it.cost, it.kind, it.multi_topology)));
    Node {
        hostname: fragments.iter().find_map(|lsp| lsp.hostname.clone()),
        no_transit: first.overloaded,
        attached: first.attached,
        narrow: entries.iter().any(|(_, entry)| entry.listing == Listing::Narrow),
        area_addresses: first.area_addresses.clone(),
        router_address: router_id.or(fragments.iter().find_map(|lsp| lsp.first_address)),
        adverts: links,
        ipv6: ipv6.map(|bits| Ipv6Topology { adverts: ipv6_links, ..bits }),
        prefixes: prefixes.cloned().collect(),
        ..Node::default()
    }
}

/// The newest copy of each fragment, by router and circuit. Without fragment 0, a router's others are ignored.
fn newest(lsps: &[Lsp]) -> BTreeMap<(NodeId, u8), Vec<&Lsp>> {
    let recency = |it: &Lsp| (it.sequence, it.purged, it.neighbours.len(), !it.unreachable);
    let mut newest = BTreeMap::new();
    for (system, lsp) in lsps.iter().filter_map(|lsp| Some((lsp.system?, lsp))) {
        match newest.entry((system, lsp.name.circuit, lsp.fragment)) {
            Entry::Vacant(slot) => drop(slot.insert(lsp)),
            Entry::Occupied(mut slot) if recency(lsp) >= recency(slot.get()) => {
                slot.insert(lsp);
            }
            Entry::Occupied(_) => {}
        }
    }
    let mut origins: BTreeMap<_, Vec<&Lsp>> = BTreeMap::new();
    for ((system, circuit, fragment), lsp) in newest.into_iter().filter(|(_, lsp)| !lsp.purged) {
        if fragment == 0 || origins.contains_key(&(system, circuit)) {
            origins.entry((system, circuit)).or_default().push(lsp);
        }
    }
    origins
}

fn add_level(database: &mut Database, level: Level, lsps: &[Lsp], names: &Hostnames) {
    let (scope, origins) = (Scope::Level(level), newest(lsps));
    let resolver = names::Resolver::new(&origins, names);
    for (&(system, circuit), fragments) in &origins {
        let Some(first) = fragments.first() else { continue };
        let listed: Vec<&Neighbour> = fragments.iter().flat_map(|lsp| &lsp.neighbours).collect();
        if listed.iter().any(|it| it.cost.is_none() && it.listing != Listing::Srlg) {
            database.flaw(Flaw::Incomplete, &first.name.system);
        }
        let entries = resolver.resolve((system, circuit), &listed, database);
        let mut node = node(first, fragments, &entries);
        let area = database.areas.entry(scope).or_default();
        if let Peer::Lan(lan) = Peer::isis(system, circuit) {
            let members = node.adverts.iter().filter_map(|advert| match advert.peer {
                Peer::Router(member) => Some(member),
                Peer::Lan(_) => None,
            });
            area.lans.insert(lan, members.collect());
        } else {
            node.hostname = names.name_of(system).map(str::to_owned).or(node.hostname);
            area.nodes.insert(system, node);
            database.unreachable.extend(first.unreachable.then_some((scope, system)));
        }
    }
}

/// Puts together the LSPs of one process, in the order in which they were printed.
pub fn assemble(mut lsps: Vec<Lsp>, mut names: Hostnames) -> Result<Database, ParseError> {
    let mut database = Database::default();
    for lsp in lsps.iter_mut().filter(|lsp| lsp.level.is_none()) {
        database.flaw(Flaw::NoLevel, &lsp.name.system);
        lsp.level = Some(Level::Two);
    }
    names.identify(&mut lsps, &mut database)?;
    lsps.sort_by_key(|lsp| lsp.level);
    for lsps in lsps.chunk_by(|a, b| a.level == b.level) {
        add_level(&mut database, lsps[0].level.unwrap_or(Level::Two), lsps, &names);
    }
    Ok(database)
}
