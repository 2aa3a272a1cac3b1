//! Drains, freezes, windows, approvals, reloads and the audit trail, as a team would use them.

use std::time::Duration;

use super::routers::Commit;
use super::sequences::{detour, other, plain, plan, rings};
use super::world::World;
use crate::controller::{Caller, ControlError, DryRunView, Mode};
use crate::network::FlowSpec;
use crate::planner::{DrainChange, PlanChange};
use crate::state::RolloutState::{AwaitingApproval, Pending, RolledBack, Succeeded, Superseded};
use crate::state::{AuditKind, DrainState, RolloutId};

const MINUTE: Duration = Duration::from_secs(60);

fn drain(name: &str) -> DrainChange {
    DrainChange::new(name, false)
}

fn undrain(name: &str) -> DrainChange {
    DrainChange::new(name, true)
}

impl World {
    fn freeze(&self, reason: Option<&str>) {
        self.call(self.handle().freeze(reason.map(str::to_owned), Caller::named("cat"))).unwrap();
    }

    fn preview(&self, change: DrainChange) -> DryRunView {
        self.call(self.handle().dry_run(change.into())).unwrap().unwrap().view
    }

    fn waits_for(&self, id: RolloutId) -> String {
        self.stays_quiet();
        self.reaches(id, Pending).entry.waiting_for.clone().unwrap()
    }

    fn drains(&self) -> Vec<(DrainState, Option<bool>)> {
        self.wait(MINUTE);
        self.status().drains.iter().map(|it| (it.state, it.in_force)).collect()
    }
}

#[test]
fn a_drain_survives_a_restart_and_a_new_plan_and_gives_back_what_was_there() {
    let mut world = plain();
    world.apply(plan([detour("a")]));
    let steered = world.cost("a1", "a2");
    assert!(steered > 10);
    let preview = world.preview(drain("a1--a2"));
    assert_eq!((preview.report.summary.changes, preview.queues_rollout), (Some(2), true));

    world.apply(drain("a1--a2"));
    assert_eq!(world.change(drain("a1--a2")), None);
    world.restart_in(Mode::Auto);
    world.apply(PlanChange::PutFlow(detour("b")));
    assert_eq!((world.cost("a1", "a2"), world.cost("a2", "a1")), (65535, 65535));
    assert_eq!(world.drains(), [(DrainState::Drained, Some(true))]);
    assert!(world.status().routers.iter().all(|router| router.drift.is_empty()));

    world.apply(undrain("a1--a2"));
    assert_eq!((world.cost("a1", "a2"), world.cost("a2", "a1")), (steered, 10));
    assert_eq!(world.drains(), []);
    world.stays_quiet();
    world.apply(plan([]));
    assert_eq!(world.cost("a1", "a2"), 10);
}

#[test]
fn a_flow_across_a_drained_router_is_degraded_until_it_is_back() {
    let world = plain();
    world.apply(plan([detour("a")]));
    assert_eq!(world.preview(drain("a3")).degraded[0].name, "a");
    world.apply(drain("a3"));
    assert_eq!(world.drains(), [(DrainState::Drained, Some(true))]);
    assert_eq!(world.status().degraded[0].name, "a");
    world.apply(undrain("a3"));
    world.stays_quiet();
    assert_eq!(world.status().flows.map(|it| (it.on_path, it.degraded)), Some((1, 0)));
}

#[test]
fn an_undrain_keeps_a_flow_that_was_planned_during_the_drain_on_its_path() {
    let world = plain();
    world.apply(drain("a1--a2"));
    world.apply(plan([detour("a")]));
    let ended = world.apply(undrain("a1--a2"));
    assert_eq!(ended.entry.flows.map(|it| it.on_path), Some(1));
    assert!((31..65534).contains(&world.cost("a1", "a2")));
}

#[test]
fn a_drain_sends_nothing_of_a_plan_that_was_aborted() {
    let world = plain();
    let id = world.begin(plan([detour("a")]));
    world.abort(id);
    world.reaches(id, RolledBack);
    world.apply(drain("b1--b2"));
    world.apply(undrain("b1--b2"));
    world.stays_quiet();
    assert_eq!(world.cost("a1", "a2"), 10);
}

#[test]
fn an_aborted_drain_or_undrain_leaves_things_as_they_were() {
    let world = plain();
    for (change, cost, drains) in [(drain("hub"), 10, 0), (undrain("hub"), 65535, 1)] {
        let id = world.begin(change.clone());
        world.abort(id);
        world.reaches(id, RolledBack);
        assert_eq!((world.cost("hub", "a1"), world.drains().len()), (cost, drains));
        world.apply(change);
    }
}

#[test]
fn overlapping_drains_each_keep_their_ports_and_a_preview_names_what_is_cut_off() {
    let world = plain();
    assert_eq!(world.preview(drain("a1--a2")).cut_off, [""; 0]);
    world.apply(drain("a1--a2"));
    assert_eq!(world.preview(drain("a2--a3")).cut_off, ["a2"]);
    let warnings = world.apply(drain("a1")).entry.warnings.clone();
    assert!(
        warnings[0].starts_with("the traffic of a1 itself may use a drained link"),
        "{warnings:?}"
    );
    world.apply(undrain("a1--a2"));
    assert_eq!((world.cost("a1", "a2"), world.cost("a2", "a1")), (65535, 10));
    let unknown = world.try_change(drain("a1--a22")).unwrap_err().to_string();
    assert!(unknown.contains("did you mean \"a1--a2\""), "{unknown}");
}

