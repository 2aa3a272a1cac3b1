//! FRR's `isisd`. It is read as text, since the JSON of FRR 8 keeps only the last record.

use std::collections::{BTreeMap, BTreeSet};

use ipnet::IpNet;

use crate::link_state::{
    Announcement, Area, Identity, LinkState, Lsp, NodeId, ParseError, Peer, Port, RouteKind,
    level_scope,
};
use crate::network::Cost;

pub const COMMANDS: [&str; 4] = [
    "show isis hostname",
    "show isis interface detail",
    "show isis neighbor detail",
    "show isis database detail",
];

/// The database shows no more of a hostname than this.
const SHOWN_LENGTH: usize = 14;

/// The value in a line such as `Type: lan, Level: L2`.
fn field<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    line.split(", ")
        .find_map(|part| part.trim().strip_prefix(key)?.strip_prefix(':'))
        .map(str::trim)
}

/// FRR prints a router's hostname in place of its id wherever it knows one.
struct Hostnames<'a> {
    own: NodeId,
    /// Several routers may have one name, or names that start alike.
    by_shown: BTreeMap<&'a str, BTreeMap<NodeId, &'a str>>,
}

fn shown(hostname: &str) -> &str {
    hostname.get(..SHOWN_LENGTH).unwrap_or(hostname)
}

impl<'a> Hostnames<'a> {
    fn parse(reply: &'a str) -> Result<Self, ParseError> {
        let mut own = None;
        let mut by_shown: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
        for line in reply.lines() {
            let Some((level, rest)) = line.trim().split_once(' ') else { continue };
            let (id, name) = rest.trim().split_once(' ').unwrap_or((rest.trim(), ""));
            let Some(id) = NodeId::system(id) else { continue };
            by_shown.entry(shown(name.trim())).or_default().insert(id, name.trim());
            if level == "*" {
                own = own.or(Some(id));
            }
        }
        Ok(Self { own: own.ok_or(ParseError::NotRunning)?, by_shown })
    }

    /// The routers that this could mean, lowest id first.
    fn candidates(&self, printed: &str) -> Vec<NodeId> {
        if let Some(id) = NodeId::system(printed) {
            return vec![id];
        }
        let alike = self.by_shown.get(shown(printed)).into_iter().flatten();
        let fits = |name: &str| name == printed || shown(name) == printed;
        alike.filter(|(_, name)| fits(name)).map(|(&id, _)| id).collect()
    }
}

fn parse_ports(reply: &str) -> Vec<Port> {
    let mut ports: Vec<Port> = Vec::new();
    // The interface being read, and where its ports, one for each level, start.
    let (mut interface, mut first) = (Port::default(), 0);
    for line in reply.lines().map(str::trim) {
        if let Some(name) = field(line, "Interface") {
            interface = Port { name: name.to_owned(), ..Port::default() };
            first = ports.len();
        } else if let Some(kind) = field(line, "Type") {
            interface.broadcast = Some(kind == "lan");
        } else if let Some(level) =
            line.strip_prefix("Level-").and_then(|rest| rest.strip_suffix(" Information:"))
        {
            ports.push(Port { scope: level_scope(level), ..interface.clone() });
        } else if let Some((cost, port)) = field(line, "Metric").zip(ports[first..].last_mut()) {
            port.cost = cost.parse().ok();
        } else if let Ok(subnet) = line.parse::<IpNet>() {
            let levels = ports[first..].iter_mut().take(2);
            levels.for_each(|port| port.subnets.push(subnet.trunc()));
        }
    }
    ports
}

fn add_neighbours(ports: &mut [Port], reply: &str, hostnames: &Hostnames<'_>) {
    let mut previous = "";
    let mut current = Vec::new();
    for line in reply.lines().map(str::trim) {
        if let Some(name) = field(line, "Interface") {
            // A point-to-point adjacency in both levels shows as level 3.
            let level = field(line, "Level").filter(|&level| level != "3").map(level_scope);
            let is_up = field(line, "State") == Some("Up");
            let carries = |port: &Port| {
                is_up && port.name == name && level.as_ref().is_none_or(|it| *it == port.scope)
            };
            current = (0..ports.len()).filter(|&index| carries(&ports[index])).collect();
            for &index in &current {
                ports[index].neighbours.extend(hostnames.candidates(previous));
            }
        } else if let Some((system, circuit)) =
            field(line, "LAN id").and_then(|lan| lan.rsplit_once('.'))
            && let [system] = hostnames.candidates(system)[..]
            && let Ok(circuit) = u8::from_str_radix(circuit, 16)
            && let Peer::Lan(lan) = Peer::isis(system, circuit)
        {
            current.iter().for_each(|&index| ports[index].lan = Some(lan));
        }
        previous = line;
    }
}

/// The first line of an LSP, such as `r1.00-00  *  112  0x00000004  0xf872  1130  0/0/0`.
struct Header<'a> {
    name: &'a str,
    circuit: u8,
    fragment: u8,
    live: bool,
    overloaded: bool,
}

