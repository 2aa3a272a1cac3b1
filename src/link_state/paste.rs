//! A database as a person pastes it: any commands of any routers, with whatever the terminal added.

use std::collections::{BTreeMap, BTreeSet};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::capture::{Capture, Database, Flaw, Instance, named_vrf};
use super::{Area, Node, NodeId, ParseError, Peer};
use crate::network::{Protocol, Scope};
use crate::text::list;

/// Which part of a paste to take. What is left open is chosen by size.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choice<'a> {
    pub protocol: Option<Protocol>,
    pub scope: Option<Scope>,
    pub process: Option<&'a str>,
    pub vrf: Option<&'a str>,
}

impl Choice<'_> {
    fn admits(&self, instance: &Instance) -> bool {
        self.protocol.is_none_or(|it| Instance::new(it, None, None).protocol == instance.protocol)
            && self.process.is_none_or(|it| instance.process.as_deref() == Some(it))
            && (self.vrf.is_none() || named_vrf(self.vrf) == instance.vrf.as_deref())
    }
}

/// Why a paste gave no database.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PasteError {
    #[error(transparent)]
    Parse(#[from] ParseError),
    #[error(
        "it shows no router's links; paste the database in detail, as from \
         `show ip ospf database router` or `show isis database detail`"
    )]
    NoLinks,
    #[error(
        "it marks the routers of every link as unreachable; paste the database of a router that \
         has adjacencies"
    )]
    AllUnreachable,
    #[error("it has no such database; it holds {}", list(.0))]
    NotThere(Vec<String>),
    #[error("{0}")]
    NoHostnames(String),
}

/// The databases of one process.
#[derive(Debug)]
pub struct Chosen {
    pub protocol: Protocol,
    pub areas: BTreeMap<Scope, Area>,
    /// What was left out or assumed.
    pub notes: Vec<String>,
}

/// The records of some files.
pub struct Paste<'a> {
    capture: Capture,
    choice: Choice<'a>,
}

/// The link directions that lead to a LAN, or to a router which lists one back.
fn links(area: &Area) -> usize {
    let adverts =
        area.nodes.iter().flat_map(|(&id, node)| node.adverts.iter().map(move |it| (id, it.peer)));
    let listed: BTreeSet<(NodeId, Peer)> = adverts.clone().collect();
    let counts = |&(id, peer): &(NodeId, Peer)| match peer {
        Peer::Router(far) => listed.contains(&(far, Peer::Router(id))),
        Peer::Lan(_) => true,
    };
    adverts.filter(counts).count()
}

/// Whether only its header was printed.
fn is_bare(node: &Node) -> bool {
    node.adverts.is_empty() && node.prefixes.is_empty() && node.area_addresses.is_empty()
}

/// Puts routers that name the same designated router on one LAN. Returns whether there is any LAN.
fn assume_lans(areas: &mut BTreeMap<Scope, Area>) -> bool {
    for area in areas.values_mut() {
        for (&id, node) in &area.nodes {
            for advert in &node.adverts {
                if let Peer::Lan(lan) = advert.peer {
                    area.lans.entry(lan).or_default().insert(id);
                }
            }
        }
    }
    areas.values().any(|area| !area.lans.is_empty())
}

fn contents(instance: &Instance, database: &Database) -> String {
    format!("{instance} ({})", list(&Vec::from_iter(database.areas.keys())))
}

impl<'a> Paste<'a> {
    pub fn new(choice: Choice<'a>) -> Self {
        let mut capture = Capture::default();
        capture.assumed = choice.protocol.filter(|it| !it.is_isis()).unwrap_or_default();
        Self { capture, choice }
    }

    /// Reads a file, and tells whether it is a router's output. Bytes that are not text are tolerated.
    pub fn read(&mut self, bytes: &[u8]) -> Result<bool, ParseError> {
        let unmarked = match bytes {
            [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
            [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
            _ => UTF_8,
        };
        self.capture.read(&unmarked.decode(bytes).0)
    }

    pub fn choose(self) -> Result<Chosen, PasteError> {
        let Self { capture, choice } = self;
        let mut all = capture.databases(|_| true)?;
        let has_lans =
            |(_, it): &&(Instance, Database)| it.areas.values().any(|it| !it.lans.is_empty());
        let with_lans = Vec::from_iter(all.iter().filter(has_lans).map(|it| it.0.protocol));
        for (_, database) in &mut all {
            database.areas.retain(|_, area| !area.nodes.is_empty());
        }
        all.retain(|(_, database)| !database.areas.is_empty() || !database.flaws.is_empty());
        let held = Vec::from_iter(all.iter().map(|(instance, it)| contents(instance, it)));
        for (_, database) in &mut all {
            database.areas.retain(|&scope, _| choice.scope.is_none_or(|it| it == scope));
        }
        all.retain(|(instance, it)| {
            choice.admits(instance) && (choice.scope.is_none() || !it.areas.is_empty())
        });
        // Of equals, the first is taken.
        all.reverse();
        all.sort_by_cached_key(|(instance, it)| {
            let links: usize = it.areas.values().map(links).sum();
            (links > 0, instance.vrf.is_none(), links)
        });
        let Some((instance, mut database)) = all.pop() else {
            return Err(if held.is_empty() {
                PasteError::NoLinks
            } else {
                PasteError::NotThere(held)
            });
        };
        if let Some(routers) = database.flaws.get(&Flaw::NoHostnames) {
            return Err(PasteError::NoHostnames(Flaw::NoHostnames.describe(routers)));
        }
        if database.areas.values().flat_map(|it| it.nodes.values()).all(is_bare) {
            return Err(PasteError::NoLinks);
        }

        let mut notes = Vec::new();
        if !all.is_empty() {
            let others =
                Vec::from_iter(all.iter().rev().map(|(instance, it)| contents(instance, it)));
            notes.push(format!(
                "took {instance}, and left out {}; choose with --protocol, --process or --vrf",
                list(&others)
            ));
        }
        // Names serve as well as ids here.
        database.flaws.remove(&Flaw::NoSystemId);
        notes.extend(database.flaws.iter().map(|(flaw, routers)| flaw.describe(routers)));
        let protocol = instance.protocol;
        if !protocol.is_isis() && !with_lans.contains(&protocol) && assume_lans(&mut database.areas)
        {
            notes.push(
                "there are no network LSAs, so routers that name the same designated router are \
                 taken to share its LAN"
                    .to_owned(),
            );
        }
        let has_links = |it: &Database| it.areas.values().any(|area| links(area) > 0);
        let had_links = has_links(&database);
        database.drop_stale_links();
        if had_links && !has_links(&database) {
            return Err(PasteError::AllUnreachable);
        }
        let nodes = database.areas.values().flat_map(|area| &area.nodes);
        let only_ipv6 = nodes.filter(|(_, node)| {
            node.adverts.is_empty() && node.ipv6.as_ref().is_some_and(|it| !it.adverts.is_empty())
        });
        let name = |(id, node): (&NodeId, &Node)| {
            node.hostname
                .as_ref()
                .map_or_else(|| id.to_string(), |it| it.escape_debug().to_string())
        };
        let only_ipv6 = Vec::from_iter(BTreeSet::from_iter(only_ipv6.map(name)));
        if !only_ipv6.is_empty() {
            notes.push(format!("with links only in the IPv6 topology: {}", list(&only_ipv6)));
        }
        Ok(Chosen { protocol, areas: database.areas, notes })
    }
}
