//! YAML for any type that derives its own form, such as the configuration.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_saphyr::{DefaultMessageFormatter, Error, MessageFormatter};

use super::decode::decode;
use super::error::quoted;
use super::locate::{key_alone, keys_at};
use super::{Position, ReadError};
use crate::network::{hint, nearest};

/// Reads YAML or JSON strictly. An error never shows the lines around it, which may hold secrets.
pub(crate) fn from_yaml<T: DeserializeOwned>(name: &str, bytes: &[u8]) -> Result<T, ReadError> {
    let text = decode(name, bytes, &mut Vec::new())?;
    // The parser's default limits would refuse 10,000 routers, or one anchor that they all use.
    let mut budget = serde_saphyr::Budget::default();
    budget.max_nodes = 1_000_000;
    budget.max_events = 2_000_000;
    budget.max_merge_keys = 50_000;
    budget.enforce_alias_anchor_ratio = false;
    let options = serde_saphyr::options! {
        budget: Some(budget),
        strict_booleans: true,
        with_snippet: false,
    };
    serde_saphyr::from_str_with_options(&text, options).map_err(|error| {
        let position = error
            .location()
            .map(|at| Position { line: at.line() as usize, column: at.column() as usize });
        let Some(needs) = needs(error.original_error()) else {
            return ReadError::at(name, position, explain(error.original_error()));
        };
        let keys =
            position.map(|position| keys_at(&text, position)).filter(|keys| !keys.is_empty());
        let subject = keys.as_deref().unwrap_or("this");
        ReadError::at(name, position, format_args!("{subject} must be {needs}"))
    })
}

/// What a value of the wrong type must be, in a user's words and not the parser's.
fn needs(error: &Error) -> Option<String> {
    let expected: &str = match error {
        Error::InvalidScalar { ty, .. } => ty,
        Error::Unexpected { expected, .. } => expected,
        Error::SerdeInvalidType { expected, .. } | Error::SerdeInvalidValue { expected, .. } => {
            expected
        }
        Error::InvalidBooleanStrict { .. } => "boolean",
        Error::NullIntoString { .. } => "string scalar",
        _ => return None,
    };
    let needs = match expected {
        _ if expected.starts_with("a nonzero ") => "a whole number from 1 up, with no quotes",
        "u8" => "a whole number from 0 to 255, with no quotes",
        "u16" => "a whole number from 0 to 65535, with no quotes",
        "u32" | "u64" | "usize" => "a whole number from 0 up, with no quotes",
        "i8" | "i16" | "i32" | "i64" | "isize" => "a whole number, with no quotes",
        "f32" | "f64" | "floating point" => "a number, with no quotes",
        "boolean" => "true or false, with no quotes",
        "string scalar" => "a single value",
        "sequence start" | "a sequence" => "a list, such as [one, two]",
        shape if shape == "mapping start" || shape.starts_with("struct ") => {
            "keys with values, such as `name: value`"
        }
        _ if matches!(error, Error::Unexpected { .. }) => return None,
        other => other,
    };
    Some(needs.to_owned())
}

fn explain(error: &Error) -> String {
    let unknown = |what: &str, found: &str, expected: &[&str]| {
        let hint = hint(&nearest(found, expected.iter().copied()));
        format!("unknown {what} {}{hint}", quoted(found))
    };
    match error {
        Error::SerdeUnknownField { field, expected, .. } => {
            unknown("key", key_alone(field), expected)
        }
        Error::SerdeUnknownVariant { variant, expected, .. } => unknown("value", variant, expected),
        _ => DefaultMessageFormatter.format_message(error).into_owned(),
    }
}

/// Writes YAML that reads back as the same value.
pub(crate) fn to_yaml<T: Serialize>(value: &T) -> Result<String, serde_saphyr::SerializeError> {
    serde_saphyr::to_string(value)
}
