//! Finds interfaces and their costs in the answers to `show` commands.
//!
//! A pattern's named groups either say where in the answer we are (`interface`, `process`, `area`,
//! `level`, `levels`, and `end` to forget them all), or state a fact about that place.

use std::collections::BTreeMap;

use regex::Captures;

use super::definition::{Igp, Pattern};
use crate::network::Cost;
use crate::router::attachment::{Attachment, Scope, area_id, covers, parse_cost};

pub const GROUPS: [&str; 11] = [
    "end",
    "interface",
    "process",
    "area",
    "level",
    "levels",
    "effective",
    "configured",
    "entry",
    "wide",
    "narrow",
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

#[derive(Default)]
struct Interface {
    effective: Vec<(Context, Cost)>,
    configured: Vec<(Context, Cost)>,
    entries: Vec<Context>,
}

/// Where a line stands in its answer.
#[derive(Default)]
struct Position {
    interface: Option<String>,
    levels: Option<String>,
    context: Context,
}

#[derive(Default)]
pub struct Facts {
    interfaces: BTreeMap<String, Interface>,
    /// Whether metrics are wide.
    styles: Vec<(Context, bool)>,
}

impl Facts {
    pub fn gather(&mut self, patterns: &[Pattern], answer: &[String]) -> Result<(), String> {
        let mut position = Position::default();
        for line in answer {
            for Pattern(pattern) in patterns {
                let Some(found) = pattern.captures(line) else { continue };
                if found.name("end").is_some() {
                    position = Position::default();
                }
                for group in pattern.capture_names().flatten() {
                    let part = match group {
                        "interface" => &mut position.interface,
                        "levels" => &mut position.levels,
                        "process" => &mut position.context.process,
                        "area" => &mut position.context.area,
                        "level" => &mut position.context.level,
                        _ => continue,
                    };
                    // An optional group that took no part in the match forgets its last value.
                    *part = found.name(group).map(|text| text.as_str().to_owned());
                }
                self.note(&found, &position)?;
            }
        }
        Ok(())
    }

    fn note(&mut self, found: &Captures<'_>, position: &Position) -> Result<(), String> {
        let context = &position.context;
        for (group, wide) in [("wide", true), ("narrow", false)] {
            self.styles.extend(found.name(group).map(|_| (context.clone(), wide)));
        }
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
        Ok(())
    }

    pub fn attachments(&self, igp: &Igp) -> Vec<Attachment<Context>> {
        let mut found = Vec::new();
        for (name, interface) in &self.interfaces {
            let mut places: Vec<(&Context, Option<Cost>)> =
                interface.effective.iter().map(|(context, cost)| (context, Some(*cost))).collect();
            // An interface that is down shows only in the configuration.
            if places.is_empty() {
                places.extend(interface.entries.iter().map(|entry| (entry, None)));
            }
            for (context, effective) in places {
                let Some(scope) = self.scope(context, igp) else { continue };
                let configured = latest(&interface.configured, context)
                    .filter(|&cost| Some(cost) != igp.same_as_unset);
                let entry = interface.entries.iter().find(|entry| entry.agrees(context));
                // Commands use the keys as the configuration spells them.
                let place = Context {
                    area: entry.and_then(|entry| entry.area.clone()).or(context.area.clone()),
                    ..context.clone()
                };
                found.push(Attachment {
                    interface: name.clone(),
                    process: context.process.clone(),
                    scope,
                    configured,
                    effective: effective.or(configured),
                    place: (entry.is_some() || !igp.needs_entry).then_some(place),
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

fn level(context: &Context) -> Option<u8> {
    context.level.as_ref()?.parse().ok().filter(|level| (1..=2).contains(level))
}

/// The last fact that holds in this place. One for its own level beats one for both.
fn latest<T: Copy>(facts: &[(Context, T)], context: &Context) -> Option<T> {
    let holding = facts.iter().filter(|(place, _)| place.agrees(context));
    holding.max_by_key(|(place, _)| place.level.is_some()).map(|&(_, fact)| fact)
}
