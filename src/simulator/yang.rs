//! A simulated router's configuration in each family of YANG models.

use super::Machine;
use super::machine::{Changes, Port};
use crate::network::Protocol;
use crate::router::Element;
use crate::router::Platform::{
    self, NetconfIetf, NetconfIosxe, NetconfIosxr, NetconfJunos, NetconfOpenconfig, NetconfSros,
};

const IETF: &str = "urn:ietf:params:xml:ns:yang:ietf-";
const OPENCONFIG: &str = "http://openconfig.net/yang/";
const JUNOS: &str = "http://yang.juniper.net/junos/conf/";
const CISCO: &str = "http://cisco.com/ns/yang/Cisco-IOS-";
const NOKIA: &str = "urn:nokia.com:sros:ns:yang:sr:";
const XE_TYPE: &str = "GigabitEthernet";
const COST_LEAVES: [&str; 4] = ["cost", "metric", "value", "default-metric"];

fn nest(path: &str, children: impl IntoIterator<Item = Element>) -> Element {
    Element::nest(path, children)
}

fn leaf(name: &str, text: impl ToString) -> Element {
    Element::leaf(name, text)
}

fn identity(name: &str, namespace: &str, value: &str) -> Element {
    leaf(name, format!("id:{value}")).with_attribute("xmlns:id", namespace)
}

/// The module that a client needs to see in the hello.
pub(super) fn module(platform: Platform) -> Option<String> {
    match platform {
        NetconfJunos => Some(format!("{JUNOS}root?module=junos-conf-root")),
        NetconfSros => Some(format!("{NOKIA}major-release-25")),
        _ => None,
    }
}

struct Tree<'a> {
    protocol: Protocol,
    ports: &'a [Port],
}

