//! Metrics of the daemon's work: solves, rollouts, routers, files and the store.

use super::families::{Families, flag};
use super::plan::STATUSES;
use crate::controller::{Counters, Snapshot};
use crate::state::{RolloutState, StepState, Timestamp};

const OPEN_STATES: [RolloutState; 4] = [
    RolloutState::Pending,
    RolloutState::AwaitingApproval,
    RolloutState::Running,
    RolloutState::RollingBack,
];

pub fn describe(out: &mut Families, snapshot: &Snapshot, own_files: &[(&str, bool)]) {
    out.gauges("build_info", "Always 1.", ["version"], [([env!("CARGO_PKG_VERSION")], 1.0)]);
    counters(out, &snapshot.counters);
    solves(out, snapshot);
    rollouts(out, snapshot);
    routers(out, snapshot);
    files(out, snapshot, own_files);
    store(out, snapshot);
}

fn counters(out: &mut Families, counters: &Counters) {
    // Every series exists from the start, or `increase` would miss its first event.
    for status in STATUSES.iter().map(|status| status.as_str()).chain(["error"]) {
        counters.solves.with_label_values(&[status]);
    }
    for state in RolloutState::ENDS {
        counters.rollouts.with_label_values(&[state.as_str()]);
    }
    for result in ["sent", "failed"] {
        counters.webhooks.with_label_values(&[result]);
    }
    out.0.extend(counters.registry.gather());
}

fn solves(out: &mut Families, snapshot: &Snapshot) {
    out.gauge(
        "last_solve_duration_seconds",
        "Time taken by the current plan's latest solve.",
        snapshot.state.plan().map(|plan| plan.report.summary.solve_seconds),
    );
    out.gauge(
        "waiting_solves",
        "Requests that are being solved, or wait.",
        snapshot.waiting_solves as f64,
    );
}

fn rollouts(out: &mut Families, snapshot: &Snapshot) {
    out.gauge(
        "part_way_costs",
        "Interfaces that a rollout has changed, or may have, since the network was last whole.",
        snapshot.state.claims.part_way().len() as f64,
    );
    out.gauge(
        "frozen",
        "1 while a freeze lets no rollout start.",
        flag(snapshot.state.freeze.is_some()),
    );
    out.gauge("paused", "1 during a freeze, or outside every window.", flag(snapshot.is_paused));
    out.gauge(
        "drains",
        "Links and routers that the daemon drains.",
        snapshot.state.drains.len() as f64,
    );
    let rollout = snapshot.rollout.as_deref();
    let entry = rollout.map(|rollout| &rollout.entry);
    let is_in = |state| flag(entry.is_some_and(|entry| entry.state == state));
    out.gauges(
        "rollout_state",
        "1 for the state of the rollout in progress, or else of the newest.",
        ["state"],
        OPEN_STATES
            .into_iter()
            .chain(RolloutState::ENDS)
            .map(|state| ([state.as_str()], is_in(state))),
    );
    out.gauge("rollout_id", "That rollout's id, or 0.", entry.map_or(0, |entry| entry.id) as f64);
    out.gauge(
        "rollout_blocked",
        "1 if that rollout waits for something, such as a router.",
        flag(entry.is_some_and(|entry| entry.waiting_for.is_some())),
    );
    let steps = || rollout.iter().flat_map(|rollout| &rollout.steps).map(|step| step.state);
    out.gauge(
        "rollout_steps",
        "That rollout's steps, with those of an undo and without those skipped.",
        steps().filter(|&state| state != StepState::Skipped).count() as f64,
    );
    out.gauge(
        "rollout_steps_done",
        "That rollout's steps that are done.",
        steps().filter(|&state| state == StepState::Done).count() as f64,
    );
}

fn routers(out: &mut Families, snapshot: &Snapshot) {
    let each = || snapshot.routers.iter().map(|router| ([router.name.as_str()], router));
    out.gauges(
        "router_up",
        "1 if the last attempt to read the router succeeded.",
        ["router"],
        each().filter_map(|(name, router)| Some((name, flag(router.reachable?)))),
    );
    out.counters(
        "router_errors_total",
        "Requests to the router that failed.",
        ["router"],
        each().map(|(name, router)| (name, router.errors)),
    );
    out.gauges(
        "router_drifted_costs",
        "The router's interfaces whose cost someone else changed.",
        ["router"],
        each().map(|(name, router)| (name, router.drift.len() as f64)),
    );
    out.gauge(
        "unsaved_routers",
        "Routers that a rollout changed, and whose configuration is not saved.",
        each().filter(|(_, router)| router.unsaved).count() as f64,
    );
    out.gauge(
        "network_read_timestamp_seconds",
        "When the running costs were last read.",
        snapshot.assessment.weights.read_at.map(Timestamp::unix_seconds),
    );
    out.gauge(
        "discovery_failing",
        "1 if discovery is followed, and its last attempt failed.",
        flag(snapshot.discovery_error.is_some()),
    );
}

fn files(out: &mut Families, snapshot: &Snapshot, own_files: &[(&str, bool)]) {
    let watched = snapshot.files.iter().map(|file| (file.role.as_str(), file.error.is_none()));
    let watched = watched.chain([("configuration", snapshot.config_error.is_none())]);
    out.gauges(
        "file_ok",
        "1 if the present content of a watched file has no fault.",
        ["file"],
        watched.chain(own_files.iter().copied()).map(|(file, is_sound)| ([file], flag(is_sound))),
    );
    out.counters(
        "file_reloads_total",
        "New contents of the topology and plan files.",
        ["file", "result"],
        snapshot.files.iter().flat_map(|file| {
            let role = file.role.as_str();
            [([role, "loaded"], file.loads), ([role, "refused"], file.failures)]
        }),
    );
}

fn store(out: &mut Families, snapshot: &Snapshot) {
    let store = snapshot.store;
    out.gauge(
        "leader",
        "1 on the daemon that leads, and 0 on a standby.",
        flag(snapshot.is_leader),
    );
    out.gauge("store_size_bytes", "The database with its write-ahead log.", store.bytes as f64);
    out.gauge("store_writable", "1 if the last commit succeeded.", flag(store.writable));
    out.counters(
        "store_commits_total",
        "Commits to the database.",
        ["result"],
        [(["succeeded"], store.commits), (["failed"], store.failed_commits)],
    );
}
