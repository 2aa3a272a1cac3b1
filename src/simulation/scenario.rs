//! From a seed to a network, and to all that befalls it.

use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::time::timeout;

use super::judge::{self, Breach};
use super::network::DRAIN_COST;
use super::routers::{Commit, Device, Mishap, Outage};
use super::takeovers::Sharing;
use super::world::World;
use crate::controller::{Caller, ControlError, Mode, Snapshot};
use crate::network::{Cost, FlowSpec, LinkSpec, PlanSpec, TopologySpec};
use crate::planner::{DrainChange, PlanChange};
use crate::report::Status;
use crate::runtime::Defect;
use crate::state::RolloutState;

const PATIENT: Duration = Duration::from_secs(600);
const MODES: [Mode; 6] = [Mode::Auto, Mode::Auto, Mode::Auto, Mode::Auto, Mode::Manual, Mode::Off];
const OUTAGES: [Outage; 5] =
    [Outage::Unreachable, Outage::Hanging, Outage::Locked, Outage::NoLsdb, Outage::NoSave];
const MISHAPS: [Mishap; 7] = [
    Mishap::Refused,
    Mishap::Dropped,
    Mishap::ReplyLost,
    Mishap::Late,
    Mishap::Vanishes,
    Mishap::ConfirmationDropped,
    Mishap::ConfirmationReplyLost,
];

#[derive(Clone, Copy, Debug)]
enum Event {
    PostPlan,
    PutFlow,
    DeleteFlow,
    Restore,
    EditTopology,
    Abort,
    Approve,
    CostByHand,
    DrainByHand,
    StubRouter,
    LinkFailure,
    Outage,
    Mishap,
    FullDisk,
    Restart,
    Kill,
    Drain,
    Undrain,
    Freeze,
    Reload,
    UnsettleLeader,
}

/// Each event with how often it comes.
const EVENTS: [(Event, u32); 21] = [
    (Event::PostPlan, 3),
    (Event::PutFlow, 4),
    (Event::DeleteFlow, 1),
    (Event::Restore, 2),
    (Event::EditTopology, 1),
    (Event::Abort, 3),
    (Event::Approve, 2),
    (Event::CostByHand, 2),
    (Event::DrainByHand, 1),
    (Event::StubRouter, 1),
    (Event::LinkFailure, 1),
    (Event::Outage, 3),
    (Event::Mishap, 4),
    (Event::FullDisk, 1),
    (Event::Restart, 2),
    (Event::Kill, 3),
    (Event::Drain, 3),
    (Event::Undrain, 2),
    (Event::Freeze, 2),
    (Event::Reload, 1),
    (Event::UnsettleLeader, 8),
];

/// What came of one seed.
#[derive(Debug, PartialEq, Eq)]
pub struct Verdict {
    pub breaches: Vec<(Breach, String)>,
    pub writes: u64,
    pub takeovers: u64,
    pub outcomes: Vec<String>,
    pub trace: Vec<String>,
}

struct Scenario {
    world: World,
    random: ChaCha8Rng,
    has_lsdb: bool,
    /// An interface that is drained by hand, with the cost that it had.
    drained: Option<(usize, Option<Cost>)>,
    stub: Option<usize>,
    failed: Option<usize>,
}

/// A ring with chords, so that it survives any one failure. Some costs are left unset.
fn topology(random: &mut ChaCha8Rng) -> TopologySpec {
    let count = random.random_range(4..=6);
    let mut pairs: Vec<(usize, usize)> =
        (1..count).map(|b| (b - 1, b)).chain([(0, count - 1)]).collect();
    for _ in 0..random.random_range(0..=2) {
        let chord = (random.random_range(0..count), random.random_range(0..count));
        pairs.extend(Some(chord).filter(|chord| chord.0 < chord.1 && !pairs.contains(chord)));
    }
    let link = |(a, b)| {
        let mut link = LinkSpec::between(format!("r{a}"), format!("r{b}"));
        link.cost = random.random_bool(0.8).then(|| random.random_range(1..=20));
        link.reverse_cost =
            link.cost.and(random.random_bool(0.2).then(|| random.random_range(1..=20)));
        link
    };
    TopologySpec { links: pairs.into_iter().map(link).collect(), ..TopologySpec::default() }
}

