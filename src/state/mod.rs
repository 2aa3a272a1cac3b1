//! All that the daemon remembers, and the rules by which that changes. There is no I/O here.
//!
//! Whatever happens to a rollout is an [`Event`]. `Phase::next` says where it leads, and
//! [`State::apply`] draws the consequences for the claims and for the other rollouts.

mod audit;
mod cause;
mod drains;
mod ownership;
mod phase;
mod record;
mod revision;
mod rollout;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use audit::{AuditEvent, AuditKind};
pub use cause::{Cause, Hold, Outlook};
pub use drains::{Drain, DrainState};
pub use ownership::{Claims, Move, Port, Sending, Setting, Transfer};
pub use phase::{Delivery, Event, IllegalTransition, Phase};
pub use record::{
    ChangeState, Commands, FlowCounts, PlanDiff, Review, RolloutEntry, RolloutId, RolloutRecord,
    RolloutState, Standing, Step, StepChange, StepState,
};
pub use revision::{
    DegradedFlow, FileMark, FileRole, FlowPrints, Freeze, Installed, PlanEntry, PlanId, PlanRecord,
    RetainedCosts, SolveContext, Source, Stamp, Timestamp, TopologyEntry, TopologyId,
    TopologyRecord, TrafficRecord, Withheld, fingerprint,
};
pub use rollout::{Purpose, Rollout};

use crate::network::{ArcId, Cost, Topology};

/// All that is in force. Cloning it is cheap.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub topology: Option<Arc<TopologyRecord>>,
    pub traffic: Option<Arc<TrafficRecord>>,
    /// The current plan and those of open rollouts, each with its latest solve.
    pub plans: BTreeMap<PlanId, Arc<PlanRecord>>,
    /// Every open rollout and the newest one, oldest first.
    pub rollouts: Vec<Arc<Rollout>>,
    pub claims: Claims,
    pub installed: Option<Arc<Installed>>,
    pub withheld: Option<Arc<Withheld>>,
    pub drains: Arc<BTreeMap<String, Drain>>,
    pub freeze: Option<Arc<Freeze>>,
    /// The id of the last event that is stored, and those that have yet to be.
    pub last_event: i64,
    pub outbox: Vec<AuditEvent>,
    pub first_costs: Arc<BTreeMap<Port, Cost>>,
    /// Routers whose configuration is yet to be saved, each with the rollout that changed it.
    pub unsaved: Arc<BTreeMap<String, RolloutId>>,
    pub files: Arc<BTreeMap<FileRole, FileMark>>,
}

impl State {
    /// The current plan.
    pub fn plan(&self) -> Option<&Arc<PlanRecord>> {
        self.plans.values().next_back()
    }

    /// Adds a plan, or replaces a plan's latest solve.
    pub fn set_plan(&mut self, plan: Arc<PlanRecord>) {
        self.plans.insert(plan.entry.id, plan);
    }

    pub fn rollout(&self, id: RolloutId) -> Option<&Arc<Rollout>> {
        self.rollouts.iter().find(|rollout| rollout.entry.id == id)
    }

    /// The first is the one whose turn it is.
    pub fn open_rollouts(&self) -> impl Iterator<Item = &Arc<Rollout>> {
        self.rollouts.iter().filter(|rollout| rollout.is_open())
    }

    /// The newest of the rollouts that wait behind this one.
    pub fn successor(&self, id: RolloutId) -> Option<&Arc<Rollout>> {
        self.open_rollouts().filter(|rollout| rollout.entry.id > id).last()
    }

