//! The one check of a topology against the routers, for the daemon and for `serve --check`.

use std::collections::BTreeMap;
use std::mem::discriminant;

use super::Inventory;
use crate::discovery::Mismatch;
use crate::network::{ArcId, Cost, Protocol, Scope, Topology};
use crate::router::{InterfaceCost, RouterError};
use crate::state::{Cause, Port};

/// Where a topology and the network do not match.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Finding {
    #[error("router {0} has no entry in `routers`, so its costs cannot change")]
    Unconfigured(String),
    #[error("link {0:?} lacks a_interface or b_interface, so it counts as pinned")]
    Unnamed(String),
    #[error("OSPFv3 runs too, and IPv6 stays on its paths; `ospfv3.in_step` makes it follow")]
    Ipv6Stays,
    /// `is_linked` where the LSDB shows the link all the same, by another interface.
    #[error("{router}: {error}")]
    Absent { router: String, error: RouterError, is_linked: bool },
    #[error("{0}; no proof covers it")]
    UnknownLink(Mismatch),
    #[error("{0}")]
    OtherInterface(Mismatch),
    #[error("{port} is in {scopes}, and the topology has its link in {expected}")]
    OtherScope { port: Port, scopes: String, expected: Scope },
    #[error(
        "{port} is in {scopes}; give the topology a link for each, as `pathweight discover` does"
    )]
    InSeveralScopes { port: Port, scopes: String },
    #[error(
        "the routers have several areas or levels, and the topology names none: {} is in {}, and {} is in {}. \
         Give each link its `area` or `level`, as `pathweight discover` does", .0[0].0, .0[0].1, .0[1].0, .0[1].1
    )]
    SeveralScopes(Box<[(Port, String); 2]>),
    #[error(
        "{port} takes no cost above {limit}, and the topology allows more; enable wide metrics, or give \
         the topology `protocol: isis-narrow`"
    )]
    AboveLimit { port: Port, limit: Cost },
    #[error(
        "{0} and {1} have different IS-IS metric styles, so their routers may not see each other's costs"
    )]
    MixedStyles(Port, Port),
    #[error("{} is in process {}, and {} in process {}, so no path joins them", .0[0].0, .0[0].1, .0[1].0, .0[1].1)]
    SeveralProcesses(Box<[(Port, String); 2]>),
}

/// What a finding keeps the daemon from doing. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// Nothing: the topology means it.
    Note,
    /// Nothing, though the topology is probably wrong.
    Warning,
    /// Rolling out without approval.
    Holds,
    /// Rolling out.
    Stops,
    /// Taking a topology or a plan.
    Refuses,
}

impl Finding {
    pub const fn severity(&self) -> Severity {
        match self {
            Self::Unconfigured(_) | Self::Unnamed(_) | Self::Ipv6Stays => Severity::Note,
            Self::Absent { is_linked: false, .. } => Severity::Warning,
            Self::UnknownLink(_) => Severity::Holds,
            Self::Absent { .. } | Self::OtherInterface(_) => Severity::Stops,
            Self::OtherScope { .. }
            | Self::InSeveralScopes { .. }
            | Self::SeveralScopes(_)
            | Self::AboveLimit { .. }
            | Self::SeveralProcesses(_)
            | Self::MixedStyles(..) => Severity::Refuses,
        }
    }
}

