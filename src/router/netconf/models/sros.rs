//! Nokia SR OS in model-driven mode.

use super::{
    Cursor, DEFAULT_METRIC, Element, Found, Hello, Model, Query, believe_state, clip, get, in_use,
    levels, pick, pick_and,
};
use crate::link_state::NetconfReader;
use crate::router::attachment::{Attachment, Scope};

/// How each of its own namespaces and capabilities starts.
const NOKIA: &str = "urn:nokia.com:sros:ns:yang:sr:";
const CONFIGURATION: &str = "urn:nokia.com:sros:ns:yang:sr:conf";
const STATE: &str = "urn:nokia.com:sros:ns:yang:sr:state";
const NMDA: &str = "urn:ietf:params:xml:ns:yang:ietf-netconf-nmda";
const DATASTORES: &str = "urn:ietf:params:xml:ns:yang:ietf-datastores";
const GROUPS: &str = "apply-groups";

pub struct SrOs;

fn router_key(instance: Option<&str>) -> Element {
    Element::leaf("router-name", instance.unwrap_or("Base"))
}

/// A filter for these parts of a router's state.
pub fn of_state(instance: Option<&str>, parts: impl IntoIterator<Item = Element>) -> Element {
    Element::nest("state/router", [router_key(instance)].into_iter().chain(parts)).within(STATE)
}

impl Model for SrOs {
    fn reader(&self) -> NetconfReader {
        NetconfReader::Sros
    }

    /// Its state module is of YANG 1.1, which a hello need not list. It names its release instead.
    fn has_state(&self, hello: &Hello) -> bool {
        hello.has("yang-library:") || hello.module(|it| it.starts_with(NOKIA)).is_some()
    }

    fn filter(&self, query: &Query<'_>) -> Element {
        let wanted = |leaves: &str| format!("{leaves} {GROUPS}");
        let protocol = if query.protocol.is_isis() {
            pick_and(
                "isis",
                &wanted("isis-instance admin-state level-capability reference-bandwidth"),
                [
                    pick("level", &wanted("level-number wide-metrics-only default-metric")),
                    pick("interface", &wanted("interface-name admin-state level-capability level")),
                ],
            )
        } else {
            let interface = pick("interface", &wanted("interface-name admin-state metric"));
            let area = pick_and("area", &wanted("area-id"), [interface]);
            pick_and("ospf", &wanted("ospf-instance admin-state"), [area])
        };
        let router =
            [router_key(query.instance), Element::new(GROUPS), Element::new("ecmp"), protocol];
        pick_and("configure", GROUPS, [Element::nest("router", router)]).within(CONFIGURATION)
    }

    /// The state has the metrics. Only the `intended` datastore has what else the groups set.
    fn state(&self, query: &Query<'_>, config: &Cursor<'_>) -> Vec<Element> {
        let protocol = if query.protocol.is_isis() {
            let level = pick("level", "level-number oper-metric");
            pick_and("isis", "isis-instance", [pick_and("interface", "interface-name", [level])])
        } else {
            let interface = pick("interface", "interface-name oper-metric");
            pick_and("ospf", "ospf-instance", [pick_and("area", "area-id", [interface])])
        };
        let metrics = get(of_state(query.instance, [protocol]));
        if !config.holds(GROUPS) {
            return Vec::from_iter(self.has_state(query.hello).then_some(metrics));
        }
        let intended = [
            Element::leaf("datastore", "ds:intended").with_attribute("xmlns:ds", DATASTORES),
            Element::nest("subtree-filter", [self.filter(query)]),
        ];
        vec![metrics, Element::nest("get-data", intended).within(NMDA)]
    }

    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Cursor<'_>) -> Found {
        let key = || vec![router_key(query.instance)];
        let own = config.at("configure").entry("router", key());
        let expanded = Some(state.at("configure").entry("router", key())).filter(Cursor::exists);
        let router = Views {
            whole: expanded.is_some() || !config.holds(GROUPS),
            intended: expanded.unwrap_or_else(|| own.clone()),
            own,
            state: state.at("state").entry("router", key()),
        };
        if query.protocol.is_isis() { isis(&router) } else { ospf(&router) }
    }

    fn max_paths(&self, query: &Query<'_>, config: &Cursor<'_>) -> Option<u32> {
        let router = config.at("configure").entry("router", vec![router_key(query.instance)]);
        match router.text("ecmp") {
            Some(limit) => limit.parse().ok(),
            None => (router.exists() && !config.holds(GROUPS)).then_some(1),
        }
    }
}

