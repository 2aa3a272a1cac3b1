//! Turns a terminal's bytes into the lines that a person would see.

use std::borrow::Cow;

/// The most that one answer may hold.
const LIMIT: usize = 64 << 20;
const LONGEST_PROMPT: usize = 512;
const ESCAPE: u8 = 0x1b;

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Text,
    Escape,
    /// After `ESC` and an intermediate byte, as in `ESC ( B`.
    Intermediate,
    /// After `ESC [`, with the number so far.
    Control(usize),
    /// In a title or another string, which ends at `BEL` or `ESC \`.
    String,
}

#[derive(Debug, thiserror::Error)]
#[error("the answer is longer than {} MiB", LIMIT >> 20)]
pub struct TooLong;

#[derive(Default)]
pub struct Screen {
    lines: Vec<String>,
    line: Vec<u8>,
    cursor: usize,
    state: State,
    size: usize,
}

impl Screen {
    pub fn feed(&mut self, bytes: &[u8]) -> Result<(), TooLong> {
        for &byte in bytes {
            self.state = self.take(byte);
        }
        if self.size + self.line.len() > LIMIT { Err(TooLong) } else { Ok(()) }
    }

    fn take(&mut self, byte: u8) -> State {
        match (self.state, byte) {
            (_, ESCAPE) => return State::Escape,
            // A line end also ends a broken sequence, which could otherwise swallow the prompt.
            (_, b'\n') | (State::Escape, b'E') => self.end_line(),
            (State::Text, b'\r') => self.cursor = 0,
            (State::Text, 0x08) => self.cursor = self.cursor.saturating_sub(1),
            (State::Text, b'\t' | 0x20..=0x7e | 0x80..) => {
                match self.line.get_mut(self.cursor) {
                    Some(cell) => *cell = byte,
                    None => self.line.push(byte),
                }
                self.cursor += 1;
            }
            (State::Escape, b'[') => return State::Control(0),
            (State::Escape, b']' | b'P' | b'X' | b'^' | b'_') => return State::String,
            (State::Escape | State::Intermediate, 0x20..=0x2f) => return State::Intermediate,
            (State::Control(number), b'0'..=b'9') => {
                return State::Control((number * 10 + usize::from(byte - b'0')).min(LIMIT));
            }
            (State::Control(_), 0x20..=0x3f) => return self.state,
            (State::Control(number), b'D') => {
                self.cursor = self.cursor.saturating_sub(number.max(1));
            }
            (State::Control(number), b'C') => {
                self.cursor = (self.cursor + number.max(1)).min(self.line.len());
            }
            (State::Control(0), b'K') => self.line.truncate(self.cursor),
            (State::Control(2), b'K') => self.clear_line(),
            (State::String, _) if byte != 0x07 => return State::String,
            _ => {}
        }
        State::Text
    }

    fn end_line(&mut self) {
        let line = String::from_utf8_lossy(&self.line).trim_end().to_owned();
        self.size += line.len() + size_of::<String>();
        self.lines.push(line);
        self.clear_line();
    }

    pub fn clear_line(&mut self) {
        self.line.clear();
        self.cursor = 0;
    }

    /// The finished lines.
    pub fn lines(&self) -> &[String] {
        &self.lines
    }

    /// The unfinished line, trimmed. It is empty where it is too long to be a prompt.
    pub fn tail(&self) -> Cow<'_, str> {
        let tail = self.line.trim_ascii();
        String::from_utf8_lossy(if tail.len() > LONGEST_PROMPT { &[] } else { tail })
    }

    /// Gives the finished lines, and starts afresh. An escape sequence may still be under way.
    pub fn take_lines(&mut self) -> Vec<String> {
        self.clear_line();
        self.size = 0;
        std::mem::take(&mut self.lines)
    }
}
