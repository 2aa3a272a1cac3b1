//! A server's answer to one request.

use super::Element;
use super::xml::from_root;
use crate::router::RouterError;
use crate::router::error::excerpt;

/// Junos's own errors and warnings are in this namespace.
const XNM: &str = "http://xml.juniper.net/xnm/1.1/xnm";
/// Elements that say that an operation worked: the standard's, and Junos's two.
const SUCCESS: [&str; 3] = ["ok", "commit-success", "load-success"];
/// How Junos, which gives no tag for it, says that the candidate is someone else's.
const HELD: [&str; 2] = ["database locked", "database modified"];

pub struct Reply {
    pub root: Element,
    pub text: String,
}

impl Reply {
    pub fn parse(message: &[u8]) -> Result<Self, String> {
        let text = from_root(message, &["rpc-reply", "notification"])?;
        let read = |text: String| Ok(Self { root: Element::parse(&text)?, text });
        read(text.to_owned()).or_else(|error: String| {
            // Junos Evolved uses this prefix without declaring it.
            let (name, rest) = text.split_at(text.find(['>', ' ', '\n']).unwrap_or(0));
            read(format!("{name} xmlns:xnm=\"{XNM}\"{rest}")).map_err(|_: String| error)
        })
    }

    /// Whether it answers the request of this id. A server that could not read the id gives none.
    pub fn answers(&self, id: u64) -> bool {
        let same = |given: &str| given.trim() == id.to_string();
        self.root.name == "rpc-reply" && self.root.attribute("message-id").is_none_or(same)
    }

    /// Its errors and its warnings, at any depth.
    fn complaints(&self) -> (Vec<&Element>, Vec<&Element>) {
        let is_error = |it: &&Element| it.text_at("error-severity") != Some("warning");
        let (mut errors, mut warnings): (Vec<_>, Vec<_>) =
            self.root.descendants("rpc-error").into_iter().partition(is_error);
        let of_junos = |name| {
            (self.root.descendants(name).into_iter())
                .filter(|it| it.namespace.as_deref() == Some(XNM) && it.find("message").is_some())
        };
        errors.extend(of_junos("error"));
        warnings.extend(of_junos("warning"));
        (errors, warnings)
    }

    pub fn has_error(&self, tag: &str) -> bool {
        self.complaints().0.iter().any(|error| error.text_at("error-tag") == Some(tag))
    }

    /// Fails if it holds an error. Gives the warnings.
    pub fn check(&self, request: &str) -> Result<Vec<String>, RouterError> {
        let (errors, warnings) = self.complaints();
        if errors.is_empty() {
            return Ok(warnings.into_iter().map(describe).collect());
        }
        let text = errors.into_iter().map(describe).collect::<Vec<_>>().join("; ");
        let is_held = self.has_error("lock-denied")
            || self.has_error("in-use")
            || HELD.iter().any(|words| text.contains(words));
        Err(match is_held {
            true => RouterError::Locked { holder: excerpt(&text) },
            false => RouterError::refused(request, &text),
        })
    }

    /// Whether it says that the operation worked. Silence does not, and nor does a warning.
    pub fn is_success(&self) -> bool {
        // IOS XE answers a save with a sentence.
        let saved = self.root.text_at("result").is_some_and(|it| it.ends_with(" successful"));
        saved || SUCCESS.iter().any(|name| !self.root.descendants(name).is_empty())
    }

    /// What it holds for a request that reads: `<data>`, or the whole reply to a vendor's request.
    pub fn into_data(self, request: &Element) -> Result<Element, RouterError> {
        if !matches!(request.name.as_str(), "get" | "get-config" | "get-data") {
            return Ok(self.root);
        }
        let data = self.root.children.into_iter().find(|child| child.name == "data");
        data.ok_or_else(|| RouterError::Unanswered {
            request: request.name.clone(),
            reason: "it has no <data>".to_owned(),
        })
    }
}

fn describe(error: &Element) -> String {
    let part = |path, label: &str| {
        error.text_at(path).filter(|text| !text.is_empty()).map(|text| format!("{label}{text}"))
    };
    let parts = [
        part("error-tag", ""),
        part("error-message", ""),
        part("message", ""),
        part("error-info/session-id", "held by session "),
        part("error-info/bad-element", "element "),
        part("error-info/bad-value", "value "),
        part("error-path", "at "),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    if parts.is_empty() { "an error with no text".to_owned() } else { parts.join(", ") }
}
