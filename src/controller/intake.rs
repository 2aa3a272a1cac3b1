//! Takes changes of the plan and the topology, one at a time: check, solve, store, queue a rollout.

use std::sync::Arc;
use std::time::Duration;

use super::compose::{Draft, PlanChange, carried_over, only_adds};
use super::shared::compute;
use super::solving::{Answer, Paths, Question, declared};
use super::{ControlError, Controller, Expected, Refusal};
use crate::network::{Findings, Plan, PlanSpec, Problems, Topology, TopologySpec};
use crate::report::Report;
use crate::rollout::{Live, Observation, note_first_costs};
use crate::solver::{Outcome, Solution};
use crate::store::{
    Basis, Edit, FileMark, FileRole, PlanEntry, PlanRecord, Progress, Rollout, RolloutId,
    RolloutState, Source, Stamp, State, TopologyRecord,
};
use crate::strategy::freeze_current;

/// A network that can be read this fast is read again for a request, if the last reading is older.
const QUICK_SURVEY: Duration = Duration::from_secs(1);

/// Where a change comes from, and on what condition.
pub(super) struct Origin {
    pub source: Source,
    pub author: String,
    pub expected: Expected,
    /// The watched file that gave it, with the fingerprint of its content.
    pub file: Option<(FileRole, String)>,
}

impl Origin {
    fn stamp(&self) -> Stamp {
        Stamp::now(self.source, &self.author)
    }

    /// In the same transaction as the change, so that no crash can make a file count twice.
    fn mark_file(&self, state: &mut State) {
        if let Some((role, content)) = &self.file {
            let mark = FileMark { accepted: Some(content.clone()), refused: None };
            Arc::make_mut(&mut state.files).insert(*role, mark);
        }
    }
}

/// What a change left in force.
pub(super) struct Accepted {
    pub state: Arc<State>,
    pub changed: bool,
    pub rollout: Option<RolloutId>,
}

/// A plan with its weights, not yet stored.
pub(super) struct Candidate {
    pub spec: Arc<PlanSpec>,
    pub draft: Draft,
    pub purpose: Progress,
    pub answer: Answer,
    pub seen: Arc<Observation>,
}

impl State {
    /// Whether the current plan was tried, and turned back. Only a person tries it again.
    pub(super) fn is_undone(&self) -> bool {
        self.rollouts.last().is_some_and(|rollout| rollout.entry.state.is_undone())
    }

    /// Whether an earlier change has left costs that may have lost their purpose.
    fn owes_releases(&self) -> bool {
        self.rollouts.iter().any(|rollout| {
            let Rollout { entry, progress, .. } = &**rollout;
            let finished = entry.state == RolloutState::Succeeded;
            !finished && (progress.releases || entry.started_at.is_some())
        })
    }
}

/// Gives `current` flows their paths, and finds those of all flows.
///
/// A flow that lost a link may stay in the plan, so that others can still be edited. No new one may join it.
fn check(
    draft: &mut Draft,
    state: &State,
    topology: &Arc<Topology>,
    live: &Live,
) -> Result<Paths, ControlError> {
    let declared = declared(state, topology)?;
    let freeze = |spec: &mut PlanSpec| -> Result<(), ControlError> {
        let running = live.topology(topology).map_err(ControlError::Unsupported)?;
        Ok(freeze_current(spec, &running)?)
    };
    let needs_freezing = draft.needs_running_costs();
    // Alone first, so that its problems are placed in the request and not in the whole plan.
    if let Some(flow) = draft.edited.and_then(|index| draft.spec.flows.get_mut(index)) {
        let mut alone = PlanSpec { flows: vec![flow.clone()], ..PlanSpec::default() };
        if needs_freezing {
            freeze(&mut alone)?;
        }
        Plan::new(&alone, &declared)?;
        *flow = alone.flows.swap_remove(0);
    } else if needs_freezing {
        freeze(&mut draft.spec)?;
    }
    let excused = state.plan.as_ref().map(|current| carried_over(&draft.spec, current));
    let Some(excused) = excused.filter(|excused| !excused.is_empty()) else {
        let paths = Paths::new(&draft.spec, &declared).ok().filter(|paths| paths.lost.is_empty());
        let strictly = || {
            Plan::new(&draft.spec, &declared)
                .map(|plan| Paths { plan: plan.into(), lost: Vec::new() })
        };
        return Ok(paths.map_or_else(strictly, Ok)?);
    };
    let paths = Paths::new(&draft.spec, &declared)?;
    if paths.lost.iter().any(|flow| !excused.contains(flow.name.as_str())) {
        let mut findings = Findings::default();
        for (name, problem) in Plan::surviving(&draft.spec, &declared)?.1 {
            if !excused.contains(name.as_str()) {
                findings.add(problem);
            }
        }
        findings.finish()?;
    }
    Ok(paths)
}

