//! Logs and counts every request, and gives every reply the headers that all should have.

use std::net::SocketAddr;
use std::time::Instant;

use axum::extract::{ConnectInfo, MatchedPath, Request, State};
use axum::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use tracing::Instrument;
use tracing::field::Empty;

use super::App;
use super::connections::Activity;

const METHODS: [&str; 5] = ["GET", "HEAD", "POST", "PUT", "DELETE"];
/// The label of any other method, and of a path that has no route.
const OTHER: &str = "other";

pub async fn observe(
    State(app): State<App>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let started = Instant::now();
    let _busy = request.extensions().get::<Activity>().and_then(Activity::busy);
    let is_read = request.method().is_safe();
    let method = METHODS.into_iter().find(|method| request.method() == *method).unwrap_or(OTHER);
    let route = request.extensions().get::<MatchedPath>().cloned();
    let route = route.as_ref().map_or(OTHER, MatchedPath::as_str);
    // Not the query, where a user may have put a secret.
    let path = request.uri().path();
    let span = tracing::info_span!("request", method, path, %peer, caller = Empty, plan = Empty, rollout = Empty);

    let mut response = next.run(request).instrument(span.clone()).await;

    let (status, took) = (response.status(), started.elapsed());
    app.metrics.count_request(method, route, status.as_str(), took);
    if is_read && ![StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN].contains(&status) {
        span.in_scope(|| tracing::debug!(status = status.as_u16(), ?took, "answered"));
    } else {
        span.in_scope(|| tracing::info!(status = status.as_u16(), ?took, "answered"));
    }
    // An `ETag` here names a revision, and the state of its rollout moves on under the same one.
    let defaults = [
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (X_FRAME_OPTIONS, "DENY"),
    ];
    for (name, value) in defaults {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
