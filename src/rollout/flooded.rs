//! The costs that have flooded, as other routers' link-state databases show them.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::Observer;
use crate::discovery::{DiscoveryError, Reading};
use crate::link_state::ParseError;
use crate::network::{ArcId, Cost, LinkId, RouterId, Topology};
use crate::report::ArcName;
use crate::router::RouterError;

/// How many routers of one part of the network are asked before giving up.
const MOST_WITNESSES: usize = 4;

/// One database for each connected part of a topology.
#[derive(Debug)]
pub(super) struct Flooded {
    topology: Arc<Topology>,
    costs: Vec<Option<Cost>>,
    down: Vec<bool>,
    drained: Vec<bool>,
    witnesses: Vec<RouterId>,
    /// Links that the network has and the topology lacks.
    pub unknown_links: Vec<String>,
    pub began: Instant,
}

/// Each of these takes ids of the topology that it is given, which may be newer than the reading.
impl Flooded {
    fn is_of(&self, topology: &Topology) -> bool {
        std::ptr::eq(&*self.topology, topology)
    }

    fn own_arc(&self, topology: &Topology, arc: ArcId) -> Option<ArcId> {
        if self.is_of(topology) {
            return Some(arc);
        }
        let from = topology.router_name(topology.tail(arc));
        let own = self.topology.find_arc(topology.link_name(arc.link()), from);
        own.filter(|_| self.topology.protocol() == topology.protocol())
    }

    /// The cost of the interface that an arc leaves by.
    pub fn cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        let mut arcs = topology.interface_arcs(arc).iter();
        arcs.find_map(|&arc| self.costs[self.own_arc(topology, arc)?.index()])
    }

    pub fn is_down(&self, topology: &Topology, link: LinkId) -> bool {
        self.own_arc(topology, link.arcs()[0]).is_some_and(|arc| self.down[arc.link().index()])
    }

    pub fn is_drained(&self, topology: &Topology, router: RouterId) -> bool {
        let own = self.topology.find_router(topology.router_name(router));
        own.is_some_and(|router| self.drained[router.index()])
    }

    fn take(&mut self, part: &[RouterId], witness: RouterId, reading: &Reading) {
        let mut inside = vec![false; self.drained.len()];
        for &router in part {
            inside[router.index()] = true;
            for &arc in self.topology.outgoing(router) {
                self.costs[arc.index()] = reading.cost(arc);
            }
        }
        for link in &reading.down {
            self.down[link.index()] |= inside[self.topology.tail(link.arcs()[0]).index()];
        }
        for router in &reading.drained {
            self.drained[router.index()] |= inside[router.index()];
        }
        let unknown = reading.unplaced.iter().filter(|unplaced| unplaced.is_unknown_link());
        self.unknown_links.extend(unknown.map(ToString::to_string));
        self.witnesses.push(witness);
    }
}

/// The routers of each connected part.
fn parts(topology: &Topology) -> Vec<Vec<RouterId>> {
    let mut seen = vec![false; topology.routers().len()];
    let mut parts = Vec::new();
    for start in topology.routers() {
        let (mut part, mut stack) = (Vec::new(), vec![start]);
        while let Some(router) = stack.pop() {
            if !std::mem::replace(&mut seen[router.index()], true) {
                part.push(router);
                stack.extend(topology.outgoing(router).iter().map(|&arc| topology.head(arc)));
            }
        }
        if part.len() > 1 {
            parts.push(part);
        }
    }
    parts
}

/// What came of waiting for changes to flood.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flooding {
    Seen,
    /// No other router's database could show it.
    Unseen,
    /// Another router still shows this arc's old cost.
    Stuck(ArcId),
}

impl Flooding {
    /// Why no step may follow, if none may.
    pub fn failure(self, topology: &Topology) -> Option<String> {
        let Self::Stuck(arc) = self else { return None };
        let arc = ArcName::of(topology, arc);
        Some(format!(
            "the new cost of {arc} did not reach other routers within rollout.flood_timeout"
        ))
    }
}

