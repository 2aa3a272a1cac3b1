//! The router's id and its OSPF interfaces on IOS, IOS XR, NX-OS, EOS, Junos and BIRD.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;

use super::{Found, interface_heading, read_reply};
use crate::link_state::capture::{Instance, named_vrf};
use crate::link_state::lines::{Line, parsed, word};
use crate::link_state::ospf::{mask_length, quad};
use crate::link_state::{NodeId, ParseError, Port};
use crate::network::{Protocol, Scope};

/// Reads `show ip ospf`, Junos's `overview` or BIRD's `topology`.
fn processes(protocol: Protocol, lines: &mut dyn Iterator<Item = Line>, found: &mut Found) -> bool {
    let (mut previous, mut shaped) = (Line::default(), false);
    for line in lines {
        let mut add = |process, id: Option<&str>| {
            let instance = Instance::new(protocol, process, line.word(" vrf "));
            found.ids.extend(id.and_then(parsed).map(|id| (instance, NodeId::Router(id))));
        };
        if let Some((process, id)) = line.text.split_once(" with ID ") {
            add(process.trim_end_matches('"').rsplit(' ').next(), Some(word(id)));
        } else if line.starts("router id:") {
            add(None, line.word("router id:"));
        } else if line.lower == "distance 0" {
            add(None, previous.strip("router "));
        } else if let Some((vrf, (instance, _))) =
            line.word("superbackbone, vrf ").zip(found.ids.last_mut())
        {
            instance.vrf = Some(vrf.to_owned());
        }
        shaped |= !found.ids.is_empty() || line.starts("area ");
        previous = line;
    }
    shaped
}

/// An interface whose lines are being read.
#[derive(Default)]
struct Block {
    instance: Instance,
    port: Port,
    area: Option<Ipv4Addr>,
    id: Option<Ipv4Addr>,
    is_virtual: bool,
}

impl Block {
    fn open(protocol: Protocol, line: &Line) -> Option<Self> {
        let mut block = Self { instance: Instance::new(protocol, None, None), ..Self::default() };
        let name = match line.words()[..] {
            // Junos: the interface, its state, its area, and its LAN's two routers.
            [name, _, area, first, _, _] if parsed::<Ipv4Addr>(first).is_some() => {
                block.area = Some(parsed(area)?);
                block.is_virtual = name.starts_with("vl-");
                name
            }
            // BIRD, with a subnet, a peer or an instance id in the brackets.
            ["Interface", name, more, ..] if more.starts_with('(') => {
                block.port.subnets.extend(parsed::<IpNet>(word(more)).map(|it| it.trunc()));
                name
            }
            ["Virtual", "link", name, "to", ..] => {
                block.is_virtual = true;
                name
            }
            _ => interface_heading(line)?,
        };
        name.clone_into(&mut block.port.name);
        Some(block)
    }

    fn read_address(&mut self, line: &Line) -> Option<()> {
        let keys = ["internet address ", "ip address ", "interface address "];
        let subnet: IpNet = match keys.iter().find_map(|key| line.strip(key)) {
            Some(text) => parsed(word(text))?,
            None => {
                IpNet::new(parsed(line.word(", address:")?)?, mask_length(line.word("mask:")?)?)
                    .ok()?
            }
        };
        if let IpAddr::V4(address) = subnet.addr()
            && !address.is_unspecified()
        {
            self.port.handle = self.port.handle.or(Some(address.into()));
            self.port.subnets.push(subnet.trunc());
        }
        Some(())
    }

    /// Keeps the first value of each field. Later ones belong to other topologies or routers.
    fn read(&mut self, line: &Line) {
        let field = |keys: &[&str]| keys.iter().find_map(|key| line.word(key));
        self.read_address(line);
        self.area = self.area.or_else(|| field(&["area: ", "area "]).and_then(quad));
        self.port.cost = self.port.cost.or_else(|| field(&["cost: ", "cost "]).and_then(parsed));
        if line.has("process id ") || line.starts("interface ") && line.has(", instance ") {
            self.instance.process = field(&["process id ", ", instance "]).map(Into::into);
            self.instance.vrf = named_vrf(line.word(" vrf ")).map(Into::into);
            self.id = line.word(", router id ").and_then(parsed);
        }
        if self.instance.protocol == Protocol::Ospfv3 {
            let handle = field(&["interface id ", "ospf3-intf-index "]).and_then(parsed);
            self.port.handle = self.port.handle.or(handle);
        }
        let kind =
            line.word("network type ").or(line.strip("type: ").map(word)).or(line.word(", type "));
        if let Some(kind) =
            kind.map(str::to_ascii_lowercase).filter(|_| self.port.broadcast.is_none())
        {
            self.is_virtual |= kind.starts_with("virtual") || kind.starts_with("sham");
            self.port.broadcast =
                Some(kind.contains("broadcast") || kind == "lan" || kind == "nbma");
        }
        let neighbour = line.word("adjacent with neighbor ").and_then(parsed);
        self.port.neighbours.extend(neighbour.map(NodeId::Router));
    }
}

fn interfaces(
    protocol: Protocol,
    lines: &mut dyn Iterator<Item = Line>,
    found: &mut Found,
) -> bool {
    let (mut blocks, mut shaped) = (Vec::new(), false);
    for line in lines {
        match (Block::open(protocol, &line), blocks.last_mut()) {
            (Some(block), _) => blocks.push(block),
            (None, Some(block)) => block.read(&line),
            // A process with no interfaces shows a heading alone.
            (None, None) => {
                shaped |= line.starts("interface") || line.words().len() == 1 && line.has(":")
            }
        }
    }
    shaped |= !blocks.is_empty();
    for Block { instance, port, area, id, is_virtual } in blocks {
        found.ids.extend(id.map(|id| (instance.clone(), NodeId::Router(id))));
        if let Some(area) = area.filter(|_| !is_virtual) {
            found.ports.push((instance, Port { scope: Scope::Area(area.into()), ..port }));
        }
    }
    shaped
}

/// Reads the neighbour tables of Junos and BIRD. An unnumbered link is identified by its neighbour.
fn neighbours(lines: &mut dyn Iterator<Item = Line>, found: &mut Found) {
    for line in lines {
        let (id, state, interface, address) = match line.words()[..] {
            [id, priority, state, _, interface, address] if parsed::<u8>(priority).is_some() => {
                (id, state, interface, address)
            }
            [address, interface, state, id, _, _] => (id, state, interface, address),
            [id, interface, state, _, _] => (id, state, interface, ""),
            _ => continue,
        };
        let is_up = state.starts_with("Full") || state.starts_with('2');
        for (_, port) in found.ports.iter_mut().filter(|(_, port)| is_up && port.name == interface)
        {
            port.neighbours.extend(parsed(id).map(NodeId::Router));
            if port.handle.is_none() {
                port.neighbour_address = port.neighbour_address.or(parsed(address));
            }
        }
    }
}

/// Reads pairs of a command and its reply.
pub fn read(protocol: Protocol, replies: &[(&str, &str)]) -> Result<Found, ParseError> {
    let mut found = Found::default();
    for &(command, reply) in replies {
        read_reply((command, reply), |lines| {
            Ok(if command.contains("interface") {
                interfaces(protocol, lines, &mut found)
            } else if command.contains("neighbor") {
                neighbours(lines, &mut found);
                true
            } else {
                processes(protocol, lines, &mut found)
            })
        })?;
    }
    Ok(found)
}
