//! The command line.

mod client;
mod copy_database;
mod demo;
mod discover;
mod exit;
mod import;
mod scope;
mod serve;
mod simulate;
mod solve;
mod study;
mod token;
mod what_if;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
#[cfg(test)]
pub use client::status_text;
use exit::{Exit, Failure};

/// Computes OSPF and IS-IS link weights from a path plan, and rolls them out without forwarding loops.
#[derive(Parser)]
#[command(name = "pathweight", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compute weights, offline
    Solve(solve::SolveArgs),
    /// Judge the declared costs against the plan, changing nothing
    Verify(solve::VerifyArgs),
    /// Show the paths and loads after failures, under the declared costs
    WhatIf(what_if::Args),
    /// Run the daemon
    Serve(serve::Args),
    /// Run the daemon on an example network of simulated routers
    Demo(demo::Args),
    /// Print a topology from another format
    Import(import::Args),
    /// Print the topology that the routers report
    Discover(discover::Args),
    /// Run the paper's simulations
    Study(study::Args),
    #[command(flatten)]
    Client(client::Command),
    /// Make an API token
    Token(token::Args),
    /// Back a database up, or move it between SQLite and PostgreSQL
    CopyDatabase(copy_database::Args),
    /// Run simulated routers for a topology, for tests and benchmarks
    #[command(hide = true)]
    Simulate(simulate::Args),
    /// Print shell completions
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let ended = match CommandLine::parse().command {
        Command::Solve(args) => solve::solve(&args),
        Command::Verify(args) => solve::verify(&args),
        Command::WhatIf(args) => what_if::run(&args),
        Command::Serve(args) => serve::run(args),
        Command::Demo(args) => demo::run(args),
        Command::Import(args) => import::run(args),
        Command::Discover(args) => discover::run(args),
        Command::Study(args) => study::run(args),
        Command::Client(command) => client::run(command),
        Command::Token(args) => token::run(args),
        Command::CopyDatabase(args) => copy_database::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Completions { shell } => completions(shell),
    };
    exit::finish(ended)
}

fn completions(shell: clap_complete::Shell) -> Result<Exit, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "pathweight", &mut script);
    exit::print(String::from_utf8_lossy(&script))?;
    Ok(Exit::Success)
}
