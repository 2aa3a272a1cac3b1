//! The routes of plans and their flows.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::App;
use super::body::{BODY, Body, Received};
use super::error::{About, ApiError, PROBLEM_JSON};
use super::reply::{self, Reply, aside};
use super::request::{Changing, Options, Page, Segment};
use super::rollouts::follow;
use crate::controller::{
    Caller, ControlError, DryRun, DryRunView, Expected, PlanPage, PlanView, Submitted,
};
use crate::drawing;
use crate::format::{self, Document, ReadError};
use crate::network::{FlowSpec, Plan, PlanSpec, Topology, TopologySpec, TrafficSpec};
use crate::planner::{Change, PlanChange};
use crate::report::Report;
use crate::state::{PlanDiff, PlanId, Source, TopologyId};

/// A plan, as in a file. YAML, CSV, units such as `10G` and quoted numbers are read too.
#[derive(Serialize, ToSchema)]
#[schema(examples(json!({"plan": {"flows": [{"name": "video", "path": ["ams", "fra", "vie"]}]}})))]
pub struct PlanDocument {
    /// The plan.
    pub plan: Arc<PlanSpec>,
    /// The topology that it is for. Without `with_topology`, it must be the one in force.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub topology: Option<TopologySpec>,
    /// A traffic matrix, which is stored with the plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traffic: Option<TrafficSpec>,
}

/// The plan in force after a change.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Accepted {
    /// The plan, its weights and its rollout.
    #[serde(flatten)]
    pub view: PlanView,
    /// False where it was the current plan already, and nothing was stored.
    pub changed: bool,
    /// Whether this request queued the `rollout`. Otherwise that is an earlier one.
    #[serde(default)]
    pub queued: bool,
    /// What was assumed in reading the body.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// In a dry run, how its flows differ from those of the plan in force.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub diff: Option<PlanDiff>,
    /// In a dry run, what the change would do.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preview: Option<DryRunView>,
}

/// What a plan would do.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Preview {
    /// Its weights, steps and commands.
    #[serde(flatten)]
    pub view: DryRunView,
    /// What was assumed in reading the body.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The network under this plan, as SVG, where it was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<String>,
}

/// A valid plan that has no weights. Here `status` is that of the solve, and not of HTTP.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Unsolved {
    /// The kind of problem.
    #[serde(flatten)]
    pub about: About,
    /// Why there are no weights.
    #[serde(flatten)]
    pub report: Arc<Report>,
    /// The network with the conflict on it, as SVG, where it was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Submission {
    /// Solve, and show the steps and commands, but store and send nothing.
    #[serde(default)]
    dry_run: bool,
    /// Answer once the rollout has ended, or awaits approval.
    #[serde(default)]
    wait: bool,
    /// Add a drawing to the reply of a dry run, or of a plan that has no weights.
    #[serde(default)]
    map: bool,
    /// Let a dry run rest on the last reading of the routers, where a new one would be slow.
    #[serde(default)]
    last_reading: bool,
    /// Take the body's topology too. Both are stored, or neither.
    #[serde(default)]
    with_topology: bool,
    /// Refuse unless this is the topology in force, where 0 stands for none.
    topology_id: Option<TopologyId>,
}

async fn draw(
    wanted: bool,
    topology: &Arc<Topology>,
    plan: &Arc<Plan>,
    report: &Arc<Report>,
) -> Result<Option<String>, ApiError> {
    let (topology, plan, report) = (topology.clone(), plan.clone(), report.clone());
    aside(move || wanted.then(|| drawing::map(&topology, Some(&plan), Some(&report)))).await
}

/// A plan that has no weights is answered with its whole report.
async fn refuse(error: ApiError, with_map: bool) -> Reply {
    let ApiError::Control(ControlError::NoWeights(refusal)) = &error else { return Err(error) };
    let map = draw(with_map, &refusal.topology, &refusal.plan, &refusal.report).await?;
    let body =
        reply::json(Unsolved { about: error.about(), report: refusal.report.clone(), map }).await?;
    Ok((StatusCode::UNPROCESSABLE_ENTITY, [(CONTENT_TYPE, PROBLEM_JSON)], body).into_response())
}

async fn preview(run: Option<DryRun>, notes: Vec<String>, with_map: bool) -> Reply {
    let run = run.ok_or_else(|| ApiError::internal("a plan was not solved"))?;
    let map = draw(with_map, &run.topology, &run.plan, &run.view.report).await?;
    reply::json(Preview { view: run.view, notes, map }).await
}

