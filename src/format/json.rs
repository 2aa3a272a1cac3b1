//! JSON as tokens.
//!
//! `serde_json` gives neither a value's offset nor a number's own digits, and a router may be
//! named `1.10`. It still decodes the escapes. Comments and a last comma are allowed.

use std::borrow::Cow;

use super::error::{Flaw, quoted};
use super::tokens::{Kind, MAX_DEPTH, Token, too_deep};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    List,
    /// A map, before a key.
    Map,
    /// A map, after a key.
    Entry,
}

pub(super) struct JsonTokens<'a> {
    text: &'a str,
    at: usize,
    open: Vec<Within>,
    /// A whole value has been read at this level.
    after_value: bool,
}

impl<'a> JsonTokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, open: Vec::new(), after_value: false }
    }

    /// Whether a text starts as JSON does, and not as YAML in braces.
    pub fn suit(text: &'a str) -> bool {
        let mut tokens = Self::new(text);
        tokens.take(b'{') && matches!(tokens.peek(), Some(b'"' | b'}'))
    }

    /// The next byte that is not space or comment.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\n' => self.at += 1,
                b'/' => {
                    let rest = &self.text[self.at..];
                    self.at += match rest.as_bytes().get(1) {
                        Some(b'/') => rest.find('\n').unwrap_or(rest.len()),
                        Some(b'*') => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
                        _ => return Some(b'/'),
                    };
                }
                byte => return Some(byte),
            }
        }
    }

    fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> Flaw {
        let found = match self.text[self.at..].chars().next() {
            Some(c) => quoted(c.encode_utf8(&mut [0; 4])),
            None => "the end of the file".to_owned(),
        };
        Flaw::syntax(self.at, "JSON", format_args!("expected {what}, found {found}"))
    }

    pub fn next(&mut self) -> Result<Token<'a>, Flaw> {
        let Some(within) = self.open.last_mut() else {
            return match (self.after_value, self.peek()) {
                (false, _) => self.value(),
                (true, None) => Ok(Token { kind: Kind::End, at: self.at }),
                (true, Some(_)) => Err(self.expected("the end of the file")),
            };
        };
        let (closer, expected) = match within {
            Within::List => (b']', "a comma or ]"),
            Within::Map => (b'}', "a comma or }"),
            Within::Entry => {
                *within = Within::Map;
                return if self.take(b':') { self.value() } else { Err(self.expected("a colon")) };
            }
        };
        let separated = !self.after_value || self.take(b',');
        if self.take(closer) {
            self.open.pop();
            self.after_value = true;
            return Ok(Token { kind: Kind::End, at: self.at - 1 });
        }
        if !separated {
            return Err(self.expected(expected));
        }
        if let Some(within @ Within::Map) = self.open.last_mut() {
            *within = Within::Entry;
            if self.peek() != Some(b'"') {
                return Err(self.expected("a key in double quotes"));
            }
        }
        self.value()
    }

    fn value(&mut self) -> Result<Token<'a>, Flaw> {
        let (first, at) = (self.peek(), self.at);
        self.after_value = true;
        let kind = match first {
            Some(b'"') => Kind::Scalar(self.string()?),
            Some(b'[') => self.enter(Within::List).map(|()| Kind::List)?,
            Some(b'{') => self.enter(Within::Map).map(|()| Kind::Map)?,
            _ => self.word()?,
        };
        Ok(Token { kind, at })
    }

    fn enter(&mut self, within: Within) -> Result<(), Flaw> {
        if self.open.len() == MAX_DEPTH {
            return Err(too_deep(self.at));
        }
        self.open.push(within);
        self.at += 1;
        self.after_value = false;
        Ok(())
    }

    fn word(&mut self) -> Result<Kind<'a>, Flaw> {
        let rest = &self.text[self.at..];
        let length = rest.bytes().take_while(|b| b.is_ascii_alphanumeric() || b"+-.".contains(b));
        let word = &rest[..length.count()];
        let kind = match word {
            "null" => Kind::Null,
            "true" | "false" => Kind::Scalar(word.into()),
            _ if word.parse::<f64>().is_ok() => Kind::Scalar(word.into()),
            _ => return Err(self.expected("a value")),
        };
        self.at += word.len();
        Ok(kind)
    }

    fn string(&mut self) -> Result<Cow<'a, str>, Flaw> {
        let (start, mut end, mut escaped) = (self.at, self.at + 1, false);
        loop {
            match self.text.as_bytes().get(end) {
                Some(b'"') => break,
                Some(b'\\') => (end, escaped) = (end + 2, true),
                Some(b'\n') | None => {
                    return Err(Flaw::syntax(start, "JSON", "this quote is never closed"));
                }
                Some(_) => end += 1,
            }
        }
        self.at = end + 1;
        if !escaped {
            return Ok(self.text[start + 1..end].into());
        }
        serde_json::from_str::<String>(&self.text[start..=end])
            .map(Cow::Owned)
            .map_err(|_| Flaw::syntax(start, "JSON", "this text has a bad \\ escape"))
    }
}
