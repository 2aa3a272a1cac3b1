//! Cisco IOS XE's native model, where an interface's type is an element and its number the key.

use std::collections::BTreeMap;

use super::{Cursor, DEFAULT_METRIC, Element, Found, Model, Query, get, levels, pick, pick_and};
use crate::link_state::NetconfReader;
use crate::router::attachment::{Attachment, Scope, covers};

const NATIVE: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-native";
const OSPF: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-ospf";
const ISIS: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-isis";
const OSPF_STATE: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-ospf-oper";
/// The revision of release 16.12, which moved the cost under `router-ospf`.
const COST_MOVED: &str = "2019-07-01";
/// The types of interface on which the OSPF module has a cost. It has none on `FourHundredGigE`.
const OSPF_TYPES: [&str; 19] = [
    "AppGigabitEthernet",
    "BD-VIF",
    "BDI",
    "Dialer",
    "Ethernet",
    "FastEthernet",
    "FiftyGigabitEthernet",
    "FiveGigabitEthernet",
    "FortyGigabitEthernet",
    "GigabitEthernet",
    "HundredGigE",
    "Loopback",
    "Port-channel",
    "Serial",
    "TenGigabitEthernet",
    "Tunnel",
    "TwentyFiveGigE",
    "TwoGigabitEthernet",
    "Vlan",
];

pub struct IosXe;

/// The containers between `ip` and `cost`.
fn ospf_path(query: &Query<'_>) -> &'static [&'static str] {
    match query.hello.older_than(OSPF, COST_MOVED) {
        Some(_) => &["ospf"],
        None => &["router-ospf", "ospf"],
    }
}

impl Model for IosXe {
    fn reader(&self) -> NetconfReader {
        NetconfReader::Iosxe
    }

    /// The types of interface, and what each holds, differ from release to release.
    fn filter(&self, query: &Query<'_>) -> Element {
        let processes = ["isis", "isis-container"].map(|name| Element::new(name).within(ISIS));
        let router = query.protocol.is_isis().then(|| Element::nest("router", processes));
        pick_and("native", "interface", router).within(NATIVE)
    }

    /// `network` statements can put an interface in an area, so only the state lists them all.
    fn state(&self, query: &Query<'_>, _config: &Cursor<'_>) -> Vec<Element> {
        let area = pick_and("ospf-area", "area-id", [pick("ospf-interface", "name cost")]);
        let parts = ["af", "router-id", "process-id"].map(Element::new).into_iter().chain([area]);
        let filter = Element::nest("ospf-oper-data/ospf-state/ospf-instance", parts);
        Vec::from_iter((!query.protocol.is_isis()).then(|| get(filter.within(OSPF_STATE))))
    }

    fn needs_state(&self) -> bool {
        true
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Cursor<'_>) -> Found {
        if query.protocol.is_isis() { isis(config) } else { ospf(query, config, state) }
    }

    fn save(&self) -> Option<Element> {
        Some(Element::new("save-config").within("http://cisco.com/yang/cisco-ia"))
    }
}

/// Each interface by its full name, with its type.
fn interfaces<'a>(config: &Cursor<'a>) -> BTreeMap<String, (&'a str, Cursor<'a>)> {
    let all = config.at("native/interface");
    let mut found = BTreeMap::new();
    for list in all.names() {
        // Some subinterfaces have a list of their own, as in `Port-channel-subinterface/Port-channel`.
        let (parent, kind) = match list.strip_suffix("-subinterface") {
            Some(kind) => (all.at(list), kind),
            None => (all.clone(), list),
        };
        for entry in parent.entries(kind, &["name"]) {
            found.insert(format!("{kind}{}", entry.key("name")), (kind, entry));
        }
    }
    found
}

fn ospf(query: &Query<'_>, config: &Cursor<'_>, state: &Cursor<'_>) -> Found {
    let interfaces = interfaces(config);
    let mut found = Vec::new();
    for process in state.entries("ospf-oper-data/ospf-state/ospf-instance", &[]) {
        if process.text("af").is_some_and(|family| family.ends_with("ipv6")) {
            continue;
        }
        for area in process.entries("ospf-area", &["area-id"]) {
            for running in area.entries("ospf-interface", &["name"]) {
                let name = running.key("name");
                let Some((kind, entry)) = interfaces.get(&name) else { continue };
                let effective = running.cost("cost")?;
                let mut ospf = entry.at("ip");
                for name in ospf_path(query) {
                    ospf = ospf.at_in(name, OSPF);
                }
                // Some releases report a default of 1 that the router does not use.
                let is_real = |&cost: &u32| cost != 1 || effective.is_none_or(|used| used == 1);
                let configured = ospf.cost("cost")?.filter(is_real);
                let mut place = ospf.leaf("cost");
                if !ospf.exists() && !OSPF_TYPES.contains(kind) {
                    let hint = "the platform cisco-ios can set one";
                    place = place.barred(format!("IOS XE's model has no cost for {kind}; {hint}"));
                }
                found.push(Attachment {
                    interface: name,
                    process: process.text("process-id").map(str::to_owned),
                    scope: Scope::Area(area.key("area-id")),
                    configured,
                    effective: effective.or(configured),
                    place: Some(place),
                });
            }
        }
    }
    Ok(found)
}

fn isis(config: &Cursor<'_>) -> Found {
    let router = config.at("native/router");
    let mut found = Vec::new();
    for (name, (_, interface)) in interfaces(config) {
        if !interface.has("ip/router/isis") {
            continue;
        }
        let tag = interface.text("ip/router/isis/tag");
        let process = match tag {
            Some(tag) => {
                router.at("isis-container").entry("isis", vec![Element::leaf("area-tag", tag)])
            }
            None => router.at("isis"),
        };
        // Release 16.12 made the leaf a container.
        let is_type = process.text("is-type/levels").or(process.text("is-type"));
        let metric = interface.at("isis").at_in("metric", ISIS);
        for number in levels(is_type, interface.text("isis/circuit-type/levels")) {
            let key = |name| vec![Element::leaf(name, format!("level-{number}"))];
            let inherited = (process.at("metric").entry("metrics", key("level")).cost("metric")?)
                .or(process.cost("metric/metric")?);
            let level = metric.entry("metric-list", key("levels"));
            // Before 16.12 one leaf may serve both levels. Setting one level would replace it.
            let (configured, place) = match (level.cost("value")?, metric.cost("value")?) {
                (None, both @ Some(_)) => (both, metric.leaf("value")),
                (own, _) => (own, level.leaf_of_entry("value")),
            };
            let style = process.at("metric-style/wide");
            let wide = style.exists()
                && covers(style.text("narrow-wide").or(style.text("transition")), number);
            found.push(Attachment {
                interface: name.clone(),
                process: tag.map(str::to_owned),
                scope: Scope::Level { number, wide },
                configured,
                effective: configured.or(inherited).or(Some(DEFAULT_METRIC)),
                place: Some(place),
            });
        }
    }
    Ok(found)
}
