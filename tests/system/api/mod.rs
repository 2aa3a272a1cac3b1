//! The daemon as its users meet it: configuration, API, client and monitoring.

mod access;
mod client;
mod monitoring;
mod openapi;
mod routes;
mod serve;

use crate::support::daemon::Daemon;

const TOPOLOGY: &str = include_str!("topology.yaml");
const PLAN: &str = include_str!("plan.yaml");
/// Each path needs the other's direct link to be a detour.
const CONFLICT: &str =
    "plan: {flows: [{name: x, path: [ams, fra, vie]}, {name: y, path: [ams, vie, fra]}]}";

/// A daemon with a topology and no routers, and this added to its configuration.
fn computing(more: &str) -> Daemon {
    Daemon::configured(format!("topology_file: topology.yaml\nrollout: {{mode: off}}\n{more}"))
        .with_file("topology.yaml", TOPOLOGY)
}

/// The error of a daemon that must not start, and must leave no database behind.
fn refused_start(daemon: &Daemon) -> String {
    let ran = daemon.pathweight(&["serve", "--config", "pathweight.yaml"], "");
    assert_eq!(ran.code, Some(2), "{ran:?}");
    assert!(!daemon.path("pathweight.db").exists());
    ran.stderr
}
