//! Computes OSPF and IS-IS link weights from a path plan.

mod api;
mod commands;
mod config;
mod controller;
mod discovery;
mod drawing;
mod format;
mod link_state;
mod metrics;
mod network;
mod report;
mod rollout;
mod router;
mod schedule;
mod simulator;
mod solver;
mod spf;
mod store;
mod strategy;
mod study;
mod text;
mod web;

#[doc(hidden)]
pub use commands::main as command_line;
