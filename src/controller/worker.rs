//! The one task that changes routers. It decides what the active rollout does next.
//!
//! ```text
//! pending ⇄ awaiting-approval        pending, awaiting-approval, running → superseded
//!    ↓
//! running → succeeded                failed → rolled-back, once the undo can finish
//!    ↓
//! rolling-back → rolled-back or failed
//! ```

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};
use tracing::Instrument;

use super::solving::Question;
use super::{ControlError, Controller};
use crate::rollout::{Halt, Preflight, Runner, written_steps};
use crate::store::{Rollout, RolloutId, RolloutState, State};

/// After this many setbacks in a row, a rollout that has begun turns back, and an undo counts as failed.
const MOST_SETBACKS: u32 = 4;
/// Changes that keep coming put a rollout off by at most this many times `rollout.gather`.
const MOST_GATHERS: u32 = 20;

pub(super) struct Worker {
    controller: Arc<Controller>,
    runner: Runner,
    /// The tries since the last progress, and how many of them were setbacks.
    tries: u32,
    setbacks: u32,
}

impl Worker {
    pub async fn run(controller: Arc<Controller>) {
        let runner = Runner::new(
            controller.store.clone(),
            controller.observer.clone(),
            controller.settings.rollout.clone(),
            controller.settings.drift.interval,
            controller.stopping.clone(),
        );
        let stopped = runner.stopped();
        let mut worker = Self { controller, runner, tries: 0, setbacks: 0 };
        tokio::select! {
            biased;
            () = worker.work() => {}
            () = stopped => {}
        }
    }

    async fn work(&mut self) {
        // A file that was edited while the daemon was stopped may forbid what a rollout would send.
        if self.controller.until_ready().await.is_err() {
            return;
        }
        // A burst that never ends still gets its rollouts.
        let mut waiting_since = None;
        loop {
            let Some(rollout) = self.controller.store.state().active_rollout().cloned() else {
                waiting_since = None;
                self.idle().await;
                continue;
            };
            let (id, plan) = (rollout.entry.id, rollout.entry.plan_id);
            let is_new =
                rollout.entry.state == RolloutState::Pending && rollout.entry.revision == 0;
            if is_new
                && !self.gather(&rollout, *waiting_since.get_or_insert_with(Instant::now)).await
            {
                continue;
            }
            self.carry_out(id).instrument(tracing::info_span!("rollout", plan, rollout = id)).await;
            waiting_since = None;
        }
    }

    /// Waits for a rollout, and meanwhile saves the routers that could not be saved before.
    async fn idle(&self) {
        let queued = self.controller.store.wait_for(|state| state.active_rollout().is_some());
        if timeout(self.controller.settings.drift.interval, queued).await.is_err()
            && self.controller.rolls_out()
            && let Err(error) = self.runner.save().await
        {
            tracing::warn!(%error, "cannot record that routers were saved");
        }
    }

    /// Waits until changes have stopped coming. False if this rollout is no longer the one to start.
    async fn gather(&self, rollout: &Rollout, since: Instant) -> bool {
        let quiet = self.controller.settings.rollout.gather;
        while since.elapsed() < quiet.saturating_mul(MOST_GATHERS) {
            if timeout(quiet, self.until_disturbed(rollout)).await.is_ok() {
                return self
                    .controller
                    .store
                    .state()
                    .rollout(rollout.entry.id)
                    .is_some_and(|now| now.is_open());
            }
            if self.controller.change_turn.try_lock().is_ok() {
                break;
            }
        }
        true
    }

    /// Ends when a rollout is approved, aborted or given a successor.
    fn until_disturbed(&self, rollout: &Rollout) -> impl Future<Output = ()> + use<> {
        let (id, was) = (rollout.entry.id, rollout.entry.state);
        let store = self.controller.store.clone();
        let followed = store.state().has_successor(id);
        async move {
            let disturbed = |state: &State| {
                state.has_successor(id) != followed
                    || state.rollout(id).is_none_or(|now| now.entry.state != was)
            };
            drop(store.wait_for(disturbed).await);
        }
    }

    async fn carry_out(&mut self, id: RolloutId) {
        (self.tries, self.setbacks) = (0, 0);
        let store = self.controller.store.clone();
        while let Some(rollout) =
            store.state().rollout(id).filter(|rollout| rollout.is_open()).cloned()
        {
            let mut advanced = self.advance(&rollout).await;
            self.controller.reassess.notify_one();
            if let Err(halt) = advanced {
                advanced = self.recover(&rollout, halt).await;
            }
            if let Err(Halt::Journal(error)) = advanced {
                tracing::error!(%error, "the journal cannot be written, so nothing is sent");
                sleep(self.backoff()).await;
            }
            tokio::task::yield_now().await;
        }
    }

