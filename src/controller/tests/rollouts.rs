//! Preflight, undo, supersession, approval and crashes.

use std::time::Duration;

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use super::rig::{Rig, both_detours, caller, detour, eventually, plan};
use crate::controller::{Caller, ControlError, Expected, Mode};
use crate::network::{FlowSpec, OnConflict, PlanSpec, RouterSpec};
use crate::router::Platform;
use crate::simulator::{Fault, Injection, Point};
use crate::state::RolloutState::{AwaitingApproval, Failed, RolledBack, Succeeded, Superseded};
use crate::state::{RolloutState, StepState};

fn on_second_edit(fault: Fault) -> Injection {
    Injection { fault, point: Point::Edit, skip: 1, times: 1 }
}

/// A daemon that has sent the first of the two steps of `b`'s detour, and has not heard back yet.
pub fn part_way(configure: impl FnOnce(&mut crate::controller::Settings)) -> (Rig, i64) {
    let rig = Rig::with(configure);
    rig.stall_after(1);
    let id = rig.submit(plan([detour("b")]));
    rig.until_stalled();
    assert!(rig.cost("b1", "b2").is_some() && !rig.follows(&plan([detour("b")])));
    (rig, id)
}

#[test]
fn a_refused_step_is_undone_backwards_to_unset_and_not_retried() {
    let mut rig = Rig::with(|_| {});
    let old = rig.costs();
    rig.machine("a1").inject(on_second_edit(Fault::Refuse));
    let undone = rig.ends(rig.submit(both_detours()), RolledBack);
    assert!(undone.entry.reason.as_ref().unwrap().contains("router a1: the router refused"));
    assert_eq!(rig.costs(), old);
    let writes = rig.taps.writes.lock().unwrap().clone();
    let b1: Vec<_> =
        writes.iter().filter(|write| write.0 == "b1").map(|write| write.1[0].cost).collect();
    assert!(matches!(b1[..], [up, Some(31..), down, None] if up == down), "{b1:?}");

    rig.restart();
    let mut edited = rig.topology();
    edited.links[0].capacity = Some(1e9);
    assert_eq!(rig.put_topology(edited).unwrap().rollout, None);
    rig.let_monitor_run();
    assert_eq!(rig.writes(), writes.len());
    let again = rig.apply(both_detours());
    assert_eq!((again.entry.plan_id, again.entry.id), (undone.entry.plan_id, undone.entry.id + 1));
    assert!(rig.follows(&both_detours()));
}

#[test]
fn nothing_is_written_while_a_router_that_must_change_is_away() {
    let rig = Rig::with(|_| {});
    rig.machine("b1").cut_off();
    let id = rig.submit(both_detours());
    assert_eq!(rig.waits_for(id, "router b1 cannot be read").entry.state, RolloutState::Pending);
    assert_eq!(rig.writes(), 0);
    rig.machine("b1").heal();
    assert_eq!(rig.ends(id, Succeeded).entry.waiting_for, None);
}

#[test]
fn another_router_may_be_away_only_where_a_database_shows_its_costs() {
    let with_database = Rig::with(|_| {});
    with_database.machine("b3").cut_off();
    with_database.apply(plan([detour("a")]));

    let mut without = Rig::new(|_| Platform::CiscoIosxr);
    without.begin();
    without.machine("b3").cut_off();
    let id = without.submit(plan([detour("a")]));
    without.waits_for(id, "router b3 cannot be read");
    // It also changes unseen, so the plan must be solved again.
    without.set_by_hand("a3", "a2", 50);
    without.machine("b3").heal();
    without.ends(id, Succeeded);
    assert!(without.follows(&plan([detour("a")])));
}

#[test]
fn a_change_by_hand_between_steps_brings_new_steps() {
    let (rig, id) = part_way(|_| {});
    rig.set_by_hand("b3", "b2", 40);
    rig.resume();
    assert!(rig.ends(id, Succeeded).entry.revision > 1);
    assert!(rig.follows(&plan([detour("b")])));
}

#[test]
fn an_undo_leaves_a_drain_that_came_meanwhile() {
    let (rig, id) = part_way(|_| {});
    rig.set_by_hand("b1", "b2", 65535);
    rig.call(rig.handle().abort(id, caller())).unwrap();
    rig.resume();
    let warnings = &rig.ends(id, RolledBack).entry.warnings;
    assert!(warnings.iter().any(|warning| warning.contains("someone else set")), "{warnings:?}");
    assert_eq!(rig.cost("b1", "b2"), Some(65535));
}

