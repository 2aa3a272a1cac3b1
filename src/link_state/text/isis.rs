//! IS-IS with a row for each LSP and its TLVs below: IOS, IOS XE, IOS XR, NX-OS, EOS, Junos and FRR.

use std::net::Ipv4Addr;

use ipnet::{IpNet, Ipv4Net};

use super::{Reader, Seen};
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::isis::{Listing, Lsp, Name, Neighbour, Topology};
use crate::link_state::lines::{Line, hex, parsed, word};
use crate::link_state::{NodeId, ParseError};
use crate::network::{Cost, Level, Protocol};

/// The process that a heading names, in the output of any IS-IS command.
pub fn process_heading(line: &Line) -> Option<Instance> {
    let process = match line.words()[..] {
        ["IS-IS", "Instance:" | "Process:" | "process:" | "Router:", name, ..] => name,
        [
            "IS-IS",
            name,
            "(Level-1)" | "(Level-2)" | "Interfaces" | "neighbors:" | "hostnames",
            ..,
        ] => name,
        ["Tag", name] | ["Area", name] if !line.has(" address") => name.strip_suffix(':')?,
        ["ISIS", "instance:", name, "Routing", "Instance:", vrf] => {
            let process = Some(word(name)).filter(|&name| name != "Default");
            return Some(Instance::new(Protocol::Isis, process, Some(vrf)));
        }
        _ => return None,
    };
    let process = if process == "<Null" { "null" } else { process };
    Some(Instance::new(Protocol::Isis, Some(process), line.word("vrf:")))
}

fn level_heading(line: &Line) -> Option<Level> {
    let is_heading = line.has("link state database") || line.has("link-state database");
    let text = line
        .after("level")
        .filter(|_| line.starts("is-is ") && (is_heading || line.has(" lsp ")))?;
    parsed(word(text.trim_start_matches('-')))
}

/// Reads bits such as `1/0/0`. NX-OS adds the type as a fourth.
fn attached_and_overloaded(word: &str) -> Option<(bool, bool)> {
    match Vec::from_iter(word.split('/').map(parsed::<u8>))[..] {
        [Some(attached), Some(_), Some(overloaded)]
        | [Some(attached), Some(_), Some(overloaded), Some(_)] => {
            Some((attached != 0, overloaded != 0))
        }
        _ => None,
    }
}

/// Takes in names of bits, such as `<L1 L2 Overload>`, `<DefaultAtt>` or `L1L2 OV`.
pub fn read_attributes(lsp: &mut Lsp, text: &str) {
    for name in text.to_ascii_lowercase().split(|it: char| !it.is_ascii_alphabetic()) {
        lsp.overloaded |= name.ends_with("overload") || name == "ov";
        lsp.attached |= name.ends_with("att") || name == "attached";
    }
}

/// Reads the first line of an LSP. Its columns differ, but come in one order.
fn header(text: &str) -> Option<Lsp> {
    let text = text.contains('-').then(|| text.replace(['*', ','], " "))?;
    let words: Vec<&str> = text.split_whitespace().collect();
    // EOS marks a conflict of names with H, and a router out of reach with U.
    let marks = words.iter().take_while(|it| ["H", "U", "HU"].contains(it)).count();
    let mut lsp = Lsp::with_id(words.get(marks)?)?;
    lsp.unreachable = words[..marks].iter().any(|mark| mark.contains('U'));
    let columns =
        Vec::from_iter(words[marks + 1..].iter().copied().filter(|it| !it.ends_with(':')));
    let (sequence, rest) = match columns.iter().take(2).position(|it| it.starts_with("0x")) {
        Some(at) => (hex(columns[at])?, &columns[at + 1..]),
        None => (parsed(columns.first()?)?, &columns[1..]),
    };
    let [_checksum, lifetime, flags @ ..] = rest else { return None };
    // A purged LSP shows in brackets how long it will be kept.
    let seconds = lifetime.split(['/', '(']).next()?;
    lsp.purged = lifetime.starts_with('(') || parsed::<u32>(seconds)? == 0;
    lsp.sequence = Some(sequence);
    for flag in flags {
        if let Some(bits) = attached_and_overloaded(flag) {
            (lsp.attached, lsp.overloaded) = bits;
        } else if let Some(received) = Lsp::with_id(flag) {
            lsp.system = NodeId::system(&received.name.system);
        } else {
            read_attributes(&mut lsp, flag);
        }
    }
    Some(lsp)
}

