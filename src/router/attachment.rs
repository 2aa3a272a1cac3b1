//! An interface's place in the IGP, and the rules for what may be written there.

use std::collections::BTreeMap;
use std::fmt;
use std::net::Ipv4Addr;

use super::{Edit, InterfaceCost, Interfaces, RouterError, RouterSettings, ScopedCost};
use crate::network::{self, Cost, Protocol};

pub(super) const NARROW_LIMIT: Cost = Protocol::IsisNarrow.wire_limit();
/// The largest usable wide metric. The next one takes the link out of SPF (RFC 5305).
const WIDE_LIMIT: Cost = Protocol::Isis.wire_limit() - 1;

/// An area or a level, with what a write to it must know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Scope {
    /// As the router spells it.
    Area(String),
    Level {
        number: u8,
        wide: bool,
    },
}

impl Scope {
    /// `None` for an area whose name is no number.
    fn id(&self) -> Option<network::Scope> {
        match self {
            Self::Area(text) => text.parse().ok().map(network::Scope::Area),
            Self::Level { number, .. } => (*number).try_into().ok().map(network::Scope::Level),
        }
    }

    pub fn limit(&self) -> Cost {
        match self {
            Self::Area(_) => Protocol::Ospf.wire_limit(),
            Self::Level { wide: true, .. } => WIDE_LIMIT,
            Self::Level { wide: false, .. } => NARROW_LIMIT,
        }
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Area(text) => match area_id(text) {
                Some(id) => write!(f, "area {id}"),
                None => write!(f, "area {text}"),
            },
            Self::Level { number, .. } => write!(f, "level {number}"),
        }
    }
}

/// `0` and `0.0.0.0` are one area.
pub(super) fn area_id(text: &str) -> Option<Ipv4Addr> {
    text.parse().ok().or_else(|| text.parse::<u32>().ok().map(Ipv4Addr::from))
}

/// A cost as routers print it.
pub(super) fn parse_cost(text: &str) -> Result<Cost, String> {
    match text {
        "maximum" | "Maximum" => Ok(Protocol::Isis.wire_limit()),
        _ => text.parse().map_err(|_| format!("{text:?} is not a cost")),
    }
}

/// Whether a setting such as `level-2-only`, `LEVEL_1_2`, `1/2` or `level-all` includes a level.
pub(super) fn covers(levels: Option<&str>, level: u8) -> bool {
    let names = |level: u8| levels.is_some_and(|text| text.as_bytes().contains(&(b'0' + level)));
    names(level) || !(names(1) || names(2))
}

/// Where a driver writes a cost.
pub(super) trait Place: Clone {
    /// Why a write here would not take effect, or could not be undone.
    fn obstacle(&self) -> Option<String> {
        None
    }

    /// Whether a write here also sets the interface's cost in that other place.
    fn shares_cost(&self, _other: &Self) -> bool {
        false
    }

    /// A setting that this one hides, such as a metric for both levels. It applies once this one is removed.
    fn beneath(&self) -> Option<Cost> {
        None
    }
}

/// An interface in one area or level of one process. `P` is where a driver writes its cost.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Attachment<P> {
    pub interface: String,
    pub process: Option<String>,
    pub scope: Scope,
    pub configured: Option<Cost>,
    pub effective: Option<Cost>,
    /// `None` where the interface has no entry of its own, so that a write would make one.
    pub place: Option<P>,
}

impl<P> Attachment<P> {
    fn is_meant_by(&self, edit: &Edit) -> bool {
        edit.interface == self.interface && self.scope.id().is_none_or(|scope| edit.reaches(scope))
    }
}

/// A checked edit.
#[derive(Clone, Debug)]
pub(super) struct Change<P> {
    pub interface: String,
    scope: Option<network::Scope>,
    pub place: P,
    pub from: Option<Cost>,
    pub to: Option<Cost>,
}

impl<P: Clone> Change<P> {
    pub fn inverse(&self) -> Self {
        Self { from: self.to, to: self.from, ..self.clone() }
    }
}

/// The settings that choose among processes, areas and levels.
#[derive(Clone, Debug, Default)]
pub(super) struct Choice {
    pub process: Option<String>,
    area: Option<Ipv4Addr>,
    level: Option<u8>,
}

impl Choice {
    pub fn new(settings: &RouterSettings) -> Result<Self, String> {
        if let Some(level) = settings.level.filter(|level| !(1..=2).contains(level)) {
            return Err(format!("level must be 1 or 2, not {level}"));
        }
        let area = |text: &str| {
            area_id(text).ok_or(format!("area must be a number or a dotted quad, not {text:?}"))
        };
        Ok(Self {
            process: settings.process.clone(),
            area: settings.area.as_deref().map(area).transpose()?,
            level: settings.level,
        })
    }

    fn admits<P>(&self, found: &Attachment<P>) -> bool {
        let in_scope = match &found.scope {
            Scope::Area(text) => self.area.is_none_or(|area| area_id(text) == Some(area)),
            Scope::Level { number, .. } => self.level.is_none_or(|level| level == *number),
        };
        let named = self.process.as_ref().zip(found.process.as_ref());
        in_scope && named.is_none_or(|(wanted, process)| wanted == process)
    }
}

/// What one read of a router found.
pub(super) struct Attachments<P> {
    protocol: Protocol,
    by_interface: BTreeMap<String, Vec<Attachment<P>>>,
}

impl<P: Place> Attachments<P> {
    pub fn new(protocol: Protocol, found: Vec<Attachment<P>>, choice: &Choice) -> Self {
        let mut by_interface: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for attachment in found.into_iter().filter(|found| choice.admits(found)) {
            by_interface.entry(attachment.interface.clone()).or_default().push(attachment);
        }
        Self { protocol, by_interface }
    }

