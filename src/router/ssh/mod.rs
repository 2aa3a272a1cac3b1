//! SSH: from settings to a byte stream, with the host's key checked and a deadline on every phase.

mod algorithms;
mod auth;
mod connection;
mod endpoint;
mod known_hosts;
mod pipe;

pub(super) use connection::Connection;
pub(super) use endpoint::{Endpoint, Endpoints};
pub(super) use pipe::{Pipe, Service};