/// A line that lists a neighbour or a prefix, in any vendor's order.
struct Entry<'a> {
    /// What it is, in lower case, such as `is-extended` or `is neighbor (mt-ipv6)`.
    label: String,
    subject: &'a str,
    cost: &'a str,
    /// The words after the subject, in lower case.
    rest: String,
}

impl<'a> Entry<'a> {
    fn of(line: &'a Line) -> Option<Self> {
        let is_subject = |it: &str| it.contains(['.', ':']) && !it.ends_with(':');
        if let Some(text) = line.strip("metric:") {
            // Cisco: `Metric: 10 MT (IPv6 Unicast) IS-Extended core.00`.
            let (cost, text) = text.split_once(' ')?;
            let at = text.find(text.split(' ').find(|it| is_subject(it))?)?;
            let (label, rest) = (text[..at].trim().to_ascii_lowercase(), &text[at..]);
            let (subject, rest) = rest.split_once(' ').unwrap_or((rest, ""));
            return Some(Self { label, subject, cost, rest: rest.to_ascii_lowercase() });
        }
        // The others: `IS Neighbor: core.00 Metric: 10`. NX-OS leaves out a label that repeats.
        let (label, text) = match line.field() {
            (key, _) if key.split(' ').skip(1).eq(["metric"]) && is_subject(word(key)) => {
                ("", line.text.as_str())
            }
            field => field,
        };
        let (subject, rest) = text.split_once(' ').filter(|(subject, _)| is_subject(subject))?;
        let lower = rest.to_ascii_lowercase();
        let cost = rest[lower.find("metric")? + "metric".len()..].trim_start_matches([':', ' ']);
        let (subject, cost) = (subject.trim_end_matches(','), cost.trim_start_matches("default"));
        Some(Self { label: label.to_owned(), subject, cost, rest: lower })
    }

    fn has(&self, name: &str) -> bool {
        self.label.split(|it: char| !it.is_ascii_alphanumeric()).any(|it| it == name)
    }

    /// `numbered` is the topology that a line of its own has named.
    fn topology(&self, numbered: Topology) -> Topology {
        let label = self.label.as_str();
        match label.split_once('(').and_then(|(_, rest)| rest.split_once(')')) {
            _ if label.starts_with("mtextend") || label.starts_with("mt-") => numbered,
            Some((name, _)) if self.has("mt") => Topology::named(name),
            _ if self.has("mt") => Topology::named(&self.rest),
            _ if label.contains("cast") => Topology::named(label),
            _ => Topology::Standard,
        }
    }

    /// Old releases of IOS print a mask in place of a length.
    fn prefix(&self) -> Option<IpNet> {
        let masked =
            || Ipv4Net::with_netmask(parsed(self.subject)?, parsed(word(&self.rest))?).ok();
        parsed(self.subject).or_else(|| masked().map(IpNet::V4))
    }

    fn is_leaked(&self) -> bool {
        let mut words = self.rest.split([' ', ',']);
        self.has("interarea") || words.any(|it| it == "down" || it.starts_with("(d"))
    }
}

#[derive(Default)]
pub struct Lsps {
    instance: Option<Instance>,
    level: Option<Level>,
    /// IOS puts a long id on a line of its own.
    wrapped: Option<String>,
    /// Junos lists the neighbours once before the TLVs.
    in_summary: bool,
    /// The indentation of the neighbour whose sub-TLVs may follow.
    neighbour: Option<usize>,
    /// The label of the last entry or list.
    label: String,
    numbered: Topology,
    /// Junos names a TLV's type above its neighbours.
    in_other_tlv: bool,
}

