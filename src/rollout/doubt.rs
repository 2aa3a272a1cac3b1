//! Finds out what became of writes whose outcome is unknown. Nothing else is sent until then.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio::time::Instant;

use super::send::record_outcome;
use super::{Halt, Runner};
use crate::store::{RolloutId, Sending, Setting};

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
        match (self.is_made(read), self.reverts_after) {
            (true, None) => Duration::ZERO,
            // The timer may have started late, and may still take the cost back.
            (true, Some(timer)) => timer.saturating_add(late_write),
            // The request may be waiting in a queue on the router.
            (false, _) => late_write,
        }
    }
}

impl Runner {
    /// Reads each router that has a write in doubt, and journals the outcome once it can no longer change.
    ///
    /// The waits count from when this process first met the doubt, so they need no clock that outlives a crash.
    pub async fn resolve_doubts(&mut self, id: RolloutId) -> Result<(), Halt> {
        let state = self.store.state();
        let Some(record) = &state.topology else { return Ok(()) };
        let topology = &record.topology;
        let mut doubts = Vec::new();
        for (port, claim) in state.claims.iter() {
            if let Some(sending) = &claim.sending
                && let Some(arc) = self.reach(topology, port)
            {
                doubts.push((port, arc, sending));
            }
        }
        self.doubted_since.retain(|port, _| doubts.iter().any(|doubt| doubt.0 == port));
        if doubts.is_empty() {
            return Ok(());
        }
        let mut routers = BTreeSet::new();
        for &(port, ..) in &doubts {
            routers.insert(port.router.as_str());
            if !self.doubted_since.contains_key(port) {
                if let Some(router) = self.observer.fleet.get(&port.router) {
                    router.disconnect().await;
                }
                self.doubted_since.insert(port.clone(), Instant::now());
            }
        }
        let began = Instant::now();
        self.observer.read(topology.protocol(), routers.into_iter()).await;
        let seen = self.observer.seen();

        let (mut outcomes, mut old_costs, mut halt) = (Vec::new(), Vec::new(), None);
        for (port, arc, sending) in doubts {
            if !seen.is_reachable(&port.router) {
                let cause = seen.unreachable(&port.router);
                halt = Some(Halt::Setback(format!("the cost of {port} is unknown, and {cause}")));
                continue;
            }
            let default = if sending.to.unset { sending.to.cost } else { sending.from.cost };
            // An interface that has left the IGP has no cost to doubt.
            let read = seen.setting(topology, arc, default).unwrap_or(sending.from);
            let waited =
                self.doubted_since.get(port).map_or(Duration::ZERO, |&since| began - since);
            if waited < sending.patience(read, self.settings.late_write) {
                let what = if sending.is_made(read) { "undo" } else { "make" };
                halt.get_or_insert(Halt::Wait(format!(
                    "the router may yet {what} the write to {port}"
                )));
                continue;
            }
            let others = [sending.from.cost, sending.to.cost].into_iter();
            old_costs.extend(others.filter(|&cost| cost != read.cost).map(|cost| (arc, cost)));
            let stands = Setting { unset: sending.to.unset, ..read };
            outcomes.push((port, sending.is_made(read).then_some(stands)));
        }
        if !outcomes.is_empty() {
            // After a restart, nothing is known yet of who can show a link-state database.
            self.observer.atlas.lock().await.learn(&self.observer.fleet, topology).await;
            let flooding = self.converge(topology, &old_costs).await.ok_or(Halt::Interrupted)?;
            self.amend(id, |rollout, state| {
                for &(port, stands) in &outcomes {
                    record_outcome(rollout, state, port, stands);
                }
                if let Some(reason) = flooding.failure(topology) {
                    rollout.turn_back(reason);
                }
                Ok(())
            })
            .await?;
        }
        for (port, stands) in outcomes {
            let (router, interface, applied) = (&port.router, &port.interface, stands.is_some());
            tracing::info!(router, interface, applied, "a write's outcome is now known");
            self.doubted_since.remove(port);
        }
        halt.map_or(Ok(()), Err)
    }
}
