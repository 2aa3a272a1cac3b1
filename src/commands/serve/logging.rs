//! Sends the log to standard error.

use std::io::{self, IsTerminal};

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{EnvFilter, fmt};

use crate::config::{LogFormat, LogSettings};

const OURS: &str = env!("CARGO_CRATE_NAME");

/// Starts the log of this process. `RUST_LOG` overrides the configured level.
pub fn start_logging(settings: &LogSettings) {
    let level = Level::from(settings.level);
    let chosen = std::env::var("RUST_LOG").ok().filter(|filter| !filter.is_empty());
    let chosen = EnvFilter::new(chosen.unwrap_or_else(|| format!("error,{OURS}={level}")));
    // Below this level libraries print what they send and receive, and that includes secrets.
    let ceiling = Targets::new().with_default(Level::INFO).with_target(OURS, Level::TRACE);
    // Its warnings repeat lines of PostgreSQL's password file.
    let ceiling = ceiling.with_target("sqlx_postgres::options", Level::ERROR);
    // Reporting a closed standard error would itself panic.
    let layer = fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let layer = match settings.format {
        LogFormat::Text => layer.with_ansi(colour).boxed(),
        LogFormat::Json => layer.json().flatten_event(true).with_span_list(false).boxed(),
    };
    // This fails only where the process has a log already, which then serves.
    let _ = tracing_subscriber::registry().with(chosen).with(ceiling).with(layer).try_init();
}
