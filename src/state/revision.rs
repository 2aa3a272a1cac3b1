//! Topologies and plans as they are stored.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::{Port, RolloutId};
use crate::network::{Cost, FlowSpec, PlanSpec, Topology, TrafficSpec};
use crate::report::{ArcName, Report, Status, Summary, WeightReport};

/// Counts topologies, from 1.
pub type TopologyId = i64;
/// Counts plans, from 1.
pub type PlanId = i64;

/// A short text that differs wherever the values do.
pub fn fingerprint(value: &impl Serialize) -> String {
    BASE64_STANDARD_NO_PAD.encode(digest(value))
}

fn digest(value: &impl Serialize) -> [u8; 32] {
    Sha256::digest(serde_json::to_vec(value).unwrap_or_default()).into()
}

/// A moment, in RFC 3339 form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub struct Timestamp(#[serde(with = "humantime_serde")] SystemTime);

impl From<SystemTime> for Timestamp {
    /// To the millisecond.
    fn from(time: SystemTime) -> Self {
        let millis = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        Self(UNIX_EPOCH + Duration::from_millis(millis as u64))
    }
}

impl Timestamp {
    /// Seconds since 1970.
    pub fn unix_seconds(self) -> f64 {
        self.0.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64()
    }
}

impl std::fmt::Display for Timestamp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        humantime::format_rfc3339_seconds(self.0).fmt(f)
    }
}

/// The way by which a change came.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    /// A request to the API.
    Api,
    /// A watched file.
    File,
    /// What the routers report.
    Discovery,
    /// The daemon itself, as when it corrects drift.
    Daemon,
}

/// Who made a change, and when.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Stamp {
    /// When it was stored.
    pub created_at: Timestamp,
    /// A token's name, or a file's path.
    pub author: String,
    /// The way by which it came.
    pub source: Source,
    /// What its author said of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

impl Stamp {
    pub fn new(now: impl Into<Timestamp>, source: Source, author: impl Into<String>) -> Self {
        Self { created_at: now.into(), author: author.into(), source, comment: None }
    }
}

/// While it stands, no rollout starts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Freeze {
    /// Why.
    pub reason: String,
    /// Who froze rollouts, and when.
    #[serde(flatten)]
    pub stamp: Stamp,
}

/// A topology, as the history lists it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TopologyEntry {
    /// Counts topologies, from 1.
    pub id: TopologyId,
    /// Who made it, and when.
    #[serde(flatten)]
    pub stamp: Stamp,
}

/// The declared topology.
#[derive(Debug)]
pub struct TopologyRecord {
    pub id: TopologyId,
    pub stamp: Stamp,
    pub topology: Arc<Topology>,
}

/// The traffic matrix. Only the newest is kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TrafficRecord {
    pub id: i64,
    pub stamp: Stamp,
    pub spec: Arc<TrafficSpec>,
}

/// A plan, as the history lists it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct PlanEntry {
    /// Counts plans, from 1.
    pub id: PlanId,
    /// Who made it, and when.
    #[serde(flatten)]
    pub stamp: Stamp,
    /// The earlier plan that this one brings back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restored_from: Option<PlanId>,
    /// How many flows it has.
    pub flow_count: usize,
    /// What came of its solve.
    pub status: Status,
    /// The figures of its solve.
    pub summary: Summary,
}

/// For each flow that a solve covered, a digest of its designated paths.
pub type FlowPrints = BTreeMap<String, u32>;

/// A plan with one of its solves.
#[derive(Clone, Debug)]
pub struct PlanRecord {
    pub entry: PlanEntry,
    /// `current` flows stand here with the paths that they were given.
    pub spec: Arc<PlanSpec>,
    /// The `current` flows, as they were written.
    pub frozen: Arc<Vec<FlowSpec>>,
    pub report: Arc<Report>,
    pub context: SolveContext,
    pub flows: Arc<FlowPrints>,
}

impl PlanRecord {
    pub fn prints(spec: &PlanSpec, report: &Report) -> Arc<FlowPrints> {
        // The report has the paths that a strategy chose.
        let chosen: FxHashMap<_, _> = report.flows.iter().map(|it| (&it.name, &it.paths)).collect();
        let print = |flow: &FlowSpec| {
            let asked = FlowSpec { demand: None, ..flow.clone() };
            let [a, b, c, d, ..] = digest(&(asked, chosen.get(&flow.name)?));
            Some((flow.name.clone(), u32::from_be_bytes([a, b, c, d])))
        };
        Arc::new(spec.flows.iter().filter_map(print).collect())
    }

