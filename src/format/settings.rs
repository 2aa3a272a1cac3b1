//! YAML for any type that derives its own form, such as the configuration.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_saphyr::{DefaultMessageFormatter, Error, MessageFormatter};

use super::decode::decode;
use super::error::quoted;
use super::{Position, ReadError};
use crate::network::{hint, nearest};

/// Reads YAML or JSON strictly. An error never shows the lines around it, which may hold secrets.
pub(crate) fn from_yaml<T: DeserializeOwned>(name: &str, bytes: &[u8]) -> Result<T, ReadError> {
    let text = decode(name, bytes, &mut Vec::new())?;
    // The defaults would refuse an entry for each of the most routers, or one anchor used by all.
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
        ReadError::at(name, position, explain(error.original_error()))
    })
}

fn explain(error: &Error) -> String {
    let unknown = |what: &str, found: &str, expected: &[&str]| {
        let hint = hint(&nearest(found, expected.iter().copied()));
        format!("unknown {what} {}{hint}", quoted(found))
    };
    match error {
        // With no space after its colon, a key runs on into its value, which may be a secret.
        Error::SerdeUnknownField { field, expected, .. } => {
            unknown("key", field.split([':', '=', ' ']).next().unwrap_or_default(), expected)
        }
        Error::SerdeUnknownVariant { variant, expected, .. } => unknown("value", variant, expected),
        _ => DefaultMessageFormatter.format_message(error).into_owned(),
    }
}

/// Writes YAML that reads back as the same value.
pub(crate) fn to_yaml<T: Serialize>(value: &T) -> Result<String, serde_saphyr::SerializeError> {
    serde_saphyr::to_string(value)
}
