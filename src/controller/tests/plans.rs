//! The daemon's weights, and concurrent changes.

use futures::future::join_all;

use super::rig::{Rig, both_detours, detour, eventually, plan};
use crate::controller::{Caller, ControlError, Expected, Mode};
use crate::network::{FlowSpec, Hop, Objective, PlanSpec, Strategy};
use crate::planner::PlanChange;
use crate::report::Status;
use crate::state::RolloutState::{Skipped, Succeeded};

fn wish(name: &str, from: &str, to: &str, strategy: Strategy) -> FlowSpec {
    let (from, to) = (Some(from.to_owned()), Some(to.to_owned()));
    FlowSpec { name: name.to_owned(), from, to, strategy: Some(strategy), ..FlowSpec::default() }
}

#[test]
fn costs_come_with_a_flow_and_go_with_it() {
    let mut rig = Rig::with(|_| {});
    let old = rig.costs();
    rig.let_monitor_run();
    assert_eq!(rig.writes(), 0);
    let rollout = rig.apply(both_detours());
    assert!(rig.follows(&both_detours()) && rig.agrees_with(&rollout));
    assert!(rig.taps.network.machines().all(|machine| machine.is_saved()));
    assert_eq!(rig.weights().running_precision, Some(1.0));

    let writes = rig.writes();
    rig.restart();
    let repeated = rig.try_submit(both_detours()).unwrap();
    rig.let_monitor_run();
    assert_eq!((repeated.changed, repeated.view.id, rig.writes()), (false, 1, writes));
    assert_eq!(rig.handle().snapshot().assessment.drift, []);
    assert!(rig.weights().weights.iter().all(|weight| weight.declared == Some(10)));

    let deleted = rig.change(PlanChange::DeleteFlow("b".to_owned())).unwrap();
    rig.ends(deleted.view.rollout.unwrap().id, Succeeded);
    assert!(rig.follows(&plan([detour("a")])));
    assert_eq!(rig.cost("b1", "b2"), None);
    rig.apply(PlanSpec { objective: Some(Objective::Smallest), ..plan([]) });
    assert_eq!(rig.costs(), old);

    let restored = rig.change(rig.call(rig.handle().restoration(1)).unwrap()).unwrap().view;
    rig.ends(restored.rollout.unwrap().id, Succeeded);
    assert_eq!((restored.id, restored.restored_from), (4, Some(1)));
    assert!(rig.follows(&both_detours()));
}

#[test]
fn a_refused_plan_changes_nothing() {
    let rig = Rig::with(|_| {});
    rig.let_monitor_run();
    let commits = rig.handle().snapshot().store.commits;
    let unknown = rig.try_submit(plan([FlowSpec::along("x", ["a1", "a22"])])).unwrap_err();
    assert!(unknown.to_string().contains("did you mean \"a2\""), "{unknown}");
    let both_ways = [
        detour("a"),
        FlowSpec::along("back", ["hub", "a1", "a2"]),
        FlowSpec::along("x", ["a3", "hub", "a1", "a2"]),
    ];
    let conflict = rig.try_submit(plan(both_ways));
    assert!(
        matches!(&conflict, Err(ControlError::NoWeights(it)) if it.report.status == Status::Conflict)
    );
    assert_eq!((rig.handle().snapshot().store.commits, rig.writes()), (commits, 0));
}

#[test]
fn several_areas_are_refused() {
    let rig = Rig::with(|_| {});
    rig.taps.distort(|router, _, read| {
        if router == "b2" {
            read.scopes = [("area 7".parse().unwrap(), read.within(None).unwrap())].into();
        }
    });
    rig.let_monitor_run();
    let mut edited = rig.topology();
    edited.max_cost = Some(1000);
    let refusals =
        [rig.put_topology(edited).unwrap_err(), rig.try_submit(both_detours()).unwrap_err()];
    for refusal in refusals.map(|refusal| refusal.to_string()) {
        assert!(
            refusal.contains("several areas") && refusal.contains("of b2 is in area 0.0.0.7"),
            "{refusal}"
        );
    }
}

#[test]
fn a_dry_run_shows_the_commands_that_are_then_sent() {
    let rig = Rig::with(|_| {});
    let shown = rig.call(rig.dry_run(both_detours())).unwrap().view;
    assert!(rig.writes() == 0 && rig.handle().snapshot().state.plan().is_none());
    assert!(
        shown.commands[1][0].commands.iter().any(|line| line.contains("ip ospf cost 31")),
        "{shown:#?}"
    );
    let sent: Vec<_> =
        rig.apply(both_detours()).steps.iter().map(|step| step.sent.clone()).collect();
    assert_eq!((shown.report.steps.as_ref().unwrap().len(), shown.commands), (sent.len(), sent));
}

