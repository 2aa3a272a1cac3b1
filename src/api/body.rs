//! Receives bodies in bounded memory, and reads them as documents.

use std::sync::Arc;
use std::time::Duration;

use axum::body::HttpBody;
use axum::extract::{FromRequest, Request};
use futures::StreamExt;
use tokio::sync::OwnedSemaphorePermit;

use super::App;
use super::error::ApiError;
use super::reply::aside;
use crate::controller::ControlError;
use crate::format::{Document, MAX_DOCUMENT_BYTES, ReadError};

/// What messages call the body.
pub const BODY: &str = "body";
/// The most bytes of all bodies that are held at once.
pub const ROOM: usize = 2 * MAX_DOCUMENT_BYTES;
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

/// A whole body, which holds its share of [`ROOM`] while it lives.
pub struct Body {
    pub bytes: Vec<u8>,
    room: OwnedSemaphorePermit,
}

impl FromRequest<App> for Body {
    type Rejection = ApiError;

    async fn from_request(request: Request, app: &App) -> Result<Self, ApiError> {
        if request.body().size_hint().lower() > MAX_DOCUMENT_BYTES as u64 {
            return Err(ApiError::TooLarge);
        }
        let reserve = |bytes: usize| {
            let room = Arc::clone(&app.room).try_acquire_many_owned(bytes as u32);
            room.map_err(|_| ControlError::Busy { retry_after: Duration::from_secs(5) })
        };
        let mut body = Self { bytes: Vec::new(), room: reserve(0)? };
        let mut chunks = request.into_body().into_data_stream();
        let stalled = |_| ApiError::Stalled(LONGEST_SILENCE);
        while let Some(chunk) =
            tokio::time::timeout(LONGEST_SILENCE, chunks.next()).await.map_err(stalled)?
        {
            let chunk = chunk
                .map_err(|error| ApiError::Malformed(format!("the body broke off: {error}")))?;
            if body.bytes.len() + chunk.len() > MAX_DOCUMENT_BYTES {
                return Err(ApiError::TooLarge);
            }
            body.room.merge(reserve(chunk.len())?);
            body.bytes.extend_from_slice(&chunk);
        }
        Ok(body)
    }
}

/// A body that is a document, in any format that a file may have.
pub struct Received {
    pub document: Document,
    _room: OwnedSemaphorePermit,
}

impl FromRequest<App> for Received {
    type Rejection = ApiError;

    async fn from_request(request: Request, app: &App) -> Result<Self, ApiError> {
        let Body { bytes, room } = Body::from_request(request, app).await?;
        let read = move || Ok(Self { document: Document::read(BODY, &bytes)?, _room: room });
        aside(read).await?
    }
}

impl Received {
    pub fn lacks(part: &str) -> ApiError {
        ReadError::about(BODY, format_args!("there is no {part} in it")).into()
    }

    /// Adds lines and columns where the controller found this document at fault.
    pub async fn locate(self, error: ControlError) -> ApiError {
        let ControlError::Invalid(problems) = error else { return error.into() };
        let located = aside(move || self.document.locate(&problems)).await;
        located.map_or_else(|error| error, ApiError::Document)
    }
}
