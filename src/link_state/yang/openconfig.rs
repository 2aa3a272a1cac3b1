//! `openconfig-isis`. The model of OSPF has room for only one link in a router LSA.

use std::collections::BTreeMap;

use super::{Replies, chosen, leaf, module, nest, select};
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::isis::{Listing, Lsp, Name, Neighbour, Topology};
use crate::link_state::lines::parsed;
use crate::link_state::tree::Element;
use crate::link_state::{Extent, Identity, NodeId, ParseError, Port, Query};
use crate::network::{Level, Scope};

const NAMESPACE: &str = "http://openconfig.net/yang/network-instance";
const INSTANCES: &str = "network-instances/network-instance";

pub fn filter(query: Query<'_>) -> Option<String> {
    let parts =
        if query.extent == Extent::Own { "global interfaces" } else { "global interfaces levels" };
    let process =
        nest("protocols/protocol", select("identifier name") + &nest("isis", select(parts)));
    let instance = leaf("name", query.vrf.unwrap_or_default()) + &select("config") + &process;
    query.protocol.is_isis().then(|| module(NAMESPACE, INSTANCES, instance))
}

/// The system id in a NET such as `49.0001.0000.0000.00a1.00`.
fn system_id(net: &str) -> Option<NodeId> {
    let start = net.strip_suffix(".00")?;
    NodeId::system(start.get(start.len().checked_sub("0000.0000.0000".len())?..)?)
}

fn lsp(record: &Element) -> Result<Lsp, ParseError> {
    let mut lsp = Lsp {
        sequence: record.value("state/sequence-number"),
        purged: record.text("state/remaining-lifetime") == Some("0"),
        overloaded: record.lists("state/flags", "OVERLOAD"),
        attached: record.lists("state/flags", "ATTACHED_DEFAULT"),
        hostname: record.text("tlvs/tlv/hostname/state/hostname").map(Into::into),
        area_addresses: record
            .texts("tlvs/tlv/area-address/state/address")
            .map(Into::into)
            .collect(),
        router_id: record.value("tlvs/tlv/ipv4-te-router-id/state/router-id"),
        first_address: record.value("tlvs/tlv/ipv4-interface-addresses/state/address"),
        ..record.require("lsp-id", Lsp::with_id)?
    };
    for (tlv, metrics, listing) in [
        ("extended-is-reachability", "instances/instance", Listing::Wide),
        ("is-reachability", "default-metric", Listing::Narrow),
    ] {
        for entry in record.all(&format!("tlvs/tlv/{tlv}/neighbors/neighbor")) {
            let name = entry.require("system-id", |id| match NodeId::system(id) {
                Some(id) => Some(Name { system: id.to_string(), circuit: 0 }),
                None => Name::read(id),
            })?;
            // Early revisions have the metric on the neighbour itself.
            let links = Some(entry.all(metrics)).filter(|it| !it.is_empty());
            lsp.neighbours.extend(links.unwrap_or_else(|| vec![entry]).iter().map(|link| {
                Neighbour {
                    name: name.clone(),
                    cost: link.value("state/metric"),
                    listing,
                    ..Neighbour::default()
                }
            }));
        }
    }
    for (tlv, metric) in [
        ("extended-ipv4-reachability", "state/metric"),
        ("ipv6-reachability", "state/metric"),
        ("ipv4-internal-reachability", "default-metric/state/metric"),
        ("ipv4-external-reachability", "default-metric/state/metric"),
    ] {
        for entry in record.all(&format!("tlvs/tlv/{tlv}/prefixes/prefix")) {
            if let Some((prefix, cost)) = entry.value("prefix").zip(entry.value(metric)) {
                let down = entry.text("state/up-down") == Some("true");
                lsp.add_prefix(prefix, cost, down, Topology::Standard);
            }
        }
    }
    Ok(lsp)
}

