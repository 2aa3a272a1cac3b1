//! Reads. None of them waits for a solve or a router.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{
    ControlError, Controller, DrainView, EventPage, PlanItem, PlanPage, PlanView, RolloutPage,
    RolloutRef, RouterView, Snapshot, TopologyPage, TopologyView, WithheldView,
};
use crate::planner::may_roll_out_unasked;
use crate::runtime::wall_clock;
use crate::state::{
    AuditEvent, Drain, PlanId, PlanRecord, Port, Rollout, RolloutId, RolloutState, State,
    TopologyId,
};

/// Takes one item more than the page off its end, and gives the id to go on from.
fn turn_page<T>(items: &mut Vec<T>, limit: u32, id: impl Fn(&T) -> i64) -> Option<i64> {
    let has_more = items.len() > limit as usize;
    items.truncate(limit as usize);
    items.last().filter(|_| has_more).map(id)
}

fn missing(what: &str, id: i64) -> ControlError {
    ControlError::NotFound(format!("{what} {id}"))
}

/// How many events a follower is given at once.
const EVENT_BATCH: u32 = 100;

impl Snapshot {
    pub fn drains(&self) -> Vec<DrainView> {
        let (running, weights) = (self.assessment.topology.as_deref(), &self.assessment.weights);
        let is_drained = |port: &Port| {
            let cost = weights.weights.get(port.arc(running?)?.index())?.running;
            Some(running?.protocol().is_drain(cost.filter(|_| weights.read_at.is_some())?))
        };
        let view = |(name, drain): (&String, &Drain)| {
            let ports = Vec::from_iter(drain.ports.iter().map(is_drained));
            let in_force = if ports.contains(&Some(false)) {
                Some(false)
            } else {
                ports.into_iter().min().flatten()
            };
            DrainView {
                name: name.clone(),
                state: drain.state(),
                in_force,
                stamp: drain.stamp.clone(),
            }
        };
        self.state.drains.iter().map(view).collect()
    }
}

impl Controller {
    pub fn snapshot(&self) -> Snapshot {
        let (state, status, inventory) =
            (self.store.state(), self.status.get(), self.collector.inventory());
        let mut drift: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        for found in &status.assessment.drift {
            drift.entry(&found.arc.from).or_default().push(found.clone());
        }
        let fleet = self.collector.fleet();
        let routers = inventory.routers.iter().map(|(name, status)| RouterView {
            name: name.clone(),
            reachable: status.outcome.as_ref().map(Result::is_ok),
            read_at: status.read_at,
            busy_seconds: fleet
                .get(name)
                .and_then(|router| router.busy_for())
                .map(|it| it.as_secs()),
            last_error: status.last_error.as_ref().map(|error| error.1.clone()),
            last_error_at: status.last_error.as_ref().map(|error| error.0),
            errors: status.errors,
            unsaved: state.unsaved.contains_key(name),
            drift: drift.remove(name.as_str()).unwrap_or_default(),
        });
        let withheld = state.withheld.as_ref().map(|withheld| WithheldView {
            rollout_id: withheld.rollout_id,
            plan_id: withheld.plan_id,
            stops_corrections: self.settings().drift.correct && !may_roll_out_unasked(&state, true),
        });
        let rollout = state.open_rollouts().next().or(state.rollouts.last()).cloned();
        Snapshot {
            mode: self.settings().rollout.mode,
            ready: status.ready && !self.stopping.is_cancelled(),
            is_leader: self.is_leader(),
            rollout,
            routers: routers.collect(),
            assessment: status.assessment.clone(),
            withheld,
            is_paused: self.settings().rollout.pause(&state, wall_clock()).is_some(),
            files: status.files.values().cloned().collect(),
            discovery_error: status.discovery_error.clone(),
            config_error: status.config_error.clone(),
            waiting_solves: Arc::strong_count(&self.places) - 1,
            counters: self.counters.clone(),
            store: self.store.health(),
            ospfv3: self.in_step_view(),
            state,
        }
    }

    /// The topology of a state, which is the one in force or has just been.
    pub fn topology_in(&self, state: &State) -> Option<TopologyView> {
        let (record, assessment) = (state.topology.as_ref()?, self.status.get().assessment.clone());
        let mut topology = record.topology.spec().clone();
        if let Some(running) =
            assessment.topology.as_ref().filter(|_| self.settings().discovery.follow)
        {
            for link in &mut topology.links {
                link.down = running.find_link(&link.name()).is_some_and(|id| running.link(id).down);
            }
            for router in &mut topology.routers {
                router.drained =
                    running.find_router(&router.name).is_some_and(|id| running.router(id).drained);
            }
        }
        let (id, stamp, degraded) = (record.id, record.stamp.clone(), assessment.degraded.clone());
        Some(TopologyView { id, stamp, topology, degraded, rollout: None })
    }

    pub fn current_topology(&self) -> Option<TopologyView> {
        self.topology_in(&self.store.state())
    }

    /// A topology as it was stored.
    pub async fn topology(&self, id: TopologyId) -> Result<TopologyView, ControlError> {
        let record = self.store.topology(id).await?.ok_or_else(|| missing("topology", id))?;
        let (stamp, topology) = (record.stamp.clone(), record.topology.spec().clone());
        Ok(TopologyView { id, stamp, topology, degraded: Vec::new(), rollout: None })
    }

