//! The router's system id and its IS-IS interfaces on IOS, IOS XR, NX-OS, EOS, Junos and FRR.

use ipnet::IpNet;

use super::{Found, interface_heading, read_reply};
use crate::link_state::capture::{Capture, Instance};
use crate::link_state::isis::{Hostnames, Name};
use crate::link_state::lines::{Line, parsed, word};
use crate::link_state::text::hostnames::HostnameRow;
use crate::link_state::text::isis::process_heading;
use crate::link_state::{LanId, NodeId, ParseError, Peer, Port};
use crate::network::{Cost, Level, Protocol, Scope};

type Lines<'a> = &'a mut dyn Iterator<Item = Line>;

/// Gives each line that is no heading, with the process that it stands under.
fn by_process(lines: Lines<'_>, mut read: impl FnMut(&Instance, &Line)) -> bool {
    let (mut instance, mut headed) = (Instance::new(Protocol::Isis, None, None), false);
    for line in lines {
        match process_heading(&line) {
            Some(named) => (instance, headed) = (named, true),
            None => read(&instance, &line),
        }
    }
    headed
}

/// Reads a process's summary.
fn system_ids(lines: Lines<'_>, found: &mut Found) -> bool {
    let mut shaped = false;
    let headed = by_process(lines, |instance, line| {
        let id = line.word("system id:").or(line.word("sysid:")).and_then(|id| id.get(..14));
        found.ids.extend(id.and_then(NodeId::system).map(|id| (instance.clone(), id)));
        // Older releases of Junos show no id here.
        shaped |= id.is_some() || line.starts("instance:");
    });
    headed || shaped
}

/// Takes the id from the table of host names, unless a summary has given it.
fn own_row(lines: Lines<'_>, found: &mut Found) -> bool {
    let (is_needed, mut shaped) = (found.ids.is_empty(), false);
    let headed = by_process(lines, |instance, line| {
        let row = HostnameRow::of(line);
        shaped |= row.is_some() || HostnameRow::is_heading(line);
        let own = row.filter(|row| row.own && is_needed);
        found.ids.extend(own.map(|row| (instance.clone(), row.id)));
    });
    headed || shaped
}

/// Whether a text such as `level-1-2`, `L2` or `3` takes in a level.
fn covers(text: &str, level: Level) -> bool {
    text.contains(['3', char::from(b'0' + level.number())])
}

fn lan(names: &Hostnames, text: &str) -> Option<LanId> {
    let name = Name::read(text)?;
    match names.candidates(&name.system)[..] {
        [system] => match Peer::isis(system, name.circuit) {
            Peer::Lan(lan) => Some(lan),
            Peer::Router(_) => None,
        },
        _ => None,
    }
}

/// An interface whose lines are being read.
#[derive(Default)]
struct Block {
    instance: Instance,
    port: Port,
    /// Some print both levels' metrics, whichever levels run.
    circuit_type: Option<String>,
    /// The metric and the LAN's name in each level.
    levels: [(Option<Cost>, Option<String>); 2],
    level: Option<Level>,
    /// Where the metric is in the rows of the table that is being read.
    column: Option<usize>,
}

impl Block {
    /// Junos puts the name alone on the line before.
    fn name<'a>(line: &'a Line, previous: &'a Line) -> Option<&'a str> {
        match line.words()[..] {
            ["Interface:", name, ..] | [name, "Interface", "status:", ..] => Some(word(name)),
            ["Interface", name] => name.strip_suffix(':'),
            [name, "Enabled" | "Disabled", ..] if !name.ends_with(':') => Some(name),
            ["Index:", _, "State:", ..] => Some(&previous.text),
            _ => interface_heading(line),
        }
    }

    /// Keeps the first metric. Later ones belong to other topologies, such as IPv6.
    fn set_cost(&mut self, level: Option<Level>, cost: Option<&str>) {
        if let Some(level) = level {
            let slot = &mut self.levels[usize::from(level.number()) - 1].0;
            *slot = slot.or(cost.map(word).and_then(parsed));
        }
    }

