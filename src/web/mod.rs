//! The web page. It is static, and gets all that it shows from the API.

use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::get;

/// Nothing inline, nothing from elsewhere, and no frame around it that could steer a click.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! asset {
    ($name:literal, $media_type:expr) => {
        (concat!("/assets/", $name), $media_type, include_str!(concat!("assets/", $name)))
    };
}

/// The path, media type and content of each file.
const FILES: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("assets/index.html")),
    asset!("icon.svg", "image/svg+xml"),
    asset!("page.css", "text/css; charset=utf-8"),
    asset!("map.css", "text/css; charset=utf-8"),
    asset!("alerts.js", SCRIPT),
    asset!("api.js", SCRIPT),
    asset!("app.js", SCRIPT),
    asset!("atlas.js", SCRIPT),
    asset!("curve.js", SCRIPT),
    asset!("dialogs.js", SCRIPT),
    asset!("dom.js", SCRIPT),
    asset!("draft.js", SCRIPT),
    asset!("graph.js", SCRIPT),
    asset!("history.js", SCRIPT),
    asset!("inspector.js", SCRIPT),
    asset!("labels.js", SCRIPT),
    asset!("loads.js", SCRIPT),
    asset!("map.js", SCRIPT),
    asset!("overview.js", SCRIPT),
    asset!("plans.js", SCRIPT),
    asset!("preview.js", SCRIPT),
    asset!("result.js", SCRIPT),
    asset!("review.js", SCRIPT),
    asset!("rollout.js", SCRIPT),
    asset!("scene.js", SCRIPT),
    asset!("search.js", SCRIPT),
    asset!("state.js", SCRIPT),
    asset!("steer.js", SCRIPT),
    asset!("steps.js", SCRIPT),
    asset!("text.js", SCRIPT),
    asset!("viewport.js", SCRIPT),
    asset!("watch.js", SCRIPT),
];

/// Serves `/` and `/assets/`. They hold no data, so they need no token.
pub(crate) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.iter().fold(Router::new(), |router, &(path, media_type, content)| {
        let headers = [
            (CONTENT_TYPE, media_type),
            (CONTENT_SECURITY_POLICY, POLICY),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (REFERRER_POLICY, "same-origin"),
            // After an upgrade, old scripts must not meet a new API.
            (CACHE_CONTROL, "no-cache"),
        ];
        router.route(path, get(move || std::future::ready((headers.clone(), content))))
    })
}
