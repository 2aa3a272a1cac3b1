//! Junos's own requests. The LSDB in a reply is read by `document`, as in a paste.

use super::{BASE, Replies, addressed, area, lan, leaf, module, select};
use crate::link_state::capture::Capture;
use crate::link_state::lines::parsed;
use crate::link_state::ospf::mask_length;
use crate::link_state::tree::Element;
use crate::link_state::{Extent, Identity, NodeId, ParseError, Port, Query, document};
use crate::network::{Level, Scope};

pub fn requests(query: Query<'_>) -> Vec<String> {
    let instance = query.vrf.map(|name| leaf("instance", name)).unwrap_or_default();
    let protocol = if query.protocol.is_isis() { "isis" } else { "ospf" };
    let named =
        |what: &str, inner| module(BASE, &format!("get-{protocol}-{what}-information"), inner);
    let ask = |what, options| named(what, select(options) + &instance);
    let mut requests = vec![ask("overview", ""), ask("interface", "detail")];
    requests.extend(match query.protocol.is_isis() {
        // One table of host names serves all instances.
        true => vec![ask("adjacency", ""), named("hostname", String::new())],
        false => vec![ask("neighbor", "")],
    });
    let databases: &[&str] = match (query.extent, query.protocol.is_isis()) {
        (Extent::Own, _) => &[],
        (_, true) => &["extensive"],
        (Extent::Links, false) => &["detail router", "detail network"],
        (Extent::Whole, false) => &["detail"],
    };
    requests.extend(databases.iter().map(|options| ask("database", options)));
    requests
}

pub fn read(
    query: Query<'_>,
    replies: &Replies,
    capture: &mut Capture,
) -> Result<Identity, ParseError> {
    replies.0.iter().try_for_each(|reply| document::read_tree(reply, capture))?;
    if query.protocol.is_isis() { isis(replies, capture) } else { ospf(replies) }
}

fn on<'a>(interface: &Element, entries: &[&'a Element]) -> Vec<&'a Element> {
    let name = interface.text("interface-name");
    entries.iter().copied().filter(|entry| entry.text("interface-name") == name).collect()
}

fn ospf(replies: &Replies) -> Result<Identity, ParseError> {
    let overviews = replies.all("ospf-overview-information/ospf-overview");
    let id = overviews.iter().find_map(|it| it.value("ospf-router-id"));
    let id = NodeId::Router(id.ok_or(ParseError::NotRunning)?);
    let mut neighbours = replies.all("ospf-neighbor-information/ospf-neighbor");
    neighbours.retain(|it| matches!(it.text("ospf-neighbor-state"), Some("Full" | "2Way")));
    let mut ports = Vec::new();
    for interface in replies.all("ospf-interface-information/ospf-interface") {
        let own = on(interface, &neighbours);
        let port = Port {
            name: interface.require("interface-name", parsed)?,
            scope: interface.require("ospf-area", area)?,
            cost: interface.value("interface-cost"),
            broadcast: interface.text("interface-type").map(|kind| matches!(kind, "LAN" | "NBMA")),
            lan: lan(interface.value("dr-address")),
            neighbours: own
                .iter()
                .filter_map(|it| it.value("neighbor-id"))
                .map(NodeId::Router)
                .collect(),
            neighbour_address: own.iter().find_map(|it| it.value("neighbor-address")),
            ..Port::default()
        };
        let length = interface.text("address-mask").and_then(mask_length);
        ports.push(addressed(port, interface.value("interface-address"), length));
    }
    Ok(Identity { id, ports })
}

/// Older releases show it only in the table of host names, as the entry that was not learnt.
fn system_id(replies: &Replies) -> Option<NodeId> {
    let overviews = replies.all("isis-overview-information/isis-overview");
    let mut names = replies.all("isis-hostname-information/isis-hostname");
    names.retain(|it| it.text("isis-hostname-type") == Some("Static"));
    let only = names.first().filter(|_| names.len() == 1).and_then(|it| it.text("system-id"));
    NodeId::system(overviews.first()?.text("isis-router-sysid").or(only)?)
}

fn isis(replies: &Replies, capture: &Capture) -> Result<Identity, ParseError> {
    let (id, names) = (system_id(replies).ok_or(ParseError::NotRunning)?, capture.hostnames(None));
    let mut adjacencies = replies.all("isis-adjacency-information/isis-adjacency");
    adjacencies.retain(|it| it.text("adjacency-state") == Some("Up"));
    let mut ports = Vec::new();
    for interface in replies.all("isis-interface-information/isis-interface") {
        for data in interface.all("interface-level-data") {
            let level: Level = data.require("level", parsed)?;
            // An adjacency in both levels is of level 3.
            let in_level =
                |it: &&Element| it.value::<u8>("level").is_some_and(|it| it & level.number() != 0);
            let own = on(interface, &adjacencies).into_iter().filter(in_level);
            let port = Port {
                name: interface.require("interface-name", parsed)?,
                scope: Scope::Level(level),
                cost: data.value("metric"),
                neighbours: (own.filter_map(|it| it.text("system-name")))
                    .flat_map(|name| names.candidates(name))
                    .collect(),
                ..Port::default()
            };
            ports.extend((data.text("passive") != Some("Disabled")).then_some(port));
        }
    }
    Ok(Identity { id, ports })
}
