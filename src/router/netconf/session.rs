//! Reads and writes costs in the transaction that the server's hello allows.

use std::time::Duration;

use async_trait::async_trait;

use super::client::Client;
use super::cursor::{self, Cursor, Leaf};
use super::hello::Hello;
use super::models::{Model, Query, get, subtree};
use super::{BASE, Element};
use crate::link_state::{self, Extent, LinkState};
use crate::network::Protocol;
use crate::router::attachment::{Attachment, Change, Place};
use crate::router::deadline::{self, Deadlines};
use crate::router::session::Session;
use crate::router::ssh::Endpoint;
use crate::router::{Preview, RouterError, RouterSettings, WriteError};

/// A model, with one router's own settings.
#[derive(Clone)]
pub struct Dialect {
    model: &'static dyn Model,
    instance: Option<String>,
    lock: bool,
}

impl Dialect {
    pub fn new(model: &'static dyn Model, settings: &RouterSettings) -> Self {
        let instance = settings.network_instance.clone();
        Self { model, instance, lock: settings.lock.unwrap_or(true) }
    }
}

pub struct Script {
    edit: Element,
    /// `None` where the running datastore is edited directly.
    commit: Option<Element>,
    cancel: Vec<Element>,
}

pub struct NetconfSession {
    client: Client,
    hello: Hello,
    dialect: Dialect,
    deadlines: Deadlines,
    locked: bool,
    /// The candidate may hold edits of ours.
    dirty: bool,
    /// A timed commit of ours may be running, which only hanging up is sure to end.
    timing: bool,
}

fn operation(name: &str, children: impl IntoIterator<Item = Element>) -> Element {
    Element::nest(name, children).within(BASE)
}

fn datastore(role: &str, name: &str) -> Element {
    Element::nest(role, [Element::new(name)])
}

impl NetconfSession {
    fn has_candidate(&self) -> bool {
        self.hello.has("candidate:")
    }

    fn target(&self) -> Element {
        datastore("target", if self.has_candidate() { "candidate" } else { "running" })
    }

    fn query(&self, protocol: Protocol) -> Query<'_> {
        Query { protocol, hello: &self.hello, instance: self.dialect.instance.as_deref() }
    }

    fn get_config(&self, protocol: Protocol) -> Element {
        let filter = self.dialect.model.filter(&self.query(protocol));
        operation("get-config", [datastore("source", "running"), subtree(filter)])
    }

    /// There is no `<validate>`: a commit validates too, and netconfd forgets an edit after one.
    fn edit_config(&self, changes: impl Iterator<Item = Change<Leaf>>) -> Element {
        let all_or_nothing = (!self.has_candidate() && self.hello.has("rollback-on-error:"))
            .then(|| Element::leaf("error-option", "rollback-on-error"));
        let parts = [Some(self.target()), all_or_nothing, Some(cursor::config(changes))];
        operation("edit-config", parts.into_iter().flatten())
    }

    async fn tidy(&mut self, request: Element) -> bool {
        let done = self.client.perform(&request, "tidying up", self.deadlines.command).await;
        done.inspect_err(|error| tracing::debug!(%error, "could not tidy up, and will hang up"))
            .is_ok()
    }
}

impl Place for Leaf {}

#[async_trait]
impl Session for NetconfSession {
    type Dialect = Dialect;
    type Place = Leaf;
    type Script = Script;

    async fn open(endpoint: &Endpoint, dialect: &Dialect) -> Result<Self, RouterError> {
        let (client, hello) = Client::open(endpoint).await?;
        let (dialect, deadlines) = (dialect.clone(), endpoint.deadlines);
        let mut session =
            Self { client, hello, dialect, deadlines, locked: false, dirty: false, timing: false };
        session.client.wake(&session.get_config(Protocol::Ospf), deadlines.command).await?;
        Ok(session)
    }

    fn is_reusable(&self) -> bool {
        self.client.in_step && !(self.locked || self.dirty || self.timing)
    }

    async fn read(&mut self, protocol: Protocol) -> Result<Vec<Attachment<Leaf>>, RouterError> {
        let (model, limit) = (self.dialect.model, self.deadlines.command);
        model.supports(&self.query(protocol)).map_err(RouterError::Unsupported)?;
        let garbled = |reason| RouterError::garbled("get-config", reason);
        let config = self.client.fetch(&self.get_config(protocol), limit).await?;
        let data =
            config.root.find("data").ok_or_else(|| garbled("it has no <data>".to_owned()))?;
        let state = match model.state(&self.query(protocol)) {
            None => Element::default(),
            Some(request) => match self.client.fetch(&request, limit).await {
                Err(error @ RouterError::Refused { .. }) if !model.needs_state() => {
                    tracing::debug!(%error, "reading only the configuration");
                    Element::default()
                }
                other => other?.root,
            },
        };
        model.attachments(&self.query(protocol), &Cursor::new(data), &state).map_err(garbled)
    }

