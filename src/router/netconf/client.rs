//! Requests and replies on one NETCONF session.

use std::time::Duration;

use tokio::time::timeout;

use super::hello::Hello;
use super::reply::Reply;
use super::{BASE, Decoder, Element, Framing};
use crate::router::RouterError;
use crate::router::deadline::within;
use crate::router::error::excerpt;
use crate::router::ssh::{Connection, Endpoint, Pipe, Service};

const HELLO: &str = "the NETCONF hello";
const FIRST_PATIENCE: Duration = Duration::from_millis(500);

pub struct Client {
    pipe: Pipe,
    decoder: Decoder,
    last_id: u64,
    /// False from the sending of a request until its reply.
    pub in_step: bool,
}

impl Client {
    pub async fn open(endpoint: &Endpoint) -> Result<(Self, Hello), RouterError> {
        let connection = Connection::open(endpoint).await?;
        within(HELLO, endpoint.deadlines.connect, async {
            let pipe = Pipe::open(&connection, Service::Subsystem("netconf")).await?;
            let mut client = Self { pipe, decoder: Decoder::default(), last_id: 0, in_step: true };
            client.pipe.send(Framing::EndMarker.encode(&Hello::ours()), HELLO).await?;
            let hello = Hello::parse(&client.receive(HELLO).await?);
            let hello = hello.map_err(|reason| RouterError::garbled(HELLO, reason))?;
            client.decoder.framing = hello.framing();
            Ok((client, hello))
        })
        .await
    }

    /// It can be cancelled without losing anything.
    async fn receive(&mut self, phase: &'static str) -> Result<Vec<u8>, RouterError> {
        loop {
            let next = self.decoder.next_message();
            match next.map_err(|error| RouterError::garbled(phase, error))? {
                Some(message) => return Ok(message),
                None => self.decoder.push(&self.pipe.receive(phase).await?),
            }
        }
    }

    async fn send(&mut self, operation: &Element, phase: &'static str) -> Result<(), RouterError> {
        self.last_id += 1;
        let rpc = Element::nest("rpc", [operation.clone()]).within(BASE);
        let text = rpc.with_attribute("message-id", self.last_id).to_string();
        self.pipe.send(self.decoder.framing.encode(&text), phase).await
    }

    /// Sends a harmless request until one is answered, in any way.
    ///
    /// Some servers lose a request that reaches them together with the hello.
    pub async fn wake(&mut self, harmless: &Element, limit: Duration) -> Result<(), RouterError> {
        within(HELLO, limit, async {
            let mut patience = FIRST_PATIENCE;
            loop {
                if !self.decoder.is_under_way() {
                    self.send(harmless, HELLO).await?;
                }
                match timeout(patience, self.receive(HELLO)).await {
                    Ok(answer) => return answer.map(drop),
                    Err(_) => patience *= 2,
                }
            }
        })
        .await
    }

    /// Gives a reply that holds no error, and whether it holds a warning.
    async fn call(
        &mut self,
        operation: &Element,
        phase: &'static str,
        limit: Duration,
    ) -> Result<(Reply, bool), RouterError> {
        if !std::mem::take(&mut self.in_step) {
            return Err(RouterError::ConnectionLost { phase });
        }
        let request = operation.name.as_str();
        let reply = within(phase, limit, async {
            self.send(operation, phase).await?;
            loop {
                let reply = Reply::parse(&self.receive(phase).await?);
                let reply = reply.map_err(|reason| RouterError::garbled(request, reason))?;
                if reply.answers(self.last_id) {
                    return Ok(reply);
                }
            }
        });
        let reply = reply.await?;
        self.in_step = true;
        let warnings = reply.check(request)?;
        for warning in &warnings {
            tracing::warn!(request, warning = excerpt(warning), "a router gave a warning");
        }
        Ok((reply, !warnings.is_empty()))
    }

    pub async fn fetch(
        &mut self,
        operation: &Element,
        limit: Duration,
    ) -> Result<Reply, RouterError> {
        Ok(self.call(operation, "a read", limit).await?.0)
    }

    /// Runs an operation that gives no data.
    pub async fn perform(
        &mut self,
        operation: &Element,
        phase: &'static str,
        limit: Duration,
    ) -> Result<(), RouterError> {
        // Junos may give a warning in place of <ok/>, and carry on.
        match self.call(operation, phase, limit).await? {
            (reply, warned) if warned || reply.is_success() => Ok(()),
            _ => Err(RouterError::garbled(&operation.name, "it has neither <ok/> nor an error")),
        }
    }
}
