//! Reads and writes costs as a platform file says.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::definition::{Definition, Igp, Leftovers, Pattern, RouteTable, Step, any_matches};
use super::dialect::Dialect;
use super::dialogue::Dialogue;
use super::prompt::Mode;
use super::reading::{Facts, Statement};
use super::routes::Sighting;
use super::template::Template;
use crate::link_state::{CliReader, Extent, LinkState, Query};
use crate::network::Protocol;
use crate::router::attachment::{Attachment, Change};
use crate::router::deadline::{self, Deadlines};
use crate::router::routes::Lookup;
use crate::router::session::Session;
use crate::router::ssh::Endpoint;
use crate::router::{Preview, RouterError, WriteError};

type Values<'a> = [(&'a str, String)];

/// A command with its blanks filled.
#[derive(Clone)]
struct Line {
    text: String,
    expect: Option<Pattern>,
    /// Any output means that it failed. Going on could then set the cost on the previous interface.
    silent: bool,
}

pub struct Script {
    enter: Vec<Line>,
    edits: Vec<Line>,
    /// How many of those make the first change.
    first_change: usize,
    commit: Vec<Line>,
    discard: Vec<Line>,
    confirm: Vec<Line>,
    cancel: Vec<Line>,
}

pub struct CliSession {
    dialogue: Dialogue,
    definition: Arc<Definition>,
    deadlines: Deadlines,
    vrf: Option<String>,
    process: Option<String>,
    /// Whether the router can time a commit, once that has been asked.
    can_time: Option<bool>,
    /// Set where a new login might fare better: vtysh misses a daemon that started after it.
    stale: bool,
}

fn fill(template: &Template, values: &Values<'_>) -> Result<String, RouterError> {
    template.fill(values).map_err(RouterError::Unsupported)
}

fn lines(steps: &[Step], values: &Values<'_>) -> Result<Vec<Line>, RouterError> {
    let line = |step: &Step| {
        Ok(Line { text: fill(&step.send, values)?, expect: step.expect.clone(), silent: false })
    };
    steps.iter().map(line).collect()
}

fn igp(definition: &Definition, protocol: Protocol) -> Result<&Igp, RouterError> {
    let unsupported = || RouterError::Unsupported(format!("its platform has no {protocol}"));
    definition.igp(protocol).ok_or_else(unsupported)
}

impl CliSession {
    async fn show(&mut self, command: &str) -> Result<Vec<String>, RouterError> {
        let answer = self.dialogue.ask(command, "a read", self.deadlines.command).await?;
        self.dialogue.check(command, &answer)?;
        Ok(answer)
    }

    /// Gives `None` where the answer says that the protocol is not running.
    async fn show_protocol(&mut self, command: &str) -> Result<Option<Vec<String>>, RouterError> {
        let answer = self.dialogue.ask(command, "a read", self.deadlines.command).await?;
        if answer.iter().take(4).any(|line| any_matches(&self.definition.not_running, line)) {
            self.stale = true;
            return Ok(None);
        }
        self.dialogue.check(command, &answer)?;
        Ok(Some(answer))
    }

    /// The blanks that every command may use.
    fn values(&self) -> Vec<(&'static str, String)> {
        self.vrf.iter().map(|vrf| ("vrf", vrf.clone())).collect()
    }

    fn edit_lines(
        &self,
        igp: &Igp,
        changes: impl Iterator<Item = Change<Statement>>,
    ) -> Result<Vec<Line>, RouterError> {
        let approach =
            igp.set.iter().zip(&igp.unset).take_while(|(set, unset)| set == unset).count();
        let mut lines = Vec::new();
        for Change { interface, place: Statement { keys, .. }, from, to, .. } in changes {
            let own = [
                ("interface", Some(interface.clone())),
                ("cost", to.or(from).map(|cost| cost.to_string())),
                ("process", keys.process),
                ("area", keys.area),
                ("level", keys.level),
            ];
            let mut values = self.values();
            values.extend(own.into_iter().filter_map(|(name, it)| Some((name, it?))));
            let templates = if to.is_some() { &igp.set } else { &igp.unset };
            for (index, template) in templates.iter().enumerate() {
                let refuse =
                    |reason| RouterError::Untouchable { interface: interface.clone(), reason };
                let silent = self.definition.write.silent && index < approach;
                lines.push(Line {
                    text: template.fill(&values).map_err(refuse)?,
                    expect: None,
                    silent,
                });
            }
        }
        Ok(lines)
    }

