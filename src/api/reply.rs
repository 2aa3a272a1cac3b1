//! Makes replies. A reply may be large, so it is written off the async threads.

use axum::http::header::{CONTENT_TYPE, ETAG};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::error::ApiError;

/// What a handler gives.
pub type Reply = Result<Response, ApiError>;

/// Runs work that may be long off the async threads.
pub async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, ApiError> {
    crate::runtime::compute(work).await.map_err(ApiError::internal)
}

pub async fn json(value: impl Serialize + Send + 'static) -> Reply {
    let body = aside(move || serde_json::to_vec(&value)).await?.map_err(ApiError::internal)?;
    Ok(([(CONTENT_TYPE, "application/json")], body).into_response())
}

/// JSON with the `ETag` that a later `If-Match` can name.
pub async fn tagged(revision: i64, value: impl Serialize + Send + 'static) -> Reply {
    Ok(([(ETAG, entity_tag(revision))], json(value).await?).into_response())
}

/// A revision as `ETag` and `If-Match` write it.
pub fn entity_tag(revision: i64) -> String {
    format!("\"{revision}\"")
}