async fn accept(
    app: &App,
    submitted: Submitted,
    notes: Vec<String>,
    wait: bool,
    status: StatusCode,
) -> Reply {
    let mut view = app.controller.plan_in(&submitted.state)?;
    view.rollout = submitted.queued.or(view.rollout);
    let (changed, queued) = (submitted.changed, submitted.queued.is_some());
    let id = view.id;
    tracing::Span::current().record("plan", id);
    follow(app, &mut view.rollout, wait).await;
    // A rollout that finds other running costs solves again, and those are the weights that it sent.
    if let Some(latest) =
        app.controller.current_plan().ok().filter(|latest| wait && latest.id == id)
    {
        view = PlanView { rollout: view.rollout, ..latest };
    }
    let body =
        reply::tagged(id, Accepted { view, changed, queued, notes, diff: None, preview: None })
            .await?;
    Ok((status, [(LOCATION, format!("/v1/plans/{id}"))], body).into_response())
}

/// Answers a dry run with the plan that it would store, so that its route has one form of reply.
async fn tried(run: Option<DryRun>, caller: &Caller) -> Reply {
    let DryRun { view: preview, spec, .. } =
        run.ok_or_else(|| ApiError::internal("a plan was not solved"))?;
    let in_force = preview.replaces.unwrap_or(0);
    let view = PlanView {
        id: in_force + 1,
        stamp: caller.stamp(Source::Api),
        restored_from: None,
        current: false,
        rollout: None,
        degraded: preview.degraded.clone(),
        plan: spec,
        report: preview.report.clone(),
    };
    let (diff, preview) = (Some(preview.diff.clone()), Some(preview));
    reply::tagged(
        in_force,
        Accepted { view, changed: false, queued: false, notes: Vec::new(), diff, preview },
    )
    .await
}

/// Makes a change of the plan, or tries it.
async fn submit(
    app: &App,
    change: Change,
    options: Changing,
    caller: Caller,
    status: StatusCode,
) -> Result<Reply, ControlError> {
    if options.dry_run {
        let run = app.controller.dry_run(change).await?;
        return Ok(tried(run, &caller).await);
    }
    Ok(accept(app, app.controller.change(change, caller).await?, Vec::new(), options.wait, status)
        .await)
}

async fn answer(outcome: Result<Reply, ControlError>) -> Reply {
    match outcome {
        Ok(reply) => reply,
        Err(error) => refuse(error.into(), false).await,
    }
}

/// Solve a plan, store it and roll it out
#[utoipa::path(
    post, path = "/v1/plans", tag = "plans", params(Submission),
    request_body(content((PlanDocument = "application/json"), (PlanDocument = "application/yaml"))),
    responses(
        (status = 200, description = "The result of a dry run.", body = Preview),
        (status = 201, description = "The plan is stored.", body = Accepted, headers(("ETag" = String), ("Location" = String))),
        (status = 422, description = "The plan has no weights.", body = Unsolved, content_type = "application/problem+json"),
    )
)]
pub async fn post_plan(
    State(app): State<App>,
    Options(options): Options<Submission>,
    mut caller: Caller,
    mut received: Received,
) -> Reply {
    let document = &mut received.document;
    let given = document.topology.take_if(|_| options.with_topology);
    if let Some(record) =
        app.controller.snapshot().state.topology.as_ref().filter(|_| given.is_none())
    {
        document.name_routers(&record.topology);
    }
    if let Some(topology) = given.clone().and_then(|spec| Topology::new(spec).ok()) {
        document.name_routers(&topology);
    }
    let plan = document.plan.take().ok_or_else(|| Received::lacks("plan"))?;
    let (traffic, notes) = (document.traffic.take(), std::mem::take(&mut document.notes));
    // Solving on another topology than the one in the file would surprise its writer.
    if let Some(given) = &document.topology
        && !app.controller.current_topology().is_some_and(|ours| ours.topology == *given)
    {
        return Err(ApiError::OtherTopology);
    }
    let change = Change { topology: given, traffic, ..PlanChange::Replace(plan).into() };
    caller.expected_topology = match options.topology_id {
        None => Expected::Anything,
        Some(0) => Expected::Nothing,
        Some(id) => Expected::OneOf(vec![id]),
    };
    let error = if options.dry_run {
        match app
            .controller
            .dry_run(Change { takes_last_reading: options.last_reading, ..change })
            .await
        {
            Ok(run) => return preview(run, notes, options.map).await,
            Err(error) => error,
        }
    } else {
        match app.controller.change(change, caller).await {
            Ok(submitted) => {
                drop(received);
                return accept(&app, submitted, notes, options.wait, StatusCode::CREATED).await;
            }
            Err(error) => error,
        }
    };
    refuse(received.locate(error).await, options.map).await
}

