//! The listening socket, plain or under TLS.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum_server::tls_rustls::RustlsAcceptor;
use serde::Deserialize;
use tokio::task::JoinHandle;

use super::access::Access;
use super::connections::Gate;
use super::tls::{Certificate, TlsError, TlsSettings};
use super::tokens::{TokenFile, TokenFileError};
use crate::controller::Controller;

/// How long a connection may take to send the head of a request.
const HEAD_WITHIN: Duration = Duration::from_secs(30);
/// How long a stop waits for replies that are on their way.
const DRAIN_WITHIN: Duration = Duration::from_secs(5);

/// The `api` section of the configuration.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub token_file: Option<PathBuf>,
    pub tls: Option<TlsSettings>,
}

/// Why the API cannot be served.
#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error(
        "refusing to listen on {0} without tokens, since anyone who reached it could reroute the network; \
         set api.token_file, or listen on loopback"
    )]
    Exposed(SocketAddr),
    #[error(transparent)]
    Tokens(#[from] TokenFileError),
    #[error(transparent)]
    Tls(#[from] TlsError),
    #[error("cannot listen on {address}: {cause}")]
    Socket { address: SocketAddr, cause: io::Error },
    #[error("cannot set up the metrics: {0}")]
    Metrics(#[from] prometheus::Error),
}

/// An address with the tokens and certificate that protect it. It holds no socket yet.
pub struct Endpoint {
    address: SocketAddr,
    access: Arc<Access>,
    certificate: Option<Arc<Certificate>>,
}

impl Endpoint {
    pub async fn new(address: SocketAddr, settings: &Settings) -> Result<Self, ServerError> {
        let is_loopback = address.ip().to_canonical().is_loopback();
        let access = match &settings.token_file {
            Some(path) => Access::Tokens(TokenFile::open(path)?),
            None if is_loopback => Access::Loopback,
            None => return Err(ServerError::Exposed(address)),
        };
        let certificate = match &settings.tls {
            Some(files) => Some(Arc::new(Certificate::open(files).await?)),
            None => None,
        };
        if !is_loopback && certificate.is_none() {
            tracing::warn!(%address, "tokens will cross the network in the clear; set api.tls");
        }
        Ok(Self { address, access: Arc::new(access), certificate })
    }

    /// Takes the port. Do it before the controller starts, which may at once resume a rollout.
    pub fn bind(self) -> Result<Bound, ServerError> {
        let failed = |cause| ServerError::Socket { address: self.address, cause };
        let socket = TcpListener::bind(self.address).map_err(failed)?;
        let address = socket.local_addr().map_err(failed)?;
        let server = axum_server::from_tcp(socket).map_err(failed)?;
        Ok(Bound { endpoint: Self { address, ..self }, server })
    }

    /// Where a client on this machine reaches it.
    fn url(&self) -> String {
        let mut address = self.address;
        match address {
            _ if !address.ip().is_unspecified() => {}
            SocketAddr::V4(_) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            SocketAddr::V6(_) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        }
        format!("{}://{address}", if self.certificate.is_some() { "https" } else { "http" })
    }
}

/// An endpoint that has its port, and does not answer yet.
pub struct Bound {
    endpoint: Endpoint,
    server: axum_server::Server<SocketAddr>,
}

impl Bound {
    pub fn serve(self, controller: Arc<Controller>) -> Result<Server, ServerError> {
        let url = self.endpoint.url();
        let Endpoint { address, access, certificate } = self.endpoint;
        let routes = super::router(controller, access, certificate.clone())?;
        let service = routes.into_make_service_with_connect_info::<SocketAddr>();
        let handle = axum_server::Handle::new();
        let mut server = self.server.handle(handle.clone()).first_request_timeout(HEAD_WITHIN);
        server.http_builder().http1().header_read_timeout(HEAD_WITHIN);
        let task = tokio::spawn(async move {
            let Some(certificate) = certificate else {
                return server.acceptor(Gate::default()).serve(service).await;
            };
            let acceptor = RustlsAcceptor::new(certificate.config()).acceptor(Gate::default());
            tokio::select! {
                ended = server.acceptor(acceptor).serve(service) => ended,
                () = certificate.follow() => Ok(()),
            }
        });
        tracing::info!(%address, %url, "listening");
        Ok(Server { url, handle, task })
    }
}

/// The API, being served.
pub struct Server {
    url: String,
    handle: axum_server::Handle<SocketAddr>,
    task: JoinHandle<io::Result<()>>,
}

impl Server {
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Stops accepting, and lets the requests in progress end.
    pub async fn stop(self) {
        self.handle.graceful_shutdown(Some(DRAIN_WITHIN));
        if let Err(error) = self.task.await.unwrap_or_else(|error| Err(error.into())) {
            tracing::error!(%error, "the API did not stop cleanly");
        }
    }
}
