//! A rollout, and what each event leaves in its record.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    Cause, ChangeState, Delivery, Event, Hold, Phase, PlanId, Port, Review, RolloutEntry,
    RolloutId, RolloutRecord, RolloutState, Setting, Stamp, Standing, Step, StepChange, StepState,
    Timestamp,
};

/// A rollout that retries for days must not grow.
const MOST_WARNINGS: usize = 50;

/// What a rollout does besides meeting its plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Purpose {
    /// The daemon's costs return to the declared ones wherever the plan allows.
    pub releases: bool,
    /// So do costs that someone else changed.
    pub corrects_drift: bool,
    /// Someone posted the current plan again, and so asked for every flow of it.
    #[serde(default)]
    pub reasserts: bool,
    /// It only makes or lifts drains, and leaves the plan as the routers have it.
    #[serde(default)]
    pub only_drains: bool,
}

/// The stored form of all that a rollout has besides its record.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    #[serde(flatten)]
    purpose: Purpose,
    destination: Option<String>,
    sealed: bool,
    closed: bool,
    #[serde(default)]
    unwinding: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outdated_approval: Option<String>,
    #[serde(default)]
    authors: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    review: Option<Arc<Review>>,
}

/// A rollout. Anyone may read its record, and only [`State::apply`](super::State::apply) changes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Rollout {
    record: RolloutRecord,
    phase: Phase,
    purpose: Purpose,
    /// The fingerprint of the network as the remaining steps leave it. They hold for no other.
    destination: Option<String>,
    /// Who approved steps that have since been replaced.
    outdated_approval: Option<String>,
    /// Whose approval ran out. It is not stored, since it only words the next reason.
    lapsed_approval: Option<String>,
    /// Those who asked for it, and for the rollouts that it took the place of.
    authors: BTreeSet<String>,
    /// What `waiting_for` says. It is not stored, since the next try finds it again.
    blocked_by: Option<Cause>,
}

impl Deref for Rollout {
    type Target = RolloutRecord;

    fn deref(&self) -> &RolloutRecord {
        &self.record
    }
}

impl Rollout {
    pub(super) fn new(
        id: RolloutId,
        plan_id: PlanId,
        stamp: Stamp,
        purpose: Purpose,
        authors: BTreeSet<String>,
    ) -> Self {
        let record = RolloutRecord {
            entry: RolloutEntry::pending(id, plan_id, stamp),
            steps: Vec::new(),
            review: None,
        };
        Self::load(record, Progress { purpose, authors, ..Progress::default() })
    }

    pub fn load(mut record: RolloutRecord, progress: Progress) -> Self {
        let phase = match record.entry.state {
            state if progress.closed => Phase::Ended(state),
            _ if progress.sealed => Phase::Committing,
            _ if progress.unwinding => Phase::Unwinding,
            RolloutState::AwaitingApproval => Phase::AwaitingApproval,
            RolloutState::Running => Phase::Applying,
            RolloutState::RollingBack => Phase::RollingBack,
            RolloutState::Failed => Phase::RollbackBlocked,
            _ => Phase::Queued,
        };
        let Progress { purpose, destination, outdated_approval, mut authors, review, .. } =
            progress;
        record.review = review;
        authors.insert(record.entry.stamp.author.clone());
        Self {
            record,
            phase,
            purpose,
            destination,
            outdated_approval,
            authors,
            lapsed_approval: None,
            blocked_by: None,
        }
    }

    pub fn progress(&self) -> Progress {
        Progress {
            purpose: self.purpose,
            destination: self.destination.clone(),
            sealed: matches!(self.phase, Phase::Committing | Phase::Ended(RolloutState::Succeeded)),
            closed: self.phase.has_ended(),
            unwinding: self.phase == Phase::Unwinding,
            outdated_approval: self.outdated_approval.clone(),
            authors: self.authors.clone(),
            review: self.review.clone(),
        }
    }

    pub const fn phase(&self) -> Phase {
        self.phase
    }

    pub const fn is_open(&self) -> bool {
        !self.phase.has_ended()
    }

