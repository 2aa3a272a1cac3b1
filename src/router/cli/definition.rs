//! A platform file: how one vendor's command line is spoken.

use std::time::Duration;

use regex::Regex;
use serde::Deserialize;

use super::template::Template;
use super::{reading, routes};
use crate::format;
use crate::link_state::CliReader;
use crate::network::{Cost, Protocol};

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern(pub Regex);

impl TryFrom<String> for Pattern {
    type Error = regex::Error;

    fn try_from(text: String) -> Result<Self, regex::Error> {
        Regex::new(&text).map(Self)
    }
}

impl Pattern {
    pub fn matches(&self, line: &str) -> bool {
        self.0.is_match(line)
    }

    pub fn shows_in(&self, answer: &[String]) -> bool {
        spoken(answer).any(|line| self.matches(line))
    }
}

/// The lines of an answer that say something. Silence is one empty line, so that `^$` matches it.
pub fn spoken(answer: &[String]) -> impl Iterator<Item = &str> {
    let silence = answer.iter().all(String::is_empty).then_some("");
    answer.iter().map(String::as_str).filter(|line| !line.is_empty()).chain(silence)
}

fn check_groups<'a>(
    patterns: impl Iterator<Item = &'a Pattern>,
    known: &[&str],
    needed: &[&str],
) -> Result<(), String> {
    let groups: Vec<&str> = patterns.flat_map(|it| it.0.capture_names().flatten()).collect();
    if let Some(group) = groups.iter().find(|group| !known.contains(group)) {
        return Err(format!("unknown group {group:?}; the groups are {}", known.join(", ")));
    }
    match needed.iter().find(|group| !groups.contains(group)) {
        Some(group) => Err(format!("no pattern under read has the group {group:?}")),
        None => Ok(()),
    }
}

