//! `ietf-isis`.

use std::collections::{BTreeMap, BTreeSet};

use ipnet::IpNet;

use super::{Element, parsed};
use crate::link_state::{
    Announcement, Area, Extent, Identity, LinkState, Lsp, NodeId, ParseError, Peer, Port,
    RouteKind, level_scope,
};

pub fn selection(extent: Extent) -> String {
    let database = if extent == Extent::Own { "" } else { "<database/>" };
    format!(
        "<level-type/><system-id/>{database}<interfaces><interface>\
         <name/><level-type/><interface-type/><metric/><adjacencies/>\
         </interface></interfaces>"
    )
}

/// Whether a leaf of the type `level` takes in this level. Its default takes in both.
fn covers(parent: Element<'_>, leaf: &str, level: &str) -> bool {
    parent.text(leaf).is_none_or(|value| value == "level-all" || value.ends_with(level))
}

fn port(interface: Element<'_>, level: &str) -> Result<Port, ParseError> {
    let is_up = |adjacency: &Element<'_>| {
        matches!(adjacency.text("state"), Some("up") | None) && covers(*adjacency, "usage", level)
    };
    let adjacencies = interface.all("adjacencies/adjacency").into_iter().filter(is_up);
    let own_cost = interface.value(&format!("metric/level-{level}/value"));
    Ok(Port {
        name: interface.require("name", parsed)?,
        scope: level_scope(level),
        cost: own_cost.or_else(|| interface.value("metric/value")),
        broadcast: interface.text("interface-type").map(|kind| kind == "broadcast"),
        neighbours: adjacencies
            .filter_map(|it| NodeId::system(it.text("neighbor-sysid")?))
            .collect(),
        ..Port::default()
    })
}

fn add_fragment(lsp: &mut Lsp, record: Element<'_>) -> Result<(), ParseError> {
    if let Some(hostname) = record.text("dynamic-hostname") {
        lsp.node.hostname = Some(hostname.to_owned());
    }
    for (list, metric, wide) in [
        ("extended-is-neighbor/neighbor", "metric", true),
        ("is-neighbor/neighbor", "default-metric/metric", false),
    ] {
        for neighbour in record.all(list) {
            let peer = neighbour.require("neighbor-id", Peer::parse_isis)?;
            for instance in neighbour.all("instances/instance") {
                lsp.add_neighbour(peer, instance.require(metric, parsed)?, wide);
            }
        }
    }
    for (list, metric) in [
        ("extended-ipv4-reachability/prefixes", "metric"),
        ("ipv6-reachability/prefixes", "metric"),
        ("ipv4-internal-reachability/prefixes", "default-metric/metric"),
        ("ipv4-external-reachability/prefixes", "default-metric/metric"),
    ] {
        lsp.node.prefixes.extend(record.all(list).into_iter().filter_map(|entry| {
            let prefix = IpNet::new(entry.value("ip-prefix")?, entry.value("prefix-len")?).ok()?;
            let (prefix, cost) = (prefix.trunc(), entry.value(metric)?);
            Some(Announcement { prefix, cost, kind: RouteKind::Internal })
        }));
    }
    Ok(())
}

fn area(level: Element<'_>) -> Result<Area, ParseError> {
    let mut lsps: BTreeMap<Peer, Lsp> = BTreeMap::new();
    let mut started = BTreeSet::new();
    for record in level.all("lsp") {
        let (origin, fragment) = record.require("lsp-id", |id| {
            let (origin, fragment) = id.split_once('-')?;
            Some((Peer::parse_isis(origin)?, fragment))
        })?;
        if record.value("remaining-lifetime") == Some(0u32) {
            continue;
        }
        let lsp = lsps.entry(origin).or_default();
        add_fragment(lsp, record)?;
        if fragment == "00" {
            started.insert(origin);
            lsp.node.no_transit = record.lists("attributes/lsp-flags", "lsp-overload-flag");
        }
    }
    // The other fragments count only with the first.
    lsps.retain(|origin, _| started.contains(origin));
    Ok(Area::from_lsps(lsps))
}

pub fn parse(root: Element<'_>) -> Result<LinkState, ParseError> {
    let id = root.text("system-id").and_then(NodeId::system).ok_or(ParseError::NotRunning)?;
    let mut ports = Vec::new();
    for interface in root.all("interfaces/interface") {
        for level in ["1", "2"] {
            if covers(root, "level-type", level) && covers(interface, "level-type", level) {
                ports.push(port(interface, level)?);
            }
        }
    }
    let areas = (root.all("database/levels").into_iter())
        .map(|level| Ok((level_scope(level.require("level", Some)?), area(level)?)))
        .collect::<Result<_, ParseError>>()?;
    Ok(LinkState { identity: Identity { id, ports }, areas })
}
