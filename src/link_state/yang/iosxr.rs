//! `Cisco-IOS-XR-ipv4-ospf-oper`, and `Cisco-IOS-XR-clns-isis-oper`, which holds LSPs as bytes.

use ipnet::IpNet;

use super::{Replies, addressed, area, chosen, lan, module, nest, select};
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::lines::parsed;
use crate::link_state::ospf::{Link, LinkKind, Lsa, LsaKind, Route, quad};
use crate::link_state::tree::Element;
use crate::link_state::{Extent, Identity, NodeId, ParseError, Port, Query, wire};
use crate::network::{Level, Scope};

const CISCO: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-";
const ROUTER_ID: &str = "process-information/process-summary/router-id";
const INTERFACES: &str = "interface-information/interfaces/interface";

pub fn filter(query: Query<'_>) -> String {
    let from = |least, part: String| if query.extent >= least { part } else { String::new() };
    if query.protocol.is_isis() {
        let data = select("clns-data per-topology-data per-address-family-data");
        let interface = select("interface-name is-type configured-circuit-type")
            + &nest("interface-status-and-data/enabled", data);
        let lsps = nest("detailed-lsps/detailed-lsp", select("lsp-id lsp-header-data lsp-body"));
        let process = select("instance-name protocol/nsap-system-id neighbors")
            + &nest("interfaces/interface", interface)
            + &from(Extent::Links, nest("levels/level", select("level") + &lsps));
        return module(&format!("{CISCO}clns-isis-oper"), "isis/instances/instance", process);
    }
    let areas = nest("database-areas/database-area", select("area-id lsas"));
    let database = nest("database", areas + &from(Extent::Whole, select("lsas")));
    let vrf = select(ROUTER_ID) + &select(INTERFACES) + &from(Extent::Links, database);
    let process = select("process-name") + &nest("default-vrf", vrf);
    module(&format!("{CISCO}ipv4-ospf-oper"), "ospf/processes/process", process)
}

pub fn read(
    query: Query<'_>,
    replies: &Replies,
    capture: &mut Capture,
) -> Result<Identity, ParseError> {
    let instance = Instance::new(query.protocol, None, None);
    if query.protocol.is_isis() {
        let processes = replies.all("data/isis/instances/instance");
        return isis(chosen(query, processes, "instance-name")?, &instance, capture);
    }
    // Skip the processes that run only in VRFs.
    let mut processes = replies.all("data/ospf/processes/process");
    processes.retain(|it| it.first(&format!("default-vrf/{INTERFACES}")).is_some());
    let vrf = chosen(query, processes, "process-name")?.first("default-vrf");
    ospf(vrf.ok_or(ParseError::NotRunning)?, &instance, capture)
}

fn link(link: &Element) -> Result<Link, ParseError> {
    let kind = link.require("link-type", |name| match name {
        "mgmt-rtr-link" => Some(LinkKind::PointToPoint),
        "mgmt-trans-link" => Some(LinkKind::Transit),
        "mgmt-stub-net" => Some(LinkKind::Stub),
        // The module spells it so.
        "mgmt-vitural-link" => Some(LinkKind::Virtual),
        _ => None,
    })?;
    let (id, data) = (link.value("link-id"), link.value("link-data"));
    Ok(Link { id, data, cost: link.value("link-metric"), ..Link::new(kind) })
}

/// The values of a list. Some releases wrap each in an `<entry>`.
fn entries<'a>(parent: &'a Element, path: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    parent.all(path).into_iter().map(|it| it.text("entry").unwrap_or(it.content()))
}

fn lsa(record: &Element) -> Result<Lsa, ParseError> {
    let kind = match record.require("lsa-header/ls-type", Some)? {
        "mgmt-lsa-type-rtr" => LsaKind::Router,
        "mgmt-lsa-type-net" => LsaKind::Network,
        "mgmt-lsa-type-sum-net" => LsaKind::Summary,
        "mgmt-lsa-type-sum-asb" => LsaKind::BoundarySummary,
        "mgmt-lsa-type-ext" => LsaKind::External,
        "mgmt-lsa-type-7-ase" => LsaKind::Nssa,
        _ => return Ok(Lsa::default()),
    };
    let body = record.first("lsa-internal-data").unwrap_or(record);
    let summary = body.first("summary-lsa-type").map(|it| Route {
        length: it.value("summary-prefix-length"),
        cost: entries(it, "summary-lsa-metric").next().and_then(parsed),
        ..Route::default()
    });
    let external = body.first("external-lsa-type").map(|it| Route {
        length: it.value("external-prefix-length"),
        cost: it.value("external-tos-metric/external-metric"),
        type_2: it.text("external-tos-metric/external-metric-type")
            == Some("mgmt-ex-metric-type-2"),
        forward: it.value("external-tos-metric/forwarding-address"),
        ..Route::default()
    });
    Ok(Lsa {
        kind,
        id: Some(record.require("lsa-header/lsid", quad)?),
        origin: Some(record.require("lsa-header/advertising-router", quad)?),
        sequence: record.value("lsa-header/sequence-number"),
        age: record.value("lsa-header/lsa-age").unwrap_or(0),
        border: body.text("router-lsa-type/router-abr") == Some("true"),
        boundary: body.text("router-lsa-type/router-asbr") == Some("true"),
        links: body.all("router-lsa-type/link").into_iter().map(link).collect::<Result<_, _>>()?,
        members: entries(body, "network-lsa-type/neighbor-router").filter_map(quad).collect(),
        routes: Vec::from_iter(summary.or(external)),
        ..Lsa::default()
    })
}

