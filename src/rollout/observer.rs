//! Reads the network, and remembers what was last read.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use tokio::sync::{Mutex, watch};
use tokio::time::Instant;

use super::flooded::Flooded;
use crate::discovery::Atlas;
use crate::network::{ArcId, Protocol, RouterId, Topology};
use crate::router::{Edit, Fleet, InterfaceCost, Interfaces, RouterError};
use crate::store::{Port, Timestamp};

/// What is known of one router.
#[derive(Clone, Debug, Default)]
pub struct RouterStatus {
    /// Whether the last read succeeded.
    pub reachable: Option<bool>,
    pub read_at: Option<Timestamp>,
    pub last_error: Option<(Timestamp, String)>,
    pub errors: u64,
    interfaces: Option<(Protocol, Arc<Interfaces>)>,
    /// A read that began before this is out of date when it ends.
    known_since: Option<Instant>,
}

impl RouterStatus {
    pub(super) fn fail(&mut self, error: &impl ToString) {
        self.last_error = Some((Timestamp::now(), error.to_string()));
        self.errors += 1;
    }
}

/// A read of the whole network.
#[derive(Clone, Debug)]
pub struct Survey {
    pub topology: Arc<Topology>,
    pub at: Timestamp,
    pub ended: Instant,
    pub took: Duration,
}

/// All that was last read.
#[derive(Clone, Debug, Default)]
pub struct Observation {
    pub routers: BTreeMap<String, RouterStatus>,
    pub survey: Option<Survey>,
    /// The link-state database, as it was last read.
    pub(super) flooded: Option<Arc<Flooded>>,
    /// Why the last attempt to read it failed.
    pub(super) database_error: Option<String>,
}

impl Observation {
    pub fn is_reachable(&self, router: &str) -> bool {
        self.routers.get(router).is_some_and(|status| status.reachable == Some(true))
    }

    /// Why a router is not reachable, in a sentence.
    pub fn unreachable(&self, router: &str) -> String {
        let error = self.routers.get(router).and_then(|status| status.last_error.as_ref());
        let cause = error.map_or("it has not been tried yet", |(_, cause)| cause);
        format!("router {router} cannot be read: {cause}")
    }

    /// A router's interfaces, as they were last read.
    pub fn interfaces(&self, topology: &Topology, router: RouterId) -> Option<&Interfaces> {
        let status = self.routers.get(topology.router_name(router))?;
        let (protocol, interfaces) = status.interfaces.as_ref()?;
        (*protocol == topology.protocol()).then_some(interfaces)
    }

    /// The interface that an arc leaves by, as it was last read.
    pub fn interface(&self, topology: &Topology, arc: ArcId) -> Option<&InterfaceCost> {
        self.interfaces(topology, topology.tail(arc))?.get(topology.interface_name(arc)?)
    }

    /// Refuses a network in which the routers would not use the costs as they are computed.
    pub fn check_supported(&self, topology: &Topology) -> Result<(), String> {
        let read: Vec<(ArcId, &InterfaceCost)> =
            topology.arcs().filter_map(|arc| Some((arc, self.interface(topology, arc)?))).collect();
        let Some(&(first_arc, first)) = read.first() else { return Ok(()) };
        let find = |odd: &dyn Fn(ArcId, &InterfaceCost) -> bool| {
            let &(arc, interface) = read.iter().find(|&&(arc, interface)| odd(arc, interface))?;
            Some((Port::of(topology, arc)?, interface))
        };
        let Some(first_port) = Port::of(topology, first_arc) else { return Ok(()) };
        if let Some((port, both)) = find(&|_, interface| interface.scopes.len() > 1) {
            let scope = both.scope_names();
            return Err(format!(
                "{port} is in {scope}; choose one with the router's `level` setting"
            ));
        }
        if let Some((port, other)) =
            find(&|_, interface| !interface.scopes.keys().eq(first.scopes.keys()))
        {
            return Err(format!(
                "the topology spans several areas or levels: {first_port} is in {}, and {port} is in \
                 {}. Routers prefer a path inside an area or level whatever it costs, so weights \
                 cannot be verified across them; give a topology of just one",
                first.scope_names(),
                other.scope_names()
            ));
        }
        let is_narrow =
            |interface: &InterfaceCost| interface.limit == Protocol::IsisNarrow.wire_limit();
        let too_wide = |arc, interface: &InterfaceCost| {
            is_narrow(interface) && *topology.bounds(arc).end() > interface.limit
        };
        if let Some((port, _)) = find(&too_wide) {
            return Err(format!(
                "{port} has narrow IS-IS metrics, and the topology allows costs above 63; enable \
                 wide metrics, or give the topology `protocol: isis-narrow`"
            ));
        }
        find(&|_, interface| is_narrow(interface) != is_narrow(first)).map_or(Ok(()), |(port, _)| {
            Err(format!(
                "{first_port} and {port} have different IS-IS metric styles, so their routers may \
                 not see each other's costs"
            ))
        })
    }
}

