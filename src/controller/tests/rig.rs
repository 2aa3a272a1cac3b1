//! A daemon on a runtime of its own, so that it can be killed, beside simulated routers that live on.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};

use super::tap::{DEFAULT_COST, Tap, Taps};
use crate::controller::{
    Caller, ControlError, Controller, DryRun, PlanView, RolloutSettings, Settings, StartError,
    TopologyView,
};
use crate::network::{Cost, FlowSpec, LinkSpec, Plan, PlanSpec, Topology, TopologySpec};
use crate::planner::{PlanChange, WeightsView};
use crate::report::{Report, Status};
use crate::router::{Fleet, Platform, Router};
use crate::simulator::{Machine, Network};
use crate::state::{Rollout, RolloutId, RolloutState};
use crate::store::StoreError;

pub type Costs = BTreeMap<(String, String), Option<Cost>>;

/// Two rings of four that meet at `hub`. Every cost is 10: declared in ring `a`, and unset in ring `b`.
pub fn rings() -> TopologySpec {
    let mut links = Vec::new();
    for (ring, cost) in [("a", Some(10)), ("b", None)] {
        let routers =
            ["hub".to_owned(), format!("{ring}1"), format!("{ring}2"), format!("{ring}3")];
        for (a, b) in routers.iter().zip(routers.iter().cycle().skip(1)) {
            links.push(LinkSpec { cost, ..LinkSpec::between(a, b) });
        }
    }
    TopologySpec { links, ..TopologySpec::default() }
}

/// From router 1 to router 2 the long way round a ring. One cost must rise to 31, which cannot be done in one step.
pub fn detour(ring: &str) -> FlowSpec {
    FlowSpec::along(
        ring,
        [format!("{ring}1"), "hub".to_owned(), format!("{ring}3"), format!("{ring}2")],
    )
}

pub fn plan(flows: impl IntoIterator<Item = FlowSpec>) -> PlanSpec {
    PlanSpec { flows: flows.into_iter().collect(), ..PlanSpec::default() }
}

pub fn both_detours() -> PlanSpec {
    plan([detour("a"), detour("b")])
}

pub fn caller() -> Caller {
    Caller::named("tester")
}

/// Polls until `probe` gives a value. The limit only ends a hang.
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(240);
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn runtime() -> Runtime {
    Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap()
}

/// The plan in force after a change, with the rollout that the change queued.
#[derive(Debug)]
pub struct Submitted {
    pub view: PlanView,
    pub changed: bool,
}

pub struct Rig {
    daemon: Option<(Runtime, Arc<Controller>)>,
    pub settings: Settings,
    /// The deadline of every phase of a connection.
    pub deadline: Duration,
    pub taps: Arc<Taps>,
    pub folder: TempDir,
    _simulator: Runtime,
}

impl Rig {
    /// Starts the routers of [`rings`], and no daemon yet.
    pub fn new(platform: impl FnMut(&str) -> Platform) -> Self {
        let (simulator, folder) = (runtime(), TempDir::new().unwrap());
        let topology = Topology::new(rings()).unwrap();
        let network = simulator.block_on(Network::start(&topology, platform)).unwrap();
        let taps = Taps {
            topology: Topology::new(network.topology().clone()).unwrap(),
            network,
            gate: Default::default(),
            writes: Default::default(),
            unsafe_writes: Default::default(),
            distortion: Default::default(),
            frozen: Default::default(),
        };
        let rollout = RolloutSettings {
            settle: Some(Duration::ZERO),
            gather: Duration::ZERO,
            late_write: Duration::from_millis(400),
            max_backoff: Duration::from_millis(200),
            ..RolloutSettings::default()
        };
        let settings =
            Settings { database: folder.path().join("db"), rollout, ..Settings::default() };
        let deadline = Duration::from_secs(60);
        Self { daemon: None, settings, deadline, taps: taps.into(), folder, _simulator: simulator }
    }

