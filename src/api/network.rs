//! The routes of the network: its topology, costs, routers and map.

use axum::extract::State;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::App;
use super::body::{BODY, Received};
use super::error::ApiError;
use super::reply::{self, Reply, aside};
use super::request::{Options, Wait};
use super::rollouts::follow;
use crate::controller::{Caller, ControlError, RoutersView, TopologyView, WeightsView};
use crate::drawing;
use crate::network::TopologySpec;

/// A topology, as in a file. YAML and every format of `pathweight import` are read too.
#[derive(Serialize, ToSchema)]
#[schema(examples(json!({"topology": {"links": [
    {"a": "ams", "b": "fra", "cost": 10}, {"a": "fra", "b": "vie", "cost": 10},
    {"a": "ams", "b": "par", "cost": 10}, {"a": "par", "b": "vie", "cost": 15},
]}})))]
pub struct TopologyDocument {
    /// The topology.
    pub topology: TopologySpec,
}

/// The topology in force after a change.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct StoredTopology {
    /// The topology, and what it did to the plan.
    #[serde(flatten)]
    pub view: TopologyView,
    /// What was dropped, renamed or assumed in reading the body.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

fn no_topology() -> ApiError {
    ControlError::NotFound("topology yet".to_owned()).into()
}

/// Get the declared topology
#[utoipa::path(
    get, path = "/v1/topology", tag = "network",
    responses(
        (status = 200, description = "The topology.", body = TopologyView, headers(("ETag" = String))),
        (status = 404, description = "There is no topology yet."),
    )
)]
pub async fn get_topology(State(app): State<App>) -> Reply {
    match aside(move || app.controller.topology()).await? {
        Ok(view) => reply::tagged(view.id, view).await,
        Err(ControlError::NoTopology) => Err(no_topology()),
        Err(error) => Err(error.into()),
    }
}

/// Replace the topology, and solve the current plan again
#[utoipa::path(
    put, path = "/v1/topology", tag = "network", params(Wait),
    request_body(content((TopologyDocument = "application/json"), (TopologyDocument = "application/yaml"))),
    responses((status = 200, description = "It is stored.", body = StoredTopology, headers(("ETag" = String))))
)]
pub async fn put_topology(
    State(app): State<App>,
    Options(Wait { wait }): Options<Wait>,
    caller: Caller,
    mut received: Received,
) -> Reply {
    let document = &mut received.document;
    let topology = document.topology.take().ok_or_else(|| Received::lacks("topology"))?;
    let mut notes = std::mem::take(&mut document.notes);
    if document.plan.take().is_some() {
        notes.push(format!("{BODY}: its plan is not used here; POST that to /v1/plans"));
    }
    let mut view = match app.controller.put_topology(topology, caller).await {
        Ok(view) => view,
        Err(error) => return Err(received.locate(error).await),
    };
    drop(received);
    follow(&app, &mut view.rollout, wait).await;
    reply::tagged(view.id, StoredTopology { view, notes }).await
}

/// Get the declared, wanted and running costs
#[utoipa::path(
    get, path = "/v1/weights", tag = "network",
    responses((status = 200, description = "Both directions of every link.", body = WeightsView))
)]
pub async fn get_weights(State(app): State<App>) -> Reply {
    reply::json(app.controller.weights()).await
}

/// List the routers, with their last errors and their drift
#[utoipa::path(
    get, path = "/v1/routers", tag = "network",
    responses((status = 200, description = "Every configured router.", body = RoutersView))
)]
pub async fn list_routers(State(app): State<App>) -> Reply {
    reply::json(app.controller.routers()).await
}

/// Draw the network under the current plan
#[utoipa::path(
    get, path = "/v1/map", tag = "network",
    responses(
        (status = 200, description = "The map.", body = String, content_type = "image/svg+xml"),
        (status = 404, description = "There is no topology yet."),
    )
)]
pub async fn get_map(State(app): State<App>) -> Reply {
    let snapshot = app.controller.snapshot();
    let topology = snapshot.assessment.topology.clone().ok_or_else(no_topology)?;
    let svg = aside(move || {
        let report = snapshot.plan.as_ref().map(|plan| &*plan.report);
        drawing::map(&topology, snapshot.assessment.plan.as_deref(), report)
    });
    // Opened by itself, an SVG is a document that could run scripts.
    let policy = "default-src 'none'; style-src 'unsafe-inline'";
    let headers = [(CONTENT_TYPE, "image/svg+xml"), (CONTENT_SECURITY_POLICY, policy)];
    Ok((headers, svg.await?).into_response())
}
