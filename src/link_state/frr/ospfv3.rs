//! FRR's `ospf6d`.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use serde::Deserialize;

use super::{add_neighbour, json};
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::ospf::{self, LinkKind, LsaKind, Options, Route, quad};
use crate::link_state::{Identity, NodeId, ParseError, Port};
use crate::network::{Cost, Protocol, Scope};

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Process {
    router_id: Option<Ipv4Addr>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Interface {
    area_id: Option<String>,
    interface_id: Option<u32>,
    cost: Option<Cost>,
    #[serde(default)]
    internet_address: Vec<Address>,
}

#[derive(Deserialize)]
struct Address {
    address: String,
}

#[derive(Default, Deserialize)]
struct Neighbours {
    #[serde(default)]
    neighbors: Vec<Neighbour>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Neighbour {
    neighbor_id: String,
    interface_name: String,
    state: String,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Tables {
    area_scoped_link_state_db: Vec<Table>,
    as_scoped_link_state_db: Vec<Table>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Table {
    area_id: Option<String>,
    #[serde(default)]
    lsa: Vec<Lsa>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Lsa {
    #[serde(default)]
    age: u32,
    #[serde(rename = "type")]
    kind: String,
    link_state_id: Option<Ipv4Addr>,
    advertising_router: Ipv4Addr,
    ls_sequence_number: Option<i64>,
    options: Option<String>,
    #[serde(default)]
    bits: String,
    #[serde(default)]
    lsa_description: Vec<Link>,
    #[serde(default)]
    attached_router: Vec<Ipv4Addr>,
    reference: Option<String>,
    prefix: Option<Prefixes>,
    metric: Option<Cost>,
    forwarding_address: Option<IpAddr>,
    destination_router_id: Option<Ipv4Addr>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Prefixes {
    One(String),
    Many(Vec<Prefix>),
}

#[derive(Deserialize)]
struct Prefix {
    prefix: String,
    #[serde(default)]
    metric: Cost,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Link {
    #[serde(rename = "type")]
    kind: String,
    metric: Cost,
    interface_id: Ipv4Addr,
    neighbor_interface_id: Ipv4Addr,
    neighbor_router_id: Ipv4Addr,
}

pub fn identity(process: &str, interfaces: &str, neighbours: &str) -> Result<Identity, ParseError> {
    let Process { router_id } = json("OSPFv3 process", process)?;
    let id = NodeId::Router(router_id.ok_or(ParseError::NotRunning)?);
    let interfaces: BTreeMap<String, Interface> = json("OSPFv3 interfaces", interfaces)?;
    let mut ports = Vec::from_iter(interfaces.into_iter().filter_map(|(name, interface)| {
        let addresses = interface.internet_address.iter();
        let subnets = addresses.filter_map(|entry| entry.address.parse::<IpNet>().ok());
        Some(Port {
            name,
            scope: Scope::Area(quad(&interface.area_id?)?.into()),
            cost: interface.cost,
            handle: interface.interface_id,
            subnets: subnets.map(|subnet| subnet.trunc()).collect(),
            ..Port::default()
        })
    }));
    for entry in json::<Neighbours>("OSPFv3 neighbours", neighbours)?.neighbors {
        add_neighbour(&mut ports, &entry.interface_name, &entry.neighbor_id, &entry.state);
    }
    Ok(Identity { id, ports })
}

fn link(link: &Link) -> Result<ospf::Link, ParseError> {
    let unknown =
        || ParseError::malformed("OSPFv3 database", format_args!("a link of type {:?}", link.kind));
    Ok(ospf::Link {
        kind: LinkKind::named(&link.kind).ok_or_else(unknown)?,
        id: Some(link.neighbor_router_id),
        data: Some(link.interface_id),
        far_handle: Some(link.neighbor_interface_id),
        cost: Some(link.metric),
    })
}

fn record(area: Option<Ipv4Addr>, lsa: Lsa) -> Result<ospf::Lsa, ParseError> {
    let (has_e_bit, forward) = (lsa.bits.contains('E'), lsa.forwarding_address);
    let route = |prefix: &str, cost| {
        let mut route = Route { cost, type_2: has_e_bit, forward, ..Route::default() };
        route.set_prefix(prefix);
        route
    };
    let routes = match &lsa.prefix {
        // A LAN's prefixes belong to no router.
        _ if lsa.reference.as_deref() == Some("Network") => Vec::new(),
        Some(Prefixes::Many(all)) => {
            all.iter().map(|it| route(&it.prefix, Some(it.metric))).collect()
        }
        Some(Prefixes::One(prefix)) => vec![route(prefix, lsa.metric)],
        None => Vec::from_iter(lsa.metric.map(|cost| route("", Some(cost)))),
    };
    Ok(ospf::Lsa {
        area,
        kind: LsaKind::named(&lsa.kind),
        id: lsa.link_state_id.or(Some(Ipv4Addr::UNSPECIFIED)),
        origin: Some(lsa.advertising_router),
        sequence: lsa.ls_sequence_number.map(|number| number as u32),
        age: lsa.age,
        options: lsa.options.as_deref().and_then(Options::read),
        border: lsa.bits.contains('B'),
        boundary: has_e_bit,
        links: lsa.lsa_description.iter().map(link).collect::<Result<_, _>>()?,
        members: lsa.attached_router,
        routes,
        subject: lsa.destination_router_id,
        ..ospf::Lsa::default()
    })
}

pub fn read(reply: &str, vrf: Option<&str>, capture: &mut Capture) -> Result<(), ParseError> {
    let tables: Tables = json("OSPFv3 database", reply)?;
    let instance = Instance::new(Protocol::Ospfv3, None, vrf);
    for table in tables.area_scoped_link_state_db.into_iter().chain(tables.as_scoped_link_state_db)
    {
        let area = table.area_id.as_deref().and_then(quad);
        for lsa in table.lsa {
            capture.add_lsa(&instance, record(area, lsa)?)?;
        }
    }
    Ok(())
}
