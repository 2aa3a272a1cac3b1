//! What the rest of the daemon can ask of the controller.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;
use tracing::Instrument;

use super::compose::PlanChange;
use super::intake::{Accepted, Origin};
use super::worker::Worker;
use super::{
    Caller, ControlError, Controller, DryRun, PlanItem, PlanPage, PlanView, RolloutPage,
    RolloutRef, RouterView, RoutersView, Settings, Snapshot, Submitted, TopologyView, WeightsView,
};
use crate::network::{FlowSpec, PlanSpec, TopologySpec};
use crate::router::Fleet;
use crate::store::backend::Backend;
use crate::store::{
    PlanId, PlanRecord, Rollout, RolloutId, RolloutState, Source, Sqlite, State, Store, StoreError,
};

/// How long a change's answer waits for steps that will need approval, so that they can be approved at once.
const STEPS_WAIT: Duration = Duration::from_secs(20);
/// How long a stop waits for routers to answer. The journal covers whatever is cut short.
const STOP_WAIT: Duration = Duration::from_secs(20);

/// A running controller. Clones share it. A change goes on even if its caller stops waiting.
#[derive(Clone)]
pub struct Handle(Arc<Controller>);

/// Opens the database, and starts the controller's tasks.
pub async fn start(settings: Settings, fleet: Fleet) -> Result<Handle, StoreError> {
    start_on(Arc::new(Sqlite::open(&settings.database).await?), settings, fleet).await
}

/// Starts the controller's tasks on a database that is open.
pub async fn start_on(
    backend: Arc<dyn Backend>,
    settings: Settings,
    fleet: Fleet,
) -> Result<Handle, StoreError> {
    let store = Store::new(backend, settings.history.keep).await?;
    let controller = Arc::new(Controller::new(settings, store, fleet));
    controller.assess().await;
    let [files, monitor, assessor] = [(); 3].map(|()| controller.clone());
    let tasks = &controller.tasks;
    tasks.spawn(Worker::run(controller.clone()).in_current_span());
    tasks.spawn(async move { files.watch_files().await }.in_current_span());
    tasks.spawn(async move { monitor.monitor().await }.in_current_span());
    tasks.spawn(
        async move { assessor.unless_stopping(assessor.keep_assessing()).await }.in_current_span(),
    );
    Ok(Handle(controller))
}

impl From<Caller> for Origin {
    fn from(Caller { author, expected }: Caller) -> Self {
        Self { source: Source::Api, author, expected, file: None }
    }
}

/// Changes.
impl Handle {
    pub async fn submit_plan(
        &self,
        plan: PlanSpec,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        self.change_plan(PlanChange::Replace(plan), caller).await
    }

    pub async fn restore_plan(
        &self,
        id: PlanId,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        self.change_plan(PlanChange::Restore(self.stored_plan(id).await?), caller).await
    }

    /// Adds or replaces the flow of that name. Its problems are placed at `plan.flows[0]`.
    pub async fn put_flow(
        &self,
        flow: FlowSpec,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        self.change_plan(PlanChange::PutFlow(flow), caller).await
    }

    pub async fn delete_flow(
        &self,
        name: String,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        self.change_plan(PlanChange::DeleteFlow(name), caller).await
    }

    pub async fn put_topology(
        &self,
        topology: TopologySpec,
        caller: Caller,
    ) -> Result<TopologyView, ControlError> {
        let accepted = self.queue(async move |controller| {
            controller.change_topology(caller.into(), |_| (topology, true)).await
        });
        let accepted = accepted.await?;
        let rollout = self.queued_rollout(&accepted).await?;
        Ok(TopologyView { rollout, ..self.topology_in(&accepted.state)? })
    }

    /// Dropping the future cancels the solve.
    pub async fn dry_run(&self, plan: PlanSpec) -> Result<DryRun, ControlError> {
        let _place = self.0.take_place()?;
        self.0.until_ready().await?;
        self.0.dry_run(plan).await
    }