/// One place in the three trees.
struct Views<'a> {
    /// As the operator wrote it.
    own: Cursor<'a>,
    /// With what groups add, where that could be read.
    intended: Cursor<'a>,
    state: Cursor<'a>,
    /// Whether `intended` hides nothing.
    whole: bool,
}

impl Views<'_> {
    fn below(&self, intended: &Cursor<'_>) -> Self {
        let [own, intended, state] =
            [&self.own, &self.intended, &self.state].map(|view| view.twin(intended));
        Self { own, intended, state, whole: self.whole }
    }

    fn entries(&self, list: &str, key: &str) -> Vec<Self> {
        self.intended.entries(list, &[key]).iter().map(|entry| self.below(entry)).collect()
    }

    /// Skips disabled instances. They are off by default, but a group that was not read may enable one.
    fn instances(&self, list: &str, key: &str) -> Vec<Self> {
        let mut found = self.entries(list, key);
        found.retain(|it| it.intended.text("admin-state").map_or(!it.whole, |on| on == "enable"));
        found
    }

    fn interfaces(&self) -> Vec<Self> {
        let mut found = self.entries("interface", "interface-name");
        found.retain(|interface| interface.intended.text("admin-state") != Some("disable"));
        found
    }
}

fn ospf(router: &Views<'_>) -> Found {
    let (mut found, mut running) = (Vec::new(), Vec::new());
    for process in router.instances("ospf", "ospf-instance") {
        for area in process.entries("area", "area-id") {
            for Views { own, intended, state, .. } in area.interfaces() {
                let used = in_use(
                    intended.key("interface-name"),
                    Some(process.intended.key("ospf-instance")),
                    Scope::Area(area.intended.key("area-id")),
                    state.cost("oper-metric")?,
                );
                found.push(Attachment {
                    configured: own.cost("metric")?,
                    effective: intended.cost("metric")?,
                    place: own.exists().then(|| own.leaf("metric")),
                    ..used.clone()
                });
                running.push(used);
            }
        }
    }
    believe_state(found, running)
}

fn isis(router: &Views<'_>) -> Found {
    let (mut found, mut running) = (Vec::new(), Vec::new());
    for instance in router.instances("isis", "isis-instance") {
        let process = &instance.intended;
        for Views { own, intended, state, whole } in instance.interfaces() {
            let capability = "level-capability";
            for number in levels(process.text(capability), intended.text(capability)) {
                let key = || vec![Element::leaf("level-number", number)];
                let [shared, level, expanded, state] =
                    [process, &own, &intended, &state].map(|it| it.entry("level", key()));
                let metric = "oper-metric/ipv4-unicast";
                let used = in_use(
                    intended.key("interface-name"),
                    Some(process.key("isis-instance")),
                    Scope::Level { number, wide: shared.text("wide-metrics-only") == Some("true") },
                    if state.text(metric) == Some("none") { None } else { state.cost(metric)? },
                );
                // With a reference bandwidth, the default depends on the speed of the port.
                let default = (shared.cost("default-metric")?.or(Some(DEFAULT_METRIC)))
                    .filter(|_| whole && !process.has("reference-bandwidth"));
                found.push(Attachment {
                    configured: level.cost("metric")?,
                    effective: expanded.cost("metric")?.or(default),
                    place: own.exists().then(|| level.leaf_of_entry("metric")),
                    ..used.clone()
                });
                running.push(used);
            }
        }
    }
    let mut found = believe_state(found, running)?;
    found.iter_mut().for_each(|attachment| clip(attachment, router.whole));
    Ok(found)
}
