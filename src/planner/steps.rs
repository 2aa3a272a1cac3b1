//! From a schedule to the settings that routers are sent, forwards and back.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::inventory::{Inventory, RunningNetwork};
use crate::network::{ArcId, Plan, PlanSpec, Topology};
use crate::router::Edit;
use crate::schedule::{self, Change, ScheduleOptions, Unknown};
use crate::state::{
    Cause, ChangeState, Claims, Event, Move, Rollout, Setting, State, Step, StepChange,
    TopologyRecord, fingerprint,
};

/// The network, as it was read for a rollout.
#[derive(Clone)]
pub struct Preflight {
    pub record: Arc<TopologyRecord>,
    pub inventory: Arc<Inventory>,
    /// Brought up to date after each step.
    pub running: RunningNetwork,
}

impl Preflight {
    pub fn topology(&self) -> &Arc<Topology> {
        &self.record.topology
    }

    /// Whether the topology that was read is still the declared one.
    pub fn is_of(&self, state: &State) -> bool {
        state.topology.as_ref().is_some_and(|now| now.id == self.record.id)
    }

    /// The costs in doubt on routers that the daemon no longer manages.
    pub fn unknown(&self, claims: &Claims) -> Vec<Unknown> {
        let doubts = claims.iter().filter_map(|(port, claim)| {
            let (arc, sending) = (port.arc(self.topology())?, claim.sending.as_ref()?);
            let costs = [sending.from.cost, sending.to.cost];
            (!self.inventory.is_current(self.topology(), arc)).then_some(Unknown { arc, costs })
        });
        doubts.collect()
    }

    /// The fingerprint of the network after these changes, if each starts from the cost that stands.
    fn destination<'a>(&self, changes: impl Iterator<Item = &'a StepChange>) -> Option<String> {
        let mut running = self.running.clone();
        for change in changes {
            let arc = change
                .arc_in(self.topology())
                .filter(|&arc| running.cost(arc) == Some(change.previous))?;
            running.set(self.topology(), arc, change.cost);
        }
        Some(fingerprint(&(self.record.id, running)))
    }

    /// Whether the rollout's remaining steps were made for this very network.
    pub fn confirms(&self, rollout: &Rollout) -> bool {
        rollout
            .destination()
            .is_some_and(|it| self.destination(rollout.unsent()).as_deref() == Some(it))
    }

    /// Gives a rollout steps that were made for this network.
    pub fn planned(&self, steps: Vec<Arc<Step>>, undo: bool) -> Event {
        let destination = self.destination(steps.iter().flat_map(|step| step.unsent()));
        Event::StepsPlanned { steps, undo, destination }
    }

    /// The ports that someone else has changed since the rollout did.
    pub fn overrides(&self, claims: &Claims) -> Vec<Event> {
        let (topology, inventory) = (self.topology(), &self.inventory);
        let overrides = claims.iter().filter_map(|(port, claim)| {
            let arc =
                inventory.reach(topology, port).filter(|_| inventory.is_reachable(&port.router))?;
            let (cost, stands) = (self.running.cost(arc)?, claim.moved.as_ref()?.stands);
            // A drain that is in no configuration passes, and the daemon's cost is still beneath it.
            let configured = inventory.interface(topology, arc).map(|read| read.configured);
            let passes =
                topology.protocol().is_drain(cost) && configured == Some(stands.configured());
            (cost != stands.cost && !passes).then(|| Event::Overridden(port.clone(), cost))
        });
        overrides.collect()
    }

    /// Ends the steps. The daemon disowns each of its costs that another has replaced, unless by a drain.
    pub fn done(&self, claims: &Claims) -> Event {
        let topology = self.topology();
        let overridden = claims.iter().filter(|(port, claim)| {
            let cost = port.arc(topology).and_then(|arc| self.running.cost(arc));
            cost.is_some_and(|cost| {
                Some(cost) != claim.cost() && !topology.protocol().is_drain(cost)
            })
        });
        Event::StepsDone { overridden: overridden.map(|(port, _)| port.clone()).collect() }
    }

    /// The rollout's own steps backwards, as far as they are still safe. A new schedule does the rest.
    ///
    /// There is a rest where the network has changed, or where a superseded rollout went before.
    /// `None` where the steps that the rollout has will do.
    pub fn rollback_steps(
        &self,
        state: &State,
        rollout: &Rollout,
    ) -> Result<Option<Vec<Arc<Step>>>, Cause> {
        let (mut displaced, mut steps) = (self.inventory.displaced(state), Vec::new());
        let is_drained_by_another = |&(&arc, moved): &(&ArcId, &Move)| {
            let cost = self.running.cost(arc).filter(|&cost| cost != moved.stands.cost);
            cost.is_some_and(|cost| self.topology().protocol().is_drain(cost))
        };
        if let Some((_, moved)) = displaced.iter().find(is_drained_by_another) {
            return Err(Cause::Drained(moved.arc.clone()));
        }
        // Someone else may have taken a port over since the steps were made.
        let is_own = |change: &StepChange| {
            change.arc_in(self.topology()).is_some_and(|arc| displaced.contains_key(&arc))
        };
        if rollout.next_step().is_some() && rollout.unsent().all(is_own) && self.confirms(rollout) {
            return Ok(None);
        }
        let (topology, unknown) =
            (self.running.topology(self.topology())?, self.unknown(&state.claims));
        let Some(mut weights) = topology.declared_weights() else {
            return self.running.require_known(self.topology(), &self.inventory).map(|()| None);
        };
        for step in rollout.steps.iter().rev().filter(|step| !step.undo) {
            let made = step.changes.iter().filter(|change| change.state == ChangeState::Applied);
            let standing: Vec<(ArcId, &StepChange)> = made
                .filter_map(|change| Some((change.arc_in(&topology)?, change)))
                .filter(|(arc, change)| displaced.contains_key(arc) && weights[*arc] == change.cost)
                .collect();
            let back = |&(arc, made): &(ArcId, &StepChange)| Change {
                arc,
                from: made.cost,
                to: made.previous,
            };
            if standing.is_empty() {
                continue;
            } else if !schedule::is_safe(
                &topology,
                &weights,
                &Vec::from_iter(standing.iter().map(back)),
                &unknown,
            ) {
                break;
            }
            let mut changes = Vec::new();
            for (arc, made) in standing {
                changes.push(StepChange::pending(&topology, arc, made.after(), made.before()));
                weights.set_interface(&topology, arc, made.previous);
                displaced.entry(arc).and_modify(|moved| moved.stands = made.before());
            }
            steps.push(Arc::new(Step::pending(true, changes)));
        }

        let mut origins = weights.clone();
        displaced
            .iter()
            .for_each(|(&arc, moved)| origins.set_interface(&topology, arc, moved.origin.cost));
        let failed = |error: &dyn std::fmt::Display| {
            Cause::Unprovable(format!("no rollback can be scheduled: {error}"))
        };
        let no_flows =
            Plan::new(&PlanSpec::default(), &topology).map_err(|error| failed(&error))?;
        let options = ScheduleOptions { unknown, ..Default::default() };
        let rest = schedule::schedule_with(&topology, &no_flows, &weights, &origins, &options);
        let mut rest = rest.map_err(|error| failed(&error))?.steps;
        // These cost what they did, and differ only in whether the cost is spelled out.
        let respelled = displaced
            .iter()
            .filter(|(arc, moved)| {
                moved.stands != moved.origin && weights[**arc] == moved.origin.cost
            })
            .map(|(&arc, moved)| Change { arc, from: moved.origin.cost, to: moved.origin.cost });
        rest.extend(respelled.map(|change| schedule::Step { changes: vec![change] }));
        steps.extend(spell_out(&topology, &state.claims, &self.inventory, &rest, true));
        Ok(Some(steps))
    }
}

