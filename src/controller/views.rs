//! What the controller shows of itself.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::network::{Cost, Plan, PlanSpec, Topology, TopologySpec};
use crate::report::{ArcName, Report};
use crate::rollout::Mode;
use crate::store::{
    Commands, DegradedFlow, FileRole, PlanEntry, PlanId, PlanRecord, Rollout, RolloutEntry,
    RolloutId, RolloutState, Stamp, StoreHealth, Timestamp, TopologyId, TopologyRecord,
};

/// Who asks for a change, and on what condition.
#[derive(Clone, Debug, Default)]
pub struct Caller {
    pub author: String,
    pub expected: Expected,
}

/// The revision that a change is for: the id of the current plan or topology, or a rollout's `revision`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Expected {
    #[default]
    Anything,
    /// Any revision, but there must be one.
    Existing,
    /// There must be none yet.
    Nothing,
    OneOf(Vec<i64>),
}

/// A rollout's id and state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct RolloutRef {
    /// Its id.
    pub id: RolloutId,
    /// Where it stands.
    pub state: RolloutState,
}

impl From<&RolloutEntry> for RolloutRef {
    fn from(entry: &RolloutEntry) -> Self {
        Self { id: entry.id, state: entry.state }
    }
}

/// A stored plan, with the result of its latest solve.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PlanView {
    /// Counts plans, from 1.
    pub id: PlanId,
    /// Who made it, and when.
    #[serde(flatten)]
    pub stamp: Stamp,
    /// The earlier plan that this one brings back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restored_from: Option<PlanId>,
    /// Whether it is the plan in force.
    pub current: bool,
    /// Its newest rollout, unless that has left the history.
    pub rollout: Option<RolloutRef>,
    /// The flows that the network cannot carry as planned.
    pub degraded: Vec<DegradedFlow>,
    /// The plan itself. `current` flows stand here with the paths that they were given.
    pub plan: Arc<PlanSpec>,
    /// The result of its latest solve.
    #[serde(flatten)]
    pub report: Arc<Report>,
}

/// The answer to a change of the plan.
#[derive(Clone, Debug)]
pub struct Submitted {
    pub view: PlanView,
    /// False where the plan was the current one already, and nothing was stored.
    pub changed: bool,
}

/// A plan in the history.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PlanItem {
    /// The plan.
    #[serde(flatten)]
    pub entry: PlanEntry,
    /// Whether it is the plan in force.
    pub current: bool,
    /// Its newest rollout, unless that has left the history.
    pub rollout: Option<RolloutRef>,
}

/// Plans, newest first.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PlanPage {
    /// The plans.
    pub plans: Vec<PlanItem>,
    /// The `before` of the next page, if there is one.
    pub next: Option<PlanId>,
}

/// Rollouts, newest first.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RolloutPage {
    /// The rollouts, without their steps.
    pub rollouts: Vec<RolloutEntry>,
    /// The `before` of the next page, if there is one.
    pub next: Option<RolloutId>,
}

/// What a plan would do.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DryRunView {
    /// The result of the solve, with steps.
    #[serde(flatten)]
    pub report: Arc<Report>,
    /// The plan that it would replace.
    pub replaces: Option<PlanId>,
    /// For each step, what each router would be sent. Empty where the mode is `off`.
    pub commands: Vec<Vec<Commands>>,
    /// The flows that would be left out.
    pub degraded: Vec<DegradedFlow>,
    /// Why the rollout would wait for approval, if it would.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs_approval: Option<String>,
}

/// A dry run, with what it was about.
#[derive(Clone, Debug)]
pub struct DryRun {
    pub view: DryRunView,
    /// The topology under its running costs.
    pub topology: Arc<Topology>,
    pub plan: Arc<Plan>,
}

/// The declared topology.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TopologyView {
    /// Counts topologies, from 1.
    pub id: TopologyId,
    /// Who made it, and when.
    #[serde(flatten)]
    pub stamp: Stamp,
    /// The topology itself. Where it follows discovery, links that are down now are marked.
    pub topology: TopologySpec,
    /// The flows of the current plan that it cannot carry as planned.
    pub degraded: Vec<DegradedFlow>,
    /// The rollout that storing it caused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rollout: Option<RolloutRef>,
}

/// The costs of every link direction.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct WeightsView {
    /// The plan that wants these costs.
    pub plan_id: Option<PlanId>,
    /// When the routers were last read.
    pub read_at: Option<Timestamp>,
    /// The precision under the running costs. A flow that has lost a designated path counts 0.
    pub running_precision: Option<f64>,
    /// Both directions of every link.
    pub weights: Vec<WeightView>,
}

