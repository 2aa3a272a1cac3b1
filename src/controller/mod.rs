//! Owns the daemon's state: change in, solve, roll out, check for drift.

mod error;
mod handle;
mod settings;
mod views;

pub use error::{ControlError, Refusal};
pub use handle::{Handle, start};
pub use settings::{DiscoverySettings, DriftSettings, HistorySettings, Settings, SolverSettings};
pub use views::*;

pub use crate::rollout::{Mode, RolloutSettings};
