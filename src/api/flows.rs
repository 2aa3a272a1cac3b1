//! The routes that show where flows run.

use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::App;
use super::reply::{self, Reply, aside};
use super::request::{Options, Segment};
use crate::controller::ControlError;
use crate::format;
use crate::planner::{FlowState, FlowView};
use crate::state::{FlowCounts, PlanId, Timestamp};

/// The flows of the current plan, as they run.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct FlowsView {
    /// The plan.
    pub plan_id: Option<PlanId>,
    /// When the routers were last read.
    pub read_at: Option<Timestamp>,
    /// How many there are in each state, whatever was asked for.
    pub counts: Option<FlowCounts>,
    /// The flows, in the order of the plan.
    pub flows: Vec<FlowView>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Selection {
    /// List only the flows in this state.
    #[param(inline)]
    state: Option<FlowState>,
}

/// List the flows, with their designated and running paths
#[utoipa::path(
    get, path = "/v1/flows", tag = "plans", params(Selection),
    responses((status = 200, description = "The flows.", body = FlowsView))
)]
pub async fn list_flows(
    State(app): State<App>,
    Options(Selection { state }): Options<Selection>,
) -> Reply {
    let assessment = app.controller.snapshot().assessment;
    let (plan_id, read_at, counts) =
        (assessment.weights.plan_id, assessment.weights.read_at, assessment.counts);
    let flows =
        aside(move || assessment.flow_views(|_, own| state.is_none_or(|it| it == own))).await?;
    reply::json(FlowsView { plan_id, read_at, counts, flows }).await
}

/// Get one flow, with its designated and running paths
#[utoipa::path(
    get, path = "/v1/flows/{name}", tag = "plans",
    params(("name" = String, Path, description = "The flow's name.", example = "video")),
    responses((status = 200, description = "The flow.", body = FlowView))
)]
pub async fn get_flow(State(app): State<App>, Segment(name): Segment<String>) -> Reply {
    let (name, assessment) =
        (format::clean_name(name.into()), app.controller.snapshot().assessment);
    let absent = ControlError::NotFound(format!("flow {name:?} in the current plan"));
    reply::json(
        aside(move || assessment.flow_views(|own, _| own == name)).await?.pop().ok_or(absent)?,
    )
    .await
}
