//! Reads the routers at an interval, and starts the few rollouts that need no request.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;
use tokio::time::timeout;

use super::solving::is_kept;
use super::{ControlError, Controller, Drift};
use crate::rollout::note_first_costs;
use crate::store::{Port, Progress, RolloutState, Source, Stamp, State};

/// Nothing can be done without a topology, so discovery tries more often for the first.
const FIRST_DISCOVERY_RETRY: Duration = Duration::from_secs(5);

impl Controller {
    pub(super) async fn monitor(&self) {
        let mut last_corrected = Vec::new();
        loop {
            match self.check_network(&mut last_corrected).await {
                Ok(()) | Err(ControlError::Stopping) => {}
                Err(error) => tracing::error!(%error, "cannot act on what the routers report"),
            }
            let mut interval = self.settings.drift.interval;
            if self.store.state().topology.is_none() {
                interval = interval.min(FIRST_DISCOVERY_RETRY);
            }
            let pause = timeout(interval, self.reread_routers.notified());
            if self.unless_stopping(pause).await.is_err() {
                return;
            }
            if self.settings.discovery.follow && !self.is_sending() {
                self.follow_discovery().await;
            }
        }
    }

    /// A rollout that is sending reads the network itself, and needs the routers' attention.
    fn is_sending(&self) -> bool {
        let state = self.store.state();
        state.active_rollout().is_some_and(|rollout| {
            let sending =
                matches!(rollout.entry.state, RolloutState::Running | RolloutState::RollingBack);
            sending && rollout.entry.waiting_for.is_none()
        })
    }

    async fn check_network(&self, last_corrected: &mut Vec<Drift>) -> Result<(), ControlError> {
        let Some(record) = self.store.state().topology.clone() else { return Ok(()) };
        if self.is_sending() {
            return Ok(());
        }
        if !self.observer.fleet.is_empty() {
            let seen = self.unless_stopping(self.observer.survey(&record.topology)).await?;
            let mut edit = self.store.edit().await;
            if note_first_costs(&mut edit, &record.topology, &seen) {
                edit.commit().await?;
            }
        }
        let assessed = self.store.state();
        self.assess().await;

        let assessment = self.status.get().assessment.clone();
        let edit = self.store.edit().await;
        let Some(plan) = edit.plan.clone() else { return Ok(()) };
        if !self.rolls_out() || !edit.is_at_rest() || !same_rollouts(&edit, &assessed) {
            return Ok(());
        }
        let last = edit.rollouts.last();
        let still_out: FxHashSet<&str> = assessment
            .degraded
            .iter()
            .take(assessment.left_out)
            .map(|flow| flow.name.as_str())
            .collect();
        let drift: Vec<Drift> =
            assessment.drift.iter().filter(|drift| !drift.drain).cloned().collect();
        // Drift that the plan needs, or that is pinned, survives a correction.
        let in_vain = drift == *last_corrected && last.is_some_and(|last| last.steps.is_empty());
        let is_free = |port: &Port| {
            let running = assessment.topology.as_deref();
            running
                .is_some_and(|running| port.arc(running).is_some_and(|arc| !is_kept(running, arc)))
        };
        let (why, corrects_drift) = if last
            .is_some_and(|last| last.entry.state == RolloutState::Skipped)
        {
            ("rollout.mode", false)
        } else if plan.basis.left_out.iter().any(|flow| !still_out.contains(flow.name.as_str())) {
            ("a lifted drain", false)
        } else if plan.basis.deferred.iter().any(is_free) {
            ("a link that is back in use", false)
        } else if self.settings.drift.correct && !drift.is_empty() && !in_vain {
            *last_corrected = drift;
            ("drift.correct", true)
        } else {
            return Ok(());
        };
        let purpose = Progress { corrects_drift, releases: !corrects_drift, ..Progress::default() };
        let accepted =
            self.commit(edit, false, Some((Stamp::now(Source::Daemon, why), purpose))).await?;
        tracing::info!(plan = plan.entry.id, rollout = accepted.rollout, why, "queued a rollout");
        Ok(())
    }
}

impl State {
    /// Whether the current plan has weights, and no rollout is under way or was undone.
    fn is_at_rest(&self) -> bool {
        self.active_rollout().is_none()
            && !self.is_undone()
            && self.plan.as_ref().is_some_and(|plan| plan.report.status.is_success())
    }
}

fn same_rollouts(a: &State, b: &State) -> bool {
    a.rollouts.last().map(Arc::as_ptr) == b.rollouts.last().map(Arc::as_ptr)
}
