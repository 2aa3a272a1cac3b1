//! Solves across areas and levels, judged by integer shortest paths.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, from_value, json};

use super::{Outcome, SolveOptions, solve};
use crate::network::{FlowSpec, Plan, PlanSpec, Strategy, Topology, Weights, random};
use crate::spf::{Routing, judge};

/// Flows along the paths that these weights give, for about this share of the pairs.
fn plan_under(topology: &Topology, weights: &Weights, share: f64, rng: &mut ChaCha8Rng) -> Plan {
    let costed = topology.with_costs(|arc| Some(weights[arc])).unwrap();
    let routing = Routing::planned(&costed, weights);
    let mut flows = Vec::new();
    for target in costed.routers() {
        let tree = routing.towards(target);
        for source in costed.routers().filter(|&it| it != target && tree.delivers(it)) {
            let [from, to] = [source, target].map(|it| Some(costed.router_name(it).to_owned()));
            let (name, strategy) = (format!("f{}", flows.len()), Some(Strategy::Current));
            flows.extend(rng.random_bool(share).then(|| FlowSpec {
                name,
                from,
                to,
                strategy,
                ..FlowSpec::default()
            }));
        }
    }
    Plan::new(&PlanSpec { flows, ..PlanSpec::default() }, &costed).unwrap()
}

fn is_perfect(topology: &Topology, plan: &Plan, weights: &Weights) -> bool {
    let judged = judge(&Routing::planned(topology, weights), plan);
    assert!(judged.iter().all(|flow| flow.holds));
    judged.iter().all(|flow| flow.extra == 0)
}

#[test]
fn paths_that_run_already_need_no_change() {
    for seed in 0..120 {
        let (topology, rng) = (random::hierarchy(seed), &mut ChaCha8Rng::seed_from_u64(seed));
        let running = topology.declared_weights().unwrap();
        let plan = plan_under(&topology, &running, 1.0, rng);
        let solution = solve(&topology, &plan, &SolveOptions::default()).unwrap();
        assert_eq!(solution.weights(), Some(&running), "seed {seed}");
    }
}

#[test]
fn paths_that_some_weights_give_are_found_and_never_called_impossible() {
    let mut perfect = 0;
    for seed in 0..200 {
        let (topology, rng) = (random::hierarchy(seed), &mut ChaCha8Rng::seed_from_u64(seed));
        let hidden = random::weights(&topology, rng);
        let plan = plan_under(&topology, &hidden, if seed % 4 == 0 { 0.3 } else { 0.05 }, rng);
        let solution = solve(&topology, &plan, &SolveOptions::default());
        match solution.unwrap_or_else(|error| panic!("seed {seed}: {error}")).outcome {
            Outcome::Solved(solved) => {
                perfect += usize::from(is_perfect(&topology, &plan, &solved.weights));
                let changes = hidden.iter().filter(|&(arc, cost)| topology.cost(arc) != Some(cost));
                assert!(solved.lower_bound <= changes.count() as u64, "seed {seed}");
            }
            Outcome::DoesNotFit { proved: false, .. } => {}
            other => panic!("seed {seed}: {other:?}"),
        }
    }
    assert!(perfect >= 190, "{perfect}");
}

#[test]
fn paths_from_two_sets_of_weights_hold_or_are_refused() {
    let mut outcomes = [0; 3];
    for seed in 0..200 {
        let (topology, rng) = (random::hierarchy(seed), &mut ChaCha8Rng::seed_from_u64(seed));
        let plans =
            [(); 2].map(|()| plan_under(&topology, &random::weights(&topology, rng), 0.08, rng));
        let plan = plans[0].with_flows([plans[0].flows(), plans[1].flows()].concat());
        let solution = solve(&topology, &plan, &SolveOptions::default());
        match solution.unwrap_or_else(|error| panic!("seed {seed}: {error}")).outcome {
            Outcome::Solved(solved) => {
                outcomes[usize::from(is_perfect(&topology, &plan, &solved.weights))] += 1
            }
            _ => outcomes[2] += 1,
        }
    }
    assert!(outcomes.iter().all(|&count| count > 5), "{outcomes:?}");
}