#[test]
fn a_flow_that_lost_a_link_is_left_out_and_its_costs_stay() {
    let rig = Rig::with(|_| {});
    rig.apply(both_detours());
    rig.taps.network.set_link_down("a2--a3", true);
    let mut cut = rig.topology();
    cut.links.retain(|link| link.name() != "a2--a3");
    let view = rig.put_topology(cut).unwrap();
    assert_eq!((view.degraded.len(), view.degraded[0].name.as_str(), view.rollout), (1, "a", None));
    assert_eq!(rig.weights().running_precision, Some(0.5));

    // Other flows can still be edited, and no new flow may use the lost link.
    let broken = FlowSpec { name: "new".to_owned(), ..detour("a") };
    let Err(ControlError::Invalid(problems)) = rig.change(PlanChange::PutFlow(broken)) else {
        panic!("a flow over a missing link was taken");
    };
    assert_eq!(problems.iter().next().unwrap().place.to_string(), "plan.flows[0].path[3]");
    rig.apply(plan([detour("a")]));
    assert_eq!((rig.cost("a1", "a2"), rig.cost("b1", "b2")), (Some(31), None));

    rig.taps.network.set_link_down("a2--a3", false);
    let view = rig.put_topology(rig.topology()).unwrap();
    assert_eq!((view.degraded, view.rollout), (vec![], None));
    rig.apply(plan([]));
    assert_eq!(rig.cost("a1", "a2"), Some(10));
}

#[test]
fn a_topology_that_leaves_the_plan_no_weights_is_still_taken() {
    let rig = Rig::with(|_| {});
    rig.apply(plan([detour("a")]));
    let (costs, mut narrow) = (rig.costs(), rig.topology());
    narrow.links.iter_mut().for_each(|link| (link.min_cost, link.max_cost) = (Some(9), Some(11)));
    assert_eq!(rig.put_topology(narrow).unwrap().rollout, None);
    assert_eq!(rig.handle().current_plan().unwrap().report.status, Status::DoesNotFit);
    assert_eq!(rig.costs(), costs);
}

#[test]
fn strategies_follow_the_declared_topology_and_current_is_resolved_once() {
    let rig = Rig::with(|_| {});
    rig.set_by_hand("a1", "a2", 50);
    let flows = [
        wish("kept", "a1", "a2", Strategy::Current),
        wish("cheap", "b1", "b2", Strategy::LowestCost),
    ];
    rig.apply(plan(flows.clone()));
    let stored = rig.handle().current_plan().unwrap().plan;
    assert_eq!(stored.flows[0].listed_paths().next(), detour("a").path.as_deref());

    rig.set_by_hand("a1", "a2", 10);
    assert!(!rig.try_submit(plan(flows)).unwrap().changed);
    let mut edited = rig.topology();
    edited.links.iter_mut().find(|link| link.name() == "b1--b2").unwrap().cost = Some(100);
    rig.ends(rig.put_topology(edited).unwrap().rollout.unwrap().id, Succeeded);
    let chosen = &rig.handle().current_plan().unwrap().report.flows[1].paths;
    assert_eq!(chosen[0][1], Hop::Router("hub".to_owned()));
    assert!(rig.follows(&both_detours()));
}

#[test]
fn mode_off_computes_from_the_declared_costs_until_it_is_turned_on() {
    let mut rig = Rig::with(|settings| settings.rollout.mode = Mode::Off);
    rig.set_by_hand("a1", "a2", 99);
    rig.let_monitor_run();
    let view = rig.try_submit(plan([detour("a")])).unwrap().view;
    assert_eq!(
        (view.rollout.unwrap().state, view.report.summary.changes, rig.writes()),
        (Skipped, Some(1), 0)
    );

    rig.set_by_hand("a1", "a2", 10);
    rig.settings.rollout.mode = Mode::Auto;
    rig.restart();
    eventually("the plan to be rolled out", || rig.follows(&plan([detour("a")])).then_some(()));
}

#[test]
fn concurrent_edits_are_all_kept_and_only_one_wins_a_revision() {
    let rig =
        Rig::with(|settings| (settings.rollout.mode, settings.history.keep) = (Mode::Off, 20));
    let put = |number: usize, expected: Expected| {
        let flow = FlowSpec::along(number.to_string(), ["a1", "a2"]);
        rig.handle().change(
            PlanChange::PutFlow(flow).into(),
            Caller { expected, ..Caller::named(format!("writer {number}")) },
        )
    };
    let edits = rig.call(join_all((0..50).map(|number| put(number, Expected::Anything))));
    assert!(edits.iter().all(Result::is_ok));
    assert_eq!(rig.handle().current_plan().unwrap().plan.flows.len(), 50);
    let edits = rig.call(join_all((50..60).map(|number| put(number, Expected::OneOf(vec![50])))));
    let stale = edits
        .iter()
        .filter(|edit| matches!(edit, Err(ControlError::Stale { current: Some(51), .. })));
    assert_eq!(stale.count(), 9);

    let first = rig.call(rig.handle().plans(None, 15)).unwrap();
    let second = rig.call(rig.handle().plans(first.next, 15)).unwrap();
    let ids: Vec<_> = first.plans.iter().chain(&second.plans).map(|plan| plan.entry.id).collect();
    assert_eq!((ids, second.next), ((32..=51).rev().collect(), None));
    assert!(first.plans[0].current && first.plans[0].entry.stamp.author.starts_with("writer "));
    assert!(matches!(rig.call(rig.handle().plan(31)), Err(ControlError::NotFound(_))));
}

#[test]
fn waiting_solves_are_bounded() {
    let rig = Rig::with(|settings| settings.solver.max_waiting = 2);
    let requests = (0..10).map(|_| rig.dry_run(both_detours()));
    let answers = rig.call(join_all(requests));
    let busy = answers.iter().filter(|answer| matches!(answer, Err(ControlError::Busy { .. })));
    assert_eq!((busy.count(), answers.iter().flatten().count()), (7, 3));
    assert_eq!(rig.handle().snapshot().waiting_solves, 0);
}