pub fn run(seed: u64, defect: Option<Defect>, keeps_trace: bool) -> Verdict {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (topology, has_lsdb) = (topology(&mut random), random.random_bool(0.8));
    let lab_random = ChaCha8Rng::seed_from_u64(random.random());
    let commits = [Commit::Plain, Commit::Plain, Commit::Timed, Commit::BoundToSession];
    let device = |router| Device {
        shows_lsdb: has_lsdb && (router < 2 || random.random_bool(0.7)),
        commit: *commits.choose(&mut random).unwrap(),
        ..Device::default()
    };
    let mut world = World::new(topology, device, lab_random);
    world.with_lab(|lab| lab.trace = keeps_trace.then(Vec::new));
    world.defect = defect;
    if seed % 2 == 1 {
        world.declare_addresses();
    }
    world.settings.rollout.mode = *MODES[..5].choose(&mut random).unwrap();
    world.settings.drift.correct = random.random_bool(0.3);
    world.settings.history.keep = *[3, 1000].choose(&mut random).unwrap();
    world.settings.rollout.approval_ttl = seed.is_multiple_of(3).then_some(Duration::from_secs(20));
    world.with_lab(|lab| lab.sharing = (seed % 3 == 2).then(Sharing::new));
    world.start();
    world.await_leader();
    world.call(world.handle().change(world.topology.clone().into(), caller())).unwrap();

    let mut scenario =
        Scenario { world, random, has_lsdb, drained: None, stub: None, failed: None };
    scenario.happen(Event::PostPlan);
    for _ in 0..scenario.random.random_range(3..=12) {
        scenario.pause();
        let event = scenario.next_event();
        scenario.happen(event);
    }
    scenario.pause();
    scenario.recover();
    scenario.world.with_lab(|lab| Verdict {
        breaches: std::mem::take(&mut lab.judge.breaches),
        writes: lab.judge.writes,
        takeovers: lab.sharing.as_ref().map_or(0, |sharing| sharing.takeovers),
        outcomes: std::mem::take(&mut lab.judge.outcomes),
        trace: lab.trace.take().unwrap_or_default(),
    })
}

fn caller() -> Caller {
    Caller::named("operator")
}

impl Scenario {
    fn seconds(&mut self, most: u64) -> Duration {
        Duration::from_millis(self.random.random_range(0..most * 1000))
    }

    /// Most faults matter only during a rollout, so one that waits or is absent tends to be started.
    fn next_event(&mut self) -> Event {
        let rollout = self.world.handle().snapshot().rollout.filter(|rollout| rollout.is_open());
        let is_shared = self.world.with_lab(|lab| lab.sharing.is_some());
        let weight = |&(event, weight): &(Event, u32)| match event {
            Event::UnsettleLeader if !is_shared => 0,
            _ => weight,
        };
        let is_eager = self.random.random_bool(0.5);
        match rollout.map(|rollout| rollout.entry.state) {
            None if is_eager => {
                let drain = if self.world.status().drains.is_empty() {
                    Event::Drain
                } else {
                    Event::Undrain
                };
                *[Event::PostPlan, Event::PutFlow, drain].choose(&mut self.random).unwrap()
            }
            Some(RolloutState::AwaitingApproval) if is_eager => Event::Approve,
            _ => EVENTS.choose_weighted(&mut self.random, weight).unwrap().0,
        }
    }

    fn pause(&mut self) {
        let moments = if self.random.random_bool(0.75) {
            self.random.random_range(1..14)
        } else {
            usize::MAX
        };
        let time = self.seconds(20);
        self.world.pass(time, moments);
        self.world.judge_outputs();
    }

    /// A walk that visits no router twice, named after its ends.
    fn flow(&mut self) -> FlowSpec {
        let random = &mut self.random;
        self.world.with_lab(|lab| {
            let network = &lab.network;
            let mut walk = vec![random.random_range(0..network.nodes.len())];
            for _ in 0..random.random_range(2..=4) {
                let near =
                    network.interfaces_of(walk[walk.len() - 1]).map(|hop| network.neighbour(hop));
                let unvisited: Vec<usize> = near.filter(|router| !walk.contains(router)).collect();
                walk.extend(unvisited.choose(random));
            }
            let name = format!("{}-{}", walk[0], walk[walk.len() - 1]);
            FlowSpec::along(name, walk.iter().map(|&router| network.nodes[router].name.clone()))
        })
    }

