//! Sends one command at a time, and waits for its prompt.

use std::sync::Arc;
use std::time::Duration;

use secrecy::ExposeSecret;
use tokio::time::timeout;

use super::definition::{Enable, any_matches};
use super::prompt::{Cue, Mode, Prompter};
use super::screen::Screen;
use crate::router::RouterError;
use crate::router::deadline::within;
use crate::router::error::excerpt;
use crate::router::ssh::{Connection, Endpoint, Pipe, Service};

const GREETING: &str = "the wait for a prompt";
/// How long a router is silent before a hidden prompt is asked for again.
const QUIET: Duration = Duration::from_millis(400);
const MOST_NUDGES: usize = 16;
const MOST_QUESTIONS: usize = 4;

pub struct Dialogue {
    pipe: Pipe,
    screen: Screen,
    pub prompter: Prompter,
    /// `None` while a command awaits its prompt.
    pub mode: Option<Mode>,
}

impl Dialogue {
    pub async fn open(
        connection: &Arc<Connection>,
        service: Service<'_>,
        prompter: Prompter,
        endpoint: &Endpoint,
    ) -> Result<Self, RouterError> {
        let limit = endpoint.deadlines.connect;
        let pipe = within(GREETING, limit, Pipe::open(connection, service)).await?;
        let mut dialogue = Self { pipe, screen: Screen::default(), prompter, mode: None };
        if let Err(error) = within(GREETING, limit, dialogue.learn_prompt()).await {
            return Err(dialogue.explain(error, service));
        }
        let definition = dialogue.prompter.definition.clone();
        if let Some(enable) = &definition.enable
            && enable.prompt.matches(&dialogue.prompter.learned)
        {
            within("enable", limit, dialogue.enable(enable, endpoint)).await?;
        }
        dialogue.mode = Some(Mode::Operational);
        Ok(dialogue)
    }

    fn explain(&self, error: RouterError, service: Service<'_>) -> RouterError {
        let tail = self.screen.tail();
        match (error, service) {
            (RouterError::ConnectionLost { .. }, Service::Program(line))
                if self.pipe.has_exited() =>
            {
                RouterError::refused(line, &format!("{} {tail}", self.screen.lines().join("\n")))
            }
            (RouterError::Timeout { .. }, _) if tail.ends_with(['#', '>', '$', '%', ':']) => {
                let reason = format!(
                    "{tail:?} is not a prompt of this platform; check `platform`, or set `prompt`"
                );
                RouterError::garbled("the login", reason)
            }
            (error, _) => error,
        }
    }

    async fn send_line(&mut self, line: &str, phase: &'static str) -> Result<(), RouterError> {
        self.pipe.send(format!("{line}\n").into_bytes(), phase).await
    }

    /// Puts the next bytes on the screen. False if none came for a while.
    async fn listen(&mut self, phase: &'static str) -> Result<bool, RouterError> {
        let Ok(bytes) = timeout(QUIET, self.pipe.receive(phase)).await else { return Ok(false) };
        self.screen.feed(&bytes?).map_err(|error| RouterError::garbled(phase, error))?;
        Ok(true)
    }

    /// Asks for the prompt until it repeats.
    async fn learn_prompt(&mut self) -> Result<(), RouterError> {
        let (mut nudges, mut nudged_at) = (0, None);
        loop {
            let quiet = !self.listen(GREETING).await?;
            let (lines, tail) = (self.screen.lines().len(), self.screen.tail().into_owned());
            if nudges > 0 && self.prompter.has_repeated(&self.screen) {
                // Each further newline brings a prompt, which must not pass for an answer.
                if nudges == 1 || quiet {
                    self.prompter.learned = tail;
                    return Ok(());
                }
                continue;
            }
            let hidden = || {
                let mut last = self.screen.lines().iter().rev().take(4);
                tail.ends_with(['#', '>']) || last.any(|line| self.starts_with_greeting(line))
            };
            let worth_asking = self.prompter.could_greet(&tail) || (quiet && hidden());
            if worth_asking && nudged_at != Some(lines) && nudges < MOST_NUDGES {
                (nudges, nudged_at) = (nudges + 1, Some(lines));
                self.send_line("", GREETING).await?;
            }
        }
    }

