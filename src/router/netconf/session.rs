//! Reads and writes costs in the transaction that the server's hello allows.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::client::{self, Client};
use super::cursor::{self, Cursor, Leaf};
use super::hello::Hello;
use super::models::{self, Model, Query};
use super::reply::Reply;
use super::source::{self, Source};
use super::{BASE, Element, routes};
use crate::link_state::{self, Extent, LinkState};
use crate::network::Protocol;
use crate::router::attachment::{Attachment, Change};
use crate::router::deadline::{self, Deadlines};
use crate::router::routes::Lookup;
use crate::router::session::Session;
use crate::router::ssh::Endpoint;
use crate::router::{Platform, Preview, RouterError, RouterSettings, WriteError};

/// A model, with one router's own settings.
#[derive(Clone)]
pub struct Dialect {
    platform: Platform,
    model: &'static dyn Model,
    instance: Option<String>,
    lock: bool,
}

impl Dialect {
    pub fn new(platform: Platform, settings: &RouterSettings) -> Result<Self, String> {
        let model = models::model(platform).ok_or(format!("{platform} does not speak NETCONF"))?;
        let has_instances = matches!(platform, Platform::NetconfOpenconfig | Platform::NetconfSros);
        let named = settings.network_instance.clone().filter(|_| has_instances);
        let instance = match (settings.vrf.clone(), named) {
            (Some(_), _) if !model.has_vrfs() => {
                return Err(format!("the platform {platform} cannot be pointed at a vrf"));
            }
            (Some(vrf), Some(named)) if vrf != named => {
                return Err(format!("vrf is {vrf:?} and network_instance {named:?}; give one"));
            }
            (vrf, named) => vrf.or(named),
        };
        Ok(Self { platform, model, instance, lock: settings.lock.unwrap_or(true) })
    }

    fn query<'a>(&'a self, protocol: Protocol, hello: &'a Hello) -> Query<'a> {
        Query { protocol, hello, instance: self.instance.as_deref() }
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
    hello: Arc<Hello>,
    dialect: Dialect,
    deadlines: Deadlines,
    /// The datastores that it has locked.
    locked: Vec<&'static str>,
    /// The log says already that the router refuses to show its state.
    warned: bool,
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

    /// The datastore that takes the edits.
    fn target(&self) -> &'static str {
        if self.has_candidate() { "candidate" } else { "running" }
    }

    /// Waits a little for a lock that another holds. Gives `false` if the datastore has no lock.
    async fn take_lock(&mut self, name: &'static str) -> Result<bool, RouterError> {
        let lock = operation("lock", [datastore("target", name)]);
        let mut pauses = self.deadlines.pauses();
        while !self.locked.contains(&name) {
            let reply = self.client.exchange(&lock, "the lock", self.deadlines.command).await?;
            match (client::outcome(&lock, &reply), pauses.next()) {
                (Ok(()), _) => self.locked.push(name),
                (Err(RouterError::Locked { .. }), Some(pause)) => tokio::time::sleep(pause).await,
                (Err(_), _) if reply.has_error("operation-not-supported") => return Ok(false),
                (Err(error), _) => return Err(error),
            }
        }
        Ok(true)
    }

    /// There is no `<validate>`: a commit validates too, and netconfd forgets an edit after one.
    fn edit_config(&self, changes: impl Iterator<Item = Change<Leaf>>) -> Element {
        let all_or_nothing = (!self.has_candidate() && self.hello.has("rollback-on-error:"))
            .then(|| Element::leaf("error-option", "rollback-on-error"));
        let target = datastore("target", self.target());
        let parts = [Some(target), all_or_nothing, Some(cursor::config(changes))];
        operation("edit-config", parts.into_iter().flatten())
    }

    async fn tidy(&mut self, request: Element) -> bool {
        let done = self.client.perform(&request, "tidying up", self.deadlines.command).await;
        done.inspect_err(|error| tracing::debug!(%error, "could not tidy up, and will hang up"))
            .is_ok()
    }
}

#[async_trait]
impl Source for NetconfSession {
    fn hello(&self) -> Arc<Hello> {
        self.hello.clone()
    }

    async fn fetch(&mut self, request: &Element) -> Result<Reply, RouterError> {
        self.client.fetch(request, self.deadlines.command).await
    }
}

#[async_trait]
impl Session for NetconfSession {
    type Dialect = Dialect;
    type Place = Leaf;
    type Script = Script;

