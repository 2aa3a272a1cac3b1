//! What a solve is given besides its input, and what it answers.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use crate::cancel::Cancel;
use crate::network::{ArcId, Cost, FlowId, LinkId, Plan, Problems, Weights};

/// Is told, often, which stage a solve is in and how many constraints it holds.
pub(crate) type ProgressSink = Arc<dyn Fn(&'static str, usize) + Send + Sync>;

/// How hard to try, and when to stop.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct SolveOptions {
    /// After this long, the answer is the best verified one so far, or [`Outcome::Timeout`].
    pub time_limit: Option<Duration>,
    /// Run the integer program until the result is proved optimal.
    pub exact: bool,
    /// Stops the solve.
    pub cancel: Cancel,
    pub(crate) progress: Option<ProgressSink>,
    /// Under `fewest-changes`, arcs that return to these costs wherever the plan allows it.
    pub(crate) restore: Vec<(ArcId, Cost)>,
}

/// The answer to a valid request.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The weights, or why there are none. Under `on_conflict: repair`, that of the repaired plan.
    pub outcome: Outcome,
    pub(crate) conflict: Option<Conflict>,
    pub(crate) repair: Option<Repair>,
    pub(crate) warnings: Vec<String>,
    pub(crate) elapsed: Duration,
}

impl Solution {
    /// The verified weights, if there are any.
    pub fn weights(&self) -> Option<&Weights> {
        match &self.outcome {
            Outcome::Solved(solved) => Some(&solved.weights),
            _ => None,
        }
    }

    /// The plan that the outcome is about: the one asked for, or its repair where that was applied.
    pub fn effective_plan<'a>(&'a self, asked: &'a Plan) -> &'a Plan {
        self.repair.as_ref().filter(|repair| repair.applied).map_or(asked, |repair| &repair.plan)
    }
}

/// Whether weights were found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// Verified weights that leave only the extra paths that no weights could remove.
    Solved(Solved),
    /// No weights exist.
    Conflict,
    /// Real weights exist, but no integers within the range, bounds and pins were found.
    #[non_exhaustive]
    DoesNotFit {
        /// Where, and by how much.
        explanation: String,
        /// Whether it is certain that none exist.
        proved: bool,
    },
    /// No weights were found within `max_changes` and `max_utilization`.
    #[non_exhaustive]
    OverLimit {
        /// The best that was found.
        explanation: String,
        /// Whether it is certain that none exist.
        proved: bool,
    },
    /// No verified answer came in time.
    Timeout,
}

/// Verified weights.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solved {
    /// A cost for every link direction.
    pub weights: Weights,
    /// No weights have fewer changes or, under `smallest`, a smaller largest cost.
    pub lower_bound: u64,
    /// Whether the plan's objective has reached its own bound.
    pub optimal: bool,
    /// No routing has a lower utilisation with nothing failed. It is known where the search needed it.
    pub utilization_bound: Option<f64>,
    /// The same after the worst of the plan's failures.
    pub failure_utilization_bound: Option<f64>,
    /// For each flow with extra paths, with nothing failed or without a link, other flows that force them.
    pub(crate) forced_by: BTreeMap<(FlowId, Option<LinkId>), Vec<FlowId>>,
}

/// Flows that cannot all hold, none of them needlessly.
#[derive(Clone, Debug)]
pub struct Conflict {
    pub flows: Vec<FlowId>,
    /// The kept costs that take part.
    pub pins: Vec<ArcId>,
    pub explanation: String,
}

/// A plan near the one asked for, for which weights exist.
#[derive(Clone, Debug)]
pub struct Repair {
    /// The same flows under the same ids, some with other paths.
    pub plan: Plan,
    pub replaced: Vec<FlowId>,
    /// Whether the outcome is that of this plan.
    pub applied: bool,
}

/// Why a solve gave no answer at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The input lacks something that the solve needs.
    #[error(transparent)]
    Input(#[from] Problems),
    /// [`Cancel::cancel`] was called.
    #[error("the solve was cancelled")]
    Cancelled,
    /// HiGHS failed, or its result did not pass verification. No weights are given out.
    #[error("the solver failed: {0}")]
    Failed(String),
}