    fn read(&mut self, line: &Line) {
        let (words, (key, value)) = (line.words(), line.field());
        if let Some(rest) = line.strip("level") {
            self.level = parsed(word(rest.trim_start_matches('-')).trim_end_matches(':'));
            self.column =
                words.iter().position(|it| it.starts_with("Metric")).filter(|_| !line.has(":"));
        }
        match key {
            "metric" | "level-1 metric" | "level-2 metric" => {
                self.set_cost(self.level, Some(value))
            }
            "metric (l1/l2)" => {
                let costs = Level::BOTH.into_iter().zip(value.split('/'));
                costs.for_each(|(level, cost)| self.set_cost(Some(level), Some(cost)));
            }
            "dr id" | "lan id" | "lan-id" => {
                let level = self.level.map(|level| usize::from(level.number()) - 1);
                level.into_iter().for_each(|at| self.levels[at].1 = Some(word(value).to_owned()));
            }
            "routing protocol" => self.instance.process = line.word("(").map(Into::into),
            _ => {
                let cost = self.column.and_then(|column| words.get(column)).copied();
                self.set_cost(parsed(words[0]).filter(|_| !line.has("disabled")), cost);
            }
        }
        self.circuit_type = self.circuit_type.take().or(line.word("circuit type:").map(Into::into));
        let medium = line.word("type:").map(str::to_ascii_lowercase);
        match medium.as_deref() {
            Some("lan" | "broadcast") => self.port.broadcast = Some(true),
            Some("p2p" | "point-to-point" | "loop" | "loopback") => {
                self.port.broadcast = Some(false)
            }
            _ if line.starts("next is-is ") => self.port.broadcast = Some(line.has(" lan ")),
            _ => {}
        }
        let subnet = line.word("prefix(es):").or(line.word("ip subnet:")).unwrap_or(words[0]);
        self.port.subnets.extend(parsed::<IpNet>(subnet).map(|subnet| subnet.trunc()));
    }
}

fn interfaces(lines: Lines<'_>, capture: &Capture, found: &mut Found) -> bool {
    let (mut blocks, mut previous, mut shaped) = (Vec::<Block>::new(), Line::default(), false);
    shaped |= by_process(lines, |instance, line| {
        if let Some(name) = Block::name(line, &previous) {
            let port = Port { name: name.to_owned(), ..Port::default() };
            blocks.push(Block { instance: instance.clone(), port, ..Block::default() });
        }
        blocks.last_mut().into_iter().for_each(|block| block.read(line));
        previous.clone_from(line);
    });
    shaped |= !blocks.is_empty() || previous.starts("is-is interface");
    for blocks in blocks.chunk_by(|a, b| a.instance == b.instance) {
        let names = capture.hostnames(blocks[0].instance.process.as_deref());
        for Block { instance, port, circuit_type, levels, .. } in blocks {
            for (level, (cost, name)) in Level::BOTH.into_iter().zip(levels) {
                if cost.is_some() && circuit_type.as_ref().is_none_or(|it| covers(it, level)) {
                    let lan = name.as_ref().and_then(|name| lan(&names, name));
                    let (scope, cost) = (Scope::Level(level), *cost);
                    found.ports.push((instance.clone(), Port { scope, cost, lan, ..port.clone() }));
                }
            }
        }
    }
    shaped
}

/// Whether a table's name for an interface, such as `Gi0/1` or `BE7`, can stand for this one.
fn abbreviates(short: &str, name: &str) -> bool {
    let split = |text: &str| text.find(|it: char| it.is_ascii_digit()).unwrap_or(text.len());
    let ((letters, number), (kind, own_number)) =
        (short.split_at(split(short)), name.split_at(split(name)));
    let initials: String = kind.split('-').filter_map(|part| part.chars().next()).collect();
    !letters.is_empty()
        && number == own_number
        && (kind.to_ascii_lowercase().starts_with(&letters.to_ascii_lowercase())
            || initials == letters)
}