pub fn any_matches(patterns: &[Pattern], line: &str) -> bool {
    patterns.iter().any(|pattern| pattern.matches(line))
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Definition {
    /// Starts the command line where the login shell is a Unix one.
    pub launch: Option<String>,
    pub prompts: Prompts,
    pub enable: Option<Enable>,
    #[serde(default)]
    pub setup: Vec<Template>,
    pub errors: Vec<Pattern>,
    /// Errors that say that someone else holds the configuration.
    #[serde(default)]
    pub locked: Vec<Pattern>,
    /// Answers that say that the protocol is not running.
    #[serde(default)]
    pub not_running: Vec<Pattern>,
    /// Lines that are no part of any answer.
    #[serde(default)]
    pub noise: Vec<Pattern>,
    #[serde(default)]
    pub questions: Vec<Question>,
    pub write: Transaction,
    #[serde(default)]
    pub save: Vec<Step>,
    pub link_state: Option<CliReader>,
    pub routes: Option<RouteTable>,
    pub ospf: Option<Igp>,
    pub ospfv3: Option<Igp>,
    pub isis: Option<Igp>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Prompts {
    pub operational: Pattern,
    pub configuration: Pattern,
    pub pager: Option<Pattern>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Enable {
    /// The prompt at which it is needed.
    pub prompt: Pattern,
    pub send: String,
    pub password: Pattern,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    pub prompt: Pattern,
    pub answer: String,
}

/// A command, with what its answer must contain.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    pub send: Template,
    pub expect: Option<Pattern>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Transaction {
    pub enter: Vec<Step>,
    /// Empty where each line acts at once.
    #[serde(default)]
    pub commit: Vec<Step>,
    #[serde(default)]
    pub leave: Vec<Step>,
    /// Drops the lines that were not committed.
    #[serde(default)]
    pub discard: Vec<Step>,
    /// The lines that `set` and `unset` both begin with print nothing unless they fail.
    #[serde(default)]
    pub silent: bool,
    pub timed: Option<Timed>,
    pub leftovers: Option<Leftovers>,
}

/// A commit that the router undoes unless it is confirmed.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Timed {
    /// Asked once for each login. Where it fails, writes are plain.
    pub only_if: Option<Step>,
    #[serde(with = "crate::format::duration")]
    pub least: Duration,
    #[serde(default)]
    pub enter: Vec<Step>,
    pub commit: Vec<Step>,
    pub confirm: Vec<Step>,
    /// Where it is empty, the old costs are set again and confirmed.
    #[serde(default)]
    pub cancel: Vec<Step>,
}

/// Configuration sessions that a lost connection left behind.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Leftovers {
    pub list: Template,
    pub find: Pattern,
    pub remove: Template,
}

/// How one protocol's costs are read and set.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Igp {
    pub read: Vec<Show>,
    pub set: Vec<Template>,
    pub unset: Vec<Template>,
    /// A short command that tests whether the account may read the LSDB.
    pub link_state_if: Option<Template>,
    /// Finds the limit on equal-cost paths.
    pub max_paths: Option<Show>,
    /// An interface must have an `entry` before it is written.
    #[serde(default)]
    pub needs_entry: bool,
    /// The router gives an `effective` cost even for an interface that is down.
    #[serde(default)]
    pub lists_down: bool,
    /// A metric with no level is a setting of its own, which one with a level overrides.
    #[serde(default)]
    pub levels_override: bool,
    /// IS-IS metrics are wide unless a line says `narrow`.
    #[serde(default)]
    pub wide_by_default: bool,
    /// A configured value that the router cannot tell from none.
    pub same_as_unset: Option<Cost>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Show {
    pub send: Template,
    pub lines: Vec<Pattern>,
    /// What the answer must contain.
    pub expect: Option<Pattern>,
    /// The answer must name each interface that has an `effective` cost.
    #[serde(default)]
    pub names_all: bool,
    /// The router may refuse it.
    #[serde(default)]
    pub optional: bool,
}

/// How the route to one address is looked up.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteTable {
    pub read: Vec<RouteShow>,
    /// The default route answers only to the address of all zeros.
    #[serde(default)]
    pub hides_default: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteShow {
    pub send: Template,
    pub send_ipv6: Option<Template>,
    pub lines: Vec<Pattern>,
}

impl RouteTable {
    fn check(&self) -> Result<(), String> {
        let patterns = self.read.iter().flat_map(|show| &show.lines);
        check_groups(patterns, &routes::GROUPS, &["prefix", "source", "interface"])?;
        let mut commands =
            self.read.iter().flat_map(|it| [&it.send].into_iter().chain(&it.send_ipv6));
        match commands.all(|command| command.uses("address")) {
            true => Ok(()),
            false => Err("each command needs {address}".to_owned()),
        }
    }
}

impl Definition {
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self, String> {
        let definition: Self = format::from_yaml(name, bytes).map_err(|error| error.to_string())?;
        definition.check().map_err(|reason| format!("{name}: {reason}"))?;
        Ok(definition)
    }

    pub fn igp(&self, protocol: Protocol) -> Option<&Igp> {
        match protocol {
            Protocol::Ospf => self.ospf.as_ref(),
            Protocol::Ospfv3 => self.ospfv3.as_ref(),
            Protocol::Isis | Protocol::IsisNarrow => self.isis.as_ref(),
        }
    }

    fn check(&self) -> Result<(), String> {
        let igps = [("ospf", &self.ospf), ("ospfv3", &self.ospfv3), ("isis", &self.isis)];
        if igps.iter().all(|(_, igp)| igp.is_none()) {
            return Err("it needs one of ospf, ospfv3 and isis".to_owned());
        }
        for (name, igp) in igps {
            let checked = igp.as_ref().map(|igp| igp.check(name == "isis"));
            checked.transpose().map_err(|reason| format!("{name}: {reason}"))?;
        }
        let routes = self.routes.as_ref().map(RouteTable::check);
        routes.transpose().map_err(|reason| format!("routes: {reason}"))?;
        let write = &self.write;
        if self.errors.is_empty() || write.enter.is_empty() {
            return Err("neither errors nor write.enter may be empty".to_owned());
        }
        if write.commit.is_empty() && write.leave.is_empty() {
            return Err("write needs commit or leave".to_owned());
        }
        match &write.timed {
            Some(timed) if timed.confirm.is_empty() || timed.unit_seconds().is_none() => Err(
                "write.timed needs confirm, and {seconds}, {minutes} or {clock} in enter or commit"
                    .to_owned(),
            ),
            _ => Ok(()),
        }
    }
}

impl Timed {
    /// The unit in which the router takes its timer.
    pub fn unit_seconds(&self) -> Option<u64> {
        let uses = |name| self.enter.iter().chain(&self.commit).any(|step| step.send.uses(name));
        (uses("minutes").then_some(60)).or((uses("seconds") || uses("clock")).then_some(1))
    }
}

impl Igp {
    fn check(&self, levelled: bool) -> Result<(), String> {
        let patterns = self.read.iter().flat_map(|show| &show.lines);
        let scope = if levelled { "level" } else { "area" };
        check_groups(patterns, &reading::GROUPS, &["interface", scope, "effective", "configured"])?;
        if let Some(show) = &self.max_paths {
            check_groups(show.lines.iter(), &reading::GROUPS, &["paths"])?;
        }
        let uses = |lines: &[Template], name| lines.iter().any(|line| line.uses(name));
        if uses(&self.set, "cost") && uses(&self.set, "interface") && uses(&self.unset, "interface")
        {
            Ok(())
        } else {
            Err("set needs {interface} and {cost}, and unset needs {interface}".to_owned())
        }
    }
}
