//! Cisco IOS XE's native model, where an interface's type is an element and its number the key.

use super::{Cursor, DEFAULT_METRIC, Element, Found, Model, Query, get, levels, pick, pick_and};
use crate::router::attachment::{Attachment, Scope};

const NATIVE: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-native";
const OSPF: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-ospf";
const ISIS: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-isis";
const OSPF_STATE: &str = "http://cisco.com/ns/yang/Cisco-IOS-XE-ospf-oper";
/// The revision of release 16.12, which moved the cost under `router-ospf`.
const COST_MOVED: &str = "2019-07-01";
const LISTS: [&str; 12] = [
    "GigabitEthernet",
    "TenGigabitEthernet",
    "TwentyFiveGigE",
    "FortyGigabitEthernet",
    "HundredGigE",
    "FourHundredGigE",
    "Port-channel",
    "Port-channel-subinterface/Port-channel",
    "Vlan",
    "Tunnel",
    "Loopback",
    "BDI",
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
    fn filter(&self, query: &Query<'_>) -> Element {
        let mut native = Element::new("native").within(NATIVE);
        let mut wanted = vec![Element::new("name")];
        if query.protocol.is_isis() {
            let own = ["metric", "circuit-type"].map(|name| Element::new(name).within(ISIS));
            let member = Element::nest("ip/router", [Element::new("isis").within(ISIS)]);
            wanted.extend([member, Element::nest("isis", own)]);
            let processes = [
                pick("isis", "is-type metric metric-style"),
                pick("isis-container/isis", "area-tag is-type metric metric-style"),
            ];
            native = native.with([Element::nest("router", processes.map(|it| it.within(ISIS)))]);
        } else {
            let cost = pick(&ospf_path(query).join("/"), "cost").within(OSPF);
            wanted.push(Element::nest("ip", [cost]));
        }
        let lists = LISTS.map(|list| Element::nest(list, wanted.clone()));
        native.with([Element::nest("interface", lists)])
    }

    /// `network` statements can put an interface in an area, so only the state lists them all.
    fn state(&self, query: &Query<'_>) -> Option<Element> {
        let area = pick_and("ospf-area", "area-id", [pick("ospf-interface", "name cost")]);
        let parts = ["af", "router-id", "process-id"].map(Element::new).into_iter().chain([area]);
        let filter = Element::nest("ospf-oper-data/ospf-state/ospf-instance", parts);
        (!query.protocol.is_isis()).then(|| get(filter.within(OSPF_STATE)))
    }

    fn needs_state(&self) -> bool {
        true
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Element) -> Found {
        if query.protocol.is_isis() { isis(config) } else { ospf(query, config, state) }
    }

    fn save(&self) -> Option<Element> {
        Some(Element::new("save-config").within("http://cisco.com/yang/cisco-ia"))
    }
}

/// Each interface, with its full name.
fn interfaces<'a>(config: &Cursor<'a>) -> Vec<(String, Cursor<'a>)> {
    let all = config.at("native/interface");
    let of_list = |list: &'static str| {
        let kind = list.rsplit('/').next().unwrap_or(list);
        let named = move |entry: Cursor<'a>| (format!("{kind}{}", entry.key("name")), entry);
        all.entries(list, &["name"]).into_iter().map(named)
    };
    LISTS.into_iter().flat_map(of_list).collect()
}

fn ospf(query: &Query<'_>, config: &Cursor<'_>, state: &Element) -> Found {
    let interfaces = interfaces(config);
    let mut found = Vec::new();
    for process in state.descendants("ospf-instance") {
        if process.text_at("af").is_some_and(|family| family.ends_with("ipv6")) {
            continue;
        }
        for area in Cursor::new(process).entries("ospf-area", &["area-id"]) {
            for running in area.entries("ospf-interface", &["name"]) {
                let name = running.key("name");
                let Some((_, entry)) = interfaces.iter().find(|(it, _)| *it == name) else {
                    continue;
                };
                let effective = running.cost("cost")?;
                let mut ospf = entry.at("ip");
                for name in ospf_path(query) {
                    ospf = ospf.at_in(name, OSPF);
                }
                // Some releases report a default of 1 that the router does not use.
                let is_real = |&cost: &u32| cost != 1 || effective.is_none_or(|used| used == 1);
                let configured = ospf.cost("cost")?.filter(is_real);
                found.push(Attachment {
                    interface: name,
                    process: process.text_at("process-id").map(str::to_owned),
                    scope: Scope::Area(area.key("area-id")),
                    configured,
                    effective: effective.or(configured),
                    place: Some(ospf.leaf("cost")),
                });
            }
        }
    }
    Ok(found)
}

fn isis(config: &Cursor<'_>) -> Found {
    let router = config.at("native/router");
    let mut found = Vec::new();
    for (name, interface) in interfaces(config) {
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
        for number in levels(process.text("is-type"), interface.text("isis/circuit-type/levels")) {
            let key = |name| vec![Element::leaf(name, format!("level-{number}"))];
            let inherited = process.at("metric").entry("metrics", key("level")).cost("metric")?;
            let level =
                interface.at("isis").at_in("metric", ISIS).entry("metric-list", key("levels"));
            let configured = level.cost("value")?;
            found.push(Attachment {
                interface: name.clone(),
                process: tag.map(str::to_owned),
                scope: Scope::Level { number, wide: process.has("metric-style/wide") },
                configured,
                effective: configured.or(inherited).or(Some(DEFAULT_METRIC)),
                place: Some(level.leaf_of_entry("value")),
            });
        }
    }
    Ok(found)
}
