//! FRR's JSON for OSPF and OSPFv3. It is read straight into records, since rollouts poll it.

pub(super) mod ospfv2;
pub(super) mod ospfv3;

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::capture::Capture;
use super::lines::parsed;
use super::shell::says_not_running;
use super::{NodeId, ParseError, Port};

/// Reads a JSON reply. FRR prints nothing for some empty tables.
fn json<T: DeserializeOwned + Default>(what: &'static str, reply: &str) -> Result<T, ParseError> {
    match reply.trim() {
        "" => Ok(T::default()),
        reply if says_not_running(reply) => Err(ParseError::NotRunning),
        reply => serde_json::from_str(reply).map_err(|error| ParseError::malformed(what, error)),
    }
}

fn members(reply: &str) -> BTreeMap<String, &RawValue> {
    serde_json::from_str(reply).unwrap_or_default()
}

/// Some replies for a VRF come inside an object that has its name as the only key.
pub(super) fn unwrapped<'a>(reply: &'a str, vrf: Option<&str>) -> &'a str {
    let inner = vrf.and_then(|vrf| members(reply).remove(vrf)).map(RawValue::get);
    inner.filter(|inner| inner.contains("\"vrfName\"")).unwrap_or(reply)
}

fn add_neighbour(ports: &mut [Port], interface: &str, id: &str, state: &str) {
    let is_up = ["Full", "2-Way", "Twoway"].iter().any(|up| state.starts_with(up));
    for port in ports.iter_mut().filter(|port| is_up && port.name == interface) {
        port.neighbours.extend(parsed(id).map(NodeId::Router));
    }
}

pub(super) fn is_database(json: &str) -> bool {
    json.contains("LinkStates\"") || json.contains("LinkStateDb\"")
}

/// Reads a pasted database, which may be of one VRF or of all.
pub(super) fn read(json: &str, capture: &mut Capture) -> Result<(), ParseError> {
    let read = if json.contains("LinkStateDb\"") { ospfv3::read } else { ospfv2::read };
    capture.recognised = true;
    read(json, None, capture)?;
    for (vrf, inner) in members(json).into_iter().filter(|(key, _)| !key.contains("LinkState")) {
        if inner.get().starts_with('{') {
            read(inner.get(), Some(&vrf), capture)?;
        }
    }
    Ok(())
}