    /// Makes a request. Its caller may leave before the answer, and the daemon then goes on alone.
    fn request<T>(
        &self,
        patience: Duration,
        request: impl Future<Output = Result<T, ControlError>>,
    ) -> Option<T> {
        let answer = self.world.call(async { timeout(patience, request).await }).ok()?;
        let is_alone = self.world.handle().snapshot().waiting_solves == 0;
        self.world.with_lab(|lab| lab.judge.has_unanswered_request &= !is_alone);
        self.world.with_lab(|lab| match &answer {
            Err(ControlError::Internal(error)) => panic!("{error}"),
            Err(error) => lab.note(format_args!("refused: {error}")),
            Ok(_) => {}
        });
        answer.ok()
    }

    fn happen(&mut self, event: Event) {
        self.world.with_lab(|lab| lab.note(format_args!("EVENT {event:?}")));
        let (handle, snapshot) = (self.world.handle().clone(), self.world.handle().snapshot());
        let patience =
            if self.random.random_bool(0.2) { self.seconds(1) } else { Duration::from_secs(60) };
        let (routers, interfaces, now) = self
            .world
            .with_lab(|lab| (lab.network.nodes.len(), lab.network.interfaces.len(), lab.now));
        let (router, interface) =
            (self.random.random_range(0..routers), self.random.random_range(0..interfaces));
        // Faults are aimed at the routers that are about to change.
        let steps = snapshot.rollout.iter().flat_map(|rollout| &rollout.steps);
        let busy: Vec<&String> =
            steps.flat_map(|step| &step.changes).map(|change| &change.arc.from).collect();
        let busy = busy.choose(&mut self.random).filter(|_| self.random.random_bool(0.7));
        let victim =
            busy.map_or(router, |name| self.world.with_lab(|lab| lab.network.router(name)));
        match event {
            Event::PostPlan => {
                let mut flows =
                    Vec::from_iter((0..self.random.random_range(0..=3)).map(|_| self.flow()));
                flows.extend(
                    (flows.is_empty() && snapshot.state.plan().is_none()).then(|| self.flow()),
                );
                self.world.ask_for(&flows);
                self.request(
                    patience,
                    handle.change(
                        PlanChange::Replace(PlanSpec { flows, ..PlanSpec::default() }).into(),
                        caller(),
                    ),
                );
            }
            Event::PutFlow => {
                let flow = self.flow();
                self.world.ask_for(std::slice::from_ref(&flow));
                self.request(patience, handle.change(PlanChange::PutFlow(flow).into(), caller()));
            }
            Event::DeleteFlow => {
                let flow =
                    snapshot.state.plan().and_then(|plan| plan.spec.flows.choose(&mut self.random));
                let name = flow.map_or_else(String::new, |flow| flow.name.clone());
                self.request(
                    patience,
                    handle.change(PlanChange::DeleteFlow(name).into(), caller()),
                );
            }
            Event::Restore => {
                let id = snapshot
                    .state
                    .plan()
                    .map_or(1, |plan| plan.entry.id - self.random.random_range(0..2));
                if let Ok(view) = self.world.call(handle.plan(id)) {
                    self.world.ask_for(&view.plan.flows);
                }
                self.request(patience, async {
                    handle.change(handle.restoration(id).await?, caller()).await
                });
            }
            Event::EditTopology => {
                self.world.topology.links[interface / 2].capacity =
                    Some(self.random.random_range(1.0..1e9));
                self.request(patience, handle.change(self.world.topology.clone().into(), caller()));
            }
            Event::Abort => {
                let id = snapshot.rollout.map_or(1, |rollout| rollout.entry.id);
                let newest = self
                    .world
                    .call(handle.rollouts(None, 1))
                    .unwrap()
                    .rollouts
                    .first()
                    .map(|it| it.id);
                if self.request(patience, handle.abort(id, caller())).is_some() {
                    let (newest, is_stored) =
                        (newest.unwrap_or(0), handle.snapshot().store.writable);
                    self.world.with_lab(|lab| {
                        lab.judge.aborted = newest;
                        lab.judge.aborted_for_good =
                            if is_stored { newest } else { lab.judge.aborted_for_good };
                    });
                }
            }
            Event::Approve => {
                let id = snapshot.rollout.map_or(1, |rollout| rollout.entry.id);
                self.request(patience, handle.approve(id, caller()));
            }
            Event::Drain => {
                let link = self.world.topology.links[interface / 2].name();
                let name = if self.random.random_bool(0.7) { link } else { format!("r{router}") };
                self.request(
                    patience,
                    handle.change(DrainChange::new(name, false).into(), caller()),
                );
            }
            Event::Undrain => {
                let names = Vec::from_iter(snapshot.state.drains.keys());
                let name = names.choose(&mut self.random).map_or("r0", |name| name);
                self.request(
                    patience,
                    handle.change(DrainChange::new(name, true).into(), caller()),
                );
            }
            Event::Freeze => {
                let reason = snapshot.state.freeze.is_none().then(|| "the year's end".to_owned());
                self.request(patience, handle.freeze(reason, caller()));
            }
            Event::Reload => {
                self.world.settings.rollout.mode = *MODES.choose(&mut self.random).unwrap();
                self.world.reload();
            }
            Event::CostByHand => {
                let cost = self.random.random_bool(0.9).then(|| self.random.random_range(1..200));
                self.world.with_lab(|lab| {
                    let aimed = lab.network.interfaces_of(victim).nth(interface % 3);
                    lab.set_by_hand(aimed.unwrap_or(interface), cost);
                });
            }
            Event::DrainByHand => self.world.with_lab(|lab| match self.drained.take() {
                Some((interface, cost)) => lab.set_by_hand(interface, cost),
                None => {
                    self.drained = Some((interface, lab.network.interfaces[interface].configured));
                    lab.set_by_hand(interface, Some(DRAIN_COST));
                }
            }),
            // Without an LSDB the daemon cannot see these two, and says so.
            Event::StubRouter | Event::LinkFailure if !self.has_lsdb => {}
            Event::StubRouter => {
                let lifted = self.stub.take();
                self.stub = lifted.is_none().then_some(router);
                self.world.with_lab(|lab| lab.set_stub(lifted.unwrap_or(router), lifted.is_none()));
            }
            Event::LinkFailure => {
                let mended = self.failed.take();
                self.failed = mended.is_none().then_some(interface);
                self.world.with_lab(|lab| {
                    lab.set_link_down(mended.unwrap_or(interface), mended.is_none())
                });
            }
            Event::Outage => {
                let outage = (*OUTAGES.choose(&mut self.random).unwrap(), now + self.seconds(90));
                self.world.with_lab(|lab| {
                    lab.note(format_args!("r{victim}: {outage:?}"));
                    lab.devices[victim].outage = Some(outage);
                });
            }
            Event::Mishap => {
                let mishap = MISHAPS.choose(&mut self.random).copied();
                let times = *[1, 1, 1, 2, 5].choose(&mut self.random).unwrap();
                self.world.with_lab(|lab| {
                    lab.note(format_args!("r{victim}: {mishap:?}, {times} times"));
                    lab.devices[victim].mishaps = vec![mishap; times];
                });
            }
            Event::FullDisk => {
                let until = now + self.seconds(40);
                self.world.with_lab(|lab| lab.disk_full_until = until);
            }
            Event::UnsettleLeader => self.world.unsettle_leader(&mut self.random),
            Event::Restart | Event::Kill => {
                if matches!(event, Event::Kill) {
                    self.world.kill()
                } else {
                    self.world.stop()
                }
                let downtime = self.seconds(if interface % 4 == 0 { 200 } else { 3 });
                self.world.wait(downtime);
                if self.random.random_bool(0.5) {
                    self.world.settings.rollout.mode = *MODES.choose(&mut self.random).unwrap();
                }
                self.world.start();
            }
        }
    }

