//! The solver against the paper's algorithm and against brute force, on small seeded networks.

use std::collections::BTreeMap;

use pathweight::{
    Objective, OnConflict, Plan, PlanSpec, Report, SolveOptions, Status, Topology, TopologySpec,
};
use rand::{RngExt, SeedableRng};

use super::generate::{Graph, Random};
use super::paper::minimal_path_counts;

fn solve(topology: &TopologySpec, plan: &PlanSpec, exact: bool) -> Report {
    let topology = Topology::new(topology.clone()).unwrap();
    let plan = Plan::new(plan, &topology).unwrap();
    let mut options = SolveOptions::default();
    options.exact = exact;
    Report::new(&topology, &plan, &pathweight::solve(&topology, &plan, &options).unwrap())
}

fn by_the_paper(topology: &TopologySpec, plan: &PlanSpec) -> Option<Vec<u64>> {
    let topology = Topology::new(topology.clone()).unwrap();
    minimal_path_counts(&topology, &Plan::new(plan, &topology).unwrap())
}

fn only(plan: &PlanSpec, keep: impl Fn(&String) -> bool) -> PlanSpec {
    let mut plan = plan.clone();
    plan.flows.retain(|flow| keep(&flow.name));
    plan
}

/// Paths under one hidden set of weights with many ties, and a few strays under others.
fn mixed_paths(graph: &Graph, hidden: &[u32], most: usize, random: &mut Random) -> Vec<Vec<usize>> {
    let mut paths = graph.random_paths(hidden, random.random_range(1..=most), random);
    for _ in 0..random.random_range(0..=most) {
        let uneven: Vec<u32> =
            graph.random_weights(12, random).iter().map(|bits| 1 << bits).collect();
        paths.extend(graph.random_paths(&uneven, 1, random));
    }
    paths
}

fn small_case(seed: u64) -> (Graph, TopologySpec, PlanSpec) {
    let random = &mut Random::seed_from_u64(seed);
    let graph = Graph::grown(random.random_range(5..=8), 2, random, |_, _, _| 1.0);
    let paths = mixed_paths(&graph, &graph.random_weights(2, random), 14, random);
    let costs = graph.random_weights(9, random);
    let (topology, plan) =
        (graph.topology(seed.is_multiple_of(2).then_some(&costs)), graph.plan(&paths));
    (graph, topology, plan)
}

#[test]
fn status_and_extra_paths_agree_with_the_papers_algorithm() {
    let mut seen = BTreeMap::new();
    for seed in 0..120 {
        let (_, topology, plan) = small_case(seed);
        let report = solve(&topology, &plan, false);
        let counts = report.flows.iter().map(|flow| flow.shortest_paths).collect();
        let expected = by_the_paper(&topology, &plan);
        let status = match &expected {
            None => Status::Conflict,
            Some(counts) if counts.iter().all(|&count| count == 1) => Status::Perfect,
            Some(_) => Status::Minimal,
        };
        assert_eq!(
            (report.status, report.status.is_success().then_some(counts)),
            (status, expected),
            "seed {seed}"
        );
        *seen.entry(status.as_str()).or_insert(0) += 1;
    }
    assert!(seen.len() == 3 && seen.values().all(|&count| count >= 10), "{seen:?}");
}

#[test]
fn the_flows_named_as_forcing_extra_paths_are_enough_to_force_them() {
    let mut checked = 0;
    for seed in 200..260 {
        let (_, topology, plan) = small_case(seed);
        for flow in
            solve(&topology, &plan, false).flows.iter().filter(|flow| flow.shortest_paths > 1)
        {
            let few = only(&plan, |name| *name == flow.name || flow.forced_by.contains(name));
            let position = few.flows.iter().position(|other| other.name == flow.name).unwrap();
            assert_eq!(
                by_the_paper(&topology, &few).unwrap()[position],
                flow.shortest_paths,
                "seed {seed}"
            );
            checked += 1;
        }
    }
    assert!(checked >= 30, "{checked}");
}

#[test]
fn a_conflict_needs_each_of_its_flows_and_its_repair_stays_on_the_plans_links() {
    let mut checked = 0;
    for seed in 300..420 {
        let (_, topology, mut plan) = small_case(seed);
        plan.on_conflict = OnConflict::Repair;
        let report = solve(&topology, &plan, false);
        assert!(report.status.is_success(), "seed {seed}");
        let Some(conflict) = report.conflict else { continue };
        assert_eq!(
            by_the_paper(&topology, &only(&plan, |name| conflict.flows.contains(name))),
            None,
            "seed {seed}"
        );
        for spared in &conflict.flows {
            let rest = only(&plan, |name| name != spared && conflict.flows.contains(name));
            assert!(
                rest.flows.is_empty() || by_the_paper(&topology, &rest).is_some(),
                "seed {seed}: {spared} is needless"
            );
        }
        let hops: Vec<_> =
            plan.flows.iter().flat_map(|flow| flow.path.as_ref().unwrap().windows(2)).collect();
        for path in report.repair.unwrap().flows.iter().flat_map(|flow| &flow.paths) {
            assert!(path.windows(2).all(|hop| hops.contains(&hop)), "seed {seed}: {path:?}");
        }
        checked += 1;
    }
    assert!(checked >= 10, "{checked}");
}

