//! The `rollout` section of the configuration.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::windows::{Window, next_opening};
use crate::network::Protocol;
use crate::state::{Cause, Rollout, State, Timestamp};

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
    /// The hours in which a rollout may start. With none, it always may.
    pub windows: Vec<Window>,
    /// An approval lapses where its rollout has not started within this time.
    #[serde(with = "crate::format::duration")]
    pub approval_ttl: Option<Duration>,
    /// Whether the author of a rollout may approve it.
    pub self_approval: bool,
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
            windows: Vec::new(),
            approval_ttl: None,
            self_approval: true,
        }
    }
}

impl RolloutSettings {
    /// Why no rollout may start now, if none may.
    pub fn pause(&self, state: &State, now: SystemTime) -> Option<Cause> {
        let frozen = state.freeze.as_ref().map(|freeze| Cause::Frozen(freeze.reason.clone()));
        frozen.or_else(|| {
            next_opening(&self.windows, now).map(|next| Cause::OutsideWindow(next.into()))
        })
    }

    /// Why this rollout may not send a step. One that has changed the network may go on.
    pub fn gate(&self, state: &State, rollout: &Rollout, now: SystemTime) -> Option<Cause> {
        state.is_yet_to_start(rollout).then(|| self.pause(state, now))?
    }

    pub fn has_approval_lapsed(&self, state: &State, rollout: &Rollout, now: SystemTime) -> bool {
        let age = |at: Timestamp| Timestamp::from(now).unix_seconds() - at.unix_seconds();
        let ages = rollout.entry.approved_at.map(age).zip(self.approval_ttl);
        state.is_yet_to_start(rollout) && ages.is_some_and(|(age, most)| age > most.as_secs_f64())
    }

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
