//! The routes of the traffic matrix, and of what failures would do to it.

use std::sync::Arc;

use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::App;
use super::body::{BODY, Body};
use super::error::ApiError;
use super::reply::{self, Reply, aside};
use super::request::{Changing, Options};
use super::rollouts::follow;
use crate::controller::{Caller, ControlError, DryRunView, RolloutRef};
use crate::format::{self, Document};
use crate::network::{FailureKind, TrafficSpec};
use crate::planner::Change;
use crate::report::{WhatIf, WhatIfError};
use crate::state::{Source, Stamp, TrafficRecord};

/// A traffic matrix, as in a file. A table of demands, a square matrix and REPETITA's demands are read too.
#[derive(Serialize, ToSchema)]
#[schema(examples(json!({"traffic": {"demands": [{"from": "ams", "to": "vie", "rate": 2e10}]}})))]
pub struct TrafficDocument {
    /// The matrix.
    pub traffic: TrafficSpec,
}

/// The matrix in force.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct TrafficView {
    /// Counts matrices, from 1.
    pub id: i64,
    /// Who gave it, and when.
    #[serde(flatten)]
    pub stamp: Stamp,
    /// The matrix itself. The reply to a change leaves it out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub traffic: Option<Arc<TrafficSpec>>,
    /// The rollout that storing it caused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rollout: Option<RolloutRef>,
    /// In a dry run, what it would do to the current plan.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preview: Option<DryRunView>,
    /// What was assumed in reading the body.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

impl TrafficView {
    const fn bare(id: i64, stamp: Stamp, notes: Vec<String>) -> Self {
        Self { id, stamp, traffic: None, rollout: None, preview: None, notes }
    }
}

fn no_traffic() -> ControlError {
    ControlError::NotFound("traffic matrix yet".to_owned())
}

/// Get the traffic matrix
#[utoipa::path(
    get, path = "/v1/traffic", tag = "network",
    responses(
        (status = 200, description = "The matrix.", body = TrafficView, headers(("ETag" = String))),
        (status = 404, description = "There is no matrix yet."),
    )
)]
pub async fn get_traffic(State(app): State<App>) -> Reply {
    let record = app.controller.snapshot().state.traffic.clone().ok_or_else(no_traffic)?;
    let TrafficRecord { id, stamp, spec } = TrafficRecord::clone(&record);
    reply::tagged(
        id,
        TrafficView { traffic: Some(spec), ..TrafficView::bare(id, stamp, Vec::new()) },
    )
    .await
}

/// Replace the traffic matrix
///
/// A rollout follows only where the plan's objective or limit uses the matrix, and then only for a
/// limit that is broken or a gain of `rollout.min_gain`.
#[utoipa::path(
    put, path = "/v1/traffic", tag = "network", params(Changing),
    request_body(content((TrafficDocument = "application/json"), (TrafficDocument = "application/yaml"))),
    responses((status = 200, description = "It is stored, or a dry run shows how it would be.", body = TrafficView, headers(("ETag" = String))))
)]
pub async fn put_traffic(
    State(app): State<App>,
    Options(options): Options<Changing>,
    caller: Caller,
    body: Body,
) -> Reply {
    let state = app.controller.snapshot().state;
    let (topology, in_force) =
        (state.topology.clone(), state.traffic.as_ref().map_or(0, |it| it.id));
    let (read, _room) = aside(move || (Document::read_traffic(BODY, &body.bytes), body)).await?;
    let mut document = read?;
    topology.iter().for_each(|record| document.name_routers(&record.topology));
    let (change, notes) = (
        Change { traffic: document.traffic.take(), ..Change::default() },
        std::mem::take(&mut document.notes),
    );
    let locate = |error| match error {
        ControlError::Invalid(problems) => ApiError::Document(document.locate(&problems)),
        other => other.into(),
    };
    if options.dry_run {
        let preview = app.controller.dry_run(change).await.map_err(locate)?.map(|run| run.view);
        let stamp = caller.stamp(Source::Api);
        return reply::tagged(
            in_force,
            TrafficView { preview, ..TrafficView::bare(in_force + 1, stamp, notes) },
        )
        .await;
    }
    let submitted = app.controller.change(change, caller).await.map_err(locate)?;
    let record = submitted.state.traffic.as_ref().ok_or_else(no_traffic)?;
    let mut view = TrafficView {
        rollout: submitted.queued,
        ..TrafficView::bare(record.id, record.stamp.clone(), notes)
    };
    follow(&app, &mut view.rollout, options.wait).await;
    reply::tagged(view.id, view).await
}

/// What is to fail. With neither key, each link does in turn, or what the plan's `failures` names.
#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(examples(json!({"fail": ["ams--fra"]})))]
pub struct Failures {
    /// Links, routers or SRLGs that fail together.
    fail: Vec<String>,
    /// Kinds of which each one fails in turn, on top of those.
    each: Vec<FailureKind>,
}

/// Get the paths and loads after failures, under the running costs
#[utoipa::path(
    post, path = "/v1/what-if", tag = "network",
    request_body(content((Failures = "application/json"), (Failures = "application/yaml"))),
    responses((status = 200, description = "The scenarios, worst first. Nothing is changed.", body = WhatIf))
)]
pub async fn what_if(State(app): State<App>, body: Body) -> Reply {
    let Failures { fail, each } =
        format::from_yaml::<Option<_>>(BODY, &body.bytes)?.unwrap_or_default();
    match app.controller.what_if(fail, each).await? {
        Ok(answer) => reply::json(answer).await,
        Err(WhatIfError::Input(problems)) => Err(ControlError::Invalid(problems).into()),
        Err(other) => Err(ApiError::Malformed(other.to_string())),
    }
}
