//! Stands between the daemon and a router: proves each write safe, and can stall the daemon at any moment.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::watch;

use crate::link_state::{Extent, LinkState};
use crate::network::{Cost, Protocol, Topology, Weights};
use crate::router::{
    Edit, InterfaceCost, Interfaces, Preview, Router, RouterError, Routes, Unconfirmed, WriteError,
    Written,
};
use crate::schedule::{Change, is_safe};
use crate::simulator::Network;
use crate::state::Port;

/// The cost of a simulated interface that has none set.
pub const DEFAULT_COST: Cost = 10;

#[derive(Clone, Copy, Debug, Default)]
pub struct Gate {
    /// The moments that have come: before and after each write, confirmation and save.
    pub moments: usize,
    /// This moment and all later ones wait.
    pub stall_from: Option<usize>,
}

pub struct Taps {
    pub network: Network,
    pub topology: Topology,
    pub gate: watch::Sender<Gate>,
    /// Every write, in order.
    pub writes: Mutex<Vec<(String, Vec<Edit>)>>,
    pub unsafe_writes: Mutex<Vec<String>>,
    pub distortion: Mutex<Option<Distortion>>,
    /// While present, each router's database stays as it was first read.
    pub frozen: Mutex<Option<Databases>>,
}

type Databases = BTreeMap<(String, Extent), Option<LinkState>>;

/// Changes what a router says of an interface. It is given both their names.
type Distortion = Box<dyn Fn(&str, &str, &mut InterfaceCost) + Send>;

impl Taps {
    pub fn distort(&self, distortion: impl Fn(&str, &str, &mut InterfaceCost) + Send + 'static) {
        *self.distortion.lock().unwrap() = Some(Box::new(distortion));
    }

    async fn moment(&self) {
        let mut number = 0;
        self.gate.send_modify(|gate| (number, gate.moments) = (gate.moments, gate.moments + 1));
        let is_open = |gate: &Gate| gate.stall_from.is_none_or(|from| number < from);
        self.gate.subscribe().wait_for(is_open).await.unwrap();
    }

    /// The costs that the routers have at this instant.
    pub fn running(&self) -> Weights {
        Weights::from_fn(&self.topology, |arc| {
            let port = Port::of(&self.topology, arc).unwrap();
            self.network.router(&port.router).unwrap().costs()[&port.interface]
                .unwrap_or(DEFAULT_COST)
        })
    }

    fn prove(&self, router: &str, edits: &[Edit]) {
        let running = self.running();
        let change = |edit: &Edit| {
            let port = Port::new(self.topology.protocol(), router, &edit.interface);
            let arc = port.arc(&self.topology)?;
            Some(Change { arc, from: running[arc], to: edit.cost.unwrap_or(DEFAULT_COST) })
        };
        let changes: Vec<Change> = edits.iter().filter_map(change).collect();
        if !is_safe(&self.topology, &running, &changes, &[]) {
            self.unsafe_writes.lock().unwrap().push(format!("{router}: {changes:?}"));
        }
        self.writes.lock().unwrap().push((router.to_owned(), edits.to_vec()));
    }
}

pub struct Tap {
    pub name: String,
    pub router: Arc<dyn Router>,
    pub taps: Arc<Taps>,
}

#[async_trait]
impl Router for Tap {
    async fn read(&self, protocol: Protocol) -> Result<Interfaces, RouterError> {
        let mut interfaces = self.router.read(protocol).await?;
        if let Some(distort) = &*self.taps.distortion.lock().unwrap() {
            interfaces.iter_mut().for_each(|(name, read)| distort(&self.name, name, read));
        }
        Ok(interfaces)
    }

    async fn preview(
        &self,
        protocol: Protocol,
        edits: &[Edit],
        within: Duration,
    ) -> Result<Preview, RouterError> {
        self.router.preview(protocol, edits, within).await
    }

    async fn write(
        &self,
        protocol: Protocol,
        edits: &[Edit],
        within: Duration,
    ) -> Result<Written, WriteError> {
        self.taps.moment().await;
        self.taps.prove(&self.name, edits);
        let written = self.router.write(protocol, edits, within).await;
        self.taps.moment().await;
        let Written { sent, unconfirmed } = written?;
        let tapped =
            |commit| Box::new(TappedCommit(commit, self.taps.clone())) as Box<dyn Unconfirmed>;
        Ok(Written { sent, unconfirmed: unconfirmed.map(tapped) })
    }

    async fn save(&self) -> Result<(), RouterError> {
        self.taps.moment().await;
        let saved = self.router.save().await;
        self.taps.moment().await;
        saved
    }

    async fn read_link_state(
        &self,
        protocol: Protocol,
        extent: Extent,
    ) -> Result<Option<LinkState>, RouterError> {
        let read = self.router.read_link_state(protocol, extent).await?;
        Ok(match &mut *self.taps.frozen.lock().unwrap() {
            Some(first) => first.entry((self.name.clone(), extent)).or_insert(read).clone(),
            None => read,
        })
    }

    async fn read_routes(&self, towards: &[IpAddr]) -> Result<Option<Routes>, RouterError> {
        self.router.read_routes(towards).await
    }

    async fn disconnect(&self) {
        self.router.disconnect().await;
    }
}

struct TappedCommit(Box<dyn Unconfirmed>, Arc<Taps>);

#[async_trait]
impl Unconfirmed for TappedCommit {
    async fn confirm(self: Box<Self>) -> Result<(), RouterError> {
        self.1.moment().await;
        let confirmed = self.0.confirm().await;
        self.1.moment().await;
        confirmed
    }

    async fn cancel(self: Box<Self>) -> Result<(), RouterError> {
        self.0.cancel().await
    }
}
