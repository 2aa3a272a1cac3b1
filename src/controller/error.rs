//! Why the controller did not do what was asked.

use std::time::Duration;

use crate::network::Problems;
use crate::planner::{PlanError, Refusal};
use crate::runtime::Crashed;
use crate::solver::SolveError;
use crate::state::{Cause, Phase, RolloutId};
use crate::store::StoreError;

/// Why the controller did not start.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot set the metrics up: {0}")]
    Metrics(#[from] prometheus::Error),
}

/// Why the controller did not do what was asked. A refused request changes nothing.
#[derive(Debug, thiserror::Error)]
pub enum ControlError {
    /// The document breaks a rule. Places count from the document that was given.
    #[error(transparent)]
    Invalid(#[from] Problems),
    /// The plan is valid, and the report says why it has no weights.
    #[error("the plan has no weights: its status is {}", .0.report.status.as_str())]
    NoWeights(Box<Refusal>),
    /// The network is of a kind that cannot be steered, such as one of several areas.
    #[error("{0}")]
    Unsupported(String),
    #[error("there is no topology yet")]
    NoTopology,
    #[error("there is no {0}")]
    NotFound(String),
    /// The caller's [`Expected`](super::Expected) revision is not the current one.
    #[error("the {what} has changed since it was read")]
    Stale { what: &'static str, current: Option<i64> },
    #[error("rollout {id} cannot be {action}: {}", match .phase {
        Phase::Committing => "all its steps are done".to_owned(),
        phase => format!("its state is {}", phase.state()),
    })]
    WrongState { id: RolloutId, phase: Phase, action: &'static str },
    #[error(
        "{author} asked for rollout {id} or for one that was open when it was queued, and rollout.self_approval is off, so someone else must approve it"
    )]
    SelfApproval { id: RolloutId, author: String },
    #[error("too many requests are waiting for the solver")]
    Busy { retry_after: Duration },
    /// Running costs are needed, and the routers cannot be read.
    #[error("{0}")]
    Unreadable(String),
    #[error("the daemon is stopping")]
    Stopping,
    #[error("{}", StoreError::Standby)]
    Standby,
    /// The one error after which the change may have been made.
    #[error("the daemon stopped leading meanwhile, so the change may or may not be stored")]
    Deposed,
    #[error(transparent)]
    Store(#[from] StoreError),
    /// A fault of the daemon's own.
    #[error("{0}")]
    Internal(String),
}

impl From<Crashed> for ControlError {
    fn from(error: Crashed) -> Self {
        Self::Internal(error.to_string())
    }
}

impl From<Cause> for ControlError {
    fn from(cause: Cause) -> Self {
        match cause {
            Cause::Unprovable(why) => Self::Unsupported(why),
            other => Self::Unreadable(other.to_string()),
        }
    }
}

impl From<PlanError> for ControlError {
    fn from(error: PlanError) -> Self {
        match error {
            PlanError::Invalid(problems) => Self::Invalid(problems),
            PlanError::NotFound(what) => Self::NotFound(what),
            PlanError::Network(cause) => cause.into(),
            PlanError::Solve(SolveError::Input(problems)) => Self::Unreadable(problems.to_string()),
            PlanError::Solve(other) => Self::Internal(other.to_string()),
        }
    }
}
