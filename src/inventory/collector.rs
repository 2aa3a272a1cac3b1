//! Reads routers and their LSDBs into the inventory.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use tokio::sync::Mutex;
use tokio::time::sleep;

use super::lsdb::{Lsdb, parts};
use super::{Inventory, RouterStatus, Sweep, Tables};
use crate::discovery::{DiscoveryError, IdentityCache, Reading};
use crate::link_state::ParseError;
use crate::network::{ArcId, Cost, Protocol, RouterId, Topology};
use crate::router::{Edit, Fleet, InterfaceCost, Interfaces, Preview, RouterError, ScopedCost};
use crate::runtime::{Latest, instant, wall_clock};

/// How many routers of one part of the network are asked for their LSDB before giving up.
const MOST_SOURCES: usize = 4;

/// What came of waiting for changes to flood.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flooding {
    Seen,
    /// No other router's LSDB could show it.
    Unseen,
    /// Another router still shows this arc's old cost.
    Stuck(ArcId),
}

/// Reads the network. Any task may use it at any time.
pub struct Collector {
    fleet: Latest<Fleet>,
    pub identities: Mutex<IdentityCache>,
    inventory: Latest<Inventory>,
}

impl RouterStatus {
    fn fail(&mut self, error: &impl ToString) {
        self.last_error = Some((wall_clock().into(), error.to_string()));
        self.errors += 1;
    }

    /// Takes what the router has said, and tells whether a cost differs from what it said before.
    fn take(&mut self, protocol: Protocol, interfaces: Interfaces) -> bool {
        let differs = |was: &InterfaceCost, now: &InterfaceCost| {
            let cost = |read: ScopedCost| read.effective.or(read.configured);
            let changed = |(&scope, &was)| {
                cost(was).is_some() && now.within(Some(scope)).and_then(cost) != cost(was)
            };
            was.scopes.iter().any(changed)
        };
        let old = self.interfaces.take().filter(|old| old.0 == protocol);
        let mut has_changed = false;
        for (name, was) in old.iter().flat_map(|old| old.1.iter()) {
            if interfaces.get(name).is_some_and(|now| differs(was, now)) {
                has_changed = true;
                self.written.remove(name);
            }
        }
        (self.interfaces, self.read_at) =
            (Some((protocol, Arc::new(interfaces))), Some(wall_clock().into()));
        has_changed
    }
}

impl Collector {
    pub fn new(fleet: Fleet) -> Self {
        let this = Self {
            fleet: Latest::default(),
            identities: Mutex::default(),
            inventory: Latest::default(),
        };
        this.set_fleet(fleet);
        this
    }

    pub fn fleet(&self) -> Fleet {
        Fleet::clone(&self.fleet.get())
    }

    /// What is known of a router that stays is kept until the next read.
    pub fn set_fleet(&self, fleet: Fleet) {
        self.inventory.update(|inventory| {
            let mut known = std::mem::take(&mut inventory.routers);
            let status =
                |(name, _): (&str, _)| (name.to_owned(), known.remove(name).unwrap_or_default());
            (inventory.routers, inventory.sweep) = (fleet.iter().map(status).collect(), None);
        });
        self.fleet.set(Arc::new(fleet));
    }

    pub fn inventory(&self) -> Arc<Inventory> {
        self.inventory.get()
    }

    /// Forgets the costs that were read, since another daemon may have changed them.
    pub fn forget(&self) {
        self.inventory.update(|inventory| {
            for status in inventory.routers.values_mut() {
                let RouterStatus { outcome, last_error, errors, .. } = std::mem::take(status);
                let outcome = outcome.filter(Result::is_err);
                *status = RouterStatus { outcome, last_error, errors, ..RouterStatus::default() };
            }
            (inventory.sweep, inventory.lsdb, inventory.lsdb_error) = (None, None, None);
        });
    }

    /// Counts the network as changed just now, where what went before is not known.
    pub fn assume_disturbed(&self) {
        self.inventory.update(|inventory| inventory.disturbed_at = Some(instant()));
    }

    fn note(&self, name: &str, change: impl FnOnce(&mut RouterStatus)) {
        self.inventory.update(|inventory| inventory.routers.get_mut(name).map_or((), change));
    }

    pub fn note_error(&self, name: &str, error: &impl ToString) {
        self.note(name, |status| status.fail(error));
    }

    /// Records edits that the router took and read back.
    pub fn note_written(&self, name: &str, edits: &[Edit]) {
        self.note(name, |status| {
            status.known_since = Some(instant());
            let Some((_, interfaces)) = &mut status.interfaces else { return };
            for edit in edits {
                status.written.insert(edit.interface.clone());
                if let Some(interface) = Arc::make_mut(interfaces).get_mut(&edit.interface) {
                    interface.record(edit);
                }
            }
        });
    }

