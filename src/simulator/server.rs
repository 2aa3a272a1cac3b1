//! The SSH side of a simulated router, where faults strike.

use std::sync::Arc;
use std::time::Duration;

use russh::keys::{PrivateKey, PublicKey};
use russh::server::{self, Auth, ChannelOpenHandle, Msg, Session, VerifiedPublicKey};
use russh::{Channel, ChannelId, MethodKind};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::machine::SessionId;
use super::netconf::Agent;
use super::shell::Shell;
use super::{Fault, Machine, Point, World};
use crate::network::RouterId;
use crate::router::Platform;

/// How a router treats a request that it answers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Treatment {
    Obey,
    Refuse,
    Ignore,
}

/// A command line or a NETCONF agent.
pub(super) trait Responder: Send {
    fn greeting(&mut self) -> Vec<u8>;

    fn push(&mut self, bytes: &[u8]);

    fn next_request(&mut self) -> Option<String>;

    fn point(&self, request: &str) -> Option<Point>;

    fn answer(&mut self, request: &str, treatment: Treatment) -> Vec<u8>;
}

/// One login to one router. What it holds is freed when it ends.
pub(super) struct Login {
    pub world: Arc<World>,
    pub router: RouterId,
    pub id: SessionId,
    pub quirky: bool,
}

impl Login {
    pub fn machine(&self) -> &Machine {
        self.world.machine(self.router)
    }
}

impl Drop for Login {
    fn drop(&mut self) {
        self.machine().close_session(self.id);
    }
}

#[derive(Clone)]
pub(super) struct Server {
    world: Arc<World>,
    config: Arc<server::Config>,
    user_key: Arc<PublicKey>,
}

impl Server {
    pub fn new(world: Arc<World>, host_key: PrivateKey, user_key: PublicKey) -> Self {
        let mut config = server::Config {
            keys: vec![host_key],
            methods: [MethodKind::PublicKey][..].into(),
            auth_rejection_time: Duration::ZERO,
            ..server::Config::default()
        };
        // The cheapest exchange, since benchmarks log in thousands of times.
        config.preferred.kex.to_mut().retain(|name| !name.as_ref().contains("mlkem"));
        Self { world, config: Arc::new(config), user_key: Arc::new(user_key) }
    }

    pub async fn listen(self, router: RouterId, listener: TcpListener) {
        let mut connections = JoinSet::new();
        loop {
            tokio::select! {
                accepted = listener.accept() => match accepted {
                    Ok((stream, _)) => drop(connections.spawn(self.clone().serve(router, stream))),
                    // Out of file descriptors, most likely.
                    Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
                },
                Some(_) = connections.join_next() => {}
            }
        }
    }

    async fn serve(self, router: RouterId, stream: TcpStream) -> Result<(), russh::Error> {
        let Some(cut) = self.world.machine(router).admit() else { return Ok(()) };
        stream.set_nodelay(true)?;
        let config = self.config.clone();
        let peer = Peer { server: self, router, cut: cut.clone(), responder: None, hung: false };
        let run = async { server::start_stream(config, stream, peer).await?.1.await };
        cut.run_until_cancelled(run).await.unwrap_or(Ok(()))
    }
}

struct Peer {
    server: Server,
    router: RouterId,
    cut: CancellationToken,
    responder: Option<Box<dyn Responder>>,
    hung: bool,
}

impl Peer {
    fn machine(&self) -> &Machine {
        self.server.world.machine(self.router)
    }

    /// How to treat a request, and whether to answer it. `None` if it is not even looked at.
    fn fate(&mut self, point: Option<Point>) -> Option<(Treatment, bool)> {
        if self.hung || self.cut.is_cancelled() {
            return None;
        }
        match point.and_then(|point| self.machine().strike(point)) {
            None => return Some((Treatment::Obey, true)),
            Some(Fault::Refuse) => return Some((Treatment::Refuse, true)),
            Some(Fault::Ignore) => return Some((Treatment::Ignore, true)),
            Some(Fault::LoseReply) => return Some((Treatment::Obey, false)),
            Some(Fault::Hang) => self.hung = true,
            Some(Fault::Drop) => self.hang_up(),
            Some(Fault::Unreachable) => self.machine().cut_off(),
        }
        None
    }