    fn starts_with_greeting(&self, line: &str) -> bool {
        line.find(['#', '>']).is_some_and(|end| self.prompter.could_greet(&line[..=end]))
    }

    async fn enable(&mut self, enable: &Enable, endpoint: &Endpoint) -> Result<(), RouterError> {
        const PHASE: &str = "enable";
        let mut password = endpoint.enable_password.as_ref();
        self.screen.take_lines();
        self.send_line(&enable.send, PHASE).await?;
        loop {
            self.listen(PHASE).await?;
            let tail = self.screen.tail().into_owned();
            let answered = !self.screen.lines().is_empty();
            if answered && self.prompter.shape.matches(&tail) && !enable.prompt.matches(&tail) {
                self.prompter.learned = tail;
                return Ok(());
            }
            let asked = answered && enable.password.matches(&tail);
            if let Some(source) = password.take_if(|_| asked) {
                let secret = source.read().map_err(|reason| endpoint.login_error(reason))?;
                self.screen.take_lines();
                self.send_line(secret.expose_secret(), PHASE).await?;
            } else if asked || (answered && enable.prompt.matches(&tail)) {
                // The screen may hold the password now, so none of it is quoted.
                return Err(endpoint.login_error(
                    "`enable` was refused; check enable_password_file or enable_password_env",
                ));
            }
        }
    }

    /// Gives the lines of the answer, whatever they say.
    pub async fn ask(
        &mut self,
        command: &str,
        phase: &'static str,
        limit: Duration,
    ) -> Result<Vec<String>, RouterError> {
        if self.mode.take().is_none() {
            return Err(RouterError::ConnectionLost { phase });
        }
        let mode = within(phase, limit, self.converse(command, phase)).await?;
        self.mode = Some(mode);
        Ok(self.prompter.answer(command, self.screen.take_lines()))
    }

    async fn converse(&mut self, command: &str, phase: &'static str) -> Result<Mode, RouterError> {
        while let Some(unasked) = self.pipe.receive_ready() {
            self.screen.feed(&unasked).map_err(|error| RouterError::garbled(phase, error))?;
        }
        self.screen.take_lines();
        self.send_line(command, phase).await?;
        let (mut questions, mut nudged_at) = (0, None);
        loop {
            let quiet = !self.listen(phase).await?;
            let lines = Some(self.screen.lines().len());
            match self.prompter.cue(command, &self.screen) {
                Some(Cue::Prompt(mode)) => return Ok(mode),
                Some(Cue::Pager) => {
                    self.screen.clear_line();
                    self.pipe.send(b" ".to_vec(), phase).await?;
                }
                Some(Cue::Question(_)) if questions == MOST_QUESTIONS => {
                    return Err(RouterError::garbled(command, "it keeps asking questions"));
                }
                Some(Cue::Question(answer)) => {
                    questions += 1;
                    self.screen.clear_line();
                    self.send_line(&answer, phase).await?;
                }
                None if quiet
                    && nudged_at != lines
                    && self.prompter.is_buried(command, &self.screen) =>
                {
                    nudged_at = lines;
                    self.send_line("", phase).await?;
                }
                None => {}
            }
        }
    }

    /// Fails if the answer has one of the platform's error markers.
    pub fn check(&self, command: &str, answer: &[String]) -> Result<(), RouterError> {
        let definition = &self.prompter.definition;
        let Some(first) = answer.iter().position(|line| any_matches(&definition.errors, line))
        else {
            return Ok(());
        };
        // The lines before it may be configuration, with secrets in it.
        let complaint = &answer[first..answer.len().min(first + 8)];
        Err(match complaint.iter().any(|line| any_matches(&definition.locked, line)) {
            true => RouterError::Locked { holder: excerpt(&complaint.join(" ")) },
            false => RouterError::refused(command, &complaint.join(" ")),
        })
    }
}
