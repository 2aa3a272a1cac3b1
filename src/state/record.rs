//! A rollout as the API shows it and the database holds it.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{DegradedFlow, PlanId, Port, Setting, Stamp, Timestamp};
use crate::network::{ArcId, Cost, Scope, Topology};
use crate::report::{ArcName, MovedReport, Summary};

/// Counts rollouts, from 1.
pub type RolloutId = i64;

/// Where a rollout stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RolloutState {
    /// It waits for its turn, or for a router.
    Pending,
    /// Its steps are ready, and wait for a person.
    AwaitingApproval,
    /// Steps are being sent.
    Running,
    /// Every wanted cost stands.
    Succeeded,
    /// Its steps are being undone.
    RollingBack,
    /// The costs from before it stand.
    RolledBack,
    /// The network may be left part-way. The daemon keeps trying to undo it.
    Failed,
    /// A later rollout took over.
    Superseded,
    /// Nothing was sent, because the mode is `off`.
    Skipped,
}

impl RolloutState {
    /// The states that a rollout can end in.
    pub const ENDS: [Self; 5] =
        [Self::Succeeded, Self::RolledBack, Self::Failed, Self::Superseded, Self::Skipped];

    pub fn has_ended(self) -> bool {
        Self::ENDS.contains(&self)
    }

    /// Whether it gave its plan up, whatever has come of the rollback.
    pub const fn has_given_up(self) -> bool {
        matches!(self, Self::RollingBack | Self::RolledBack | Self::Failed)
    }

    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::AwaitingApproval => "awaiting-approval",
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::RollingBack => "rolling-back",
            Self::RolledBack => "rolled-back",
            Self::Failed => "failed",
            Self::Superseded => "superseded",
            Self::Skipped => "skipped",
        }
    }
}

impl fmt::Display for RolloutState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A rollout without its steps, as the history lists it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RolloutEntry {
    /// Counts rollouts, from 1.
    pub id: RolloutId,
    /// The plan that it carries out.
    pub plan_id: PlanId,
    /// Where it stands.
    pub state: RolloutState,
    /// Why it is held, was undone, or was superseded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What keeps it from going on. The daemon tries again by itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waiting_for: Option<String>,
    /// Rises whenever its steps are made anew. An approval is for one revision.
    pub revision: i64,
    /// Who caused it, and when.
    #[serde(flatten)]
    pub stamp: Stamp,
    /// When its first step began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub started_at: Option<Timestamp>,
    /// When it ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ended_at: Option<Timestamp>,
    /// Who approved this revision.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub approved_by: Option<String>,
    /// When.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub approved_at: Option<Timestamp>,
    /// Who aborted it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aborted_by: Option<String>,
    /// Once it has ended or failed: the cost that stands on each interface that it touched.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub standing: Vec<Standing>,
    /// Once it has succeeded: how the plan's flows ran then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flows: Option<FlowCounts>,
    /// What went wrong without stopping it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// How many flows of a plan run in each way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct FlowCounts {
    /// They run as planned.
    pub on_path: usize,
    /// They do not, though nothing on their paths has failed.
    pub off_path: usize,
    /// A link or router of their paths is down, drained or gone.
    pub degraded: usize,
    /// Those of the degraded ones that a solve leaves out, since they are drained or gone.
    pub left_out: usize,
    /// The routers do not show enough to tell.
    pub unknown: usize,
    /// They were judged by costs alone, without route tables.
    pub unchecked: usize,
}

impl FlowCounts {
    /// The flows that weights were computed for, and that run elsewhere.
    pub const fn missed(self) -> usize {
        self.off_path + self.degraded.saturating_sub(self.left_out)
    }
}

/// A rollout with its steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = Rollout)]
pub struct RolloutRecord {
    /// Where it stands.
    #[serde(flatten)]
    pub entry: RolloutEntry,
    /// Its steps in order, and after them those that undo it.
    pub steps: Vec<Arc<Step>>,
    /// While it awaits approval: what an approver needs to know.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub review: Option<Arc<Review>>,
}

/// What a rollout would do.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Review {
    /// How its flows differ from those of the last rollout that succeeded.
    pub diff: PlanDiff,
    /// The flows that it leaves out, as across a drain.
    #[serde(default)]
    pub degraded: Vec<DegradedFlow>,
    /// The figures of its solve.
    pub summary: Summary,
    /// Some of the other router pairs whose paths change.
    pub moved: Vec<MovedReport>,
    /// For each step, what each router would be sent.
    pub commands: Vec<Vec<Commands>>,
}

/// The flows by which one plan differs from the one before it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct PlanDiff {
    /// The names of the new flows.
    pub added: Vec<String>,
    /// Of those that differ in any way.
    pub changed: Vec<String>,
    /// Of those that go.
    pub removed: Vec<String>,
}

impl RolloutEntry {
    pub(super) const fn pending(id: RolloutId, plan_id: PlanId, stamp: Stamp) -> Self {
        Self {
            id,
            plan_id,
            state: RolloutState::Pending,
            reason: None,
            waiting_for: None,
            revision: 0,
            stamp,
            started_at: None,
            ended_at: None,
            approved_by: None,
            approved_at: None,
            aborted_by: None,
            standing: Vec::new(),
            flows: None,
            warnings: Vec::new(),
        }
    }
}

