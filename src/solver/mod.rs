//! From a plan to weights, a conflict or a repair.

mod outcome;

pub use outcome::{Cancel, Outcome, Solution, SolveError, SolveOptions, Solved};
pub(crate) use outcome::{Conflict, ProgressSink, Repair};

use crate::network::{Plan, Topology, Weights};

/// Computes weights that make the plan's paths the shortest. The declared costs stand for the running ones.
pub fn solve(
    _topology: &Topology,
    _plan: &Plan,
    _options: &SolveOptions,
) -> Result<Solution, SolveError> {
    Err(SolveError::Failed("not built yet".to_owned()))
}

/// A vertex of the paper's fundamental program on the plan's own links, or `None` for a plan in conflict.
pub(crate) fn plain_weights(
    _topology: &Topology,
    _plan: &Plan,
) -> Result<Option<Weights>, SolveError> {
    Err(SolveError::Failed("not built yet".to_owned()))
}
