//! Finds the installed route in the answers to a lookup of one address.

use std::collections::BTreeSet;
use std::net::IpAddr;

use ipnet::IpNet;
use regex::{Captures, Regex};

use super::definition::{Pattern, spoken};
use crate::network::Protocol;
use crate::router::routes::{Lookup, NextHop, Route, RouteSource};

pub const GROUPS: [&str; 11] = [
    "end",
    "skip",
    "prefix",
    "source",
    "ospf",
    "isis",
    "connected",
    "gateway",
    "interface",
    "discard",
    "absent",
];

/// What the answers have said so far. Of the routes that they list, the first that forwards counts.
pub struct Sighting {
    address: IpAddr,
    prefix: Option<IpNet>,
    source: Option<RouteSource>,
    /// Of a next hop whose interface is on a later line.
    gateway: Option<IpAddr>,
    next_hops: BTreeSet<NextHop>,
    discards: bool,
    absent: bool,
}

impl Sighting {
    pub fn new(address: IpAddr) -> Self {
        Self {
            address,
            prefix: None,
            source: None,
            gateway: None,
            next_hops: BTreeSet::new(),
            discards: false,
            absent: false,
        }
    }

    pub fn gather(&mut self, patterns: &[Pattern], answer: &[String]) {
        for line in spoken(answer) {
            for Pattern(pattern) in patterns {
                let Some(found) = pattern.captures(line) else { continue };
                let has = |group| found.name(group).is_some();
                if has("end") || (self.forwards() && (has("prefix") || has("source"))) {
                    return;
                }
                self.note(pattern, &found);
                if has("skip") {
                    break;
                }
            }
        }
    }

    fn forwards(&self) -> bool {
        self.discards || !self.next_hops.is_empty()
    }

    fn note(&mut self, pattern: &Regex, found: &Captures<'_>) {
        let text = |group| found.name(group).map(|text| text.as_str());
        if let Some(prefix) = text("prefix") {
            self.prefix = match prefix {
                "default" => IpNet::new(self.address, 0).ok().map(|all| all.trunc()),
                _ => prefix.parse().ok(),
            };
        }
        if let Some(name) = text("source") {
            let ospf = if self.address.is_ipv4() { Protocol::Ospf } else { Protocol::Ospfv3 };
            let known = [
                ("ospf", RouteSource::Igp(ospf)),
                ("isis", RouteSource::Igp(Protocol::Isis)),
                ("connected", RouteSource::Connected),
            ];
            let known = known.into_iter().find_map(|(group, it)| text(group).map(|_| it));
            self.source = Some(known.unwrap_or_else(|| RouteSource::Other(name.to_lowercase())));
        }
        if let Some(gateway) = text("gateway") {
            self.gateway = gateway.parse().ok().filter(|it: &IpAddr| !it.is_unspecified());
        }
        if pattern.capture_names().any(|group| group == Some("interface")) {
            let interface = text("interface").map(str::to_owned);
            let gateway = self.gateway.take();
            if interface.is_some() || gateway.is_some() {
                self.next_hops.insert(NextHop { interface, gateway });
            }
        }
        self.discards |= text("discard").is_some();
        self.absent |= text("absent").is_some();
    }

    pub fn conclude(self) -> Lookup {
        let settled = self.forwards() || self.source == Some(RouteSource::Connected);
        match (self.prefix, self.source) {
            (Some(prefix), Some(source)) if settled && prefix.contains(&self.address) => {
                Lookup::Found(Route { prefix, source, next_hops: Vec::from_iter(self.next_hops) })
            }
            (_, None) if self.absent && self.next_hops.is_empty() => Lookup::NoRoute,
            _ => Lookup::Unknown,
        }
    }
}
