//! The executor: the one task that changes routers.
//!
//! Each try starts from the store and from what the routers say, so a retry and a restart take one path:
//!
//! ```text
//! recover unknown writes → read the network → steps still hold? ─ no → new steps → approval?
//!                                                │ yes                                │
//!                                                ▼                                    ▼
//!        for each: compare, journal, write, converge, confirm, journal → commit and save, or end the rollback
//! ```
//!
//! Only waits are kept in memory, and each begins anew after a restart.

mod context;
mod executor;
mod preflight;
mod recovery;
mod save;
mod step;
mod verify;

pub use context::{Context, Host};
pub use executor::run;
