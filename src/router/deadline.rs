//! How long each phase of a conversation may take.

use std::time::Duration;

use super::{RouterError, SshSettings};

const LONGEST: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Copy, Debug)]
pub(super) struct Deadlines {
    pub connect: Duration,
    pub command: Duration,
    pub commit: Duration,
    pub idle: Duration,
}

impl Deadlines {
    pub fn new(ssh: &SshSettings) -> Result<Self, String> {
        let take = |key: &str, given: Option<Duration>, seconds| match given {
            Some(limit) if limit.is_zero() || limit > LONGEST => {
                Err(format!("{key}_timeout must be more than 0 and at most a day"))
            }
            _ => Ok(given.unwrap_or(Duration::from_secs(seconds))),
        };
        Ok(Self {
            connect: take("connect", ssh.connect_timeout, 15)?,
            command: take("command", ssh.command_timeout, 30)?,
            commit: take("commit", ssh.commit_timeout, 120)?,
            idle: take("idle", ssh.idle_timeout, 300)?,
        })
    }

    /// The waits between tries for something that should be so in a moment.
    pub fn pauses(&self) -> impl Iterator<Item = Duration> + use<> {
        let longest = (self.command / 16).min(Duration::from_secs(2));
        [longest / 16, longest / 4, longest].into_iter()
    }
}

/// Runs one phase, or fails when its time is up.
pub(super) async fn within<T>(
    phase: &'static str,
    limit: Duration,
    work: impl Future<Output = Result<T, RouterError>>,
) -> Result<T, RouterError> {
    tokio::time::timeout(limit, work).await.unwrap_or(Err(RouterError::Timeout { phase, limit }))
}

/// A confirmation timer of at least `wanted` and `least`, in whole units.
pub(super) fn timer(wanted: Duration, least: Duration, unit_seconds: u64) -> Duration {
    let seconds = wanted.max(least).min(LONGEST).as_millis().div_ceil(1000) as u64;
    Duration::from_secs(seconds.max(1).next_multiple_of(unit_seconds))
}
