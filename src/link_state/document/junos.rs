//! Junos's XML and JSON, from `| display` or from NETCONF.

use crate::link_state::capture::{Capture, Instance};
use crate::link_state::isis::{Listing, Lsp, Name, Neighbour, Topology};
use crate::link_state::lines::{hex, parsed, word};
use crate::link_state::ospf::{self, Link, LinkKind, Lsa, LsaKind, Options, Route, quad};
use crate::link_state::tree::Element;
use crate::link_state::{NodeId, ParseError, Te};
use crate::network::Protocol;

fn link(link: &Element) -> Result<Link, ParseError> {
    let id = |names: [&str; 2]| names.iter().find_map(|name| link.text(name)).and_then(quad);
    Ok(Link {
        id: id(["link-id", "nbr-rtr-id"]),
        data: id(["link-data", "link-intf-id"]),
        far_handle: link.text("nbr-intf-id").and_then(quad),
        cost: link.value("metric").or(link.value("link-metric")),
        ..Link::new(link.require("link-type-name", LinkKind::named)?)
    })
}

/// The values of a traffic-engineering LSA, which come as names and values in turn.
fn add_te(lsa: &mut Lsa, body: &Element) {
    for list in body.descendants("te-subtlv") {
        for (kind, value) in list.texts("tlv-type-value").zip(list.texts("formatted-tlv-data")) {
            match kind {
                "2" => lsa.subject = quad(value),
                "3" => lsa.te.add_address(parsed(value)),
                "4" => lsa.te.add_far_address(parsed(value)),
                "6" => lsa.te.add_bandwidth(value),
                _ => {}
            }
        }
    }
}

fn add_routes(lsa: &mut Lsa, body: &Element) {
    let topology = body.children().iter().find(|it| it.name().ends_with("-lsa-topology"));
    let values = topology.unwrap_or(body);
    let forward = values.value("forward-address");
    let route =
        Route { type_2: values.text("type-value") == Some("2"), forward, ..Route::default() };
    let mut costs = ["ospf-topology-metric", "ospf3-prefix-metric", "metric"]
        .into_iter()
        .flat_map(|name| values.texts(name))
        .map(parsed);
    for prefix in body.texts("ospf3-prefix") {
        lsa.routes.push(Route { cost: costs.next().flatten(), ..route.clone() });
        lsa.route().set_prefix(prefix);
    }
    if lsa.routes.is_empty() {
        let length = body.text("address-mask").and_then(ospf::mask_length);
        lsa.routes.push(Route { length, cost: costs.next().flatten(), ..route });
    }
}

fn lsa(record: &Element) -> Result<Lsa, ParseError> {
    let mut lsa = Lsa {
        kind: LsaKind::named(record.require("lsa-type", Some)?),
        id: Some(record.require("lsa-id", quad)?),
        origin: Some(record.require("advertising-router", quad)?),
        sequence: record.text("sequence-number").and_then(hex),
        age: record.value("age").unwrap_or(0),
        options: record.text("options").and_then(Options::read),
        ..Lsa::default()
    };
    let Some(body) = record.children().iter().find(|it| it.name().ends_with("-lsa")) else {
        return Ok(lsa);
    };
    match lsa.kind {
        LsaKind::Router => {
            lsa.set_bits(body.text("bits").and_then(hex).unwrap_or(0));
            lsa.options = body.text("ospf3-options").and_then(Options::read).or(lsa.options);
            lsa.link_count = body.value("link-count");
            let links = body.all("ospf-link").into_iter().chain(body.all("ospf3-link"));
            lsa.links = links.map(link).collect::<Result<_, _>>()?;
        }
        LsaKind::Network => lsa.members = body.texts("attached-router").filter_map(quad).collect(),
        LsaKind::Opaque => add_te(&mut lsa, body),
        _ if body.text("reference-lsa-type") == Some("Network") => {}
        _ => add_routes(&mut lsa, body),
    }
    Ok(lsa)
}

