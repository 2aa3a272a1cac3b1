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
mod import;
mod prefixes;
mod reading;
mod survey;
#[cfg(test)]
mod tests;

pub use atlas::Atlas;
pub use import::import;
pub use reading::{Reading, Unplaced};
pub use survey::Survey;

use crate::network::{MAX_LINKS, Protocol, Scope};
use crate::router::RouterError;
use crate::text::list;

/// Why the routers gave no picture of the network.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DiscoveryError {
    #[error("the configuration lists no routers")]
    NoRouters,
    #[error(
        "discovery is not available on the platform of {}; it needs `frr` or `netconf-ietf`",
        list(.0)
    )]
    NotAvailable(Vec<String>),
    #[error("{}", lines(.0))]
    Unread(Vec<(String, RouterError)>),
    #[error("no router runs OSPF, OSPFv3 or IS-IS")]
    NoProtocol,
    #[error("the routers run {}; choose one with `discovery.protocol`", list(.0))]
    SeveralProtocols(Vec<Protocol>),
    #[error("{router} shows no link in {protocol}")]
    NoLinks { router: String, protocol: Protocol },
    #[error("{first} and {second} are one router, or share the id {id}")]
    SameId { first: String, second: String, id: String },
    #[error(
        "the routers span {}, and costs decide paths only inside one area or level; \
         configure the routers of one, or choose it with their `area` or `level` setting",
        list(.0)
    )]
    SeveralScopes(Vec<Scope>),
    #[error("it has no link that both ends list; paste the records of all the routers")]
    NoAdjacency,
    #[error("it has links in {}; choose one with --area or --level", list(.0))]
    NoScopeChosen(Vec<Scope>),
    #[error("the LANs that {0} shows make more links than the limit of {MAX_LINKS}")]
    TooLarge(String),
}

/// The most failures that a message lists.
const LISTED: usize = 10;

fn lines(failures: &[(String, RouterError)]) -> String {
    let line = |(router, error): &(String, RouterError)| format!("cannot read {router}: {error}");
    let mut lines: Vec<String> = failures.iter().take(LISTED).map(line).collect();
    if failures.len() > LISTED {
        lines.push(format!("nor {} more", failures.len() - LISTED));
    }
    lines.join("\n")
}
