//! SR OS's state tree, which holds each record as the bytes that were sent.

use crate::link_state::capture::{Capture, Instance};
use crate::link_state::ospf::{Lsa, quad};
use crate::link_state::tree::Element;
use crate::link_state::{ParseError, wire};
use crate::network::Protocol;

fn read_process(
    protocol: Protocol,
    process: &Element,
    vrf: Option<&str>,
    capture: &mut Capture,
) -> Result<(), ParseError> {
    let name = process.text("isis-instance").or(process.text("ospf-instance"));
    let instance = Instance::new(protocol, name, vrf);
    capture.recognised |= name.is_some();
    for record in process.all("database").into_iter().filter(|it| it.first("lsp-id").is_some()) {
        let mut lsp = wire::lsp(&wire::hex(record.require("value", Some)?)?)?;
        // The bytes keep the lifetime with which they came.
        lsp.purged |=
            record.text("zero-rtl") == Some("true") || record.text("lifetime-remain") == Some("0");
        capture.add_lsp(&instance, lsp)?;
    }
    let mut tables = vec![(None, process.all("as-linkstate-database"))];
    for area in process.all("area") {
        tables.push((Some(area.require("area-id", quad)?), area.all("linkstate-database")));
    }
    for (area, records) in tables {
        for record in records {
            let lsa = wire::lsa(protocol, &wire::hex(record.require("advertisement", Some)?)?)?;
            let age = record.value("age").unwrap_or(lsa.age);
            capture.add_lsa(&instance, Lsa { area, age, ..lsa })?;
        }
    }
    Ok(())
}

fn walk(element: &Element, vrf: Option<&str>, capture: &mut Capture) -> Result<(), ParseError> {
    let vrf = element.text("router-name").or(element.text("service-name")).or(vrf);
    let protocol = match element.name() {
        "isis" => Protocol::Isis,
        "ospf" => Protocol::Ospf,
        "ospf3" => Protocol::Ospfv3,
        _ => return element.children().iter().try_for_each(|child| walk(child, vrf, capture)),
    };
    read_process(protocol, element, vrf, capture)
}

pub fn read(root: &Element, capture: &mut Capture) -> Result<(), ParseError> {
    // From inside one process, nothing names the protocol.
    if root.first("oper-system-id").is_some() {
        read_process(Protocol::Isis, root, None, capture)
    } else if root.first("area/linkstate-database").is_some() {
        read_process(capture.assumed, root, None, capture)
    } else {
        walk(root, None, capture)
    }
}
