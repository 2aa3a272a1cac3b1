//! Finds out what became of writes whose outcome is unknown. Nothing else is sent until then.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::context::{Context, Halt};
use crate::runtime::instant;
use crate::state::{Cause, Event, Port, RolloutId, Sending, Setting, State};

impl Sending {
    fn is_made(&self, read: Setting) -> bool {
        if self.to.unset {
            read.unset
        } else {
            // FRR shows an IS-IS metric that equals its default as unset.
            read.cost == self.to.cost && (!read.unset || self.from.cost != self.to.cost)
        }
    }

    /// How long after the daemon lost track of the write this reading can be trusted.
    fn patience(&self, read: Setting, late_write: Duration) -> Duration {
        match self.reverts_after {
            // The timer may have started late, and may still take the cost back, even someone else's.
            Some(timer) if self.is_made(read) || read.cost != self.from.cost => {
                timer.saturating_add(late_write)
            }
            None if self.is_made(read) => Duration::ZERO,
            // The request may be waiting in a queue on the router.
            _ => late_write,
        }
    }
}

/// The waits count from when this process first met a doubt, so they need no clock that outlives a crash.
#[derive(Default)]
pub(super) struct Recovery {
    doubted_since: BTreeMap<Port, Instant>,
}

impl Recovery {
    /// Reads each router that has a write in doubt, and journals the outcome once it can no longer change.
    pub async fn resolve(&mut self, cx: &Context, id: RolloutId) -> Result<(), Halt> {
        let (state, inventory) = (cx.store.state(), cx.collector.inventory());
        let Some(topology) = state.topology.as_ref().map(|record| &record.topology) else {
            return Ok(());
        };
        let doubts: Vec<_> = (state.claims.iter())
            .filter_map(|(port, claim)| {
                Some((port, claim.sending.as_ref()?, inventory.reach(topology, port)?))
            })
            .collect();
        self.doubted_since.retain(|port, _| doubts.iter().any(|doubt| doubt.0 == port));
        for &(port, ..) in &doubts {
            if let Some(router) = cx
                .collector
                .fleet()
                .get(&port.router)
                .filter(|_| !self.doubted_since.contains_key(port))
            {
                router.disconnect().await;
                self.doubted_since.insert(port.clone(), instant());
            }
        }
        let routers: BTreeSet<&str> = doubts.iter().map(|doubt| doubt.0.router.as_str()).collect();
        let began = instant();
        cx.collector.read(topology.protocol(), routers.into_iter()).await;
        let inventory = cx.collector.inventory();

        let (mut outcomes, mut old_costs, mut blocked) = (Vec::new(), Vec::new(), None);
        for (port, sending, arc) in doubts {
            if let Err(cause) = inventory.require(&port.router) {
                blocked = Some(Cause::UnknownOutcome(port.clone(), cause.into()));
                continue;
            }
            let default = if sending.to.unset { sending.to.cost } else { sending.from.cost };
            // An interface that has left the IGP has no cost to doubt.
            let read = inventory.setting(topology, arc, default).unwrap_or(sending.from);
            let waited =
                self.doubted_since.get(port).map_or(Duration::ZERO, |&since| began - since);
            if waited < sending.patience(read, cx.settings.late_write) {
                let cause =
                    if read != sending.from { Cause::WriteMayRevert } else { Cause::WriteMayLand };
                blocked.get_or_insert(cause(port.clone()));
                continue;
            }
            let others = [sending.from.cost, sending.to.cost].into_iter();
            old_costs.extend(others.filter(|&cost| cost != read.cost).map(|cost| (arc, cost)));
            let made = Setting { unset: sending.to.unset, ..read };
            outcomes.push((port.clone(), sending.is_made(read).then_some(made)));
        }
        if !outcomes.is_empty() {
            // After a restart, nothing is known yet of who can show an LSDB.
            cx.collector.identify(topology).await;
            let never_flooded = cx.converge(topology, &old_costs).await?;
            let known = |state: &mut State| {
                let is_forward = state.rollout(id).is_some_and(|it| it.phase().is_forward());
                let refused = never_flooded.filter(|_| is_forward).map(Event::Refused);
                let ended =
                    Event::WritesEnded { deliveries: Vec::new(), outcomes: outcomes.clone() };
                Ok([ended].into_iter().chain(refused).collect())
            };
            cx.record_with(id, known).await?;
        }
        for (port, made) in outcomes {
            let (router, interface, applied) = (&port.router, &port.interface, made.is_some());
            tracing::info!(router, interface, applied, "a write's outcome is now known");
            self.doubted_since.remove(&port);
        }
        blocked.map_or(Ok(()), |cause| Err(cause.into()))
    }
}
