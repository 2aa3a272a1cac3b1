//! The incremental code against `spf`, which starts over each time.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{ABSENT, Length, Loads, Moved, Network, Trees, movement};
use crate::network::{
    ArcId, LinkSpec, Plan, PlanSpec, Protocol, RouterSpec, Topology, TopologySpec, Traffic,
};
use crate::spf;

/// Small costs make many ties. There are parallel links, islands and a router that carries no transit.
fn random_topology(random: &mut ChaCha8Rng) -> Topology {
    let routers = random.random_range(3..14);
    let link = |id: usize| {
        let a = random.random_range(0..routers);
        let b = (a + random.random_range(1..routers)) % routers;
        LinkSpec { id: Some(id.to_string()), ..LinkSpec::between(format!("r{a}"), format!("r{b}")) }
    };
    Topology::new(TopologySpec {
        protocol: Protocol::Isis,
        routers: vec![RouterSpec { drained: true, ..RouterSpec::named("r0") }],
        links: (0..2 * routers).map(link).collect(),
        ..TopologySpec::default()
    })
    .unwrap()
}

fn random_length(random: &mut ChaCha8Rng) -> Length {
    if random.random_bool(0.15) { ABSENT } else { random.random_range(1..5) }
}

#[test]
fn repairs_and_their_undoing_match_a_fresh_start() {
    for seed in 0..60 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let topology = random_topology(random);
        let pairs = || topology.routers().flat_map(|s| topology.routers().map(move |t| (s, t)));
        let demands =
            Traffic::default().plus(pairs().map(|(s, t)| (s, t, random.random_range(0.5..9.0))));
        let plan = Plan::new(&PlanSpec::default(), &topology).unwrap();
        let start: Vec<Length> = topology.arcs().map(|_| random_length(random)).collect();
        let running = Network::new(&topology, |arc| start[arc.index()]);
        let unit = Loads::unit(&demands);
        let mut loads = Loads::new(Trees::new(running.clone(), &demands.targets()), &demands, unit);
        let mut moved = Moved::new(running.clone(), &plan);
        for _ in 0..25 {
            let mut changes = Vec::new();
            for _ in 0..random.random_range(1..5) {
                let arc = ArcId::new(random.random_range(0..start.len()));
                changes.push((arc, random_length(random)));
            }
            loads.set(changes.clone());
            moved.set(changes);
            match random.random_range(0..3) {
                0 => (loads.undo(), moved.undo()),
                1 => (loads.commit(), moved.commit()),
                _ => ((), ()),
            };

            let (before, after) = (running.routing(), loads.network().routing());
            for (&load, truth) in loads.loads().iter().zip(spf::loads(&after, &demands)) {
                assert!((load as f64 * unit - truth).abs() < 1e-9, "seed {seed}");
            }
            let (mut lost, mut differing) = (0.0, 0);
            for tree in loads.trees() {
                let (old, new) = (before.towards(tree.target), after.towards(tree.target));
                for &(source, rate) in demands.to(tree.target) {
                    assert_eq!(tree.distance(source), new.distance(source).min(ABSENT));
                    lost += if new.delivers(source) { 0.0 } else { rate };
                    let [mut was, mut now] = [&old, &new].map(|tree| tree.arcs_from([source]));
                    was.sort_unstable();
                    now.sort_unstable();
                    assert_eq!(tree.arcs_from(loads.network(), source), now, "seed {seed}");
                    differing += u64::from(was != now);
                }
            }
            assert!((loads.lost() as f64 * unit - lost).abs() < 1e-9, "seed {seed}");
            assert_eq!(moved.amount() as u64, differing, "seed {seed}");
            assert_eq!(movement(&running, loads.network(), &plan).pairs, differing, "seed {seed}");
        }
    }
}

#[test]
fn the_search_from_a_change_finds_every_destination_that_it_touches() {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let ring = (0..200).flat_map(|a| [1, 17].map(|step| (a, (a + step) % 200)));
    let links = ring.map(|(a, b)| LinkSpec::between(format!("r{a}"), format!("r{b}"))).collect();
    let topology = Topology::new(TopologySpec { links, ..TopologySpec::default() }).unwrap();
    let plan = Plan::new(&PlanSpec::default(), &topology).unwrap();
    let lengths: Vec<Length> = topology.arcs().map(|_| random.random_range(4..12)).collect();
    let running = Network::new(&topology, |arc| lengths[arc.index()]);
    let mut moved = Moved::new(running.clone(), &plan);
    for _ in 0..8 {
        let mut arc = || ArcId::new(random.random_range(0..lengths.len()));
        moved.set([(arc(), 1), (arc(), 20)]);
        assert_eq!(movement(&running, moved.network(), &plan).pairs, moved.amount() as u64);
        moved.undo();
    }
}