    async fn advance(&mut self, rollout: &Rollout) -> Result<(), Halt> {
        let id = rollout.entry.id;
        let disturbed = self.until_disturbed(rollout);
        let followed = self.controller.store.state().has_successor(id);
        match rollout.entry.state {
            _ if !self.controller.rolls_out() => self.park(id).await,
            _ if rollout.progress.sealed => self.end(id, self.runner.succeed(id)).await,
            RolloutState::AwaitingApproval | RolloutState::Failed if followed => {
                self.end(id, self.runner.hand_over(id)).await
            }
            RolloutState::AwaitingApproval => {
                disturbed.await;
                Ok(())
            }
            RolloutState::RollingBack | RolloutState::Failed => self.backward(id).await,
            _ => self.forward(id).await,
        }
    }

    /// Ends a rollout. By the time that anyone can see it ended, the views agree.
    async fn end(
        &self,
        id: RolloutId,
        ending: impl Future<Output = Result<(), Halt>>,
    ) -> Result<(), Halt> {
        let store = &self.controller.store;
        let had_failed =
            store.state().rollout(id).is_some_and(|was| was.entry.state == RolloutState::Failed);
        self.controller.assess().await;
        ending.await?;
        let ended = store.rollout(id).await?;
        if let Some(ended) =
            ended.filter(|ended| !(had_failed && ended.entry.state == RolloutState::Failed))
        {
            self.controller.count_end(&ended.entry);
        }
        Ok(())
    }

    /// Ends a rollout that was left open by a daemon in another mode.
    async fn park(&self, id: RolloutId) -> Result<(), Halt> {
        let parked = self.runner.amend(id, |rollout, state| {
            if rollout.progress.sealed {
                rollout.close(RolloutState::Succeeded);
            } else if state.claims.values().any(|claim| claim.moved.is_some()) {
                rollout.leave_part_way("rollout.mode was turned off part-way".to_owned(), state);
            } else {
                rollout.skip();
            }
            Ok(())
        });
        self.end(id, parked).await
    }

    async fn forward(&mut self, id: RolloutId) -> Result<(), Halt> {
        self.runner.resolve_doubts(id).await?;
        if self.controller.store.state().has_successor(id) {
            return self.end(id, self.runner.hand_over(id)).await;
        }
        let mut network = self.runner.preflight(id, false).await?;
        let rollout = self.current(id)?;
        let anew = !network.confirms(&rollout);
        if anew {
            self.make_steps(&rollout, &network).await?;
        }
        self.runner.check_routers(id, &network).await?;
        if self.hold(id).await? {
            return Ok(());
        }
        while self.runner.send_next(id, &mut network).await? {
            self.progressed();
            self.current(id)?;
        }
        self.runner.seal(id, &network).await
    }

    /// The rollout, while it may go forward.
    fn current(&self, id: RolloutId) -> Result<Arc<Rollout>, Halt> {
        let state = self.controller.store.state();
        let rollout = state.rollout(id).ok_or(Halt::Interrupted)?;
        // One with nothing left to send has succeeded, whatever comes after it.
        let is_done = rollout.entry.state == RolloutState::Running && rollout.next_step().is_none();
        if !is_done {
            rollout.check_forward(&state)?;
        }
        Ok(rollout.clone())
    }

    fn progressed(&mut self) {
        (self.tries, self.setbacks) = (0, 0);
        self.controller.reassess.notify_one();
    }

    /// Solves from the running costs, unless the stored solve did, and schedules.
    async fn make_steps(&self, rollout: &Rollout, network: &Preflight) -> Result<(), Halt> {
        let (controller, id) = (&self.controller, rollout.entry.id);
        let state = controller.store.state();
        rollout.check_forward(&state)?;
        let plan = state.plan.clone().ok_or(Halt::Interrupted)?;
        let mut purpose = rollout.progress.clone();
        // Costs on the way to weights that no longer hold have no purpose either.
        purpose.releases |= state.claims.values().any(|claim| claim.moved.is_some());
        let question = Question {
            state,
            topology: network.record.clone(),
            live: network.live.clone(),
            spec: plan.spec.clone(),
            paths: None,
            purpose,
            may_reuse: true,
        };
        let solved = async {
            let answer = controller.solve(question).await?;
            let schedule = controller.schedule(&answer, network.unknown.clone()).await?;
            Ok((answer, schedule))
        };
        let (answer, schedule) = tokio::select! {
            biased;
            solved = solved => solved.map_err(|error| match error {
                ControlError::Stopping => Halt::Interrupted,
                other => Halt::Refused(other.to_string()),
            })?,
            () = self.until_disturbed(rollout) => return Err(Halt::Interrupted),
        };
        self.runner
            .amend(id, |rollout, state| {
                rollout.check_forward(state)?;
                if state.topology.as_ref().is_none_or(|now| now.id != network.record.id) {
                    return Err(Halt::Interrupted);
                }
                if answer.took.is_some() {
                    state.plan = Some(plan.answered(answer.report.clone(), answer.basis.clone()));
                }
                let Some(schedule) = &schedule else {
                    let status = answer.report.status.as_str();
                    rollout.turn_back(format!(
                        "under the running costs, the plan has no weights: its status is {status}"
                    ));
                    return Ok(());
                };
                let steps = written_steps(
                    &answer.running,
                    &state.claims,
                    &network.seen,
                    &schedule.steps,
                    false,
                );
                network.assign(rollout, steps);
                if let Some(approver) = rollout.entry.approved_by.take() {
                    rollout.warn(format!("the network has changed since {approver} approved"));
                }
                Ok(())
            })
            .await?;
        self.current(id).map(drop)
    }

