//! Everything outside the daemon, which outlives its kills.

use std::fmt;
use std::ops::DerefMut;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tokio::sync::Notify;

use super::database::Tables;
use super::judge::Judge;
use super::network::{Network, Time};
use super::routers::{Deferred, Device};
use super::takeovers::Sharing;
use crate::network::{Cost, TopologySpec};
use crate::runtime;

pub struct Lab {
    pub network: Network,
    pub devices: Vec<Device>,
    /// Writes that a router has yet to make, or to take back.
    pub deferred: Vec<Deferred>,
    pub tables: Tables,
    /// Commits fail until then.
    pub disk_full_until: Time,
    /// Present where daemons share the database.
    pub sharing: Option<Sharing>,
    /// Which daemon runs now, counted from 1.
    pub daemon: usize,
    pub judge: Judge,
    pub random: ChaCha8Rng,
    pub now: Time,
    /// While a daemon runs: one moment on its clock, and on this one.
    pub clock: Option<(Instant, Time)>,
    /// All that has happened, where it is kept.
    pub trace: Option<Vec<String>>,
}

impl Lab {
    pub fn new(
        topology: &TopologySpec,
        device: impl FnMut(usize) -> Device,
        mut random: ChaCha8Rng,
    ) -> Self {
        let network = Network::new(topology, &mut random);
        let devices: Vec<Device> = (0..network.nodes.len()).map(device).collect();
        Self {
            judge: Judge::new(&network, devices.iter().any(|device| device.shows_lsdb)),
            network,
            devices,
            deferred: Vec::new(),
            tables: Tables::default(),
            disk_full_until: Time::ZERO,
            sharing: None,
            daemon: 0,
            random,
            now: Time::ZERO,
            clock: None,
            trace: None,
        }
    }

    pub fn note(&mut self, what: fmt::Arguments<'_>) {
        let now = self.now.as_secs_f64();
        self.trace.iter_mut().for_each(|trace| trace.push(format!("{now:9.3} {what}")));
    }

    pub fn latency(&mut self) -> Duration {
        Duration::from_millis(self.random.random_range(1..60))
    }

    /// Lets the routers work until then, with the judge looking at each new forwarding table.
    pub fn advance(&mut self, until: Time) {
        loop {
            let due = (0..self.deferred.len()).min_by_key(|&index| self.deferred[index].order());
            let due = due.filter(|&index| self.deferred[index].at <= until);
            let stop = due.map_or(until, |index| self.deferred[index].at);
            while let Some(at) = self.network.next_table_change(stop) {
                self.judge.table_changed(&self.network, at);
            }
            self.now = self.now.max(stop);
            let Some(index) = due else { return };
            let deferred = self.deferred.remove(index);
            self.carry_out(deferred);
        }
    }

    /// A change that is not the daemon's, on the router of this interface.
    fn disturb(&mut self, interface: usize) {
        let converged = self.network.announce(self.network.interfaces[interface].router, self.now);
        self.judge.disturbed(converged);
    }

    pub fn set_by_hand(&mut self, interface: usize, cost: Option<Cost>) {
        let name = self.network.describe(interface);
        self.note(format_args!("by hand: {name} = {cost:?}"));
        self.network.interfaces[interface].configured = cost;
        self.judge.set_by_hand(interface, cost, self.now);
        self.disturb(interface);
    }

    pub fn set_link_down(&mut self, interface: usize, down: bool) {
        let name = self.network.describe(interface);
        self.note(format_args!("link {name} is down: {down}"));
        for end in [interface, interface ^ 1] {
            self.network.interfaces[end].down = down;
            self.disturb(end);
        }
    }

    pub fn set_stub(&mut self, router: usize, stub: bool) {
        let name = self.network.nodes[router].name.clone();
        self.note(format_args!("{name} is a stub router: {stub}"));
        self.network.nodes[router].stub = stub;
        let interface = self.network.interfaces_of(router).next().unwrap();
        self.disturb(interface);
    }
}

/// The lab, as the daemon's routers and database share it with the scenario.
#[derive(Clone)]
pub struct Shared {
    lab: Arc<Mutex<Lab>>,
    /// Rung just before and after each commit and each write, where a kill does most harm.
    pub moment: Arc<Notify>,
}

impl Shared {
    pub fn new(lab: Lab) -> Self {
        Self { lab: Arc::new(Mutex::new(lab)), moment: Arc::default() }
    }

    /// The lab, brought up to the daemon's time.
    pub fn lock(&self) -> impl DerefMut<Target = Lab> {
        let mut lab: MutexGuard<'_, Lab> = self.lab.lock().unwrap_or_else(|it| it.into_inner());
        if let Some((began, time)) = lab.clock {
            lab.advance(time + (runtime::instant() - began));
        }
        lab
    }

    /// The time that a message takes, one way.
    pub async fn travel(&self) {
        let latency = self.lock().latency();
        tokio::time::sleep(latency).await;
    }
}
