//! `ietf-isis`.

use ipnet::IpNet;

use crate::link_state::capture::{Capture, Instance};
use crate::link_state::isis::{Listing, Lsp, Name, Neighbour, Topology};
use crate::link_state::lines::parsed;
use crate::link_state::tree::Element;
use crate::link_state::{Extent, Identity, NodeId, ParseError, Port, Te};
use crate::network::{Level, Scope};

pub fn selection(extent: Extent) -> String {
    let database = if extent == Extent::Own { "" } else { "<database/>" };
    format!(
        "<level-type/><system-id/>{database}<interfaces><interface>\
         <name/><level-type/><interface-type/><metric/><adjacencies/>\
         </interface></interfaces>"
    )
}

/// Whether a leaf of the type `level` takes in this level. Its default takes in both.
fn covers(parent: &Element, leaf: &str, level: Level) -> bool {
    parent
        .text(leaf)
        .is_none_or(|value| value == "level-all" || value.ends_with(&level.to_string()))
}

fn port(interface: &Element, level: Level) -> Result<Port, ParseError> {
    let is_up = |adjacency: &&Element| {
        matches!(adjacency.text("state"), Some("up") | None) && covers(adjacency, "usage", level)
    };
    let adjacencies = interface.all("adjacencies/adjacency").into_iter().filter(is_up);
    let own_cost = interface.value(&format!("metric/level-{level}/value"));
    Ok(Port {
        name: interface.require("name", parsed)?,
        scope: Scope::Level(level),
        cost: own_cost.or_else(|| interface.value("metric/value")),
        broadcast: interface.text("interface-type").map(|kind| kind == "broadcast"),
        neighbours: adjacencies
            .filter_map(|it| NodeId::system(it.text("neighbor-sysid")?))
            .collect(),
        ..Port::default()
    })
}

fn topology(entry: &Element) -> Topology {
    Topology::numbered(entry.value("mt-id").unwrap_or(0))
}

fn attributes(link: &Element) -> Te {
    let mut te = Te { delay: link.value("unidirectional-link-delay/value"), ..Te::default() };
    te.add_address(link.value("local-if-ipv4-addrs/local-if-ipv4-addr"));
    te.add_far_address(link.value("remote-if-ipv4-addrs/remote-if-ipv4-addr"));
    te
}

fn lsp(record: &Element) -> Result<Lsp, ParseError> {
    let has_flag = |flag| record.lists("attributes/lsp-flags", flag);
    let mut lsp = Lsp {
        sequence: record.value("sequence"),
        purged: record.value("remaining-lifetime") == Some(0u32),
        overloaded: has_flag("lsp-overload-flag"),
        attached: has_flag("lsp-attached-default-metric-flag"),
        hostname: record.text("dynamic-hostname").map(Into::into),
        router_id: record.value("ipv4-te-routerid"),
        first_address: record.value("ipv4-addresses"),
        ..record.require("lsp-id", Lsp::with_id)?
    };
    for entry in
        record.all("mt-entries/topology").into_iter().filter(|it| topology(it) == Topology::Ipv6)
    {
        let has_flag = |flag| entry.lists("attributes/flags", flag);
        lsp.add_ipv6(has_flag("tlv229-overload-flag"), has_flag("tlv229-attached-flag"));
    }
    for (list, metric, listing) in [
        ("extended-is-neighbor/neighbor", "metric", Listing::Wide),
        ("mt-is-neighbor/neighbor", "metric", Listing::Wide),
        ("is-neighbor/neighbor", "default-metric/metric", Listing::Narrow),
    ] {
        for entry in record.all(list) {
            let (name, topology) = (entry.require("neighbor-id", Name::read)?, topology(entry));
            for link in entry.all("instances/instance") {
                let (name, cost, te) =
                    (name.clone(), Some(link.require(metric, parsed)?), attributes(link));
                lsp.neighbours.push(Neighbour { name, cost, listing, topology, te });
            }
        }
    }
    for (list, metric) in [
        ("extended-ipv4-reachability/prefixes", "metric"),
        ("ipv6-reachability/prefixes", "metric"),
        ("mt-ipv6-reachability/prefixes", "metric"),
        ("ipv4-internal-reachability/prefixes", "default-metric/metric"),
        ("ipv4-external-reachability/prefixes", "default-metric/metric"),
    ] {
        for entry in record.all(list) {
            let prefix = entry.value("ip-prefix").zip(entry.value("prefix-len"));
            let prefix = prefix.and_then(|(address, length)| IpNet::new(address, length).ok());
            if let Some((prefix, cost)) = prefix.zip(entry.value(metric)) {
                lsp.add_prefix(
                    prefix,
                    cost,
                    entry.text("up-down") == Some("true"),
                    topology(entry),
                );
            }
        }
    }
    Ok(lsp)
}

pub fn read(root: &Element, instance: &Instance, capture: &mut Capture) -> Result<(), ParseError> {
    for database in root.all("database/levels") {
        let level = Some(database.require("level", parsed)?);
        for record in database.all("lsp") {
            capture.add_lsp(instance, Lsp { level, ..lsp(record)? })?;
        }
    }
    Ok(())
}

pub fn identity(root: &Element) -> Result<Identity, ParseError> {
    let id = root.text("system-id").and_then(NodeId::system).ok_or(ParseError::NotRunning)?;
    let mut ports = Vec::new();
    for interface in root.all("interfaces/interface") {
        for level in Level::BOTH {
            if covers(root, "level-type", level) && covers(interface, "level-type", level) {
                ports.push(port(interface, level)?);
            }
        }
    }
    Ok(Identity { id, ports })
}
