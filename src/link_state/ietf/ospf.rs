//! `ietf-ospf`, for both versions of the protocol.

use std::net::Ipv4Addr;

use super::{Element, parsed};
use crate::link_state::ospf::{self, Database};
use crate::link_state::{
    Advert, Extent, Identity, LanId, LinkState, NodeId, ParseError, Port, RouteKind,
};
use crate::network::Protocol;

pub fn selection(protocol: Protocol, extent: Extent) -> String {
    const INTERFACES: &str = "<interfaces><interface>\
        <name/><interface-type/><cost/><dr-ip-addr/><interface-id/><neighbors/>\
        </interface></interfaces>";
    // Router and network LSAs. Servers differ on whether OSPFv3's types include their scope bits.
    let types: &[u16] = if protocol == Protocol::Ospf { &[1, 2] } else { &[1, 2, 0x2001, 0x2002] };
    let of_type =
        |kind| format!("<area-scope-lsa-type><lsa-type>{kind}</lsa-type></area-scope-lsa-type>");
    let (external, database) = match extent {
        Extent::Own => ("", String::new()),
        Extent::Links => {
            ("", format!("<database>{}</database>", String::from_iter(types.iter().map(of_type))))
        }
        Extent::Whole => ("<database/>", "<database/>".to_owned()),
    };
    format!(
        "<explicit-router-id/><router-id/>{external}\
         <areas><area><area-id/>{database}{INTERFACES}</area></areas>"
    )
}

fn port(area: &str, interface: Element<'_>) -> Result<Port, ParseError> {
    let mut neighbours = interface.all("neighbors/neighbor");
    neighbours.retain(|neighbour| matches!(neighbour.text("state"), Some("full" | "2-way") | None));
    let designated = interface.value("dr-ip-addr").filter(|it: &Ipv4Addr| !it.is_unspecified());
    let kind = interface.text("interface-type");
    Ok(Port {
        name: interface.require("name", parsed)?,
        scope: ospf::scope(area),
        cost: interface.value("cost"),
        handle: interface.value("interface-id"),
        subnets: Vec::new(),
        broadcast: kind.map(|kind| matches!(kind, "broadcast" | "non-broadcast")),
        lan: designated.map(LanId::Address),
        neighbours: (neighbours.iter())
            .filter_map(|neighbour| neighbour.value("neighbor-router-id").map(NodeId::Router))
            .collect(),
        neighbour_address: neighbours.iter().find_map(|neighbour| neighbour.value("address")),
    })
}

fn quad(text: &str) -> Option<Ipv4Addr> {
    ospf::number(text).map(Ipv4Addr::from)
}

/// The entry of the default topology, which holds the metric.
fn base_topology(parent: Element<'_>) -> Option<Element<'_>> {
    let is_base = |topology: &Element<'_>| topology.value("mt-id").unwrap_or(0u8) == 0;
    parent.all("topologies/topology").into_iter().find(is_base)
}

fn is_type_2(entry: Element<'_>) -> bool {
    entry.text("flags").is_some_and(|flags| flags.split_whitespace().any(|flag| flag == "E"))
}

/// Where an LSA comes from.
#[derive(Clone, Copy)]
struct Source<'a> {
    area: Option<&'a str>,
    router: Ipv4Addr,
    id: Ipv4Addr,
}

fn add_v2(database: &mut Database, from: Source<'_>, body: Element<'_>) -> Result<(), ParseError> {
    if let Some((area, router)) = from.area.zip(body.first("router")) {
        database.router(area, from.router);
        for link in router.all("links/link") {
            let (id, data) = (link.require("link-id", quad)?, link.require("link-data", quad)?);
            let cost = base_topology(link).unwrap_or(link).require("metric", parsed)?;
            match link.require("type", Some)? {
                "virtual-link" => {}
                "stub-network-link" => {
                    if let Some(prefix) = ospf::masked(id, data) {
                        database.announce(
                            from.area,
                            from.router,
                            prefix,
                            cost,
                            RouteKind::Internal,
                        );
                    }
                }
                kind => {
                    let advert = Advert::ospfv2(kind == "transit-network-link", id, data, cost);
                    database.router(area, from.router).adverts.push(advert);
                }
            }
        }
    }
    if let Some((area, network)) = from.area.zip(body.first("network")) {
        let members = network.texts("attached-routers/attached-router").filter_map(quad);
        database.lan(area, LanId::Address(from.id), members);
    }
    for name in ["summary", "external"] {
        // A summary with no mask, other than a default route, tells of a router and not a prefix.
        if let Some(record) = body.first(name)
            && let Some(mask) = record.value::<Ipv4Addr>("network-mask")
            && (!mask.is_unspecified() || from.id.is_unspecified())
            && let Some(prefix) = ospf::masked(from.id, mask)
            && let Some(entry) = base_topology(record)
            && let Some(cost) = entry.value("metric")
        {
            let kind = match name {
                "summary" => RouteKind::InterArea,
                _ => ospf::external(is_type_2(entry)),
            };
            database.announce(from.area, from.router, prefix, cost, kind);
        }
    }
    Ok(())
}

