//! FRR's `ospf6d`.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::IpNet;
use serde::Deserialize;

use super::json;
use crate::link_state::ospf::{self, Database};
use crate::link_state::{Advert, Identity, LanId, LinkState, NodeId, ParseError, Port, RouteKind};
use crate::network::Cost;

pub const COMMANDS: [&str; 3] = [
    "show ipv6 ospf6 json",
    "show ipv6 ospf6 interface json",
    "show ipv6 ospf6 database detail json",
];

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
#[serde(default, rename_all = "camelCase")]
struct Tables {
    area_scoped_link_state_db: Vec<Table>,
    as_scoped_link_state_db: Vec<Table>,
}

impl Tables {
    /// Each record, with its area unless it floods through all of them.
    fn records(&self) -> impl Iterator<Item = (Option<&str>, &Lsa)> {
        (self.area_scoped_link_state_db.iter().chain(&self.as_scoped_link_state_db))
            .flat_map(|table| table.lsa.iter().map(|lsa| (table.area_id.as_deref(), lsa)))
    }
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

fn identity(process: &str, interfaces: &str) -> Result<Identity, ParseError> {
    let Process { router_id } = json("OSPFv3 process", process)?;
    let id = NodeId::Router(router_id.ok_or(ParseError::NotRunning)?);
    let interfaces: BTreeMap<String, Interface> = json("OSPFv3 interfaces", interfaces)?;
    let ports = interfaces.into_iter().filter_map(|(name, interface)| {
        let addresses = interface.internet_address.iter();
        let subnets = addresses.filter_map(|entry| entry.address.parse::<IpNet>().ok());
        Some(Port {
            name,
            scope: ospf::scope(&interface.area_id?),
            cost: interface.cost,
            handle: interface.interface_id,
            subnets: subnets.map(|subnet| subnet.trunc()).collect(),
            ..Port::default()
        })
    });
    Ok(Identity { id, ports: ports.collect() })
}

fn add_router(database: &mut Database, area: &str, lsa: &Lsa) {
    let node = database.router(area, lsa.advertising_router);
    node.no_transit |=
        lsa.options.as_ref().is_some_and(|options| !options.split('|').any(|bit| bit == "R"));
    for link in lsa.lsa_description.iter().filter(|link| !link.kind.starts_with("Virtual")) {
        let far = (link.neighbor_router_id, link.neighbor_interface_id.into());
        let transit = link.kind.starts_with("Transit");
        node.adverts.push(Advert::ospfv3(transit, link.interface_id.into(), far, link.metric));
    }
}

pub fn parse(replies: [&str; COMMANDS.len()]) -> Result<LinkState, ParseError> {
    let [process, interfaces, tables] = replies;
    let identity = identity(process, interfaces)?;
    let tables: Tables = json("OSPFv3 database", tables)?;
    let mut database = Database::default();
    for (area, lsa) in tables.records().filter(|(_, lsa)| ospf::is_live(lsa.age)) {
        let origin = lsa.advertising_router;
        match (lsa.kind.as_str(), area, &lsa.prefix) {
            ("Router", Some(area), _) => add_router(&mut database, area, lsa),
            ("Network", Some(area), _) => {
                let circuit = lsa.link_state_id.map_or(0, u32::from);
                let lan = LanId::Circuit(NodeId::Router(origin), circuit);
                database.lan(area, lan, lsa.attached_router.iter().copied());
            }
            ("Intra-Prefix", _, Some(Prefixes::Many(prefixes)))
                if lsa.reference.as_deref() == Some("Router") =>
            {
                for Prefix { prefix, metric } in prefixes {
                    if let Ok(prefix) = prefix.parse() {
                        database.announce(area, origin, prefix, *metric, RouteKind::Internal);
                    }
                }
            }
            (kind @ ("Inter-Prefix" | "AS-External" | "NSSA"), _, Some(Prefixes::One(prefix))) => {
                // FRR leaves out a length of 0.
                let prefix = if prefix == "::" { "::/0" } else { prefix };
                let kind = match kind {
                    "Inter-Prefix" => RouteKind::InterArea,
                    _ => ospf::external(lsa.bits.contains('E')),
                };
                if let Some((prefix, cost)) = prefix.parse().ok().zip(lsa.metric) {
                    database.announce(area, origin, prefix, cost, kind);
                }
            }
            _ => {}
        }
    }
    Ok(LinkState { identity, areas: database.finish() })
}
