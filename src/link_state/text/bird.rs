//! BIRD's `show ospf state` and `show ospf topology`: a block for each router and each LAN.
//!
//! Indentation may be lost, so a block is told by the line after its first.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::{Reader, Seen};
use crate::link_state::ParseError;
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::lines::{Line, parsed};
use crate::link_state::ospf::{Link, LinkKind, Lsa, LsaKind, Route, quad};
use crate::network::Protocol;

/// BIRD shows no version, and names an OSPFv2 LAN by its prefix. So its records are settled
/// only when the last line of an output has been read.
#[derive(Default)]
pub struct State {
    process: Option<String>,
    area: Option<Ipv4Addr>,
    /// A line such as `router 10.0.0.1`, which starts a block or lists a member of a LAN.
    pending: Option<Ipv4Addr>,
    /// Each LSA with those that BIRD shows in the same block.
    blocks: Vec<Vec<Lsa>>,
    version: Option<Protocol>,
}

/// Reads a LAN's name: `10.2.0.0/24`, `[10.2.0.1]`, or `[10.0.0.1-3]` in OSPFv3.
fn lan(name: &str) -> Option<(Ipv4Addr, Option<Ipv4Addr>)> {
    let name = name.trim_matches(['[', ']']);
    match name.split_once('-') {
        Some((router, interface)) => Some((parsed(router)?, Some(quad(interface)?))),
        None => Some((parsed(name).or(parsed::<Ipv4Net>(name).map(|it| it.addr()))?, None)),
    }
}

impl State {
    fn start(&mut self, kind: LsaKind, id: Ipv4Addr, origin: Ipv4Addr) {
        let (id, origin) = (Some(id), Some(origin));
        self.blocks.push(vec![Lsa { area: self.area, kind, id, origin, ..Lsa::default() }]);
    }

    fn settle_pending(&mut self, starts_block: bool) {
        match (self.pending.take(), self.blocks.last_mut()) {
            (Some(id), _) if starts_block => self.start(LsaKind::Router, id, id),
            (Some(id), Some(block)) => block[0].members.push(id),
            _ => {}
        }
    }

    /// Takes in a line such as `router 10.0.0.2 metric 10`.
    fn entry(&mut self, line: &Line, what: &str, subject: &str) -> Option<()> {
        let block = self.blocks.last_mut().filter(|block| block[0].kind == LsaKind::Router)?;
        let cost = Some(parsed(line.word(" metric2 ").or(line.word(" metric "))?)?);
        let link = |kind, id| Link { id: Some(id), cost, ..Link::new(kind) };
        let kind = match what {
            "router" | "vlink" | "network" => {
                let (id, far_handle) = lan(subject)?;
                self.version = far_handle.map(|_| Protocol::Ospfv3).or(self.version);
                block[0].links.push(match what {
                    "router" => link(LinkKind::PointToPoint, id),
                    "vlink" => link(LinkKind::Virtual, id),
                    _ => Link { far_handle, ..link(LinkKind::Transit, id) },
                });
                return Some(());
            }
            "stubnet" => LsaKind::Prefixes,
            "xnetwork" => LsaKind::Summary,
            "xrouter" => LsaKind::BoundarySummary,
            "external" => LsaKind::External,
            _ => LsaKind::Nssa,
        };
        let (type_2, forward) = (line.has(" metric2 "), line.word(" via ").and_then(parsed));
        let mut route = Route { cost, type_2, forward, ..Route::default() };
        route.set_prefix(subject)?;
        if subject.contains(':') {
            self.version = Some(Protocol::Ospfv3);
        } else if kind != LsaKind::BoundarySummary {
            self.version = self.version.or(Some(Protocol::Ospf));
        }
        block[0].border |= matches!(kind, LsaKind::Summary | LsaKind::BoundarySummary);
        block[0].boundary |= matches!(kind, LsaKind::External | LsaKind::Nssa);
        let (area, origin) = (block[0].area, block[0].origin);
        match block.last_mut() {
            Some(lsa) if lsa.kind == kind && kind != LsaKind::BoundarySummary => {
                lsa.routes.push(route)
            }
            _ => {
                let (id, subject) = (Some(Ipv4Addr::from(block.len() as u32)), quad(subject));
                block.push(Lsa {
                    area,
                    kind,
                    id,
                    origin,
                    subject,
                    routes: vec![route],
                    ..Lsa::default()
                });
            }
        }
        Some(())
    }

