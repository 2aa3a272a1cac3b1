//! Tests of the controller on simulated routers.
