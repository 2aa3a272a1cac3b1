//! Bounds how many connections clients may hold, and for how long, so that rollouts keep their file descriptors.

use std::future::{Ready, ready};
use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::Extension;
use axum::middleware::AddExtension;
use axum_server::accept::Accept;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};
use tower_layer::Layer;

/// A connection on which nothing moves for this long is closed, unless a request of it is being worked on.
const IDLE_LIMIT: Duration = Duration::from_secs(30);
const MOST_CONNECTIONS: usize = 1024;
/// Where the limit on files cannot be read.
const FEWEST_CONNECTIONS: usize = 64;

/// What a connection's requests share. Each holds a clone of the inner value while it is worked on.
#[derive(Clone)]
pub struct Activity(std::sync::Weak<()>);

impl Activity {
    pub fn busy(&self) -> Option<Arc<()>> {
        self.0.upgrade()
    }
}

/// Each open connection holds a share of it.
#[derive(Clone, Default)]
pub struct Gate(Arc<Mutex<Arc<()>>>);

impl Gate {
    /// Clients get a quarter of the process's file descriptors at most, whatever that limit is now.
    fn admit(&self) -> io::Result<Arc<()>> {
        let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
        let files = limits.lines().find_map(|line| line.strip_prefix("Max open files"));
        let files = files.and_then(|rest| rest.split_whitespace().next()?.parse::<usize>().ok());
        let most = files.map_or(FEWEST_CONNECTIONS, |files| MOST_CONNECTIONS.min(files / 4));
        let open = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        (Arc::strong_count(&open) <= most)
            .then(|| open.clone())
            .ok_or(io::ErrorKind::ConnectionRefused.into())
    }
}

impl<S> Accept<TcpStream, S> for Gate {
    type Stream = Connection;
    type Service = AddExtension<S, Activity>;
    type Future = Ready<io::Result<(Connection, Self::Service)>>;

    fn accept(&self, socket: TcpStream, service: S) -> Self::Future {
        let admit = || {
            let _place = self.admit()?;
            socket.set_nodelay(true)?;
            let requests = Arc::new(());
            let service = Extension(Activity(Arc::downgrade(&requests))).layer(service);
            Ok((
                Connection { socket, requests, idle: Box::pin(sleep(IDLE_LIMIT)), _place },
                service,
            ))
        };
        ready(admit())
    }
}

pub struct Connection {
    socket: TcpStream,
    requests: Arc<()>,
    idle: Pin<Box<Sleep>>,
    _place: Arc<()>,
}

impl Connection {
    fn watch<T>(&mut self, cx: &mut Context<'_>, poll: Poll<io::Result<T>>) -> Poll<io::Result<T>> {
        if poll.is_ready() || Arc::strong_count(&self.requests) > 1 {
            self.idle.as_mut().reset(Instant::now() + IDLE_LIMIT);
        }
        if poll.is_pending() && self.idle.as_mut().poll(cx).is_ready() {
            return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
        }
        poll
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let poll = Pin::new(&mut self.socket).poll_read(cx, buffer);
        self.watch(cx, poll)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let poll = Pin::new(&mut self.socket).poll_write(cx, bytes);
        self.watch(cx, poll)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(cx)
    }
}