    /// `caller.expected` is about the rollout's `revision`.
    pub async fn approve(
        &self,
        id: RolloutId,
        caller: Caller,
    ) -> Result<Arc<Rollout>, ControlError> {
        self.decide(id, "approved", caller, |rollout, author| {
            let entry = &mut rollout.entry;
            let held = entry.state == RolloutState::AwaitingApproval;
            (entry.state, entry.reason, entry.approved_by) =
                (RolloutState::Pending, None, Some(author));
            held
        })
        .await
    }

    /// Turns a rollout back at the next step boundary.
    pub async fn abort(&self, id: RolloutId, caller: Caller) -> Result<Arc<Rollout>, ControlError> {
        self.decide(id, "aborted", caller, |rollout, author| {
            let going = !rollout.entry.state.is_undone() && !rollout.progress.sealed;
            rollout.turn_back(format!("{author} aborted it"));
            rollout.entry.aborted_by = Some(author);
            going
        })
        .await
    }

    #[cfg(test)]
    pub(super) fn seen(&self) -> Arc<crate::rollout::Observation> {
        self.0.observer.seen()
    }

    /// Reads the watched files and the routers now.
    pub fn reload(&self) {
        self.0.reread_files.notify_one();
        self.0.reread_routers.notify_one();
    }

    /// Ends waiting requests, leaves a rollout where a restart can take it up, and closes the database.
    pub async fn stop(&self) {
        let controller = &self.0;
        controller.stopping.cancel();
        controller.tasks.close();
        let ended = timeout(STOP_WAIT, async {
            controller.tasks.wait().await;
            controller.observer.fleet.disconnect().await;
        });
        if ended.await.is_err() {
            tracing::warn!("a router has not answered; the next start finds out what it did");
        }
        controller.store.close().await;
    }

    /// Runs a change as a task of its own, so that a caller who leaves cannot cut it short.
    async fn detach<T: Send + 'static>(
        &self,
        change: impl Future<Output = Result<T, ControlError>> + Send + 'static,
    ) -> Result<T, ControlError> {
        if self.0.stopping.is_cancelled() {
            return Err(ControlError::Stopping);
        }
        let ended = self.0.tasks.spawn(change.in_current_span()).await;
        ended.map_err(|error| ControlError::Internal(error.to_string()))?
    }

    async fn queue<F>(
        &self,
        change: impl FnOnce(Arc<Controller>) -> F,
    ) -> Result<Accepted, ControlError>
    where
        F: Future<Output = Result<Accepted, ControlError>> + Send + 'static,
    {
        let (place, controller) = (self.0.take_place()?, self.0.clone());
        let change = change(controller.clone());
        self.detach(async move {
            let _place = place;
            controller.until_ready().await?;
            change.await
        })
        .await
    }

    async fn change_plan(
        &self,
        change: PlanChange,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        let accepted =
            self.queue(async move |controller| controller.change_plan(change, caller.into()).await);
        let accepted = accepted.await?;
        let plan = accepted.state.plan.clone().ok_or_else(no_plan)?;
        let rollout = self.queued_rollout(&accepted).await?.or(newest_rollout(&accepted.state));
        Ok(Submitted { view: self.plan_view(&plan, rollout), changed: accepted.changed })
    }

    async fn queued_rollout(
        &self,
        accepted: &Accepted,
    ) -> Result<Option<RolloutRef>, ControlError> {
        let Some(queued) = accepted.rollout.and_then(|id| accepted.state.rollout(id)) else {
            return Ok(None);
        };
        let plan = accepted.state.plan.as_ref();
        if plan.is_some_and(|plan| self.0.needs_approval(&plan.report).is_some()) {
            let has_moved = |rollout: &Rollout| {
                rollout.entry.state != RolloutState::Pending || rollout.entry.waiting_for.is_some()
            };
            if let Ok(Ok(moved)) =
                timeout(STEPS_WAIT, self.wait_until(queued.entry.id, has_moved)).await
            {
                return Ok(Some((&moved.entry).into()));
            }
        }
        Ok(Some((&queued.entry).into()))
    }

    /// Commits a person's decision on an open rollout. `change` tells whether its state allowed it.
    async fn decide(
        &self,
        id: RolloutId,
        action: &'static str,
        caller: Caller,
        change: impl FnOnce(&mut Rollout, String) -> bool + Send + 'static,
    ) -> Result<Arc<Rollout>, ControlError> {
        let handle = self.clone();
        self.detach(async move {
            let mut edit = handle.0.store.edit().await;
            let was = handle.rollout(id).await?;
            caller.expected.check("rollout", Some(was.entry.revision))?;
            let open = edit.rollout_mut(id).filter(|rollout| rollout.is_open());
            if !open.is_some_and(|rollout| change(rollout, caller.author.clone())) {
                return Err(ControlError::WrongState { id, state: was.entry.state, action });
            }
            edit.turn_back_repeats(id);
            let state = edit.commit().await?;
            tracing::info!(
                plan = was.entry.plan_id,
                rollout = id,
                caller.author,
                "the rollout was {action}"
            );
            Ok(state.rollout(id).cloned().unwrap_or(was))
        })
        .await
    }
}