fn ospf(vrf: &Element, instance: &Instance, capture: &mut Capture) -> Result<Identity, ParseError> {
    let id = NodeId::Router(vrf.value(ROUTER_ID).ok_or(ParseError::NotRunning)?);
    for entry in vrf.all("database/database-areas/database-area") {
        let area = Some(entry.require("area-id", quad)?);
        for record in entry.all("lsas/lsa") {
            capture.add_lsa(instance, Lsa { area, ..lsa(record)? })?;
        }
    }
    for record in vrf.all("database/lsas/lsa") {
        let external = Some(lsa(record)?).filter(|it| it.kind == LsaKind::External);
        external.into_iter().try_for_each(|it| capture.add_lsa(instance, it))?;
    }
    let mut ports = Vec::new();
    for interface in vrf.all(INTERFACES) {
        let neighbours = interface.texts("interface-neighbor/interface-neighbor-id");
        let port = Port {
            name: interface.require("interface-name", parsed)?,
            scope: interface.require("interface-area", area)?,
            cost: interface.value("interface-link-cost"),
            broadcast: interface.text("network-type").map(|kind| kind.ends_with("broadcast")),
            lan: lan(interface.value("designated-router-address")),
            neighbours: neighbours.filter_map(quad).map(NodeId::Router).collect(),
            ..Port::default()
        };
        let (address, length) =
            (interface.value("interface-address"), interface.value("interface-mask"));
        ports.push(addressed(port, address, length));
    }
    Ok(Identity { id, ports })
}

/// Whether a leaf such as `isis-levels-12` takes in a level. One that is missing does.
fn covers(parent: &Element, path: &str, level: Level) -> bool {
    parent.text(path).is_none_or(|levels| levels.contains(&level.number().to_string()))
}

/// `None` where the interface does not take part in that level.
fn isis_port(process: &Element, interface: &Element, level: Level) -> Option<Port> {
    let runs = ["is-type", "configured-circuit-type"].iter().all(|it| covers(interface, it, level));
    let name = interface.text("interface-name")?;
    let data = interface.first("interface-status-and-data/enabled").filter(|_| runs)?;
    let topology = data.all("per-topology-data").into_iter().find(|it| {
        it.lists("topology-id/af-name", "ipv4") && it.lists("topology-id/saf-name", "unicast")
    });
    let prefixes =
        "per-address-family-data/af-status/af-data/prefix-status/prefix-data/prefix/ipv4";
    let subnet = |it: &Element| IpNet::new(it.value("prefix")?, it.value("prefix-length")?).ok();
    let is_neighbour = |it: &&Element| {
        it.text("interface-name").or(it.text("local-interface")) == Some(name)
            && it.text("neighbor-state") == Some("isis-adj-up-state")
            && covers(it, "neighbor-circuit-type", level)
    };
    let media = data.text("clns-data/media-specific-state/clns-media-type");
    Some(Port {
        name: name.to_owned(),
        scope: Scope::Level(level),
        cost: topology?.value(&format!("status/enabled/level{}-metric", level.number())),
        subnets: data.all(prefixes).into_iter().filter_map(subnet).map(|it| it.trunc()).collect(),
        broadcast: media.map(|kind| kind == "isis-media-class-lan"),
        neighbours: (process.all("neighbors/neighbor").into_iter().filter(is_neighbour))
            .filter_map(|it| {
                NodeId::system(it.text("system-id").or(it.text("neighbor-system-id"))?)
            })
            .collect(),
        ..Port::default()
    })
}

fn isis(
    process: &Element,
    instance: &Instance,
    capture: &mut Capture,
) -> Result<Identity, ParseError> {
    let id = process.text("protocol/nsap-system-id").and_then(NodeId::system);
    let id = id.ok_or(ParseError::NotRunning)?;
    for entry in process.all("levels/level") {
        let level = entry.require("level", |name| parsed(name.strip_prefix("level")?))?;
        for record in entry.all("detailed-lsps/detailed-lsp") {
            let mut lsp = wire::lsp_from_id(level, &wire::hex(record.require("lsp-body", Some)?)?)?;
            lsp.purged = record.text("lsp-header-data/lsp-active-flag") == Some("false")
                || record.text("lsp-header-data/lsp-holdtime") == Some("0");
            capture.add_lsp(instance, lsp)?;
        }
    }
    let ports = (process.all("interfaces/interface").into_iter())
        .flat_map(|interface| Level::BOTH.map(|level| isis_port(process, interface, level)));
    Ok(Identity { id, ports: ports.flatten().collect() })
}
