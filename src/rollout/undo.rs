//! The steps back to the last whole state.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::steps::written_steps;
use super::{Halt, Preflight, Runner, off_thread};
use crate::network::{ArcId, Plan, PlanSpec, Topology, Weights};
use crate::schedule::{self, Change, ScheduleOptions};
use crate::store::{ChangeState, Claims, Move, Rollout, RolloutId, Step, StepChange};

impl Runner {
    /// The ports that an undo must still restore.
    pub(super) fn displaced(&self, topology: &Topology, claims: &Claims) -> BTreeMap<ArcId, Move> {
        let displaced = claims.iter().filter_map(|(port, claim)| {
            let moved = claim.moved.as_ref().filter(|moved| moved.stands != moved.origin)?;
            Some((self.reach(topology, port)?, moved.clone()))
        });
        displaced.collect()
    }

    /// Reads the network, and sees that the rollout has steps that undo it. `None` if nothing is left to undo.
    pub async fn prepare_undo(&mut self, id: RolloutId) -> Result<Option<Preflight>, Halt> {
        let state = self.store.state();
        let topology = state.topology.as_ref().map(|record| &record.topology);
        if topology.is_none_or(|topology| self.displaced(topology, &state.claims).is_empty()) {
            return Ok(None);
        }
        let network = self.preflight(id, true).await?;
        let state = self.store.state();
        let rollout = state.rollout(id).cloned().ok_or(Halt::Interrupted)?;
        let (topology, protocol) = (network.topology(), network.topology().protocol());
        let displaced = self.displaced(topology, &state.claims);
        let is_drained =
            |arc: ArcId| network.live.cost(arc).is_some_and(|cost| protocol.is_drain(cost));
        if let Some((_, moved)) = displaced.iter().find(|port| is_drained(*port.0)) {
            return Err(Halt::Setback(format!("{} is drained for now", moved.arc)));
        }
        // Someone else may have taken a port over since the steps were made.
        let all_own = (rollout.steps.iter().flat_map(|step| step.unsent()))
            .all(|change| change.arc_in(topology).is_some_and(|arc| displaced.contains_key(&arc)));
        if !all_own || rollout.next_step().is_none() || !network.confirms(&rollout) {
            let (claims, input) = (state.claims.clone(), network.clone());
            let steps = off_thread(move || undo_steps(&input, &claims, &rollout, displaced));
            let steps = steps.await.map_err(Halt::Setback)??;
            self.amend(id, |rollout, _| {
                rollout.steps.retain(|step| !(step.undo && step.is_without_effect()));
                network.assign(rollout, steps);
                Ok(())
            })
            .await?;
        }
        Ok(Some(network))
    }
}

impl Step {
    fn is_without_effect(&self) -> bool {
        let states = [ChangeState::Pending, ChangeState::NotApplied];
        self.changes.iter().all(|change| states.contains(&change.state))
    }
}

fn set(topology: &Topology, weights: &mut Weights, arc: ArcId, cost: u32) {
    for &shared in topology.interface_arcs(arc) {
        weights[shared] = cost;
    }
}

/// The rollout's own steps backwards, as far as they are still safe. A new schedule does the rest.
///
/// There is a rest where the network has changed, or where a superseded rollout went before.
fn undo_steps(
    network: &Preflight,
    claims: &Claims,
    rollout: &Rollout,
    mut displaced: BTreeMap<ArcId, Move>,
) -> Result<Vec<Arc<Step>>, Halt> {
    let (topology, mut weights) = network.running()?;
    let mut steps = Vec::new();
    for step in rollout.steps.iter().rev().filter(|step| !step.undo) {
        let made = step.changes.iter().filter(|change| change.state == ChangeState::Applied);
        let standing: Vec<(ArcId, &StepChange)> = made
            .filter_map(|change| Some((change.arc_in(&topology)?, change)))
            .filter(|(arc, change)| displaced.contains_key(arc) && weights[*arc] == change.cost)
            .collect();
        if standing.is_empty() {
            continue;
        }
        let back = |&(arc, made): &(ArcId, &StepChange)| Change {
            arc,
            from: made.cost,
            to: made.previous,
        };
        let changes: Vec<Change> = standing.iter().map(back).collect();
        if !schedule::is_safe(&topology, &weights, &changes, &network.unknown) {
            break;
        }
        let mut changes = Vec::new();
        for (arc, made) in standing {
            let (name, interface) = (made.arc.clone(), &made.interface);
            changes.push(StepChange::pending(name, interface, made.after(), made.before()));
            set(&topology, &mut weights, arc, made.previous);
            displaced.entry(arc).and_modify(|moved| moved.stands = made.before());
        }
        steps.push(Arc::new(Step::pending(true, changes)));
    }

    let mut origins = weights.clone();
    for (&arc, moved) in &displaced {
        set(&topology, &mut origins, arc, moved.origin.cost);
    }
    let failed =
        |error: &dyn std::fmt::Display| Halt::Setback(format!("no undo can be scheduled: {error}"));
    let no_flows = Plan::new(&PlanSpec::default(), &topology).map_err(|error| failed(&error))?;
    let options = ScheduleOptions { unknown: network.unknown.clone(), ..Default::default() };
    let mut rest = schedule::schedule_with(&topology, &no_flows, &weights, &origins, &options)
        .map_err(|error| failed(&error))?
        .steps;
    // These cost what they did, and differ only in whether the cost is spelled out.
    let respelled = displaced
        .iter()
        .filter(|(arc, moved)| moved.stands != moved.origin && weights[**arc] == moved.origin.cost)
        .map(|(&arc, moved)| Change { arc, from: moved.origin.cost, to: moved.origin.cost });
    rest.extend(respelled.map(|change| schedule::Step { changes: vec![change] }));
    steps.extend(written_steps(&topology, claims, &network.seen, &rest, true));
    Ok(steps)
}