fn add_v3(database: &mut Database, from: Source<'_>, body: Element<'_>) -> Result<(), ParseError> {
    if let Some((area, router)) = from.area.zip(body.first("router")) {
        let node = database.router(area, from.router);
        node.no_transit |= router.first("lsa-options").is_some()
            && !router.lists("lsa-options/lsa-options", "r-bit");
        for link in router.all("links/link") {
            let kind = link.require("type", Some)?;
            let far = (
                link.require("neighbor-router-id", quad)?,
                link.require("neighbor-interface-id", parsed)?,
            );
            let (handle, cost) =
                (link.require("interface-id", parsed)?, link.require("metric", parsed)?);
            if kind != "virtual-link" {
                node.adverts.push(Advert::ospfv3(
                    kind == "transit-network-link",
                    handle,
                    far,
                    cost,
                ));
            }
        }
    }
    if let Some((area, network)) = from.area.zip(body.first("network")) {
        let members = network.texts("attached-routers/attached-router").filter_map(quad);
        database.lan(area, LanId::Circuit(NodeId::Router(from.router), from.id.into()), members);
    }
    let of_lan = body.lists("intra-area-prefix/referenced-ls-type", "ospfv3-network-lsa");
    for path in ["intra-area-prefix/prefixes/prefix", "inter-area-prefix", "as-external", "nssa"] {
        for entry in body.all(path).into_iter().filter(|_| !of_lan) {
            let kind = match path {
                "as-external" | "nssa" => ospf::external(is_type_2(entry)),
                "inter-area-prefix" => RouteKind::InterArea,
                _ => RouteKind::Internal,
            };
            if let Some((prefix, cost)) = entry.value("prefix").zip(entry.value("metric")) {
                database.announce(from.area, from.router, prefix, cost, kind);
            }
        }
    }
    Ok(())
}

fn add(database: &mut Database, area: Option<&str>, lsa: Element<'_>) -> Result<(), ParseError> {
    let from =
        Source { area, router: lsa.require("adv-router", quad)?, id: lsa.require("lsa-id", quad)? };
    let live_body = |version| {
        let record = lsa.first(version)?;
        record.first("body").filter(|_| ospf::is_live(record.value("header/age").unwrap_or(0)))
    };
    match (live_body("ospfv2"), live_body("ospfv3")) {
        (Some(body), _) => add_v2(database, from, body),
        (_, Some(body)) => add_v3(database, from, body),
        (None, None) => Ok(()),
    }
}

pub fn parse(root: Element<'_>) -> Result<LinkState, ParseError> {
    let id = root.value("router-id").or_else(|| root.value("explicit-router-id"));
    let id = NodeId::Router(id.ok_or(ParseError::NotRunning)?);
    let (mut ports, mut database) = (Vec::new(), Database::default());
    for area in root.all("areas/area") {
        let area_id = area.require("area-id", Some)?;
        for interface in area.all("interfaces/interface") {
            ports.push(port(area_id, interface)?);
        }
        for lsa in area.all("database/area-scope-lsa-type/area-scope-lsas/area-scope-lsa") {
            add(&mut database, Some(area_id), lsa)?;
        }
    }
    for lsa in root.all("database/as-scope-lsa-type/as-scope-lsas/as-scope-lsa") {
        add(&mut database, None, lsa)?;
    }
    Ok(LinkState { identity: Identity { id, ports }, areas: database.finish() })
}
