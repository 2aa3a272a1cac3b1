//! What every router can be asked, whatever it speaks.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use async_trait::async_trait;

use super::{RouterError, Routes};
use crate::link_state::{Extent, LinkState};
use crate::network::{Cost, Protocol, Scope};

/// An interface that takes part in the IGP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InterfaceCost {
    /// As in [`ScopedCost`], and `None` too where its scopes disagree.
    pub configured: Option<Cost>,
    /// As in [`ScopedCost`], and `None` too where its scopes disagree.
    pub effective: Option<Cost>,
    /// The least of its scopes' limits.
    pub limit: Cost,
    /// Each area or level that it is in.
    pub scopes: BTreeMap<Scope, ScopedCost>,
    /// Its process, where the router names just one.
    pub process: Option<String>,
}

/// An interface's cost in one area or level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScopedCost {
    /// The cost in the interface's own configuration, or `None` where it is unset.
    pub configured: Option<Cost>,
    /// The cost that the router uses, or `None` where that is unknown.
    pub effective: Option<Cost>,
    /// The largest cost that it takes as written, which is 63 under narrow IS-IS metrics.
    pub limit: Cost,
}

impl ScopedCost {
    /// What two costs of one interface agree on.
    pub(super) fn agree(self, other: Self) -> Self {
        Self {
            configured: self.configured.filter(|_| self.configured == other.configured),
            effective: self.effective.filter(|_| self.effective == other.effective),
            limit: self.limit.min(other.limit),
        }
    }
}

impl InterfaceCost {
    /// An interface in one area or level.
    #[cfg(test)]
    pub fn new(scope: Scope, cost: ScopedCost) -> Self {
        Self::in_scopes(BTreeMap::from([(scope, cost)]), None)
    }

    pub(super) fn in_scopes(scopes: BTreeMap<Scope, ScopedCost>, process: Option<String>) -> Self {
        let agreed = scopes.values().copied().reduce(ScopedCost::agree);
        Self {
            configured: agreed.and_then(|cost| cost.configured),
            effective: agreed.and_then(|cost| cost.effective),
            limit: agreed.map_or(0, |cost| cost.limit),
            scopes,
            process,
        }
    }

    /// Its cost in this scope, if it is in it. With no scope, what all of them agree on.
    pub fn within(&self, scope: Option<Scope>) -> Option<ScopedCost> {
        let Self { configured, effective, limit, .. } = *self;
        let agreed = ScopedCost { configured, effective, limit };
        scope.map_or(Some(agreed), |scope| self.scopes.get(&scope).copied())
    }

    /// Its scopes for people, such as `level 1 and level 2`.
    pub fn scope_names(&self) -> String {
        self.scopes.keys().map(Scope::to_string).collect::<Vec<_>>().join(" and ")
    }

    /// Notes an edit that the router took.
    pub fn record(&mut self, edit: &Edit) {
        for (_, cost) in self.scopes.iter_mut().filter(|(scope, _)| edit.reaches(**scope)) {
            (cost.configured, cost.effective) = (edit.cost, edit.cost);
        }
        *self = Self::in_scopes(std::mem::take(&mut self.scopes), self.process.take());
    }
}

/// A router's IGP interfaces, by the names that it gives them.
pub type Interfaces = BTreeMap<String, InterfaceCost>;

/// One interface's new cost. `None` removes the setting.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub interface: String,
    pub cost: Option<Cost>,
    /// Needed only for an interface that is in several areas or levels.
    pub scope: Option<Scope>,
    /// The cost that the caller expects to replace. A drain is replaced only where it is this.
    pub replaces: Option<Cost>,
}

impl Edit {
    pub(super) fn reaches(&self, scope: Scope) -> bool {
        self.scope.is_none_or(|own| own == scope)
    }
}

/// What a write would do.
#[derive(Clone, Debug)]
pub struct Preview {
    /// The exact commands, or XML messages, that change the router.
    pub sent: Vec<String>,
    /// How long the router waits for a confirmation before it undoes the write, if it can do that.
    pub reverts_after: Option<Duration>,
}

/// A write that the router took, and that was read back.
pub struct Written {
    /// The exact commands, or XML messages, that changed the router.
    pub sent: Vec<String>,
    /// Present where the router undoes the write by itself unless it is confirmed.
    pub unconfirmed: Option<Box<dyn Unconfirmed>>,
}

/// A write that did not go through whole.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct WriteError {
    pub cause: RouterError,
    /// True only where it is certain that nothing changed, and that nothing will.
    pub untouched: bool,
}

/// A confirmed commit whose timer is running. Dropping it leaves the router to undo the write.
#[async_trait]
pub trait Unconfirmed: Send {
    /// Makes the write last, after a fresh connection has proved that the router can be reached.
    async fn confirm(self: Box<Self>) -> Result<(), RouterError>;

    /// Undoes the write now.
    async fn cancel(self: Box<Self>) -> Result<(), RouterError>;
}

/// A router whose costs can be read and set. Every call has a deadline, and connects as needed.
#[async_trait]
pub trait Router: Send + Sync {
    /// Reads the interfaces that take part in this protocol: none, where it is not running.
    async fn read(&self, protocol: Protocol) -> Result<Interfaces, RouterError>;

    /// Reads, checks the edits as a write would, and changes nothing.
    async fn preview(
        &self,
        protocol: Protocol,
        edits: &[Edit],
        confirm_within: Duration,
    ) -> Result<Preview, RouterError>;

    /// Reads, refuses an edit that would do more than set a cost, writes, and reads back.
    ///
    /// `confirm_within` is the least time to allow for the confirmation, where there is one.
    async fn write(
        &self,
        protocol: Protocol,
        edits: &[Edit],
        confirm_within: Duration,
    ) -> Result<Written, WriteError>;

    /// Makes the running configuration last through a reboot, unless the settings say not to.
    async fn save(&self) -> Result<(), RouterError>;

    /// Reads its link-state database, or gives `None` where the platform or the account offers none.
    async fn read_link_state(
        &self,
        protocol: Protocol,
        extent: Extent,
    ) -> Result<Option<LinkState>, RouterError>;

    /// Reads the installed route to each address, or gives `None` where the platform or the
    /// account offers no table.
    ///
    /// It looks up the first [`MOST_ADDRESSES`](super::MOST_ADDRESSES), for as long as one command
    /// may take, and leaves out the rest.
    async fn read_routes(&self, _towards: &[IpAddr]) -> Result<Option<Routes>, RouterError> {
        Ok(None)
    }

    /// The limit on equal-cost paths that is set for this protocol, where one can be read.
    async fn read_max_paths(&self, _protocol: Protocol) -> Result<Option<u32>, RouterError> {
        Ok(None)
    }

    /// For how long the call that is under way has waited for it, if there is one.
    fn busy_for(&self) -> Option<Duration> {
        None
    }

    /// Closes idle connections, so that the next call logs in anew.
    async fn disconnect(&self);
}
