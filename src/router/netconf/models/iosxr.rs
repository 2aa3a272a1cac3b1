//! Cisco IOS XR: the unified models, or the older native ones where the hello lists only those.

use std::time::Duration;

use super::{Cursor, DEFAULT_METRIC, Element, Found, Model, Query, levels, pick, pick_and};
use crate::network::{Cost, Protocol};
use crate::router::attachment::{Attachment, Scope};

const OSPF: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-um-router-ospf-cfg";
const ISIS: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-um-router-isis-cfg";
const NATIVE_OSPF: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-ipv4-ospf-cfg";
const NATIVE_ISIS: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-clns-isis-cfg";
/// The revision of release 24.3, which moved the metrics of single levels.
const LEVELS_MOVED: &str = "2024-07-16";

pub struct IosXr;

fn is_native(query: &Query<'_>) -> bool {
    let (unified, native) =
        if query.protocol.is_isis() { (ISIS, NATIVE_ISIS) } else { (OSPF, NATIVE_OSPF) };
    query.hello.lists(native) && !query.hello.lists(unified)
}

impl Model for IosXr {
    fn filter(&self, query: &Query<'_>) -> Element {
        match (query.protocol.is_isis(), is_native(query)) {
            (false, false) => {
                let area = pick_and(
                    "areas/area",
                    "area-id cost",
                    [pick("interfaces/interface", "interface-name cost")],
                );
                pick_and("router/ospf/processes/process", "process-name cost", [area]).within(OSPF)
            }
            (false, true) => {
                let area = |list, key: &str| {
                    pick_and(
                        list,
                        &format!("{key} area-scope/cost"),
                        [pick("name-scopes/name-scope", "interface-name cost")],
                    )
                };
                let areas = [area("area-area-id", "area-id"), area("area-address", "address")];
                let vrf = pick_and(
                    "default-vrf",
                    "process-scope/cost",
                    [Element::nest("area-addresses", areas)],
                );
                Element::nest("ospf/processes/process", [Element::new("process-name"), vrf])
                    .within(NATIVE_OSPF)
            }
            (true, false) => {
                let interface =
                    pick("interfaces/interface", "interface-name circuit-type address-families");
                pick_and(
                    "router/isis/processes/process",
                    "process-id is-type address-families",
                    [interface],
                )
                .within(ISIS)
            }
            (true, true) => {
                let interface =
                    pick("interfaces/interface", "interface-name circuit-type interface-afs");
                pick_and("isis/instances/instance", "instance-name is-type afs", [interface])
                    .within(NATIVE_ISIS)
            }
        }
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, _state: &Element) -> Found {
        match (query.protocol.is_isis(), is_native(query)) {
            (false, native) => ospf(config, if native { &NATIVE_TREE } else { &UNIFIED_TREE }),
            (true, false) => isis(config, query.hello.older_than(ISIS, LEVELS_MOVED).is_some()),
            (true, true) => native_isis(config),
        }
    }

    fn timer(&self) -> (Duration, u64) {
        (Duration::from_secs(30), 1)
    }
}

/// The paths of one of the two OSPF models.
struct OspfTree {
    processes: &'static str,
    process_cost: &'static str,
    /// Each list of areas, with its key.
    areas: &'static [(&'static str, &'static str)],
    area_cost: &'static str,
    interfaces: &'static str,
}

const UNIFIED_TREE: OspfTree = OspfTree {
    processes: "router/ospf/processes/process",
    process_cost: "cost",
    areas: &[("areas/area", "area-id")],
    area_cost: "cost",
    interfaces: "interfaces/interface",
};

const NATIVE_TREE: OspfTree = OspfTree {
    processes: "ospf/processes/process",
    process_cost: "default-vrf/process-scope/cost",
    areas: &[
        ("default-vrf/area-addresses/area-area-id", "area-id"),
        ("default-vrf/area-addresses/area-address", "address"),
    ],
    area_cost: "area-scope/cost",
    interfaces: "name-scopes/name-scope",
};

