//! The real daemon in virtual time, on routers that flood and run SPF at their own pace.
//!
//! ```text
//! scenario ─ requests, kills ─→ daemon ─ commits ─→ database ─┐
//!    └─ faults, changes by hand ─→ network ←─ routers ←─┘      ├─→ judge
//!                                     └─ forwarding tables ────┘
//! ```
//!
//! Everything runs on one thread and draws on one seed, so a seed always gives the same trace.

mod database;
mod judge;
mod lab;
mod network;
mod operations_tests;
mod routers;
mod scenario;
mod seeds;
mod sequences;
mod takeovers;
mod traffic_tests;
mod world;
