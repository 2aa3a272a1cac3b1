//! The simulated routers, and the links between them.

use std::sync::atomic::{AtomicBool, Ordering};

use super::machine::{Machine, Port};
use crate::network::{ArcId, Cost, LinkId, Protocol, RouterId, Topology};
use crate::router::Platform;

pub(super) struct World {
    /// Every interface in it has a name.
    pub topology: Topology,
    machines: Vec<Machine>,
    /// For each arc, its interface's position on its router.
    ports: Vec<usize>,
    down: Vec<AtomicBool>,
}

impl World {
    pub fn new(
        topology: &Topology,
        mut platform: impl FnMut(&str) -> Platform,
    ) -> Result<Self, String> {
        let platforms: Vec<Platform> =
            topology.routers().map(|router| platform(topology.router_name(router))).collect();
        let topology = with_interface_names(topology, &platforms)?;
        let mut ports = vec![0; topology.arcs().len()];
        let mut interfaces = vec![Vec::new(); platforms.len()];
        for arcs in topology.interfaces() {
            let Some(&first) = arcs.first() else { continue };
            let own: &mut Vec<Port> = &mut interfaces[topology.tail(first).index()];
            arcs.iter().for_each(|arc| ports[arc.index()] = own.len());
            let name = topology.interface_name(first).unwrap_or_default().to_owned();
            own.push(Port { name, cost: topology.cost(first) });
        }
        let protocol = topology.protocol();
        let machine = |((router, platform), ports): ((RouterId, Platform), Vec<Port>)| {
            let name = topology.router_name(router);
            check(platform, protocol, &ports).map_err(|why| format!("router {name}: {why}"))?;
            Ok(Machine::new(router, name, platform, protocol, ports))
        };
        let routers = topology.routers().zip(platforms).zip(interfaces);
        let machines = routers.map(machine).collect::<Result<_, String>>()?;
        let down = topology.links().map(|link| topology.link(link).down.into()).collect();
        Ok(Self { topology, machines, ports, down })
    }

    pub fn machines(&self) -> impl Iterator<Item = &Machine> {
        self.machines.iter()
    }

    pub fn machine(&self, router: RouterId) -> &Machine {
        &self.machines[router.index()]
    }

    /// The position of an arc's interface on its router.
    pub fn port(&self, arc: ArcId) -> usize {
        self.ports[arc.index()]
    }

    /// The cost that an arc's router uses now.
    pub fn cost(&self, arc: ArcId) -> Cost {
        self.machine(self.topology.tail(arc)).effective(self.port(arc))
    }

    pub fn is_down(&self, link: LinkId) -> bool {
        self.down[link.index()].load(Ordering::Relaxed)
    }

    pub fn set_down(&self, link: LinkId, down: bool) {
        self.down[link.index()].store(down, Ordering::Relaxed);
    }
}

fn check(platform: Platform, protocol: Protocol, ports: &[Port]) -> Result<(), String> {
    if protocol == Protocol::Ospfv3 && !matches!(platform, Platform::Frr | Platform::NetconfIetf) {
        return Err(format!("{platform} has no {protocol}"));
    }
    let fits = |name: &str| match platform {
        Platform::NetconfIosxe => name.starts_with("GigabitEthernet"),
        _ => platform.is_netconf() || !name.contains(char::is_whitespace),
    };
    match ports.iter().find(|port| !fits(&port.name)) {
        Some(port) => Err(format!("{platform} cannot have an interface named {:?}", port.name)),
        None => Ok(()),
    }
}

/// Names each unnamed interface in its platform's style.
fn with_interface_names(topology: &Topology, platforms: &[Platform]) -> Result<Topology, String> {
    let mut spec = topology.spec().clone();
    for router in topology.routers() {
        let arcs = topology.outgoing(router);
        let taken = |name: &str| arcs.iter().any(|&arc| topology.interface_name(arc) == Some(name));
        let mut free = (1..)
            .map(|number| interface_name(platforms[router.index()], number))
            .filter(|name| !taken(name));
        for &arc in arcs.iter().filter(|&&arc| topology.interface_name(arc).is_none()) {
            let link = &mut spec.links[arc.link().index()];
            let end = if arc.is_forward() { &mut link.a_interface } else { &mut link.b_interface };
            *end = free.next();
        }
    }
    Topology::new(spec).map_err(|problems| problems.to_string())
}

fn interface_name(platform: Platform, number: usize) -> String {
    match platform {
        Platform::Frr | Platform::NetconfIetf => format!("eth{number}"),
        Platform::CiscoIos | Platform::NetconfIosxe => format!("GigabitEthernet0/0/{number}"),
        Platform::CiscoIosxr | Platform::NetconfIosxr => format!("GigabitEthernet0/0/0/{number}"),
        Platform::AristaEos | Platform::NetconfOpenconfig => format!("Ethernet{number}"),
        Platform::Junos | Platform::NetconfJunos => format!("ge-0/0/{number}.0"),
        Platform::NetconfSros => format!("link-{number}"),
    }
}
