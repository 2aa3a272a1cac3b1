//! Finds interfaces and their costs in the answers to `show` commands.
//!
//! A pattern's named groups either say where in the answer we are (`interface`, `process`, `area`,
//! `level`, `levels`, `vrf`, and `end` or `skip` to forget), or state a fact about that place.

use std::collections::{BTreeMap, BTreeSet};

use regex::Captures;

use super::definition::{Igp, Pattern, Show, spoken};
use crate::network::Cost;
use crate::router::RouterError;
use crate::router::attachment::{Attachment, Place, Scope, area_id, covers, parse_cost};
use crate::router::error::excerpt;

pub const GROUPS: [&str; 16] = [
    "end",
    "skip",
    "interface",
    "process",
    "area",
    "level",
    "levels",
    "vrf",
    "effective",
    "configured",
    "entry",
    "drained",
    "obstacle",
    "wide",
    "narrow",
    "paths",
];

/// Where a fact holds. A missing part stands for any.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Context {
    pub process: Option<String>,
    pub area: Option<String>,
    pub level: Option<String>,
}

impl Context {
    fn agrees(&self, other: &Self) -> bool {
        fn same<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.zip(b).is_none_or(|(a, b)| a == b)
        }
        let area = |context: &Self| context.area.as_deref().map(area_id);
        same(self.process.as_ref(), other.process.as_ref())
            && same(area(self), area(other))
            && same(self.level.as_ref(), other.level.as_ref())
    }
}

/// The statement that holds an interface's cost.
#[derive(Clone, Debug)]
pub struct Statement {
    /// Those that its commands name, as the configuration spells them.
    pub keys: Context,
    obstacle: Option<String>,
    beneath: Option<Cost>,
}

impl Place for Statement {
    fn obstacle(&self) -> Option<String> {
        self.obstacle.clone()
    }

    fn shares_cost(&self, other: &Self) -> bool {
        self.keys == other.keys
    }

    fn beneath(&self) -> Option<Cost> {
        self.beneath
    }
}

#[derive(Default)]
struct Interface {
    effective: Vec<(Context, Cost)>,
    configured: Vec<(Context, Cost)>,
    entries: Vec<Context>,
    obstacles: Vec<(Context, String)>,
    drained: bool,
}

/// Where a line stands in its answer.
#[derive(Default)]
struct Position {
    interface: Option<String>,
    levels: Option<String>,
    vrf: Option<String>,
    context: Context,
}

impl Position {
    fn advance(&mut self, Pattern(pattern): &Pattern, found: &Captures<'_>) {
        if found.name("end").is_some() {
            *self = Self::default();
        }
        for group in pattern.capture_names().flatten() {
            let part = match group {
                "interface" => &mut self.interface,
                "levels" => &mut self.levels,
                "vrf" => &mut self.vrf,
                "process" => &mut self.context.process,
                "area" => &mut self.context.area,
                "level" => &mut self.context.level,
                _ => continue,
            };
            // An optional group that took no part in the match forgets its last value.
            *part = found.name(group).map(|text| text.as_str().to_owned());
        }
        if found.name("skip").is_some() {
            self.interface = None;
        }
    }
}

#[derive(Default)]
pub struct Facts {
    /// The one to read, where it is not the default one.
    vrf: Option<String>,
    interfaces: BTreeMap<String, Interface>,
    /// Whether metrics are wide.
    styles: Vec<(Context, bool)>,
    path_limits: Vec<(Context, u32)>,
}

impl Facts {
    pub fn new(vrf: Option<String>) -> Self {
        Self { vrf, ..Self::default() }
    }

    /// The interfaces that the router has said to be in the protocol.
    pub fn listed(&self) -> impl Iterator<Item = &str> {
        let listed = self.interfaces.iter().filter(|(_, it)| !it.effective.is_empty());
        listed.map(|(name, _)| name.as_str())
    }

    pub fn max_paths(&self, process: Option<String>) -> Option<u32> {
        latest(&self.path_limits, &Context { process, ..Context::default() })
    }

    /// Takes in an answer, if it has the shape that was asked for.
    pub fn gather(
        &mut self,
        show: &Show,
        command: &str,
        answer: &[String],
    ) -> Result<(), RouterError> {
        let named = self.scan(&show.lines, answer);
        let named = named.map_err(|why| RouterError::garbled(command, why))?;
        let missing = self.listed().find(|&name| show.names_all && !named.contains(name));
        let fault = match (missing, &show.expect) {
            (Some(name), _) => format!("it leaves out the interface {name}"),
            (_, Some(sign)) if !sign.shows_in(answer) => "it has another shape".to_owned(),
            _ => return Ok(()),
        };
        // Later lines may be configuration, with secrets in it.
        let words = spoken(answer).next().filter(|line| !line.is_empty());
        let words = words.map(|line| format!(", and begins {:?}", excerpt(line)));
        let reason = fault + &words.unwrap_or_default();
        Err(RouterError::Unanswered { request: command.to_owned(), reason })
    }

