//! Shortest paths and loads that follow changes of costs, by repairing only what a change touches.
//!
//! A [`Network`] holds the lengths, a [`Tree`] the next hops towards one destination, and [`Trees`]
//! repairs many of them and can take that back. [`Loads`] and [`Moved`] add traffic to those.
//! Searches use these, and `spf` judges what they find.

mod failure;
mod forced;
mod loads;
mod moved;
mod network;
mod search;
#[cfg(test)]
mod tests;
mod tree;
mod trees;

pub use failure::{Failure, UnknownName, sweep};
pub use forced::Forced;
pub use loads::{Load, Loads};
pub use moved::{Baseline, Moved, Upstream, movement};
pub use network::{ABSENT, Length, Network};
pub use tree::Tree;
pub use trees::Trees;