#[test]
fn a_plan_whose_link_directions_form_no_cycle_is_never_in_conflict() {
    for seed in 0..100 {
        let random = &mut Random::seed_from_u64(seed);
        let graph = Graph::grown(random.random_range(5..=12), 3, random, |_, _, _| 1.0);
        // Every path runs from later routers to earlier ones, and is otherwise arbitrary.
        let mut downhill = vec![Vec::new(); graph.routers];
        (1..graph.arcs()).step_by(2).for_each(|arc| downhill[graph.ends(arc).0].push(arc));
        let path = |_| {
            let mut path = graph.follow(&downhill, random.random_range(1..graph.routers), random);
            path.truncate(random.random_range(1..=path.len()));
            path
        };
        let paths: Vec<Vec<usize>> = (0..12).map(path).collect();
        assert!(
            solve(&graph.topology(None), &graph.plan(&paths), false).status.is_success(),
            "seed {seed}"
        );
    }
}

/// The best changes, and the best largest cost and sum, of all weights up to `most` with these path counts.
fn brute_force(
    graph: &Graph,
    paths: &[Vec<usize>],
    running: &[u32],
    pinned: bool,
    counts: &[u64],
    most: u32,
) -> Option<(u64, (u32, u32))> {
    fn count(graph: &Graph, next_hops: &[Vec<usize>], router: usize) -> u64 {
        next_hops[router]
            .iter()
            .map(|&arc| count(graph, next_hops, graph.ends(arc).1))
            .sum::<u64>()
            .max(1)
    }
    let mut best: Option<(u64, (u32, u32))> = None;
    for code in 0..most.pow(graph.arcs() as u32) {
        let weights: Vec<u32> =
            (0..graph.arcs() as u32).map(|arc| code / most.pow(arc) % most + 1).collect();
        let changes = weights.iter().zip(running).filter(|(new, old)| new != old).count() as u64;
        let size = (*weights.iter().max().unwrap(), weights.iter().sum());
        if (pinned && weights[..2] != running[..2])
            || best.is_some_and(|best| best.0 <= changes && best.1 <= size)
        {
            continue;
        }
        let holds = |(path, &wanted): (&Vec<usize>, &u64)| {
            let next_hops = graph.next_hops(&weights, graph.ends(path[path.len() - 1]).1);
            path.iter().all(|arc| next_hops[graph.ends(*arc).0].contains(arc))
                && count(graph, &next_hops, graph.ends(path[0]).0) == wanted
        };
        if paths.iter().zip(counts).all(holds) {
            best =
                Some(best.map_or((changes, size), |best| (best.0.min(changes), best.1.min(size))));
        }
    }
    best
}

#[test]
fn exact_agrees_with_brute_force_and_every_bound_is_true() {
    let (mut fitting, mut unfit) = (0, 0);
    for seed in 0..60 {
        let random = &mut Random::seed_from_u64(seed);
        let (most, pinned) = (if seed % 3 == 0 { 3 } else { 2 }, seed % 4 == 1);
        let graph = Graph::grown(
            if most == 3 { 4 } else { 4 + seed as usize % 2 },
            2,
            random,
            |_, _, _| 1.0,
        );
        let paths = graph.random_paths(&graph.random_weights(most + 2, random), 8, random);
        let running = graph.random_weights(most, random);
        let (mut topology, mut plan) = (graph.topology(Some(&running)), graph.plan(&paths));
        topology.links[0].pinned = pinned;
        let unlimited = solve(&topology, &plan, false);
        if !unlimited.status.is_success() {
            continue;
        }
        let counts: Vec<u64> = unlimited.flows.iter().map(|flow| flow.shortest_paths).collect();
        let best = brute_force(&graph, &paths, &running, pinned, &counts, most);
        topology.max_cost = Some(most);
        for objective in [Objective::FewestChanges, Objective::Smallest] {
            plan.objective = Some(objective);
            let (quick, exact) = (solve(&topology, &plan, false), solve(&topology, &plan, true));
            let Some((changes, size)) = best else {
                assert_eq!(
                    (quick.status, exact.status, exact.proved),
                    (Status::DoesNotFit, Status::DoesNotFit, Some(true)),
                    "seed {seed}"
                );
                unfit += 1;
                continue;
            };
            let least = if objective == Objective::Smallest {
                assert_eq!(
                    (
                        exact.summary.max_cost.unwrap(),
                        exact.weights.iter().map(|weight| weight.cost).sum()
                    ),
                    size,
                    "seed {seed}"
                );
                size.0.into()
            } else {
                assert_eq!(exact.summary.changes, Some(changes), "seed {seed}");
                changes
            };
            assert_eq!(
                (exact.summary.lower_bound, exact.summary.optimal),
                (Some(least), Some(true)),
                "seed {seed}"
            );
            assert!(quick.summary.lower_bound.unwrap() <= least, "seed {seed}");
            fitting += 1;
        }
    }
    assert!(fitting >= 30 && unfit >= 10, "{fitting} fit and {unfit} did not");
}