/// The costs of one link direction.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct WeightView {
    /// The link direction.
    #[serde(flatten)]
    pub arc: ArcName,
    /// The interface that it leaves by.
    pub interface: Option<String>,
    /// The topology's cost or, where it has none, the first one read.
    pub declared: Option<Cost>,
    /// The current plan's cost.
    pub wanted: Option<Cost>,
    /// The cost last read from the network. Where the mode is `off` and none was read, the declared one.
    pub running: Option<Cost>,
    /// Someone else changed the running cost.
    pub drifted: bool,
    /// The link is down.
    pub down: bool,
}

/// Every configured router.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct RoutersView {
    /// The routers, by name.
    pub routers: Vec<RouterView>,
}

/// How a router fares.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RouterView {
    /// Its name.
    pub name: String,
    /// Whether the last attempt to read it succeeded. Null before the first.
    pub reachable: Option<bool>,
    /// When it was last read.
    pub read_at: Option<Timestamp>,
    /// Its most recent error, which may have passed.
    pub last_error: Option<String>,
    /// When that was.
    pub last_error_at: Option<Timestamp>,
    /// How many requests to it have failed since the daemon started.
    pub errors: u64,
    /// A rollout changed it, and its configuration is not saved yet.
    pub unsaved: bool,
    /// Its costs that someone else changed.
    pub drift: Vec<Drift>,
}

/// A cost that someone else changed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Drift {
    /// A link direction that leaves by the interface.
    #[serde(flatten)]
    pub arc: ArcName,
    /// The interface.
    pub interface: Option<String>,
    /// The cost that the daemon wrote, or else the declared one.
    pub expected: Cost,
    /// The cost that was read.
    pub running: Cost,
    /// It is an operator's drain, and is never corrected.
    pub drain: bool,
}

/// The network as it was last read, judged against the current plan.
#[derive(Clone, Debug, Default)]
pub struct Assessment {
    /// The topology under its running costs, with the links that are down now.
    pub topology: Option<Arc<Topology>>,
    /// The flows of the current plan that this topology still has, as repaired.
    pub plan: Option<Arc<Plan>>,
    pub weights: Arc<WeightsView>,
    /// One for each interface.
    pub drift: Vec<Drift>,
    pub degraded: Vec<DegradedFlow>,
    /// How many of the degraded flows a solve would leave out. They come first.
    pub left_out: usize,
    pub down_links: usize,
}

/// How a watched file fares.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FileView {
    /// What it holds.
    pub role: FileRole,
    /// Its path.
    pub path: String,
    /// Why its present content is not in force.
    pub error: Option<String>,
    /// When it was last read and found good.
    pub loaded_at: Option<Timestamp>,
    /// How many good contents it has had since the daemon started.
    pub loads: u64,
    /// How many bad ones.
    pub failures: u64,
}

/// Counts that only rise while the daemon runs.
#[derive(Clone, Debug, Default)]
pub struct Counters {
    /// Solves by status. Those that gave no answer count under `error`.
    pub solves: std::collections::BTreeMap<&'static str, u64>,
    pub solve_seconds: Histogram,
    /// Rollouts by the state that they ended in. One that failed and was then undone counts twice.
    pub rollouts: std::collections::BTreeMap<&'static str, u64>,
    /// From the first step to the end.
    pub rollout_seconds: Histogram,
    /// Requests that were refused because too many were waiting.
    pub busy: u64,
}

/// Durations, counted as Prometheus counts them.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    /// For each of [`Self::BOUNDS`], how many took that long at most.
    pub buckets: [u64; Self::BOUNDS.len()],
    pub count: u64,
    pub sum: f64,
}

impl Histogram {
    /// In seconds.
    pub const BOUNDS: [f64; 13] =
        [0.005, 0.025, 0.1, 0.25, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 1800.0];

    pub(super) fn observe(&mut self, seconds: f64) {
        // The clock may have been set back.
        let seconds = seconds.max(0.0);
        for (bucket, bound) in self.buckets.iter_mut().zip(Self::BOUNDS) {
            *bucket += u64::from(seconds <= bound);
        }
        self.count += 1;
        self.sum += seconds;
    }
}

/// Everything at one moment. Taking it waits for nothing.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub mode: Mode,
    /// The watched files have had their first reading, and the daemon is not stopping.
    pub ready: bool,
    pub topology: Option<Arc<TopologyRecord>>,
    /// The current plan, with its report.
    pub plan: Option<Arc<PlanRecord>>,
    /// The rollout whose turn it is, or else the newest.
    pub rollout: Option<Arc<Rollout>>,
    pub assessment: Arc<Assessment>,
    pub routers: Vec<RouterView>,
    pub files: Vec<FileView>,
    /// Why discovery failed, if it is followed and its last attempt did.
    pub discovery_error: Option<String>,
    /// Requests that are being solved, or wait for it.
    pub waiting_solves: usize,
    pub counters: Counters,
    pub store: StoreHealth,
}