/// An adjacency that is up.
#[derive(Default)]
struct Adjacency {
    instance: Instance,
    system: String,
    /// One of them is the interface.
    words: Vec<String>,
    levels: String,
    lan: Option<String>,
}

fn adjacencies(lines: Lines<'_>) -> Vec<Adjacency> {
    let (mut found, mut previous, mut column) = (Vec::<Adjacency>::new(), String::new(), None);
    let mut is_open = false;
    by_process(lines, |instance, line| {
        let (words, instance) = (line.words(), instance.clone());
        if let Some(interface) = line.strip("interface:") {
            // FRR has a block for each, headed by the neighbour's name.
            is_open = line.word("state:") == Some("Up");
            let (system, words) = (previous.clone(), vec![word(interface).to_owned()]);
            let levels = line.word("level:").unwrap_or("3").to_owned();
            found.extend(is_open.then_some(Adjacency {
                instance,
                system,
                words,
                levels,
                lan: None,
            }));
        } else if let Some((lan, last)) = line.word("lan id:").zip(found.last_mut()) {
            last.lan = last.lan.take().or(is_open.then(|| lan.to_owned()));
        } else if line.has("state") && line.has("interface") {
            column = words.iter().position(|it| it.eq_ignore_ascii_case("system"));
        } else if let Some(state) = words.iter().position(|it| it.eq_ignore_ascii_case("up"))
            && let Some(column) = column.filter(|&column| column < state)
        {
            let named =
                words[column + 1..].iter().find(|it| ["L1", "L2", "L1L2", "L12"].contains(it));
            let levels =
                named.copied().or(words.get(state - 1).copied().filter(|it| it.len() == 1));
            let (system, levels) = (words[column].to_owned(), levels.unwrap_or("3").to_owned());
            let others = words.iter().enumerate().filter(|&(at, _)| at != column);
            let words = others.map(|(_, &word)| word.to_owned()).collect();
            found.push(Adjacency { instance, system, words, levels, lan: None });
        }
        previous.clone_from(&line.text);
    });
    found
}

fn add_neighbours(adjacencies: &[Adjacency], capture: &Capture, found: &mut Found) {
    for alike in adjacencies.chunk_by(|a, b| a.instance == b.instance) {
        let names = capture.hostnames(alike[0].instance.process.as_deref());
        for Adjacency { system, words, levels, lan: name, .. } in alike {
            let is_exact = found.ports.iter().any(|(_, port)| words.contains(&port.name));
            let carries = |port: &Port| {
                port.scope.level().is_some_and(|level| covers(levels, level))
                    && words
                        .iter()
                        .any(|it| *it == port.name || !is_exact && abbreviates(it, &port.name))
            };
            for (_, port) in found.ports.iter_mut().filter(|(_, port)| carries(port)) {
                port.neighbours.extend(names.candidates(system));
                port.lan = name.as_ref().and_then(|name| lan(&names, name)).or(port.lan);
            }
        }
    }
}

/// Reads pairs of a command and its reply. The host names go to the capture.
pub fn read(replies: &[(&str, &str)], capture: &mut Capture) -> Result<Found, ParseError> {
    let mut found = Found::default();
    for &(command, reply) in replies {
        read_reply((command, reply), |lines| {
            Ok(if command.contains("hostname") {
                capture.read(reply)?;
                own_row(lines, &mut found)
            } else if command.contains("interface") {
                interfaces(lines, capture, &mut found)
            } else if command.contains("neighbor") || command.contains("adjacency") {
                add_neighbours(&adjacencies(lines), capture, &mut found);
                true
            } else {
                system_ids(lines, &mut found)
            })
        })?;
    }
    Ok(found)
}