    fn hang_up(&mut self) {
        self.responder = None;
        self.cut.cancel();
    }

    fn say(
        &self,
        bytes: Vec<u8>,
        id: ChannelId,
        session: &mut Session,
    ) -> Result<(), russh::Error> {
        let piece = if bytes.len() < 4096 && self.machine().is_quirky() { 3 } else { usize::MAX };
        bytes.chunks(piece).try_for_each(|piece| session.data(id, piece.to_vec()))
    }

    fn begin(
        &mut self,
        netconf: bool,
        id: ChannelId,
        session: &mut Session,
    ) -> Result<(), russh::Error> {
        match self.fate(Some(Point::Login)) {
            None => return Ok(()),
            Some((_, false)) => {
                self.hang_up();
                return Ok(());
            }
            Some((treatment, _))
                if treatment == Treatment::Refuse
                    || netconf != self.machine().platform.is_netconf() =>
            {
                return session.channel_failure(id);
            }
            Some(_) => session.channel_success(id)?,
        }
        let login = Login {
            world: self.server.world.clone(),
            router: self.router,
            id: self.machine().open_session(),
            quirky: self.machine().is_quirky(),
        };
        let mut responder: Box<dyn Responder> =
            if netconf { Box::new(Agent::new(login)) } else { Box::new(Shell::new(login)) };
        let greeting = responder.greeting();
        self.responder = Some(responder);
        self.say(greeting, id, session)
    }
}

impl server::Handler for Peer {
    type Error = russh::Error;

    async fn auth_publickey(
        &mut self,
        _: &str,
        key: VerifiedPublicKey<'_>,
    ) -> Result<Auth, Self::Error> {
        let known = key.public_key.key_data() == self.server.user_key.key_data();
        Ok(if known { Auth::Accept } else { Auth::reject() })
    }

    async fn channel_open_session(
        &mut self,
        _: Channel<Msg>,
        reply: ChannelOpenHandle,
        _: &mut Session,
    ) -> Result<(), Self::Error> {
        reply.accept().await;
        Ok(())
    }

    async fn shell_request(
        &mut self,
        id: ChannelId,
        session: &mut Session,
    ) -> Result<(), Self::Error> {
        self.begin(false, id, session)
    }

    /// Simulated FRR has a Unix login shell, in which the only program is vtysh.
    async fn exec_request(
        &mut self,
        id: ChannelId,
        line: &[u8],
        session: &mut Session,
    ) -> Result<(), Self::Error> {
        if self.machine().platform == Platform::Frr && line == b"vtysh" {
            self.begin(false, id, session)
        } else {
            session.channel_failure(id)
        }
    }

    async fn subsystem_request(
        &mut self,
        id: ChannelId,
        name: &str,
        session: &mut Session,
    ) -> Result<(), Self::Error> {
        if name == "netconf" { self.begin(true, id, session) } else { session.channel_failure(id) }
    }

    async fn data(
        &mut self,
        id: ChannelId,
        bytes: &[u8],
        session: &mut Session,
    ) -> Result<(), Self::Error> {
        let Some(mut responder) = self.responder.take() else { return Ok(()) };
        responder.push(bytes);
        while let Some(request) = responder.next_request() {
            let Some((treatment, replies)) = self.fate(responder.point(&request)) else { continue };
            let answer = responder.answer(&request, treatment);
            if replies { self.say(answer, id, session)? } else { self.hang_up() }
        }
        self.responder = Some(responder).filter(|_| !self.cut.is_cancelled());
        Ok(())
    }
}