fn no_plan() -> ControlError {
    ControlError::NotFound("plan yet".to_owned())
}

fn newest_rollout(state: &State) -> Option<RolloutRef> {
    state.rollouts.last().map(|rollout| (&rollout.entry).into())
}

/// Takes one item more than the page off its end, and gives the id to go on from.
fn turn_page<T>(items: &mut Vec<T>, limit: u32, id: impl Fn(&T) -> i64) -> Option<i64> {
    let has_more = items.len() > limit as usize;
    items.truncate(limit as usize);
    items.last().filter(|_| has_more).map(id)
}

/// Reads. None of them waits for a solve or a router.
impl Handle {
    pub fn snapshot(&self) -> Snapshot {
        let (state, status) =
            (self.0.store.state(), super::shared::Status::clone(&self.0.status.get()));
        Snapshot {
            mode: self.0.settings.rollout.mode,
            ready: status.ready && !self.0.stopping.is_cancelled(),
            topology: state.topology.clone(),
            plan: state.plan.clone(),
            rollout: state.active_rollout().or(state.rollouts.last()).cloned(),
            assessment: status.assessment,
            routers: self.routers().routers,
            files: status.files.into_values().collect(),
            discovery_error: status.discovery_error,
            waiting_solves: self.0.waiting(),
            counters: status.counters,
            store: self.0.store.health(),
        }
    }

    pub fn topology(&self) -> Result<TopologyView, ControlError> {
        self.topology_in(&self.0.store.state())
    }

    fn topology_in(&self, state: &State) -> Result<TopologyView, ControlError> {
        let record = state.topology.as_ref().ok_or(ControlError::NoTopology)?;
        let assessment = self.0.status.get().assessment.clone();
        let mut topology = record.topology.spec().clone();
        if let Some(running) =
            assessment.topology.as_ref().filter(|_| self.0.settings.discovery.follow)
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
        Ok(TopologyView { id, stamp, topology, degraded, rollout: None })
    }

    pub fn current_plan(&self) -> Result<PlanView, ControlError> {
        let state = self.0.store.state();
        Ok(self.plan_view(state.plan.as_ref().ok_or_else(no_plan)?, newest_rollout(&state)))
    }

    pub async fn plan(&self, id: PlanId) -> Result<PlanView, ControlError> {
        let plan = self.stored_plan(id).await?;
        Ok(self.plan_view(&plan, self.0.store.rollout_of(id).await?.as_ref().map(Into::into)))
    }

    async fn stored_plan(&self, id: PlanId) -> Result<Arc<PlanRecord>, ControlError> {
        self.0.store.plan(id).await?.ok_or_else(|| ControlError::NotFound(format!("plan {id}")))
    }

