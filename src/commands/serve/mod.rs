//! `pathweight serve`.

mod check;
mod logging;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

pub use logging::start_logging;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::exit::{self, Exit, Failure};
use crate::api::{Endpoint, Server, ServerError};
use crate::config::{self, Config};
use crate::controller::{Controller, Mode};

#[derive(clap::Args)]
pub struct Args {
    /// The configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Validate the configuration, log in to each router, read, and exit
    #[arg(long)]
    check: bool,
    /// Listen here, whatever the configuration says. Port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", value_parser = config::parse_address)]
    listen: Option<SocketAddr>,
}

pub fn run(args: Args) -> Result<Exit, Failure> {
    let mut config = Config::load(&args.config).map_err(Failure::bad_input)?;
    config.listen = args.listen.unwrap_or(config.listen);
    start_logging(&config.log);
    exit::block_on(async {
        if args.check {
            return check::run(&config).await;
        }
        let signals = Signals::listen()?;
        Daemon::start(&config).await?.run(signals).await
    })
}

/// The signals that a daemon acts on. From `listen` on, none of them ends the process by itself.
pub struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hangup: Signal,
}

impl Signals {
    pub fn listen() -> Result<Self, Failure> {
        let catch = |kind| {
            signal(kind)
                .map_err(|error| Failure::unmet(format_args!("cannot catch signals: {error}")))
        };
        Ok(Self {
            terminate: catch(SignalKind::terminate())?,
            interrupt: catch(SignalKind::interrupt())?,
            hangup: catch(SignalKind::hangup())?,
        })
    }

    /// Waits for SIGTERM or SIGINT, and meanwhile calls `on_hangup` for each SIGHUP.
    pub async fn until_stop(&mut self, on_hangup: impl Fn()) {
        loop {
            tokio::select! {
                _ = self.terminate.recv() => return,
                _ = self.interrupt.recv() => return,
                Some(()) = self.hangup.recv() => on_hangup(),
            }
        }
    }
}

impl From<ServerError> for Failure {
    fn from(error: ServerError) -> Self {
        match error {
            ServerError::Socket { .. } | ServerError::Metrics(_) => Self::unmet(error),
            _ => Self::bad_input(error),
        }
    }
}

/// A controller with its API.
pub struct Daemon {
    controller: Arc<Controller>,
    server: Server,
}

impl Daemon {
    /// Whatever can fail without the database is tried first, so that a bad start changes nothing.
    pub async fn start(config: &Config) -> Result<Self, Failure> {
        let fleet = config.fleet().map_err(Failure::bad_input)?;
        let bound = Endpoint::new(config.listen, &config.api).await?.bind()?;
        let mode = config.rollout.mode;
        tracing::info!(
            version = env!("CARGO_PKG_VERSION"),
            ?mode,
            routers = config.routers.len(),
            "starting"
        );
        if fleet.is_empty() && mode != Mode::Off {
            tracing::warn!(
                "no router is configured, so no cost can change; `rollout.mode: off` computes without routers"
            );
        }
        let controller =
            Controller::start(config.controller(), fleet).await.map_err(Failure::unmet)?;
        let server = bound.serve(controller.clone())?;
        Ok(Self { controller, server })
    }

    pub fn url(&self) -> &str {
        self.server.url()
    }

    pub const fn controller(&self) -> &Arc<Controller> {
        &self.controller
    }

    /// Serves until a signal asks for a stop. A second one does not wait for the step in progress.
    pub async fn run(self, mut signals: Signals) -> Result<Exit, Failure> {
        let reload = || {
            tracing::info!("reloading on SIGHUP");
            self.controller.reload();
        };
        signals.until_stop(reload).await;
        tokio::select! {
            () = self.stop() => Ok(Exit::Success),
            () = signals.until_stop(|| ()) => {
                Err(Failure::unmet("stopped at once; the next start recovers from the journal"))
            }
        }
    }

    /// The API goes last, so that requests that wait on the controller get their answers.
    pub async fn stop(self) {
        tracing::info!("stopping");
        self.controller.stop().await;
        self.server.stop().await;
        tracing::info!("stopped");
    }
}
