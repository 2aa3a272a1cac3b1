//! The few rollouts that need no request.

use super::target::is_kept;
use super::{Assessment, Drift};
use crate::state::{Port, Purpose, RolloutState, State};

/// Why the daemon starts a rollout by itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// No open rollout is taking the network back to whole.
    PartWay,
    ModeOn,
    /// A flow or a cost no longer has to wait for a drain or a failed link.
    BackInUse,
    Drift(Vec<Drift>),
}

impl Trigger {
    /// The rollout's author.
    pub const fn author(&self) -> &'static str {
        match self {
            Self::PartWay => "a network left part-way",
            Self::ModeOn => "rollout.mode",
            Self::BackInUse => "a link that is back in use",
            Self::Drift(_) => "drift.correct",
        }
    }

    pub const fn purpose(&self) -> Purpose {
        let corrects_drift = matches!(self, Self::Drift(_));
        Purpose { corrects_drift, releases: !corrects_drift, reasserts: false, only_drains: false }
    }
}

/// False where the newest rollout was given up, until a person next changes the plan.
///
/// A correction of drift that was given up stops only corrections.
pub fn may_roll_out_unasked(state: &State, corrects_drift: bool) -> bool {
    let given_up = state.rollouts.last().zip(state.withheld.as_ref());
    !given_up.is_some_and(|(last, withheld)| {
        last.entry.id == withheld.rollout_id && (corrects_drift || !last.purpose().corrects_drift)
    })
}

/// `corrected` is the drift that the last correction was for, where `drift.correct` is on.
pub fn next_trigger(
    state: &State,
    assessment: &Assessment,
    corrected: Option<&[Drift]>,
) -> Option<Trigger> {
    let (plan, last) = (state.plan()?, state.rollouts.last()?);
    if state.open_rollouts().next().is_some() {
        return None;
    }
    if state.claims.is_part_way() {
        return Some(Trigger::PartWay);
    }
    if !plan.report.status.is_success() || !may_roll_out_unasked(state, false) {
        return None;
    }
    if last.entry.state == RolloutState::Skipped {
        return Some(Trigger::ModeOn);
    }
    let running = assessment.topology.as_deref()?;
    let is_deferred = |port: &Port| port.arc(running).is_none_or(|arc| is_kept(running, arc));
    if plan.context.has_waited_enough(&assessment.degraded[..assessment.left_out], is_deferred) {
        return Some(Trigger::BackInUse);
    }
    let drift: Vec<Drift> = assessment.drift.iter().filter(|drift| !drift.drain).cloned().collect();
    // Drift that the plan needs, or that is pinned, survives a correction.
    let in_vain =
        drift == corrected? && last.entry.state == RolloutState::Succeeded && last.steps.is_empty();
    (!drift.is_empty() && !in_vain && may_roll_out_unasked(state, true))
        .then_some(Trigger::Drift(drift))
}
