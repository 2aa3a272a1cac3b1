//! SR OS's `database detail`, which has two fields on a line and spreads a TLV over several.

use std::net::IpAddr;

use ipnet::IpNet;

use super::isis::{read_attributes, read_router};
use super::{Reader, Seen};
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::isis::{Listing, Lsp, Name, Neighbour, Topology};
use crate::link_state::lines::{Line, hex, parsed, word};
use crate::link_state::ospf::{self, Link, LinkKind, Lsa, LsaKind, Options, quad};
use crate::link_state::{NodeId, ParseError};
use crate::network::{Cost, Protocol};

#[derive(Default)]
pub struct Records {
    process: Option<String>,
    vrf: Option<String>,
    /// Set while the open record is an LSP.
    tlv: Option<Tlv>,
}

/// What earlier lines have said of the TLV being read.
#[derive(Default)]
struct Tlv {
    /// Its heading, in lower case.
    name: String,
    topology: Topology,
    cost: Option<Cost>,
    down: bool,
    address: Option<IpAddr>,
    length: Option<u8>,
}

/// The values of a line such as `DR Rtr Id (1): 10.0.0.2 I/F Address (1): 10.0.0.1`.
fn numbered(line: &Line) -> Vec<&str> {
    line.text.split("): ").skip(1).map(word).collect()
}

fn lsa_detail(line: &Line, lsa: &mut Lsa) -> Result<(), ParseError> {
    let (key, value) = line.field();
    match (key.split(" (").next().unwrap_or(key), lsa.links.last_mut()) {
        ("link state id", _) => lsa.id = line.read(value, quad)?,
        ("lsa type", _) => lsa.kind = LsaKind::named(value),
        ("sequence no", _) => lsa.sequence = line.read(value, hex)?,
        ("age", _) => lsa.age = line.read(value, parsed)?.unwrap_or(0),
        ("options", _) => lsa.options = Options::read(value),
        ("flags", _) => {
            (lsa.border, lsa.boundary) = (line.has("abr"), line.has("asbr"));
            lsa.link_count = line.value("link count:")?;
        }
        ("link type", _) if lsa.kind == LsaKind::Router => {
            lsa.links.push(Link::new(LinkKind::named(value).ok_or_else(|| line.error())?));
        }
        ("no of tos", Some(link)) => {
            link.cost = line.read(numbered(line).last().unwrap_or(&""), parsed)?
        }
        // The labels differ with the kind of link, and the order does not.
        (_, Some(link)) if link.id.is_none() => {
            if let [id, data] = numbered(line)[..] {
                (link.id, link.data) = (line.read(id, quad)?, line.read(data, quad)?);
            }
        }
        ("router id", _) if lsa.kind == LsaKind::Network => {
            for member in numbered(line) {
                lsa.members.extend(line.read(member, quad)?);
            }
        }
        ("network mask" | "metric type", _) => {
            let route = lsa.route();
            route.length = route.length.or(ospf::mask_length(word(value)));
            route.cost = route.cost.or(line.value("metric-0:")?);
            route.forward = route.forward.or(line.word("fwding address:").and_then(parsed));
            route.type_2 |= line.has("type 2");
        }
        _ => {}
    }
    Ok(())
}

impl Tlv {
    fn add_prefix(&mut self, lsp: &mut Lsp) {
        let prefix =
            self.address.zip(self.length).and_then(|(it, length)| IpNet::new(it, length).ok());
        if let Some((prefix, cost)) = prefix.zip(self.cost).filter(|_| self.name.contains("reach"))
        {
            lsp.add_prefix(prefix, cost, self.down, self.topology);
        }
    }