    fn require(&self, holds: bool, breach: Breach, what: &str) -> bool {
        self.world.with_lab(|lab| lab.judge.require(holds, breach, || what.to_owned()));
        holds
    }

    /// Waits until the daemon has nothing to do unless a person acts.
    fn rest(&self) -> bool {
        let rests = |now: &Snapshot| {
            let rollout = now.rollout.as_ref().filter(|rollout| rollout.is_open());
            now.waiting_solves == 0
                && rollout.is_none_or(|it| it.entry.state == RolloutState::AwaitingApproval)
        };
        let has_rested = self.world.until(rests);
        let is_whole = self.world.with_lab(|lab| lab.judge.part_way(&lab.network).is_empty());
        self.require(has_rested && is_whole, Breach::NeverWhole, "once the faults have stopped")
    }

    fn approve_all(&self) {
        let handle = self.world.handle();
        while self.rest()
            && let Some(held) = handle.snapshot().rollout.filter(|rollout| rollout.is_open())
        {
            self.request(PATIENT, handle.approve(held.entry.id, caller()));
        }
    }

    /// Every drain can be lifted, and then none of the daemon's drain costs is left.
    fn lift_drains(&self) {
        let handle = self.world.handle();
        if !handle.snapshot().state.drains.is_empty() {
            self.approve_all();
        }
        for name in handle.snapshot().state.drains.keys() {
            self.world.with_lab(|lab| lab.note(format_args!("{name} is undrained")));
            self.request(PATIENT, handle.change(DrainChange::new(name, true).into(), caller()));
            self.approve_all();
        }
        let left = self.world.with_lab(|lab| lab.judge.drained_by_daemon(&lab.network));
        let is_lifted = left.is_empty() && handle.snapshot().state.drains.is_empty();
        self.require(is_lifted, Breach::DrainLeft, &format!("{left:?}"));
    }

