//! Joins a link-state database with what each router says of itself, to give names to all of it.
//!
//! ```text
//! database + identities → chart → survey:  a new topology
//!                               → reading: the state of a given topology
//! ```

mod atlas;
mod chart;
mod describe;
mod ends;
mod prefixes;
mod reading;
mod survey;
#[cfg(test)]
mod tests;

pub use atlas::Atlas;
pub use reading::{Reading, Unplaced};
pub use survey::Survey;

use crate::network::Protocol;
use crate::router::RouterError;

/// Why the routers gave no picture of the network.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DiscoveryError {
    #[error("the configuration lists no routers")]
    NoRouters,
    #[error(
        "discovery is not available on the platform of {}; it needs `frr` or `netconf-ietf`",
        some_of(.0)
    )]
    NotAvailable(Vec<String>),
    #[error("{}", lines(.0))]
    Unread(Vec<(String, RouterError)>),
    #[error("no router runs OSPF, OSPFv3 or IS-IS")]
    NoProtocol,
    #[error("the routers run {}; choose one with `discovery.protocol`", some_of(.0))]
    SeveralProtocols(Vec<Protocol>),
    #[error("{router} shows no link in {protocol}")]
    NoLinks { router: String, protocol: Protocol },
    #[error("{first} and {second} are one router, or share the id {id}")]
    SameId { first: String, second: String, id: String },
    #[error(
        "the routers span {}, and costs decide paths only inside one area or level; \
         configure the routers of one, or choose it with their `area` or `level` setting",
        some_of(.0)
    )]
    SeveralScopes(Vec<String>),
}

/// The most items that a message lists.
const LISTED: usize = 10;

fn some_of(items: &[impl ToString]) -> String {
    let mut shown: Vec<String> = items.iter().take(LISTED).map(ToString::to_string).collect();
    if items.len() > LISTED {
        shown.push(format!("{} more", items.len() - LISTED));
    }
    match shown.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => shown.concat(),
    }
}

fn lines(failures: &[(String, RouterError)]) -> String {
    let line = |(router, error): &(String, RouterError)| format!("cannot read {router}: {error}");
    let mut lines: Vec<String> = failures.iter().take(LISTED).map(line).collect();
    if failures.len() > LISTED {
        lines.push(format!("nor {} more", failures.len() - LISTED));
    }
    lines.join("\n")
}
