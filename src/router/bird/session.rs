//! Reads costs from the running BIRD, and changes them through a file of constants.
//!
//! BIRD's timed undo restores what it runs and not its files. So the new file stands only while
//! BIRD reads it, and again once the change is confirmed. Whenever the daemon stops, the file holds
//! what BIRD will go on running.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::config::{Costs, File};
use super::shell::{Output, Shell, quote, quote_pattern};
use super::shows::{self, Interface, field};
use crate::link_state::{CliReader, Extent, LinkState, ParseError, Query};
use crate::network::{Cost, Protocol};
use crate::router::attachment::{Attachment, Change, Place, Scope};
use crate::router::deadline::{self, Deadlines};
use crate::router::error::excerpt;
use crate::router::routes::{Lookup, RouteSource};
use crate::router::session::Session;
use crate::router::ssh::Endpoint;
use crate::router::{Preview, RouterError, RouterSettings, WriteError};

/// It also ends a loop of includes.
const MOST_FILES: usize = 256;
const LEAST_TIMER: Duration = Duration::from_secs(10);
const UNCONFIRMED: &str = "Configuration unconfirmed";

/// One router's own settings.
#[derive(Clone)]
pub struct Dialect {
    /// A shell command, to which the request is added.
    birdc: String,
    vrf: Option<String>,
}

impl Dialect {
    pub fn new(settings: &RouterSettings) -> Result<Self, String> {
        if settings.vrf.is_some() && settings.process.is_none() {
            return Err(
                "on BIRD, vrf needs process too: the name of that VRF's OSPF protocol".into()
            );
        }
        let birdc = settings.launch.clone().unwrap_or_else(|| "birdc".to_owned());
        Ok(Self { birdc, vrf: settings.vrf.clone() })
    }

    fn command(&self, request: &str) -> String {
        format!("{} {}", self.birdc, quote(request))
    }
}

/// The file and the constant that hold a cost, or why there are none.
#[derive(Clone)]
pub struct Holder(Result<(Arc<File>, String), String>);

impl Place for Holder {
    fn obstacle(&self) -> Option<String> {
        self.0.as_ref().err().cloned()
    }
}

pub struct Script {
    file: Arc<File>,
    values: BTreeMap<String, Cost>,
    timer: Duration,
}

impl Script {
    fn trial(&self) -> String {
        format!("configure timeout {}", self.timer.as_secs())
    }
}

pub struct BirdSession {
    shell: Shell,
    dialect: Dialect,
    deadlines: Deadlines,
    /// The path of the configuration, once BIRD has told it.
    main_file: Option<String>,
}

/// A name as BIRD's commands take it.
fn symbol(name: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_plain || name.starts_with('\'') { name.to_owned() } else { format!("'{name}'") }
}

fn unanswered(request: &str, words: &str) -> RouterError {
    RouterError::Unanswered { request: request.to_owned(), reason: excerpt(words) }
}

fn locked(holder: &str) -> RouterError {
    RouterError::Locked { holder: excerpt(holder) }
}

impl BirdSession {
    async fn run(&mut self, script: &str) -> Result<Output, RouterError> {
        self.shell.run(script, "a read", self.deadlines.command).await
    }

    /// BIRD's answer, without its greeting.
    async fn ask(&mut self, request: &str) -> Result<String, RouterError> {
        let Output { succeeded, text } = self.run(&self.dialect.command(request)).await?;
        match text.split_once(" ready.\n") {
            Some((_, answer)) if succeeded => Ok(answer.to_owned()),
            Some((_, answer)) => Err(RouterError::refused(request, answer)),
            // It may be restarting.
            None if text.contains("Unable to connect") && !text.contains("Permission denied") => {
                Err(unanswered(request, &text))
            }
            None => Err(RouterError::refused(request, &text)),
        }
    }

    /// Each process of a protocol, with its interfaces.
    async fn processes(
        &mut self,
        protocol: Protocol,
    ) -> Result<Vec<(String, Vec<Interface>)>, RouterError> {
        if protocol.is_isis() {
            return Err(RouterError::Unsupported(format!("its platform has no {protocol}")));
        }
        let table = self.ask("show protocols").await?;
        let mut found = Vec::new();
        for name in shows::processes(&table).ok_or_else(|| unanswered("show protocols", &table))? {
            let request = format!("show ospf interface {}", symbol(name));
            let text = self.ask(&request).await?;
            let mut interfaces =
                shows::interfaces(&text).ok_or_else(|| unanswered(&request, &text))?;
            interfaces.retain(|interface| interface.protocol == protocol);
            found.extend((!interfaces.is_empty()).then(|| (name.to_owned(), interfaces)));
        }
        Ok(found)
    }

