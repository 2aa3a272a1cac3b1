//! Reads the network before the first step, and compares it again before each.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::context::{Context, Halt};
use super::step::{describe, preview};
use crate::inventory::{
    Inventory, RunningNetwork, Severity, check, note_first_costs, require_below, summarize,
};
use crate::network::{Cost, Topology};
use crate::planner::{Preflight, edits_by_router};
use crate::runtime::instant;
use crate::state::{Cause, Commands, Event, Port, Rollout, RolloutId, State, Step};

/// An LSDB that was read this recently, to see a step flood, is not read again for the next.
const JUST_READ: Duration = Duration::from_millis(250);

/// Keeps steps from overlapping other people's changes, which no proof covers.
#[derive(Default)]
pub(super) struct Watch {
    /// Since when the LSDB has shown each cost that its router does not have.
    unflooded_since: BTreeMap<(Port, Cost), Instant>,
}

fn require_converged(
    cx: &Context,
    topology: &Topology,
    inventory: &Inventory,
) -> Result<(), Cause> {
    let settle = cx.settings.settle(topology.protocol(), false);
    let is_recent = inventory.disturbed_at.is_some_and(|at| instant() - at < settle);
    if is_recent { Err(Cause::Converging) } else { Ok(()) }
}

impl Watch {
    /// Reads the whole network. A rollback makes do with what can be read; a change does not.
    pub async fn preflight(
        &mut self,
        cx: &Context,
        id: RolloutId,
        undo: bool,
    ) -> Result<Preflight, Halt> {
        let record = cx.store.state().topology.clone().ok_or(Halt::Interrupted)?;
        let topology = &record.topology;
        require_converged(cx, topology, &cx.collector.inventory())?;
        let inventory = cx.collector.sweep(topology).await;
        require_converged(cx, topology, &inventory)?;
        let mut state = State::clone(&cx.store.state());
        let has_first_costs = note_first_costs(&mut state, topology, &inventory);
        let running = RunningNetwork::observed(&state, topology, &inventory);
        let findings = check(topology, &inventory);
        if !undo {
            require_below(&findings, Severity::Stops)?;
            running.require_known(topology, &inventory)?;
        }
        let mut warnings = summarize(&findings, Severity::Note..);
        warnings.extend(self.await_flooding(cx, topology, &inventory)?);
        let (rollout, network) = (cx.rollout(id)?, Preflight { record, inventory, running });
        let mut events = network.overrides(&state.claims);
        events.extend(
            warnings.into_iter().filter(|it| rollout.is_new_warning(it)).map(Event::Warned),
        );
        if has_first_costs || !events.is_empty() {
            let news = |state: &mut State| {
                note_first_costs(state, network.topology(), &network.inventory);
                Ok(events)
            };
            cx.record_with(id, news).await?;
        }
        Ok(network)
    }

    /// Holds back while a change by someone else may be flooding. One that never floods gets a warning.
    fn await_flooding(
        &mut self,
        cx: &Context,
        topology: &Topology,
        inventory: &Inventory,
    ) -> Result<Option<String>, Cause> {
        let earlier = std::mem::take(&mut self.unflooded_since);
        for key in inventory.unflooded(topology) {
            let since = earlier.get(&key).copied().unwrap_or_else(instant);
            self.unflooded_since.insert(key, since);
        }
        let newest = self.unflooded_since.iter().max_by_key(|entry| entry.1);
        let Some(((port, cost), &since)) = newest else { return Ok(None) };
        let cause = Cause::Unflooded(port.clone(), *cost);
        if instant() - since < cx.settings.flood_timeout {
            Err(cause)
        } else {
            Ok(Some(cause.to_string()))
        }
    }

    /// Reads a step's routers and the LSDB, and stops unless all is as expected.
    pub async fn compare(
        &self,
        cx: &Context,
        network: &Preflight,
        step: &Step,
    ) -> Result<(), Cause> {
        let (topology, collector, last) =
            (network.topology(), &cx.collector, cx.collector.inventory());
        let is_swept =
            last.sweep.as_ref().is_some_and(|it| instant() - it.ended < cx.interval.max(it.took));
        match &last.lsdb {
            Some(lsdb) if lsdb.is_of(topology) && instant() - lsdb.began < JUST_READ => {}
            Some(_) => drop(collector.read_lsdb(topology, &[]).await),
            None if is_swept => {}
            None => drop(collector.sweep(topology).await),
        }
        drop(last);
        let edits = edits_by_router(step.unsent());
        collector.read(topology.protocol(), edits.keys().map(String::as_str)).await;
        let inventory = collector.inventory();
        edits.keys().try_for_each(|router| inventory.require(router))?;
        if let Some(error) = inventory.lsdb_error.clone().filter(|_| !step.undo) {
            return Err(Cause::NoLsdb(error));
        }
        require_converged(cx, topology, &inventory)?;
        // A change on a router that was not read just now shows only in the LSDB.
        let is_as_expected = RunningNetwork::observed(&cx.store.state(), topology, &inventory)
            == network.running
            && inventory
                .unflooded(topology)
                .iter()
                .all(|key| self.unflooded_since.contains_key(key));
        if is_as_expected { Ok(()) } else { Err(Cause::Converging) }
    }
}

/// Has every router check the changes that it is to get, before any gets one.
pub(super) async fn check_routers(
    cx: &Context,
    rollout: &Rollout,
    network: &Preflight,
) -> Result<(), Cause> {
    rollout.unsent().try_for_each(|change| network.inventory.require(&change.arc.from))?;
    preview(cx, network, rollout.unsent()).await.map(drop)
}

/// What each router would be sent in each step that is left.
pub(super) async fn commands(
    cx: &Context,
    rollout: &Rollout,
    network: &Preflight,
) -> Result<Vec<Vec<Commands>>, Cause> {
    let mut commands = Vec::new();
    for step in &rollout.steps[rollout.next_step().unwrap_or(rollout.steps.len())..] {
        commands.push(describe(&preview(cx, network, step.unsent()).await?));
    }
    Ok(commands)
}
