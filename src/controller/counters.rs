//! Counts and logs what the daemon has done since it started.

use prometheus::{Histogram, HistogramOpts, IntCounter, IntCounterVec, Opts, Registry};

use crate::planner::{PlanError, Target};
use crate::runtime::Crashed;
use crate::solver::SolveError;
use crate::state::{RolloutEntry, RolloutState, State};

const SECONDS: [f64; 13] =
    [0.005, 0.025, 0.1, 0.25, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 1800.0];

/// Clones share the counts.
#[derive(Clone, Debug)]
pub struct Counters {
    pub registry: Registry,
    /// Those that gave no answer count under `error`.
    pub solves: IntCounterVec,
    /// One that failed and was then rolled back counts twice.
    pub rollouts: IntCounterVec,
    pub webhooks: IntCounterVec,
    pub(super) busy: IntCounter,
    pub(super) solve_seconds: Histogram,
    rollout_seconds: Histogram,
}

impl Counters {
    pub(super) fn new() -> prometheus::Result<Self> {
        let by = |label, name, help| IntCounterVec::new(Opts::new(name, help), &[label]);
        let seconds = |name, help| {
            Histogram::with_opts(HistogramOpts::new(name, help).buckets(SECONDS.into()))
        };
        let this = Self {
            registry: Registry::new_custom(Some("pathweight".to_owned()), None)?,
            solves: by("status", "solves_total", "Solves by status, dry runs included.")?,
            rollouts: by("state", "rollouts_total", "Rollouts by the state that they ended in.")?,
            webhooks: by(
                "result",
                "webhook_events_total",
                "Events that webhooks took, or missed after every try.",
            )?,
            busy: IntCounter::new(
                "busy_refusals_total",
                "Requests refused because too many were waiting.",
            )?,
            solve_seconds: seconds("solve_duration_seconds", "Time taken by solves.")?,
            rollout_seconds: seconds(
                "rollout_duration_seconds",
                "Time from a rollout's first step to its end.",
            )?,
        };
        this.registry.register(Box::new(this.solves.clone()))?;
        this.registry.register(Box::new(this.rollouts.clone()))?;
        this.registry.register(Box::new(this.webhooks.clone()))?;
        this.registry.register(Box::new(this.busy.clone()))?;
        this.registry.register(Box::new(this.solve_seconds.clone()))?;
        this.registry.register(Box::new(this.rollout_seconds.clone()))?;
        Ok(this)
    }

    pub(super) fn note_solve(&self, solved: &Result<Result<Target, PlanError>, Crashed>) {
        let error = match solved {
            Ok(Ok(Target { report, took: Some(took), .. })) => {
                self.solves.with_label_values(&[report.status.as_str()]).inc();
                return self.solve_seconds.observe(took.as_secs_f64());
            }
            Ok(Err(PlanError::Solve(SolveError::Failed(error)))) => error.clone(),
            Err(crashed) => crashed.to_string(),
            Ok(_) => return,
        };
        tracing::error!(error, "a solve gave no answer");
        self.solves.with_label_values(&["error"]).inc();
    }

    pub(super) fn note_rollouts(&self, old: &State, new: &State) {
        for entry in new.rollouts.iter().map(|rollout| &rollout.entry) {
            let RolloutEntry { id: rollout, plan_id: plan, state, reason, .. } = entry;
            let was = old.rollout(*rollout).map(|was| &was.entry);
            for warning in entry.warnings.iter().skip(was.map_or(0, |was| was.warnings.len())) {
                tracing::warn!(rollout, "{warning}");
            }
            match state {
                _ if was.map_or(RolloutState::Pending, |was| was.state) == *state => continue,
                RolloutState::Failed => {
                    tracing::error!(plan, rollout, %state, reason, "the rollout changed state")
                }
                RolloutState::RollingBack => {
                    tracing::warn!(plan, rollout, %state, reason, "the rollout changed state")
                }
                _ => tracing::info!(plan, rollout, %state, reason, "the rollout changed state"),
            }
            if state.has_ended() {
                self.rollouts.with_label_values(&[state.as_str()]).inc();
            }
            if let (Some(started), Some(ended)) = (entry.started_at, entry.ended_at) {
                // The clock may have been set back.
                self.rollout_seconds
                    .observe((ended.unix_seconds() - started.unix_seconds()).max(0.0));
            }
        }
    }
}
