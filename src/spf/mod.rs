//! Shortest paths in integers, as routers compute them.
//!
//! This module judges the solver's results, so it shares no code with the solver.

mod exits;
mod flows;
mod layers;
mod load;
mod routing;

pub use exits::{moved_exits, thinned_bundles};
pub use flows::{FlowPaths, MOST_PATHS, judge, judge_and_list, precision};
pub use layers::Reckoning;
pub use load::{busiest, designated_loads, loads, on_wire};
pub use routing::{Routing, Tree, UNREACHABLE, next_hops};