    /// Gives the interfaces that the answer names.
    fn scan(
        &mut self,
        patterns: &[Pattern],
        answer: &[String],
    ) -> Result<BTreeSet<String>, String> {
        let matches = || {
            let pairs = answer.iter().flat_map(|line| patterns.iter().map(move |it| (it, line)));
            pairs.filter_map(|(pattern, line)| Some((pattern, pattern.0.captures(line)?)))
        };
        // Some answers never name a VRF. In the others, a line that names none is the default's.
        let names = |vrf: &String| {
            matches().any(|(_, found)| found.name("vrf").is_some_and(|it| it.as_str() == vrf))
        };
        let vrf = self.vrf.clone().filter(names);
        let (mut position, mut named) = (Position::default(), BTreeSet::new());
        for (pattern, found) in matches() {
            position.advance(pattern, &found);
            for (group, wide) in [("wide", true), ("narrow", false)] {
                self.styles.extend(found.name(group).map(|_| (position.context.clone(), wide)));
            }
            if position.vrf == vrf {
                named.extend(position.interface.clone());
                self.note(&found, &position)?;
            }
        }
        Ok(named)
    }

    fn note(&mut self, found: &Captures<'_>, position: &Position) -> Result<(), String> {
        let context = &position.context;
        let paths = found.name("paths").and_then(|text| text.as_str().parse().ok());
        self.path_limits.extend(paths.map(|limit| (context.clone(), limit)));
        let Some(name) = &position.interface else { return Ok(()) };
        let cost = |group| found.name(group).map(|text| parse_cost(text.as_str())).transpose();
        let interface = self.interfaces.entry(name.clone()).or_default();
        let enabled = level(context).is_none_or(|level| covers(position.levels.as_deref(), level));
        // A second cost in one place belongs to a second address or address family.
        if enabled && !interface.effective.iter().any(|(known, _)| known == context) {
            interface.effective.extend(cost("effective")?.map(|cost| (context.clone(), cost)));
        }
        interface.configured.extend(cost("configured")?.map(|cost| (context.clone(), cost)));
        if found.name("entry").is_some() && !interface.entries.contains(context) {
            interface.entries.push(context.clone());
        }
        let obstacle = found.name("obstacle").map(|text| excerpt(text.as_str()));
        interface.obstacles.extend(obstacle.map(|text| (context.clone(), text)));
        interface.drained |= found.name("drained").is_some();
        Ok(())
    }

    pub fn attachments(&self, igp: &Igp) -> Vec<Attachment<Statement>> {
        let mut found = Vec::new();
        for (name, interface) in &self.interfaces {
            let mut places: Vec<(&Context, Option<Cost>)> =
                interface.effective.iter().map(|(context, cost)| (context, Some(*cost))).collect();
            // An interface that is down may show only in the configuration.
            if places.is_empty() && !igp.lists_down {
                places.extend(interface.entries.iter().map(|entry| (entry, None)));
            }
            for &(context, effective) in &places {
                let Some(scope) = self.scope(context, igp) else { continue };
                let alone = places.iter().filter(|(it, _)| it.process == context.process).count();
                let (configured, statement) = interface.statement(context, alone == 1, igp);
                let has_entry = interface.entries.iter().any(|entry| entry.agrees(context));
                let drain = interface.drained.then(|| scope.limit());
                found.push(Attachment {
                    interface: name.clone(),
                    process: context.process.clone(),
                    scope,
                    configured,
                    effective: drain.or(effective).or(configured),
                    place: (has_entry || !igp.needs_entry).then_some(statement),
                });
            }
        }
        found
    }

    fn scope(&self, context: &Context, igp: &Igp) -> Option<Scope> {
        let wide = latest(&self.styles, context).unwrap_or(igp.wide_by_default);
        let level = level(context).map(|number| Scope::Level { number, wide });
        level.or_else(|| context.area.clone().map(Scope::Area))
    }
}

impl Interface {
    /// Its own cost in one place, and where a write puts the next. `alone` says that it has no other.
    fn statement(&self, context: &Context, alone: bool, igp: &Igp) -> (Option<Cost>, Statement) {
        let entry = self.entries.iter().find(|entry| entry.agrees(context));
        let area = entry.and_then(|entry| entry.area.clone()).or(context.area.clone());
        let named = |blank| igp.set.iter().chain(&igp.unset).any(|line| line.uses(blank));
        let mut keys = Context {
            process: context.process.clone(),
            area: area.filter(|_| named("area")),
            level: context.level.clone().filter(|_| named("level")),
        };
        let (mut configured, mut beneath) = (latest(&self.configured, context), None);
        if igp.levels_override {
            let last = |levelled: bool| {
                let mut holding = self.configured.iter().filter(|(it, _)| it.agrees(context));
                holding.rfind(|(it, _)| it.level.is_some() == levelled).map(|&(_, cost)| cost)
            };
            configured = last(true);
            // A metric with a level would hide whatever the operator later sets without one.
            match configured {
                None if alone => (configured, keys.level) = (last(false), None),
                _ => beneath = last(false).filter(|_| alone),
            }
        }
        let line = self.obstacles.iter().find(|(place, _)| place.agrees(context));
        let obstacle = line
            .map(|(_, line)| format!("{line:?} in its configuration would keep it from counting"))
            .or(self.drained.then(|| "LDP synchronisation holds it at the maximum".to_owned()));
        let configured = configured.filter(|&cost| Some(cost) != igp.same_as_unset);
        (configured, Statement { keys, obstacle, beneath })
    }
}

fn level(context: &Context) -> Option<u8> {
    context.level.as_ref()?.parse().ok().filter(|level| (1..=2).contains(level))
}

/// The last fact that holds in this place. One for its own level beats one for both.
fn latest<T: Copy>(facts: &[(Context, T)], context: &Context) -> Option<T> {
    let holding = facts.iter().filter(|(place, _)| place.agrees(context));
    holding.max_by_key(|(place, _)| place.level.is_some()).map(|&(_, fact)| fact)
}
