//! Tests of the controller on simulated routers, with real SSH and a real database.

mod drift;
mod faults;
mod files;
mod interference;
mod plans;
mod rig;
mod rollouts;
mod tap;