    pub fn interfaces(&self) -> Interfaces {
        let summary = |(name, places): (&String, &Vec<Attachment<P>>)| {
            let mut scopes = BTreeMap::new();
            for place in places {
                let Attachment { configured, effective, .. } = *place;
                let cost = ScopedCost { configured, effective, limit: place.scope.limit() };
                let known = scopes.entry(place.scope.id()?).or_insert(cost);
                *known = known.agree(cost);
            }
            let process = places.first()?.process.clone();
            let agreed = places.iter().all(|place| place.process == process);
            Some((name.clone(), InterfaceCost::in_scopes(scopes, process.filter(|_| agreed))))
        };
        self.by_interface.iter().filter_map(summary).collect()
    }

    fn only(
        &self,
        interface: &str,
        scope: Option<network::Scope>,
    ) -> Result<&Attachment<P>, RouterError> {
        let Some(all) = self.by_interface.get(interface) else {
            let known = self.by_interface.keys().map(String::as_str);
            return Err(RouterError::no_such_interface(interface, self.protocol, known));
        };
        let in_scope = |found: &&Attachment<P>| scope.is_none() || found.scope.id() == scope;
        match &all.iter().filter(in_scope).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => {
                let places: Vec<String> = all.iter().map(|it| it.scope.to_string()).collect();
                let wanted = scope.map(|scope| scope.to_string()).unwrap_or_default();
                let reason = format!("it is in {}, and not in {wanted}", places.join(" and "));
                Err(RouterError::Untouchable { interface: interface.to_owned(), reason })
            }
            several @ [first, ..] => {
                let place = |found: &&Attachment<P>| match &found.process {
                    Some(process) => format!("{} of process {process}", found.scope),
                    None => found.scope.to_string(),
                };
                let setting = match first.scope {
                    _ if several.iter().any(|found| found.process != first.process) => "process",
                    Scope::Area(_) => "area",
                    Scope::Level { .. } => "level",
                };
                let places = several.iter().map(place).collect::<Vec<_>>().join(" and ");
                Err(RouterError::Ambiguous { interface: interface.to_owned(), places, setting })
            }
        }
    }

    /// The edits that change something, if each of them only sets a cost and can be undone.
    pub fn check(&self, edits: &[Edit]) -> Result<Vec<Change<P>>, RouterError> {
        let mut changes = Vec::new();
        for (index, edit) in edits.iter().enumerate() {
            let found = self.only(&edit.interface, edit.scope)?;
            let scope = found.scope.id();
            let interface = edit.interface.clone();
            let refuse = |reason: &str| RouterError::Untouchable {
                interface: interface.clone(),
                reason: reason.to_owned(),
            };
            if edits[..index].iter().any(|earlier| found.is_meant_by(earlier)) {
                return Err(refuse("one write names it twice"));
            }
            let is_set = edit.cost == found.configured;
            let overridden = edit.cost.zip(found.effective).filter(|(set, used)| set != used);
            if is_set && overridden.is_none() {
                continue;
            }
            // An operator may have drained it since the caller last looked.
            let mut running = found.configured.into_iter().chain(found.effective);
            let is_expected = |cost| edit.replaces == Some(cost) && found.configured == Some(cost);
            if let Some(cost) =
                running.find(|&cost| self.protocol.is_drain(cost) && !is_expected(cost))
            {
                return Err(RouterError::Drained { interface, cost });
            }
            if let Some(reason) = found.place.as_ref().and_then(Place::obstacle) {
                return Err(refuse(&reason));
            }
            if let Some((set, used)) = overridden.filter(|_| is_set) {
                return Err(refuse(&format!("it is set to {set} already, and uses {used}")));
            }
            let limit = found.scope.limit();
            let beyond = |cost: &Cost| !(1..=limit).contains(cost);
            if let Some(cost) = edit.cost.filter(beyond) {
                return Err(RouterError::OutOfRange { interface, cost, limit });
            }
            if let Some(cost) = found.configured.filter(beyond) {
                return Err(refuse(&format!(
                    "it is set to {cost}, which is outside 1 to {limit} and could not be put back"
                )));
            }
            let place = found.place.clone().ok_or_else(|| {
                refuse(
                    "it has no entry of its own in the protocol's configuration, \
                     and a new one would stop it inheriting its other settings",
                )
            })?;
            let mut sharing = self
                .by_interface
                .get(&interface)
                .into_iter()
                .flatten()
                .filter(|it| it.place.as_ref().is_some_and(|other| place.shares_cost(other)));
            let agreed = |other: &Attachment<P>| {
                edits.iter().any(|it| it.cost == edit.cost && other.is_meant_by(it))
            };
            if let Some(other) = sharing.find(|other| !agreed(other)) {
                return Err(refuse(&format!(
                    "one setting serves {} too; if that may change with it, choose {} in the \
                     router's settings",
                    other.scope, found.scope
                )));
            }
            changes.push(Change { interface, scope, place, from: found.configured, to: edit.cost });
        }
        Ok(changes)
    }

    /// Whether these changes are in force.
    pub fn verify(&self, changes: &[Change<P>]) -> Result<(), RouterError> {
        changes.iter().try_for_each(|change| {
            let now = self.only(&change.interface, change.scope)?;
            let found = match change.to {
                None => now.configured.filter(|&cost| Some(cost) != change.place.beneath()),
                // A router may hide a setting that equals its default, or override one that it shows.
                wanted if now.configured.is_none() || now.configured == wanted => {
                    now.effective.or(now.configured)
                }
                Some(_) => now.configured,
            };
            if found == change.to {
                return Ok(());
            }
            let interface = change.interface.clone();
            Err(RouterError::NotApplied { interface, wanted: change.to, found })
        })
    }
}