    async fn lock(&mut self) -> Result<(), RouterError> {
        if !self.has_candidate() && !self.hello.has("writable-running:") {
            let reason = "it offers neither a candidate nor a writable running datastore";
            return Err(RouterError::Unsupported(reason.to_owned()));
        }
        let (lock, mut pauses) = (operation("lock", [self.target()]), self.deadlines.pauses());
        while self.dialect.lock && !self.locked {
            let asked = self.client.perform(&lock, "the lock", self.deadlines.command).await;
            match (asked, pauses.next()) {
                (Err(RouterError::Locked { .. }), Some(pause)) => tokio::time::sleep(pause).await,
                (Err(RouterError::Refused { reply, .. }), _) if reply.contains("not-supported") => {
                    let hint = "it has no locks; `lock: false` in its settings goes without";
                    return Err(RouterError::Unsupported(hint.to_owned()));
                }
                (asked, _) => self.locked = asked.map(|()| true)?,
            }
        }
        Ok(())
    }

    async fn release(&mut self) {
        if self.dirty {
            self.dirty = !self.tidy(operation("discard-changes", [])).await;
        }
        if self.locked {
            self.locked = !self.tidy(operation("unlock", [self.target()])).await;
        }
    }

    fn script(
        &self,
        _protocol: Protocol,
        changes: &[Change<Leaf>],
        confirm_within: Duration,
    ) -> Result<(Script, Preview), RouterError> {
        let (least, unit) = self.dialect.model.timer();
        let timer = (self.has_candidate() && self.hello.has("confirmed-commit:"))
            .then(|| deadline::timer(confirm_within, least, unit));
        let timed = timer.into_iter().flat_map(|timer| {
            [Element::new("confirmed"), Element::leaf("confirm-timeout", timer.as_secs())]
        });
        let script = Script {
            edit: self.edit_config(changes.iter().cloned()),
            commit: self.has_candidate().then(|| operation("commit", timed)),
            cancel: match self.hello.has("confirmed-commit:1.1") {
                true => vec![operation("cancel-commit", [])],
                // Hanging up should do it too, but Junos then waits for the timer.
                false => {
                    let inverse = self.edit_config(changes.iter().map(Change::inverse));
                    vec![inverse, operation("commit", [])]
                }
            },
        };
        let sent =
            [&script.edit].into_iter().chain(&script.commit).map(Element::to_string).collect();
        Ok((script, Preview { sent, reverts_after: timer }))
    }

    async fn apply(&mut self, script: &Script) -> Result<(), WriteError> {
        let limit = self.deadlines.commit;
        self.dirty = script.commit.is_some();
        if let Err(cause) = self.client.perform(&script.edit, "the edit", limit).await {
            let locked_out = matches!(cause, RouterError::Locked { .. });
            // What is in the candidate is then someone else's.
            self.dirty &= !locked_out;
            // Without a lock, our edit may stay in the candidate for the next commit to find.
            return Err(WriteError { cause, untouched: locked_out || (self.dirty && self.locked) });
        }
        let Some(commit) = &script.commit else { return Ok(()) };
        let committed = self.client.perform(commit, "the commit", limit).await;
        committed.map_err(|cause| WriteError { cause, untouched: false })?;
        self.timing = commit.find("confirmed").is_some();
        // If a timed commit is undone, some servers keep its edits in the candidate.
        self.dirty = self.timing;
        Ok(())
    }

    async fn confirm(&mut self, _script: &Script) -> Result<(), RouterError> {
        let commit = operation("commit", []);
        self.client.perform(&commit, "the confirmation", self.deadlines.commit).await?;
        (self.timing, self.dirty) = (false, false);
        Ok(())
    }

    async fn cancel(&mut self, script: &Script) -> Result<(), RouterError> {
        for request in &script.cancel {
            self.client.perform(request, "the cancellation", self.deadlines.commit).await?;
        }
        self.timing = false;
        Ok(())
    }

    async fn save(&mut self) -> Result<(), RouterError> {
        let copy = [datastore("target", "startup"), datastore("source", "running")];
        let standard = self.hello.has("startup:").then(|| operation("copy-config", copy));
        match standard.or_else(|| self.dialect.model.save()) {
            Some(request) => self.client.perform(&request, "saving", self.deadlines.commit).await,
            // With no startup datastore, the running one lasts.
            None => Ok(()),
        }
    }

    fn has_link_state(dialect: &Dialect) -> bool {
        dialect.model.has_link_state()
    }

    async fn link_state(
        &mut self,
        protocol: Protocol,
        extent: Extent,
        process: Option<String>,
    ) -> Result<Option<LinkState>, RouterError> {
        let filter = Element::parse(&link_state::ietf::filter(protocol, extent));
        let request = get(filter.map_err(RouterError::Unsupported)?);
        let reply = self.client.fetch(&request, self.deadlines.command).await?;
        Ok(Some(link_state::ietf::parse(protocol, process.as_deref(), &reply.text)?))
    }
}
