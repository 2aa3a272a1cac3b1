//! Seeded random topologies with several areas or levels, for tests.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{
    AreaId, AreaKind, AreaSpec, Level, LinkSpec, PrefixSpec, Protocol, RangeSpec, RouterSpec,
    Topology, TopologySpec, Weights,
};

/// A backbone ring, and up to three areas with two or three border routers each. A third are IS-IS.
pub fn hierarchy(seed: u64) -> Topology {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let is_isis = seed % 3 == 2;
    let protocol = if is_isis { Protocol::Isis } else { Protocol::Ospf };
    let mut spec = TopologySpec { protocol, ..TopologySpec::default() };
    let core: Vec<String> = (0..rng.random_range(3..6)).map(|it| format!("c{it}")).collect();
    let mut groups = vec![core.clone()];
    for area in 1..=rng.random_range(1..4) {
        let count = rng.random_range(2..4);
        let mut group: Vec<String> = core.sample(rng, count).cloned().collect();
        for inner in 0..rng.random_range(1..4) {
            group.insert(1, format!("a{area}r{inner}"));
        }
        groups.push(group);
    }
    for (area, group) in (0u8..).zip(&groups) {
        for (number, name) in (1u8..).zip(group).filter(|it| area == 0 || !core.contains(it.1)) {
            let address = Some([10, area, 0, number].into());
            spec.routers.push(RouterSpec { address, ..RouterSpec::named(name) });
        }
        let chords = (0..rng.random_range(0..3)).map(|_| group.sample(rng, 2).cloned().collect());
        let pairs: Vec<Vec<String>> = group.windows(2).map(<[_]>::to_vec).chain(chords).collect();
        for (index, pair) in pairs.iter().enumerate() {
            spec.links.push(LinkSpec {
                id: Some(format!("l{area}.{index}")),
                area: (!is_isis).then_some(AreaId(area.into())),
                level: is_isis.then_some(if area == 0 { Level::Two } else { Level::One }),
                subnet: (!is_isis).then(|| format!("10.{area}.{}.0/24", index + 1)),
                capacity: Some(10.0),
                ..LinkSpec::between(&pair[0], &pair[1])
            });
        }
        if area > 0 && !is_isis {
            spec.areas.push(random_area(area, &group[0], rng));
            if rng.random_bool(0.3) {
                let border = spec.routers.iter_mut().find(|router| router.name == group[0]);
                border.unwrap().area = Some(AreaId(area.into()));
            }
        }
    }
    for router in spec.routers.iter_mut().filter(|it| is_isis && core.contains(&it.name)) {
        router.into_level_1.extend(rng.random_bool(0.3).then(|| "10.0.0.0/15".to_owned()));
        router.into_level_2 = rng.random_bool(0.15).then(Vec::new);
        router.attached = rng.random_bool(0.15).then_some(false);
    }
    let origins = spec.routers.sample(rng, 2).map(|router| (router.name.clone(), 1)).collect();
    let (prefix, external) = ("192.0.2.0/24".to_owned(), rng.random_bool(0.5));
    spec.prefixes.push(PrefixSpec { prefix, origins, external, ..PrefixSpec::default() });
    let topology = Topology::new(spec).unwrap();
    let weights = weights(&topology, rng);
    topology.with_costs(|arc| Some(weights[arc])).unwrap()
}

fn random_area(area: u8, border: &str, rng: &mut ChaCha8Rng) -> AreaSpec {
    let kinds = [AreaKind::Normal, AreaKind::Stub, AreaKind::TotallyStubby, AreaKind::Nssa];
    let mut spec = AreaSpec::new(AreaId(area.into()), *kinds.choose(rng).unwrap());
    if spec.kind != AreaKind::Normal {
        spec.default_costs.extend(rng.random_bool(0.4).then(|| (border.to_owned(), 4)));
        spec.no_summary.extend(rng.random_bool(0.15).then(|| border.to_owned()));
    }
    spec.ranges.extend(rng.random_bool(0.5).then(|| RangeSpec {
        routers: Vec::from_iter(rng.random_bool(0.2).then(|| border.to_owned())),
        cost: rng.random_bool(0.3).then_some(7),
        nearest: rng.random_bool(0.2),
        ..RangeSpec::new(format!("10.{area}.0.0/16"))
    }));
    spec
}

/// Small costs with many ties, or larger ones.
pub fn weights(topology: &Topology, rng: &mut ChaCha8Rng) -> Weights {
    let most = *[3, 12, 40].choose(rng).unwrap();
    Weights::from_fn(topology, |_| rng.random_range(1..=most))
}
