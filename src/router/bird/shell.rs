//! A POSIX shell on the router, with no terminal.

use std::time::Duration;

use crate::router::RouterError;
use crate::router::deadline::within;
use crate::router::ssh::{Connection, Endpoint, Pipe, Service};

/// The most that one script may print.
const LIMIT: usize = 16 << 20;

pub struct Shell {
    pipe: Pipe,
    /// Ends each script's output. It is random, so that no file can contain it.
    marker: String,
    /// False while a script runs.
    pub in_step: bool,
}

pub struct Output {
    pub succeeded: bool,
    pub text: String,
}

/// Text as one word that the shell leaves alone.
pub fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// Likewise, but its wildcards stay wildcards.
pub fn quote_pattern(pattern: &str) -> String {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || "*?[]/._-".contains(c);
    pattern
        .chars()
        .map(|c| if is_safe(c) { c.to_string() } else { quote(&c.to_string()) })
        .collect()
}

impl Shell {
    pub async fn open(endpoint: &Endpoint) -> Result<Self, RouterError> {
        const PHASE: &str = "the start of a shell";
        let (connection, limit) = (Connection::open(endpoint).await?, endpoint.deadlines.connect);
        let pipe = within(PHASE, limit, Pipe::open(&connection, Service::Filter("sh"))).await?;
        let marker = format!("pathweight-{:032x}", rand::random::<u128>());
        let mut shell = Self { pipe, marker, in_step: true };
        // This also takes whatever the login scripts print.
        match shell.run("true", PHASE, limit).await {
            Err(RouterError::ConnectionLost { .. }) if shell.pipe.has_exited() => {
                Err(RouterError::refused("sh", "BIRD needs an account with a Unix shell"))
            }
            ran => ran.map(|_| shell),
        }
    }

    /// The shell reads a script whole before it runs any of it, and runs it to its end even if the
    /// connection is lost.
    pub async fn run(
        &mut self,
        script: &str,
        phase: &'static str,
        limit: Duration,
    ) -> Result<Output, RouterError> {
        if !std::mem::take(&mut self.in_step) {
            return Err(RouterError::ConnectionLost { phase });
        }
        let output = within(phase, limit, self.converse(script, phase)).await?;
        self.in_step = true;
        Ok(output)
    }

    async fn converse(&mut self, script: &str, phase: &'static str) -> Result<Output, RouterError> {
        let [yes, no] = ["yes", "no"].map(|word| format!("{}-{word}", self.marker));
        let framed = format!(
            "(trap '' HUP PIPE; export LC_ALL=C PATH=\"$PATH:/usr/sbin:/sbin\"\n{script}\n) \
             </dev/null 2>&1 && printf {yes} || printf {no}\n"
        );
        self.pipe.send(framed.into_bytes(), phase).await?;
        let mut heard = Vec::new();
        while heard.len() <= LIMIT {
            heard.extend(self.pipe.receive(phase).await?);
            for (ending, succeeded) in [(&yes, true), (&no, false)] {
                if let Some(text) = heard.strip_suffix(ending.as_bytes()) {
                    return Ok(Output {
                        succeeded,
                        text: String::from_utf8_lossy(text).into_owned(),
                    });
                }
            }
        }
        Err(RouterError::garbled(phase, format!("it is longer than {} MiB", LIMIT >> 20)))
    }
}