    async fn main_file(&mut self) -> Result<String, RouterError> {
        const REQUEST: &str = "configure check";
        if let Some(path) = &self.main_file {
            return Ok(path.clone());
        }
        // It names the file even where that has an error.
        let Output { text, .. } = self.run(&self.dialect.command(REQUEST)).await?;
        let path = field(&text, "Reading configuration from");
        let path = path.ok_or_else(|| RouterError::refused(REQUEST, &text))?;
        Ok(self.main_file.insert(path.to_owned()).clone())
    }

    /// Adds the files that match a quoted pattern, and gives their positions.
    async fn fetch(
        &mut self,
        pattern: &str,
        files: &mut Vec<File>,
    ) -> Result<Vec<usize>, RouterError> {
        let list = format!(
            r#"for f in {pattern}; do [ ! -f "$f" ] || printf '%s %s\n' "$(date -r "$f" +%s)" "$f"; done"#
        );
        let first = files.len();
        for line in self.run(&list).await?.text.lines() {
            let listed =
                line.split_once(' ').and_then(|(time, path)| Some((time.parse().ok()?, path)));
            let (modified, path) = listed.ok_or_else(|| RouterError::refused("date -r", line))?;
            let request = format!("cat -- {}", quote(path));
            if files.len() == MOST_FILES {
                return Err(RouterError::refused(&request, "the configuration has too many files"));
            }
            let Output { succeeded, text } = self.run(&request).await?;
            if !succeeded {
                return Err(RouterError::refused(&request, "this account cannot read it"));
            }
            files.push(File { path: path.to_owned(), modified, text, included: Vec::new() });
        }
        Ok((first..files.len()).collect())
    }

    /// The main file, and all that it includes.
    async fn configuration(&mut self) -> Result<Vec<File>, RouterError> {
        let (main, mut files) = (self.main_file().await?, Vec::new());
        if self.fetch(&quote(&main), &mut files).await?.is_empty() {
            return Err(RouterError::refused(
                &format!("cat {main}"),
                "this account cannot find it",
            ));
        }
        let mut next = 0;
        while let Some(patterns) = files.get(next).map(File::includes) {
            for pattern in patterns {
                let included = self.fetch(&quote_pattern(&pattern), &mut files).await?;
                files[next].included.push(included);
            }
            next += 1;
        }
        Ok(files)
    }

    /// Whether BIRD runs with this value of a constant.
    async fn runs_with(&mut self, name: &str, value: Cost) -> Result<bool, RouterError> {
        match self.ask(&format!("eval {name}")).await {
            Err(RouterError::Refused { .. }) => Ok(false),
            answer => Ok(answer?.trim().parse() == Ok(value)),
        }
    }

    /// When BIRD read its running configuration, to a second or two. `None` under an own `timeformat`.
    async fn loaded_at(&mut self) -> Result<Option<u64>, RouterError> {
        let age = shows::age(&self.ask("show status").await?);
        let now = self.run("date +%s").await?.text.trim().parse::<u64>().ok();
        Ok(now.zip(age).map(|(now, age)| now.saturating_sub(age.as_secs())))
    }