impl Lsps {
    fn add_entry(
        &mut self,
        line: &Line,
        mut entry: Entry<'_>,
        lsp: &mut Lsp,
    ) -> Result<(), ParseError> {
        if entry.label.is_empty() {
            entry.label.clone_from(&self.label);
        }
        self.label.clone_from(&entry.label);
        let topology = entry.topology(self.numbered);
        let is_neighbour = entry.has("is")
            || entry.label.ends_with("is neighbor")
            || ["extended reachability", "mt reachability"].contains(&entry.label.as_str());
        self.neighbour = is_neighbour.then_some(line.indent);
        if is_neighbour {
            let is_narrow = ["is", "is reachability"].contains(&entry.label.as_str())
                || entry.has("narrow")
                || entry.rest.contains("ternal,");
            lsp.neighbours.push(Neighbour {
                name: Name::read(entry.subject).ok_or_else(|| line.error())?,
                cost: line.read(entry.cost, parsed)?,
                listing: match (self.in_summary, is_narrow) {
                    (true, _) => Listing::Summary,
                    (false, true) => Listing::Narrow,
                    (false, false) => Listing::Wide,
                },
                topology: if self.in_other_tlv && topology == Topology::Standard {
                    self.numbered
                } else {
                    topology
                },
                ..Neighbour::default()
            });
        } else if let Some(prefix) = entry.prefix().filter(|_| !entry.has("locator"))
            && let Some(cost) = line.read(entry.cost, parsed::<Cost>)?
        {
            lsp.add_prefix(prefix, cost, entry.is_leaked(), topology);
        }
        Ok(())
    }

    fn read_topologies(&mut self, line: &Line, lsp: &mut Lsp) {
        let (key, value) = line.field();
        if let Some((_, id)) = line.lower.rsplit_once("topoid:") {
            self.numbered = parsed(word(id)).map_or(Topology::Other, Topology::numbered);
            if self.numbered == Topology::Ipv6 && line.has(" ol:") {
                lsp.add_ipv6(line.has("ol: 1"), line.has("att: 1"));
            }
        } else if key.ends_with("tlv, type") {
            self.in_other_tlv = word(value) == "222";
            self.numbered = if line.has("ipv6") { Topology::Ipv6 } else { Topology::Other };
        } else if let Some(entry) = line.word("ipv6 (0x").and_then(hex) {
            lsp.add_topology(entry);
        } else if ["mt", "mt router info", "topology"].contains(&key)
            && Topology::named(&line.lower) == Topology::Ipv6
        {
            let bits = value.split(' ').find_map(attached_and_overloaded);
            let (attached, overloaded) =
                bits.unwrap_or((line.has("attached"), line.has("overload")));
            lsp.add_ipv6(overloaded, attached);
        }
    }

    /// Whether the line belongs to the last neighbour. Some labels serve the whole LSP too.
    fn read_below(&self, line: &Line, lsp: &mut Lsp) -> bool {
        let Some((indent, last)) = self.neighbour.zip(lsp.neighbours.last_mut()) else {
            return false;
        };
        let (key, value) = line.field();
        let is_list = last.listing == Listing::Srlg;
        let is_shared =
            ["ip address", "ipv6 address", "interface address", "ipv4 interface address"];
        if is_shared.contains(&key) && line.indent <= indent && !is_list && indent > 0 {
            return false;
        }
        if is_list && (key == "group id" || key.starts_with('[')) {
            last.te.srlgs.extend(value.split([' ', ',']).filter_map(parsed::<u32>));
        }
        last.te.read(line);
        is_shared.contains(&key)
    }
}

fn area_addresses(text: &str) -> impl Iterator<Item = String> {
    let is_address =
        |it: &&str| !it.is_empty() && it.bytes().all(|b| b.is_ascii_hexdigit() || b == b'.');
    text.split([' ', ',']).filter(is_address).map(str::to_ascii_lowercase)
}

