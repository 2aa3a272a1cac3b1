//! `nokia-state`. The LSDB in a reply is read by `document`, as in a paste.

use super::{Replies, addressed, area, chosen, lan, leaf, module, nest, select};
use crate::link_state::capture::Capture;
use crate::link_state::lines::parsed;
use crate::link_state::tree::Element;
use crate::link_state::{Extent, Identity, NodeId, ParseError, Port, Query, document};
use crate::network::{Level, Scope};

const NAMESPACE: &str = "urn:nokia.com:sros:ns:yang:sr:state";

pub fn filter(query: Query<'_>) -> String {
    let from = |least, path| if query.extent >= least { select(path) } else { String::new() };
    let process = if query.protocol.is_isis() {
        let level = nest("level", select("level-number oper-metric"));
        let interface = nest("interface", select("interface-name oper-type adjacency") + &level);
        let own = select("isis-instance oper-state oper-system-id");
        nest("isis", own + &interface + &from(Extent::Links, "database"))
    } else {
        let leaves =
            "interface-name type oper-metric local-ip-address dr-ip-address neighbor-state";
        let area = select("area-id") + &nest("interface", select(leaves));
        let area = nest("area", area + &from(Extent::Links, "linkstate-database"));
        let own = select("ospf-instance oper-state oper-router-id");
        nest("ospf", own + &area + &from(Extent::Whole, "as-linkstate-database"))
    };
    module(NAMESPACE, "state/router", leaf("router-name", query.vrf.unwrap_or("Base")) + &process)
}

pub fn read(
    query: Query<'_>,
    replies: &Replies,
    capture: &mut Capture,
) -> Result<Identity, ParseError> {
    let name = if query.protocol.is_isis() { "isis" } else { "ospf" };
    let mut processes = replies.all(&format!("data/state/router/{name}"));
    processes.retain(|process| !matches!(process.text("oper-state"), Some("down" | "disabled")));
    let process = chosen(query, processes, &format!("{name}-instance"))?;
    document::read_tree(process, capture)?;
    if query.protocol.is_isis() { isis(process) } else { ospf(process) }
}

fn ospf(process: &Element) -> Result<Identity, ParseError> {
    let id = NodeId::Router(process.value("oper-router-id").ok_or(ParseError::NotRunning)?);
    let mut ports = Vec::new();
    for entry in process.all("area") {
        for interface in entry.all("interface") {
            let mut neighbours = interface.all("neighbor-state");
            neighbours.retain(|it| matches!(it.text("oper-state"), Some("full" | "two-way")));
            let ids = neighbours.iter().filter_map(|it| it.value("router-id"));
            let port = Port {
                name: interface.require("interface-name", parsed)?,
                scope: entry.require("area-id", area)?,
                cost: interface.value("oper-metric"),
                broadcast: interface.text("type").map(|kind| kind.ends_with("broadcast")),
                lan: lan(interface.value("dr-ip-address")),
                neighbours: ids.map(NodeId::Router).collect(),
                neighbour_address: neighbours.iter().find_map(|it| it.value("address")),
                ..Port::default()
            };
            ports.push(addressed(port, interface.value("local-ip-address"), None));
        }
    }
    Ok(Identity { id, ports })
}

/// A neighbour's system id is given as `0x010010010010`.
fn neighbour(adjacency: &Element) -> Option<NodeId> {
    let id = adjacency.text("neighbor/system-id")?;
    let digits = id.strip_prefix("0x").filter(|digits| digits.len() == 12);
    NodeId::system(id).or_else(|| u64::from_str_radix(digits?, 16).ok().map(NodeId::System))
}

fn isis(process: &Element) -> Result<Identity, ParseError> {
    let id =
        process.text("oper-system-id").and_then(NodeId::system).ok_or(ParseError::NotRunning)?;
    let mut ports = Vec::new();
    for interface in process.all("interface") {
        for data in interface.all("level") {
            let level: Level = data.require("level-number", parsed)?;
            let is_up = |adjacency: &&Element| {
                let levels = adjacency.text("level").unwrap_or_default();
                adjacency.text("oper-state") == Some("up")
                    && levels.contains(&level.number().to_string())
            };
            ports.push(Port {
                name: interface.require("interface-name", parsed)?,
                scope: Scope::Level(level),
                cost: data.value("oper-metric/ipv4-unicast"),
                broadcast: interface.text("oper-type").map(|kind| kind == "broadcast"),
                neighbours: (interface.all("adjacency").into_iter().filter(is_up))
                    .filter_map(neighbour)
                    .collect(),
                ..Port::default()
            });
        }
    }
    // It lists both levels, whichever it runs.
    let joined =
        Vec::from_iter(ports.iter().filter(|it| !it.neighbours.is_empty()).map(|it| it.scope));
    ports.retain(|port| joined.is_empty() || joined.contains(&port.scope));
    Ok(Identity { id, ports })
}
