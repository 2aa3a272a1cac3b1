//! `Cisco-IOS-XE-ospf-oper`, whose ids are plain numbers. No model has the database of IS-IS.

use super::{Replies, area, chosen, lan, module, nest, select};
use crate::link_state::capture::{Capture, Instance, named_vrf};
use crate::link_state::lines::parsed;
use crate::link_state::ospf::{Link, LinkKind, Lsa, LsaKind, Options, Route, quad};
use crate::link_state::tree::Element;
use crate::link_state::{Extent, Identity, NodeId, ParseError, Port, Query};

const NAMESPACE: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-ospf-oper";

pub fn filter(query: Query<'_>) -> Option<String> {
    let from = |least, path| if query.extent >= least { select(path) } else { String::new() };
    let area = select("area-id ospfv2-interface") + &from(Extent::Links, "ospfv2-lsdb-area");
    let process = select("instance-id vrf-name router-id")
        + &nest("ospfv2-area", area)
        + &from(Extent::Whole, "ospfv2-lsdb-external");
    (!query.protocol.is_isis())
        .then(|| module(NAMESPACE, "ospf-oper-data/ospfv2-instance", process))
}

fn port(entry: &Element, interface: &Element) -> Result<Port, ParseError> {
    let mut neighbours = interface.all("ospfv2-neighbor");
    neighbours.retain(|it| matches!(it.text("state"), Some("ospf-nbr-full" | "ospf-nbr-two-way")));
    let ids = neighbours.iter().filter_map(|it| it.text("nbr-id").and_then(quad));
    Ok(Port {
        name: interface.require("name", parsed)?,
        scope: entry.require("area-id", area)?,
        cost: interface.value("cost"),
        broadcast: interface.text("network-type").map(|kind| kind.ends_with("broadcast")),
        lan: lan(interface.value("dr-ip")),
        neighbours: ids.map(NodeId::Router).collect(),
        neighbour_address: neighbours.iter().find_map(|it| it.value("address")),
        ..Port::default()
    })
}

/// The entry of the default topology, which holds the metric.
fn topology<'a>(parent: &'a Element, list: &str) -> Option<&'a Element> {
    parent.all(list).into_iter().find(|it| it.value("mt-id").unwrap_or(0u8) == 0)
}

fn link(link: &Element) -> Result<Link, ParseError> {
    let kind = link.require("link-type", |number| match number {
        "1" => Some(LinkKind::PointToPoint),
        "2" => Some(LinkKind::Transit),
        "3" => Some(LinkKind::Stub),
        "4" => Some(LinkKind::Virtual),
        _ => None,
    })?;
    Ok(Link {
        id: link.text("link-id").and_then(quad),
        data: link.text("link-data").and_then(quad),
        cost: topology(link, "link-topo").and_then(|it| it.value("topo-metric")),
        ..Link::new(kind)
    })
}

/// `part` is `summary` or `external`.
fn route(body: &Element, part: &str) -> Option<Route> {
    let mask = body.text(&format!("{part}-lsa-mask")).and_then(quad);
    let values = topology(body, &format!("{part}-topo"))?;
    Some(Route {
        length: mask.and_then(|mask| ipnet::ipv4_mask_to_prefix(mask).ok()),
        cost: values.value("topo-metric"),
        type_2: values.text("topo-metric-type") == Some("ospf-ext-metric-type-2"),
        forward: values.value("topo-forwarding-address"),
        ..Route::default()
    })
}

/// The bits of a leaf, each known by the end of its name.
fn bits(record: &Element, path: &str, known: [(&str, u32); 2]) -> Option<u32> {
    let set = record.first(path)?.content();
    let is_set = |end| set.split_whitespace().any(|name| name.ends_with(end));
    Some(known.into_iter().filter(|(end, _)| is_set(*end)).map(|(_, bit)| bit).sum())
}

fn lsa(record: &Element) -> Result<Lsa, ParseError> {
    let (kind, prefix) = match record.require("lsa-type", parsed::<u8>)? {
        1 => (LsaKind::Router, None),
        2 => (LsaKind::Network, None),
        3 => (LsaKind::Summary, Some(("network-summary-lsa", "summary"))),
        4 => (LsaKind::BoundarySummary, Some(("router-summary-lsa", "summary"))),
        5 => (LsaKind::External, Some(("external-lsa", "external"))),
        7 => (LsaKind::Nssa, Some(("nssa-lsa", "external"))),
        _ => (LsaKind::Other, None),
    };
    let mut lsa = Lsa {
        kind,
        id: Some(record.require("lsa-id", quad)?),
        origin: Some(record.require("advertising-router", quad)?),
        sequence: record.value("lsa-seq-number"),
        age: record.value("lsa-age").unwrap_or(0),
        options: bits(record, "lsa-options", [("-e", 0x02), ("-np", 0x08)]).map(Options::from_bits),
        links: record
            .all("ospfv2-router-lsa-links")
            .into_iter()
            .map(link)
            .collect::<Result<_, _>>()?,
        members: record.texts("network-lsa/network-attached-routers").filter_map(quad).collect(),
        routes: Vec::from_iter(prefix.and_then(|(body, part)| route(record.first(body)?, part))),
        ..Lsa::default()
    };
    lsa.set_bits(bits(record, "router-lsa/router-lsa-bits", [("-b", 1), ("-e", 2)]).unwrap_or(0));
    Ok(lsa)
}

pub fn read(
    query: Query<'_>,
    replies: &Replies,
    capture: &mut Capture,
) -> Result<Identity, ParseError> {
    let mut processes = replies.all("data/ospf-oper-data/ospfv2-instance");
    processes.retain(|it| query.process.is_some() || named_vrf(it.text("vrf-name")).is_none());
    let process = chosen(query, processes, "instance-id")?;
    let id =
        NodeId::Router(process.text("router-id").and_then(quad).ok_or(ParseError::NotRunning)?);
    let (instance, mut ports) = (Instance::new(query.protocol, None, None), Vec::new());
    for entry in process.all("ospfv2-area") {
        for interface in entry.all("ospfv2-interface") {
            ports.push(port(entry, interface)?);
        }
        let area = Some(entry.require("area-id", quad)?);
        for record in entry.all("ospfv2-lsdb-area") {
            capture.add_lsa(&instance, Lsa { area, ..lsa(record)? })?;
        }
    }
    for record in process.all("ospfv2-lsdb-external") {
        capture.add_lsa(&instance, lsa(record)?)?;
    }
    Ok(Identity { id, ports })
}
