#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs)]

mod api;
mod cancel;
mod commands;
mod config;
mod controller;
mod discovery;
mod drawing;
mod format;
mod inventory;
mod lease;
mod link_state;
mod metrics;
mod network;
mod planner;
mod report;
mod rollout;
mod router;
mod runtime;
mod schedule;
#[cfg(test)]
mod simulation;
mod simulator;
mod solver;
mod spf;
mod state;
mod store;
mod strategy;
mod study;
mod text;
mod traffic;
mod web;

pub use cancel::Cancel;
#[doc(hidden)]
pub use commands::main as command_line;
pub use format::{Input, ReadError};
pub use network::{
    ArcId, Cost, DemandSpec, FailureKind, Flow, FlowId, FlowSpec, Hop, LinkId, LinkSpec, Objective,
    OnConflict, Plan, PlanSpec, PrefixSpec, Problems, Protocol, RouterId, RouterSpec, Strategy,
    Topology, TopologySpec, Traffic, TrafficSpec, Weights,
};
pub use network::{AreaId, AreaKind, AreaSpec, Level, RangeSpec, Scope, ScopeError};
pub use report::{
    ArcCost, ArcName, BackupReport, ConflictReport, FlowReport, LoadReport, MovedPrefix,
    MovedReport, NamedPaths, RepairReport, Report, Scenario, Status, Summary, ThinnedBundle,
    WeightReport, WhatIf, WhatIfError, WorstLoad,
};
pub use schedule::{Change, LoopRisk, Schedule, ScheduleError, Step, schedule};
pub use solver::{Outcome, Solution, SolveError, SolveOptions, Solved, solve};
pub use spf::next_hops;
pub use traffic::UnknownName;
