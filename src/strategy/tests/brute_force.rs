//! Strategies against every simple path of small random graphs.

use std::collections::BTreeSet;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::network::{
    ArcId, Fault, FlowSpec, LinkSpec, Objective, Plan, PlanSpec, Protocol, RouterId, RouterSpec,
    Strategy, Topology, TopologySpec,
};
use crate::solver::{SolveOptions, solve};
use crate::spf::{Routing, judge, precision};

/// Those whose paths are shortest under some weights.
const ADDITIVE: [Strategy; 4] =
    [Strategy::FewestHops, Strategy::LowestCost, Strategy::LowestDelay, Strategy::WidestShortest];

/// A connected graph with parallel links, and few distinct values so that many paths tie.
fn graph(random: &mut ChaCha8Rng, routers: usize) -> TopologySpec {
    let mut links = Vec::new();
    for id in 1..2 * routers {
        let a = if id < routers { id } else { random.random_range(1..routers) };
        links.push(LinkSpec {
            id: Some(format!("l{id}")),
            cost: Some(random.random_range(1..4)),
            reverse_cost: Some(random.random_range(1..4)),
            capacity: Some(random.random_range(1..5).into()),
            delay: Some(random.random_range(0..3).into()),
            ..LinkSpec::between(format!("r{a}"), format!("r{}", random.random_range(0..a)))
        });
    }
    let routers = (0..routers).map(|index| RouterSpec::named(format!("r{index}"))).collect();
    TopologySpec { routers, links, protocol: Protocol::Isis, ..TopologySpec::default() }
}

fn flow(from: usize, to: usize, strategy: Strategy) -> FlowSpec {
    let [from, to] = [from, to].map(|router| format!("r{router}"));
    let name = format!("{from} {to} {strategy:?}");
    FlowSpec {
        name,
        from: Some(from),
        to: Some(to),
        strategy: Some(strategy),
        ..FlowSpec::default()
    }
}

fn all_pairs(routers: usize, strategy: impl Fn(usize) -> Strategy) -> PlanSpec {
    let pairs = (0..routers).flat_map(|from| (0..routers).map(move |to| (from, to)));
    let flows =
        pairs.filter(|(from, to)| from != to).map(|(from, to)| flow(from, to, strategy(from + to)));
    PlanSpec { flows: flows.collect(), ..PlanSpec::default() }
}

fn simple_paths(topology: &Topology, passed: &[RouterId], target: RouterId) -> Vec<Vec<ArcId>> {
    let here = *passed.last().unwrap();
    if here == target {
        return vec![Vec::new()];
    }
    let open = passed.len() == 1 || !topology.router(here).drained;
    let arcs = topology
        .outgoing(here)
        .iter()
        .filter(|&&arc| open && !passed.contains(&topology.head(arc)));
    arcs.flat_map(|&arc| {
        let rests = simple_paths(topology, &[passed, &[topology.head(arc)]].concat(), target);
        rests.into_iter().map(move |rest| [&[arc], &rest[..]].concat())
    })
    .collect()
}

fn meets_wishes(topology: &Topology, flow: &FlowSpec, path: &[ArcId]) -> bool {
    let mut names = vec![topology.router_name(topology.tail(path[0]))];
    for &arc in path {
        names.extend([topology.link_name(arc.link()), topology.router_name(topology.head(arc))]);
    }
    let places: Option<Vec<usize>> =
        flow.through.iter().map(|wish| names.iter().position(|name| name == wish)).collect();
    places.is_some_and(|places| places.is_sorted())
        && flow.avoid.iter().all(|wish| !names.contains(&&**wish))
}

fn score(topology: &Topology, strategy: Strategy, path: &[ArcId]) -> [i64; 2] {
    let links = || path.iter().map(|arc| topology.link(arc.link()));
    let (hops, width) =
        (path.len() as i64, links().map(|l| l.capacity.unwrap() as i64).min().unwrap());
    match strategy {
        Strategy::FewestHops => [hops, 0],
        Strategy::LowestDelay => [links().map(|link| link.delay.unwrap() as i64).sum(), 0],
        Strategy::WidestShortest => [hops, -width],
        Strategy::ShortestWidest => [-width, hops],
        Strategy::LowestCost | Strategy::Current => {
            [path.iter().map(|&arc| i64::from(topology.cost(arc).unwrap())).sum(), 0]
        }
    }
}

