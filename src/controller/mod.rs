//! Owns the daemon's state: change in, solve, roll out, check for drift.
//!
//! ```text
//! API, watched files, discovery ─→ intake: one change at a time ─→ store ─→ worker: one rollout at a time
//!                                                                    │              │
//!                                        views ←─ assessment ←───────┴── observer ←─┴─ monitor
//! ```
//!
//! The tasks meet only in the store and the observer. Reads take their latest values, and wait for no task.

mod assess;
mod compose;
mod dry_run;
mod error;
mod follow;
mod handle;
mod holds;
mod intake;
mod monitor;
mod settings;
mod shared;
mod solving;
#[cfg(test)]
mod tests;
mod views;
mod watch;
mod worker;

pub use error::{ControlError, Refusal};
pub use handle::{Handle, start, start_on};
pub use settings::{DiscoverySettings, DriftSettings, HistorySettings, Settings, SolverSettings};
use shared::Controller;
pub use views::*;

pub use crate::rollout::{Mode, RolloutSettings};
