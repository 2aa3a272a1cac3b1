//! Ordinary sequences of commands, each with the outcome that an operator expects.

use std::sync::Arc;
use std::time::Duration;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::routers::{Commit, Device, Mishap, Outage};
use super::world::World;
use crate::api::StatusView;
use crate::controller::{Caller, ControlError, Mode, Settings, Submitted};
use crate::network::{Cost, FlowSpec, LinkSpec, PlanSpec, TopologySpec};
use crate::planner::{Change, FlowState, PlanChange};
use crate::report::Status;
use crate::state::RolloutState::{
    AwaitingApproval, Failed, Pending, RolledBack, Succeeded, Superseded,
};
use crate::state::{Cause, Rollout, RolloutId, RolloutState};

const MINUTE: Duration = Duration::from_secs(60);
const FOR_EVER: Duration = Duration::from_secs(1_000_000);

/// From router 1 to router 2 the long way round a ring. One cost must rise to 31, in two steps.
pub fn detour(ring: &str) -> FlowSpec {
    FlowSpec::along(
        ring,
        [format!("{ring}1"), "hub".into(), format!("{ring}3"), format!("{ring}2")],
    )
}

/// A flow that needs no cost changed.
pub fn other() -> FlowSpec {
    FlowSpec::along("other", ["b3", "hub"])
}

pub fn plan(flows: impl IntoIterator<Item = FlowSpec>) -> PlanChange {
    PlanChange::Replace(PlanSpec { flows: flows.into_iter().collect(), ..PlanSpec::default() })
}

/// Two rings of four that meet at `hub`, with every cost at 10, under a daemon that has the topology.
pub fn rings(commit: Commit, configure: impl FnOnce(&mut Settings)) -> World {
    let mut links = Vec::new();
    for ring in ["a", "b"] {
        let routers =
            ["hub".to_owned(), format!("{ring}1"), format!("{ring}2"), format!("{ring}3")];
        let ends = routers.iter().zip(routers.iter().cycle().skip(1));
        links.extend(ends.map(|(a, b)| LinkSpec { cost: Some(10), ..LinkSpec::between(a, b) }));
    }
    let device = |_| Device { shows_lsdb: true, commit, ..Device::default() };
    let topology = TopologySpec { links, ..TopologySpec::default() };
    let mut world = World::new(topology, device, ChaCha8Rng::seed_from_u64(1));
    world.declare_addresses();
    configure(&mut world.settings);
    world.start();
    world.change(world.topology.clone());
    world
}

pub fn plain() -> World {
    rings(Commit::Plain, |_| {})
}

impl World {
    pub fn try_change(&self, change: impl Into<Change>) -> Result<Submitted, ControlError> {
        let change = change.into();
        match &change.plan {
            Some(PlanChange::Replace(plan)) => self.ask_for(&plan.flows),
            Some(PlanChange::Restore(plan)) => self.ask_for(&plan.spec.flows),
            Some(PlanChange::PutFlow(flow)) => self.ask_for(std::slice::from_ref(flow)),
            _ => {}
        }
        let answer = self.call(self.handle().change(change, Caller::named("ann")));
        self.with_lab(|lab| lab.judge.has_unanswered_request = false);
        answer
    }

    /// Gives the rollout that it queued.
    pub fn change(&self, change: impl Into<Change>) -> Option<RolloutId> {
        self.try_change(change).unwrap().queued.map(|queued| queued.id)
    }

    #[track_caller]
    pub fn apply(&self, change: impl Into<Change>) -> Arc<Rollout> {
        self.reaches(self.change(change).unwrap(), Succeeded)
    }

    pub fn restore(&self, plan: i64) -> Option<RolloutId> {
        self.change(self.call(self.handle().restoration(plan)).unwrap())
    }

    pub fn abort(&self, id: RolloutId) -> Arc<Rollout> {
        self.call(self.handle().abort(id, Caller::named("ann"))).unwrap()
    }

    pub fn approve(&self, id: RolloutId) {
        self.call(self.handle().approve(id, Caller::named("bob"))).unwrap();
    }

