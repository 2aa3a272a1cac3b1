//! The records of some output, by process, and the databases that they make.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::{self, Display};

use super::isis::{self, Hostnames, Lsp};
use super::ospf::{self, Lsa};
use super::{Area, Extent, Identity, LinkState, NodeId, ParseError, Peer, Query};
use super::{document, lines, text};
use crate::network::{Protocol, Scope};
use crate::text::list;

/// A record takes many times the memory of the shortest text that starts one.
const MOST_RECORDS: usize = 1_000_000;
const MOST_PROCESSES: usize = 1000;

/// One process of a protocol, in one VRF, as far as the output names them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Instance {
    pub protocol: Protocol,
    pub process: Option<String>,
    /// `None` for the default one, whatever the vendor calls it.
    pub vrf: Option<String>,
}

pub fn named_vrf(vrf: Option<&str>) -> Option<&str> {
    vrf.filter(|name| !["default", "master", "Base"].contains(name))
}

impl Instance {
    pub fn new(protocol: Protocol, process: Option<&str>, vrf: Option<&str>) -> Self {
        let protocol = protocol.family();
        Self { protocol, process: process.map(Into::into), vrf: named_vrf(vrf).map(Into::into) }
    }

    /// Whether it matches a query. A reply need not repeat the process and VRF that were asked for.
    pub fn answers(&self, query: Query<'_>) -> bool {
        self.protocol == Self::new(query.protocol, None, None).protocol
            && self.process.as_deref().zip(query.process).is_none_or(|(a, b)| a == b)
            && self.vrf.as_deref().is_none_or(|vrf| Some(vrf) == query.vrf)
    }
}

/// Such as `ospf process 1 in VRF blue`.
impl Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.protocol)?;
        self.process.iter().try_for_each(|it| write!(f, " process {}", it.escape_debug()))?;
        self.vrf.iter().try_for_each(|it| write!(f, " in VRF {}", it.escape_debug()))
    }
}

/// A gap in an LSDB. In a paste it gives a note, and in a router's reply an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    Incomplete,
    NoArea,
    NoLevel,
    Namesakes,
    NoHostnames,
    NoSystemId,
}

impl Flaw {
    pub fn describe(self, routers: &BTreeSet<String>) -> String {
        let routers = list(&Vec::from_iter(routers));
        match self {
            Self::Incomplete => {
                format!("the records of {routers} are cut short, and may lack links")
            }
            Self::NoArea => format!("no heading gives the area of {routers}, so it is taken as 0"),
            Self::NoLevel => {
                format!("no heading gives the level of {routers}, so it is taken as 2")
            }
            Self::Namesakes => format!(
                "several routers show the host name {routers}, and not all their links can be told \
                 apart; give them distinct names"
            ),
            Self::NoHostnames => format!(
                "routers such as {routers} are shown by name, and their neighbours by system id; \
                 add the output of `show isis hostname`"
            ),
            Self::NoSystemId => format!("no system id is known for {routers}"),
        }
    }
}

/// What the records of one process say.
#[derive(Debug, Default)]
pub struct Database {
    pub areas: BTreeMap<Scope, Area>,
    /// The routers that the output marks as out of reach.
    pub unreachable: BTreeSet<(Scope, NodeId)>,
    /// Each flaw, with the routers that it affects.
    pub flaws: BTreeMap<Flaw, BTreeSet<String>>,
}

impl Database {
    pub fn flaw(&mut self, flaw: Flaw, router: impl Display) {
        let name = router.to_string().replace(char::is_control, " ");
        self.flaws.entry(flaw).or_default().insert(name);
    }

    /// Records of routers that died together stay for up to an hour, and still list each other.
    pub fn drop_stale_links(&mut self) {
        for (&scope, area) in &mut self.areas {
            let is_lost = |id: NodeId| self.unreachable.contains(&(scope, id));
            let mut lost_lans = area.lans.clone();
            lost_lans.retain(|_, members| members.iter().copied().all(is_lost));
            for (_, node) in area.nodes.iter_mut().filter(|(id, _)| is_lost(**id)) {
                node.adverts.retain(|advert| match advert.peer {
                    Peer::Router(id) => !is_lost(id),
                    Peer::Lan(lan) => !lost_lans.contains_key(&lan),
                });
            }
        }
    }
}

type Table = Vec<(NodeId, String)>;

#[derive(Default)]
struct Records {
    instance: Instance,
    lsas: Vec<Lsa>,
    lsps: Vec<Lsp>,
}

/// The records of any number of commands, routers and vendors.
#[derive(Default)]
pub struct Capture {
    /// The version of OSPF to assume where a format shows none.
    pub assumed: Protocol,
    /// Whether a reader has met its format, even with no records.
    pub recognised: bool,
    /// See [`Lsp::printing`].
    pub printing: usize,
    processes: Vec<Records>,
    positions: HashMap<Instance, usize>,
    /// The position of the process that has the newest record.
    current: usize,
    count: usize,
    /// Each with its process, where the table names one.
    hostnames: Vec<(Option<String>, Table)>,
}