/// All that was found, the gravest first.
pub fn check(topology: &Topology, inventory: &Inventory) -> Vec<Finding> {
    let mut findings = Vec::new();
    let unplaced = || inventory.lsdb.iter().flat_map(|lsdb| &lsdb.unplaced);
    let is_contradicted = |port: &Port| {
        unplaced().any(|it| {
            matches!(it, Mismatch::OtherInterface { router, written, .. }
                if *router == port.router && *written == port.interface)
        })
    };
    let mut read: Vec<(ArcId, Port, &InterfaceCost)> = Vec::new();
    for &arc in topology.interfaces().filter_map(<[ArcId]>::first) {
        let Some(port) = Port::of(topology, arc) else {
            let is_managed = inventory.manages(topology, topology.tail(arc));
            findings.extend(
                is_managed.then(|| Finding::Unnamed(topology.link_name(arc.link()).to_owned())),
            );
            continue;
        };
        let Some(interfaces) = inventory.interfaces(topology, topology.tail(arc)) else { continue };
        let Some(interface) = interfaces.get(&port.interface) else {
            let is_linked = is_contradicted(&port);
            let (router, known) = (port.router, interfaces.keys().map(String::as_str));
            let error = RouterError::no_such_interface(&port.interface, topology.protocol(), known);
            findings.push(Finding::Absent { router, error, is_linked });
            continue;
        };
        read.push((arc, port, interface));
    }
    findings.extend(unsupported(topology, &read));
    let mut processes: BTreeMap<&str, (Port, String)> = BTreeMap::new();
    for (_, port, interface) in &read {
        let Some(own) = interface.process.clone().map(|process| (port.clone(), process)) else {
            continue;
        };
        let first = processes.entry(&port.router).or_insert_with(|| own.clone());
        findings.extend(
            (first.1 != own.1).then(|| Finding::SeveralProcesses(Box::new([first.clone(), own]))),
        );
    }
    findings.extend(unplaced().filter_map(|unplaced| match unplaced {
        _ if unplaced.is_contradiction() => Some(Finding::OtherInterface(unplaced.clone())),
        _ if unplaced.is_unknown_link() => Some(Finding::UnknownLink(unplaced.clone())),
        _ => None,
    }));
    let routers = topology.routers().map(|router| topology.router(router));
    let absent = routers.filter(|it| it.managed && !inventory.routers.contains_key(&it.name));
    let absent = absent.filter(|_| !inventory.routers.is_empty());
    findings.extend(absent.map(|router| Finding::Unconfigured(router.name.clone())));
    let is_ospf = topology.protocol() == Protocol::Ospf;
    findings
        .extend((is_ospf && inventory.has_lone_ospfv3 == Some(true)).then_some(Finding::Ipv6Stays));
    findings.dedup();
    findings.sort_by_key(|finding| std::cmp::Reverse(finding.severity()));
    findings
}

/// Where the routers would not use the costs as they are computed.
fn unsupported(topology: &Topology, read: &[(ArcId, Port, &InterfaceCost)]) -> Vec<Finding> {
    let Some((_, first_port, first)) = read.first() else { return Vec::new() };
    let is_narrow =
        |interface: &InterfaceCost| interface.limit == Protocol::IsisNarrow.wire_limit();
    let judge = |(arc, port, interface): &(ArcId, Port, &InterfaceCost)| {
        let (port, scope) = (port.clone(), interface.scope_names());
        let named = topology.scope(*arc);
        Some(if let Some(expected) = named.filter(|it| !interface.scopes.contains_key(it)) {
            Finding::OtherScope { port, scopes: scope, expected }
        } else if named.is_none() && interface.scopes.len() > 1 {
            Finding::InSeveralScopes { port, scopes: scope }
        } else if named.is_none() && !interface.scopes.keys().eq(first.scopes.keys()) {
            Finding::SeveralScopes(Box::new([
                (first_port.clone(), first.scope_names()),
                (port, scope),
            ]))
        } else if *topology.bounds(*arc).end() > interface.limit {
            Finding::AboveLimit { port, limit: interface.limit }
        } else if is_narrow(interface) != is_narrow(first) {
            Finding::MixedStyles(first_port.clone(), port)
        } else {
            return None;
        })
    };
    read.iter().filter_map(judge).collect()
}

/// Fails on any finding of this severity or worse.
pub fn require_below(findings: &[Finding], severity: Severity) -> Result<(), Cause> {
    let grave = summarize(findings, severity..);
    if grave.is_empty() { Ok(()) } else { Err(Cause::Unprovable(grave.join("; "))) }
}

/// A line for each kind of finding that has one of these severities.
pub fn summarize(
    findings: &[Finding],
    severities: impl std::ops::RangeBounds<Severity>,
) -> Vec<String> {
    let mut kinds: Vec<(&Finding, usize)> = Vec::new();
    for finding in findings.iter().filter(|finding| severities.contains(&finding.severity())) {
        match kinds.iter_mut().find(|kind| discriminant(kind.0) == discriminant(finding)) {
            Some((_, more)) => *more += 1,
            None => kinds.push((finding, 0)),
        }
    }
    let line = |(first, more): (&Finding, usize)| match more {
        0 => first.to_string(),
        _ => format!("{first} (and {more} more like it)"),
    };
    kinds.into_iter().map(line).collect()
}