    pub fn rollout(&self, id: RolloutId) -> Arc<Rollout> {
        self.call(self.handle().rollout(id)).unwrap()
    }

    /// Also fails where the judge has seen a promise broken.
    #[track_caller]
    pub fn reaches(&self, id: RolloutId, state: RolloutState) -> Arc<Rollout> {
        let is_there = self.until(|_| self.rollout(id).entry.state == state);
        assert!(is_there, "{:#?}", self.rollout(id));
        self.judge_outputs();
        assert_eq!(self.with_lab(|lab| lab.judge.breaches.clone()), []);
        self.rollout(id)
    }

    #[track_caller]
    pub fn held_for(&self, id: RolloutId) -> String {
        self.reaches(id, AwaitingApproval).entry.reason.clone().unwrap()
    }

    pub fn status(&self) -> StatusView {
        self.handle().snapshot().into()
    }

    pub fn cost(&self, from: &str, to: &str) -> Cost {
        self.with_lab(|lab| lab.network.cost(lab.network.towards(from, to)))
    }

    pub fn writes(&self) -> u64 {
        self.with_lab(|lab| lab.judge.writes)
    }

    pub fn by_hand(&self, from: &str, to: &str, cost: Cost) {
        self.with_lab(|lab| lab.set_by_hand(lab.network.towards(from, to), Some(cost)));
    }

    pub fn outage(&self, router: &str, outage: Outage, lasts: Duration) {
        self.with_lab(|lab| {
            let router = lab.network.router(router);
            lab.devices[router].outage = Some((outage, lab.now + lasts));
        });
    }

    fn mishaps(&self, router: &str, mishaps: &[Option<Mishap>]) {
        self.with_lab(|lab| {
            let router = lab.network.router(router);
            lab.devices[router].mishaps = mishaps.to_vec();
        });
    }

    /// Runs until the first step has been written.
    pub fn begin(&self, change: impl Into<Change>) -> RolloutId {
        let (writes, id) = (self.writes(), self.change(change).unwrap());
        assert!(self.until(|_| self.writes() > writes));
        id
    }

    pub fn restart_in(&mut self, mode: Mode) {
        self.stop();
        self.settings.rollout.mode = mode;
        self.start();
        self.wait(Duration::from_secs(1));
    }

    /// Fails if anything is written in the next ten minutes.
    #[track_caller]
    pub fn stays_quiet(&self) {
        let writes = self.writes();
        self.wait(10 * MINUTE);
        assert_eq!(self.writes(), writes);
    }
}

#[test]
fn posting_or_restoring_the_current_plan_sends_what_the_routers_lack() {
    let world = plain();
    world.apply(plan([detour("a")]));
    assert_eq!((world.change(plan([detour("a")])), world.restore(1)), (None, None));
    for by_restore in [false, true] {
        world.by_hand("a1", "a2", 10);
        let id = if by_restore { world.restore(1) } else { world.change(plan([detour("a")])) };
        let rollout = world.reaches(id.unwrap(), Succeeded);
        assert_eq!(
            (rollout.entry.plan_id, rollout.steps.len(), world.cost("a1", "a2")),
            (1, 2, 31)
        );
    }
}

fn aborted() -> World {
    let world = plain();
    let id = world.begin(plan([detour("a"), detour("b")]));
    world.abort(id);
    world.reaches(id, RolledBack);
    world
}

#[test]
fn a_preview_after_an_abort_promises_a_hold_only_where_there_is_one() {
    for (extra, is_held) in [(None, false), (Some(other()), true)] {
        let world = aborted();
        let change = || plan([detour("a"), detour("b")].into_iter().chain(extra.clone()));
        let shown = world.call(world.handle().dry_run(change().into())).unwrap().unwrap().view;
        assert_eq!(shown.needs_approval.is_some(), is_held);
        let id = world.change(change()).unwrap();
        world.reaches(id, if is_held { AwaitingApproval } else { Succeeded });
    }
}