    /// Puts the new file in place, and makes a request whose answer must hold `sign`.
    /// The new file stays only where it does, and `keep` is set.
    async fn with_new_file(
        &mut self,
        script: &Script,
        request: &str,
        sign: &str,
        keep: bool,
    ) -> Result<(), RouterError> {
        let (folder, name) = script.file.path.rsplit_once('/').unwrap_or((".", &script.file.path));
        // An `include` with a wildcard passes over names that begin with a dot.
        let [file, old, new] = [name.to_owned(), format!(".{name}.old"), format!(".{name}.new")]
            .map(|name| quote(&format!("{folder}/{name}")));
        let (before, after) = (quote(&script.file.text), quote(&script.file.with(&script.values)));
        let restore = format!("mv -f {old} {file}");
        let settle = if keep { format!("rm -f {old}") } else { restore.clone() };
        let lines = format!(
            r#"[ "$(cat {file})" = "$(printf %s {before})" ] || {{ echo {file} has changed since it was read; exit 1; }}
rm -f {old} {new}
cp -p {file} {old} && cp -p {file} {new} && printf %s {after} >{new} && mv -f {new} {file} || exit
said=$({} 2>&1)
case $said in *{}*) {settle} ;; *) {restore}; printf %s "$said"; exit 1 ;; esac"#,
            self.dialect.command(request),
            quote(sign),
        );
        match self.shell.run(&lines, "the commit", self.deadlines.commit).await? {
            Output { succeeded: true, .. } => Ok(()),
            Output { text, .. } => Err(RouterError::refused(request, &text)),
        }
    }

    /// Whether the unconfirmed configuration is still ours. Anyone's `configure` replaces it.
    async fn is_on_trial(&mut self, script: &Script) -> Result<bool, RouterError> {
        let mut own = self.ask("configure status").await?.contains(UNCONFIRMED);
        for (name, &value) in &script.values {
            own = own && self.runs_with(name, value).await?;
        }
        Ok(own)
    }
}

#[async_trait]
impl Session for BirdSession {
    type Dialect = Dialect;
    type Place = Holder;
    type Script = Script;

    async fn open(endpoint: &Endpoint, dialect: &Dialect) -> Result<Self, RouterError> {
        let shell = Shell::open(endpoint).await?;
        Ok(Self { shell, dialect: dialect.clone(), deadlines: endpoint.deadlines, main_file: None })
    }

    fn is_reusable(&self) -> bool {
        self.shell.in_step
    }

    async fn read(&mut self, protocol: Protocol) -> Result<Vec<Attachment<Holder>>, RouterError> {
        let processes = self.processes(protocol).await?;
        // An account that may only look still reads the costs.
        let (files, barred) = match self.configuration().await {
            Err(error @ RouterError::Refused { .. }) => (Vec::new(), Some(error.to_string())),
            files => (files?, None),
        };
        let costs = Costs::new(&files);
        let mut shared: BTreeMap<usize, Arc<File>> = BTreeMap::new();
        let mut found = Vec::new();
        for (process, interfaces) in processes {
            for Interface { name, area, cost, .. } in interfaces {
                let holder =
                    costs.constant_of(protocol, &process, &name, cost).map(|(at, constant)| {
                        let file = shared.entry(at).or_insert_with(|| Arc::new(files[at].clone()));
                        (file.clone(), constant.to_owned())
                    });
                found.push(Attachment {
                    interface: name,
                    process: Some(process.clone()),
                    scope: Scope::Area(area),
                    // A constant is never unset, and during a trial its file has the old value.
                    configured: Some(cost),
                    effective: Some(cost),
                    place: Some(Holder(holder.map_err(|why| barred.clone().unwrap_or(why)))),
                });
            }
        }
        Ok(found)
    }

    /// BIRD has no lock, and loads every file at once. So anyone's pending edit counts as a held lock.
    async fn lock(&mut self) -> Result<(), RouterError> {
        if self.ask("configure status").await?.contains(UNCONFIRMED) {
            return Err(locked("an earlier `configure timeout` awaits its confirmation"));
        }
        let loaded_at = self.loaded_at().await?;
        for file in self.configuration().await? {
            let mut edited = loaded_at.is_some_and(|time| file.modified > time + 1);
            if let Some(constants) = file.constants() {
                edited = false;
                for constant in constants {
                    edited = edited || !self.runs_with(constant.name, constant.value).await?;
                }
            }
            if edited {
                let path = &file.path;
                return Err(locked(&format!(
                    "{path} has edits that BIRD has not loaded; run `birdc configure` once they are done"
                )));
            }
        }
        Ok(())
    }

    async fn release(&mut self) {}

