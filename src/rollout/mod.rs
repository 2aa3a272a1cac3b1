//! Carries steps out, journals them, and undoes them.
//!
//! A [`Runner`] keeps nothing that matters in memory. Each call starts from the store and from what
//! the routers say, so a retry and a restart are the same thing:
//!
//! ```text
//! resolve doubts → read the network → steps still hold? ─ no → new steps
//!                                        │ yes                    │
//!                                        ▼                        ▼
//!          for each: compare, journal, write, flood, confirm, journal  → seal and save, or end the undo
//! ```

mod doubt;
mod ending;
mod flooded;
mod live;
mod observer;
mod preflight;
mod runner;
mod send;
mod settings;
mod steps;
mod undo;

pub use live::{Live, declared_cost, note_first_costs};
pub use observer::{Observation, Observer};
pub use preflight::Preflight;
pub use runner::{Halt, Runner, off_thread};
pub use settings::{Mode, RolloutSettings};
pub use steps::{fingerprint, written_steps};
