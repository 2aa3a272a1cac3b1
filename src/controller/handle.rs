//! What the rest of the daemon can ask of the controller.

use std::sync::Arc;

use super::*;
use crate::network::{FlowSpec, PlanSpec, TopologySpec};
use crate::store::{PlanId, Rollout, RolloutId, StoreError};

/// A running controller. Clones share it. A change goes on even if its caller stops waiting.
#[derive(Clone)]
pub struct Handle {}

/// Opens the database, and starts the controller's tasks.
pub async fn start(
    _settings: Settings,
    _fleet: crate::router::Fleet,
) -> Result<Handle, StoreError> {
    Ok(Handle {})
}

#[allow(unused_variables)]
impl Handle {
    pub fn snapshot(&self) -> Snapshot {
        unimplemented!()
    }
    pub async fn submit_plan(
        &self,
        plan: PlanSpec,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        Err(ControlError::Stopping)
    }
    /// Dropping the future cancels the solve.
    pub async fn dry_run(&self, plan: PlanSpec) -> Result<DryRun, ControlError> {
        Err(ControlError::Stopping)
    }
    pub async fn restore_plan(
        &self,
        id: PlanId,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        Err(ControlError::Stopping)
    }
    /// Adds or replaces the flow of that name. Its problems are placed at `plan.flows[0]`.
    pub async fn put_flow(
        &self,
        flow: FlowSpec,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        Err(ControlError::Stopping)
    }
    pub async fn delete_flow(
        &self,
        name: String,
        caller: Caller,
    ) -> Result<Submitted, ControlError> {
        Err(ControlError::Stopping)
    }
    pub async fn put_topology(
        &self,
        topology: TopologySpec,
        caller: Caller,
    ) -> Result<TopologyView, ControlError> {
        Err(ControlError::Stopping)
    }
    pub fn topology(&self) -> Result<TopologyView, ControlError> {
        Err(ControlError::Stopping)
    }
    pub fn current_plan(&self) -> Result<PlanView, ControlError> {
        Err(ControlError::Stopping)
    }
    pub async fn plan(&self, id: PlanId) -> Result<PlanView, ControlError> {
        Err(ControlError::Stopping)
    }
    pub async fn plans(
        &self,
        before: Option<PlanId>,
        limit: u32,
    ) -> Result<PlanPage, ControlError> {
        Err(ControlError::Stopping)
    }
    pub async fn rollout(&self, id: RolloutId) -> Result<Arc<Rollout>, ControlError> {
        Err(ControlError::Stopping)
    }
    pub async fn rollouts(
        &self,
        before: Option<RolloutId>,
        limit: u32,
    ) -> Result<RolloutPage, ControlError> {
        Err(ControlError::Stopping)
    }
    /// Waits until the rollout has ended, or awaits approval.
    pub async fn wait(&self, id: RolloutId) -> Result<Arc<Rollout>, ControlError> {
        Err(ControlError::Stopping)
    }
    /// `caller.expected` is about the rollout's `revision`.
    pub async fn approve(
        &self,
        id: RolloutId,
        caller: Caller,
    ) -> Result<Arc<Rollout>, ControlError> {
        Err(ControlError::Stopping)
    }
    pub async fn abort(&self, id: RolloutId, caller: Caller) -> Result<Arc<Rollout>, ControlError> {
        Err(ControlError::Stopping)
    }
    pub fn weights(&self) -> Arc<WeightsView> {
        Arc::default()
    }
    pub fn routers(&self) -> RoutersView {
        RoutersView::default()
    }
    /// Reads the watched files and the routers now.
    pub fn reload(&self) {}
    /// Ends waiting requests, leaves the running step in a state that a restart can take up, and closes the database.
    pub async fn stop(&self) {}
}
