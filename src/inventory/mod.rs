//! What was read from the routers. Only the [`Collector`] does any I/O.

mod checks;
mod collector;
mod lsdb;
mod running;
mod tables;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use checks::{Finding, Severity, check, require_below, summarize};
pub use collector::{Collector, Flooding};
use lsdb::Lsdb;
pub use running::{RunningNetwork, note_first_costs};
pub use tables::Tables;

use crate::network::{ArcId, Cost, Protocol, RouterId, Topology};
use crate::router::{Interfaces, RouterError, ScopedCost};
use crate::state::{Cause, Move, Port, Setting, State, Timestamp};

/// What is known of one router.
#[derive(Clone, Debug, Default)]
pub struct RouterStatus {
    /// How the last read ended.
    pub outcome: Option<Result<(), RouterError>>,
    pub read_at: Option<Timestamp>,
    pub last_error: Option<(Timestamp, String)>,
    pub errors: u64,
    interfaces: Option<(Protocol, Arc<Interfaces>)>,
    /// The interfaces whose last change was the daemon's own.
    written: BTreeSet<String>,
    /// A read that began before this is out of date when it ends.
    known_since: Option<Instant>,
}

/// A read of the whole network.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub topology: Arc<Topology>,
    pub at: Timestamp,
    pub ended: Instant,
    pub took: Duration,
}

/// All that was last read.
#[derive(Clone, Debug, Default)]
pub struct Inventory {
    /// Every configured router.
    pub routers: BTreeMap<String, RouterStatus>,
    pub sweep: Option<Sweep>,
    pub lsdb: Option<Arc<Lsdb>>,
    /// Why the last attempt to read the LSDB failed.
    pub lsdb_error: Option<String>,
    /// Whether OSPFv3 runs beside OSPFv2 and nothing keeps it in step, once that is known.
    pub has_lone_ospfv3: Option<bool>,
    /// When a read last showed a change that was not the daemon's.
    pub disturbed_at: Option<Instant>,
}

impl Inventory {
    /// Whether the daemon may change this router.
    pub fn manages(&self, topology: &Topology, router: RouterId) -> bool {
        topology.router(router).managed && self.routers.contains_key(topology.router_name(router))
    }

    /// The arc of a port that the daemon may still change.
    pub fn reach(&self, topology: &Topology, port: &Port) -> Option<ArcId> {
        port.arc(topology).filter(|&arc| self.manages(topology, topology.tail(arc)))
    }

    /// The ports that a rollback must still restore, and can.
    pub fn displaced(&self, state: &State) -> BTreeMap<ArcId, Move> {
        let displaced = state.claims.iter().filter_map(|(port, claim)| {
            Some((
                self.reach(&state.topology.as_ref()?.topology, port)?,
                claim.displacement()?.clone(),
            ))
        });
        displaced.collect()
    }

    pub fn is_reachable(&self, router: &str) -> bool {
        self.routers.get(router).is_some_and(|status| status.outcome == Some(Ok(())))
    }

    /// Why a router is not reachable, if it is not.
    pub fn require(&self, router: &str) -> Result<(), Cause> {
        let error = match self.routers.get(router).and_then(|status| status.outcome.as_ref()) {
            Some(Ok(())) => return Ok(()),
            Some(Err(error)) => error.to_string(),
            None => "it has not been tried yet".to_owned(),
        };
        Err(Cause::Unreadable { router: router.to_owned(), error })
    }

    /// A router's interfaces, as they were last read.
    pub fn interfaces(&self, topology: &Topology, router: RouterId) -> Option<&Interfaces> {
        self.interfaces_of(topology.router_name(router), topology.protocol())
    }

    pub fn interfaces_of(&self, router: &str, protocol: Protocol) -> Option<&Interfaces> {
        let (read_for, interfaces) = self.routers.get(router)?.interfaces.as_ref()?;
        (*read_for == protocol).then_some(interfaces)
    }

    /// The interface that an arc leaves by, in the arc's area or level, as it was last read.
    pub fn interface(&self, topology: &Topology, arc: ArcId) -> Option<ScopedCost> {
        self.interfaces(topology, topology.tail(arc))?
            .get(topology.interface_name(arc)?)?
            .within(topology.scope(arc))
    }

