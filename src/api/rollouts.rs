//! The routes of rollouts.

use std::sync::Arc;

use axum::extract::State;

use super::App;
use super::reply::{self, Reply};
use super::request::{Changing, Options, Page, Segment, Wait};
use crate::controller::{Caller, Decision, RolloutPage, RolloutRef};
use crate::state::{Rollout, RolloutId, RolloutRecord};

/// The change is stored by now, so a wait that is cut short must not turn its reply into an error.
async fn waited(app: &App, id: RolloutId, wait: bool) -> Option<Arc<Rollout>> {
    tracing::Span::current().record("rollout", id);
    if wait { app.controller.wait(id).await.ok() } else { None }
}

/// If asked to, waits for the rollout that a change caused, and updates its state.
pub async fn follow(app: &App, rollout: &mut Option<RolloutRef>, wait: bool) {
    if let Some(rollout) = rollout
        && let Some(ended) = waited(app, rollout.id, wait).await
    {
        rollout.state = ended.entry.state;
    }
}

async fn answer(app: &App, rollout: Arc<Rollout>, wait: bool) -> Reply {
    let rollout = waited(app, rollout.entry.id, wait).await.unwrap_or(rollout);
    reply::tagged(rollout.entry.revision, RolloutRecord::clone(&rollout)).await
}

/// List rollouts, newest first
#[utoipa::path(
    get, path = "/v1/rollouts", tag = "rollouts", params(Page),
    responses((status = 200, description = "One page of the history.", body = RolloutPage))
)]
pub async fn list_rollouts(State(app): State<App>, Options(page): Options<Page>) -> Reply {
    reply::json(app.controller.rollouts(page.before, page.limit()?).await?).await
}

/// Get a rollout, with its steps and what was sent
#[utoipa::path(
    get, path = "/v1/rollouts/{id}", tag = "rollouts",
    params(("id" = i64, Path, description = "The rollout's id.", example = 1), Wait),
    responses((status = 200, description = "The rollout.", body = RolloutRecord, headers(("ETag" = String))))
)]
pub async fn get_rollout(
    State(app): State<App>,
    Segment(id): Segment<RolloutId>,
    Options(Wait { wait }): Options<Wait>,
) -> Reply {
    answer(&app, app.controller.rollout(id).await?, wait).await
}

async fn decide(
    app: &App,
    id: RolloutId,
    decision: Decision,
    options: Changing,
    caller: Caller,
) -> Reply {
    let rollout = match decision {
        _ if options.dry_run => app.controller.try_decision(id, decision, &caller).await?,
        Decision::Approve => app.controller.approve(id, caller).await?,
        Decision::Abort => app.controller.abort(id, caller).await?,
    };
    answer(app, rollout, options.wait && !options.dry_run).await
}

/// Approve a rollout
///
/// With `If-Match`, the approval holds only for the steps that came with that `ETag`.
#[utoipa::path(
    post, path = "/v1/rollouts/{id}/approve", tag = "rollouts",
    params(("id" = i64, Path, description = "The rollout's id.", example = 1), Changing),
    responses((status = 200, description = "It is approved.", body = RolloutRecord, headers(("ETag" = String))))
)]
pub async fn approve_rollout(
    State(app): State<App>,
    Segment(id): Segment<RolloutId>,
    Options(options): Options<Changing>,
    caller: Caller,
) -> Reply {
    decide(&app, id, Decision::Approve, options, caller).await
}

/// Abort a rollout and those queued behind it, and roll back their steps
#[utoipa::path(
    post, path = "/v1/rollouts/{id}/abort", tag = "rollouts",
    params(("id" = i64, Path, description = "The rollout's id.", example = 1), Changing),
    responses((status = 200, description = "It is being undone, or has been.", body = RolloutRecord, headers(("ETag" = String))))
)]
pub async fn abort_rollout(
    State(app): State<App>,
    Segment(id): Segment<RolloutId>,
    Options(options): Options<Changing>,
    caller: Caller,
) -> Reply {
    decide(&app, id, Decision::Abort, options, caller).await
}
