//! What others do to the network: changed costs, drains and failed links.

use super::rig::{Rig, both_detours, detour, eventually, plan};
use crate::network::FlowSpec;
use crate::router::Platform;
use crate::state::RolloutState::Succeeded;

fn rollouts(rig: &Rig) -> i64 {
    rig.handle().snapshot().rollout.map_or(0, |rollout| rollout.entry.id)
}

#[test]
fn drift_is_reported_and_left_alone() {
    let rig = Rig::with(|_| {});
    rig.apply(both_detours());
    rig.set_by_hand("a1", "a2", 12);
    rig.reread_until("drift", |now| !now.assessment.drift.is_empty());
    rig.let_monitor_run();
    let routers = rig.handle().snapshot().routers;
    let drift: Vec<_> = routers.iter().flat_map(|router| &router.drift).collect();
    assert_eq!((drift.len(), drift[0].expected, drift[0].running), (1, 31, 12));
    assert_eq!((rig.weights().running_precision, rollouts(&rig)), (Some(0.5), 1));

    // The cost is no longer the daemon's, so it does not go with its flow.
    rig.apply(plan([]));
    assert_eq!((rig.cost("a1", "a2"), rig.cost("b1", "b2")), (Some(12), None));
}

#[test]
fn correction_puts_costs_back_and_never_undrains() {
    let rig = Rig::with(|settings| settings.drift.correct = true);
    rig.set_by_hand("b2", "b3", 77);
    rig.let_monitor_run();
    assert_eq!(rig.writes(), 0, "nothing is sent before the first plan");
    rig.apply(plan([detour("a")]));
    rig.set_by_hand("b3", "hub", 65535);
    for _ in 0..2 {
        rig.set_by_hand("a1", "a2", 12);
        rig.reread_until("the correction", |now| {
            let corrected = (rig.cost("a1", "a2"), rig.cost("b2", "b3")) == (Some(31), Some(10));
            corrected
                && now.rollout.as_ref().is_some_and(|rollout| rollout.entry.state == Succeeded)
        });
    }
    let count = rollouts(&rig);
    rig.let_monitor_run();
    assert_eq!((rig.cost("b3", "hub"), rollouts(&rig)), (Some(65535), count));
    let drift = &rig.handle().snapshot().assessment.drift;
    assert!(drift.len() == 1 && drift[0].drain, "{drift:?}");
}

#[test]
fn a_flow_over_a_drain_waits_until_the_drain_is_lifted_and_a_new_one_is_refused() {
    let rig = Rig::with(|_| {});
    rig.apply(plan([detour("a")]));
    rig.set_by_hand("a1", "a2", 10);
    rig.set_by_hand("a3", "a2", 65535);
    rig.set_by_hand("b3", "b2", 65535);
    rig.let_monitor_run();
    let refusal = rig.try_submit(both_detours()).unwrap_err().to_string();
    assert!(refusal.starts_with("flow \"b\"") && refusal.ends_with("is drained"), "{refusal}");

    let writes = rig.writes();
    rig.apply(plan([detour("a"), FlowSpec::along("direct", ["b1", "b2"])]));
    let degraded = rig.handle().current_plan().unwrap().degraded;
    assert_eq!((degraded[0].reason.as_str(), rig.writes()), ("link \"a2--a3\" is drained", writes));
    rig.set_by_hand("a3", "a2", 10);
    rig.reread_until("the flow to be steered", |_| rig.follows(&plan([detour("a")])));
}

#[test]
fn a_cost_that_could_not_return_does_so_when_its_link_is_back() {
    let rig = Rig::with(|_| {});
    let old = rig.costs();
    rig.apply(both_detours());
    rig.taps.network.set_link_down("a1--a2", true);
    rig.set_by_hand("b1", "b2", 65535);
    rig.apply(plan([]));
    rig.apply(plan([FlowSpec::along("direct", ["a3", "a2"])]));
    assert_eq!((rig.cost("a1", "a2"), rig.cost("b1", "b2")), (Some(31), Some(65535)));
    rig.taps.network.set_link_down("a1--a2", false);
    rig.set_by_hand("b1", "b2", 31);
    rig.reread_until("the declared costs", |_| rig.costs() == old);
}

#[test]
fn a_cost_removed_by_hand_is_drift_where_the_router_names_no_default() {
    let mut rig = Rig::new(|_| Platform::NetconfOpenconfig);
    rig.start();
    let mut topology = rig.topology();
    topology.links.iter_mut().for_each(|link| link.cost = Some(10));
    rig.put_topology(topology).unwrap();
    rig.apply(plan([detour("b")]));
    rig.machine("b1").set_cost(&rig.interface("b1", "b2"), None);
    rig.reread_until("drift", |now| !now.assessment.drift.is_empty());
    let drift = &rig.handle().snapshot().assessment.drift[0];
    assert_eq!((drift.expected, drift.running), (31, 10));
    assert_eq!(rig.weights().running_precision, Some(0.0));
}

#[test]
fn discovery_keeps_declared_costs_and_a_failed_link_starts_nothing() {
    let mut rig = Rig::new(|_| Platform::Frr);
    rig.settings.discovery.follow = true;
    rig.taps.network.set_link_down("b2--b3", true);
    rig.start();
    assert_eq!(rig.handle().current_topology().unwrap().topology.links.len(), 7);
    rig.apply(plan([detour("a")]));
    rig.taps.network.set_link_down("b2--b3", false);
    rig.reread_until("the new link", |now| {
        now.state.topology.as_ref().unwrap().topology.links().len() == 8
    });
    rig.restart();
    assert!(rig.weights().weights.iter().all(|weight| weight.declared == Some(10)));

    let (id, writes) = (rig.handle().current_topology().unwrap().id, rig.writes());
    rig.taps.network.set_link_down("a2--a3", true);
    rig.reread_until("the failure", |now| now.assessment.down_links == 1);
    rig.let_monitor_run();
    let view = rig.handle().current_topology().unwrap();
    assert_eq!(view.topology.links.iter().filter(|link| link.down).count(), 1);
    assert!(view.degraded[0].name == "a" && view.degraded[0].reason.contains("is down"));
    assert_eq!((view.id, rig.writes(), rollouts(&rig)), (id, writes, 1));

    rig.taps.network.set_link_down("a2--a3", false);
    rig.reread_until("the repair", |now| now.assessment.degraded.is_empty());
    rig.apply(plan([]));
    eventually("the declared cost", || (rig.cost("a1", "a2") == Some(10)).then_some(()));
}
