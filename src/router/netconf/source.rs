//! Reads that take several requests. They use a trait, so that tests can give canned replies.

use std::sync::Arc;

use async_trait::async_trait;

use super::cursor::{Cursor, Leaf};
use super::hello::Hello;
use super::models::{Model, Query, subtree};
use super::reply::Reply;
use super::{BASE, Element};
use crate::link_state::{self, LinkState, NetconfReader, ParseError};
use crate::router::RouterError;
use crate::router::attachment::Attachment;

/// A router that answers requests for data.
#[async_trait]
pub trait Source: Send {
    fn hello(&self) -> Arc<Hello>;

    /// Gives a reply that holds no error.
    async fn fetch(&mut self, request: &Element) -> Result<Reply, RouterError>;

    async fn data(&mut self, request: Element) -> Result<Element, RouterError> {
        self.fetch(&request).await?.into_data(&request)
    }
}

pub async fn configuration(
    router: &mut dyn Source,
    model: &dyn Model,
    query: &Query<'_>,
) -> Result<Element, RouterError> {
    model.supports(query).map_err(RouterError::Unsupported)?;
    let parts = [Element::nest("source/running", []), subtree(model.filter(query))];
    router.data(Element::nest("get-config", parts).within(BASE)).await
}

/// The interfaces, and the router's refusal if it would not show all of their state.
pub async fn attachments(
    router: &mut dyn Source,
    model: &dyn Model,
    query: &Query<'_>,
) -> Result<(Vec<Attachment<Leaf>>, Option<RouterError>), RouterError> {
    let config = configuration(router, model, query).await?;
    let config = Cursor::new(&config);
    let (mut state, mut refusal) = (Element::default(), None);
    for request in model.state(query, &config) {
        match router.data(request).await {
            Err(error @ RouterError::Refused { .. }) if !model.needs_state() => {
                refusal = Some(error);
            }
            data => state.children.extend(data?.children),
        }
    }
    let found = model.attachments(query, &config, &Cursor::new(&state));
    Ok((found.map_err(|reason| RouterError::garbled("get-config", reason))?, refusal))
}

/// `None` where the models hold no database, or the account may not see it.
pub async fn link_state(
    router: &mut dyn Source,
    reader: NetconfReader,
    query: link_state::Query<'_>,
) -> Result<Option<LinkState>, RouterError> {
    let mut replies = Vec::new();
    for request in reader.requests(query) {
        let request = Element::parse(&request).map_err(RouterError::Unsupported)?;
        match router.fetch(&request).await {
            Err(error @ RouterError::Refused { .. }) => {
                tracing::debug!(%error, "a router does not show its link state");
                return Ok(None);
            }
            reply => replies.push(reply?.text),
        }
    }
    match reader.parse(query, &replies) {
        // An LSDB that access control hides looks like a protocol that is not running.
        Err(ParseError::NotRunning) => Ok(None),
        state => Ok(Some(state?)),
    }
}
