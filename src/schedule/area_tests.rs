//! Steps across areas and levels, against brute force.

use std::collections::BTreeSet;

use rand::seq::IteratorRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{from_value, json};

use super::tests::{changed, mixes, plan_of};
use super::*;
use crate::network::{Preference, RouterId, random};
use crate::spf::{Reckoning, Routing};

fn circles(mut hops: BTreeSet<(RouterId, RouterId)>) -> bool {
    loop {
        let (before, tails) = (hops.len(), BTreeSet::from_iter(hops.iter().map(|hop| hop.0)));
        hops.retain(|hop| tails.contains(&hop.1));
        if hops.len() == before {
            return before > 0;
        }
    }
}

/// Each router knows any mix, and holds each summary from that mix or, if they come `apart`, from any other.
fn loops(topology: &Topology, running: &Weights, step: &[Change], apart: bool) -> bool {
    let routings: Vec<Routing> =
        mixes(topology, running, step).iter().map(|it| Routing::live(topology, it)).collect();
    let regions = topology.regions().unwrap();
    let routers = topology.routers().map(|router| topology.own_prefix(router));
    routers.chain(topology.prefixes().iter().cloned()).any(|prefix| {
        let ends = |arc| (topology.tail(arc), topology.head(arc));
        let mut hops = BTreeSet::new();
        for tree in routings.iter().map(|routing| routing.towards_prefix(&prefix)) {
            hops.extend(topology.arcs().filter(|&arc| tree.is_next_hop(arc)).map(ends));
        }
        let preference = Preference::new(topology, regions, &prefix);
        for layer in preference.layers.iter().filter(|_| apart) {
            let announced =
                |it: &Routing| it.reckon(regions, &preference).announced(layer, it.range_costs());
            let announced: Vec<_> = routings.iter().map(announced).collect();
            let held = (0..layer.exits.len()).fold(vec![Vec::new()], |held, exit| {
                let values = BTreeSet::from_iter(announced.iter().map(|it| it[exit]));
                held.iter()
                    .flat_map(|known| values.iter().map(move |&it| [&known[..], &[it]].concat()))
                    .collect()
            });
            for (exits, routing) in
                held.iter().flat_map(|exits| routings.iter().map(move |it| (exits, it)))
            {
                let mut view = Reckoning::new(regions);
                view.spread(topology, regions, exits, |arc| routing.length(arc));
                let is_hop = |&arc: &ArcId| {
                    let tail = regions.tail(arc).unwrap();
                    preference.used(regions, topology.tail(arc)).eq([tail])
                        && regions.members[tail].region == layer.region
                        && view.distance_by(regions, arc, routing.length(arc))
                            == view.distance(tail)
                };
                hops.extend(topology.arcs().filter(is_hop).map(ends));
            }
        }
        circles(hops)
    })
}

#[test]
fn steps_are_loop_free_in_every_area_or_say_that_they_are_not() {
    let (mut proved, mut risky, mut split) = (0, 0, 0);
    for seed in 0..90 {
        let (topology, rng) = (random::hierarchy(seed), &mut ChaCha8Rng::seed_from_u64(seed));
        let mut running = topology.declared_weights().unwrap();
        let mut to = running.clone();
        topology
            .arcs()
            .sample(rng, 3)
            .into_iter()
            .for_each(|arc| to[arc] = rng.random_range(1..60));
        let found = schedule(&topology, &plan_of(&topology, Vec::new()), &running, &to).unwrap();
        for (position, Step { changes }) in found.steps.iter().enumerate() {
            let is_risky = found.risks.iter().any(|risk| risk.step == position);
            assert!(!loops(&topology, &running, changes, !is_risky), "seed {seed}");
            assert_eq!(is_safe(&topology, &running, changes, &[]), !is_risky, "seed {seed}");
            *(if is_risky { &mut risky } else { &mut proved }) += 1;
            split += usize::from(changes.iter().any(|change| change.to != to[change.arc]));
            running = changed(&topology, &running, changes);
        }
        assert_eq!(running, to, "seed {seed}");
    }
    assert!(split > 30 && proved > 10 * risky, "{proved} proved, {risky} risky, {split} split");
}

#[test]
fn a_step_that_is_safe_in_the_backbone_is_split_for_a_stub_area() {
    let link = |&(a, b, cost, area): &(&str, &str, u32, u32)| json!({"a": a, "b": b, "cost": cost, "area": area});
    let links = [
        ("r1", "r3", 10, 0),
        ("r1", "r2", 10, 0),
        ("r2", "r4", 10, 0),
        ("r3", "r4", 30, 0),
        ("r3", "r5", 10, 1),
        ("r5", "r6", 10, 1),
        ("r6", "r4", 15, 1),
    ];
    let steps = |count: usize| {
        let spec = json!({"areas": [{"area": 1, "kind": "stub"}], "links": Vec::from_iter(links[..count].iter().map(link))});
        let topology = Topology::new(from_value(spec).unwrap()).unwrap();
        let from = topology.declared_weights().unwrap();
        let change = Change { arc: topology.find_arc("r1--r3", "r3").unwrap(), from: 10, to: 51 };
        let found = schedule(
            &topology,
            &plan_of(&topology, Vec::new()),
            &from,
            &changed(&topology, &from, &[change]),
        )
        .unwrap();
        assert_eq!(found.risks, []);
        Vec::from_iter(found.steps.iter().map(|step| step.changes[0].to))
    };
    assert_eq!(steps(4), [51]);
    // From 16, r6 leaves by r4. From 35, r5 may send through r6.
    assert_eq!(steps(7), [34, 51]);
}

#[test]
fn steps_are_proved_for_the_ipv6_topology_too() {
    let steps = |ipv4_only: bool| {
        let links = json!([
            {"a": "a", "b": "b", "cost": 1}, {"a": "b", "b": "c", "cost": 1}, {"a": "a", "b": "c", "cost": 10},
            {"id": "spare", "a": "b", "b": "c", "cost": 2, "ipv4_only": ipv4_only},
        ]);
        let topology =
            Topology::new(from_value(json!({"protocol": "isis", "links": links})).unwrap())
                .unwrap();
        let from = topology.declared_weights().unwrap();
        let change = Change { arc: topology.find_arc("b--c", "b").unwrap(), from: 1, to: 50 };
        schedule(
            &topology,
            &plan_of(&topology, Vec::new()),
            &from,
            &changed(&topology, &from, &[change]),
        )
        .unwrap()
        .steps
        .len()
    };
    assert_eq!([steps(false), steps(true)], [1, 2]);
}