    fn detail(&mut self, line: &Line, lsp: &mut Lsp) -> Result<(), ParseError> {
        let (key, value) = line.field();
        let name = || line.read(value, Name::read).map(Option::unwrap_or_default);
        let is_wide = self.name.ends_with("is nbrs");
        match (key, lsp.neighbours.last_mut().filter(|_| is_wide)) {
            ("sequence", _) => {
                lsp.sequence = line.read(value, hex)?;
                lsp.purged = line.value("lifetime:")? == Some(0u32);
            }
            ("attributes", _) => read_attributes(lsp, value),
            ("sys id", _) => lsp.system = NodeId::system(word(value)),
            _ if value.is_empty()
                && ["nbrs", "neighbors", "reach", "locator", "topology"]
                    .iter()
                    .any(|it| key.contains(it)) =>
            {
                *self = Self { name: key.to_owned(), ..Self::default() };
            }
            ("mt id", _) => {
                self.topology =
                    line.read(value, parsed)?.map_or(Topology::Other, Topology::numbered);
                if self.name == "mt topology" && self.topology == Topology::Ipv6 {
                    lsp.add_ipv6(line.has("overload"), line.has("attach"));
                }
            }
            ("nbr", _) => {
                let (name, topology) = (name()?, self.topology);
                lsp.neighbours.push(Neighbour { name, topology, ..Neighbour::default() });
            }
            // A narrow metric comes before its neighbour.
            ("neighbor", _) => {
                let (name, cost, listing) = (name()?, self.cost.take(), Listing::Narrow);
                lsp.neighbours.push(Neighbour { name, cost, listing, ..Neighbour::default() });
            }
            ("default metric", Some(last)) => last.cost = last.cost.or(line.read(value, parsed)?),
            ("default metric" | "metric", None) => {
                let (bits, cost) = value.split_once(')').unwrap_or(("", value));
                (self.down, self.cost) = (bits.contains('D'), parsed(word(cost)));
            }
            ("control info", _) => {
                (self.down, self.length) = (value.starts_with('D'), line.value("preflen ")?)
            }
            ("prefix", _) => {
                let (address, length) = word(value).split_once('/').unwrap_or((word(value), ""));
                (self.address, self.length) = (parsed(address), parsed(length).or(self.length));
                self.add_prefix(lsp);
            }
            ("ip address", _) => self.address = parsed(word(value)),
            ("ip mask", _) => {
                self.length = ospf::mask_length(word(value));
                self.add_prefix(lsp);
            }
            (_, last) => {
                last.into_iter().for_each(|last| last.te.read(line));
                read_router(line, lsp);
            }
        }
        Ok(())
    }
}

impl Reader for Records {
    fn open(&mut self, line: &Line, capture: &mut Capture) -> Result<Seen, ParseError> {
        let instance =
            |protocol| Instance::new(protocol, self.process.as_deref(), self.vrf.as_deref());
        if let Some((area, origin)) = line.strip("area id:").zip(line.after("adv router id:")) {
            let lsa =
                Lsa { area: quad(word(area)), origin: line.read(origin, quad)?, ..Lsa::default() };
            capture.add_lsa(&instance(Protocol::Ospf), lsa)?;
            self.tlv = None;
        } else if let Some((id, level)) = line.strip("lsp id:").zip(line.after(" level:")) {
            let lsp = Lsp::with_id(word(id)).ok_or_else(|| line.error())?;
            capture.add_lsp(
                &instance(Protocol::Isis),
                Lsp { level: line.read(level, parsed)?, ..lsp },
            )?;
            self.tlv = Some(Tlv::default());
        } else {
            let (vrf, process) = match line.words()[..] {
                ["Router" | "Rtr", vrf, "ISIS", "Instance", process, "Database", ..]
                | ["Router" | "Rtr", vrf, "OSPFv2", "Instance", process, "Link", ..] => {
                    (Some(vrf), process)
                }
                ["OSPFv2", process, "Link", "State", ..] => (None, word(process)),
                ["Router" | "Rtr", _, "OSPFv3", "Instance", _, "Link", ..]
                | ["OSPFv3", _, "Link", "State", ..] => {
                    return Err(ParseError::UnreadForm(
                        "SR OS's OSPFv3 text",
                        "give its state as JSON",
                    ));
                }
                ["Level", _, "LSP", "Count:", _] => return Ok(Seen::Heading),
                _ => return Ok(Seen::Nothing),
            };
            (self.vrf, self.process) = (vrf.map(Into::into), Some(process.into()));
            capture.recognised = true;
            capture.printing += 1;
            return Ok(Seen::Heading);
        }
        Ok(Seen::Record)
    }

    fn detail(&mut self, line: &Line, capture: &mut Capture) -> Result<(), ParseError> {
        match &mut self.tlv {
            Some(tlv) => capture.last_lsp().map_or(Ok(()), |lsp| tlv.detail(line, lsp)),
            None => capture.last_lsa().map_or(Ok(()), |lsa| lsa_detail(line, lsa)),
        }
    }

    fn prompt(&mut self, _: &Line) {
        *self = Self::default();
    }
}
