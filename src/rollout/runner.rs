//! What every stage of a rollout shares.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::flooded::Flooding;
use super::{Observer, RolloutSettings, ending};
use crate::network::{ArcId, Cost, Topology};
use crate::router::RouterError;
use crate::runtime::{Defect, is_planted};
use crate::store::{Edit, Port, Rollout, RolloutId, RolloutState, State, Store, StoreError};

/// Why a stage did not go through.
#[derive(Debug, thiserror::Error)]
pub enum Halt {
    /// Time alone will put it right.
    #[error("{0}")]
    Wait(String),
    /// It may work at another try.
    #[error("{0}")]
    Setback(String),
    /// It will not work.
    #[error("{0}")]
    Refused(String),
    /// The rollout was aborted, superseded or stopped meanwhile.
    #[error("the rollout was interrupted")]
    Interrupted,
    /// Nothing is sent until the journal can be written.
    #[error(transparent)]
    Journal(#[from] StoreError),
}

impl Halt {
    /// For an error from a request that changes nothing.
    pub(super) fn of_check(router: &str, error: &RouterError) -> Self {
        use RouterError::{Ambiguous, NoSuchInterface, OutOfRange, Unsupported, Untouchable};
        let message = format!("router {router}: {error}");
        match error {
            NoSuchInterface { .. }
            | Ambiguous { .. }
            | Untouchable { .. }
            | OutOfRange { .. }
            | Unsupported(_) => Self::Refused(message),
            _ => Self::Setback(message),
        }
    }
}

/// Runs mathematics off the async threads.
pub async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, String> {
    crate::runtime::compute(work).await.map_err(|error| error.to_string())
}

/// Carries out one rollout at a time.
pub struct Runner {
    pub store: Arc<Store>,
    pub observer: Arc<Observer>,
    pub(super) settings: RolloutSettings,
    /// Without a link-state database, all routers are read again between steps this often.
    pub(super) survey_interval: Duration,
    pub(super) stopping: CancellationToken,
    /// Held while a step is in the routers' hands.
    pub(super) sending: Arc<Mutex<()>>,
    /// Since when each unknown outcome has been out of the daemon's hands.
    pub(super) doubted_since: BTreeMap<Port, Instant>,
    /// Since when the link-state database has shown each cost that its router does not have.
    pub(super) unflooded_since: BTreeMap<(Port, Cost), Instant>,
    /// Until when a change by someone else may still be flooding.
    pub(super) unsettled_until: Option<Instant>,
}

impl Runner {
    pub fn new(
        store: Arc<Store>,
        observer: Arc<Observer>,
        settings: RolloutSettings,
        survey_interval: Duration,
        stopping: CancellationToken,
    ) -> Self {
        Self {
            store,
            observer,
            settings,
            survey_interval,
            stopping,
            sending: Arc::default(),
            doubted_since: BTreeMap::new(),
            unflooded_since: BTreeMap::new(),
            unsettled_until: None,
        }
    }

    /// Ends when the daemon is stopping and no step is in the routers' hands.
    pub fn stopped(&self) -> impl Future<Output = ()> + use<> {
        let (stopping, sending) = (self.stopping.clone(), self.sending.clone());
        async move {
            stopping.cancelled().await;
            drop(sending.lock().await);
        }
    }

    /// Commits a change to an open rollout and to the state around it.
    pub async fn amend(
        &self,
        id: RolloutId,
        change: impl FnOnce(&mut Rollout, &mut State) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let mut edit: Edit<'_> = self.store.edit().await;
        let open = edit.rollout(id).filter(|rollout| rollout.is_open());
        let mut rollout = Rollout::clone(open.ok_or(Halt::Interrupted)?);
        let before = rollout.entry.state;
        change(&mut rollout, &mut edit)?;
        if rollout.entry.state == RolloutState::Failed && rollout.is_open() {
            rollout.entry.standing = ending::standing(&edit.claims);
        }
        let (state, reason) = (rollout.entry.state, rollout.entry.reason.clone());
        if let Some(stored) = edit.rollout_mut(id) {
            *stored = rollout;
        }
        if !before.is_undone() {
            edit.turn_back_repeats(id);
        }
        edit.commit().await?;
        match state {
            _ if state == before => {}
            RolloutState::Failed => tracing::error!(%state, reason, "the rollout changed state"),
            RolloutState::RollingBack => {
                tracing::warn!(%state, reason, "the rollout changed state")
            }
            _ => tracing::info!(%state, reason, "the rollout changed state"),
        }
        Ok(())
    }

    /// Waits until the network has left these old costs behind. `None` if the daemon stops first.
    pub(super) async fn converge(
        &self,
        topology: &Arc<Topology>,
        old_costs: &[(ArcId, Cost)],
    ) -> Option<Flooding> {
        if old_costs.is_empty() || is_planted(Defect::StepBeforeConvergence) {
            return Some(Flooding::Seen);
        }
        let waits = async {
            let limit = self.settings.flood_timeout;
            let flooding = self.observer.await_flooding(topology, old_costs, limit).await;
            sleep(self.settings.settle(topology.protocol(), flooding == Flooding::Seen)).await;
            flooding
        };
        self.stopping.run_until_cancelled(waits).await
    }

    /// The arc of a port that the daemon may still change.
    pub(super) fn reach(&self, topology: &Topology, port: &Port) -> Option<ArcId> {
        port.arc(topology).filter(|&arc| self.observer.manages(topology, topology.tail(arc)))
    }
}

impl Rollout {
    /// Refuses to go forward with a rollout that was aborted, or that has a successor.
    pub fn check_forward(&self, state: &State) -> Result<(), Halt> {
        let forward = matches!(self.entry.state, RolloutState::Pending | RolloutState::Running);
        if forward && !state.has_successor(self.entry.id) { Ok(()) } else { Err(Halt::Interrupted) }
    }

    /// Adds a warning, once. A rollout that retries for days must not grow.
    pub fn warn(&mut self, warning: String) {
        const MOST_WARNINGS: usize = 50;
        let warnings = &mut self.entry.warnings;
        if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
            tracing::warn!("{warning}");
            warnings.push(warning);
        }
    }
}
