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
use super::request::{Changing, Options, Page, Segment};
use super::rollouts::follow;
use crate::controller::{
    Caller, ControlError, DryRunView, RoutersView, TopologyPage, TopologyView,
};
use crate::drawing;
use crate::network::TopologySpec;
use crate::planner::WeightsView;
use crate::report::Status;
use crate::state::{Source, TopologyId};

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
    /// What came of solving the current plan on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub plan_status: Option<Status>,
    /// In a dry run, what it would do to the current plan.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preview: Option<DryRunView>,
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
    let view = aside(move || app.controller.current_topology()).await?.ok_or_else(no_topology)?;
    reply::tagged(view.id, view).await
}

/// List topologies, newest first
#[utoipa::path(
    get, path = "/v1/topologies", tag = "network", params(Page),
    responses((status = 200, description = "One page of the history.", body = TopologyPage))
)]
pub async fn list_topologies(State(app): State<App>, Options(page): Options<Page>) -> Reply {
    reply::json(app.controller.topologies(page.before, page.limit()?).await?).await
}

/// Get a topology of the history
#[utoipa::path(
    get, path = "/v1/topologies/{id}", tag = "network",
    params(("id" = i64, Path, description = "The topology's id.", example = 1)),
    responses((status = 200, description = "The topology, as it was stored.", body = TopologyView, headers(("ETag" = String))))
)]
pub async fn get_earlier_topology(
    State(app): State<App>,
    Segment(id): Segment<TopologyId>,
) -> Reply {
    reply::tagged(id, app.controller.topology(id).await?).await
}

/// Replace the topology, and solve the current plan again
#[utoipa::path(
    put, path = "/v1/topology", tag = "network", params(Changing),
    request_body(content((TopologyDocument = "application/json"), (TopologyDocument = "application/yaml"))),
    responses((status = 200, description = "It is stored, or a dry run shows how it would be.", body = StoredTopology, headers(("ETag" = String))))
)]
pub async fn put_topology(
    State(app): State<App>,
    Options(options): Options<Changing>,
    caller: Caller,
    mut received: Received,
) -> Reply {
    let document = &mut received.document;
    let topology = document.topology.take().ok_or_else(|| Received::lacks("topology"))?;
    let mut notes = std::mem::take(&mut document.notes);
    if document.traffic.take().is_some() {
        notes.push(format!("{BODY}: its traffic is not used here; PUT that to /v1/traffic"));
    }
    if document.plan.take().is_some() {
        notes.push(format!(
            "{BODY}: its plan is not used here; POST both to /v1/plans?with_topology=true"
        ));
    }
    if options.dry_run {
        let in_force =
            app.controller.snapshot().state.topology.as_ref().map_or(0, |record| record.id);
        let preview = match app.controller.dry_run(topology.clone().into()).await {
            Ok(run) => run.map(|run| run.view),
            Err(error) => return Err(received.locate(error).await),
        };
        let stamp = caller.stamp(Source::Api);
        let degraded = preview.as_ref().map(|view| view.degraded.clone()).unwrap_or_default();
        let view = TopologyView { id: in_force + 1, stamp, topology, degraded, rollout: None };
        let plan_status = preview.as_ref().map(|view| view.report.status);
        return reply::tagged(in_force, StoredTopology { view, plan_status, preview, notes }).await;
    }
    let submitted = match app.controller.change(topology.into(), caller).await {
        Ok(submitted) => submitted,
        Err(error) => return Err(received.locate(error).await),
    };
    drop(received);
    let view = app.controller.topology_in(&submitted.state).ok_or_else(no_topology)?;
    let mut view = TopologyView { rollout: submitted.queued, ..view };
    follow(&app, &mut view.rollout, options.wait).await;
    let plan_status = submitted.state.plan().map(|plan| plan.entry.status);
    reply::tagged(view.id, StoredTopology { view, plan_status, preview: None, notes }).await
}

/// Get the declared, wanted and running costs
#[utoipa::path(
    get, path = "/v1/weights", tag = "network",
    responses((status = 200, description = "Both directions of every link.", body = WeightsView))
)]
pub async fn get_weights(State(app): State<App>) -> Reply {
    reply::json(app.controller.snapshot().assessment.weights.clone()).await
}

/// List the routers, with their last errors and their drift
#[utoipa::path(
    get, path = "/v1/routers", tag = "network",
    responses((status = 200, description = "Every configured router.", body = RoutersView))
)]
pub async fn list_routers(State(app): State<App>) -> Reply {
    reply::json(RoutersView { routers: app.controller.snapshot().routers }).await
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
        let report = snapshot.state.plan().map(|plan| &*plan.report);
        drawing::map(&topology, snapshot.assessment.plan(), report)
    });
    // Opened by itself, an SVG is a document that could run scripts.
    let policy = "default-src 'none'; style-src 'unsafe-inline'";
    let headers = [(CONTENT_TYPE, "image/svg+xml"), (CONTENT_SECURITY_POLICY, policy)];
    Ok((headers, svg.await?).into_response())
}