    fn script(
        &self,
        _protocol: Protocol,
        changes: &[Change<Holder>],
        confirm_within: Duration,
    ) -> Result<(Script, Preview), RouterError> {
        let (mut file, mut values) = (None, BTreeMap::new());
        for Change { interface, place, to, .. } in changes {
            let refuse = |reason: &str| RouterError::Untouchable {
                interface: interface.clone(),
                reason: reason.to_owned(),
            };
            let (own, constant) = place.0.as_ref().map_err(|why| refuse(why))?;
            if file.get_or_insert_with(|| own.clone()).path != own.path {
                return Err(refuse("the constants of one protocol must all be in one file"));
            }
            values
                .insert(constant.clone(), to.ok_or_else(|| refuse("a constant cannot be unset"))?);
        }
        let file = file.ok_or_else(|| RouterError::Unsupported("a write needs a change".into()))?;
        let script =
            Script { file, values, timer: deadline::timer(confirm_within, LEAST_TIMER, 1) };
        let path = &script.file.path;
        let edits =
            script.values.iter().map(|(name, cost)| format!("{path}: define {name} = {cost};"));
        let sent = edits.chain([self.dialect.command(&script.trial())]).collect();
        let reverts_after = Some(script.timer);
        Ok((script, Preview { sent, reverts_after }))
    }

    async fn apply(&mut self, script: &Script) -> Result<(), WriteError> {
        let loaded = self.with_new_file(script, &script.trial(), "Undo scheduled", false).await;
        loaded.map_err(|cause| WriteError { cause, untouched: false })
    }

    async fn confirm(&mut self, script: &Script) -> Result<(), RouterError> {
        const REQUEST: &str = "configure confirm";
        if !self.is_on_trial(script).await? {
            return Err(RouterError::refused(
                REQUEST,
                "the change no longer awaits a confirmation",
            ));
        }
        self.with_new_file(script, REQUEST, "Reconfiguration confirmed", true).await
    }

    async fn cancel(&mut self, script: &Script) -> Result<(), RouterError> {
        if self.is_on_trial(script).await? {
            self.ask("configure undo").await?;
        }
        Ok(())
    }

    /// The file is what BIRD starts from.
    async fn save(&mut self) -> Result<(), RouterError> {
        Ok(())
    }

    fn has_link_state(_dialect: &Dialect) -> bool {
        true
    }

    async fn link_state(
        &mut self,
        protocol: Protocol,
        extent: Extent,
        process: Option<String>,
    ) -> Result<Option<LinkState>, RouterError> {
        if protocol.is_isis() {
            return Err(ParseError::NotRunning.into());
        }
        let running = self.processes(protocol).await?.into_iter().map(|(name, _)| name);
        let names: Vec<_> =
            running.filter(|name| process.as_ref().is_none_or(|it| it == name)).collect();
        let name = match &names[..] {
            [] => return Err(ParseError::NotRunning.into()),
            [only] => symbol(only),
            _ => return Err(ParseError::SeveralProcesses(names).into()),
        };
        let query = Query { process: Some(&name), ..Query::new(protocol, extent) };
        let mut replies = Vec::new();
        for request in CliReader::Bird.commands(query) {
            replies.push(self.ask(&request).await?);
        }
        Ok(Some(CliReader::Bird.parse(query, &replies)?))
    }

    fn has_routes(_dialect: &Dialect) -> bool {
        true
    }

    /// The kernel is asked, since a filter or a missing `kernel` protocol can keep BIRD's route from it.
    async fn route(&mut self, address: IpAddr) -> Result<Lookup, RouterError> {
        let vrf = self.dialect.vrf.as_deref().map(|vrf| format!(" vrf {}", quote(vrf)));
        let request = format!("ip -json route get fibmatch {address}{}", vrf.unwrap_or_default());
        let Output { text, .. } = self.run(&request).await?;
        let Some(mut route) = shows::kernel_route(&text, address) else {
            return Ok(match field(&text, "RTNETLINK answers:") {
                Some("Network is unreachable") => Lookup::NoRoute,
                Some(_) => Lookup::Unknown,
                None => Lookup::NoTable,
            });
        };
        if route.source == RouteSource::Other(super::PLATFORM.to_owned()) {
            let source =
                match self.ask(&format!("show route {} table all primary all", route.prefix)).await
                {
                    // It was withdrawn just now.
                    Err(RouterError::Refused { .. }) => None,
                    text => shows::source(&text?, address),
                };
            let Some(source) = source else { return Ok(Lookup::Unknown) };
            route.source = source;
        }
        Ok(Lookup::Found(route))
    }
}