#[test]
fn no_edit_brings_aborted_costs_back_unapproved() {
    let edits: [fn() -> PlanChange; 3] = [
        || PlanChange::PutFlow(other()),
        || PlanChange::DeleteFlow("b".to_owned()),
        || plan([detour("a"), detour("b"), other()]),
    ];
    for edit in edits {
        let mut world = aborted();
        let id = world.change(edit()).unwrap();
        let reason = world.held_for(id);
        assert!(
            reason.contains("rollout 1 was to set") && reason.contains("a1 → a2 at 31"),
            "{reason}"
        );
        assert_eq!(world.restore(2), None, "posting it twice is no approval");
        world.restart_in(Mode::Auto);
        world.stays_quiet();
        world.approve(id);
        world.reaches(id, Succeeded);
        assert!(world.cost("a1", "a2") == 31 && world.status().withheld.is_none());
    }
}

#[test]
fn aborted_costs_are_sent_when_their_plan_is_asked_for_again() {
    let world = aborted();
    world.apply(plan([detour("a"), detour("b")]));

    let world = aborted();
    world.held_for(world.change(PlanChange::PutFlow(other())).unwrap());
    world.reaches(world.restore(1).unwrap(), Succeeded);

    let world = plain();
    world.abort(world.begin(PlanChange::PutFlow(detour("a"))));
    world.apply(PlanChange::PutFlow(detour("a")));

    let world = aborted();
    assert!(world.apply(plan([other()])).steps.is_empty());
    world.apply(PlanChange::PutFlow(detour("a")));
}

#[test]
fn repeating_another_flow_or_editing_the_topology_does_not_lift_an_abort() {
    let mut world = plain();
    world.apply(plan([other(), detour("b")]));
    let id = world.begin(plan([other()]));
    world.abort(id);
    world.reaches(id, RolledBack);
    world.topology.links[0].capacity = Some(1e9);
    assert_eq!(
        (world.change(PlanChange::PutFlow(other())), world.change(world.topology.clone())),
        (None, None)
    );
    // What was aborted here is the return of a cost.
    let reason = world.held_for(world.change(PlanChange::PutFlow(detour("a"))).unwrap());
    assert!(reason.contains("b1 → b2 at 10"), "{reason}");
}

#[test]
fn an_abort_stops_what_is_queued_too() {
    let world = plain();
    let first = world.begin(plan([detour("a"), detour("b")]));
    let second = world.change(PlanChange::PutFlow(other())).unwrap();
    assert_eq!(world.status().queued.len(), 1);
    world.abort(first);
    assert!(world.reaches(second, RolledBack).steps.is_empty());
    world.stays_quiet();
    assert_eq!((world.cost("a1", "a2"), world.cost("b1", "b2")), (10, 10));
}

#[test]
fn an_abort_outlasts_a_spell_in_mode_off() {
    let mut world = plain();
    world.outage("a1", Outage::Hanging, MINUTE);
    let id = world.change(plan([detour("a")])).unwrap();
    world.wait(Duration::from_secs(2));
    world.abort(id);
    world.kill();
    world.settings.rollout.mode = Mode::Off;
    world.start();
    world.reaches(id, RolledBack);
    world.restart_in(Mode::Auto);
    world.stays_quiet();
    assert_eq!(world.writes(), 0);
}

#[test]
fn a_network_left_part_way_in_mode_off_says_so_and_is_restored_later() {
    let mut world = plain();
    let id = world.begin(plan([detour("a")]));
    world.restart_in(Mode::Off);
    assert_eq!(world.reaches(id, Failed).blocked_by(), Some(&Cause::ModeOff));
    world.change(PlanChange::PutFlow(other()));
    world.stays_quiet();
    assert_eq!(world.status().part_way.len(), 1);
    world.restart_in(Mode::Manual);
    world.reaches(id, RolledBack);
    assert_eq!((world.cost("a1", "a2"), world.status().part_way), (10, vec![]));
}

