//! Looks an address up in a router's tables. No request can bring back a whole table.

mod cisco;
mod junos;
mod sros;
mod standard;
#[cfg(test)]
mod tests;

use std::net::IpAddr;

use ipnet::IpNet;

use super::Element;
use super::models::get;
use super::source::Source;
use crate::network::Protocol;
use crate::router::routes::Lookup;
use crate::router::{NextHop, Platform, Route, RouteSource, RouterError};

type Answer = Result<Lookup, RouterError>;

/// `instance` is the VRF, network instance or virtual router, unless it is the default one.
pub async fn look_up(
    platform: Platform,
    router: &mut dyn Source,
    instance: Option<&str>,
    address: IpAddr,
) -> Answer {
    match platform {
        Platform::NetconfIetf => standard::ietf(router, address).await,
        Platform::NetconfOpenconfig => standard::openconfig(router, instance, address).await,
        Platform::NetconfJunos => junos::look_up(router, instance, address).await,
        Platform::NetconfIosxr => cisco::iosxr(router, address).await,
        Platform::NetconfIosxe => cisco::iosxe(router, address).await,
        Platform::NetconfSros => sros::look_up(router, instance, address).await,
        _ => Ok(Lookup::NoTable),
    }
}

/// `ipv4` or `ipv6`.
fn family(address: IpAddr) -> &'static str {
    if address.is_ipv4() { "ipv4" } else { "ipv6" }
}

/// Asks a table that is keyed by prefix for those that cover an address: first for the address
/// alone, as a router's usually has a route of its own, and then for all the shorter ones.
///
/// `filter` selects some prefixes, and `routes` finds the routes in the data. Gives the longest
/// match with the data that held it. A filter that selects nothing looks just like a table that is
/// hidden, so `None` does not prove that there is no route.
async fn longest_match(
    router: &mut dyn Source,
    address: IpAddr,
    filter: impl Fn(&[IpNet]) -> Element + Send,
    routes: impl Fn(&Element) -> Vec<(IpNet, Element)> + Send,
) -> Result<Option<(IpNet, Element, Element)>, RouterError> {
    let covering: Vec<_> =
        std::iter::successors(Some(IpNet::from(address)), IpNet::supernet).collect();
    let (host, shorter) = covering.split_at(1);
    for prefixes in [host, shorter] {
        let data = router.data(get(filter(prefixes))).await?;
        let found = routes(&data).into_iter().filter(|(prefix, _)| prefix.contains(&address));
        // Of equals, the first.
        if let Some((prefix, route)) = found.rev().max_by_key(|it| it.0.prefix_len()) {
            return Ok(Some((prefix, route, data)));
        }
    }
    Ok(None)
}

/// List entries that select each of these prefixes.
fn selecting(list: &str, key: &Element, prefixes: &[IpNet]) -> Vec<Element> {
    let key = |prefix: &IpNet| Element { text: prefix.to_string(), ..key.clone() };
    prefixes.iter().map(|prefix| Element::nest(list, [key(prefix)])).collect()
}

/// The entries that have a prefix under this key.
fn keyed<'a>(entries: impl IntoIterator<Item = &'a Element>, key: &str) -> Vec<(IpNet, Element)> {
    let with_prefix = |entry: &Element| Some((entry.text_at(key)?.parse().ok()?, entry.clone()));
    entries.into_iter().filter_map(with_prefix).collect()
}

/// `None` for one that leads nowhere, as that of a route that discards.
fn next_hop(interface: Option<&str>, gateway: Option<&str>) -> Option<NextHop> {
    let interface = interface.filter(|name| !name.is_empty() && *name != "Null0");
    // It may come with a length or a zone.
    let gateway = gateway.and_then(|text| text.split(['/', '%']).next()?.parse::<IpAddr>().ok());
    let gateway = gateway.filter(|address| !address.is_unspecified());
    let interface = interface.map(str::to_owned);
    (interface.is_some() || gateway.is_some()).then_some(NextHop { interface, gateway })
}

/// `protocol` is the router's word for what installed it. Without one, the answer settles nothing.
fn found(prefix: IpNet, protocol: Option<&str>, hops: impl IntoIterator<Item = NextHop>) -> Lookup {
    let Some(protocol) = protocol.and_then(|name| name.rsplit(':').next()) else {
        return Lookup::Unknown;
    };
    let source = match protocol.to_lowercase().as_str() {
        "ospf" | "ospfv2" if prefix.addr().is_ipv4() => RouteSource::Igp(Protocol::Ospf),
        "ospf" | "ospf3" | "ospfv3" => RouteSource::Igp(Protocol::Ospfv3),
        "isis" | "is-is" => RouteSource::Igp(Protocol::Isis),
        "connected" | "direct" | "directly_connected" | "local" | "host" => RouteSource::Connected,
        other => RouteSource::Other(crate::router::error::excerpt(other)),
    };
    let mut next_hops: Vec<_> = hops.into_iter().collect();
    next_hops.sort();
    next_hops.dedup();
    Lookup::Found(Route { prefix, source, next_hops })
}
