//! NETCONF (RFC 6241) over SSH (RFC 6242). What differs between vendors is in `models/`.

mod client;
mod cursor;
#[cfg(test)]
mod database_tests;
#[cfg(test)]
mod fixture_for_tests;
mod framing;
mod hello;
mod models;
mod reply;
mod routes;
mod session;
mod source;
#[cfg(test)]
mod tests;
mod xml;

pub use framing::{Decoder, Framing};
pub(super) use session::{Dialect, NetconfSession};
pub use xml::Element;

const BASE: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";
