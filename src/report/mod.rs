//! The one result type of `solve`, `verify` and the API.

mod build;
mod chosen;
mod harm;
mod side_effects;
mod text;
mod what_if;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::side_effects::{MovedPrefix, ThinnedBundle};
pub(crate) use what_if::rerouted;
pub use what_if::{Scenario, WhatIf, WhatIfError, WorstLoad};

use crate::network::{ArcId, Cost, Hop, Topology};

/// What came of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The shortest paths are exactly the designated ones.
    Perfect,
    /// Every extra path left is one that no weights could remove.
    Minimal,
    /// No weights exist.
    Conflict,
    /// Real weights exist, but no integers within the range, bounds and pins were found.
    DoesNotFit,
    /// No verified answer came in time.
    Timeout,
    /// Under the declared costs, there are extra paths.
    Inexact,
    /// Under the declared costs, a designated path is not shortest.
    Violated,
    /// No weights were found within `max_changes` and `max_utilization`, or the declared costs break the latter.
    OverLimit,
}

impl Status {
    /// Whether every designated path is a shortest path.
    pub const fn is_success(self) -> bool {
        matches!(self, Self::Perfect | Self::Minimal | Self::Inexact)
    }

    /// The status as it is written in JSON.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Perfect => "perfect",
            Self::Minimal => "minimal",
            Self::Conflict => "conflict",
            Self::DoesNotFit => "does-not-fit",
            Self::Timeout => "timeout",
            Self::Inexact => "inexact",
            Self::Violated => "violated",
            Self::OverLimit => "over-limit",
        }
    }
}

/// The result of a solve or a verification. `Display` gives the form for people.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Report {
    /// What came of the plan.
    pub status: Status,
    /// The figures of the whole plan.
    pub summary: Summary,
    /// Why the weights do not fit, are over a limit, or did not come in time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub explanation: Option<String>,
    /// Under `does-not-fit` and `over-limit`, whether it is certain that no weights will do.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proved: Option<bool>,
    /// Both directions of every link, where there are weights.
    #[serde(default)]
    pub weights: Vec<WeightReport>,
    /// Every flow, where there are weights.
    #[serde(default)]
    pub flows: Vec<FlowReport>,
    /// Both directions of every link, where there is traffic or flows have demands.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub loads: Vec<LoadReport>,
    /// The first of the router pairs outside the plan whose paths change.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub moved: Vec<MovedReport>,
    /// The routers that leave for one of the topology's prefixes by other origins than before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub moved_prefixes: Vec<MovedPrefix>,
    /// The bundles of parallel links that lose a member.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub thinned_bundles: Vec<ThinnedBundle>,
    /// The flows that cannot all hold.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub conflict: Option<ConflictReport>,
    /// Replacement paths that end the conflict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repair: Option<RepairReport>,
    /// The changes in an order that cannot loop. Each step waits for the one before to flood.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps: Option<Vec<Vec<ArcCost>>>,
    /// The positions in `steps`, from 0, of those that can loop in another area or level.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unproved_steps: Vec<usize>,
    /// What an operator should know before the weights are used.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// The figures of a whole plan. Where there are no weights, only the time is given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Summary {
    /// The mean, over flows, of designated paths divided by shortest paths.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub precision: Option<f64>,
    /// The shortest paths that were not designated, over all flows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub extra_paths: Option<u64>,
    /// The largest cost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_cost: Option<Cost>,
    /// The link directions whose cost differs from the running one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub changes: Option<u64>,
    /// The ordered router pairs outside the plan whose shortest paths change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub moved_pairs: Option<u64>,
    /// No weights that realise the plan move fewer pairs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub moved_pairs_bound: Option<u64>,
    /// The share of the traffic matrix, by rate, whose paths change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub moved_traffic: Option<f64>,
    /// No weights that realise the plan move a smaller share.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub moved_traffic_bound: Option<f64>,
    /// A bound from below on `changes`, or on `max_cost` under `smallest`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<u64>,
    /// Whether the plan's objective has reached its own bound.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub optimal: Option<bool>,
    /// The utilisation of the busiest link direction, with nothing failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub utilization: Option<f64>,
    /// The same under the running costs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub previous_utilization: Option<f64>,
    /// No routing has a lower `utilization`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub utilization_bound: Option<f64>,
    /// The highest utilisation with nothing failed or after one of the plan's `failures`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure_utilization: Option<f64>,
    /// The same under the running costs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub previous_failure_utilization: Option<f64>,
    /// No routing has a lower `failure_utilization`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure_utilization_bound: Option<f64>,
    /// The failure that gives `failure_utilization`, if one is worse than none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst_failure: Option<String>,
    /// The highest utilisation of a link direction, from before the first step to after the last.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak_utilization: Option<f64>,
    /// The time spent solving.
    pub solve_seconds: f64,
}