    /// The same plan after another solve.
    pub fn solved(
        &self,
        report: Arc<Report>,
        context: SolveContext,
        flows: Arc<FlowPrints>,
    ) -> Arc<Self> {
        let (status, summary) = (report.status, report.summary.clone());
        let entry = PlanEntry { status, summary, ..self.entry.clone() };
        Arc::new(Self {
            entry,
            report,
            context,
            flows,
            spec: self.spec.clone(),
            frozen: self.frozen.clone(),
        })
    }

    /// The weights that differ from the costs that the solve started from.
    pub fn changes(&self) -> impl Iterator<Item = &WeightReport> {
        self.report.weights.iter().filter(|weight| weight.previous != Some(weight.cost))
    }
}

/// What a solve rested on, besides the plan.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SolveContext {
    /// Changes with anything that could change the answer. Empty where the solve gave no verdict.
    pub fingerprint: String,
    pub left_out: Vec<DegradedFlow>,
    #[serde(rename = "holds")]
    pub retained: Vec<RetainedCosts>,
    /// The daemon's costs that were due to return, and could not while a link was down or drained.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deferred: Vec<Port>,
}

impl SolveContext {
    /// Whether a flow or a cost has to wait for the network.
    pub fn waits(&self) -> bool {
        !self.left_out.is_empty() || !self.deferred.is_empty()
    }

    /// Whether one of those no longer has to, given the flows and the ports that do now.
    pub fn has_waited_enough(
        &self,
        left_out: &[DegradedFlow],
        is_deferred: impl Fn(&Port) -> bool,
    ) -> bool {
        let left_out: FxHashSet<&str> = left_out.iter().map(|flow| &*flow.name).collect();
        self.left_out.iter().any(|flow| !left_out.contains(&*flow.name))
            || !self.deferred.iter().all(is_deferred)
    }
}

/// The plan of the last rollout that succeeded.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Installed {
    pub plan_id: PlanId,
    pub flows: Arc<FlowPrints>,
    /// Its other flows, which were left out at the time.
    #[serde(default)]
    pub left_out: BTreeSet<String>,
}

impl Installed {
    pub fn of(plan: &PlanRecord) -> Arc<Self> {
        let left_out = plan.context.left_out.iter().map(|flow| flow.name.clone()).collect();
        Arc::new(Self { plan_id: plan.entry.id, flows: plan.flows.clone(), left_out })
    }
}

/// What rollouts set out to do and gave up. Only a person has it sent again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Withheld {
    /// The latest of them.
    pub rollout_id: RolloutId,
    pub plan_id: PlanId,
    /// The flows that they added or changed, as in [`FlowPrints`], and with `None` those that they removed.
    pub flows: BTreeMap<String, Option<u32>>,
    /// Those of them that were left out at the time, and so had no paths to remember.
    #[serde(default)]
    pub left_out: BTreeSet<String>,
    pub costs: BTreeSet<(ArcName, Cost)>,
    /// One of them was a correction of drift.
    pub correction: bool,
}

/// A flow that the network cannot carry as planned.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct DegradedFlow {
    /// Its name.
    pub name: String,
    /// What it lost.
    pub reason: String,
}

/// Costs that stay because flows that are left out needed them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RetainedCosts {
    pub flows: Vec<String>,
    pub ports: Vec<Port>,
}

/// What a watched file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FileRole {
    /// `topology_file`.
    Topology,
    /// `plan_file`.
    Plan,
    /// `traffic_file`.
    Traffic,
}

impl FileRole {
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Topology => "topology",
            Self::Plan => "plan",
            Self::Traffic => "traffic",
        }
    }
}

/// What a watched file has held, so that an unchanged file overrides nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileMark {
    /// The fingerprint of the content that was last taken.
    pub accepted: Option<String>,
    /// The fingerprint of later content that was refused, and the plan or topology then in force.
    pub refused: Option<(String, Option<i64>)>,
}