    /// Two LANs may have one prefix, so each takes the id of its position.
    fn number_lans(blocks: &mut [Vec<Lsa>]) {
        let mut ids = BTreeMap::new();
        let mut seen: BTreeMap<_, u32> = BTreeMap::new();
        for lsa in blocks.iter_mut().flatten().filter(|lsa| lsa.kind == LsaKind::Network) {
            let count = *seen.entry((lsa.area, lsa.id)).and_modify(|it| *it += 1).or_default();
            let id = lsa.id.map(|id| Ipv4Addr::from(u32::from(id).wrapping_add(count)));
            ids.extend(lsa.members.iter().map(|&member| ((lsa.area, lsa.id, Some(member)), id)));
            lsa.id = id;
        }
        for lsa in blocks.iter_mut().flatten() {
            for link in lsa.links.iter_mut().filter(|link| link.kind == LinkKind::Transit) {
                link.id = ids.get(&(lsa.area, link.id, lsa.origin)).copied().unwrap_or(link.id);
            }
        }
    }
}

impl Reader for State {
    fn open(&mut self, line: &Line, capture: &mut Capture) -> Result<Seen, ParseError> {
        if let Some(area) = line.strip("area ").and_then(parsed) {
            self.settle_pending(false);
            self.area = Some(area);
        } else if line.lower == "other asbrs" {
            self.settle_pending(false);
            self.area = None;
        } else if line.starts("bird ") && line.has(" ready") {
            self.finish(capture)?;
        } else {
            return Ok(Seen::Nothing);
        }
        Ok(Seen::Record)
    }

    fn detail(&mut self, line: &Line, _: &mut Capture) -> Result<(), ParseError> {
        let words = line.words();
        let starts_block = ["distance", "unreachable", "external", "nssa-ext"].contains(&words[0]);
        self.settle_pending(starts_block);
        match (&words[..], self.blocks.last_mut()) {
            (["router", id], _) => self.pending = parsed(id),
            (["network", name], _) => match lan(name) {
                Some((router, Some(interface))) => self.start(LsaKind::Network, interface, router),
                Some((address, None)) => {
                    self.version = self.version.or(Some(Protocol::Ospf));
                    self.start(LsaKind::Network, address, address);
                }
                None => {}
            },
            (["unreachable"], Some(block)) => block[0].unreachable = true,
            ([what, subject, "metric" | "metric2", _, ..], Some(_))
                if [
                    "router", "vlink", "network", "stubnet", "xnetwork", "xrouter", "external",
                    "nssa-ext",
                ]
                .contains(what) =>
            {
                self.entry(line, what, subject).ok_or_else(|| line.error())?;
            }
            _ => {}
        }
        Capture::check_count(self.blocks.len())
    }

    fn prompt(&mut self, line: &Line) {
        let mut named = line.text.split(' ').skip_while(|it| !["state", "topology"].contains(it));
        self.process = named.find(|it| !["state", "topology", "all"].contains(it)).map(Into::into);
    }

    fn finish(&mut self, capture: &mut Capture) -> Result<(), ParseError> {
        self.settle_pending(false);
        let (mut blocks, protocol) = (std::mem::take(&mut self.blocks), self.version.take());
        // A router's configuration has lines such as `area 0.0.0.0` and `network 10.0.0.0/8` too.
        if !blocks.iter().any(|block| block[0].kind == LsaKind::Router) {
            return Ok(());
        }
        let protocol = protocol.unwrap_or(capture.assumed);
        if protocol == Protocol::Ospf {
            Self::number_lans(&mut blocks);
        }
        let instance = Instance::new(protocol, self.process.as_deref(), None);
        // The routers of other areas are listed only for their external prefixes.
        let mut lsas = blocks.into_iter().flatten().filter(|lsa| lsa.area.is_some());
        lsas.try_for_each(|lsa| capture.add_lsa(&instance, lsa))
    }
}
