//! Decides what the rollout whose turn it is does next.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, timeout};
use tracing::Instrument;

use super::context::{Context, Halt};
use super::preflight::{Watch, check_routers, commands};
use super::recovery::Recovery;
use super::{save, step, verify};
use crate::planner::{Mode, PlanError, PlanningInput, Preflight, Target, ceilings, spell_out};
use crate::runtime::{Defect, compute, compute_cancellable, is_planted, wall_clock};
use crate::state::{Cause, Event, Hold, Outlook, Phase, Rollout, RolloutId, State, Timestamp};

/// After this many setbacks in a row, a rollout that has begun turns back, and a rollback counts as failed.
const MOST_SETBACKS: u32 = 4;
/// Changes that keep coming put a rollout off by at most this many times `rollout.gather`.
const MOST_GATHERS: u32 = 20;

struct Executor<'a> {
    cx: &'a Context,
    /// Held while a step is in the routers' hands.
    sending: &'a Mutex<()>,
    recovery: Recovery,
    watch: Watch,
    /// The tries since the last progress, and how many of them were setbacks.
    tries: u32,
    setbacks: u32,
}

/// Carries rollouts out until the daemon is stopping or reloading, and no step is in the routers' hands.
pub async fn run(cx: Context) {
    let (sending, (recovery, watch)) = (Mutex::new(()), Default::default());
    let mut executor =
        Executor { cx: &cx, sending: &sending, recovery, watch, tries: 0, setbacks: 0 };
    let stopped = async {
        cx.stopping.cancelled().await;
        let _sending = sending.lock().await;
        // After a reload the store goes on, so no commit may be cut short either.
        drop(cx.store.begin().await);
    };
    tokio::select! {
        biased;
        () = stopped => {}
        () = executor.work() => {}
    }
}

