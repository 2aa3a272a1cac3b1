//! The `rollout` section of the configuration.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::network::Protocol;

/// Whether, and when, the daemon changes routers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// Roll out by itself.
    #[default]
    Auto,
    /// Wait for approval.
    Manual,
    /// Compute only.
    Off,
}

/// How rollouts run.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RolloutSettings {
    pub mode: Mode,
    /// The least wait after a step. The default depends on the protocol.
    #[serde(with = "crate::format::duration")]
    pub settle: Option<Duration>,
    /// A rollout starts once no change has come for this long, so that a burst becomes one.
    #[serde(with = "crate::format::duration")]
    pub gather: Duration,
    /// The longest wait for another router to show a new cost.
    #[serde(with = "crate::format::duration")]
    pub flood_timeout: Duration,
    /// The time allowed for confirming a commit, beyond the waits of its step.
    #[serde(with = "crate::format::duration")]
    pub confirm_within: Duration,
    /// How long after a lost connection a router may still act on what it was sent.
    #[serde(with = "crate::format::duration")]
    pub late_write: Duration,
    /// The longest pause between two tries.
    #[serde(with = "crate::format::duration")]
    pub max_backoff: Duration,
    /// A rollout with more changes than this waits for approval.
    pub max_changes: Option<u64>,
    /// A rollout that moves more router pairs than this waits for approval.
    pub max_moved_pairs: Option<u64>,
    /// Under `least-utilization`, a new matrix starts a rollout only if the utilisation falls by this much.
    pub min_gain: f64,
}

impl Default for RolloutSettings {
    fn default() -> Self {
        Self {
            mode: Mode::Auto,
            settle: None,
            gather: Duration::from_millis(500),
            flood_timeout: Duration::from_secs(60),
            confirm_within: Duration::from_secs(60),
            late_write: Duration::from_secs(10),
            max_backoff: Duration::from_secs(30),
            max_changes: None,
            max_moved_pairs: None,
            min_gain: 0.1,
        }
    }
}

impl RolloutSettings {
    /// The wait after a step. Unless the step was `seen` to flood, the default must cover that too.
    ///
    /// With FRR's default timers, OSPF can take 9 s to flood a change and IS-IS 30 s.
    pub fn settle(&self, protocol: Protocol, seen: bool) -> Duration {
        let seconds = match (protocol.is_isis(), seen) {
            (false, true) => 5,
            (false, false) => 15,
            (true, true) => 10,
            (true, false) => 40,
        };
        self.settle.unwrap_or(Duration::from_secs(seconds))
    }

    /// The time that a router is asked to allow for a confirmation, which follows the step's waits.
    pub fn confirmation_time(&self, protocol: Protocol) -> Duration {
        let waits = self.flood_timeout.saturating_add(self.settle(protocol, false));
        waits.saturating_add(self.confirm_within)
    }
}
