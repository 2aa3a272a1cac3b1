//! Runs the daemon and talks to its API.