#[test]
fn an_undo_stops_at_an_unknown_step_and_finishes_when_the_router_returns() {
    let rig = Rig::with(|_| {});
    let old = rig.costs();
    rig.machine("a1").inject(on_second_edit(Fault::Unreachable));
    let id = rig.submit(both_detours());
    let failed = rig.ends(id, Failed);
    assert!(failed.steps.iter().any(|step| step.state == StepState::Unknown));
    assert!(failed.steps.iter().all(|step| !step.undo));
    let doubted: Vec<_> = failed
        .entry
        .standing
        .iter()
        .map(|it| (it.arc.from.as_str(), it.or_cost.is_some()))
        .collect();
    assert_eq!(doubted, [("a1", true), ("b1", false)]);
    assert!(rig.agrees_with(&failed));

    rig.machine("a1").heal();
    eventually("the undo", || (rig.rollout(id).entry.state == RolledBack).then_some(()));
    assert_eq!(rig.costs(), old);
}

#[test]
fn a_router_that_never_returns_can_be_given_up() {
    let mut rig = Rig::new(|_| Platform::CiscoIosxr);
    rig.begin();
    rig.machine("a1").inject(Injection {
        fault: Fault::Unreachable,
        point: Point::ReadBack,
        skip: 0,
        times: 1,
    });
    let id = rig.submit(both_detours());
    rig.ends(id, Failed);
    // What was last read of a1 is from before the write, and no proof may rest on it.
    let (inventory, rings) = (rig.handle().collector.inventory(), &rig.taps.topology);
    let is_current = |link, from| inventory.is_current(rings, rings.find_arc(link, from).unwrap());
    assert!(!is_current("a1--a2", "a1") && is_current("a1--a2", "a2"));
    let mut topology = rig.topology();
    topology.routers.push(RouterSpec { managed: false, ..RouterSpec::named("a1") });
    rig.put_topology(topology).unwrap();
    let ended =
        eventually("the undo", || Some(rig.rollout(id)).filter(|rollout| !rollout.is_open()));
    assert_eq!((ended.entry.state, rig.cost("b1", "b2")), (Failed, None));
    assert!(ended.entry.warnings.iter().any(|warning| warning.contains("no longer managed")));
    rig.apply(plan([detour("b")]));
}

#[test]
fn a_newer_plan_takes_over_at_a_step_boundary() {
    let (rig, first) = part_way(|_| {});
    let second = rig.submit(plan([detour("a")]));
    rig.resume();
    let states: Vec<_> = rig.ends(first, Superseded).steps.iter().map(|step| step.state).collect();
    assert_eq!(states, [StepState::Done, StepState::Skipped]);
    rig.ends(second, Succeeded);
    assert!(rig.follows(&plan([detour("a")])));
    assert_eq!(rig.cost("b1", "b2"), None);
}

#[test]
fn undoing_a_successor_undoes_what_it_inherited() {
    let (rig, _) = part_way(|_| {});
    rig.machine("a1").inject(Injection { skip: 0, ..on_second_edit(Fault::Refuse) });
    let second = rig.submit(both_detours());
    rig.resume();
    rig.ends(second, RolledBack);
    assert_eq!((rig.cost("a1", "a2"), rig.cost("b1", "b2")), (Some(10), None));
}

#[test]
fn an_abort_also_stops_the_rollout_that_a_topology_edit_queued() {
    let (rig, first) = part_way(|_| {});
    let mut edited = rig.topology();
    edited.links[0].capacity = Some(1e9);
    let second = rig.put_topology(edited).unwrap().rollout.unwrap().id;
    rig.call(rig.handle().abort(first, caller())).unwrap();
    rig.resume();
    assert!(rig.ends(second, RolledBack).steps.is_empty());
    assert_eq!((rig.rollout(first).entry.state, rig.cost("b1", "b2")), (RolledBack, None));
}

#[test]
fn an_approval_is_for_the_steps_that_were_shown() {
    let mut rig = Rig::with(|settings| settings.rollout.mode = Mode::Manual);
    let queued = rig.try_submit(plan([detour("a")])).unwrap().view.rollout.unwrap();
    let shown = rig.ends(queued.id, AwaitingApproval);
    rig.restart();
    assert_eq!((&rig.rollout(queued.id), shown.steps.len()), (&shown, 2));
    let approve = |revision| {
        let caller = Caller { expected: Expected::OneOf(vec![revision]), ..caller() };
        rig.call(rig.handle().approve(queued.id, caller))
    };

    rig.set_by_hand("b2", "b3", 11);
    approve(shown.entry.revision).unwrap();
    let again = rig.ends(queued.id, AwaitingApproval);
    assert_eq!((rig.writes(), &again.entry.approved_by), (0, &None));
    assert!(matches!(approve(shown.entry.revision), Err(ControlError::Stale { .. })));
    approve(again.entry.revision).unwrap();
    assert_eq!(rig.ends(queued.id, Succeeded).entry.approved_by.as_deref(), Some("tester"));
    assert!(matches!(approve(again.entry.revision), Err(ControlError::WrongState { .. })));
    assert!(matches!(
        rig.call(rig.handle().abort(queued.id, caller())),
        Err(ControlError::WrongState { .. })
    ));
}