/// The model's neighbours have no circuit number, so a LAN looks like its designated router.
/// That router's pseudonode lists who is on the LAN.
fn find_lans(lsps: &mut [Lsp]) -> Result<(), ParseError> {
    let mut lans: BTreeMap<(String, String), Vec<u8>> = BTreeMap::new();
    for lan in lsps.iter().filter(|lsp| lsp.name.circuit != 0 && !lsp.purged) {
        for member in &lan.neighbours {
            let pair = (member.name.system.clone(), lan.name.system.clone());
            let circuits = lans.entry(pair).or_default();
            if !circuits.contains(&lan.name.circuit) {
                circuits.push(lan.name.circuit);
            }
        }
    }
    for lsp in lsps.iter_mut().filter(|lsp| lsp.name.circuit == 0) {
        let listed = lsp.neighbours.clone();
        for entry in lsp.neighbours.iter_mut().filter(|it| it.name.circuit == 0) {
            let to_same = |it: &&Neighbour| {
                it.name.system == entry.name.system && it.listing == entry.listing
            };
            let alike = Vec::from_iter(listed.iter().filter(to_same));
            let pair = (lsp.name.system.clone(), entry.name.system.clone());
            match lans.get(&pair).map_or(&[][..], Vec::as_slice) {
                [] => {}
                _ if alike.iter().any(|it| it.name.circuit != 0) => {}
                &[only] if alike.len() == 1 => entry.name.circuit = only,
                _ => {
                    return Err(ParseError::UnreadForm(
                        "an OpenConfig database with a LAN beside another link of the same routers",
                        "use the vendor's own platform",
                    ));
                }
            }
        }
    }
    Ok(())
}

fn ports(interface: &Element) -> Result<Vec<Port>, ParseError> {
    let own = |parent: &'_ Element, leaf: &str| {
        let text = ["state", "config"].iter().find_map(|it| parent.text(&format!("{it}/{leaf}")));
        text.map(str::to_owned)
    };
    let port = |level: &Element| {
        let mut families = level.all("afi-safi/af").into_iter();
        let family =
            families.find(|it| it.lists("afi-name", "IPV4") && it.lists("safi-name", "UNICAST"));
        let mut adjacencies = level.all("adjacencies/adjacency");
        adjacencies.retain(|it| it.text("state/adjacency-state") == Some("UP"));
        Ok(Port {
            name: interface.require("interface-id", parsed)?,
            scope: Scope::Level(level.require("level-number", parsed)?),
            cost: family.and_then(|it| own(it, "metric")?.parse().ok()),
            broadcast: own(interface, "circuit-type").map(|kind| kind == "BROADCAST"),
            neighbours: adjacencies
                .iter()
                .filter_map(|it| NodeId::system(it.text("system-id")?))
                .collect(),
            ..Port::default()
        })
    };
    let is_on = |level: &&Element| own(level, "enabled").as_deref() != Some("false");
    interface.all("levels/level").into_iter().filter(is_on).map(port).collect()
}

pub fn read(
    query: Query<'_>,
    replies: &Replies,
    capture: &mut Capture,
) -> Result<Identity, ParseError> {
    let mut instances = replies.all(&format!("data/{INSTANCES}"));
    instances.retain(|it| match (query.vrf, it.text("name")) {
        (None, Some("default" | "DEFAULT" | "Base")) => true,
        (None, _) => it.lists("config/type", "DEFAULT_INSTANCE"),
        (wanted, name) => wanted == name,
    });
    let processes = instances.iter().flat_map(|it| it.all("protocols/protocol"));
    let process =
        chosen(query, processes.filter(|it| it.lists("identifier", "ISIS")).collect(), "name")?;
    let net = process.text("isis/global/state/net").or(process.text("isis/global/config/net"));
    let id = net.and_then(system_id).ok_or(ParseError::NotRunning)?;
    let instance = Instance::new(query.protocol, None, None);
    for entry in process.all("isis/levels/level") {
        let level: Level = entry.require("level-number", parsed)?;
        let lsps = entry.all("link-state-database/lsp").into_iter().map(lsp);
        let mut lsps = lsps.collect::<Result<Vec<_>, _>>()?;
        find_lans(&mut lsps)?;
        for lsp in lsps {
            capture.add_lsp(&instance, Lsp { level: Some(level), ..lsp })?;
        }
    }
    let ports = process.all("isis/interfaces/interface").into_iter().map(ports);
    Ok(Identity { id, ports: ports.collect::<Result<Vec<_>, _>>()?.concat() })
}