    /// Holds the remaining steps for approval, if they need one that they lack.
    async fn hold(&self, id: RolloutId) -> Result<bool, Halt> {
        let (rollout, state) = (self.current(id)?, self.controller.store.state());
        let unapproved = rollout.next_step().is_some() && rollout.entry.approved_by.is_none();
        let reason =
            state.plan.as_ref().and_then(|plan| self.controller.needs_approval(&plan.report));
        let Some(reason) = reason.filter(|_| unapproved) else { return Ok(false) };
        self.controller.assess().await;
        let held = self.runner.amend(id, |rollout, state| {
            rollout.check_forward(state)?;
            rollout.entry.state = RolloutState::AwaitingApproval;
            (rollout.entry.reason, rollout.entry.waiting_for) = (Some(reason), None);
            Ok(())
        });
        held.await.map(|()| true)
    }

    async fn backward(&mut self, id: RolloutId) -> Result<(), Halt> {
        self.runner.resolve_doubts(id).await?;
        if let Some(mut network) = self.runner.prepare_undo(id).await? {
            while self.runner.send_next(id, &mut network).await? {
                self.progressed();
            }
        }
        self.end(id, self.runner.end_undo(id)).await
    }

    fn backoff(&mut self) -> Duration {
        let longest = self.controller.settings.rollout.max_backoff;
        let first = Duration::from_secs(1).min(longest / 8);
        self.tries = self.tries.saturating_add(1);
        first.saturating_mul(1 << (self.tries - 1).min(20)).min(longest)
    }

    /// Decides what follows a halt: another try after a pause, an undo, or failure.
    async fn recover(&mut self, attempted: &Rollout, halt: Halt) -> Result<(), Halt> {
        let id = attempted.entry.id;
        let (cause, hopeless) = match halt {
            Halt::Interrupted => return Ok(()),
            Halt::Journal(_) => return Err(halt),
            Halt::Wait(cause) => (cause, false),
            Halt::Setback(cause) => {
                self.setbacks = self.setbacks.saturating_add(1);
                (cause, false)
            }
            Halt::Refused(cause) => {
                self.setbacks = self.setbacks.saturating_add(1);
                (cause, true)
            }
        };
        let before = self.controller.store.state().rollout(id).cloned().ok_or(Halt::Interrupted)?;
        // Until something is sent, nothing is lost by waiting.
        if before.entry.state == RolloutState::Pending && before.entry.started_at.is_none() {
            self.setbacks = 0;
        }
        let (exhausted, undoing) =
            (self.setbacks >= MOST_SETBACKS, attempted.entry.state.is_undone());
        let decide = |rollout: &mut Rollout| {
            if rollout.entry.state.is_undone() != undoing {
                return;
            }
            rollout.entry.waiting_for = Some(cause.clone());
            if !undoing && (hopeless || exhausted) {
                rollout.turn_back(cause.clone());
            } else if undoing && exhausted {
                rollout.entry.state = RolloutState::Failed;
            }
        };
        let mut after = Rollout::clone(&before);
        decide(&mut after);
        if after.entry != before.entry {
            tracing::warn!(cause, "the rollout cannot go on");
            self.controller.assess().await;
            let decided = self.runner.amend(id, |rollout, _| {
                decide(rollout);
                Ok(())
            });
            decided.await?;
        }
        if after.entry.state == RolloutState::Failed && before.entry.state != RolloutState::Failed {
            self.controller.count_end(&after.entry);
        }
        if after.entry.state.is_undone() != undoing {
            (self.tries, self.setbacks) = (0, 0);
        } else {
            let _ = timeout(self.backoff(), self.until_disturbed(&after)).await;
        }
        Ok(())
    }
}
