//! Link state from the IETF's YANG models: `ietf-ospf` (RFC 9129) and `ietf-isis` (RFC 9130).

mod isis;
mod ospf;

use super::capture::{Capture, Instance};
use super::tree::Element;
use super::{Extent, LinkState, ParseError, Query};
use crate::network::Protocol;

/// The content of a subtree filter for `<get>`.
pub fn filter(protocol: Protocol, extent: Extent) -> String {
    let (model, selection) = if protocol.is_isis() {
        ("isis", isis::selection(extent))
    } else {
        ("ospf", ospf::selection(protocol, extent))
    };
    format!(
        "<routing xmlns=\"urn:ietf:params:xml:ns:yang:ietf-routing\">\
         <control-plane-protocols><control-plane-protocol><type/><name/>\
         <{model} xmlns=\"urn:ietf:params:xml:ns:yang:ietf-{model}\">{selection}</{model}>\
         </control-plane-protocol></control-plane-protocols></routing>"
    )
}

/// The processes of a protocol, each with its name.
fn processes(root: &Element, protocol: Protocol) -> Vec<(&str, &Element)> {
    let (kind, model) = match protocol {
        Protocol::Ospf => ("ospfv2", "ospf"),
        Protocol::Ospfv3 => ("ospfv3", "ospf"),
        Protocol::Isis | Protocol::IsisNarrow => ("isis", "isis"),
    };
    (root.descendants("control-plane-protocol").into_iter())
        .filter(|entry| entry.lists("type", kind))
        .filter_map(|entry| Some((entry.text("name")?, entry.first(model)?)))
        .collect()
}

fn read_process(
    protocol: Protocol,
    (name, process): (&str, &Element),
    capture: &mut Capture,
) -> Result<(), ParseError> {
    let read = if protocol.is_isis() { isis::read } else { ospf::read };
    read(process, &Instance::new(protocol, Some(name), None), capture)
}

/// Reads the databases of all processes.
pub(super) fn read(root: &Element, capture: &mut Capture) -> Result<(), ParseError> {
    for protocol in Protocol::DISTINCT {
        processes(root, protocol)
            .into_iter()
            .try_for_each(|it| read_process(protocol, it, capture))?;
    }
    Ok(())
}

/// Reads the reply to [`filter`]. `process` chooses one where the router runs several.
pub fn parse(
    protocol: Protocol,
    process: Option<&str>,
    reply: &str,
) -> Result<LinkState, ParseError> {
    let root = Element::from_xml(reply)?;
    let mut found = processes(&root, protocol);
    found.retain(|(name, _)| process.is_none_or(|process| process == *name));
    let chosen = match found[..] {
        [] => return Err(ParseError::NotRunning),
        [only] => only,
        _ => return Err(ParseError::several_processes(found.iter().map(|it| it.0.to_owned()))),
    };
    let identity = if protocol.is_isis() { isis::identity } else { ospf::identity }(chosen.1)?;
    let mut capture = Capture::default();
    read_process(protocol, chosen, &mut capture)?;
    let extent = if capture.recognised { Extent::Whole } else { Extent::Own };
    capture.into_state(Query::new(protocol, extent), identity)
}