    /// A running daemon that has the topology, on FRR routers.
    pub fn with(configure: impl FnOnce(&mut Settings)) -> Self {
        let mut rig = Self::new(|_| Platform::Frr);
        configure(&mut rig.settings);
        rig.begin();
        rig
    }

    pub fn begin(&mut self) {
        self.start();
        self.put_topology(self.topology()).unwrap();
    }

    pub fn start(&mut self) {
        let network = &self.taps.network;
        let fleet =
            Fleet::new(&network.ssh(Some(self.deadline)), network.routers(), Path::new("/"))
                .unwrap();
        let tapped = fleet.iter().map(|(name, router)| {
            let tap =
                Tap { name: name.to_owned(), router: router.clone(), taps: self.taps.clone() };
            (name.to_owned(), Arc::new(tap) as Arc<dyn Router>)
        });
        let (fleet, runtime): (Fleet, _) = (tapped.collect(), runtime());
        let handle = eventually("the database's lock", || {
            match runtime.block_on(Controller::start(self.settings.clone(), fleet.clone())) {
                // A child process of another test holds a copy of the lock until it has started.
                Err(StartError::Store(StoreError::InUse(_))) => None,
                started => Some(started.unwrap()),
            }
        });
        eventually("readiness", || handle.snapshot().ready.then_some(()));
        self.daemon = Some((runtime, handle));
    }

    /// Drops every task and connection where it stands.
    pub fn kill(&mut self) {
        if let Some((runtime, handle)) = self.daemon.take() {
            let inside = runtime.enter();
            drop(handle);
            drop(inside);
        }
    }

    pub fn stop(&mut self) {
        self.call(self.handle().stop());
        self.kill();
    }

    pub fn restart(&mut self) {
        self.stop();
        self.start();
    }

    pub fn handle(&self) -> &Arc<Controller> {
        &self.daemon.as_ref().unwrap().1
    }

    pub fn call<T>(&self, request: impl Future<Output = T>) -> T {
        self.daemon.as_ref().unwrap().0.block_on(request)
    }

    pub fn topology(&self) -> TopologySpec {
        self.taps.topology.spec().clone()
    }

    pub fn put_topology(&self, spec: TopologySpec) -> Result<TopologyView, ControlError> {
        let submitted = self.call(self.handle().change(spec.into(), caller()))?;
        let view = self.handle().topology_in(&submitted.state).unwrap();
        Ok(TopologyView { rollout: submitted.queued, ..view })
    }

    pub fn try_submit(&self, plan: PlanSpec) -> Result<Submitted, ControlError> {
        self.change(PlanChange::Replace(plan))
    }

    pub fn change(
        &self,
        change: impl Into<crate::planner::Change>,
    ) -> Result<Submitted, ControlError> {
        let submitted = self.call(self.handle().change(change.into(), caller()))?;
        let view = self.handle().plan_in(&submitted.state)?;
        Ok(Submitted {
            view: PlanView { rollout: submitted.queued, ..view },
            changed: submitted.changed,
        })
    }

    pub async fn dry_run(&self, plan: PlanSpec) -> Result<DryRun, ControlError> {
        self.handle().dry_run(PlanChange::Replace(plan).into()).await.map(Option::unwrap)
    }

    pub fn weights(&self) -> Arc<WeightsView> {
        self.handle().snapshot().assessment.weights.clone()
    }

    #[track_caller]
    pub fn submit(&self, plan: PlanSpec) -> RolloutId {
        self.try_submit(plan).unwrap().view.rollout.unwrap().id
    }

    /// Submits a plan, and sees it succeed.
    #[track_caller]
    pub fn apply(&self, plan: PlanSpec) -> Arc<Rollout> {
        self.ends(self.submit(plan), RolloutState::Succeeded)
    }

    pub fn rollout(&self, id: RolloutId) -> Arc<Rollout> {
        self.call(self.handle().rollout(id)).unwrap()
    }