#[test]
fn a_successor_that_cannot_go_on_rolls_back_what_it_inherited() {
    let world = plain();
    let first = world.begin(plan([detour("a")]));
    world.outage("b1", Outage::Unreachable, FOR_EVER);
    let second = world.change(PlanChange::PutFlow(detour("b"))).unwrap();
    world.reaches(first, Superseded);
    assert_eq!(world.status().part_way.len(), 1);
    world.reaches(second, RolledBack);
    assert_eq!(world.cost("a1", "a2"), 10);
}

#[test]
fn an_edit_does_not_silence_a_failed_rollback() {
    let world = plain();
    let first = world.begin(plan([detour("a")]));
    world.outage("a1", Outage::Unreachable, 30 * MINUTE);
    world.reaches(first, Failed);
    let second = world.change(PlanChange::PutFlow(other())).unwrap();
    world.wait(10 * MINUTE);
    let status = world.status();
    assert_eq!((status.rollout.unwrap().entry.state, status.part_way.len()), (Failed, 1));
    assert_eq!(world.reaches(second, Pending).blocked_by(), Some(&Cause::Behind(first)));
    world.reaches(first, RolledBack);
    world.held_for(second);
}

#[test]
fn a_plan_that_is_posted_again_takes_over_from_a_failed_rollback() {
    let world = plain();
    world.mishaps("a1", &[vec![None], vec![Some(Mishap::Refused); 1000]].concat());
    let first = world.change(plan([detour("a")])).unwrap();
    world.reaches(first, Failed);
    let second = world.restore(1).unwrap();
    world.mishaps("a1", &[]);
    world.reaches(second, Succeeded);
    assert_eq!(
        (world.rollout(first).entry.state, world.status().running_precision),
        (Failed, Some(1.0))
    );
}

#[test]
fn no_approval_is_awaited_part_way() {
    let world = rings(Commit::Plain, |settings| settings.rollout.mode = Mode::Manual);
    let start = |change| {
        let (writes, id) = (world.writes(), world.change(change).unwrap());
        world.held_for(id);
        world.approve(id);
        assert!(world.until(|_| world.writes() > writes));
        id
    };
    // An edit that must wait lets the approved steps finish.
    let (first, second) =
        (start(plan([detour("a")])), world.change(PlanChange::PutFlow(detour("b"))).unwrap());
    world.reaches(first, Succeeded);
    world.held_for(second);

    // Steps that no longer hold are taken back before new ones are shown.
    let third = start(plan([detour("a"), detour("b"), other()]));
    world.by_hand("a3", "hub", 11);
    assert!(world.held_for(third).contains("the network has changed since bob approved"));
    assert_eq!((world.cost("b1", "b2"), world.status().part_way), (10, vec![]));
    world.approve(third);
    let entry = &world.reaches(third, Succeeded).entry;
    assert_eq!((&entry.reason, &entry.warnings), (&None, &vec![]));
}

#[test]
fn a_correction_is_tried_again_after_a_passing_fault_and_not_after_an_abort() {
    let world = rings(Commit::Plain, |settings| settings.drift.correct = true);
    world.apply(plan([detour("a")]));
    world.by_hand("a1", "a2", 10);
    world.outage("a1", Outage::Locked, 2 * MINUTE);
    assert!(world.until(|_| world.cost("a1", "a2") == 31));
    assert_eq!(world.rollout(2).entry.state, RolledBack);

    world.wait(MINUTE);
    world.by_hand("a1", "a2", 10);
    assert!(world.until(|_| world.cost("a1", "a2") != 10));
    let id = world.status().rollout.unwrap().entry.id;
    world.abort(id);
    world.reaches(id, RolledBack);
    world.stays_quiet();
    assert!(world.status().withheld.unwrap().stops_corrections);
}

