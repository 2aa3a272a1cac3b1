//! OSPF in Cisco's style, with a field on each line: IOS, IOS XE, IOS XR, NX-OS, EOS and FRR.

use std::net::Ipv4Addr;

use super::{Reader, Seen};
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::lines::{Line, hex, parsed, word};
use crate::link_state::ospf::{self, Link, LinkKind, Lsa, LsaKind, Options, Route, quad};
use crate::link_state::{AreaType, ParseError};
use crate::network::Protocol;

#[derive(Default)]
pub struct Lsas {
    instance: Instance,
    /// FRR names it before the heading.
    vrf: Option<String>,
    area: Option<Ipv4Addr>,
    area_kind: Option<AreaType>,
    /// Only the heading tells Cisco's NSSA LSAs from external ones.
    type_7: bool,
    /// The router prints this on the line before the LSA.
    unreachable: bool,
    /// FRR lists a link's addresses below a line that says whose they are.
    far_addresses: bool,
}

/// Reads an age such as `12`, `1 (DoNotAge)` or `MAXAGE(3601)`.
fn age(line: &Line, text: &str) -> Result<u32, ParseError> {
    if line.has("maxage") {
        return Ok(ospf::MAX_AGE);
    }
    Ok(line.read(text, |word| parsed(word.split('(').next()?))?.unwrap_or(0))
}

