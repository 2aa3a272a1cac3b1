//! Wires the daemon's parts together, and is all that the API sees of them.
//!
//! ```text
//! API, watched files, discovery ─→ changes: one at a time ─→ store ─→ executor ─→ routers
//!                                                              │ ↑                   │
//!                         queries ←─ assessment ←──────────────┘ poller ←─ inventory ┘
//! ```
//!
//! Queries take the latest values, and wait for no solve and no router.

mod changes;
mod counters;
mod decisions;
mod error;
mod file_watch;
mod ospfv3;
mod poller;
mod previews;
mod queries;
mod reload;
mod settings;
mod terms;
#[cfg(test)]
mod tests;
mod views;
mod webhooks;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use async_trait::async_trait;
pub use counters::Counters;
pub use decisions::Decision;
pub use error::{ControlError, StartError};
use futures::future::join;
pub use settings::{
    DiscoverySettings, DriftSettings, HistorySettings, Ospfv3Settings, Settings, SolverSettings,
    ospfv3_database,
};
use tokio::sync::{Mutex, Notify};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::Instrument;
pub use views::*;
pub use webhooks::Webhook;

use crate::inventory::Collector;
use crate::planner::{Assessment, PlanError, PlanningInput, Target};
pub use crate::planner::{Mode, RolloutSettings};
use crate::rollout::Host;
use crate::router::Fleet;
use crate::runtime::{Crashed, Latest, compute_cancellable};
use crate::state::{FileRole, PlanId};
use crate::store::backend::Backend;
use crate::store::{Postgres, Sqlite, Store};

/// How long a stop waits for routers to answer. The journal covers whatever is cut short.
const STOP_WAIT: Duration = Duration::from_secs(20);

/// What is shown of the controller, and is not stored.
#[derive(Clone, Default)]
struct Status {
    /// The watched files, or discovery, have had their first turn.
    ready: bool,
    assessment: Arc<Assessment>,
    files: BTreeMap<FileRole, FileView>,
    discovery_error: Option<String>,
    config_error: Option<String>,
    /// New settings wait for the executor to stop.
    is_reconfiguring: bool,
    /// The plan that OSPFv3 could not take, and why.
    ospfv3_refusal: Option<(PlanId, String)>,
}

/// A running daemon, without its API.
pub struct Controller {
    settings: Latest<Settings>,
    ospfv3: Option<Arc<Controller>>,
    store: Arc<Store>,
    collector: Arc<Collector>,
    status: Latest<Status>,
    counters: Counters,
    /// Each request that waits for the solver holds a share of it.
    places: Arc<()>,
    /// Held while the executor runs.
    executing: Mutex<()>,
    /// Held from reading the current plan or topology until the next is stored. It is fair.
    change_turn: Mutex<()>,
    /// Dry runs have a queue of their own, so that they hold no change up.
    dry_run_turn: Mutex<()>,
    assessing: Mutex<()>,
    /// How often tables were read, which decides whose turn it is in a large plan.
    table_reads: AtomicUsize,
    reassess: Arc<Notify>,
    reread_files: Notify,
    reread_routers: Notify,
    stopping: CancellationToken,
    tasks: TaskTracker,
}

impl Controller {
    /// Opens the database, and starts the controller's tasks.
    pub async fn start(settings: Settings, fleet: Fleet) -> Result<Arc<Self>, StartError> {
        if let Some(url) = &settings.shared_database {
            let backend = Arc::new(Postgres::open(url).await?);
            return Self::start_on(backend, settings, fleet, None).await;
        }
        let (backend, mut ospfv3) = (Arc::new(Sqlite::open(&settings.database).await?), None);
        if let Some(settings) = settings.of_ospfv3() {
            let backend = Arc::new(Sqlite::open(&settings.database).await?);
            let starting = Self::start_on(backend, settings, fleet.clone(), None);
            ospfv3 = Some(starting.instrument(tracing::info_span!("ospfv3")).await?);
        }
        Self::start_on(backend, settings, fleet, ospfv3).await
    }