#[test]
fn a_topology_and_a_plan_are_taken_whole_or_not_at_all() {
    let world = plain();
    world.apply(plan([detour("a")]));
    let mut topology = world.topology.clone();
    topology.links[0].capacity = Some(1e9);
    let both = |plan| Change { topology: Some(topology.clone()), ..Change::from(plan) };
    let against = [
        FlowSpec::along("x", ["hub", "a1", "a2"]),
        FlowSpec::along("y", ["a3", "hub", "a1", "a2"]),
    ];
    let refused = world.try_change(both(plan([detour("a")].into_iter().chain(against))));
    assert!(matches!(refused, Err(ControlError::NoWeights(_))));
    let ids = || (world.status().topology_id, world.status().plan.unwrap().id);
    assert_eq!(ids(), (Some(1), 1));

    let shown =
        world.call(world.handle().dry_run(both(plan([detour("b")])))).unwrap().unwrap().view;
    assert_eq!(
        (&shown.diff.added[..], &shown.diff.removed[..]),
        (&["b".to_owned()][..], &["a".to_owned()][..])
    );
    assert_eq!((shown.report.summary.changes, ids()), (Some(2), (Some(1), 1)));
    assert_eq!((world.apply(both(plan([detour("b")]))).entry.id, ids()), (2, (Some(2), 2)));
}

#[test]
fn a_dry_run_of_a_topology_shows_what_it_does_to_the_plan() {
    let world = plain();
    world.apply(plan([detour("a")]));
    let mut narrow = world.topology.clone();
    narrow.links.iter_mut().for_each(|link| (link.min_cost, link.max_cost) = (Some(9), Some(11)));
    let shown = world.call(world.handle().dry_run(narrow.into())).unwrap().unwrap().view;
    assert_eq!((shown.report.status, shown.queues_rollout), (Status::DoesNotFit, false));
    assert_eq!(
        (world.status().topology_id, world.status().plan.unwrap().status),
        (Some(1), Status::Perfect)
    );
}

#[test]
fn the_history_keeps_first_results_topologies_and_the_plan_on_the_routers() {
    let mut world = rings(Commit::Plain, |settings| settings.history.keep = 3);
    world.apply(plan([detour("a")]));
    world.topology.links[0].capacity = Some(1e9);
    world.change(world.topology.clone());
    world.restart_in(Mode::Manual);
    let handle = world.handle();
    assert_eq!(handle.current_plan().unwrap().report.summary.changes, Some(0));
    assert_eq!(world.call(handle.topologies(None, 9)).unwrap().topologies.len(), 2);
    assert_eq!(world.call(handle.topology(1)).unwrap().topology.links[0].capacity, None);

    for number in 0..6 {
        world.change(PlanChange::PutFlow(FlowSpec { name: number.to_string(), ..detour("b") }));
    }
    let plans = world.call(handle.plans(None, 9)).unwrap().plans;
    let oldest = plans.last().unwrap();
    assert_eq!(
        (plans.len(), oldest.entry.id, oldest.installed, oldest.entry.summary.changes),
        (4, 1, true, Some(1))
    );
    world.reaches(world.restore(1).unwrap(), Succeeded);
}

#[test]
fn an_edit_that_would_override_a_cost_set_by_hand_waits_and_names_it() {
    // The first can be mended only by setting that cost, and the second also by raising another.
    for (from, to, cost) in [("a1", "a2", 12), ("hub", "a3", 5000)] {
        let world = plain();
        world.apply(plan([detour("a")]));
        world.by_hand(from, to, cost);
        let id = world.change(PlanChange::PutFlow(detour("b"))).unwrap();
        let reason = world.held_for(id);
        assert!(reason.contains(&format!("{cost} on {from} to-{to}")), "{reason}");
        world.stays_quiet();
    }
    // A flow that the edit names may have the cost that it needs.
    let world = plain();
    world.apply(plan([detour("b")]));
    world.by_hand("a1", "a2", 12);
    world.apply(PlanChange::PutFlow(detour("a")));
}

#[test]
fn a_full_disk_shows_as_a_wait_and_does_not_stop_an_abort() {
    let world = plain();
    let id = world.begin(plan([detour("a")]));
    world.with_lab(|lab| lab.disk_full_until = lab.now + 20 * MINUTE);
    world.stays_quiet();
    assert!(matches!(world.rollout(id).blocked_by(), Some(Cause::Database(_))));
    assert!(
        world
            .abort(id)
            .entry
            .waiting_for
            .as_ref()
            .unwrap()
            .contains("a restart before then forgets an abort")
    );
    assert!(
        world
            .reaches(id, RolledBack)
            .steps
            .iter()
            .filter(|step| !step.undo)
            .all(|step| step.sent.len() <= 1)
    );
    assert_eq!((world.writes(), world.cost("a1", "a2")), (2, 10));
}

