//! A server's answer to one request.

use super::Element;
use super::xml::from_root;
use crate::router::RouterError;
use crate::router::error::excerpt;

/// Elements that say that an operation worked: the standard's, Junos's two, and IOS XE's.
const SUCCESS: [&str; 4] = ["ok", "commit-success", "load-success", "result"];

pub struct Reply {
    pub root: Element,
    pub text: String,
}

impl Reply {
    pub fn parse(message: &[u8]) -> Result<Self, String> {
        let text = from_root(message, &["rpc-reply", "notification"])?;
        Ok(Self { root: Element::parse(text)?, text: text.to_owned() })
    }

    /// Whether it answers the request of this id. A server that could not read the id gives none.
    pub fn answers(&self, id: u64) -> bool {
        let same = |given: &str| given.trim() == id.to_string();
        self.root.name == "rpc-reply" && self.root.attribute("message-id").is_none_or(same)
    }

    /// Fails if any `rpc-error`, at any depth, is more than a warning. Gives the warnings.
    pub fn check(&self, request: &str) -> Result<Vec<String>, RouterError> {
        let is_warning = |error: &&Element| error.text_at("error-severity") == Some("warning");
        let (warnings, errors): (Vec<_>, Vec<_>) =
            self.root.descendants("rpc-error").into_iter().partition(is_warning);
        if errors.is_empty() {
            return Ok(warnings.into_iter().map(describe).collect());
        }
        let text = errors.iter().copied().map(describe).collect::<Vec<_>>().join("; ");
        let is_held = |error: &&Element| {
            matches!(error.text_at("error-tag"), Some("lock-denied" | "in-use"))
                || error.text_at("error-message").is_some_and(|it| it.contains("database locked"))
        };
        Err(match errors.iter().any(is_held) {
            true => RouterError::Locked { holder: excerpt(&text) },
            false => RouterError::refused(request, &text),
        })
    }

    /// Whether it says that the operation worked. Silence does not.
    pub fn is_success(&self) -> bool {
        SUCCESS.iter().any(|name| !self.root.descendants(name).is_empty())
    }
}

fn describe(error: &Element) -> String {
    let part = |path, label: &str| {
        error.text_at(path).filter(|text| !text.is_empty()).map(|text| format!("{label}{text}"))
    };
    let parts = [
        part("error-tag", ""),
        part("error-message", ""),
        part("error-info/session-id", "held by session "),
        part("error-info/bad-element", "element "),
        part("error-info/bad-value", "value "),
        part("error-path", "at "),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    if parts.is_empty() { "an error with no text".to_owned() } else { parts.join(", ") }
}