impl Executor<'_> {
    async fn work(&mut self) {
        let cx = self.cx;
        if cx.settings.mode == Mode::Off {
            while self.park().await.is_err() {
                sleep(self.backoff()).await;
            }
            return;
        }
        if cx.store.state().claims.is_part_way() {
            // The last daemon may have been waiting for someone else's change to converge.
            cx.collector.assume_disturbed();
        }
        // A burst that never ends still gets its rollouts.
        let mut gathering_since = None;
        loop {
            let Some(rollout) = cx.store.state().open_rollouts().next().cloned() else {
                gathering_since = None;
                self.idle().await;
                continue;
            };
            let is_new = rollout.phase() == Phase::Queued && rollout.entry.revision == 0;
            if !is_new
                || self.gather(&rollout, *gathering_since.get_or_insert_with(Instant::now)).await
            {
                let (id, plan) = (rollout.entry.id, rollout.entry.plan_id);
                self.carry_out(id)
                    .instrument(tracing::info_span!("rollout", plan, rollout = id))
                    .await;
                gathering_since = None;
            }
        }
    }

    /// Tells the rollouts that a daemon in another mode left open that nothing will be sent.
    async fn park(&self) -> Result<(), Halt> {
        for rollout in self.cx.store.state().open_rollouts() {
            self.cx.record(rollout.entry.id, Event::ModeOff).await?;
        }
        Ok(())
    }

    /// Waits for a rollout, and meanwhile saves the routers that could not be saved before.
    async fn idle(&self) {
        let queued = self.cx.store.wait_for(|state| state.open_rollouts().next().is_some());
        if timeout(self.cx.interval, queued).await.is_err()
            && let Err(error) = save::unsaved(self.cx).await
        {
            tracing::warn!(%error, "cannot record that routers were saved");
        }
    }

    /// Waits until changes have stopped coming. False if one came, or the rollout was aborted.
    async fn gather(&self, rollout: &Rollout, since: Instant) -> bool {
        let quiet = self.cx.settings.gather;
        while since.elapsed() < quiet.saturating_mul(MOST_GATHERS) {
            if timeout(quiet, self.until_disturbed(rollout)).await.is_ok() {
                return false;
            }
            if !self.cx.host.is_taking_change() {
                break;
            }
        }
        true
    }

    /// Ends when a rollout is approved, aborted or given a new successor, or a freeze begins or ends.
    async fn until_disturbed(&self, rollout: &Rollout) {
        let (id, phase) = (rollout.entry.id, rollout.phase());
        let around =
            |state: &State| (state.successor(id).map(|it| it.entry.id), state.freeze.is_some());
        let known = around(&self.cx.store.state());
        let is_disturbed = |state: &State| {
            around(state) != known || state.rollout(id).is_none_or(|now| now.phase() != phase)
        };
        self.cx.store.wait_for(is_disturbed).await;
    }

    async fn carry_out(&mut self, id: RolloutId) {
        self.tries = 0;
        while let Some(rollout) = self.cx.rollout(id).ok().filter(|rollout| rollout.is_open()) {
            if let Err(Halt::Blocked(cause)) = self.advance(&rollout).await {
                self.react(&rollout, cause).await;
            }
            tokio::task::yield_now().await;
        }
    }

    async fn advance(&mut self, rollout: &Rollout) -> Result<(), Halt> {
        let (id, state) = (rollout.entry.id, self.cx.store.state());
        let settings = &self.cx.settings;
        // Once it is ready and says what it waits for, the routers are left alone.
        if let Some(cause) = settings.gate(&state, rollout, wall_clock())
            && rollout.blocked_by() == Some(&cause)
            && !settings.has_approval_lapsed(&state, rollout, wall_clock())
        {
            return Err(cause.into());
        }
        match rollout.phase() {
            Phase::Queued if settings.has_approval_lapsed(&state, rollout, wall_clock()) => {
                self.cx.record(id, Event::ApprovalExpired).await
            }
            Phase::Queued | Phase::Applying => self.forward(id).await,
            // Only release 0.1 left a network waiting like this.
            Phase::AwaitingApproval if state.claims.is_part_way() => {
                self.cx.record(id, Event::ApprovalNeeded(Vec::new(), None)).await
            }
            Phase::AwaitingApproval => {
                self.until_disturbed(rollout).await;
                Ok(())
            }
            Phase::Committing => {
                let mut events =
                    Vec::from_iter(save::unsaved(self.cx).await?.into_iter().map(Event::Warned));
                events.extend(verify::after(self.cx, rollout).await);
                self.rest(id, |_| Ok(events)).await
            }
            // Someone has asked for the plan again, so forwards is as good a way to whole as back.
            Phase::RollbackBlocked if state.withheld.is_none() && state.successor(id).is_some() => {
                self.setbacks = 0;
                self.hand_over(id).await
            }
            Phase::Unwinding | Phase::RollingBack | Phase::RollbackBlocked => {
                self.backward(id).await
            }
            Phase::Ended(_) => Ok(()),
        }
    }

    /// Records events that a client may be waiting for.
    async fn rest(
        &self,
        id: RolloutId,
        events: impl FnOnce(&mut State) -> Result<Vec<Event>, Halt>,
    ) -> Result<(), Halt> {
        self.cx.host.refresh_views().await;
        self.cx.record_with(id, events).await
    }

    /// The next rollout inherits the costs that have moved, and rolls those back too if it must.
    async fn hand_over(&self, id: RolloutId) -> Result<(), Halt> {
        self.rest(id, |_| Ok(vec![Event::Superseded])).await
    }

    /// Whether a successor is to take over. One that would only wait lets this one finish.
    fn must_yield(&self, state: &State, id: RolloutId) -> bool {
        let is_held =
            state.plan().is_some_and(|plan| !ceilings(&self.cx.settings, &plan.report).is_empty());
        let is_paused = || self.cx.settings.pause(state, wall_clock()).is_some();
        state
            .successor(id)
            .is_some_and(|next| next.phase().is_rollback() || !is_held && !is_paused())
    }

    async fn forward(&mut self, id: RolloutId) -> Result<(), Halt> {
        let cx = self.cx;
        self.recovery.resolve(cx, id).await?;
        if self.must_yield(&cx.store.state(), id) {
            return self.hand_over(id).await;
        }
        let mut network = self.watch.preflight(cx, id, false).await?;
        let (rollout, mut held) = (cx.rollout(id)?, None);
        let is_cleared = rollout.phase() == Phase::Applying || rollout.entry.approved_by.is_some();
        if !is_cleared || !network.confirms(&rollout) {
            if cx.store.state().successor(id).is_some() {
                return self.hand_over(id).await;
            }
            held = tokio::select! {
                biased;
                () = self.until_disturbed(&rollout) => return Err(Halt::Interrupted),
                planned = self.solve_and_schedule(&rollout, &network) => planned?,
            }
            .record(cx, id, &network)
            .await?;
        }
        let rollout = cx.rollout(id)?;
        check_routers(cx, &rollout, &network).await?;
        if let Some((holds, target)) = held {
            let review = target.review(
                &cx.store.state(),
                rollout.purpose(),
                commands(cx, &rollout, &network).await?,
            );
            return self
                .rest(id, |_| Ok(vec![Event::ApprovalNeeded(holds, Some(review.into()))]))
                .await;
        }
        let state = cx.store.state();
        if let Some(cause) =
            rollout.next_step().and_then(|_| cx.settings.gate(&state, &rollout, wall_clock()))
        {
            if !state.claims.is_part_way() {
                return Err(cause.into());
            }
            return cx.record(id, Event::ApprovalNeeded(vec![Hold::Paused(cause)], None)).await;
        }
        self.send_all(id, &mut network, false).await?;
        cx.record_with(id, |state| Ok(vec![network.done(&state.claims)])).await
    }

    /// Solves from the running costs, unless the stored solve did.
    async fn solve_and_schedule(
        &self,
        rollout: &Rollout,
        network: &Preflight,
    ) -> Result<Planned, Halt> {
        let (cx, state) = (self.cx, self.cx.store.state());
        let mut input =
            PlanningInput::new(&state, network.record.clone(), &network.inventory, &cx.settings);
        (input.purpose, input.earlier) = (rollout.purpose(), state.plan().cloned());
        // Costs on the way to weights that no longer hold have no purpose either.
        input.purpose.releases |= state.claims.is_part_way();
        let target = cx.host.solve(input).await?.map_err(|error| match error {
            PlanError::Network(cause) => cause,
            other => Cause::Unprovable(other.to_string()),
        })?;
        let solved = state.plan().filter(|_| target.took.is_some()).map(|plan| target.record(plan));
        let (mut holds, target) = (target.holds.clone(), Arc::new(target));
        if target.has_changes() {
            holds.splice(..0, verify::before(cx, network, target.clone()).await?);
        }
        // Only scheduling tells whether steps across areas are proved.
        if solved.is_none() && network.confirms(rollout) && target.running.regions().is_none() {
            return Ok(Planned { solved, event: None, holds, target });
        }
        let (network, scheduled) = (network.clone(), target.clone());
        let event = compute_cancellable(move |cancel| {
            let target = scheduled;
            let Some(schedule) = target.schedule(network.unknown(&state.claims), cancel)? else {
                return Ok((Event::Refused(Cause::NoWeights(target.report.status)), None));
            };
            let steps = spell_out(
                &target.running,
                &state.claims,
                &network.inventory,
                &schedule.steps,
                false,
            );
            Ok::<_, Cause>((network.planned(steps, false), schedule.risks.first().cloned()))
        });
        let (event, risk) = event.await??;
        holds.extend(risk.map(|risk| Hold::Unproved(risk.to_string())));
        Ok(Planned { solved, event: Some(event), holds, target })
    }

    async fn backward(&mut self, id: RolloutId) -> Result<(), Halt> {
        let cx = self.cx;
        self.recovery.resolve(cx, id).await?;
        if !cx.collector.inventory().displaced(&cx.store.state()).is_empty() {
            let mut network = self.watch.preflight(cx, id, true).await?;
            let (input, state, rollout) = (network.clone(), cx.store.state(), cx.rollout(id)?);
            if let Some(mut steps) =
                compute(move || input.rollback_steps(&state, &rollout)).await??
            {
                if is_planted(Defect::RollbackOutOfOrder) {
                    steps.reverse();
                }
                cx.record(id, network.planned(steps, true)).await?;
            }
            self.send_all(id, &mut network, true).await?;
        }
        let is_restored = |state: &State| cx.collector.inventory().displaced(state).is_empty();
        self.rest(id, |state| {
            if is_restored(state) {
                Ok(vec![Event::RollbackDone])
            } else {
                Err(Cause::Converging.into())
            }
        })
        .await?;
        self.setbacks = 0;
        Ok(())
    }

    async fn send_all(
        &mut self,
        id: RolloutId,
        network: &mut Preflight,
        undo: bool,
    ) -> Result<(), Halt> {
        let cx = self.cx;
        loop {
            let rollout = cx.rollout(id)?;
            let Some(index) = rollout.next_step() else { return Ok(()) };
            let step = &rollout.steps[index];
            if step.undo != undo || !undo && self.must_yield(&cx.store.state(), id) {
                return Err(Halt::Interrupted);
            }
            let previews = step::preview(cx, network, step.unsent()).await?;
            // Last of all, to leave others the least time for a change that goes unseen.
            self.watch.compare(cx, network, step).await?;
            let _sending = self.sending.lock().await;
            step::send(cx, &rollout, index, network, &previews).await?;
            (self.tries, self.setbacks) = (0, 0);
        }
    }

    fn backoff(&mut self) -> Duration {
        let longest = self.cx.settings.max_backoff;
        let first = Duration::from_secs(1).min(longest / 8);
        self.tries = self.tries.saturating_add(1);
        first.saturating_mul(1 << (self.tries - 1).min(20)).min(longest)
    }

    /// Decides what follows a try that was blocked: another after a pause, a rollback, or failure.
    async fn react(&mut self, tried: &Rollout, cause: Cause) {
        let (id, is_forward) = (tried.entry.id, tried.phase().is_forward());
        self.cx.host.refresh_views().await;
        let mut transaction = self.cx.store.begin().await;
        let now = transaction.rollout(id).filter(|now| now.phase().is_forward() == is_forward);
        let Some(rollout) = now.cloned() else { return };
        // Until something is sent, nothing is lost by waiting. A successor inherits the count with the costs.
        if rollout.phase() == Phase::Queued && !transaction.claims.is_part_way() {
            self.setbacks = 0;
        } else if cause.outlook() != Outlook::Wait {
            self.setbacks = self.setbacks.saturating_add(1);
        }
        let event = match cause.outlook() {
            Outlook::Hopeless if is_forward => Event::Refused(cause.clone()),
            Outlook::Retry | Outlook::Hopeless if self.setbacks >= MOST_SETBACKS => {
                Event::RetriesExhausted(cause.clone())
            }
            _ => Event::Blocked(cause.clone()),
        };
        if transaction.apply(id, event, wall_clock().into()).is_err() {
            return;
        }
        let Some(after) = transaction.rollout(id).cloned() else { return };
        if after.phase() == rollout.phase() && after.blocked_by() == rollout.blocked_by() {
            drop(transaction);
        } else {
            if cause.outlook() == Outlook::Wait && !matches!(cause, Cause::Database(_)) {
                tracing::info!(%cause, "the rollout waits");
            } else {
                tracing::warn!(%cause, "the rollout cannot go on");
            }
            transaction.commit_or_hold().await;
        }
        if after.phase().is_forward() == is_forward {
            let mut pause = self.backoff();
            if let Cause::OutsideWindow(opens) = cause {
                let left = opens.unix_seconds() - Timestamp::from(wall_clock()).unix_seconds();
                pause = pause.min(Duration::try_from_secs_f64(left).unwrap_or_default());
            }
            let _ = timeout(pause, self.until_disturbed(&after)).await;
        } else {
            (self.tries, self.setbacks) = (0, 0);
        }
    }
}

