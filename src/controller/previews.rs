//! Questions that need a computation, and change nothing.

use std::sync::Arc;

use super::changes::Candidate;
use super::{ControlError, Controller, DryRun, DryRunView};
use crate::inventory::Collector;
use crate::network::{FailureKind, Plan, PlanSpec, Topology};
use crate::planner::{Change, Target, edits_by_router, spell_out};
use crate::report::{WhatIf, WhatIfError};
use crate::runtime::{compute, compute_cancellable, wall_clock};
use crate::state::{Commands, Hold, PlanDiff, Source, Stamp, Step};

impl Controller {
    /// What a change would do. Dropping the future cancels the solve.
    pub async fn dry_run(&self, change: Change) -> Result<Option<DryRun>, ControlError> {
        let _place = self.take_place()?;
        self.until_ready().await?;
        let _turn = self.unless_stopping(self.dry_run_turn.lock()).await?;
        let reads_anew = !change.takes_last_reading;
        let request = self.request(change, true).await?;
        // What is read for a topology that may never be stored must not pass for the network.
        let apart = request.topology.as_ref().map(|_| Collector::new(self.collector.fleet()));
        let stamp = Stamp::new(wall_clock(), Source::Api, "");
        let collector = apart.as_ref().unwrap_or(&self.collector);
        let candidate = self.solve_request(request, &stamp, collector, true, reads_anew).await?;
        let Candidate { request, input, inventory, target: Some(mut target), lacks } = candidate
        else {
            return Ok(None);
        };
        let (state, replaces) = (input.state.clone(), input.state.plan().map(|plan| plan.entry.id));
        let spec = input.spec.clone();
        let queues_rollout = request.needs_rollout(&state, &target, lacks, input.policy.min_gain);
        let scheduled = compute_cancellable(move |cancel| {
            let schedule = target.schedule(Vec::new(), cancel)?;
            schedule
                .iter()
                .for_each(|it| Arc::make_mut(&mut target.report).set_steps(&target.running, it));
            let risk = schedule.as_ref().and_then(|it| it.risks.first());
            target.holds.extend(risk.map(|risk| Hold::Unproved(risk.to_string())));
            let steps = schedule
                .map(|it| spell_out(&target.running, &state.claims, &inventory, &it.steps, false));
            let diff = PlanDiff::between(
                state.plan().map_or(&[], |plan| &plan.spec.flows),
                &input.spec.flows,
            );
            Ok::<_, ControlError>((target, steps.unwrap_or_default(), diff))
        });
        let (target, steps, diff) = self.unless_stopping(scheduled).await???;
        let mut commands = Vec::new();
        for step in steps.iter().filter(|_| self.rolls_out()) {
            let shown =
                self.commands(apart.as_ref().unwrap_or(&self.collector), &target.running, step);
            commands.push(self.unless_stopping(shown).await?);
        }
        let (cut_off, warning) = (target.cut_off(), target.cut_off_warning());
        let Target { mut report, context, running, plan, holds, .. } = target;
        let (degraded, needs_approval) = (context.left_out, Hold::join(&holds));
        warning.into_iter().for_each(|it| Arc::make_mut(&mut report).warnings.push(it));
        let view = DryRunView {
            cut_off,
            report,
            replaces,
            diff,
            commands,
            degraded,
            needs_approval,
            queues_rollout,
        };
        Ok(Some(DryRun { view, topology: running, plan, spec }))
    }

    /// The paths and loads after failures, under the costs last read.
    pub async fn what_if(
        &self,
        fail: Vec<String>,
        mut each: Vec<FailureKind>,
    ) -> Result<Result<WhatIf, WhatIfError>, ControlError> {
        let _place = self.take_place()?;
        let _turn = self.unless_stopping(self.dry_run_turn.lock()).await?;
        let assessment = self.status.get().assessment.clone();
        let running = assessment.topology.clone().ok_or(ControlError::NoTopology)?;
        let empty = Plan::new(&PlanSpec::default(), &running)?;
        let answer = compute(move || {
            let plan = assessment.plan().unwrap_or(&empty);
            if fail.is_empty() && each.is_empty() {
                each = if plan.failures().is_empty() {
                    vec![FailureKind::Links]
                } else {
                    plan.failures().to_vec()
                };
            }
            WhatIf::new(&running, plan, &fail, &each)
        });
        Ok(self.unless_stopping(answer).await??)
    }

    /// The exact commands that each router would be sent in a step.
    async fn commands(
        &self,
        collector: &Collector,
        topology: &Topology,
        step: &Step,
    ) -> Vec<Commands> {
        let (protocol, inventory, mut shown) =
            (topology.protocol(), collector.inventory(), Vec::new());
        let mut edits = edits_by_router(step.unsent());
        // A router that is away would cost a deadline in every step.
        edits.retain(|router, _| {
            let away = inventory
                .require(router)
                .err()
                .map(|cause| (router.clone(), Err(cause.to_string())));
            shown.extend(away);
            inventory.is_reachable(router)
        });
        let previews = collector
            .preview(protocol, &edits, self.settings().rollout.confirmation_time(protocol))
            .await;
        let previews = previews
            .into_iter()
            .map(|(router, it)| (router, it.map(|it| it.sent).map_err(|it| it.to_string())));
        let describe = |(router, sent): (String, Result<Vec<String>, String>)| Commands {
            router,
            error: sent.clone().err(),
            commands: sent.unwrap_or_default(),
        };
        previews.chain(shown).map(describe).collect()
    }
}