/// Spells a schedule out. An interface that returns to a default that it once had is unset again.
pub fn spell_out(
    topology: &Topology,
    claims: &Claims,
    inventory: &Inventory,
    steps: &[schedule::Step],
    undo: bool,
) -> Vec<Arc<Step>> {
    let mut latest: BTreeMap<ArcId, Setting> = BTreeMap::new();
    let mut spell = |&Change { arc, from, to }: &Change| {
        let read = inventory.setting(topology, arc, from).filter(|read| read.cost == from);
        let before = latest.get(&arc).copied().or(read).unwrap_or(Setting::explicit(from));
        let former = claims.of_arc(topology, arc).and_then(|claim| {
            let origin = claim.moved.as_ref().map(|moved| moved.origin);
            if undo {
                origin
            } else {
                claim.beneath.filter(|it| it.cost == to).or(Some(claim.found))
            }
        });
        let after = former.filter(|former| former.cost == to).unwrap_or(Setting::explicit(to));
        latest.insert(arc, after);
        StepChange::pending(topology, arc, before, after)
    };
    steps
        .iter()
        .map(|step| Arc::new(Step::pending(undo, step.changes.iter().map(&mut spell).collect())))
        .collect()
}

/// Each router's edits. Of several changes to one interface, the one to the highest cost stands for all.
pub fn edits_by_router<'a>(
    changes: impl Iterator<Item = &'a StepChange>,
) -> BTreeMap<String, Vec<Edit>> {
    let mut edits: BTreeMap<String, Vec<Edit>> = BTreeMap::new();
    for change in changes {
        let cost = change.after().configured();
        let edits = edits.entry(change.arc.from.clone()).or_default();
        match edits
            .iter_mut()
            .find(|edit| edit.interface == change.interface && edit.scope == change.scope)
        {
            Some(edit) => edit.cost = edit.cost.max(cost),
            None => {
                let (interface, replaces) = (change.interface.clone(), Some(change.previous));
                edits.push(Edit { interface, cost, scope: change.scope, replaces });
            }
        }
    }
    edits
}
