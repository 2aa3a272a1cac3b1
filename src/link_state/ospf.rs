//! What OSPF's records mean, whichever way they were read.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::{IpNet, Ipv4Net};

use super::{Advert, Announcement, Area, LanId, Node, NodeId, Peer, RouteKind};
use crate::network::Cost;

/// A record of this age has been withdrawn.
const MAX_AGE: u32 = 3600;
/// Marks a record that does not age (RFC 1793).
const DO_NOT_AGE: u32 = 0x8000;
/// A prefix at this cost is unreachable.
const LS_INFINITY: Cost = 0xff_ffff;

pub fn is_live(age: u32) -> bool {
    age & !DO_NOT_AGE < MAX_AGE
}

/// Reads an area or interface id, which is written as a number or as a dotted quad.
pub fn number(text: &str) -> Option<u32> {
    text.parse().ok().or_else(|| text.parse::<Ipv4Addr>().ok().map(u32::from))
}

/// The scope of an area. FRR may add a remark to its id, as in `0.0.0.1 [Stub]`.
pub fn scope(area: &str) -> String {
    let id = area.split_whitespace().next().unwrap_or(area);
    number(id).map_or_else(|| format!("area {id}"), |id| format!("area {}", Ipv4Addr::from(id)))
}

pub fn masked(address: Ipv4Addr, mask: Ipv4Addr) -> Option<IpNet> {
    Ipv4Net::with_netmask(address, mask).ok().map(IpNet::V4)
}

pub fn external(is_type_2: bool) -> RouteKind {
    if is_type_2 { RouteKind::External2 } else { RouteKind::External1 }
}

impl Advert {
    /// An OSPFv2 link, from the two fields of its record.
    pub(super) fn ospfv2(transit: bool, id: Ipv4Addr, data: Ipv4Addr, cost: Cost) -> Self {
        let peer =
            if transit { Peer::Lan(LanId::Address(id)) } else { Peer::Router(NodeId::Router(id)) };
        Self { peer, cost, handle: Some(data.into()), far_handle: None }
    }

    /// An OSPFv3 link. On a transit network, `far` is the designated router.
    pub(super) fn ospfv3(transit: bool, handle: u32, far: (Ipv4Addr, u32), cost: Cost) -> Self {
        let (router, far_handle) = (NodeId::Router(far.0), far.1);
        let peer = if transit {
            Peer::Lan(LanId::Circuit(router, far_handle))
        } else {
            Peer::Router(router)
        };
        Self { peer, cost, handle: Some(handle), far_handle: Some(far_handle) }
    }
}

/// A database being put together from records in any order.
#[derive(Default)]
pub struct Database {
    areas: BTreeMap<String, Area>,
    /// Each with its origin, and with its scope unless it floods through every area.
    announcements: Vec<(Option<String>, NodeId, Announcement)>,
}

impl Database {
    pub fn router(&mut self, area: &str, id: Ipv4Addr) -> &mut Node {
        self.areas.entry(scope(area)).or_default().nodes.entry(NodeId::Router(id)).or_default()
    }

    pub fn lan(&mut self, area: &str, lan: LanId, members: impl IntoIterator<Item = Ipv4Addr>) {
        let lans = &mut self.areas.entry(scope(area)).or_default().lans;
        lans.entry(lan).or_default().extend(members.into_iter().map(NodeId::Router));
    }

    pub fn announce(
        &mut self,
        area: Option<&str>,
        origin: Ipv4Addr,
        prefix: IpNet,
        cost: Cost,
        kind: RouteKind,
    ) {
        if cost < LS_INFINITY {
            let announcement = Announcement { prefix: prefix.trunc(), cost, kind };
            self.announcements.push((area.map(scope), NodeId::Router(origin), announcement));
        }
    }

    pub fn finish(mut self) -> BTreeMap<String, Area> {
        for (only_in, origin, announcement) in self.announcements {
            for (scope, area) in &mut self.areas {
                if only_in.as_ref().is_none_or(|only_in| only_in == scope)
                    && let Some(node) = area.nodes.get_mut(&origin)
                {
                    node.prefixes.push(announcement.clone());
                }
            }
        }
        self.areas
    }
}
