//! What is wrong with a file, and where.

use std::fmt;

use crate::network::MOST_PROBLEMS;

/// The most characters of a user's text that a message repeats.
const MOST_QUOTED: usize = 60;

pub(super) const UNKNOWN_FORMAT: &str = "expected YAML or JSON with the key topology, plan or traffic, \
    GraphML, GML, REPETITA, node-link JSON, containerlab, or CSV with a header such as a,b,cost or name,path";

/// A place in a text, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The line.
    pub line: usize,
    /// The character on that line.
    pub column: usize,
}

impl Position {
    /// The offset in a text, or its end.
    pub(super) fn offset(self, text: &str) -> usize {
        let before: usize =
            text.split_inclusive('\n').take(self.line.saturating_sub(1)).map(str::len).sum();
        before
            + text[before..]
                .chars()
                .take(self.column.saturating_sub(1))
                .map(char::len_utf8)
                .sum::<usize>()
    }

    pub(super) fn of(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Self {
            line: before.bytes().filter(|&byte| byte == b'\n').count() + 1,
            column: before[line_start..].chars().count() + 1,
        }
    }
}

/// One thing that is wrong with a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// The name that the file was read under.
    pub file: String,
    /// Where it is, unless it concerns the whole file.
    pub position: Option<Position>,
    /// What is wrong.
    pub text: String,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some(Position { line, column }) => write!(f, "{}:{line}:{column}", self.file)?,
            None => f.write_str(&self.file)?,
        }
        write!(f, ": {}", self.text)
    }
}

/// Why input was refused: at least one message. It displays one a line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError(pub(super) Vec<Message>);

impl ReadError {
    /// An error about a whole file.
    pub(crate) fn about(file: &str, text: impl fmt::Display) -> Self {
        Self::at(file, None, text)
    }

    pub(super) fn at(file: &str, position: Option<Position>, text: impl fmt::Display) -> Self {
        Self(vec![Message { file: file.to_owned(), position, text: text.to_string() }])
    }

    pub(super) fn from_flaws(file: &str, text: &str, flaws: Vec<Flaw>) -> Self {
        let message = |flaw: Flaw| Message {
            file: file.to_owned(),
            position: Some(Position::of(text, flaw.at)),
            text: flaw.text,
        };
        Self(flaws.into_iter().map(message).collect())
    }

    /// The messages, in the order found.
    pub(crate) fn messages(&self) -> &[Message] {
        &self.0
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.0.iter().map(Message::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for ReadError {}

/// A problem at a byte offset. Lines and columns are counted only once there is one.
#[derive(Debug)]
pub(super) struct Flaw {
    pub at: usize,
    pub text: String,
    /// The text breaks the grammar of its format, and so may be in another.
    pub is_syntax: bool,
}

impl Flaw {
    pub fn new(at: usize, text: impl fmt::Display) -> Self {
        Self { at, text: text.to_string(), is_syntax: false }
    }

    pub fn syntax(at: usize, format: &str, why: impl fmt::Display) -> Self {
        Self { at, text: format!("not valid {format}: {why}"), is_syntax: true }
    }

    pub fn too_many(at: usize, what: &str, limit: usize) -> Self {
        Self::new(at, format_args!("there are more {what} than the limit of {limit}"))
    }
}

/// The problems after which reading went on. A fatal one is returned as an `Err` instead.
#[derive(Default)]
pub(super) struct Flaws(Vec<Flaw>);

impl Flaws {
    /// Runs a reader, and gives its result only if it found nothing wrong.
    pub fn gather<T>(read: impl FnOnce(&mut Self) -> Result<T, Flaw>) -> Result<T, Vec<Flaw>> {
        let mut flaws = Self::default();
        match read(&mut flaws) {
            Ok(value) if flaws.0.is_empty() => return Ok(value),
            Ok(_) => {}
            Err(last) => flaws.0.push(last),
        }
        Err(flaws.0)
    }

    /// Fails at the limit on problems, to end the reading.
    pub fn add(&mut self, at: usize, text: impl fmt::Display) -> Result<(), Flaw> {
        let flaw = Flaw::new(at, text);
        if self.0.len() + 1 >= MOST_PROBLEMS {
            return Err(flaw);
        }
        self.0.push(flaw);
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Says which router, link or flow the flaws from `first` on belong to.
    pub fn attribute(&mut self, first: usize, subject: impl Fn() -> Option<String>) {
        for flaw in self.0.iter_mut().skip(first) {
            if let Some(subject) = subject() {
                flaw.text = format!("{subject}: {}", flaw.text);
            }
        }
    }
}

/// A user's text in a message: quoted, escaped, and cut short.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(MOST_QUOTED) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
