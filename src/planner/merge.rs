//! Merges what discovery found into the declared topology.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::network::{Cost, Level, LinkSpec, TopologySpec};
use crate::state::{Port, State};

type End<'a> = (&'a str, Option<&'a str>);

fn ends(link: &LinkSpec) -> [End<'_>; 2] {
    [(&link.a, link.a_interface.as_deref()), (&link.b, link.b_interface.as_deref())]
}

fn costs(link: &LinkSpec) -> [Option<Cost>; 2] {
    [link.cost, link.reverse_cost.or(link.cost)]
}

/// Whether two links are one, and if so whether the second is written the other way round.
fn likeness(known: &LinkSpec, found: &LinkSpec) -> Option<bool> {
    let flipped = known.a != found.a;
    let ([a, b], mut others) = (ends(known), ends(found));
    if flipped {
        others.reverse();
    }
    let named: Vec<bool> =
        [a, b].iter().zip(others).filter_map(|(end, other)| Some(end.1? == other.1?)).collect();
    let same = if named.is_empty() {
        known.name() == found.name()
    } else {
        named.iter().all(|&same| same)
    };
    // A link in both levels is two links on the same interfaces.
    let is_other_level = known.level.zip(found.level).is_some_and(|(known, found)| known != found);
    (same && !is_other_level).then_some(flipped)
}

pub fn is_same_link(known: &LinkSpec, found: &LinkSpec) -> bool {
    let routers = [&known.a, &known.b];
    routers.contains(&&found.a) && routers.contains(&&found.b) && likeness(known, found).is_some()
}

/// Adds what was found to the declared topology, and tells whether that brought new links.
///
/// Known links keep their declared costs, and stay when they go down. Whether a link is down or a
/// router drained is not declared at all, since every reading of the network says it anew.
pub(super) fn merge(state: &State, mut found: TopologySpec) -> (TopologySpec, bool) {
    found.routers.iter_mut().for_each(|router| router.drained = false);
    let protocol = found.protocol;
    let known = state.topology.as_ref().map(|known| known.topology.spec());
    let same_igp = |known: &&TopologySpec| known.protocol.family() == protocol.family();
    let mut merged = known.filter(same_igp).cloned().unwrap_or_default();
    merged.protocol = protocol;

    let listed: FxHashMap<String, usize> = merged
        .routers
        .iter()
        .enumerate()
        .map(|(index, router)| (router.name.clone(), index))
        .collect();
    for router in found.routers {
        let Some(known) = listed.get(&router.name).map(|&index| &mut merged.routers[index]) else {
            merged.routers.push(router);
            continue;
        };
        (known.address, known.area) =
            (router.address.or(known.address), router.area.or(known.area));
        (known.attached, known.max_ecmp) = (router.attached, router.max_ecmp.or(known.max_ecmp));
        (known.into_level_1, known.into_level_2) = (router.into_level_1, router.into_level_2);
    }
    let (up, new) = match_links(&mut merged.links, found.links, |cost| protocol.is_drain(cost));
    let has_news = !new.is_empty();
    drop_recabled(&mut merged.links, &up, &new);
    add_links(state, &mut merged, new);
    (merged.prefixes, merged.areas) = (found.prefixes, found.areas);
    (merged, has_news)
}

/// Tells which known links are up, and gives the found links that are new.
fn match_links(
    known: &mut [LinkSpec],
    found: Vec<LinkSpec>,
    is_drain: impl Fn(Cost) -> bool,
) -> (Vec<bool>, Vec<LinkSpec>) {
    let pair =
        |link: &LinkSpec| (link.a.clone().min(link.b.clone()), link.a.clone().max(link.b.clone()));
    let mut between: FxHashMap<_, Vec<usize>> = FxHashMap::default();
    for (index, link) in known.iter().enumerate() {
        between.entry(pair(link)).or_default().push(index);
    }
    let (mut up, mut new) = (vec![false; known.len()], Vec::new());
    for link in found {
        let mut parallel =
            between.get(&pair(&link)).into_iter().flatten().filter(|&&index| !up[index]);
        let Some((index, flipped)) =
            parallel.find_map(|&index| Some((index, likeness(&known[index], &link)?)))
        else {
            new.push(link);
            continue;
        };
        up[index] = true;
        let (mut running, mut interfaces) = (costs(&link), [link.a_interface, link.b_interface]);
        if flipped {
            running.reverse();
            interfaces.reverse();
        }
        let old = &mut known[index];
        (old.area, old.level) = (link.area.or(old.area), link.level.or(old.level));
        (old.subnet, old.ipv4_only) = (link.subnet, link.ipv4_only);
        let [a_interface, b_interface] = interfaces;
        old.a_interface = old.a_interface.take().or(a_interface);
        old.b_interface = old.b_interface.take().or(b_interface);
        // A link that was first seen drained gets its real cost once the drain is lifted.
        let declared = costs(old);
        let lasting =
            [0, 1].map(|end| declared[end].filter(|&cost| !is_drain(cost)).or(running[end]));
        if lasting != declared {
            old.set_costs(lasting);
        }
    }
    (up, new)
}

/// Drops a link whose interface now leads elsewhere. Left as down, it would keep that interface's cost.
fn drop_recabled(known: &mut Vec<LinkSpec>, up: &[bool], new: &[LinkSpec]) {
    let mut reused: FxHashSet<End<'_>> =
        new.iter().flat_map(ends).filter(|end| end.1.is_some()).collect();
    // On a LAN, a router that joins replaces nobody.
    for (link, _) in known.iter().zip(up).filter(|link| *link.1) {
        reused.retain(|end| !ends(link).contains(end));
    }
    let stays: Vec<bool> =
        known.iter().map(|link| !ends(link).iter().any(|end| reused.contains(end))).collect();
    let mut stays = stays.into_iter();
    known.retain(|_| stays.next().unwrap_or(true));
}

fn add_links(state: &State, merged: &mut TopologySpec, mut new: Vec<LinkSpec>) {
    let mut declared: FxHashMap<(End<'_>, Option<Level>), Cost> = FxHashMap::default();
    for link in &merged.links {
        let named = ends(link).into_iter().zip(costs(link)).filter(|(end, _)| end.1.is_some());
        declared.extend(named.filter_map(|(end, cost)| Some(((end, link.level), cost?))));
    }
    let mut names: FxHashSet<String> = merged.links.iter().map(LinkSpec::name).collect();
    for link in &mut new {
        let running = costs(link);
        let before_the_daemon = [0, 1].map(|index| {
            let end = ends(link)[index];
            let claim =
                end.1.and_then(|name| state.claims.get(&Port::new(merged.protocol, end.0, name)));
            let shared = declared.get(&(end, link.level)).copied();
            shared.or(claim.map(|claim| claim.found.cost)).or(running[index])
        });
        link.set_costs(before_the_daemon);
        let name = link.name();
        if names.contains(&name) {
            link.id =
                (2..).map(|number: u32| format!("{name}-{number}")).find(|id| !names.contains(id));
        }
        names.insert(link.name());
    }
    merged.links.append(&mut new);
}