impl Controller {
    /// What is known of the network, read anew where that is needed or cheap.
    async fn look(
        &self,
        topology: &Arc<Topology>,
        anew: bool,
    ) -> Result<Arc<Observation>, ControlError> {
        let seen = self.observer.seen();
        let will_do = seen.survey.as_ref().is_some_and(|last| {
            let worth_repeating = last.took < QUICK_SURVEY && last.ended.elapsed() > QUICK_SURVEY;
            Arc::ptr_eq(&last.topology, topology) && !worth_repeating
        });
        if !self.rolls_out() {
            return Ok(seen);
        }
        let seen = if will_do && !anew {
            seen
        } else {
            self.unless_stopping(self.observer.survey(topology)).await?
        };
        seen.check_supported(topology).map_err(ControlError::Unsupported)?;
        Ok(seen)
    }

    /// Checks and solves a plan, and stores nothing. A plan without weights is an error.
    pub(super) async fn try_plan(
        &self,
        mut draft: Draft,
        anew: bool,
    ) -> Result<Candidate, ControlError> {
        let topology = self.store.state().topology.clone().ok_or(ControlError::NoTopology)?;
        let freezes = draft.needs_running_costs();
        let seen = self.look(&topology.topology, anew || freezes).await?;
        let mut state = State::clone(&self.store.state());
        note_first_costs(&mut state, &topology.topology, &seen);
        let (state, live) = (Arc::new(state.clone()), self.live(&state, &topology.topology, &seen));
        if let Some(gap) =
            live.gap(&topology.topology, &seen).filter(|_| freezes && self.rolls_out())
        {
            return Err(ControlError::Unreadable(format!(
                "`current` needs the running costs, and {gap}"
            )));
        }
        let warnings = live.warnings(&topology.topology, &seen);
        let (draft, question) = compute(move || {
            let paths = check(&mut draft, &state, &topology.topology, &live)?;
            let running = live.topology(&topology.topology).map_err(ControlError::Unsupported)?;
            draft.refuse_new(&paths.undrained(&running).lost, state.plan.as_deref())?;
            let paths = Some(paths);
            let spec = Arc::new(std::mem::take(&mut draft.spec));
            let adds = state.plan.as_ref().is_some_and(|current| only_adds(&current.spec, &spec));
            let purpose =
                Progress { releases: !adds || state.owes_releases(), ..Progress::default() };
            Ok((draft, Question { state, topology, live, spec, paths, purpose, may_reuse: false }))
        })
        .await?;
        let (spec, purpose) = (question.spec.clone(), question.purpose.clone());
        let mut answer = self.solve(question).await?;
        Arc::make_mut(&mut answer.report).warnings.extend(warnings);
        if !answer.report.status.is_success() {
            let Answer { report, running: topology, plan, .. } = answer;
            return Err(ControlError::NoWeights(Box::new(Refusal { report, topology, plan })));
        }
        Ok(Candidate { spec, draft, purpose, answer, seen })
    }