fn read_ospf(protocol: Protocol, reply: &Element, capture: &mut Capture) -> Result<(), ParseError> {
    let named = |end| reply.children().iter().filter(move |it: &&Element| it.name().ends_with(end));
    let is_grouped = |pair: &[Element]| pair.iter().all(|it| it.name().ends_with("-area-header"));
    // An area's header stands before its LSAs. JSON that gathers the headers has lost that order.
    if reply.children().windows(2).any(is_grouped) && named("-database").next().is_some() {
        return Err(ParseError::UnreadForm(
            "Junos's JSON for several OSPF areas",
            "give text or XML",
        ));
    }
    let instance = Instance::new(protocol, None, None);
    let mut area = named("-area-header").next().and_then(|it| it.text("ospf-area")).and_then(quad);
    for child in reply.children() {
        if child.name().ends_with("-area-header") {
            area = Some(child.require("ospf-area", quad)?);
        } else if child.name().ends_with("-database") {
            capture.add_lsa(&instance, Lsa { area, ..lsa(child)? })?;
        }
    }
    Ok(())
}

/// The topology that an entry or its heading names, if any.
fn topology(entry: &Element, heading: &str) -> Topology {
    let name = entry.text("isis-topology-id").unwrap_or(heading).to_ascii_lowercase();
    if name.contains("cast") { Topology::named(&name) } else { Topology::Standard }
}

fn heading(entry: &Element) -> &str {
    entry.text("@heading").or(entry.text("attributes/heading")).unwrap_or_default()
}

fn neighbour(entry: &Element, name: &str, listing: Listing) -> Result<Neighbour, ParseError> {
    let mut te = Te::default();
    for values in entry.all("isis-reachability-subtlv") {
        te.add_address(values.value("address"));
        te.add_far_address(values.value("neighbor-prefix"));
        te.add_link_ids(values.value("local-ifindex"), values.value("remote-ifindex"));
        values.texts("max-bandwidth").for_each(|text| te.add_bandwidth(text));
    }
    let (name, cost) = (entry.require(name, Name::read)?, Some(entry.require("metric", parsed)?));
    Ok(Neighbour { name, cost, listing, topology: topology(entry, heading(entry)), te })
}

fn lsp(record: &Element) -> Result<Lsp, ParseError> {
    let mut lsp = Lsp {
        sequence: record.text("sequence-number").and_then(hex),
        purged: record.value("remaining-lifetime") == Some(0u32),
        hostname: record.text("isis-tlv/hostname-tlv/hostname").map(Into::into),
        area_addresses: record.texts("isis-tlv/area-address-tlv/address").map(Into::into).collect(),
        router_id: record.value("isis-tlv/router-id-tlv/router-id"),
        first_address: record.value("isis-tlv/ipaddress-tlv/address"),
        ..record.require("lsp-id", Lsp::with_id)?
    };
    let bits = record.text("isis-packet/lsp-attributes").map(word).and_then(hex);
    lsp.set_bits(bits.unwrap_or(0));
    for entry in record.all("isis-neighbor") {
        lsp.neighbours.push(neighbour(entry, "is-neighbor-id", Listing::Summary)?);
    }
    for entry in record.all("isis-tlv/reachability-tlv") {
        let listing = match heading(entry) {
            "IS neighbor:" => Listing::Narrow,
            heading if heading.contains("neighbor") => Listing::Wide,
            _ => continue,
        };
        lsp.neighbours.push(neighbour(entry, "address-prefix", listing)?);
    }
    for entry in record.all("isis-prefix") {
        if let Some((prefix, cost)) = entry.value("address-prefix").zip(entry.value("metric")) {
            let down =
                entry.text("prefix-status").is_some_and(|it| it.eq_ignore_ascii_case("down"));
            lsp.add_prefix(prefix, cost, down, topology(entry, ""));
        }
    }
    Ok(lsp)
}

pub fn read(root: &Element, capture: &mut Capture) -> Result<(), ParseError> {
    for (name, protocol) in [
        ("ospf-database-information", Protocol::Ospf),
        ("ospf3-database-information", Protocol::Ospfv3),
    ] {
        for reply in root.descendants(name) {
            capture.recognised = true;
            read_ospf(protocol, reply, capture)?;
        }
    }
    for entry in root.descendants("isis-hostname") {
        let id = entry.require("system-id", NodeId::system)?;
        capture.add_hostname(None, id, entry.require("system-name", Some)?)?;
    }
    let instance = Instance::new(Protocol::Isis, None, None);
    for reply in root.descendants("isis-database-information") {
        capture.recognised = true;
        capture.printing += 1;
        for database in reply.all("isis-database") {
            for record in database.all("isis-database-entry") {
                capture
                    .add_lsp(&instance, Lsp { level: database.value("level"), ..lsp(record)? })?;
            }
        }
    }
    Ok(())
}