impl Capture {
    /// Reads output in any of the formats, and tells whether it was in one.
    pub fn read(&mut self, output: &str) -> Result<bool, ParseError> {
        let before = std::mem::take(&mut self.recognised);
        let screen = lines::screen(output);
        text::read(&screen, self)?;
        document::read(&screen, self)?;
        let found = self.recognised;
        self.recognised |= before;
        Ok(found)
    }

    fn count_record(&mut self) -> Result<(), ParseError> {
        self.recognised = true;
        self.count += 1;
        Self::check_count(self.count)
    }

    pub fn check_count(records: usize) -> Result<(), ParseError> {
        match records {
            0..=MOST_RECORDS => Ok(()),
            _ => Err(ParseError::too_many("records", MOST_RECORDS)),
        }
    }

    fn records(&mut self, instance: &Instance) -> Result<&mut Records, ParseError> {
        self.count_record()?;
        self.current = self.positions.get(instance).copied().unwrap_or(self.processes.len());
        if self.current == MOST_PROCESSES {
            return Err(ParseError::too_many("processes", MOST_PROCESSES));
        } else if self.current == self.processes.len() {
            self.positions.insert(instance.clone(), self.current);
            self.processes.push(Records { instance: instance.clone(), ..Records::default() });
        }
        Ok(&mut self.processes[self.current])
    }

    pub fn add_lsa(&mut self, instance: &Instance, lsa: Lsa) -> Result<(), ParseError> {
        self.records(instance).map(|records| records.lsas.push(lsa))
    }

    pub fn add_lsp(&mut self, instance: &Instance, lsp: Lsp) -> Result<(), ParseError> {
        let lsp = Lsp { printing: self.printing, ..lsp };
        self.records(instance).map(|records| records.lsps.push(lsp))
    }

    pub fn add_hostname(
        &mut self,
        process: Option<&str>,
        id: NodeId,
        name: &str,
    ) -> Result<(), ParseError> {
        let row = (id, name.to_owned());
        match self.hostnames.last_mut() {
            Some((last, rows)) if last.as_deref() == process => rows.push(row),
            _ => self.hostnames.push((process.map(Into::into), vec![row])),
        }
        self.count_record()
    }

    pub fn last_lsa(&mut self) -> Option<&mut Lsa> {
        self.processes.get_mut(self.current)?.lsas.last_mut()
    }

    pub fn last_lsp(&mut self) -> Option<&mut Lsp> {
        self.processes.get_mut(self.current)?.lsps.last_mut()
    }

    /// The host names that hold for a process. Another may give a router another id.
    pub fn hostnames(&self, process: Option<&str>) -> Hostnames {
        let mut table = Hostnames::default();
        for (of, rows) in &self.hostnames {
            if of.as_deref().zip(process).is_none_or(|(a, b)| a == b) {
                rows.iter().for_each(|(id, name)| table.add(*id, name));
            }
        }
        table
    }

    /// The database of each process that is `wanted`, in the order of the output.
    pub fn databases(
        mut self,
        wanted: impl Fn(&Instance) -> bool,
    ) -> Result<Vec<(Instance, Database)>, ParseError> {
        let processes = std::mem::take(&mut self.processes).into_iter();
        let assemble = |Records { instance, lsas, lsps }| {
            let database = match instance.protocol {
                Protocol::Ospf | Protocol::Ospfv3 => ospf::assemble(instance.protocol, lsas)?,
                _ => isis::assemble(lsps, self.hostnames(instance.process.as_deref()))?,
            };
            Ok((instance, database))
        };
        processes.filter(|records| wanted(&records.instance)).map(assemble).collect()
    }

    /// The state of the router that gave these replies. Any [`Flaw`] is an error.
    pub fn into_state(self, query: Query<'_>, identity: Identity) -> Result<LinkState, ParseError> {
        if query.extent == Extent::Own {
            return Ok(LinkState { identity, areas: BTreeMap::new() });
        }
        let mut found = self.databases(|instance| instance.answers(query))?;
        let holds_own =
            |it: &Database| it.areas.values().any(|it| it.nodes.contains_key(&identity.id));
        if found.len() > 1 {
            found.retain(|(_, database)| holds_own(database));
        }
        if found.len() > 1 {
            let names = found.into_iter().map(|(it, _)| it.process.unwrap_or_default());
            return Err(ParseError::several_processes(names));
        }
        let database = found.pop().map(|(_, database)| database).unwrap_or_default();
        if let Some((flaw, routers)) = database.flaws.first_key_value() {
            return Err(ParseError::malformed("database", flaw.describe(routers)));
        }
        // A router with no neighbour may have flooded nothing yet.
        if !holds_own(&database) && identity.ports.iter().any(|it| !it.neighbours.is_empty()) {
            let reason = format_args!("it has no record of {} itself", identity.id);
            return Err(ParseError::malformed("database", reason));
        }
        Ok(LinkState { identity, areas: database.areas })
    }
}