/// Area 0 is r1 to r4, and area 1 is r3, r5, r6 and r4.
fn two_areas(areas: Value, routers: Value) -> Topology {
    let link = |(a, b, area)| json!({"a": a, "b": b, "cost": 10, "area": area});
    let links = [
        ("r1", "r2", 0),
        ("r1", "r3", 0),
        ("r2", "r4", 0),
        ("r3", "r4", 0),
        ("r3", "r5", 1),
        ("r5", "r6", 1),
        ("r6", "r4", 1),
    ];
    let spec = json!({"areas": areas, "routers": routers, "links": links.map(link)});
    Topology::new(from_value(spec).unwrap()).unwrap()
}

fn along(topology: &Topology, path: &[&str]) -> Result<Plan, String> {
    let flows = vec![FlowSpec::along("f", path.iter().copied())];
    Plan::new(&PlanSpec { flows, ..PlanSpec::default() }, topology).map_err(|it| it.to_string())
}

#[test]
fn a_path_against_the_routers_preference_is_refused_with_the_router_and_its_reason() {
    let plain = two_areas(json!([]), json!([]));
    let inside = two_areas(json!([]), json!([{"name": "r4", "area": 1}]));
    let one_sided =
        two_areas(json!([{"area": 1, "kind": "stub", "no_summary": ["r4"]}]), json!([]));
    for (topology, path, router, reason) in [
        (&inside, &["r3", "r1", "r2", "r4"][..], "r3", "a route inside an area beats any other"),
        (&plain, &["r5", "r3", "r4", "r6"], "r3", "shares area 0.0.0.1"),
        (&plain, &["r3", "r5", "r6", "r4", "r2"], "r3", "shares area 0.0.0.0"),
        (&one_sided, &["r6", "r4", "r2"], "r6", "comes from \"r3\" and not from \"r4\""),
    ] {
        let refusal = along(topology, path).unwrap_err();
        assert!(
            refusal.contains(&format!("no costs make {router:?}")) && refusal.contains(reason),
            "{refusal}"
        );
    }
}

#[test]
fn a_flow_to_a_border_router_beats_the_way_by_the_other_one() {
    let topology = two_areas(json!([]), json!([]));
    let plan = along(&topology, &["r5", "r6", "r4"]).unwrap();
    assert!(!is_perfect(&topology, &plan, &topology.declared_weights().unwrap()));
    let Outcome::Solved(solved) =
        solve(&topology, &plan, &SolveOptions::default()).unwrap().outcome
    else {
        panic!("no weights")
    };
    assert!(is_perfect(&topology, &plan, &solved.weights));
    assert_eq!((solved.lower_bound, solved.optimal), (1, true));
}

#[test]
fn a_conflict_inside_one_area_of_several_is_proved() {
    let topology = two_areas(json!([]), json!([]));
    let paths = [&["r1", "r2", "r4", "r3"][..], &["r2", "r1", "r3", "r4"]];
    let flows =
        (0..).zip(paths).map(|(at, path)| FlowSpec::along(format!("f{at}"), path.iter().copied()));
    let plan =
        Plan::new(&PlanSpec { flows: flows.collect(), ..PlanSpec::default() }, &topology).unwrap();
    let solution = solve(&topology, &plan, &SolveOptions::default()).unwrap();
    assert!(
        matches!(solution.outcome, Outcome::Conflict) && solution.repair.is_some(),
        "{solution:?}"
    );
}

#[test]
fn a_hop_over_a_link_in_both_levels_takes_the_level_that_wins() {
    let link = |id: &str, a: &str, b: &str, level: u8| json!({"id": id, "a": a, "b": b, "cost": 10, "level": level, "a_interface": b, "b_interface": a});
    let links = [
        link("up", "a", "b", 2),
        link("down", "a", "b", 1),
        link("ac", "a", "c", 2),
        link("bc", "b", "c", 2),
    ];
    let topology =
        Topology::new(from_value(json!({"protocol": "isis", "links": links})).unwrap()).unwrap();
    let first_link = |path: &[&str]| {
        topology.link_name(along(&topology, path).unwrap().flows()[0].arcs()[0].link())
    };
    assert_eq!([first_link(&["a", "b"]), first_link(&["a", "b", "c"])], ["down", "up"]);
    assert!(along(&topology, &["a", "c", "b"]).unwrap_err().contains("level 1 beats level 2"));
    assert_eq!(topology.twin(topology.find_link("up").unwrap()), topology.find_link("down"));
}
