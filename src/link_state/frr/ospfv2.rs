//! FRR's `ospfd`.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::IpNet;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::json;
use crate::link_state::ospf::{self, Database};
use crate::link_state::{Advert, Identity, LanId, LinkState, NodeId, ParseError, Port, RouteKind};
use crate::network::Cost;

pub const COMMANDS: [&str; 6] = [
    "show ip ospf interface json",
    "show ip ospf database router json",
    "show ip ospf database network json",
    "show ip ospf database summary json",
    "show ip ospf database nssa-external json",
    "show ip ospf database external json",
];

#[derive(Default, Deserialize)]
struct Interfaces {
    #[serde(default)]
    interfaces: BTreeMap<String, Interface>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Interface {
    router_id: Option<Ipv4Addr>,
    area: Option<String>,
    cost: Option<Cost>,
    if_index: Option<u32>,
    /// Absent where the interface is unnumbered.
    ip_address: Option<Ipv4Addr>,
    ip_address_prefixlen: Option<u8>,
}

/// The reply to any of the database commands.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Tables {
    router_link_states: Table,
    network_link_states: Table,
    summary_link_states: Table,
    nssa_external_link_states: Table,
    as_external_link_states: Vec<Lsa>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Table {
    areas: BTreeMap<String, Vec<Lsa>>,
}

impl Table {
    fn live(&self) -> impl Iterator<Item = (&str, &Lsa)> {
        self.areas
            .iter()
            .flat_map(|(area, lsas)| lsas.iter().map(move |lsa| (area.as_str(), lsa)))
            .filter(|(_, lsa)| ospf::is_live(lsa.lsa_age))
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Lsa {
    #[serde(default)]
    lsa_age: u32,
    link_state_id: Option<Ipv4Addr>,
    advertising_router: Ipv4Addr,
    #[serde(default)]
    router_links: BTreeMap<String, Link>,
    /// FRR 8 misspells it.
    #[serde(default, alias = "attchedRouters")]
    attached_routers: BTreeMap<Ipv4Addr, IgnoredAny>,
    network_mask: Option<u8>,
    #[serde(alias = "tos0Metric")]
    metric: Option<Cost>,
    metric_type: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Link {
    #[serde(default)]
    link_type: String,
    neighbor_router_id: Option<Ipv4Addr>,
    designated_router_address: Option<Ipv4Addr>,
    router_interface_address: Option<Ipv4Addr>,
    network_address: Option<Ipv4Addr>,
    network_mask: Option<Ipv4Addr>,
    tos0_metric: Cost,
}

fn subnet(address: Option<Ipv4Addr>, length: Option<u8>) -> Option<IpNet> {
    IpNet::new(address?.into(), length?).ok().map(|subnet| subnet.trunc())
}

fn identity(reply: &str) -> Result<Identity, ParseError> {
    let Interfaces { interfaces } = json("OSPF interfaces", reply)?;
    let id = interfaces.values().find_map(|interface| interface.router_id);
    let ports = interfaces.into_iter().filter_map(|(name, interface)| {
        Some(Port {
            name,
            scope: ospf::scope(&interface.area?),
            cost: interface.cost,
            handle: interface.ip_address.map(u32::from).or(interface.if_index),
            subnets: Vec::from_iter(subnet(interface.ip_address, interface.ip_address_prefixlen)),
            ..Port::default()
        })
    });
    Ok(Identity { id: NodeId::Router(id.ok_or(ParseError::NotRunning)?), ports: ports.collect() })
}

fn add_router(database: &mut Database, area: &str, lsa: &Lsa) -> Result<(), ParseError> {
    let origin = lsa.advertising_router;
    database.router(area, origin);
    // A virtual link's cost follows a path through another area, and cannot be set.
    for link in lsa.router_links.values().filter(|link| !link.link_type.contains("Virtual")) {
        let far = link.designated_router_address.or(link.neighbor_router_id);
        let stub = link.network_address.zip(link.network_mask);
        if let Some((far, data)) = far.zip(link.router_interface_address) {
            let transit = link.designated_router_address.is_some();
            let advert = Advert::ospfv2(transit, far, data, link.tos0_metric);
            database.router(area, origin).adverts.push(advert);
        } else if let Some(prefix) = stub.and_then(|(address, mask)| ospf::masked(address, mask)) {
            database.announce(Some(area), origin, prefix, link.tos0_metric, RouteKind::Internal);
        } else {
            let reason = format_args!("{origin} lists a link of type {:?}", link.link_type);
            return Err(ParseError::malformed("OSPF database", reason));
        }
    }
    Ok(())
}

fn add_prefix(database: &mut Database, area: Option<&str>, lsa: &Lsa) {
    let kind = (lsa.metric_type.as_ref())
        .map_or(RouteKind::InterArea, |kind| ospf::external(kind.starts_with("E2")));
    if let Some((prefix, cost)) = subnet(lsa.link_state_id, lsa.network_mask).zip(lsa.metric) {
        database.announce(area, lsa.advertising_router, prefix, cost, kind);
    }
}

pub fn parse(replies: [&str; COMMANDS.len()]) -> Result<LinkState, ParseError> {
    let [interfaces, tables @ ..] = replies;
    let identity = identity(interfaces)?;
    let mut database = Database::default();
    for reply in tables {
        let tables: Tables = json("OSPF database", reply)?;
        for (area, lsa) in tables.router_link_states.live() {
            add_router(&mut database, area, lsa)?;
        }
        for (area, lsa) in tables.network_link_states.live() {
            if let Some(address) = lsa.link_state_id {
                database.lan(area, LanId::Address(address), lsa.attached_routers.keys().copied());
            }
        }
        let nssa = tables.nssa_external_link_states.live();
        for (area, lsa) in tables.summary_link_states.live().chain(nssa) {
            add_prefix(&mut database, Some(area), lsa);
        }
        for lsa in tables.as_external_link_states.iter().filter(|lsa| ospf::is_live(lsa.lsa_age)) {
            add_prefix(&mut database, None, lsa);
        }
    }
    Ok(LinkState { identity, areas: database.finish() })
}