/// What came of solving and scheduling.
struct Planned {
    /// The plan with its new solve, unless the stored one held.
    solved: Option<Arc<crate::state::PlanRecord>>,
    /// The new steps, or the refusal, unless the stored steps held.
    event: Option<Event>,
    holds: Vec<Hold>,
    target: Arc<Target>,
}

impl Planned {
    /// Gives the reasons for which it needs approval, if there are any.
    async fn record(
        self,
        cx: &Context,
        id: RolloutId,
        network: &Preflight,
    ) -> Result<Option<(Vec<Hold>, Arc<Target>)>, Halt> {
        let Self { solved, event, holds, target } = self;
        let warning = target.cut_off_warning();
        let held = (!holds.is_empty()).then_some((holds, target));
        let Some(event) = event else { return Ok(held) };
        let recorded = cx.record_with(id, |state| {
            if !network.is_of(state) || state.successor(id).is_some() {
                return Err(Halt::Interrupted);
            }
            solved.into_iter().for_each(|plan| state.set_plan(plan));
            let warning =
                warning.filter(|it| state.rollout(id).is_some_and(|now| now.is_new_warning(it)));
            Ok(warning.map(Event::Warned).into_iter().chain([event]).collect())
        });
        recorded.await.map(|()| held)
    }
}
