//! The parts of a request other than its body.

use axum::extract::{FromRequestParts, Path, Query};
use axum::http::header::{IF_MATCH, IF_NONE_MATCH};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use super::error::ApiError;
use super::tokens::Holder;
use crate::controller::{Caller, ControlError, Expected};

pub const LONGEST_REMARK: usize = 1000;
const DEFAULT_PAGE: u32 = 50;
const LARGEST_PAGE: u32 = 1000;

/// The id or name in the path. One that cannot be read names nothing.
pub struct Segment<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Segment<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let path = Path::from_request_parts(parts, state).await;
        let unknown = |_| ControlError::NotFound(parts.uri.path().to_owned()).into();
        path.map(|Path(value)| Self(value)).map_err(unknown)
    }
}

/// The query. Each kind refuses keys that it does not know, or a mistyped `dry_run` would roll out.
pub struct Options<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Options<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        // The comment of a change is the caller's, and no concern of its route.
        let pairs = parts.uri.query().unwrap_or_default().split('&');
        let own = Vec::from_iter(
            pairs.filter(|pair| parts.method.is_safe() || !pair.starts_with("comment=")),
        );
        let uri = format!("/?{}", own.join("&")).parse().map_err(ApiError::internal)?;
        let query = Query::try_from_uri(&uri);
        query
            .map(|Query(value)| Self(value))
            .map_err(|error| ApiError::Malformed(error.body_text()))
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Wait {
    /// Answer once the rollout has ended, or awaits approval.
    #[serde(default)]
    pub wait: bool,
}

#[derive(Clone, Copy, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Changing {
    /// Show what it would do, but store and send nothing.
    #[serde(default)]
    pub dry_run: bool,
    /// Answer once the rollout has ended, or awaits approval.
    #[serde(default)]
    pub wait: bool,
}

/// A person's words for the audit trail, as one line, unless they are empty.
pub fn remark(what: &str, text: &str) -> Result<Option<String>, ApiError> {
    if text.chars().count() > LONGEST_REMARK {
        return Err(ApiError::Malformed(format!(
            "the {what} is longer than {LONGEST_REMARK} characters"
        )));
    }
    let line = text.replace(char::is_control, " ");
    Ok(Some(line.trim().to_owned()).filter(|line| !line.is_empty()))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Page {
    /// List only ids below this one: the `next` of the page before.
    pub before: Option<i64>,
    /// The most items to list.
    #[param(minimum = 1, maximum = 1000, default = 50)]
    limit: Option<u32>,
}

impl Page {
    pub fn limit(&self) -> Result<u32, ApiError> {
        match self.limit.unwrap_or(DEFAULT_PAGE) {
            limit @ 1..=LARGEST_PAGE => Ok(limit),
            limit => {
                Err(ApiError::Malformed(format!("limit {limit} is outside 1 to {LARGEST_PAGE}")))
            }
        }
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        let holder = parts.extensions.get::<Holder>();
        let holder = holder.ok_or_else(|| ApiError::internal("this route has no guard"))?;
        #[derive(Deserialize)]
        struct Said {
            #[serde(default)]
            comment: String,
        }
        let Query(Said { comment }) = Query::try_from_uri(&parts.uri)
            .map_err(|error| ApiError::Malformed(error.body_text()))?;
        Ok(Self {
            comment: remark("comment", &comment)?,
            expected: expected(&parts.headers)?,
            ..Self::named(&holder.name)
        })
    }
}

/// A condition that cannot be understood never passes for no condition.
fn expected(headers: &HeaderMap) -> Result<Expected, ApiError> {
    let tags = |name| -> Vec<&str> {
        let values = headers.get_all(name).iter().map(HeaderValue::to_str);
        values.flat_map(|value| value.unwrap_or_default().split(',')).map(str::trim).collect()
    };
    // A proxy that compresses a reply marks its tag as weak, and a shell eats quotes.
    let revision = |tag: &&str| tag.trim_start_matches("W/").trim_matches('"').parse().ok();
    match (tags(IF_MATCH).as_slice(), tags(IF_NONE_MATCH).as_slice()) {
        ([], []) => Ok(Expected::Anything),
        ([], ["*"]) => Ok(Expected::Nothing),
        (["*"], []) => Ok(Expected::Existing),
        (tags, []) => Ok(Expected::OneOf(tags.iter().filter_map(revision).collect())),
        _ => Err(ApiError::Malformed("a change takes either If-Match, or If-None-Match: *".into())),
    }
}
