//! YAML and JSON as one stream. No tree is built, so a limit stops reading where it is passed.

use std::borrow::Cow;

use super::error::Flaw;
use super::json::JsonTokens;
use super::value::same_word;
use super::yaml::YamlTokens;

/// Far deeper than any document needs, and far shallower than the stack allows.
pub(super) const MAX_DEPTH: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind<'a> {
    /// A single value, as written: `1.10` and `NO` stay text until a key says what they are.
    Scalar(Cow<'a, str>),
    Null,
    /// Nothing at all after a key, as in a file that was cut short.
    Blank,
    List,
    /// Keys and values follow in turn.
    Map,
    /// The end of a list, of a map, or of the input.
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind<'a>,
    /// Its byte offset.
    pub at: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Json,
    Yaml,
}

impl Syntax {
    /// The one that a text starts in.
    pub fn of(text: &str) -> Self {
        if JsonTokens::suit(text) { Self::Json } else { Self::Yaml }
    }
}

pub(super) enum Tokens<'a> {
    Json(JsonTokens<'a>),
    Yaml(Box<YamlTokens<'a>>),
}

impl<'a> Tokens<'a> {
    pub fn new(syntax: Syntax, text: &'a str) -> Self {
        match syntax {
            Syntax::Json => Self::Json(JsonTokens::new(text)),
            Syntax::Yaml => Self::Yaml(Box::new(YamlTokens::new(text))),
        }
    }

    pub fn next(&mut self) -> Result<Token<'a>, Flaw> {
        match self {
            Self::Json(tokens) => tokens.next(),
            Self::Yaml(tokens) => tokens.next(),
        }
    }

    /// The next token of the open list or map, or `None` at its end.
    pub fn item(&mut self) -> Result<Option<Token<'a>>, Flaw> {
        self.next().map(|token| (!matches!(token.kind, Kind::End)).then_some(token))
    }

    /// Passes over the rest of the value that `first` starts.
    pub fn skip(&mut self, first: &Token<'a>) -> Result<(), Flaw> {
        if matches!(first.kind, Kind::List | Kind::Map) {
            while let Some(token) = self.item()? {
                self.skip(&token)?;
            }
        }
        Ok(())
    }

    /// The next key of the open map, with its offset and the first token of its value.
    pub fn entry(&mut self) -> Result<Option<(Cow<'a, str>, usize, Token<'a>)>, Flaw> {
        match self.item()? {
            None => Ok(None),
            Some(Token { kind: Kind::Scalar(key), at }) => Ok(Some((key, at, self.next()?))),
            Some(Token { at, .. }) => Err(Flaw::new(at, "a key must be a name")),
        }
    }
}

/// Which of `wanted` are keys of the map that a text starts with, as far as it can be read.
pub(super) fn top_keys(syntax: Syntax, text: &str, wanted: &[&'static str]) -> Vec<&'static str> {
    let (mut tokens, mut found) = (Tokens::new(syntax, text), Vec::new());
    if tokens.next().is_ok_and(|first| first.kind == Kind::Map) {
        while let Ok(Some((key, _, value))) = tokens.entry() {
            let new = wanted.iter().find(|word| same_word(word, &key) && !found.contains(*word));
            found.extend(new);
            if tokens.skip(&value).is_err() {
                break;
            }
        }
    }
    found
}

pub(super) fn too_deep(at: usize) -> Flaw {
    Flaw::new(at, format_args!("nested deeper than the limit of {MAX_DEPTH} levels"))
}
