//! The routes about the daemon itself.

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::App;
use super::access::Access;
use super::error::ApiError;
use super::reply::{self, Reply, aside};
use crate::controller::{
    ControlError, DrainView, FileView, InStepView, Mode, RolloutRef, RouterView, Snapshot,
    WithheldView,
};
use crate::metrics;
use crate::state::{
    DegradedFlow, FlowCounts, Freeze, PlanEntry, PlanId, RolloutRecord, Standing, TopologyId,
};

/// The daemon at a glance.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct StatusView {
    /// Its release.
    pub version: String,
    /// Whether, and when, it changes routers.
    pub mode: Mode,
    /// False on a standby, which serves reads and refuses changes.
    #[serde(default = "leads")]
    pub leader: bool,
    /// The topology in force.
    pub topology_id: Option<TopologyId>,
    /// The plan in force.
    pub plan: Option<PlanEntry>,
    /// The precision by the route tables or, where they were not read, by the costs.
    pub running_precision: Option<f64>,
    /// Of the busiest link direction, under the costs last read.
    #[serde(default)]
    pub running_utilization: Option<f64>,
    /// How many flows run as planned, and how many do not.
    #[serde(default)]
    pub flows: Option<FlowCounts>,
    /// The flows that the network cannot carry as planned.
    pub degraded: Vec<DegradedFlow>,
    /// The rollout in progress, or else the newest.
    pub rollout: Option<RolloutRecord>,
    /// The rollouts that wait behind it.
    #[serde(default)]
    pub queued: Vec<RolloutRef>,
    /// The costs that keep the network from having all the old ones or all the new.
    #[serde(default)]
    pub part_way: Vec<Standing>,
    /// The plan of the last rollout that succeeded.
    #[serde(default)]
    pub installed_plan_id: Option<PlanId>,
    /// What was given up, and waits for a person.
    #[serde(default)]
    pub withheld: Option<WithheldView>,
    /// The freeze, while one stands.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub freeze: Option<Freeze>,
    /// The links and routers that the daemon drains.
    #[serde(default)]
    pub drains: Vec<DrainView>,
    /// Why the configuration was last not reloaded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub config_error: Option<String>,
    /// Every configured router.
    pub routers: Vec<RouterView>,
    /// The watched files.
    pub files: Vec<FileView>,
    /// Why discovery failed, if it is followed and its last attempt did.
    pub discovery_error: Option<String>,
    /// Whether the last commit to the database succeeded.
    pub store_writable: bool,
    /// OSPFv3, where it is kept in step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ospfv3: Option<InStepView>,
}

/// A daemon of release 0.1 does not say, and is never a standby.
const fn leads() -> bool {
    true
}

impl From<Snapshot> for StatusView {
    fn from(snapshot: Snapshot) -> Self {
        let state = &snapshot.state;
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            mode: snapshot.mode,
            freeze: state.freeze.as_deref().cloned(),
            drains: snapshot.drains(),
            config_error: snapshot.config_error,
            leader: snapshot.is_leader,
            topology_id: state.topology.as_ref().map(|topology| topology.id),
            plan: state.plan().map(|plan| plan.entry.clone()),
            running_precision: snapshot.assessment.weights.running_precision,
            running_utilization: snapshot.assessment.weights.running_utilization,
            flows: snapshot.assessment.counts,
            degraded: snapshot.assessment.degraded.clone(),
            rollout: snapshot.rollout.map(|rollout| RolloutRecord::clone(&rollout)),
            queued: state.open_rollouts().skip(1).map(|rollout| (&rollout.entry).into()).collect(),
            part_way: state.claims.part_way(),
            installed_plan_id: state.installed.as_ref().map(|installed| installed.plan_id),
            withheld: snapshot.withheld,
            routers: snapshot.routers,
            files: snapshot.files,
            discovery_error: snapshot.discovery_error,
            store_writable: snapshot.store.writable,
            ospfv3: snapshot.ospfv3,
        }
    }
}

/// Get the daemon's state at a glance
#[utoipa::path(
    get, path = "/v1/status", tag = "daemon",
    responses((status = 200, description = "The state.", body = StatusView))
)]
pub async fn get_status(State(app): State<App>) -> Reply {
    reply::json(StatusView::from(app.controller.snapshot())).await
}

/// Get the Prometheus metrics
#[utoipa::path(
    get, path = "/metrics", tag = "daemon",
    responses((status = 200, description = "The text exposition format.", body = String, content_type = "text/plain"))
)]
pub async fn get_metrics(State(app): State<App>) -> Reply {
    let mut own_files = Vec::new();
    if let Access::Tokens(tokens) = &*app.access {
        own_files.push(("tokens", tokens.is_sound().await));
    }
    own_files.extend(app.certificate.as_ref().map(|tls| ("certificate", tls.is_sound())));
    let text = aside(move || app.metrics.render(&app.controller.snapshot(), &own_files)).await?;
    Ok(([(CONTENT_TYPE, metrics::CONTENT_TYPE)], text.map_err(ApiError::internal)?).into_response())
}

/// Ask whether the process is alive
#[utoipa::path(
    get, path = "/healthz", tag = "daemon", security(()),
    responses((status = 200, description = "It is.", body = String, content_type = "text/plain"))
)]
pub async fn get_health() -> &'static str {
    "ok\n"
}

/// Ask whether it leads, has read its files, and is not stopping
#[utoipa::path(
    get, path = "/readyz", tag = "daemon", security(()),
    responses(
        (status = 200, description = "It is ready.", body = String, content_type = "text/plain"),
        (status = 503, description = "It is a standby, or is starting or stopping."),
    )
)]
pub async fn get_readiness(State(app): State<App>) -> Result<&'static str, ApiError> {
    match app.controller.snapshot() {
        Snapshot { is_leader: false, .. } => Err(ControlError::Standby.into()),
        Snapshot { ready: false, .. } => Err(ApiError::NotReady),
        _ => Ok("ok\n"),
    }
}
