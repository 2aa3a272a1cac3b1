//! The life of a rollout: its phases, its events, and every transition between them.

use std::sync::Arc;

use super::{
    Cause, Commands, FlowCounts, Hold, Port, Review, RolloutState, Sending, Setting, Step,
};
use crate::network::Cost;
use crate::report::ArcName;

/// Where a rollout stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// It has sent none of its present steps, if it has any yet.
    Queued,
    AwaitingApproval,
    Applying,
    /// It has to wait, and first restores the old costs, so that the network does not wait part-way.
    Unwinding,
    /// Every step is done, and only the saving is left.
    Committing,
    RollingBack,
    /// The rollback is stuck, and is tried again and again.
    RollbackBlocked,
    Ended(RolloutState),
}

/// What happens to a rollout.
#[derive(Clone, Debug)]
pub enum Event {
    /// These replace the steps that are left. They hold only on the way to `destination`.
    StepsPlanned {
        steps: Vec<Arc<Step>>,
        undo: bool,
        destination: Option<String>,
    },
    ApprovalNeeded(Vec<Hold>, Option<Arc<Review>>),
    /// It has not started within `rollout.approval_ttl`.
    ApprovalExpired,
    Approved {
        by: String,
    },
    Aborted {
        by: String,
    },
    /// A step is about to be sent.
    StepStarted {
        index: usize,
        undo: bool,
        sent: Vec<Commands>,
        intents: Vec<(Port, ArcName, Sending)>,
    },
    /// Routers have answered. Each outcome that is known gives the new setting, if one was made.
    WritesEnded {
        deliveries: Vec<Delivery>,
        outcomes: Vec<(Port, Option<Setting>)>,
    },
    /// Someone else has set a cost that the rollout had changed.
    Overridden(Port, Cost),
    Warned(String),
    /// It cannot go on for now.
    Blocked(Cause),
    /// It can never go on.
    Refused(Cause),
    RetriesExhausted(Cause),
    /// The last step has converged. The daemon's costs on these ports are no longer in force.
    StepsDone {
        overridden: Vec<Port>,
    },
    /// The routers have saved, and the flows were found to run like this.
    Saved(Option<FlowCounts>),
    /// Every cost that the daemon can still reach is restored.
    RollbackDone,
    Superseded,
    /// The daemon runs with `rollout.mode: off`.
    ModeOff,
}

/// What one router made of its part of a step.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub router: String,
    /// The commands, where it took them.
    pub sent: Option<Vec<String>>,
    pub error: Option<String>,
}

/// The rollout's phase does not allow the event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IllegalTransition;

impl Phase {
    /// The phase after an event, if this one allows it.
    pub(super) fn next(self, event: &Event, is_part_way: bool) -> Option<Self> {
        use Phase::*;
        use RolloutState::{Failed, RolledBack, Skipped, Succeeded, Superseded};
        Some(match (self, event) {
            (Ended(_), _) => return None,
            (_, Event::Blocked(_) | Event::Warned(_)) => self,
            (Committing, Event::Saved(_) | Event::ModeOff) => Ended(Succeeded),
            (Committing, _) => return None,
            (_, Event::WritesEnded { .. } | Event::Overridden(..)) => self,

            (Queued | Applying, Event::StepsPlanned { undo: false, .. }) => Queued,
            (Queued | AwaitingApproval, Event::ApprovalNeeded(..)) if is_part_way => Unwinding,
            (Queued, Event::ApprovalNeeded(..)) => AwaitingApproval,
            (AwaitingApproval, Event::Approved { .. }) | (Queued, Event::ApprovalExpired) => Queued,
            (Queued | Applying, Event::StepStarted { undo: false, .. }) => Applying,
            (Queued | Applying, Event::StepsDone { .. }) => Committing,
            (Queued | Applying, Event::Refused(_) | Event::RetriesExhausted(_)) => RollingBack,
            (Queued | AwaitingApproval | Applying | Unwinding, Event::Aborted { .. }) => {
                RollingBack
            }
            (Queued | AwaitingApproval | Applying | Unwinding, Event::Superseded) => {
                Ended(Superseded)
            }

            (
                Unwinding | RollingBack | RollbackBlocked,
                Event::StepsPlanned { undo: true, .. } | Event::StepStarted { undo: true, .. },
            ) => self,
            (Unwinding | RollingBack | RollbackBlocked, Event::RetriesExhausted(_)) => {
                RollbackBlocked
            }
            (Unwinding, Event::RollbackDone) => Queued,
            (RollingBack | RollbackBlocked, Event::RollbackDone) if is_part_way => Ended(Failed),
            (RollbackBlocked, Event::Superseded) => Ended(Failed),

            (_, Event::ModeOff) if is_part_way => RollbackBlocked,
            (RollingBack | RollbackBlocked, Event::RollbackDone | Event::ModeOff) => {
                Ended(RolledBack)
            }
            (_, Event::ModeOff) => Ended(Skipped),
            _ => return None,
        })
    }

    pub const fn has_ended(self) -> bool {
        matches!(self, Self::Ended(_))
    }

    /// Whether it may send steps towards its plan.
    pub const fn is_forward(self) -> bool {
        matches!(self, Self::Queued | Self::Applying)
    }

    /// Whether it has given its plan up, and has yet to end.
    pub const fn is_rollback(self) -> bool {
        matches!(self, Self::RollingBack | Self::RollbackBlocked)
    }

    /// Its name in the API and the database.
    pub const fn state(self) -> RolloutState {
        match self {
            Self::Queued => RolloutState::Pending,
            Self::AwaitingApproval => RolloutState::AwaitingApproval,
            Self::Applying | Self::Unwinding | Self::Committing => RolloutState::Running,
            Self::RollingBack => RolloutState::RollingBack,
            Self::RollbackBlocked => RolloutState::Failed,
            Self::Ended(state) => state,
        }
    }
}
