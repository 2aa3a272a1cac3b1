//! Reads the network before the first step, and compares it again before each.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::steps::{edits_by_router, fingerprint};
use super::{Halt, Live, Observation, Runner, note_first_costs};
use crate::network::{ArcId, Topology, Weights};
use crate::schedule::Unknown;
use crate::store::{
    Port, Rollout, RolloutId, RolloutState, State, Step, StepState, TopologyRecord,
};

/// A database that was read this recently, to see a step flood, is not read again for the next.
const JUST_READ: Duration = Duration::from_millis(250);

/// The network, as it was read for a rollout.
#[derive(Clone)]
pub struct Preflight {
    pub record: Arc<TopologyRecord>,
    pub seen: Arc<Observation>,
    pub live: Live,
    /// Costs in doubt on routers that the daemon no longer manages.
    pub unknown: Vec<Unknown>,
}

impl Preflight {
    pub(super) fn topology(&self) -> &Arc<Topology> {
        &self.record.topology
    }

    /// The topology under its running costs, and those costs.
    pub fn running(&self) -> Result<(Topology, Weights), Halt> {
        let running = self.live.topology(self.topology()).map_err(Halt::Refused)?;
        let gap = || Halt::Setback(self.live.gap(self.topology(), &self.seen).unwrap_or_default());
        let weights = running.declared_weights().ok_or_else(gap)?;
        Ok((running, weights))
    }

    /// The fingerprint of the network after the unsent changes, if each starts from the cost that stands.
    fn destination(&self, steps: &[Arc<Step>]) -> Option<String> {
        let mut live = self.live.clone();
        for change in steps.iter().flat_map(|step| step.unsent()) {
            let arc = change.arc_in(self.topology())?;
            if live.cost(arc) != Some(change.previous) {
                return None;
            }
            live.set(self.topology(), arc, change.cost);
        }
        Some(fingerprint(&(self.record.id, live)))
    }

    /// Whether the rollout's remaining steps were made for this very network.
    pub fn confirms(&self, rollout: &Rollout) -> bool {
        let expected = &rollout.progress.destination;
        expected.is_some() && *expected == self.destination(&rollout.steps)
    }

    /// Replaces the rollout's remaining steps with ones made for this network.
    pub fn assign(&self, rollout: &mut Rollout, steps: Vec<Arc<Step>>) {
        rollout.steps.retain(|step| step.state != StepState::Pending);
        rollout.skip_remaining_steps();
        rollout.steps.extend(steps);
        rollout.progress.destination = self.destination(&rollout.steps);
        rollout.entry.revision += 1;
    }
}

impl Runner {
    /// Reads the whole network. An undo makes do with what can be read; a change does not.
    pub async fn preflight(&mut self, id: RolloutId, undo: bool) -> Result<Preflight, Halt> {
        if self.unsettled_until.is_some_and(|until| Instant::now() < until) {
            return Err(Halt::Wait("the network has changed, and is left to settle".to_owned()));
        }
        let record = self.store.state().topology.clone().ok_or(Halt::Interrupted)?;
        let topology = &record.topology;
        let seen = self.observer.survey(topology).await;
        let mut draft = State::clone(&self.store.state());
        let news = note_first_costs(&mut draft, topology, &seen);
        let live = Live::observed(&draft, topology, &self.observer, &seen);
        if !undo {
            seen.check_supported(topology).map_err(Halt::Refused)?;
            live.gap(topology, &seen).map_or(Ok(()), |gap| Err(Halt::Setback(gap)))?;
        }
        let mut warnings = live.warnings(topology, &seen);
        warnings.extend(self.await_others(topology, &seen)?);
        let taken = self.yield_to_others(&mut draft, topology, &seen, &live);
        let known = draft.rollout(id).map(|rollout| &rollout.entry.warnings);
        let all_known = warnings.iter().all(|new| known.is_some_and(|known| known.contains(new)));
        if news || !taken.is_empty() || !all_known {
            self.amend(id, |rollout, state| {
                note_first_costs(state, topology, &seen);
                // Only this task changes the claims.
                state.claims = draft.claims.clone();
                warnings.into_iter().chain(taken).for_each(|warning| rollout.warn(warning));
                Ok(())
            })
            .await?;
        }
        let doubts = draft.claims.iter().filter_map(|(port, claim)| {
            let (arc, sending) = (port.arc(topology)?, claim.sending.as_ref()?);
            let costs = [sending.from.cost, sending.to.cost];
            (!seen.is_current(topology, arc)).then_some(Unknown { arc, costs })
        });
        Ok(Preflight { unknown: doubts.collect(), record: record.clone(), seen, live })
    }

    /// Holds back while a change by someone else may be flooding. One that never floods gets a warning.
    fn await_others(
        &mut self,
        topology: &Topology,
        seen: &Observation,
    ) -> Result<Option<String>, Halt> {
        let earlier = std::mem::take(&mut self.unflooded_since);
        for (arc, cost) in seen.unflooded(topology) {
            let Some(key) = Port::of(topology, arc).map(|port| (port, cost)) else { continue };
            let since = earlier.get(&key).copied().unwrap_or_else(Instant::now);
            self.unflooded_since.insert(key, since);
        }
        let newest = self.unflooded_since.iter().max_by_key(|entry| entry.1);
        let Some(((port, cost), since)) = newest else { return Ok(None) };
        let message = format!("other routers show cost {cost} for {port}, which has another");
        if since.elapsed() < self.settings.flood_timeout {
            return Err(Halt::Wait(message));
        }
        Ok(Some(message))
    }

