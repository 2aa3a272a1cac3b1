//! Takes changes, one at a time: check, solve, store, queue a rollout.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;
use tracing::Instrument;

use super::{Caller, ControlError, Controller, Expected, Submitted};
use crate::inventory::{Collector, Inventory, Severity, note_first_costs, require_below};
use crate::network::Topology;
use crate::planner::{Change, PlanChange, PlanningInput, Refusal, Request, Target};
use crate::rollout::Host;
use crate::runtime::{compute, instant};
use crate::state::{
    Event, FileMark, FileRole, Phase, PlanEntry, PlanId, PlanRecord, Port, Purpose, Rollout,
    RolloutId, Source, Stamp, State, TopologyRecord, TrafficRecord,
};

/// A network that can be read this fast is read again for a request, if the last reading is older.
const QUICK_SWEEP: Duration = Duration::from_secs(1);
/// How long a change's answer waits for steps that will need approval, so that they can be approved at once.
const STEPS_WAIT: Duration = Duration::from_secs(20);

/// Where a change comes from, and on what condition.
pub(super) struct Origin {
    pub source: Source,
    pub caller: Caller,
    /// The watched file that gave it, with the fingerprint of its content.
    pub file: Option<(FileRole, String)>,
}

/// A change with its solve, not yet stored.
pub(super) struct Candidate {
    pub request: Request,
    pub input: PlanningInput,
    pub inventory: Arc<Inventory>,
    /// Absent where there is no plan.
    pub target: Option<Target>,
    /// The routers lack costs of the target, or may.
    pub lacks: bool,
}

impl Controller {
    /// Makes a change. It goes on even if its caller stops waiting.
    pub async fn change(
        self: &Arc<Self>,
        change: Change,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        let (place, this) = (self.take_place()?, self.clone());
        let submitted = self.detach(async move {
            let _place = place;
            this.until_ready().await?;
            this.accept(change, Origin { source: Source::Api, caller, file: None }).await
        });
        let mut submitted = submitted.await?;
        if let Some(queued) = submitted.queued.as_mut().filter(|_| submitted.is_held) {
            let has_moved =
                |it: &Rollout| it.phase() != Phase::Queued || it.entry.waiting_for.is_some();
            if let Ok(Ok(moved)) = timeout(STEPS_WAIT, self.wait_until(queued.id, has_moved)).await
            {
                queued.state = moved.entry.state;
            }
        }
        Ok(submitted)
    }

    /// The change that makes an earlier plan current again.
    pub async fn restoration(&self, id: PlanId) -> Result<Change, ControlError> {
        Ok(PlanChange::Restore(self.stored_plan(id).await?).into())
    }

    /// Takes a place among the requests that wait for the solver.
    pub(super) fn take_place(&self) -> Result<Arc<()>, ControlError> {
        let place = self.places.clone();
        // One share is the controller's own, and one that of the request being solved.
        if Arc::strong_count(&place) <= self.settings().solver.max_waiting as usize + 2 {
            return Ok(place);
        }
        self.counters.busy.inc();
        let solves = &self.counters.solve_seconds;
        let mean = solves.get_sample_sum() / solves.get_sample_count().max(1) as f64;
        Err(ControlError::Busy { retry_after: Duration::from_secs(mean as u64 + 1) })
    }