#[test]
fn each_strategy_agrees_with_brute_force() {
    let mut random = ChaCha8Rng::seed_from_u64(8);
    let (mut steered, mut impossible) = (0, 0);
    for round in 0..1500 {
        let routers = random.random_range(3..10);
        let mut spec = graph(&mut random, routers);
        spec.routers.iter_mut().for_each(|router| router.drained = random.random_bool(0.08));
        let topology = Topology::new(spec).unwrap();
        let mut wishes = |most| -> Vec<String> {
            let count = random.random_range(0..=most);
            let mut wish = |_| match random.random_bool(0.7) {
                true => format!("r{}", random.random_range(0..routers)),
                false => format!("l{}", random.random_range(1..2 * routers)),
            };
            (0..count).map(&mut wish).collect()
        };
        let (through, avoid) = (wishes(round % 4), wishes(round % 3));
        let from = random.random_range(0..routers);
        let to = (from + random.random_range(1..routers)) % routers;
        let paths = simple_paths(&topology, &[RouterId::new(from)], RouterId::new(to));
        for strategy in ADDITIVE.into_iter().chain([Strategy::ShortestWidest, Strategy::Current]) {
            let flow = FlowSpec {
                through: through.clone(),
                avoid: avoid.clone(),
                ..flow(from, to, strategy)
            };
            let score = |path: &Vec<ArcId>| score(&topology, strategy, path);
            let allowed = || paths.iter().filter(|path| meets_wishes(&topology, &flow, path));
            let best = if strategy == Strategy::Current {
                paths.iter().map(score).min()
            } else {
                allowed().map(score).min()
            };
            let right: Vec<BTreeSet<ArcId>> = allowed()
                .filter(|path| Some(score(path)) == best)
                .map(|path| path.iter().copied().collect())
                .collect();
            let spec = PlanSpec { flows: vec![flow.clone()], ..PlanSpec::default() };
            match Plan::new(&spec, &topology) {
                Ok(plan) => {
                    let found: BTreeSet<ArcId> = plan.flows()[0].arcs().iter().copied().collect();
                    if strategy == Strategy::Current {
                        assert_eq!(found, right.into_iter().flatten().collect(), "round {round}");
                    } else {
                        let inside: Vec<_> = paths
                            .iter()
                            .filter(|path| path.iter().all(|arc| found.contains(arc)))
                            .collect();
                        let routers = |path: &[ArcId]| {
                            path.iter().map(|&arc| topology.head(arc)).collect::<Vec<_>>()
                        };
                        assert_eq!(
                            found,
                            inside.iter().copied().flatten().copied().collect(),
                            "round {round}"
                        );
                        for path in &inside {
                            assert!(
                                right.contains(&path.iter().copied().collect()),
                                "round {round}: {flow:?}"
                            );
                            assert_eq!(routers(path), routers(inside[0]), "round {round}");
                        }
                    }
                    steered += usize::from(!through.is_empty());
                }
                Err(problems) => {
                    let fault = &*problems.iter().next().unwrap().fault;
                    assert!(
                        matches!(fault, Fault::NoPath { .. } | Fault::DrainedTransit { .. }),
                        "{fault}"
                    );
                    assert!(
                        right.is_empty() && !fault.to_string().contains("gave up"),
                        "round {round}: {fault}"
                    );
                    impossible += 1;
                }
            }
        }
    }
    assert!(steered > 500 && impossible > 500, "{steered} and {impossible}");
}

#[test]
fn flows_that_share_a_search_get_what_each_would_alone() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for strategy in [Strategy::ShortestWidest, Strategy::WidestShortest, Strategy::LowestDelay] {
        let topology = Topology::new(graph(&mut random, 12)).unwrap();
        let spec = all_pairs(12, |_| strategy);
        for (written, flow) in spec.flows.iter().zip(Plan::new(&spec, &topology).unwrap().flows()) {
            let alone = PlanSpec { flows: vec![written.clone()], ..PlanSpec::default() };
            assert_eq!(&Plan::new(&alone, &topology).unwrap().flows()[0], flow);
        }
    }
}

#[test]
fn the_order_of_the_links_decides_no_tie() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let mut spec = graph(&mut random, 12);
    spec.links.iter_mut().for_each(|link| (link.cost, link.reverse_cost) = (None, None));
    let paths = |spec: &TopologySpec| -> Vec<BTreeSet<String>> {
        let topology = Topology::new(spec.clone()).unwrap();
        let plan = Plan::new(&all_pairs(12, |_| Strategy::FewestHops), &topology).unwrap();
        plan.flows()
            .iter()
            .map(|flow| flow.arcs().iter().map(|&arc| topology.describe(&[arc])).collect())
            .collect()
    };
    let before = paths(&spec);
    spec.links.shuffle(&mut random);
    spec.routers.shuffle(&mut random);
    assert_eq!(paths(&spec), before);
}

#[test]
fn ties_force_no_extra_path() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mixed = |pair: usize| [Strategy::FewestHops, Strategy::WidestShortest][pair % 2];
    for _ in 0..6 {
        let topology = Topology::new(graph(&mut random, 10)).unwrap();
        let plans = ADDITIVE.map(|strategy| all_pairs(10, |_| strategy));
        let symmetric = PlanSpec { symmetric: true, ..all_pairs(10, mixed) };
        for spec in plans.into_iter().chain([all_pairs(10, mixed), symmetric]) {
            let spec = PlanSpec { objective: Some(Objective::Smallest), ..spec };
            let plan = Plan::new(&spec, &topology).unwrap();
            let solution = solve(&topology, &plan, &SolveOptions::default()).unwrap();
            let judged = judge(&Routing::planned(&topology, solution.weights().unwrap()), &plan);
            assert_eq!(precision(&judged), 1.0, "{}", spec.flows[0].name);
        }
    }
}
