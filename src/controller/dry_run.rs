//! What a plan would do, down to the commands.

use std::sync::Arc;

use super::compose::{Draft, PlanChange};
use super::intake::Candidate;
use super::shared::compute;
use super::{ControlError, Controller, DryRun, DryRunView};
use crate::network::PlanSpec;
use crate::rollout::written_steps;

impl Controller {
    pub(super) async fn dry_run(&self, spec: PlanSpec) -> Result<DryRun, ControlError> {
        let _turn = self.unless_stopping(self.dry_run_turn.lock()).await?;
        let current = self.store.state().plan.clone();
        let replaces = current.as_ref().map(|current| current.entry.id);
        let draft =
            compute(move || Draft::new(PlanChange::Replace(spec), current.as_deref())).await?;
        let Candidate { mut answer, seen, .. } = self.try_plan(draft, true).await?;
        let schedule = self.schedule(&answer, Vec::new()).await?;
        let mut commands = Vec::new();
        if let Some(schedule) = schedule {
            Arc::make_mut(&mut answer.report).set_steps(&answer.running, &schedule);
            if self.rolls_out() {
                let claims = &self.store.state().claims;
                let steps = written_steps(&answer.running, claims, &seen, &schedule.steps, false);
                let protocol = answer.running.protocol();
                let shown = self.observer.commands(protocol, &self.settings.rollout, &steps);
                commands = self.unless_stopping(shown).await?;
            }
        }
        let needs_approval = self.needs_approval(&answer.report);
        let degraded = answer.basis.left_out;
        let view =
            DryRunView { report: answer.report, replaces, commands, degraded, needs_approval };
        Ok(DryRun { view, topology: answer.running, plan: answer.plan })
    }
}
