//! Works out what each router in both IS-IS levels carries from one to the other.

use std::collections::BTreeSet;

use ipnet::IpNet;

use super::area_graph::{AreaGraph, Names};
use super::prefixes::internal;
use crate::link_state::{Node, RouteKind};
use crate::network::{RouterSpec, TopologySpec};
use crate::text::list;

/// Those of `wanted` that a router carries into the other level, or `None` where it carries all.
fn filters(wanted: &BTreeSet<IpNet>, node: &Node, kind: RouteKind) -> Option<Vec<String>> {
    let offers = node.prefixes.iter().filter(|offer| offer.kind == kind);
    let passed: BTreeSet<IpNet> =
        offers.map(|it| it.prefix).filter(|it| wanted.contains(it)).collect();
    (passed.len() < wanted.len()).then(|| passed.iter().map(IpNet::to_string).collect())
}

/// Sets `attached`, `into_level_1` and `into_level_2` where they are not the defaults.
pub fn add_leaks(spec: &mut TopologySpec, graphs: &[&AreaGraph<'_>], names: &Names) -> Vec<String> {
    let mut known: BTreeSet<IpNet> =
        spec.prefixes.iter().filter_map(|it| it.prefix.parse().ok()).collect();
    known.extend(spec.routers.iter().filter_map(|router| router.address).map(IpNet::from));
    let mut closed = Vec::new();
    for below in graphs.iter().filter(|graph| !graph.scope.is_backbone()) {
        let inside = internal(below);
        for above in graphs.iter().filter(|graph| graph.scope.is_backbone()) {
            let mut outside: BTreeSet<IpNet> = internal(above).into_keys().collect();
            outside.retain(|it| known.contains(it) && !inside.contains_key(it));
            for (id, node) in below.members().filter(|(id, _)| above.nodes.contains(id)) {
                let is_it = |router: &&mut RouterSpec| Some(&router.name) == names.get(&id);
                let (Some(router), Some(upper)) =
                    (spec.routers.iter_mut().find(is_it), above.area.nodes.get(&id))
                else {
                    continue;
                };
                router.attached =
                    Some(node.attached).filter(|&attached| attached == router.drained);
                let others = inside
                    .iter()
                    .filter(|(it, origins)| known.contains(it) && !origins.contains_key(&id));
                router.into_level_2 =
                    filters(&others.map(|it| *it.0).collect(), upper, RouteKind::Internal);
                router.into_level_1 =
                    filters(&outside, node, RouteKind::InterArea).unwrap_or_else(|| {
                        let families = outside
                            .iter()
                            .map(|it| if it.addr().is_ipv4() { "0.0.0.0/0" } else { "::/0" });
                        BTreeSet::from_iter(families).into_iter().map(str::to_owned).collect()
                    });
                closed.extend(
                    router
                        .into_level_2
                        .as_ref()
                        .filter(|it| it.is_empty())
                        .map(|_| router.name.clone()),
                );
            }
        }
    }
    let note = format!("routers that carry no route from level 1 into level 2: {}", list(&closed));
    Vec::from_iter((!closed.is_empty()).then_some(note))
}
