//! The real binary against real FRR routers, judged by their kernels and their configurations.

mod abilene;
mod backup;
mod discovery;
mod faults;
mod harness;
mod protocols;
mod rig;
