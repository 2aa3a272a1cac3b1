//! FRR's IS-IS JSON, from release 10. That of FRR 8 keeps only the last record.

use crate::link_state::capture::{Capture, Instance};
use crate::link_state::isis::{Listing, Lsp, Name, Neighbour, Topology};
use crate::link_state::lines::{hex, parsed};
use crate::link_state::tree::Element;
use crate::link_state::{ParseError, Te};
use crate::network::Protocol;

fn topology(entry: &Element) -> Topology {
    match entry.text("mtId") {
        Some("MT" | "mt") => {
            Topology::named(entry.text("mtName").or(entry.text("mt-name")).unwrap_or_default())
        }
        _ => Topology::Standard,
    }
}

fn neighbour(entry: &Element, listing: Listing) -> Result<Neighbour, ParseError> {
    let delay = entry.value("avgDelay/microSec");
    let mut te = Te { delay, ..Te::default() };
    te.add_address(entry.value("localIfaceIp").or(entry.value("localIfaceIpv6")));
    te.add_far_address(entry.value("remoteIfaceIp").or(entry.value("remoteIfaceIpv6")));
    te.add_link_ids(entry.value("linkLocalId"), entry.value("linkRemoteId"));
    entry.texts("maxBandwithBytesSec").for_each(|text| te.add_bandwidth(text));
    let name = if entry.first("isReach").is_some() { "isReach" } else { "id" };
    let (name, cost) = (entry.require(name, Name::read)?, Some(entry.require("metric", parsed)?));
    Ok(Neighbour { name, cost, listing, topology: topology(entry), te })
}

fn lsp(record: &Element) -> Result<Lsp, ParseError> {
    let bits = record.require("attPOl", Some)?;
    let mut lsp = Lsp {
        sequence: record.text("seqNumber").and_then(hex),
        // A purged LSP shows in brackets how long it will be kept.
        purged: record.value::<u32>("holdtime").is_none_or(|seconds| seconds == 0),
        attached: bits.starts_with('1'),
        overloaded: bits.ends_with('1'),
        hostname: record.text("hostname").map(Into::into),
        area_addresses: record.texts("areaAddr").map(Into::into).collect(),
        router_id: record.value("teRouterId"),
        first_address: record.value("ipv4"),
        ..record.require("lsp/id", Lsp::with_id)?
    };
    let is_set = |entry: &Element, name| entry.text(name) == Some("true");
    for entry in record.all("mt").into_iter().filter(|it| it.text("mtid") == Some("2")) {
        lsp.add_ipv6(is_set(entry, "overloadBit"), is_set(entry, "attachedbit"));
    }
    for (list, listing) in [("extReach", Listing::Wide), ("oldReachStyle", Listing::Narrow)] {
        for entry in record.all(list) {
            lsp.neighbours.push(neighbour(entry, listing)?);
        }
    }
    for (list, prefix, cost) in [
        ("extIpReach", "ipReach", "ipReachMetric"),
        ("ipv6Reach", "prefix", "metric"),
        ("oldIpReachStyle", "prefix", "metric"),
    ] {
        for entry in record.all(list) {
            if let Some((prefix, cost)) = entry.value(prefix).zip(entry.value(cost)) {
                lsp.add_prefix(prefix, cost, is_set(entry, "down"), topology(entry));
            }
        }
    }
    Ok(lsp)
}

pub fn read(root: &Element, capture: &mut Capture) -> Result<(), ParseError> {
    for process in root.descendants("areas") {
        let instance = Instance::new(Protocol::Isis, process.text("area/name"), None);
        for level in process.all("levels") {
            capture.printing += 1;
            for record in level.all("lsps") {
                capture.add_lsp(&instance, Lsp { level: level.value("id"), ..lsp(record)? })?;
            }
        }
    }
    Ok(())
}
