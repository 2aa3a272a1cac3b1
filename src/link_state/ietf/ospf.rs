//! `ietf-ospf`, for both versions of the protocol.

use std::net::Ipv4Addr;

use crate::link_state::capture::{Capture, Instance};
use crate::link_state::lines::parsed;
use crate::link_state::ospf::{self, Link, LinkKind, Lsa, LsaKind, Options, Route, quad};
use crate::link_state::tree::Element;
use crate::link_state::{Extent, Identity, LanId, NodeId, ParseError, Port};
use crate::network::{Protocol, Scope};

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

fn port(area: Ipv4Addr, interface: &Element) -> Result<Port, ParseError> {
    let mut neighbours = interface.all("neighbors/neighbor");
    neighbours.retain(|neighbour| matches!(neighbour.text("state"), Some("full" | "2-way") | None));
    let designated = interface.value("dr-ip-addr").filter(|it: &Ipv4Addr| !it.is_unspecified());
    let kind = interface.text("interface-type");
    Ok(Port {
        name: interface.require("name", parsed)?,
        scope: Scope::Area(area.into()),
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

/// The entry of the default topology, which holds the metric.
fn base_topology(parent: &Element) -> Option<&Element> {
    let is_base = |topology: &&Element| topology.value("mt-id").unwrap_or(0u8) == 0;
    parent.all("topologies/topology").into_iter().find(is_base)
}

fn link(entry: &Element) -> Result<Link, ParseError> {
    let kind = entry.require("type", LinkKind::named)?;
    let cost = Some(base_topology(entry).unwrap_or(entry).require("metric", parsed)?);
    let id = |name| entry.require(name, quad).map(Some);
    Ok(match entry.first("interface-id") {
        None => Link { kind, cost, id: id("link-id")?, data: id("link-data")?, far_handle: None },
        Some(_) => Link {
            kind,
            cost,
            id: id("neighbor-router-id")?,
            data: id("interface-id")?,
            far_handle: id("neighbor-interface-id")?,
        },
    })
}

fn route(record: &Element) -> Route {
    let entry = base_topology(record).unwrap_or(record);
    let mut route = Route {
        address: None,
        length: record.text("network-mask").and_then(ospf::mask_length),
        cost: entry.value("metric"),
        type_2: entry.text("flags").is_some_and(|it| it.split_whitespace().any(|flag| flag == "E")),
        forward: entry.value("forwarding-address"),
    };
    record.text("prefix").and_then(|prefix| route.set_prefix(prefix));
    route
}

fn options(holder: &Element) -> Option<Options> {
    let bits = [
        ("v2-e-bit", 0x02),
        ("e-bit", 0x02),
        ("v2-np-bit", 0x08),
        ("n-bit", 0x08),
        ("r-bit", 0x10),
    ];
    let list = holder.first("lsa-options")?;
    let set = bits.iter().filter(|(name, _)| list.lists("lsa-options", name));
    Some(Options::from_bits(set.fold(0, |all, (_, bit)| all | bit)))
}

fn lsa(area: Option<Ipv4Addr>, entry: &Element) -> Result<Lsa, ParseError> {
    let (origin, id) = (entry.require("adv-router", quad)?, entry.require("lsa-id", quad)?);
    let mut lsa = Lsa { area, origin: Some(origin), id: Some(id), ..Lsa::default() };
    let Some(record) = entry.first("ospfv2").or(entry.first("ospfv3")) else { return Ok(lsa) };
    lsa.age = record.value("header/age").unwrap_or(0);
    let Some(body) = record.first("body").and_then(|body| body.children().first()) else {
        return Ok(lsa);
    };
    lsa.kind = match LsaKind::named(body.name()) {
        LsaKind::External if area.is_some() => LsaKind::Nssa,
        // A summary with no mask, other than a default route, tells of a router and not a prefix.
        LsaKind::Summary
            if body.text("network-mask") == Some("0.0.0.0") && !id.is_unspecified() =>
        {
            LsaKind::BoundarySummary
        }
        kind => kind,
    };
    match lsa.kind {
        LsaKind::Router => {
            lsa.options = options(body).or_else(|| options(record.first("header")?));
            lsa.border = body.lists("router-bits/rtr-lsa-bits", "abr-bit");
            lsa.boundary = body.lists("router-bits/rtr-lsa-bits", "asbr-bit");
            lsa.links = body.all("links/link").into_iter().map(link).collect::<Result<_, _>>()?;
        }
        LsaKind::Network => {
            lsa.members = body.texts("attached-routers/attached-router").filter_map(quad).collect();
        }
        LsaKind::Prefixes if body.lists("referenced-ls-type", "ospfv3-network-lsa") => {}
        LsaKind::Prefixes => {
            lsa.routes = body.all("prefixes/prefix").into_iter().map(route).collect()
        }
        _ => {
            lsa.subject = body.value("destination-router-id");
            lsa.routes.push(route(body));
        }
    }
    Ok(lsa)
}

pub fn read(root: &Element, instance: &Instance, capture: &mut Capture) -> Result<(), ParseError> {
    for area in root.all("areas/area") {
        let id = Some(area.require("area-id", quad)?);
        for entry in area.all("database/area-scope-lsa-type/area-scope-lsas/area-scope-lsa") {
            capture.add_lsa(instance, lsa(id, entry)?)?;
        }
    }
    for entry in root.all("database/as-scope-lsa-type/as-scope-lsas/as-scope-lsa") {
        capture.add_lsa(instance, lsa(None, entry)?)?;
    }
    Ok(())
}

pub fn identity(root: &Element) -> Result<Identity, ParseError> {
    let id = root.value("router-id").or_else(|| root.value("explicit-router-id"));
    let (id, mut ports) = (NodeId::Router(id.ok_or(ParseError::NotRunning)?), Vec::new());
    for area in root.all("areas/area") {
        for interface in area.all("interfaces/interface") {
            ports.push(port(area.require("area-id", quad)?, interface)?);
        }
    }
    Ok(Identity { id, ports })
}