/// Takes in what a line says of the router itself.
pub fn read_router(line: &Line, lsp: &mut Lsp) {
    let (key, value) = line.field();
    let address = || parsed::<Ipv4Addr>(word(value)).filter(|it| !it.is_unspecified());
    match key {
        "hostname" | "is-hostname" => {
            let name = [" Length:", " <"]
                .iter()
                .fold(value, |name, end| name.split(end).next().unwrap_or(name));
            lsp.hostname = lsp.hostname.take().or((!name.is_empty()).then(|| name.to_owned()));
        }
        "area address" | "area addresses" | "area address(es)" => {
            lsp.area_addresses.extend(area_addresses(value));
        }
        "router id" | "te router id" | "te ipv4 router id" | "ip router id" => {
            lsp.router_id = lsp.router_id.or_else(address);
        }
        "ip address" | "interface address" | "ipv4 interface address" | "i/f address" => {
            lsp.first_address = lsp.first_address.or_else(address);
        }
        "attributes" | "checksum" => {
            read_attributes(lsp, line.after("attributes:").unwrap_or_default())
        }
        _ => {}
    }
}

impl Reader for Lsps {
    fn open(&mut self, line: &Line, capture: &mut Capture) -> Result<Seen, ParseError> {
        let joined = self.wrapped.take().map(|id| format!("{id} {}", line.text));
        if let Some(lsp) = header(&line.text).or_else(|| header(&joined?)) {
            let (instance, level) = (self.instance.take(), self.level);
            *self =
                Self { instance, level, in_summary: line.has(" sequence: "), ..Self::default() };
            let instance = self.instance.get_or_insert(Instance::new(Protocol::Isis, None, None));
            return capture.add_lsp(instance, Lsp { level, ..lsp }).map(|()| Seen::Record);
        }
        let id = line.text.trim_end_matches(['\\', '*', ' ']);
        if !id.contains(' ') && Lsp::with_id(id).is_some() {
            self.wrapped = Some(id.to_owned());
            return Ok(Seen::Heading);
        }
        let (process, level) = (process_heading(line), level_heading(line));
        if process.is_none() && level.is_none() {
            return Ok(Seen::Nothing);
        }
        capture.printing += 1;
        capture.recognised |= level.is_some() || line.starts("is-is ");
        self.level = level.or(self.level);
        if let Some(named) = process {
            // FRR's VRF is named before, if at all.
            let vrf = self.instance.take().filter(|_| line.starts("area ")).and_then(|it| it.vrf);
            self.instance = Some(Instance { vrf: named.vrf.clone().or(vrf), ..named });
        }
        Ok(Seen::Heading)
    }

    fn detail(&mut self, line: &Line, capture: &mut Capture) -> Result<(), ParseError> {
        let Some(lsp) = capture.last_lsp() else { return Ok(()) };
        let (key, value) = line.field();
        if let Some(entry) = Entry::of(line) {
            return self.add_entry(line, entry, lsp);
        }
        if key.ends_with("shared risk link group") || key.ends_with(" srlg") {
            let name = Name::read(word(value.trim_start_matches("Neighbor")));
            self.neighbour = name.as_ref().map(|_| line.indent);
            let list = |name| Neighbour { name, listing: Listing::Srlg, ..Neighbour::default() };
            lsp.neighbours.extend(name.map(list));
        } else if key == "tlvs" {
            self.in_summary = false;
        } else if key == "area addresses" || key == "mt-ipv6 prefx" {
            key.clone_into(&mut self.label);
        } else if self.label == "area addresses" && !line.text.contains([' ', ':']) {
            lsp.area_addresses.extend(area_addresses(&line.text));
        }
        self.read_topologies(line, lsp);
        if !self.read_below(line, lsp) {
            read_router(line, lsp);
        }
        Ok(())
    }

    fn prompt(&mut self, line: &Line) {
        // On Junos an `instance` is a VRF. Elsewhere it is a process, which a later heading names.
        let vrf = line.word(" vrf ").or(line.word(" instance ")).filter(|&vrf| vrf != "all");
        *self =
            Self { instance: Some(Instance::new(Protocol::Isis, None, vrf)), ..Self::default() };
    }
}