impl Tree<'_> {
    fn build(&self, platform: Platform) -> Element {
        match platform {
            NetconfIetf => self.ietf(),
            NetconfOpenconfig => self.openconfig("config"),
            NetconfJunos => self.junos(),
            NetconfIosxr => self.iosxr(),
            NetconfIosxe => self.iosxe(),
            _ => self.sros(),
        }
    }

    fn is_wide(&self) -> bool {
        self.protocol == Protocol::Isis
    }

    /// A list entry for each interface, with what holds its cost where one is set.
    fn entries(&self, key: &str, holder: impl Fn(u32) -> Element) -> Vec<Element> {
        let entry =
            |port: &Port| nest("interface", [leaf(key, &port.name)]).with(port.cost.map(&holder));
        self.ports.iter().map(entry).collect()
    }

    fn ietf(&self) -> Element {
        let (module, kind, body) = if self.protocol.is_isis() {
            let style = leaf("value", if self.is_wide() { "wide-only" } else { "old-only" });
            let interfaces =
                self.entries("name", |cost| nest("metric/level-2", [leaf("value", cost)]));
            let own = [leaf("level-type", "level-2"), nest("metric-type", [style])];
            ("isis", "isis", nest("isis", own).with([nest("interfaces", interfaces)]))
        } else {
            let interfaces = nest("interfaces", self.entries("name", |cost| leaf("cost", cost)));
            let kind = if self.protocol == Protocol::Ospf { "ospfv2" } else { "ospfv3" };
            ("ospf", kind, nest("ospf/areas/area", [leaf("area-id", "0.0.0.0"), interfaces]))
        };
        let namespace = format!("{IETF}{module}");
        let parts =
            [identity("type", &namespace, kind), leaf("name", "core"), body.within(&namespace)];
        nest("routing/control-plane-protocols/control-plane-protocol", parts)
            .within(&format!("{IETF}routing"))
    }

    /// `branch` is `config` or `state`.
    fn openconfig(&self, branch: &str) -> Element {
        let metric = |port: &Port| port.cost.map(|cost| leaf("metric", cost));
        let (kind, body) = if self.protocol.is_isis() {
            let types = format!("{OPENCONFIG}isis-types");
            let keys =
                || [identity("afi-name", &types, "IPV4"), identity("safi-name", &types, "UNICAST")];
            let level = |content| nest("levels/level", [leaf("level-number", 2), content]);
            let interface = |port: &Port| {
                let family = nest("af", keys()).with([nest(branch, keys()).with(metric(port))]);
                nest(
                    "interface",
                    [leaf("interface-id", &port.name), level(nest("afi-safi", [family]))],
                )
            };
            let style =
                leaf("metric-style", if self.is_wide() { "WIDE_METRIC" } else { "NARROW_METRIC" });
            let interfaces = nest("interfaces", self.ports.iter().map(interface));
            ("ISIS", nest("isis", [level(nest(branch, [style])), interfaces]))
        } else {
            let interface = |port: &Port| {
                let id = || leaf("id", &port.name);
                nest("interface", [id(), nest(branch, [id()]).with(metric(port))])
            };
            let interfaces = nest("interfaces", self.ports.iter().map(interface));
            ("OSPF", nest("ospfv2/areas/area", [leaf("identifier", "0.0.0.0"), interfaces]))
        };
        let kind = identity("identifier", &format!("{OPENCONFIG}policy-types"), kind);
        let process = nest("protocols/protocol", [kind, leaf("name", "core"), body]);
        nest("network-instances/network-instance", [leaf("name", "default"), process])
            .within(&format!("{OPENCONFIG}network-instance"))
    }

    fn junos(&self) -> Element {
        let body = if self.protocol.is_isis() {
            let level = |number, content: Option<Element>| {
                nest("level", [leaf("name", number)]).with(content)
            };
            let wide = self.is_wide().then(|| Element::new("wide-metrics-only"));
            nest("isis", [level(1, Some(Element::new("disable"))), level(2, wide)])
                .with(self.entries("name", |cost| level(2, Some(leaf("metric", cost)))))
        } else {
            let interfaces = self.entries("name", |cost| leaf("metric", cost));
            nest("ospf/area", [leaf("name", "0.0.0.0")].into_iter().chain(interfaces))
        };
        let protocols = nest("protocols", [body]).within(&format!("{JUNOS}protocols"));
        nest("configuration", [protocols]).within(&format!("{JUNOS}root"))
    }

    fn iosxr(&self) -> Element {
        if !self.protocol.is_isis() {
            let interfaces =
                nest("interfaces", self.entries("interface-name", |cost| leaf("cost", cost)));
            let area = nest("areas/area", [leaf("area-id", 0), interfaces]);
            return nest("router/ospf/processes/process", [leaf("process-name", "core"), area])
                .within(&format!("{CISCO}XR-um-router-ospf-cfg"));
        }
        let family = |content: Option<Element>| {
            let keys = [leaf("af-name", "ipv4"), leaf("saf-name", "unicast")];
            nest("address-families/address-family", keys.into_iter().chain(content))
        };
        let interface = |port: &Port| {
            let level = |cost| [leaf("level-number", 2), leaf("default-metric", cost)];
            let metric = port.cost.map(|cost| nest("metric-levels/metric-level", level(cost)));
            nest("interface", [leaf("interface-name", &port.name), family(metric)])
        };
        let parts = [
            leaf("process-id", "core"),
            leaf("is-type", "level-2-only"),
            family(self.is_wide().then(|| nest("metric-style/wide", []))),
            nest("interfaces", self.ports.iter().map(interface)),
        ];
        nest("router/isis/processes/process", parts)
            .within(&format!("{CISCO}XR-um-router-isis-cfg"))
    }

    fn iosxe(&self) -> Element {
        let isis = format!("{CISCO}XE-isis");
        let interface = |port: &Port| {
            let entry = nest(XE_TYPE, [leaf("name", port.name.trim_start_matches(XE_TYPE))]);
            if self.protocol.is_isis() {
                let list = |cost| {
                    nest("metric/metric-list", [leaf("levels", "level-2"), leaf("value", cost)])
                };
                let metric = port.cost.map(|cost| nest("isis", [list(cost).within(&isis)]));
                let member = nest("isis", [leaf("tag", "core")]).within(&isis);
                entry.with([nest("ip/router", [member])]).with(metric)
            } else {
                let ospf = |cost| {
                    nest("router-ospf/ospf", [leaf("cost", cost)])
                        .within(&format!("{CISCO}XE-ospf"))
                };
                entry.with(port.cost.map(|cost| nest("ip", [ospf(cost)])))
            }
        };
        let own = [leaf("area-tag", "core"), nest("is-type", [leaf("levels", "level-2-only")])];
        let style = self.is_wide().then(|| nest("metric-style/wide", []));
        let process = nest("isis-container/isis", own.into_iter().chain(style)).within(&isis);
        nest("native", [nest("interface", self.ports.iter().map(interface))])
            .with(self.protocol.is_isis().then(|| nest("router", [process])))
            .within(&format!("{CISCO}XE-native"))
    }

    fn sros(&self) -> Element {
        let on = leaf("admin-state", "enable");
        let body = if self.protocol.is_isis() {
            let level = |content| nest("level", [leaf("level-number", 2), content]);
            let style = level(leaf("wide-metrics-only", self.is_wide()));
            nest("isis", [leaf("isis-instance", 0), on, leaf("level-capability", 2), style])
                .with(self.entries("interface-name", |cost| level(leaf("metric", cost))))
        } else {
            let interfaces = self.entries("interface-name", |cost| leaf("metric", cost));
            nest(
                "ospf",
                [
                    leaf("ospf-instance", 0),
                    on,
                    nest("area", [leaf("area-id", "0.0.0.0")]).with(interfaces),
                ],
            )
        };
        nest("configure/router", [leaf("router-name", "Base"), body])
            .within(&format!("{NOKIA}conf"))
    }
}

