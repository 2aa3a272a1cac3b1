//! What each driver provides, once logged in.

use std::net::IpAddr;
use std::time::Duration;

use async_trait::async_trait;

use super::attachment::{Attachment, Change, Place};
use super::routes::Lookup;
use super::ssh::Endpoint;
use super::{Preview, RouterError, WriteError};
use crate::link_state::{Extent, LinkState};
use crate::network::Protocol;

/// One conversation with a router. Dropping it closes the connection.
#[async_trait]
pub(super) trait Session: Sized + Send + 'static {
    /// How to speak to one router.
    type Dialect: Send + Sync + 'static;
    /// Where an interface's cost is written.
    type Place: Place + Send + Sync + 'static;
    /// Everything that a write may send, worked out before the first of it.
    type Script: Send + Sync + 'static;

    async fn open(endpoint: &Endpoint, dialect: &Self::Dialect) -> Result<Self, RouterError>;

    /// Whether it is in step with the router, and holds no lock or half-made change.
    fn is_reusable(&self) -> bool;

    async fn read(
        &mut self,
        protocol: Protocol,
    ) -> Result<Vec<Attachment<Self::Place>>, RouterError>;

    /// Keeps other writers out where that can be done before reading.
    async fn lock(&mut self) -> Result<(), RouterError>;

    /// Tidies up. If that fails, the session is not reused, and the commit still counts.
    async fn release(&mut self);

    fn script(
        &self,
        protocol: Protocol,
        changes: &[Change<Self::Place>],
        confirm_within: Duration,
    ) -> Result<(Self::Script, Preview), RouterError>;

    /// Sends the changes and commits them. After a refusal it drops what it had begun.
    async fn apply(&mut self, script: &Self::Script) -> Result<(), WriteError>;

    async fn confirm(&mut self, script: &Self::Script) -> Result<(), RouterError>;

    async fn cancel(&mut self, script: &Self::Script) -> Result<(), RouterError>;

    async fn save(&mut self) -> Result<(), RouterError>;

    /// Whether [`Self::link_state`] is worth logging in for.
    fn has_link_state(dialect: &Self::Dialect) -> bool;

    async fn link_state(
        &mut self,
        protocol: Protocol,
        extent: Extent,
        process: Option<String>,
    ) -> Result<Option<LinkState>, RouterError>;

    async fn max_paths(&mut self, _protocol: Protocol) -> Result<Option<u32>, RouterError> {
        Ok(None)
    }

    /// Whether [`Self::route`] is worth logging in for.
    fn has_routes(_dialect: &Self::Dialect) -> bool {
        false
    }

    async fn route(&mut self, _address: IpAddr) -> Result<Lookup, RouterError> {
        Ok(Lookup::NoTable)
    }
}