/// A link direction, by name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ArcName {
    /// The link's id.
    pub link: String,
    /// The router that it leaves.
    pub from: String,
    /// The router that it leads to.
    pub to: String,
}

impl ArcName {
    pub(crate) fn of(topology: &Topology, arc: ArcId) -> Self {
        Self {
            link: topology.link_name(arc.link()).to_owned(),
            from: topology.router_name(topology.tail(arc)).to_owned(),
            to: topology.router_name(topology.head(arc)).to_owned(),
        }
    }
}

/// A cost for a link direction.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ArcCost {
    /// The link direction.
    #[serde(flatten)]
    pub arc: ArcName,
    /// Its cost.
    pub cost: Cost,
}

/// A link direction's new cost beside its running one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct WeightReport {
    /// The link direction.
    #[serde(flatten)]
    pub arc: ArcName,
    /// The new cost.
    pub cost: Cost,
    /// The running cost, where there is one.
    pub previous: Option<Cost>,
}

/// One flow under the weights.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FlowReport {
    /// Its name.
    pub name: String,
    /// How many paths were designated.
    pub designated_paths: u64,
    /// How many shortest paths it has.
    pub shortest_paths: u64,
    /// Up to 16 shortest paths that were not designated.
    pub extra_paths: Vec<Vec<Hop>>,
    /// Other flows that force the extra paths.
    pub forced_by: Vec<String>,
    /// A designated path is not shortest. Only a verification finds this.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub violated: bool,
    /// The paths that its strategy chose.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub paths: Vec<Vec<Hop>>,
    /// Stands in for `paths` in a report that is only printed.
    #[serde(
        rename = "paths",
        skip_deserializing,
        skip_serializing_if = "chosen::Chosen::is_empty"
    )]
    chosen: chosen::Chosen,
    /// The least capacity on its shortest paths, in bits a second.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bottleneck: Option<f64>,
    /// Its backup, under the failure of each link that the backup avoids.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub backups: Vec<BackupReport>,
}

/// A flow's backup while one link of its path has failed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct BackupReport {
    /// The link's id.
    pub failed: String,
    /// Up to 16 shortest paths other than the backup.
    pub extra_paths: Vec<Vec<Hop>>,
    /// Other flows that force the extra paths.
    pub forced_by: Vec<String>,
    /// The backup is not shortest. Only a verification finds this.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub violated: bool,
}

impl FlowReport {
    /// Designated paths divided by shortest paths, or 0 where it is violated.
    pub fn precision(&self) -> f64 {
        if self.violated {
            0.0
        } else {
            self.designated_paths as f64 / self.shortest_paths.max(1) as f64
        }
    }
}

/// The traffic on a link direction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct LoadReport {
    /// The link direction.
    #[serde(flatten)]
    pub arc: ArcName,
    /// Bits a second under the new weights.
    pub load: f64,
    /// The load divided by the capacity, where there is one.
    pub utilization: Option<f64>,
    /// Bits a second under the running costs, where all are known.
    pub previous_load: Option<f64>,
}

impl LoadReport {
    /// Whether the load is above the capacity by more than a rounding error.
    pub fn is_overloaded(&self) -> bool {
        self.utilization.is_some_and(|utilization| utilization > 1.0 + 1e-9)
    }
}

/// A router pair outside the plan whose shortest paths change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MovedReport {
    /// One of its shortest paths under the running costs.
    pub before: Vec<Hop>,
    /// One of its shortest paths under the new weights.
    pub after: Vec<Hop>,
}

/// Flows that cannot all hold, none of them needlessly.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ConflictReport {
    /// Their names.
    pub flows: Vec<String>,
    /// Why, in router names.
    pub explanation: String,
    /// The kept costs that take part.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pins: Vec<ArcCost>,
    /// The paths that those flows asked for.
    #[serde(default)]
    pub paths: Vec<NamedPaths>,
}

/// Replacement paths that end a conflict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RepairReport {
    /// The flows that get other paths.
    pub flows: Vec<NamedPaths>,
    /// Whether the status and weights are those of the repaired plan.
    pub applied: bool,
    /// Link directions that the repaired plan loads above their capacity. A daemon then waits for approval.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub overloaded: Vec<LoadReport>,
}

/// A flow's paths.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct NamedPaths {
    /// The flow's name.
    pub name: String,
    /// Its paths.
    pub paths: Vec<Vec<Hop>>,
}