    pub(super) async fn change_plan(
        &self,
        change: PlanChange,
        origin: Origin,
    ) -> Result<Accepted, ControlError> {
        let _turn = self.unless_stopping(self.change_turn.lock()).await?;
        let state = self.store.state();
        let topology = state.topology.clone().ok_or(ControlError::NoTopology)?;
        let current = state.plan.clone();
        let last_id = current.as_ref().map(|current| current.entry.id);
        origin.expected.check("plan", last_id)?;
        let (draft, repeated) = compute(move || {
            let draft = Draft::new(change, current.as_deref())?;
            let same = |current: Arc<PlanRecord>| {
                *current.spec == draft.spec && current.report.status.is_success()
            };
            let repeated = current.is_some_and(same);
            Ok((draft, repeated))
        })
        .await?;
        if repeated {
            let mut edit = self.store.edit().await;
            origin.mark_file(&mut edit);
            let again =
                edit.is_undone().then(|| Progress { releases: true, ..Progress::default() });
            return self.commit(edit, false, again.map(|purpose| (origin.stamp(), purpose))).await;
        }

        let Candidate { spec, draft, purpose, answer, seen } = self.try_plan(draft, false).await?;
        let Answer { report, basis, .. } = answer;
        let entry = PlanEntry {
            id: last_id.unwrap_or(0) + 1,
            stamp: origin.stamp(),
            restored_from: draft.restored_from,
            flow_count: spec.flows.len(),
            status: report.status,
            summary: report.summary.clone(),
        };
        let (plan, flows, changes) = (entry.id, entry.flow_count, entry.summary.changes);
        let mut edit = self.store.edit().await;
        edit.plan =
            Some(Arc::new(PlanRecord { entry, spec, frozen: draft.frozen.into(), report, basis }));
        note_first_costs(&mut edit, &topology.topology, &seen);
        origin.mark_file(&mut edit);
        let accepted = self.commit(edit, true, Some((origin.stamp(), purpose))).await?;
        let (author, rollout) = (&origin.author, accepted.rollout);
        tracing::info!(plan, rollout, flows, changes, author, "stored a plan");
        Ok(accepted)
    }

    /// Stores the topology that `make` gives, if it gives one. `make` may forbid a rollout.
    pub(super) async fn change_topology(
        &self,
        origin: Origin,
        make: impl FnOnce(&State) -> (TopologySpec, bool) + Send + 'static,
    ) -> Result<Accepted, ControlError> {
        let _turn = self.unless_stopping(self.change_turn.lock()).await?;
        let state = self.store.state();
        let last_id = state.topology.as_ref().map(|current| current.id);
        origin.expected.check("topology", last_id)?;
        let (topology, may_roll_out) = compute(move || {
            let (spec, may_roll_out) = make(&state);
            let same =
                state.topology.as_ref().is_some_and(|current| *current.topology.spec() == spec);
            let topology: Result<_, Problems> = (!same).then(|| Topology::new(spec)).transpose();
            Ok((topology?.map(Arc::new), may_roll_out))
        })
        .await?;
        let Some(topology) = topology else {
            let mut edit = self.store.edit().await;
            origin.mark_file(&mut edit);
            return self.commit(edit, false, None).await;
        };
        let seen = self.look(&topology, true).await?;
        let id = last_id.unwrap_or(0) + 1;
        let record = Arc::new(TopologyRecord { id, stamp: origin.stamp(), topology });
        let purpose = Progress { releases: true, ..Progress::default() };
        let plan = self.solve_on(&record, &seen, &purpose).await?;

        let mut edit = self.store.edit().await;
        let in_use = |port: &crate::store::Port| {
            port.arc(&record.topology).is_some() || edit.claims.contains_key(port)
        };
        let first_costs = edit.first_costs.iter().filter(|entry| in_use(entry.0));
        edit.first_costs =
            Arc::new(first_costs.map(|(port, &cost)| (port.clone(), cost)).collect());
        note_first_costs(&mut edit, &record.topology, &seen);
        origin.mark_file(&mut edit);
        // A solve that gave no verdict is tried again by the rollout, once it has read every cost.
        let wants = |plan: &Arc<PlanRecord>| {
            plan.entry.summary.changes > Some(0) || plan.basis.fingerprint.is_empty()
        };
        let needed = edit.active_rollout().is_some() || plan.as_ref().is_some_and(wants);
        // The monitor would have started this one, and no longer can once the basis is replaced.
        let plans = edit.plan.as_ref().zip(plan.as_ref());
        let owed = plans.is_some_and(|(old, new)| new.basis.frees(&old.basis));
        let rollout = (needed && (may_roll_out || owed) && !edit.is_undone())
            .then(|| (origin.stamp(), purpose));
        (edit.topology, edit.plan) = (Some(record.clone()), plan);
        let accepted = self.commit(edit, true, rollout).await?;
        let (routers, links) = (record.topology.routers().len(), record.topology.links().len());
        let (author, rollout) = (&origin.author, accepted.rollout);
        tracing::info!(topology = id, rollout, routers, links, author, "stored a topology");
        if !self.rolls_out() {
            self.reread_routers.notify_one();
        }
        Ok(accepted)
    }