impl<'a> Header<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let mut rest = line;
        let mut last_word = || {
            let (before, word) = rest.trim_end().rsplit_once(' ')?;
            rest = before;
            Some(word)
        };
        let (bits, lifetime) = (last_word()?, last_word()?);
        let (_checksum, sequence, _length) = (last_word()?, last_word()?, last_word()?);
        sequence.strip_prefix("0x")?;
        let (name, numbers) = rest.trim_end_matches([' ', '*']).rsplit_once('.')?;
        let (circuit, fragment) = numbers.split_once('-')?;
        Some(Self {
            name,
            circuit: u8::from_str_radix(circuit, 16).ok()?,
            fragment: u8::from_str_radix(fragment, 16).ok()?,
            // A purged LSP shows in brackets how long it will be kept.
            live: lifetime.parse::<u32>().is_ok_and(|seconds| seconds > 0),
            overloaded: bits.ends_with("/1"),
        })
    }
}

fn bad_database(reason: impl std::fmt::Display) -> ParseError {
    ParseError::malformed("IS-IS database", reason)
}

fn add_line(lsp: &mut Lsp, line: &str) -> Result<(), ParseError> {
    let Some((key, value)) = line.trim().split_once(": ") else { return Ok(()) };
    let costed = || -> Option<(&str, Cost)> {
        let (what, rest) = value.split_once(" (Metric: ")?;
        Some((what, rest.split_once(')')?.0.parse().ok()?))
    };
    match key {
        "Hostname" => lsp.node.hostname = Some(value.to_owned()),
        "IS Reachability" | "Extended Reachability" => {
            let neighbour = costed().and_then(|(id, cost)| Some((Peer::parse_isis(id)?, cost)));
            let (peer, cost) = neighbour.ok_or_else(|| bad_database(line.trim()))?;
            lsp.add_neighbour(peer, cost, key == "Extended Reachability");
        }
        "IP Reachability" | "Extended IP Reachability" | "IPv6 Reachability" => {
            let offer = costed().and_then(|(it, cost)| Some((it.parse::<IpNet>().ok()?, cost)));
            let (prefix, cost) = offer.ok_or_else(|| bad_database(line.trim()))?;
            let kind = RouteKind::Internal;
            lsp.node.prefixes.push(Announcement { prefix: prefix.trunc(), cost, kind });
        }
        _ => {}
    }
    Ok(())
}

fn parse_level(lines: &[&str], hostnames: &Hostnames<'_>) -> Result<Area, ParseError> {
    let mut lsps: BTreeMap<Peer, Lsp> = BTreeMap::new();
    // LSPs come in the order of their system ids, which tells apart routers that show one name.
    let mut routers_named: BTreeMap<&str, usize> = BTreeMap::new();
    let mut started = BTreeSet::new();
    let mut current = None;
    for line in lines {
        let header = Header::parse(line).filter(|_| !line.starts_with(' '));
        let Some(header) = header else {
            if let Some(origin) = current {
                add_line(lsps.entry(origin).or_default(), line)?;
            }
            continue;
        };
        let seen = routers_named.entry(header.name).or_default();
        *seen += usize::from(header.circuit == 0 && header.fragment == 0);
        let system = hostnames.candidates(header.name).get(seen.saturating_sub(1)).copied();
        if system.is_none() && header.live {
            return Err(bad_database(format_args!("no system id is known for {}", header.name)));
        }
        current = system.filter(|_| header.live).map(|system| Peer::isis(system, header.circuit));
        if let Some(origin) = current.filter(|_| header.fragment == 0) {
            started.insert(origin);
            lsps.entry(origin).or_default().node.no_transit = header.overloaded;
        }
    }
    let unsure =
        |&(name, &seen): &(&&str, &usize)| seen > 0 && seen < hostnames.candidates(name).len();
    if let Some((name, _)) = routers_named.iter().find(unsure) {
        return Err(bad_database(format_args!(
            "several routers have a hostname that starts with {name}; give them distinct ones"
        )));
    }
    // The other fragments count only with the first.
    lsps.retain(|origin, _| started.contains(origin));
    Ok(Area::from_lsps(lsps))
}

fn parse_database(
    reply: &str,
    hostnames: &Hostnames<'_>,
) -> Result<BTreeMap<String, Area>, ParseError> {
    let mut process = "";
    let mut levels: Vec<(&str, &str, Vec<&str>)> = Vec::new();
    for line in reply.lines().map(str::trim_end) {
        let level = line.strip_prefix("IS-IS Level-");
        if let Some(tag) = line.strip_prefix("Area ").and_then(|rest| rest.strip_suffix(':')) {
            process = tag;
        } else if let Some(level) = level.and_then(|it| it.strip_suffix(" link-state database:")) {
            levels.push((process, level, Vec::new()));
        } else if let Some((_, _, lines)) = levels.last_mut() {
            lines.push(line);
        }
    }
    let processes: BTreeSet<&str> = levels.iter().map(|&(process, ..)| process).collect();
    if processes.len() > 1 {
        return Err(ParseError::SeveralProcesses(processes.into_iter().map(Into::into).collect()));
    }
    (levels.iter())
        .map(|(_, level, lines)| Ok((level_scope(level), parse_level(lines, hostnames)?)))
        .collect()
}

pub fn parse(replies: [&str; COMMANDS.len()]) -> Result<LinkState, ParseError> {
    let [hostnames, interfaces, neighbours, database] = replies;
    let hostnames = Hostnames::parse(hostnames)?;
    let mut ports = parse_ports(interfaces);
    add_neighbours(&mut ports, neighbours, &hostnames);
    let areas = parse_database(database, &hostnames)?;
    Ok(LinkState { identity: Identity { id: hostnames.own, ports }, areas })
}
