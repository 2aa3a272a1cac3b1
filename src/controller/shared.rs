//! What the controller's tasks share.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, Notify, OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::solving::Resolved;
use super::{Assessment, ControlError, Counters, FileView, Mode, Settings};
use crate::network::Topology;
use crate::rollout::{self, Live, Observation, Observer};
use crate::router::Fleet;
use crate::runtime::Latest;
use crate::store::{FileRole, RolloutEntry, State, Store};

/// What is shown of the controller, and is not stored.
#[derive(Clone, Default)]
pub(super) struct Status {
    /// The watched files, or discovery, have had their first turn.
    pub ready: bool,
    pub assessment: Arc<Assessment>,
    pub files: BTreeMap<FileRole, FileView>,
    pub discovery_error: Option<String>,
    pub counters: Counters,
}

pub(super) struct Controller {
    pub settings: Settings,
    pub store: Arc<Store>,
    pub observer: Arc<Observer>,
    pub status: Latest<Status>,
    /// Held from reading the current plan or topology until the next is stored. It is fair.
    pub change_turn: Mutex<()>,
    /// Dry runs have a queue of their own, so that they hold no change up.
    pub dry_run_turn: Mutex<()>,
    /// Held while the assessment is made. It keeps the plan's paths from one to the next.
    pub assessing: Mutex<Option<Resolved>>,
    pub reassess: Notify,
    pub reread_files: Notify,
    pub reread_routers: Notify,
    pub stopping: CancellationToken,
    pub tasks: TaskTracker,
    places: Arc<Semaphore>,
}

impl Controller {
    pub fn new(settings: Settings, store: Store, fleet: Fleet) -> Self {
        Self {
            places: Arc::new(Semaphore::new(settings.solver.max_waiting as usize + 1)),
            settings,
            store: Arc::new(store),
            observer: Arc::new(Observer::new(fleet)),
            status: Latest::default(),
            change_turn: Mutex::default(),
            dry_run_turn: Mutex::default(),
            assessing: Mutex::default(),
            reassess: Notify::new(),
            reread_files: Notify::new(),
            reread_routers: Notify::new(),
            stopping: CancellationToken::new(),
            tasks: TaskTracker::new(),
        }
    }

    pub fn rolls_out(&self) -> bool {
        self.settings.rollout.mode != Mode::Off
    }

    /// The network that solves start from.
    pub fn live(&self, state: &State, topology: &Topology, seen: &Observation) -> Live {
        if self.rolls_out() {
            Live::observed(state, topology, &self.observer, seen)
        } else {
            Live::declared(state, topology)
        }
    }

    /// Takes a place among the requests that wait for the solver.
    pub fn take_place(&self) -> Result<OwnedSemaphorePermit, ControlError> {
        self.places.clone().try_acquire_owned().map_err(|_| {
            self.count(|counters| counters.busy += 1);
            let solves = &self.status.get().counters.solve_seconds;
            let mean = solves.sum / solves.count.max(1) as f64;
            ControlError::Busy { retry_after: Duration::from_secs(mean as u64 + 1) }
        })
    }

    pub fn waiting(&self) -> usize {
        self.settings.solver.max_waiting as usize + 1 - self.places.available_permits()
    }

    pub fn count(&self, change: impl FnOnce(&mut Counters)) {
        self.status.update(|status| change(&mut status.counters));
    }

    pub fn count_end(&self, rollout: &RolloutEntry) {
        self.count(|counters| {
            *counters.rollouts.entry(rollout.state.as_str()).or_default() += 1;
            if let (Some(started), Some(ended)) = (rollout.started_at, rollout.ended_at) {
                counters.rollout_seconds.observe(ended.unix_seconds() - started.unix_seconds());
            }
        });
    }

    /// Waits for something that may be given up at any point, unless the daemon stops first.
    pub async fn unless_stopping<T>(
        &self,
        work: impl Future<Output = T>,
    ) -> Result<T, ControlError> {
        self.stopping.run_until_cancelled(work).await.ok_or(ControlError::Stopping)
    }

    /// Requests wait for this, so that a watched file's first reading cannot override them.
    pub async fn until_ready(&self) -> Result<(), ControlError> {
        self.unless_stopping(self.status.wait_for(|status| status.ready)).await.map(drop)
    }
}

/// Runs mathematics off the async threads.
pub(super) async fn compute<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, ControlError> + Send + 'static,
) -> Result<T, ControlError> {
    rollout::off_thread(work).await.map_err(ControlError::Internal)?
}
