//! Builds a topology from what the routers report.