    /// Runs a change as a task of its own, so that a caller who leaves cannot cut it short.
    pub(super) async fn detach<T: Send + 'static>(
        self: &Arc<Self>,
        change: impl Future<Output = Result<T, ControlError>> + Send + 'static,
    ) -> Result<T, ControlError> {
        if self.stopping.is_cancelled() {
            return Err(ControlError::Stopping);
        }
        let this = self.clone();
        let change = async move { this.as_leader(change).await };
        self.tasks.spawn(change.in_current_span()).await.map_err(crate::runtime::Crashed::from)?
    }

    pub(super) async fn request(
        &self,
        change: Change,
        is_dry_run: bool,
    ) -> Result<Request, ControlError> {
        let state = self.store.state();
        let withheld = state
            .withheld
            .as_ref()
            .filter(|it| change.plan.is_some() && !state.plans.contains_key(&it.plan_id));
        let given_up = match withheld {
            Some(withheld) => self.store.plan(withheld.plan_id).await?,
            None => state.withheld.as_ref().and_then(|it| state.plans.get(&it.plan_id)).cloned(),
        };
        let request =
            compute(move || Request::new(change, &state, given_up.as_deref(), is_dry_run));
        Ok(self.unless_stopping(request).await???)
    }

    /// What is known of the network, read anew where that is needed or cheap.
    async fn look(
        &self,
        collector: &Collector,
        topology: &Arc<Topology>,
        anew: bool,
    ) -> Result<Arc<Inventory>, ControlError> {
        let inventory = collector.inventory();
        let will_do = inventory.sweep.as_ref().is_some_and(|last| {
            let worth_repeating = last.took < QUICK_SWEEP && instant() - last.ended > QUICK_SWEEP;
            Arc::ptr_eq(&last.topology, topology) && !worth_repeating
        });
        if !self.rolls_out() || will_do && !anew {
            return Ok(inventory);
        }
        self.unless_stopping(collector.sweep(topology)).await
    }

    /// A plan that the request gave must have weights. A topology alone is taken whatever comes of the current plan.
    pub(super) async fn solve_request(
        &self,
        mut request: Request,
        stamp: &Stamp,
        collector: &Collector,
        is_dry_run: bool,
        reads_anew: bool,
    ) -> Result<Candidate, ControlError> {
        let declared = self.store.state().topology.clone();
        let id = declared.as_ref().map_or(0, |record| record.id) + 1;
        let new = request
            .topology
            .clone()
            .map(|topology| Arc::new(TopologyRecord { id, stamp: stamp.clone(), topology }));
        let record = new.or(declared).ok_or(ControlError::NoTopology)?;
        let freezes = request.draft.as_ref().is_some_and(|draft| draft.needs_running_costs());
        let inventory = self
            .look(
                collector,
                &record.topology,
                reads_anew || freezes || request.repeats || request.drain.is_some(),
            )
            .await?;

        let (state, read, policy) =
            (self.store.state(), inventory.clone(), self.settings().rollout.clone());
        let stamp = stamp.clone();
        let prepared = compute(move || {
            let mut state = State::clone(&state);
            request.lift_withheld(&mut state);
            if let Some(spec) = request.traffic.clone() {
                let id = state.traffic.as_ref().map_or(0, |record| record.id) + 1;
                state.traffic = Some(Arc::new(TrafficRecord { id, stamp: stamp.clone(), spec }));
            }
            let mut input = PlanningInput::new(&state, record, &read, &policy);
            input.purpose = request.purpose;
            require_below(&input.findings, Severity::Refuses)?;
            let unknown = input.unknown(&read);
            if let Some(cause) = unknown.as_ref().filter(|_| freezes) {
                return Err(ControlError::Unreadable(format!(
                    "`current` needs the running costs, and {cause}"
                )));
            }
            request.drain.iter_mut().try_for_each(|drain| input.take_drain(drain, &stamp))?;
            request.draft.iter_mut().try_for_each(|draft| draft.prepare(&mut input))?;
            Ok((request, input, unknown.is_some()))
        });
        let (request, mut input, is_unknown) = self.unless_stopping(prepared).await???;
        if request.draft.is_none() && input.state.plan().is_none()
            || !is_dry_run && !request.needs_solve(&input.state)
        {
            return Ok(Candidate { request, input, inventory, target: None, lacks: false });
        }
        let mut solved = self.unless_stopping(self.solve(input.clone())).await??;
        let is_drain_alone = request.drain.is_some()
            && request.draft.is_none()
            && input.state.unfinished_purpose().is_none();
        // A plan that has no weights keeps no link drained.
        if is_drain_alone && !solved.as_ref().is_ok_and(|it| it.report.status.is_success()) {
            input.purpose = Purpose { only_drains: true, ..Purpose::default() };
            solved = self.unless_stopping(self.solve(input.clone())).await??;
        }
        let needs_weights = request.draft.is_some() || request.drain.is_some();
        let target = match solved {
            Err(error) if !needs_weights => input.without_verdict(error.to_string())?,
            solved => solved?,
        };
        if needs_weights && !target.report.status.is_success() {
            let Target { report, running: topology, plan, .. } = target;
            return Err(ControlError::NoWeights(Box::new(Refusal { report, topology, plan })));
        }
        let lacks = self.rolls_out() && (is_unknown || target.has_changes());
        Ok(Candidate { request, input, inventory, target: Some(target), lacks })
    }

    pub(super) async fn accept(
        &self,
        change: Change,
        origin: Origin,
    ) -> Result<Submitted, ControlError> {
        let _turn = self.unless_stopping(self.change_turn.lock()).await?;
        let (state, stamp) = (self.store.state(), origin.caller.stamp(origin.source));
        let Caller { expected, expected_topology, .. } = origin.caller;
        let topology_id = state.topology.as_ref().map(|record| record.id);
        match (&change.plan, topology_id.is_some() || change.topology.is_some()) {
            (Some(_), false) => return Err(ControlError::NoTopology),
            (Some(_), true) => expected.check("plan", state.plan().map(|plan| plan.entry.id))?,
            (None, _) if change.topology.is_some() => expected.check("topology", topology_id)?,
            (None, _) if change.drain.is_some() => expected.check("drain", None)?,
            (None, _) => {
                expected.check("traffic", state.traffic.as_ref().map(|record| record.id))?
            }
        }
        expected_topology.check("topology", topology_id)?;
        let request = self.request(change, false).await?;
        let candidate = match (&request.topology, &request.draft, &request.traffic) {
            (None, None, None) if request.drain.is_none() => None,
            _ => Some(self.solve_request(request, &stamp, &self.collector, false, false).await?),
        };

        let mut transaction = self.store.begin().await;
        let mut submitted =
            Submitted { state: self.store.state(), changed: false, queued: None, is_held: false };
        if let Some(candidate) = candidate {
            submitted.changed = candidate.request.is_news();
            submitted.is_held =
                candidate.target.as_ref().is_some_and(|target| !target.holds.is_empty());
            let purpose = candidate.store(&mut transaction, &stamp);
            let queued =
                purpose.and_then(|purpose| self.queue(&mut transaction, stamp.clone(), purpose));
            submitted.queued =
                queued.and_then(|id| transaction.rollout(id)).map(|it| (&it.entry).into());
        }
        // In the same transaction as the change, so that no crash can make a file count twice.
        if let Some((role, content)) = origin.file {
            Arc::make_mut(&mut transaction.files)
                .insert(role, FileMark { accepted: Some(content), refused: None });
        } else if !submitted.changed && submitted.queued.is_none() {
            return Ok(submitted);
        }
        transaction.sign(stamp.clone());
        submitted.state = transaction.commit().await?;
        log(&state, &submitted, &stamp.author);
        self.assess().await;
        if !self.rolls_out()
            && topology_id != submitted.state.topology.as_ref().map(|record| record.id)
        {
            self.reread_routers.notify_one();
        }
        Ok(submitted)
    }

    /// Queues a rollout of the current plan, which ends at once where the mode is `off`.
    pub(super) fn queue(
        &self,
        state: &mut State,
        stamp: Stamp,
        purpose: Purpose,
    ) -> Option<RolloutId> {
        let (now, id) = (stamp.created_at, state.queue(stamp, purpose)?);
        if !self.rolls_out() {
            state.apply(id, Event::ModeOff, now).ok()?;
        }
        Some(id)
    }
}