    fn is_current(&self, id: PlanId) -> bool {
        self.0.store.state().plan.as_ref().is_some_and(|plan| plan.entry.id == id)
    }

    fn plan_view(&self, plan: &PlanRecord, rollout: Option<RolloutRef>) -> PlanView {
        let (id, assessment) = (plan.entry.id, self.0.status.get().assessment.clone());
        let is_assessed = assessment.weights.plan_id == Some(id);
        PlanView {
            id,
            stamp: plan.entry.stamp.clone(),
            restored_from: plan.entry.restored_from,
            current: self.is_current(id),
            rollout,
            degraded: if is_assessed { &assessment.degraded } else { &plan.basis.left_out }.clone(),
            plan: plan.spec.clone(),
            report: plan.report.clone(),
        }
    }

    pub async fn plans(
        &self,
        before: Option<PlanId>,
        limit: u32,
    ) -> Result<PlanPage, ControlError> {
        let store = &self.0.store;
        let mut entries =
            store.plans(before.unwrap_or(PlanId::MAX), limit.saturating_add(1)).await?;
        let next = turn_page(&mut entries, limit, |entry| entry.id);
        let mut plans = Vec::with_capacity(entries.len());
        for entry in entries {
            let rollout = store.rollout_of(entry.id).await?.as_ref().map(Into::into);
            plans.push(PlanItem { current: self.is_current(entry.id), entry, rollout });
        }
        Ok(PlanPage { plans, next })
    }

    pub async fn rollout(&self, id: RolloutId) -> Result<Arc<Rollout>, ControlError> {
        self.0
            .store
            .rollout(id)
            .await?
            .ok_or_else(|| ControlError::NotFound(format!("rollout {id}")))
    }

    pub async fn rollouts(
        &self,
        before: Option<RolloutId>,
        limit: u32,
    ) -> Result<RolloutPage, ControlError> {
        let before = before.unwrap_or(RolloutId::MAX);
        let mut rollouts = self.0.store.rollouts(before, limit.saturating_add(1)).await?;
        let next = turn_page(&mut rollouts, limit, |entry| entry.id);
        Ok(RolloutPage { rollouts, next })
    }

    /// Waits until the rollout has ended, or awaits approval.
    pub async fn wait(&self, id: RolloutId) -> Result<Arc<Rollout>, ControlError> {
        let rests =
            |state: RolloutState| state.has_ended() || state == RolloutState::AwaitingApproval;
        self.wait_until(id, |rollout| rests(rollout.entry.state)).await
    }

    async fn wait_until(
        &self,
        id: RolloutId,
        holds: impl Fn(&Rollout) -> bool,
    ) -> Result<Arc<Rollout>, ControlError> {
        let mirrored =
            self.0.store.wait_for(|state| state.rollout(id).is_none_or(|rollout| holds(rollout)));
        match self.0.unless_stopping(mirrored).await?.rollout(id).cloned() {
            Some(rollout) => Ok(rollout),
            None => self.rollout(id).await,
        }
    }

    pub fn weights(&self) -> Arc<WeightsView> {
        self.0.status.get().assessment.weights.clone()
    }

    pub fn routers(&self) -> RoutersView {
        let (state, seen) = (self.0.store.state(), self.0.observer.seen());
        let assessment = self.0.status.get().assessment.clone();
        let mut drift: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        for found in &assessment.drift {
            drift.entry(&found.arc.from).or_default().push(found.clone());
        }
        let routers = seen.routers.iter().map(|(name, status)| RouterView {
            name: name.clone(),
            reachable: status.reachable,
            read_at: status.read_at,
            last_error: status.last_error.as_ref().map(|error| error.1.clone()),
            last_error_at: status.last_error.as_ref().map(|error| error.0),
            errors: status.errors,
            unsaved: state.unsaved.contains_key(name),
            drift: drift.remove(name.as_str()).unwrap_or_default(),
        });
        RoutersView { routers: routers.collect() }
    }
}
