//! The routes about the daemon itself.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::App;
use super::access::Access;
use super::error::ApiError;
use super::reply::{self, Reply, aside};
use crate::controller::{FileView, Mode, RouterView};
use crate::metrics;
use crate::store::{DegradedFlow, PlanEntry, Rollout, TopologyId};

/// The daemon at a glance.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct StatusView {
    /// Its release.
    pub version: String,
    /// Whether, and when, it changes routers.
    pub mode: Mode,
    /// The topology in force.
    pub topology_id: Option<TopologyId>,
    /// The plan in force.
    pub plan: Option<PlanEntry>,
    /// The precision under the costs last read.
    pub running_precision: Option<f64>,
    /// The flows that the network cannot carry as planned.
    pub degraded: Vec<DegradedFlow>,
    /// The rollout in progress, or else the newest.
    pub rollout: Option<Arc<Rollout>>,
    /// Every configured router.
    pub routers: Vec<RouterView>,
    /// The watched files.
    pub files: Vec<FileView>,
    /// Why discovery failed, if it is followed and its last attempt did.
    pub discovery_error: Option<String>,
    /// Whether the last commit to the database succeeded.
    pub store_writable: bool,
}

/// Get the daemon's state at a glance
#[utoipa::path(
    get, path = "/v1/status", tag = "daemon",
    responses((status = 200, description = "The state.", body = StatusView))
)]
pub async fn get_status(State(app): State<App>) -> Reply {
    let snapshot = app.controller.snapshot();
    reply::json(StatusView {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        mode: snapshot.mode,
        topology_id: snapshot.topology.map(|topology| topology.id),
        plan: snapshot.plan.map(|plan| plan.entry.clone()),
        running_precision: snapshot.assessment.weights.running_precision,
        degraded: snapshot.assessment.degraded.clone(),
        rollout: snapshot.rollout,
        routers: snapshot.routers,
        files: snapshot.files,
        discovery_error: snapshot.discovery_error,
        store_writable: snapshot.store.writable,
    })
    .await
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

/// Ask whether it has read its files, and is not stopping
#[utoipa::path(
    get, path = "/readyz", tag = "daemon", security(()),
    responses(
        (status = 200, description = "It is ready.", body = String, content_type = "text/plain"),
        (status = 503, description = "It is starting or stopping."),
    )
)]
pub async fn get_readiness(State(app): State<App>) -> Result<&'static str, ApiError> {
    if app.controller.snapshot().ready { Ok("ok\n") } else { Err(ApiError::NotReady) }
}
