//! The link-state database as simulated FRR routers print it. Every change floods at once.
//!
//! A LAN shows as point-to-point links that share an interface.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use serde_json::{Map, Value, json};

use super::{Machine, World};
use crate::network::{ArcId, Cost, Protocol, RouterId};
use crate::router::Platform;

const AREA: &str = "0.0.0.0";

pub(super) fn is_command(line: &str) -> bool {
    let of_isis = ["hostname", "neighbor detail", "database detail"];
    line.ends_with(" json")
        || line.strip_prefix("show isis ").is_some_and(|it| of_isis.contains(&it))
}

pub(super) fn show(world: &World, machine: &Machine, line: &str) -> Option<String> {
    if machine.platform != Platform::Frr || !is_command(line) {
        return None;
    }
    let (view, own) = (View(world), machine.id);
    Some(match (machine.protocol, line) {
        (Protocol::Ospf, "show ip ospf interface json") => {
            json!({"interfaces": view.interfaces(own)}).to_string()
        }
        (Protocol::Ospf, "show ip ospf database router json") => view.ospf(),
        (Protocol::Ospfv3, "show ipv6 ospf6 json") => {
            json!({"routerId": router_id(own)}).to_string()
        }
        (Protocol::Ospfv3, "show ipv6 ospf6 interface json") => {
            json!(view.interfaces(own)).to_string()
        }
        (Protocol::Ospfv3, "show ipv6 ospf6 database detail json") => view.ospfv3(),
        (protocol, _) if !protocol.is_isis() => String::new(),
        (_, "show isis hostname") => format!("     * {} {}", system_id(own), machine.hostname()),
        (_, "show isis neighbor detail") => view.neighbours(own),
        (_, "show isis database detail") => view.isis(),
        _ => String::new(),
    })
}

fn router_id(router: RouterId) -> Ipv4Addr {
    Ipv4Addr::from(0x0aff_0001 + router.index() as u32)
}

fn system_id(router: RouterId) -> String {
    format!("0000.0000.{:04x}", router.index() + 1)
}

struct View<'a>(&'a World);

impl View<'_> {
    /// The address of an arc's interface, which is also its id.
    fn address(&self, arc: ArcId) -> Ipv4Addr {
        let first = self.0.topology.interface_arcs(arc).first().unwrap_or(&arc);
        Ipv4Addr::from(0x0a00_0000 + first.index() as u32)
    }

    /// The arcs that a router floods, with their costs.
    fn adverts(&self, router: RouterId) -> impl Iterator<Item = (ArcId, Cost)> {
        let topology = &self.0.topology;
        let up = topology.outgoing(router).iter().filter(|arc| !self.0.is_down(arc.link()));
        up.map(|&arc| (arc, topology.overriding_cost(arc).unwrap_or_else(|| self.0.cost(arc))))
    }

    fn prefixes(&self, router: RouterId) -> impl Iterator<Item = (Ipv4Net, Cost)> {
        let name = self.0.topology.router_name(router);
        let prefixes = self.0.topology.spec().prefixes.iter();
        prefixes.filter_map(move |it| Some((it.prefix.parse().ok()?, *it.origins.get(name)?)))
    }

    fn interfaces(&self, router: RouterId) -> Map<String, Value> {
        let topology = &self.0.topology;
        let describe = |&arc: &ArcId| {
            let (address, cost) = (self.address(arc), self.0.cost(arc));
            let interface = match topology.protocol() {
                Protocol::Ospfv3 => {
                    json!({"areaId": AREA, "cost": cost, "interfaceId": u32::from(address)})
                }
                _ => json!({
                    "area": AREA, "cost": cost, "routerId": router_id(router),
                    "ipAddress": address, "ipAddressPrefixlen": 31,
                }),
            };
            (topology.interface_name(arc).unwrap_or_default().to_owned(), interface)
        };
        topology.outgoing(router).iter().map(describe).collect()
    }

    /// One record for each router, as a JSON list. It is written directly, since it can be large.
    fn records(&self, record: impl Fn(RouterId) -> String) -> String {
        format!("[{}]", self.0.topology.routers().map(record).collect::<Vec<_>>().join(",\n"))
    }

    fn ospf(&self) -> String {
        let records = self.records(|router| {
            let links = self.adverts(router).map(|(arc, cost)| {
                let (far, own) = (router_id(self.0.topology.head(arc)), self.address(arc));
                format!(r#""neighborRouterId":"{far}","routerInterfaceAddress":"{own}","tos0Metric":{cost}"#)
            });
            let stubs = self.prefixes(router).map(|(prefix, cost)| {
                let (address, mask) = (prefix.network(), prefix.netmask());
                format!(r#""networkAddress":"{address}","networkMask":"{mask}","tos0Metric":{cost}"#)
            });
            let numbered = links.chain(stubs).zip(0..).map(|(link, n)| format!(r#""link{n}":{{{link}}}"#));
            let (id, links) = (router_id(router), numbered.collect::<Vec<_>>().join(","));
            format!(r#"{{"advertisingRouter":"{id}","routerLinks":{{{links}}}}}"#)
        });
        format!(r#"{{"routerLinkStates":{{"areas":{{"{AREA}":{records}}}}}}}"#)
    }

    fn ospfv3(&self) -> String {
        let records = self.records(|router| {
            let describe = |(arc, cost)| {
                json!({
                    "type": "Point-To-Point", "metric": cost, "interfaceId": self.address(arc),
                    "neighborInterfaceId": self.address(arc.reverse()),
                    "neighborRouterId": router_id(self.0.topology.head(arc)),
                })
            };
            let links: Vec<Value> = self.adverts(router).map(describe).collect();
            json!({"type": "Router", "advertisingRouter": router_id(router), "lsaDescription": links})
                .to_string()
        });
        format!(r#"{{"areaScopedLinkStateDb":[{{"areaId":"{AREA}","lsa":{records}}}]}}"#)
    }

    fn neighbours(&self, router: RouterId) -> String {
        let topology = &self.0.topology;
        let describe = |(arc, _)| {
            let (far, name) = (system_id(topology.head(arc)), topology.interface_name(arc));
            format!(" {far}\n    Interface: {}, Level: 2, State: Up\n", name.unwrap_or_default())
        };
        self.adverts(router).map(describe).collect()
    }

    fn isis(&self) -> String {
        let topology = &self.0.topology;
        let (link_kind, prefix_kind) = match topology.protocol() {
            Protocol::IsisNarrow => ("IS", "IP"),
            _ => ("Extended", "Extended IP"),
        };
        let mut lines = vec!["Area core:\nIS-IS Level-2 link-state database:".to_owned()];
        for router in topology.routers() {
            let overloaded = u8::from(!topology.carries_transit(router));
            let id = system_id(router);
            lines.push(format!("{id}.00-00   100  0x00000001  0x0001  1000  0/0/{overloaded}"));
            lines.push(format!("  Hostname: {}", self.0.machine(router).hostname()));
            lines.extend(self.adverts(router).map(|(arc, cost)| {
                let far = system_id(topology.head(arc));
                format!("  {link_kind} Reachability: {far}.00 (Metric: {cost})")
            }));
            lines.extend(self.prefixes(router).map(|(prefix, cost)| {
                format!("  {prefix_kind} Reachability: {prefix} (Metric: {cost})")
            }));
        }
        lines.join("\n")
    }
}