    /// Stops at the first line that fails. Gives the last one's answer.
    async fn converse(
        &mut self,
        lines: &[Line],
        phase: &'static str,
        limit: Duration,
    ) -> Result<String, RouterError> {
        let mut words = String::new();
        for Line { text, expect, silent } in lines {
            let answer = self.dialogue.ask(text, phase, limit).await?;
            self.dialogue.check(text, &answer)?;
            words = answer.join(" ");
            if *silent && !words.trim().is_empty() {
                return Err(RouterError::refused(text, &words));
            }
            if expect.as_ref().is_some_and(|sign| !sign.shows_in(&answer)) {
                let reply = format!("it gave no sign of success: {words}");
                return Err(RouterError::refused(text, &reply));
            }
        }
        Ok(words)
    }

    async fn run(
        &mut self,
        lines: &[Line],
        phase: &'static str,
        limit: Duration,
    ) -> Result<(), RouterError> {
        self.converse(lines, phase, limit).await.map(drop)
    }

    /// Runs lines, each of which must leave the router in configuration mode.
    async fn configure(&mut self, lines: &[Line]) -> Result<(), RouterError> {
        for line in lines {
            let limit = self.deadlines.command;
            let words = self.converse(std::slice::from_ref(line), "an edit", limit).await?;
            self.require_configuring(&line.text, &words)?;
        }
        Ok(())
    }

    fn is_configuring(&self) -> bool {
        self.dialogue.mode == Some(Mode::Configuration)
    }

    fn require_configuring(&self, after: &str, words: &str) -> Result<(), RouterError> {
        let reply = format!("{words} (it is not in configuration mode after that)");
        if self.is_configuring() { Ok(()) } else { Err(RouterError::refused(after, &reply)) }
    }

    /// A held lock is not waited for: its holder may change the costs that were just read.
    async fn enter(&mut self, lines: &[Line]) -> Result<(), RouterError> {
        // IOS archives its whole configuration here, which takes as long as a commit.
        let limit = self.deadlines.commit;
        let words = self.converse(lines, "entering configuration mode", limit).await?;
        self.require_configuring(lines.last().map_or("", |line| &line.text), &words)
    }

    /// The route to `address`, from the answers about `asked`.
    async fn look_up(
        &mut self,
        table: &RouteTable,
        address: IpAddr,
        asked: IpAddr,
    ) -> Result<Lookup, RouterError> {
        let mut values = self.values();
        values.push(("address", asked.to_string()));
        let mut sighting = Sighting::new(address);
        for show in &table.read {
            let command =
                if address.is_ipv4() { Some(&show.send) } else { show.send_ipv6.as_ref() };
            let Some(command) = command.filter(|it| self.vrf.is_none() || it.uses("vrf")) else {
                return Ok(Lookup::NoTable);
            };
            match self.show(&fill(command, &values)?).await {
                Err(RouterError::Refused { .. }) => return Ok(Lookup::NoTable),
                answer => sighting.gather(&show.lines, &answer?),
            }
        }
        Ok(sighting.conclude())
    }

    async fn remove_leftovers(&mut self, leftovers: &Leftovers) -> Result<(), RouterError> {
        for line in self.show(&fill(&leftovers.list, &[])?).await? {
            let found = leftovers.find.0.captures(&line);
            let name = found.and_then(|found| Some(found.name("session")?.as_str().to_owned()));
            if let Some(name) = name {
                self.show(&fill(&leftovers.remove, &[("session", name)])?).await?;
            }
        }
        Ok(())
    }

    async fn ask_whether_timed(&mut self) -> Result<bool, RouterError> {
        let definition = self.definition.clone();
        let Some(timed) = &definition.write.timed else { return Ok(false) };
        let probe = lines(timed.only_if.as_slice(), &[])?;
        match self.run(&probe, "a read", self.deadlines.command).await {
            Err(RouterError::Refused { .. }) => Ok(false),
            other => other.map(|()| true),
        }
    }

    async fn abandon(&mut self, script: &Script) {
        let limit = self.deadlines.commit;
        let mut clean = true;
        if self.is_configuring() {
            clean = self.run(&script.discard, "discarding the edits", limit).await.is_ok();
            self.release().await;
        }
        // Where lines act at once, a timer has been running since configuration mode began.
        if self.definition.write.commit.is_empty() {
            clean &= self.run(&script.cancel, "the cancellation", limit).await.is_ok();
        }
        self.stale |= !clean;
    }
}

