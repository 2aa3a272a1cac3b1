//! What the controller shows of itself.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Counters;
use crate::network::{Plan, PlanSpec, Topology, TopologySpec};
use crate::planner::{Assessment, Drift, Mode};
use crate::report::Report;
use crate::runtime::wall_clock;
use crate::state::{
    AuditEvent, Commands, DegradedFlow, DrainState, FileRole, FlowCounts, PlanDiff, PlanEntry,
    PlanId, Rollout, RolloutEntry, RolloutId, RolloutRecord, RolloutState, Source, Stamp, State,
    Timestamp, TopologyEntry, TopologyId,
};
use crate::store::StoreHealth;

/// Who asks for a change, and on what condition.
#[derive(Clone, Debug, Default)]
pub struct Caller {
    pub author: String,
    pub comment: Option<String>,
    pub expected: Expected,
    /// For a change of both the plan and the topology, where `expected` is about the plan.
    pub expected_topology: Expected,
}

impl Caller {
    pub fn named(author: impl Into<String>) -> Self {
        Self { author: author.into(), ..Self::default() }
    }

    pub fn stamp(&self, source: Source) -> Stamp {
        Stamp { comment: self.comment.clone(), ..Stamp::new(wall_clock(), source, &self.author) }
    }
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

/// A stored plan, with the result of a solve.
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
    #[serde(deserialize_with = "crate::network::PackedPlan::read")]
    pub plan: Arc<PlanSpec>,
    /// The result of its latest solve or, in the history, of the one that it was accepted with.
    #[serde(flatten)]
    pub report: Arc<Report>,
}

/// The answer to a change.
#[derive(Clone, Debug)]
pub struct Submitted {
    /// What it left in force.
    pub state: Arc<State>,
    /// False where it gave what was in force already.
    pub changed: bool,
    /// The rollout that it queued.
    pub queued: Option<RolloutRef>,
    pub(super) is_held: bool,
}

/// A plan in the history.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PlanItem {
    /// The plan.
    #[serde(flatten)]
    pub entry: PlanEntry,
    /// Whether it is the plan in force.
    pub current: bool,
    /// Whether it is the plan of the last rollout that succeeded.
    #[serde(default)]
    pub installed: bool,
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

/// Topologies, newest first.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TopologyPage {
    /// The topologies, without their routers and links.
    pub topologies: Vec<TopologyEntry>,
    /// The `before` of the next page, if there is one.
    pub next: Option<TopologyId>,
}

/// Rollouts, newest first.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RolloutPage {
    /// The rollouts, without their steps.
    pub rollouts: Vec<RolloutEntry>,
    /// The `before` of the next page, if there is one.
    pub next: Option<RolloutId>,
}

/// Events, newest first.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EventPage {
    /// The events.
    pub events: Vec<AuditEvent>,
    /// The `before` of the next page, if there is one.
    pub next: Option<i64>,
}

/// A link or a router that the daemon was asked to empty.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DrainView {
    /// The link's id, or the router's name.
    pub name: String,
    /// How far it has come.
    pub state: DrainState,
    /// Whether all its interfaces had a drain cost when they were last read. Null where one is unknown.
    pub in_force: Option<bool>,
    /// Who last asked to make or lift it, and when.
    #[serde(flatten)]
    pub stamp: Stamp,
}

/// What a plan would do.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DryRunView {
    /// The result of the solve, with steps.
    #[serde(flatten)]
    pub report: Arc<Report>,
    /// The plan that it would replace.
    pub replaces: Option<PlanId>,
    /// How its flows differ from that plan's.
    #[serde(default)]
    pub diff: PlanDiff,
    /// Whether it would queue a rollout.
    #[serde(default)]
    pub queues_rollout: bool,
    /// For each step, what each router would be sent. Empty where the mode is `off`.
    pub commands: Vec<Vec<Commands>>,
    /// The flows that would be left out.
    pub degraded: Vec<DegradedFlow>,
    /// The routers that a drain would leave with no other way to the rest.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cut_off: Vec<String>,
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
    pub spec: Arc<PlanSpec>,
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
    /// For how many seconds a request to it has been waiting for its answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub busy_seconds: Option<u64>,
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

/// What a rollout gave up. Its costs are sent again only if its plan is posted again, or with an approval.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WithheldView {
    /// The latest rollout that was aborted or rolled back.
    pub rollout_id: RolloutId,
    /// Its plan.
    pub plan_id: PlanId,
    /// `drift.correct` is on, and corrects nothing for that reason.
    pub stops_corrections: bool,
}

/// How far OSPFv3 has followed. Its own routes are under `/ospfv3`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct InStepView {
    /// The last plan that it was given.
    pub follows_plan_id: Option<PlanId>,
    /// A later plan that it could not take.
    pub refused_plan_id: Option<PlanId>,
    /// Why not.
    pub error: Option<String>,
    /// Its newest rollout.
    pub rollout: Option<RolloutRecord>,
    /// Its drains, which follow those of OSPFv2.
    #[serde(default)]
    pub drains: Vec<DrainView>,
    /// How many flows run as planned in IPv6, and how many do not.
    pub flows: Option<FlowCounts>,
}

/// Everything at one moment. Taking it waits for nothing.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub mode: Mode,
    /// The watched files have had their first reading, and the daemon is not stopping.
    pub ready: bool,
    pub is_leader: bool,
    pub state: Arc<State>,
    pub withheld: Option<WithheldView>,
    /// A freeze stands, or no window is open.
    pub is_paused: bool,
    /// The rollout whose turn it is, or else the newest.
    pub rollout: Option<Arc<Rollout>>,
    pub assessment: Arc<Assessment>,
    pub routers: Vec<RouterView>,
    pub files: Vec<FileView>,
    /// Why discovery failed, if it is followed and its last attempt did.
    pub discovery_error: Option<String>,
    /// Why the configuration was last not reloaded.
    pub config_error: Option<String>,
    /// Requests that are being solved, or wait for it.
    pub waiting_solves: usize,
    pub counters: Counters,
    pub store: StoreHealth,
    pub ospfv3: Option<InStepView>,
}
