//! Junos's own models, in either of their namespaces.
//!
//! The configuration shows neither what groups set nor what `interface all` gives. The state does.

use std::time::Duration;

use super::{Cursor, Element, Found, Model, Query, believe_state, clip, in_use, pick, pick_and};
use crate::link_state::NetconfReader;
use crate::router::attachment::{Attachment, Scope};

const USUAL: &str = "http://xml.juniper.net/xnm/1.1/xnm";
const GROUPS: &str = "apply-groups";

pub struct Junos;

impl Model for Junos {
    fn reader(&self) -> NetconfReader {
        NetconfReader::Junos
    }

    fn has_vrfs(&self) -> bool {
        true
    }

    fn filter(&self, query: &Query<'_>) -> Element {
        let protocol = if query.protocol.is_isis() {
            let level = pick("level", &format!("name disable wide-metrics-only {GROUPS}"));
            pick_and("isis", GROUPS, [level, pick("interface", "name disable level")])
        } else {
            pick_and("ospf/area", "name", [pick("interface", "name disable metric")])
        };
        let mut top = pick_and("protocols", GROUPS, [protocol]);
        if let Some(vrf) = query.instance {
            let instance = [Element::leaf("name", vrf), Element::new(GROUPS), top];
            top = pick_and("routing-instances", GROUPS, [Element::nest("instance", instance)]);
        }
        let is_root =
            |it: &str| it.starts_with("http://yang.juniper.net/") && it.ends_with("/conf/root");
        match query.hello.module(is_root) {
            Some((root, _)) => {
                let module = root.replace("/conf/root", &format!("/conf/{}", top.name));
                pick_and("configuration", GROUPS, [top.within(&module)]).within(root)
            }
            None => pick_and("configuration", GROUPS, [top]).within(USUAL),
        }
    }

    fn state(&self, query: &Query<'_>, _config: &Cursor<'_>) -> Vec<Element> {
        let requests = match query.protocol.is_isis() {
            true => vec![
                pick("get-isis-interface-information", "detail"),
                Element::new("get-isis-overview-information"),
            ],
            false => vec![pick("get-ospf-interface-information", "detail")],
        };
        let instance = query.instance.map(|vrf| Element::leaf("instance", vrf));
        requests.into_iter().map(|request| request.with(instance.clone())).collect()
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Cursor<'_>) -> Found {
        let mut top = config.at("configuration");
        if let Some(vrf) = query.instance {
            top = top.at("routing-instances").entry("instance", vec![Element::leaf("name", vrf)]);
        }
        if query.protocol.is_isis() {
            isis(&top.at("protocols/isis"), state, config.holds(GROUPS))
        } else {
            ospf(&top.at("protocols/ospf"), state)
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

fn ospf(ospf: &Cursor<'_>, state: &Cursor<'_>) -> Found {
    let (mut found, mut running) = (Vec::new(), Vec::new());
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
    let listed = "ospf-interface-information/ospf-interface";
    for interface in state.entries(listed, &["interface-name", "ospf-area"]) {
        let (name, area) = (interface.key("interface-name"), interface.key("ospf-area"));
        running.push(in_use(name, None, Scope::Area(area), interface.cost("interface-cost")?));
    }
    believe_state(found, running)
}

fn level<'a>(parent: &Cursor<'a>, number: u8) -> Cursor<'a> {
    parent.entry("level", vec![Element::leaf("name", number)])
}

fn isis(isis: &Cursor<'_>, state: &Cursor<'_>, has_groups: bool) -> Found {
    let overview = state.at("isis-overview-information/isis-overview");
    let scope = |number| {
        let key = vec![Element::leaf("isis-level", number)];
        let told = overview.entry("isis-level-information", key);
        let wide = match told.exists() {
            true => told.has("isis-wide-metrics") && !told.has("isis-narrow-metrics"),
            false => level(isis, number).has("wide-metrics-only"),
        };
        Scope::Level { number, wide }
    };
    let (mut found, mut running) = (Vec::new(), Vec::new());
    for interface in interfaces(isis) {
        for number in [1, 2] {
            let own = level(&interface, number);
            if own.has("disable") || level(isis, number).has("disable") {
                continue;
            }
            let configured = own.cost("metric")?;
            found.push(Attachment {
                interface: interface.key("name"),
                process: None,
                scope: scope(number),
                configured,
                effective: configured,
                place: Some(own.leaf_of_entry("metric")),
            });
        }
    }
    for interface in state.entries("isis-interface-information/isis-interface", &["interface-name"])
    {
        for number in [1, 2] {
            let told =
                interface.entry("interface-level-data", vec![Element::leaf("level", number)]);
            if told.exists() && told.text("passive") != Some("Disabled") {
                let name = interface.key("interface-name");
                running.push(in_use(name, None, scope(number), told.cost("metric")?));
            }
        }
    }
    let mut found = believe_state(found, running)?;
    found.iter_mut().for_each(|attachment| clip(attachment, overview.exists() || !has_groups));
    Ok(found)
}
