//! Nokia SR OS in model-driven mode.

use super::{Cursor, DEFAULT_METRIC, Element, Found, Model, Query, levels, pick, pick_and};
use crate::router::attachment::{Attachment, Scope};

const NAMESPACE: &str = "urn:nokia.com:sros:ns:yang:sr:conf";

pub struct SrOs;

fn router_key(query: &Query<'_>) -> Element {
    Element::leaf("router-name", query.instance.unwrap_or("Base"))
}

impl Model for SrOs {
    fn filter(&self, query: &Query<'_>) -> Element {
        let protocol = if query.protocol.is_isis() {
            pick_and(
                "isis",
                "isis-instance level-capability reference-bandwidth",
                [
                    pick("level", "level-number wide-metrics-only default-metric"),
                    pick("interface", "interface-name admin-state level-capability level"),
                ],
            )
        } else {
            let interface = pick("interface", "interface-name admin-state metric");
            pick_and("ospf", "ospf-instance", [pick_and("area", "area-id", [interface])])
        };
        Element::nest("configure/router", [router_key(query), protocol]).within(NAMESPACE)
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, _state: &Element) -> Found {
        let router = config.at("configure").entry("router", vec![router_key(query)]);
        if query.protocol.is_isis() { isis(&router) } else { ospf(&router) }
    }
}

fn interfaces<'a>(parent: &Cursor<'a>) -> Vec<Cursor<'a>> {
    let mut found = parent.entries("interface", &["interface-name"]);
    found.retain(|interface| interface.text("admin-state") != Some("disable"));
    found
}

fn ospf(router: &Cursor<'_>) -> Found {
    let mut found = Vec::new();
    for process in router.entries("ospf", &["ospf-instance"]) {
        for area in process.entries("area", &["area-id"]) {
            for interface in interfaces(&area) {
                let configured = interface.cost("metric")?;
                found.push(Attachment {
                    interface: interface.key("interface-name"),
                    process: Some(process.key("ospf-instance")),
                    scope: Scope::Area(area.key("area-id")),
                    configured,
                    effective: configured,
                    place: Some(interface.leaf("metric")),
                });
            }
        }
    }
    Ok(found)
}

fn isis(router: &Cursor<'_>) -> Found {
    let mut found = Vec::new();
    for process in router.entries("isis", &["isis-instance"]) {
        for interface in interfaces(&process) {
            let capability = "level-capability";
            for number in levels(process.text(capability), interface.text(capability)) {
                let key = || vec![Element::leaf("level-number", number)];
                let (shared, level) =
                    (process.entry("level", key()), interface.entry("level", key()));
                let configured = level.cost("metric")?;
                // With a reference bandwidth, the default depends on the speed of the port.
                let default = (shared.cost("default-metric")?.or(Some(DEFAULT_METRIC)))
                    .filter(|_| !process.has("reference-bandwidth"));
                let wide = shared.text("wide-metrics-only") == Some("true");
                found.push(Attachment {
                    interface: interface.key("interface-name"),
                    process: Some(process.key("isis-instance")),
                    scope: Scope::Level { number, wide },
                    configured,
                    effective: configured.or(default),
                    place: Some(level.leaf_of_entry("metric")),
                });
            }
        }
    }
    Ok(found)
}