impl Lsas {
    /// Whether the line is the heading of a process or of an area.
    fn heading(&mut self, line: &Line) -> Result<bool, ParseError> {
        let protocol = if line.starts("ospfv3") { Protocol::Ospfv3 } else { Protocol::Ospf };
        if line.starts("ospf") && line.has(" router with id") {
            let process = line.word("process id ").or(line.word("instance id "));
            let vrf = self.vrf.take();
            self.instance = Instance::new(protocol, process, line.word("vrf ").or(vrf.as_deref()));
        } else if line.starts("ospfv3 ") && line.has(" address-family ipv") {
            // Each address family is a process of its own.
            let family = if line.has(" ipv4") { "-ipv4" } else { "" };
            let process = line.word("ospfv3 ").map(|process| format!("{process}{family}"));
            self.instance = Instance::new(protocol, process.as_deref(), line.word(" vrf "));
        } else if !line.has(": ")
            && !line.starts("#")
            && (line.has("link state") || line.has("opaque-lsa"))
            && let Some(area) = line.after("(area ")
        {
            self.area = line.read(area, quad)?;
            self.area_kind = AreaType::remarked(area);
            self.type_7 = line.has("type-7") || line.starts("nssa");
        } else if line.lower.ends_with("as external link states") {
            self.type_7 = false;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn traffic_engineering(&mut self, line: &Line, lsa: &mut Lsa) {
        match line.field() {
            ("link id" | "link-id", id) => lsa.subject = id.rsplit(' ').next().and_then(quad),
            ("local interface ip address(es)", _) => self.far_addresses = false,
            ("remote interface ip address(es)", _) => self.far_addresses = true,
            ("#0", address) if self.far_addresses => lsa.te.add_far_address(parsed(address)),
            ("#0", address) => lsa.te.add_address(parsed(address)),
            // NX-OS may print the label twice.
            ("interface address", text) => {
                lsa.te.add_address(text.rsplit(' ').next().and_then(parsed))
            }
            ("local (out) id", id) => lsa.te.add_link_ids(parsed(word(id)), None),
            _ => lsa.te.read(line),
        }
    }
}

/// The first address in a text such as `Neighboring Router ID: 10.0.0.2`.
fn address_in(line: &Line, text: &str) -> Result<Option<Ipv4Addr>, ParseError> {
    line.read(text.split_once(':').map_or(text, |(_, value)| value), quad)
}

fn router(line: &Line, lsa: &mut Lsa) -> Result<(), ParseError> {
    let (key, value) = line.field();
    match key {
        "link connected to" | "type" => {
            let kind = LinkKind::named(value).ok_or_else(|| line.error())?;
            lsa.links.push(Link { cost: line.value("metric:")?, ..Link::new(kind) });
        }
        "number of links" => lsa.link_count = line.read(value, parsed)?,
        "area border router" => lsa.border = true,
        "as boundary router" | "as border router" => lsa.boundary = true,
        "bits" => {
            (lsa.border, lsa.boundary) = (word(value).contains('B'), word(value).contains('E'))
        }
        _ => {}
    }
    let Some(link) = lsa.links.last_mut() else { return Ok(()) };
    // Keep the first value, so that a lost line cannot give this link the next one's cost.
    match key {
        "tos 0 metric" | "tos 0 metrics" | "link metric" => {
            link.cost = link.cost.or(line.read(value, parsed)?);
        }
        "local interface id" | "interface id" => link.data = link.data.or(line.read(value, quad)?),
        "neighbor interface id" | "neighbor (dr) interface id" => {
            link.far_handle = link.far_handle.or(line.read(value, quad)?);
        }
        "neighbor router id" | "neighbor (dr) router id" => {
            link.id = link.id.or(line.read(value, quad)?);
        }
        _ => {
            if let Some(text) = line.strip("(link id)") {
                link.id = link.id.or(address_in(line, text)?);
            } else if let Some(text) = line.strip("(link data)") {
                link.data = link.data.or(address_in(line, text)?);
            }
        }
    }
    Ok(())
}

fn prefixes(line: &Line, lsa: &mut Lsa) -> Result<(), ParseError> {
    let (key, value) = line.field();
    if lsa.kind == LsaKind::Prefixes && matches!(key, "prefix" | "prefix address") {
        lsa.routes.push(Route::default());
    }
    match key {
        "network mask" => lsa.route().length = ospf::mask_length(word(value)),
        "prefix" | "prefix address" => drop(line.read(value, |it| lsa.route().set_prefix(it))?),
        "prefix length" => {
            lsa.route().length = line.read(value, parsed)?;
            let cost = Some(0).filter(|_| lsa.kind == LsaKind::Prefixes);
            lsa.route().cost = line.value("metric:")?.or(lsa.route().cost).or(cost);
        }
        "metric" | "tos" | "mtid" | "tos 0 metric" if lsa.route().cost.is_none() => {
            lsa.route().cost = line.value("metric:")?;
        }
        "metric type" => lsa.route().type_2 = value.starts_with('2'),
        "bits" => lsa.route().type_2 = word(value).contains('E'),
        "forward address" | "forwarding-address" => lsa.route().forward = parsed(word(value)),
        "destination router id" => lsa.subject = line.read(value, quad)?,
        // A LAN's prefixes belong to no router.
        "referenced lsa type" | "reference" if value.contains("2002") || line.has("network") => {
            lsa.kind = LsaKind::Other;
        }
        _ => {}
    }
    Ok(())
}

impl Reader for Lsas {
    fn open(&mut self, line: &Line, capture: &mut Capture) -> Result<Seen, ParseError> {
        let (age, kind) = if let Some(text) = line.strip("ls age:") {
            (age(line, text)?, LsaKind::Other)
        } else if let Some((text, kind)) = line.strip("age:").zip(line.word(" type:")) {
            // FRR's OSPFv3 has no heading for the process.
            self.instance = Instance::new(Protocol::Ospfv3, None, self.vrf.as_deref());
            (age(line, text)?, LsaKind::named(kind))
        } else if line.starts("adv router is not-reachable") {
            self.unreachable = true;
            return Ok(Seen::Heading);
        } else if let Some(vrf) = line.strip("vrf name:") {
            self.vrf = Some(word(vrf).to_owned());
            return Ok(Seen::Heading);
        } else if self.heading(line)? {
            capture.recognised = true;
            return Ok(Seen::Heading);
        } else {
            return Ok(Seen::Nothing);
        };
        let (area, area_kind) = (self.area, self.area_kind);
        let unreachable = std::mem::take(&mut self.unreachable);
        let lsa = Lsa { area, area_kind, kind, age, unreachable, ..Lsa::default() };
        capture.add_lsa(&self.instance, lsa).map(|()| Seen::Record)
    }

    fn detail(&mut self, line: &Line, capture: &mut Capture) -> Result<(), ParseError> {
        let Some(lsa) = capture.last_lsa() else { return Ok(()) };
        let (key, value) = line.field();
        if matches!(key, "options" | "bits") {
            lsa.options = line.after("options:").and_then(Options::read).or(lsa.options);
        }
        match (key, lsa.kind) {
            // An LSA that has lost its first line must not add its links to the one before.
            ("ls type", _) | ("link state id", _) if lsa.id.is_some() => return Err(line.error()),
            ("ls type", _) => {
                lsa.kind = match LsaKind::named(value) {
                    LsaKind::External if self.type_7 => LsaKind::Nssa,
                    kind => kind,
                };
            }
            ("link state id", _) => lsa.id = line.read(value, quad)?,
            ("advertising router", _) => {
                lsa.origin = quad(word(value)).filter(|_| value.contains('.'));
                lsa.hostname = Some(word(value).to_owned()).filter(|_| lsa.origin.is_none());
            }
            ("ls seq number" | "ls sequence number", _) => lsa.sequence = line.read(value, hex)?,
            ("flags", _) if lsa.id.is_none() => {
                lsa.set_bits(hex(word(value).trim_end_matches(':')).unwrap_or(0))
            }
            ("attached router", LsaKind::Network) => lsa.members.extend(line.read(value, quad)?),
            (_, LsaKind::Router) => router(line, lsa)?,
            (_, LsaKind::Opaque) => self.traffic_engineering(line, lsa),
            (_, LsaKind::Network | LsaKind::Other) => {}
            _ => prefixes(line, lsa)?,
        }
        Ok(())
    }

    fn prompt(&mut self, line: &Line) {
        let vrf = line.word(" vrf ").filter(|vrf| !vrf.starts_with("all")).map(str::to_owned);
        *self = Self { vrf, ..Self::default() };
    }
}
