//! The daemon as its users meet it: configuration, API, client and monitoring.

mod access;
mod client;
mod explore;
mod monitoring;
mod openapi;
mod operations;
mod routes;
mod serve;

use crate::support::daemon::Daemon;
use crate::support::eventually;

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

fn plan_along(path: &str) -> String {
    format!("plan: {{flows: [{{name: video, path: [{path}]}}]}}")
}

/// The demo, once its own plan is in force.
fn demo(flags: &[&str]) -> Daemon {
    let demo =
        Daemon::configured("").start_as(&[&["demo", "--listen", "127.0.0.1:0"], flags].concat());
    let succeeded = || demo.metric("pathweight_rollouts_total{state=\"succeeded\"}") == Some(1.0);
    eventually("the demo's rollout", || succeeded().then_some(()));
    demo
}
