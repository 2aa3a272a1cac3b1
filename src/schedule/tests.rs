//! The schedule against brute force: full shortest paths for every mix and every destination.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::network::{
    FlowSpec, LinkSpec, PlanSpec, PrefixSpec, Protocol, RouterId, RouterSpec, TopologySpec,
};
use crate::spf::{self, Routing};

pub(super) fn plan_of(topology: &Topology, flows: Vec<FlowSpec>) -> Plan {
    Plan::new(&PlanSpec { flows, ..PlanSpec::default() }, topology).unwrap()
}

fn topology_of(links: &[(&str, &str, Cost)]) -> TopologySpec {
    let link = |&(a, b, cost)| LinkSpec { cost: Some(cost), ..LinkSpec::between(a, b) };
    TopologySpec { links: links.iter().map(link).collect(), ..TopologySpec::default() }
}

pub(super) fn changed(topology: &Topology, weights: &Weights, changes: &[Change]) -> Weights {
    let mut weights = weights.clone();
    for change in changes {
        for &arc in topology.interface_arcs(change.arc) {
            assert_eq!(weights[arc], change.from);
            weights[arc] = change.to;
        }
    }
    weights
}

pub(super) fn mixes(topology: &Topology, weights: &Weights, step: &[Change]) -> Vec<Weights> {
    step.iter().fold(vec![weights.clone()], |all, &change| {
        all.into_iter().flat_map(|mix| [changed(topology, &mix, &[change]), mix]).collect()
    })
}

fn loops_by_brute_force(topology: &Topology, weights: &Weights, step: &[Change]) -> bool {
    let routings: Vec<Routing> =
        mixes(topology, weights, step).iter().map(|mix| Routing::live(topology, mix)).collect();
    let routers = topology.routers().map(|router| vec![(router, 0)]);
    routers.chain(topology.prefixes().iter().map(|prefix| prefix.origins.clone())).any(|origins| {
        let mut hops: BTreeSet<(RouterId, RouterId)> = BTreeSet::new();
        for routing in &routings {
            let tree = routing.towards_origins(&origins);
            let arcs = topology.arcs().filter(|&arc| tree.is_next_hop(arc));
            hops.extend(arcs.map(|arc| (topology.tail(arc), topology.head(arc))));
        }
        // Hops to a dead end are peeled off until only cycles could be left.
        loop {
            let (before, tails) = (hops.len(), BTreeSet::from_iter(hops.iter().map(|hop| hop.0)));
            hops.retain(|hop| tails.contains(&hop.1));
            if hops.len() == before {
                return before > 0;
            }
        }
    })
}

fn peak(topology: &Topology, plan: &Plan, weights: &Weights) -> f64 {
    let Some(demands) = plan.demands() else { return 0.0 };
    let loads = spf::loads(&Routing::live(topology, weights), &demands);
    let share = |arc: ArcId| loads[arc.index()] / topology.link(arc.link()).capacity.unwrap();
    topology.arcs().map(share).fold(0.0, f64::max)
}

struct Case {
    topology: Topology,
    plan: Plan,
    from: Weights,
    /// Each on another interface.
    changes: Vec<Change>,
}