/// List plans, newest first
#[utoipa::path(
    get, path = "/v1/plans", tag = "plans", params(Page),
    responses((status = 200, description = "One page of the history.", body = PlanPage))
)]
pub async fn list_plans(State(app): State<App>, Options(page): Options<Page>) -> Reply {
    reply::json(app.controller.plans(page.before, page.limit()?).await?).await
}

/// Get the plan in force
#[utoipa::path(
    get, path = "/v1/plans/current", tag = "plans",
    responses(
        (status = 200, description = "The plan, with its latest solve.", body = PlanView, headers(("ETag" = String))),
        (status = 404, description = "There is no plan yet."),
    )
)]
pub async fn get_current_plan(State(app): State<App>) -> Reply {
    let view = app.controller.current_plan()?;
    reply::tagged(view.id, view).await
}

/// Get a plan of the history
#[utoipa::path(
    get, path = "/v1/plans/{id}", tag = "plans", params(("id" = i64, Path, description = "The plan's id.", example = 1)),
    responses((status = 200, description = "The plan, with the solve that it was accepted with.", body = PlanView, headers(("ETag" = String))))
)]
pub async fn get_plan(State(app): State<App>, Segment(id): Segment<PlanId>) -> Reply {
    reply::tagged(id, app.controller.plan(id).await?).await
}

/// Make an earlier plan current again
#[utoipa::path(
    post, path = "/v1/plans/{id}/restore", tag = "plans",
    params(("id" = i64, Path, description = "The earlier plan's id.", example = 1), Changing),
    responses(
        (status = 200, description = "The result of a dry run.", body = Accepted),
        (status = 201, description = "It is stored as a new plan.", body = Accepted, headers(("ETag" = String), ("Location" = String))),
        (status = 422, description = "It has no weights now.", body = Unsolved, content_type = "application/problem+json"),
    )
)]
pub async fn restore_plan(
    State(app): State<App>,
    Segment(id): Segment<PlanId>,
    Options(options): Options<Changing>,
    caller: Caller,
) -> Reply {
    let change = app.controller.restoration(id).await?;
    answer(submit(&app, change, options, caller, StatusCode::CREATED).await).await
}

/// Add or replace one flow of the current plan
#[utoipa::path(
    put, path = "/v1/flows/{name}", tag = "plans",
    params(("name" = String, Path, description = "The flow's name.", example = "video"), Changing),
    request_body(
        description = "One flow, whose `name` may be left out. A plan document that holds only this flow is read too.",
        content(
            (FlowSpec = "application/json", example = json!({"name": "video", "path": ["ams", "par", "vie"]})),
            (FlowSpec = "application/yaml"),
        ),
    ),
    responses(
        (status = 200, description = "The plan with this flow is stored, or tried.", body = Accepted, headers(("ETag" = String), ("Location" = String))),
        (status = 422, description = "With this flow the plan has no weights.", body = Unsolved, content_type = "application/problem+json"),
    )
)]
pub async fn put_flow(
    State(app): State<App>,
    Segment(name): Segment<String>,
    Options(options): Options<Changing>,
    caller: Caller,
    body: Body,
) -> Reply {
    let name = format::clean_name(name.into());
    let (read, _room) = aside(move || (Document::read_flow(BODY, &body.bytes), body)).await?;
    let (flow, document) = read?;
    if !flow.name.is_empty() && flow.name != name {
        let differs = format!("the flow is named {:?} here, and {name:?} in the path", flow.name);
        return Err(ReadError::about(BODY, differs).into());
    }
    match submit(
        &app,
        PlanChange::PutFlow(FlowSpec { name, ..flow }).into(),
        options,
        caller,
        StatusCode::OK,
    )
    .await
    {
        Err(ControlError::Invalid(problems)) => {
            Err(aside(move || document.locate(&problems)).await?.into())
        }
        outcome => answer(outcome).await,
    }
}

/// Remove one flow of the current plan
#[utoipa::path(
    delete, path = "/v1/flows/{name}", tag = "plans",
    params(("name" = String, Path, description = "The flow's name.", example = "video"), Changing),
    responses(
        (status = 200, description = "The plan without this flow is stored, or tried.", body = Accepted, headers(("ETag" = String), ("Location" = String))),
        (status = 422, description = "The rest of the plan has no weights.", body = Unsolved, content_type = "application/problem+json"),
    )
)]
pub async fn delete_flow(
    State(app): State<App>,
    Segment(name): Segment<String>,
    Options(options): Options<Changing>,
    caller: Caller,
) -> Reply {
    let change = PlanChange::DeleteFlow(format::clean_name(name.into())).into();
    answer(submit(&app, change, options, caller, StatusCode::OK).await).await
}