    /// Gives up the ports that someone else has changed since the daemon did, so that no undo touches them.
    fn yield_to_others(
        &self,
        state: &mut State,
        topology: &Topology,
        seen: &Observation,
        live: &Live,
    ) -> Vec<String> {
        let mut taken = Vec::new();
        for (port, claim) in Arc::make_mut(&mut state.claims) {
            let read = self.reach(topology, port).filter(|_| seen.is_reachable(&port.router));
            let Some((arc, cost)) = read.and_then(|arc| Some((arc, live.cost(arc)?))) else {
                continue;
            };
            let Some(moved) = claim.moved.as_mut().filter(|moved| moved.stands.cost != cost) else {
                continue;
            };
            // A drain that is in no configuration passes, and the daemon's cost is still beneath it.
            let configured = seen.interface(topology, arc).map(|read| read.configured);
            if topology.protocol().is_drain(cost) && configured == Some(moved.stands.configured()) {
                continue;
            }
            taken.push(format!("someone else set {port} to {cost} during the rollout"));
            if cost == moved.origin.cost {
                moved.stands = moved.origin;
            } else {
                claim.written = claim.cost();
                claim.moved = None;
            }
        }
        taken
    }

    /// Has every router check the changes that it is to get, before any gets one.
    pub async fn check_routers(&self, id: RolloutId, network: &Preflight) -> Result<(), Halt> {
        let rollout = self.store.state().rollout(id).cloned().ok_or(Halt::Interrupted)?;
        let edits = edits_by_router(rollout.steps.iter().flat_map(|step| step.unsent()));
        if let Some(router) = edits.keys().find(|router| !network.seen.is_reachable(router)) {
            return Err(Halt::Setback(network.seen.unreachable(router)));
        }
        let protocol = network.topology().protocol();
        let previews = self.observer.preview(protocol, &self.settings, &edits).await;
        for (router, preview) in edits.keys().zip(previews) {
            preview.map_err(|error| Halt::of_check(router, &error))?;
        }
        Ok(())
    }

    /// Reads a step's routers and the link-state database, and stops unless all is as expected.
    pub(super) async fn compare(&mut self, network: &Preflight, step: &Step) -> Result<(), Halt> {
        let (topology, observer) = (network.topology(), &self.observer);
        let edits = edits_by_router(step.unsent());
        let last = observer.seen();
        match &last.flooded {
            Some(flooded) if flooded.began.elapsed() < JUST_READ => {}
            Some(_) => drop(observer.read_database(topology, &[]).await),
            None if last.survey.as_ref().is_some_and(|survey| {
                survey.ended.elapsed() < self.survey_interval.max(survey.took)
            }) => {}
            None => drop(observer.survey(topology).await),
        }
        drop(last);
        observer.read(topology.protocol(), edits.keys().map(String::as_str)).await;
        let (state, seen) = (self.store.state(), observer.seen());
        if let Some(router) = edits.keys().find(|router| !seen.is_reachable(router)) {
            return Err(Halt::Setback(seen.unreachable(router)));
        }
        if let Some(error) = seen.database_error.clone().filter(|_| !step.undo) {
            return Err(Halt::Setback(error));
        }
        let is_known = |&(arc, cost): &(ArcId, _)| {
            Port::of(topology, arc)
                .is_none_or(|port| self.unflooded_since.contains_key(&(port, cost)))
        };
        // A change on a router that was not read just now shows only in the database.
        let runs_as_expected = Live::observed(&state, topology, observer, &seen) == network.live
            && seen.unflooded(topology).iter().all(is_known);
        if !runs_as_expected {
            // The proof covers no step that overlaps the flooding of another change.
            let settle = self.settings.settle(topology.protocol(), false);
            self.unsettled_until = Instant::now().checked_add(settle);
        }
        let same = runs_as_expected
            && state.topology.as_ref().is_some_and(|now| now.id == network.record.id);
        if same { Ok(()) } else { Err(Halt::Wait("the network has changed".to_owned())) }
    }
}

impl Rollout {
    /// The first step that has changes left to send.
    pub fn next_step(&self) -> Option<usize> {
        self.steps.iter().position(|step| step.unsent().next().is_some())
    }

    /// Starts the undo, unless it has started.
    pub fn turn_back(&mut self, reason: String) {
        if !self.entry.state.is_undone() {
            self.skip_remaining_steps();
            self.entry.state = RolloutState::RollingBack;
            self.entry.reason = Some(reason);
            self.entry.waiting_for = None;
        }
    }
}

impl State {
    /// Once a rollout has turned back, so does any that waits to carry out the same plan.
    pub fn turn_back_repeats(&mut self, id: RolloutId) {
        let undone = self.rollout(id).filter(|rollout| rollout.entry.state.is_undone());
        let Some(plan) = undone.map(|rollout| rollout.entry.plan_id) else { return };
        for later in &mut self.rollouts {
            if later.entry.id > id && later.entry.plan_id == plan && later.is_open() {
                Arc::make_mut(later).turn_back(format!("rollout {id} of the same plan was undone"));
            }
        }
    }
}
