//! What every stage of a rollout is given.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::inventory::{Collector, Flooding};
use crate::network::{ArcId, Cost, Topology};
use crate::planner::{Assessment, PlanError, PlanningInput, RolloutSettings, Target};
use crate::report::ArcName;
use crate::runtime::{Crashed, Defect, is_planted, wall_clock};
use crate::state::{Cause, Event, IllegalTransition, Rollout, RolloutId, State};
use crate::store::{Store, StoreError};

/// What the executor needs of the rest of the daemon.
#[async_trait]
pub trait Host: Send + Sync {
    async fn solve(&self, input: PlanningInput) -> Result<Result<Target, PlanError>, Crashed>;

    /// Called before a rollout comes to rest, so that whoever sees that finds the views up to date.
    async fn refresh_views(&self);

    /// Follows the flows through the routers' tables.
    async fn check_flows(&self) -> Arc<Assessment>;

    /// Whether a change is being solved, which would supersede a rollout that began now.
    fn is_taking_change(&self) -> bool;
}

/// Why a stage did not go through.
#[derive(Debug)]
pub(super) enum Halt {
    Blocked(Cause),
    /// The rollout was aborted or superseded meanwhile, or the daemon is stopping.
    Interrupted,
}

impl From<Cause> for Halt {
    fn from(cause: Cause) -> Self {
        Self::Blocked(cause)
    }
}

impl From<StoreError> for Halt {
    fn from(error: StoreError) -> Self {
        Cause::Database(error.to_string()).into()
    }
}

impl From<Crashed> for Halt {
    fn from(error: Crashed) -> Self {
        Cause::Unprovable(error.to_string()).into()
    }
}

impl From<IllegalTransition> for Halt {
    fn from(_: IllegalTransition) -> Self {
        Self::Interrupted
    }
}

pub struct Context {
    pub host: Arc<dyn Host>,
    pub store: Arc<Store>,
    pub collector: Arc<Collector>,
    pub settings: RolloutSettings,
    /// `drift.interval`. Without an LSDB, all routers are read again between steps this often.
    pub interval: Duration,
    pub stopping: CancellationToken,
}

impl Context {
    pub(super) fn rollout(&self, id: RolloutId) -> Result<Arc<Rollout>, Halt> {
        self.store.state().rollout(id).cloned().ok_or(Halt::Interrupted)
    }

    pub(super) async fn record(&self, id: RolloutId, event: Event) -> Result<(), Halt> {
        self.record_with(id, |_| Ok(vec![event])).await
    }

    /// Commits the events that `decide` gives for the state as it is then.
    pub(super) async fn record_with(
        &self,
        id: RolloutId,
        decide: impl FnOnce(&mut State) -> Result<Vec<Event>, Halt>,
    ) -> Result<(), Halt> {
        let mut transaction = self.store.begin().await;
        for event in decide(&mut transaction)? {
            transaction.apply(id, event, wall_clock().into())?;
        }
        transaction.commit().await?;
        Ok(())
    }

    /// Waits until every router has left these old costs behind. Gives the cause if one never floods.
    pub(super) async fn converge(
        &self,
        topology: &Arc<Topology>,
        old_costs: &[(ArcId, Cost)],
    ) -> Result<Option<Cause>, Halt> {
        if old_costs.is_empty() || is_planted(Defect::StepBeforeConvergence) {
            return Ok(None);
        }
        let waits = async {
            let flooding = self
                .collector
                .await_flooding(topology, old_costs, self.settings.flood_timeout)
                .await;
            sleep(self.settings.settle(topology.protocol(), flooding == Flooding::Seen)).await;
            let Flooding::Stuck(arc) = flooding else { return None };
            Some(Cause::NeverFlooded(ArcName::of(topology, arc)))
        };
        self.stopping.run_until_cancelled(waits).await.ok_or(Halt::Interrupted)
    }
}