    /// The current plan, solved for a new topology. The topology is accepted whatever comes of that.
    async fn solve_on(
        &self,
        topology: &Arc<TopologyRecord>,
        seen: &Observation,
        purpose: &Progress,
    ) -> Result<Option<Arc<PlanRecord>>, ControlError> {
        let mut state = State::clone(&self.store.state());
        let Some(current) = state.plan.clone() else { return Ok(None) };
        note_first_costs(&mut state, &topology.topology, seen);
        let question = Question {
            live: self.live(&state, &topology.topology, seen),
            state: Arc::new(state),
            topology: topology.clone(),
            spec: current.spec.clone(),
            paths: None,
            purpose: purpose.clone(),
            may_reuse: false,
        };
        let (report, basis) = match self.solve(question).await {
            Ok(answer) => (answer.report, answer.basis),
            Err(ControlError::Stopping) => return Err(ControlError::Stopping),
            Err(error) => {
                let basis = Basis { fingerprint: String::new(), ..current.basis.clone() };
                (Arc::new(without_verdict(&topology.topology, &error)?), basis)
            }
        };
        if !report.status.is_success() {
            let (plan, status) = (current.entry.id, report.status.as_str());
            tracing::warn!(plan, status, "the current plan has no weights on the new topology");
        }
        Ok(Some(current.answered(report, basis)))
    }

    /// Commits an edit, with a new rollout of the current plan if one is asked for.
    pub(super) async fn commit(
        &self,
        mut edit: Edit<'_>,
        changed: bool,
        rollout: Option<(Stamp, Progress)>,
    ) -> Result<Accepted, ControlError> {
        let (mut ended, mut queued) = (Vec::new(), None);
        if let Some(((stamp, progress), plan)) = rollout.zip(edit.plan.clone()) {
            let id = edit.rollouts.last().map_or(0, |last| last.entry.id) + 1;
            // One that has sent something is ended by the worker, at a step boundary.
            for earlier in edit.rollouts.iter_mut().filter(|earlier| earlier.is_untouched()) {
                Arc::make_mut(earlier).supersede();
                ended.push(earlier.clone());
            }
            let mut rollout = Rollout { progress, ..Rollout::pending(id, plan.entry.id, stamp) };
            if !self.rolls_out() {
                rollout.skip();
                ended.push(Arc::new(rollout.clone()));
            }
            edit.rollouts.push(Arc::new(rollout));
            queued = Some(id);
        }
        let is_news = changed || queued.is_some() || edit.files != self.store.state().files;
        let state = if is_news { edit.commit().await? } else { self.store.state() };
        ended.iter().for_each(|rollout| self.count_end(&rollout.entry));
        if changed {
            self.assess().await;
        }
        Ok(Accepted { state, changed, rollout: queued })
    }
}

impl Rollout {
    fn is_untouched(&self) -> bool {
        let waits =
            matches!(self.entry.state, RolloutState::Pending | RolloutState::AwaitingApproval);
        waits && self.entry.started_at.is_none() && !self.progress.sealed
    }

    pub(super) fn skip(&mut self) {
        self.entry.reason = Some("rollout.mode is off".to_owned());
        self.close(RolloutState::Skipped);
    }
}

/// The report of a solve that could not be made.
fn without_verdict(topology: &Topology, error: &ControlError) -> Result<Report, Problems> {
    let solution = Solution {
        outcome: Outcome::DoesNotFit { explanation: error.to_string(), proved: false },
        conflict: None,
        repair: None,
        warnings: Vec::new(),
        elapsed: Duration::ZERO,
    };
    Ok(Report::new(topology, &Plan::new(&PlanSpec::default(), topology)?, &solution))
}
