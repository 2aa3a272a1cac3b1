//! How a single value is read: names, numbers, flags and keywords, the same in every format.

use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

use unicode_normalization::UnicodeNormalization;

use super::number::{self, DecimalMark, NumberError, Quantity};
use crate::network::{FailureKind, nearest};

/// Why a value does not suit its key. Each message follows the key and the value.
#[derive(Debug, thiserror::Error)]
pub(super) enum ValueError {
    #[error(transparent)]
    Number(#[from] NumberError),
    #[error("is unknown; did you mean {nearest:?}? It can be {choices}")]
    Keyword { nearest: String, choices: String },
    #[error("must be true or false")]
    Flag,
    #[error("must be {0}")]
    Shape(&'static str),
    #[error("cannot be read: {0}")]
    Unparsed(String),
    #[error("is in doubt; write a share, such as 0.8, or a percentage, such as 80%")]
    BarePercentage,
    /// A record lists the key, and has no arm that reads it.
    #[error("is not read here")]
    Unread,
}

/// A single value as it was written.
#[derive(Clone, Copy, Default)]
pub(super) struct Value<'a> {
    pub text: &'a str,
    pub mark: DecimalMark,
    /// The unit of a number that has none, where a column or the format gives one.
    pub bare_unit: &'a str,
}

impl<'a> Value<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text: trim(text), ..Self::default() }
    }

    pub fn name(self) -> String {
        clean_name(self.text.into())
    }

    pub fn whole(self) -> Result<Option<u32>, NumberError> {
        number::whole(self.text).map(Some)
    }

    pub fn measure(self, quantity: Quantity) -> Result<Option<f64>, NumberError> {
        number::measure(self.text, quantity, self.mark, self.bare_unit).map(Some)
    }

    /// No link carries ten times its capacity, so such a number is a percentage without its sign.
    pub fn ratio(self) -> Result<Option<f64>, ValueError> {
        match self.measure(Quantity::Ratio)? {
            Some(10.0..) if !self.text.ends_with('%') => Err(ValueError::BarePercentage),
            ratio => Ok(ratio),
        }
    }

    pub fn parsed<T: FromStr<Err: Display>>(self) -> Result<Option<T>, ValueError> {
        let text: String = self.text.chars().map(number::narrow).collect();
        text.parse().map(Some).map_err(|error: T::Err| ValueError::Unparsed(error.to_string()))
    }

    pub fn failure_kind(self) -> Result<FailureKind, ValueError> {
        self.keyword(&[
            ("links", FailureKind::Links),
            ("routers", FailureKind::Routers),
            ("srlgs", FailureKind::Srlgs),
        ])
    }

    pub fn flag(self) -> Result<bool, ValueError> {
        match self.text.to_ascii_lowercase().as_str() {
            "true" | "yes" | "y" | "on" | "1" => Ok(true),
            "false" | "no" | "n" | "off" | "0" => Ok(false),
            _ => Err(ValueError::Flag),
        }
    }

    pub fn keyword<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, ValueError> {
        let found = choices.iter().find(|(word, _)| same_word(word, self.text));
        found.map(|&(_, choice)| choice).ok_or_else(|| {
            let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
            let nearest = nearest(self.text, words.iter().copied()).unwrap_or_default();
            ValueError::Keyword { nearest, choices: words.join(", ") }
        })
    }
}

/// Drops spaces from both ends, the invisible ones too.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}')
    })
}

/// A name in the one form that is compared, so that names which look the same are the same.
pub(crate) fn clean_name(text: Cow<'_, str>) -> String {
    let trimmed = trim(&text);
    if !trimmed.is_ascii() {
        trimmed.nfc().map(|c| if matches!(c, '\u{A0}' | '\u{202F}') { ' ' } else { c }).collect()
    } else if trimmed.len() < text.len() {
        trimmed.to_owned()
    } else {
        text.into_owned()
    }
}

/// Whether two keys or keywords differ only in letter case and in what joins their words.
pub(super) fn same_word(a: &str, b: &str) -> bool {
    pub fn letters(text: &str) -> impl Iterator<Item = char> {
        let joins = |c: &char| c.is_whitespace() || matches!(c, '_' | '-');
        trim(text)
            .chars()
            .filter(move |c| !joins(c))
            .map(|c| number::narrow(c).to_ascii_lowercase())
    }
    letters(a).eq(letters(b))
}