#[test]
fn a_burst_becomes_one_rollout() {
    let world = rings(Commit::Plain, |settings| settings.rollout.gather = Duration::from_secs(5));
    let ids = [plan([detour("a")]), plan([]), plan([detour("b")])]
        .map(|plan| world.change(plan).unwrap());
    world.reaches(ids[2], Succeeded);
    assert!(ids[..2].iter().all(|&id| world.reaches(id, Superseded).steps.is_empty()));
    assert_eq!(world.writes(), 2);
}

#[test]
fn no_step_overlaps_a_change_by_hand_even_across_a_restart() {
    for restarts in [false, true] {
        let mut world = plain();
        let id = world.begin(plan([detour("b")]));
        world.wait(Duration::from_secs(1));
        world.by_hand("b1", "hub", 11);
        assert!(world.until(|_| world.rollout(id).blocked_by() == Some(&Cause::Converging)));
        let noticed = world.with_lab(|lab| lab.now);
        if restarts {
            world.kill();
            world.start();
        }
        assert!(world.until(|_| world.writes() > 1));
        assert!(world.with_lab(|lab| lab.now) - noticed > Duration::from_secs(9));
        world.reaches(id, Succeeded);
    }
}

#[test]
fn a_timer_that_outlives_a_crash_is_waited_out() {
    let mut world = rings(Commit::Timed, |_| {});
    let id = world.begin(plan([detour("a")]));
    world.kill();
    world.start();
    world.wait(MINUTE);
    assert!(matches!(world.rollout(id).blocked_by(), Some(Cause::WriteMayRevert(_))));
    assert_eq!(world.writes(), 1);
    world.reaches(id, Succeeded);
    assert_eq!(world.writes(), 3, "the router took the first step back, so it was sent again");
}

#[test]
fn tables_that_differ_from_the_model_hold_a_rollout_and_show_the_flow_off_its_path() {
    let world = plain();
    let counts = world.apply(plan([detour("b")])).entry.flows.unwrap();
    assert_eq!((counts.on_path, counts.unchecked), (1, 0));

    world.with_lab(|lab| {
        let [a1, a2] = ["a1", "a2"].map(|name| lab.network.router(name));
        lab.devices[a1].static_route = Some((a2, lab.network.towards("a1", "a2")));
    });
    let id = world.change(PlanChange::PutFlow(detour("a"))).unwrap();
    let reason = world.held_for(id);
    assert!(
        reason.contains(
            "towards a2, the table of a1 has to-a2, from static, and its ospf costs give to-a2"
        ),
        "{reason}"
    );
    world.approve(id);
    let ended = world.reaches(id, Succeeded);
    assert!(
        ended.entry.flows.unwrap().missed() == 1
            && ended.entry.warnings[0].ends_with("off their paths: a")
    );
    let flows =
        world.handle().snapshot().assessment.flow_views(|_, state| state == FlowState::OffPath);
    assert_eq!(
        (flows.len(), &flows[0].running),
        (1, &vec![FlowSpec::along("", ["a1", "a2"]).path.unwrap()])
    );
    assert_eq!(world.status().running_precision, Some(0.5));
}

#[test]
fn no_cost_is_written_on_a_contradiction() {
    let mut swapped = plain();
    let links = &mut swapped.topology.links;
    (links[0].b_interface, links[1].a_interface) =
        (links[1].a_interface.clone(), links[0].b_interface.clone());
    swapped.change(swapped.topology.clone());
    let stopped = swapped.reaches(swapped.change(plan([detour("a")])).unwrap(), RolledBack);
    assert!(stopped.entry.reason.as_ref().unwrap().contains("leaves a1 by"), "{stopped:?}");
    assert_eq!((swapped.writes(), swapped.status().flows.unwrap().on_path), (0, 0));
}
