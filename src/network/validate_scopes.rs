//! The rules for a written topology's areas and levels.

use ipnet::IpNet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    AreaId, AreaKind, AreaSpec, Fault, Findings, Level, Place, Problem, RouterSpec, TopologySpec,
    similar,
};

/// A fault, and the key that it is found under.
type Finding = (&'static str, Fault);

/// A summary's cost has 24 bits, and the largest means unreachable.
const MOST_SUMMARY_COST: u32 = 0xff_fffe;

fn bad_prefixes<'a>(
    key: &'static str,
    prefixes: impl IntoIterator<Item = &'a String>,
) -> Option<Finding> {
    let value = prefixes.into_iter().find(|text| text.parse::<IpNet>().is_err())?.clone();
    Some((key, Fault::NoPrefix { key, value }))
}

struct Rules<'a> {
    spec: &'a TopologySpec,
    routers: &'a [RouterSpec],
    names: FxHashSet<&'a str>,
}

impl Rules<'_> {
    /// A key that is `given` and belongs to the other protocol.
    fn foreign(&self, key: &'static str, given: bool, of_isis: bool) -> Option<Finding> {
        let protocol = self.spec.protocol;
        (given && of_isis != protocol.is_isis())
            .then_some((key, Fault::ForeignKey { key, protocol }))
    }

    fn scope_keys(&self, area: Option<AreaId>, level: Option<Level>) -> [Option<Finding>; 2] {
        [self.foreign("area", area.is_some(), false), self.foreign("level", level.is_some(), true)]
    }

    fn unknown<'n>(
        &self,
        key: &'static str,
        names: impl IntoIterator<Item = &'n String>,
    ) -> Option<Finding> {
        let name = names.into_iter().find(|name| !self.names.contains(name.as_str()))?.clone();
        let nearest = similar(&name, self.routers.iter().map(|router| router.name.as_str()));
        Some((key, Fault::UnknownRouter { name, nearest }))
    }

    fn router(&self, router: &RouterSpec) -> [Option<Finding>; 6] {
        [
            self.foreign("area", router.area.is_some(), false),
            self.foreign("attached", router.attached.is_some(), true),
            self.foreign("into_level_1", !router.into_level_1.is_empty(), true),
            self.foreign("into_level_2", router.into_level_2.is_some(), true),
            bad_prefixes("into_level_1", &router.into_level_1),
            bad_prefixes("into_level_2", router.into_level_2.iter().flatten()),
        ]
    }

    fn area(&self, area: &AreaSpec) -> Vec<Option<Finding>> {
        let rule = |broken: bool, key, rule| broken.then_some((key, Fault::AreaRule { rule }));
        let is_normal = area.kind == AreaKind::Normal;
        let needs_stub = "only a stub area or an NSSA has a default route from its border routers";
        let costs = area.ranges.iter().filter_map(|range| range.cost);
        let mut held = FxHashSet::default();
        let repeated = area.ranges.iter().any(|range| {
            let prefix = range.prefix.parse::<IpNet>().ok().map(|it| it.trunc());
            let mut holders: Vec<&str> = range.routers.iter().map(String::as_str).collect();
            if holders.is_empty() {
                holders.extend(&self.names);
            }
            prefix.is_some() && holders.into_iter().any(|router| !held.insert((prefix, router)))
        });
        vec![
            self.foreign("areas", true, false).map(|(_, fault)| ("area", fault)),
            rule(
                area.area == AreaId::BACKBONE && !is_normal,
                "kind",
                "the backbone is always normal",
            ),
            rule(is_normal && !area.no_summary.is_empty(), "no_summary", needs_stub),
            rule(is_normal && !area.default_costs.is_empty(), "default_costs", needs_stub),
            rule(
                costs.chain(area.default_costs.values().copied()).any(|it| it > MOST_SUMMARY_COST),
                "area",
                "a range or a default route costs 16777214 at most",
            ),
            rule(repeated, "ranges", "a border router has each range once"),
            self.unknown("no_summary", &area.no_summary),
            self.unknown("default_costs", area.default_costs.keys()),
            self.unknown("ranges", area.ranges.iter().flat_map(|range| &range.routers)),
            bad_prefixes("ranges", area.ranges.iter().map(|range| &range.prefix)),
        ]
    }
}

/// `routers` holds the listed routers and those that only links name.
pub(super) fn check_scopes(spec: &TopologySpec, routers: &[RouterSpec], findings: &mut Findings) {
    let rules = Rules { spec, routers, names: routers.iter().map(|it| it.name.as_str()).collect() };
    let mut report = |list, index, kind, name: &dyn Fn() -> String, found: &[Option<Finding>]| {
        for (key, fault) in found.iter().flatten().cloned() {
            findings.add(Problem::new(
                Place::topology(list).item(index).key(key),
                kind,
                &name(),
                fault,
            ));
        }
    };
    let mut owners = FxHashMap::default();
    for (index, router) in spec.routers.iter().enumerate() {
        let name = || router.name.clone();
        report("routers", index, "router", &name, &rules.router(router));
        if let Some(address) = router.address
            && let Some(other) = owners.insert(address, &router.name)
        {
            let fault = Fault::SharedAddress { address, other: other.clone() };
            report("routers", index, "router", &name, &[Some(("address", fault))]);
        }
    }
    for (index, link) in spec.links.iter().enumerate() {
        let [area, level] = rules.scope_keys(link.area, link.level);
        let ipv4_only = rules.foreign("ipv4_only", link.ipv4_only, true);
        let found = [area, level, ipv4_only, bad_prefixes("subnet", &link.subnet)];
        report("links", index, "link", &|| link.name(), &found);
    }
    for (index, prefix) in spec.prefixes.iter().enumerate() {
        let found = rules.scope_keys(prefix.area, prefix.level);
        report("prefixes", index, "prefix", &|| prefix.prefix.clone(), &found);
    }
    let mut listed = FxHashSet::default();
    for (index, area) in spec.areas.iter().enumerate() {
        let mut found = rules.area(area);
        let rule = "it is listed twice";
        found.push((!listed.insert(area.area)).then_some(("area", Fault::AreaRule { rule })));
        report("areas", index, "area", &|| area.area.to_string(), &found);
    }
}
