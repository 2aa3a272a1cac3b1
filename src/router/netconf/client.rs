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
/// How long a connection outlives its client, at most.
const FAREWELL: Duration = Duration::from_secs(1);

pub struct Client {
    /// `None` only during `drop`.
    pipe: Option<Pipe>,
    decoder: Decoder,
    last_id: u64,
    /// False while a request awaits its reply.
    pub in_step: bool,
}

impl Client {
    pub async fn open(endpoint: &Endpoint) -> Result<(Self, Hello), RouterError> {
        let connection = Connection::open(endpoint).await?;
        let greeted = within(HELLO, endpoint.deadlines.connect, async {
            let pipe = Pipe::open(&connection, Service::Subsystem("netconf")).await?;
            let (pipe, decoder) = (Some(pipe), Decoder::default());
            let mut client = Self { pipe, decoder, last_id: 0, in_step: false };
            client.pipe(HELLO)?.send(Framing::EndMarker.encode(&Hello::ours()), HELLO).await?;
            let hello = Hello::parse(&client.receive(HELLO).await?);
            let hello = hello.map_err(|reason| RouterError::garbled(HELLO, reason))?;
            client.decoder.framing = hello.framing();
            Ok((client, hello))
        });
        let (mut client, hello) = greeted.await?;
        client.wake(endpoint.deadlines.command).await?;
        Ok((client, hello))
    }

    fn pipe(&mut self, phase: &'static str) -> Result<&mut Pipe, RouterError> {
        self.pipe.as_mut().ok_or(RouterError::ConnectionLost { phase })
    }

    /// It can be cancelled without losing anything.
    async fn receive(&mut self, phase: &'static str) -> Result<Vec<u8>, RouterError> {
        loop {
            let next = self.decoder.next_message();
            match next.map_err(|error| RouterError::garbled(phase, error))? {
                Some(message) => return Ok(message),
                None => {
                    let bytes = self.pipe(phase)?.receive(phase).await?;
                    self.decoder.push(&bytes);
                }
            }
        }
    }

    /// The bytes of the next request.
    fn frame(&mut self, operation: &Element) -> Vec<u8> {
        self.last_id += 1;
        let rpc = Element::nest("rpc", [operation.clone()]).within(BASE);
        self.decoder.framing.encode(&rpc.with_attribute("message-id", self.last_id).to_string())
    }

    async fn send(&mut self, operation: &Element, phase: &'static str) -> Result<(), RouterError> {
        let bytes = self.frame(operation);
        self.pipe(phase)?.send(bytes, phase).await
    }

    /// Repeats an empty request until any reply comes.
    ///
    /// Some servers lose a request that reaches them together with the hello.
    async fn wake(&mut self, limit: Duration) -> Result<(), RouterError> {
        let source = Element::nest("source/running", []);
        let nothing = Element::new("filter").with_attribute("type", "subtree");
        let request = Element::nest("get-config", [source, nothing]);
        let first = within(HELLO, limit, async {
            let mut patience = FIRST_PATIENCE;
            loop {
                if !self.decoder.is_under_way() {
                    self.send(&request, HELLO).await?;
                }
                match timeout(patience, self.receive(HELLO)).await {
                    Ok(answer) => return answer,
                    Err(_) => patience *= 2,
                }
            }
        });
        let mut answer = first.await?;
        // A slow server answers every copy. That must not count against the next request's time.
        for _ in 1..self.last_id {
            if Reply::parse(&answer).is_ok_and(|reply| reply.answers(self.last_id)) {
                break;
            }
            answer = within(HELLO, limit, self.receive(HELLO)).await?;
        }
        self.in_step = true;
        Ok(())
    }

    /// Gives the reply, whatever it says.
    pub async fn exchange(
        &mut self,
        operation: &Element,
        phase: &'static str,
        limit: Duration,
    ) -> Result<Reply, RouterError> {
        if !std::mem::take(&mut self.in_step) {
            return Err(RouterError::ConnectionLost { phase });
        }
        let reply = within(phase, limit, async {
            self.send(operation, phase).await?;
            loop {
                let reply = Reply::parse(&self.receive(phase).await?);
                let reply = reply.map_err(|why| RouterError::garbled(&operation.name, why))?;
                if reply.answers(self.last_id) {
                    return Ok(reply);
                }
            }
        });
        let reply = reply.await?;
        self.in_step = true;
        Ok(reply)
    }

    /// Gives a reply that holds no error.
    pub async fn fetch(
        &mut self,
        operation: &Element,
        limit: Duration,
    ) -> Result<Reply, RouterError> {
        let reply = self.exchange(operation, "a read", limit).await?;
        match warnings(operation, &reply) {
            // It is busy. A refusal would be taken to mean that the account may not read this.
            Err(RouterError::Refused { request, reply: reason })
                if reply.has_error("resource-denied") =>
            {
                Err(RouterError::Unanswered { request, reason })
            }
            outcome => outcome.map(|_| reply),
        }
    }

    /// Runs an operation that gives no data.
    pub async fn perform(
        &mut self,
        operation: &Element,
        phase: &'static str,
        limit: Duration,
    ) -> Result<(), RouterError> {
        outcome(operation, &self.exchange(operation, phase, limit).await?)
    }
}

/// Fails on an error. Logs the warnings, and gives them.
fn warnings(operation: &Element, reply: &Reply) -> Result<Vec<String>, RouterError> {
    let request = operation.name.as_str();
    let warnings = reply.check(request)?;
    for warning in &warnings {
        tracing::warn!(request, warning = excerpt(warning), "a router gave a warning");
    }
    Ok(warnings)
}

/// Whether an operation that gives no data has worked.
pub fn outcome(operation: &Element, reply: &Reply) -> Result<(), RouterError> {
    let mut said = warnings(operation, reply)?;
    // Junos may answer an edit with only a warning, and carry on. The commit and the read-back judge it.
    if reply.is_success() || (operation.name == "edit-config" && !said.is_empty()) {
        return Ok(());
    }
    said.extend(reply.root.text_at("result").map(str::to_owned));
    let reason = match said.is_empty() {
        true => "it has neither <ok/> nor an error".to_owned(),
        false => format!("it has no <ok/>, and says only: {}", said.join("; ")),
    };
    Err(RouterError::garbled(&operation.name, reason))
}

/// Ends the session as the standard asks, so that the router logs no lost connection.
impl Drop for Client {
    fn drop(&mut self) {
        let farewell = self.frame(&Element::new("close-session"));
        if let Some(mut pipe) = self.pipe.take()
            && self.in_step
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(timeout(FAREWELL, async move {
                pipe.send(farewell, "the close").await?;
                pipe.receive("the close").await
            }));
        }
    }
}