impl Observer {
    /// Reads a link-state database, from routers other than `shunned` where it can.
    pub(super) async fn read_database(
        &self,
        topology: &Arc<Topology>,
        shunned: &[RouterId],
    ) -> Option<Arc<Flooded>> {
        let mut flooded = Flooded {
            topology: topology.clone(),
            costs: vec![None; topology.arcs().len()],
            down: vec![false; topology.links().len()],
            drained: vec![false; topology.routers().len()],
            witnesses: Vec::new(),
            unknown_links: Vec::new(),
            began: Instant::now(),
        };
        let mut candidates = self.atlas.lock().await.observers(topology);
        let seen = self.seen();
        candidates.sort_by_cached_key(|router| {
            let name = topology.router_name(*router);
            let failed = seen.routers.get(name).and_then(|status| status.last_error.as_ref());
            (!seen.is_reachable(name), shunned.contains(router), failed.map(|error| error.0))
        });
        drop(seen);
        for mut part in parts(topology) {
            part.sort_unstable();
            match self.read_part(topology, &part, &candidates).await {
                Ok(Some((witness, reading))) => flooded.take(&part, witness, &reading),
                Ok(None) => {}
                Err(error) => {
                    self.note(|seen| seen.database_error = Some(error));
                    return None;
                }
            }
        }
        let began = flooded.began;
        let flooded = (!flooded.witnesses.is_empty()).then(|| Arc::new(flooded));
        self.note(|seen| {
            seen.database_error = None;
            if seen.flooded.as_ref().is_none_or(|known| known.began <= began) {
                seen.flooded = flooded.clone();
            }
        });
        flooded
    }

    async fn read_part(
        &self,
        topology: &Topology,
        part: &[RouterId],
        candidates: &[RouterId],
    ) -> Result<Option<(RouterId, Reading)>, String> {
        let mut inside = candidates.to_vec();
        inside.retain(|router| part.binary_search(router).is_ok());
        inside.truncate(MOST_WITNESSES);
        let arcs: usize = part.iter().map(|&router| topology.outgoing(router).len()).sum();
        let (mut best, mut failure) = (None, None);
        for witness in inside {
            let answer = self.atlas.lock().await.observe(&self.fleet, topology, witness).await;
            match answer {
                Ok(reading) => {
                    let own = part.iter().flat_map(|&router| topology.outgoing(router));
                    let known = own.filter(|&&arc| reading.cost(arc).is_some()).count();
                    if best.as_ref().is_none_or(|(most, _)| known > *most) {
                        best = Some((known, (witness, reading)));
                    }
                    // A router that is cut off from the IGP sees nearly every link as down.
                    if 2 * known > arcs {
                        break;
                    }
                }
                // It answers, and has no database to show.
                Err(DiscoveryError::NoLinks { .. } | DiscoveryError::NotAvailable(_)) => {}
                Err(DiscoveryError::Unread(failures))
                    if matches!(
                        failures[..],
                        [(_, RouterError::LinkState(ParseError::NotRunning))]
                    ) => {}
                Err(error) => {
                    let error = format!("no link-state database can be read: {error}");
                    self.note(|seen| {
                        if let Some(status) = seen.routers.get_mut(topology.router_name(witness)) {
                            status.fail(&error);
                        }
                    });
                    failure = Some(error);
                }
            }
        }
        match (best, failure) {
            (None, Some(failure)) => Err(failure),
            (best, _) => Ok(best.map(|(_, found)| found)),
        }
    }

    /// Waits until another router no longer shows these old costs.
    pub(super) async fn await_flooding(
        &self,
        topology: &Arc<Topology>,
        old_costs: &[(ArcId, Cost)],
        limit: Duration,
    ) -> Flooding {
        let origins: Vec<RouterId> = old_costs.iter().map(|old| topology.tail(old.0)).collect();
        let (began, mut pause) = (Instant::now(), Duration::from_millis(50));
        loop {
            let Some(flooded) = self.read_database(topology, &origins).await else {
                return Flooding::Unseen;
            };
            let stuck =
                old_costs.iter().find(|&&(arc, old)| flooded.cost(topology, arc) == Some(old));
            let witnessed = |&(arc, _): &(ArcId, Cost)| {
                flooded.cost(topology, arc).is_some()
                    && !flooded.witnesses.contains(&topology.tail(arc))
            };
            match stuck {
                None if old_costs.iter().all(witnessed) => return Flooding::Seen,
                None => return Flooding::Unseen,
                Some(&(arc, _)) if began.elapsed() >= limit => return Flooding::Stuck(arc),
                Some(_) => sleep(pause).await,
            }
            pause = (2 * pause).min(Duration::from_secs(2));
        }
    }
}