    pub const fn purpose(&self) -> Purpose {
        self.purpose
    }

    pub const fn authors(&self) -> &BTreeSet<String> {
        &self.authors
    }

    pub fn destination(&self) -> Option<&str> {
        self.destination.as_deref()
    }

    pub const fn blocked_by(&self) -> Option<&Cause> {
        self.blocked_by.as_ref()
    }

    /// Whether [`Event::Warned`] would add this.
    pub fn is_new_warning(&self, warning: &String) -> bool {
        self.entry.warnings.len() < MOST_WARNINGS && !self.entry.warnings.contains(warning)
    }

    /// Writes an event down. `standing` has the costs that have moved.
    pub(super) fn record(
        &mut self,
        event: &Event,
        to: Phase,
        standing: Vec<Standing>,
        now: Timestamp,
    ) {
        let from = std::mem::replace(&mut self.phase, to);
        self.record.entry.state = to.state();
        if from != to {
            self.block(None);
            self.record.review = None;
        }
        // A rollback that gets stuck keeps the reason for which it began.
        let mut reason = None;
        match event {
            Event::StepsPlanned { steps, destination, .. } => {
                self.record.steps.retain(|step| !step.is_void());
                self.skip_remaining_steps();
                self.record.steps.extend_from_slice(steps);
                self.record.entry.revision += 1;
                self.destination.clone_from(destination);
                if to == Phase::Queued && self.entry.approved_by.is_some() {
                    self.outdated_approval = self.record.entry.approved_by.take();
                    self.record.entry.approved_at = None;
                }
            }
            Event::ApprovalExpired => {
                self.lapsed_approval = self.record.entry.approved_by.take();
                self.record.entry.approved_at = None;
                self.block(None);
            }
            Event::ApprovalNeeded(holds, review) => {
                self.record.review = review.clone().filter(|_| to == Phase::AwaitingApproval);
                let lapsed = self.lapsed_approval.take().map(Hold::Lapsed);
                let stale = lapsed.or(self.outdated_approval.clone().map(Hold::Stale));
                let holds = Hold::join(&Vec::from_iter(stale.into_iter().chain(holds.clone())));
                let first = "it restores the old costs before it waits";
                reason = holds
                    .map(|it| if to == Phase::Unwinding { format!("{first}: {it}") } else { it });
            }
            Event::Approved { by } => {
                (self.record.entry.approved_at, self.outdated_approval) = (Some(now), None);
                (self.record.entry.approved_by, self.record.entry.reason) =
                    (Some(by.clone()), None);
            }
            Event::Aborted { by } => {
                self.record.entry.aborted_by = Some(by.clone());
                reason = Some(format!("{by} aborted it"));
            }
            Event::StepStarted { index, sent, intents, .. } => {
                self.block(None);
                self.record.entry.started_at.get_or_insert(now);
                let Some(step) = self.record.steps.get_mut(*index).map(Arc::make_mut) else {
                    return;
                };
                (step.state, step.ended_at) = (StepState::Running, None);
                step.started_at.get_or_insert(now);
                step.sent.retain(|earlier| sent.iter().all(|new| new.router != earlier.router));
                step.sent.extend_from_slice(sent);
                let unsent = step.changes.iter_mut().filter(|change| change.is_unsent());
                for (change, (_, _, sending)) in unsent.zip(intents) {
                    (change.state, change.previous_unset) =
                        (ChangeState::Unknown, sending.from.unset);
                }
            }
            Event::WritesEnded { deliveries, outcomes } => {
                self.end_writes(deliveries, outcomes, now)
            }
            Event::Overridden(port, cost) => {
                self.warn(format!("someone else set {port} to {cost} during the rollout"));
            }
            Event::Warned(warning) => self.warn(warning.clone()),
            Event::Blocked(cause) => self.block(Some(cause.clone())),
            Event::Refused(cause) | Event::RetriesExhausted(cause) => {
                reason = (!from.is_rollback()).then(|| cause.to_string());
                self.block((to == Phase::RollbackBlocked).then(|| cause.clone()));
            }
            Event::RollbackDone => {
                for left in
                    standing.iter().filter(|it| it.cost != it.previous || it.or_cost.is_some())
                {
                    let (router, interface) = (&left.arc.from, &left.interface);
                    self.warn(format!(
                        "{router} {interface} was not restored, since it is no longer managed"
                    ));
                }
                self.record.entry.reason.take_if(|_| to == Phase::Queued);
                self.destination = None;
            }
            Event::Superseded if from.is_rollback() => {}
            Event::Superseded => reason = Some("a later change took over".to_owned()),
            Event::ModeOff => {
                let gives_up = !from.is_rollback() && from != Phase::Committing;
                reason = gives_up.then(|| Cause::ModeOff.to_string());
                self.block((to == Phase::RollbackBlocked).then_some(Cause::ModeOff));
            }
            Event::Saved(flows) => self.record.entry.flows = *flows,
            Event::StepsDone { .. } => {}
        }
        let turns_back =
            (to.is_rollback() || to == Phase::Unwinding) && from != to && !from.is_rollback();
        if turns_back || to.has_ended() {
            self.skip_remaining_steps();
        }
        let entry = &mut self.record.entry;
        entry.reason = reason.or(entry.reason.take());
        entry.ended_at = to.has_ended().then_some(now);
        let is_over = matches!(to, Phase::Committing | Phase::RollbackBlocked | Phase::Ended(_));
        if is_over && from != Phase::Committing {
            entry.standing = standing;
        }
    }

