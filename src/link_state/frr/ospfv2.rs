//! FRR's `ospfd`.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{add_neighbour, json};
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::lines::{hex, word};
use crate::link_state::ospf::{self, LinkKind, LsaKind, Options, Route, quad};
use crate::link_state::{AreaType, Identity, NodeId, ParseError, Port};
use crate::network::{Cost, Protocol, Scope};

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
    network_type: Option<String>,
    /// Absent where the interface is unnumbered.
    ip_address: Option<Ipv4Addr>,
    ip_address_prefixlen: Option<u8>,
}

#[derive(Default, Deserialize)]
struct Neighbours {
    #[serde(default)]
    neighbors: BTreeMap<String, Vec<Neighbour>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Neighbour {
    /// With the interface's address after a colon.
    #[serde(default)]
    iface_name: String,
    state: Option<String>,
    nbr_state: Option<String>,
}

/// The reply to any of the database commands.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Tables {
    router_link_states: Table,
    network_link_states: Table,
    summary_link_states: Table,
    asbr_summary_link_states: Table,
    nssa_external_link_states: Table,
    as_external_link_states: Vec<Lsa>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Table {
    areas: BTreeMap<String, Vec<Lsa>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Lsa {
    #[serde(default)]
    lsa_age: u32,
    lsa_seq_number: Option<String>,
    options: Option<String>,
    #[serde(default)]
    flags: u32,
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
    #[serde(alias = "nssaForwardAddress")]
    forward_address: Option<IpAddr>,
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

fn port(name: String, interface: Interface) -> Option<Port> {
    let address = interface.ip_address.zip(interface.ip_address_prefixlen);
    let subnet = address.and_then(|(address, length)| IpNet::new(address.into(), length).ok());
    Some(Port {
        name,
        scope: Scope::Area(quad(word(&interface.area?))?.into()),
        cost: interface.cost,
        handle: interface.ip_address.map(u32::from).or(interface.if_index),
        subnets: Vec::from_iter(subnet.map(|subnet| subnet.trunc())),
        broadcast: interface.network_type.map(|kind| kind == "BROADCAST" || kind == "NBMA"),
        ..Port::default()
    })
}

pub fn identity(interfaces: &str, neighbours: &str) -> Result<Identity, ParseError> {
    let Interfaces { interfaces } = json("OSPF interfaces", interfaces)?;
    let id = interfaces.values().find_map(|interface| interface.router_id);
    let mut ports = Vec::from_iter(interfaces.into_iter().filter_map(|(name, it)| port(name, it)));
    for (id, entries) in json::<Neighbours>("OSPF neighbours", neighbours)?.neighbors {
        for Neighbour { iface_name, state, nbr_state } in entries {
            let name = iface_name.rsplit_once(':').map_or(iface_name.as_str(), |(name, _)| name);
            add_neighbour(&mut ports, name, &id, &nbr_state.or(state).unwrap_or_default());
        }
    }
    Ok(Identity { id: NodeId::Router(id.ok_or(ParseError::NotRunning)?), ports })
}

fn link(origin: Ipv4Addr, link: &Link) -> Result<ospf::Link, ParseError> {
    let own = link.router_interface_address;
    let (kind, id, data) = match (link.designated_router_address, link.neighbor_router_id) {
        (None, id) if link.link_type.contains("Virtual") => (LinkKind::Virtual, id, own),
        (None, None) => (LinkKind::Stub, link.network_address, link.network_mask),
        (None, id) => (LinkKind::PointToPoint, id, own),
        (id, _) => (LinkKind::Transit, id, own),
    };
    if id.is_none() || data.is_none() {
        let reason = format_args!("{origin} lists a link of type {:?}", link.link_type);
        return Err(ParseError::malformed("OSPF database", reason));
    }
    Ok(ospf::Link { id, data, cost: Some(link.tos0_metric), ..ospf::Link::new(kind) })
}

fn record(kind: LsaKind, area: Option<&str>, lsa: Lsa) -> Result<ospf::Lsa, ParseError> {
    let origin = lsa.advertising_router;
    let route = lsa.metric.map(|cost| Route {
        address: None,
        length: lsa.network_mask,
        cost: Some(cost),
        type_2: lsa.metric_type.is_some_and(|kind| kind.starts_with("E2")),
        forward: lsa.forward_address,
    });
    let mut record = ospf::Lsa {
        area: area.map(word).and_then(quad),
        area_kind: area.and_then(AreaType::remarked),
        kind,
        id: lsa.link_state_id.or(Some(origin).filter(|_| kind == LsaKind::Router)),
        origin: Some(origin),
        sequence: lsa.lsa_seq_number.as_deref().and_then(hex),
        age: lsa.lsa_age,
        options: lsa.options.as_deref().and_then(Options::read),
        links: lsa.router_links.values().map(|it| link(origin, it)).collect::<Result<_, _>>()?,
        members: lsa.attached_routers.into_keys().collect(),
        routes: Vec::from_iter(route),
        ..ospf::Lsa::default()
    };
    record.set_bits(lsa.flags);
    Ok(record)
}

pub fn read(reply: &str, vrf: Option<&str>, capture: &mut Capture) -> Result<(), ParseError> {
    let tables: Tables = json("OSPF database", reply)?;
    let instance = Instance::new(Protocol::Ospf, None, vrf);
    for (kind, table) in [
        (LsaKind::Router, tables.router_link_states),
        (LsaKind::Network, tables.network_link_states),
        (LsaKind::Summary, tables.summary_link_states),
        (LsaKind::BoundarySummary, tables.asbr_summary_link_states),
        (LsaKind::Nssa, tables.nssa_external_link_states),
    ] {
        for (area, lsas) in table.areas {
            for lsa in lsas {
                capture.add_lsa(&instance, record(kind, Some(&area), lsa)?)?;
            }
        }
    }
    for lsa in tables.as_external_link_states {
        capture.add_lsa(&instance, record(LsaKind::External, None, lsa)?)?;
    }
    Ok(())
}