    /// Reads every configured router, and an LSDB if there is one.
    pub async fn sweep(&self, topology: &Arc<Topology>) -> Arc<Inventory> {
        let (began, fleet) = (instant(), self.fleet());
        self.read(topology.protocol(), fleet.iter().map(|(name, _)| name)).await;
        self.identify(topology).await;
        if topology.protocol() == Protocol::Ospf {
            self.look_for_ospfv3().await;
        }
        self.read_lsdb(topology, &[]).await;
        let (topology, at, ended) = (topology.clone(), wall_clock().into(), instant());
        self.inventory
            .update(|it| it.sweep = Some(Sweep { topology, at, ended, took: ended - began }));
        self.inventory()
    }

    /// Notes that another controller keeps OSPFv3 in step, so that no warning is due.
    pub fn leave_ospfv3(&self) {
        self.inventory.update(|inventory| inventory.has_lone_ospfv3 = Some(false));
    }

    /// Asks each router once. A failure is no fault, since the account need not be allowed to ask.
    async fn look_for_ospfv3(&self) {
        let (inventory, fleet) = (self.inventory(), self.fleet());
        let mut reads = Vec::new();
        for (name, router) in fleet.iter().filter(|_| inventory.has_lone_ospfv3.is_none()) {
            reads.extend(inventory.is_reachable(name).then(|| router.read(Protocol::Ospfv3)));
        }
        if !reads.is_empty() {
            let runs = join_all(reads).await.iter().flatten().any(|found| !found.is_empty());
            self.inventory.update(|inventory| inventory.has_lone_ospfv3 = Some(runs));
        }
    }

    /// Finds out which routers can show an LSDB, and who is who in it.
    pub async fn identify(&self, topology: &Topology) {
        self.identities.lock().await.learn(&self.fleet(), topology).await;
    }

    /// Reads some routers, all at once.
    pub async fn read(&self, protocol: Protocol, names: impl Iterator<Item = &str>) {
        join_all(Vec::from_iter(names.map(|name| self.read_one(protocol, name)))).await;
    }

    async fn read_one(&self, protocol: Protocol, name: &str) {
        let Some(router) = self.fleet().get(name).cloned() else { return };
        let (began, mut has_changed) = (instant(), false);
        let answer = router.read(protocol).await;
        self.note(name, |status| {
            if status.known_since.is_some_and(|since| since > began) {
                return;
            }
            status.known_since = Some(began);
            let outcome = answer.map(|interfaces| has_changed = status.take(protocol, interfaces));
            match (&status.outcome, &outcome) {
                (Some(Err(_)), Ok(())) => {
                    tracing::info!(router = name, "the router can be read again")
                }
                (Some(Err(_)), _) | (_, Ok(())) => {}
                (_, Err(error)) => {
                    tracing::warn!(router = name, %error, "the router cannot be read")
                }
            }
            outcome.as_ref().err().into_iter().for_each(|error| status.fail(error));
            status.outcome = Some(outcome);
        });
        if has_changed {
            self.assume_disturbed();
        }
    }

    /// Asks each router, all at once, what its edits would do.
    pub async fn preview(
        &self,
        protocol: Protocol,
        edits: &BTreeMap<String, Vec<Edit>>,
        confirm_within: Duration,
    ) -> Vec<(String, Result<Preview, RouterError>)> {
        let mut previews = Vec::new();
        for (name, edits) in edits {
            // A later step of an undrain is previewed while the drain still stands. Only a write is held to `replaces`.
            let ahead = |edit: &Edit| Edit { replaces: protocol.drain_cost(), ..edit.clone() };
            let edits = Vec::from_iter(edits.iter().map(ahead));
            previews.push(async move {
                let preview = match self.fleet().get(name) {
                    Some(router) => router.preview(protocol, &edits, confirm_within).await,
                    None => Err(RouterError::Unsupported("it is not in the configuration".into())),
                };
                (name.clone(), preview.inspect_err(|error| self.note_error(name, error)))
            });
        }
        join_all(previews).await
    }

    /// Looks addresses up in the routers' tables, on all routers at once.
    pub async fn read_routes(&self, lookups: BTreeMap<String, Vec<IpAddr>>, tables: &mut Tables) {
        let mut reads = Vec::new();
        for (name, addresses) in &lookups {
            reads.push(async move {
                let answer = self.fleet().get(name)?.read_routes(addresses).await;
                Some((
                    name,
                    answer.inspect_err(|error| self.note_error(name, error)).ok().flatten(),
                ))
            });
        }
        for (name, answer) in join_all(reads).await.into_iter().flatten() {
            tables.add(name, answer);
        }
    }