#[test]
fn a_cost_set_by_hand_during_a_drain_is_shown_and_stays() {
    let world = plain();
    world.apply(drain("a1--a2"));
    world.by_hand("a1", "a2", 7);
    assert_eq!(world.drains(), [(DrainState::Drained, Some(false))]);
    world.apply(undrain("a1--a2"));
    assert_eq!((world.cost("a1", "a2"), world.cost("a2", "a1")), (7, 10));
}

#[test]
fn a_freeze_lets_a_rollout_finish_or_be_undone_starts_none_and_survives_a_restart() {
    let mut world = plain();
    let first = world.begin(plan([detour("a")]));
    world.freeze(Some("audit"));
    let second = world.change(PlanChange::PutFlow(detour("b"))).unwrap();
    world.reaches(first, Succeeded);
    world.restart_in(Mode::Auto);
    assert_eq!(world.waits_for(second), "rollouts are frozen: audit");
    let writes = world.writes();
    world.freeze(None);
    assert!(world.until(|_| world.writes() > writes));
    world.freeze(Some("again"));
    world.abort(second);
    world.reaches(second, RolledBack);
    assert_eq!(world.cost("b1", "b2"), 10);
}

#[test]
fn a_rollout_waits_for_its_window_and_its_approval_lapses_meanwhile() {
    // The simulation begins at 08:00.
    let world = rings(Commit::Plain, |it| {
        let window = "{mode: manual, approval_ttl: 20m, windows: [{from: '08:40', to: '09:00'}]}";
        it.rollout = crate::format::from_yaml("rollout", window.as_bytes()).unwrap();
    });
    let id = world.change(plan([detour("a")])).unwrap();
    world.reaches(id, AwaitingApproval);
    world.approve(id);
    assert!(world.waits_for(id).contains("the next opens at 2027-01-15T08:40:00"));
    assert!(
        world.held_for(id).starts_with("the approval by bob lapsed after rollout.approval_ttl")
    );
    world.stays_quiet();
    world.approve(id);
    let started = world.reaches(id, Succeeded).entry.started_at.unwrap().to_string();
    assert!(started.starts_with("2027-01-15T08:40:0"), "{started}");
}

#[test]
fn nobody_approves_what_they_asked_for_and_the_approver_is_shown_all_of_it() {
    let world = rings(Commit::Plain, |it| {
        (it.rollout.mode, it.rollout.self_approval) = (Mode::Manual, false)
    });
    world.apply(plan([other(), FlowSpec::along("a", ["a1", "hub"])]));
    let first = world.change(plan([detour("a")])).unwrap();
    // Someone else's edit carries the first author's flows along.
    let edit = world.handle().change(PlanChange::PutFlow(detour("b")).into(), Caller::named("cat"));
    let id = world.call(edit).unwrap().queued.unwrap().id;
    world.reaches(first, Superseded);
    let review = world.reaches(id, AwaitingApproval).review.clone().unwrap();
    assert_eq!(
        [&review.diff.added, &review.diff.changed, &review.diff.removed],
        [&["b"], &["a"], &["other"]]
    );
    assert!(review.summary.moved_pairs > Some(0));
    assert_eq!(review.commands.len(), world.rollout(id).steps.len());
    for author in ["ann", "cat"] {
        let refused = world.call(world.handle().approve(id, Caller::named(author)));
        assert!(matches!(refused, Err(ControlError::SelfApproval { .. })));
    }
    world.approve(id);
    assert_eq!(world.reaches(id, Succeeded).review, None);
}

#[test]
fn a_reload_pauses_a_rollout_in_mid_step_and_another_makes_the_network_whole() {
    let mut world = plain();
    world.begin(plan([detour("a"), detour("b")]));
    world.settings.rollout.mode = Mode::Off;
    world.reload();
    world.stays_quiet();
    assert!(!world.status().part_way.is_empty());
    world.settings.rollout.mode = Mode::Auto;
    world.reload();
    assert!(world.until(|now| !now.state.claims.is_part_way()));
    assert_eq!((world.cost("a1", "a2"), world.cost("b1", "b2")), (10, 10));
}

#[test]
fn the_trail_says_who_did_what_and_why() {
    let mut world =
        rings(Commit::Plain, |it| (it.rollout.mode, it.history.keep) = (Mode::Manual, 1));
    let caller = Caller { comment: Some("CHG-7".into()), ..Caller::named("ann") };
    world.call(world.handle().change(plan([detour("a")]).into(), caller)).unwrap();
    world.reaches(1, AwaitingApproval);
    world.restart_in(Mode::Manual);
    world.approve(1);
    world.reaches(1, Succeeded);
    let events = world.call(world.handle().next_events(0)).unwrap();
    assert!(events.iter().zip(1..).all(|(event, id)| event.id == id));
    let told =
        |kind| events.iter().find(|it| it.kind == kind).map(|it| (&*it.stamp.author, &*it.text));
    assert_eq!(told(AuditKind::Plan), Some(("ann", "ann stored plan 1, with 1 flow (CHG-7)")));
    assert_eq!(told(AuditKind::Approved), Some(("bob", "bob approved rollout 1 of plan 1")));
    assert_eq!(events.last().map(|it| it.kind), Some(AuditKind::Succeeded));
    let page = world.call(world.handle().events(Some(4), 2)).unwrap();
    assert_eq!((page.events[0].id, page.next), (3, Some(2)));
}

#[test]
fn drains_that_are_each_others_only_detour_take_few_steps() {
    let world = plain();
    world.freeze(Some("both at once"));
    world.change(drain("hub--a1"));
    let id = world.change(drain("a2--a3")).unwrap();
    world.freeze(None);
    assert!(world.reaches(id, Succeeded).steps.len() < 50);
}
