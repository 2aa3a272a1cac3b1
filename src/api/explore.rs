//! The routes by which the web page looks around. They change nothing, and ask no router.

use std::sync::Arc;

use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::App;
use super::body::Received;
use super::error::ApiError;
use super::plans::PlanDocument;
use super::reply::{self, Reply, aside};
use super::request::Options;
use crate::controller::ControlError;
use crate::drawing::Places;
use crate::network::{ArcId, DemandSpec, Hop, Plan, RouterId, Topology, Traffic};
use crate::spf::{Routing, Tree};

const MOST_PATHS: usize = 16;
const MOST_DEMANDS: usize = 10;

fn missing(what: impl Into<String>) -> ApiError {
    ControlError::NotFound(what.into()).into()
}

fn router(topology: &Topology, name: &str) -> Result<RouterId, ApiError> {
    topology.find_router(name).ok_or_else(|| missing(format!("router {name:?}")))
}

fn routing(running: &Topology) -> Result<Routing<'_>, ApiError> {
    let weights = running.declared_weights().ok_or_else(|| missing("cost for some link yet"))?;
    Ok(Routing::live(running, &weights))
}

/// Get the places of the routers and links on a map
#[utoipa::path(
    get, path = "/v1/layout", tag = "network",
    responses(
        (status = 200, description = "The places. The tag is the topology's.", body = Places, headers(("ETag" = String))),
        (status = 404, description = "There is no topology yet."),
    )
)]
pub async fn get_layout(State(app): State<App>) -> Reply {
    let record = app.controller.snapshot().state.topology.clone();
    let record = record.ok_or_else(|| missing("topology yet"))?;
    reply::tagged(record.id, aside(move || Places::of(&record.topology)).await?).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Ends {
    /// The source router.
    #[param(example = "ams")]
    from: String,
    /// The destination router.
    #[param(example = "vie")]
    to: String,
}

/// The shortest paths between two routers. They are computed, and not read from route tables.
#[derive(Serialize, ToSchema)]
pub struct PathsView {
    /// The first 16. There are none where the packets do not all arrive.
    paths: Vec<Vec<Hop>>,
}

/// Get the paths between two routers, under the running costs
#[utoipa::path(
    get, path = "/v1/paths", tag = "network", params(Ends),
    responses(
        (status = 200, description = "The paths.", body = PathsView),
        (status = 404, description = "There is no such router, or a link has no cost yet."),
    )
)]
pub async fn get_paths(State(app): State<App>, Options(ends): Options<Ends>) -> Reply {
    let running = app.controller.snapshot().assessment.topology.clone();
    let running = running.ok_or_else(|| missing("topology yet"))?;
    let (source, target) = (router(&running, &ends.from)?, router(&running, &ends.to)?);
    let found = aside(move || {
        routing(&running).map(|routing| paths(&running, &routing.towards(target), source, target))
    });
    reply::json(PathsView { paths: found.await?? }).await
}

fn paths(
    topology: &Topology,
    tree: &Tree<'_>,
    source: RouterId,
    target: RouterId,
) -> Vec<Vec<Hop>> {
    let mut stack = Vec::from_iter((source != target && tree.delivers(source)).then(Vec::new));
    let mut found = Vec::new();
    while let Some(path) = stack.pop().filter(|_| found.len() < MOST_PATHS) {
        match path.last().map_or(source, |&arc| topology.head(arc)) {
            at if at == target => found.push(topology.hops(&path)),
            at => stack.extend(tree.next_hops(at).map(|arc| [&path[..], &[arc]].concat())),
        }
    }
    found.reverse();
    found
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Carrier {
    /// A link's id.
    #[param(example = "ams--fra")]
    link: Option<String>,
    /// Or a router's name.
    router: Option<String>,
}

/// What a link or a router carries of the matrix and the flows' demands. It is computed, and not measured.
#[derive(Default, Serialize, ToSchema)]
pub struct CarriedView {
    /// Bits a second, in both directions together.
    rate: f64,
    /// The ordered router pairs that this comes from.
    pairs: usize,
    /// The ten largest, each with the part of its rate that passes here.
    demands: Vec<DemandSpec>,
}

/// Get the traffic that passes a link or a router, under the running costs
#[utoipa::path(
    get, path = "/v1/carried", tag = "network", params(Carrier),
    responses(
        (status = 200, description = "The traffic.", body = CarriedView),
        (status = 404, description = "There is no such link or router, or a link has no cost yet."),
    )
)]
pub async fn get_carried(State(app): State<App>, Options(carrier): Options<Carrier>) -> Reply {
    let assessment = app.controller.snapshot().assessment;
    let running = assessment.topology.clone().ok_or_else(|| missing("topology yet"))?;
    let arcs: Vec<ArcId> = match (&carrier.link, &carrier.router) {
        (Some(id), None) => {
            running.find_link(id).ok_or_else(|| missing(format!("link {id:?}")))?.arcs().into()
        }
        (None, Some(name)) => running
            .outgoing(router(&running, name)?)
            .iter()
            .flat_map(|arc| arc.link().arcs())
            .collect(),
        _ => return Err(ApiError::Malformed("give either `link` or `router`".to_owned())),
    };
    let found = aside(move || match assessment.plan().and_then(Plan::demands) {
        Some(demands) => routing(&running).map(|routing| carried(&routing, &demands, &arcs)),
        None => Ok(CarriedView::default()),
    });
    reply::json(found.await??).await
}

/// The traffic that takes any of the arcs, where every router splits evenly over its next hops.
fn carried(routing: &Routing<'_>, demands: &Traffic, arcs: &[ArcId]) -> CarriedView {
    let (topology, mut view, mut largest) =
        (routing.topology(), CarriedView::default(), Vec::new());
    let mut counts = vec![false; topology.arcs().len()];
    arcs.iter().for_each(|arc| counts[arc.index()] = true);
    for target in demands.targets() {
        let (tree, mut shares) = (routing.towards(target), vec![0.0; topology.routers().len()]);
        for &router in tree.nearest_first() {
            let onward = |arc: ArcId| {
                if counts[arc.index()] { 1.0 } else { shares[topology.head(arc).index()] }
            };
            let sum: f64 = tree.next_hops(router).map(onward).sum();
            shares[router.index()] = sum / tree.next_hops(router).count().max(1) as f64;
        }
        for &(source, rate) in demands.to(target) {
            let rate = rate * shares[source.index()];
            if rate > 0.0 {
                (view.rate, view.pairs) = (view.rate + rate, view.pairs + 1);
                largest.push((rate, source, target));
            }
        }
        largest.sort_by(|a, b| b.0.total_cmp(&a.0));
        largest.truncate(MOST_DEMANDS);
    }
    let name = |router| topology.router_name(router);
    view.demands = largest.iter().map(|it| DemandSpec::new(name(it.1), name(it.2), it.0)).collect();
    view
}

/// Read a plan in any form that a file may have, and give it back as JSON
#[utoipa::path(
    post, path = "/v1/parse", tag = "plans",
    request_body(content((PlanDocument = "application/json"), (PlanDocument = "application/yaml"))),
    responses((status = 200, description = "The plan alone. It is neither checked against the topology nor solved.", body = PlanDocument))
)]
pub async fn parse_plan(State(app): State<App>, mut received: Received) -> Reply {
    let (state, document) = (app.controller.snapshot().state, &mut received.document);
    state.topology.iter().for_each(|record| document.name_routers(&record.topology));
    let plan = Arc::new(document.plan.take().ok_or_else(|| Received::lacks("plan"))?);
    reply::json(PlanDocument { plan, topology: None, traffic: None }).await
}