    async fn open(endpoint: &Endpoint, dialect: &Dialect) -> Result<Self, RouterError> {
        let (client, hello) = Client::open(endpoint).await?;
        Ok(Self {
            client,
            hello: Arc::new(hello),
            dialect: dialect.clone(),
            deadlines: endpoint.deadlines,
            locked: Vec::new(),
            warned: false,
            dirty: false,
            timing: false,
        })
    }

    fn is_reusable(&self) -> bool {
        self.client.in_step && self.locked.is_empty() && !(self.dirty || self.timing)
    }

    async fn read(&mut self, protocol: Protocol) -> Result<Vec<Attachment<Leaf>>, RouterError> {
        let (dialect, hello) = (self.dialect.clone(), self.hello());
        let query = dialect.query(protocol, &hello);
        let (found, refusal) = source::attachments(self, dialect.model, &query).await?;
        // A protocol that is not running has no state to show.
        if let Some(error) = refusal.filter(|_| !found.is_empty())
            && !std::mem::replace(&mut self.warned, true)
        {
            tracing::warn!(%error, "a router hides its state, so only configured costs are known");
        }
        Ok(found)
    }

    async fn lock(&mut self) -> Result<(), RouterError> {
        let writable = self.hello.has("writable-running:");
        if !self.has_candidate() && !writable {
            let reason = "it offers neither a candidate nor a writable running datastore";
            return Err(RouterError::Unsupported(reason.to_owned()));
        }
        if !self.dialect.lock {
            return Ok(());
        }
        // Our commit would overwrite what another wrote straight to the running datastore.
        if self.has_candidate() && writable {
            self.take_lock("running").await?;
        }
        if self.take_lock(self.target()).await? {
            return Ok(());
        }
        let hint = "it has no locks; `lock: false` in its settings goes without";
        Err(RouterError::Unsupported(hint.to_owned()))
    }

    async fn release(&mut self) {
        if self.dirty {
            self.dirty = !self.tidy(operation("discard-changes", [])).await;
        }
        while let Some(&name) = self.locked.last()
            && self.tidy(operation("unlock", [datastore("target", name)])).await
        {
            self.locked.pop();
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
            // If we were locked out, the candidate holds someone else's edits and must not be discarded.
            self.dirty &= !locked_out;
            // Without a lock, our edit may stay in the candidate for the next commit to find.
            let untouched = locked_out || (self.dirty && !self.locked.is_empty());
            return Err(WriteError { cause, untouched });
        }
        let Some(commit) = &script.commit else { return Ok(()) };
        let committed = self.client.perform(commit, "the commit", limit).await;
        // An answer that is neither yes nor no may have started the timer too.
        let refused =
            matches!(committed, Err(RouterError::Refused { .. } | RouterError::Locked { .. }));
        self.timing = commit.find("confirmed").is_some() && !refused;
        committed.map_err(|cause| WriteError { cause, untouched: false })?;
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

    fn has_link_state(_dialect: &Dialect) -> bool {
        true
    }

    async fn link_state(
        &mut self,
        protocol: Protocol,
        extent: Extent,
        process: Option<String>,
    ) -> Result<Option<LinkState>, RouterError> {
        let Dialect { model, instance, .. } = self.dialect.clone();
        let asked = Query { protocol, hello: &self.hello, instance: None };
        model.supports(&asked).map_err(RouterError::Unsupported)?;
        if !model.has_state(&self.hello) {
            return Ok(None);
        }
        let (process, vrf) = (process.as_deref(), instance.as_deref());
        source::link_state(
            self,
            model.reader(),
            link_state::Query { protocol, extent, process, vrf },
        )
        .await
    }

    fn has_routes(_dialect: &Dialect) -> bool {
        true
    }

    async fn route(&mut self, address: IpAddr) -> Result<Lookup, RouterError> {
        if !self.dialect.model.has_state(&self.hello) {
            return Ok(Lookup::NoTable);
        }
        let (platform, instance) = (self.dialect.platform, self.dialect.instance.clone());
        match routes::look_up(platform, self, instance.as_deref(), address).await {
            Err(error @ RouterError::Refused { .. }) => {
                tracing::debug!(%error, "a router does not show its routes");
                Ok(Lookup::NoTable)
            }
            found => found,
        }
    }

    async fn max_paths(&mut self, protocol: Protocol) -> Result<Option<u32>, RouterError> {
        let (dialect, hello) = (self.dialect.clone(), self.hello());
        let query = dialect.query(protocol, &hello);
        let config = source::configuration(self, dialect.model, &query).await?;
        Ok(dialect.model.max_paths(&query, &Cursor::new(&config)))
    }
}