#[test]
fn ceilings_hold_only_large_rollouts() {
    let rig = Rig::with(|settings| settings.rollout.max_changes = Some(1));
    let held = rig.ends(rig.submit(both_detours()), AwaitingApproval);
    assert!(held.entry.reason.as_ref().unwrap().contains("2 changes"));
    rig.call(rig.handle().abort(held.entry.id, caller())).unwrap();
    rig.ends(held.entry.id, RolledBack);
    assert_eq!(rig.writes(), 0);
    rig.apply(plan([detour("a")]));

    let rig = Rig::with(|settings| settings.rollout.max_moved_pairs = Some(0));
    let held = rig.ends(rig.submit(both_detours()), AwaitingApproval);
    assert!(held.entry.reason.as_ref().unwrap().contains("moved pairs"));
}

#[test]
fn a_repair_that_overloads_a_link_waits_for_approval() {
    let rig = Rig::with(|_| {});
    let mut topology = rig.topology();
    topology.links.iter_mut().for_each(|link| link.capacity = Some(1e9));
    rig.put_topology(topology).unwrap();
    // Each flow goes the long way round, over the link that another must avoid.
    let ring = ["hub", "a1", "a2", "a3"];
    let flows = |demand| {
        let long = (0..4).flat_map(move |start| [1, 3].map(|turn| (start, turn)));
        let flows = long.map(|(start, turn)| FlowSpec {
            demand: Some(demand),
            ..FlowSpec::along(
                format!("{start}-{turn}"),
                (0..4).map(|hop| ring[(start + turn * hop) % 4]),
            )
        });
        PlanSpec { on_conflict: OnConflict::Repair, ..plan(flows) }
    };
    let held = rig.ends(rig.submit(flows(2e9)), AwaitingApproval);
    assert!(held.entry.reason.as_ref().unwrap().contains("overloads"));
    assert_eq!(rig.writes(), 0);
    rig.apply(flows(1e6));
    assert!(rig.weights().running_precision > Some(0.0));
}

#[test]
fn a_mistyped_interface_stops_the_rollout_before_any_write() {
    let rig = Rig::with(|_| {});
    let mut topology = rig.topology();
    topology.links[1].a_interface = Some("nosuch".to_owned());
    rig.put_topology(topology).unwrap();
    let refused = rig.ends(rig.submit(both_detours()), RolledBack);
    assert!(refused.entry.reason.as_ref().unwrap().contains("no interface \"nosuch\""));
    assert_eq!(rig.writes(), 0);
}

#[test]
fn nothing_is_sent_while_the_journal_cannot_be_written() {
    let (rig, id) = part_way(|_| {});
    let sql = |statement: &'static str| {
        rig.call(async {
            let options = SqliteConnectOptions::new().filename(&rig.settings.database);
            let mut database = options.connect().await.unwrap();
            sqlx::raw_sql(statement).execute(&mut database).await.unwrap();
            database.close().await.unwrap();
        });
    };
    // The first step's outcome can be recorded. The second step's intent cannot.
    sql("CREATE TRIGGER full BEFORE INSERT ON steps WHEN new.position = 1
         BEGIN SELECT raise(FAIL, 'database or disk is full'); END");
    rig.resume();
    eventually("several tries", || {
        (rig.handle().snapshot().store.failed_commits >= 3).then_some(())
    });
    assert_eq!((rig.writes(), rig.handle().snapshot().store.writable), (1, false));
    sql("DROP TRIGGER full");
    rig.ends(id, Succeeded);
}

#[test]
fn a_clean_stop_takes_a_timed_commit_back_and_a_restart_goes_on() {
    let mut rig = Rig::new(|_| Platform::Junos);
    rig.settings.rollout.settle = Some(Duration::from_secs(600));
    rig.begin();
    let id = rig.submit(plan([detour("a")]));
    eventually("the first write", || (rig.cost("a1", "a2") != Some(10)).then_some(()));
    rig.stop();
    assert_eq!((rig.cost("a1", "a2"), rig.taps.network.locks()), (Some(10), vec![]));
    rig.settings.rollout.settle = Some(Duration::ZERO);
    rig.start();
    rig.ends(id, Succeeded);
}
