//! Joins LSDBs with each router's own id and interfaces, to name the routers and links in them.
//!
//! ```text
//! LSDBs + identities → a graph for each area → survey:  a new topology
//!                                            → reading: the state of a given topology
//! ```

mod addresses;
mod area_graph;
mod describe;
mod identities;
mod import;
mod interface_match;
mod ipv6;
mod leaks;
mod mismatch;
mod observe;
mod prefixes;
mod protocols;
mod summaries;
mod survey;
#[cfg(test)]
mod tests;
mod topology_match;

pub use describe::Survey;
pub use identities::IdentityCache;
pub use import::import;
pub use mismatch::Mismatch;
pub use topology_match::Reading;

use crate::network::{MAX_LINKS, Protocol, Scope};
use crate::router::RouterError;
use crate::text::{count, list};

/// Why the routers gave no picture of the network.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DiscoveryError {
    #[error("the configuration lists no routers")]
    NoRouters,
    #[error(
        "discovery is not available on the platform of {}; it offers no link-state database",
        list(.0)
    )]
    NotAvailable(Vec<String>),
    #[error("{}", lines(.0))]
    Unread(Vec<(String, RouterError)>),
    #[error("no router runs OSPF, OSPFv3 or IS-IS; if they do in a VRF, name it with `vrf`")]
    NoProtocol,
    #[error("the routers run {}; choose one with `discovery.protocol`", list(.0))]
    SeveralProtocols(Vec<Protocol>),
    #[error("{router} shows no link in {protocol}")]
    NoLinks { router: String, protocol: Protocol },
    #[error("{first} and {second} are one router, or share the id {id}")]
    SameId { first: String, second: String, id: String },
    #[error("the routers have no link in {wanted}, only in {}", list(.found))]
    NoSuchScope { wanted: Scope, found: Vec<Scope> },
    #[error("{from} has a virtual link to {to}, and paths over one cannot be modelled")]
    VirtualLink { from: String, to: String },
    #[error("it has no link that both ends list; paste the records of all the routers")]
    NoAdjacency,
    #[error("the LANs that {0} shows make more links than the limit of {MAX_LINKS}")]
    TooLarge(String),
}

/// The most failures that a message lists.
const LISTED: usize = 10;

fn lines(failures: &[(String, RouterError)]) -> String {
    let line = |(router, error): &(String, RouterError)| format!("cannot read {router}: {error}");
    let mut lines: Vec<String> = failures.iter().take(LISTED).map(line).collect();
    if failures.len() > LISTED {
        lines.push(format!(
            "cannot read {} either",
            count((failures.len() - LISTED) as u64, "other router")
        ));
    }
    lines.join("\n")
}