    pub async fn topologies(
        &self,
        before: Option<TopologyId>,
        limit: u32,
    ) -> Result<TopologyPage, ControlError> {
        let mut topologies =
            self.store.topologies(before.unwrap_or(i64::MAX), limit.saturating_add(1)).await?;
        Ok(TopologyPage { next: turn_page(&mut topologies, limit, |entry| entry.id), topologies })
    }

    /// The plan of a state, with its latest solve.
    pub fn plan_in(&self, state: &State) -> Result<PlanView, ControlError> {
        let plan = state.plan().ok_or_else(|| ControlError::NotFound("plan yet".to_owned()))?;
        Ok(self.plan_view(plan, state.rollouts.last().map(|rollout| (&rollout.entry).into())))
    }

    pub fn current_plan(&self) -> Result<PlanView, ControlError> {
        self.plan_in(&self.store.state())
    }

    /// A plan with the solve that it was accepted with.
    pub async fn plan(&self, id: PlanId) -> Result<PlanView, ControlError> {
        let (plan, rollout) = (self.stored_plan(id).await?, self.store.rollout_of(id).await?);
        Ok(self.plan_view(&plan, rollout.as_ref().map(Into::into)))
    }

    pub(super) async fn stored_plan(&self, id: PlanId) -> Result<Arc<PlanRecord>, ControlError> {
        self.store.plan(id).await?.ok_or_else(|| missing("plan", id))
    }

    fn plan_view(&self, plan: &PlanRecord, rollout: Option<RolloutRef>) -> PlanView {
        let (id, assessment) = (plan.entry.id, self.status.get().assessment.clone());
        let is_assessed = assessment.weights.plan_id == Some(id);
        PlanView {
            id,
            stamp: plan.entry.stamp.clone(),
            restored_from: plan.entry.restored_from,
            current: self.store.state().plan().is_some_and(|current| current.entry.id == id),
            rollout,
            degraded: if is_assessed { &assessment.degraded } else { &plan.context.left_out }
                .clone(),
            plan: plan.spec.clone(),
            report: plan.report.clone(),
        }
    }

    pub async fn plans(
        &self,
        before: Option<PlanId>,
        limit: u32,
    ) -> Result<PlanPage, ControlError> {
        let mut entries =
            self.store.plans(before.unwrap_or(i64::MAX), limit.saturating_add(1)).await?;
        let (next, state) = (turn_page(&mut entries, limit, |entry| entry.id), self.store.state());
        let mut plans = Vec::with_capacity(entries.len());
        for entry in entries {
            plans.push(PlanItem {
                current: state.plan().is_some_and(|current| current.entry.id == entry.id),
                installed: state.installed.as_ref().is_some_and(|it| it.plan_id == entry.id),
                rollout: self.store.rollout_of(entry.id).await?.as_ref().map(Into::into),
                entry,
            });
        }
        Ok(PlanPage { plans, next })
    }

    pub async fn rollout(&self, id: RolloutId) -> Result<Arc<Rollout>, ControlError> {
        self.store.rollout(id).await?.ok_or_else(|| missing("rollout", id))
    }

    pub async fn rollouts(
        &self,
        before: Option<RolloutId>,
        limit: u32,
    ) -> Result<RolloutPage, ControlError> {
        let mut rollouts =
            self.store.rollouts(before.unwrap_or(i64::MAX), limit.saturating_add(1)).await?;
        Ok(RolloutPage { next: turn_page(&mut rollouts, limit, |entry| entry.id), rollouts })
    }

    pub async fn events(&self, before: Option<i64>, limit: u32) -> Result<EventPage, ControlError> {
        let mut events =
            self.store.events(before.unwrap_or(i64::MAX), limit.saturating_add(1)).await?;
        Ok(EventPage { next: turn_page(&mut events, limit, |event| event.id), events })
    }

    /// Waits for events after this one, and gives the first of them, oldest first.
    pub async fn next_events(&self, seen: i64) -> Result<Vec<AuditEvent>, ControlError> {
        self.unless_stopping(self.store.wait_for(|state| state.last_event > seen)).await?;
        // Ids have no gaps.
        let mut events =
            self.store.events(seen.max(0) + i64::from(EVENT_BATCH) + 1, EVENT_BATCH).await?;
        events.retain(|event| event.id > seen);
        events.reverse();
        Ok(events)
    }

    /// Waits until the rollout has ended, or awaits approval.
    pub async fn wait(&self, id: RolloutId) -> Result<Arc<Rollout>, ControlError> {
        let rests =
            |state: RolloutState| state.has_ended() || state == RolloutState::AwaitingApproval;
        self.wait_until(id, |rollout| rests(rollout.entry.state)).await
    }

    pub(super) async fn wait_until(
        &self,
        id: RolloutId,
        holds: impl Fn(&Rollout) -> bool,
    ) -> Result<Arc<Rollout>, ControlError> {
        let mirrored = self.store.wait_for(|state| state.rollout(id).is_none_or(|it| holds(it)));
        match self.unless_stopping(mirrored).await?.rollout(id).cloned() {
            Some(rollout) => Ok(rollout),
            None => self.rollout(id).await,
        }
    }
}
