//! The routes by which a team runs the network: drains, the freeze and the audit trail.

use std::convert::Infallible;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::http::header::ACCEPT;
use axum::response::sse::{self, KeepAlive};
use axum::response::{IntoResponse, Sse};
use futures::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::App;
use super::body::{BODY, Body};
use super::error::ApiError;
use super::reply::{self, Reply};
use super::request::{Changing, Options, Page, Segment, remark};
use super::rollouts::follow;
use crate::controller::{Caller, DrainView, DryRunView, EventPage, RolloutRef};
use crate::format;
use crate::planner::DrainChange;
use crate::state::Timestamp;

/// Every drain.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct DrainsView {
    /// The drains, by name.
    pub drains: Vec<DrainView>,
    /// The rollout that this request caused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rollout: Option<RolloutRef>,
    /// In a dry run, what the change would do.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preview: Option<DryRunView>,
}

/// List the drains
#[utoipa::path(
    get, path = "/v1/drains", tag = "operations",
    responses((status = 200, description = "The drains that the daemon has made or is making.", body = DrainsView))
)]
pub async fn list_drains(State(app): State<App>) -> Reply {
    reply::json(DrainsView {
        drains: app.controller.snapshot().drains(),
        rollout: None,
        preview: None,
    })
    .await
}

async fn change_drain(
    app: &App,
    name: String,
    lifts: bool,
    options: Changing,
    caller: Caller,
) -> Reply {
    let change = DrainChange::new(format::clean_name(name.into()), lifts).into();
    let (mut rollout, mut preview) = (None, None);
    if options.dry_run {
        preview = app.controller.dry_run(change).await?.map(|run| run.view);
    } else {
        rollout = app.controller.change(change, caller).await?.queued;
        follow(app, &mut rollout, options.wait).await;
    }
    reply::json(DrainsView { drains: app.controller.snapshot().drains(), rollout, preview }).await
}

/// Empty a link or a router, in loop-free steps
#[utoipa::path(
    put, path = "/v1/drains/{name}", tag = "operations",
    params(("name" = String, Path, description = "A link's id, or a router's name.", example = "ams--fra"), Changing),
    responses((status = 200, description = "Its rollout is queued, or a dry run shows what that would do.", body = DrainsView), (status = 422, description = "The plan that is being rolled out has no weights with it."))
)]
pub async fn put_drain(
    State(app): State<App>,
    Segment(name): Segment<String>,
    Options(options): Options<Changing>,
    caller: Caller,
) -> Reply {
    change_drain(&app, name, false, options, caller).await
}

/// Bring a drained link or router back, with exactly the costs that it had
#[utoipa::path(
    delete, path = "/v1/drains/{name}", tag = "operations",
    params(("name" = String, Path, description = "The drain's name.", example = "ams--fra"), Changing),
    responses((status = 200, description = "Its rollout is queued, or a dry run shows what that would do.", body = DrainsView), (status = 422, description = "The plan that is being rolled out has no weights without it."))
)]
pub async fn delete_drain(
    State(app): State<App>,
    Segment(name): Segment<String>,
    Options(options): Options<Changing>,
    caller: Caller,
) -> Reply {
    change_drain(&app, name, true, options, caller).await
}

/// Why no rollout is to start.
#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"reason": "the year's end"})))]
pub struct FreezeRequest {
    /// Shown by every rollout that waits.
    pub reason: String,
}

/// Whether rollouts are frozen.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct FreezeView {
    /// Whether they are.
    pub frozen: bool,
    /// Why.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Who froze them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub author: Option<String>,
    /// When.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub created_at: Option<Timestamp>,
}

async fn show_freeze(app: &App) -> Reply {
    let state = app.controller.snapshot().state;
    let freeze = state.freeze.as_deref();
    reply::json(FreezeView {
        frozen: freeze.is_some(),
        reason: freeze.map(|it| it.reason.clone()),
        author: freeze.map(|it| it.stamp.author.clone()),
        created_at: freeze.map(|it| it.stamp.created_at),
    })
    .await
}

/// Ask whether rollouts are frozen
#[utoipa::path(
    get, path = "/v1/freeze", tag = "operations",
    responses((status = 200, description = "The freeze, if there is one.", body = FreezeView))
)]
pub async fn get_freeze(State(app): State<App>) -> Reply {
    show_freeze(&app).await
}

/// Let no rollout start
///
/// One that is under way finishes, and a rollback is always allowed.
#[utoipa::path(
    put, path = "/v1/freeze", tag = "operations", params(Changing),
    request_body(content((FreezeRequest = "application/json"), (FreezeRequest = "application/yaml"))),
    responses((status = 200, description = "The freeze stands.", body = FreezeView))
)]
pub async fn put_freeze(
    State(app): State<App>,
    Options(options): Options<Changing>,
    caller: Caller,
    body: Body,
) -> Reply {
    let FreezeRequest { reason } = format::from_yaml(BODY, &body.bytes)?;
    let reason = remark("reason", &reason)?
        .ok_or_else(|| ApiError::Malformed("a freeze needs a reason".to_owned()))?;
    if !options.dry_run {
        app.controller.freeze(Some(reason), caller).await?;
    }
    show_freeze(&app).await
}

/// Let rollouts start again
#[utoipa::path(
    delete, path = "/v1/freeze", tag = "operations", params(Changing),
    responses((status = 200, description = "No freeze stands.", body = FreezeView))
)]
pub async fn delete_freeze(
    State(app): State<App>,
    Options(options): Options<Changing>,
    caller: Caller,
) -> Reply {
    if !options.dry_run {
        app.controller.freeze(None, caller).await?;
    }
    show_freeze(&app).await
}

/// List the audit trail, newest first, or follow it
///
/// With `Accept: text/event-stream`, each new event is sent as it comes, starting after `Last-Event-ID`.
#[utoipa::path(
    get, path = "/v1/events", tag = "operations", params(Page),
    responses((status = 200, description = "One page of the trail.", body = EventPage))
)]
pub async fn list_events(
    State(app): State<App>,
    Options(page): Options<Page>,
    headers: HeaderMap,
) -> Reply {
    let (header, controller) =
        (|name: &str| headers.get(name)?.to_str().ok(), app.controller.clone());
    if !header(ACCEPT.as_str()).is_some_and(|types| types.contains("text/event-stream")) {
        return reply::json(controller.events(page.before, page.limit()?).await?).await;
    }
    let seen = header("last-event-id").map(str::parse).transpose();
    let seen =
        seen.map_err(|_| ApiError::Malformed("Last-Event-ID must be an event's id".to_owned()))?;
    let seen = seen.unwrap_or_else(|| controller.snapshot().state.last_event);
    let batches = stream::unfold((controller, seen), async |(controller, seen)| {
        let events = controller.next_events(seen).await.ok()?;
        let seen = events.last()?.id;
        Some((stream::iter(events), (controller, seen)))
    });
    let events = batches.flatten().map(|event| {
        let data = serde_json::to_string(&event).unwrap_or_default();
        Ok::<_, Infallible>(sse::Event::default().id(event.id.to_string()).data(data))
    });
    Ok(Sse::new(events).keep_alive(KeepAlive::default()).into_response())
}
