//! A daemon in its lab. Each start gets a runtime of its own, so that a kill drops every task.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tokio::runtime::{Builder, Runtime};
use tokio::time::{sleep, timeout};

use super::database::Database;
use super::judge::{Breach, DRIFT_INTERVAL, path_of};
use super::lab::{Lab, Shared};
use super::network::{Node, Time};
use super::routers::{Device, Direct, address};
use crate::api::StatusView;
use crate::controller::{Controller, Mode, Settings, Snapshot};
use crate::metrics::Metrics;
use crate::network::{FlowSpec, RouterSpec, TopologySpec};
use crate::router::Router;
use crate::runtime::{self, Defect, Virtual};
use crate::state::Standing;

fn wall_clock(time: Time) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_800_000_000) + time
}

/// A daemon that keeps its tasks and sessions, and does not run.
pub struct Paused {
    daemon: (Runtime, Arc<Controller>),
    number: usize,
    clock: (Instant, Time),
}

pub struct World {
    daemon: Option<(Runtime, Arc<Controller>)>,
    starts: usize,
    pub lab: Shared,
    pub settings: Settings,
    /// As declared, with the routers' interface names.
    pub topology: TopologySpec,
    pub defect: Option<Defect>,
}

impl World {
    /// The routers of a topology, with its costs configured, and no daemon yet.
    pub fn new(
        mut topology: TopologySpec,
        device: impl FnMut(usize) -> Device,
        random: ChaCha8Rng,
    ) -> Self {
        for link in &mut topology.links {
            link.a_interface = Some(format!("to-{}", link.b));
            link.b_interface = Some(format!("to-{}", link.a));
        }
        let mut settings = Settings::default();
        settings.drift.interval = DRIFT_INTERVAL;
        let lab = Shared::new(Lab::new(&topology, device, random));
        Self { daemon: None, starts: 0, lab, settings, topology, defect: None }
    }

    /// Gives the routers addresses in the topology, so that the daemon can read their tables.
    pub fn declare_addresses(&mut self) {
        let spec = |(router, node): (usize, &Node)| RouterSpec {
            address: Some(address(router)),
            ..RouterSpec::named(&node.name)
        };
        self.topology.routers =
            self.with_lab(|lab| lab.network.nodes.iter().enumerate().map(spec).collect());
    }

    pub fn start(&mut self) {
        let runtime =
            Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
        let inside = runtime.enter();
        let mut lab = self.lab.lock();
        let (began, mode) = (runtime::instant(), self.settings.rollout.mode);
        lab.note(format_args!("the daemon starts in mode {mode:?}"));
        (lab.clock, lab.judge.is_off) = (Some((began, lab.now)), mode == Mode::Off);
        self.starts += 1;
        lab.daemon = self.starts;
        // The daemon has said that a restart forgets an abort that it could not store.
        lab.judge.aborted = lab.judge.aborted_for_good;
        let compute_time = Duration::from_millis(lab.random.random_range(0..20));
        let epoch = (began, wall_clock(lab.now));
        runtime::simulate(Virtual { epoch, compute_time, defect: self.defect });
        let routers = lab.network.nodes.iter().enumerate().map(|(router, node)| {
            (
                node.name.clone(),
                Arc::new(Direct { lab: self.lab.clone(), router }) as Arc<dyn Router>,
            )
        });
        let (fleet, database) = (routers.collect(), Arc::new(Database(self.lab.clone())));
        drop((lab, inside));
        let handle =
            runtime.block_on(Controller::start_on(database, self.settings.clone(), fleet, None));
        self.daemon = Some((runtime, handle.unwrap()));
    }

    /// Drops every task and session where it stands.
    pub fn kill(&mut self) {
        if self.daemon.is_some() {
            self.with_lab(|lab| {
                lab.note(format_args!("the daemon is gone"));
                lab.clock = None;
            });
        }
        self.daemon = None;
    }

    pub fn pause(&mut self) -> Paused {
        let (number, clock) = self.with_lab(|lab| {
            let daemon = lab.daemon;
            lab.note(format_args!("daemon {daemon} is paused"));
            (daemon, lab.clock.take().unwrap())
        });
        Paused { daemon: self.daemon.take().unwrap(), number, clock }
    }

    /// Its clocks have gone on meanwhile, so all its timers are due at once.
    pub fn resume(&mut self, Paused { daemon, number, clock: (began, time) }: Paused) {
        let now = self.with_lab(|lab| {
            lab.note(format_args!("daemon {number} goes on"));
            (lab.clock, lab.daemon) = (Some((began, time)), number);
            lab.now
        });
        let (epoch, compute_time) = ((began, wall_clock(time)), Duration::from_millis(10));
        runtime::simulate(Virtual { epoch, compute_time, defect: self.defect });
        self.daemon = Some(daemon);
        self.call(async { tokio::time::advance(began + (now - time) - runtime::instant()).await });
    }

    pub fn stop(&mut self) {
        self.call(self.handle().stop());
        self.kill();
    }

