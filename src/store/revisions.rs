//! Topologies and plans as they are stored.

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Port;
use crate::network::{FlowSpec, PlanSpec, Topology};
use crate::report::{Report, Status, Summary};

/// Counts topologies, from 1.
pub type TopologyId = i64;
/// Counts plans, from 1.
pub type PlanId = i64;

/// A moment, in RFC 3339 form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub struct Timestamp(#[serde(with = "humantime_serde")] SystemTime);

impl Timestamp {
    /// The present, to the millisecond.
    pub fn now() -> Self {
        let millis =
            crate::runtime::wall_clock().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        Self(UNIX_EPOCH + Duration::from_millis(millis as u64))
    }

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
}

impl Stamp {
    pub fn now(source: Source, author: impl Into<String>) -> Self {
        Self { created_at: Timestamp::now(), author: author.into(), source }
    }
}

/// The declared topology.
#[derive(Debug)]
pub struct TopologyRecord {
    pub id: TopologyId,
    pub stamp: Stamp,
    pub topology: Arc<Topology>,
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
    /// What came of its latest solve.
    pub status: Status,
    /// The figures of its latest solve.
    pub summary: Summary,
}

/// A plan with its latest solve.
#[derive(Clone, Debug)]
pub struct PlanRecord {
    pub entry: PlanEntry,
    /// `current` flows stand here with the paths that they were given.
    pub spec: Arc<PlanSpec>,
    /// The `current` flows, as they were written.
    pub frozen: Arc<Vec<FlowSpec>>,
    pub report: Arc<Report>,
    pub basis: Basis,
}

/// What a solve rested on, besides the plan.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Basis {
    /// Changes with anything that could change the answer.
    pub fingerprint: String,
    pub left_out: Vec<DegradedFlow>,
    pub holds: Vec<Hold>,
    /// The daemon's costs that were due to return, and could not while a link was down or drained.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deferred: Vec<Port>,
}

impl Basis {
    /// Whether a flow or a cost that had to wait under an earlier basis no longer does.
    pub fn frees(&self, earlier: &Self) -> bool {
        let left_out: FxHashSet<&str> = self.left_out.iter().map(|flow| &*flow.name).collect();
        let deferred: FxHashSet<&Port> = self.deferred.iter().collect();
        earlier.left_out.iter().any(|flow| !left_out.contains(&*flow.name))
            || earlier.deferred.iter().any(|port| !deferred.contains(port))
    }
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
pub struct Hold {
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
}

impl FileRole {
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Topology => "topology",
            Self::Plan => "plan",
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