pub(super) fn configuration(machine: &Machine) -> Element {
    Tree { protocol: machine.protocol, ports: &machine.ports() }.build(machine.platform)
}

/// Its interfaces, each with the cost that it uses.
fn in_use(machine: &Machine) -> Vec<Port> {
    machine.ports().into_iter().map(|port| Port { cost: Some(port.effective()), ..port }).collect()
}

/// The state that `<get>` gives, with the cost that each interface uses.
pub(super) fn state(machine: &Machine) -> Option<Element> {
    let ports = in_use(machine);
    let tree = Tree { protocol: machine.protocol, ports: &ports };
    let named = |holder: &dyn Fn(u32) -> Element| tree.entries("interface-name", holder);
    let sros = |body| {
        nest("state/router", [leaf("router-name", "Base"), body]).within(&format!("{NOKIA}state"))
    };
    Some(match (machine.platform, machine.protocol.is_isis()) {
        (NetconfIetf, _) => tree.ietf(),
        (NetconfOpenconfig, _) => tree.openconfig("state"),
        (NetconfIosxe, false) => {
            let interface = |port: &Port| {
                nest("ospf-interface", [leaf("name", &port.name), leaf("cost", port.effective())])
            };
            let area = nest("ospf-area", [leaf("area-id", 0)]).with(ports.iter().map(interface));
            nest("ospf-oper-data/ospf-state/ospf-instance", [leaf("process-id", 1), area])
                .within(&format!("{CISCO}XE-ospf-oper"))
        }
        (NetconfIosxr, false) => {
            let interfaces = named(&|cost| leaf("interface-link-cost", cost)).into_iter();
            let interfaces = interfaces.map(|it| it.with([leaf("interface-area", 0)]));
            let vrf = nest("default-vrf/interface-information/interfaces", interfaces);
            nest("ospf/processes/process", [leaf("process-name", "core"), vrf])
                .within(&format!("{CISCO}XR-ipv4-ospf-oper"))
        }
        (NetconfIosxr, true) => {
            let interfaces = named(&|cost| {
                let id =
                    nest("topology-id", [leaf("af-name", "ipv4"), leaf("saf-name", "unicast")]);
                let metric = nest("status/enabled", [leaf("level2-metric", cost)]);
                nest("interface-status-and-data/enabled/per-topology-data", [id, metric])
            });
            let parts = [leaf("instance-name", "core"), nest("interfaces", interfaces)];
            nest("isis/instances/instance", parts).within(&format!("{CISCO}XR-clns-isis-oper"))
        }
        (NetconfSros, false) => {
            let area = nest("area", [leaf("area-id", "0.0.0.0")]);
            let area = area.with(named(&|cost| leaf("oper-metric", cost)));
            sros(nest("ospf", [leaf("ospf-instance", 0), area]))
        }
        (NetconfSros, true) => {
            sros(nest("isis", [leaf("isis-instance", 0)]).with(named(&|cost| {
                let metric = nest("oper-metric", [leaf("ipv4-unicast", cost)]);
                nest("level", [leaf("level-number", 2), metric])
            })))
        }
        _ => return None,
    })
}