impl RolloutRecord {
    /// The changes that are still to be made.
    pub fn unsent(&self) -> impl Iterator<Item = &StepChange> {
        self.steps.iter().flat_map(|step| step.unsent())
    }

    /// The first step that has such a change.
    pub fn next_step(&self) -> Option<usize> {
        self.steps.iter().position(|step| step.unsent().next().is_some())
    }
}

/// Changes that are sent together, since any mix of them is free of loops.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Step {
    /// Where it stands.
    pub state: StepState,
    /// Whether it is part of an undo.
    pub undo: bool,
    /// One for each interface.
    pub changes: Vec<StepChange>,
    /// What was sent to each router.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sent: Vec<Commands>,
    /// When it was journalled, just before it was sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub started_at: Option<Timestamp>,
    /// When its outcome was known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ended_at: Option<Timestamp>,
}

impl Step {
    pub fn pending(undo: bool, changes: Vec<StepChange>) -> Self {
        let state = StepState::Pending;
        Self { state, undo, changes, sent: Vec::new(), started_at: None, ended_at: None }
    }

    /// The changes that are still to be made.
    pub fn unsent(&self) -> impl Iterator<Item = &StepChange> {
        self.changes.iter().filter(|change| change.is_unsent())
    }

    /// Whether newer steps replace it in the record. A rollback may be tried for days.
    pub(super) fn is_void(&self) -> bool {
        let unmade = [ChangeState::Pending, ChangeState::NotApplied];
        self.state == StepState::Pending
            || self.undo && self.changes.iter().all(|change| unmade.contains(&change.state))
    }
}

/// Where a step stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum StepState {
    /// Its turn has not come.
    Pending,
    /// It is being sent, or left to flood.
    Running,
    /// All its changes were made.
    Done,
    /// Some of its changes were not made.
    Failed,
    /// A router may or may not have taken a change.
    Unknown,
    /// The rollout ended or turned back before it.
    Skipped,
}

/// One interface's change in a step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct StepChange {
    /// A link direction that leaves by the interface. `from` is the router that changes.
    #[serde(flatten)]
    pub arc: ArcName,
    /// The interface.
    pub interface: String,
    /// The area or level, where the topology names them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scope: Option<Scope>,
    /// The cost before the step.
    pub previous: Cost,
    /// The interface had no cost of its own before the step.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub previous_unset: bool,
    /// The cost after the step.
    pub cost: Cost,
    /// The step removes the interface's own cost, which leaves the default.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unset: bool,
    /// Whether the router took it.
    pub state: ChangeState,
}

impl StepChange {
    pub fn pending(topology: &Topology, arc: ArcId, before: Setting, after: Setting) -> Self {
        Self {
            arc: ArcName::of(topology, arc),
            interface: topology.interface_name(arc).unwrap_or_default().to_owned(),
            scope: topology.scope(arc),
            previous: before.cost,
            previous_unset: before.unset,
            cost: after.cost,
            unset: after.unset,
            state: ChangeState::Pending,
        }
    }

    pub const fn before(&self) -> Setting {
        Setting { cost: self.previous, unset: self.previous_unset }
    }

    pub const fn after(&self) -> Setting {
        Setting { cost: self.cost, unset: self.unset }
    }

    /// The first arc that leaves by its interface.
    pub fn arc_in(&self, topology: &Topology) -> Option<ArcId> {
        let arcs = topology.outgoing(topology.find_router(&self.arc.from)?).iter().copied();
        let named = arcs.filter(|&arc| topology.interface_name(arc) == Some(&self.interface));
        named.filter(|&arc| Port::of(topology, arc).is_some_and(|port| self.is_on(&port))).min()
    }

    pub fn port(&self, topology: &Topology) -> Port {
        let port = self.arc_in(topology).and_then(|arc| Port::of(topology, arc));
        port.unwrap_or_else(|| Port::new(topology.protocol(), &self.arc.from, &self.interface))
    }

    pub(super) fn is_on(&self, port: &Port) -> bool {
        port.is(&self.arc.from, &self.interface, self.scope)
    }

    pub fn is_unsent(&self) -> bool {
        self.state == ChangeState::Pending
    }
}

/// Whether a router took a change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ChangeState {
    /// It is still to be made.
    Pending,
    /// It was sent, and the outcome is not known yet.
    Unknown,
    /// It was made, and read back.
    Applied,
    /// It was not made, and will not be.
    NotApplied,
}

/// What one router is sent in a step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Commands {
    /// The router.
    pub router: String,
    /// The exact command lines, or XML messages.
    pub commands: Vec<String>,
    /// Why the router did not take them, or why they cannot be shown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// The cost that stands on an interface.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Standing {
    /// A link direction that leaves by the interface.
    #[serde(flatten)]
    pub arc: ArcName,
    /// The interface.
    pub interface: String,
    /// The cost from before the rollout, which an undo restores.
    pub previous: Cost,
    /// The cost that stands.
    pub cost: Cost,
    /// The cost that may stand instead, where a write's outcome is unknown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub or_cost: Option<Cost>,
}
