//! What every router can be asked, whatever it speaks.

use std::collections::BTreeMap;
use std::time::Duration;

use async_trait::async_trait;

use super::RouterError;
use crate::link_state::{Extent, LinkState};
use crate::network::{Cost, Protocol};

/// An interface that takes part in the IGP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InterfaceCost {
    /// The cost in the interface's own configuration, or `None` where it is unset.
    pub configured: Option<Cost>,
    /// The cost that the router uses, or `None` where it is unset and the router does not say.
    pub effective: Option<Cost>,
    /// Its area or level in one spelling for all platforms: `area 0.0.0.0` or `level 2`.
    /// One that is in several has them all, as in `level 1 and level 2`, and cannot be written.
    pub scope: String,
    /// The largest cost that it takes as written, which is 63 under narrow IS-IS metrics.
    pub limit: Cost,
}

/// A router's IGP interfaces, by the names that it gives them.
pub type Interfaces = BTreeMap<String, InterfaceCost>;

/// One interface's new cost. `None` removes the setting.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub interface: String,
    pub cost: Option<Cost>,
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

    /// Reads its link-state database, or gives `None` where the platform does not offer one.
    async fn read_link_state(
        &self,
        protocol: Protocol,
        extent: Extent,
    ) -> Result<Option<LinkState>, RouterError>;

    /// Closes idle connections, so that the next call logs in anew.
    async fn disconnect(&self);
}
