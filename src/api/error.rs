//! Every refusal, as `application/problem+json` (RFC 9457).

use std::time::Duration;

use axum::Json;
use axum::http::header::{CONTENT_TYPE, ETAG, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderName, Method, StatusCode};
use axum::response::{AppendHeaders, IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::access::Scheme;
use super::reply::entity_tag;
use super::tokens::Role;
use crate::controller::ControlError;
use crate::format::{MAX_DOCUMENT_BYTES, Message, ReadError};
use crate::store::StoreError;

pub const PROBLEM_JSON: &str = "application/problem+json";

/// Why a request was refused. It changed nothing.
#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error("this needs a token, sent as `Authorization: Bearer SECRET`")]
    NoToken(Scheme),
    #[error("the token is not in the daemon's token file")]
    UnknownToken(Scheme),
    #[error("the token {token:?} may only read{}", if *.role == Role::Approve { ", approve and abort" } else { "" })]
    ReadOnly { token: String, role: Role },
    #[error(
        "without tokens the daemon answers only as localhost or a loopback address, not as {host:?}"
    )]
    ForeignHost { host: String },
    #[error("without tokens the daemon does not answer a web page of another origin")]
    ForeignOrigin,
    #[error("send the body with `Content-Type: application/json` or `application/yaml`")]
    ContentType,
    #[error("there is no such route; /openapi.json lists them")]
    NoRoute,
    #[error("this route does not take {0}")]
    WrongMethod(Method),
    #[error("{0}")]
    Malformed(String),
    #[error(transparent)]
    Document(#[from] ReadError),
    #[error("the body is larger than the limit of {} MiB", MAX_DOCUMENT_BYTES >> 20)]
    TooLarge,
    #[error("no more of the body came for {}", humantime::format_duration(*.0))]
    Stalled(Duration),
    #[error(
        "the body holds a topology that is not the daemon's; leave it out, or PUT it to /v1/topology first"
    )]
    OtherTopology,
    #[error("the daemon is starting or stopping")]
    NotReady,
    #[error(transparent)]
    Control(#[from] ControlError),
}

/// Why a request was refused (RFC 9457).
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Problem {
    /// The kind of problem, and this case of it.
    #[serde(flatten)]
    pub about: About,
    /// The HTTP status.
    pub status: u16,
    /// Each fault of a document, twenty at most.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<DocumentFault>,
}

/// What every problem says.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct About {
    /// A URN that names the kind of problem, for programs.
    #[serde(rename = "type")]
    pub kind: String,
    /// The kind of problem, for people.
    pub title: String,
    /// The cause in this case.
    pub detail: String,
}

/// One fault of a document.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct DocumentFault {
    /// What is wrong.
    pub message: String,
    /// Its line in the body, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// Its character on that line, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<usize>,
}

impl From<&Message> for DocumentFault {
    fn from(message: &Message) -> Self {
        Self {
            message: message.text.clone(),
            line: message.position.map(|position| position.line),
            column: message.position.map(|position| position.column),
        }
    }
}

impl ApiError {
    pub fn internal(cause: impl ToString) -> Self {
        ControlError::Internal(cause.to_string()).into()
    }

    /// The title is frozen with the API, since `type` is made from it.
    fn class(&self) -> (StatusCode, &'static str) {
        use ControlError as Control;
        use StatusCode as Code;
        match self {
            Self::NoToken(_) | Self::UnknownToken(_) => (Code::UNAUTHORIZED, "Unauthorized"),
            Self::ReadOnly { .. } => (Code::FORBIDDEN, "Read only"),
            Self::ForeignHost { .. } | Self::ForeignOrigin => (Code::FORBIDDEN, "Foreign origin"),
            Self::ContentType => (Code::UNSUPPORTED_MEDIA_TYPE, "Unsupported media type"),
            Self::NoRoute => (Code::NOT_FOUND, "Not found"),
            Self::WrongMethod(_) => (Code::METHOD_NOT_ALLOWED, "Method not allowed"),
            Self::Malformed(_) => (Code::BAD_REQUEST, "Malformed request"),
            Self::Document(_) => (Code::BAD_REQUEST, "Invalid document"),
            Self::TooLarge => (Code::PAYLOAD_TOO_LARGE, "Too large"),
            Self::Stalled(_) => (Code::REQUEST_TIMEOUT, "Stalled"),
            Self::OtherTopology => (Code::CONFLICT, "Other topology"),
            Self::NotReady => (Code::SERVICE_UNAVAILABLE, "Not ready"),
            Self::Control(error) => match error {
                Control::Invalid(_) => (Code::BAD_REQUEST, "Invalid document"),
                Control::NoWeights(_) => (Code::UNPROCESSABLE_ENTITY, "No weights"),
                Control::Unsupported(_) => (Code::CONFLICT, "Unsupported network"),
                Control::NoTopology => (Code::CONFLICT, "No topology"),
                Control::NotFound(_) => (Code::NOT_FOUND, "Not found"),
                Control::Stale { .. } => (Code::PRECONDITION_FAILED, "Stale"),
                Control::WrongState { .. } => (Code::CONFLICT, "Wrong state"),
                Control::SelfApproval { .. } => (Code::FORBIDDEN, "Self approval"),
                Control::Busy { .. } => (Code::TOO_MANY_REQUESTS, "Busy"),
                Control::Unreadable(_) => (Code::SERVICE_UNAVAILABLE, "Routers unreadable"),
                Control::Stopping => (Code::SERVICE_UNAVAILABLE, "Not ready"),
                Control::Standby | Control::Store(StoreError::Standby) => {
                    (Code::SERVICE_UNAVAILABLE, "Standby")
                }
                Control::Deposed | Control::Store(StoreError::Unknown(_)) => {
                    (Code::SERVICE_UNAVAILABLE, "Outcome unknown")
                }
                Control::Store(_) => (Code::INTERNAL_SERVER_ERROR, "Database failed"),
                Control::Internal(_) => (Code::INTERNAL_SERVER_ERROR, "Internal error"),
            },
        }
    }

    pub fn about(&self) -> About {
        let (_, title) = self.class();
        About {
            kind: format!("urn:pathweight:problem:{}", title.to_lowercase().replace(' ', "-")),
            title: title.to_owned(),
            detail: self.to_string(),
        }
    }

    fn faults(&self) -> Vec<DocumentFault> {
        match self {
            Self::Document(error) => error.messages().iter().map(DocumentFault::from).collect(),
            Self::Control(ControlError::Invalid(problems)) => problems
                .iter()
                .map(|problem| DocumentFault {
                    message: problem.to_string(),
                    line: None,
                    column: None,
                })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// What the caller needs in order to try again.
    fn advice(&self) -> Option<(HeaderName, String)> {
        match self {
            Self::NoToken(scheme) | Self::UnknownToken(scheme) => {
                Some((WWW_AUTHENTICATE, format!("{scheme:?} realm=\"pathweight\"")))
            }
            Self::Control(ControlError::Busy { retry_after }) => {
                Some((RETRY_AFTER, retry_after.as_secs().max(1).to_string()))
            }
            Self::Control(ControlError::Stale { current, .. }) => {
                Some((ETAG, entity_tag((*current)?)))
            }
            _ => None,
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let (status, _) = self.class();
        if status == StatusCode::INTERNAL_SERVER_ERROR {
            tracing::error!(error = %self, "a request failed");
        }
        let problem =
            Problem { about: self.about(), status: status.as_u16(), errors: self.faults() };
        let advice = AppendHeaders(self.advice());
        (status, [(CONTENT_TYPE, PROBLEM_JSON)], advice, Json(problem)).into_response()
    }
}