/// A ring with chords, parallel links, LANs, prefixes, drained routers and links that are down.
fn random_case(seed: u64, most_changes: usize) -> Case {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let size = rng.random_range(3..11usize);
    let name = |router: usize| format!("r{}", router % size);
    let mut spec = TopologySpec {
        protocol: [Protocol::Ospf, Protocol::Isis, Protocol::IsisNarrow][rng.random_range(0..3)],
        ..TopologySpec::default()
    };
    for router in 0..size {
        let drained = rng.random_bool(0.08);
        spec.routers.push(RouterSpec { drained, ..RouterSpec::named(name(router)) });
    }
    for index in 0..size + rng.random_range(0..size) {
        let reach = if index < size { 1 } else { rng.random_range(1..size) };
        spec.links.push(LinkSpec {
            id: Some(format!("l{index}")),
            capacity: Some(rng.random_range(5..20).into()),
            down: rng.random_bool(0.06),
            a_interface: rng.random_bool(0.2).then(|| "lan".to_owned()),
            b_interface: rng.random_bool(0.2).then(|| "lan".to_owned()),
            ..LinkSpec::between(name(index), name(index + reach))
        });
    }
    for index in 0..rng.random_range(0..3) {
        let origins = (0..3).map(|_| (name(rng.random_range(0..size)), rng.random_range(1..20)));
        let origins = origins.collect();
        spec.prefixes.push(PrefixSpec {
            prefix: format!("10.{index}.0.0/16"),
            origins,
            ..PrefixSpec::default()
        });
    }
    let topology = Topology::new(spec).unwrap();
    let flows = (0..rng.random_range(0..5)).map(|index| {
        let start = rng.random_range(0..size);
        let path = (start..=start + rng.random_range(1..size)).map(name);
        let demand = Some(rng.random_range(1..9).into());
        FlowSpec { demand, ..FlowSpec::along(format!("f{index}"), path) }
    });
    let transit = |flow: &FlowSpec| {
        let mut hops = flow.listed_paths().flatten();
        hops.all(|hop| match hop {
            crate::network::Hop::Router(name) => {
                !topology.router(topology.find_router(name).unwrap()).drained
            }
            crate::network::Hop::Via { .. } => true,
        })
    };
    let plan = plan_of(&topology, flows.filter(transit).collect());
    let largest = [6, 20, 60][rng.random_range(0..3)];
    let mut from = Weights::from_fn(&topology, |_| 1);
    let mut changes = Vec::new();
    for arcs in topology.interfaces() {
        // Loops need cheap links beside large jumps.
        let limits = [if rng.random_bool(0.7) { 3 } else { largest }, largest];
        let [cost, to] = limits.map(|limit| rng.random_range(1..=limit));
        arcs.iter().for_each(|&arc| from[arc] = cost);
        if cost != to {
            changes.insert(
                rng.random_range(0..=changes.len()),
                Change { arc: arcs[0], from: cost, to },
            );
        }
    }
    changes.truncate(rng.random_range(1..=most_changes));
    Case { topology, plan, from, changes }
}

#[test]
fn the_verdict_on_a_step_is_that_of_brute_force() {
    let mut verdicts = [0, 0];
    for seed in 0..600 {
        let Case { topology, from, changes, .. } = random_case(seed, 4);
        let safe = is_safe(&topology, &from, &changes, &[]);
        assert_eq!(safe, !loops_by_brute_force(&topology, &from, &changes), "seed {seed}");
        verdicts[usize::from(safe)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 100), "{verdicts:?}");
}

#[test]
fn a_schedule_and_its_reverse_are_loop_free_and_the_peak_is_true() {
    let (mut merged, mut intermediate) = (0, 0);
    for seed in 0..200 {
        let Case { topology, plan, from, changes } = random_case(seed, 12);
        let to = changed(&topology, &from, &changes);
        let found = schedule(&topology, &plan, &from, &to).unwrap();
        let (mut running, mut highest) = (from.clone(), peak(&topology, &plan, &from));
        for Step { changes: step } in &found.steps {
            assert!((1..=MOST_AT_ONCE).contains(&step.len()), "seed {seed}");
            assert!(!loops_by_brute_force(&topology, &running, step), "seed {seed}");
            for change in step {
                assert!(change.to.abs_diff(to[change.arc]) < change.from.abs_diff(to[change.arc]));
                assert!(change.to <= from[change.arc].max(to[change.arc]), "seed {seed}");
                intermediate += usize::from(change.to != to[change.arc]);
            }
            for mix in mixes(&topology, &running, step) {
                highest = highest.max(peak(&topology, &plan, &mix));
            }
            merged += usize::from(step.len() > 1);
            running = changed(&topology, &running, step);
        }
        assert_eq!(running, to, "seed {seed}");
        assert_eq!(found.peak_utilization.is_some(), !plan.flows().is_empty());
        assert!((found.peak_utilization.unwrap_or(0.0) - highest).abs() < 1e-8, "seed {seed}");
        for step in found.steps.iter().rev() {
            let undo: Vec<Change> = step.changes.iter().map(|change| change.reversed()).collect();
            assert!(is_safe(&topology, &running, &undo, &[]), "seed {seed}");
            running = changed(&topology, &running, &undo);
        }
        assert_eq!(running, from, "seed {seed}");
    }
    assert!(merged > 100 && intermediate > 100, "{merged} merged, {intermediate} intermediate");
}

