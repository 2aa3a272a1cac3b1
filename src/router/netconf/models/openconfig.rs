//! `openconfig-network-instance`.

use super::{Cursor, DEFAULT_METRIC, Element, Found, Model, Query, get, levels, pick, pick_and};
use crate::network::Cost;
use crate::router::attachment::{Attachment, Scope};

const NAMESPACE: &str = "http://openconfig.net/yang/network-instance";
const ISIS_TYPES: &str = "http://openconfig.net/yang/isis-types";
const INSTANCES: &str = "network-instances/network-instance";

pub struct OpenConfig;

/// `branch` is `config` or `state`.
fn filter(query: &Query<'_>, branch: &str) -> Element {
    let metric = format!("{branch}/metric");
    let protocol = if query.protocol.is_isis() {
        let family = pick("afi-safi/af", &format!("afi-name safi-name {metric}"));
        let level = pick_and("levels/level", "level-number config/enabled", [family]);
        pick_and(
            "isis",
            "global/config/level-capability",
            [
                pick_and("levels/level", "level-number", [pick("config", "enabled metric-style")]),
                pick_and("interfaces/interface", "interface-id config/enabled", [level]),
            ],
        )
    } else {
        let interface = pick("interfaces/interface", &format!("id {metric}"));
        Element::nest("ospfv2/areas/area", [Element::new("identifier"), interface])
    };
    let process = pick_and("protocols/protocol", "identifier name", [protocol]);
    let name = Element::leaf("name", query.instance.unwrap_or_default());
    Element::nest(INSTANCES, [name, pick("config", "type"), process]).within(NAMESPACE)
}

impl Model for OpenConfig {
    fn filter(&self, query: &Query<'_>) -> Element {
        filter(query, "config")
    }

    fn state(&self, query: &Query<'_>) -> Option<Element> {
        Some(get(filter(query, "state")))
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Element) -> Found {
        let is_wanted = |instance: &Cursor<'_>| match (query.instance, instance.key("name")) {
            (Some(wanted), name) => name == wanted,
            (None, name) => {
                instance.identity("config/type") == Some("DEFAULT_INSTANCE")
                    || matches!(name.as_str(), "default" | "DEFAULT" | "Base")
            }
        };
        let kind = if query.protocol.is_isis() { "ISIS" } else { "OSPF" };
        let mut found = Vec::new();
        for instance in config.entries(INSTANCES, &["name"]).into_iter().filter(is_wanted) {
            let running = Cursor::new(state).at("data/network-instances");
            let running = twin(&running, "network-instance", &instance, &["name"]).at("protocols");
            for process in instance.entries("protocols/protocol", &["identifier", "name"]) {
                if process.identity("identifier") == Some(kind) {
                    let running = twin(&running, "protocol", &process, &["identifier", "name"]);
                    let read = if query.protocol.is_isis() { isis } else { ospf };
                    found.extend(read(query, &process, &running)?);
                }
            }
        }
        Ok(found)
    }
}

/// The entry of a list in the state that has the same keys as this one in the configuration.
fn twin<'a>(parent: &Cursor<'a>, list: &str, entry: &Cursor<'_>, keys: &[&str]) -> Cursor<'a> {
    parent.entry(list, keys.iter().map(|key| Element::leaf(key, entry.key(key))).collect())
}

/// EOS gives a word or 0 for a metric that is not set.
fn metric(entry: &Cursor<'_>, path: &str) -> Result<Option<Cost>, String> {
    match entry.identity(path) {
        Some("GLOBAL_METRIC" | "0") => Ok(None),
        _ => entry.cost(path),
    }
}

fn ospf(_query: &Query<'_>, process: &Cursor<'_>, running: &Cursor<'_>) -> Found {
    let mut found = Vec::new();
    for area in process.entries("ospfv2/areas/area", &["identifier"]) {
        let running = twin(&running.at("ospfv2/areas"), "area", &area, &["identifier"]);
        for interface in area.entries("interfaces/interface", &["id"]) {
            let running = twin(&running.at("interfaces"), "interface", &interface, &["id"]);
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
    let always_wide = query.hello.module(|it| it.starts_with("http://arista.com/")).is_some();
    let mut found = Vec::new();
    for interface in isis.entries("interfaces/interface", &["interface-id"]) {
        let running =
            twin(&running.at("isis/interfaces"), "interface", &interface, &["interface-id"]);
        let mut numbers = levels(isis.text("global/config/level-capability"), None);
        numbers.retain(|&number| {
            ![&interface, &level(&isis, number), &level(&interface, number)].into_iter().any(is_off)
        });
        // An interface that lists levels takes part in those alone.
        if numbers.iter().any(|&number| level(&interface, number).exists()) {
            numbers.retain(|&number| level(&interface, number).exists());
        }
        for number in numbers {
            let family =
                |of: Cursor<'_>, path| metric(&of.at("afi-safi").entry("af", family_keys()), path);
            let entry = level(&interface, number);
            let configured = family(entry.clone(), "config/metric")?;
            let in_use = family(level(&running, number), "state/metric")?;
            let config = entry.at("afi-safi").entry("af", family_keys()).at("config");
            let style = level(&isis, number).identity("config/metric-style");
            found.push(Attachment {
                interface: interface.key("interface-id"),
                process: Some(process.key("name")),
                scope: Scope::Level { number, wide: always_wide || style == Some("WIDE_METRIC") },
                configured,
                effective: in_use.or(configured).or(Some(DEFAULT_METRIC)),
                // A new level would be disabled, which is the model's default.
                place: entry.exists().then(|| config.carrying(family_keys()).leaf("metric")),
            });
        }
    }
    Ok(found)
}