    /// The rollout ahead of it has ended.
    pub(super) fn take_turn(&mut self) {
        if self.is_open() {
            self.block(None);
        }
    }

    fn block(&mut self, cause: Option<Cause>) {
        self.record.entry.waiting_for = cause.as_ref().map(ToString::to_string);
        self.blocked_by = cause;
    }

    fn warn(&mut self, warning: String) {
        if self.is_new_warning(&warning) {
            self.record.entry.warnings.push(warning);
        }
    }

    fn skip_remaining_steps(&mut self) {
        self.destination = None;
        for step in self.record.steps.iter_mut().filter(|step| step.unsent().next().is_some()) {
            let step = Arc::make_mut(step);
            for change in step.changes.iter_mut().filter(|change| change.is_unsent()) {
                change.state = ChangeState::NotApplied;
            }
            if step.state == StepState::Pending {
                step.state = StepState::Skipped;
            }
        }
    }

    fn end_writes(
        &mut self,
        deliveries: &[Delivery],
        outcomes: &[(Port, Option<Setting>)],
        now: Timestamp,
    ) {
        let is_open = |change: &StepChange| change.state == ChangeState::Unknown;
        let step = self.record.steps.iter_mut().rfind(|step| step.changes.iter().any(is_open));
        let Some(step): Option<&mut Step> = step.map(Arc::make_mut) else { return };
        for Delivery { router, sent, error } in deliveries {
            if let Some(record) = step.sent.iter_mut().find(|record| record.router == *router) {
                record.error.clone_from(error);
                sent.iter().for_each(|sent| record.commands.clone_from(sent));
            }
        }
        // A change that was not made is sent again, unless the rollout has turned meanwhile.
        let is_retried = step.undo != self.phase.is_forward();
        for change in step.changes.iter_mut().filter(|change| is_open(change)) {
            change.state = match outcomes.iter().find(|(port, _)| change.is_on(port)) {
                None => ChangeState::Unknown,
                Some((_, Some(_))) => ChangeState::Applied,
                Some((_, None)) if is_retried => ChangeState::Pending,
                Some((_, None)) => ChangeState::NotApplied,
            };
        }
        step.state = if step.changes.iter().any(is_open) {
            StepState::Unknown
        } else if step.changes.iter().all(|change| change.state == ChangeState::Applied) {
            StepState::Done
        } else {
            StepState::Failed
        };
        step.ended_at = (step.state != StepState::Unknown).then_some(now);
    }
}
