//! Cisco IOS XR: the unified models, or the older native ones where the hello lists only those.
//!
//! The models do not show what `apply-group` sets, so a cost that is set nowhere in them is known
//! only from the state.

use std::time::Duration;

use super::{
    Cursor, Element, Found, Leaf, Model, Query, believe_state, get, in_use, levels, pick, pick_and,
};
use crate::link_state::NetconfReader;
use crate::network::{Cost, Protocol};
use crate::router::attachment::{Attachment, Scope};

const OSPF: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-um-router-ospf-cfg";
const ISIS: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-um-router-isis-cfg";
const NATIVE_OSPF: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-ipv4-ospf-cfg";
const NATIVE_ISIS: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-clns-isis-cfg";
const OSPF_STATE: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-ipv4-ospf-oper";
const ISIS_STATE: &str = "http://cisco.com/ns/yang/Cisco-IOS-XR-clns-isis-oper";
const RUNNING_INTERFACES: &str = "default-vrf/interface-information/interfaces/interface";
const TOPOLOGIES: &str = "interface-status-and-data/enabled/per-topology-data";
/// The revision of release 24.3, which moved the metrics of single levels.
const LEVELS_MOVED: &str = "2024-07-16";

pub struct IosXr;

fn is_native(query: &Query<'_>) -> bool {
    let (unified, native) =
        if query.protocol.is_isis() { (ISIS, NATIVE_ISIS) } else { (OSPF, NATIVE_OSPF) };
    query.hello.lists(native) && !query.hello.lists(unified)
}

impl Model for IosXr {
    fn reader(&self) -> NetconfReader {
        NetconfReader::Iosxr
    }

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

    fn state(&self, query: &Query<'_>, _config: &Cursor<'_>) -> Vec<Element> {
        let filter = if query.protocol.is_isis() {
            let metrics = pick("status/enabled", "level1-metric level2-metric");
            let interface = pick_and(
                "interfaces/interface",
                "interface-name is-type configured-circuit-type",
                [pick_and(TOPOLOGIES, "topology-id", [metrics])],
            );
            pick_and("isis/instances/instance", "instance-name protocol/per-topo-data", [interface])
                .within(ISIS_STATE)
        } else {
            let interface =
                pick(RUNNING_INTERFACES, "interface-name interface-area interface-link-cost");
            pick_and("ospf/processes/process", "process-name", [interface]).within(OSPF_STATE)
        };
        vec![get(filter)]
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Cursor<'_>) -> Found {
        if !query.protocol.is_isis() {
            let tree = if is_native(query) { &NATIVE_TREE } else { &UNIFIED_TREE };
            return believe_state(ospf(config, tree)?, running_ospf(state)?);
        }
        let found = match is_native(query) {
            false => isis(config, query.hello.older_than(ISIS, LEVELS_MOVED).is_some())?,
            true => native_isis(config)?,
        };
        let running = running_isis(state, &found)?;
        believe_state(found, running)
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

fn running_ospf(state: &Cursor<'_>) -> Found {
    let mut found = Vec::new();
    for process in state.entries("ospf/processes/process", &["process-name"]) {
        for interface in process.entries(RUNNING_INTERFACES, &["interface-name", "interface-area"])
        {
            found.push(in_use(
                interface.key("interface-name"),
                Some(process.key("process-name")),
                Scope::Area(interface.key("interface-area")),
                interface.cost("interface-link-cost")?,
            ));
        }
    }
    Ok(found)
}

/// The entry of a list of topologies that is for IPv4 unicast.
fn standard_topology<'a>(parent: &Cursor<'a>, list: &str, id: &str) -> Option<Cursor<'a>> {
    parent.entries(list, &[]).into_iter().find(|topology| {
        let id = topology.at(id);
        (id.text("af-name"), id.text("saf-name")) == (Some("ipv4"), Some("unicast"))
    })
}

/// `configured` gives the metric style where the state does not.
fn running_isis(state: &Cursor<'_>, configured: &[Attachment<Leaf>]) -> Found {
    let mut found = Vec::new();
    for process in state.entries("isis/instances/instance", &["instance-name"]) {
        let name = Some(process.key("instance-name"));
        let shared = standard_topology(&process, "protocol/per-topo-data", "id");
        let areas = shared.map(|it| it.entries("per-area-data", &["level"])).unwrap_or_default();
        let scopes = [1, 2].map(|number| {
            let area = areas.iter().find(|area| area.key("level") == format!("isis-level{number}"));
            let wide = match area.and_then(|area| area.text("generated-metric-style")) {
                Some(style) => style.contains("wide"),
                None => (configured.iter()).any(|it| {
                    it.process == name && it.scope == Scope::Level { number, wide: true }
                }),
            };
            Scope::Level { number, wide }
        });
        for interface in process.entries("interfaces/interface", &["interface-name"]) {
            let Some(topology) = standard_topology(&interface, TOPOLOGIES, "topology-id") else {
                continue;
            };
            let circuit = interface.text("configured-circuit-type");
            for number in levels(interface.text("is-type"), circuit) {
                if let Some(cost) =
                    topology.cost(&format!("status/enabled/level{number}-metric"))?
                {
                    let scope = scopes[usize::from(number) - 1].clone();
                    found.push(in_use(
                        interface.key("interface-name"),
                        name.clone(),
                        scope,
                        Some(cost),
                    ));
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

/// The metric that a process gives its interfaces.
fn process_metric(shared: &Cursor<'_>, number: u8, old: bool) -> Result<Option<Cost>, String> {
    if old {
        let own = of_level(&shared.at("metric"), "default-metric", number, old);
        let both = shared.cost("metric/default-metric/default-metric-value")?;
        Ok(own.cost("default-metric-value")?.or(both))
    } else {
        Ok(of_level(shared, "metric", number, old).cost("metric")?.or(shared.cost("metric")?))
    }
}

fn isis(config: &Cursor<'_>, old: bool) -> Found {
    let mut found = Vec::new();
    for process in config.entries("router/isis/processes/process", &["process-id"]) {
        let shared = ipv4(&process, "address-families", "address-family");
        for interface in process.entries("interfaces/interface", &["interface-name"]) {
            let family = ipv4(&interface, "address-families", "address-family");
            let numbers = levels(process.text("is-type"), interface.text("circuit-type"));
            for number in numbers.into_iter().filter(|_| family.exists() && !family.has("disable"))
            {
                let level = of_level(&family, "metric", number, old);
                let configured = metric(&level)?;
                let by_speed = family.has("auto-cost") || shared.has("auto-cost");
                let inherited = (metric(&family.at("metric"))?)
                    .or(process_metric(&shared, number, old)?.filter(|_| !by_speed));
                let style =
                    Some(of_level(&shared, "metric-style", number, old)).filter(Cursor::exists);
                let wide = style.unwrap_or_else(|| shared.at("metric-style")).has("wide");
                found.push(Attachment {
                    interface: interface.key("interface-name"),
                    process: Some(process.key("process-id")),
                    scope: Scope::Level { number, wide },
                    configured,
                    effective: configured.or(inherited),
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
            let is_on = family.text("interface-af-data/interface-af-state") != Some("disable");
            for number in numbers.into_iter().filter(|_| family.exists() && is_on) {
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
                    effective: configured.or(inherited),
                    place: Some(level.leaf_of_entry("metric")),
                });
            }
        }
    }
    Ok(found)
}