    /// The topology's cost for an arc or, where it has none, the first one read.
    pub fn declared_cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        let shared = topology.interface_arcs(arc).iter().find_map(|&arc| topology.cost(arc));
        shared.or_else(|| self.first_costs.get(&Port::of(topology, arc)?).copied())
    }

    /// Forgets the events, rollouts and plans that only the history needs.
    pub fn forget_history(&mut self) {
        self.last_event += std::mem::take(&mut self.outbox).len() as i64;
        let newest = self.rollouts.last().map(|rollout| rollout.entry.id);
        self.rollouts.retain(|rollout| rollout.is_open() || Some(rollout.entry.id) == newest);
        let current = self.plan().map(|plan| plan.entry.id);
        let is_needed = |id| self.rollouts.iter().any(|rollout| rollout.entry.plan_id == id);
        self.plans.retain(|&id, _| Some(id) == current || is_needed(id));
    }

    pub fn next_rollout_id(&self) -> RolloutId {
        self.rollouts.last().map_or(0, |last| last.entry.id) + 1
    }

    /// The rollouts whose work a new one would take over.
    fn unfinished(&self) -> impl Iterator<Item = &Arc<Rollout>> {
        self.open_rollouts()
            .filter(|it| !it.phase().is_rollback() && it.phase() != Phase::Committing)
    }

    /// The purpose of the rollout of a plan that a new rollout would take over from, if there is one.
    pub fn unfinished_purpose(&self) -> Option<Purpose> {
        self.unfinished().map(|it| it.purpose()).filter(|it| !it.only_drains).last()
    }

    /// Whether a rollout's next step would be the first that it leaves in the network.
    pub fn is_yet_to_start(&self, rollout: &Rollout) -> bool {
        let is_under_way = rollout.entry.started_at.is_some() && self.claims.is_part_way();
        rollout.phase() == Phase::Queued && !is_under_way
    }

    /// Queues a rollout of the current plan, in place of those that have not begun.
    pub fn queue(&mut self, stamp: Stamp, purpose: Purpose) -> Option<RolloutId> {
        let (plan, id, now) = (&self.plan()?.entry, self.next_rollout_id(), stamp.created_at);
        let is_new =
            !purpose.only_drains && self.installed.as_ref().is_none_or(|it| it.plan_id != plan.id);
        let authors = self.unfinished().flat_map(|it| it.authors().clone());
        let (authors, plan) =
            (authors.chain(is_new.then(|| plan.stamp.author.clone())).collect(), plan.id);
        // One that is sending is left to the executor, which ends it between two steps.
        for earlier in self.rollouts.clone() {
            if matches!(earlier.phase(), Phase::Queued | Phase::AwaitingApproval) {
                self.apply(earlier.entry.id, Event::Superseded, now).ok()?;
            }
        }
        let ahead = self.open_rollouts().find(|rollout| rollout.phase().is_rollback());
        let ahead = ahead.map(|rollout| Cause::Behind(rollout.entry.id));
        self.rollouts.push(Arc::new(Rollout::new(id, plan, stamp, purpose, authors)));
        ahead.map_or(Ok(()), |cause| self.apply(id, Event::Blocked(cause), now)).ok()?;
        Some(id)
    }

    /// Aborts a rollout and all that wait behind it. One that is rolling back already just goes on.
    pub fn abort(
        &mut self,
        id: RolloutId,
        by: &str,
        now: Timestamp,
    ) -> Result<(), IllegalTransition> {
        let abort = || Event::Aborted { by: by.to_owned() };
        let mut aborted = self.apply(id, abort(), now);
        if self.rollout(id).is_some_and(|rollout| rollout.phase().is_rollback()) {
            for later in self.rollouts.clone().iter().filter(|later| later.entry.id > id) {
                aborted = aborted.or(self.apply(later.entry.id, abort(), now));
            }
        }
        aborted
    }

    /// The one way in which a rollout changes. An event that its phase does not allow changes nothing.
    pub fn apply(
        &mut self,
        id: RolloutId,
        event: Event,
        now: Timestamp,
    ) -> Result<(), IllegalTransition> {
        let index = self.rollouts.iter().position(|rollout| rollout.entry.id == id);
        let index = index.ok_or(IllegalTransition)?;
        let from = self.rollouts[index].phase();
        // The costs that have moved are the concern of the rollout whose turn it is.
        let is_active = !self.rollouts[..index].iter().any(|earlier| earlier.is_open());
        let is_part_way = (is_active || from.is_rollback()) && self.claims.is_part_way();
        let to = from.next(&event, is_part_way).ok_or(IllegalTransition)?;

        let is_passing = matches!(event, Event::RetriesExhausted(_));
        let purpose = self.rollouts[index].purpose();
        let turns_back = to.is_rollback() && !from.is_rollback();
        if turns_back && !purpose.only_drains && !(is_passing && purpose.corrects_drift) {
            self.withhold(id);
        }
        if matches!(
            to,
            Phase::Ended(RolloutState::RolledBack | RolloutState::Failed | RolloutState::Skipped)
        ) {
            self.settle_drains(id, false);
        }
        self.journal(&event);
        let standing = if is_active { self.claims.standing() } else { Vec::new() };
        let rollout = Arc::make_mut(&mut self.rollouts[index]);
        rollout.record(&event, to, standing, now);
        match (event, to) {
            (Event::StepsDone { overridden }, _) => self.commit(id, &overridden),
            (Event::RollbackDone, _) | (Event::ModeOff, Phase::Ended(_)) if is_active => {
                self.claims.apply_to_all(|_, _| Transfer::RollBack);
            }
            _ => {}
        }
        if let Some(next) = self.rollouts.get_mut(index + 1).filter(|_| to.has_ended()) {
            Arc::make_mut(next).take_turn();
        }
        Ok(())
    }

    /// Notes in the claims what an event says of writes.
    fn journal(&mut self, event: &Event) {
        match event {
            Event::StepStarted { intents, .. } => {
                for (port, arc, sending) in intents {
                    self.claims.apply(port, Transfer::Intent(arc.clone(), sending.clone()));
                }
            }
            Event::WritesEnded { outcomes, .. } => {
                for (port, made) in outcomes {
                    self.claims.apply(port, Transfer::Outcome(*made));
                }
            }
            Event::Overridden(port, cost) => self.claims.apply(port, Transfer::Overridden(*cost)),
            _ => {}
        }
    }

    /// Makes the applied costs the baseline that later rollbacks return to.
    fn commit(&mut self, id: RolloutId, overridden: &[Port]) {
        let before = self.clone();
        let Some(rollout) = before.rollout(id) else { return };
        for (port, _) in before.claims.iter().filter(|(_, claim)| claim.displacement().is_some()) {
            Arc::make_mut(&mut self.unsaved).insert(port.router.clone(), id);
        }
        // A link that is out of the topology for a while keeps its claim.
        let declared = |port: &Port| {
            let topology = &before.topology.as_ref()?.topology;
            before.declared_cost(topology, port.arc(topology)?)
        };
        let is_drain = |setting: Setting| {
            before.topology.as_ref().is_some_and(|it| it.topology.protocol().is_drain(setting.cost))
        };
        self.claims.apply_to_all(|port, claim| match claim.displacement() {
            Some(moved) if is_drain(moved.stands) => Transfer::Lent(if is_drain(moved.origin) {
                claim.beneath
            } else {
                Some(moved.origin)
            }),
            Some(moved)
                if is_drain(moved.origin)
                    && claim.beneath.is_some_and(|it| it.cost == moved.stands.cost) =>
            {
                Transfer::Lent(None)
            }
            _ => Transfer::Commit {
                disown: overridden.contains(port) || claim.cost() == declared(port),
            },
        });
        self.settle_drains(id, true);
        for (port, _) in before.claims.iter().filter(|(_, claim)| claim.beneath.is_some()) {
            if self.drains_of(port).next().is_none() {
                self.claims.apply(port, Transfer::Lent(None));
            }
        }
        let plan =
            before.plans.get(&rollout.entry.plan_id).filter(|_| !rollout.purpose().only_drains);
        let Some(plan) = plan else { return };
        self.installed = Some(Installed::of(plan));

        // What this rollout had no occasion to send stays withheld.
        let Some(old) = before.withheld.as_deref() else { return };
        let correction = old.correction && !rollout.purpose().corrects_drift;
        self.withheld = if plan.context.waits() {
            Some(Arc::new(Withheld { correction, ..old.clone() }))
        } else {
            let (flows, left_out, costs) = Default::default();
            correction.then(|| Arc::new(Withheld { flows, left_out, costs, ..old.clone() }))
        };
    }

    /// Remembers what a rollout set out to do, so that no later one does it unasked.
    pub fn withhold(&mut self, id: RolloutId) {
        let Some(rollout) = self.rollout(id) else { return };
        let Some(plan) = self.plans.get(&rollout.entry.plan_id) else { return };
        let mut withheld = self.withheld.as_deref().cloned().unwrap_or_default();
        (withheld.rollout_id, withheld.plan_id) = (id, plan.entry.id);
        withheld.correction |= rollout.purpose().corrects_drift;

        let installed = self.installed.as_ref().map(|it| it.flows.clone()).unwrap_or_default();
        let removed = installed.keys().filter(|name| !plan.flows.contains_key(*name));
        withheld.flows.extend(removed.map(|name| (name.clone(), None)));
        let new = plan.flows.iter().filter(|&(name, paths)| installed.get(name) != Some(paths));
        withheld.flows.extend(new.map(|(name, &paths)| (name.clone(), Some(paths))));
        let is_new =
            |name: &&String| self.installed.as_ref().is_none_or(|it| !it.left_out.contains(*name));
        for name in plan.context.left_out.iter().map(|flow| &flow.name).filter(is_new) {
            withheld.flows.entry(name.clone()).or_default();
            withheld.left_out.insert(name.clone());
        }

        withheld.costs.extend(plan.changes().map(|weight| (weight.arc.clone(), weight.cost)));
        let moved = self.claims.values().filter_map(|claim| claim.displacement());
        withheld.costs.extend(moved.map(|moved| (moved.arc.clone(), moved.stands.cost)));
        self.withheld = Some(Arc::new(withheld));
    }
}
