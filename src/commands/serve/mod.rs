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
    #[arg(long, value_name = "FILE", env = "PATHWEIGHT_CONFIG", default_value = crate::config::DEFAULT_FILE)]
    config: PathBuf,
    /// Validate the configuration, log in to each router, read, and exit
    #[arg(long)]
    check: bool,
    /// Listen here, whatever the configuration says. Port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", value_parser = config::parse_address)]
    listen: Option<SocketAddr>,
}

pub fn run(args: Args) -> Result<Exit, Failure> {
    let load = || {
        let mut config = Config::load(&args.config).map_err(|error| error.to_string())?;
        config.listen = args.listen.unwrap_or(config.listen);
        config.check_webhooks().map(|()| config)
    };
    let config = load().map_err(Failure::bad_input)?;
    start_logging(&config.log);
    exit::block_on(async {
        if args.check {
            return check::run(&config).await;
        }
        let signals = Signals::listen()?;
        Daemon::start(&config).await?.run(signals, load).await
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
    pub async fn until_stop(&mut self, mut on_hangup: impl AsyncFnMut()) {
        let Self { terminate, interrupt, hangup } = self;
        let hangups = async {
            while hangup.recv().await.is_some() {
                on_hangup().await;
            }
            std::future::pending().await
        };
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            () = hangups => {}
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
    config: Config,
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
        Ok(Self { controller, server, config: config.clone() })
    }

    pub fn url(&self) -> &str {
        self.server.url()
    }

    pub const fn controller(&self) -> &Arc<Controller> {
        &self.controller
    }

    /// Serves until a signal asks for a stop. A second one does not wait for the step in progress.
    pub async fn run(
        mut self,
        mut signals: Signals,
        load: impl Fn() -> Result<Config, String>,
    ) -> Result<Exit, Failure> {
        let reload = async || {
            tracing::info!("reloading on SIGHUP");
            if let Err(error) = self.reconfigure(load()).await {
                tracing::error!(
                    error,
                    "the configuration is not reloaded, and the last good one stays in force"
                );
                self.controller.note_config_error(Some(error));
            }
            self.controller.reload();
        };
        signals.until_stop(reload).await;
        tokio::select! {
            () = self.stop() => Ok(Exit::Success),
            () = signals.until_stop(async || ()) => {
                Err(Failure::unmet("stopped at once; the next start recovers from the journal"))
            }
        }
    }

    /// Takes a configuration whole, or not at all.
    async fn reconfigure(&mut self, config: Result<Config, String>) -> Result<(), String> {
        let config = config?;
        let fixed = config.needs_restart(&self.config);
        if !fixed.is_empty() {
            return Err(format!("only a restart changes {}", fixed.join(", ")));
        }
        let fleet = config.fleet().map_err(|error| error.to_string())?;
        let has_changed =
            (&config.ssh, &config.routers) != (&self.config.ssh, &self.config.routers);
        // Key files may have changed too, which is not worth interrupting a rollout for.
        let is_idle = self.controller.snapshot().state.open_rollouts().next().is_none();
        self.controller
            .reconfigure(config.controller(), (has_changed || is_idle).then_some(fleet))
            .await;
        tracing::info!(mode = ?config.rollout.mode, routers = config.routers.len(), "reloaded the configuration");
        self.config = config;
        Ok(())
    }

    /// The API goes last, so that requests that wait on the controller get their answers.
    pub async fn stop(self) {
        tracing::info!("stopping");
        self.controller.stop().await;
        self.server.stop().await;
        tracing::info!("stopped");
    }
}