#[async_trait]
impl Session for CliSession {
    type Dialect = Dialect;
    type Place = Statement;
    type Script = Script;

    async fn open(endpoint: &Endpoint, dialect: &Dialect) -> Result<Self, RouterError> {
        let mut session = Self {
            dialogue: dialect.log_in(endpoint).await?,
            definition: dialect.definition.clone(),
            deadlines: endpoint.deadlines,
            vrf: dialect.vrf.clone(),
            process: dialect.process.clone(),
            can_time: None,
            stale: false,
        };
        for command in &dialect.definition.setup {
            match session.show(&fill(command, &[])?).await {
                // If the pager cannot be turned off, its prompts are answered instead.
                Err(error @ RouterError::Refused { .. }) => tracing::debug!(%error, "went on"),
                other => drop(other?),
            }
        }
        Ok(session)
    }

    fn is_reusable(&self) -> bool {
        self.dialogue.mode == Some(Mode::Operational) && !self.stale
    }

    async fn read(
        &mut self,
        protocol: Protocol,
    ) -> Result<Vec<Attachment<Statement>>, RouterError> {
        let definition = self.definition.clone();
        let igp = igp(&definition, protocol)?;
        if self.can_time.is_none() {
            self.can_time = Some(self.ask_whether_timed().await?);
        }
        let names_vrf = igp.read.first().is_some_and(|show| show.send.uses("vrf"));
        if self.vrf.is_some() && !names_vrf && self.process.is_none() {
            return Err(RouterError::Unsupported(format!(
                "its platform lists {protocol} for all VRFs together; give it the VRF's `process` too"
            )));
        }
        let mut facts = Facts::new(self.vrf.clone());
        for show in &igp.read {
            let command = fill(&show.send, &self.values())?;
            match self.show_protocol(&command).await {
                Ok(Some(answer)) => facts.gather(show, &command, &answer)?,
                Ok(None) | Err(RouterError::Refused { .. }) if show.optional => {}
                Ok(None) => return Ok(Vec::new()),
                Err(error) => return Err(error),
            }
            if igp.lists_down && facts.listed().next().is_none() {
                break;
            }
        }
        Ok(facts.attachments(igp))
    }

    async fn lock(&mut self) -> Result<(), RouterError> {
        match &self.definition.clone().write.leftovers {
            Some(leftovers) => self.remove_leftovers(leftovers).await,
            None => Ok(()),
        }
    }

    async fn release(&mut self) {
        if self.is_configuring()
            && let Ok(leave) = lines(&self.definition.write.leave, &[])
            && let Err(error) = self.run(&leave, "leaving", self.deadlines.command).await
        {
            tracing::debug!(%error, "could not leave configuration mode");
        }
    }

    fn script(
        &self,
        protocol: Protocol,
        changes: &[Change<Statement>],
        confirm_within: Duration,
    ) -> Result<(Script, Preview), RouterError> {
        let (igp, write) = (igp(&self.definition, protocol)?, &self.definition.write);
        let timed = write.timed.as_ref().filter(|_| self.can_time == Some(true));
        let timer = timed.map(|timed| {
            deadline::timer(confirm_within, timed.least, timed.unit_seconds().unwrap_or(1))
        });
        let seconds = timer.unwrap_or_default().as_secs();
        let (hours, minutes) = (seconds / 3600, seconds / 60);
        let values = [
            ("session", format!("pathweight-{:08x}", rand::random::<u32>())),
            ("seconds", seconds.to_string()),
            ("minutes", minutes.to_string()),
            ("clock", format!("{hours:02}:{:02}:{:02}", minutes % 60, seconds % 60)),
        ];
        let mut script = Script {
            enter: lines(&write.enter, &values)?,
            edits: self.edit_lines(igp, changes.iter().cloned())?,
            first_change: self.edit_lines(igp, changes.iter().take(1).cloned())?.len(),
            commit: lines(&write.commit, &values)?,
            discard: lines(&write.discard, &values)?,
            confirm: Vec::new(),
            cancel: Vec::new(),
        };
        if let Some(timed) = timed {
            if !timed.enter.is_empty() {
                script.enter = lines(&timed.enter, &values)?;
            }
            script.commit = lines(&timed.commit, &values)?;
            script.confirm = lines(&timed.confirm, &values)?;
            script.cancel = lines(&timed.cancel, &values)?;
            // Set the old costs again. Rolling back one commit would redo the change if the timer had just fired.
            if script.cancel.is_empty() {
                script.cancel = self.edit_lines(igp, changes.iter().map(Change::inverse))?;
                script.cancel.extend(script.confirm.iter().cloned());
            }
        }
        let leave = if timed.is_some() { Vec::new() } else { lines(&write.leave, &[])? };
        let sent = [&script.enter, &script.edits, &script.commit, &leave];
        let sent = sent.into_iter().flatten().map(|line| line.text.clone()).collect();
        Ok((script, Preview { sent, reverts_after: timer }))
    }