#[test]
fn steps_are_safe_for_both_values_of_unknown_costs() {
    for seed in 0..150 {
        let Case { topology, plan, from, changes } = random_case(seed, 7);
        let (doubts, known) = changes.split_at(changes.len().min(2));
        let unknown = doubts.iter().map(|d| Unknown { arc: d.arc, costs: [d.to, d.from] });
        let options = ScheduleOptions { unknown: unknown.collect(), ..ScheduleOptions::default() };
        let to = changed(&topology, &from, &changes);
        let found = schedule_with(&topology, &plan, &from, &to, &options).unwrap();
        for start in mixes(&topology, &from, doubts) {
            let mut running = start.clone();
            for step in &found.steps {
                assert!(!loops_by_brute_force(&topology, &running, &step.changes), "seed {seed}");
                running = changed(&topology, &running, &step.changes);
            }
            assert_eq!(running, changed(&topology, &start, known), "seed {seed}");
        }
    }
}

/// The lowest peak of any order of whole changes, unless one of them could loop.
fn lowest_peak(case: &Case, running: &Weights, pending: &[Change]) -> Option<f64> {
    let mut lowest = if pending.is_empty() { 0.0 } else { f64::INFINITY };
    for index in 0..pending.len() {
        let mut rest = pending.to_vec();
        let step = [rest.remove(index)];
        if loops_by_brute_force(&case.topology, running, &step) {
            return None;
        }
        lowest = lowest.min(lowest_peak(case, &changed(&case.topology, running, &step), &rest)?);
    }
    Some(lowest.max(peak(&case.topology, &case.plan, running)))
}

#[test]
fn no_order_of_a_few_changes_has_a_lower_peak() {
    let mut compared = 0;
    for seed in 0..1200 {
        let case = random_case(seed, 4);
        let Case { topology, plan, from, changes } = &case;
        if changes.len() > 1
            && !plan.flows().is_empty()
            && topology.protocol() != Protocol::IsisNarrow
            && let Some(lowest) = lowest_peak(&case, from, changes)
        {
            let found = schedule(topology, plan, from, &changed(topology, from, changes)).unwrap();
            assert!(found.peak_utilization.unwrap() < lowest + 1e-8, "seed {seed}");
            compared += 1;
        }
    }
    assert!(compared > 100, "{compared}");
}

#[test]
fn the_search_avoids_a_first_change_that_leads_to_a_dead_end() {
    let changes = [0, 1, 2].map(|index| Change { arc: ArcId::new(index), from: 1, to: 2 });
    // The first change is the best by itself, but every pair with it overloads.
    let peaks = [0.5, 0.5, 0.7, 2.0, 0.8, 2.0, 0.6, 0.5];
    assert_eq!(
        planner::best_order(&changes, &peaks),
        (vec![changes[1], changes[2], changes[0]], 0.7)
    );
}

#[test]
fn a_jump_that_could_loop_gets_an_intermediate_cost() {
    let spec = topology_of(&[("a", "b", 1), ("b", "c", 1), ("a", "c", 10)]);
    let topology = Topology::new(spec).unwrap();
    let (from, arc) =
        (topology.declared_weights().unwrap(), topology.find_arc("b--c", "b").unwrap());
    let to = changed(&topology, &from, &[Change { arc, from: 1, to: 50 }]);
    let found = schedule(&topology, &plan_of(&topology, Vec::new()), &from, &to).unwrap();
    // From 10, a goes direct. From 11, b may go back through a.
    let costs: Vec<Cost> = found.steps.iter().map(|step| step.changes[0].to).collect();
    assert_eq!(costs, [10, 50]);
}

#[test]
fn a_prefix_can_loop_where_no_router_does() {
    let mut spec = topology_of(&[("x", "a", 10), ("a", "b", 1), ("b", "y", 1)]);
    let step = [Change { arc: ArcId::new(4), from: 1, to: 50 }];
    let safe = |spec: &TopologySpec| {
        let topology = Topology::new(spec.clone()).unwrap();
        is_safe(&topology, &topology.declared_weights().unwrap(), &step, &[])
    };
    assert!(safe(&spec));
    let origins = [("x".to_owned(), 1), ("y".to_owned(), 1)].into();
    spec.prefixes.push(PrefixSpec {
        prefix: "0.0.0.0/0".to_owned(),
        origins,
        ..PrefixSpec::default()
    });
    assert!(!safe(&spec));
}