/// The answer to one of Junos's own requests, if it is for the interfaces of the running protocol.
pub(super) fn junos_state(machine: &Machine, request: &str) -> Option<Element> {
    let protocol = if machine.protocol.is_isis() { "isis" } else { "ospf" };
    let answer = format!("{protocol}-interface-information");
    let interface = |port: &Port| {
        let entry = nest(&format!("{protocol}-interface"), [leaf("interface-name", &port.name)]);
        let cost = port.effective();
        match machine.protocol.is_isis() {
            true => {
                entry.with([nest("interface-level-data", [leaf("level", 2), leaf("metric", cost)])])
            }
            false => entry.with([leaf("ospf-area", "0.0.0.0"), leaf("interface-cost", cost)]),
        }
    };
    (machine.platform == NetconfJunos && request.strip_prefix("get-") == Some(&answer))
        .then(|| nest(&answer, machine.ports().iter().map(interface)))
}

/// The same tree, with the namespaces that its elements inherit filled in.
pub(super) fn resolved(tree: &Element) -> Result<Element, &'static str> {
    Element::parse(&tree.to_string()).map_err(|_| "operation-failed")
}

fn is_cost(element: &Element) -> bool {
    element.children.is_empty() && COST_LEAVES.contains(&element.name.as_str())
}

/// Whether all of an edit lies inside a tree, in the right namespaces and with the right keys.
fn lies_within(edit: &Element, tree: &Element) -> bool {
    edit.children.iter().all(|part| {
        tree.children.iter().any(|known| {
            (&part.name, &part.namespace) == (&known.name, &known.namespace)
                && (is_cost(part) || part.identity() == known.identity())
                && lies_within(part, known)
        })
    })
}

/// The changes in a `<config>`. Anything but a cost gets an `error-tag`.
pub(super) fn changes(machine: &Machine, config: &Element) -> Result<Changes, &'static str> {
    let whole =
        Tree { protocol: machine.protocol, ports: &in_use(machine) }.build(machine.platform);
    let whole = resolved(&whole)?;
    if !lies_within(config, &nest("config", [whole])) {
        return Err("unknown-element");
    }
    let mut changes = Vec::new();
    let xe = machine.platform == NetconfIosxe;
    for entry in config.descendants(if xe { XE_TYPE } else { "interface" }) {
        let key = entry.children.first().map_or("", |key| &key.text);
        let name = if xe { format!("{XE_TYPE}{key}") } else { key.to_owned() };
        let port = machine.find_port(&name).ok_or("missing-element")?;
        let mut waiting: Vec<&Element> = entry.children.iter().collect();
        while let Some(element) = waiting.pop() {
            if element.attribute("operation") == Some("delete") {
                changes.push((port, None));
            } else if is_cost(element) {
                let cost = element.text.parse().ok().filter(|&cost| machine.accepts(cost));
                changes.push((port, Some(cost.ok_or("invalid-value")?)));
            } else {
                waiting.extend(&element.children);
            }
        }
    }
    Ok(changes)
}