    /// Ends all faults. The network must become whole unasked, and then follow its plan when asked.
    fn recover(&mut self) {
        self.world.with_lab(|lab| {
            lab.note(format_args!("the faults stop"));
            lab.disk_full_until = lab.now;
            lab.sharing.iter_mut().for_each(Sharing::heal);
            for device in &mut lab.devices {
                device.outage = device.outage.map(|(outage, until)| (outage, until.min(lab.now)));
                device.mishaps.clear();
            }
            self.drained.into_iter().for_each(|(interface, cost)| lab.set_by_hand(interface, cost));
            self.stub.into_iter().for_each(|router| lab.set_stub(router, false));
            self.failed.into_iter().for_each(|interface| lab.set_link_down(interface, false));
        });
        if self.world.settings.rollout.mode == Mode::Off {
            self.world.stop();
            self.world.settings.rollout.mode = Mode::Auto;
            self.world.start();
        }
        self.world.await_leader();
        self.world.wait(Duration::from_secs(15));
        let handle = self.world.handle().clone();
        let is_whole =
            |_: &Snapshot| self.world.with_lab(|lab| lab.judge.part_way(&lab.network).is_empty());
        self.require(self.world.until(is_whole), Breach::NeverWhole, "whether frozen or not");
        self.request(PATIENT, handle.freeze(None, caller()));
        if !self.rest() {
            return;
        }
        self.world.until(|_| self.world.with_lab(|lab| lab.deferred.is_empty()));
        self.lift_drains();
        let Some(plan) = handle.snapshot().state.plan().cloned() else { return };
        self.world.ask_for(&plan.spec.flows);
        self.world.with_lab(|lab| lab.note(format_args!("the plan is posted again")));
        let restore =
            async { handle.change(handle.restoration(plan.entry.id).await?, caller()).await };
        if self.request(PATIENT, restore).is_none() {
            return;
        }
        self.approve_all();
        // A flow that has come back from a drain may be in conflict with a newer one.
        if handle.current_plan().is_ok_and(|plan| plan.report.status == Status::Conflict) {
            return;
        }
        self.world.kill();
        self.world.wait(Duration::from_secs(15));
        let follows = self.world.with_lab(|lab| {
            plan.spec.flows.iter().all(|flow| {
                let (network, path) = (&lab.network, judge::path_of(&lab.network, flow));
                let target = network.neighbour(path[path.len() - 1]);
                let is_taken = |&hop: &usize| {
                    network.next_hops(network.interfaces[hop].router, target).any(|it| it == hop)
                };
                judge::is_drained(network, &path) || path.iter().all(is_taken)
            })
        });
        self.require(
            follows,
            Breach::UntrueReport,
            "the tables do not follow a plan that was posted again",
        );
    }
}
