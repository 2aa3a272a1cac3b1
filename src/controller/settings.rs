//! The controller's part of the configuration.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;

use super::Webhook;
use crate::network::Protocol;
use crate::planner::RolloutSettings;
use crate::store::PostgresUrl;

/// All that the controller is told.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub database: PathBuf,
    /// Used in place of that file.
    pub shared_database: Option<PostgresUrl>,
    pub topology_file: Option<PathBuf>,
    pub plan_file: Option<PathBuf>,
    pub traffic_file: Option<PathBuf>,
    pub rollout: RolloutSettings,
    pub drift: DriftSettings,
    pub discovery: DiscoverySettings,
    pub history: HistorySettings,
    pub solver: SolverSettings,
    pub ospfv3: Ospfv3Settings,
    pub notify: Vec<Webhook>,
}

/// The second file, which the controller of OSPFv3 keeps.
pub fn ospfv3_database(database: &Path) -> PathBuf {
    let mut path = database.to_owned();
    path.as_mut_os_string().push(".ospfv3");
    path
}

impl Settings {
    /// Those of the controller that keeps OSPFv3 in step, if there is to be one.
    pub(super) fn of_ospfv3(&self) -> Option<Self> {
        self.ospfv3.in_step.then(|| Self {
            database: ospfv3_database(&self.database),
            rollout: self.rollout.clone(),
            drift: self.drift.clone(),
            history: self.history.clone(),
            solver: self.solver.clone(),
            ..Self::default()
        })
    }
}

/// The `ospfv3` section.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Ospfv3Settings {
    /// Whether each plan that was rolled out in OSPFv2 is then rolled out in OSPFv3.
    pub in_step: bool,
}

/// The `drift` section.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DriftSettings {
    /// The pause between two reads of all routers.
    #[serde(with = "crate::format::duration")]
    pub interval: Duration,
    /// Whether costs that someone else changed are put back. A drain never is.
    pub correct: bool,
}

impl Default for DriftSettings {
    fn default() -> Self {
        Self { interval: Duration::from_secs(60), correct: false }
    }
}

/// The `discovery` section.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DiscoverySettings {
    /// Whether the topology comes from the routers, at every `drift.interval`.
    pub follow: bool,
    /// Needed only where the routers run several.
    pub protocol: Option<Protocol>,
}

/// The `history` section.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HistorySettings {
    /// How many topologies, how many plans and how many rollouts are kept.
    pub keep: u32,
}

impl Default for HistorySettings {
    fn default() -> Self {
        Self { keep: 1000 }
    }
}

/// The `solver` section.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SolverSettings {
    /// The longest that one solve may take.
    #[serde(with = "crate::format::duration")]
    pub time_limit: Duration,
    /// How many requests may wait behind the one being solved.
    pub max_waiting: u32,
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self { time_limit: Duration::from_secs(60), max_waiting: 64 }
    }
}
