//! Points where links meet and no router stands: the Topology Zoo's hyperedges, and a lab's bridges.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Cases;
use super::directions::{Edge, either};
use crate::format::error::{Flaw, quoted};
use crate::network::{LinkSpec, MAX_LINKS};

/// Junctions that touch form one segment. Its routers are joined in pairs, as on a LAN.
pub(super) fn dissolve(
    junctions: &[&str],
    mut edges: Vec<Edge>,
    notes: &mut Vec<String>,
) -> Result<Vec<Edge>, Flaw> {
    let position: FxHashMap<&str, usize> = junctions.iter().copied().zip(0..).collect();
    let ends = |edge: &Edge| [&edge.link.a, &edge.link.b].map(|end| position.get(&**end).copied());
    let touching: Vec<Edge> = edges.extract_if(.., |edge| ends(edge) != [None, None]).collect();
    let mut leaders: Vec<usize> = (0..junctions.len()).collect();
    for edge in &touching {
        if let [Some(a), Some(b)] = ends(edge) {
            let (a, b) = (leader(&mut leaders, a), leader(&mut leaders, b));
            leaders[a.max(b)] = a.min(b);
        }
    }
    let mut segments: BTreeMap<usize, BTreeMap<&str, &Edge>> = BTreeMap::new();
    for edge in &touching {
        let (junction, router) = match ends(edge) {
            [Some(junction), None] => (junction, &edge.link.b),
            [None, Some(junction)] => (junction, &edge.link.a),
            _ => continue,
        };
        segments.entry(leader(&mut leaders, junction)).or_default().entry(router).or_insert(edge);
    }
    for (junction, spokes) in segments {
        let interface = (spokes.len() > 2).then(|| junctions[junction].to_owned());
        for (index, (a, near)) in spokes.iter().enumerate() {
            for (b, far) in spokes.iter().skip(index + 1) {
                if edges.len() >= MAX_LINKS {
                    return Err(Flaw::too_many(far.at, "links", MAX_LINKS));
                }
                let (cost, back) = (cost_from(a, &near.link), cost_from(b, &far.link));
                let link = LinkSpec {
                    cost,
                    reverse_cost: back.filter(|_| back != cost),
                    capacity: either(near.link.capacity, far.link.capacity, f64::min),
                    delay: near.link.delay.zip(far.link.delay).map(|(near, far)| near + far),
                    a_interface: interface_of(a, &near.link).or(interface.clone()),
                    b_interface: interface_of(b, &far.link).or(interface.clone()),
                    area: near.link.area.or(far.link.area),
                    level: near.link.level.or(far.link.level),
                    srlgs: near.link.srlgs.iter().chain(&far.link.srlgs).cloned().collect(),
                    ..LinkSpec::between(*a, *b)
                };
                edges.push(Edge::whole(link, near.at));
            }
        }
    }
    let mut dissolved = Cases::default();
    junctions.iter().for_each(|junction| dissolved.add(|| quoted(junction)));
    dissolved.report(notes, "replaced", "junction", "by links between the routers that meet there");
    Ok(edges)
}

fn interface_of(router: &str, link: &LinkSpec) -> Option<String> {
    if link.a == router { link.a_interface.clone() } else { link.b_interface.clone() }
}

fn cost_from(router: &str, link: &LinkSpec) -> Option<u32> {
    if link.a == router { link.cost } else { link.reverse_cost.or(link.cost) }
}

/// The first junction of a segment, in a union-find forest.
fn leader(leaders: &mut [usize], mut junction: usize) -> usize {
    while leaders[junction] != junction {
        leaders[junction] = leaders[leaders[junction]];
        junction = leaders[junction];
    }
    junction
}
