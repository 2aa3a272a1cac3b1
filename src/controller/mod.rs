//! The one task that owns the daemon's state.
