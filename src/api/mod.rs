//! The HTTP API: a thin view of the controller.
//!
//! A request passes `observe`, then the guard in `access`, then a handler. Each handler's
//! annotation both routes it and describes it in the OpenAPI document.

mod access;
mod body;
mod connections;
mod error;
mod explore;
mod flows;
mod health;
mod network;
mod observe;
mod openapi;
mod operations;
mod plans;
mod reply;
mod request;
mod rollouts;
mod server;
mod tls;
mod tokens;
mod traffic;

use std::sync::Arc;

use access::Access;
pub use access::is_loopback_host;
use axum::http::Method;
use axum::middleware::from_fn_with_state;
use error::ApiError;
pub use error::Problem;
pub use flows::FlowsView;
pub use health::StatusView;
pub use network::{StoredTopology, TopologyDocument};
pub use operations::{DrainsView, FreezeRequest, FreezeView};
pub use plans::{Accepted, PlanDocument, Preview, Unsolved};
pub use reply::entity_tag;
pub use server::{Endpoint, Server, ServerError, Settings};
use tls::Certificate;
pub use tokens::{Role, Tokens};
use tokio::sync::Semaphore;
pub use traffic::{TrafficDocument, TrafficView};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::controller::Controller;
use crate::metrics::Metrics;

/// Where the routes of OSPFv3 are, when it is kept in step.
pub const OSPFV3: &str = "/ospfv3";

/// What every handler is given.
#[derive(Clone)]
struct App {
    controller: Arc<Controller>,
    access: Arc<Access>,
    certificate: Option<Arc<Certificate>>,
    metrics: Arc<Metrics>,
    /// A permit for each byte of the bodies that are held.
    room: Arc<Semaphore>,
}

fn router(
    controller: Arc<Controller>,
    access: Arc<Access>,
    certificate: Option<Arc<Certificate>>,
) -> prometheus::Result<axum::Router> {
    let (metrics, room) = (Arc::new(Metrics::new()?), Arc::new(Semaphore::new(body::ROOM)));
    let app = App { controller, access: access.clone(), certificate, metrics, room };
    let guarded: OpenApiRouter<App> = OpenApiRouter::default()
        .routes(routes!(plans::post_plan, plans::list_plans))
        .routes(routes!(plans::get_current_plan))
        .routes(routes!(plans::get_plan))
        .routes(routes!(plans::restore_plan))
        .routes(routes!(flows::list_flows))
        .routes(routes!(flows::get_flow, plans::put_flow, plans::delete_flow))
        .routes(routes!(rollouts::list_rollouts))
        .routes(routes!(rollouts::get_rollout))
        .routes(routes!(rollouts::approve_rollout))
        .routes(routes!(rollouts::abort_rollout))
        .routes(routes!(network::get_topology, network::put_topology))
        .routes(routes!(network::list_topologies))
        .routes(routes!(network::get_earlier_topology))
        .routes(routes!(traffic::get_traffic, traffic::put_traffic))
        .routes(routes!(traffic::what_if))
        .routes(routes!(network::get_weights))
        .routes(routes!(network::list_routers))
        .routes(routes!(network::get_map))
        .routes(routes!(operations::list_drains))
        .routes(routes!(operations::put_drain, operations::delete_drain))
        .routes(routes!(operations::get_freeze, operations::put_freeze, operations::delete_freeze))
        .routes(routes!(operations::list_events))
        .routes(routes!(explore::get_layout))
        .routes(routes!(explore::get_paths))
        .routes(routes!(explore::get_carried))
        .routes(routes!(explore::parse_plan))
        .routes(routes!(health::get_status))
        .routes(routes!(health::get_metrics))
        .route_layer(from_fn_with_state(access.clone(), access::api));
    let mut nested = axum::Router::new();
    if let Some(follower) = app.controller.ospfv3() {
        let app = App { controller: follower.clone(), ..app.clone() };
        nested = nested.nest(OSPFV3, guarded.clone().split_for_parts().0.with_state(app));
    }
    let (api, described) = OpenApiRouter::with_openapi(openapi::Outline::openapi())
        .routes(routes!(health::get_health))
        .routes(routes!(health::get_readiness))
        .merge(guarded)
        .split_for_parts();
    Ok(api
        .merge(
            openapi::routes(&described)
                .route_layer(from_fn_with_state(access, access::documentation)),
        )
        .merge(nested)
        .merge(crate::web::routes())
        .fallback(async || ApiError::NoRoute)
        .method_not_allowed_fallback(async |method: Method| ApiError::WrongMethod(method))
        .layer(from_fn_with_state(app.clone(), observe::observe))
        .with_state(app))
}
