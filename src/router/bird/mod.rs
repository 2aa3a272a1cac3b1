//! BIRD 2, which has no commands that change a setting: a file is rewritten, and loaded.
//!
//! `shell` runs `birdc` and handles files, `shows` reads their output, and `config` finds the
//! constants that hold the costs.

mod config;
mod session;
mod shell;
mod shows;
#[cfg(test)]
mod tests;

pub(super) use session::{BirdSession, Dialect};

/// Its name in the configuration.
pub(super) const PLATFORM: &str = "bird";