    /// Reads an LSDB, from routers other than `shunned` where it can.
    pub async fn read_lsdb(
        &self,
        topology: &Arc<Topology>,
        shunned: &[RouterId],
    ) -> Option<Arc<Lsdb>> {
        let mut lsdb = Lsdb::empty(topology, instant());
        let mut candidates = self.identities.lock().await.observers(topology);
        let inventory = self.inventory();
        candidates.sort_by_cached_key(|router| {
            let name = topology.router_name(*router);
            let failed = inventory.routers.get(name).and_then(|status| status.last_error.as_ref());
            (!inventory.is_reachable(name), shunned.contains(router), failed.map(|error| error.0))
        });
        drop(inventory);
        for mut part in parts(topology) {
            part.sort_unstable();
            match self.read_part(topology, &part, &candidates, shunned).await {
                Ok(Some(reading)) => lsdb.take(&part, &reading),
                Ok(None) => {}
                Err(error) => {
                    self.inventory.update(|inventory| inventory.lsdb_error = Some(error));
                    return None;
                }
            }
        }
        let began = lsdb.began;
        let lsdb = (!lsdb.sources.is_empty()).then(|| Arc::new(lsdb));
        self.inventory.update(|inventory| {
            inventory.lsdb_error = None;
            if inventory.lsdb.as_ref().is_none_or(|known| known.began <= began) {
                if lsdb.as_ref().is_some_and(|lsdb| inventory.is_disturbed_by(lsdb)) {
                    inventory.disturbed_at = Some(instant());
                }
                inventory.lsdb.clone_from(&lsdb);
            }
        });
        lsdb
    }

    async fn read_part(
        &self,
        topology: &Topology,
        part: &[RouterId],
        candidates: &[RouterId],
        shunned: &[RouterId],
    ) -> Result<Option<Reading>, String> {
        let mut inside = candidates.to_vec();
        inside.retain(|router| part.binary_search(router).is_ok());
        inside.truncate(MOST_SOURCES);
        let arcs: Vec<ArcId> =
            part.iter().flat_map(|&router| topology.outgoing(router)).copied().collect();
        let (mut best, mut failure) = (None, None);
        for source in inside {
            let answer = self
                .identities
                .lock()
                .await
                .observe(&self.fleet(), topology, source, shunned)
                .await;
            match answer {
                Ok(reading) => {
                    let known = arcs.iter().filter(|&&arc| reading.cost(arc).is_some()).count();
                    if best.as_ref().is_none_or(|(most, _)| known > *most) {
                        best = Some((known, reading));
                    }
                    // A router that is cut off from the IGP sees nearly every link as down.
                    if 2 * known > arcs.len() {
                        break;
                    }
                }
                // It answers, and has no LSDB to show.
                Err(DiscoveryError::NoLinks { .. } | DiscoveryError::NotAvailable(_)) => {}
                Err(DiscoveryError::Unread(failures))
                    if matches!(
                        failures[..],
                        [(_, RouterError::LinkState(ParseError::NotRunning))]
                    ) => {}
                Err(error) => {
                    self.note_error(topology.router_name(source), &error);
                    failure = Some(error.to_string());
                }
            }
        }
        match (best, failure) {
            (None, Some(failure)) => Err(failure),
            (best, _) => Ok(best.map(|(_, found)| found)),
        }
    }

    /// Waits until another router no longer shows these old costs.
    pub async fn await_flooding(
        &self,
        topology: &Arc<Topology>,
        old_costs: &[(ArcId, Cost)],
        limit: Duration,
    ) -> Flooding {
        let origins: Vec<RouterId> = old_costs.iter().map(|old| topology.tail(old.0)).collect();
        let (began, mut pause) = (instant(), Duration::from_millis(50));
        loop {
            let Some(lsdb) = self.read_lsdb(topology, &origins).await else {
                return Flooding::Unseen;
            };
            let stuck = old_costs.iter().find(|&&(arc, old)| lsdb.cost(topology, arc) == Some(old));
            let is_shown = |&(arc, _): &(ArcId, Cost)| {
                lsdb.cost(topology, arc).is_some() && !lsdb.sources.contains(&topology.tail(arc))
            };
            match stuck {
                None if old_costs.iter().all(is_shown) => return Flooding::Seen,
                None => return Flooding::Unseen,
                Some(&(arc, _)) if instant() - began >= limit => return Flooding::Stuck(arc),
                Some(_) => sleep(pause).await,
            }
            pause = (2 * pause).min(Duration::from_secs(2));
        }
    }
}
