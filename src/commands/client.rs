//! The commands that talk to a running daemon.

use super::exit::{Exit, Failure};

#[derive(clap::Subcommand)]
pub enum Command {
    Status,
}

pub fn run(_command: Command) -> Result<Exit, Failure> {
    Err(Failure::unmet("not built yet"))
}
