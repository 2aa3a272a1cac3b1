//! What to ask each kind of NETCONF server for its link state, and how to read its replies.

mod iosxe;
mod iosxr;
mod junos;
mod openconfig;
mod sros;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use quick_xml::escape::escape;

use super::capture::Capture;
use super::tree::Element;
use super::{Identity, LanId, LinkState, ParseError, Port, Query, ietf};
use crate::network::{AreaId, Scope};

const BASE: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";

/// A family of YANG models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NetconfReader {
    Ietf,
    Openconfig,
    Junos,
    Iosxr,
    Iosxe,
    Sros,
}

impl NetconfReader {
    /// The operations to send, as XML. There are none where the models cannot hold the database.
    pub fn requests(self, query: Query<'_>) -> Vec<String> {
        let filter = match self {
            Self::Junos => return junos::requests(query),
            Self::Ietf => Some(ietf::filter(query.protocol, query.extent)),
            Self::Openconfig => openconfig::filter(query),
            Self::Iosxr => Some(iosxr::filter(query)),
            Self::Iosxe => iosxe::filter(query),
            Self::Sros => Some(sros::filter(query)),
        };
        let get =
            |filter| module(BASE, "get", format!("<filter type=\"subtree\">{filter}</filter>"));
        Vec::from_iter(filter.map(get))
    }

    /// Reads the replies to [`Self::requests`].
    pub fn parse(self, query: Query<'_>, replies: &[String]) -> Result<LinkState, ParseError> {
        let read = match self {
            Self::Ietf => return ietf::parse(query.protocol, query.process, &replies.concat()),
            Self::Openconfig => openconfig::read,
            Self::Junos => junos::read,
            Self::Iosxr => iosxr::read,
            Self::Iosxe => iosxe::read,
            Self::Sros => sros::read,
        };
        let replies = replies.iter().map(|reply| Element::from_xml(reply));
        let (replies, mut capture) =
            (Replies(replies.collect::<Result<_, _>>()?), Capture::default());
        let mut identity = read(query, &replies, &mut capture)?;
        forget_borrowed_addresses(&mut identity);
        capture.into_state(query, identity)
    }
}

struct Replies(Vec<Element>);

impl Replies {
    /// The elements at a path below `<rpc-reply>`.
    fn all(&self, path: &str) -> Vec<&Element> {
        self.0.iter().flat_map(|reply| reply.all(path)).collect()
    }
}

/// An unnumbered interface borrows another's address, so that address cannot identify its link.
fn forget_borrowed_addresses(identity: &mut Identity) {
    let mut holders: BTreeMap<u32, Vec<String>> = BTreeMap::new();
    for port in &identity.ports {
        port.handle
            .into_iter()
            .for_each(|it| holders.entry(it).or_default().push(port.name.clone()));
    }
    for port in &mut identity.ports {
        if port.handle.is_some_and(|it| it == 0 || holders[&it].iter().any(|it| *it != port.name)) {
            port.handle = None;
            port.subnets.clear();
        }
    }
}

/// The one process that is meant. `key` is the leaf that names each.
fn chosen<'a>(
    query: Query<'_>,
    mut processes: Vec<&'a Element>,
    key: &str,
) -> Result<&'a Element, ParseError> {
    processes.retain(|it| query.process.is_none_or(|wanted| it.text(key) == Some(wanted)));
    match processes[..] {
        [] => Err(ParseError::NotRunning),
        [only] => Ok(only),
        _ => Err(ParseError::several_processes(
            processes.iter().map(|it| it.text(key).unwrap_or_default().to_owned()),
        )),
    }
}

fn area(text: &str) -> Option<Scope> {
    text.parse::<AreaId>().ok().map(Scope::Area)
}

/// The LAN of the designated router at this address, if one is elected.
fn lan(designated: Option<Ipv4Addr>) -> Option<LanId> {
    designated.filter(|address| !address.is_unspecified()).map(LanId::Address)
}

/// An OSPFv2 interface's own address, with its subnet where the length is known.
fn addressed(port: Port, address: Option<Ipv4Addr>, length: Option<u8>) -> Port {
    let subnet =
        address.zip(length).and_then(|(it, length)| ipnet::IpNet::new(it.into(), length).ok());
    Port {
        handle: address.map(u32::from),
        subnets: Vec::from_iter(subnet.map(|it| it.trunc())),
        ..port
    }
}

/// XML: the elements of a path such as `a/b`, with this in the last.
fn nest(path: &str, inner: impl AsRef<str>) -> String {
    let wrap = |inner, name| format!("<{name}>{inner}</{name}>");
    path.rsplit('/').fold(inner.as_ref().to_owned(), wrap)
}

/// The same, in a module's namespace.
fn module(namespace: &str, path: &str, inner: impl AsRef<str>) -> String {
    nest(path, inner).replacen('>', &format!(" xmlns=\"{namespace}\">"), 1)
}

/// XML that selects each of the paths that spaces separate.
fn select(paths: &str) -> String {
    paths.split_whitespace().map(|path| nest(path, "")).collect()
}

fn leaf(name: &str, text: &str) -> String {
    nest(name, escape(text))
}
