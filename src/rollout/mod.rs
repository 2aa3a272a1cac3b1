//! Carries steps out, journals them, and undoes them.

mod settings;

pub use settings::{Mode, RolloutSettings};
