//! Why a router did not do what was asked.

use std::path::PathBuf;
use std::time::Duration;

use crate::link_state::ParseError;
use crate::network::{Cost, Protocol, nearest};

/// Why a router did not do what was asked. No variant holds a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RouterError {
    #[error("cannot connect to {address}: {reason}")]
    Unreachable { address: String, reason: String },
    #[error("the connection was lost during {phase}")]
    ConnectionLost { phase: &'static str },
    #[error("no answer to {phase} within {}", humantime::format_duration(*.limit))]
    Timeout { phase: &'static str, limit: Duration },
    #[error("the router refused {request:?}: {reply}")]
    Refused { request: String, reply: String },
    #[error("the configuration is locked: {holder}")]
    Locked { holder: String },
    #[error("cannot understand the answer to {request}: {reason}")]
    Garbled { request: String, reason: String },
    /// Counts as transient: a busy router can say so in any words.
    #[error("the answer to {request:?} is not what was asked for: {reason}")]
    Unanswered { request: String, reason: String },
    #[error("{0}")]
    Unsupported(String),
    #[error("cannot read its link state: {0}")]
    LinkState(#[from] ParseError),

    #[error(transparent)]
    HostKey(#[from] HostKeyError),
    #[error(
        "{address} shares no {kind} algorithm with us: it offers {theirs}, and we offer {ours}{}",
        if *.legacy { "" } else { "; `legacy_algorithms: true` in its `ssh` settings adds old ones" }
    )]
    Algorithms { address: String, kind: String, ours: String, theirs: String, legacy: bool },
    #[error("cannot log in to {address} as {username}: {reason}")]
    Login { address: String, username: String, reason: String },

    #[error("it has no interface {interface:?} in {protocol}{}", suggest(.nearest))]
    NoSuchInterface { interface: String, protocol: Protocol, nearest: Option<String> },
    #[error(
        "interface {interface} is in {places}; say which with the router's `{setting}` setting"
    )]
    Ambiguous { interface: String, places: String, setting: &'static str },
    #[error("the cost of interface {interface:?} cannot be set safely: {reason}")]
    Untouchable { interface: String, reason: String },
    #[error(
        "interface {interface} takes costs from 1 to {limit}, not {cost}{}",
        if *.limit == 63 { ", because the router uses narrow IS-IS metrics" } else { "" }
    )]
    OutOfRange { interface: String, cost: Cost, limit: Cost },
    #[error("interface {interface} has the cost {cost}, which drains it, and is left alone")]
    Drained { interface: String, cost: Cost },
    #[error("interface {interface} reads back as {}, not {}", shown(.found), shown(.wanted))]
    NotApplied { interface: String, wanted: Option<Cost>, found: Option<Cost> },
    #[error("the router's timer of {} ran out before the confirmation", humantime::format_duration(*.timer))]
    Expired { timer: Duration },
}

/// Why a host's key is not trusted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HostKeyError {
    #[error(
        "the host key of {host} is unknown; if its fingerprint is {fingerprint}, add this line to {}: {entry}",
        .file.display()
    )]
    Unknown { host: String, fingerprint: String, file: PathBuf, entry: String },
    #[error(
        "the host key of {host} has changed: it is now {fingerprint}, which differs from {}, line {line}",
        .file.display()
    )]
    Changed { host: String, fingerprint: String, file: PathBuf, line: usize },
    #[error("the host key of {host} is revoked by {}, line {line}", .file.display())]
    Revoked { host: String, file: PathBuf, line: usize },
    #[error("cannot use the known hosts in {}: {reason}", .file.display())]
    File { file: PathBuf, reason: String },
}

fn suggest(nearest: &Option<String>) -> String {
    nearest.as_ref().map_or_else(
        || ", nor any other; is the protocol running?".to_owned(),
        |name| format!("; the nearest is {name:?}"),
    )
}

/// Whether `short` has the numbers of `full` and some of its letters, as `BE1` of `Bundle-Ether1`.
fn abbreviates(short: &str, full: &str) -> bool {
    let split = |name: &str| {
        let (kind, numbers) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
        Some((kind.trim().to_lowercase(), numbers.to_owned()))
    };
    split(short).zip(split(full)).is_some_and(|((short, numbers), (full, own))| {
        let mut letters = full.chars();
        numbers == own
            && short.chars().next() == full.chars().next()
            && short.chars().all(|letter| letters.any(|it| it == letter))
    })
}

fn shown(cost: &Option<Cost>) -> String {
    cost.map_or_else(|| "unset".to_owned(), |cost| cost.to_string())
}

impl RouterError {
    /// Whether the same request may succeed later with nothing put right by a person.
    pub const fn is_transient(&self) -> bool {
        matches!(
            self,
            Self::Unreachable { .. }
                | Self::ConnectionLost { .. }
                | Self::Timeout { .. }
                | Self::Locked { .. }
                | Self::Unanswered { .. }
                | Self::Drained { .. }
                | Self::Expired { .. }
        )
    }

    /// For an interface that is not among `known`, with the one that was most likely meant.
    pub fn no_such_interface<'a>(
        interface: &str,
        protocol: Protocol,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let in_full = known.iter().copied().filter(|full| abbreviates(interface, full));
        let nearest = nearest(interface, in_full).or_else(|| nearest(interface, known));
        Self::NoSuchInterface { interface: interface.to_owned(), protocol, nearest }
    }

    pub(super) fn refused(request: &str, reply: &str) -> Self {
        Self::Refused { request: request.to_owned(), reply: excerpt(reply) }
    }

    pub(super) fn garbled(request: &str, reason: impl ToString) -> Self {
        Self::Garbled { request: request.to_owned(), reason: excerpt(&reason.to_string()) }
    }
}

/// A router's words as one short printable line, fit for a log or a database row.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 600;
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|w| !w.is_empty());
    let line = words.take(LONGEST).collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}
