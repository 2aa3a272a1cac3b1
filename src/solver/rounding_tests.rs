//! The stages that take over where rounding ends far from its bound.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::budget::Budget;
use super::constraints::{Constraints, Others};
use super::incumbent::Incumbent;
use super::smallest::raise_peak_bound;
use super::variables::Variables;
use super::{Problem, SolveOptions, dive, search, squeeze, verify};
use crate::network::{
    FlowSpec, LinkSpec, Objective, Plan, PlanSpec, Topology, TopologySpec, Weights,
};
use crate::spf::Routing;

/// Solves a plan with ties for all pairs, makes the weights twenty times as large, and hands them to `stage`.
///
/// Gives the search's own first score, the stage's, and the stage's bound.
fn after(
    seed: u64,
    objective: Objective,
    stage: impl Fn(&mut Incumbent<'_>, &mut Constraints<'_>),
) -> [u64; 3] {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let ends =
        (0..11).flat_map(|a| [1, 3].map(|step| (format!("r{a}"), format!("r{}", (a + step) % 11))));
    let links = ends.map(|(a, b)| LinkSpec { cost: Some(10), ..LinkSpec::between(a, b) }).collect();
    let topology = Topology::new(TopologySpec { links, ..TopologySpec::default() }).unwrap();
    let hidden =
        Routing::planned(&topology, &Weights::from_fn(&topology, |_| random.random_range(1..6)));
    let mut flows = Vec::new();
    for target in topology.routers() {
        let tree = hidden.towards(target);
        for source in topology.routers().filter(|&source| source != target) {
            let next = |router| {
                tree.next_hops(router).nth(source.index() % tree.next_hops(router).count().max(1))
            };
            let path = Vec::from_iter(std::iter::successors(next(source), |&arc| {
                next(topology.head(arc))
            }));
            let path = Some(topology.hops(&path));
            flows.push(FlowSpec { name: flows.len().to_string(), path, ..FlowSpec::default() });
        }
    }
    let plan = Plan::new(&PlanSpec { flows, ..PlanSpec::default() }, &topology).unwrap();
    let variables = Variables::new(&topology, false).unwrap();
    let budget = Budget::new(&SolveOptions::default());
    let problem =
        Problem { topology: &topology, plan: &plan, variables: &variables, budget: &budget };
    let mut constraints = Constraints::new(&problem, plan.flow_ids(), Others::Longer).unwrap();
    let mut incumbent = Incumbent::new(objective, &variables.domains);
    assert!(search::run(&mut incumbent, &mut constraints, false).unwrap().is_none());
    let own = incumbent.best_score().unwrap().0;
    incumbent.best.iter_mut().flatten().for_each(|cost| *cost *= 20);
    stage(&mut incumbent, &mut constraints);
    let weights = variables.weights(&topology, incumbent.best.as_ref().unwrap());
    assert_eq!(verify::verify(&problem, &constraints.forest, &weights, &[]), Ok(()), "seed {seed}");
    [own, incumbent.best_score().unwrap().0, incumbent.lower_bound]
}

#[test]
fn a_dive_comes_within_twice_the_bound() {
    for seed in 0..5 {
        let [_, found, bound] = after(seed, Objective::Smallest, |incumbent, constraints| {
            dive::lower_peak(incumbent, constraints).unwrap()
        });
        assert!(found <= 2 * bound, "seed {seed}: {found} against {bound}");
    }
}

#[test]
fn the_bound_from_all_rows_is_that_of_the_whole_program() {
    for seed in 0..5 {
        after(seed, Objective::Smallest, |incumbent, constraints| {
            let known = std::mem::take(&mut incumbent.lower_bound);
            let rows = Vec::from_iter(0..constraints.rows.len());
            raise_peak_bound(incumbent, constraints, &rows).unwrap();
            assert_eq!(incumbent.lower_bound, known, "seed {seed}");
        });
    }
}

#[test]
fn the_local_search_lowers_the_largest_cost_and_undoes_changes() {
    let stage = |incumbent: &mut Incumbent<'_>, constraints: &mut Constraints<'_>| {
        squeeze::improve(incumbent, constraints).unwrap()
    };
    let [own, found, bound] = after(0, Objective::Smallest, stage);
    assert!(bound <= own && found <= 4 * own, "{found} and {bound} against {own}");
    let [_, found, _] = after(0, Objective::FewestChanges, stage);
    assert!(found < 44, "{found} of 44 costs change");
}