    async fn apply(&mut self, script: &Script) -> Result<(), WriteError> {
        if let Err(cause) = self.enter(&script.enter).await {
            return Err(WriteError { cause, untouched: true });
        }
        let staged = !self.definition.write.commit.is_empty();
        let (first, rest) = script.edits.split_at(script.first_change);
        let (mut begun, mut untouched) = (false, staged);
        let sent = async {
            self.configure(first).await?;
            begun = true;
            self.configure(rest).await?;
            untouched = false;
            self.run(&script.commit, "the commit", self.deadlines.commit).await
        };
        let Err(cause) = sent.await else { return Ok(()) };
        // A cost that acted at once has already flooded. Drop the session, so that no read on it
        // can report the router as untouched.
        self.stale |= begun && !staged;
        self.abandon(script).await;
        Err(WriteError { cause, untouched })
    }

    async fn confirm(&mut self, script: &Script) -> Result<(), RouterError> {
        self.run(&script.confirm, "the confirmation", self.deadlines.commit).await
    }

    async fn cancel(&mut self, script: &Script) -> Result<(), RouterError> {
        self.run(&script.cancel, "the cancellation", self.deadlines.commit).await
    }

    async fn save(&mut self) -> Result<(), RouterError> {
        let save = lines(&self.definition.save, &[])?;
        self.run(&save, "saving", self.deadlines.commit).await
    }

    fn has_link_state(dialect: &Dialect) -> bool {
        dialect.definition.link_state.is_some()
    }

    async fn link_state(
        &mut self,
        protocol: Protocol,
        extent: Extent,
        process: Option<String>,
    ) -> Result<Option<LinkState>, RouterError> {
        let (definition, vrf) = (self.definition.clone(), self.vrf.clone());
        let Some(reader) = definition.link_state else { return Ok(None) };
        let query = Query { protocol, extent, process: process.as_deref(), vrf: vrf.as_deref() };
        let Some(igp) = definition.igp(protocol) else { return Ok(None) };
        let probe =
            igp.link_state_if.as_ref().map(|probe| fill(probe, &self.values())).transpose()?;
        let commands = reader.commands(query);
        let mut replies = Vec::new();
        for command in probe.iter().chain(&commands) {
            match self.show_protocol(command).await {
                // FRR has no account that may run only some commands.
                Err(error @ RouterError::Refused { .. }) if reader != CliReader::Frr => {
                    tracing::debug!(%error, "went without the link-state database");
                    return Ok(None);
                }
                answer => replies.push(answer?.unwrap_or_default().join("\n")),
            }
        }
        let replies = &replies[probe.iter().len()..];
        Ok((!commands.is_empty()).then(|| reader.parse(query, replies)).transpose()?)
    }

    async fn max_paths(&mut self, protocol: Protocol) -> Result<Option<u32>, RouterError> {
        let definition = self.definition.clone();
        let Some(show) = &igp(&definition, protocol)?.max_paths else { return Ok(None) };
        let command = fill(&show.send, &self.values())?;
        let mut facts = Facts::new(self.vrf.clone());
        match self.show_protocol(&command).await {
            Ok(Some(answer)) => facts.gather(show, &command, &answer)?,
            Ok(None) | Err(RouterError::Refused { .. }) => {}
            Err(error) => return Err(error),
        }
        Ok(facts.max_paths(self.process.clone()))
    }

    fn has_routes(dialect: &Dialect) -> bool {
        dialect.definition.routes.is_some()
    }

    async fn route(&mut self, address: IpAddr) -> Result<Lookup, RouterError> {
        let definition = self.definition.clone();
        let Some(table) = &definition.routes else { return Ok(Lookup::NoTable) };
        let zeros: IpAddr = if address.is_ipv4() {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            Ipv6Addr::UNSPECIFIED.into()
        };
        match self.look_up(table, address, address).await? {
            Lookup::NoRoute if table.hides_default => self.look_up(table, address, zeros).await,
            lookup => Ok(lookup),
        }
    }
}
