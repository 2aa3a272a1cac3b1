//! Where a router sends packets, by its own tables.

use std::collections::BTreeMap;
use std::net::IpAddr;

use ipnet::IpNet;

use crate::network::Protocol;

/// The most addresses that one read looks up.
pub const MOST_ADDRESSES: usize = 256;

/// The route to each address, or `None` where there is none. One that is left out was not read.
pub type Routes = BTreeMap<IpAddr, Option<Route>>;

/// The installed route whose prefix is the longest match for an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub prefix: IpNet,
    pub source: RouteSource,
    /// Sorted, and without those that only stand by. Empty where packets go no further.
    pub next_hops: Vec<NextHop>,
}

/// What installed a route.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RouteSource {
    /// IS-IS is [`Protocol::Isis`] in both its metric styles.
    Igp(Protocol),
    /// An interface's subnet, or the router's own address.
    Connected,
    /// By the router's name for it, such as `bgp`.
    Other(String),
}

/// One way out of a router.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NextHop {
    /// `None` where the table gives a gateway that it has yet to resolve.
    pub interface: Option<String>,
    pub gateway: Option<IpAddr>,
}

/// What a session found for one address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Lookup {
    Found(Route),
    NoRoute,
    /// The answer settles nothing.
    Unknown,
    /// The platform or the account offers no table.
    NoTable,
}