    /// What an interface's own router last said of its cost.
    fn own_cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        self.interface(topology, arc).and_then(|read| read.effective.or(read.configured))
    }

    /// Whether a router turns transit traffic away, other than by the costs of its interfaces.
    fn is_stub(&self, topology: &Topology, router: RouterId) -> bool {
        let (Some(lsdb), protocol) = (&self.lsdb, topology.protocol()) else { return false };
        // In OSPF's LSDB, a router whose every link is drained looks just like a stub router.
        let is_drained = |&arc: &ArcId| {
            lsdb.is_down(topology, arc.link())
                || self.own_cost(topology, arc).is_some_and(|cost| protocol.is_drain(cost))
        };
        lsdb.is_drained(topology, router)
            && (protocol.is_isis() || !topology.outgoing(router).iter().all(is_drained))
    }

    /// A stub router advertises the highest cost whatever its interfaces have.
    fn flooded_cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        let lsdb = self.lsdb.as_ref()?;
        let masked = !topology.protocol().is_isis() && self.is_stub(topology, topology.tail(arc));
        lsdb.cost(topology, arc).filter(|_| !masked)
    }

    /// The cost that was read for an arc, from its router or from the LSDB.
    pub fn cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        let (own, flooded) = (self.own_cost(topology, arc), self.flooded_cost(topology, arc));
        // LDP synchronisation, for one, advertises a drain that is in no configuration.
        let drained = flooded.is_some_and(|cost| topology.protocol().is_drain(cost));
        if self.is_reachable(topology.router_name(topology.tail(arc))) && !drained {
            own.or(flooded)
        } else {
            flooded.or(own)
        }
    }

    /// Whether [`Self::cost`] comes from the latest attempt to read it, and not from an earlier one.
    pub fn is_current(&self, topology: &Topology, arc: ArcId) -> bool {
        let router = topology.router_name(topology.tail(arc));
        (self.is_reachable(router) && self.own_cost(topology, arc).is_some())
            || (self.lsdb_error.is_none() && self.flooded_cost(topology, arc).is_some())
    }

    /// Like [`Self::cost`], but it also gives an unset cost whose router does not say what that is.
    ///
    /// That is the default that the daemon last knew the interface to have, or else the declared cost.
    pub fn running_cost(&self, state: &State, topology: &Topology, arc: ArcId) -> Option<Cost> {
        self.cost(topology, arc).or_else(|| {
            self.interface(topology, arc)?;
            let mut known = state.claims.of_arc(topology, arc).into_iter().flat_map(|claim| {
                let moved = claim.moved.iter().flat_map(|moved| [moved.stands, moved.origin]);
                moved.chain(claim.beneath).chain([claim.found])
            });
            let default = known.find(|setting| setting.unset).map(|setting| setting.cost);
            default.or_else(|| state.declared_cost(topology, arc))
        })
    }

    /// An interface's setting as its router gave it. `default` stands in where it names no default.
    pub fn setting(&self, topology: &Topology, arc: ArcId, default: Cost) -> Option<Setting> {
        let cost = self.own_cost(topology, arc).unwrap_or(default);
        self.interface(topology, arc).map(|read| Setting { cost, unset: read.configured.is_none() })
    }

    /// Interfaces whose router has one cost while the LSDB shows another, with the LSDB's.
    pub fn unflooded(&self, topology: &Topology) -> Vec<(Port, Cost)> {
        let differs = |&arc: &ArcId| {
            let flooded = self.flooded_cost(topology, arc)?;
            Port::of(topology, arc).zip((self.cost(topology, arc)? != flooded).then_some(flooded))
        };
        topology.interfaces().filter_map(<[ArcId]>::first).filter_map(differs).collect()
    }

    /// Whether a newer LSDB shows a change that the daemon did not make.
    fn is_disturbed_by(&self, new: &Lsdb) -> bool {
        let (Some(old), topology) = (&self.lsdb, &*new.topology) else { return false };
        let is_own = |arc, cost| {
            let status = self.routers.get(topology.router_name(topology.tail(arc)));
            let written = status.zip(topology.interface_name(arc));
            written.is_some_and(|(status, name)| status.written.contains(name))
                && self.own_cost(topology, arc).is_none_or(|own| own == cost)
        };
        let has_changed = |arc| match (old.cost(topology, arc), new.cost(topology, arc)) {
            (Some(was), Some(now)) => was != now && !is_own(arc, now),
            (Some(_), None) => new.is_down(topology, arc.link()),
            (None, now) => now.is_some() && old.is_down(topology, arc.link()),
        };
        // Under OSPF, a router that advertises only drain costs forwards alike whether it is a stub or not.
        let is_emptied = |lsdb: &Lsdb, router| {
            let mut costs =
                topology.outgoing(router).iter().filter_map(|&arc| lsdb.cost(topology, arc));
            !topology.protocol().is_isis() && costs.all(|cost| topology.protocol().is_drain(cost))
        };
        let has_switched = |router| {
            old.is_drained(topology, router) != new.is_drained(topology, router)
                && !is_emptied(old, router)
                && !is_emptied(new, router)
        };
        topology.arcs().any(has_changed) || topology.routers().any(has_switched)
    }
}