#[test]
fn narrow_metrics_fall_before_any_rises() {
    let spec = topology_of(&[("a", "b", 1), ("b", "c", 63)]);
    let topology = Topology::new(TopologySpec { protocol: Protocol::IsisNarrow, ..spec }).unwrap();
    let from = topology.declared_weights().unwrap();
    let to = Weights::from_fn(&topology, |arc| 64 - from[arc]);
    let found = schedule(&topology, &plan_of(&topology, Vec::new()), &from, &to).unwrap();
    let costs = |step: &Step| step.changes.iter().map(|change| change.to).collect::<Vec<_>>();
    assert_eq!(found.steps.iter().map(costs).collect::<Vec<_>>(), [[1, 1], [63, 63]]);
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let name = |router: usize| format!("r{}", router % 200);
    let link = |index: usize| LinkSpec {
        cost: Some(rng.random_range(1..30)),
        capacity: Some(10.0),
        ..LinkSpec::between(name(index), name(index + if index < 200 { 1 } else { 17 }))
    };
    let links = (0..300).map(link).collect();
    let topology = Topology::new(TopologySpec { links, ..TopologySpec::default() }).unwrap();
    let flow = |start: usize| FlowSpec {
        demand: Some(0.1 * start as f64),
        ..FlowSpec::along(name(start), (start..start + 40).map(name))
    };
    let plan = plan_of(&topology, (0..200).step_by(9).map(flow).collect());
    let from = topology.declared_weights().unwrap();
    let to =
        Weights::from_fn(&topology, |arc| from[arc] * if arc.index() % 71 == 0 { 3 } else { 1 });
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| schedule(&topology, &plan, &from, &to).unwrap())
    });
    assert_eq!(one, three);
}

#[test]
fn bad_weights_and_cancellation_are_errors() {
    let topology = Topology::new(topology_of(&[("a", "b", 1)])).unwrap();
    let (plan, from) = (plan_of(&topology, Vec::new()), topology.declared_weights().unwrap());
    let zero = schedule(&topology, &plan, &from, &Weights::from_fn(&topology, |_| 0));
    assert!(matches!(zero, Err(ScheduleError::BadCost { cost: 0, .. })));
    let other = Topology::new(topology_of(&[("a", "b", 1), ("b", "c", 1)])).unwrap();
    let foreign = schedule(&topology, &plan, &from, &other.declared_weights().unwrap());
    assert_eq!(foreign, Err(ScheduleError::OtherTopology { given: 4, needed: 2 }));
    let options = ScheduleOptions::default();
    options.cancel.cancel();
    let to = Weights::from_fn(&topology, |_| 2);
    assert_eq!(
        schedule_with(&topology, &plan, &from, &to, &options),
        Err(ScheduleError::Cancelled)
    );
}

#[test]
fn a_proof_that_would_not_fit_in_memory_is_refused() {
    use crate::network::{LinkSpec, Plan, PlanSpec, PrefixSpec, TopologySpec};
    let link =
        |router: u32| LinkSpec { cost: Some(1), ..LinkSpec::between("0", router.to_string()) };
    let prefix = |cost: u32| PrefixSpec {
        prefix: format!("{}/32", std::net::Ipv4Addr::from(cost)),
        origins: [("0".to_owned(), 0), ("1".to_owned(), cost)].into(),
        ..PrefixSpec::default()
    };
    let (links, prefixes) = ((1..10_000).map(link).collect(), (0..20_000).map(prefix).collect());
    let topology = Topology::new(TopologySpec { links, prefixes, ..Default::default() }).unwrap();
    let plan = Plan::new(&PlanSpec::default(), &topology).unwrap();
    let [from, to] = [1, 2].map(|cost| Weights::from_fn(&topology, |_| cost));
    let refusal = super::schedule(&topology, &plan, &from, &to);
    assert_eq!(refusal, Err(super::ScheduleError::TooManyPrefixes(20_000)));
}
