//! What a traffic matrix makes the daemon do, and what it must not.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::sequences::{detour, plain, plan};
use super::world::World;
use crate::network::{DemandSpec, Objective, PlanSpec, TrafficSpec};
use crate::planner::{Change, PlanChange, RolloutSettings};
use crate::report::Status;
use crate::state::RolloutState::Succeeded;

/// Every link carries 100.
fn rings() -> World {
    let mut world = plain();
    world.topology.links.iter_mut().for_each(|link| link.capacity = Some(100.0));
    world.change(world.topology.clone());
    world
}

fn matrix(demands: &[(&str, &str, f64)]) -> Change {
    let demands = demands.iter().map(|&(from, to, rate)| DemandSpec::new(from, to, rate)).collect();
    Change { traffic: Some(TrafficSpec { demands }), ..Change::default() }
}

#[test]
fn a_rollout_that_would_overload_a_link_waits_and_a_matrix_starts_none_for_a_plan_of_paths() {
    let world = rings();
    world.change(matrix(&[("a1", "a2", 60.0), ("hub", "a3", 60.0)]));
    assert_eq!(world.status().running_utilization, Some(0.6));
    let id = world.change(plan([detour("a")])).unwrap();
    assert_eq!(world.held_for(id), "it takes hub → a3 from 60% to 120% of its capacity");
    world.approve(id);
    world.reaches(id, Succeeded);
    assert_eq!(world.change(matrix(&[("a1", "a2", 90.0), ("hub", "a3", 90.0)])), None);
    assert_eq!(world.status().running_utilization, Some(1.8));
}

#[test]
fn a_broken_limit_starts_a_rollout_and_one_that_cannot_be_met_is_shown() {
    let mut world = rings();
    world.change(matrix(&[("a1", "a2", 70.0)]));
    world
        .apply(PlanChange::Replace(PlanSpec { max_utilization: Some(0.8), ..PlanSpec::default() }));
    assert_eq!((world.change(matrix(&[("a1", "a2", 79.0)])), world.writes()), (None, 0));
    world.apply(matrix(&[("a1", "a2", 120.0)]));
    world.restart_in(world.settings.rollout.mode);
    assert_eq!(world.status().running_utilization, Some(0.6));
    assert_eq!(world.change(matrix(&[("a1", "a2", 190.0)])), None);
    assert_eq!(world.status().plan.unwrap().status, Status::OverLimit);
    world.change(matrix(&[("a1", "a2", 100.0)]));
    assert!(world.status().plan.unwrap().status.is_success());
}

/// The rollouts that a matrix every quarter of an hour causes in a day, with a tide and a tenth of noise.
fn rollouts_in_a_day(min_gain: f64) -> usize {
    let (mut world, mut random) = (rings(), ChaCha8Rng::seed_from_u64(3));
    world.settings.rollout.min_gain = min_gain;
    world.restart_in(world.settings.rollout.mode);
    let pairs = [
        ("a1", "a2", 40.0),
        ("hub", "a2", 30.0),
        ("a1", "a3", 30.0),
        ("hub", "a3", 25.0),
        ("a3", "a2", 20.0),
    ];
    let mut measured = |quarter: u32| {
        let tide = 1.0 + 0.3 * (f64::from(quarter) / 96.0 * std::f64::consts::TAU).sin();
        matrix(
            &pairs.map(|(from, to, rate)| (from, to, rate * tide * random.random_range(0.9..1.1))),
        )
    };
    world.change(measured(0));
    let objective = Some(Objective::LeastUtilization);
    world.apply(PlanChange::Replace(PlanSpec { objective, ..PlanSpec::default() }));
    let rolls_out = |&quarter: &u32| {
        world.wait(Duration::from_secs(60));
        world.change(measured(quarter)).map(|id| world.reaches(id, Succeeded)).is_some()
    };
    (1..96).filter(rolls_out).count()
}

#[test]
fn noisy_traffic_does_not_make_costs_flap() {
    let (eager, calm) =
        (rollouts_in_a_day(1e-6), rollouts_in_a_day(RolloutSettings::default().min_gain));
    println!("a day brings {eager} rollouts with no least gain, and {calm} with the default");
    assert!(eager >= 10 && calm <= 2, "{eager} and {calm}");
}