    /// Waits for a rollout to end or await approval, which it must do in this state.
    #[track_caller]
    pub fn ends(&self, id: RolloutId, state: RolloutState) -> Arc<Rollout> {
        let wait =
            async { tokio::time::timeout(Duration::from_secs(240), self.handle().wait(id)).await };
        let _ = self.call(wait);
        let rollout = self.rollout(id);
        assert_eq!(rollout.entry.state, state, "{rollout:#?}");
        assert_eq!(*self.taps.unsafe_writes.lock().unwrap(), Vec::<String>::new());
        rollout
    }

    pub fn waits_for(&self, id: RolloutId, cause: &str) -> Arc<Rollout> {
        eventually(cause, || {
            let rollout = self.rollout(id);
            rollout.entry.waiting_for.as_ref()?.contains(cause).then_some(rollout)
        })
    }

    pub fn machine(&self, name: &str) -> &Machine {
        self.taps.network.router(name).unwrap()
    }

    /// The interface by which one router reaches another.
    pub fn interface(&self, from: &str, to: &str) -> String {
        let topology = &self.taps.topology;
        let [from, to] = [from, to].map(|name| topology.find_router(name).unwrap());
        topology.interface_name(topology.arcs_between(from, to)[0]).unwrap().to_owned()
    }

    pub fn cost(&self, from: &str, to: &str) -> Option<Cost> {
        self.machine(from).costs()[&self.interface(from, to)]
    }

    pub fn set_by_hand(&self, from: &str, to: &str, cost: Cost) {
        assert!(self.machine(from).set_cost(&self.interface(from, to), Some(cost)));
    }

    pub fn costs(&self) -> Costs {
        let costs = self.taps.network.machines().flat_map(|machine| {
            machine.costs().into_iter().map(|(name, cost)| ((machine.name.clone(), name), cost))
        });
        costs.collect()
    }

    pub fn writes(&self) -> usize {
        self.taps.writes.lock().unwrap().len()
    }

    /// Whether the routers' costs give exactly the plan's paths.
    pub fn follows(&self, plan: &PlanSpec) -> bool {
        let running = self.taps.running();
        let topology = self.taps.topology.with_costs(|arc| Some(running[arc])).unwrap();
        Report::verify(&topology, &Plan::new(plan, &topology).unwrap()).unwrap().status
            == Status::Perfect
    }

    /// Whether every cost that a record names is the one on its router.
    pub fn agrees_with(&self, rollout: &Rollout) -> bool {
        rollout.entry.standing.iter().all(|standing| {
            let cost = self.machine(&standing.arc.from).costs()[&standing.interface];
            [Some(standing.cost), standing.or_cost].contains(&cost.or(Some(DEFAULT_COST)))
        })
    }

    /// Makes the daemon stall once this many more moments have passed.
    pub fn stall_after(&self, moments: usize) {
        self.taps.gate.send_modify(|gate| gate.stall_from = Some(gate.moments + moments));
    }

    pub fn is_stalled(&self) -> bool {
        let gate = *self.taps.gate.borrow();
        gate.stall_from.is_some_and(|from| gate.moments > from)
    }

    pub fn until_stalled(&self) {
        eventually("the daemon to stall", || self.is_stalled().then_some(()));
    }

    pub fn resume(&self) {
        self.taps.gate.send_modify(|gate| gate.stall_from = None);
    }

    /// Has the routers read until `holds`.
    pub fn reread_until(&self, what: &str, holds: impl Fn(&crate::controller::Snapshot) -> bool) {
        eventually(what, || {
            self.handle().reload();
            holds(&self.handle().snapshot()).then_some(())
        });
    }

    /// Lets the monitor go through two whole rounds.
    pub fn let_monitor_run(&self) {
        for _ in 0..3 {
            let read_at = self.weights().read_at;
            self.reread_until("a new reading", |now| now.assessment.weights.read_at > read_at);
        }
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.kill();
    }
}