    pub async fn start_on(
        backend: Arc<dyn Backend>,
        settings: Settings,
        fleet: Fleet,
        ospfv3: Option<Arc<Self>>,
    ) -> Result<Arc<Self>, StartError> {
        let (counters, reassess) = (Counters::new()?, Arc::new(Notify::new()));
        let (counted, woken) = (counters.clone(), reassess.clone());
        let listener = Box::new(move |old: &_, new: &_| {
            counted.note_rollouts(old, new);
            woken.notify_one();
        });
        let this = Arc::new(Self {
            store: Arc::new(Store::new(backend, settings.history.keep, listener).await?),
            collector: Arc::new(Collector::new(fleet)),
            places: Arc::default(),
            executing: Mutex::default(),
            settings: Latest::new(settings),
            ospfv3,
            counters,
            reassess,
            status: Latest::default(),
            change_turn: Mutex::default(),
            dry_run_turn: Mutex::default(),
            assessing: Mutex::default(),
            table_reads: AtomicUsize::new(0),
            reread_files: Notify::new(),
            reread_routers: Notify::new(),
            stopping: CancellationToken::new(),
            tasks: TaskTracker::new(),
        });
        if let Some(follower) = this.ospfv3.clone() {
            this.collector.leave_ospfv3();
            let leader = this.clone();
            this.tasks.spawn(async move {
                leader
                    .unless_stopping(join(leader.lead(&follower), leader.lead_drains(&follower)))
                    .await
            });
        }
        this.assess().await;
        let assessor = this.clone();
        this.tasks.spawn(this.clone().serve_terms().in_current_span());
        this.tasks.spawn(
            async move { assessor.unless_stopping(assessor.keep_assessing()).await }
                .in_current_span(),
        );
        Ok(this)
    }

    /// Ends waiting requests, leaves a rollout where a restart can take it up, and closes the database.
    pub async fn stop(&self) {
        let both = Vec::from_iter(std::iter::once(self).chain(self.ospfv3.as_deref()));
        for controller in &both {
            controller.stopping.cancel();
            controller.tasks.close();
        }
        let ended = timeout(STOP_WAIT, async {
            for controller in &both {
                controller.tasks.wait().await;
            }
            self.collector.fleet().disconnect().await;
        });
        if ended.await.is_err() {
            tracing::warn!("a router has not answered; the next start finds out what it did");
        }
        for controller in &both {
            controller.store.close().await;
        }
    }

    fn settings(&self) -> Arc<Settings> {
        self.settings.get()
    }

    fn rolls_out(&self) -> bool {
        self.settings().rollout.mode != Mode::Off
    }

    /// Waits for something that may be given up at any point, unless the daemon stops first.
    async fn unless_stopping<T>(&self, work: impl Future<Output = T>) -> Result<T, ControlError> {
        self.stopping.run_until_cancelled(work).await.ok_or(ControlError::Stopping)
    }

    /// Requests wait for this, so that a watched file's first reading cannot override them.
    async fn until_ready(&self) -> Result<(), ControlError> {
        let ready = self.unless_stopping(self.status.wait_for(|status| status.ready));
        self.as_leader(ready).await.map(drop)
    }
}

#[async_trait]
impl Host for Controller {
    async fn solve(&self, input: PlanningInput) -> Result<Result<Target, PlanError>, Crashed> {
        let limit = self.settings().solver.time_limit;
        let solved = compute_cancellable(move |cancel| input.solve(limit, cancel)).await;
        self.counters.note_solve(&solved);
        solved
    }

    async fn refresh_views(&self) {
        self.assess().await;
    }

    async fn check_flows(&self) -> Arc<Assessment> {
        if let Some(record) = self.store.state().topology.clone() {
            self.collector.read_lsdb(&record.topology, &[]).await;
        }
        self.assess_by_tables().await;
        self.status.get().assessment.clone()
    }

    fn is_taking_change(&self) -> bool {
        self.change_turn.try_lock().is_err()
    }
}
