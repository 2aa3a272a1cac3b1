//! How every command prints and ends: results to standard output, all else to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::ExitCode;

use serde::Serialize;

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    /// The request is valid, and cannot be met.
    Unmet = 1,
    /// The input or the usage is bad.
    BadInput = 2,
}

/// Why a command stopped early.
#[derive(Debug)]
pub struct Failure {
    exit: Exit,
    message: String,
}

impl Failure {
    pub fn unmet(cause: impl Display) -> Self {
        Self { exit: Exit::Unmet, message: cause.to_string() }
    }

    pub fn bad_input(cause: impl Display) -> Self {
        Self { exit: Exit::BadInput, message: cause.to_string() }
    }

    pub fn cannot_write(path: &Path, error: &io::Error) -> Self {
        Self::unmet(format_args!("cannot write {}: {error}", path.display()))
    }
}

pub fn finish(ended: Result<Exit, Failure>) -> ExitCode {
    let exit = ended.unwrap_or_else(|failure| {
        note(format_args!("error: {}", failure.message.trim_end().replace('\n', "\n       ")));
        failure.exit
    });
    ExitCode::from(exit as u8)
}

fn to_stdout(
    write: impl FnOnce(&mut BufWriter<io::StdoutLock<'_>>) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` has all that it wants.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other.map_err(|error| {
            Failure::unmet(format_args!("cannot write to standard output: {error}"))
        }),
    }
}

/// Prints a result as it is, with no newline added.
pub fn print(result: impl Display) -> Result<(), Failure> {
    to_stdout(|out| write!(out, "{result}"))
}

/// Prints a result as one line of JSON.
pub fn print_json(result: &impl Serialize) -> Result<(), Failure> {
    to_stdout(|out| {
        serde_json::to_writer(&mut *out, result)?;
        writeln!(out)
    })
}

/// Prints a line to standard error.
pub fn note(line: impl Display) {
    // There is nowhere left to report a failure to.
    let _ = writeln!(io::stderr(), "{line}");
}

/// Runs an asynchronous command to its end.
pub fn block_on(command: impl Future<Output = Result<Exit, Failure>>) -> Result<Exit, Failure> {
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::unmet(format_args!("cannot start the runtime: {error}")))?;
    runtime.block_on(command)
}
