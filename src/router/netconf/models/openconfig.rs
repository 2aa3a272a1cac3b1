//! `openconfig-network-instance`.

use super::{Cursor, Element, Found, Model, Query, get, levels, pick, pick_and};
use crate::link_state::NetconfReader;
use crate::network::Cost;
use crate::router::attachment::{Attachment, Scope};

const NAMESPACE: &str = "http://openconfig.net/yang/network-instance";
const ISIS_TYPES: &str = "http://openconfig.net/yang/isis-types";
/// What EOS has in place of an IS-IS metric that the process gives.
const INHERITED: &str = "GLOBAL_METRIC";
const INSTANCES: &str = "network-instances/network-instance";

pub struct OpenConfig;

/// A filter for this part of the network instance that is asked for.
pub fn of_instance(wanted: Option<&str>, parts: impl IntoIterator<Item = Element>) -> Element {
    let keys = [Element::leaf("name", wanted.unwrap_or_default()), Element::new("config")];
    Element::nest(INSTANCES, keys.into_iter().chain(parts)).within(NAMESPACE)
}

/// That instance. The default one has a name of its vendor's choosing.
pub fn instance<'a>(wanted: Option<&str>, data: &Cursor<'a>) -> Option<Cursor<'a>> {
    data.entries(INSTANCES, &["name"]).into_iter().find(|instance| {
        match (wanted, instance.key("name")) {
            (Some(wanted), name) => name == wanted,
            (None, name) => {
                instance.identity("config/type") == Some("DEFAULT_INSTANCE")
                    || matches!(name.as_str(), "default" | "DEFAULT" | "Base")
            }
        }
    })
}

fn of_processes(query: &Query<'_>, protocol: Element) -> Element {
    of_instance(query.instance, [pick_and("protocols/protocol", "identifier name", [protocol])])
}

impl Model for OpenConfig {
    fn reader(&self) -> NetconfReader {
        NetconfReader::Openconfig
    }

    fn has_vrfs(&self) -> bool {
        true
    }

    /// Each vendor leaves out other leaves, so the filters end at what they all have.
    fn filter(&self, query: &Query<'_>) -> Element {
        of_processes(query, Element::new(if query.protocol.is_isis() { "isis" } else { "ospfv2" }))
    }

    fn state(&self, query: &Query<'_>, _config: &Cursor<'_>) -> Vec<Element> {
        let protocol = match query.protocol.is_isis() {
            true => {
                pick_and("isis", "global", [pick("interfaces/interface", "interface-id levels")])
            }
            false => pick("ospfv2/areas/area", "identifier interfaces"),
        };
        vec![get(of_processes(query, protocol))]
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Cursor<'_>) -> Found {
        let mut found = Vec::new();
        let Some(instance) = instance(query.instance, config) else { return Ok(found) };
        let running = state.at("network-instances").twin(&instance).at("protocols");
        let kind = if query.protocol.is_isis() { "ISIS" } else { "OSPF" };
        for process in instance.entries("protocols/protocol", &["identifier", "name"]) {
            if process.identity("identifier") == Some(kind) {
                let read = if query.protocol.is_isis() { isis } else { ospf };
                found.extend(read(query, &process, &running.twin(&process))?);
            }
        }
        Ok(found)
    }
}

/// EOS gives a word or 0 for a metric that is not set.
fn metric(entry: &Cursor<'_>, path: &str) -> Result<Option<Cost>, String> {
    match entry.identity(path) {
        Some(INHERITED | "0") => Ok(None),
        _ => entry.cost(path),
    }
}

fn ospf(_query: &Query<'_>, process: &Cursor<'_>, running: &Cursor<'_>) -> Found {
    let mut found = Vec::new();
    for area in process.entries("ospfv2/areas/area", &["identifier"]) {
        let running = running.at("ospfv2/areas").twin(&area);
        for interface in area.entries("interfaces/interface", &["id"]) {
            let running = running.at("interfaces").twin(&interface);
            let (name, configured) = (interface.key("id"), metric(&interface, "config/metric")?);
            let config = interface.at("config").carrying([Element::leaf("id", &name)]);
            found.push(Attachment {
                interface: name,
                process: Some(process.key("name")),
                scope: Scope::Area(area.key("identifier")),
                configured,
                effective: metric(&running, "state/metric")?.or(configured),
                place: Some(config.leaf("metric")),
            });
        }
    }
    Ok(found)
}

fn family_keys() -> Vec<Element> {
    let key = |name, identity: &str| {
        Element::leaf(name, format!("oc-isis-types:{identity}"))
            .with_attribute("xmlns:oc-isis-types", ISIS_TYPES)
    };
    vec![key("afi-name", "IPV4"), key("safi-name", "UNICAST")]
}

fn level<'a>(parent: &Cursor<'a>, number: u8) -> Cursor<'a> {
    parent.at("levels").entry("level", vec![Element::leaf("level-number", number)])
}

fn isis(query: &Query<'_>, process: &Cursor<'_>, running: &Cursor<'_>) -> Found {
    let isis = process.at("isis");
    let is_off = |entry: &Cursor<'_>| entry.text("config/enabled") == Some("false");
    let is_eos = query.hello.module(|it| it.starts_with("http://arista.com/")).is_some();
    let family = |of: Cursor<'_>, path| metric(&of.at("afi-safi").entry("af", family_keys()), path);
    let of_process = (family(running.at("isis/global"), "state/metric")?)
        .or(family(isis.at("global"), "config/metric")?);
    let mut found = Vec::new();
    for interface in isis.entries("interfaces/interface", &["interface-id"]) {
        let running = running.at("isis/interfaces").twin(&interface);
        let mut numbers = levels(isis.text("global/config/level-capability"), None);
        numbers.retain(|&number| {
            ![&interface, &level(&isis, number), &level(&interface, number)].into_iter().any(is_off)
        });
        // An interface that lists levels takes part in those alone.
        if numbers.iter().any(|&number| level(&interface, number).exists()) {
            numbers.retain(|&number| level(&interface, number).exists());
        }
        for number in numbers {
            let entry = level(&interface, number);
            let configured = family(entry.clone(), "config/metric")?;
            let in_use = family(level(&running, number), "state/metric")?;
            let config = entry.at("afi-safi").entry("af", family_keys()).at("config");
            let leaf = config.carrying(family_keys()).leaf("metric");
            let style = level(&isis, number).identity("config/metric-style");
            found.push(Attachment {
                interface: interface.key("interface-id"),
                process: Some(process.key("name")),
                scope: Scope::Level { number, wide: is_eos || style == Some("WIDE_METRIC") },
                configured,
                effective: in_use.or(configured).or(of_process),
                // A new level would be disabled, which is the model's default.
                place: entry.exists().then(|| leaf.unset_as(is_eos.then_some(INHERITED))),
            });
        }
    }
    Ok(found)
}
