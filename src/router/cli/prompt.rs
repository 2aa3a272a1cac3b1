//! Tells from the screen what a router is waiting for.

use std::sync::Arc;

use super::definition::{Definition, Pattern, any_matches};
use super::screen::Screen;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Operational,
    Configuration,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Cue {
    Prompt(Mode),
    Pager,
    /// With the answer to give.
    Question(String),
}

/// One router's prompts.
pub struct Prompter {
    pub definition: Arc<Definition>,
    /// The shape of the operational prompt.
    pub shape: Pattern,
    /// That prompt exactly, once it has been seen twice.
    pub learned: String,
}

impl Prompter {
    /// Whether the first prompt of a session could look like this.
    pub fn could_greet(&self, line: &str) -> bool {
        self.shape.matches(line) || self.is_unprivileged(line)
    }

    pub fn is_unprivileged(&self, line: &str) -> bool {
        self.definition.enable.as_ref().is_some_and(|enable| enable.prompt.matches(line))
    }

    /// Whether a prompt has come twice. A banner may look like one, or run into the first.
    pub fn has_repeated(&self, screen: &Screen) -> bool {
        let tail = screen.tail();
        let before = screen.lines().iter().rev().find(|line| !self.is_noise(line));
        self.could_greet(&tail) && before.is_some_and(|line| line.contains(&*tail))
    }

    /// The configuration prompt is known by shape alone, since routers cut their name short in it.
    fn mode(&self, line: &str) -> Option<Mode> {
        if line == self.learned {
            Some(Mode::Operational)
        } else {
            self.definition.prompts.configuration.matches(line).then_some(Mode::Configuration)
        }
    }

    fn is_noise(&self, line: &str) -> bool {
        line.is_empty() || any_matches(&self.definition.noise, line)
    }

    /// Whether a line is a prompt, alone or with a log message after it.
    fn is_stray_prompt(&self, line: &str) -> bool {
        let ends = line.match_indices(['#', '>', '$', '%', ']']).take(3);
        ends.map(|(at, _)| line.split_at(at + 1))
            .any(|(prompt, rest)| self.is_noise(rest.trim()) && self.mode(prompt).is_some())
    }

    /// The position of the command's echo, even if the router has garbled it.
    fn echo(&self, command: &str, lines: &[String]) -> Option<usize> {
        let is_own = |line: &str| !self.is_noise(line) && !self.is_stray_prompt(line);
        // It may also trail a log message that lacks its line end.
        lines.iter().position(|line| line.ends_with(command) || is_own(line))
    }

    /// A prompt before the echo is one that the router drew again, and does not count.
    pub fn cue(&self, command: &str, screen: &Screen) -> Option<Cue> {
        let tail = screen.tail();
        if tail.is_empty() {
            return None;
        }
        let definition = &self.definition;
        if let Some(mode) = self.mode(&tail) {
            self.echo(command, screen.lines()).map(|_| Cue::Prompt(mode))
        } else if definition.prompts.pager.as_ref().is_some_and(|pager| pager.matches(&tail)) {
            Some(Cue::Pager)
        } else {
            let asked = definition.questions.iter().find(|it| it.prompt.matches(&tail));
            asked.map(|question| Cue::Question(question.answer.clone()))
        }
    }

    /// Whether the prompt has come, and log messages have been written after it.
    pub fn is_buried(&self, command: &str, screen: &Screen) -> bool {
        let lines = screen.lines();
        let after_echo = self.echo(command, lines).map_or(&[][..], |echo| &lines[echo..]);
        let last = after_echo.iter().rev().find(|line| !self.is_noise(line));
        last.is_some_and(|line| self.is_stray_prompt(line) || self.is_stray_prompt(&screen.tail()))
    }

    /// The lines that answer the command.
    pub fn answer(&self, command: &str, mut lines: Vec<String>) -> Vec<String> {
        lines.drain(..self.echo(command, &lines).map_or(0, |echo| echo + 1));
        lines
            .retain(|line| line.is_empty() || !(self.is_noise(line) || self.is_stray_prompt(line)));
        lines
    }
}
