//! The rules that a written topology must meet.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::validate_scopes::check_scopes;
use super::{
    Cost, Fault, Findings, LinkSpec, MAX_LINKS, MAX_NAME_BYTES, MAX_ROUTERS, Place, Problem,
    Problems, RouterSpec, Scope, TopologySpec, similar,
};

/// A fault, and the key that it is found under.
type Finding = (&'static str, Fault);

pub(super) fn check_name(key: &'static str, name: &str) -> Option<Fault> {
    if name.trim().is_empty() {
        Some(Fault::EmptyName { key })
    } else if name.len() > MAX_NAME_BYTES {
        Some(Fault::LongName { key })
    } else if name.chars().any(char::is_control) {
        Some(Fault::ControlCharacter { key, name: name.to_owned() })
    } else {
        None
    }
}

pub(super) fn check_count(
    place: Place,
    what: &'static str,
    count: usize,
    limit: usize,
) -> Result<(), Problems> {
    if count <= limit {
        return Ok(());
    }
    Err(Problem {
        subject: place.to_string(),
        place,
        fault: Box::new(Fault::TooMany { what, count, limit }),
    }
    .into())
}

fn check_number(
    key: &'static str,
    value: Option<f64>,
    expected: &'static str,
    holds: fn(f64) -> bool,
) -> Option<Finding> {
    let value = value.filter(|&value| !(value.is_finite() && holds(value)))?;
    Some((key, Fault::BadNumber { key, value, expected }))
}

fn check_cost(
    spec: &TopologySpec,
    key: &'static str,
    value: Option<Cost>,
    limit: Cost,
) -> Option<Finding> {
    let value = value.filter(|value| !(1..=limit).contains(value))?;
    Some((key, Fault::CostOutOfRange { key, value, limit, protocol: spec.protocol }))
}

fn router_faults(router: &RouterSpec) -> impl Iterator<Item = Finding> {
    [
        check_name("name", &router.name).map(|fault| ("name", fault)),
        check_number("latitude", router.latitude, "from -90 to 90", |value| value.abs() <= 90.0),
        check_number("longitude", router.longitude, "from -180 to 180", |value| {
            value.abs() <= 180.0
        }),
        check_number("max_ecmp", router.max_ecmp.map(f64::from), "at least 1", |value| {
            value >= 1.0
        }),
    ]
    .into_iter()
    .flatten()
}

fn link_faults(spec: &TopologySpec, link: &LinkSpec) -> Vec<Finding> {
    let names = [
        ("id", link.id.as_ref()),
        ("a", Some(&link.a)),
        ("b", Some(&link.b)),
        ("a_interface", link.a_interface.as_ref()),
        ("b_interface", link.b_interface.as_ref()),
    ];
    let protocol = spec.protocol;
    let max = spec
        .max_cost
        .unwrap_or(protocol.default_max_cost())
        .min(link.max_cost.unwrap_or(Cost::MAX));
    let others = [
        (link.a == link.b).then(|| ("b", Fault::SelfLoop { router: link.a.clone() })),
        check_cost(spec, "cost", link.cost, protocol.wire_limit()),
        check_cost(spec, "reverse_cost", link.reverse_cost, protocol.wire_limit()),
        check_cost(spec, "min_cost", link.min_cost, protocol.wire_limit()),
        check_cost(spec, "max_cost", link.max_cost, protocol.wire_limit()),
        link.min_cost
            .filter(|&min| min > max)
            .map(|min| ("min_cost", Fault::EmptyBounds { min, max })),
        check_number("capacity", link.capacity, "above 0", |value| value > 0.0),
        check_number("delay", link.delay, "0 or more", |value| value >= 0.0),
    ];
    names
        .into_iter()
        .filter_map(|(key, name)| Some((key, check_name(key, name?)?)))
        .chain(others.into_iter().flatten())
        .collect()
}

fn check_links(spec: &TopologySpec, findings: &mut Findings) {
    let mut ids = FxHashSet::default();
    let mut interfaces: FxHashMap<(&str, &str, Scope), (Cost, &LinkSpec)> = FxHashMap::default();
    for (index, link) in spec.links.iter().enumerate() {
        let mut faults = link_faults(spec, link);
        if !ids.insert(link.name()) {
            faults.push((if link.id.is_some() { "id" } else { "a" }, Fault::RepeatedLinkId));
        }
        let ends = [
            ("a_interface", &link.a, &link.a_interface, link.cost),
            ("b_interface", &link.b, &link.b_interface, link.reverse_cost.or(link.cost)),
        ];
        for (key, router, interface, cost) in ends {
            let (Some(interface), Some(cost)) = (interface, cost) else { continue };
            match interfaces.entry((router, interface, link.scope().unwrap_or(spec.backbone()))) {
                Entry::Vacant(entry) => drop(entry.insert((cost, link))),
                Entry::Occupied(entry) if entry.get().0 == cost => {}
                Entry::Occupied(entry) => {
                    let (other_cost, other) = (entry.get().0, entry.get().1.name());
                    let (router, interface) = (router.clone(), interface.clone());
                    faults.push((
                        key,
                        Fault::InterfaceCostsDiffer { router, interface, cost, other, other_cost },
                    ));
                }
            }
        }
        for (key, fault) in faults {
            findings.add(Problem::new(
                Place::topology("links").item(index).key(key),
                "link",
                &link.name(),
                fault,
            ));
        }
    }
}

fn check_prefixes(spec: &TopologySpec, routers: &[RouterSpec], findings: &mut Findings) {
    let known: FxHashSet<&str> = routers.iter().map(|router| router.name.as_str()).collect();
    let mut seen = FxHashSet::default();
    for (index, prefix) in spec.prefixes.iter().enumerate() {
        if findings.is_full() {
            return;
        }
        let mut faults = Vec::new();
        match prefix.prefix.parse::<ipnet::IpNet>() {
            Ok(parsed) if seen.insert(parsed) => {}
            Ok(_) => faults.push(("prefix", Fault::RepeatedName)),
            Err(_) => faults.push(("prefix", Fault::BadPrefix)),
        }
        if prefix.origins.is_empty() {
            faults.push(("origins", Fault::NoOrigins));
        }
        if let Some(name) = prefix.origins.keys().find(|name| !known.contains(name.as_str())) {
            let nearest = similar(name, routers.iter().map(|router| router.name.as_str()));
            faults.push(("origins", Fault::UnknownRouter { name: name.clone(), nearest }));
        }
        for (key, fault) in faults {
            findings.add(Problem::new(
                Place::topology("prefixes").item(index).key(key),
                "prefix",
                &prefix.prefix,
                fault,
            ));
        }
    }
}

/// `routers` holds the listed routers and those that only links name.
pub(super) fn check_topology(spec: &TopologySpec, routers: &[RouterSpec]) -> Result<(), Problems> {
    check_count(Place::topology("links"), "links", spec.links.len(), MAX_LINKS)?;
    check_count(Place::topology("routers"), "routers", routers.len(), MAX_ROUTERS)?;
    let mut findings = Findings::default();
    if let Some((key, fault)) =
        check_cost(spec, "max_cost", spec.max_cost, spec.protocol.highest_max_cost())
    {
        findings.add(Problem {
            place: Place::topology(key),
            subject: "topology".to_owned(),
            fault: Box::new(fault),
        });
    }
    let mut names = FxHashSet::default();
    for (index, router) in spec.routers.iter().enumerate() {
        let repeated = (!names.insert(&router.name)).then_some(("name", Fault::RepeatedName));
        for (key, fault) in router_faults(router).chain(repeated) {
            findings.add(Problem::new(
                Place::topology("routers").item(index).key(key),
                "router",
                &router.name,
                fault,
            ));
        }
    }
    check_links(spec, &mut findings);
    check_prefixes(spec, routers, &mut findings);
    check_scopes(spec, routers, &mut findings);
    findings.finish()
}
