//! The daemon's decisions, as functions of its state, the inventory and the policy. There is no I/O here.

mod approval;
mod assessment;
mod change;
mod drains;
mod edit;
mod flows;
mod forwarding;
mod merge;
mod paths;
mod policy;
mod retained_costs;
mod steps;
mod target;
mod triggers;
mod windows;

use std::sync::Arc;

pub use approval::ceilings;
pub use assessment::{Assessment, Drift, WeightsView};
pub use change::{Change, Request};
pub use drains::DrainChange;
pub use edit::{Draft, PlanChange};
pub use flows::{FlowState, FlowView};
pub use forwarding::{differences, lookups};
pub use merge::is_same_link;
pub use policy::{Mode, RolloutSettings};
pub use steps::{Preflight, edits_by_router, spell_out};
pub use target::{PlanningInput, Target};
pub use triggers::{Trigger, may_roll_out_unasked, next_trigger};

use crate::network::{Plan, Problems, Topology};
use crate::report::Report;
use crate::solver::SolveError;
use crate::state::Cause;

/// Why a plan gave no weights to roll out.
#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    /// The document breaks a rule. Places count from the document that was given.
    #[error(transparent)]
    Invalid(#[from] Problems),
    #[error("there is no {0}")]
    NotFound(String),
    /// The network is of a kind that cannot be steered, or cannot be read.
    #[error(transparent)]
    Network(#[from] Cause),
    #[error(transparent)]
    Solve(#[from] SolveError),
}

/// A solve that gave no weights, with what it was about.
#[derive(Debug)]
pub struct Refusal {
    pub report: Arc<Report>,
    pub topology: Arc<Topology>,
    pub plan: Arc<Plan>,
}
