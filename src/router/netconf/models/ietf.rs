//! `ietf-ospf` (RFC 9129) and `ietf-isis` (RFC 9130).

use super::{
    Cursor, DEFAULT_METRIC, Element, Found, Model, Query, believe_state, get, levels, pick,
    pick_and,
};
use crate::link_state::NetconfReader;
use crate::network::Protocol;
use crate::router::attachment::{Attachment, Scope};

const ROUTING: &str = "urn:ietf:params:xml:ns:yang:ietf-routing";
const OSPF: &str = "urn:ietf:params:xml:ns:yang:ietf-ospf";
const ISIS: &str = "urn:ietf:params:xml:ns:yang:ietf-isis";
const PROCESSES: &str = "routing/control-plane-protocols/control-plane-protocol";
/// Earlier drafts have the same namespaces and another tree.
const PRESENT_TREE: &str = "2018-01-01";

pub struct Ietf;

impl Model for Ietf {
    fn reader(&self) -> NetconfReader {
        NetconfReader::Ietf
    }

    fn supports(&self, query: &Query<'_>) -> Result<(), String> {
        let module = if query.protocol.is_isis() { ISIS } else { OSPF };
        query.hello.older_than(module, PRESENT_TREE).map_or(Ok(()), |revision| {
            Err(format!("it has the draft of {revision} of {module}; try its vendor's platform"))
        })
    }

    fn filter(&self, query: &Query<'_>) -> Element {
        of_processes(match query.protocol.is_isis() {
            true => Element::new("isis").within(ISIS),
            false => ospf_filter(),
        })
    }

    /// Only OSPF has a leaf for the cost in force.
    fn state(&self, query: &Query<'_>, _config: &Cursor<'_>) -> Vec<Element> {
        Vec::from_iter((!query.protocol.is_isis()).then(|| get(self.filter(query))))
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Cursor<'_>) -> Found {
        if query.protocol.is_isis() {
            return isis(config);
        }
        let kind = if query.protocol == Protocol::Ospfv3 { "ospfv3" } else { "ospfv2" };
        let unwritable = |it| Attachment { configured: None, place: None, ..it };
        believe_state(ospf(kind, config)?, ospf(kind, state)?.into_iter().map(unwritable).collect())
    }
}

fn of_processes(protocol: Element) -> Element {
    pick_and(PROCESSES, "type name", [protocol]).within(ROUTING)
}

fn ospf_filter() -> Element {
    let area =
        pick_and("areas/area", "area-id", [pick("interfaces/interface", "name enabled cost")]);
    pick_and("ospf", "enabled", [area]).within(OSPF)
}

fn processes<'a>(kind: &str, config: &Cursor<'a>) -> Vec<Cursor<'a>> {
    let mut found = config.entries(PROCESSES, &["type", "name"]);
    found.retain(|process| process.identity("type") == Some(kind));
    let is_off = |process: &Cursor<'_>, path| process.text(path) == Some("false");
    found.retain(|process| !is_off(process, "ospf/enabled") && !is_off(process, "isis/enabled"));
    found
}

fn interfaces<'a>(parent: &Cursor<'a>) -> Vec<Cursor<'a>> {
    let mut found = parent.entries("interfaces/interface", &["name"]);
    found.retain(|interface| interface.text("enabled") != Some("false"));
    found
}

fn ospf(kind: &str, config: &Cursor<'_>) -> Found {
    let mut found = Vec::new();
    for process in processes(kind, config) {
        for area in process.entries("ospf/areas/area", &["area-id"]) {
            for interface in interfaces(&area) {
                let configured = interface.cost("cost")?;
                found.push(Attachment {
                    interface: interface.key("name"),
                    process: Some(process.key("name")),
                    scope: Scope::Area(area.key("area-id")),
                    configured,
                    effective: configured,
                    place: Some(interface.leaf("cost")),
                });
            }
        }
    }
    Ok(found)
}

fn isis(config: &Cursor<'_>) -> Found {
    let mut found = Vec::new();
    for process in processes("isis", config) {
        let isis = process.at("isis");
        for interface in interfaces(&isis) {
            for number in levels(isis.text("level-type"), interface.text("level-type")) {
                let of_level = |path: &str| format!("{path}/level-{number}/value");
                let style = isis.text(&of_level("metric-type")).or(isis.text("metric-type/value"));
                let wide = style.is_none_or(|style| style == "wide-only");
                let configured = interface.cost(&of_level("metric"))?;
                let default = (isis.cost(&of_level("default-metric"))?)
                    .or(isis.cost("default-metric/value")?)
                    .or(Some(DEFAULT_METRIC))
                    .filter(|_| isis.text("auto-cost/enabled") != Some("true"));
                found.push(Attachment {
                    interface: interface.key("name"),
                    process: Some(process.key("name")),
                    scope: Scope::Level { number, wide },
                    configured,
                    effective: configured.or(interface.cost("metric/value")?).or(default),
                    place: Some(interface.at(&format!("metric/level-{number}")).leaf("value")),
                });
            }
        }
    }
    Ok(found)
}