impl Candidate {
    /// Puts it in force, and gives the purpose of the rollout that it needs, if any.
    fn store(self, state: &mut State, stamp: &Stamp) -> Option<Purpose> {
        let Self { request, input, inventory, target, lacks } = self;
        let topology = &input.topology.topology;
        if request.topology.is_some() {
            let claims = state.claims.clone();
            let is_in_use = |port: &Port| port.arc(topology).is_some() || claims.contains_key(port);
            Arc::make_mut(&mut state.first_costs).retain(|port, _| is_in_use(port));
            state.topology = Some(input.topology.clone());
        }
        state.traffic.clone_from(&input.state.traffic);
        note_first_costs(state, topology, &inventory);
        let target = target?;
        let needs_rollout = request.needs_rollout(state, &target, lacks, input.policy.min_gain);
        // Weights that are not worth a rollout are not wanted either. That no weights meet a limit is news.
        let is_solved = |plan: &Arc<PlanRecord>| plan.report.status.is_success();
        if request.is_traffic()
            && !needs_rollout
            && target.has_changes()
            && state.plan().is_some_and(is_solved)
        {
            return None;
        }
        let mut purpose = input.purpose;
        if let Some(drain) = &request.drain {
            if drain.repeats {
                return None;
            }
            state.request_drain(&drain.name, &drain.ports, drain.to, stamp);
            purpose = state.unfinished_purpose().unwrap_or(purpose);
        }
        if input.purpose.only_drains {
            return Some(purpose);
        }
        request.lift_withheld(state);
        let plan = match request.draft.filter(|_| !request.repeats) {
            None => target.record(state.plan()?),
            Some(draft) => {
                let Target { report, context, flows, .. } = target;
                let entry = PlanEntry {
                    id: state.plan().map_or(0, |plan| plan.entry.id) + 1,
                    stamp: stamp.clone(),
                    restored_from: draft.restored_from,
                    flow_count: input.spec.flows.len(),
                    status: report.status,
                    summary: report.summary.clone(),
                };
                Arc::new(PlanRecord {
                    entry,
                    spec: input.spec,
                    frozen: draft.frozen.into(),
                    report,
                    context,
                    flows,
                })
            }
        };
        state.set_plan(plan);
        needs_rollout.then_some(purpose)
    }
}

fn log(old: &State, submitted: &Submitted, author: &str) {
    let (new, rollout) = (&submitted.state, submitted.queued.map(|queued| queued.id));
    if let Some(record) =
        new.topology.as_ref().filter(|new| old.topology.as_ref().is_none_or(|old| old.id != new.id))
    {
        let (routers, links) = (record.topology.routers().len(), record.topology.links().len());
        tracing::info!(topology = record.id, rollout, routers, links, author, "stored a topology");
    }
    let Some(PlanEntry { id: plan, flow_count: flows, status, summary, .. }) =
        new.plan().map(|plan| &plan.entry)
    else {
        return;
    };
    if !old.plans.contains_key(plan) {
        tracing::info!(plan, rollout, flows, changes = summary.changes, author, "stored a plan");
    } else if submitted.changed && !status.is_success() {
        tracing::warn!(
            plan,
            status = status.as_str(),
            "the current plan has no weights on the new topology"
        );
    }
}

impl Expected {
    pub(super) fn check(
        &self,
        what: &'static str,
        current: Option<i64>,
    ) -> Result<(), ControlError> {
        let holds = match self {
            Self::Anything => true,
            Self::Existing => current.is_some(),
            Self::Nothing => current.is_none(),
            Self::OneOf(revisions) => current.is_some_and(|current| revisions.contains(&current)),
        };
        if holds { Ok(()) } else { Err(ControlError::Stale { what, current }) }
    }
}
