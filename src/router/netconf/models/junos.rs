//! Junos's own models, in either of their namespaces.

use std::time::Duration;

use super::{Cursor, Element, Found, Model, Query, pick};
use crate::network::Cost;
use crate::router::attachment::{Attachment, NARROW_LIMIT, Scope};

const USUAL: &str = "http://xml.juniper.net/xnm/1.1/xnm";

pub struct Junos;

impl Model for Junos {
    fn filter(&self, query: &Query<'_>) -> Element {
        let protocol = if query.protocol.is_isis() {
            let interface = pick("interface", "name disable level");
            Element::nest("isis", [pick("level", "name disable wide-metrics-only"), interface])
        } else {
            let interface = pick("interface", "name disable metric");
            Element::nest("ospf/area", [Element::new("name"), interface])
        };
        let protocols = Element::nest("protocols", [protocol]);
        let is_root =
            |it: &str| it.starts_with("http://yang.juniper.net/") && it.ends_with("/conf/root");
        match query.hello.module(is_root) {
            Some((root, _)) => {
                let protocols = protocols.within(&root.replace("/conf/root", "/conf/protocols"));
                Element::nest("configuration", [protocols]).within(root)
            }
            None => Element::nest("configuration", [protocols]).within(USUAL),
        }
    }

    /// Groups and `interface all` give metrics that the configuration does not show.
    fn state(&self, query: &Query<'_>) -> Option<Element> {
        let protocol = if query.protocol.is_isis() { "isis" } else { "ospf" };
        Some(pick(&format!("get-{protocol}-interface-information"), "detail"))
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Element) -> Found {
        let protocols = config.at("configuration/protocols");
        if query.protocol.is_isis() {
            isis(&protocols.at("isis"), state)
        } else {
            ospf(&protocols.at("ospf"), state)
        }
    }

    /// With less than two whole minutes, some releases roll back almost at once.
    fn timer(&self) -> (Duration, u64) {
        (Duration::from_secs(120), 60)
    }
}

fn interfaces<'a>(parent: &Cursor<'a>) -> Vec<Cursor<'a>> {
    let mut found = parent.entries("interface", &["name"]);
    found.retain(|interface| interface.key("name") != "all" && !interface.has("disable"));
    found
}

/// Adds what the router uses. An interface that has no entry of its own is listed, and not written.
fn add_state(
    found: &mut Vec<Attachment<super::Leaf>>,
    name: &str,
    scope: Scope,
    cost: Option<Cost>,
) {
    let same =
        |it: &&mut Attachment<_>| it.interface == name && it.scope.to_string() == scope.to_string();
    match found.iter_mut().find(same) {
        Some(known) => known.effective = cost.or(known.effective),
        None => found.push(Attachment {
            interface: name.to_owned(),
            process: None,
            scope,
            configured: None,
            effective: cost,
            place: None,
        }),
    }
}

fn ospf(ospf: &Cursor<'_>, state: &Element) -> Found {
    let mut found = Vec::new();
    for area in ospf.entries("area", &["name"]) {
        for interface in interfaces(&area) {
            let configured = interface.cost("metric")?;
            found.push(Attachment {
                interface: interface.key("name"),
                process: None,
                scope: Scope::Area(area.key("name")),
                configured,
                effective: configured,
                place: Some(interface.leaf("metric")),
            });
        }
    }
    for running in state.descendants("ospf-interface").into_iter().map(Cursor::new) {
        if let Some((name, area)) = running.text("interface-name").zip(running.text("ospf-area")) {
            add_state(
                &mut found,
                name,
                Scope::Area(area.to_owned()),
                running.cost("interface-cost")?,
            );
        }
    }
    Ok(found)
}

fn isis(isis: &Cursor<'_>, state: &Element) -> Found {
    let key = |number: u8| vec![Element::leaf("name", number)];
    let is_wide = |number| isis.entry("level", key(number)).has("wide-metrics-only");
    let mut found = Vec::new();
    for interface in interfaces(isis) {
        for number in [1, 2] {
            let level = interface.entry("level", key(number));
            if level.has("disable") || isis.entry("level", key(number)).has("disable") {
                continue;
            }
            let (configured, wide) = (level.cost("metric")?, is_wide(number));
            found.push(Attachment {
                interface: interface.key("name"),
                process: None,
                scope: Scope::Level { number, wide },
                configured,
                effective: configured,
                place: Some(level.leaf_of_entry("metric")),
            });
        }
    }
    for running in state.descendants("isis-interface") {
        let name = running.text_at("interface-name").unwrap_or_default();
        for level in running.all("interface-level-data").into_iter().map(Cursor::new) {
            let Some(number) = level.text("level").and_then(|it| it.parse().ok()) else { continue };
            let scope = Scope::Level { number, wide: is_wide(number) };
            if level.text("passive") == Some("Disabled") {
                found.retain(|it| it.interface != name || it.scope != scope);
            } else {
                add_state(&mut found, name, scope, level.cost("metric")?);
            }
        }
    }
    // A larger metric is accepted, shown, and sent as 63.
    for narrow in found.iter_mut().filter(|it| matches!(it.scope, Scope::Level { wide: false, .. }))
    {
        narrow.effective = narrow.effective.map(|cost| cost.min(NARROW_LIMIT));
    }
    Ok(found)
}
