//! The real binary against real FRR routers, judged by their kernels and their configurations.

mod abilene;
mod areas;
mod backup;
mod bird;
mod claims;
mod discovery;
mod drains;
mod faults;
mod harness;
mod hierarchy;
mod protocols;
mod rig;
