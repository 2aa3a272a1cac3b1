//! A logged-in SSH connection.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, OnceLock, Weak};
use std::task::{Context, Poll};

use futures::future::BoxFuture;
use russh::client::{self, Handle};
use russh::keys::PublicKeyOrCertificate;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio_util::sync::{CancellationToken, DropGuard, WaitForCancellationFutureOwned};

use super::endpoint::{Endpoint, Jump};
use super::known_hosts::KnownHost;
use super::{algorithms, auth};
use crate::lease::Lease;
use crate::router::RouterError;
use crate::router::deadline::within;
use crate::router::error::{HostKeyError, excerpt};

/// Dropping it closes the connection at once, whatever state the peer is in.
pub struct Connection {
    pub(super) handle: Handle<Verifier>,
    _cut: DropGuard,
    jump: Option<Arc<Connection>>,
    fence: Fence,
}

/// The lease that a connection has served, if any. Nothing more is written once that has ended.
#[derive(Clone, Default)]
struct Fence(Arc<OnceLock<Lease>>);

impl Fence {
    fn is_open(&self) -> bool {
        self.0.get().is_none_or(Lease::holds)
    }
}

impl Connection {
    /// Ties it to the caller's lease, since another task writes what the caller only queues.
    pub(super) fn serve_lease(&self) {
        Lease::current().into_iter().for_each(|lease| drop(self.fence.0.set(lease)));
        self.jump.iter().for_each(|jump| jump.serve_lease());
    }

    /// Boxed, since a jump host is reached in the same way.
    pub fn open(endpoint: &Endpoint) -> BoxFuture<'_, Result<Arc<Self>, RouterError>> {
        Box::pin(async move {
            let limit = endpoint.deadlines.connect;
            let mut connection = match &endpoint.jump {
                None => {
                    let address = (endpoint.host.as_str(), endpoint.port);
                    let stream = reach(endpoint, TcpStream::connect(address)).await?;
                    stream.set_nodelay(true).map_err(|error| unreachable(endpoint, error))?;
                    Self::shake_hands(endpoint, stream, None).await?
                }
                Some(jump) => {
                    let (stream, through) = tunnel(jump, endpoint).await?;
                    Self::shake_hands(endpoint, stream, Some(through)).await?
                }
            };
            within("the login", limit, auth::log_in(&mut connection.handle, endpoint)).await?;
            Ok(Arc::new(connection))
        })
    }

    async fn shake_hands(
        endpoint: &Endpoint,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        jump: Option<Arc<Self>>,
    ) -> Result<Self, RouterError> {
        let known = KnownHost::load(&endpoint.known_hosts, &endpoint.host, endpoint.port)?;
        let config = Arc::new(algorithms::config(endpoint.legacy, &known.key_types()));
        let verifier = Verifier { known, learn: endpoint.trust_on_first_use };
        let token = CancellationToken::new();
        let (cut, fence) = (Box::pin(token.clone().cancelled_owned()), Fence::default());
        let stream = Severable { stream, cut, fence: fence.clone() };
        let cut = token.drop_guard();
        let handle = within("the SSH handshake", endpoint.deadlines.connect, async {
            let shaken = client::connect_stream(config, stream, verifier).await;
            shaken.map_err(|error| error.explain(endpoint))
        });
        Ok(Self { handle: handle.await?, _cut: cut, jump, fence })
    }
}

fn unreachable(endpoint: &Endpoint, reason: impl ToString) -> RouterError {
    RouterError::Unreachable { address: endpoint.address(), reason: excerpt(&reason.to_string()) }
}

async fn reach<T, E: ToString>(
    endpoint: &Endpoint,
    dial: impl Future<Output = Result<T, E>>,
) -> Result<T, RouterError> {
    let limit = endpoint.deadlines.connect;
    let silent = format!("no answer within {}", humantime::format_duration(limit));
    let dialled = tokio::time::timeout(limit, dial).await;
    dialled
        .map_err(|_| unreachable(endpoint, silent))?
        .map_err(|error| unreachable(endpoint, error))
}

async fn tunnel(
    jump: &Jump,
    target: &Endpoint,
) -> Result<(russh::ChannelStream<client::Msg>, Arc<Connection>), RouterError> {
    // The wait is bounded, or routers would queue for one failed login each.
    let turn = jump.endpoint.deadlines.connect * 3;
    let mut shared =
        within("the jump host", turn, async { Ok(jump.connection.lock().await) }).await?;
    let through = match shared.upgrade().filter(|it| !it.handle.is_closed() && it.fence.is_open()) {
        Some(open) => open,
        None => Connection::open(&jump.endpoint).await?,
    };
    *shared = Arc::downgrade(&through);
    drop(shared);
    let dial = async {
        let handle = &through.handle;
        let opened = handle.channel_open_direct_tcpip(&target.host, target.port.into(), "::", 0);
        opened.await.map_err(|error| format!("the jump host could not reach it: {error}"))
    };
    match reach(target, dial).await {
        Ok(channel) => Ok((channel.into_stream(), through)),
        Err(error) => {
            // The fault may be the shared connection's, so the next try makes a new one.
            if let Ok(mut shared) = jump.connection.try_lock() {
                *shared = Weak::new();
            }
            Err(error)
        }
    }
}

pub(super) struct Verifier {
    known: KnownHost,
    learn: bool,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum HandshakeError {
    #[error(transparent)]
    Ssh(#[from] russh::Error),
    #[error(transparent)]
    HostKey(#[from] HostKeyError),
}

impl HandshakeError {
    fn explain(self, endpoint: &Endpoint) -> RouterError {
        let list = |names: Vec<String>| {
            let real = |name: &String| !name.starts_with("ext-info") && !name.starts_with("kex-");
            excerpt(&names.into_iter().filter(real).collect::<Vec<_>>().join(", "))
        };
        match self {
            Self::HostKey(error) => error.into(),
            Self::Ssh(russh::Error::NoCommonAlgo { kind, ours, theirs }) => {
                RouterError::Algorithms {
                    address: endpoint.address(),
                    kind: format!("{kind:?}").to_lowercase(),
                    ours: list(ours),
                    theirs: list(theirs),
                    legacy: endpoint.legacy,
                }
            }
            Self::Ssh(error) => unreachable(endpoint, format!("the SSH handshake failed: {error}")),
        }
    }
}

impl client::Handler for Verifier {
    type Error = HandshakeError;

    async fn check_server_key(
        &mut self,
        key: &PublicKeyOrCertificate,
    ) -> Result<bool, Self::Error> {
        let key = key.public_key();
        if self.learn { self.known.check_or_learn(&key) } else { self.known.check(&key) }?;
        Ok(true)
    }
}

/// A stream that fails once it is cut. The SSH task would otherwise wait on a silent peer for ever.
struct Severable<S> {
    stream: S,
    cut: Pin<Box<WaitForCancellationFutureOwned>>,
    fence: Fence,
}

impl<S: Unpin> Severable<S> {
    fn poll<T>(
        &mut self,
        context: &mut Context<'_>,
        work: impl FnOnce(Pin<&mut S>, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        match self.cut.as_mut().poll(context) {
            Poll::Pending if self.fence.is_open() => work(Pin::new(&mut self.stream), context),
            _ => Poll::Ready(Err(io::ErrorKind::ConnectionAborted.into())),
        }
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Severable<S> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.get_mut().poll(context, |stream, context| stream.poll_read(context, buffer))
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Severable<S> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.get_mut().poll(context, |stream, context| stream.poll_write(context, bytes))
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().poll(context, AsyncWrite::poll_flush)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().poll(context, AsyncWrite::poll_shutdown)
    }
}