    /// Gives the running daemon the settings, as SIGHUP does.
    pub fn reload(&self) {
        let mode = self.settings.rollout.mode;
        self.with_lab(|lab| {
            lab.note(format_args!("the daemon reloads in mode {mode:?}"));
            lab.judge.is_off &= mode == Mode::Off;
        });
        self.call(self.handle().reconfigure(self.settings.clone(), None));
        self.with_lab(|lab| lab.judge.is_off = mode == Mode::Off);
    }

    pub fn handle(&self) -> &Arc<Controller> {
        &self.daemon.as_ref().unwrap().1
    }

    pub fn call<T>(&self, request: impl Future<Output = T>) -> T {
        self.daemon.as_ref().unwrap().0.block_on(request)
    }

    pub fn with_lab<T>(&self, act: impl FnOnce(&mut Lab) -> T) -> T {
        let _inside = self.daemon.as_ref().map(|daemon| daemon.0.enter());
        act(&mut self.lab.lock())
    }

    /// Tells the judge that someone has asked for these flows by name.
    pub fn ask_for(&self, flows: &[FlowSpec]) {
        self.with_lab(|lab| {
            lab.judge.asked_for.extend(flows.iter().map(|flow| path_of(&lab.network, flow)));
            lab.judge.has_unanswered_request = true;
        });
    }

    /// Lets time pass, or less of it if that many commits and writes begin or end first.
    pub fn pass(&self, time: Duration, moments: usize) {
        if self.daemon.is_none() {
            return self.with_lab(|lab| lab.advance(lab.now + time));
        }
        let watch = async {
            for _ in 0..moments {
                self.lab.moment.notified().await;
                judge_views(&self.handle().snapshot(), &mut self.lab.lock());
            }
        };
        self.call(async {
            let _ = timeout(time, watch).await;
            sleep(Duration::ZERO).await;
            judge_views(&self.handle().snapshot(), &mut self.lab.lock());
        });
    }

    pub fn wait(&self, time: Duration) {
        self.pass(time, usize::MAX);
    }

    /// Holds `status` and the metrics against the snapshot, which the judge holds against the routers.
    pub fn judge_outputs(&self) {
        let snapshot = self.handle().snapshot();
        let (part_way, metrics) = (
            snapshot.state.claims.part_way(),
            Metrics::new().unwrap().render(&snapshot, &[]).unwrap(),
        );
        let text = crate::commands::status_text(&StatusView::from(snapshot));
        let agrees = metrics.contains(&format!("\npathweight_part_way_costs {}\n", part_way.len()))
            && text.contains("The network is part-way") != part_way.is_empty();
        self.with_lab(|lab| lab.judge.require(agrees, Breach::UntrueReport, || text + &metrics));
    }

    /// Waits for an hour at most.
    pub fn until(&self, holds: impl Fn(&Snapshot) -> bool) -> bool {
        let end = self.with_lab(|lab| lab.now) + Duration::from_secs(3600);
        while !holds(&self.handle().snapshot()) {
            if self.with_lab(|lab| lab.now) > end {
                return false;
            }
            self.pass(Duration::from_millis(500), 1);
        }
        true
    }
}

impl Drop for World {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Holds what the API, `status` and the metrics are made from against the routers.
fn judge_views(snapshot: &Snapshot, lab: &mut Lab) {
    let Lab { judge, network, devices, now, .. } = lab;
    let listed = snapshot.state.claims.part_way();
    let place = |cost: &Standing| network.interface(&cost.arc.from, &cost.interface).unwrap();
    for interface in judge.part_way(network) {
        let detail = || format!("{} is part-way unlisted at {now:?}", network.describe(interface));
        judge.require(
            listed.iter().any(|cost| place(cost) == interface),
            Breach::UntrueReport,
            detail,
        );
    }
    for cost in &listed {
        let running = network.cost(place(cost));
        let holds = judge.was_set_by_hand(place(cost))
            || [Some(cost.cost), cost.or_cost].contains(&Some(running));
        judge.require(holds, Breach::UntrueReport, || format!("{cost:?} is {running} at {now:?}"));
    }
    let weights = &snapshot.assessment.weights;
    let Some(read_at) = weights.read_at else { return };
    let read_at = Duration::from_secs_f64(read_at.unix_seconds() - 1_800_000_000.0);
    for (interface, weight) in weights.weights.iter().enumerate() {
        // A router that was away is shown as it was last read.
        let outage = devices[network.interfaces[interface].router].outage;
        let was_away = outage.is_some_and(|(_, until)| until + 3 * DRIFT_INTERVAL > read_at);
        let Some(cost) = weight.running.filter(|_| !was_away && !judge.is_off) else { continue };
        let detail = || format!("{} is shown at {cost} at {now:?}", network.describe(interface));
        let is_stub = cost == super::network::DRAIN_COST;
        let holds = is_stub || judge.had_cost(interface, cost, read_at);
        judge.require(holds, Breach::UntrueReport, detail);
    }
}
