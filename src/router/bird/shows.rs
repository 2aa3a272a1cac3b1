//! Reads what `birdc` and `ip` print.

use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;
use serde::Deserialize;

use crate::network::{Cost, Protocol};
use crate::router::routes::{NextHop, Route, RouteSource};

/// The rest of the first line that begins with these words.
pub fn field<'a>(text: &'a str, words: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.trim().strip_prefix(words)).map(str::trim)
}

/// The OSPF protocols that are up, from `show protocols`.
pub fn processes(text: &str) -> Option<Vec<&str>> {
    field(text, "Name ")?;
    let rows = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let up = rows.filter_map(|row| match row[..] {
        [name, "OSPF", _, "up", ..] => Some(name),
        _ => None,
    });
    Some(up.collect())
}

#[derive(Debug, PartialEq, Eq)]
pub struct Interface {
    pub name: String,
    pub protocol: Protocol,
    pub area: String,
    pub cost: Cost,
}

/// From `show ospf interface`. Virtual links are left out.
pub fn interfaces(text: &str) -> Option<Vec<Interface>> {
    let mut found: Vec<Interface> = Vec::new();
    for block in text.split("\nInterface ").skip(1) {
        let (name, address) = block.split_once(" (")?;
        let protocol = if address.starts_with("IID ") { Protocol::Ospfv3 } else { Protocol::Ospf };
        let area = field(block, "Area:")?.split(' ').next()?.to_owned();
        let cost = field(block, "Cost:")?.parse().ok()?;
        let interface = Interface { name: name.to_owned(), protocol, area, cost };
        // OSPFv2 lists each of an interface's addresses.
        if !found.contains(&interface) {
            found.push(interface);
        }
    }
    Some(found)
}

/// How long ago the running configuration was read, from `show status`.
pub fn age(status: &str) -> Option<Duration> {
    let time = |words| humantime::parse_rfc3339_weak(field(status, words)?).ok();
    time("Current server time is")?.duration_since(time("Last reconfiguration on")?).ok()
}

#[derive(Deserialize)]
struct KernelRoute {
    dst: String,
    #[serde(rename = "type")]
    kind: Option<String>,
    protocol: Option<String>,
    #[serde(flatten)]
    only: KernelHop,
    #[serde(default)]
    nexthops: Vec<KernelHop>,
}

#[derive(Deserialize)]
struct KernelHop {
    dev: Option<String>,
    gateway: Option<IpAddr>,
    #[serde(default)]
    flags: Vec<String>,
}

/// From `ip -json route get fibmatch`. Its source is the program that installed it.
pub fn kernel_route(json: &str, address: IpAddr) -> Option<Route> {
    let [route]: [KernelRoute; 1] = serde_json::from_str(json).ok()?;
    let prefix = match route.dst.as_str() {
        "default" => IpNet::new(address, 0).ok()?.trunc(),
        text => text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))?,
    };
    let source = match (route.kind.as_deref(), route.protocol.as_deref()) {
        (Some("local"), _) | (_, Some("kernel")) => RouteSource::Connected,
        (_, name) => RouteSource::Other(name.unwrap_or("static").to_owned()),
    };
    let hops = route.nexthops.into_iter().chain([route.only]);
    let alive =
        hops.filter(|hop| hop.dev.is_some() && !hop.flags.iter().any(|flag| flag == "dead"));
    let mut next_hops: Vec<_> =
        alive.map(|hop| NextHop { interface: hop.dev, gateway: hop.gateway }).collect();
    next_hops.sort();
    Some(Route { prefix, source, next_hops })
}

/// Which of BIRD's protocols made a route, from `show route ... all`.
pub fn source(text: &str, address: IpAddr) -> Option<RouteSource> {
    Some(match field(text, "Type:")?.split([' ', '-']).next()? {
        "OSPF" if address.is_ipv4() => RouteSource::Igp(Protocol::Ospf),
        "OSPF" => RouteSource::Igp(Protocol::Ospfv3),
        "device" => RouteSource::Connected,
        other => RouteSource::Other(other.to_lowercase()),
    })
}