/// Reads routers and link-state databases. Any task may use it at any time.
pub struct Observer {
    pub fleet: Fleet,
    pub atlas: Mutex<Atlas>,
    seen: watch::Sender<Arc<Observation>>,
}

impl Observer {
    pub fn new(fleet: Fleet) -> Self {
        let routers = fleet.iter().map(|(name, _)| (name.to_owned(), RouterStatus::default()));
        let seen = Observation { routers: routers.collect(), ..Observation::default() };
        Self { fleet, atlas: Mutex::default(), seen: watch::Sender::new(Arc::new(seen)) }
    }

    pub fn seen(&self) -> Arc<Observation> {
        self.seen.borrow().clone()
    }

    pub(super) fn note(&self, change: impl FnOnce(&mut Observation)) {
        self.seen.send_modify(|seen| change(Arc::make_mut(seen)));
    }

    fn note_router(&self, name: &str, change: impl FnOnce(&mut RouterStatus)) {
        self.note(|seen| seen.routers.get_mut(name).map_or((), change));
    }

    /// Whether the daemon may change this router.
    pub fn manages(&self, topology: &Topology, router: RouterId) -> bool {
        topology.router(router).managed && self.fleet.get(topology.router_name(router)).is_some()
    }

    /// Reads every configured router, and a link-state database if there is one.
    pub async fn survey(&self, topology: &Arc<Topology>) -> Arc<Observation> {
        let began = Instant::now();
        self.read(topology.protocol(), self.fleet.iter().map(|(name, _)| name)).await;
        self.atlas.lock().await.learn(&self.fleet, topology).await;
        self.read_database(topology, &[]).await;
        let (topology, at, ended) = (topology.clone(), Timestamp::now(), Instant::now());
        let survey = Survey { topology, at, ended, took: ended - began };
        self.note(|seen| seen.survey = Some(survey));
        self.seen()
    }

    /// Reads some routers, all at once.
    pub(super) async fn read(&self, protocol: Protocol, names: impl Iterator<Item = &str>) {
        let reads: Vec<_> = names.map(|name| self.read_one(protocol, name)).collect();
        join_all(reads).await;
    }

    async fn read_one(&self, protocol: Protocol, name: &str) {
        let Some(router) = self.fleet.get(name) else { return };
        let began = Instant::now();
        let answer = router.read(protocol).await;
        self.note_router(name, |status| {
            if status.known_since.is_some_and(|since| since > began) {
                return;
            }
            let was = status.reachable.replace(answer.is_ok());
            status.known_since = Some(began);
            match answer {
                Ok(interfaces) => {
                    status.interfaces = Some((protocol, Arc::new(interfaces)));
                    status.read_at = Some(Timestamp::now());
                    if was == Some(false) {
                        tracing::info!(router = name, "the router can be read again");
                    }
                }
                Err(error) => {
                    status.fail(&error);
                    if was != Some(false) {
                        tracing::warn!(router = name, %error, "the router cannot be read");
                    }
                }
            }
        });
    }

    pub(super) fn note_error(&self, name: &str, error: &RouterError) {
        self.note_router(name, |status| status.fail(error));
    }

    /// Records edits that the router took and read back.
    pub(super) fn note_written(&self, name: &str, edits: &[Edit]) {
        self.note_router(name, |status| {
            status.known_since = Some(Instant::now());
            let Some((_, interfaces)) = &mut status.interfaces else { return };
            for edit in edits {
                if let Some(interface) = Arc::make_mut(interfaces).get_mut(&edit.interface) {
                    interface.record(edit);
                }
            }
        });
    }
}
