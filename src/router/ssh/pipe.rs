//! The bytes to and from one service on a connection.

use std::sync::Arc;

use futures::FutureExt;
use russh::client::Msg;
use russh::{Channel, ChannelMsg};

use super::Connection;
use crate::router::RouterError;

const COLUMNS: u32 = 511;
/// Longer than any end marker.
const ENDING: usize = 16;
const MOST_EARLY_BYTES: usize = 1 << 20;

#[derive(Clone, Copy)]
pub enum Service<'a> {
    /// The login shell, on a terminal.
    Shell,
    /// A program, on a terminal.
    Program(&'a str),
    /// A program, with no terminal.
    Filter(&'a str),
    /// With no terminal, which would rewrite line ends.
    Subsystem(&'a str),
}

/// Its caller sets the deadlines.
pub struct Pipe {
    channel: Channel<Msg>,
    /// What came before the request was answered.
    early: Vec<u8>,
    exited: bool,
    connection: Arc<Connection>,
}

impl Pipe {
    pub async fn open(
        connection: &Arc<Connection>,
        service: Service<'_>,
    ) -> Result<Self, RouterError> {
        const LOST: RouterError = RouterError::ConnectionLost { phase: "the start of the session" };
        let channel =
            connection.handle.channel_open_session().await.map_err(|error| match error {
                russh::Error::ChannelOpenFailure(reason) => {
                    RouterError::refused("a session", &format!("{reason:?}"))
                }
                _ => LOST,
            })?;
        if matches!(service, Service::Shell | Service::Program(_)) {
            channel.request_pty(false, "vt100", COLUMNS, 0, 0, 0, &[]).await.map_err(|_| LOST)?;
        }
        let (asked, request) = match service {
            Service::Shell => (channel.request_shell(true).await, "a shell".to_owned()),
            Service::Program(line) | Service::Filter(line) => {
                (channel.exec(true, line).await, line.to_owned())
            }
            Service::Subsystem(name) => {
                (channel.request_subsystem(true, name).await, format!("the {name} subsystem"))
            }
        };
        asked.map_err(|_| LOST)?;
        let mut pipe =
            Self { channel, early: Vec::new(), exited: false, connection: connection.clone() };
        loop {
            match pipe.channel.wait().await {
                Some(ChannelMsg::Success) => return Ok(pipe),
                Some(ChannelMsg::Failure) => {
                    return Err(RouterError::refused(&request, "it is not enabled for this login"));
                }
                Some(ChannelMsg::Data { data }) if pipe.early.len() < MOST_EARLY_BYTES => {
                    pipe.early.extend_from_slice(&data);
                }
                Some(ChannelMsg::Close) | None => return Err(LOST),
                Some(_) => {}
            }
        }
    }

    /// Whether the program at the far end has ended by itself.
    pub fn has_exited(&self) -> bool {
        self.exited
    }

    pub async fn send(
        &mut self,
        mut bytes: Vec<u8>,
        phase: &'static str,
    ) -> Result<(), RouterError> {
        self.connection.serve_lease();
        // Some routers hang up when an end marker straddles two packets.
        let long = bytes.len() > self.channel.writable_packet_size().await;
        let ending = long.then(|| bytes.split_off(bytes.len().saturating_sub(ENDING)));
        for part in [Some(bytes), ending].into_iter().flatten() {
            let sent = self.channel.data_bytes(part).await;
            sent.map_err(|_| RouterError::ConnectionLost { phase })?;
        }
        Ok(())
    }

    /// The next bytes. It can be cancelled without losing any.
    pub async fn receive(&mut self, phase: &'static str) -> Result<Vec<u8>, RouterError> {
        if !self.early.is_empty() {
            return Ok(std::mem::take(&mut self.early));
        }
        loop {
            match self.channel.wait().await {
                Some(ChannelMsg::Data { data }) => return Ok(data.to_vec()),
                // Data can follow it.
                Some(ChannelMsg::ExitStatus { .. }) => self.exited = true,
                Some(ChannelMsg::Close) | None => {
                    return Err(RouterError::ConnectionLost { phase });
                }
                Some(_) => {}
            }
        }
    }

    /// Bytes that have arrived already.
    pub fn receive_ready(&mut self) -> Option<Vec<u8>> {
        self.receive("an idle moment").now_or_never()?.ok()
    }
}
