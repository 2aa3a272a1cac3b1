//! Follows a rollout, and tells of each step.

use std::time::{Duration, Instant};

use super::connection::Refused;
use super::{Client, show};
use crate::commands::exit::{self, Exit};
use crate::state::{RolloutRecord, RolloutState, StepState};
use crate::text::Table;

pub(super) const POLL: Duration = Duration::from_millis(250);
/// A daemon that restarts takes its rollout up again, so a short absence ends nothing.
const LONGEST_ABSENCE: Duration = Duration::from_secs(30);

/// What has been told of one rollout.
#[derive(Default)]
pub struct Progress {
    steps: Vec<StepState>,
    waiting_for: Option<String>,
}

impl Progress {
    /// A line for each step that has moved on since the last call, and for a new obstacle.
    pub fn news(&mut self, rollout: &RolloutRecord) -> Table {
        let total = rollout.steps.len();
        self.steps.resize(total, StepState::Pending);
        let mut lines = Vec::new();
        for (index, (step, told)) in rollout.steps.iter().zip(&mut self.steps).enumerate() {
            let before = std::mem::replace(told, step.state);
            // A step that was told of as it began needs another line only if it goes wrong.
            let is_plain = matches!((before, step.state), (StepState::Running, StepState::Done));
            if before != step.state && !is_plain && step.started_at.is_some() {
                let changes: Vec<String> = step.changes.iter().map(show::change).collect();
                let kind = if step.undo { "undo" } else { "step" };
                let trouble = match step.state {
                    StepState::Failed => " failed",
                    StepState::Unknown => " has an unknown outcome",
                    _ => "",
                };
                lines.push(format!(
                    "{kind} {}/{total}{trouble}: {}",
                    index + 1,
                    changes.join(", ")
                ));
            }
        }
        if self.waiting_for != rollout.entry.waiting_for {
            self.waiting_for.clone_from(&rollout.entry.waiting_for);
            lines.extend(self.waiting_for.iter().map(|cause| format!("waiting: {cause}")));
        }
        lines.into_iter().map(|line| vec![line]).collect()
    }
}

/// Whether a rollout that someone asked for has done, or may yet do, what was asked.
pub fn exit_of(rollout: &RolloutRecord) -> Exit {
    let (state, misses) =
        (rollout.entry.state, rollout.entry.flows.is_some_and(|it| it.missed() > 0));
    if state.has_given_up() || state == RolloutState::Superseded || misses {
        Exit::Unmet
    } else {
        Exit::Success
    }
}

impl Client {
    /// Gives the rollout once it has ended or awaits approval.
    pub async fn follow(
        &self,
        rollout: RolloutRecord,
        no_wait: bool,
    ) -> Result<RolloutRecord, Refused> {
        self.daemon.explaining(self.poll(rollout, no_wait)).await
    }

    async fn poll(
        &self,
        mut rollout: RolloutRecord,
        no_wait: bool,
    ) -> Result<RolloutRecord, Refused> {
        let (mut progress, mut heard) = (Progress::default(), Instant::now());
        loop {
            progress.news(&rollout).to_string().lines().for_each(exit::note);
            let state = rollout.entry.state;
            if no_wait || state.has_ended() || state == RolloutState::AwaitingApproval {
                return Ok(rollout);
            }
            tokio::time::sleep(POLL).await;
            match self.rollout(rollout.entry.id).await {
                Ok(newer) => (rollout, heard) = (newer, Instant::now()),
                Err(Refused::Problem(problem)) if problem.status < 500 => {
                    return Err(Refused::Problem(problem));
                }
                Err(refused) if heard.elapsed() > LONGEST_ABSENCE => return Err(refused),
                Err(_) => {}
            }
        }
    }
}