fn ospf(config: &Cursor<'_>, tree: &OspfTree) -> Found {
    let mut found = Vec::new();
    for process in config.entries(tree.processes, &["process-name"]) {
        for &(areas, key) in tree.areas {
            for area in process.entries(areas, &[key]) {
                let inherited = area.cost(tree.area_cost)?.or(process.cost(tree.process_cost)?);
                for interface in area.entries(tree.interfaces, &["interface-name"]) {
                    let configured = interface.cost("cost")?;
                    found.push(Attachment {
                        interface: interface.key("interface-name"),
                        process: Some(process.key("process-name")),
                        scope: Scope::Area(area.key(key)),
                        configured,
                        effective: configured.or(inherited),
                        place: Some(interface.leaf("cost")),
                    });
                }
            }
        }
    }
    Ok(found)
}

fn ipv4<'a>(parent: &Cursor<'a>, container: &str, list: &str) -> Cursor<'a> {
    let keys = vec![Element::leaf("af-name", "ipv4"), Element::leaf("saf-name", "unicast")];
    parent.at(container).entry(list, keys)
}

fn metric(parent: &Cursor<'_>) -> Result<Option<Cost>, String> {
    let maximum = parent.has("maximum").then_some(Protocol::Isis.wire_limit());
    Ok(parent.cost("default-metric")?.or(maximum))
}

/// One level's entry of a setting such as `metric`.
fn of_level<'a>(family: &Cursor<'a>, setting: &str, number: u8, old: bool) -> Cursor<'a> {
    if old {
        family.at(setting).at("levels").entry("level", vec![Element::leaf("level-id", number)])
    } else {
        let keys = vec![Element::leaf("level-number", number)];
        family.at(&format!("{setting}-levels")).entry(&format!("{setting}-level"), keys)
    }
}

fn isis(config: &Cursor<'_>, old: bool) -> Found {
    let mut found = Vec::new();
    for process in config.entries("router/isis/processes/process", &["process-id"]) {
        let shared = ipv4(&process, "address-families", "address-family");
        for interface in process.entries("interfaces/interface", &["interface-name"]) {
            let family = ipv4(&interface, "address-families", "address-family");
            let numbers = levels(process.text("is-type"), interface.text("circuit-type"));
            for number in numbers.into_iter().filter(|_| family.exists()) {
                let level = of_level(&family, "metric", number, old);
                let configured = metric(&level)?;
                let inherited = (metric(&family.at("metric"))?)
                    .or(metric(&of_level(&shared, "metric", number, old))?)
                    .or(metric(&shared.at("metric"))?);
                let style =
                    Some(of_level(&shared, "metric-style", number, old)).filter(Cursor::exists);
                let wide = style.unwrap_or_else(|| shared.at("metric-style")).has("wide");
                found.push(Attachment {
                    interface: interface.key("interface-name"),
                    process: Some(process.key("process-id")),
                    scope: Scope::Level { number, wide },
                    configured,
                    effective: configured.or(inherited).or(Some(DEFAULT_METRIC)),
                    place: Some(level.leaf_of_entry("default-metric")),
                });
            }
        }
    }
    Ok(found)
}

fn native_isis(config: &Cursor<'_>) -> Found {
    let mut found = Vec::new();
    for process in config.entries("isis/instances/instance", &["instance-name"]) {
        let shared = ipv4(&process, "afs", "af").at("af-data");
        for interface in process.entries("interfaces/interface", &["interface-name"]) {
            let family = ipv4(&interface, "interface-afs", "interface-af");
            let numbers = levels(process.text("is-type"), interface.text("circuit-type"));
            for number in numbers.into_iter().filter(|_| family.exists()) {
                let [own, both] = [format!("level{number}"), "not-set".to_owned()];
                let key = |level: &str| vec![Element::leaf("level", level)];
                let metrics = family.at("interface-af-data/metrics");
                let level = metrics.entry("metric", key(&own));
                let configured = level.cost("metric")?;
                let inherited = (metrics.entry("metric", key(&both)).cost("metric")?)
                    .or(shared.at("metrics").entry("metric", key(&own)).cost("metric")?)
                    .or(shared.at("metrics").entry("metric", key(&both)).cost("metric")?);
                let style = |level| {
                    shared.at("metric-styles").entry("metric-style", key(level)).text("style")
                };
                let wide = style(&own).or(style(&both)).is_some_and(|it| it.starts_with("new-"));
                found.push(Attachment {
                    interface: interface.key("interface-name"),
                    process: Some(process.key("instance-name")),
                    scope: Scope::Level { number, wide },
                    configured,
                    effective: configured.or(inherited).or(Some(DEFAULT_METRIC)),
                    place: Some(level.leaf_of_entry("metric")),
                });
            }
        }
    }
    Ok(found)
}
