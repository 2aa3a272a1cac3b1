//! OSPF on Junos: a row for each LSA, with its details below.

use std::net::Ipv4Addr;

use super::{Reader, Seen};
use crate::link_state::ParseError;
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::lines::{Line, hex, parsed, word};
use crate::link_state::ospf::{self, Link, LinkKind, Lsa, LsaKind, Options, Route, quad};
use crate::network::Protocol;

#[derive(Default)]
pub struct Lsas {
    /// Taken from the command, since the output does not name it.
    vrf: Option<String>,
    area: Option<Ipv4Addr>,
    /// A traffic-engineering value is on the line after its name.
    previous: String,
}

/// Reads a row such as `Router *10.0.0.1 10.0.0.1 0x80000008 124 0x22 0xe003 60`.
fn row(line: &Line) -> Option<(Protocol, Lsa)> {
    let text = line.has(" 0x").then(|| line.text.replace('*', " "))?;
    let words: Vec<&str> = text.split_whitespace().collect();
    // OSPFv3 has no column of options.
    let (protocol, options) = match words[..] {
        [_, _, _, _, _, options, _, _] => (Protocol::Ospf, Some(Options::from_bits(hex(options)?))),
        [_, _, _, _, _, _, _] => (Protocol::Ospfv3, None),
        _ => return None,
    };
    let lsa = Lsa {
        kind: LsaKind::named(words[0]),
        id: Some(parsed(words[1])?),
        origin: Some(parsed(words[2])?),
        sequence: Some(hex(words[3].strip_prefix("0x")?)?),
        age: parsed(words[4])?,
        options,
        ..Lsa::default()
    };
    // Cisco's summary tables have no such first column.
    words[0].starts_with(|it: char| it.is_ascii_alphabetic()).then_some((protocol, lsa))
}

fn router(line: &Line, lsa: &mut Lsa) -> Result<(), ParseError> {
    let id = |key| line.read(line.after(key).unwrap_or_default(), quad);
    let kind = || line.after("type ").and_then(LinkKind::named).ok_or_else(|| line.error());
    if let Some(bits) = line.strip("bits ") {
        lsa.set_bits(line.read(bits, hex)?.unwrap_or(0));
        lsa.options = line.after("options ").and_then(Options::read).or(lsa.options);
        lsa.link_count = line.value("link count ")?;
    } else if line.starts("id ") && line.has(", type ") {
        lsa.links.push(Link { id: id("id ")?, data: id("data ")?, ..Link::new(kind()?) });
    } else if line.starts("type ") && line.has("metric ") {
        lsa.links.push(Link { cost: line.value("metric ")?, ..Link::new(kind()?) });
    } else if let Some(link) = lsa.links.last_mut() {
        if line.starts("loc-if-id") && link.id.is_none() {
            (link.data, link.far_handle) = (id("loc-if-id")?, id("nbr-if-id")?);
            link.id = id("nbr-rtr-id")?;
        } else if link.cost.is_none() {
            // Older releases say TOS for topology.
            link.cost = line.value("default metric:")?.or(line.value("tos 0 metric ")?);
        }
    }
    Ok(())
}

fn prefixes(line: &Line, lsa: &mut Lsa) -> Result<(), ParseError> {
    if line.starts("ref-lsa-type network") {
        lsa.kind = LsaKind::Other;
    } else if let Some(mask) = line.strip("mask ") {
        lsa.route().length = ospf::mask_length(word(mask));
    } else if let Some(prefix) = line.strip("prefix ") {
        lsa.routes.push(Route::default());
        line.read(prefix, |it| lsa.route().set_prefix(it))?;
    }
    lsa.subject = lsa.subject.or(line.word("dest-router-id").and_then(quad));
    let labelled = |label| line.after(label).map(|it| word(it.trim_start_matches(':')));
    if let Some(cost) = labelled("metric").filter(|_| lsa.route().cost.is_none()) {
        let route = lsa.route();
        route.cost = line.read(cost, parsed)?;
        route.type_2 = labelled("type") == Some("2");
        route.forward = labelled("fwd addr").and_then(parsed);
    }
    Ok(())
}

fn traffic_engineering(name: &str, line: &Line, lsa: &mut Lsa) {
    match name {
        "linkid" => lsa.subject = quad(word(&line.text)),
        "locifadr" => lsa.te.add_address(parsed(word(&line.text))),
        "remifadr" => lsa.te.add_far_address(parsed(word(&line.text))),
        "maxbw" => lsa.te.add_bandwidth(&line.text),
        "linklocalremoteidentifier" => {
            let id = |key| line.word(key).and_then(parsed);
            lsa.te.add_link_ids(id("local "), id("remote "));
        }
        _ => {}
    }
}

impl Reader for Lsas {
    fn open(&mut self, line: &Line, capture: &mut Capture) -> Result<Seen, ParseError> {
        if let Some((protocol, lsa)) = row(line) {
            let instance = Instance::new(protocol, None, self.vrf.as_deref());
            return capture
                .add_lsa(&instance, Lsa { area: self.area, ..lsa })
                .map(|()| Seen::Record);
        }
        let headings = [" database, area ", " link state database", " link-local database"];
        if !line.starts("ospf") || !headings.iter().any(|heading| line.has(heading)) {
            return Ok(Seen::Nothing);
        }
        self.area = line.read(line.after(" area ").unwrap_or_default(), quad)?.or(self.area);
        capture.recognised = true;
        Ok(Seen::Heading)
    }

    fn detail(&mut self, line: &Line, capture: &mut Capture) -> Result<(), ParseError> {
        let Some(lsa) = capture.last_lsa() else { return Ok(()) };
        match lsa.kind {
            // Its row was lost or damaged, and its links must not go to the LSA before.
            _ if line.starts("bits ") && (lsa.kind != LsaKind::Router || !lsa.links.is_empty()) => {
                if line.has("link count") || lsa.kind == LsaKind::Router {
                    return Err(line.error());
                }
            }
            LsaKind::Router => router(line, lsa)?,
            LsaKind::Network => {
                let member = line.strip("attached router ").unwrap_or_default();
                lsa.members.extend(line.read(member, quad)?);
            }
            LsaKind::Opaque => {
                traffic_engineering(&self.previous, line, lsa);
                word(&line.lower).clone_into(&mut self.previous);
            }
            LsaKind::Other => {}
            _ => prefixes(line, lsa)?,
        }
        Ok(())
    }

    fn prompt(&mut self, line: &Line) {
        *self = Self { vrf: line.word(" instance ").map(str::to_owned), ..Self::default() };
    }
}
