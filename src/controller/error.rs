//! Why the controller did not do what was asked.

use std::sync::Arc;
use std::time::Duration;

use crate::network::Problems;
use crate::report::Report;
use crate::store::{RolloutId, RolloutState, StoreError};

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
    #[error("rollout {id} cannot be {action}: {}", match .state {
        RolloutState::Running if *.action == "aborted" => "all its steps are done".to_owned(),
        state => format!("its state is {state}"),
    })]
    WrongState { id: RolloutId, state: RolloutState, action: &'static str },
    #[error("too many requests are waiting for the solver")]
    Busy { retry_after: Duration },
    /// Running costs are needed, and the routers cannot be read.
    #[error("{0}")]
    Unreadable(String),
    #[error("the daemon is stopping")]
    Stopping,
    #[error(transparent)]
    Store(#[from] StoreError),
    /// A fault of the daemon's own.
    #[error("{0}")]
    Internal(String),
}

/// A solve that gave no weights, with what it was about.
#[derive(Debug)]
pub struct Refusal {
    pub report: Arc<Report>,
    pub topology: Arc<crate::network::Topology>,
    pub plan: Arc<crate::network::Plan>,
}
